"""Run a study's tasks on threads, local processes or a Dask cluster, with the same results."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from ...core.faults import InputError

T = TypeVar("T")
R = TypeVar("R")
Progress = Callable[[float], None]
"""Takes the fraction done, from 0 to 1."""
Work = Callable[[Any, T, Progress], R]
"""A module's function of (what all tasks share, one task, where to report its own progress)."""

POLL_S = 0.1
# A process starts with seconds of imports. Threads start at once, and the kernels release the
# GIL, but the Python between them does not: the more workers, the sooner processes pay.
WORTH_PROCESSES_S = 60.0


class Cancelled(Exception):
    """The study was stopped through its `cancel` event. Its finished parts are kept."""


Submit = Callable[[Work[Any, Any], Any, Progress], Future[Any]]
"""Starts some work on a task. Only a thread of this process reports its progress."""


class Executor:
    """Feeds a pool a few tasks at a time, so that results never pile up in memory."""

    def __init__(
        self, submit: Submit, count_workers: Callable[[], int], cancel: threading.Event | None
    ) -> None:
        self._submit, self._count_workers, self._cancel = submit, count_workers, cancel

    @property
    def workers(self) -> int:
        """How many tasks can run at once, as of now."""
        return self._count_workers()

    def run(
        self,
        work: Work[Any, R],
        tasks: Sequence[T],
        progress: Progress | None = None,
        sizes: Sequence[float] | None = None,
        load: Callable[[T], Any] = lambda task: task,
    ) -> Iterator[tuple[T, R]]:
        """Each task with its result, as they finish.

        `sizes` weigh the tasks for `progress`. `load` adds a task's bulky input just as it leaves.
        """
        sizes = sizes or [1.0] * len(tasks)
        total, done, started = sum(sizes), 0.0, 0
        running: dict[Future[R], int] = {}
        fractions = [0.0] * len(tasks)
        while running or started < len(tasks):
            stop_if_set(self._cancel)
            most = 2 * self.workers
            while started < len(tasks) and len(running) < most:
                report = partial(fractions.__setitem__, started)
                running[self._submit(work, load(tasks[started]), report)] = started
                started += 1
            # In their order, so that the first fault is told. Dask's `cancel` wakes no waiter.
            wait(running, POLL_S, FIRST_COMPLETED)
            for future in [each for each in running if each.done()]:
                index = running.pop(future)
                done += sizes[index]
                yield tasks[index], future.result()
            if progress is not None:
                progress((done + sum(fractions[i] * sizes[i] for i in running.values())) / total)


@contextmanager
def open_executor(
    shared: object,
    workers: int,
    scheduler: str | None = None,
    cancel: threading.Event | None = None,
    *,
    expected_s: float = float("inf"),
) -> Iterator[Executor]:
    """`shared` goes to each worker once. `expected_s` is a rough CPU time of all the work."""
    with threadpool_limits(1):  # sums must not depend on how BLAS splits them
        if scheduler:
            from .cluster import cluster

            with cluster(shared, scheduler) as (submit, count):
                yield Executor(submit, count, cancel)
        else:
            from .processes import processes

            short = workers == 1 or expected_s * workers < WORTH_PROCESSES_S
            with (_threads if short else processes)(shared, workers) as submit:
                yield Executor(submit, lambda: workers, cancel)


@contextmanager
def _threads(shared: object, workers: int) -> Iterator[Submit]:
    """The caller's own thread stays free to see a cancellation. A task ends at its next report."""
    pool, closed = ThreadPoolExecutor(workers, "balmarket"), threading.Event()

    def submit(work: Work[T, R], task: T, report: Progress) -> Future[R]:
        def report_or_stop(fraction: float) -> None:
            stop_if_set(closed)
            report(fraction)

        return pool.submit(work, shared, task, report_or_stop)

    try:
        yield submit
    finally:
        closed.set()
        pool.shutdown(wait=False, cancel_futures=True)


def count_workers(workers: int | None) -> int:
    """`workers`, checked; by default the cores that this process may use."""
    if workers is None:
        from loky import cpu_count

        return cpu_count()
    if workers < 1:
        raise InputError(f"workers is {workers}, and should be at least 1")
    return workers


def stop_if_set(cancel: threading.Event | None) -> None:
    if cancel is not None and cancel.is_set():
        raise Cancelled


class Meter:
    """Joins the stages of a study into one fraction that never falls."""

    def __init__(self, progress: Progress | None) -> None:
        self._progress = progress
        self._shown = -1.0

    def __call__(self, fraction: float) -> None:
        if self._progress is not None and fraction > self._shown:
            self._shown = fraction
            self._progress(min(fraction, 1.0))

    def between(self, start: float, end: float) -> Progress:
        return lambda fraction: self(start + fraction * (end - start))
