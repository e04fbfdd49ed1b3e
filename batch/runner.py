"""What a kind of study is, and the one runner that takes any of them from settings to results."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar, Generic, TypeVar

import loky
import pandas as pd
from threadpoolctl import threadpool_limits

from ..core.faults import InputError
from ..core.settings import Section
from ..core.tables import write_csv
from ..grid.case.checks import doubts
from ..grid.case.folder import load_case
from ..grid.case.record import Case
from .config.own_code import COPY
from .config.request import CaseSource, Request, SettingsSource, load_request
from .execution.executor import Executor, open_executor
from .execution.options import RunOptions, never_falling
from .storage.manifest import to_json, versions
from .storage.results import Results, finish
from .storage.writer import ResultsWriter, open_writer

S = TypeVar("S", bound=Section)
T = TypeVar("T")
Summary = tuple[pd.DataFrame, dict[str, Any]]
"""The summary's rows, and what `Results.info` tells besides."""
Parts = Iterator[tuple[str, bytes]]

FITTED, WORKED, SUMMARISED = 0.05, 0.93, 0.98
"""Where the progress bar stands after each stage."""

log = logging.getLogger(__name__)


class Study(ABC, Generic[S, T]):
    """One run of a kind of study, whose settings are `S` and whose tasks are `T`.

    A kind names its settings, cuts the study into `tasks`, does the `work` of one task, and makes
    the `summary`. The runner stores each task's part as it arrives, and skips those that an
    interrupted run left. A kind's line in `studies/__init__.py` gives it its command.
    """

    kind: ClassVar[str]
    settings_class: ClassVar[type[Section]]
    files: ClassVar[Sequence[str]] = ()
    """A user's own file under one of these names is refused before the work, any other after it."""
    default_case: ClassVar[str | None] = "italy"
    load_case: Callable[[CaseSource], Case] = staticmethod(load_case)
    """From a built-in's name, a folder or a `Case`. Some kinds need less than a whole case."""
    without_case: ClassVar[str] = ""
    """For a kind that takes no case: what to tell a user who names one."""
    work: Callable[..., bytes]
    """A static method of (`shared`, a task, a function that takes the fraction done). It runs on a
    worker, and returns the task's tables, packed by `encode`."""
    warm_up: Callable[..., object] | None = None
    """As `work`, but on one worker before the others start, to compile the kernels."""

    def __init__(self, request: Request[S], out: str | Path | None, options: RunOptions) -> None:
        self.request, self.settings = request, request.settings
        self.out, self.options = out, options
        self.workers: int = loky.cpu_count() if options.workers is None else options.workers
        if self.workers < 1:
            raise InputError(f"workers is {self.workers}, and should be at least 1")
        self.shared: Any = None
        """What all tasks need. It travels to each worker once."""
        self.notes: list[str] = []
        """They are shown before the work, and kept with the results."""
        self.used: list[str] = []
        """Two or three lines on the market and the data it runs on, shown and kept likewise."""
        self.prepare()

    @property
    def case(self) -> Case:
        assert self.request.case is not None
        return self.request.case

    @classmethod
    def read(
        cls,
        case: CaseSource | None,
        settings: SettingsSource | None,
        overrides: Mapping[str, Any] | None = None,
        assignments: Sequence[str] = (),
    ) -> Request[S]:
        """Load the case, and check the settings."""
        given = (cls.settings_class, case, settings, overrides, assignments)
        default = None if cls.without_case else cls.default_case
        request: Request[Any] = load_request(
            *given, kind=cls.kind, default_case=default, load=cls.load_case
        )
        if cls.without_case and request.case is not None:
            raise InputError(cls.without_case)
        if not cls.without_case and request.case is None:
            raise InputError(f"name the case to run on: balmarket {cls.kind} CASE --out DIR")
        return request

    @classmethod
    def call(
        cls,
        case: CaseSource | None,
        settings: SettingsSource | None,
        out: str | Path | None,
        keywords: dict[str, Any],
    ) -> Results:
        """For a kind's Python function. `keywords` are the fields of `RunOptions`, and settings."""
        options = RunOptions.taken_from(keywords)
        return cls.run(cls.read(case, settings, keywords), out, options)

    @classmethod
    def fitted(cls, request: Request[S], options: RunOptions) -> Request[S]:
        """The request with whatever the case's history decides. By default that is nothing."""
        return request

    @classmethod
    def run(cls, request: Request[S], out: str | Path | None, options: RunOptions) -> Results:
        """Prepare the study, make its missing parts, and store its results."""
        show = never_falling(options.progress)
        show(0.0)
        options = replace(options, progress=show)
        request = request.with_plugin(None)
        for note in request.code_notes():
            log.warning(note)
        study = cls(cls.fitted(request, options.stage(0, FITTED)), out, options)
        for note in (*study.used, *study.notes):
            log.info(note)
        with open_writer(out, [*cls.files, *[COPY] * bool(request.own_code.texts())]) as store:
            study._complete(store, options.stage(FITTED, WORKED))
            with threadpool_limits(1):  # sums must not depend on how BLAS splits them
                summary, info = study.summary(store, options.stage(WORKED, SUMMARISED))
            options.stop_if_cancelled()
            results = study._store(store, summary, info)
        results.request = request
        show(1.0)
        return results

    @abstractmethod
    def prepare(self) -> None:
        """Refuse what cannot run, and set `shared` and `notes`. Nothing has been written yet."""

    @abstractmethod
    def tasks(self) -> Mapping[str, T]:
        """Each task, under a `part_key` of everything that decides its result."""

    def cpu_s(self, task: T) -> float:
        """A rough CPU time. It weighs the progress, and decides whether processes pay."""
        return 1.0

    def make(self, missing: Mapping[str, T], pool: Executor, store: ResultsWriter) -> Parts:
        """Each missing part with its key. A kind whose tasks share work overrides this."""
        keys = list(missing)
        if self.warm_up is not None:
            list(pool.stage(0, 0).run(self.warm_up, keys[:1], load=missing.get))
        return pool.run(self.work, keys, list(map(self.cpu_s, missing.values())), missing.get)

    def expected_s(self, missing: Mapping[str, T]) -> float:
        """The rough CPU time that `make` asks of the workers."""
        return sum(map(self.cpu_s, missing.values()))

    @abstractmethod
    def summary(self, store: ResultsWriter, options: RunOptions) -> Summary:
        """Read `store.parts`, add the tables to `store`, and return the summary."""

    def _store(self, store: ResultsWriter, summary: pd.DataFrame, info: dict[str, Any]) -> Results:
        request = self.request
        write_csv(summary, store.path("summary.csv"))
        store.path("summary.json").write_text(to_json(summary), encoding="utf-8")
        about: dict[str, Any] = {"title": "", "sources": [], "notes": [], "versions": versions()}
        if case := request.case:
            about |= {"title": case.title, "description": case.description, "hash": case.digest}
            about |= {"sources": case.sources, "notes": case.notes, "warnings": doubts(case)}
        if hashes := request.own_code.hashes():
            store.path(COPY).write_bytes(request.own_code.copy())
            about["code"] = hashes
        notes = [*about["notes"], *request.notes, *request.code_notes()]
        notes += [*self.notes, *info.get("notes", ())]
        settings = request.by_name(request.settings.model_dump(mode="json"))
        info = request.by_name({**about, **info, "used": self.used, "notes": notes})
        text, paths = request.as_toml(self.kind, info, store.folder)
        store.path("study.toml").write_text(text, encoding="utf-8")
        return finish(store, {"kind": self.kind, "settings": settings, "info": info}, paths)

    def _complete(self, store: ResultsWriter, options: RunOptions) -> None:
        tasks = self.tasks()
        missing = {}
        for key, task in tasks.items():
            options.stop_if_cancelled()
            if not store.parts.has(key):
                missing[key] = task
        if done := len(tasks) - len(missing):
            log.info(f"Going on from an earlier run: {done} of {len(tasks)} parts are done.")
        if not missing:
            return
        workers, rest = min(self.workers, len(missing)), options.stage(done / len(tasks), 1)
        with open_executor(self.shared, workers, rest, self.expected_s(missing)) as pool:
            for key, part in self.make(missing, pool, store):
                store.parts.put(key, part)
