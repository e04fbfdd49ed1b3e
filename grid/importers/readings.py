"""What the readers of operators' exports and of mapped tables share."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from ...core.arrays import Bools, Floats
from ...core.faults import InputError
from ...core.tables import Table
from ...core.tables.dates import parse_times
from ...core.tables.headers import parse_header
from ...core.tables.numbers import CellError
from ...core.tables.units import as_euros, currency_in, factor, fold, parse_unit
from ..case.columns import COLUMNS
from .cells import OddCells
from .currency import per_euro
from .partial_case import ImportedSignal, ImportOptions, Log
from .timeline import GENERATION, HOUR, MINUTE
from .zones import is_wanted

_SOURCES = {
    "offshore": ("wind", "offshore"),
    "onshore": ("wind", "onshore"),
    "wind": ("wind", "onshore"),
    "eolico": ("wind", "onshore"),
    "solar": ("solar", ""),
    "photovolta": ("solar", ""),
    "fotovoltaic": ("solar", ""),
}
ODD_SHARE = 0.01
"""Up to this share of a series' rows may contradict the rest. They are left out and told of."""


class Reading(NamedTuple):
    """Where a table holds one quantity."""

    header: str | None
    column: str
    """The column of the case that it fills."""
    part: str
    zones: pd.Series
    """[row]: its zone, or NaN in rows that hold something else."""
    unit: str | None = None
    """It outranks the header's."""
    factor: float = 1.0
    blank: float | None = None
    value: float | str | None = None
    """What every row has, if there is no header."""
    unit_needed: bool = True
    spare: bool = False


def source_of(words: str) -> tuple[str, str] | None:
    """The kind and part that a header or a cell names, if it is wind or solar."""
    return next((found for word, found in _SOURCES.items() if word in words.lower()), None)


def power_reading(header: str, kind: str, part: str, actual: bool, zones: pd.Series) -> Reading:
    """A forecast or an outcome of load, wind or solar."""
    return Reading(header, f"{kind}{'_actual' * actual}_mw", part, zones)


def generation_reading(header: str, kind: str, zones: pd.Series) -> Reading:
    """One kind of plant's part of all generation. What pumps and batteries take counts against."""
    takes = re.search("(?i)actual.consumption", header)
    part = f"{kind} consumption" if takes else kind
    return Reading(header, GENERATION, part, zones, factor=-1.0 if takes else 1.0)


def tell_of_unread(table: Table, readings: Sequence[Reading], log: Log) -> None:
    """Name the columns with a unit that no reading takes."""
    read = {reading.header for reading in readings}
    unread = [h for h in table.headers if h not in read and parse_header(h).units]
    log.not_read(Path(table.file).name, unread)


def read_signals(
    table: Table,
    times: pd.DatetimeIndex,
    readings: Sequence[Reading],
    options: ImportOptions,
    log: Log,
    minutes: Floats | None = None,
) -> list[ImportedSignal]:
    """`times` is NaT in the hour that spring skips, for which portals keep an empty row."""
    if not len(table):
        raise table.fault(None, None, "the table has a header but no rows")
    signals, file = [], Path(table.file)
    zones = pd.Series(sorted({zone for each in readings for zone in each.zones.dropna().unique()}))
    asked = set(zones[is_wanted(zones, options.zones)])
    for reading in readings:
        column = COLUMNS["series"].get(reading.column)
        wanted = reading.zones.isin(asked).to_numpy()
        unit = column.unit if column else "MW"
        values, energy = read_values(table, reading, unit, wanted, times, options, log)
        none = np.zeros(len(table), dtype=bool)
        if reading.part and reading.header and np.isnan(values).any():
            none = table.text(reading.header).isin(["n/e", "N/E"]).to_numpy() & times.notna()
        for zone in reading.zones.dropna().unique():
            mine = (reading.zones == zone).to_numpy()
            try:
                series = _by_time(table, times, values, np.flatnonzero(mine), reading.header, log)
            except InputError:
                if zone in asked:
                    raise
                continue
            where = file, zone, reading.column, reading.part
            signal = ImportedSignal(*where, series, times[none & mine], spare=reading.spare)
            if minutes is not None:
                stated = pd.Series(minutes[mine], times[mine]).groupby(level=0).min()
                signal = replace(signal, stated=pd.to_timedelta(stated, unit="min"))
            hours = (signal.lengths() / HOUR).fillna(1.0) if energy else 1.0
            signals.append(replace(signal, values_mw=(series / hours).round(6)))
        if energy:
            log.assumed.append(f"{file.name}: energy per interval became mean power.")
    log.take_notes(table)
    return signals


