"""All that one page holds in one browser tab: its form, its live model and its studies."""

from __future__ import annotations

import operator
import threading
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import solara

from ...batch.config.request import Request
from ...batch.execution.options import RunOptions
from ...batch.storage.results import Results, open_results
from ...batch.studies import KINDS
from ..report import build_page
from .cases import Cases, ChosenCase
from .form import WHEN, Form, FormInputs
from .jobs import BackgroundTask, study_in, variable
from .live import LiveModel
from .workspace import Workspace

Plan = Callable[[FormInputs, Path], Request[Any]]
"""Makes the request of a study that is to be stored in this folder."""


class PageSpec(NamedTuple):
    side: Callable[[StudyDesk], Any]
    """Its form."""
    body: Callable[..., Any]
    """Shown while no results are. It gets the desk, and on a live page its run too."""
    home: str = ""
    """The name of that tab, if it has one."""
    live: Callable[[FormInputs, RunOptions], Any] | None = None
    kind: str = ""
    """If given, the page lists only the results of this kind of study."""
    tabs: Callable[[Results], Mapping[str, Callable[[StudyDesk, Results], Any]]] = lambda _: {}
    """Its own views of these results, beside the report and the files."""
    results_tab: str = "Report"
    takes_case: bool = True
    keeps_settings: bool = False
    """Whether they, and the open results, outlast a change of the case."""


class OpenResults(NamedTuple):
    results: Results
    report: str
    """As HTML. It is made afresh, since a stored report.html could hold any script."""


class StudyDesk:
    def __init__(self, spec: PageSpec, workspace: Workspace, cases: Cases, page: Any) -> None:
        self.spec, self.workspace, self.cases = spec, workspace, cases
        self.page = page
        """The tab's page on show, which all desks share."""
        self.running, self.opening = BackgroundTask(), BackgroundTask()
        self.form = Form(cases, waits=spec.live is not None, on_change=self.running.dismiss)
        self.live: Any = spec.live and LiveModel(spec.live)
        self.tab = variable(spec.home)
        self.view = variable(dict[str, Any]())
        """What the user is looking at, such as a plant. No run depends on it."""
        self.stored = variable(dict[Path, str]())
        """The results in the workspace, each by its name in a menu."""
        self.opened: solara.Reactive[OpenResults | None] = variable(None, operator.is_)
        self._made: dict[Any, FormInputs] = {}
        """The inputs of each study that this desk has run, by its folder."""

    def look(self, **at: Any) -> None:
        self.view.set(self.view.peek() | at)

    def take_case(self, chosen: ChosenCase) -> None:
        before = self.form.inputs.peek().chosen
        takes = len(chosen.case.plants) or self.spec.kind == "backtest"
        if before is chosen or not (takes and self.spec.takes_case):
            return
        if before is None or self.spec.keeps_settings:
            self.form.update(chosen=chosen)
        else:
            self.view.set({k: v for k, v in self.view.peek().items() if k == "question"})
            self.form.put(FormInputs(chosen))
            self.put_away()
        if before is not None:
            self.tab.set(self.spec.home)

    def notice(self) -> str:
        """Why the open results are not those of the form beside them; "" if they may be."""
        opened, inputs = self.opened.value, self.form.inputs.value
        if opened is None:
            return ""
        info, made = opened.results.info, self._made.get(opened.results.folder)
        other = inputs.chosen and info.get("hash") not in (None, inputs.case.digest)
        if made.chosen is not inputs.chosen if made else other:
            return f"These results are of the case “{info.get('title')}”, not of the chosen one."
        if made and _without_time(made) != _without_time(inputs):
            return "The settings have changed since this study ran. Run it again to update it."
        return ""

    def look_again(self) -> None:
        self.stored.set(self.workspace.results(self.spec.kind))

    def open(self, folder: Path) -> None:
        def read(stop: threading.Event) -> None:
            opened = _with_report(open_results(folder))
            if not stop.is_set():
                self.opened.set(opened)
                if self.tab.peek() == self.spec.home:
                    self.tab.set(self.spec.results_tab)

        self.opening.start("Opening", read)

    def put_away(self) -> None:
        """Close the open results. They stay in their folder."""
        self.opening.cancel()
        self.opened.set(None)

    def run(self, kind: str, plan: Plan) -> None:
        """The study goes on without its tab: a reload must not lose an hour's work."""
        inputs = self.form.inputs.peek()

        def work(stop: threading.Event) -> None:
            options = self.running.options("Running", stop)
            with study_in(self.workspace.new_folder(), stop) as out:
                results = KINDS[kind].load().run(plan(inputs, out), out, options)
            self._made[results.folder] = inputs
            self.opening.cancel()
            self.look_again()
            self.opened.set(_with_report(results))
            self.tab.set(self.spec.results_tab)

        if not self.running.busy:
            self.running.start("Running", work)


def _with_report(results: Results) -> OpenResults:
    return OpenResults(results, build_page(results).render())


def _without_time(inputs: FormInputs) -> FormInputs:
    return replace(inputs, answers={k: v for k, v in inputs.answers.items() if k != WHEN})
