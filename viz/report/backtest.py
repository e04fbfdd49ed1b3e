"""The report of `balmarket backtest`: scores beside baselines, and the forecasts over time."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ...batch.statistics.wording import figure_text
from ...batch.storage.results import Results
from ...batch.studies.backtest.error_models import FITTED, GAUSSIAN, HISTORICAL
from ...batch.studies.backtest.reserves import baselines
from ...batch.studies.backtest.reserves.targets import Target, product_name
from ...batch.studies.backtest.reserves.totals import ALL, MEASURES
from ...batch.studies.backtest.scores import BANDS
from ...batch.studies.backtest.summary import BETTER, UNCLEAR, WORSE
from ...batch.studies.backtest.targets import PRICES, label_of
from ..charts.backtest import depth_chart, fan_chart, rank_chart
from .page import Page, View, figure_table, tile

NAMES = {
    FITTED: "Fitted",
    GAUSSIAN: "Independent Gaussian",
    HISTORICAL: "Historical",
    baselines.SPREAD: "Day-ahead plus past spread",
    baselines.REGRESSION: "Median regression",
    baselines.BARE: "Fitted, without its error",
    baselines.FIRST_RUN: "The same, in one run",
    baselines.NEXT_DAY: "From the results up to the day before",
    baselines.YESTERDAY: "The day before",
}
BASELINES = {
    GAUSSIAN: "the Gaussian baseline",
    HISTORICAL: "past values",
    baselines.SPREAD: "the past spread",
    baselines.REGRESSION: "the regression",
}
ABOUT_BASELINES = {
    "energy-only": "The baselines are the papers' independent Gaussian errors, with the fitted "
    "bias and spread, and the plain distribution of the earlier days, by hour.",
    "reserves": "The baselines are the earlier days' values by hour; the day-ahead price plus past "
    "spreads; and a median regression on that price, its mean over a week, and the volume.",
}
PERIODS = {"scored": "Scored days", "fitted": "Fitted days"}
FAR_OFF = 0.25
MOST_FINDINGS, MOST_TILES = 7, 5
SHOWN_ROWS = 336
"""Of a chart over time: two weeks of hours."""
MOST_ZONES = 12
"""That get charts. The tables have all."""


def build_page(results: Results) -> Page:
    summary, info = results.summary, results.info
    fitted, scored = info["fitted_on"], info["scored_on"]
    design = info.get("design", "energy-only")
    page = Page(
        results.settings["title"] or info["title"],
        kicker="Backtest",
        subtitle=f"Fitted on {fitted['first']} to {fitted['last']} ({fitted['days']:,} days), "
        f"scored on {scored['first']} to {scored['last']} ({scored['days']:,} days)",
        small_print="Brackets hold 95% intervals, over blocks of days. CRPS is a forecast's mean "
        "miss, counting its whole distribution: lower is better. " + ABOUT_BASELINES[design],
    )
    first_zone = summary[summary["zone"] == summary.groupby("target")["zone"].transform("first")]
    leading = _leading(first_zone)
    for target, rows in leading.groupby("target", sort=False):
        by_model = {row["model"]: row for row in rows.to_dict("records")}
        label, row = label_of(target).text, by_model[FITTED]
        title = f"{label}: in the 90% band"
        page.tiles.append(tile(title, row, "coverage_90", "share", row["zone"]))
        page.find(f"{label}, {row['zone']}.", _finding(by_model))
    _warn(page, summary[summary["model"] == FITTED])
    del page.tiles[MOST_TILES:]
    _add_totals(page, results)
    _add_merit_orders(page, results)

    ranks, scores = results.table("ranks"), local_scores(results, model=FITTED)
    for target, rows in summary.groupby("target", sort=False):
        counted = "" if target in PRICES or design == "reserves" else _counted(info)
        section = page.section(label_of(target).text, counted)
        section.add("Scores", scores_view(rows), wide=True)
        zones, folded = rows["zone"].unique()[:MOST_ZONES], target not in set(leading["target"])
        own_ranks, own_scores = (table[table["target"] == target] for table in (ranks, scores))
        views = {zone: _over_time(own_scores[own_scores["zone"] == zone], target) for zone in zones}
        section.add("The fitted model's bands", views, folded=folded)
        views = {zone: ranks_view(own_ranks[own_ranks["zone"] == zone]) for zone in zones}
        section.add("Where the outcomes fell", views, folded=folded)
    return page


def local_scores(results: Results, **where: str) -> pd.DataFrame:
    """By the case's own clock. The reserve market's table is stored in UTC."""
    scores = results.table("scores", where=where)
    if timezone := results.info.get("timezone"):
        scores["time"] = scores["time"].dt.tz_convert(timezone)
    return scores


def _leading(summary: pd.DataFrame) -> pd.DataFrame:
    """Where there are many targets, those of the first product and of the whole system."""
    if summary["target"].nunique() <= MOST_FINDINGS:
        return summary
    targets = [Target.named(name) for name in summary["target"].unique()]
    kept = [t.name for t in targets if t.product in ("", targets[0].product) and not t.simulated]
    return summary[summary["target"].isin(kept[:MOST_FINDINGS])]


def _finding(by_model: Mapping[str, Mapping[str, Any]]) -> str:
    inner, outer = (figure_text(by_model[FITTED], band, "share") for band in BANDS)
    sentences = [f"The fitted model's 50% band held {inner} of outcomes and its 90% band {outer}."]
    for row, name in ((by_model[m], name) for m, name in BASELINES.items() if m in by_model):
        skill = figure_text(row, "skill", "share", signed=True)
        verbs = {BETTER: "It beats", WORSE: "It loses to", UNCLEAR: "It cannot be told from"}
        if row["fitted_is"]:
            sentences.append(f"{verbs[row['fitted_is']]} {name}: skill {skill}.")
    return " ".join(sentences)


def _warn(page: Page, fitted: pd.DataFrame) -> None:
    for lead, words, found in (
        ("Too sure.", "too few", fitted["coverage_90_high"] < BANDS["coverage_90"]),
        ("Too cautious.", "too many", fitted["coverage_90_low"] > BANDS["coverage_90"]),
    ):
        each = [f"{label_of(row.target).text} in {row.zone}" for row in fitted[found].itertuples()]
        named = "; ".join(text[0].lower() + text[1:] for text in each[:6])
        more = f", and {len(each) - 6} more" if len(each) > 6 else ""
        if each:
            page.warn(lead, f"The 90% band held {words} outcomes of {named}{more}.")


def _counted(info: Mapping[str, Any]) -> str:
    kinds = [f"{', '.join(kinds)} in {zone}" for zone, kinds in info["kinds"].items() if kinds]
    return f"The need is made up of the forecast errors of {'; '.join(kinds[:MOST_ZONES])}."


def _over_time(scores: pd.DataFrame, target: str) -> View:
    shown = f"The first {SHOWN_ROWS} of" if len(scores) > SHOWN_ROWS else "All"
    chart = fan_chart(scores.sort_values("time").head(SHOWN_ROWS), *label_of(target))
    clock = f" Times are {tz}." if (tz := scores["time"].dt.tz) else ""
    return View(f"{shown} {len(scores):,} outcomes.{clock}", chart)


def scores_view(summary: pd.DataFrame, by_zone: bool = True) -> View:
    """Each model's scores on one target."""
    names = {"zone": "Zone", "model": "Model", "observations": "Outcomes"}
    figures = [
        ("coverage_50", "In the 50% band", "share"),
        ("coverage_90", "In the 90% band", "share"),
        ("crps", "CRPS", label_of(summary["target"].iloc[0]).unit),
        ("skill", "Fitted model's skill over it", "share"),
    ]
    named = summary.assign(model=summary["model"].map(NAMES))
    table = figure_table(named, names if by_zone else {"model": "Model"}, figures)
    return View("Skill is the part of a baseline's CRPS that the fitted model saves.", table)


