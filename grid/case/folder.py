"""Load a case by its name or its folder, and write one."""

import os
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

from ...core.faults import InputError
from ...core.named_files import distinct_names, files_in, with_files
from ...core.tables import write_csv
from ...core.writing import move_all
from .. import built_in as cases
from .manifest import manifest_text
from .reading import PARTS, part_of, read_case
from .record import ALL_TABLES, Case


def load_case(case: str | os.PathLike[str] | Case = "italy") -> Case:
    """A built-in case by its name, or the case in a folder.

    A built-in name wins over a folder of that name; write "./italy" for the folder.
    """
    if isinstance(case, Case):
        return case
    if isinstance(case, str) and (found := cases.built_in(case)) is not None:
        return found
    folder = Path(case).expanduser()
    if folder.is_file():
        raise InputError("a case is a folder, with plants.csv and series.csv in it", folder)
    if not folder.is_dir():
        names = ", ".join(cases.BUILT_IN)
        raise InputError(f"there is no such folder, and the built-in cases are {names}", folder)
    return read_case(folder)


def write_case(case: Case, folder: str | os.PathLike[str]) -> None:
    """Write all of a case's files or none. Nothing that is already there is replaced."""
    folder = Path(folder).expanduser()
    check_room_for_case(folder)
    near = folder if folder.exists() else folder.parent
    near.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".balmarket-", dir=near) as draft:
        _write_files(case, Path(draft))
        # The plants go last: without them, a folder that a crash left half full does not load.
        paths = sorted(Path(draft).iterdir(), key=lambda path: path.stem == "plants")
        for taken in filter(os.path.lexists, (folder / path.name for path in paths)):
            raise InputError("it is in the way; choose another folder", taken)
        folder.mkdir(exist_ok=True)
        move_all([(path, folder / path.name) for path in paths])


def check_room_for_case(folder: Path) -> None:
    """Refuse a folder that `write_case` would refuse, before the work of making the case."""
    if folder.exists() and not folder.is_dir():
        raise InputError("it is a file, but a case needs a folder", folder)
    if folder.exists() and (taken := sorted(p.name for p in folder.iterdir() if part_of(p))):
        cause = f"it already holds {', '.join(taken)}; choose another folder, or remove them"
        raise InputError(cause, folder)


def _write_files(case: Case, folder: Path) -> None:
    for name in ALL_TABLES:
        frame = getattr(case, name)
        if len(frame):
            unused = (frame.isna() | frame.eq("")).all()
            write_csv(frame.loc[:, ~unused], folder / f"{name}.csv")
    paths = files_in(case.defaults)
    reserved = [part + suffix for part, suffixes in PARTS.items() for suffix in suffixes]
    names = dict(zip(paths, distinct_names(paths, reserved), strict=True))
    for path, name in names.items():
        shutil.copyfile(Path(path).expanduser(), folder / name)
    case = replace(case, defaults=with_files(case.defaults, names.get))
    (folder / "case.toml").write_bytes(manifest_text(case).encode())
    if case.network_json is not None:
        (folder / "network.json").write_bytes(case.network_json.encode())
