"""A results folder: one writer at a time, filled whole or not at all, and nothing in it lost."""

import errno
import json
import logging
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import pyarrow as pa
from filelock import FileLock, Timeout
from pyarrow import feather, parquet

from ...core.faults import InputError
from ...core.writing import flush, free_name
from . import manifest
from .checkpoints import Checkpoints, arrow_table
from .manifest import MANIFEST, PATHS, READY, WORK

ALWAYS = ("summary.csv", "summary.json", "study.toml", "report.html")
ROWS_IN_A_GROUP = 100_000

log = logging.getLogger(__name__)


class ResultsWriter:
    """Where a study of any kind puts its work. Get one from `open_writer`.

    Until the end, all of it lies in the hidden folder `work`, beside any earlier results.
    """

    def __init__(self, folder: Path | None, work: Path) -> None:
        self.folder, self.work = folder, work
        self.parts, self.staged = Checkpoints(work / "parts"), _emptied(work / "staged")
        self._waiting = _emptied(work / "pieces")
        self._pieces: dict[str, list[Path]] = {}
        self._schemas: dict[str, pa.Schema] = {}

    def path(self, file: str) -> Path:
        """Where to write a further file of the results."""
        return self.staged / file

    def add(self, name: str, rows: pd.DataFrame) -> None:
        """Append to the table NAME.parquet. Columns may differ from one call to the next.

        So the pieces wait on disk until the last has come, and only a few are ever in memory.
        """
        piece = arrow_table(rows)
        if rows.empty:  # its columns have no types to go by, and any rows will take its place
            parquet.write_table(piece, self.path(f"{name}.parquet"))
            return
        schemas = [self._schemas.get(name, piece.schema), piece.schema]
        self._schemas[name] = pa.unify_schemas(schemas, promote_options="permissive")
        paths = self._pieces.setdefault(name, [])
        paths.append(self._waiting / f"{name}.{len(paths)}")
        feather.write_feather(piece, paths[-1], "lz4")

    def write_manifest(self, about: Mapping[str, Any]) -> dict[str, Any]:
        """Write the tables that were added, and list every file with its hash."""
        for name in list(self._pieces):
            _join(self._pieces.pop(name), self._schemas[name], self.path(f"{name}.parquet"))
        known = about.get("files", {})
        paths = sorted(path for path in self.staged.iterdir() if path.name != MANIFEST)
        files = {path.name: known.get(path.name) or manifest.file_hash(path) for path in paths}
        text = manifest.to_json({**about, "files": files})
        self.path(MANIFEST).write_text(text, encoding="utf-8")
        return json.loads(text)

    def publish(self, paths: Mapping[str, Path]) -> None:
        """Move the results into the folder. `paths` tells where their inputs lie."""
        assert self.folder is not None
        _refuse_to_overwrite(self.folder, _owned(self.staged))
        if paths:
            manifest.write_paths(self.path(PATHS), paths, self.folder)
        for path in self.staged.iterdir():
            flush(path)
        self.staged.rename(self.work / READY)  # from here on, the new results count
        _move_into_place(self.folder)
        if self.parts.clear():
            log.warning(
                f"{self.work} still holds the work of another study, which was interrupted. "
                "Its command goes on from there; delete that folder if you no longer need it."
            )


@contextmanager
def open_writer(out: str | Path | None, expected: Iterable[str] = ()) -> Iterator[ResultsWriter]:
    """With `out=None`, nothing stays on disk. A user's file of an `expected` name is refused."""
    folder = None if out is None else Path(out).expanduser()
    with _claimed(folder) if folder else TemporaryDirectory(prefix="balmarket-") as work:
        try:
            if folder:
                _move_into_place(folder)
                _refuse_to_overwrite(folder, (*ALWAYS, *expected))
            yield ResultsWriter(folder, Path(work))
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                raise
            cause = "the disk is full; make room, and the same command goes on from here"
            raise OSError(error.errno, cause, str(folder or Path(work).parent)) from error


