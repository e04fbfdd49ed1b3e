"""Tables in a case's own columns, which may still have gaps: in a source, or in the case folder.

No file in the folder that an import adds to is ever lost.
"""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from ...core.faults import InputError
from ...core.tables import MISSING, read_table, write_csv
from ...core.toml import read_toml
from ...core.writing import free_name, move_all
from ..case.build import service_dates, spell_zones_alike
from ..case.checks.everyday import understood
from ..case.checks.headers import misspelt_column, unknown_columns
from ..case.columns import COLUMNS, ORDER, required
from ..case.manifest import Manifest, read_manifest
from ..case.reading import case_files
from ..case.record import ALL_TABLES
from ..network import read_network
from .cells import OddCells
from .files import has_cells, has_header, only, opening, read_text
from .maps.draft import draft_map, needs_a_map
from .maps.times import with_stated_zones
from .partial_case import CAN_WAIT, Format, ImportOptions, Log, PartialCase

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
FILES = {name: f"{name}.csv" for name in ALL_TABLES}
FILES |= {"network": "network.json", "case": "case.toml"}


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
        manifest = file.with_name("case.toml")
        timezone = read_manifest(manifest).timezone if manifest.is_file() else None
        setattr(piece, name, read_own_table(file, name, timezone, log))
        if name == "plants" and manifest.is_file():
            piece.manifest = read_toml(manifest)
    return piece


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
            columns[key] = table.text(key) if needed else table.text_or_blank(key)
        elif column.kind == "date" and table.has(key):
            columns[key] = service_dates(table, key, last=key == "end_date")
        elif column.kind == "number" and (needed or table.has(key)):
            blank = None if needed else np.nan
            columns[key] = table.numbers(key, column.unit, blank, column.infinite)
    if name == "storage":
        columns |= OddCells(table, log).places("lat", "lon")
    frame = pd.DataFrame(columns)
    for key in {"product", "direction"} & set(frame):
        frame[key] = frame[key].str.normalize("NFKC").str.lower()
    if name == "series":
        unnamed = frame["zone"] == ""
        table.refuse(unnamed & ~unnamed.all(), "zone", "other rows name their zone")
        spell_zones_alike({name: frame}, table.notes)
        table.need_rows()
        empty = frame.drop(columns="zone").isna().all(axis="columns")
        frame["time"] = table.times("time", timezone, by=frame["zone"], allow_skipped=True)
        skipped, again = frame["time"].isna(), frame.duplicated(["time", "zone"])
        table.refuse(skipped & ~empty, "time", "the clocks skip this time")
        table.refuse(again & ~skipped, "time", "an earlier row has it too")
        frame = frame[~skipped].reindex(columns=list(COLUMNS[name]))
        frame = frame.sort_values(["time", "zone"], ignore_index=True)
    elif "time" in COLUMNS[name]:
        keys = frame[ORDER[name][1:]].astype(str).sum(axis="columns")
        frame["time"] = table.times("time", timezone, by=keys)
    log.take_notes(table)
    return frame


OWN_TABLES = Format(
    "case table", lambda path, text: table_name(path, text) is not None, read=read_own_tables
)


class ImportTarget:
    """What a folder already holds, and a careful way to change it."""

    def __init__(self, folder: Path) -> None:
        if folder.exists() and not folder.is_dir():
            raise InputError("it is a file, but a case needs a folder", folder)
        self.folder = folder
        self.files = case_files(folder) if folder.exists() else {}
        stated = self.files.get("case")
        self.manifest = read_manifest(stated) if stated else Manifest()
        self.values = read_toml(stated) if stated else {}
        self.tables = {
            name: read_own_table(self.files[name], name, self.manifest.timezone, Log())
            for name in ALL_TABLES
            if name in self.files
        }

    def piece(self) -> PartialCase:
        piece = replace(PartialCase(), **{name: t.copy() for name, t in self.tables.items()})
        if "network" in self.files:
            piece.net = read_network(read_text(self.files["network"]), self.files["network"])
        return piece

    def changed_tables(self, piece: PartialCase) -> dict[str, pd.DataFrame]:
        """Those that differ from the folder's, as they will be written."""
        tidied = {name: tidy(name, getattr(piece, name)) for name in ALL_TABLES}
        held = {name: tidy(name, self.tables.get(name, pd.DataFrame())) for name in ALL_TABLES}
        return {name: table for name, table in tidied.items() if not table.equals(held[name])}

    def write(self, parts: Mapping[str, pd.DataFrame | str], values: dict[str, Any]) -> list[Path]:
        """Write all of the parts or none. Gives the new paths of the files that made way."""
        self.folder.mkdir(parents=True, exist_ok=True)
        parts = {**parts, "case": _toml(values)}
        with tempfile.TemporaryDirectory(prefix=".import-", dir=self.folder) as name:
            draft = Path(name)
            for part, content in parts.items():
                if isinstance(content, str):
                    (draft / FILES[part]).write_bytes(content.encode())
                elif len(content):
                    write_csv(content, draft / FILES[part])
            old = [self.files[part] for part in parts if part in self.files]
            # case.toml only grows, so it needs no copy unless it has comments or a layout to lose.
            plain = "case" in self.files and read_text(self.files["case"]) == _toml(self.values)
            store = free_name(self.folder, "before-import") if len(old) > plain else draft / "old"
            moves = [(path, store / path.name) for path in old]
            moves += [(path, self.folder / path.name) for path in sorted(draft.iterdir())]
            store.mkdir()
            move_all(moves)
        return [store / path.name for path in old] if store.exists() else []


def _toml(values: dict[str, Any]) -> str:
    return tomli_w.dumps(values, multiline_strings=True)


def tidy(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """The contract's columns in its order, without those that hold nothing, and sorted."""
    if table.empty:
        return pd.DataFrame()
    kept = table.reindex(columns=list(COLUMNS[name]))
    if name == "storage" and "lat" in table and not kept["bus"].fillna("").astype(bool).all():
        # A later import of a network places storage by these. The # has a case's reader skip them.
        kept[["#lat", "#lon"]] = table[["lat", "lon"]]
    text = [key for key, column in COLUMNS[name].items() if column.kind == "text"]
    kept[text] = kept[text].astype(object).where(kept[text].notna(), "")
    empty = kept.isna() | kept.eq("")
    if name == "series":
        empty |= kept.eq(0) & ~kept.columns.str.contains("actual")
    kept = kept.loc[:, ~empty.all() | kept.columns.isin(required(name))]
    return kept.sort_values(ORDER.get(name, ["zone", "name"]), ignore_index=True, kind="stable")
