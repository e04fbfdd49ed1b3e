"""The case folder that an import adds to. No file in it is ever lost."""

from __future__ import annotations

import tempfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from ...core.faults import InputError
from ...core.tables import write_csv
from ...core.toml import read_toml
from ...core.writing import free_name, move_all
from ..case.columns import COLUMNS, ORDER, required
from ..case.manifest import Manifest, read_manifest
from ..case.reading import case_files
from ..case.record import ALL_TABLES
from .files import read_text
from .formats.own_tables import read_own_table
from .partial_case import Log, PartialCase

FILES = {name: f"{name}.csv" for name in ALL_TABLES} | {
    "network": "network.json",
    "case": "case.toml",
}


class ImportTarget:
    """What a folder already holds, and a careful way to change it."""

    def __init__(self, folder: Path) -> None:
        if folder.exists() and not folder.is_dir():
            raise InputError("it is a file, but a case needs a folder", folder)
        self.folder = folder
        self.files = case_files(folder) if folder.exists() else {}
        self.manifest, self.values = Manifest(), dict[str, Any]()
        if "case" in self.files:
            self.manifest = read_manifest(self.files["case"])
            self.values = read_toml(self.files["case"])
        self.tables = {
            name: read_own_table(self.files[name], name, self.manifest.timezone, Log())
            for name in ALL_TABLES
            if name in self.files
        }

    def piece(self) -> PartialCase:
        piece = replace(
            PartialCase(), **{name: table.copy() for name, table in self.tables.items()}
        )
        if "network" in self.files:
            from ..network import read_network

            piece.net = read_network(read_text(self.files["network"]), self.files["network"])
        return piece

    def changed_tables(self, piece: PartialCase) -> dict[str, pd.DataFrame]:
        """Those that differ from the folder's, as they will be written."""
        tidied = {name: tidy(name, getattr(piece, name)) for name in ALL_TABLES}
        return {
            name: table
            for name, table in tidied.items()
            if not table.equals(tidy(name, self.tables.get(name, pd.DataFrame())))
        }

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
