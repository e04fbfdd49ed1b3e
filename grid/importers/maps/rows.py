"""The rows of a mapped table.

In a series, each zone's part of each quantity becomes a signal. In any other table, a row of the
file is a row of the case.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....core.arrays import Bools, Floats, Ints
from ....core.faults import InputError, some
from ....core.tables.units import fold
from ...case.build import service_dates
from ...case.columns import COLUMNS, ORDER, required
from ...case.record import BOTH, DIRECTIONS
from ...case.technologies import technology_table
from ..balance import Amounts, capacity
from ..cells import OddCells
from ..fleet import STORES, kind_of_unit
from ..partial_case import CAN_WAIT, ImportedSignal, ImportOptions, Log
from ..steps.timed import with_minutes
from ..timeline import GENERATION, HOUR
from ..zones import is_wanted, zone_name, zone_names
from .cells import Found, Mapped, read_values
from .spec import SHIPPED, TARGETS, Term
from .times import times_of

ODD_SHARE = 0.01
"""Up to this share of a series' rows may contradict the rest. They are left out and told of."""
_AREA = re.compile(r"(?i)(?:^|.*\].*?)\b([a-z]{3}\|.+)|.*\].*?[-/] +(.+)")
"""As in "Load [MW] - BZN|FI", "Load [MW] - Finland (FI)", or a header "BZN|FI" of its own."""


class _Reading(NamedTuple):
    """Where a table holds one part of the column `key`."""

    key: str
    part: str
    term: Term
    zones: pd.Series
    """[row]: its zone, or NaN in rows that hold something else."""


def read_series(mapped: Mapped, sets: Sequence[Found]) -> list[ImportedSignal]:
    readings: list[_Reading] = []
    for found in sets:
        zones = zone_names(mapped.joined(found["zone"]))
        if (unnamed := zones == "").any() and not unnamed.all():
            cause = "other rows name a zone"
            raise mapped.table.fault(unnamed.argmax(), found["zone"][0].header, cause)
        for key, terms in found.items():
            readings += _readings(mapped, key, terms, zones) if key != "zone" else []
    if not readings:
        mapped.log.left_out.append(f"{mapped.file.name}, which has no row that a case holds.")
    # The columns that tell rows of one time apart.
    headers = {header for each in readings for header in _filtered(mapped, each.term)}
    headers.update(*(term.column for found in sets for term in found["zone"]))
    times, minutes = times_of(mapped, mapped.labels(headers))
    if mapped.spec.path.parent == SHIPPED and minutes is not None and np.median(minutes) > 60:
        raise mapped.fault(None, "its rows last over an hour; export it by hour or less")
    zones = pd.Series(sorted({zone for each in readings for zone in each.zones.dropna().unique()}))
    asked = set(zones[is_wanted(zones, mapped.options.zones)])
    sums: dict[tuple[str, str, str], ImportedSignal] = {}
    for reading in readings:
        for signal in _signals(mapped, reading, times, minutes, asked):
            what = signal.column + f" of {signal.zone}" * bool(signal.zone)
            if signal.values_mw.isna().all() and not mapped.spec.optional:
                mapped.log.warn(
                    f"{signal.file.name} has no number in a column for {what}, which is therefore "
                    "unknown; if empty cells mean 0, give the column `blank = 0`"
                )
            if (place := (signal.zone, signal.column, signal.part)) in sums:
                own, other = signal.values_mw, sums[place].values_mw
                signal = replace(signal, values_mw=own + other)
                if own.count() and other.count() and not signal.values_mw.count():
                    cause = f"the rows or columns that add up to {what} share no time"
                    mapped.log.warn(f"{signal.file.name}: {cause}, so it is unknown")
            sums[place] = signal
    return list(sums.values())


def _filtered(mapped: Mapped, term: Term) -> list[str]:
    """The headers by which a term picks its rows."""
    return list(filter(None, (mapped.first([name], False) for name in (*term.where, *term.unless))))


def _readings(mapped: Mapped, key: str, terms: list[Term], zones: pd.Series) -> list[_Reading]:
    """One for each term; in a long table, one for each kind of row that the term takes."""
    spec, readings, names = mapped.spec, [], []
    for term in terms:
        kept, headers, own = mapped.rows(term), _filtered(mapped, term), zones
        if not kept.any() and not spec.optional:
            seen = some(map(repr, mapped.labels(headers).unique()), 8)
            raise mapped.fault(headers[0], f"no row passes the filter of {key}; it holds {seen}")
        if spec.zone_in_header:
            alone = [each for each in mapped.table.headers if "]" not in each and not zones.any()]
            if area := next(filter(None, map(_AREA.match, [*term.column, *alone])), None):
                own = mapped.everywhere(zone_name(area[1] or area[2]))
        kinds = mapped.labels(headers)
        for kind in kinds[kept].unique():
            readings.append(_Reading(key, term.part, term, own.where(kept & (kinds == kind))))
            names.append(fold(f"{str(term.header).partition('[')[0]} {kind}"))
    seas = [re.search("o(ff|n)shore", name) for name in names]
    parted = "part" in terms[0].model_fields_set
    if key.startswith("wind") and all(seas):
        names = [sea[0] for sea in seas if sea]
    elif key != GENERATION or parted or not (names[1:] or spec.optional):
        return readings
    return [r._replace(part=r.part or name) for r, name in zip(readings, names, strict=True)]


