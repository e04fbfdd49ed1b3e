"""Short tables for the terminal."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ..core.text import plain_text

MOST_ROWS = 40


def print_table(
    header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 1
) -> None:
    """Plain text that is never wrapped or cut. A heading may have a second line, for its unit."""
    headings = [cell.partition("\n") for cell in header]
    lines = [[first for first, _, _ in headings], [second for _, _, second in headings]]
    lines = [line for line in lines if any(line)]
    lines += [[_printable(cell) for cell in row] for row in rows[:MOST_ROWS]]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = (
            cell.ljust(width) if position < text_columns else cell.rjust(width)
            for position, (cell, width) in enumerate(zip(line, widths, strict=True))
        )
        say("  ".join(cells).rstrip())
    if len(rows) > MOST_ROWS:
        say(f"and {len(rows) - MOST_ROWS:,} more rows")


def say(text: str = "") -> None:
    """Print a line of a command's result."""
    print(plain_text(text))


def figure_cells(row: Mapping[str, Any], columns: Mapping[str, tuple[str, float]]) -> list[str]:
    """`columns` maps a heading to a figure of the row, and what to divide it by."""
    return [
        with_interval(*(row[name + end] / divisor for end in ("", "_low", "_high")))
        for name, divisor in columns.values()
    ]


def with_interval(value: float, low: float = math.nan, high: float = math.nan) -> str:
    """`1,230 ± 40`, to the digits that the interval bears; with both ends if it is lopsided."""
    if not math.isfinite(value):
        return "-"
    known = math.isfinite(low) and math.isfinite(high) and high > low
    half = (high - low) / 2
    digits = (
        min(_digits(half, 2), _digits(value, 6) if value else 6) if known else _digits(value, 3)
    )

    def show(number: float) -> str:
        return f"{round(number, digits) + 0.0:,.{max(digits, 0)}f}"

    if not known or not round(half, digits):
        return show(value)
    if abs((low + high) / 2 - value) > 0.25 * half or value - half < 0 <= low:
        return f"{show(value)} ({show(low)} to {show(high)})"
    return f"{show(value)} ± {show(half)}"


def _digits(number: float, significant: int) -> int:
    """The decimal places that keep so many significant digits; 3 at most."""
    return min(significant - 1 - math.floor(math.log10(abs(number))), 3) if number else 0


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
