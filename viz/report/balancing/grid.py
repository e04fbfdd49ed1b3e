"""Zones and the grid: congestion, prices by zone, what coupling saves, and the AC check."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd
from plotly.graph_objects import Figure

from ....batch.statistics.frames import ALL_ZONES
from ....batch.statistics.wording import estimate
from ...charts.maps import grid_map, price_map
from ...charts.marks import bars
from ...charts.theme import DIRECTION_WORDS
from ..page import SCENARIO, Page, Point, View, figure_table
from ..phrases import counted, share_text
from ..study import BalancingView

_MOST_DRAWN = 30_000
"""Branches in all of a report's maps of one kind; this bounds its size."""
_LISTED = 12
_SAVING = "coupling_saving_eur_mean"
_AC = {
    "min_voltage_pu": ("min", "Lowest voltage", "p.u."),
    "max_voltage_pu": ("max", "Highest voltage", "p.u."),
    "max_loading_percent": ("max", "Highest loading", "%"),
    "mean_flow_error_mw": ("mean", "Mean error of DC flows", "MW"),
    "max_flow_error_mw": ("max", "Largest error", "MW"),
    "losses_mw": ("mean", "Mean losses", "MW"),
}


def drawn_branches(flows: pd.DataFrame) -> pd.DataFrame:
    """All of them, or in a huge grid the most congested and then the strongest."""
    order = ["binding_share", "schedule_binding_share", "limit_mw"]
    return flows.sort_values(order, ascending=False).head(_MOST_DRAWN)


def coupling_finding(study: BalancingView) -> Iterator[Point]:
    """Of the focus if its zones share, or else of the first rival whose zones do."""
    names = (study.focus, *study.rivals)
    for name in [name for name in names if pd.notna(study.rows[name].get(_SAVING))][:1]:
        row, where, saving = study.rows[name], study.where(name), study.told(_SAVING, "EUR", name)
        lead = f"Sharing between zones shows no clear saving{where}: {saving} a day."
        if row[f"{_SAVING}_low"] > 1e-6:
            lead = f"Sharing between zones saves {saving} a day{where}."
        elif row[f"{_SAVING}_high"] < -1e-6:
            extra = estimate(-row[_SAVING], -row[f"{_SAVING}_high"], -row[f"{_SAVING}_low"], "EUR")
            clearing = study.setting("market.clearing", name).capitalize()
            lead = f"{clearing} clearing costs {extra} a day more than zonal{where}."
        yield Point(lead, "That is against the same needs and bids, cleared zone by zone.")


def add_grid(page: Page, study: BalancingView) -> None:
    section = page.section("Zones and grid")
    mapped = study.menu if len(study.table("flows", study.menu)) <= _MOST_DRAWN else [study.focus]
    section.add("Congestion", study.views("flows", partial(_map, study), mapped))
    section.add("Most often at their limit", study.views("flows", _congested))
    for side, word in DIRECTION_WORDS.items():
        maps = study.views("bus_prices", partial(_bus_prices, study, side), mapped)
        section.add(f"{word} prices by bus", maps)
    sentence = "As paid to and by the zone's sellers, weighted by energy."
    views = study.charts("zone_totals", sentence, by_zone, "price_eur_mwh", "Price", "EUR/MWh")
    section.add("Prices by zone", views)
    for column, title in (("energy_mwh", "Energy"), ("unserved_mwh", "Unserved energy")):
        if study.table("zone_totals", study.menu)[column].any():
            views = study.charts("zone_totals", "", by_zone, column, title, "MWh/day")
            section.add(f"{title} by zone", views)
    if _SAVING in study.summary:
        sentence = (
            "The same needs and bids, cleared zone by zone. Sellers who had learned in separate "
            "zones would bid otherwise; sweep market.clearing to see that too."
        )
        means = ("zonal_cost_eur", "cost_eur", "coupling_netted_mwh", "coupling_served_mwh")
        view = study.figures(sentence, _SAVING, *(f"{name}_mean" for name in means))
        section.add("What coupling saves", view, wide=True)
    if len(states := study.table("ac_check", list(study.rows))):
        section.add("AC check", _ac_check(states), wide=True)


def _map(study: BalancingView, flows: pd.DataFrame) -> View:
    name = flows["scenario"].iloc[0]
    clearing, is_link = study.setting("market.clearing", name), flows["kind"] == "link"
    # Balancing moves the flows of one kind; the others stay as scheduled.
    flows = flows.fillna({"binding_share": flows["schedule_binding_share"]})
    bound = flows["binding_share"] > 0
    only_links_bind = bound.any() and not bound[~is_link].any()
    links = clearing == "coupled" or is_link.all() or (clearing == "zonal" and only_links_bind)
    flows = flows[is_link == (links and is_link.any())]
    total = counted(len(flows), "link" if flows["kind"].iloc[0] == "link" else "line")
    when = "in the schedule" if clearing == "zonal" else "after balancing"
    sentence = f"At their limit at times, {when}: {bound[flows.index].sum()} of {total}."
    if clearing == "zonal":
        sentence += " Zonal balancing does not look at them."
    return View(sentence, grid_map(drawn_branches(flows), study.table("places", [name])))


def _bus_prices(study: BalancingView, side: str, prices: pd.DataFrame) -> View | None:
    rows = prices[prices["direction"] == side].dropna(subset="price_eur_mwh")
    if rows.empty:
        return None
    sentence = (
        "What one more MW of need costs at the bids. These are means over the "
        f"{share_text(rows['priced_share'].max())} of auctions that are "
        f"{'short' if side == 'up' else 'long'} and leave nothing unserved. A line's shadow "
        "price is what a MW more of it would save, as a mean over both sides."
    )
    flows, places = (study.table(name, [rows["scenario"].iloc[0]]) for name in ("flows", "places"))
    return View(sentence, price_map(rows, drawn_branches(flows), places))


def _congested(flows: pd.DataFrame) -> View:
    share = flows["binding_share"].fillna(flows["schedule_binding_share"])
    rows = flows.loc[share[share > 0].nlargest(_LISTED).index]
    if rows.empty:
        return View("No link or line reaches its limit.")
    figures = (
        ("limit_mw", "Limit", "MW"),
        ("limit_back_mw", "Back", "MW"),
        ("schedule_binding_share", "In the schedule", "share"),
        ("binding_share", "After balancing", "share"),
        ("shadow_price_eur_mwh", "Shadow price", "EUR/MWh"),
    )
    sentence = f"The most congested is at its limit {share_text(share.max())} of the time."
    return View(sentence, figure_table(rows, {"name": "Name", "kind": "Kind"}, figures))


def by_zone(table: pd.DataFrame, column: str, label: str, unit: str, *rules: Any) -> Figure:
    """A bar for each zone and side."""
    zones = table[table["zone"] != ALL_ZONES]
    return bars(zones, "zone", column, label, unit, "direction", shapes=list(rules))


def _ac_check(states: pd.DataFrame) -> View:
    rows = states.groupby("scenario", sort=False).agg(
        states=("converged", "size"),
        converged=("converged", "sum"),
        **{column: (column, how) for column, (how, _, _) in _AC.items()},
    )
    names = SCENARIO | {"states": "States", "converged": "Converged"}
    figures = [(column, heading, unit) for column, (_, heading, unit) in _AC.items()]
    table = figure_table(rows.reset_index(), names, figures)
    return View("A sample of balanced states, solved again by an AC power flow.", table)
