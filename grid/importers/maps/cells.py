"""Find the columns and rows that a map names, and read their cells in a case's units and euros."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ....core.arrays import Bools, Floats
from ....core.faults import InputError, nearest
from ....core.tables import Table, units
from ....core.tables.headers import closeness, parse_header
from ....core.tables.units import as_euros, comparable, currency_in, fold, parse_unit
from ..balance import Amounts
from ..cells import OddCells
from ..currency import per_euro
from ..partial_case import ImportOptions, Log
from ..timeline import is_price
from .spec import PLACEHOLDER, TARGETS, ColumnMap, Filter, MapSection, Scope, Term

_LONGEST_HEADER = 120
"""For patterns, whose work grows fast with the length."""

_MOST_MW = 1e5
"""A column that passes this in its map's `usual_unit` is in another."""
Found = dict[str, list[Term]]
"""For each column of the case, its terms, each bound to one header or a value."""


def _words(text: str) -> str:
    """Words joined by `_`, in their own letter case. "(+)" and "(-)" count as words."""
    text = unicodedata.normalize("NFKC", text).replace("(+)", " plus ").replace("(-)", " minus ")
    return re.sub(r"(?:[^\w*{}]|_)+", "_", text.replace("€", " eur ")).strip("_")


def each_distinct(cells: pd.Series, read: Callable[[str], Any]) -> pd.Series:
    """As `cells.map(read)`, for a long column that holds few different texts."""
    return cells.map({cell: read(cell) for cell in cells.unique()})


def _fits(cell: str, value: str) -> bool:
    """Letter case and spacing do not matter, and `*` is any text."""
    cell, value = comparable(cell), comparable(value)
    return fnmatchcase(cell, re.sub(r"[?\[]", r"[\g<0>]", value)) if "*" in value else cell == value


