"""The options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

DEFAULT_HOST, DEFAULT_PORT = "localhost", 8765

Out = Annotated[
    Path,
    typer.Option(metavar="DIR", help="The results folder. An interrupted study goes on from it."),
]
Config = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Settings in TOML, over the case's own.")
]
Assignments = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="One setting, over --config. The value is TOML; a bare word is a string. Repeatable.",
    ),
]
Plugin = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE.py",
        help="Run this Python file first, so that the settings can name its classes and rules.",
    ),
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="Cores to use. Default: all.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
Maps = Annotated[
    list[Path] | None,
    typer.Option("--map", help="A column map, or a folder of them (repeat for more)."),
]
Host = Annotated[str, typer.Option(metavar="ADDRESS", help="Where to listen. There is no login.")]
Port = Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="0 takes any free port.")]
Open = Annotated[
    bool, typer.Option("--open/--no-open", help="Open a browser, if run from a terminal.")
]