def _signals(
    mapped: Mapped,
    reading: _Reading,
    times: pd.DatetimeIndex,
    minutes: Floats | None,
    asked: set[str],
) -> Iterator[ImportedSignal]:
    """One for each zone. A fault matters only in the zones that are `asked` for."""
    (key, part, term, zones), time = reading, mapped.spec.time
    if time.forced_24_hours:  # the skipped hour was made up
        zones = zones.where(times.notna())
    rows, wanted = pd.DataFrame({"time": times, "zone": zones}), zones.isin(asked).to_numpy()
    values, energy = read_values(mapped, term, TARGETS["series"][key].unit, rows, wanted)
    none = np.zeros(len(times), dtype=bool)
    if part and term.header and np.isnan(values).any():
        none = mapped.table.text(term.header).isin(["n/e", "N/E"]).to_numpy() & times.notna()
    for zone in zones.dropna().unique():
        mine = (zones == zone).to_numpy()
        try:
            series = _by_time(mapped, times, values, np.flatnonzero(mine), term.header)
        except InputError:
            if zone in asked:
                raise
            continue
        absent = times[none & mine]
        signal = ImportedSignal(mapped.file, zone, key, part, series, absent, spare=term.spare)
        if minutes is not None:
            stated = pd.Series(minutes[mine], times[mine]).groupby(level=0).min()
            signal = replace(signal, stated=pd.to_timedelta(stated, unit="min"))
            mapped.log.ends_stated |= "step_minutes" not in time.model_fields_set
        series = (series / ((signal.lengths() / HOUR).fillna(1.0) if energy else 1.0)).round(6)
        series = _with_repeated_hour(series) if time.forced_24_hours else series
        yield replace(signal, values_mw=series)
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
        mapped.leave_out(positions, f"where {cause}")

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


def read_rows(mapped: Mapped, name: str, found: Found) -> pd.DataFrame:
    """The rows for the table `name`. Among plants are stores, wind and solar, for `fleet`."""
    table, spec, targets = mapped.table, mapped.spec, TARGETS[name]
    needed = [key for key in required(name) if key not in (*CAN_WAIT, "time")]
    if lacking := [key for key in needed if key not in found]:
        raise mapped.fault(None, f"[{name}] also needs {', '.join(lacking)}")
    rows = _texts(mapped, name, found)
    wanted = is_wanted(rows.get("zone", mapped.everywhere("")), mapped.options.zones)
    if name == "plants" and not wanted.all():  # so that no fault in the others matters
        lost = capacity_of(mapped.where(~wanted), found)
        mapped.log.leave_out(rows["name"][~wanted], "Plants outside --zone", lost)
        return read_rows(mapped.where(wanted), name, found)
    if name == "plants":
        rows["one_year"] = spec.one_year
        mapped = replace(mapped, odd=OddCells(table, mapped.log) if spec.optional else None)
    if "time" in COLUMNS[name]:
        labels = rows.filter(ORDER[name]).add("|").sum(axis="columns")
        rows["time"], minutes = times_of(mapped, labels)
        needed.insert(0, "time")
    if name == "reserves":
        rows = with_minutes(rows) if minutes is None else rows.assign(minutes=minutes.astype(int))
    for key, terms in found.items():
        if targets[key].kind == "date":
            rows[key] = _dates(mapped, terms, last=key == "end_date")
        elif targets[key].kind == "number":
            rows[key] = _numbers(mapped, name, key, terms, rows, wanted)
    if {"activated_mw", "energy_price_eur_mwh"} <= set(rows):
        rows.loc[rows["activated_mw"] == 0, "energy_price_eur_mwh"] = np.nan  # nothing ran
    if "time" in rows:  # a day or a zone for which a column has no number is no loss
        rows = rows.dropna(how="all", subset=[k for k in found if targets[k].kind == "number"])
    blank = rows[rows[needed].isna().any(axis="columns")]
    lacks = " or ".join(key for key in needed if blank[key].isna().any())
    lost = capacity(name, blank["power_mw"]) if name == "storage" else None
    mapped.leave_out(blank.index, f"that lack {lacks}", lost)
    rows = rows.drop(blank.index)
    if "time" in rows:
        rows = rows.drop_duplicates()
        again = np.isin(range(len(table)), rows.index[rows.duplicated(ORDER[name])])
        header = mapped.first(spec.time.column, False) or table.headers[0]
        table.refuse(again, header, "an earlier row gives other values for this time")
    return rows


