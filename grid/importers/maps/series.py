"""Mapped series: each zone's part of each quantity becomes a signal."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....core.arrays import Floats, Ints
from ....core.faults import InputError, some
from ....core.tables.units import fold
from ..partial_case import ImportedSignal
from ..timeline import GENERATION, HOUR
from ..zones import is_wanted, zone_name, zone_names
from .cells import Found, Mapped, Terms, everywhere, joined, text_of
from .spec import SHIPPED, TARGETS, Term
from .times import times_of
from .values import read_values

ODD_SHARE = 0.01
"""Up to this share of a series' rows may contradict the rest. They are left out and told of."""
_AREA = re.compile(r"(?i)(?:^|.*\].*?)\b([a-z]{3}\|.+)|.*\].*?[-/] +(.+)")
"""As in "Load [MW] - BZN|FI", "Load [MW] - Finland (FI)", or a header "BZN|FI" of its own."""


class _Reading(NamedTuple):
    """Where a table holds one part of the column `key`."""

    key: str
    part: str
    term: Term
    header: str | None
    zones: pd.Series
    """[row]: its zone, or NaN in rows that hold something else."""


def read_series(mapped: Mapped, sets: Sequence[Found]) -> list[ImportedSignal]:
    table, top = mapped.table, mapped.spec.top
    labels, readings = everywhere(table, ""), list[_Reading]()
    for found in sets:
        zones = zone_names(
            joined(text_of(mapped, found.get("zone", [(Term(value=top.zone), None)])))
        )
        if (zones == "").any() and not (zones == "").all():
            raise table.fault((zones == "").argmax(), found["zone"][0][1], "other rows name a zone")
        for key, terms in found.items():
            readings += _readings(mapped, key, terms, zones) if key != "zone" else []
    if not readings:
        mapped.log.left_out.append(f"{mapped.file.name}, which has no row that a case holds.")
    # The columns that tell rows of one time apart.
    headers = {header for each in readings for header in _filtered(mapped, each.term)}
    for header in headers | {header for found in sets for _, header in found.get("zone", ())}:
        labels += "" if header is None else "|" + table.text(header).str.lower()
    times, minutes = times_of(mapped, labels)
    if mapped.spec.path.parent == SHIPPED and minutes is not None and np.median(minutes) > 60:
        raise mapped.fault(None, "its rows last over an hour; export it by hour or less")
    zones = pd.Series(sorted({zone for each in readings for zone in each.zones.dropna().unique()}))
    asked = set(zones[is_wanted(zones, mapped.options.zones)])
    sums: dict[tuple[str, str, str], ImportedSignal] = {}
    for reading in readings:
        for signal in _signals(mapped, reading, times, minutes, asked):
            if signal.values_mw.isna().all() and not top.optional:
                where = f" of {signal.zone}" * bool(signal.zone)
                mapped.log.warnings.append(
                    f"{signal.file.name} has no number in a column for {signal.column}{where}, "
                    f"which "
                    "is therefore unknown; if empty cells mean 0, give the column `blank = 0`"
                )
            if (place := (signal.zone, signal.column, signal.part)) in sums:
                signal = replace(signal, values_mw=signal.values_mw + sums[place].values_mw)
            sums[place] = signal
    return list(sums.values())


def _filtered(mapped: Mapped, term: Term) -> list[str]:
    """The headers by which a term picks its rows."""
    return list(filter(None, (mapped.first([name], False) for name in (*term.where, *term.unless))))