def with_stated_zones(table: Table, column: str, zones: str | None = None) -> Table:
    """The table, in which each time ends in the zone that its row states in another column."""
    if not (zones := zones or next(filter(table.has, ("timezone", "tz", "Zeitzone")), None)):
        return table
    times = table.text(column)
    offset = times.str.contains(r":\d\d(?:\.\d+)? ?(?:Z|[-+]\d)")
    return table.with_text(column, times.where(offset, times + " " + table.text(zones)))


def stated_minutes(
    table: Table, times: pd.DatetimeIndex, start: str, end: str | None = None
) -> Floats | None:
    """How long the rows say that they last: by a column `end`, or as in "00:00 - 00:15"."""
    starts = table.text(start)
    codes, spans = pd.factorize(starts if end is None else starts + " - " + table.text(end))
    ends = (
        pd.Series(spans).str.replace(r" ?\([^()]*\)", "", regex=True).str.extract("(.+) [-–] (.+)")
    )
    if ends.isna().any(axis=None):
        return None
    if daily := ends[1].str.fullmatch(r"\d\d?:\d\d.{0,6}").all():  # times of day
        ends = "2000-01-01 " + ends.apply(lambda c: c.str.extract(r"(\d\d?:\d\d.*)")[0].fillna(""))
    readings = []
    for day_first in (True, False):
        with suppress(CellError):
            clock, offsets, _ = parse_times(pa.array(ends.to_numpy().ravel()), day_first, [])
            passed = (clock - clock[0]) / MINUTE - (0 if offsets is None else offsets)
            readings.append(np.ceil(np.diff(np.reshape(passed, (-1, 2)))[:, 0]))
    if not readings:
        return None
    minutes = min(readings, key=lambda each: abs(each).max())[codes]
    minutes += (minutes % 15 == 14) + 1440 * (daily & (minutes < -60))  # as 00:59, and 00:00
    # Across a change of the clocks, the ends are an hour further apart or closer than they look.
    distinct = times.dropna().unique().sort_values().to_series()
    gap, shown = (t.diff().shift(-1) / MINUTE for t in (distinct, distinct.dt.tz_localize(None)))
    real = gap.where(gap != shown).reindex(times).to_numpy()
    minutes = np.where(abs(real - minutes) == 60, real, minutes)
    return minutes if ((minutes > 0) | times.isna()).all() else None


def read_values(
    table: Table,
    reading: Reading,
    unit: str | None,
    wanted: Bools,
    times: pd.DatetimeIndex | None,
    options: ImportOptions,
    log: Log,
    odd: OddCells | None = None,
) -> tuple[Floats, bool]:
    """The numbers in `unit`, and whether each is still for its whole interval, as MWh are.

    A cell that is no number is refused only in the `wanted` rows, or else told to `odd`.
    """
    header, target = reading.header, parse_unit(unit or "")
    priced = header is not None and (target or "").startswith("eur")
    if header is None:
        values = np.full(len(table), float(reading.value or 0.0))
    else:
        if priced:
            table, moneys = _currencies(table, header, reading.unit)
        try:
            values = odd.numbers(header) if odd else table.numbers(header, blank=np.nan)
        except InputError:
            values = np.full(len(table), np.nan)
            values[wanted] = table.where(wanted).numbers(header, blank=np.nan)
    given = parse_unit(as_euros(reading.unit)) if reading.unit else None
    if header is not None and target:
        # A map's unit in euros, with a factor, converts by itself.
        if priced and (not reading.unit or currency_in(reading.unit) or abs(reading.factor) == 1):
            moneys = moneys.where(wanted & ~np.isnan(values), "")
            values = values / _rates(table, reading, moneys, times, options, log)
        given = given or _header_unit(table, header, reading, priced, unit, log)
    summed = {"mw": "mwh", "eur_mw_h": "eur_mw"}.get(target or "") if times is not None else None
    whole = bool(given and summed and factor(given, summed))
    scale = factor(given, summed if whole and summed else target) if given and target else 1.0
    if scale is None:
        raise table.fault(None, header, f"its unit does not convert to {unit}")
    # Dividing by 1000 is exact where multiplying by 0.001 is not.
    values = values * scale if scale >= 1 else values / round(1 / scale, 9)
    if reading.blank is not None:
        values = np.where(np.isnan(values), reading.blank, values)
    if (absurd := abs(values) > 1e12).any():
        raise table.fault(absurd.argmax(), header, "its size is over the limit of 1e+12")
    return values * reading.factor + 0.0, whole


