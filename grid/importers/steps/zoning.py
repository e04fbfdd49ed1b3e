"""Make the zones of the network, the plants and the series agree."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from ....core.faults import InputError, some
from ..partial_case import ImportOptions, Log, PartialCase
from ..zones import WHOLE, country_of, outermost, related, wanted_zones, within
from .nesting import add_up, join_twins, nest, warn_of_parts

RESULTS = ("reserves", "merit_orders")
"""The tables of real results, which are by zone."""


def system_zones(piece: PartialCase) -> list[str]:
    """The zones of the network's working buses, or else those of the units."""
    if piece.net is not None:
        return sorted(set(piece.net.bus["zone"][piece.net.bus["in_service"]]))
    return sorted({zone for table in piece.units().values() for zone in table["zone"]})


def _by_zone(piece: PartialCase) -> dict[str, pd.DataFrame]:
    """The tables that have rows and a column of zones."""
    timed = {name: getattr(piece, name) for name in ("series", *RESULTS)}
    return piece.units() | {name: table for name, table in timed.items() if len(table)}


def all_zones(piece: PartialCase) -> list[str]:
    listed = {zone for table in _by_zone(piece).values() for zone in table["zone"].unique()}
    return sorted(listed | set(system_zones(piece)))


def apply_options(piece: PartialCase, options: ImportOptions, log: Log) -> PartialCase:
    """--zone and --merge-zones, on what one source holds."""
    zones = all_zones(piece)
    kept = wanted_zones(zones, options.zones)
    piece = keep_zones(piece, kept, "Zones that --zone does not name", log)
    one_name = options.zones[0] if len(options.zones) == 1 else None
    if options.merge_zones:
        countries = {country_of(zone) for zone in kept if zone}
        name = one_name or (countries.pop() if len(countries) == 1 else "") or WHOLE
        return rename_zones(piece, dict.fromkeys(kept, name), log)
    if one_name and len(zones) == 1 and zones != [one_name]:
        other = country_of(zones[0]) and country_of(one_name) and not related(zones[0], one_name)
        larger = country_of(zones[0]) == country_of(one_name) and within(one_name, zones[0])
        if other or (larger and len(piece.plants) and zones[0] != WHOLE):
            log.warnings.append(
                f"a source is of {zones[0]}, but counts for {one_name}, as --zone asks"
            )
        elif zones[0]:
            log.assumed.append(f"Zone {zones[0]} is named {one_name}, as --zone asks.")
        if within(one_name, zones[0]) and len(piece.series):
            warn_of_parts(zones[0], [one_name], piece.series, log, split=True)
        return rename_zones(piece, {zones[0]: one_name}, log)
    return piece


def rename_zones(
    piece: PartialCase, names: Mapping[str, str], log: Log | None = None
) -> PartialCase:
    """Zones that get one name are added up."""
    if all(old == new for old, new in names.items()):
        return piece

    def renamed(zones: pd.Series) -> pd.Series:
        return zones.map(names).fillna(zones)

    tables = {name: rows.assign(zone=renamed(rows["zone"])) for name, rows in piece.units().items()}
    for name in RESULTS:
        if len(rows := getattr(piece, name)):  # `area` keeps them apart until they are added up
            tables[name] = rows.assign(
                area=rows.get("area", rows["zone"]), zone=renamed(rows["zone"])
            )
    piece = replace(piece, **tables)
    if piece.net is not None:
        piece.net.bus["zone"] = renamed(piece.net.bus["zone"])
    if len(piece.links):
        ends = {end: renamed(piece.links[end]) for end in ("from_zone", "to_zone")}
        piece.links = piece.links.assign(**ends)
    if len(piece.snapshot):
        piece.snapshot = piece.snapshot.rename(index=names).groupby(level=0).sum()
    if len(piece.series):
        piece.series = add_up(piece.series, names, log or Log())
    return piece


def keep_zones(piece: PartialCase, zones: list[str], why: str, log: Log) -> PartialCase:
    if not (gone := [zone for zone in all_zones(piece) if zone not in zones]):
        return piece
    log.leave_out(gone, f"{why}, with all that is in them")
    tables = _by_zone(piece)
    piece = replace(piece, **{name: t[t["zone"].isin(zones)] for name, t in tables.items()})
    piece.snapshot = piece.snapshot[piece.snapshot.index.isin(zones)]
    if len(piece.links):
        piece.links = piece.links[piece.links[["from_zone", "to_zone"]].isin(zones).all(axis=1)]
    if piece.net is not None:
        piece.net.bus["in_service"] &= piece.net.bus["zone"].isin(zones)
        log.assumed.append("Nothing is traded with the zones that are left out.")
    return piece


def name_the_unnamed(piece: PartialCase) -> PartialCase:
    """A source with no zones takes the one zone that the rest names."""
    zones = all_zones(piece)
    if "" not in zones:
        return piece
    named = [zone for zone in system_zones(piece) if zone] or outermost(zones[1:])
    return rename_zones(piece, {"": named[0] if len(named) == 1 else WHOLE})


def fit_series(piece: PartialCase, log: Log) -> PartialCase:
    """Bring the series to the system's zones, by adding up or splitting. Other zones stay."""
    if piece.series.empty:
        return piece
    zones, given = system_zones(piece), sorted(piece.series["zone"].unique())
    if not zones:
        return replace(piece, series=join_twins(piece.series, log))
    nested = any(related(old, new) for old in given for new in zones)
    if not nested and (len(given) > 1 or (country_of(given[0]) and any(map(country_of, zones)))):
        raise InputError(
            f"the series is for {some(given)}, but the plants or the network are in {some(zones)}. "
            "If they are the same place, name it with --zone, or add --merge-zones"
        )
    inside = within if nested else lambda inner, outer: inner in zones and outer in given
    return replace(piece, series=nest(piece.series, zones, log, piece, inside))
