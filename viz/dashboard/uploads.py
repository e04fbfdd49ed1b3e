"""Files from the browser. Nothing that it says about their names or sizes is trusted."""

from __future__ import annotations

import re
import shutil
import tempfile
import weakref
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...batch.studies.backtest.history import load_history
from ...core.faults import InputError
from ...core.tables.archive import Parts, unpack
from ...core.tables.limits import MAX_BYTES
from ...grid.case.folder import load_case
from ...grid.case.reading import case_files
from ...grid.case.record import Case
from ...grid.importers import ImportOptions, import_case

MOST_FILES = 200
_FORBIDDEN = re.compile(
    r'[\x00-\x1f<>:"/\\|?*]|^\.|[. ]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)', re.I
)
_HIDDEN = re.compile(r"\.[\w~][^/\\]*")
_LONGEST_NAME = 200


class Upload:
    """Gathers the pieces of some files in a folder, which lasts as long as this object does.

    Faults wait until `finish`.
    """

    def __init__(self, announced: Sequence[Mapping[str, Any]]) -> None:
        home = Path(tempfile.mkdtemp(prefix="balmarket-upload-"))
        weakref.finalize(self, shutil.rmtree, home, ignore_errors=True)
        self.folder, self.spare = home / "files" / ".arriving", home / "imported"
        self.folder.mkdir(parents=True)
        self.spare.mkdir()
        self._files = [(str(file["name"]), int(file["size"])) for file in announced]
        # Such as .DS_Store: chosen with the rest of a folder, and no part of any case.
        self._hidden = {i for i, (name, _) in enumerate(self._files) if _HIDDEN.fullmatch(name)}
        self._fault: Exception | None = None
        with self._noting_faults():
            _check(self._wanted())
            for name, _ in self._wanted():
                (self.folder / name).touch()

    def add(self, index: int, piece: bytes) -> None:
        if self._fault is None and index not in self._hidden:
            with self._noting_faults():
                name, size = self._files[index]
                with (self.folder / name).open("ab") as file:
                    if file.tell() + len(piece) > size:
                        raise InputError("it is larger than the browser said", name)
                    file.write(piece)

    def finish(self) -> str:
        """Unpack a zip file, and give a name for the whole."""
        if self._fault is not None:
            raise self._fault
        for name, size in self._wanted():
            if (self.folder / name).stat().st_size != size:
                cause = "it did not arrive; in place of a folder, choose its files or a zip of it"
                raise InputError(cause, name)
        names = [name for name, _ in self._wanted()]
        if len(names) == 1 and names[0].lower().endswith(".zip"):
            packed = (self.folder / names[0]).rename(self.spare / names[0])
            try:
                unpack(packed, self.folder, _one_folder, MAX_BYTES)
            except InputError as error:
                raise InputError(error.cause, names[0]) from None
            finally:
                packed.unlink()
        return Path(names[0]).stem if len(names) == 1 else "Your case"

    def _wanted(self) -> list[tuple[str, int]]:
        return [file for index, file in enumerate(self._files) if index not in self._hidden]

    @contextmanager
    def _noting_faults(self) -> Iterator[None]:
        try:
            yield
        except (InputError, OSError) as error:
            self._fault = error


def read_upload(folder: Path, spare: Path, history: bool = False) -> tuple[Path, Case]:
    """The case in a folder, and where it lies. Other tools' files are first imported to `spare`.

    With `history`, files that give no plants are read as `balmarket backtest` reads them.
    """
    own = case_files(folder)
    others = sorted(file for file in folder.iterdir() if file not in own.values())
    if {"plants", "series"} <= set(own) or not others:
        return folder, (load_history if history else load_case)(folder)
    maps = tuple(file for file in others if file.suffix.lower() == ".toml")
    report = import_case(folder, spare, ImportOptions(maps=maps))
    if history and "plants.csv" in report.missing:
        return folder, load_history(folder)
    told = [*report.warnings, *report.assumed, *(f"Left out: {e}" for e in report.left_out)]
    for name, remedy in report.missing.items():
        raise InputError(" ".join([f"the files give no usable {name}: {remedy}.", *told[-2:]]))
    case = load_case(spare)
    return spare, replace(case, notes=tuple(dict.fromkeys([*case.notes, *told])))


@contextmanager
def by_own_names(folder: Path) -> Iterator[None]:
    """Tell faults in these files as the command line would, run in the user's own folder."""
    try:
        yield
    except InputError as error:
        path = Path(error.file or "")
        file = error.file
        if path.is_relative_to(folder):
            file = None if path == folder else str(path.relative_to(folder))
        raise InputError(error.cause, file, error.row, error.column) from None


def _check(files: Sequence[tuple[str, int]]) -> None:
    if len(files) > MOST_FILES:
        raise InputError(f"these are {len(files):,} files, and the limit is {MOST_FILES}")
    if (size := sum(max(size, 0) for _, size in files)) > MAX_BYTES:
        raise InputError(f"the files have {size:,} bytes, and the limit is {MAX_BYTES:,}")
    seen = set()
    for name, _ in files:
        if not 0 < len(name.encode(errors="replace")) <= _LONGEST_NAME or _FORBIDDEN.search(name):
            raise InputError(f"{name[:80]!r} cannot be a file's name; rename it")
        if name.casefold() in seen:
            raise InputError(f"two files are named {name}")
        seen.add(name.casefold())


def _one_folder(files: list[Parts]) -> dict[Parts, str]:
    """Of a zip: the files of its one case, or else of its topmost folder, by their bare names."""
    cases = {parts[:-1] for parts in files if Path(parts[-1]).stem.lower() == "series"}
    if len(cases) > 1:
        raise InputError(f"it holds {len(cases)} cases; pack one of them")
    folder = min(cases or (parts[:-1] for parts in files), key=len)
    own = [parts for parts in files if parts[:-1] == folder]
    _check([(parts[-1], 0) for parts in own])
    return {parts: parts[-1] for parts in own}
