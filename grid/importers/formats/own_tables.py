"""Tables in a case's own columns, which may still have gaps: in a source, or in the case folder."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ....core.faults import InputError
from ....core.tables import MISSING, Table, read_table
from ....core.toml import read_toml
from ...case.build import service_dates, spell_zones_alike
from ...case.checks.everyday import understood
from ...case.checks.headers import misspelt_column, unknown_columns
from ...case.columns import COLUMNS, ORDER, required
from ...case.manifest import read_manifest
from ..cells import OddCells, refuse, texts
from ..files import has_cells, has_header, only, opening
from ..maps.draft import draft_map, needs_a_map
from ..maps.times import with_stated_zones
from ..partial_case import CAN_WAIT, Format, ImportOptions, Log, PartialCase
from ..timeline import COLUMNS as SERIES_COLUMNS

_HEADERS = {
    "plants": ("name", "technology", "p_?max|capacity_[kmg]w|p_nom"),
    "series": ("(date_?)?time(stamp)?", "(load|demand|wind|solar)_?(actual_?)?[kmg]w"),
    "sites": ("name", "kind", "capacity"),
    "storage": ("name", "power", "energy", "efficiency"),
    "flexible": ("name", "up_cost"),
    "reserves": ("time", "product", "direction", "(procured|activated)_mw"),
    "merit_orders": ("time", "product", "direction", "cumulative_mw"),
    "fuel_prices": ("time", "fuel", "price_eur_gj"),
    "availability": ("time", "name", "share"),
    "prequalified": ("name", "product", "(up|down)_mw"),
    "links": ("from_?zone", "to_?zone"),
}


def table_name(path: Path, text: str | None = None) -> str | None:
    """Which of a case's tables a file holds, by its opening text."""
    text = opening(path) if text is None else text
    if path.stem.lower() == "series" and has_header(text, "time") and not has_header(text, "price"):
        return "series"  # whose other headers may be the names of zones
    name = next((name for name, words in _HEADERS.items() if has_header(text, *words)), None)
    timed = any(has_cells(text, [cell]) for cell in ("time*", "date*time*", "start time*"))
    return name if timed or name != "series" else None


def read_own_tables(files: Sequence[Path], options: ImportOptions, log: Log) -> PartialCase:
    names = {file: table_name(file) for file in files}
    piece = PartialCase()
    for name in filter(None, dict.fromkeys(names.values())):
        file = only([file for file in files if names[file] == name], f"table of {name}")
        setattr(piece, name, read_own_table(file, name, _timezone_beside(file), log))
        if name == "plants" and (manifest := file.with_name("case.toml")).is_file():
            piece.manifest = read_toml(manifest)
    return piece


def _timezone_beside(file: Path) -> str | None:
    manifest = file.with_name("case.toml")
    return read_manifest(manifest).timezone if manifest.is_file() else None


def read_own_table(path: Path, name: str, timezone: str | None, log: Log) -> pd.DataFrame:
    table = understood(name, read_table(path, required(name), missing=MISSING))
    try:
        misspelt_column(name, table, unknown := unknown_columns(name, table))
    except InputError as error:
        if path.stem.lower() == name:
            raise
        # Someone else's table, of which only some headers are like a case's.
        raise needs_a_map(f"a case has no column {error.column!r}", path, draft_map(path)) from None
    log.not_read(path.name, unknown)
    table = with_stated_zones(table, "time") if table.has("time") else table
    columns = {}
    for key, column in COLUMNS[name].items():
        needed = column.default is None and key not in CAN_WAIT
        if column.kind == "text":
            columns[key] = table.text(key) if needed else texts(table, key)
        elif column.kind == "date" and table.has(key):
            columns[key] = service_dates(table, key, last=key == "end_date")
        elif column.kind == "number" and (needed or table.has(key)):
            blank = None if needed else np.nan
            columns[key] = table.numbers(key, column.unit, blank, column.infinite)
    if name == "storage":
        columns |= OddCells(table, log).places("lat", "lon")
    frame = pd.DataFrame(columns)
    for key in {"product", "direction"} & set(frame):
        frame[key] = frame[key].str.lower()
    if name == "series":
        unnamed = frame["zone"] == ""
        refuse(table, unnamed & ~unnamed.all(), "zone", "other rows name their zone")
        spell_zones_alike({name: frame}, table.notes)
        frame = _in_time(table, frame, timezone)
    elif "time" in COLUMNS[name]:
        keys = frame[ORDER[name][1:]].astype(str).sum(axis="columns")
        frame["time"] = table.times("time", timezone, by=keys)
    log.take_notes(table)
    return frame


def _in_time(table: Table, frame: pd.DataFrame, timezone: str | None) -> pd.DataFrame:
    table.need_rows()
    empty = frame.drop(columns="zone").isna().all(axis="columns")
    frame["time"] = table.times("time", timezone, by=frame["zone"], allow_skipped=True)
    skipped = frame["time"].isna()
    refuse(table, skipped & ~empty, "time", "the clocks skip this time")
    refuse(
        table, frame.duplicated(["time", "zone"]) & ~skipped, "time", "an earlier row has it too"
    )
    frame = frame[~skipped].reindex(columns=SERIES_COLUMNS)
    return frame.sort_values(["time", "zone"], ignore_index=True)


OWN_TABLES = Format(
    "case table", lambda path, text: table_name(path, text) is not None, read=read_own_tables
)
