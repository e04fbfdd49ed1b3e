"""Compiled kernels on disk. The cache only saves time: no fault in it stops a run.

Numba's own cache refuses to work without a writable folder, and aborts the process on a damaged
file. Here a file is named by all that its code depends on, and begins with a checksum.
"""

from __future__ import annotations

import contextlib
import hashlib
import logging
import os
import pickle
import stat
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from .cache import cache_folder
from .writing import write_whole

CHECKSUM_BYTES = hashlib.sha256().digest_size
PATIENCE_S = 2.0
"""Compiling that ends sooner is not worth a word."""

log = logging.getLogger(__name__)


class _Notice:
    """Says that kernels are compiling, at most once in a process."""

    def __init__(self) -> None:
        self.compiling = 0
        self._timer: threading.Timer | None = None
        self._given = False

    def begin(self) -> None:
        self.compiling += 1
        if not self._given and not (self._timer and self._timer.is_alive()):
            self._timer = threading.Timer(PATIENCE_S, self._give_if_compiling)
            self._timer.daemon = True
            self._timer.start()

    def _give_if_compiling(self) -> None:
        if self.compiling:
            self.give()

    def give(self) -> None:
        if not self._given:
            self._given = True
            # A warning, as Python shows nothing less without being asked.
            text = "Compiling kernels, which can take a minute or two. Later runs reuse them."
            log.warning(text, extra={"label": "note"})


notice = _Notice()


@contextlib.contextmanager
def forwarding_notice(send: Callable[[], object]) -> Iterator[None]:
    """On a worker: call `send` in place of the notice, so that the main process can give it."""

    def forward(record: logging.LogRecord) -> bool:
        send()
        return False

    log.addFilter(forward)
    try:
        yield
    finally:
        log.removeFilter(forward)


def kernel_folders() -> list[Path]:
    """Where kernels are looked for. They are saved in the first that can be written."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "balmarket")]
    return [Path(__file__).with_name("__pycache__") / "kernels", cache_folder() / "kernels"]


def _last_resort(create: bool) -> Iterator[Path]:
    """A temporary folder, for a read-only home. Kernels are code, so it must be ours alone."""
    if hasattr(os, "getuid") and not os.environ.get("NUMBA_CACHE_DIR"):
        with contextlib.suppress(OSError):
            folder = Path(tempfile.gettempdir(), f"balmarket-kernels-{os.getuid()}")
            if create:
                folder.mkdir(0o700, exist_ok=True)
            status = folder.lstat()
            private = stat.S_ISDIR(status.st_mode) and not status.st_mode & 0o077
            if private and status.st_uid == os.getuid():
                yield folder


class KernelCache(NullCache):
    """For a function whose qualified name changes whenever its compiled code would."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        name = self._file_name(sig, target_context.codegen())
        for folder in chain(kernel_folders(), _last_resort(create=False)):
            with contextlib.suppress(Exception):  # whatever is wrong, compiling again mends it
                stored = (folder / name).read_bytes()
                checksum, code = stored[:CHECKSUM_BYTES], stored[CHECKSUM_BYTES:]
                if hashlib.sha256(code).digest() == checksum:
                    return CompileResult._rebuild(target_context, *pickle.loads(code))
        notice.begin()
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        notice.compiling -= 1
        if cres.library.has_dynamic_globals:  # it holds addresses of this process
            return
        code = dumps(cres._reduce())
        stored = hashlib.sha256(code).digest() + code
        for folder in chain(kernel_folders(), _last_resort(create=True)):
            with contextlib.suppress(OSError):
                path = folder / self._file_name(sig, cres.codegen)
                write_whole(path, lambda draft: draft.write_bytes(stored))
                return

    def _file_name(self, sig: Any, codegen: Any) -> str:
        types = [str(each) for each in getattr(sig, "args", sig)]
        fields = [getattr(each, "fields", ()) for each in getattr(sig, "args", sig)]
        tools = (numba.__version__, sys.implementation.cache_tag, codegen.magic_tuple())
        key = hashlib.sha256(repr((self._name, types, fields, tools)).encode()).hexdigest()
        return f"{key[:32]}.kernel"
