"""The cases and files that one browser tab can choose from."""

from __future__ import annotations

import shutil
import threading
from collections.abc import Callable, Container, Mapping
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple, cast

import solara

from ...batch.config.request import UPLOADED
from ...core.faults import InputError
from ...core.tables.limits import MAX_BYTES
from ...grid.case.folder import load_case
from ...grid.case.record import Case
from .jobs import BackgroundTask
from .parts import TaskStatus, choice, same, warnings
from .uploads import Upload, by_own_names, read_upload
from .workspace import Workspace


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
        self.chosen: solara.Reactive[ChosenCase | None] = solara.reactive(None)
        self.uploaded: solara.Reactive[dict[str, ChosenCase]] = solara.reactive({})
        self.files: solara.Reactive[dict[str, tuple[UploadedFile, ...]]] = solara.reactive({})
        """By what they were uploaded as."""
        self.found, self.loading, self._on_choice = workspace.cases(), BackgroundTask(), on_choice
        self._taking = threading.Lock()
        """Held while a case is taken, so that an earlier choice cannot overtake a later one."""

    def open(self) -> None:
        """Read the first case. After a reload, read the chosen one, whose files may be new."""
        chosen = self.chosen.peek()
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
        name = unused(upload.finish(), self.uploaded.peek(), "{} (uploaded)")
        folder = upload.folder.rename(upload.folder.with_name(name))  # a case's default title
        with by_own_names(folder):
            folder, case = read_upload(folder, upload.spare / name, history)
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
def _Upload(
    label: str,
    most_bytes: int,
    event_begin: Callable[..., None],
    event_piece: Callable[..., None],
    event_finish: Callable[..., None],
) -> None: ...


@solara.component
def _UploadBox(label: str, read: Callable[[Upload], None], task: BackgroundTask) -> None:
    arriving = solara.use_ref(cast(Any, None))

    def begin(files: list[dict[str, Any]]) -> None:
        arriving.current = Upload(files)

    def piece(index: int, buffers: list[Any]) -> None:
        if arriving.current is not None:
            arriving.current.add(index, bytes(buffers[0]))

    def finish(_: object) -> None:
        upload, arriving.current = arriving.current, None
        task.start("Reading the upload", lambda _: read(upload))

    _Upload(
        label=label, most_bytes=MAX_BYTES, event_begin=begin, event_piece=piece, event_finish=finish
    )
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
    solara.use_effect(lambda: task.close, [])

    def read(upload: Upload) -> None:
        upload.finish()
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
