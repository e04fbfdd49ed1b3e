"""The report of a day-ahead study."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import pandas as pd
from plotly.graph_objects import Figure

from ....batch.statistics.day_ahead import LABELS
from ....batch.storage.results import Results
from ...charts import day_ahead as charts
from ...charts.scenarios import difference_chart
from ..about import add_about
from ..balancing.what_if import gains_view
from ..page import Page, View, figure_table
from ..phrases import counted
from ..study import StudyView
from .findings import SMALL_PRINT, cautions, findings, tiles

_PRICE = "EUR/MWh"
_SCENARIO = {"scenario": "Scenario"}
_MAIN = (
    *((name, *label) for name, label in list(LABELS.items())[:6]),
    ("best_reply_share", "Share of best reply", "share"),
)
_REST = tuple((name, *label) for name, label in list(LABELS.items())[6:])
_SCORES = (
    ("observed_eur_mwh", "Observed mean", _PRICE),
    ("simulated_eur_mwh", "Simulated mean", _PRICE),
    ("correlation", "Correlation", ""),
    ("rmse_eur_mwh", "RMSE", _PRICE),
    ("bias_eur_mwh", "Bias", _PRICE),
)
_LINKS = (
    ("flow_mw", "Mean flow", "MW"),
    ("split_share", "Hours with a split", "share"),
    ("at_cost_split_share", "If all bid cost", "share"),
    ("congestion_rent_eur", "Congestion rent", "EUR/day"),
)
_SELLERS = (
    ("capacity_mw", "Capacity", "MW"),
    ("output_mwh", "Output", "MWh/day"),
    ("co2_t", "Emissions", "t CO₂/day"),
    ("profit_eur", "Profit", "EUR/day"),
    ("at_cost_profit_eur", "Profit if all bid cost", "EUR/day"),
    ("markup", "Markup on sales", ""),
    ("offered_markup", "Markup on capacity", ""),
    ("best_reply_share", "Share of best reply", "share"),
    ("regret_eur", "Short of best reply", "EUR/day"),
)
_STORES = (
    ("power_mw", "Power", "MW"),
    ("bought_mwh", "Bought", "MWh/day"),
    ("sold_mwh", "Sold", "MWh/day"),
    ("revenue_eur", "Revenue", "EUR/day"),
)


def build_page(results: Results) -> Page:
    study = StudyView(results)
    row = study.row
    page = study.page(
        "Day-ahead study",
        f"{row['horizon_hours']:,g} h",
        "1 company" if row["companies"] == 1 else f"{row['companies']:,} companies",
        counted(study.setting("day_ahead.runs"), "run"),
        counted(row["replications"], "replication"),
        tiles=tiles(study),
        findings=findings(study),
        warnings=cautions(study),
        small_print=SMALL_PRINT,
    )
    for add_section in (add_scenarios, add_prices, add_zones, add_technologies, add_companies):
        add_section(page, study)
    add_about(page, results)
    return page


def _chart(sentence: str, draw: Callable[[pd.DataFrame], Figure]) -> Callable[[pd.DataFrame], View]:
    return lambda rows: View(sentence, draw(rows))


def _table(
    sentence: str, names: Mapping[str, str], figures: Sequence[tuple[str, str, str]]
) -> Callable[[pd.DataFrame], View]:
    return lambda rows: View(sentence, figure_table(rows, names, figures))


def add_scenarios(page: Page, study: StudyView) -> None:
    if not study.rivals:
        return
    section = page.section("Scenarios", " ".join(study.comparison.notes))
    table = figure_table(study.summary, _SCENARIO, _MAIN)
    section.add("Headline figures", View("Each over its 95% interval.", table), wide=True)
    chart = charts.scenario_price_chart(study.table("hours", study.overlaid))
    section.add("National price by hour", View("Bands are 95% intervals.", chart), wide=True)
    figures, gains = study.comparison.figures, study.comparison.gains
    views = {
        label: View("Each scenario less its base.", difference_chart(rows, "Change", unit))
        for (label, unit), rows in figures.groupby(["label", "unit"], sort=False)
    }
    section.add("What changes", views)
    owners = gains[(gains["group"] == "owner") & gains["b"].isin(study.menu)].groupby(
        "b", sort=False
    )
    views = {name: gains_view(rows, "Before investment and fixed costs.") for name, rows in owners}
    section.add("Who gains", views)
    told = study.results.info.get("changes", {})
    if changed := [f"{name}: {' '.join(told[name])}" for name in study.menu if name in told]:
        section.add("What was changed in the case", View("", changed), wide=True)
    table = figure_table(study.summary, _SCENARIO, _REST)
    section.add("Costs, rent and emissions", View("", table), folded=True)


def add_prices(page: Page, study: StudyView) -> None:
    section = page.section("Prices")
    view = _chart("The mean over the replications, after the last run.", charts.price_chart)
    section.add("Strategic and cost-based prices", study.views("hours", view), wide=True)
    if study.results.has("scores"):
        names = {"period": "Period", "price": "Bids", "hours": "Hours"}
        sentence = "Of the mean over the replications. Bias is simulated less observed."
        section.add(
            "Scores against the observed prices",
            study.views("scores", _table(sentence, names, _SCORES)),
            wide=True,
        )
        view = _chart("A mark for each hour.", charts.observed_chart)
        section.add("Simulated against observed", study.views("hours", view), wide=True)


def add_zones(page: Page, study: StudyView) -> None:
    if len(study.table("zones")) < 2:
        return
    section = page.section(
        "Zones",
        "The market splits where a link is full. That link then earns a congestion rent: its flow "
        "times the difference in price.",
    )
    view = _chart("Lines lie on each other where zones share a price.", charts.zonal_price_chart)
    section.add("Zonal prices by hour", study.views("prices", view), wide=True)
    section.add("Mean price", study.views("zones", _chart("By zone.", charts.zone_mean_chart)))
    section.add("Congestion rent", study.views("links", _chart("By link.", charts.rent_chart)))
    view = _table(
        "A positive flow runs from the first zone to the second.", {"name": "Link"}, _LINKS
    )
    section.add("Links", study.views("links", view), wide=True)


def add_technologies(page: Page, study: StudyView) -> None:
    section = page.section("Output and emissions")
    view = _chart("With strategic bids; the mean over the replications.", charts.mix_chart)
    section.add("Output by hour", study.views("mix", view), wide=True)
    view = _chart("Markups can put a dearer plant before a cheaper one.", charts.output_chart)
    section.add("Output by technology", study.views("technologies", view))
    view = _chart("From the fuel burnt, that at no load included.", charts.emissions_chart)
    section.add("Emissions by technology", study.views("technologies", view))
    view = _table("", {"technology": "Technology"}, _SELLERS)
    section.add("Technologies in figures", study.views("technologies", view), folded=True)
    if study.results.has("storage"):
        view = _table("Revenue is sales less purchases, before wear.", {"name": "Store"}, _STORES)
        section.add("Storage", study.views("storage", view), folded=True)


def add_companies(page: Page, study: StudyView) -> None:
    section = page.section(
        "Companies",
        "A markup is a bid over marginal cost. A best reply is the most that a search finds for a "
        "company against the others' last bids; a better one may exist. In an equilibrium every "
        "company earns 100% of it.",
    )
    view = _chart("Revenue less running cost, of up to ten companies.", charts.profit_chart)
    section.add("Profit", study.views("owners", view), wide=True)
    order = f"Up to {charts.MOST_COMPANIES} companies, by profit."
    view = _chart(f"Weighted by what was sold. {order}", charts.markup_chart)
    section.add("Markup", study.views("owners", view))
    view = _chart(f"Below zero is a loss. {order}", charts.best_reply_chart)
    section.add("Share of the best reply", study.views("owners", view))
    sentence = "Run 0 is at cost. Bands span the replications. A curve that slopes has not settled."
    chart = charts.learning_chart(study.table("learning", study.overlaid))
    section.add("The price during learning", View(sentence, chart), wide=True)
    table = _table(
        "Capacity priced out of the market shows in its markup.", {"owner": "Company"}, _SELLERS
    )
    views = study.views(
        "owners", lambda rows: table(rows.sort_values("profit_eur", ascending=False))
    )
    section.add("Companies in figures", views, folded=True)
