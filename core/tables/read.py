"""Open a table, whichever kind of file holds it: text, a workbook, Parquet, or XML or JSON."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pyarrow as pa

from ..faults import InputError
from .archive import is_archive
from .delimited import read_delimited, read_text
from .furniture import trimmed
from .limits import check_size
from .table import Table
from .workbook import read_workbook

SUFFIXES = (".csv", ".tsv", ".xlsx", ".parquet")
MISSING = ("-", "n/e", "n.a.", "n.d.", "n.e.", "n.v.", "k.a.", "--", "–", "—")
"""The marks of a missing number in operators' exports, and in tables made from them."""

Record = dict[str, Any]

_RECORDS = re.compile(r'\s*(<[?!\w]|\{\s*"|\[\s*\{)')
"""How XML and JSON begin."""


def read_table(path: str | Path, expect: Sequence[str] = (), **options: Any) -> Table:
    """As `read_tables`, but of a workbook only the one sheet that holds the table."""
    return read_tables(path, expect, several=False, **options)[0]


def read_tables(
    path: str | Path,
    expect: Sequence[str] = (),
    *,
    quote: str = '"',
    missing: Sequence[str] = (),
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
        tables = read_workbook(path, expect, sheet, several)
    elif magic == b"PAR1" or path.suffix.lower() == ".parquet":
        tables = [_read_parquet(path)]
    elif magic == b"\xd0\xcf\x11\xe0":
        raise InputError("it is an old or locked workbook; save it as .xlsx or CSV", path)
    elif _RECORDS.match(start.replace(b"\0", b"").decode("ascii", errors="ignore")):
        tables = [_read_records(path)]
    else:
        tables = [read_delimited(path, expect, quote, decimal)]
    for table in tables:
        table.decimal = decimal or table.decimal
        table.missing, table.guarded = missing, magic != b"PAR1"
    return tables


def table_from_frame(frame: pd.DataFrame, name: str) -> Table:
    """A DataFrame behind the same checks as a file. Messages count its rows as in a CSV file."""
    cells = [_column_of(column) for _, column in frame.items()]
    headers = tuple(str(header).strip() for header in frame.columns)
    return Table(name, headers, cells, np.arange(len(frame)) + 2, usual_decimal=".")


def _read_parquet(path: Path) -> Table:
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
    return table_from_frame(frame.drop(columns="__index_level_0__", errors="ignore"), str(path))


def _column_of(values: pd.Series) -> pa.Array:
    values = values.infer_objects()
    if values.dtype.kind in "fiu":
        return pa.array(values.to_numpy(na_value=np.nan, dtype=float), from_pandas=True)
    if values.dtype.kind == "M":
        return pa.array(pd.DatetimeIndex(values))
    texts = values.astype(object).where(values.notna(), "").astype(str)
    return trimmed(pa.array(texts.to_numpy(dtype=object), pa.string()))


def _read_records(path: Path) -> Table:
    """The records of the kind that has most cells, each with the fields of what it lies in."""
    text, notes = read_text(path)
    xml = text.lstrip().startswith("<")
    root = parse_xml(text, path) if xml else None
    if re.match(r"\s*\{.*\}\s*\n\s*\{", text):  # a record on each line
        text = f"[{','.join(filter(str.strip, text.splitlines()))}]"
    kinds: dict[str, list[tuple[Record, Record]]] = defaultdict(list)
    try:
        tree = json.loads(text, parse_float=str, parse_int=str) if root is None else _as_json(root)
        for kind, around, own in _records(tree, "", {}):
            kinds[kind].append((around, own))
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid {'XML' if xml else 'JSON'} ({error})", path) from None
    records = max(kinds.values(), key=lambda each: sum(len(own) for _, own in each), default=[])
    headers = list(dict.fromkeys(name for around, own in records for name in (*own, *around)))
    check_size(path, rows=len(records), columns=len(headers))
    if not headers:
        raise InputError("it holds no list of records", path)
    rows = [around | own for around, own in records]
    table = table_from_frame(pd.DataFrame(rows, columns=headers), str(path))
    table.note(*notes, "its first record counts as row 2")
    return table


def parse_xml(text: str, path: Path) -> ElementTree.Element:
    """The root, with all tags bare of their namespaces."""
    if "<!DOCTYPE" in text:  # it could define entities that fill the memory
        raise InputError("it declares a document type, which a file of data does not", path)
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except ElementTree.ParseError as error:
        raise InputError(f"it is not valid XML ({error})", path, error.position[0]) from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _as_json(element: ElementTree.Element) -> Any:
    children = defaultdict(list)
    for child in element:
        children[child.tag].append(_as_json(child))
    if not children and (not element.attrib or (element.text or "").strip()):
        return element.text
    return element.attrib | {tag: v if v[1:] else v[0] for tag, v in children.items()}


def _records(value: Any, kind: str, around: Record) -> Iterator[tuple[str, Record, Record]]:
    """Each object's kind, the fields around it, and its own. Lists of values are columns."""
    if isinstance(value, list):
        for item in value:
            yield from _records(item, kind, around)
    elif isinstance(value, dict):
        inner = {key: item for key, item in value.items() if isinstance(item, list | dict)}
        own = {key: item for key, item in value.items() if key not in inner}
        yield kind, around, own
        around = around | own if inner else around
        lists = {key: item for key, item in inner.items() if isinstance(item, list) and item}
        columns = {key: item for key, item in lists.items() if not isinstance(item[0], list | dict)}
        if len(set(map(len, columns.values()))) == 1:
            for cells in zip(*columns.values(), strict=True):
                yield f"{kind}[]", around, dict(zip(columns, cells, strict=True))
        for key in inner:
            yield from _records(inner[key], f"{kind}/{key}", around)
