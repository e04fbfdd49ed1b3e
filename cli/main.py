"""The `balmarket` command: gather the commands, and turn a fault into one line and a status."""

import signal
import sys
from collections.abc import Callable, Sequence
from typing import Annotated

import typer

from ..batch.studies import KINDS
from ..core.faults import InputError
from ..core.text import plain_text
from .commands.case import check, export
from .commands.case_import import fetch, import_
from .commands.clear import clear
from .commands.fitting import calibrate, fit_errors
from .commands.results import compare, figures, serve
from .commands.studies import study_command
from .console import survive_any_encoding
from .progress import on_sigterm

BAD_INPUT = 2
INTERRUPTED = 130
_QUESTIONS, _OWN_SYSTEM = "Ask a question", "Bring your own system, and fit to it"
GROUPS = {
    **dict.fromkeys(("run", "battery", "outlook", "forecast", "compare"), _QUESTIONS),
    **dict.fromkeys(("calibrate", "fit-errors", "backtest"), _OWN_SYSTEM),
    **dict.fromkeys(("day-ahead", "smart-balancing", "clear", "reproduce"), "The papers' models"),
}
"""How `--help` orders and groups the commands. The others follow among the questions."""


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


def new_app(options: Callable[..., None]) -> typer.Typer:
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(options)
    return app


def build_app() -> typer.Typer:
    app, cases = new_app(_options), typer.Typer(no_args_is_help=True)
    commands = {kind.command: study_command(kind) for kind in KINDS.values()}
    others = (calibrate, clear, compare, figures, fit_errors, serve)
    commands |= {command.__name__.replace("_", "-"): command for command in others}
    for name in GROUPS | commands:
        app.command(name, rich_help_panel=GROUPS.get(name, _QUESTIONS))(commands[name])
    for command in (export, check, import_, fetch):
        cases.command(command.__name__.rstrip("_"))(command)
    about = "Export, check, import and fetch cases."
    app.add_typer(cases, name="case", help=about, rich_help_panel=_OWN_SYSTEM)
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    run(build_app(), "balmarket", arguments)


def run(app: typer.Typer, name: str, arguments: Sequence[str] | None) -> None:
    ended = False

    def unwind(number: int, frame: object) -> None:
        """SIGTERM unwinds the stack, which removes temporary files, and then ends the process."""
        nonlocal ended
        ended = True
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        raise SystemExit

    survive_any_encoding()
    try:
        with on_sigterm(unwind):
            app(arguments, prog_name=name)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except MemoryError:
        _fail("the memory ran out; use fewer workers, days or train_rounds, or a smaller input")
    except OSError as error:
        _fail(f"{error.filename}: " * bool(error.filename) + f"{error.strerror or error}")
    except InputError as error:
        _fail(str(error))
    finally:
        if ended:
            signal.raise_signal(signal.SIGTERM)


def _fail(cause: str) -> None:
    print(plain_text(f"error: {cause}"), file=sys.stderr)
    sys.exit(BAD_INPUT)
