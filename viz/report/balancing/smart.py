"""Smart balancing within a balancing study."""

from __future__ import annotations

import pandas as pd

from ....batch.statistics.intervals import over_replications
from ....batch.statistics.wording import figure_text
from ....model.smart.settings import PAPER
from ..page import Page, Point, View, figure_table
from ..study import IN_A_MENU
from .study import BalancingView

_OVERSHOOTS = "smart_overshoot_share_mean"
_FIGURES = (
    ("cost_eur_mean", "Mean cost in all", "EUR/day"),
    ("smart_participants_paid_eur_mean", "Of that, paid to participants", "EUR/day"),
    ("smart_swing_cost_eur_mean", "Of that, for swings", "EUR/day"),
    ("smart_response_mwh_mean", "Response", "MWh/day"),
    (_OVERSHOOTS, "Intervals that overshoot", "share"),
)
_OWN = (
    ("up_mwh", "Up", "MWh/day"),
    ("down_mwh", "Down", "MWh/day"),
    ("paid_eur", "Paid", "EUR/day"),
    ("profit_eur", "Profit", "EUR/day"),
)


def responds(study: BalancingView, name: str) -> bool:
    return not pd.isna(study.rows[name].get(_OVERSHOOTS))


def response_text(study: BalancingView, name: str) -> str:
    """For a scenario that `responds`, after a sentence on its cost."""
    row = study.rows[name]
    paid = figure_text(row, "smart_participants_paid_eur_mean", "EUR/day")
    return (
        f"The cost includes {paid} paid to the participants. They overshoot in "
        f"{figure_text(row, _OVERSHOOTS, 'share')} of intervals."
    )


def smart_finding(study: BalancingView) -> Point | None:
    """Of the base. A what-if's own finding tells the same."""
    if not responds(study, study.focus):
        return None
    energy = figure_text(study.row, "smart_response_mwh_mean", "MWh")
    text = response_text(study, study.focus)
    if all(responds(study, name) for name in study.rows):
        text += " To see what that saves, sweep smart.respond over false and true."
    return Point(f"Participants answer with {energy} a day{study.where(study.focus)}.", text)


def smart_caution(study: BalancingView) -> Point | None:
    names = [name for name in study.rows if responds(study, name)]
    if not names:
        return None
    lead = "Nobody has measured how participants behave."
    if any(study.setting("smart.participants", name) == PAPER for name in names):
        lead = "The participants are imaginary: a paper’s three, scaled to each zone."
    return Point(
        lead,
        "The saving follows from their sizes, costs and ramps, which the intervals do not cover. "
        "They come on top of the sellers, and their emissions are not counted.",
    )


def add_smart(page: Page, study: BalancingView) -> None:
    names = [name for name in study.rows if responds(study, name)]
    if not names:
        return
    section = page.section(
        "Smart balancing",
        "Participants answer each need before the bids are called. Daily totals count their pay, "
        "and the swings that reserves follow within an interval. Figures by hour, zone and seller "
        "cover the auctions only.",
    )
    table = figure_table(study.summary, {"scenario": "Scenario"}, _FIGURES)
    sentence = "An overshoot drives a control area’s need clearly past zero, in some minute."
    section.add("What the response costs", View(sentence, table), wide=True)
    shown = sorted(names, key=lambda name: not study.at_focus(name))[:IN_A_MENU]
    views = {name: _participants(study, name) for name in shown}
    section.add("Each participant’s profit", views, wide=True)


def _participants(study: BalancingView, name: str) -> View:
    rows, calendar = study.table("participants", [name]), study.results.table("calendar")
    weight = rows["calendar_day"].map(calendar.set_index("calendar_day")["weight"])
    days = weight.groupby([rows["replication"], rows["name"]]).sum().unstack()
    table = pd.DataFrame({"name": days.columns})
    for column, _, _ in _OWN:
        sums = (rows[column] * weight).groupby([rows["replication"], rows["name"]]).sum().unstack()
        ends = [column, f"{column}_low", f"{column}_high"]
        table[ends] = pd.DataFrame(over_replications((sums / days).to_numpy(float))).T.to_numpy()
    table = table.sort_values("profit_eur", ascending=False)
    sentence = "Profit is what the operator pays it, less what its deviation costs it."
    return View(sentence, figure_table(table, {"name": "Participant"}, _OWN))
