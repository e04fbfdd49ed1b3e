"""Text files: their encoding, their delimiter and their rows."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

from ..arrays import Ints
from ..faults import InputError
from ..text import decode
from .furniture import no_header, title_of, to_columns, without_furniture
from .headers import find_header
from .limits import HEADER_WITHIN_ROWS, check_size
from .table import Table

_LONGEST_CELL = 10_000_000  # a line's geometry can pass the csv module's own limit


def read_text(path: Path) -> tuple[str, list[str]]:
    """A text file in whichever usual encoding, and a note if that had to be assumed."""
    check_size(path, size=path.stat().st_size)
    return decode(path.read_bytes(), path)


def read_delimited(path: Path, expect: Sequence[str], quote: str, decimal: str | None) -> Table:
    text, notes = read_text(path)
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    delimiters = ";\t|" if _has_decimal_commas(text, decimal) else ",;\t|"
    if stated := re.match(r'(?i)"?sep=(.)"?\n', text):
        delimiters, text = stated[1], text[stated.end() - 1 :]
    delimiter, (*titles, headers), ends = _find_layout(path, text, delimiters, quote, expect)
    check_size(path, rows=text.count("\n"), columns=len(headers))
    body = "".join(text.split("\n", ends[-1])[ends[-1] :]).rstrip("\n")
    layout = body, delimiter, quote, len(headers), ends[-1]
    cells, rows, widths = _split_regular(*layout) or _split_any(path, *layout)
    table = Table(str(path), tuple(headers), cells, rows, ends[-2] + 1, title_of(titles))
    table.note(*notes)
    if delimiter == ",":
        table.usual_decimal, table.decimal = ".", None if quote in body else "."
    table = without_furniture(table)
    _refuse_ragged_rows(table, widths[np.isin(rows, table.rows)], delimiter)
    return table


def _has_decimal_commas(text: str, decimal: str | None) -> bool:
    """Whether every comma lies within a number, and something else parts the cells."""
    lines = list(islice(_lines(text), HEADER_WITHIN_ROWS))
    parted = any(2 * sum(mark in line for line in lines) > len(lines) for mark in ";\t|")
    return (parted or decimal == ",") and not re.search(r"(?<!\d),|,(?!\d)", "".join(lines))


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer(r".*\n|.+", text))


def _find_layout(
    path: Path, text: str, delimiters: str, quote: str, expect: Sequence[str]
) -> tuple[str, list[list[str]], list[int]]:
    """The delimiter, the rows down to the header, and the count of lines before and after each."""
    lines = list(islice(_lines(text), HEADER_WITHIN_ROWS))
    layouts: list[tuple[tuple[int, ...], int, str, list[list[str]], list[int]]] = []
    for delimiter in delimiters:
        if layouts and not any(delimiter in line for line in lines):
            continue  # it would give one column, and the first delimiter gives at least that
        check_size(path, columns=max((line.count(delimiter) for line in lines[:2]), default=0))
        reader = csv.reader(lines, delimiter=delimiter, quotechar=quote, skipinitialspace=True)
        try:
            records = [(row, reader.line_num) for row in reader]
        except csv.Error as error:
            raise InputError(f"it is not a table ({error})", path, reader.line_num) from None
        rows = [row for row, _ in records]
        check_size(path, columns=max(map(len, rows), default=0))
        score, filled, position = find_header(rows, expect)
        width = len(rows[position]) if rows else 0
        # A delimiter that splits a later row by chance must not beat one that splits the header.
        rank = (score, filled, width) if expect else (filled > 1, -position, filled)
        ends = [0, *(end for _, end in records[: position + 1])]
        layouts.append((rank, score, delimiter, rows[: position + 1], ends))
    _, score, delimiter, rows, ends = max(layouts, key=lambda layout: layout[0])
    if not score:
        raise no_header(path, [[line] for line in lines], expect)
    return delimiter, rows, ends


def _split_regular(
    body: str, delimiter: str, quote: str, width: int, above: int
) -> tuple[list[pa.Array], Ints, Ints] | None:
    """The quick way, for a body whose every line is one full row."""
    if quote in body and (f"{delimiter} " in body or body.count(quote) % 2):
        return None
    names = [str(i) for i in range(width)]
    reading = pyarrow.csv.ReadOptions(column_names=names, use_threads=False)
    as_text = pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()))
    marks = {"delimiter": delimiter, "quote_char": quote}
    try:
        parsing = pyarrow.csv.ParseOptions(**marks, ignore_empty_lines=False)
        table = pyarrow.csv.read_csv(io.BytesIO(body.encode()), reading, parsing, as_text)
    except ValueError:
        return None
    if len(table) != body.count("\n") + 1:
        return None
    columns = [column.combine_chunks() for column in table.columns]
    return columns, above + 1 + np.arange(len(table)), np.full(len(table), width)


def _split_any(
    path: Path, body: str, delimiter: str, quote: str, width: int, above: int
) -> tuple[list[pa.Array], Ints, Ints]:
    if quote in body:  # the csv module allows no space after a closing quote
        edge = re.escape(delimiter)
        cell = rf"((?:^|{edge}) *{quote}[^{quote}\n]*{quote}) +(?={edge}|$)"
        body = re.sub(cell, r"\1", body, flags=re.MULTILINE)
    reader = csv.reader(
        _lines(body), delimiter=delimiter, quotechar=quote, skipinitialspace=True, strict=True
    )
    records, rows, widths = [], [], []
    row = above + 1
    try:
        for cells in reader:
            if cells and len(cells) != width and re.match(r"#(?!\w)", cells[0]):  # a comment
                cells = cells[:1]
            while len(cells) > width and not cells[-1].strip():
                cells.pop()
            records.append(cells)
            rows.append(row)
            widths.append(len(cells))
            row = above + reader.line_num + 1
    except csv.Error:
        cause = f"a quotation mark ({quote}) is not closed, or text follows the closing one"
        raise InputError(cause, path, row) from None
    return to_columns(records, width), np.array(rows, np.int64), np.array(widths, np.int64)


def _refuse_ragged_rows(table: Table, widths: Ints, delimiter: str) -> None:
    """One cell too few or too many moves all that follow into the wrong columns."""
    named = max(i for i, header in enumerate(table.headers) if header) + 1
    if len(widths) > 1 and widths.min() == widths.max() == named - 1:
        # ENTSO-E ends some headers with the area's name, and no row has a cell for it.
        table.note(f"no row has a cell for the last column, {table.headers[named - 1]!r}")
        return
    for position in np.flatnonzero((widths < named) | (widths > len(table.headers)))[:1]:
        cause = f"the header has {named} cells, but this row has {widths[position]}"
        if widths[position] > named:
            cause += f"; a cell that holds {delimiter!r} needs quotation marks"
        raise table.fault(position, None, cause)
