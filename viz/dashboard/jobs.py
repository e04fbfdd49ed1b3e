"""Long work, in a thread of its own, so that the page goes on answering."""

import logging
import operator
import re
import shutil
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

import solara
from solara._stores import SharedStore
from solara.server.kernel_context import without_context

from ...batch.execution.options import Cancelled, RunOptions
from ...core.faults import InputError
from .workspace import is_results

T = TypeVar("T")
SETTLE_S = 0.2
"""A slider sends every value that it passes; only the one where it rests is worked on."""
_PATIENCE_S = 20.0
"""How long a server that stops waits for a study to end."""

log = logging.getLogger(__name__)
_studies: dict[Path, tuple[threading.Event, threading.Event]] = {}
"""For the folder of each running study: the event that stops it, and the one that it ends with."""


def variable(value: T, equals: Callable[[Any, Any], bool] = operator.eq) -> solara.Reactive[T]:
    """Whatever reads it is drawn again when it changes. Unlike Solara's, it outlasts a reload."""
    return solara.Reactive(SharedStore(value, equals))


def in_the_browser(message: str) -> str:
    """A message of the command line, for one who types settings into a box, and has no flags."""
    message = re.sub(r"--set:? ", "", message)
    return message + " (Flags belong to the command line.)" * bool(re.search(r"\s--\w", message))


def describe(error: BaseException) -> str:
    if isinstance(error, InputError):
        return in_the_browser(f"error: {error}")
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return f"error: {place}{error.strerror or error}"
    log.error("The dashboard met a fault of its own.", exc_info=error)
    return f"balmarket failed ({type(error).__name__}: {error}). The server's log has the details."


class TaskState(NamedTuple):
    label: str = ""
    """What is being done; empty when nothing is."""
    fraction: float | None = None
    fault: str = ""


class BackgroundTask:
    """One piece of work at a time: a new one stops the one before."""

    def __init__(self) -> None:
        self.state, self._stop = variable(TaskState()), threading.Event()

    @property
    def busy(self) -> bool:
        return bool(self.state.value.label)

    @property
    def fault(self) -> str:
        return self.state.value.fault

    def dismiss(self) -> None:
        if self.state.peek().fault:
            self.state.set(TaskState())

    def start(self, label: str, work: Callable[[threading.Event], object]) -> None:
        """`work` gets the event that tells it to stop."""
        self.cancel()
        self._stop = stop = threading.Event()

        def run() -> None:
            fault = ""
            try:
                work(stop)
            except Exception as error:
                fault = "" if isinstance(error, Cancelled) else describe(error)
            if stop is self._stop:
                self.state.set(TaskState(fault=fault))

        self.state.set(TaskState(label))
        with without_context():  # else Solara ties the thread to the page, which may be closed
            threading.Thread(target=run, daemon=True).start()

    def options(self, label: str, stop: threading.Event) -> RunOptions:
        """For work that tells its progress, and can be cancelled."""

        def show(fraction: float) -> None:
            if not stop.is_set():
                self.state.set(TaskState(label, round(fraction, 2)))

        return RunOptions(progress=show, cancel=stop)

    def cancel(self) -> None:
        self._stop.set()


def use_background(
    work: Callable[[], Any], inputs: list[Any], label: str
) -> tuple[Any, BackgroundTask]:
    """A hook: the last result of `work`, which is done again when its `inputs` have changed.

    It first ends the work in hand, so that results come even if the inputs never rest.
    """
    result, task = solara.use_memo(lambda: (variable(None, operator.is_), BackgroundTask()), [])
    begun = solara.use_ref(cast(Any, None))

    def start() -> None:
        if begun.current != inputs and not task.busy:
            begun.current = inputs
            task.start(label, lambda stop: stop.wait(SETTLE_S) or result.set(work()))

    solara.use_effect(start, [*inputs, task.busy])
    solara.use_effect(lambda: task.cancel, [])
    return result.value, task


@contextmanager
def study_in(folder: Path, stop: threading.Event) -> Iterator[Path]:
    """The server can stop such a study, and its folder stays only if it ends with results."""
    _studies[folder] = stop, threading.Event()
    try:
        yield folder
    finally:
        _discard(folder)
        _studies.pop(folder)[1].set()


def _discard(folder: Path) -> None:
    if not is_results(folder):
        shutil.rmtree(folder, ignore_errors=True)


def stop_studies() -> None:
    """Cancel every study, and leave no unfinished folder."""
    studies = _studies.copy()
    for stop, _ in studies.values():
        stop.set()
    for folder, (_, ended) in studies.items():
        if not ended.wait(_PATIENCE_S):  # a kernel that is compiling cannot be interrupted
            _discard(folder)
    if studies:
        print("The running studies were cancelled, and their folders removed.", flush=True)


def stop_studies_with_server() -> None:
    """Solara has no hook for its shutdown, and `atexit` comes only once the workers have ended."""
    from solara.server import starlette

    shut_down = starlette.on_shutdown

    def on_shutdown() -> None:
        stop_studies()
        shut_down()

    starlette.on_shutdown = on_shutdown
