"""What comes before the auctions: the day-ahead market as the schedule, and smart balancing."""

from collections.abc import Iterator

import pandas as pd

from ....batch.statistics.wording import percentage
from ....model.smart.settings import PAPER
from ...charts.day_ahead import both_markets_chart
from ..page import Page, Point, View, point
from ..phrases import change_text
from ..study import TOTAL, BalancingView

_CONSUMERS = "consumer_cost_eur_mean"
_COSTS = (_CONSUMERS, "day_ahead_cost_eur_mean", "redispatch_cost_eur_mean", "cost_eur_mean")
_OVERSHOOTS, _PAID = "smart_overshoot_share_mean", "smart_participants_paid_eur_mean"


def _chained(study: BalancingView) -> list[str]:
    """The scenarios with a day-ahead market: the focus first, and then its rivals."""
    names = dict.fromkeys((study.focus, *study.rivals, *study.rows))
    return [name for name in names if not pd.isna(study.rows[name].get(_CONSUMERS))]


def both_markets_finding(study: BalancingView) -> Iterator[Point]:
    for first in _chained(study)[:1]:
        row = study.rows[first]
        total, ahead, redispatch, own = (study.told(c, "EUR", first) for c in _COSTS)
        parts = f"Day-ahead energy costs {ahead}, redispatch {redispatch} and balancing {own}"
        if 0 < row["cost_eur_mean"] < row[_CONSUMERS]:
            parts += f", which is {percentage(row['cost_eur_mean'] / row[_CONSUMERS])} of the whole"
        changes = [
            change_text(f"In ‘{study.short(name)}’ the whole", change)
            for name in list(filter(study.at_focus, study.what_ifs))[:2]
            if (change := study.changes[name].get(_CONSUMERS))
        ]
        once = "With one replication, no interval covers the day-ahead market's learning."
        lead = f"Across both markets consumers pay {total} a day{study.where(first)}."
        yield point(lead, f"{parts}.", *changes, once * (row["replications"] == 1))


def add_both_markets(page: Page, study: BalancingView) -> None:
    if not (names := _chained(study)):
        return
    section = page.section(
        "Both markets",
        "The day-ahead result is redispatched, at cost, to the nearest schedule that keeps minimum "
        "outputs, reserve and the grid. Companies bid in each market without regard to the other. "
        "Each replication learns its own day-ahead bids.",
    )
    sentence = "The congestion rent is part of the day-ahead cost, and goes to the grid's owner."
    more = ("congestion_rent_eur_mean", "redispatch_up_mwh_mean", "redispatch_down_mwh_mean")
    section.add("The cost to consumers", study.figures(sentence, *_COSTS, *more), wide=True)
    menu = [name for name in study.menu if name in names] or names[:1]
    sentence = "Revenue less running cost, of up to ten companies. Redispatch adds no profit."
    views = study.views("owners", lambda owners: View(sentence, both_markets_chart(owners)), menu)
    section.add("Profit by company", views, wide=True)


def responds(study: BalancingView, name: str) -> bool:
    return not pd.isna(study.rows[name].get(_OVERSHOOTS))


def response_text(study: BalancingView, name: str) -> str:
    """To follow a sentence on a scenario's cost; "" if nobody responds there."""
    if not responds(study, name):
        return ""
    paid = study.told(_PAID, "EUR/day", name)
    overshoots = f"They overshoot in {study.told(_OVERSHOOTS, 'share', name)} of intervals."
    return f"The cost includes {paid} paid to the participants. {overshoots}"


def smart_finding(study: BalancingView) -> Iterator[Point]:
    """Of the base. A what-if's own finding tells the same."""
    if responds(study, study.focus):
        energy = study.told("smart_response_mwh_mean", "MWh")
        lead = f"Participants answer with {energy} a day{study.where(study.focus)}."
        yield Point(lead, response_text(study, study.focus))


def smart_caution(study: BalancingView) -> Iterator[Point]:
    if names := [name for name in study.rows if responds(study, name)]:
        lead = "Nobody has measured how participants behave."
        if any(study.setting("smart.participants", name) == PAPER for name in names):
            lead = "The participants are imaginary: a paper’s three, scaled to each zone."
        yield Point(
            lead,
            "The saving follows from their sizes, costs and ramps, which the intervals do not "
            "cover. They come on top of the sellers, and their emissions are not counted.",
        )


def add_smart(page: Page, study: BalancingView) -> None:
    if not any(responds(study, name) for name in study.rows):
        return
    section = page.section(
        "Smart balancing",
        "Participants answer each need before the bids are called. Daily totals count their pay, "
        "and the swings that reserves follow within an interval. Figures by hour, zone and seller "
        "cover the auctions only.",
    )
    sentence = "An overshoot drives a control area’s need clearly past zero, in some minute."
    means = ("participants_profit_eur", "swing_cost_eur", "response_mwh")
    figures = (TOTAL, _PAID, *(f"smart_{name}_mean" for name in means), _OVERSHOOTS)
    section.add("What the response costs", study.figures(sentence, *figures), wide=True)
