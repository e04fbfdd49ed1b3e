"""Both markets together, where the day-ahead result is the schedule."""

from __future__ import annotations

import pandas as pd

from ....batch.statistics.wording import figure_text, percentage
from ...charts.day_ahead import both_markets_chart
from ..page import Page, Point, View, figure_table
from ..phrases import change_text
from .overview import SCENARIO
from .study import BalancingView

_TOTAL = "consumer_cost_eur_mean"
_COSTS = (
    (_TOTAL, "Consumers pay", "EUR/day"),
    ("day_ahead_cost_eur_mean", "Day-ahead", "EUR/day"),
    ("redispatch_cost_eur_mean", "Redispatch", "EUR/day"),
    ("cost_eur_mean", "Balancing", "EUR/day"),
    ("congestion_rent_eur_mean", "Congestion rent", "EUR/day"),
    ("redispatch_up_mwh_mean", "Redispatched up", "MWh/day"),
    ("redispatch_down_mwh_mean", "Redispatched down", "MWh/day"),
)
_PROFITS = (
    ("total_profit_eur", "Both markets", "EUR/day"),
    ("day_ahead_profit_eur", "Day-ahead", "EUR/day"),
    ("profit_eur", "Balancing", "EUR/day"),
)


def _chained(study: BalancingView) -> list[str]:
    """The scenarios with a day-ahead market: the focus first, and then its rivals."""
    names = dict.fromkeys((study.focus, *study.rivals, *study.rows))
    return [name for name in names if not pd.isna(study.rows[name].get(_TOTAL))]


def both_markets_finding(study: BalancingView) -> Point | None:
    if not (names := _chained(study)):
        return None
    row = study.rows[names[0]]
    day_ahead, redispatch, balancing = (figure_text(row, c, "EUR") for c, _, _ in _COSTS[1:4])
    text = [
        f"Day-ahead energy costs {day_ahead}, redispatch {redispatch} and balancing {balancing}"
    ]
    if 0 < row["cost_eur_mean"] < row[_TOTAL]:
        text[0] += f", which is {percentage(row['cost_eur_mean'] / row[_TOTAL])} of the whole"
    text[0] += "."
    for name in [name for name in study.what_ifs if study.at_focus(name)][:2]:
        if change := study.changes(name).get(_TOTAL):
            text.append(change_text(f"In ‘{study.short(name)}’ the whole", change))
    if row["replications"] == 1:
        text.append("With one replication, no interval covers the day-ahead market's learning.")
    total = figure_text(row, _TOTAL, "EUR")
    lead = f"Across both markets consumers pay {total} a day{study.where(names[0])}."
    return Point(lead, " ".join(text))


def add_both_markets(page: Page, study: BalancingView) -> None:
    if not (names := _chained(study)):
        return
    covered = (
        "Each replication learns its own day-ahead bids, so the intervals cover that too."
        if study.rows[names[0]]["replications"] > 1
        else "The day-ahead market was learned once, and no interval covers that."
    )
    section = page.section(
        "Both markets",
        "The day-ahead result is redispatched, at cost, to the nearest schedule that keeps minimum "
        "outputs, reserve and the grid. Companies bid in each market without regard to the other. "
        + covered,
    )
    sentence = (
        "The sum of day-ahead, redispatch and balancing. The congestion rent is part of the "
        "day-ahead cost, and goes to the grid's owner."
    )
    table = figure_table(study.summary.dropna(subset=_TOTAL), SCENARIO, _COSTS)
    section.add("The cost to consumers", View(sentence, table), wide=True)
    menu = [name for name in study.menu if name in names] or names[:1]
    views = study.views("owners", _profit_chart, menu)
    section.add("Profit by company", views, wide=True)
    views = study.views("owners", _profit_table, menu)
    section.add("Profit by company, in figures", views, folded=True)


def _profit_chart(owners: pd.DataFrame) -> View:
    sentence = "Revenue less running cost, of up to ten companies. Redispatch adds no profit."
    return View(sentence, both_markets_chart(owners))


def _profit_table(owners: pd.DataFrame) -> View:
    ranked = owners.sort_values("total_profit_eur", ascending=False, kind="stable")
    table = figure_table(ranked, {"owner": "Company"}, _PROFITS)
    return View("Before investment and fixed costs.", table)
