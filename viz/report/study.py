"""A study as its report sees it: which scenarios to show, their tables, and how they differ."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from ...batch.config.layers import flatten
from ...batch.config.sweep import label
from ...batch.statistics.comparison import Comparison, compare_scenarios, summary_with_whole_cost
from ...batch.statistics.headline import ALL_LABELS, Label
from ...batch.statistics.price_tails import TAIL_LABELS
from ...batch.statistics.wording import figure_text
from ...batch.storage.results import Results
from ...batch.studies.backtest.reserves.targets import product_name
from ...core.settings import merge_settings
from .about import setting_label
from .page import SCENARIO, Figures, Page, View, figure_table
from .phrases import Row, counted, listed, per_cent

OVERLAID = 6
"""So many scenarios at most share one chart."""
IN_A_MENU = 8
MOST_COMPARED = 60
TOTAL = "whole_cost_eur_mean"
CASE = "case"
"""Among a scenario's differences: a change of the case itself."""


def spread(names: Sequence[str], count: int) -> list[str]:
    """At most `count` of them, evenly from the first to the last."""
    places = np.linspace(0, len(names) - 1, min(count, len(names))).round().astype(int)
    return [names[place] for place in places]


class StudyView:
    """Of any study whose summary has a row for each scenario."""

    money = "EUR/day"
    """The unit of its sums."""

    def __init__(self, results: Results, labels: Mapping[str, Label]) -> None:
        """`labels` name the columns of the summary."""
        self.results, self.labels, self.summary = results, labels, summary_with_whole_cost(results)
        self.rows: dict[str, Row] = {r["scenario"]: r for r in self.summary.to_dict("records")}
        self._whole_table, self._inputs = cache(results.table), cache(self._read_inputs)
        self.focus = next(name for name, row in self.rows.items() if not row["base"])
        """The scenario that the findings tell of: by default the first base."""
        self.rivals = [name for name in self.rows if name != self.focus]
        self.menu = [self.focus, *spread(self.rivals, IN_A_MENU - 1)]
        self.overlaid = [self.focus, *spread(self.menu[1:], OVERLAID - 1)]
        self.what_ifs = spread(self.rivals, MOST_COMPARED)
        """The scenarios that are set against their base."""
        self.pairs = [(self.rows[name]["base"] or self.focus, name) for name in self.what_ifs]

    @property
    def row(self) -> Row:
        return self.rows[self.focus]

    def page(self, kicker: str, *facts: str, **parts: Any) -> Page:
        """Its subtitle lists the `facts`, and its cards open on the focus."""
        title, case = self.results.settings.get("title"), self.results.info.get("title")
        facts = ((title and case) or "", counted(len(self.rows), "scenario"), *facts)
        parts |= {"question": self.results.settings.get("question", ""), "focus": self.focus}
        return Page(title or case or kicker, kicker, " · ".join(filter(None, facts)), **parts)

    def told(self, column: str, unit: str, scenario: str | None = None) -> str:
        """A figure of the summary with its interval; by default the focus's."""
        return figure_text(self.rows[scenario or self.focus], column, unit)

    def where(self, name: str) -> str:
        return f" in ‘{self.short(name)}’" * bool(self.rivals)

    def short(self, name: str) -> str:
        """A scenario's name, without what goes without saying."""
        return name

    def setting(self, key: str, scenario: str | None = None) -> Any:
        """By its dotted name; by default the focus's."""
        value = self.results.info["scenarios"][scenario or self.focus]
        for step in key.split("."):
            value = value[step]
        return value

    def figures(self, sentence: str, *columns: str) -> View:
        """A table of these columns of the summary."""
        figures = [(column, *self.labels[column]) for column in columns]
        return View(sentence, figure_table(self.summary, SCENARIO, figures))

    def table(self, name: str, scenarios: Sequence[str] | None = None) -> pd.DataFrame:
        """These scenarios' rows in order, by default the focus's; none if it lacks the table."""
        if not self.results.has(name):
            return pd.DataFrame()
        table = self._whole_table(name)
        scenarios = [self.focus] if scenarios is None else scenarios
        position = pd.Index(scenarios).get_indexer(table["scenario"])
        kept = np.flatnonzero(position >= 0)
        return table.iloc[kept[np.argsort(position[kept], kind="stable")]]

    def views(
        self, table: str, view: Callable[[pd.DataFrame], View | None], scenarios: Sequence[str] = ()
    ) -> dict[str, View]:
        """A view of each scenario in the menu that has rows in this table."""
        tables = {name: self.table(table, [name]) for name in scenarios or self.menu}
        views = {name: view(rows) for name, rows in tables.items() if len(rows)}
        return {name: made for name, made in views.items() if made is not None}

    def charts(
        self, table: str, sentence: str, draw: Callable[..., Figure], *more: Any
    ) -> dict[str, View]:
        """As `views`, with one sentence over each chart. `draw` gets the rows, and `more`."""
        return self.views(table, lambda rows: View(sentence, draw(rows, *more)))

    def tables(
        self, table: str, sentence: str, names: Mapping[str, str], figures: Figures
    ) -> dict[str, View]:
        """As `views`, with one sentence over each `figure_table`."""
        return self.views(table, lambda rows: View(sentence, figure_table(rows, names, figures)))

    @cached_property
    def comparison(self) -> Comparison:
        return compare_scenarios(self.results, self.pairs)

    @cached_property
    def changes(self) -> dict[str, dict[str, Row]]:
        """The `comparison`, by scenario and figure."""
        changes = defaultdict[str, dict[str, Row]](dict)
        for row in self.as_told(self.comparison.figures).to_dict("records"):
            changes[row["b"]][row["figure"]] = row
        return changes

    def gains(self, name: str, group: str) -> pd.DataFrame:
        """A what-if's changes in profit, such as by "technology"."""
        gains = self.comparison.gains
        rows = gains[(gains["b"] == name) & (gains["group"] == group)]
        return self.as_told(rows.assign(unit="EUR/day"))

    def as_told(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Rows of a comparison, for the period that the report tells of: by default a day."""
        return rows

    def differences(self, name: str, other: str | None = None) -> set[str]:
        """The dotted settings in which a scenario differs from another, by default its base."""
        first, second = self._inputs(name), self._inputs(other or self.rows[name]["base"])
        return {key for key in {*first, *second} if first.get(key) != second.get(key)}

    def does(self, name: str) -> str:
        """What a what-if changes, in words."""
        row, given = self.rows[name], self.results.settings.get("scenarios", {})
        if not row["base"]:
            return "another share"
        own = dict(flatten(merge_settings(given.get(row["what_if"], {}))))
        after, before, alike = self._inputs(name), self._inputs(row["base"]), defaultdict(list)
        for key in filter(after.__contains__, (*self.results.info.get("swept", ()), *own)):
            *groups, last = key.split(".")
            words, unit = setting_label(last)
            new, old = (_value_text(side.get(key), unit) for side in (after, before))
            whose = " ".join(product_name(g) for g in groups if g not in ("reserves", "market"))
            change = f"{words} {new}" + f" in place of {old}" * (new != old)
            alike[change].append(whose.replace("_", " "))
        parts = [f"{listed(whose)} {change}".strip() for change, whose in alike.items()]
        if after[CASE] != before[CASE]:
            parts[:0] = [told.rstrip(".") for told in after[CASE][0] or ()]
        return "; ".join(parts) or "none"

    def label(self, name: str) -> str:
        """What a what-if is called. One that a sweep named by its keys is named by what it does."""
        row = self.rows[name]
        return self.does(name) if row["base"] and not row["what_if"] else self.short(name)

    def _read_inputs(self, name: str) -> dict[str, Any]:
        """A scenario's dotted settings. A dated rule has the value that holds on the last day."""
        info, dated = self.results.info, self.results.has("calendar")
        last_day = self._whole_table("calendar")["date"].max() if dated else ""
        settings = dict(flatten(info["scenarios"][name]))
        for key in sorted(key for key in settings if ".changes." in key):
            group, _, rest = key.partition(".changes.")
            day, _, rule = rest.partition(".")
            if day <= last_day:
                settings[f"{group}.{rule}"] = settings[key]
        case = info.get("changes", {}).get(name), str(self.rows[name].get("share"))
        return settings | {CASE: case}


def _value_text(value: Any, unit: str) -> str:
    if isinstance(value, bool) or value is None:
        return {True: "on", False: "off", None: "none"}[value]
    return f"{value:,.10g} {unit}".strip() if isinstance(value, int | float) else label(value)


class BalancingView(StudyView):
    """A balancing study, by its shares of wind and solar and its what-ifs."""

    period_days = 1.0
    """The period that its sums are for."""

    def __init__(self, results: Results) -> None:
        super().__init__(results, ALL_LABELS | TAIL_LABELS)
        bases = self.summary[self.summary["base"] == ""].sort_values("share", kind="stable")
        self.bases: list[str] = bases["scenario"].tolist()
        self.focus = self.bases[-1]  # the highest share
        self.rivals = [name for name in self.rows if name != self.focus and self.at_focus(name)]
        self.overlaid = [self.focus, *spread(self.rivals, OVERLAID - 1)]
        rivals = spread(self.rivals, IN_A_MENU - min(len(self.bases), 2))
        self.menu = [*spread(self.bases, IN_A_MENU - len(rivals)), *rivals]
        self.what_ifs = self._ranked_what_ifs()
        self.pairs = [(self.rows[name]["base"], name) for name in self.what_ifs]
        if len(self.bases) > 1:
            self.overlaid = spread(self.bases, OVERLAID)
            self.pairs.append((self.bases[0], self.focus))

    def _ranked_what_ifs(self) -> list[str]:
        """Those at the focus first, and those far from their base."""

        def rank(name: str) -> tuple[bool, float]:
            row, base = self.rows[name], self.rows[self.rows[name]["base"]]
            return not self.at_focus(name), -abs(row[TOTAL] - base[TOTAL])

        names = [name for name, row in self.rows.items() if row["base"]]
        # Either all scenarios of the other shares fit, or none is shown.
        names = names if len(names) <= MOST_COMPARED else self.rivals
        return sorted(names, key=rank)[:MOST_COMPARED]

    @property
    def growth(self) -> dict[str, Row]:
        """The highest share less the lowest, by figure; empty if there is one share."""
        return self.changes[self.focus] if len(self.bases) > 1 else {}

    def at_focus(self, name: str) -> bool:
        return len(self.bases) == 1 or self.rows[name]["share"] == self.row["share"]

    def short(self, name: str) -> str:
        """A scenario's name without its share."""
        return name.removesuffix(f", {100 * self.rows[name]['share']:.10g}%")

    def label(self, name: str) -> str:
        return super().label(name) + name.removeprefix(self.short(name)) * (len(self.bases) > 1)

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

    def reruns(self, name: str) -> pd.DataFrame:
        """A scenario's rows of the table `behaviours`, if they are fit to quote."""
        return self.table("behaviours", [name])
