"""A day-ahead study as its report sees it: which scenarios to show, and their tables."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import pandas as pd

from ....batch.statistics.comparison import Comparison, compare_scenarios
from ....batch.storage.results import Results
from ..balancing.study import IN_A_MENU, MOST_COMPARED, OVERLAID, Row, spread
from ..page import View


class DayAheadView:
    def __init__(self, results: Results) -> None:
        self.results, self.summary = results, results.summary
        self.rows: dict[str, Row] = {r["scenario"]: r for r in self.summary.to_dict("records")}
        self.focus = next(name for name, row in self.rows.items() if not row["base"])
        """The scenario that the findings tell of: the first base."""
        self.row = self.rows[self.focus]
        self.others = [name for name in self.rows if name != self.focus]
        self.menu = [self.focus, *spread(self.others, IN_A_MENU - 1)]
        self.overlaid = [self.focus, *spread(self.menu[1:], OVERLAID - 1)]

    @property
    def settings(self) -> dict[str, Any]:
        """Those under `day_ahead.`, of the focus."""
        return self.results.info["scenarios"][self.focus]["day_ahead"]

    def table(self, name: str, *scenarios: str) -> pd.DataFrame:
        """The rows of these scenarios, by default the focus; none if the study lacks the table."""
        if not self.results.has(name):
            return pd.DataFrame()
        return pd.concat(self.results.table(name, scenario=s) for s in scenarios or [self.focus])

    def views(self, table: str, view: Callable[[pd.DataFrame], View]) -> dict[str, View]:
        tables = {name: self.table(table, name) for name in self.menu}
        return {name: view(rows) for name, rows in tables.items() if len(rows)}

    @cached_property
    def comparison(self) -> Comparison:
        """Each other scenario less its base, or less the focus if it has none."""
        names = spread(self.others, MOST_COMPARED)
        return compare_scenarios(
            self.results, [(self.rows[name]["base"] or self.focus, name) for name in names]
        )
