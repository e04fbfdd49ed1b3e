"""Finished pieces of work on disk, from which an interrupted study goes on."""

import hashlib
import io
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pydantic import BaseModel

from .manifest import versions

Part = Mapping[str, Any]
"""Tables and arrays by name. An array is far quicker to store and to read."""


def part_key(*inputs: Any) -> str:
    """A name for the part made of `inputs` by this very code; so a stale part is never found."""
    plain = [
        item.model_dump(mode="json") if isinstance(item, BaseModel) else item for item in inputs
    ]
    text = json.dumps([versions(), plain], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def arrow_table(frame: pd.DataFrame) -> pa.Table:
    """Without its index. `Table.from_pandas` takes five times as long, to describe each column."""
    columns = {str(name): c.values if c.dtype.kind in "fiub" else c for name, c in frame.items()}
    return pa.table({name: pa.array(each, from_pandas=True) for name, each in columns.items()})


def encode(part: Part) -> bytes:
    """A ZIP of Arrow tables and NumPy arrays: it carries checksums, and reading it runs no code."""
    buffer = io.BytesIO()
    options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, value in part.items():
            sink = io.BytesIO()
            if isinstance(value, pd.DataFrame):
                numbered = isinstance(value.index, pd.RangeIndex)
                table = arrow_table(value) if numbered else pa.Table.from_pandas(value)
                with pa.ipc.new_stream(sink, table.schema, options=options) as writer:
                    writer.write_table(table)
            else:
                np.save(sink, value, allow_pickle=False)
            archive.writestr(name, sink.getvalue())
    return buffer.getvalue()


def _decode(data: bytes) -> Any:
    if data.startswith(np.lib.format.MAGIC_PREFIX):
        return np.load(io.BytesIO(data), allow_pickle=False)
    return pa.ipc.open_stream(data).read_pandas(use_threads=False)


class Checkpoints:
    """Encoded parts by key. One that is damaged or half written counts as missing."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._own: set[str] = set()
        folder.mkdir(exist_ok=True)

    def has(self, key: str) -> bool:
        self._own.add(key)
        try:
            with zipfile.ZipFile(self._folder / f"{key}.zip") as archive:
                return archive.testzip() is None
        except (OSError, EOFError, NotImplementedError, RuntimeError, zipfile.BadZipFile):
            return False

    def put(self, key: str, encoded: bytes) -> None:
        (self._folder / f"{key}.zip").write_bytes(encoded)

    def get(self, key: str, *only: str) -> dict[str, Any]:
        with zipfile.ZipFile(self._folder / f"{key}.zip") as archive:
            return {name: _decode(archive.read(name)) for name in only or archive.namelist()}

    def clear(self) -> bool:
        """Remove the parts that this study asked for, and tell whether another's remain."""
        for key in self._own:
            (self._folder / f"{key}.zip").unlink(missing_ok=True)
        return any(self._folder.iterdir())
