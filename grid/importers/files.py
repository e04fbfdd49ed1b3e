"""Find the files of a source, and look into them just enough to tell their format."""

import fnmatch
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from pathlib import Path

from ...core.faults import InputError
from ...core.tables import delimited
from ...core.tables.archive import is_archive, unpacked
from ...core.tables.units import fold
from ...core.tables.workbook import cell_text, read_sheets

_OPENING_BYTES = 32_768
_OPENING_ROWS = 30
_QUOTED = re.compile(r'"[^"]*"')
"""A quoted header may run over several lines."""

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def as_paths(paths: Paths) -> list[Path]:
    return list(map(Path, [paths] if isinstance(paths, str | os.PathLike) else paths))


def list_files(source: Path) -> list[Path]:
    """The file itself, or those directly in the folder."""
    if source.is_file():
        return [source]
    if not source.is_dir():
        raise InputError("there is no such file or folder", source)
    return sorted(path for path in source.iterdir() if path.is_file() and path.name[0] not in ".~")


@contextmanager
def listed(sources: Sequence[Path]) -> Iterator[dict[Path, list[Path]]]:
    """The files of each source. A zip file, named or in a folder, stands for the files in it."""
    files = {source: list_files(source) for source in sources}
    with ExitStack() as stack:
        inside = {file: [file] for each in files.values() for file in each}
        for file in filter(is_archive, inside):
            inside[file] = list_files(stack.enter_context(unpacked(file)))
        yield {source: [f for file in each for f in inside[file]] for source, each in files.items()}


def opening(path: Path) -> str:
    """The start of a file as lower-case text; of a workbook or Parquet file, its first rows."""
    with path.open("rb") as file:
        data = file.read(_OPENING_BYTES)
    try:
        if data.startswith(b"PK\x03\x04"):
            rows = (row for sheet in read_sheets(path, _OPENING_ROWS)[0].values() for row in sheet)
            lines = (",".join(map(cell_text, row)) for row in rows)
            return _ascii("\n".join(" ".join(line.split()) for line in lines))
        if data.startswith(b"PAR1"):
            import pyarrow.parquet

            return _ascii(",".join(pyarrow.parquet.read_schema(path).names))
    except Exception:  # whatever is wrong with it, it is then of no known format
        return ""
    # Headers are ASCII, so this reads UTF-16 as well.
    text = data.replace(b"\0", b"").decode("ascii", errors="ignore").lower()
    return _QUOTED.sub(lambda cell: " ".join(cell[0].split()), text)


def _ascii(text: str) -> str:
    return text.encode("ascii", errors="ignore").decode().lower()


def has_header(text: str, *patterns: str) -> bool:
    """Whether one of the first lines has all these words, with `_` for what lies between words."""
    lines = _first_lines(text)
    return any(all(re.search(rf"(^|_)({p})(_|$)", line) for p in patterns) for line in lines)


@lru_cache(maxsize=4)
def _first_lines(text: str) -> list[str]:
    return [fold(line[:4000]) for line in text.splitlines()[:_OPENING_ROWS]]


def has_cells(text: str, names: Sequence[str]) -> bool:
    """Whether one of the first lines has a cell for each name, in which `*` is any text.

    The name "" is a first column without a header, and not any empty cell.
    """
    patterns = ["*".join(map(fold, _ascii(name).split("*", 3))) for name in names]
    return any(all(fnmatch.filter(cells, p) for p in patterns) for cells in _first_cells(text))


@lru_cache(maxsize=4)
def _first_cells(text: str) -> list[set[str]]:
    lines = text.splitlines()[:_OPENING_ROWS]
    rows = ([fold(cell[:200]) for cell in re.split("[,;\t|]", line)] for line in lines)
    return [{first.replace("unnamed_0", ""), *filter(None, rest)} for first, *rest in rows]


def read_text(path: Path) -> str:
    return delimited.read_text(path)[0]


def only(files: Sequence[Path], what: str) -> Path:
    if len(files) > 1:
        names = " and ".join(os.fspath(file) for file in files[:3])
        raise InputError(f"a case is made from one {what}, but there are {names}; name one of them")
    return files[0]
