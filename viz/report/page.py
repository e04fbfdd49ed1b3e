"""The page that every report is made of. All text is given plain, and escaped here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any, NamedTuple

import jinja2
import pandas as pd
from markupsafe import Markup
from plotly.graph_objects import Figure
from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs

from ...batch.statistics.wording import (
    MISSING,
    TOO_FEW,
    decimals_for,
    number,
    scaled_unit,
    split_estimate,
    too_few,
    verdict_text,
)

MOST_ROWS = 200
SCENARIO = {"scenario": "Scenario"}
Figures = Sequence[tuple[str, str, str]]
"""For each: its column, its heading and its unit."""


class Cell(NamedTuple):
    """A number in a table, over a line of small print such as its interval."""

    text: str
    detail: str = ""


class Tile(NamedTuple):
    """A large figure at the top of the page."""

    label: str
    value: str
    unit: str = ""
    detail: str = ""


class Point(NamedTuple):
    """A finding or a warning: a few words in bold, then whole sentences."""

    lead: str
    text: str


def point(lead: str, *sentences: str) -> Point:
    """Of those sentences that are not empty."""
    return Point(lead, " ".join(filter(None, sentences)))


class Answer(NamedTuple):
    """On the first page: a question, over the findings and small tables that answer it."""

    question: str
    parts: Sequence[Point | pd.DataFrame]


class View(NamedTuple):
    """What a card shows: a sentence over a chart, a table, a list or nothing, then any command."""

    sentence: str
    content: Figure | pd.DataFrame | list[str] | None = None
    command: str = ""


@dataclass
class Card:
    title: str
    views: Mapping[str, View]
    wide: bool
    folded: bool
    chosen: str


@dataclass
class PageSection:
    title: str
    intro: str = ""
    focus: str = ""
    cards: list[Card] = field(default_factory=list)

    def add(
        self,
        title: str,
        view: View | Mapping[str, View],
        wide: bool = False,
        folded: bool = False,
        chosen: str = "",
    ) -> None:
        """Add a card. Several views, such as one for each scenario, get a menu; none adds nothing.

        Cards stand two abreast unless `wide`. A `folded` one opens on a click.
        """
        if views := {"": view} if isinstance(view, View) else view:
            chosen = next(name for name in (chosen, self.focus, *views) if name in views)
            self.cards.append(Card(title, views, wide or folded, folded, chosen))


@dataclass
class Page:
    title: str
    kicker: str = ""
    """Above the title: the kind of study."""
    subtitle: str = ""
    question: str = ""
    tiles: list[Tile] = field(default_factory=list)
    findings: list[Point] = field(default_factory=list)
    answers: list[Answer] = field(default_factory=list)
    warnings: list[Point] = field(default_factory=list)
    small_print: str = ""
    """Under the findings: what their intervals mean."""
    focus: str = ""
    """The view that a card opens on, if it has one of this name."""
    sections: list[PageSection] = field(default_factory=list)

    def section(self, title: str, intro: str = "") -> PageSection:
        """Start a section. One that gets no card is left out."""
        self.sections.append(PageSection(title, intro, self.focus))
        return self.sections[-1]

    def find(self, lead: str, *sentences: str) -> None:
        self.findings.append(point(lead, *sentences))

    def warn(self, lead: str, *sentences: str) -> None:
        self.warnings.append(point(lead, *sentences))

    def answer(
        self, question: str, parts: Sequence[Point | pd.DataFrame], tiles: Sequence[Tile] = ()
    ) -> None:
        """The first answer that comes with tiles heads the page with them."""
        self.answers.append(Answer(question, parts))
        self.tiles = self.tiles or list(tiles)

    def render(self) -> str:
        def own(name: str) -> str:
            return files(__package__).joinpath(name).read_text(encoding="utf-8")

        environment = jinja2.Environment(
            autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
        )
        environment.tests["table"] = lambda content: isinstance(content, pd.DataFrame)
        environment.tests["list"] = lambda content: isinstance(content, list)
        environment.filters |= {"chart_json": _chart_json, "cells": cells}
        return environment.from_string(own("page.html")).render(
            page=self,
            sections=[section for section in self.sections if section.cards],
            most_rows=MOST_ROWS,
            style=Markup(own("page.css")),
            script=Markup(own("../charts/save.js") + own("page.js")),
            plotly=Markup(get_plotlyjs()),
        )


def _chart_json(chart: Figure) -> Markup:
    # With no "<" left in it, no name can close the script element that holds it.
    return Markup(to_json_plotly(chart.to_plotly_json(), engine="json").replace("<", "\\u003c"))


def cells(table: pd.DataFrame) -> list[list[Cell | str]]:
    """The rows; numbers become `Cell`s, which stand to the right."""

    def cell(value: Any) -> Cell | str:
        if isinstance(value, Cell | str):
            return value
        if isinstance(value, bool):
            return "yes" if value else "no"
        if isinstance(value, int | float):
            return Cell(number(value, 0 if isinstance(value, int) else None))
        return Cell(MISSING) if value is None else str(value)

    return [list(map(cell, row)) for row in table.head(MOST_ROWS).itertuples(index=False)]


def tile(label: str, row: Mapping[str, Any], column: str, unit: str, note: str = "") -> Tile:
    """From a row's COLUMN, with COLUMN_low and COLUMN_high if it has them."""
    divisor, unit = scaled_unit(row[column], unit)
    text, ends = split_estimate(*(row[c] / divisor for c in _with_ends(column) if c in row))
    ends = TOO_FEW if too_few(row, column) else ends
    return Tile(label, text, unit, " · ".join(filter(None, (ends, note))))


