"""The numbers of a mapped column, in a case's unit and in euros."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
import pandas as pd

from ....core.arrays import Bools, Floats
from ....core.faults import InputError
from ....core.tables import Table
from ....core.tables.headers import parse_header
from ....core.tables.units import as_euros, currency_in, factor, fold, parse_unit, scaled
from ..cells import OddCells
from ..currency import per_euro
from .cells import Mapped, everywhere
from .spec import Term

_MOST_MW = 1e5
"""A column that passes this in its map's `usual_unit` is in another."""


def read_values(
    mapped: Mapped,
    source: tuple[Term, str | None],
    unit: str | None,
    rows: pd.DataFrame,
    wanted: Bools,
    odd: OddCells | None = None,
) -> tuple[Floats, bool]:
    """The numbers in `unit`, and whether each is still for its whole interval, as MWh are.

    `rows` has the time and the zone of each, if there are such. A cell that is no number is refused
    only in the `wanted` rows, or else told to `odd`.
    """
    (term, header), table, target = source, mapped.table, parse_unit(unit or "")
    given = parse_unit(as_euros(term.unit or ""))
    if header is None:
        values = np.full(len(table), float(term.value or 0.0))
    else:
        if priced := (target or "").startswith("eur"):
            table, moneys = _currencies(table, header, term.unit)
        try:
            values = odd.numbers(header) if odd else table.numbers(header, blank=np.nan)
        except InputError:
            values = np.full(len(table), np.nan)
            values[wanted] = table.where(wanted).numbers(header, blank=np.nan)
        # A map's unit in euros, with a factor, converts by itself.
        if priced and (not term.unit or currency_in(term.unit) or abs(term.factor) == 1):
            moneys = moneys[wanted & ~np.isnan(values)]
            for money in sorted(set(moneys) - {"", "EUR", "EURO", "€"}):
                paid = moneys.index[moneys == money]
                values[paid] /= _rates(mapped, header, money, rows.loc[paid])
        if unit and target and not given:
            given = _header_unit(mapped, header, unit, values[wanted])
    summed = {"mw": "mwh", "eur_mw_h": "eur_mw"}.get(target or "") if "time" in rows else None
    whole = bool(given and summed and factor(given, summed))
    scale = factor(given, summed if whole and summed else target) if given and target else 1.0
    if scale is None:
        raise table.fault(None, header, f"its unit does not convert to {unit}")
    values = scaled(values, scale, term.blank)
    if (absurd := abs(values) > 1e12).any():
        raise table.fault(absurd.argmax(), header, "its size is over the limit of 1e+12")
    return values * term.factor + 0.0, whole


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


def _rates(mapped: Mapped, header: str, money: str, rows: pd.DataFrame) -> Floats:
    times = pd.DatetimeIndex(rows["time"]) if "time" in rows else None
    try:
        rates = per_euro(money, mapped.options.rates, times, set(rows.get("zone", ())))
    except InputError as error:
        raise error if error.file else mapped.table.fault(None, header, error.cause) from None
    mapped.assume(f"{money} is converted at {np.nanmean(rates):.4g} to the euro on average.")
    return rates


def _header_unit(mapped: Mapped, header: str, unit: str, values: Floats) -> str | None:
    table, usual = mapped.table, mapped.spec.top.usual_unit
    said = parse_header(as_euros(header) if unit.startswith("EUR") else header)
    if said.units and (said.units[0] != "eur" or unit == "EUR"):
        return said.units[0]
    if strange := [text for text in said.remarks if re.search("(?i)/ ?[kmg]w", text)]:
        cause = f"{strange[0]!r} is no known unit; a map can give the column a unit and a factor"
        raise table.fault(None, header, cause)
    if usual is not None:
        size = factor(parse_unit(usual) or "pu", "mw")
        if size is None or (abs(values) * size > _MOST_MW).any():
            raise table.fault(None, header, f"the header must state a unit, such as [{unit}]")
    if unit not in ("pu", "deg"):
        mapped.assume(f"{header!r} has no unit, and is read in {usual or unit}.")
    return parse_unit(usual or "")
