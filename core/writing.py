"""Write a file whole or not at all, and lose nothing that was there."""

import os
import shutil
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from itertools import count
from pathlib import Path

from .faults import InputError


def write_whole(path: Path, write: Callable[[Path], object]) -> None:
    """Other processes see the old file or the new one, never a part."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".balmarket-", dir=path.parent) as scratch:
        draft = Path(scratch, path.name)
        write(draft)
        flush(draft)
        draft.replace(path)


def write_keeping(path: Path, text: str | bytes) -> Path | None:
    """Write a file whole. One that held something else is kept, under the name that is given."""
    data, kept = text.encode(errors="replace") if isinstance(text, str) else text, None
    if path.exists() and not path.is_file():
        raise InputError("this is no ordinary file; give the name of one to write", path)
    if path.exists() and path.read_bytes() not in (b"", data):
        kept = free_name(path.parent, f"{path.stem}.earlier", path.suffix)
        write_whole(kept, lambda draft: shutil.copy2(path, draft))

    def write(draft: Path) -> None:
        draft.write_bytes(data)
        if path.exists():
            shutil.copymode(path, draft)

    write_whole(path, write)
    return kept


def move_all(moves: list[tuple[Path, Path]]) -> None:
    """Move all of these files, or none."""
    with ExitStack() as undo:
        for old, new in moves:
            shutil.move(old, new)
            undo.callback(shutil.move, new, old)
        undo.pop_all()


def free_name(folder: Path, stem: str, suffix: str = "") -> Path:
    """The first of STEM-1, STEM-2 and so on that the folder does not hold."""
    paths = (folder / f"{stem}-{number}{suffix}" for number in count(1))
    return next(path for path in paths if not os.path.lexists(path))


def flush(path: Path) -> None:
    """After this, a power cut cannot leave the file empty."""
    with path.open("rb+" if os.name == "nt" else "rb") as file:
        os.fsync(file.fileno())
