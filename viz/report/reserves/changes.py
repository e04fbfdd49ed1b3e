"""What a change does: who pays for it, who gains, and why."""

from collections.abc import Iterator

from ....batch.statistics.wording import number, scaled_unit
from ..balancing.behaviours import sign_text
from ..balancing.scenarios import price_moves
from ..page import Page, Point, Tile, View, point
from ..phrases import Row, counted, listed
from ..ranking import add_ranking, change_table, gains_text
from ..study import CASE, IN_A_MENU, TOTAL
from . import bill
from .study import ReserveStudy, change_tile

TOLD, TABLED = 3, 6
"""So many changes get their verdict on the first page, and so many a row there."""
PARTIES_ANSWER = 0.1
"""From this change in what imbalances cost them, the parties' answer would matter."""
SLIGHT = 0.05
"""A verdict leaves out what moves by less than this share of the largest move."""
_USERS, _PARTIES = "tariff_cost_eur_mean", "parties_cost_eur_mean"
_SELLERS, _REAL = "reserve_profit_eur_mean", "resource_cost_eur_mean"
_CAPACITY, _ENERGY = "capacity_cost_eur_mean", "cost_eur_mean"
_WHO = {
    TOTAL: "Whole cost",
    _USERS: "Grid users pay",
    _PARTIES: "Parties pay",
    _SELLERS: "Sellers gain",
    _REAL: "Real cost",
}
_SIDES = {
    _USERS: ("grid users", "The grid users' bill"),
    _PARTIES: ("parties with imbalances", "What imbalances cost the parties"),
    _SELLERS: ("sellers", "The sellers' profit"),
}
_EXTREMES = (
    ("Cheapest in all", min, TOTAL),
    ("Dearest in all", max, TOTAL),
    ("Best for grid users", min, _USERS),
)
_SIDE_EFFECTS = (
    *(_REAL, "fuel_cost_eur_mean", "schedule_cost_eur_mean"),
    *("total_co2_t_mean", "unserved_mwh_mean"),
)


def is_rule(study: ReserveStudy, name: str) -> bool:
    groups = {key.partition(".")[0] for key in study.differences(name)}
    return CASE not in groups and bool(groups & {"reserves", "market", "imbalance_price", "preset"})


def _tiles(study: ReserveStudy, names: list[str]) -> list[Tile]:
    """Of one change, what it does to each side. Of several, those at the ends."""
    if len(names) == 1:
        changes, limits = study.changes[names[0]], study.limits(names[0])
        titles = {TOTAL: "A year's whole cost"} | {f: words for f, (_, words) in _SIDES.items()}
        return [
            change_tile(words, changes[f], _from_to(changes[f]), limits * (f == TOTAL))
            for f, words in titles.items()
        ]
    shown = []
    for words, pick, figure in _EXTREMES:
        name = pick(names, key=lambda each: study.changes[each][figure]["difference"])
        limit = study.shortage(name) * (figure == TOTAL)
        change = study.changes[name][figure]
        if pick(0, change["difference"]):  # or else the base itself is at that end
            shown.append(change_tile(f"{words}: ‘{study.label(name)}’", change, "a year", limit))
    return shown and [*shown, *bill.tiles(study)[:2]]


def add_answer(question: str, page: Page, study: ReserveStudy, names: list[str]) -> None:
    if not names:
        return
    tiles = _tiles(study, names)
    names = sorted(names, key=lambda name: -_largest_move(study.changes[name]))
    points = [_verdict(study, name) for name in names[:TOLD]]
    if len(names) > TOLD:
        more = counted(len(names) - TOLD, "smaller change")
        points.append(Point(f"For {more},", "the section Ranking has the verdict."))
    page.answer(question, [*points, change_table(study, names[:TABLED], _WHO)], tiles)


def _largest_move(changes: dict[str, Row]) -> float:
    return max(abs(changes[figure]["difference"]) for figure in _WHO)


def _slight(changes: dict[str, Row], figure: str) -> bool:
    return abs(changes[figure]["difference"]) <= SLIGHT * _largest_move(changes)


def _moves(changes: dict[str, Row], figure: str) -> bool:
    """Beyond the noise, and enough to matter."""
    return not _slight(changes, figure) and not changes[figure]["within_noise"]