def ranks_view(ranks: pd.DataFrame) -> View:
    """Of one target and zone."""
    own = ranks[~ranks["model"].isin([baselines.BARE, baselines.FIRST_RUN, baselines.YESTERDAY])]
    return View(
        "A true model's line is flat. Raised ends mean too narrow a forecast, a slope a bias.",
        rank_chart(own.assign(model=own["model"].map(NAMES))),
    )


def _add_merit_orders(page: Page, results: Results) -> None:
    if not results.has("merit_orders"):
        return
    table = results.table("merit_orders")
    section = page.section(
        "Merit orders",
        "The energy bid at each depth: its median over the blocks, within its quartiles. These are "
        "the market's bids, without any fitted error. A downward price is what the seller pays.",
    )
    several = table["zone"].nunique() > 1
    for (product, direction), rows in table.groupby(["product", "direction"], sort=False):
        views = {
            f"{words}, {zone}" if several else words: View("", depth_chart(own))
            for period, words in PERIODS.items()
            for zone, own in rows[rows["period"] == period].groupby("zone")
        }
        section.add(f"{product_name(str(product))} {direction}", views)


def _add_totals(page: Page, results: Results) -> None:
    if not results.has("totals"):
        return
    table = results.table("totals")
    section = page.section("Energy and payments", "Over the scored days, without any fitted error.")
    ratios, wrong = [], []
    for measure, rows in table.groupby("measure", sort=False):
        label, unit = MEASURES[str(measure)]
        names = rows["product"].map(product_name) + " " + rows["direction"]
        named = rows.assign(name=names.replace(f"{ALL} {ALL}", "All"))
        figures = [("real", "Real", unit), ("simulated", "Simulated", unit)]
        figures.append(("ratio", "Of real", "share"))
        section.add(label, View("", figure_table(named, {"name": "Reserve"}, figures)))
        whole = rows[rows["product"] == ALL].to_dict("records")[0]
        ratios.append(f"{label}: {figure_text(whole, 'ratio', 'share')} of the real sum.")
        wrong += ratios[-1:] if abs(whole["ratio"] - 1) > FAR_OFF else []
    page.find("The simulated sums.", " ".join(ratios))
    if wrong:
        page.warn("Far from the real sums.", " ".join(wrong))