def _readings(mapped: Mapped, key: str, terms: Terms, zones: pd.Series) -> list[_Reading]:
    """One for each term; in a long table, one for each kind of row that the term takes."""
    table, top, readings, names = mapped.table, mapped.spec.top, [], []
    for term, header in terms:
        kept, headers, own = mapped.rows(term), _filtered(mapped, term), zones
        cells = (
            joined([everywhere(table, ""), *map(table.text, headers)]) if headers else zones.str[:0]
        )
        if not kept.any() and not top.optional:
            seen = some(map(repr, cells.unique()), 8)
            raise mapped.fault(headers[0], f"no row passes the filter of {key}; it holds {seen}")
        if top.zone_in_header:
            alone = [each for each in table.headers if "]" not in each and not zones.any()]
            if area := next(filter(None, map(_AREA.match, [header or "", *alone])), None):
                own = everywhere(table, zone_name(area[1] or area[2]))
        kinds = cells.str.casefold()
        for kind in kinds[kept].unique():
            readings.append(
                _Reading(key, term.part, term, header, own.where(kept & (kinds == kind)))
            )
            names.append(fold(f"{str(header).partition('[')[0]} {kind}"))
    seas = [re.search("o(ff|n)shore", name) for name in names]
    if key.startswith("wind") and all(seas):
        names = [sea[0] for sea in seas if sea]
    elif (
        key != GENERATION
        or "part" in terms[0][0].model_fields_set
        or not (names[1:] or top.optional)
    ):
        return readings
    return [
        each._replace(part=each.part or name) for each, name in zip(readings, names, strict=True)
    ]


def _signals(
    mapped: Mapped,
    reading: _Reading,
    times: pd.DatetimeIndex,
    minutes: Floats | None,
    asked: set[str],
) -> Iterator[ImportedSignal]:
    """One for each zone. A fault matters only in the zones that are `asked` for."""
    (key, part, term, header, zones), forced = reading, mapped.spec.top.time.forced_24_hours
    zones = zones.where(times.notna()) if forced else zones  # the skipped hour was made up
    rows, wanted = pd.DataFrame({"time": times, "zone": zones}), zones.isin(asked).to_numpy()
    values, energy = read_values(mapped, (term, header), TARGETS["series"][key].unit, rows, wanted)
    none = np.zeros(len(times), dtype=bool)
    if part and header and np.isnan(values).any():
        none = mapped.table.text(header).isin(["n/e", "N/E"]).to_numpy() & times.notna()
    for zone in zones.dropna().unique():
        mine = (zones == zone).to_numpy()
        try:
            series = _by_time(mapped, times, values, np.flatnonzero(mine), header)
        except InputError:
            if zone in asked:
                raise
            continue
        signal = ImportedSignal(
            mapped.file, zone, key, part, series, times[none & mine], spare=term.spare
        )
        if minutes is not None:
            stated = pd.Series(minutes[mine], times[mine]).groupby(level=0).min()
            signal = replace(signal, stated=pd.to_timedelta(stated, unit="min"))
            mapped.log.ends_stated |= "step_minutes" not in mapped.spec.top.time.model_fields_set
        series = (series / ((signal.lengths() / HOUR).fillna(1.0) if energy else 1.0)).round(6)
        yield replace(signal, values_mw=_with_repeated_hour(series) if forced else series)
    if energy:
        mapped.assume("energy per interval became mean power.")


def _by_time(
    mapped: Mapped, times: pd.DatetimeIndex, values: Floats, rows: Ints, header: str | None
) -> pd.Series:
    """`times` is NaT in the hour that spring skips, for which portals keep an empty row."""
    table, log = mapped.table, mapped.log

    def odd(positions: Ints, cause: str) -> None:
        if len(positions) > ODD_SHARE * len(rows):
            raise table.fault(positions[0], header, cause)
        what = f"Rows of {mapped.file.name} where {cause}"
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
        log.left_out.append(f"{again.sum():,} repeated rows of {mapped.file.name}.")
    return series[~again].sort_index()


def _with_repeated_hour(values: pd.Series) -> pd.Series:
    """Let the hour that autumn repeats have its one value twice."""
    later = values.index + HOUR
    again = (later.hour == values.index.hour) & ~later.isin(values.index)
    return pd.concat([values, values[again].set_axis(later[again])]).sort_index()
