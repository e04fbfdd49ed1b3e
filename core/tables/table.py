"""A table that has been opened: columns by name, parsed on request, with faults that say where."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Bools, Floats, Ints
from ..faults import InputError, nearest
from ..text import plain_text
from .headers import closeness, named_clock, parse_header
from .numbers import CellError, decimal_marks, flags, parse_numbers
from .times import parse_times, place_in_time
from .units import factor, parse_unit, scaled
from .write import unguard

_MISSING = ("", "nan", "na", "n/a", "#n/a", "null", "none")
_SIGNS = set("+'’")
_LABELS = {"name", "zone", "bus", "owner", "id", "version"}


@dataclass(eq=False, repr=False)
class Table:
    """Ask for a column by its header or by its name in `columns`.

    Letter case, spacing and remarks in brackets do not matter, and "load_mw" also finds
    "Load [GW]". A *position* counts the rows of data from 0.
    """

    file: str
    headers: tuple[str, ...]
    """As the file has them."""
    cells: list[pa.Array]
    """By column: text without nulls; from Parquet or a DataFrame, numbers and times too."""
    rows: Ints
    """[position]: the row in the file."""
    header_row: int = 1
    title: str = ""
    """The text above the header."""
    stored: list[Bools] | None = None
    """[column][position]: a workbook holds it as a number, so its text has a decimal point."""
    decimal: str | None = None
    """The decimal mark, if it is certain."""
    usual_decimal: str | None = None
    """The decimal mark, unless the cells show another."""
    missing: Sequence[str] = ()
    """Further marks for a missing number."""
    guarded: bool = False
    """Whether an apostrophe may stand before text that looks like a formula."""
    notes: list[str] = field(default_factory=list)
    """What was assumed. It grows as columns are parsed."""

    def __post_init__(self) -> None:
        self.columns = tuple(parse_header(header).key for header in self.headers)
        """The headers as lower-case words joined by `_`."""
        self.read: set[str] = set()
        """The headers of the columns that were parsed, in this table or in some of its rows."""
        self._aliases: dict[str, str] = {}
        self._closeness: dict[str, list[int]] = {}

    def __len__(self) -> int:
        return len(self.rows)

    def row(self, position: int | np.integer) -> list[str]:
        return [str(column[position].as_py()) for column in self.cells]

    def note(self, *clauses: str) -> None:
        """Tell of something that was assumed, once."""
        told = [f"{Path(self.file).name}: {clause}" for clause in clauses]
        self.notes += [note for note in told if note not in self.notes]

    def has(self, column: str) -> bool:
        return column in self._aliases or any(self._fits(column))

    def also_call(self, header: str, column: str) -> None:
        """Let a header answer to another name. Faults still name it as the file does."""
        self._aliases[column] = header

    def header(self, column: str) -> str:
        """The column's header as the file has it."""
        return self.headers[self._index(column)]

    def unit(self, column: str) -> str | None:
        """The unit that the header states, folded: "mw", "gwh", "eur_mwh"."""
        return next(iter(parse_header(self.header(column)).units), None)

    def fault(
        self, position: int | np.integer | None, column: str | None, cause: str
    ) -> InputError:
        """An error to raise, at a cell. Without a position, it points to the header."""
        row = self.header_row if position is None else int(self.rows[position])
        if column is not None and column not in self.headers and self.has(column):
            column = self.header(column)
        return InputError(cause, self.file, row, column)

    def refuse(self, wrong: Bools | pd.Series, column: str, cause: str) -> None:
        """Raise at the first cell that is wrong, if there is one."""
        if wrong.any():
            position = int(np.argmax(wrong))
            cell = plain_text(self._strings(self._index(column))[position].as_py())
            found = f"it is {cell!r}" if cell else "the cell is empty"
            raise self.fault(position, column, f"{found}, but {cause}")

    def need_rows(self) -> None:
        if not len(self):
            raise self.fault(None, None, "the table has a header but no rows")

    def assume_decimal(self, mark: str) -> None:
        """Take this decimal mark, unless a cell shows one beyond doubt."""
        if not self._marks:
            self.decimal = mark

    def where(self, kept: Bools) -> Table:
        """Some of the rows. Faults still name the file's rows, and `notes` stays shared."""
        table, kept = copy(self), np.asarray(kept, dtype=bool)
        if not kept.all():
            table.cells = [column.filter(kept) for column in self.cells]
            table.rows = self.rows[kept]
            table.stored = self.stored and [stored[kept] for stored in self.stored]
        return table

    def with_text(self, column: str, cells: Iterable[str]) -> Table:
        """The same table with other text in one column."""
        table = copy(self)
        table.cells = list(self.cells)
        table.cells[self._index(column)] = pa.array(cells, pa.string())
        return table

    def without_header(self) -> Table:
        """The same table with its header as the first row. The columns are "column 1" and so on."""
        first = list(enumerate(self.headers))
        numeric = [bool(re.fullmatch(r"-?\d+(\.\d+)?", cell)) for cell in self.headers]
        return replace(
            self,
            headers=tuple(f"column {i + 1}" for i, _ in first),
            cells=[pa.concat_arrays([pa.array([cell]), self._strings(i)]) for i, cell in first],
            rows=np.r_[self.header_row, self.rows],
            stored=self.stored and list(np.c_[numeric, self.stored]),
        )

    def repeated(self, columns: Sequence[str], times: int, **more: Any) -> Table:
        """Some columns, with all their rows that many times over, beside `more` that are new."""
        order = np.tile(np.arange(len(self)), times)
        cells = [self.cells[self._index(column)].take(order) for column in columns]
        cells += [pa.array(values, from_pandas=True) for values in more.values()]
        headers = (*columns, *more)
        return replace(self, headers=headers, cells=cells, rows=self.rows[order], stored=None)

    def text(self, column: str) -> pd.Series:
        """The cells without surrounding spaces. Only an empty cell is missing: "NA" is text."""
        cells = self._strings(self._take(column)).dictionary_encode()
        texts = [
            plain_text(unicodedata.normalize("NFC", text)).replace("\u00a0", " ")
            for text in cells.dictionary.to_pylist()
        ]
        texts = list(map(unguard, texts)) if self.guarded else texts
        return pd.Series(np.array(texts, dtype=object)[cells.indices.to_numpy()], dtype=object)

    def text_or_blank(self, column: str) -> pd.Series:
        return self.text(column) if self.has(column) else pd.Series([""] * len(self), dtype=object)

    def numbers_or(self, column: str, default: float, infinite: bool = False) -> Floats:
        """With `default` for a missing cell, or for all if there is no such column."""
        if not self.has(column):
            return np.full(len(self), default)
        return self.numbers(column, blank=default, infinite=infinite)

    def numbers(
        self,
        column: str,
        unit: str | None = None,
        blank: float | None = None,
        infinite: bool = False,
    ) -> Floats:
        """The cells in `unit` ("MW", "EUR/MWh", "pu"), converted if the header states another.

        A missing cell becomes `blank`, and is refused if that is None.
        """
        index = self._take(column)
        cells = self.cells[index]
        scale = self._scale(column, unit)
        if pa.types.is_floating(cells.type):
            values = cells.to_numpy(zero_copy_only=False, writable=True)
        else:
            values = self._parse_numbers(index, self.unit(column) or parse_unit(unit or ""))
        if blank is None:
            self.refuse(np.isnan(values), column, "a number is needed")
        if not infinite:
            self.refuse(np.isinf(values), column, "a finite number is needed")
        return scaled(values, scale, blank)

    def times(
        self,
        column: str,
        timezone: str | None = None,
        *,
        day_first: bool | None = None,
        by: Iterable[str] | None = None,
        clock: str | None = None,
        allow_skipped: bool = False,
    ) -> pd.DatetimeIndex:
        """The cells as times; of a span "start - end", the start.

        They are naive unless the cells, the header, `timezone` or a European clock change give
        them a zone. `timezone` is the zone of times that state none, and the zone of the result.
        If the table holds several series, `by` labels each row's, so that the hour which comes
        twice in autumn can be told apart. `clock` names a separate column with the time of day;
        a column of times of day alone takes its days from a column `date`.
        A time in the hour that spring skips is refused, or NaT with `allow_skipped`.
        """
        if clock is None and self.is_time_of_day(column) and self.has("date"):
            column, clock = "date", column
        headers = [self.header(name) for name in (column, clock) if name is not None]
        index = self._take(column)
        cells = self.cells[index]
        if day_first is None and parse_header(headers[0]).bare in ("mtu", "isp"):
            day_first = True  # ENTSO-E's market time unit and settlement period
        notes: list[str] = []
        try:
            if pa.types.is_timestamp(cells.type) and clock is None:
                self.refuse(flags(cells.is_null()), column, "a time is needed")
                times, offsets, stated = pd.DatetimeIndex(cells.to_pandas()), None, None
            else:
                texts = self._strings(index)
                if clock is not None:
                    dates = pc.replace_substring_regex(texts, r" 00:00:00(\.0+)?$", "")
                    hours = self._strings(self._take(clock))
                    texts = pc.binary_join_element_wise(dates, hours, " ")
                times, offsets, stated = parse_times(texts, day_first, notes)
            remarks = [remark for header in headers for remark in parse_header(header).remarks]
            remarks = [stated or "", *remarks, *map(named_clock, headers)]
            times = place_in_time(times, offsets, remarks, timezone, by, notes)
        except CellError as error:
            raise self.fault(error.position, column, error.cause) from None
        if not allow_skipped:
            self.refuse(times.isna(), column, f"the clocks of {times.tz} skip this time")
        self.note(*notes)
        return times.as_unit("ns")

    def is_time_of_day(self, column: str) -> bool:
        """Whether the column begins with a time that has no date."""
        first = self.cells[self._index(column)][:1].to_pylist()
        return bool(first and re.match(r"\d\d?:\d\d", str(first[0])))

    def _fits(self, column: str) -> list[int]:
        if column not in self._closeness:
            self._closeness[column] = [min(closeness(each, column), 3) for each in self.headers]
        return self._closeness[column]

    def _take(self, column: str) -> int:
        """As `_index`, of a column that now counts as read."""
        index = self._index(column)
        self.read.add(self.headers[index])
        return index

    def _index(self, column: str) -> int:
        column = self._aliases.get(column, column)
        if column == "" == self.headers[0]:  # a data frame's index, whatever blanks follow
            return 0
        if self.headers.count(column) == 1:
            # "Volume (+)" and "Volume (-)", or "Alpha" and "Alpha'", are not the same name.
            key = parse_header(column).key
            alike = [h for h, k in zip(self.headers, self.columns, strict=True) if k == key]
            if sum(_SIGNS & set(header) == _SIGNS & set(column) for header in alike) == 1:
                return self.headers.index(column)
        fits = self._fits(column)
        if not any(fits):
            like = nearest(column, filter(None, self.headers))
            cause = "this column is missing" + (f"; the nearest is {like!r}" if like else "")
            raise InputError(cause, self.file, self.header_row, column)
        if fits.count(max(fits)) > 1:
            cause = "two columns have this name; remove or rename one"
            raise InputError(cause, self.file, self.header_row, column)
        return fits.index(max(fits))

    def _strings(self, index: int) -> pa.Array:
        cells = self.cells[index]
        if pa.types.is_floating(cells.type):  # as labels, such as bus numbers
            texts = ["" if x is None else repr(x).removesuffix(".0") for x in cells.to_pylist()]
            return pa.array(texts, pa.string())
        return cells.cast(pa.string()).fill_null("")

    def _scale(self, column: str, unit: str | None) -> float:
        if unit is None:
            return 1.0
        header = parse_header(self.header(column))
        if len(header.units) > 1:
            raise self.fault(None, column, "the header states two different units")
        wanted = parse_unit(unit)
        # "cost_eur_mwh [USD/MWh]" must not pass as euros.
        remarks = [] if closeness(self.header(column), column) > 2 else header.remarks
        strange = [text for text in remarks if text not in ("", "-") and not parse_unit(text)]
        if strange and wanted:
            raise self.fault(None, column, f"{strange[0]!r} is no unit that converts to {unit}")
        scale = factor(header.units[0], wanted) if header.units and wanted else 1.0
        if scale is None:
            raise self.fault(None, column, f"its unit does not convert to {unit}")
        return scale

    def _parse_numbers(self, index: int, unit: str | None) -> Floats:
        cells, missing = self._strings(index), [mark.lower() for mark in (*_MISSING, *self.missing)]
        written = ~flags(pc.is_in(pc.ascii_lower(cells), pa.array(missing)))
        values = np.full(len(self), np.nan)
        if self.stored:
            stored = self.stored[index] & ~flags(pc.is_in(cells, pa.array(["True", "False"])))
            values[stored] = cells.filter(stored).cast(pa.float64()).to_numpy()
            written &= ~stored
        try:
            values[written] = parse_numbers(
                cells.filter(written), unit, self.decimal, lambda: self._marks, self.usual_decimal
            )
        except CellError as error:
            position = int(np.flatnonzero(written)[error.position])
            raise self.fault(position, self.headers[index], error.cause) from None
        return values

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that some cell of the file shows beyond doubt."""
        marks: set[str] = set()
        for index, cells in enumerate(self.cells):
            if pa.types.is_string(cells.type) and self.columns[index] not in _LABELS:
                marks |= decimal_marks(cells.filter(~self.stored[index]) if self.stored else cells)
        return marks
