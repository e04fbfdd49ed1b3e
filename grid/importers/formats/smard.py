"""Exports of SMARD.de in German or English: consumption, generation and day-ahead prices."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

from ....core.faults import InputError
from ....core.tables import MISSING, Table, read_table
from ..files import has_header
from ..partial_case import FileContent, Format, ImportOptions, Log
from ..readings import (
    Reading,
    everywhere,
    generation_reading,
    power_reading,
    read_signals,
    source_of,
    tell_of_unread,
)
from ..timeline import DAY_AHEAD_PRICE, JOINT_ACTUAL
from ..zones import country_of, zone_name

_TIMES = ("Datum von", "Start date", "Datum", "Date")
_CLOCKS = ("Anfang", "Start", "Uhrzeit", "Time of day")
_ONLY_A_TOTAL = "(uhrzeit|time_of_day)_(gesamt|total)_[kmg]wh$"
"""Until 2022, an export of consumption had this one column."""
_ONLY_REALISED = "pumpspeicher|pumped_storage|biomass|braunkohle|lignite"
_ONLY_FORECAST = "photovoltaik_und_wind|photovoltaics_and_wind"


def _recognises(path: Path, opening: str) -> bool:
    quantity = "netzlast|grid_load|photovoltaik|photovoltaics|wind_onshore|wind_offshore"
    prices = "(deutschland_luxemburg|germany_luxembourg)_mwh"
    return has_header(opening, "datum|date", f"{quantity}|{prices}|{_ONLY_A_TOTAL}", "[kmg]wh")


def _read(path: Path, options: ImportOptions, log: Log) -> FileContent:
    table = read_table(path, _TIMES, missing=MISSING)
    column = next((name for name in _TIMES if table.has(name)), _TIMES[0])
    german = column.startswith("Datum")
    if not any(re.search(r"\d[.,](\d\d?|\d{4,})$", cell) for cell in _sample(table)):
        # Whole numbers like 39.523 cannot show their mark, but the language fixes it.
        table = read_table(path, _TIMES, missing=MISSING, decimal="," if german else ".")
    if "intraday" in path.stem.lower():
        cause = "it is an intraday forecast, but a case holds day-ahead ones; export those instead"
        log.left_out.append(f"{path.name}: {cause}.")
        return [], None
    powers = [h for h in table.headers if h and (table.unit(h) or "").endswith("wh")]
    readings = [
        Reading(header, DAY_AHEAD_PRICE, "", everywhere(table, zone))
        for header in powers
        if table.unit(header) == "eur_mwh" and country_of(zone := zone_name(header.split("[")[0]))
    ]
    if any(table.unit(header) != "eur_mwh" for header in powers):
        readings += _power(table, path, log)
        log.assumed.append("SMARD's files do not name their region: it is called DE (see --zone).")
    tell_of_unread(table, readings, log)
    clock = next((name for name in _CLOCKS if table.has(name)), None)
    times = table.times(column, "Europe/Berlin", clock=clock, allow_skipped=True)
    signals = read_signals(table, times, readings, options, log)
    found = {signal.column: signal for signal in signals}
    if JOINT_ACTUAL in found and "load_actual_mw" in found:
        joint = found["load_actual_mw"].values_mw - found[JOINT_ACTUAL].values_mw
        signals = [replace(s, values_mw=joint) if s is found[JOINT_ACTUAL] else s for s in signals]
    return signals, None


def _power(table: Table, path: Path, log: Log) -> list[Reading]:
    actual = _is_realised(table, path, log)
    zones = everywhere(table, "DE")
    lone_total = bool(re.search(_ONLY_A_TOTAL, "_".join(table.columns)))
    lone_total &= not re.search("(?i)erzeugung|generation", path.stem)
    # Pumped storage has one header whether it gives or takes, so a file with load too is unclear.
    words = " ".join(table.columns)
    generation = re.search("biomass", words) and not re.search("netzlast|grid_load|eur_mwh", words)
    readings = []
    for header, words in zip(table.headers, table.columns, strict=True):
        load = lone_total and words == table.columns[2]
        load |= bool(re.search("netzlast|grid_load", words) and not re.search("in[ck]l", words))
        source = ("load", "") if load else source_of(words)
        if source and not re.search(_ONLY_FORECAST, words):
            readings.append(power_reading(header, *source, actual, zones))
        if (
            actual
            and "residual" in words
            and re.search("netzlast|grid_load", " ".join(table.columns))
        ):
            readings.append(Reading(header, JOINT_ACTUAL, "", zones))
        if generation and header and table.unit(header):
            readings.append(generation_reading(header, words, zones))
    return readings


def _sample(table: Table) -> list[str]:
    headers = [header for header in table.headers if "wh" in header.lower()]
    return [cell for header in headers for cell in table.text(header)[:2000]]


def _is_realised(table: Table, path: Path, log: Log) -> bool:
    """Forecast and outcome have the same headers. Their other columns, or the name, tell."""
    words, name = " ".join(table.columns), path.stem.lower()
    if re.search(_ONLY_REALISED, words):
        return True
    if re.search(_ONLY_FORECAST, words) and not re.search("gesamt|total|day.?ahead", words + name):
        log.warnings.append(
            f"{path.name} has no total, like SMARD's intraday forecasts; is it one?"
        )
    if re.search(_ONLY_FORECAST, words) or re.search("prognos|forecast", name):
        return False
    if re.search("realisiert|actual|reali[sz]ed", name):
        return True
    if "residual" in words:
        log.assumed.append(f"{path.name} is a forecast: it lacks the column of pumped storage.")
        return False
    raise InputError("put `forecast` or `actual` in its name: its columns do not tell which", path)


SMARD = Format("SMARD export", _recognises, read_file=_read)
