"""`balmarket compare`: what differs between two studies, and whether it is more than noise."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..console import print_frame, say
from ..options import AsJson

if TYPE_CHECKING:
    from ...batch.statistics.comparison import Comparison


def compare(
    a: Annotated[Path, typer.Argument(metavar="DIR_A", help="The results to start from.")],
    b: Annotated[
        Path | None,
        typer.Argument(
            metavar="[DIR_B]", help="The other results. Without it, A's scenarios meet their base."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Show the differences between two studies, with 95% intervals."""
    from ...batch.statistics.comparison import compare as differences
    from ...batch.storage.strict_json import to_json

    comparison = differences(a, b)
    if as_json:
        document = {"a": str(a), "b": str(b or a), "notes": comparison.notes}
        sys.stdout.write(
            to_json(document | {"figures": comparison.figures, "gains": comparison.gains})
        )
    else:
        _print(comparison)


def _print(comparison: Comparison) -> None:
    from ...batch.statistics.wording import figure_text
    from ...viz.report.page import comparison_table

    for a, b in comparison.figures[["a", "b"]].drop_duplicates().to_numpy():
        say(f"A: {a}    B: {b}")
        print_frame(comparison_table(comparison.shown(a, b)))
        gains = comparison.gains
        gains = gains[(gains["a"] == a) & (gains["b"] == b) & ~gains["within_noise"]]
        for group, kind in gains[gains["group"] != "removed"].groupby("group"):
            largest = kind.sort_values("difference", key=abs, ascending=False).head(3)
            changes = "; ".join(
                f"{row['name']} {figure_text(row, 'difference', 'EUR/day', signed=True)}"
                for row in largest.to_dict("records")
            )
            say(f"Profit, {'added' if group == 'added' else f'by {group}'}: {changes}")
        say()
    for note in comparison.notes:
        say(note)