def without_currency(table: Table, header: str) -> Table:
    """The table, in which cells such as "£80" or "80 NOK" are bare numbers."""
    cells = table.text(header)
    bare = cells.map(as_euros).str.replace(r" *(EUR|€)(/MWh)? *", "", regex=True)
    return table.with_text(header, bare.where(bare != "", cells))


def _currencies(table: Table, header: str, unit: str | None) -> tuple[Table, pd.Series]:
    """The table with bare numbers in a column of prices, and each row's currency, or ""."""
    moneys = everywhere(table, currency_in(unit or "") or currency_in(header))
    if (cells := table.text(header)).str.contains(r"[^-+.,\d]").any():
        own = cells.map({cell: currency_in(cell) for cell in cells.unique()})
        if (own != "").any():
            table, moneys = without_currency(table, header), own.where(own != "", moneys)
    for name in filter(table.has, ("currency", "valuta", "währung", "devise")):
        moneys = moneys.where(moneys != "", table.text(name).str.upper())
    if "eur" not in fold(header):  # so a column of units, the title or the file's name may tell
        for name in filter(table.has, ("unit", "einheit")):
            units = table.text(name)
            moneys = moneys.where(moneys != "", units.map({u: currency_in(u) for u in set(units)}))
        codes = re.findall("[A-Z]{3,}|[$£]", f"{table.title} {Path(table.file).stem}")
        moneys = moneys.replace("", "" if "EUR" in codes else currency_in(" ".join(codes)))
    return table, moneys


def _rates(
    table: Table,
    reading: Reading,
    moneys: pd.Series,
    times: pd.DatetimeIndex | None,
    options: ImportOptions,
    log: Log,
) -> Floats:
    """Each row's money for a euro."""
    rates = np.ones(len(table))
    for money in sorted(set(moneys) - {"", "EUR", "EURO", "€"}):
        rows = (moneys == money).to_numpy()
        try:
            when = None if times is None else times[rows]
            rates[rows] = per_euro(money, options.rates, when, set(reading.zones.dropna()))
        except InputError as error:
            raise error if error.file else table.fault(None, reading.header, error.cause) from None
        mean = f"{np.nanmean(rates[rows]):.4g} to the euro on average"
        log.assumed.append(f"{Path(table.file).name}: {money} is converted at {mean}.")
    return rates


def _header_unit(
    table: Table, header: str, reading: Reading, priced: bool, unit: str | None, log: Log
) -> str | None:
    said = parse_header(as_euros(header) if priced else header)
    if said.units and (said.units[0] != "eur" or unit == "EUR"):
        return said.units[0]
    if strange := [text for text in said.remarks if re.search("(?i)/ ?[kmg]w", text)]:
        cause = f"{strange[0]!r} is no known unit; a map can give the column a unit and a factor"
        raise table.fault(None, header, cause)
    if reading.unit_needed:
        raise table.fault(None, header, f"the header must state a unit, such as [{unit}]")
    if unit not in ("pu", "deg"):
        file = Path(table.file).name
        log.assumed.append(f"{file}: {header!r} has no unit, and is read in {unit}.")
    return None


def _by_time(
    table: Table,
    times: pd.DatetimeIndex,
    values: np.ndarray,
    rows: np.ndarray,
    header: str | None,
    log: Log,
) -> pd.Series:
    def odd(positions: np.ndarray, cause: str) -> None:
        if len(positions) > ODD_SHARE * len(rows):
            raise table.fault(positions[0], header, cause)
        what = f"Rows of {Path(table.file).name} where {cause}"
        log.leave_out((f"row {row}" for row in table.rows[positions]), what)

    skipped = times[rows].isna()
    filled = skipped & (np.nan_to_num(values[rows]) != 0)
    odd(rows[filled], f"it has a value for a time that the clocks of {times.tz} skip")
    rows = rows[~skipped]
    series = pd.Series(values[rows], times[rows])
    if (again := series.index.duplicated()).any():
        first = series.groupby(level=0).transform("first")
        differs = ~np.isclose(series, first) & series.notna().to_numpy()
        what = "price" if "price" in fold(header or "") else "value"
        odd(rows[differs], f"an earlier row gives another {what} for this time and zone")
        series = first.mask(series.index.isin(series.index[differs]))  # neither is trusted
        log.left_out.append(f"{again.sum():,} repeated rows of {Path(table.file).name}.")
    return series[~again].sort_index()


def everywhere(table: Table, zone: str) -> pd.Series:
    return pd.Series([zone] * len(table), dtype=object)
