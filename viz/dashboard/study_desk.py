"""Running studies of any kind, and the results that a browser tab has open."""

from __future__ import annotations

import io
import operator
import shutil
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import solara

from ...batch.config.request import UPLOADED
from ...batch.statistics.comparison import Comparison, compare
from ...batch.storage.manifest import MANIFEST, read_manifest
from ...batch.storage.results import Results, open_results
from ...core.tables import write_csv
from ..report import build_page
from ..report.page import Page
from .cases import Chosen
from .jobs import Job, Ticket
from .running_study import RunningStudy, Work, unwatched
from .workspace import Workspace

_WATCH_EVERY_S = 0.1


class Opened(NamedTuple):
    results: Results
    report: Page


class StudyDesk:
    """The studies of one page. `inputs` gives all that the page's next study would be made from.

    With a `kind`, it lists only such results. A study that ends is shown under `results_tab`.
    """

    def __init__(
        self,
        workspace: Workspace,
        page: str,
        first_tab: str,
        inputs: Callable[[], object],
        kind: str = "",
        results_tab: str = "Report",
    ) -> None:
        self._kind, self._results_tab = kind, results_tab
        self.workspace, self.page, self.first_tab = workspace, page, first_tab
        self.tab = solara.reactive(first_tab)
        self.stored: solara.Reactive[dict[Path, str]] = solara.reactive({})
        """The results in the workspace, each by its name in a menu."""
        self.folder: solara.Reactive[Path | None] = solara.reactive(None)
        self.opened: solara.Reactive[Opened | None] = solara.reactive(None, equals=operator.is_)
        self.made: solara.Reactive[tuple[Path | None, object]] = solara.reactive(
            (None, None), equals=operator.is_
        )
        """The folder and the inputs of the last study that this desk saw to its end."""
        self.study: solara.Reactive[RunningStudy | None] = solara.reactive(None)
        self.against: solara.Reactive[Results | None] = solara.reactive(None)
        self.comparison: solara.Reactive[Comparison | None] = solara.reactive(
            None, equals=operator.is_
        )
        self.running, self.opening, self.comparing = Job(inputs), Job(self.tab.get), Job()
        self._inputs, self._closed = inputs, False

    @property
    def outdated(self) -> bool:
        """Whether the open results came from the page's settings, and those have changed since."""
        folder, inputs = self.made.value
        return folder is not None and folder == self.folder.value and inputs != self._inputs()

    def resume(self) -> None:
        """Go on from where the tab was before its reload, or take over a closed tab's study."""
        if folder := self.folder.peek():
            self.open(folder, show=False)
        if study := self.study.peek() or unwatched(self.page):
            self._watch(lambda: study)

    def look_again(self) -> None:
        self.stored.set({f: self.workspace.titled(f) for f in self.workspace.results(self._kind)})

    def open(self, folder: Path, show: bool = True) -> None:
        def read(ticket: Ticket) -> None:
            opened = _with_report(open_results(folder))
            if not ticket.stop.is_set():
                self._take(opened)
                if show and self.tab.peek() == "Scenarios":
                    self.tab.set("Report")

        self.opening.start("Opening", read)

    def put_away(self) -> None:
        """Close the open results. They stay in their folder."""
        self.folder.set(None)
        self.opened.set(None)

    def run(self, work: Work) -> None:
        inputs = self._inputs()
        if not self.running.busy:
            self._watch(lambda: RunningStudy(self.workspace, self.page, work, inputs))

    def _watch(self, get_study: Callable[[], RunningStudy]) -> None:
        def watch(ticket: Ticket) -> None:
            study = get_study()
            study.watchers.add(self)
            self.study.set(study)
            # A study goes on without its tab: a reload must not lose an hour's work.
            while not study.ended(_WATCH_EVERY_S):
                cancelled = ticket.stop.is_set()  # read first, since `close` sets it too
                if self._closed:
                    study.watchers.discard(self)
                    return
                if cancelled:
                    study.cancel()
                if study.fraction is not None:
                    ticket.progress(study.fraction)
            if self._closed:
                return
            self.study.set(None)
            results = study.outcome.result()
            self.opening.cancel()
            self.look_again()
            self.made.set((results.folder, study.inputs))
            self._take(_with_report(results))
            self.tab.set(self._results_tab)

        self.running.start("Running", watch)

    def compare(self, folder: Path | None) -> None:
        """The open results less those in `folder`; with None, less their own base."""
        opened = self.opened.peek()
        self.comparison.set(None)

        def work(ticket: Ticket) -> None:
            assert opened is not None
            against = open_results(folder) if folder else None
            self.against.set(against)
            found = compare(against, opened.results) if against else compare(opened.results)
            if not ticket.stop.is_set():
                self.comparison.set(found)

        self.comparing.start("Comparing", work)

    def close(self) -> None:
        self._closed = True
        for job in (self.running, self.opening, self.comparing):
            job.close()

    def _take(self, opened: Opened) -> None:
        self.against.set(None)
        self.comparison.set(None)
        self.folder.set(opened.results.folder)
        self.opened.set(opened)


def _with_report(results: Results) -> Opened:
    return Opened(results, build_page(results))


def case_source(chosen: Chosen, out: Path) -> str | Path:
    """Where the study finds its case, now and when it is run again."""
    if not chosen.uploaded:
        return chosen.source
    return Path(shutil.copytree(chosen.source, out / UPLOADED / Path(chosen.source).name))


def table_as_csv(results: Results, name: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        write_csv(results.table(name), Path(folder, "table.csv"))
        return Path(folder, "table.csv").read_bytes()


def as_zip(results: Results) -> bytes:
    """The results' own files and their uploaded inputs; nothing else that lies in the folder."""
    folder = results.folder
    assert folder is not None
    paths = [folder / name for name in (MANIFEST, *read_manifest(folder)["files"])]
    paths += sorted(path for path in (folder / UPLOADED).rglob("*") if path.is_file())
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for path in paths:
            archive.write(path, path.relative_to(folder.parent))
    return packed.getvalue()
