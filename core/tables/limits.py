"""Limits of size, far above real use, that are checked before the work is done."""

from pathlib import Path

from ..faults import InputError

MAX_BYTES = 500_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 100_000_000
MAX_WORKBOOK_BYTES = 250_000_000
"""Unpacked."""
MAX_ARCHIVE_BYTES = 2_000_000_000
MAX_ARCHIVE_FILES = 10_000
MAX_PACKING = 200
"""Real workbooks unpack to about ten times their size."""
HEADER_WITHIN_ROWS = 100


def check_size(path: str | Path, *, size: int = 0, rows: int = 0, columns: int = 0) -> None:
    for count, limit, what in (
        (size, MAX_BYTES, "bytes"),
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(f"it has {count:,} {what}, and the limit is {limit:,}", path)
