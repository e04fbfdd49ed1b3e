"""Make a table of the rows in a file, without those that are not data."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Bools, Ints
from ..faults import InputError
from .headers import is_unit_row
from .numbers import flags
from .table import Table
from .units import fold

Rows = Sequence[Sequence[str]]
_TOTALS = {"total", "totals", "grand_total", "sum", "summe", "gesamt", "totale", "somma"}
_FOOTNOTE = re.compile(
    r"(?i)\*|©|(source|note|quelle|fonte|applied filters|generated|exported)s?\b"
)


def trimmed(cells: pa.Array) -> pa.Array:
    return pc.utf8_trim(cells, " \t\n\r\u00a0\u202f\u2009\u3000\u200b\ufeff")


def to_columns(rows: Rows, width: int) -> list[pa.Array]:
    return [
        pa.array([row[i] if i < len(row) else "" for row in rows], pa.string())
        for i in range(width)
    ]


def title_of(rows: Rows) -> str:
    return "\n".join(filter(None, (" ".join(row).strip() for row in rows)))


def no_header(path: Path, rows: Rows, expect: Sequence[str]) -> InputError:
    first = title_of(rows).partition("\n")[0]
    if not first:
        return InputError("the file is empty", path)
    cause = f"no header row was found: it should name {', '.join(expect)}"
    return InputError(f"{cause}, and the file begins {first[:80]!r}", path)


def without_furniture(table: Table) -> Table:
    """Only the data: no blank rows, comments, rules, repeated headers, units or totals."""
    headers = [header.strip().strip("\ufeff\u200b") for header in table.headers]
    table = replace(table, cells=list(map(trimmed, table.cells)))
    filled = np.sum([flags(pc.not_equal(column, "")) for column in table.cells], axis=0)
    kept = filled > 0
    named = next(i for i, header in enumerate(headers) if header)
    suspect = flags(pc.match_substring_regex(table.cells[0], "^(#|[-=_]{3})"))
    suspect |= flags(pc.ends_with(table.cells[named], headers[named]))
    for position in np.flatnonzero(suspect):
        cells = table.row(position)
        comment = cells[0].startswith("#") and filled[position] == 1 < len(cells)
        rule = not "".join(cells).strip("-=_+ ") and len(cells[0]) > 2
        again = cells == headers and any(map(str.isalpha, "".join(cells)))
        kept[position] &= not (comment or rule or again)
    for row in table.rows[kept & flags(pc.starts_with(table.cells[0], "#"))][:1]:
        table.note(f"row {row} begins with #, but is a full row and was read as data")
    if kept.any() and (joined := _joined_headers(headers, table.row(kept.argmax()))):
        headers, kept[kept.argmax()] = joined, False
    if len(headers) > 1:
        _drop_footer(table, kept, filled)
    return replace(table, headers=tuple(headers)).where(kept)


def _joined_headers(headers: list[str], below: list[str]) -> list[str] | None:
    """The headers with the row below, if that holds units, or pandas' second level of columns."""
    if is_unit_row(below):
        pairs = zip(headers, (cell.strip("[]()- ") for cell in below), strict=True)
        return [f"{name} [{unit}]" if name and unit else name or unit for name, unit in pairs]
    words = all(re.fullmatch(r"[^\W\d]{3}\D*", cell) for cell in below[1:])
    if headers[0] or below[0] or not words:
        return None
    return [f"{upper} {lower}".strip() for upper, lower in zip(headers, below, strict=True)]


def _drop_footer(table: Table, kept: Bools, filled: Ints) -> None:
    """Clear `kept` for the totals and footnotes at the end. `filled` counts each row's cells."""
    footer: list[int] = []
    for position in np.flatnonzero(kept)[::-1][:50]:
        first, *others = table.row(position)
        total = fold(first) in _TOTALS and not re.search(r"[^\W\d_]", "".join(others))
        # A full row may be of a thing named Total, unless the first column holds times or numbers.
        total = total and ("" in others or table.row(kept.argmax())[0][:1].isdigit())
        if not total and (any(others) or not first):
            break
        footer.insert(0, position)
        # A lone cell may be a row that was cut short, so it needs a sign of being a footnote.
        apart = position > 0 and filled[position - 1] == 0 and not first[0].isdigit()
        if total or apart or _FOOTNOTE.match(first):
            for below in footer:
                kept[below], text = False, table.row(below)[0][:40]
                table.note(f"row {table.rows[below]} ({text!r}) is a footer, and was left out")
