"""Mapped tables other than series: a row of the file is a row of the case."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ....core.arrays import Bools, Floats
from ....core.faults import InputError
from ...case.build import service_dates
from ...case.columns import COLUMNS, ORDER, required
from ...case.record import BOTH, DIRECTIONS
from ...case.technologies import technology_table
from ..balance import Amounts, capacity
from ..cells import OddCells, refuse
from ..fleet import STORES, kind_of_unit
from ..partial_case import CAN_WAIT, ImportOptions, Log
from ..steps.market import with_minutes
from ..zones import is_wanted, zone_names
from .cells import Found, Mapped, Terms, everywhere, joined, text_of
from .spec import TARGETS, Term
from .times import times_of
from .values import read_values


def read_rows(mapped: Mapped, name: str, found: Found) -> pd.DataFrame:
    """The rows for the table `name`. Among plants are stores, wind and solar, for `fleet`."""
    table, options, log = mapped.table, mapped.options, mapped.log
    targets, file, top = TARGETS[name], mapped.file.name, mapped.spec.top
    if "zone" in targets and "zone" not in found:
        found = {**found, "zone": [(Term(value=top.zone), None)]}
    if lacking := [key for key in required(name) if key not in {*found, *CAN_WAIT, "time"}]:
        raise mapped.fault(None, f"[{name}] also needs {', '.join(lacking)}")
    rows = _texts(mapped, name, found)
    wanted = is_wanted(rows["zone"], options.zones) if "zone" in rows else np.ones(len(rows), bool)
    if name == "plants" and not wanted.all():  # so that no fault in the others matters
        lost = capacity_of(mapped.where(~wanted), found)
        log.leave_out(rows["name"][~wanted], "Plants outside --zone", lost)
        return read_rows(mapped.where(wanted), name, found)
    if timed := "time" in COLUMNS[name]:
        labels = joined([rows[key] for key in ORDER[name][1:] if key in rows])
        rows["time"], minutes = times_of(mapped, labels)
    if name == "reserves":
        rows = with_minutes(rows) if minutes is None else rows.assign(minutes=minutes.astype(int))
    # A published list has a few faulty cells, which count as empty and are named.
    odd = OddCells(table, log) if name == "plants" and top.optional else None
    for key, terms in found.items():
        if targets[key].kind == "date":
            rows[key] = _dates(mapped, terms, key == "end_date", odd)
        elif targets[key].kind == "number":
            rows[key] = _numbers(mapped, name, key, terms, rows, wanted, odd)
    if name == "reserves" and {"activated_mw", "energy_price_eur_mwh"} <= set(rows):
        rows.loc[rows["activated_mw"] == 0, "energy_price_eur_mwh"] = np.nan  # nothing ran
    needed = [key for key in required(name) if key in rows and key not in CAN_WAIT]
    blank = rows[needed].isna().any(axis="columns")
    if timed:  # a day or a zone for which a column has no number is no loss
        empty = rows[[key for key in found if targets[key].kind == "number"]].isna().all(axis=1)
        blank &= ~empty
        again = rows[~empty & ~blank].drop_duplicates()
        again = again[again.duplicated(ORDER[name])].index
        header = mapped.first(top.time.column, False) or table.headers[0]
        refuse(
            table, rows.index.isin(again), header, "an earlier row gives other values for this time"
        )
    what = (
        f"Rows of {file} that lack {' or '.join(k for k in needed if rows[k][blank].isna().any())}"
    )
    lost = capacity(name, rows["power_mw"][blank]) if name == "storage" else None
    log.leave_out((f"row {row}" for row in table.rows[blank]), what, lost)
    if timed:
        return rows[~blank & ~empty].drop_duplicates()
    return rows[~blank].assign(one_year=top.one_year) if name == "plants" else rows[~blank]


def capacity_of(mapped: Mapped, found: Found) -> Amounts | None:
    """That of plants which are left out, perhaps just because they cannot be read."""
    try:
        plants = read_rows(replace(mapped, options=ImportOptions(), log=Log()), "plants", found)
    except InputError:
        return None
    return capacity(plants["technology"], plants["p_max_mw"])


def _texts(mapped: Mapped, name: str, found: Found) -> pd.DataFrame:
    table, keys = mapped.table, [key for key in found if TARGETS[name][key].kind == "text"]
    texts = {key: text_of(mapped, found[key]) for key in keys}
    rows = pd.DataFrame({key: joined(each) for key, each in texts.items()})
    for key in {"zone", "from_zone", "to_zone"} & set(rows):
        rows[key] = zone_names(rows[key])
    for key in {"kind", "fuel", "product", "direction", "technology"} & set(rows):
        rows[key] = rows[key].str.lower()
    ways = (*DIRECTIONS, BOTH) if name == "reserves" else DIRECTIONS
    if "direction" in rows and (wrong := ~rows["direction"].isin(ways)).any():
        cause = f"{rows['direction'][wrong].iloc[0]!r} is not up or down; the map can rename it"
        raise table.fault(wrong.argmax(), found["direction"][0][1], cause)
    if "name" in rows:
        rows["name"] = rows["name"].where(rows["name"] != "", [f"row {row}" for row in table.rows])
    if name == "plants":  # from one column of words, or one of fuels and others of kinds of plant
        (fuels, *kinds), words = texts["technology"], rows["technology"]
        kinds = joined([everywhere(table, ""), *kinds])
        known = pd.Series(list(map(kind_of_unit, fuels, kinds)), dtype=object)
        costed = CAN_WAIT - {"load_mw"} <= {*found}  # so that it needs no typical figures
        own = costed & known.isin(["other", "storage", *STORES]) & (words != "")
        rows["technology"] = known.mask(own | words.isin(technology_table().index), words)
    return rows


def _dates(mapped: Mapped, terms: Terms, last: bool, odd: OddCells | None) -> pd.Series:
    """The first date that the terms give. Lists write 0 for a year that is not known."""
    table = mapped.table
    dates = pd.Series(pd.NaT, range(len(table)), "datetime64[ns]")
    for (term, header), cells in zip(terms, text_of(mapped, terms), strict=True):
        header = header or table.headers[0]
        cells = cells.str.replace(r"^0(\.0)?$|(?<=^\d{4})[.,]0$", "", regex=True)
        if odd:
            strange = ~cells.str.contains(r"^$|(?<!\d)(?:1[89]|2[01])\d\d(?!\d)")
            odd.tell(strange, header, "it must be a date or a year, such as 1998")
            cells = cells.mask(strange, "")
        cells = cells.str.replace(r"(?<!\d)18\d\d(?!\d)", "1900", regex=True)
        cells = (
            cells.str.replace(r"^(\d{4})$", rf"\1-{term.day}", regex=True) if term.day else cells
        )
        dates = dates.fillna(pd.Series(service_dates(table.with_text(header, cells), header, last)))
    return dates


def _numbers(
    mapped: Mapped,
    name: str,
    key: str,
    terms: Terms,
    rows: pd.DataFrame,
    wanted: Bools,
    odd: OddCells | None,
) -> Floats:
    """The sum of the terms, which is unknown in a row that none of them takes."""
    table, column = mapped.table, TARGETS[name][key]
    total, taken = np.zeros(len(table)), np.zeros(len(table), bool)
    for term, header in terms:
        kept = mapped.rows(term)
        values, whole = read_values(mapped, (term, header), column.unit, rows, wanted & kept, odd)
        if whole:
            blocks = "minutes" in rows and (
                mapped.spec.top.time.block or set(rows["minutes"]) == {60}
            )
            if "minutes" not in rows or (column.unit != "MW" and not blocks):
                cause = f"it does not say how long it is paid for; give it the unit {column.unit}"
                raise table.fault(None, header, f"{cause}, with a factor if need be")
            values = values * 60 / rows["minutes"].to_numpy()
        total, taken = total + np.where(kept, values, 0.0), taken | kept
    total[~taken | ((total == 0) & (key == "efficiency"))] = np.nan
    outside = ((total < column.low) | (total > column.high)) & wanted
    limits, header = f"from {column.low:g} to {column.high:g}", terms[0][1]
    if odd and header:
        odd.tell(outside, header, f"it must be a number {limits}", (~np.isnan(total)).sum())
    elif outside.any():
        cause = f"it gives {total[outside][0]:g}, but {key} is {limits}"
        raise table.fault(outside.argmax(), header, f"{cause}; see the map's unit and factor")
    return np.where(outside, np.nan, total)
