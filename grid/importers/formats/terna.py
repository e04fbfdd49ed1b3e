"""Exports of Terna's download centre: total load with its forecast, and generation by source."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ....core.tables import MISSING, Table, read_table
from ..files import has_header
from ..partial_case import FileContent, Format, ImportedSignal, ImportOptions, Log
from ..readings import (
    Reading,
    everywhere,
    generation_reading,
    power_reading,
    read_signals,
    source_of,
)
from ..timeline import HOUR, MINUTE

_CLOCK = "Europe/Rome"
_COUNTRY = "IT"
_MOST_GW = 100
"""More than Italy has ever generated."""
_SOURCE_COLUMNS = ("primary source", "energy source")


def _recognises(path: Path, opening: str) -> bool:
    quantity = "total_load_[kmg]w|forecast_total_load|primary_source|energy_source"
    return has_header(opening, "date", quantity)


def _read(path: Path, options: ImportOptions, log: Log) -> FileContent:
    table = read_table(path, ("Date", "Total Load", *_SOURCE_COLUMNS), missing=MISSING)
    if "data limited to" in table.title.lower():
        log.left_out.append(f"{path.name} says that Terna's portal cut it short: check its end.")
    zones = everywhere(table, _COUNTRY)
    if table.has("bidding zone"):
        names = table.text("bidding zone")
        zones = zones.where(names.str.lower().isin(["italy", "italia"]), f"{_COUNTRY}-" + names)
    column = next((name for name in _SOURCE_COLUMNS if table.has(name)), None)
    if column is None:
        labels = zones
        readings = [
            power_reading(table.header(name), "load", "", name == "total load", zones)
            for name in ("total load", "forecast total load")
            if table.has(name)
        ]
    else:
        labels, readings = (
            zones + table.text(column),
            _generation(table, table.text(column), zones, log),
        )
    if not readings:
        log.left_out.append(f"{path.name}, which has no load, wind or solar.")
        return [], None
    times = table.times("date", _CLOCK, day_first=True, by=labels, allow_skipped=True)
    signals = read_signals(table, _unfold_autumn(times, labels, path, log), readings, options, log)
    return _without_double_count(signals, log), None


def _generation(table: Table, sources: pd.Series, zones: pd.Series, log: Log) -> list[Reading]:
    readings = []
    for header in (header for header in table.headers if re.search("(?i)generation", header)):
        mine, actual = [], "forecast" not in header.lower()
        for name in sources.unique():
            rows = zones.where(sources == name)
            if source := source_of(name):
                mine.append(power_reading(header, *source, actual, rows))
            if actual and table.has("primary source"):  # the export of all generation
                mine.append(generation_reading(header, name, rows))
        if table.unit(header) is None:
            if (abs(table.numbers(header, blank=0.0)) > _MOST_GW).any():
                raise table.fault(None, header, "these are no GW; add the unit, such as [MW]")
            log.assumed.append(f"{Path(table.file).name} states no unit. Terna's is GW.")
            mine = [reading._replace(unit="GW") for reading in mine]
        readings += mine
    return readings


def _unfold_autumn(
    times: pd.DatetimeIndex, labels: pd.Series, path: Path, log: Log
) -> pd.DatetimeIndex:
    """Terna stamps the second 02:00 to 02:45 of autumn as 02:46:01, 02:47:01 and so on."""
    moments = pd.Series(times.tz_convert("UTC"))
    repeated = (times + HOUR).hour == times.hour
    odd = moments[repeated & ((times.minute % 5 != 0) | (times.second != 0))]
    if odd.empty:
        return times
    hours = odd.dt.floor("h")
    turn = odd.groupby([hours, labels[odd.index]]).rank(method="dense") - 1
    moments[odd.index] = hours + HOUR + turn * 15 * MINUTE
    log.assumed.append(
        f"{path.name}: {len(odd)} rows stamped like {times[odd.index[0]]:%H:%M:%S} are the "
        "quarter-hours of the hour that autumn repeats."
    )
    return pd.DatetimeIndex(moments).tz_convert(_CLOCK)


def _without_double_count(signals: list[ImportedSignal], log: Log) -> list[ImportedSignal]:
    """Of the country and its bidding zones, the zones if they add up to it, or else the country."""
    whole = [signal for signal in signals if signal.zone == _COUNTRY]
    parts = [signal for signal in signals if signal.zone != _COUNTRY]
    if not whole or not parts:
        return signals
    totals = [sum(signal.values_mw.sum() for signal in group) for group in (parts, whole)]
    if np.isclose(totals[0], totals[1], rtol=0.02):
        log.left_out.append("Terna's rows for all Italy, which are the sum of its bidding zones.")
        return parts
    log.left_out.append("Terna's rows by bidding zone, which do not add up to those for all Italy.")
    return whole


TERNA = Format("Terna export", _recognises, read_file=_read)
