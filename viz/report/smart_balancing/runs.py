"""A smart-balancing study as its report sees it."""

from __future__ import annotations

import re
from collections.abc import Callable

import pandas as pd

from ....batch.storage.results import Results
from ..page import View
from ..phrases import Row
from ..study import spread

IN_A_MENU = 12
SETTLEMENT = "smart.settlement"


_SELF_EVIDENT = r"(?:smart\.merit_order|smart\.settlement|market\.pricing)="


def short_names(results: Results) -> dict[str, str]:
    """Such as "mol1, marginal, single"; the full names, if the short ones would not differ."""
    names = results.summary["scenario"].tolist()
    short = [re.sub(rf"(^|, )(?:{_SELF_EVIDENT}|smart\.)", r"\1", name) for name in names]
    return dict(zip(names, short if len(set(short)) == len(names) else names, strict=True))


class Runs:
    def __init__(self, results: Results) -> None:
        self.results = results
        summary = results.summary
        self.summary = summary.assign(name=summary["scenario"].map(short_names(results)))
        self.rows: list[Row] = self.summary.to_dict("records")
        self.base = next(row for row in self.rows if not row["base"])
        shown = {self.base["name"], *spread(self.summary["name"].tolist(), IN_A_MENU)}
        self.menu = [row for row in self.rows if row["name"] in shown]
        swept = [key for key in results.info["swept"] if summary[key].nunique() > 1]
        self.swept: list[str] = sorted(swept, key=lambda key: key != SETTLEMENT)
        """The settlement first, which is what most such studies ask about."""

    def smart(self, row: Row) -> Row:
        """A scenario's settings under `smart`."""
        return self.results.info["scenarios"][row["scenario"]]["smart"]

    def table(self, name: str, row: Row) -> pd.DataFrame:
        return self.results.table(name, scenario=row["scenario"])

    def views(self, view: Callable[[Row], View]) -> dict[str, View]:
        return {row["name"]: view(row) for row in self.menu}
