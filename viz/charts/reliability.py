"""What reserves cost, against the share of imbalances that they cover."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from .marks import line, whiskers
from .theme import Scale, figure, plain, style

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

COVERED, COST = "covered_share_mean", "whole_cost_eur_mean"


def reliability_chart(
    summary: pd.DataFrame, curves: Mapping[str, Sequence[str]], unit: str
) -> Figure:
    """A line for each of `curves`, through the rows of its scenarios."""
    money, per_cent, traces = Scale.of(summary[COST], unit), Scale(0.01, "%"), []
    for position, (name, scenarios) in enumerate(curves.items()):
        rows, look = summary[summary["scenario"].isin(scenarios)], style(position)
        rows = rows.sort_values(COVERED)
        trace = line(per_cent(rows[COVERED]), money(rows[COST]), name, look)
        trace["marker"]["size"] = 9
        trace |= {"mode": "lines+markers", "hoverinfo": "x+y+text"}
        trace["hovertext"] = [plain(each) for each in rows["scenario"]]
        trace["error_x"] = whiskers(rows, COVERED, per_cent, look.colour)
        traces.append(trace | {"error_y": whiskers(rows, COST, money, look.colour)})
    return figure(
        traces,
        xaxis=per_cent.axis("Imbalances within the capacity"),
        yaxis=money.axis("A year's cost", rangemode="tozero"),
        showlegend=True,
    )