@dataclass
class Mapped:
    """A table beside its map."""

    spec: ColumnMap
    table: Table
    options: ImportOptions
    log: Log
    first_row: tuple[str, ...] = ()
    """Of a file with no header: a map may name a column by its first cell."""
    odd: OddCells | None = None
    """Of a published list, whose few faulty cells count as empty and are named."""

    @property
    def file(self) -> Path:
        return Path(self.table.file)

    def assume(self, sentence: str) -> None:
        self.log.assume(f"{self.file.name}: {sentence}")

    def leave_out(self, rows: Any, which: str, lost: Amounts | None = None) -> None:
        names = (f"row {row}" for row in self.table.rows[rows])
        self.log.leave_out(names, f"Rows of {self.file.name} {which}", lost)

    def where(self, kept: Bools) -> Mapped:
        return replace(self, table=self.table.where(kept))

    def headers(self, name: str) -> dict[str, str]:
        """The headers that answer to a name or a pattern, each with what its placeholder caught."""
        headers = self.table.headers
        if name in headers:
            return {name: ""}
        if self.first_row.count(name) == 1:
            return {headers[self.first_row.index(name)]: ""}
        if not name:  # the index of a data frame, after pandas has read it once
            return {header: "" for header in headers if header == "Unnamed: 0"}
        if "*" not in name and not PLACEHOLDER.search(name):
            alike = [header for header in headers if _words(header).lower() == _words(name).lower()]
            alike = alike or [header for header in headers if closeness(header, name)]
            if len(alike) > 1 and self.spec.optional and len(set(alike)) > 1:
                return {}
            if len(alike) > 1:
                cause = f"both {alike[0]!r} and {alike[1]!r} answer to this name; write it in full"
                raise self.fault(name, cause)
            return dict.fromkeys(alike, "")
        pieces = re.split(r"(_?\*_?|\{\w+\})", _words(name))
        pattern = "".join(
            re.escape(piece) if turn % 2 == 0 else "(.+?)" if "{" in piece else ".*"
            for turn, piece in enumerate(pieces)
        )
        found = {}
        for header in headers:
            words = _words(header)
            if 0 < len(words) <= _LONGEST_HEADER and (hit := re.fullmatch(pattern, words, re.I)):
                caught = hit[1] if hit.groups() else ""
                # As the file writes it, with its own marks between the words.
                own = re.search(r"[\W_]+".join(map(re.escape, caught.split("_"))), header)
                found[header] = header if caught == words else own[0] if own else caught
        return found

    def first(self, names: Sequence[str], needed: bool = True) -> str | None:
        """The header of the first of these columns that the table has."""
        header = next((header for name in names for header in self.headers(name)), None)
        if header is None and needed and names:
            raise self.missing(names[0])
        return header

    def fault(self, column: str | None, cause: str) -> InputError:
        cause += f" (map {self.spec.path.name})"
        return InputError(cause, self.file, self.table.header_row, column)

    def missing(self, name: str) -> InputError:
        like = nearest(name, filter(None, self.table.headers))
        return self.fault(name or "1", f"this column is missing; the nearest is {like!r}")

    def rows(self, rules: Filter) -> Bools:
        """The rows that pass."""
        kept = np.ones(len(self.table), dtype=bool)
        for tests, wanted in ((rules.where, True), (rules.unless, False)):
            for name, values in tests.items():
                if (header := self.first([name], not self.spec.optional)) is not None:
                    cells = self.table.text(header)
                    hits = [c for c in cells.unique() if any(_fits(c, value) for value in values)]
                    kept &= cells.isin(hits).to_numpy() == wanted
                elif wanted and isinstance(rules, Term):  # it is for rows that are not there
                    kept[:] = False
        return kept

    def mentions(self, words: Sequence[str]) -> bool:
        """Whether the file's name, titles, header or first row hold one of these words."""
        said = [self.file.name, self.table.title, *self.table.headers, *self.table.row(0)]
        text = f"_{fold(' '.join(said))}_"
        return any(f"_{fold(word)}{'_' * (word[-1:] != '*')}" in text for word in words)

    def is_meant(self, scope: Scope) -> bool:
        mentioned = not scope.mentions or self.mentions(scope.mentions)
        return mentioned and not self.mentions(scope.without)

    def expand(self, block: MapSection) -> list[Found]:
        """The block's columns: once, or in a wide table once for each thing that headers name."""
        plain: Found = defaultdict(list)
        wide: dict[tuple[str, str], Found] = defaultdict(lambda: defaultdict(list))
        for key, terms in block.terms.items():
            for term, name, caught in self._bound(key, terms):
                if any(_fits(term.header or "", pattern) for pattern in block.skipped):
                    continue
                if not (label := PLACEHOLDER.search(name)):
                    plain[key].append(term)
                elif caught := self._wanted(block, term.column[0], caught):
                    wide[label[1], caught][key].append(term)
        if "zone" in TARGETS[block.table]:
            plain.setdefault("zone", [Term(value=self.spec.zone)])
        sets = [{**plain, **found, key: [Term(value=x)]} for (key, x), found in wide.items()]
        return sets or [dict(plain)]

    def _bound(self, key: str, terms: Sequence[Term]) -> Iterator[tuple[Term, str, str]]:
        """Each term for each header, with the map's name for that, and what the name caught."""
        names = [name for term in terms for name in term.column]
        lone = key == "efficiency" and names and not any(map(self.headers, names))
        seen = set()  # so that no cell is read twice
        for term in terms:
            if not term.column and not lone:  # a constant that is only a part of a formula
                yield term, "", ""
            found = [(name, self.headers(name)) for name in term.column]
            if is_price(key):  # names for one price, and not prices to add up
                found = [each for each in found if each[1]][:1] or found
            for name, headers in found:
                if not headers and not self.spec.optional:
                    raise self.missing(name)
                for header, caught in headers.items():
                    if (cells := (header, str(term.where), str(term.unless))) not in seen:
                        seen.add(cells)
                        yield term.model_copy(update={"column": (header,)}), name, caught

    def _wanted(self, block: MapSection, header: str, caught: str) -> str:
        """The name for what a placeholder caught, or "" if the column is not meant."""
        time = self.spec.time
        names = [*time.column, *time.clock, *time.number, *time.timezone_column, *time.end]
        names += [*time.block, *time.quarter, *(c for c in block.columns if "{" not in c)]
        taken = any(header in self.headers(name) for name in names)
        if taken or fold(caught) in map(fold, block.skipped):
            return ""
        only = {fold(old): new for old, new in block.only.items()}
        return only.get(fold(caught), "") if only else caught

    def text(self, term: Term) -> pd.Series:
        """Its cells, with the new names that it gives; "" in the rows that it does not take."""
        value = term.value if isinstance(term.value, str) else f"{term.value or 0:g}"
        cells = self.everywhere(value) if term.header is None else self.table.text(term.header)
        names = {
            cell: next((new for old, new in term.rename.items() if _fits(cell, old)), cell)
            for cell in cells.unique()
        }
        return cells.map(names).where(self.rows(term), "")

    def joined(self, terms: Sequence[Term]) -> pd.Series:
        """The text of several terms as one, with spaces between."""
        texts = [self.text(term) for term in terms] or [self.everywhere("")]
        return reduce(lambda left, right: (left + " " + right).str.strip(), texts)

    def labels(self, headers: Iterable[str]) -> pd.Series:
        """One text for all the rows that are alike in these columns."""
        texts = self.joined([Term(column=(header,)) for header in headers])
        return each_distinct(texts, comparable)

    def everywhere(self, text: str) -> pd.Series:
        return pd.Series([text] * len(self.table), dtype=object)


