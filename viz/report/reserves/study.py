"""A reserve study as its report sees it: in years, and by what its what-ifs change."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from ....batch.config.layers import flatten
from ....batch.statistics.wording import figure_text
from ....batch.studies.balancing.year import days_a_year, in_a_year
from ..balancing.study import BalancingView, Row
from ..page import Page, Point, Tile

TOTAL = "whole_cost_eur_mean"
CASE = "case"
"""Among a scenario's differences: a change of the case itself."""
_DAILY = ("a_value", "b_value", "difference", "difference_low", "difference_high")


class ReserveStudy(BalancingView):
    ranked_by = TOTAL

    @cached_property
    def year(self) -> float:
        """What turns a daily figure into a year's."""
        return days_a_year(self.rows[self.focus])

    @cached_property
    def yearly(self) -> pd.DataFrame:
        """The summary, with its means of money, energy and emissions for a year."""
        return in_a_year(self.summary)

    @cached_property
    def years(self) -> dict[str, Row]:
        """The rows of `yearly`, by scenario."""
        return {row["scenario"]: row for row in self.yearly.to_dict("records")}

    def text(self, measure: str, unit: str = "EUR", scenario: str | None = None) -> str:
        """A year's figure with its interval; by default the focus's."""
        return figure_text(self.years[scenario or self.focus], f"{measure}_mean", unit)

    def yearly_changes(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Rows of a comparison's figures or gains, with every daily amount for a year."""
        if "unit" not in rows:
            rows = rows.assign(unit="EUR/day")
        factor = rows["unit"].str.endswith("/day").map({True: self.year, False: 1.0})
        scaled = {column: rows[column] * factor for column in _DAILY}
        return rows.assign(**scaled, unit=rows["unit"].str.removesuffix("/day"))

    def daily_means(
        self, table: str, scenario: str, keys: Sequence[str], columns: Sequence[str]
    ) -> pd.DataFrame:
        """A table with rows for each calendar day, as weighted daily sums by `keys`."""
        rows = self.table(table, [scenario])
        if rows.empty:
            return pd.DataFrame(columns=[*keys, *columns])
        days = self.calendar(scenario)
        share = days["share"] / rows["replication"].nunique()
        # A mean over the day, such as a power, is not stretched with a part day.
        sums = {
            column: rows[column]
            * rows["calendar_day"].map(
                share if column.endswith("_mw") else share * days["daily_scale"]
            )
            for column in columns
        }
        return (
            rows.assign(**sums).groupby(list(keys), sort=False)[list(columns)].sum().reset_index()
        )

    def calendar(self, scenario: str) -> pd.DataFrame:
        """By simulated calendar day: its `share` in daily figures, and its `daily_scale`."""
        days = self.table("days", [scenario]).groupby("calendar_day")
        first = days[["daily_weight", "daily_scale"]].first()
        return first.assign(share=first["daily_weight"] / first["daily_weight"].sum())

    def differences(self, name: str, other: str | None = None) -> set[str]:
        """The dotted settings in which a scenario differs from another, by default its base."""
        first, second = (self._inputs[each] for each in (name, other or self.rows[name]["base"]))
        return {key for key in {*first, *second} if first.get(key) != second.get(key)}

    @cached_property
    def _inputs(self) -> dict[str, dict[str, Any]]:
        changes = self.results.info.get("changes", {})
        return {
            name: dict(flatten(settings))
            | {CASE: (changes.get(name), str(self.rows[name]["share"]))}
            for name, settings in self.results.info["scenarios"].items()
        }


class Question(NamedTuple):
    """One of the questions that people bring. Its functions get the what-ifs that it takes."""

    text: str
    takes: Callable[[ReserveStudy, str], bool]
    """Whether this what-if is one of its own."""
    answer: Callable[[ReserveStudy, list[str]], Sequence[Point | pd.DataFrame]]
    """A few findings or a small table for the first page; none if the study does not ask it."""
    add_section: Callable[[Page, ReserveStudy, list[str]], None]
    tiles: Callable[[ReserveStudy, list[str]], list[Tile]] = lambda study, names: []
    """If it gives any, the study is about this question, and the page opens with it."""
