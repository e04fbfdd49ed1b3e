"""What does a battery earn, and how fast does that fall as more are built?"""

from collections.abc import Iterator
from itertools import product

import pandas as pd

from ....batch.statistics.draws import Draws
from ....batch.statistics.wording import IN_KEUR, estimate, figure_text, number, percentage
from ....market.book import DIRECTIONS
from ....model.reserves.measures import BATTERY_PARTS
from ...charts.marks import bars
from ...charts.reserves import battery_curve
from ..balancing.behaviours import by_behaviour, range_tiles
from ..page import Page, Point, Tile, View, figure_table, point, tile
from ..phrases import Row
from ..study import CASE, spread
from .study import ReserveStudy

AMOUNTS = (*BATTERY_PARTS, "profit_eur", "arbitrage_alone_eur")
TOLD = 6
"""So many fleets stand on the first page."""
MORE_RESERVE = 0.05
"""From this growth of the reserve bought, a fleet has likely become the reference incident."""
_MARKETS = {"arbitrage_eur": "Day-ahead", "capacity_eur": "Capacity", "activation_eur": "Energy"}
_FIGURES = {"profit_eur": "In all", **_MARKETS, "wear_eur": "Wear"}
_METHOD = (
    "A battery bids for capacity at the arbitrage that it gives up, and then trades on that day's "
    "day-ahead prices with what its awards leave. It trades back each call at the day-ahead price, "
    "which counts under Energy. It keeps some power for that, and so by default offers up to 0.8 "
    "of its power each way, where the replay of one battery offers half. Fees, upkeep and "
    "capital are not deducted."
)


def takes(study: ReserveStudy, name: str) -> bool:
    def fleet(scenario: str) -> list[list[object]]:
        rows = study.table("batteries", [scenario]).filter(["name", "power_mw", "energy_mwh"])
        return rows.drop_duplicates().to_numpy().tolist()

    return CASE in study.differences(name) and fleet(name) != fleet(study.rows[name]["base"])


def add_answer(page: Page, study: ReserveStudy, names: list[str]) -> None:
    if (each := study.table("batteries", [study.focus, *names])).empty:
        return
    fleets = _fleets(study, each)
    asked = fleets[fleets["scenario"].isin(names)]
    first, last = (asked if len(asked) else fleets).iloc[[0, -1]].to_dict("records")
    added = _added(study, first["scenario"]) if len(asked) else None
    told = fleets[fleets["scenario"].isin(spread(fleets["scenario"].tolist(), TOLD))]
    page.answer(
        "What does a battery earn, and how fast does that fall as more are built?",
        [_finding(study, first, last, added), _money(told, {"name": "Batteries"})],
        _tiles(study, first, last, added) if names else (),
    )
    section = page.section("Batteries", _METHOD)
    if len(fleets) > 1 and fleets["power_mw"].is_unique:
        section.add("As more are built", View("The mean of all batteries.", battery_curve(fleets)))
    parts = fleets.assign(Wear=-fleets["wear_eur"]).rename(columns=_MARKETS)
    parts = parts.melt("name", [*_MARKETS.values(), "Wear"], "market", "eur")
    chart = bars(parts, "name", "eur", "A MW's year", IN_KEUR, "market", barmode="relative")
    section.add("By market", View("Wear counts below zero.", chart))
    views = study.views("batteries", lambda rows: _each(study, rows), fleets["scenario"].tolist())
    section.add("Each battery", views, wide=True)


def _fleets(study: ReserveStudy, batteries: pd.DataFrame) -> pd.DataFrame:
    """A row for each scenario, the smallest fleet first. Money is per MW and year."""
    sizes = batteries.drop_duplicates(["scenario", "name"]).groupby("scenario", sort=False)
    fleets = sizes[["power_mw", "energy_mwh", "full_mwh"]].sum()
    yearly = study.yearly.set_index("scenario").loc[fleets.index]
    for name, end in product(AMOUNTS, ("", "_low", "_high")):
        fleets[name + end] = yearly[f"battery_{name}_mean{end}"] / fleets["power_mw"]
    fleets["cycles"] = yearly["battery_given_mwh_mean"] / fleets["full_mwh"]
    fleets = fleets.assign(name=fleets.index.map(study.short), replications=yearly["replications"])
    return fleets.sort_values("power_mw", kind="stable").reset_index()


