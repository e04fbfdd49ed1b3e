"""Finished pieces of work on disk, from which an interrupted study goes on."""

from __future__ import annotations

import hashlib
import io
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
from pydantic import BaseModel

from .versions import versions


def part_key(*inputs: Any) -> str:
    """A name for the part made of `inputs` by this very code; so a stale part is never found."""
    plain = [
        item.model_dump(mode="json") if isinstance(item, BaseModel) else item for item in inputs
    ]
    text = json.dumps([versions(), plain], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def encode(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """A ZIP of Arrow tables: it carries checksums, and reading it runs no code."""
    buffer = io.BytesIO()
    options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, frame in tables.items():
            table = pa.Table.from_pandas(frame, nthreads=1)
            sink = pa.BufferOutputStream()
            with pa.ipc.new_stream(sink, table.schema, options=options) as writer:
                writer.write_table(table)
            archive.writestr(name, sink.getvalue().to_pybytes())
    return buffer.getvalue()


class Checkpoints:
    """Encoded tables by key. A part is there whole, or not at all."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._own: set[str] = set()
        folder.mkdir(exist_ok=True)

    def has(self, key: str) -> bool:
        self._own.add(key)
        try:
            with zipfile.ZipFile(self._folder / f"{key}.zip") as archive:
                return archive.testzip() is None  # a power cut can leave a file half written
        except (OSError, EOFError, NotImplementedError, RuntimeError, zipfile.BadZipFile):
            return False

    def put(self, key: str, encoded: bytes) -> None:
        self._own.add(key)
        unfinished = self._folder / "unfinished"
        try:
            unfinished.write_bytes(encoded)
            unfinished.replace(self._folder / f"{key}.zip")
        finally:
            unfinished.unlink(missing_ok=True)

    def get(self, key: str) -> dict[str, pd.DataFrame]:
        with zipfile.ZipFile(self._folder / f"{key}.zip") as archive:
            return {
                name: pa.ipc.open_stream(archive.read(name)).read_pandas(use_threads=False)
                for name in archive.namelist()
            }

    def clear(self) -> bool:
        """Remove the parts that this study asked for, and tell whether another's remain."""
        for name in ("unfinished", *(f"{key}.zip" for key in self._own)):
            (self._folder / name).unlink(missing_ok=True)
        return any(self._folder.iterdir())
