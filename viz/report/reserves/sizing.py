"""How much reserve must we buy, and what will it cost?"""

from collections.abc import Iterator
from functools import partial
from itertools import permutations

import pandas as pd

from ....batch.statistics.comparison import compare_scenarios
from ....batch.statistics.wording import estimate, number
from ...charts.marks import bars
from ...charts.reserves import COVERED, reliability_chart
from ...charts.theme import DIRECTION_WORDS
from ..balancing.behaviours import by_behaviour, range_tiles
from ..page import SCENARIO, Page, Point, Tile, View, figure_table, point, tile
from ..phrases import Row, auction_name, change_text, listed, per_cent
from ..study import CASE, OVERLAID, TOTAL
from .bill import by_product
from .study import ReserveStudy, change_tile

VOLUMES = {"up_mw", "down_mw", "coverage"}
"""The last parts of the settings that say how much of a product to buy."""
SAVINGS = {"sizing": ("by-block", "sizing by block"), "shared": (True, "sharing between zones")}
"""For a setting: its thrifty value, and what that is called."""
SIZING = {*VOLUMES, *SAVINGS}
TOLD = 7
OTHER_VOLUME = 0.05
"""A change of the case that moves the reserve by this share asks how much to buy."""


def takes(study: ReserveStudy, name: str) -> bool:
    before_mw, after_mw = (_both_mw(study, each) for each in (study.rows[name]["base"], name))
    sized = any(_kinds(study, each) & SIZING for each in study.what_ifs)
    moved = abs(after_mw - before_mw) > OTHER_VOLUME * before_mw
    kinds = _kinds(study, name)
    return bool(kinds & SIZING) or (CASE in kinds and (sized or moved))


def _both_mw(study: ReserveStudy, name: str) -> float:
    return sum(study.rows[name][f"reserve_{side}_mw_mean"] for side in DIRECTION_WORDS)


def _sides_mw(row: Row, what: str = "reserve") -> list[str]:
    return [number(row[f"{what}_{side}_mw_mean"], 0) for side in DIRECTION_WORDS]


def _kinds(study: ReserveStudy, name: str, other: str | None = None) -> set[str]:
    return {key.rpartition(".")[2] for key in study.differences(name, other)}


def add_answer(page: Page, study: ReserveStudy, names: list[str]) -> None:
    # First the what-if that changes least, such as a future year that others then size otherwise.
    plainest = sorted(names, key=lambda name: len(study.differences(name)))
    asked = plainest[0] if names else study.focus
    parts: list[Point | pd.DataFrame] = [_volumes(study, asked), *_savings(study, names)]
    if len(shown := {*study.bases[-TOLD:], *names[: TOLD - 1], asked}) > 1:
        parts.append(_table(study, shown))
    tiles = _tiles(study, asked) if names else []
    page.answer("How much reserve must we buy, and what will it cost?", parts, tiles)
    section = page.section(
        "Sizing",
        "An imbalance is covered if the capacity that was bought, and that the links can bring, is "
        "enough for it. Coupled zones are covered as one. Free bids and neighbours serve much of "
        "the rest, but are not assured.",
    )
    section.add("Cost against reliability", _reliability(study, [study.focus, *plainest]))
    menu = [name for name in study.menu if name in (*study.bases, *names)]
    section.add("By zone", study.views("capacity", partial(_by_zone, study), menu), chosen=asked)
    beyond = ("uncovered_mwh_mean", "Beyond it", "MWh/year")
    section.add("By scenario", View("", _table(study, {*study.bases, *names}, beyond)), wide=True)


def _tiles(study: ReserveStudy, name: str) -> list[Tile]:
    (up, down), before = _sides_mw(study.rows[name]), " and ".join(_sides_mw(study.row))
    return [
        Tile(f"To buy in ‘{study.label(name)}’", up, "MW up", f"and {down} down · base: {before}"),
        tile("Its year's cost", study.years[name], TOTAL, study.money, study.limits(name)),
        change_tile("Against the base", study.changes[name][TOTAL]),
        *range_tiles(by_behaviour(study, name), study.money),
    ]


