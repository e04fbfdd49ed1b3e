"""A study as its report sees it: which scenarios to show, and their tables."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ...batch.statistics.comparison import Comparison, compare_scenarios
from ...batch.storage.results import Results
from .page import Page, Point, View
from .phrases import Row, counted

OVERLAID = 6
"""So many scenarios at most share one chart."""
IN_A_MENU = 8
MOST_COMPARED = 60


def spread(names: Sequence[str], count: int) -> list[str]:
    """At most `count` of them, evenly from the first to the last."""
    places = np.linspace(0, len(names) - 1, min(count, len(names))).round().astype(int)
    return [names[place] for place in places]


class StudyView:
    """Of any study whose summary has a row for each scenario."""

    def __init__(self, results: Results, summary: pd.DataFrame | None = None) -> None:
        self.results, self.summary = results, results.summary if summary is None else summary
        self.rows: dict[str, Row] = {r["scenario"]: r for r in self.summary.to_dict("records")}
        self._tables: dict[str, pd.DataFrame] = {}
        self.focus = next(name for name, row in self.rows.items() if not row["base"])
        """The scenario that the findings tell of: by default the first base."""
        self.rivals = [name for name in self.rows if name != self.focus]
        self.menu = [self.focus, *spread(self.rivals, IN_A_MENU - 1)]
        self.overlaid = [self.focus, *spread(self.menu[1:], OVERLAID - 1)]

    @property
    def row(self) -> Row:
        return self.rows[self.focus]

    def page(self, kicker: str, *facts: str, **parts: Any) -> Page:
        """Its subtitle lists the `facts`, and its cards open on the focus."""
        title, case = self.results.settings.get("title"), self.results.info.get("title")
        facts = ((title and case) or "", counted(len(self.rows), "scenario"), *facts)
        parts |= {"question": self.results.settings.get("question", ""), "focus": self.focus}
        return Page(title or case or kicker, kicker, " · ".join(filter(None, facts)), **parts)

    def points(self, *checks: Callable[[Self], Point | None]) -> list[Point]:
        """The findings or cautions that apply."""
        return [point for check in checks if (point := check(self))]

    def where(self, name: str) -> str:
        return f" in ‘{name}’" * bool(self.rivals)

    def setting(self, key: str, scenario: str | None = None) -> Any:
        """By its dotted name; by default the focus's."""
        value = self.results.info["scenarios"][scenario or self.focus]
        for step in key.split("."):
            value = value[step]
        return value

    def table(self, name: str, scenarios: Sequence[str] | None = None) -> pd.DataFrame:
        """These scenarios' rows in order, by default the focus's; none if it lacks the table."""
        if not self.results.has(name):
            return pd.DataFrame()
        if name not in self._tables:
            self._tables[name] = self.results.table(name)
        table = self._tables[name]
        scenarios = [self.focus] if scenarios is None else scenarios
        position = pd.Index(scenarios).get_indexer(table["scenario"])
        kept = np.flatnonzero(position >= 0)
        return table.iloc[kept[np.argsort(position[kept], kind="stable")]]

    def views(
        self,
        table: str,
        view: Callable[[pd.DataFrame], View | None],
        scenarios: Sequence[str] | None = None,
    ) -> dict[str, View]:
        """A view of each scenario in the menu that has rows in this table."""
        tables = {name: self.table(table, [name]) for name in scenarios or self.menu}
        views = {name: view(rows) for name, rows in tables.items() if len(rows)}
        return {name: made for name, made in views.items() if made is not None}

    @cached_property
    def comparison(self) -> Comparison:
        """Each other scenario less its base, or less the focus if it has none."""
        names = spread(self.rivals, MOST_COMPARED)
        return compare_scenarios(
            self.results, [(self.rows[name]["base"] or self.focus, name) for name in names]
        )

    def changes(self, name: str) -> dict[str, Row]:
        """A scenario's rows of `comparison`, by figure."""
        figures = self.comparison.figures
        return {row["figure"]: row for row in figures[figures["b"] == name].to_dict("records")}