def capacity_of(mapped: Mapped, found: Found) -> Amounts | None:
    """That of plants which are left out, perhaps just because they cannot be read."""
    try:
        plants = read_rows(replace(mapped, options=ImportOptions(), log=Log()), "plants", found)
    except InputError:
        return None
    return capacity(plants["technology"], plants["p_max_mw"])


def _texts(mapped: Mapped, name: str, found: Found) -> pd.DataFrame:
    table, keys = mapped.table, [key for key in found if TARGETS[name][key].kind == "text"]
    rows = pd.DataFrame({key: mapped.joined(found[key]) for key in keys})
    for key in {"zone", "from_zone", "to_zone"} & set(rows):
        rows[key] = zone_names(rows[key])
    for key in {"kind", "fuel", "product", "direction", "technology"} & set(rows):
        rows[key] = rows[key].str.normalize("NFKC").str.lower()
    ways = (*DIRECTIONS, BOTH) if name == "reserves" else DIRECTIONS
    if "direction" in rows and (wrong := ~rows["direction"].isin(ways)).any():
        cause = f"{rows['direction'][wrong].iloc[0]!r} is not up or down; the map can rename it"
        raise table.fault(wrong.argmax(), found["direction"][0].header, cause)
    if "name" in rows:
        rows["name"] = rows["name"].where(rows["name"] != "", [f"row {row}" for row in table.rows])
    if name == "plants":  # from one column of words, or one of fuels and others of kinds of plant
        (fuel, *kinds), words = found["technology"], rows["technology"]
        known = mapped.text(fuel).combine(mapped.joined(kinds), kind_of_unit)
        costed = CAN_WAIT - {"load_mw"} <= {*found}  # so that it needs no typical figures
        own = costed & known.isin(["other", "storage", *STORES]) & (words != "")
        rows["technology"] = known.mask(own | words.isin(technology_table().index), words)
    return rows


def _dates(mapped: Mapped, terms: list[Term], last: bool) -> pd.Series:
    """The first date that the terms give. Lists write 0 for a year that is not known."""
    table, odd = mapped.table, mapped.odd
    dates = pd.Series(pd.NaT, range(len(table)), "datetime64[ns]")
    for term in terms:
        header, cells = term.header or table.headers[0], mapped.text(term)
        cells = cells.str.replace(r"^0(\.0)?$|(?<=^\d{4})[.,]0$", "", regex=True)
        if odd:
            strange = ~cells.str.contains(r"^$|(?<!\d)(?:1[89]|2[01])\d\d(?!\d)")
            odd.tell(strange, header, "it must be a date or a year, such as 1998")
            cells = cells.mask(strange, "")
        cells = cells.str.replace(r"(?<!\d)18\d\d(?!\d)", "1900", regex=True)
        if term.day:
            cells = cells.str.replace(r"^(\d{4})$", rf"\1-{term.day}", regex=True)
        own = replace(table.with_text(header, cells))  # anew, so that no column counts as read
        dates = dates.fillna(pd.Series(service_dates(own, header, last)))
    return dates


def _numbers(
    mapped: Mapped, name: str, key: str, terms: list[Term], rows: pd.DataFrame, wanted: Bools
) -> Floats:
    """The sum of the terms, which is unknown in a row that none of them takes."""
    table, column = mapped.table, TARGETS[name][key]
    total, taken = np.zeros(len(table)), np.zeros(len(table), bool)
    for term in terms:
        kept = mapped.rows(term)
        values, whole = read_values(mapped, term, column.unit, rows, wanted & kept)
        if whole:
            blocks = mapped.spec.time.block or set(rows.get("minutes", ())) == {60}
            if "minutes" not in rows or (column.unit != "MW" and not blocks):
                cause = f"it does not say how long it is paid for; give it the unit {column.unit}"
                raise table.fault(None, term.header, f"{cause}, with a factor if need be")
            values = values * 60 / rows["minutes"].to_numpy()
        total, taken = total + np.where(kept, values, 0.0), taken | kept
    total[~taken | ((total == 0) & (key == "efficiency"))] = np.nan
    outside = ((total < column.low) | (total > column.high)) & wanted
    limits, header = f"from {column.low:g} to {column.high:g}", terms[0].header
    if mapped.odd and header:
        mapped.odd.tell(outside, header, f"it must be a number {limits}", (~np.isnan(total)).sum())
    elif outside.any():
        cause = f"it gives {total[outside][0]:g}, but {key} is {limits}"
        raise table.fault(outside.argmax(), header, f"{cause}; see the map's unit and factor")
    return np.where(outside, np.nan, total)
