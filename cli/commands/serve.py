"""`balmarket serve`: the dashboard."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

import typer

DEFAULT_HOST, DEFAULT_PORT = "localhost", 8765

Host = Annotated[
    str, typer.Option("--host", metavar="ADDRESS", help="Where to listen. There is no login.")
]
Port = Annotated[
    int, typer.Option("--port", metavar="N", min=0, max=65535, help="0 takes any free port.")
]
Open = Annotated[
    bool, typer.Option("--open/--no-open", help="Open a browser, if run from a terminal.")
]


def serve(
    folder: Annotated[
        Path,
        typer.Argument(
            metavar="[DIR]", help="Results to open, a case, or a folder that holds several."
        ),
    ] = Path(),
    port: Port = DEFAULT_PORT,
    host: Host = DEFAULT_HOST,
    open_browser: Open = True,
) -> None:
    """Open the dashboard: watch the market learn, run studies, and explore results."""
    from ...viz.dashboard import server

    server.serve(server.APP, folder.expanduser(), host, port, open_browser and sys.stdout.isatty())
