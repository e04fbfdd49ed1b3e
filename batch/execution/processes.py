"""Local worker processes. Loky starts them afresh, so a user's script needs no `__main__` guard."""

from __future__ import annotations

import os
import pickle
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager
from functools import cache
from multiprocessing import resource_tracker
from typing import Any

import cloudpickle
import psutil
from loky import ProcessPoolExecutor

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# Loky takes a worker that grows by 300 MB for a leak, and a large case does that.
NO_RESTARTS = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}

_packed = b""
"""In a worker: what all tasks share."""


@contextmanager
def processes(shared: object, workers: int) -> Iterator[Callable[..., Future[Any]]]:
    """A function that starts some work on a task."""
    start = (os.getpid(), cloudpickle.dumps(shared))
    pool = ProcessPoolExecutor(
        workers, initializer=_start, initargs=start, env=ONE_THREAD | NO_RESTARTS
    )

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
    global _packed
    _packed = packed
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    try:
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    finally:
        os._exit(1)


@cache
def _shared() -> object:
    """Within a task, so that a fault in a user's class is told as one."""
    return pickle.loads(_packed)


def _perform(work: Callable[..., Any], task: Any) -> Any:
    return work(_shared(), task, lambda fraction: None)
