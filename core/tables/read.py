"""Open a table, whichever kind of file holds it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ..faults import InputError
from .archive import is_archive
from .delimited import read_delimited
from .limits import check_size
from .records import RECORDS, read_records
from .sheet import Sheet, trim
from .table import Table
from .workbook import read_workbook

SUFFIXES = (".csv", ".tsv", ".xlsx", ".parquet")
MISSING = ("-", "n/e", "n.a.", "n.d.", "n.e.", "n.v.", "k.a.", "--", "–", "—")
"""The marks of a missing number in operators' exports, and in tables made from them."""


def read_table(path: str | Path, expect: Sequence[str] = (), **options: Any) -> Table:
    """As `read_tables`, but of a workbook only the one sheet that holds the table."""
    return read_tables(path, expect, several=False, **options)[0]


def read_tables(
    path: str | Path,
    expect: Sequence[str] = (),
    *,
    quote: str = '"',
    missing: Iterable[str] = (),
    decimal: str | None = None,
    sheet: str | None = None,
    several: bool = True,
) -> list[Table]:
    """Read delimited text, a workbook, Parquet, or flat XML or JSON; the content tells which.

    A workbook gives a table for each sheet that has the header. `expect` holds words of the header.
    The row with most of them is the header, so not all need be there. `missing` adds marks for a
    missing number, such as "n/e". Give `decimal` only if the format fixes its decimal mark.
    Columns that nobody asks for are never parsed.
    """
    path = Path(path)
    if not path.is_file():
        raise InputError("it is not a file" if path.exists() else "there is no such file", path)
    check_size(path, size=path.stat().st_size)
    with path.open("rb") as file:
        start = file.read(200)
    magic = start[:4]
    if is_archive(path):
        raise InputError("it is a zip file; unpack it", path)
    if magic == b"PK\x03\x04":
        sheets = read_workbook(path, expect, sheet, several)
    elif magic == b"PAR1" or path.suffix.lower() == ".parquet":
        sheets = {"": _read_parquet(path)}
    elif magic == b"\xd0\xcf\x11\xe0":
        raise InputError("it is an old or locked workbook; save it as .xlsx or CSV", path)
    elif RECORDS.match(start.replace(b"\0", b"").decode("ascii", errors="ignore")):
        sheets = {"": read_records(path)}
    else:
        sheets = {"": read_delimited(path, expect, quote, decimal)}
    tables, missing = [], tuple(missing)
    for title, cells in sheets.items():
        cells.decimal = decimal or cells.decimal
        name = f"{path} (sheet {title})" if len(sheets) > 1 else path
        tables.append(Table(name, cells, missing, guarded=magic != b"PAR1"))
    return tables


def table_from_frame(frame: pd.DataFrame, name: str) -> Table:
    """A DataFrame behind the same checks as a file. Messages count its rows as in a CSV file."""
    return Table(name, _sheet_of(frame))


def _read_parquet(path: Path) -> Sheet:
    import pyarrow.parquet

    try:
        with pyarrow.parquet.ParquetFile(path) as file:
            about = file.metadata
            size = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
            check_size(path, size=size, rows=about.num_rows, columns=about.num_columns)
            # Without pandas' metadata, a stored index is a column like any other.
            frame = file.read().to_pandas(ignore_metadata=True)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"it cannot be read as Parquet ({error})", path) from None
    return _sheet_of(frame.drop(columns="__index_level_0__", errors="ignore"))


def _sheet_of(frame: pd.DataFrame) -> Sheet:
    columns = [_column_of(column) for _, column in frame.items()]
    headers = [str(header).strip() for header in frame.columns]
    return Sheet(headers, columns, np.arange(len(frame)) + 2, usual_decimal=".")


def _column_of(values: pd.Series) -> pa.Array:
    values = values.infer_objects()
    if values.dtype.kind in "fiu":
        return pa.array(values.to_numpy(na_value=np.nan, dtype=float), from_pandas=True)
    if values.dtype.kind == "M":
        return pa.array(pd.DatetimeIndex(values))
    texts = values.astype(object).where(values.notna(), "").astype(str)
    return trim(pa.array(texts.to_numpy(dtype=object), pa.string()))
