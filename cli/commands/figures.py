"""`balmarket figures`: a report's charts as files for a paper."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

from ...core.text import plain_text


def figures(
    results: Annotated[Path, typer.Argument(metavar="RESULTS", help="A results folder.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path("figures"),
    format: Annotated[str, typer.Option(metavar="KIND", help="pdf, svg or png.")] = "pdf",
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="TEXT", help="Only charts whose title holds this. Repeatable."),
    ] = None,
) -> None:
    """Write a report's charts as files, sized and lettered for a journal's column."""
    from ...viz.figures import write_figures

    paths = write_figures(results, out, format.lower(), only or ())
    print(plain_text(f"Figures written: {len(paths)}. {out / 'captions.txt'} lists them."))
