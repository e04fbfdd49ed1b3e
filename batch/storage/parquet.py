"""Write Parquet tables piece by piece, so that only one piece is ever in memory."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import feather

ROWS_IN_A_GROUP = 100_000


class TableWriter:
    """Pieces wait on disk, since a table's columns are known only after its last piece."""

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._counts: dict[str, int] = defaultdict(int)
        self._schemas: dict[str, pa.Schema] = {}
        self._empty: dict[str, pa.Table] = {}

    def add(self, name: str, rows: pd.DataFrame) -> None:
        piece = pa.Table.from_pandas(rows, preserve_index=False).replace_schema_metadata()
        if rows.empty:  # its columns have no types to go by
            self._empty[name] = piece
            return
        schemas = [self._schemas.get(name, piece.schema), piece.schema]
        self._schemas[name] = pa.unify_schemas(schemas, promote_options="permissive")
        feather.write_feather(piece, self._scratch / f"{name}.{self._counts[name]}", "lz4")
        self._counts[name] += 1

    def write(self, folder: Path) -> None:
        for name in self._empty.keys() - self._schemas.keys():
            pq.write_table(self._empty[name], folder / f"{name}.parquet")
        for name, schema in self._schemas.items():
            with pq.ParquetWriter(folder / f"{name}.parquet", schema, compression="zstd") as writer:
                waiting: list[pa.Table] = []
                for number in range(self._counts[name]):
                    path = self._scratch / f"{name}.{number}"
                    waiting.append(_widen(feather.read_table(path, memory_map=False), schema))
                    path.unlink()
                    last = number + 1 == self._counts[name]
                    if last or sum(map(len, waiting)) >= ROWS_IN_A_GROUP or len(waiting) >= 100:
                        writer.write_table(pa.concat_tables(waiting))
                        waiting = []
        self._schemas, self._empty = {}, {}


def _widen(piece: pa.Table, schema: pa.Schema) -> pa.Table:
    columns = [
        piece[field.name].cast(field.type)
        if field.name in piece.column_names
        else pa.nulls(len(piece), field.type)
        for field in schema
    ]
    return pa.table(columns, schema=schema)
