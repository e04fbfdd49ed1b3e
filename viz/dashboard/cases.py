"""The cases and files that one browser tab can choose from, and those that it uploads.

Nothing that the browser says about their names or sizes is trusted.
"""

import operator
import re
import shutil
import tempfile
import threading
import weakref
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import solara

from ...batch.config.request import UPLOADED
from ...batch.studies.backtest.history import load_history
from ...core.faults import InputError
from ...core.tables.archive import Parts, unpack
from ...core.tables.limits import MAX_BYTES
from ...grid.case.folder import load_case
from ...grid.case.reading import case_files
from ...grid.case.record import Case
from ...grid.importers import ImportOptions, import_case
from .jobs import BackgroundTask, variable
from .parts import TaskStatus, choice, same, warnings
from .workspace import Workspace

MOST_FILES = 200
_FORBIDDEN = re.compile(
    r'[\x00-\x1f<>:"/\\|?*]|^\.|[. ]$|^(con|prn|aux|nul|com\d|lpt\d)(\.|$)', re.I
)
_HIDDEN = re.compile(r"\.[\w~][^/\\]*")
_LONGEST_NAME = 200


class Upload:
    """The files that a browser has sent, in a folder that lasts as long as this object does.

    Args:
        announced: The `name` and `size` of each file. A single zip file is unpacked.
        contents: What has arrived of each, by its place among those.
    """

    def __init__(self, announced: Sequence[Mapping[str, Any]], contents: Mapping[int, Any]) -> None:
        files = {n: (str(file["name"]), int(file["size"])) for n, file in enumerate(announced)}
        # Such as .DS_Store: chosen with the rest of a folder, and no part of any case.
        files = {
            n: (name, size) for n, (name, size) in files.items() if not _HIDDEN.fullmatch(name)
        }
        _check(list(files.values()))
        self.home = Path(tempfile.mkdtemp(prefix="balmarket-upload-"))
        weakref.finalize(self, shutil.rmtree, self.home, ignore_errors=True)
        self.folder, self.name = self.home / "files" / ".arriving", "Your case"
        self.folder.mkdir(parents=True)
        for place, (name, size) in files.items():
            if len(content := contents.get(place, b"")) != size:
                cause = "it did not arrive; in place of a folder, choose its files or a zip of it"
                raise InputError(cause, name)
            (self.folder / name).write_bytes(content)
        if len(files) == 1:
            (path,) = self.folder.iterdir()
            self.name = path.stem
            if path.suffix.lower() == ".zip":
                self._unpack(path.rename(self.home / path.name))

    def _unpack(self, packed: Path) -> None:
        try:
            unpack(packed, self.folder, _one_folder, MAX_BYTES)
        except InputError as error:
            raise InputError(error.cause, packed.name) from None
        finally:
            packed.unlink()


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
        if (path := Path(error.file or "")).is_relative_to(folder):
            error.file = None if path == folder else str(path.relative_to(folder))
        raise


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


class ChosenCase(NamedTuple):
    name: str
    source: str | Path
    case: Case
    upload: Upload | None = None

    def copied_to(self, out: Path) -> str | Path:
        """Where a study finds it, now and when it is run again."""
        if self.upload is None:
            return self.source
        return Path(shutil.copytree(self.source, out / UPLOADED / Path(self.source).name))


class UploadedFile(NamedTuple):
    name: str
    path: Path
    upload: Upload

    def copied_to(self, out: Path | None) -> Path:
        if out is None:
            return self.path
        (out / UPLOADED).mkdir(exist_ok=True)
        return Path(shutil.copy(self.path, out / UPLOADED))


def unused(name: str, taken: Container[str], pattern: str = "{}") -> str:
    names = (f"{name} {number}" if number > 1 else name for number in count(1))
    return next(each for each in names if pattern.format(each) not in taken)