def _added(study: ReserveStudy, name: str) -> Row | None:
    """Those that a what-if adds beside the base's own batteries."""
    rows, old = (study.table("batteries", [each]) for each in (name, study.rows[name]["base"]))
    rows = rows[~rows["name"].isin(old["name"])]
    if old.empty or rows.empty:
        return None
    power_mw = rows.drop_duplicates("name")["power_mw"].sum()
    keys, column = ["replication", "calendar_day"], "capacity_cost_eur"
    earned = (rows.groupby(keys)["profit_eur"].sum() * study.period_days / power_mw).rename(column)
    # It is stored once for each day and replication, so it gets its interval as capacity does.
    days = study.table("days", [name]).drop(columns=column).join(earned, keys)
    return {"power_mw": power_mw, **Draws(days).mean(column).columns("profit_eur")}


def _tiles(study: ReserveStudy, first: Row, last: Row, added: Row | None) -> list[Tile]:
    limits = ", ".join(filter(None, (study.limits(), "before fees, upkeep and capital")))
    label = f"A MW's year, of the added {_mw(added)}" if added else f"A MW's year, at {_mw(first)}"
    shown = [tile(label, added or first, "profit_eur", IN_KEUR, limits)]
    if added:
        shown.append(tile(f"Of all {_mw(first)}", first, "profit_eur", IN_KEUR))
    totals = by_behaviour(study, first["scenario"], "battery_profit_eur")
    shown += range_tiles(totals / first["power_mw"], IN_KEUR)
    if last["power_mw"] > first["power_mw"]:
        shown.append(tile(f"A MW's year, at {_mw(last)}", last, "profit_eur", IN_KEUR))
    return [*shown, Tile("Full cycles a year", number(first["cycles"], 0), "", f"at {_mw(first)}")]


def _finding(study: ReserveStudy, first: Row, last: Row, added: Row | None) -> Point:
    def earn(fleet: Row) -> str:
        return f"earn {figure_text(fleet, 'profit_eur', IN_KEUR)} per MW and year, after wear."

    whole = f"{_mw(first)} of batteries {earn(first)}"
    text = [f"The added {_mw(added)} {earn(added)}", f"All {whole}"] if added else [whole]
    return point(*text, *_sentences(study, first, last), "The table is per MW and year.")


def _sentences(study: ReserveStudy, first: Row, last: Row) -> Iterator[str]:
    alone = estimate(first["arbitrage_alone_eur"], unit=IN_KEUR)
    yield f"Day-ahead trading alone would earn {alone}."
    if last["power_mw"] > first["power_mw"]:
        change = ""
        if first["profit_eur"] > 0:
            fall = 1 - last["profit_eur"] / first["profit_eur"]
            change = f", or {percentage(abs(fall))} {'less' if fall > 0 else 'more'}"
        yield f"At {_mw(last)}, a MW earns {figure_text(last, 'profit_eur', IN_KEUR)}{change}."
    for side in DIRECTIONS:
        column = f"reserve_{side}_mw_mean"
        before_mw, after_mw = study.row[column], study.rows[last["scenario"]][column]
        if after_mw > (1 + MORE_RESERVE) * before_mw:
            yield (
                f"There the operator buys {after_mw - before_mw:,.0f} MW more {side}ward. A "
                "store without trip_mw counts whole as one failure."
            )
    if (study.table("batteries", [last["scenario"]])["wear_eur_mwh"] == 0).any():
        yield "Some batteries have no wear_eur_mwh, and so cycle for free."


def _mw(fleet: Row) -> str:
    return f"{fleet['power_mw']:,.6g} MW"


def _money(rows: pd.DataFrame, names: dict[str, str]) -> pd.DataFrame:
    table = figure_table(rows, names, [(*figure, IN_KEUR) for figure in _FIGURES.items()])
    return table.assign(Cycles=[round(cycles) for cycles in rows["cycles"]])


def _each(study: ReserveStudy, batteries: pd.DataFrame) -> View:
    sizes = batteries.groupby("name").first()
    years = study.yearly_sums(batteries, ["name"], [*AMOUNTS, "given_mwh"]).set_index("name")
    rows = years.div(sizes["power_mw"], axis=0).assign(
        cycles=years["given_mwh"] / sizes["full_mwh"], **sizes[["zone", "power_mw", "energy_mwh"]]
    )
    names = {"name": "Battery", "zone": "Zone", "power_mw": "MW", "energy_mwh": "MWh"}
    return View("Per MW and year.", _money(rows.reset_index(), names))
