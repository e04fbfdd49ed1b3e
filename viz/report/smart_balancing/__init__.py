"""The report of a smart-balancing study."""

from __future__ import annotations

import pandas as pd

from ....batch.config.sweep import label
from ....batch.statistics.wording import estimate
from ....batch.storage.results import Results
from ...charts.scenarios import scenario_chart
from ...charts.smart import (
    ace_chart,
    ace_comparison_chart,
    ace_duration_chart,
    imbalance_price_chart,
    saving_chart,
)
from ..about import add_about
from ..page import Page, PageSection, View, figure_table
from ..phrases import Row
from ..study import OVERLAID
from .findings import cautions, findings, settling_text, small_print, span, subtitle, tiles
from .runs import Runs

_SCENARIO = {"name": "Scenario"}
_SAVED = ("reserve_saved_share", "Reserve energy saved", "share")
_NET = ("net_saving_eur", "Net saving", "EUR")
_OVERSHOOTS = ("overshoot_share", "Periods that overshoot", "share")
_SAVINGS = (
    _SAVED,
    ("reserve_cost_saved_eur", "Reserve cost saved", "EUR"),
    ("participants_paid_eur", "Paid to participants", "EUR"),
    _NET,
    _OVERSHOOTS,
    ("overshoot_mw", "Worst overshoot", "MW"),
)
_STEP = (
    ("first_price_eur_mwh", "First price", "EUR/MWh"),
    ("least_ace_mw", "Least ACE", "MW"),
    ("settling_min", "Settles after", "min"),
    ("settled_ace_mw", "Later ACE", "MW"),
    ("settled_swing_mw", "Its swing, ±", "MW"),
    ("settled_price_eur_mwh", "Later price", "EUR/MWh"),
)
_BOOKS = (
    ("imbalance_charge_eur", "Charged for the imbalance", "EUR"),
    ("reserve_cost_eur", "Paid to reserves", "EUR"),
    ("participants_paid_eur", "Paid to participants", "EUR"),
    ("operator_balance_eur", "Balance", "EUR"),
)
_PROFITS = (
    ("up_mwh", "Up", "MWh"),
    ("down_mwh", "Down", "MWh"),
    ("paid_eur", "Paid", "EUR"),
    ("profit_eur", "Profit", "EUR"),
)
_MOST_PANELS = 6
_MOST_MINUTES = 1440


def build_page(results: Results) -> Page:
    runs = Runs(results)
    page = Page(
        title=results.settings.get("title") or "Publishing the imbalance price each minute",
        kicker="Smart balancing",
        subtitle=subtitle(runs),
        question=results.settings.get("question", ""),
        tiles=tiles(runs),
        findings=findings(runs),
        warnings=cautions(runs),
        small_print=small_print(runs),
        focus=runs.base["name"],
    )
    for add_section in (add_comparison, add_minutes, add_money, add_sensitivity):
        add_section(page, runs)
    add_about(page, results)
    return page


def add_comparison(page: Page, runs: Runs) -> None:
    if len(runs.rows) == 1:
        return
    section, summary = page.section("The scenarios side by side"), runs.summary
    sentence = "Each against the same minutes with nobody responding."
    section.add("Savings", View(sentence, figure_table(summary, _SCENARIO, _SAVINGS)), wide=True)
    shown = pd.DataFrame(runs.menu).assign(scenario=lambda rows: rows["name"])
    for column, words, unit in (_NET, _SAVED):
        section.add(words, View("", scenario_chart(shown, column, words, unit)))
    _add_panels(section, runs)
    sentence = (
        "After a sudden, lasting ACE. Later figures are means over the run’s second half. "
        "A dash: it does not settle."
    )
    section.add("Settling", View(sentence, figure_table(summary, _SCENARIO, _STEP)), wide=True)


