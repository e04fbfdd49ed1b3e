"""Run a study's tasks on threads, local processes or a Dask cluster, with the same results."""

import os
import pickle
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, partial
from multiprocessing import resource_tracker
from typing import Any, Self, TypeVar

import cloudpickle
import loky
import psutil
from threadpoolctl import threadpool_limits

from .options import Cancelled, Progress, RunOptions

T = TypeVar("T")
R = TypeVar("R")
Work = Callable[[Any, T, Progress], R]
"""A module's function of (what all tasks share, one task, where to report its own progress)."""

POLL_S = 0.1
# A process starts with seconds of imports. Threads start at once, and the kernels release the
# GIL, but the Python between them does not: the more workers, the sooner processes pay.
WORTH_PROCESSES_S = 60.0
_ENVIRONMENT = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# Loky takes a worker that grows by 300 MB for a leak, and a large case does that.
_ENVIRONMENT["LOKY_MAX_MEMORY_LEAK_SIZE"] = "1e15"

_shared: Callable[[], object]
"""In a worker process: it gives what all tasks share."""

Submit = Callable[[Work[Any, Any], Any, Progress], Future[Any]]
"""Starts some work on a task. Only a thread of this process reports its progress."""


@dataclass(frozen=True)
class Executor:
    """Feeds a pool a few tasks at a time, so that results never pile up in memory."""

    submit: Submit
    count_workers: Callable[[], int]
    """How many tasks can run at once, as of now."""
    options: RunOptions

    def stage(self, start: float, end: float) -> Self:
        """The same pool, for work that takes this stretch of the progress."""
        return replace(self, options=self.options.stage(start, end))

    def run(
        self,
        work: Work[Any, R],
        tasks: Sequence[T],
        sizes: Sequence[float] = (),
        load: Callable[[T], Any] = lambda task: task,
    ) -> Iterator[tuple[T, R]]:
        """Each task with its result, as they finish.

        `sizes` weigh the tasks' progress. `load` adds a task's bulky input just as it leaves.
        """
        sizes = sizes or [1.0] * len(tasks)
        total, done, started = sum(sizes), 0.0, 0
        running: dict[Future[R], int] = {}
        fractions = [0.0] * len(tasks)
        while running or started < len(tasks):
            most = 2 * self.count_workers()
            while started < len(tasks) and len(running) < most:
                report = partial(fractions.__setitem__, started)
                running[self.submit(work, load(tasks[started]), report)] = started
                started += 1
            # In their order, so that the first fault is told. Dask's `cancel` wakes no waiter.
            wait(running, POLL_S, FIRST_COMPLETED)
            for future in [each for each in running if each.done()]:
                index = running.pop(future)
                done += sizes[index]
                yield tasks[index], future.result()
            begun = sum(fractions[index] * sizes[index] for index in running.values())
            self.options.report((done + begun) / total)


@contextmanager
def open_executor(
    shared: object, workers: int, options: RunOptions, expected_s: float
) -> Iterator[Executor]:
    """`shared` goes to each worker once. `expected_s` is a rough CPU time of all the work."""
    with threadpool_limits(1):  # sums must not depend on how BLAS splits them
        if options.scheduler:
            from .cluster import cluster

            with cluster(shared, options.scheduler) as (submit, count):
                yield Executor(submit, count, options)
        else:
            short = workers == 1 or expected_s * workers < WORTH_PROCESSES_S
            with (_threads if short else _processes)(shared, workers) as submit:
                yield Executor(submit, lambda: workers, options)


@contextmanager
def _threads(shared: object, workers: int) -> Iterator[Submit]:
    """The caller's own thread stays free to see a cancellation. A task ends at its next report."""
    pool, closed = ThreadPoolExecutor(workers, "balmarket"), threading.Event()

    def submit(work: Work[T, R], task: T, report: Progress) -> Future[R]:
        def report_or_stop(fraction: float) -> None:
            if closed.is_set():
                raise Cancelled
            report(fraction)

        return pool.submit(work, shared, task, report_or_stop)

    try:
        yield submit
    finally:
        closed.set()
        pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def _processes(shared: object, workers: int) -> Iterator[Submit]:
    """Loky starts them afresh, so a user's script needs no `__main__` guard."""
    start = (os.getpid(), cloudpickle.dumps(shared))
    pool = loky.ProcessPoolExecutor(workers, initializer=_start, initargs=start, env=_ENVIRONMENT)

    def submit(work: Callable[..., Any], task: Any, report: object) -> Future[Any]:
        with _interrupts_held():
            return pool.submit(_perform, work, task)

    try:
        yield submit
    except BrokenExecutor as error:
        raise ChildProcessError(
            "a worker process was killed, perhaps for lack of memory; "
            "the same command, with fewer workers if need be, goes on from here"
        ) from error
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Ctrl-C reaches every process. Workers born in here never see it, even while they import."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # starting it would lift the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start(parent: int, packed: bytes) -> None:
    global _shared
    # It is unpacked within a task, so that a fault in a user's class is told as one.
    _shared = cache(partial(pickle.loads, packed))
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    try:
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    finally:
        os._exit(1)


def _perform(work: Callable[..., Any], task: Any) -> Any:
    return work(_shared(), task, lambda fraction: None)