def figure_table(
    rows: pd.DataFrame, names: Mapping[str, str], figures: Figures, signed: bool = False
) -> pd.DataFrame:
    """A table to show: `names` maps a column of text to its heading.

    A figure gets its interval if the rows have one, and is left out if they never have it.
    """
    table = {heading: rows[column].tolist() for column, heading in names.items()}
    for column, heading, unit in figures:
        if column in rows and rows[column].notna().any():
            divisor, unit = scaled_unit(rows[column].abs().max(), unit)
            values = rows.reindex(columns=_with_ends(column)).to_numpy(float) / divisor
            shown = _column(values.tolist(), signed)
            own = rows.filter([*_with_ends(column), "replications"])
            for place, row in enumerate(own.to_dict("records") if "replications" in own else ()):
                if too_few(row, column):
                    shown[place] = Cell(shown[place].text, TOO_FEW)
            table[f"{heading} ({unit})" if unit else heading] = shown
    return pd.DataFrame(table)


def comparison_table(figures: pd.DataFrame) -> pd.DataFrame:
    """One pair's rows of a comparison, each in one unit."""
    rows = []
    for row in figures.to_dict("records"):
        divisor, unit = scaled_unit(max(abs(row["a_value"]), abs(row["b_value"])), row["unit"])
        sides = (Cell(number(row[side] / divisor)) for side in ("a_value", "b_value"))
        value, low, high = (row[column] / divisor for column in _with_ends("difference"))
        change = Cell(*split_estimate(value, low, high, signed=True))
        rows.append([row["label"] + f" ({unit})" * bool(unit), *sides, change, verdict_text(row)])
    return pd.DataFrame(rows, columns=["", "A", "B", "B − A (95% interval)", "B is"])


def _column(estimates: list[list[float]], signed: bool) -> list[Cell]:
    """Decimals line up, except where that would round a small figure away."""
    own = [decimals_for(*each) for each in estimates]
    told = sorted(d for d, each in zip(own, estimates, strict=True) if abs(each[0]) > 0)
    common = told[(len(told) - 1) // 2] if told else max(own)
    return [
        Cell(
            *split_estimate(value, low, high, signed, d if 0 < abs(value) < 10**-common else common)
        )
        for d, (value, low, high) in zip(own, estimates, strict=True)
    ]


def _with_ends(column: str) -> tuple[str, str, str]:
    return column, f"{column}_low", f"{column}_high"