def _add_panels(section: PageSection, runs: Runs) -> None:
    """A chart for each combination of the other settings, with a line for each of the first's."""
    summary = runs.summary
    by, *others = runs.swept or ["name"]
    others += ["what_if"] * bool(runs.swept)
    groups = [rows for _, rows in summary.groupby(others, sort=False)] if others else [summary]
    for rows in groups[:_MOST_PANELS]:
        members = rows.head(OVERLAID).to_dict("records")
        traces = pd.concat(_minutes(runs, row).assign(line=label(row[by])) for row in members)
        chart = ace_comparison_chart(traces, "line", runs.smart(members[0])["period_minutes"])
        title = ", ".join(["ACE", *filter(None, (label(members[0][key]) for key in others))])
        section.add(title, View(_when(runs, members[0]), chart), wide=len(groups) == 1)


def _minutes(runs: Runs, row: Row) -> pd.DataFrame:
    """Counted from the first that is shown."""
    table = runs.table("step" if row["constant_ace"] else "excerpt", row).head(_MOST_MINUTES)
    return table.assign(minute=table["minute"] - table["minute"].iloc[0])


def _when(runs: Runs, row: Row) -> str:
    if row["constant_ace"]:
        return ""
    minutes = runs.table("excerpt", row)["minute"]
    since = f", from minute {minutes.iloc[0]:,}"
    if isinstance(row.get("start"), str):
        start = pd.Timestamp(row["start"]) + pd.Timedelta(minutes=minutes.iloc[0])
        since = f", from {start:%Y-%m-%d %H:%M %Z}".rstrip()
    return f"The {len(minutes)} minutes with the largest ACE{since}."


def add_minutes(page: Page, runs: Runs) -> None:
    def ace(row: Row) -> View:
        chart = ace_chart(_minutes(runs, row), runs.smart(row)["period_minutes"])
        return View(_when(runs, row) or " ".join(settling_text(row)), chart)

    def price(row: Row) -> View:
        chart = imbalance_price_chart(_minutes(runs, row), runs.smart(row)["period_minutes"])
        return View("It covers the period so far, and starts afresh in each.", chart)

    def step(row: Row) -> View:
        chart = ace_chart(runs.table("step", row), runs.smart(row)["period_minutes"])
        return View(" ".join(settling_text(row)), chart)

    def duration(row: Row) -> View:
        return View(f"Over all {span(row)}.", ace_duration_chart(runs.table("duration", row)))

    section = page.section("Minute by minute", "trace.csv has every minute.")
    section.add("ACE and response", runs.views(ace))
    section.add("Imbalance price", runs.views(price))
    if not runs.summary["constant_ace"].all():
        section.add("How often the ACE is how large", runs.views(duration))
        section.add("If a large ACE of the series lasted", runs.views(step))


def add_money(page: Page, runs: Runs) -> None:
    def payments(row: Row) -> View:
        saving = estimate(row["net_saving_eur"], unit="EUR")
        return View(f"The difference is the net saving, {saving}.", saving_chart(row))

    def profits(row: Row) -> View:
        table = runs.table("participants", row).sort_values("profit_eur", ascending=False)
        sentence = "Profit is what the operator pays it, less what its deviation costs it."
        return View(sentence, figure_table(table, {"name": "Participant"}, _PROFITS))

    section = page.section("Money")
    section.add("What the operator pays", runs.views(payments))
    section.add("Each participant’s profit", runs.views(profits))
    sentence = (
        "The balance is zero under a single price while reserves run one way and cover the ACE. "
        "Those who caused the imbalance are settled as one party."
    )
    table = figure_table(runs.summary, _SCENARIO if len(runs.rows) > 1 else {}, _BOOKS)
    section.add("The operator’s balance", View(sentence, table), wide=True)


def add_sensitivity(page: Page, runs: Runs) -> None:
    def varied(row: Row) -> View:
        figures = (_SAVED, _NET, _OVERSHOOTS)
        table = figure_table(runs.table("sensitivity", row), {"varied": "Run"}, figures)
        return View("The same minutes again, with what nobody has measured changed.", table)

    section = page.section("How firm the figures are")
    section.add("Other ramps and ACE sets", runs.views(varied), wide=True)
