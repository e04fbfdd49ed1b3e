"""Exports of ENTSO-E's Transparency Platform, in its layouts before and since 2025.

Total load (forecast and actual), generation forecasts for wind and solar, actual generation
per production type, and day-ahead prices.
"""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ....core.tables import MISSING, Table, read_table
from ....core.tables.clock import find_timezone
from ..files import has_header
from ..partial_case import FileContent, Format, ImportOptions, Log
from ..readings import (
    Reading,
    everywhere,
    generation_reading,
    power_reading,
    read_signals,
    source_of,
    stated_minutes,
    tell_of_unread,
)
from ..timeline import DAY_AHEAD_PRICE
from ..zones import zone_name

_QUANTITIES = (
    "total_load|actual_aggregated|production_type|generation_(solar|wind)|day_ahead_[kmg]w"
)


def _recognises(path: Path, opening: str) -> bool:
    return (
        has_header(opening, "mtu|time_(utc|cet|eet|wet)", _QUANTITIES)
        or has_header(opening, "mtu", "day_ahead_price")
        or has_header(opening, "actual_total_load|day_ahead_total_load_forecast")
    )


def _read(path: Path, options: ImportOptions, log: Log) -> FileContent:
    words = ("MTU", "Time", "Area", "Total Load", "Generation", "Day-ahead Price")
    table = read_table(path, words, missing=MISSING)
    if table.has("sequence"):
        later = table.text("sequence").str.contains("[2-9]").to_numpy(bool)
        if later.any() and not later.all():
            log.left_out.append(f"The later auctions of {path.name}: it is read for sequence 1.")
            table = table.where(~later)
    readings = _long_generation(table) if table.has("production type") else _columns(table)
    if not readings:
        log.left_out.append(f"{path.name}, which has no column of load, generation or prices.")
        return [], None
    tell_of_unread(table, readings, log)
    times = _times(table, column := table.header("MTU" if table.has("MTU") else "Time"))
    minutes = stated_minutes(table, times, column)
    if minutes is not None and np.median(minutes) > 60:
        raise table.fault(None, column, "its rows last over an hour; export it by hour or less")
    return read_signals(table, times, readings, options, log, minutes), None


def _times(table: Table, column: str) -> pd.DatetimeIndex:
    labels = everywhere(table, "")
    for name in ("area", "production type"):
        labels += table.text(name) if table.has(name) else ""
    stated = re.search(r"\(([^()]*)\)", column)
    clock = stated[1] if stated and find_timezone(stated[1]) else None
    times = table.times(column, clock, day_first=True, by=labels, allow_skipped=True)
    if times.tz is None:
        raise table.fault(None, column, "it must name its time zone, as in `MTU (UTC)`")
    return times


def _zones(table: Table, header: str) -> pd.Series:
    after_unit = header.rpartition("]")[2] if "]" in header else ""
    named = re.search(r"(?i)\b([a-z]{3}\|.+)", after_unit) or re.search("[-/] +(.*)", after_unit)
    if named:
        return everywhere(table, zone_name(named[1]))
    if not table.has("area"):  # older prices name it in a last header, or not at all
        last = [each for each in table.headers if re.fullmatch(r"(?i)[a-z]{3}\|.+", each)]
        return everywhere(table, zone_name(last[0]) if last else "")
    areas = table.text("area")
    if (areas == "").any():
        raise table.fault((areas == "").argmax(), "area", "the cell is empty, but needs an area")
    return areas.map({area: zone_name(area) for area in areas.unique()})


def _long_generation(table: Table) -> list[Reading]:
    header, types = table.header("generation"), table.text("production type")
    zones = _zones(table, header)
    readings = []
    for name in types.unique():
        rows = zones.where(types == name)
        readings.append(generation_reading(header, name, rows))
        if source := source_of(name):
            readings.append(power_reading(header, *source, True, rows))
    return readings


def _columns(table: Table) -> list[Reading]:
    readings = []
    for header, words in zip(table.headers, table.columns, strict=True):
        actual = "actual" in words
        if "day_ahead_price" in words:
            readings.append(Reading(header, DAY_AHEAD_PRICE, "", _zones(table, header)))
        if re.search("actual_(aggregated|consumption)", words):
            kind = re.split("_actual", words)[0]
            readings.append(generation_reading(header, kind, _zones(table, header)))
        if not (actual or "day_ahead" in words) or re.search("consumption|price", words):
            continue
        source = ("load", "") if "total_load" in words else source_of(words)
        if re.fullmatch("(day_ahead|actual)_[kmg]w", words):
            source = source_of(re.sub("(?i)wind_solar", "", Path(table.file).stem))
            if source is None:
                cause = "only the file's name can say what it holds: put solar, onshore or offshore"
                raise table.fault(None, header, f"{cause} in it")
        if source:
            readings.append(power_reading(header, *source, actual, _zones(table, header)))
    return readings


ENTSOE = Format("ENTSO-E export", _recognises, read_file=_read)