def read_values(
    mapped: Mapped, term: Term, unit: str | None, rows: pd.DataFrame, wanted: Bools
) -> tuple[Floats, bool]:
    """The numbers in `unit`, and whether each is still for its whole interval, as MWh are.

    `rows` has the time and the zone of each, if there are such. A cell that is no number is refused
    only in the `wanted` rows.
    """
    header, table, odd = term.header, mapped.table, mapped.odd
    given, target = parse_unit(as_euros(term.unit or "")), parse_unit(unit or "") or ""
    if header is None:
        values = np.full(len(table), float(term.value or 0.0))
    else:
        if priced := target.startswith("eur"):
            table, moneys = _currencies(mapped, header, term.unit)
        try:
            values = odd.numbers(header) if odd else table.numbers(header, blank=np.nan)
        except InputError:
            values = np.full(len(table), np.nan)
            values[wanted] = table.where(wanted).numbers(header, blank=np.nan)
        # A map's unit in euros, with a factor, converts by itself.
        if priced and (not term.unit or currency_in(term.unit) or abs(term.factor) == 1):
            foreign = wanted & ~np.isnan(values) & ~moneys.isin(["", "EUR", "EURO", "€"])
            for money, paid in rows[foreign].groupby(moneys):
                values[paid.index] /= _rates(mapped, header, str(money), paid)
        if unit and target and not given:
            given = _header_unit(mapped, header, unit, values[wanted])
    summed = {"mw": "mwh", "eur_mw_h": "eur_mw"}.get(target) if "time" in rows else None
    whole = given and summed and units.factor(given, summed)
    scale = whole or (units.factor(given, target) if given and target else 1.0)
    if scale is None:
        raise table.fault(None, header, f"its unit does not convert to {unit}")
    values = units.scaled(values, scale, term.blank)
    if (absurd := abs(values) > 1e12).any():
        raise table.fault(absurd.argmax(), header, "its size is over the limit of 1e+12")
    return values * term.factor + 0.0, bool(whole)


def without_currency(table: Table, header: str) -> Table:
    """The table, in which cells such as "£80" or "80 NOK" are bare numbers."""
    cells = table.text(header)
    bare = cells.map(as_euros).str.replace(r" *(EUR|€)(/MWh)? *", "", regex=True)
    return table.with_text(header, bare.where(bare != "", cells))


def _currencies(mapped: Mapped, header: str, unit: str | None) -> tuple[Table, pd.Series]:
    """The table with bare numbers in a column of prices, and each row's currency, or ""."""
    table, moneys = mapped.table, mapped.everywhere(currency_in(unit or "") or currency_in(header))
    if (cells := table.text(header)).str.contains(r"[^-+.,\d]").any():
        own = each_distinct(cells, currency_in)
        if own.any():
            table, moneys = without_currency(table, header), own.where(own != "", moneys)
    for name in filter(table.has, ("currency", "valuta", "währung", "devise")):
        moneys = moneys.where(moneys != "", each_distinct(table.text(name), comparable).str.upper())
    if "eur" not in fold(header):  # so a column of units, the title or the file's name may tell
        for name in filter(table.has, ("unit", "einheit")):
            moneys = moneys.where(moneys != "", each_distinct(table.text(name), currency_in))
        codes = re.findall("[A-Z]{3,}|[$£]", f"{table.title} {mapped.file.stem}")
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
    table, usual = mapped.table, mapped.spec.usual_unit
    said = parse_header(as_euros(header) if unit.startswith("EUR") else header)
    if said.units and (said.units[0] != "eur" or unit == "EUR"):
        return said.units[0]
    if strange := [text for text in said.remarks if re.search("(?i)/ ?[kmg]w", text)]:
        cause = f"{strange[0]!r} is no known unit; a map can give the column a unit and a factor"
        raise table.fault(None, header, cause)
    if usual is not None:
        size = units.factor(parse_unit(usual) or "pu", "mw")
        if size is None or (abs(values) * size > _MOST_MW).any():
            raise table.fault(None, header, f"the header must state a unit, such as [{unit}]")
    if unit not in ("pu", "deg"):
        mapped.assume(f"{header!r} has no unit, and is read in {usual or unit}.")
    return parse_unit(usual or "")
