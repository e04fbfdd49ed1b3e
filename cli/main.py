"""The `balmarket` command: gather the commands, and turn a fault into one line and a status."""

from __future__ import annotations

import importlib
import pkgutil
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from ..core.faults import InputError
from ..core.text import plain_text
from . import commands
from .console import survive_any_encoding

BAD_INPUT = 2
INTERRUPTED = 130
GROUPS = {
    "Ask a question": ("run", "battery", "forecast", "compare", "sensitivity", "figures", "serve"),
    "Bring your own system, and fit to it": ("case", "calibrate", "fit-errors", "backtest"),
    "The papers' models": ("day-ahead", "smart-balancing", "clear", "reproduce"),
}
"""How `--help` lists the commands."""


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"balmarket {version('balmarket')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """Simulate electricity balancing markets. Start with: balmarket run"""


def build_app() -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_options)
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(app)
    # A command that no group names stands in the first.
    group_of = {name: group for group, names in GROUPS.items() for name in names}
    listed: list[Any] = [*app.registered_commands, *app.registered_groups]
    for each in listed:
        each.rich_help_panel = group_of.get(each.name or "", next(iter(GROUPS)))
    order = {name: place for place, name in enumerate(group_of)}
    app.registered_commands.sort(key=lambda each: order.get(each.name or "", 1))
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    survive_any_encoding()
    try:
        with _tidying_up_when_ended():
            build_app()(arguments, prog_name="balmarket")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except MemoryError:
        cause = "the memory ran out; use fewer workers, days or train_rounds, or a smaller input"
        print(f"error: {cause}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(plain_text(f"error: {place}{error.strerror or error}"), file=sys.stderr)
        sys.exit(BAD_INPUT)
    except InputError as error:
        print(plain_text(f"error: {error}"), file=sys.stderr)
        sys.exit(BAD_INPUT)


@contextmanager
def _tidying_up_when_ended() -> Iterator[None]:
    """SIGTERM unwinds the stack, which removes temporary files, and then ends the process."""
    ended = False

    def unwind(number: int, frame: object) -> None:
        nonlocal ended
        ended = True
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        raise SystemExit

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, unwind)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
        if ended:
            signal.raise_signal(signal.SIGTERM)
