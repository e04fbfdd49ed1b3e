"""Progress and warnings, on standard error."""

import logging
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext

from ..core.text import plain_text

LINE_EVERY_S = 10.0


@contextmanager
def show_progress(label: str) -> Iterator[Callable[[float], None]]:
    """Gives a function of the fraction done: a bar on a terminal, an occasional line in a log."""
    logger, handler = logging.getLogger("balmarket"), _Messages()
    with ExitStack() as stack:
        stack.callback(logger.setLevel, logger.level)
        stack.callback(logger.removeHandler, handler)
        logger.addHandler(handler)
        logger.setLevel(logging.INFO)
        # A batch system's time limit, or `kill`, ends a study as Ctrl-C does.
        stack.enter_context(on_sigterm(signal.default_int_handler))
        try:
            with _bar(label) if sys.stderr.isatty() else nullcontext(_lines(label)) as update:
                yield update
        except KeyboardInterrupt:
            print("Interrupted. The same command goes on from here.", file=sys.stderr)
            raise


@contextmanager
def on_sigterm(handler: Callable[..., object]) -> Iterator[None]:
    """Only the main thread can take a signal."""
    in_main = threading.current_thread() is threading.main_thread()
    before = signal.signal(signal.SIGTERM, handler) if in_main else None
    try:
        yield
    finally:
        if before is not None:
            signal.signal(signal.SIGTERM, before)


@contextmanager
def _bar(label: str) -> Iterator[Callable[[float], None]]:
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TimeElapsedColumn

    columns = SpinnerColumn(), *Progress.get_default_columns(), TimeElapsedColumn()
    console = Console(stderr=True)
    with Progress(*columns, console=console, redirect_stdout=False, transient=True) as bar:
        task = bar.add_task(label, total=1)
        yield lambda fraction: bar.update(task, completed=fraction)


def _lines(label: str) -> Callable[[float], None]:
    start = shown_at = time.monotonic()
    shown = 0.0

    def update(fraction: float) -> None:
        nonlocal shown, shown_at
        now = time.monotonic()
        if fraction == 1 or (now - shown_at >= LINE_EVERY_S and fraction - shown >= 0.01):
            shown, shown_at = fraction, now
            print(f"{label}: {fraction:.0%} after {now - start:.0f} s", file=sys.stderr, flush=True)

    return update


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # Looked up each time: while the bar is live, it stands in for the stream.
        kind = "warning" if record.levelno >= logging.WARNING else "note"
        kind = getattr(record, "label", kind)
        print(plain_text(f"{kind}: {record.getMessage()}"), file=sys.stderr, flush=True)