class Cases:
    """A case that fails to load leaves the chosen one, and all that was built on it, in place.

    A history without plants can be chosen too, but only a backtest takes it.
    """

    def __init__(self, workspace: Workspace, on_choice: Callable[[ChosenCase], None]) -> None:
        self.chosen: solara.Reactive[ChosenCase | None] = variable(None, operator.is_)
        self.uploaded = variable(dict[str, ChosenCase]())
        self.files = variable(dict[str, tuple[UploadedFile, ...]]())
        """By what they were uploaded as."""
        self.loading, self.found = BackgroundTask(), dict[str, str | Path]()
        self._workspace, self._on_choice = workspace, on_choice
        self._taking = threading.Lock()
        """Held while a case is taken, so that an earlier choice cannot overtake a later one."""

    def open(self) -> None:
        """Read the first case. After a reload, read the chosen one, whose files may be new."""
        chosen, self.found = self.chosen.peek(), self._workspace.cases()
        if chosen is None or chosen.upload is None:
            name = chosen.name if chosen and chosen.name in self.found else next(iter(self.found))
            self.choose(name, unless=chosen)

    def choose(self, name: str, unless: ChosenCase | None = None) -> None:
        def load(stop: threading.Event) -> None:
            source = self.found.get(name, "")
            chosen = self.uploaded.peek().get(name) or ChosenCase(name, source, load_case(source))
            if unless is None or _content(unless) != _content(chosen):
                self.take(chosen, stop)

        self.loading.start("Reading the case", load)

    def adopt(self, upload: Upload, history: bool = False) -> None:
        name = unused(upload.name, self.uploaded.peek(), "{} (uploaded)")
        folder = upload.folder.rename(upload.folder.with_name(name))  # a case's default title
        with by_own_names(folder):
            folder, case = read_upload(folder, upload.home / "imported" / name, history)
        self.take(ChosenCase(f"{name} (uploaded)", folder, case, upload))

    def take(self, chosen: ChosenCase, stop: threading.Event | None = None) -> None:
        with self._taking:
            if stop is None or not stop.is_set():
                if chosen.upload:
                    self.uploaded.set(self.uploaded.peek() | {chosen.name: chosen})
                self._on_choice(chosen)
                if len(chosen.case.plants):
                    self.chosen.set(chosen)


def _content(chosen: ChosenCase) -> tuple[object, ...]:
    case = chosen.case
    return chosen.name, case.digest, case.title, case.defaults, case.notes


@solara.component_vue("vue/upload.vue", vuetify=False)
def _Upload(label: str, most_bytes: int, event_piece: Any, event_finish: Any) -> None: ...


@solara.component
def _UploadBox(label: str, read: Callable[[Upload], None], task: BackgroundTask) -> None:
    arrived: dict[int, bytearray] = solara.use_memo(dict, [])

    def piece(place: int, buffers: list[Any]) -> None:
        if sum(map(len, arrived.values())) <= MAX_BYTES:
            arrived.setdefault(place, bytearray()).extend(buffers[0])

    def finish(announced: list[dict[str, Any]]) -> None:
        contents = arrived.copy()
        arrived.clear()
        task.start("Reading the upload", lambda _: read(Upload(announced, contents)))

    _Upload(label=label, most_bytes=MAX_BYTES, event_piece=piece, event_finish=finish)
    TaskStatus(task, stop="")


@solara.component
def CasePicker(cases: Cases, chosen: ChosenCase | None, history: bool = False) -> None:
    own = [n for n, each in cases.uploaded.value.items() if history or len(each.case.plants)]
    choice("Case", same([*cases.found, *own]), chosen and chosen.name, cases.choose)
    label = "Upload a case or a history" if history else "Upload a case: files or a zip"
    _UploadBox(label, lambda upload: cases.adopt(upload, history), cases.loading)
    # A built-in case's notes ask nothing of the user, and its reports list them.
    if chosen and isinstance(chosen.source, Path):
        warnings(chosen.case.notes, str(id(chosen.case)))


@solara.component
def FilePicker(
    cases: Cases,
    what: str,
    options: Mapping[Any, str],
    value: Any,
    take: Callable[[Any], None],
    check: Callable[[Path], object],
    label: str = "",
) -> None:
    """A menu of the `options` and of every upload that has passed `check`."""
    task = solara.use_memo(BackgroundTask, [])

    def read(upload: Upload) -> None:
        if len(paths := list(upload.folder.iterdir())) != 1:
            raise InputError(f"these are {len(paths)} files; choose one")
        with by_own_names(upload.folder):
            check(paths[0])
        earlier = cases.files.peek().get(what, ())
        file = UploadedFile(unused(paths[0].name, [f.name for f in earlier]), paths[0], upload)
        cases.files.set(cases.files.peek() | {what: (*earlier, file)})
        take(file)

    files = [*cases.files.value.get(what, ()), *[value] * isinstance(value, UploadedFile)]
    if label or files:
        choice(label or what.capitalize(), {**options, **{f: f.name for f in files}}, value, take)
    _UploadBox(f"Upload {what}", read, task).key("upload")
