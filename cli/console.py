"""Print to any console: short tables, the top of a report, and characters that it lacks."""

from __future__ import annotations

import codecs
import io
import json
import sys
import textwrap
import unicodedata
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..core.text import plain_text

if TYPE_CHECKING:
    import pandas as pd

    from ..viz.report.page import Cell, Page

_PLAIN = dict(zip("−–—×’‘“”łŁøØđĐ", "---x''\"\"lLoOdD", strict=True))
_PLAIN |= {"±": "+/-", "€": "EUR", "→": "->", "≤": "<=", "≥": ">=", "ß": "ss"}


def survive_any_encoding() -> None:
    """A character that the console lacks becomes the nearest plain one, or a question mark."""
    codecs.register_error("balmarket", _stand_in)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="balmarket")


def _stand_in(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    character = error.object[error.start]
    bare = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return _PLAIN.get(character) or bare or "?", error.start + 1


MOST_ROWS, MOST_FINDINGS, WIDTH = 40, 5, 100


def table_text(header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 1) -> str:
    """Plain text that is never wrapped or cut."""
    lines = [list(map(_printable, row)) for row in (header, *rows) if any(row)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if position < text_columns else cell.rjust(width)
            for position, (cell, width) in enumerate(zip(line, widths, strict=True))
        ).rstrip()
        for line in lines
    )


def print_table(
    header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 1
) -> None:
    say(table_text(header, rows[:MOST_ROWS], text_columns))
    if len(rows) > MOST_ROWS:
        say(f"and {len(rows) - MOST_ROWS:,} more rows")


def json_text(document: Any) -> str:
    return json.dumps(document, indent=2, allow_nan=False)


def say(text: str = "") -> None:
    """Print a line of a command's result."""
    print(plain_text(text))


def print_opening(page: Page) -> None:
    """The top of a report: its tiles, its first findings, and all of its warnings."""
    from ..viz.report.page import Point

    say(page.title)
    _say_wrapped(page.subtitle)
    if page.tiles:
        say()
        rows = [
            [each.label, f"{each.value} {each.unit}".strip(), each.detail] for each in page.tiles
        ]
        print_table([""] * 3, rows, text_columns=3)
    parts: list[Any] = [*page.findings, *(part for answer in page.answers for part in answer.parts)]
    # A kind of study that has no findings has its summary as its only card.
    for part in parts[:MOST_FINDINGS] or [page.sections[0].cards[0].views[""].content]:
        say()
        if isinstance(part, Point):
            _say_wrapped(" ".join(part))
        else:
            print_frame(part)
    if page.warnings:
        say("\nBefore you quote these figures:")
    for warning in page.warnings:
        _say_wrapped(" ".join(("-", *filter(None, warning))), indent="  ")


def print_frame(table: pd.DataFrame) -> None:
    """A report's table."""
    from ..viz.report.page import cells

    print_table(list(table), [list(map(_cell_text, row)) for row in cells(table)])


def _cell_text(cell: Cell | str) -> str:
    return cell if isinstance(cell, str) else cell.text + f" ({cell.detail})" * bool(cell.detail)


def _say_wrapped(text: str, indent: str = "") -> None:
    for line in textwrap.wrap(
        _printable(text), WIDTH, subsequent_indent=indent, break_on_hyphens=False
    ):
        say(line)


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