@contextmanager
def _claimed(folder: Path) -> Iterator[Path]:
    """Its hidden folder, under a lock. That leaves no trace unless there is work to go on from."""
    if folder.exists() and not folder.is_dir():
        raise InputError("this is a file; the results need a folder", folder)
    if {"plants", "series"} <= {path.stem.lower() for path in folder.glob("*")}:
        cause = "this folder holds a case, whose tables the results' own would be taken for"
        raise InputError(f"{cause}; choose another, such as a folder within it", folder)
    work, created = folder / WORK, [p for p in (folder, *folder.parents) if not p.exists()]
    work.mkdir(parents=True, exist_ok=True)
    lock = FileLock(work / "lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        cause = "another study is writing to this folder; wait for it, or choose another folder"
        raise InputError(cause, folder) from None
    try:
        yield work
    finally:
        for scratch in ("staged", "pieces"):
            shutil.rmtree(work / scratch, ignore_errors=True)
        with suppress(OSError):
            (work / "parts").rmdir()
        with suppress(OSError):
            if [path.name for path in work.iterdir()] == ["lock"]:
                (work / "lock").unlink()
        lock.release()
        with suppress(OSError):
            for path in (work, *created):
                path.rmdir()


def _refuse_to_overwrite(folder: Path, files: Iterable[str]) -> None:
    ours = _owned(folder)
    for path in (folder / file for file in files):
        if os.path.lexists(path) and (path.name not in ours or path.is_dir()):
            cause = "the results would overwrite this file, which balmarket did not write"
            raise InputError(f"{cause}; move it, or choose another folder", path)


def _move_into_place(folder: Path) -> None:
    """Finish the move that this run began, or an earlier one. Safe to repeat."""
    ready, aside = folder / WORK / READY, folder / WORK / "earlier"
    if (ready / MANIFEST).exists():
        new, old = _owned(ready), _owned(folder)
        # The report is drawn from the other files, so equal hashes mean the very same study.
        if old and {**old, "report.html": ""} != {**new, "report.html": ""}:
            _put_aside(folder, old, aside)
        if aside.exists():
            kept = aside.rename(free_name(folder, "earlier"))
            log.warning(
                f"{folder} held another study, which is kept whole in {kept}. "
                f"The new one is in {folder}."
            )
        for file in (*new, PATHS, MANIFEST):
            if (ready / file).exists():
                if file in new:
                    _keep_if_edited(folder / file, old.get(file))
                (ready / file).replace(folder / file)
    shutil.rmtree(ready, ignore_errors=True)


def _put_aside(folder: Path, files: Iterable[str], aside: Path) -> None:
    """Its files move as they are, edits and all. The manifest goes last."""
    aside.mkdir(exist_ok=True)
    if not (aside / PATHS).exists() and (paths := manifest.read_paths(folder, in_place=True)):
        manifest.write_paths(folder / WORK / PATHS, paths, folder / "earlier")
        (folder / WORK / PATHS).replace(aside / PATHS)
    (folder / PATHS).unlink(missing_ok=True)
    for file in (*files, MANIFEST):
        if os.path.lexists(folder / file):
            (folder / file).rename(aside / file)


def _keep_if_edited(path: Path, written_hash: str | None) -> None:
    if os.path.lexists(path) and not manifest.is_as_written(path, written_hash):
        kept = path.rename(free_name(path.parent, f"{path.stem}.edited", path.suffix))
        log.warning(f"{path} had been edited, and is kept as {kept.name}.")


def _join(pieces: list[Path], schema: pa.Schema, file: Path) -> None:
    with parquet.ParquetWriter(file, schema, compression="zstd") as writer:
        group = [schema.empty_table()]
        for path in pieces:
            group.append(feather.read_table(path, memory_map=False))
            path.unlink()
            if path is pieces[-1] or sum(map(len, group)) >= ROWS_IN_A_GROUP or len(group) > 100:
                writer.write_table(pa.concat_tables(group, promote_options="permissive"))
                del group[1:]


def _owned(folder: Path) -> dict[str, str]:
    path = folder / MANIFEST
    return manifest.parse_manifest(path)["files"] if path.exists() else {}


def _emptied(folder: Path) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    return folder