def _from_to(change: Row) -> str:
    divisor, unit = scaled_unit(change["a_value"], change["unit"])
    before, after = (number(change[side] / divisor) for side in ("a_value", "b_value"))
    return f"from {before} to {after} {unit}"


def _goes(subject: str, change: Row) -> str:
    return f"{subject} {'rises' if change['difference'] > 0 else 'falls'} {_from_to(change)}"


def _verdict(study: ReserveStudy, name: str) -> Point:
    changes, label = study.changes[name], study.label(name)
    does = f"The change: {study.does(name)}." if study.rows[name]["what_if"] else ""
    if not _largest_move(changes):
        return Point(f"‘{label}’ changes nobody's money.", does)
    sides: dict[bool, list[str]] = {True: [], False: []}
    moved = [figure for figure in _SIDES if _moves(changes, figure)]
    for figure in moved:
        sides[(changes[figure]["difference"] > 0) == (figure == _SELLERS)].append(_SIDES[figure][0])
    gain = f"{listed(sides[True])} gain" if sides[True] else "nobody clearly gains"
    pay = f"{listed(sides[False])} pay" if sides[False] else "nobody clearly pays"
    text = [f"{_goes(_SIDES[figure][1], changes[figure])} a year." for figure in moved]
    text += [*_why(study, name), *gains_text(study, name), *_limits(study, name)]
    return point(f"With ‘{label}’, {gain}, and {pay}.", does, *text)


def _why(study: ReserveStudy, name: str) -> Iterator[str]:
    """Which parts of the bill move, and through which prices and volumes."""
    changes, rows = study.changes[name], [study.rows[study.rows[name]["base"]], study.rows[name]]
    causes = []
    if _moves(changes, _CAPACITY):
        mw = [row["reserve_up_mw_mean"] + row["reserve_down_mw_mean"] for row in rows]
        volume = f"{mw[1]:,.0f} MW in place of {mw[0]:,.0f}"
        volume = "about the same MW" if abs(mw[1] - mw[0]) < 0.02 * mw[0] else volume
        causes.append(_goes("pay for capacity", changes[_CAPACITY]) + f", for {volume}")
    if _moves(changes, _ENERGY):
        pay, moves = _goes("pay for energy", changes[_ENERGY]), price_moves(study, name)
        causes.append(f"{pay}, as {moves}" if moves else pay)
    if causes:
        yield f"Why: {'; '.join(causes)}."
    elif _moves(changes, _PARTIES) and _slight(changes, _CAPACITY) and _slight(changes, _ENERGY):
        yield "Why: the operator pays its sellers much the same, and charges imbalances otherwise."
    if _moves(changes, _REAL):
        yield f"{_goes('The real cost of fuel, wear and trades given up', changes[_REAL])}."
    elif not changes[_REAL]["within_noise"] or not changes[_REAL]["difference"]:
        yield "The real cost hardly moves, so money mostly changes hands."


def _limits(study: ReserveStudy, name: str) -> Iterator[str]:
    changes = study.changes[name]
    if shortage := study.shortage(name):
        yield f"There, {shortage}."
    yield sign_text(study, name)
    answers = "imbalance.penalty_ratio" in study.differences(name)
    much = _moves(changes, _PARTIES) and abs(changes[_PARTIES]["relative"]) > PARTIES_ANSWER
    if much and not answers:
        yield "Parties are taken to keep their imbalances, whatever these then cost."


def add_section(page: Page, study: ReserveStudy) -> None:
    if not (names := study.what_ifs):
        return
    intro = (
        "Each what-if less its base, for a year. What grid users and parties pay more, sellers "
        "gain or spend."
    )
    section = add_ranking(page, study, _WHO, intro)
    verdicts = [" ".join(_verdict(study, name)) for name in names[: 2 * IN_A_MENU]]
    section.add("Verdicts", View("", verdicts), wide=True)
    sentence = (
        "The real cost is the sellers' fuel, wear and trades given up. The last of these stand for "
        "the running cost of the schedule, so do not add the two."
    )
    table = change_table(study, names, {each: study.labels[each].text for each in _SIDE_EFFECTS})
    section.add("Fuel and emissions", View(sentence, table), wide=True)