def _volumes(study: ReserveStudy, name: str) -> Point:
    up, down = _sides_mw(study.rows[name])
    parts = by_product(study, name).query("bought_mw > 0")
    each = [f"{number(r.bought_mw, 0)} of {r.product} {r.direction}" for r in parts.itertuples()]
    text = [f"These are means: {listed(each)}."] * bool(each)
    if parts["bought_mw"].sum() > 1.001 * _both_mw(study, name):
        text.append("The sums leave out capacity that is never called.")
    text.append(f"They cover {study.told(COVERED, 'share', name)} of imbalances.")
    if name != study.focus:
        text.append(change_text("Against the base, the year's cost", study.changes[name][TOTAL]))
    if shortage := study.shortage(name):
        text.append(f"There, {shortage}.")
    lead = f"The operator buys {up} MW upward and {down} MW downward{study.where(name)}."
    return point(lead, *text, _method(study, name))


def _method(study: ReserveStudy, name: str) -> str:
    """How the last product was sized, which covers what the others leave."""
    product = study.setting("reserves.mfrr", name)
    if "auto" not in (product["up_mw"], product["down_mw"]):
        return "The settings or the history give the volume of mFRR."
    up, down = _sides_mw(study.rows[name], "incident")
    text = (
        f"Sizing aims at {per_cent(product['coverage'])}, and at least the largest failure: "
        f"{up} MW up and {down} MW down."
    )
    if study.table("zone_schedule", [name])["zone"].nunique() == 1:
        return text
    if product["shared"] and study.setting("market.clearing", name) == "coupled":
        return f"{text} Zones share within their links, which count as failures only by trip_mw."
    return f"{text} Each zone covers its own."


def _savings(study: ReserveStudy, names: list[str]) -> Iterator[Point]:
    """Each from two scenarios that differ in nothing else."""

    def thrift(name: str, kind: str) -> int:
        products = study.setting("reserves", name).values()
        return sum(product[kind] == SAVINGS[kind][0] for product in products)

    for kind, (_, words) in SAVINGS.items():
        pairs = [
            (a, b)
            for a, b in permutations([*names, study.focus], 2)
            if _kinds(study, a, b) == {kind} and thrift(a, kind) < thrift(b, kind)
        ]
        for pair in pairs[:1]:
            figures = study.as_told(compare_scenarios(study.results, [pair]).figures)
            total = figures[figures["figure"] == TOTAL].to_dict("records")[0]
            before, after = (estimate(study.rows[name][COVERED], unit="share") for name in pair)
            more, fewer = (number(_both_mw(study, name), 0) for name in pair)
            shortage = study.shortage(pair[0])
            yield point(
                change_text(f"With {words}, the cost", total),
                f"It buys {fewer} MW up and down together and covers {after}, against {more} MW "
                f"and {before} in ‘{study.short(pair[0])}’.",
                shortage and f"There, {shortage}.",
            )


def _table(study: ReserveStudy, names: set[str], *more: tuple[str, str, str]) -> pd.DataFrame:
    figures = [(f"reserve_{side}_mw_mean", word, "MW") for side, word in DIRECTION_WORDS.items()]
    ends = [f"{column}_{end}" for column, _, _ in figures for end in ("low", "high")]
    figures += [(COVERED, "Covered", "share"), (TOTAL, "A year's cost", study.money), *more]
    rows = study.yearly[study.yearly["scenario"].isin(names)]
    return figure_table(rows.drop(columns=ends), SCENARIO, figures)


def _reliability(study: ReserveStudy, names: list[str]) -> View:
    curves: dict[str, list[str]] = {}
    for name in names:
        if not any(name in curve for curve in curves.values()) and len(curves) < OVERLAID:
            curves[study.short(name)] = [n for n in names if _kinds(study, name, n) <= VOLUMES]
    sentence = "A line joins scenarios that differ only in how much they buy."
    if all(len(curve) == 1 for curve in curves.values()):
        sentence = "For a curve, add what-ifs with another coverage of aFRR and mFRR."
    rows = study.yearly[study.yearly["scenario"].isin(names)]
    return View(sentence, reliability_chart(rows, curves, study.money))


def _by_zone(study: ReserveStudy, auctions: pd.DataFrame) -> View:
    rows = auctions.assign(
        auction=list(map(auction_name, auctions["product"], auctions["direction"])),
        held_mwh=auctions["bought_mw"] * auctions["hours"],
    )
    sums = study.yearly_sums(rows, ["zone", "auction"], ["held_mwh", "hours"])
    means = sums.assign(mw=sums["held_mwh"] / sums["hours"])
    return View("Means over the year.", bars(means, "zone", "mw", "Bought", "MW", "auction"))
