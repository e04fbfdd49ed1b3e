"""`balmarket compare`: what differs between two studies, and whether it is more than noise."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from ...batch.statistics.comparison import Comparison


def register(app: typer.Typer) -> None:
    app.command("compare")(compare_studies)


def compare_studies(
    a: Annotated[Path, typer.Argument(metavar="DIR_A", help="The results to start from.")],
    b: Annotated[
        Path | None,
        typer.Argument(
            metavar="[DIR_B]", help="The other results. Without it, A's scenarios meet their base."
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON document.")] = False,
) -> None:
    """Show the differences between two studies, with 95% intervals."""
    from ...batch.statistics.comparison import compare
    from ...batch.storage.strict_json import to_json

    comparison = compare(a, b)
    if as_json:
        document = {"a": str(a), "b": str(b or a), "notes": comparison.notes}
        sys.stdout.write(
            to_json(document | {"figures": comparison.figures, "gains": comparison.gains})
        )
    else:
        _print(comparison)


def _print(comparison: Comparison) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    from ...batch.statistics.wording import estimate, figure_text, verdict_text

    # Users' names are text, not markup; and a pipe has no edge at which to wrap.
    width = None if sys.stdout.isatty() else 200
    console = Console(markup=False, highlight=False, emoji=False, width=width)
    for a, b in comparison.figures[["a", "b"]].drop_duplicates().to_numpy():
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
        for heading in ("", "A", "B", "B − A (95% interval)", "B is"):
            table.add_column(heading, overflow="fold")
        for row in comparison.shown(a, b).to_dict("records"):
            table.add_row(
                row["label"],
                *(estimate(row[side], unit=row["unit"]) for side in ("a_value", "b_value")),
                figure_text(row, "difference", row["unit"], signed=True).replace("%", " points"),
                verdict_text(row),
            )
        console.print(f"A: {a}    B: {b}", style="bold")
        console.print(table)
        gains = comparison.gains
        gains = gains[(gains["a"] == a) & (gains["b"] == b) & ~gains["within_noise"]]
        for group, kind in gains[gains["group"] != "removed"].groupby("group"):
            largest = kind.sort_values("difference", key=abs, ascending=False).head(3)
            changes = "; ".join(
                f"{row['name']} {figure_text(row, 'difference', 'EUR/day', signed=True)}"
                for row in largest.to_dict("records")
            )
            console.print(f"Profit, {'added' if group == 'added' else f'by {group}'}: {changes}")
        console.print()
    for note in comparison.notes:
        console.print(note)
