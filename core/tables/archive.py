"""Zip files of tables, read as if they were folders."""

import re
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ..faults import InputError
from . import limits

Parts = tuple[str, ...]
"""The folders and the name of a packed file."""


def is_archive(path: Path) -> bool:
    """Whether it is a zip file. A workbook is packed the same way, but is none."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            return False
    _refuse_a_crowd(path)
    try:
        with zipfile.ZipFile(path) as archive:
            return not any(name.startswith(("xl/", "mimetype")) for name in archive.namelist())
    except Exception:  # it is damaged, and whoever opens it next says so
        return path.suffix.lower() == ".zip"


def _refuse_a_crowd(path: Path) -> None:
    """Listing takes long. So first count the marks of entries near the end, where the list is."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 20_000_000, 0))
        if file.read().count(b"PK\x01\x02") > 5 * limits.MAX_ARCHIVE_FILES + 1000:
            raise InputError(f"it holds more than {limits.MAX_ARCHIVE_FILES:,} files", path)


def refuse_a_bomb(path: Path, most_bytes: int) -> None:
    """Refuse a file that unpacks to too much. The reader gives no more than the sizes stated."""
    _refuse_a_crowd(path)
    with zipfile.ZipFile(path) as archive:
        size = sum(part.file_size for part in archive.infolist())
    limit = min(most_bytes, 10**7 + limits.MAX_PACKING * path.stat().st_size)
    if size > limit:
        cause = f"it unpacks to {size:,} bytes, and the limit is {limit:,}; save the table as CSV"
        raise InputError(cause, path)


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """A temporary folder with its files. A fault in one is told as in `bids.zip/monday.csv`."""
    with tempfile.TemporaryDirectory(prefix="balmarket-") as scratch:
        folder = Path(scratch, path.name)
        unpack(path, folder)
        try:
            yield folder
        except InputError as error:
            if error.file and Path(error.file).is_relative_to(folder):
                error.file = str(path / Path(error.file).relative_to(folder))
            raise


def _flat_names(files: list[Parts]) -> dict[Parts, str]:
    distinct = len({parts[-1].casefold() for parts in files}) == len(files)
    return {parts: parts[-1] if distinct else " ".join(parts) for parts in files}


def unpack(
    path: Path,
    folder: Path,
    choose: Callable[[list[Parts]], dict[Parts, str]] = _flat_names,
    most_bytes: int | None = None,
) -> None:
    """Unpack the files that `choose` names. A bare name cannot point outside the folder."""
    try:
        refuse_a_bomb(path, most_bytes or limits.MAX_ARCHIVE_BYTES)
        with zipfile.ZipFile(path) as archive:
            members = [(parts, each) for each in archive.infolist() if (parts := _parts(each))]
            if not 0 < len(members) <= limits.MAX_ARCHIVE_FILES:
                most = f"{limits.MAX_ARCHIVE_FILES:,}"
                raise InputError(f"it holds {len(members):,} files, but needs 1 to {most}", path)
            names = choose([parts for parts, _ in members])
            members = [(parts, member) for parts, member in members if parts in names]
            if len({name.casefold() for name in names.values()}) < len(members):
                raise InputError("two of its files have the same name", path)
            for parts, member in members:
                member.filename = names[parts]
            archive.extractall(folder, [member for _, member in members])
    except (InputError, PermissionError):
        raise
    except Exception as error:  # each way of packing raises its own
        raise InputError(f"it cannot be unpacked ({error})", path) from None


def _parts(member: zipfile.ZipInfo) -> Parts:
    """Nothing for a folder or what an archiver hides."""
    parts = [part for part in re.split(r"[/\\:]", member.filename) if part not in (".", "..")]
    hidden = any(part.startswith((".", "__MACOSX")) for part in parts)
    return () if hidden or not parts or not parts[-1] else tuple(filter(None, parts))
