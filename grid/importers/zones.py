"""Names of areas, and which lies within which. A case calls a country by its ISO code.

areas.csv is model-compiled. Its EIC codes are ENTSO-E's, as EnergieID/entsoe-py lists them.
"""

import csv
import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from ...core.arrays import Bools, Floats, Ints
from ...core.faults import InputError, some
from ...core.tables.units import fold

EARTH_RADIUS_KM = 6371.0
WHOLE = "system"
"""The name of a zone that no source names. Every area lies within it."""
_UNIONS = {"DE-LU": {"DE", "LU"}, "DE-AT-LU": {"DE", "AT", "LU"}, "IE(SEM)": {"IE"}}
"""Bidding zones that hold whole countries."""
_SINCE = {"IT-Calabria": 2021}


def _letters(text: str) -> str:
    return fold(text).replace("_", "")


with Path(__file__).with_name("areas.csv").open(encoding="utf-8") as _file:
    _AREAS = list(csv.DictReader(_file))
_COUNTRIES = {area["name"] for area in _AREAS if len(area["name"]) == 2}
_PARTS = [area["name"] for area in _AREAS if area["name"] not in {*_COUNTRIES, *_UNIONS}]
_NAMES = {
    _letters(spelling): area["name"]
    for area in _AREAS
    for spelling in (area["name"], area["eic"], *area["also"].split(";"))
    if len(spelling) > 2  # a bus or a zone may well be called "no" or "at"
}


@lru_cache(maxsize=4096)
def zone_name(text: str) -> str:
    """ "BZN|EE", "Estonia" and "Estonia (EE)" are all "EE". An unknown name stays as it is."""
    narrow = unicodedata.normalize("NFKC", text)  # a code may be typed in full-width letters
    text = (narrow if narrow.isascii() else text).strip()
    if coded := re.fullmatch(r"(?i)[a-z]{3}\|(.+)", text):
        text = coded[1].upper() if re.fullmatch(r"(?i)[a-z]{2}\d?", coded[1]) else coded[1]
    if found := re.fullmatch(r"(.+) \(([A-Za-z]{2})\)", text):
        code = found[2].replace("UK", "GB")
        return code if code.isupper() else _NAMES.get(_letters(found[1]), text)
    return _NAMES.get(_letters(text), text)


def zone_names(cells: pd.Series) -> pd.Series:
    """`zone_name` of each. Letter case does not tell zones apart: the commonest spelling holds."""
    names, usual = {cell: zone_name(cell) for cell in cells.value_counts().index}, dict[str, str]()
    return cells.map({cell: usual.setdefault(n.casefold(), n) for cell, n in names.items()})


def market_clock(zones: Iterable[str]) -> str | None:
    """The time zone of the country that most of these zones lie in, if any is known."""
    clocks = {area["name"]: area["timezone"] for area in _AREAS}
    known = [clocks[country_of(zone)] for zone in sorted(zones) if country_of(zone)]
    return max(known, key=known.count, default=None)


def country_of(zone: str) -> str:
    """The code of the country that a zone such as "SE3" or "DE(Amprion)" lies in, or ""."""
    found = re.match(r"([A-Z]{2})($|[-_ (\d])", zone_name(zone))
    return found[1] if found and found[1] in _COUNTRIES else ""


def same_zone(first: str, second: str) -> bool:
    return zone_name(first).casefold() == zone_name(second).casefold()


def _whole_countries(zone: str) -> set[str]:
    name = zone_name(zone).upper()
    return _UNIONS.get(name, {name} & _COUNTRIES)


def within(inner: str, outer: str) -> bool:
    """Whether `inner` is a part of `outer`, and not all of it."""
    if same_zone(inner, outer):
        return False
    countries = _whole_countries(inner) or {country_of(inner)}
    inside = countries <= _whole_countries(outer) and zone_name(inner) != "IE(SEM)"
    return inside or outer == WHOLE


def related(first: str, second: str) -> bool:
    """Whether they are the same, or one lies within the other."""
    return same_zone(first, second) or within(first, second) or within(second, first)


def outermost(zones: Iterable[str]) -> list[str]:
    """Those that lie within no other, each area once."""
    distinct = {zone_name(zone).casefold(): zone for zone in sorted(zones, reverse=True)}.values()
    return sorted(zone for zone in distinct if not any(within(zone, other) for other in distinct))


def missing_parts(whole: str, parts: Sequence[str], year: int) -> list[str]:
    """The known areas of `whole` that `parts` leave uncovered in that year."""
    missing = []
    for country in sorted(_whole_countries(whole)):
        areas = [a for a in _PARTS if country_of(a) == country and _SINCE.get(a, 0) <= year]
        bare = [
            area
            for area in areas or [country]
            if not any(same_zone(area, part) or within(area, part) for part in parts)
        ]
        if not any(within(part, country) for part in parts):
            missing += [country] if bare else []
        else:
            missing += bare if areas else [f"the rest of {country}"]
    return missing


def _asked_for(zone: str, asked: Sequence[str]) -> bool:
    return any(
        same_zone(zone, name) or (within(zone, name) and name != WHOLE) or within(name, zone)
        for name in asked
    )


def is_wanted(zones: pd.Series, asked: Sequence[str]) -> Bools:
    """For each of one file's zones, whether --zone may keep it. If it names none, all may stay."""
    kept = zones.isin([zone for zone in zones.unique() if _asked_for(zone, asked)]).to_numpy()
    return kept if kept.any() else ~kept


def wanted_zones(zones: Iterable[str], asked: Sequence[str]) -> list[str]:
    """Those of a source's zones that --zone keeps: the named ones, and those within or around."""
    zones = sorted(set(zones))
    if not asked or len(set(zones) - {""}) <= 1:
        return zones
    kept = [zone for zone in zones if _asked_for(zone, asked)]
    if not kept:
        raise InputError(f"--zone {', '.join(asked)} is not among the zones {some(zones, 30)}")
    return [""] * ("" in zones) + [zone for zone in kept if zone]


def _points(places: pd.DataFrame) -> Floats:
    lat, lon = (np.radians(places[column].to_numpy(dtype=float)) for column in ("lat", "lon"))
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def _arc_km(chord: Floats) -> Floats:
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2, 1.0))


def distance_km(first: pd.DataFrame, second: pd.DataFrame) -> Floats:
    """Row by row, between tables with lat and lon."""
    return _arc_km(np.linalg.norm(_points(first) - _points(second), axis=1))


def nearest_place(places: pd.DataFrame, candidates: pd.DataFrame) -> tuple[Ints, Floats]:
    """For each place, the position of the nearest candidate and the distance in km."""
    from scipy.spatial import KDTree

    chord, position = KDTree(_points(candidates)).query(_points(places))
    return position, _arc_km(chord)
