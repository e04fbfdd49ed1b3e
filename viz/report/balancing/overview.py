"""The headline figures of every scenario."""

from __future__ import annotations

from ....batch.statistics.headline import LABELS
from ....batch.statistics.wording import estimate, percentage
from ...charts.scenarios import share_chart
from ..page import Page, View, figure_table
from ..phrases import change_text
from ..study import OVERLAID
from .study import BalancingView

SCENARIO = {"scenario": "Scenario"}
_SHARES = {"peak_share": "Wind and solar at the peak", "energy_share": "Of the energy"}
_MAIN = (
    ("whole_cost_eur_mean", "Whole cost", "EUR/day"),
    ("whole_cost_eur_p99", "99th-percentile day", "EUR"),
    ("up_mwh_mean", "Upward", "MWh/day"),
    ("down_mwh_mean", "Downward", "MWh/day"),
    ("unserved_mwh_mean", "Unserved", "MWh/day"),
    ("cost_with_lost_load_eur_mean", "Cost with lost load", "EUR/day"),
    ("up_price_eur_mwh_mean", "Upward price", "EUR/MWh"),
    ("down_price_eur_mwh_mean", "Downward price", "EUR/MWh"),
    ("best_reply_share", "Share of best reply", "share"),
    ("wide_best_reply_share", "On a wider ladder", "share"),
)
_SIDE_EFFECTS = ("co2_t_mean", "total_co2_t_mean", "curtailed_mwh_mean", "schedule_cost_eur_mean")
_HORIZON = (
    ("horizon_whole_cost_eur", "Cost", "EUR"),
    ("horizon_up_mwh", "Upward", "MWh"),
    ("horizon_down_mwh", "Downward", "MWh"),
    ("horizon_unserved_mwh", "Unserved", "MWh"),
    ("horizon_curtailed_mwh", "Curtailed", "MWh"),
    ("horizon_total_co2_t", "Emissions", "t CO₂"),
)


def add_overview(page: Page, study: BalancingView) -> None:
    section, summary = page.section("Scenarios"), study.summary
    shares = {column: words for column, words in _SHARES.items() if column in summary}
    worded = summary.assign(**{column: summary[column].map(percentage) for column in shares})
    table = figure_table(worded, SCENARIO | shares, _MAIN)
    section.add("Headline figures", View("Each over its 95% interval.", table), wide=True)
    if len(study.bases) > 1:
        named = summary.assign(name=summary["scenario"].map(study.short) if study.rivals else "")
        named = named[named["name"].isin(named["name"].unique()[:OVERLAID])]
        low, high = study.share(study.bases[0]), study.share(study.focus)
        for figure in ("whole_cost_eur_mean", "whole_cost_eur_es95"):
            label, unit = LABELS[figure]
            subject = f"From {low} to {high}{', in the base,' if study.rivals else ''} it"
            sentence = change_text(subject, study.changes(study.focus)[figure])
            sentence += " Shares use the same draws, so a change is sharper than the bars."
            section.add(label, View(sentence, share_chart(named, figure, "Cost", unit, "name")))
    hours = study.row["horizon_hours"]
    if hours > 25:
        sentence = f"Over all {estimate(hours / 24)} days of the case."
        section.add("Totals", View(sentence, figure_table(summary, SCENARIO, _HORIZON)), wide=True)
    table = figure_table(summary, SCENARIO, [(name, *LABELS[name]) for name in _SIDE_EFFECTS])
    sentence = "Emissions in all are those of the schedule, and the change that balancing makes."
    section.add("Emissions, curtailment and the schedule", View(sentence, table), folded=True)
