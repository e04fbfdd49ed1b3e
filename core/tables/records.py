"""XML and JSON that hold a flat list of records, read as a table with a row for each."""

from __future__ import annotations

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ..faults import InputError
from .delimited import read_text
from .limits import check_size
from .sheet import Sheet, to_columns, trim

RECORDS = re.compile(r'\s*(<[?!\w]|\{\s*"|\[\s*\{)')
"""How such a file begins."""
Record = dict[str, str]


def read_records(path: Path) -> Sheet:
    """The records of the kind that has most cells, each with the fields of what it lies in."""
    text, notes = read_text(path)
    xml = text.lstrip().startswith("<")
    kinds: dict[str, list[tuple[Record, Record]]] = defaultdict(list)
    try:
        for kind, around, own in _records(
            _as_json(parse_xml(text, path)) if xml else _json(text), "", {}
        ):
            kinds[kind].append((around, own))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid {'XML' if xml else 'JSON'} ({error})", path) from None
    records = max(kinds.values(), key=lambda each: sum(len(own) for _, own in each), default=[])
    fields = {name for around, own in records for name in (*own, *around)}
    check_size(path, rows=len(records), columns=len(fields))
    if not fields:
        raise InputError("it holds no list of records", path)
    headers = list(dict.fromkeys(name for around, own in records for name in (*own, *around)))
    rows = [[own.get(h, around.get(h, "")) for h in headers] for around, own in records]
    columns = list(map(trim, to_columns(rows, len(headers))))
    notes.append("its first record counts as row 2")
    return Sheet(headers, columns, np.arange(len(rows)) + 2, usual_decimal=".", notes=notes)


def _json(text: str) -> Any:
    if re.match(r"\s*\{.*\}\s*\n\s*\{", text):  # a record on each line
        text = f"[{','.join(filter(str.strip, text.splitlines()))}]"
    return json.loads(text, parse_float=str, parse_int=str)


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
        own = {key: _text(item) for key, item in value.items() if key not in inner}
        yield kind, around, own
        around = around | own if inner else around
        lists = {key: item for key, item in inner.items() if isinstance(item, list) and item}
        columns = {key: item for key, item in lists.items() if not isinstance(item[0], list | dict)}
        if len(set(map(len, columns.values()))) == 1:
            for cells in zip(*columns.values(), strict=True):
                yield f"{kind}[]", around, dict(zip(columns, map(_text, cells), strict=True))
        for key in inner:
            yield from _records(inner[key], f"{kind}/{key}", around)


def _text(value: Any) -> str:
    return "" if value is None else str(value)
