"""Excel workbooks. Only stored values are read: no formula or macro runs."""

import datetime as dt
import io
import re
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from python_calamine import CalamineWorkbook, SheetVisibleEnum

from ..faults import InputError
from . import limits
from .archive import refuse_a_bomb
from .furniture import no_header, title_of, to_columns, without_furniture
from .headers import find_header
from .table import Table
from .units import fold

_NO_VALUE = "\ue000"
"""With a cell's address after it, this stands in for a formula that was saved without its value."""
_UNCALCULATED = re.compile(rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
_FILLED = rb"""\sr\s*=\s*["']%s["'][^<>]*+(?<!/)>"""

Sheets = dict[str, list[list[Any]]]
"""By its title, each sheet's rows of values from cell A1 on."""


def read_sheets(path: Path, most_rows: int | None = None) -> tuple[Sheets, list[str]]:
    """Every sheet, and the titles of those that are visible."""
    try:
        refuse_a_bomb(path, limits.MAX_WORKBOOK_BYTES)
        book = CalamineWorkbook.from_filelike(_with_faults_as_text(path))
        sheets = {
            name: book.get_sheet_by_name(name, load_merged_cells=False).to_python(False, most_rows)
            for name in book.sheet_names
        }
        visible = SheetVisibleEnum.Visible
        return sheets, [each.name for each in book.sheets_metadata if each.visible == visible]
    except (InputError, PermissionError):
        raise
    except Exception as error:  # each layer of the format raises its own
        raise InputError(f"it cannot be read as an .xlsx workbook ({error})", path) from None


def _with_faults_as_text(path: Path) -> io.BytesIO:
    """Calamine reads `#DIV/0!` and a formula without a value as empty cells, which hides them.

    It also fills in every cell up to the farthest one, so that is checked first.
    """
    copy, cells = io.BytesIO(), 0
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(copy, "w") as target:
        if not any(name.lower() == "xl/workbook.xml" for name in source.namelist()):
            raise InputError("it is no .xlsx workbook; save it as one, or as CSV", path)
        for name in dict.fromkeys(source.namelist()):
            part = source.read(name)
            if b"sheetData" in part:
                cells += _extent(part)
                stand_in = rf'<c r="\1" t="str"><v>{_NO_VALUE}\1</v></c>'.encode()
                part = _UNCALCULATED.sub(stand_in, part).replace(b' t="e"', b' t="str"')
            target.writestr(name, part)
    if cells > limits.MAX_CELLS // 5:
        raise InputError("its sheets span too many cells; save the table as CSV", path)
    copy.seek(0)
    return copy


def _extent(sheet: bytes) -> int:
    """The cells in the rectangle from A1 to the farthest that is filled."""
    filled = set(re.findall(_FILLED % rb"([A-Za-z]{1,9})\d+", sheet))
    columns = (sum(26**i * (c % 32) for i, c in enumerate(name[::-1])) for name in filled)
    rows = map(int, re.findall(_FILLED % rb"[A-Za-z]+(\d{1,12})", sheet))
    return max(columns, default=0) * max(rows, default=0)


def read_workbook(
    path: Path, expect: Sequence[str], name: str | None, several: bool
) -> list[Table]:
    """The sheet that holds the table; with `several`, each that has its header."""
    sheets, visible = read_sheets(path)
    titles = visible if name is None else [title for title in sheets if fold(title) == fold(name)]
    if not titles:
        raise InputError(f"it has no such sheet, only {', '.join(sheets)}", path)
    tops = {title: _texts(sheets[title][: limits.HEADER_WITHIN_ROWS]) for title in titles}
    found = {title: find_header(top, expect) for title, top in tops.items()}
    if not (best := max(score for score, _, _ in found.values())):
        raise no_header(path, tops[titles[0]], expect)
    titles = [title for title in titles if found[title][0] == best]
    if not several:
        titles = [title for title in titles if fold(title) == fold(path.stem)] or titles
    listed = " and ".join(map(repr, titles))
    if titles[1:] and not several:
        raise InputError(f"sheets {listed} each hold such a table; name one {path.stem!r}", path)
    names = {title: f"{path} (sheet {title})" if titles[1:] else str(path) for title in titles}
    tables = [_table(names[title], sheets[title], found[title][-1]) for title in titles]
    if len(sheets) > len(titles):
        read = f"sheets {listed} were" if titles[1:] else f"sheet {listed} was"
        tables[0].note(f"only its {read} read")
    return tables


def _table(file: str, values: list[list[Any]], header: int) -> Table:
    """A sheet's rows below the one at the position `header`."""
    texts = _texts(values)
    for cell in (cell for row in texts for cell in row if cell.startswith(_NO_VALUE)):
        cause = f"the formula in {cell[1:]} has no value; save the file in a spreadsheet"
        raise InputError(cause, file)
    headers, body, title = tuple(texts[header]), values[header + 1 :], title_of(texts[:header])
    limits.check_size(file, rows=len(body), columns=len(headers))
    cells, rows = to_columns(texts[header + 1 :], len(headers)), header + 2 + np.arange(len(body))
    numeric = np.array([[isinstance(cell, int | float) for cell in row] for row in body], bool)
    stored = list(numeric.reshape(len(body), len(headers)).T)
    return without_furniture(Table(file, headers, cells, rows, header + 1, title, stored))


def _texts(rows: list[list[Any]]) -> list[list[str]]:
    return [list(map(cell_text, row)) for row in rows]


def cell_text(value: Any) -> str:
    if isinstance(value, dt.datetime):
        # Times that were filled down a column drift by some milliseconds.
        return (value + dt.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, dt.date):  # midnight, in a column of times
        return f"{value} 00:00:00"
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)
