"""A balancing study as its report sees it: by its shares of wind and solar, and its what-ifs."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ....batch.statistics.comparison import Comparison, compare_scenarios, summary_with_whole_cost
from ....batch.storage.results import Results
from ....grid.forecast_errors.settings import ErrorSettings
from ..study import IN_A_MENU, MOST_COMPARED, OVERLAID, StudyView, spread


def per_cent(share: float) -> str:
    return f"{100 * share:.4g}%"


class BalancingView(StudyView):
    ranked_by = "whole_cost_eur_mean"

    def __init__(self, results: Results) -> None:
        super().__init__(results, summary_with_whole_cost(results))
        bases = self.summary[self.summary["base"] == ""].sort_values("share", kind="stable")
        self.bases: list[str] = bases["scenario"].tolist()
        self.focus = self.bases[-1]
        """The scenario that the findings tell of: the base at the highest share."""
        self.dearest = max(self.bases, key=lambda name: self.rows[name][self.ranked_by])
        self.rivals = [name for name in self.rows if name != self.focus and self.at_focus(name)]
        self.overlaid = (
            spread(self.bases, OVERLAID)
            if len(self.bases) > 1
            else [self.focus, *spread(self.rivals, OVERLAID - 1)]
        )
        rivals = spread(self.rivals, IN_A_MENU - min(len(self.bases), 2))
        self.menu = [*spread(self.bases, IN_A_MENU - len(rivals)), *rivals]

    def at_focus(self, name: str) -> bool:
        return len(self.bases) == 1 or self.rows[name]["share"] == self.rows[self.focus]["share"]

    def errors(self, scenario: str | None = None) -> ErrorSettings:
        return ErrorSettings.model_validate(self.setting("errors", scenario))

    def short(self, name: str) -> str:
        """A scenario's name without its share."""
        return name.removesuffix(f", {100 * self.rows[name]['share']:.10g}%")

    def share(self, name: str, of: str = "") -> str:
        """A scenario's share by both measures, such as "60% (peak; 30% of energy)"."""
        row = self.rows[name]
        if "energy_share" not in row or row["share"] == 0:  # stored results may lack the column
            return per_cent(row["share"]) + of
        by_peak = self.setting("schedule.share_of", name) == "peak"
        peak = "peak" if by_peak else f"{row['peak_share']:.0%} at the peak"
        return f"{per_cent(row['share'])}{of} ({peak}; {row['energy_share']:.0%} of energy)"

    def where(self, name: str) -> str:
        """A phrase such as " at 60% wind and solar" or " in ‘battery’"; "" with no choice."""
        row = self.rows[name]
        if row["base"]:
            return f" in ‘{name}’"
        share = "" if np.isnan(row["share"]) else f" at {self.share(name, ' wind and solar')}"
        return (" in the base" if self.rivals else "") + share

    @cached_property
    def what_ifs(self) -> list[str]:
        """The scenarios that are set against their base: at the focus first, and far from it."""

        def rank(name: str) -> tuple[bool, float]:
            row, base = self.rows[name], self.rows[self.rows[name]["base"]]
            return not self.at_focus(name), -abs(row[self.ranked_by] - base[self.ranked_by])

        shares = {self.rows[name]["share"] for name in spread(self.bases, OVERLAID)}
        names = [
            n
            for n, r in self.rows.items()
            if r["base"] and (self.at_focus(n) or r["share"] in shares)
        ]
        # Either all scenarios of the other shares fit, or none is shown.
        return sorted(names if len(names) <= MOST_COMPARED else self.rivals, key=rank)[
            :MOST_COMPARED
        ]

    @cached_property
    def comparison(self) -> Comparison:
        """Each what-if less its base; the highest and the dearest share less the lowest."""
        pairs = [(self.rows[name]["base"], name) for name in self.what_ifs]
        if len(self.bases) > 1:
            pairs += [(self.bases[0], name) for name in dict.fromkeys((self.focus, self.dearest))]
        return compare_scenarios(self.results, pairs)
