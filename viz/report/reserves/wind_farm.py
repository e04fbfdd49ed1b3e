"""What does imbalance cost my wind farm, per MWh?"""

from collections.abc import Iterator

import pandas as pd

from ....batch.statistics.wording import (
    IN_KEUR,
    estimate,
    figure_text,
    number,
    percentage,
    span_text,
)
from ....batch.studies.balancing.wind_farm import HISTORY, PAID, SIMULATED
from ....model.reserves.accounts.wind_farm import SETTLEMENTS
from ...charts.marks import bars
from ..balancing.behaviours import by_behaviour, range_tiles
from ..page import Page, Point, Tile, View, point, tile
from ..phrases import Row
from .study import ReserveStudy

UNIT, TOLD = "EUR/MWh", 3
_BASES = {HISTORY: "At the real prices", SIMULATED: "Simulated"}
_SOURCES = {
    "file": "in your file",
    "history": "against the case's history",
    "setting": "as you set it",
}
_METHOD = (
    "The cost is what the farm's errors lose against the day-ahead price, over its output. At one "
    "price, an error that helps the system gains; at two, it never does. The farm is taken to be "
    "too small to move a price, and to sell its forecast with no later trades. The intervals cover "
    "the simulated draws and the days in your file, but not other seasons."
)


def add_answer(page: Page, study: ReserveStudy) -> None:
    history, simulated = (_figures(study, basis, study.focus) for basis in (HISTORY, SIMULATED))
    if not simulated:
        return
    leading = history if "single_cost" in history else simulated
    points = [
        Point(f"With ‘{study.label(name)}’:", _cost(_figures(study, SIMULATED, name)))
        for name in study.what_ifs[:TOLD]
    ]
    if paid := history.get(PAID):
        text = (
            f"Error times real price comes to {estimate(paid['total_eur'], unit=IN_KEUR)} over "
            f"{paid['hours']:,.0f} h, or {estimate(paid['eur_mwh'], unit=UNIT)} of output. That "
            "includes the worth of the energy itself."
        )
        unknown = "Without day-ahead prices, the real cost is unknown."
        points.append(Point(_cost(history) if leading is history else unknown, text))
    points += [point(_cost(simulated), *_sentences(study, simulated)), _better(leading)]
    page.answer("What does imbalance cost my wind farm?", points, _tiles(study, leading, simulated))
    _add_section(page, study)


def _figures(study: ReserveStudy, basis: str, name: str) -> dict[str, Row]:
    rows = study.table("wind_farm", [name]).to_dict("records")
    return {row["figure"]: row for row in rows if row["basis"] == basis}


def _by_behaviour(study: ReserveStudy, cost: Row) -> pd.Series:
    """A simulated figure, in EUR/MWh."""
    totals = by_behaviour(study, study.focus, f"wind_farm_{cost['figure']}_eur")
    return totals / cost["yearly_output_mwh"]


def _tiles(study: ReserveStudy, leading: dict[str, Row], simulated: dict[str, Row]) -> list[Tile]:
    single, limits = simulated["single_cost"], "at the real prices"
    if leading is simulated:
        guessed = "likely too high" * (single["correlation_source"] not in _SOURCES)
        limits = ", ".join(filter(None, (study.limits(), guessed)))
    shown = [
        tile("At a single price", leading["single_cost"], "eur_mwh", UNIT, limits),
        tile("At dual prices", leading["dual_cost"], "eur_mwh", UNIT),
    ]
    if study.what_ifs:
        own = _figures(study, SIMULATED, name := study.what_ifs[0])["single_cost"]
        note = f"simulated, at a single price · base: {number(single['eur_mwh'])}"
        shown.insert(0, tile(f"Cost with ‘{study.label(name)}’", own, "eur_mwh", UNIT, note))
    elif leading is simulated:
        shown += range_tiles(_by_behaviour(study, single), UNIT, "single price")
    saving = leading["single_saving"]
    return [*shown, tile("A better forecast saves", saving, "eur_mwh", UNIT, "single price")]


def _per_mwh(figures: dict[str, Row], what: str) -> str:
    single, dual = (figure_text(figures[f"{s}_{what}"], "eur_mwh", UNIT) for s in SETTLEMENTS)
    return f"{single} of output at a single price, and {dual} at dual prices"


def _per_year(figures: dict[str, Row], what: str) -> str:
    rows = (figures[f"{settlement}_{what}"] for settlement in SETTLEMENTS)
    return " and ".join(estimate(r["eur_mwh"] * r["yearly_output_mwh"], unit=IN_KEUR) for r in rows)


def _cost(figures: dict[str, Row]) -> str:
    basis = _BASES[figures["single_cost"]["basis"]]
    return f"{basis}, imbalance costs {_per_mwh(figures, 'cost')}."


def _sentences(study: ReserveStudy, simulated: dict[str, Row]) -> Iterator[str]:
    cost = simulated["single_cost"]
    output = estimate(cost["yearly_output_mwh"], unit="MWh")
    yield f"On a year's {output}, that is {_per_year(simulated, 'cost')}."
    single, dual = (_by_behaviour(study, simulated[f"{each}_cost"]) for each in SETTLEMENTS)
    if len(single):
        spans = " and ".join(" ".join(span_text(each, UNIT)) for each in (single, dual))
        yield f"By how sellers bid, it is roughly {spans}."
    kept = number(cost["simulated_correlation"], 2)
    if source := _SOURCES.get(cost["correlation_source"]):
        yield (
            f"The farm's errors have a correlation of {number(cost['correlation'], 2)} with the "
            f"zone's imbalance {source}. Matched by rank to each simulated day, they have {kept}."
        )
    else:
        yield (
            "Nothing tells how the farm's errors go with the zone's imbalance, so they follow "
            f"those of all its wind, rank by rank. That gives a correlation of {kept}, likely too "
            "high. Add the zone's imbalance_mw to your file."
        )


def _better(figures: dict[str, Row]) -> Point:
    saving = figures["single_saving"]
    own, better = saving["error_share"], saving["better_error_share"]
    which = f"A forecast with {percentage(1 - better / own)} smaller errors"
    if saving["better_from_file"]:
        which = "The file's better forecast"
    return Point(
        f"{which} saves {_per_mwh(figures, 'saving')}.",
        f"That is {_per_year(figures, 'saving')} a year. It misses by {percentage(better)} of the "
        f"output, where yours misses by {percentage(own)}.",
    )


def _add_section(page: Page, study: ReserveStudy) -> None:
    rows = study.table("wind_farm", study.menu)
    simulated = rows["basis"] == SIMULATED
    named = rows["scenario"] if len(study.menu) > 1 else _BASES[SIMULATED]
    rows = rows.assign(
        prices=rows["basis"].map(_BASES).mask(simulated, named),
        pricing=rows["figure"].str.partition("_")[0].str.capitalize(),
    )[simulated | (rows["scenario"] == study.focus)]
    section = page.section("Your wind farm", _METHOD)
    for what, title in (("cost", "What imbalance costs"), ("saving", "A better forecast saves")):
        part = rows[rows["figure"].str.endswith(what)]
        chart = bars(part, "prices", "eur_mwh", "Per MWh of output", UNIT, "pricing")
        section.add(title, View("", chart))
