"""What a results folder says of itself: its files' hashes, its code, and where its inputs lie."""

import hashlib
import json
import math
import os
import platform
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core.faults import InputError
from ...core.named_files import file_name, files_in
from ...core.tables.limits import check_size
from ...core.toml import read_toml
from ...grid.built_in import is_built_in

FORMAT = 1
MANIFEST = "balmarket.json"
PATHS = ".balmarket-paths.json"
"""The path behind each name in `study.toml`. It is no part of the results, and is not shared."""
WORK = ".balmarket"
READY = "ready"
"""Within `WORK`: a whole new set of results whose files are being moved into place."""
LIBRARIES = ("numpy", "scipy", "pandas", "numba", "highspy", "pandapower", "mesa", "pyarrow")
COMPUTING_LAYERS = ("core", "grid", "market", "agents", "model", "batch")


@cache
def versions() -> dict[str, str]:
    """Of balmarket, its source text, Python, and the libraries that take part in a figure."""
    source = hashlib.sha256()  # the release number stands still while a checkout is edited
    for layer in COMPUTING_LAYERS:
        for path in sorted((Path(__file__).parents[2] / layer).rglob("*.py"), key=Path.as_posix):
            source.update(path.read_bytes().replace(b"\r\n", b"\n"))
    own = {"balmarket": version("balmarket"), "source": source.hexdigest()[:16]}
    return own | {"python": platform.python_version()} | {name: version(name) for name in LIBRARIES}


def to_json(value: Any) -> str:
    """For any parser: tables become lists of rows, and a missing or infinite number is null."""
    return json.dumps(_plain(value), indent=1, allow_nan=False, default=str) + "\n"


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        value = value.to_dict("records")
    elif isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if value is pd.NA or value is pd.NaT or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return value


def read_manifest(folder: Path) -> dict[str, Any]:
    path = newest(folder, MANIFEST)
    if path.is_file():
        return parse_manifest(path)
    if not folder.is_dir():
        raise InputError("there is no such folder", folder)
    if (folder / WORK).is_dir():
        raise InputError("this study has not finished; its command goes on from there", folder)
    raise InputError(f"this is not a results folder: it has no {MANIFEST}", folder)


def parse_manifest(path: Path) -> dict[str, Any]:
    manifest = _read_json(path)
    if "format" in manifest:
        check_format(manifest["format"], path)
        shape = {"kind": str, "settings": dict, "info": dict, "files": dict}
        if all(isinstance(manifest.get(key), kind) for key, kind in shape.items()) and all(
            file and file == file_name(file) and file[0] != "." for file in manifest["files"]
        ):
            return manifest
    raise InputError("this file is damaged, or balmarket did not write it", path)


def check_format(number: object, file: str | Path | None) -> None:
    if type(number) is not int or number < 1:
        raise InputError(f"'format' is {number!r}, and should be {FORMAT}", file)
    if number > FORMAT:
        cause = f"this has format {number}, and this balmarket reads up to {FORMAT}; upgrade it"
        raise InputError(cause, file)


def newest(folder: Path, file: str) -> Path:
    """A run that was killed while it moved its files into place still counts as finished."""
    waiting = folder / WORK / READY / file
    return waiting if waiting.exists() else folder / file


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_as_written(path: Path, written_hash: str | None) -> bool:
    """Version control may have changed the line ends of a text, which is no edit."""
    if not path.is_file():
        return False
    if file_hash(path) == written_hash:
        return True
    if path.suffix == ".parquet":
        return False
    text = path.read_bytes().replace(b"\r\n", b"\n")
    forms = (text, text.replace(b"\n", b"\r\n"))
    return written_hash in [hashlib.sha256(form).hexdigest() for form in forms]


def read_paths(folder: Path, in_place: bool = False) -> dict[str, Path]:
    """Where the case and the files lie that the study in this folder names.

    With `in_place`, newer results that wait to be moved into the folder do not count.
    """
    find = Path.joinpath if in_place else newest
    names: dict[str, Any] = {}
    with suppress(InputError):  # then the study cannot run again anyway
        study = read_toml(find(folder, "study.toml"))
        for path in files_in(study):  # earlier releases wrote paths here
            names |= {file_name(path): path, path: path}
        if isinstance(case := study.get("case"), str) and not is_built_in(case):
            names[case] = case
    if (listed := find(folder, PATHS)).is_file():
        names |= _read_json(listed)
    return {name: folder / Path(str(path)).expanduser() for name, path in names.items()}


def write_paths(file: Path, paths: Mapping[str, Path], folder: Path) -> None:
    """As seen from `folder`, so that it can move together with its inputs."""
    seen = {name: seen_from(folder, path) for name, path in paths.items()}
    file.write_text(json.dumps(seen, indent=1, sort_keys=True) + "\n", encoding="utf-8")


def seen_from(folder: Path, path: str | Path) -> str:
    path = Path(path).resolve()
    with suppress(ValueError):  # on another drive
        path = Path(os.path.relpath(path, folder.resolve()))
    return path.as_posix()


def _read_json(path: Path) -> dict[str, Any]:
    """Empty if it is damaged."""
    check_size(path, size=path.stat().st_size)
    try:
        document = json.loads(path.read_bytes())
    except (ValueError, RecursionError):
        return {}
    return document if isinstance(document, dict) else {}
