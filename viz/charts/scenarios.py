"""Charts that set scenarios, or the runs of a sensitivity study, beside each other."""

from __future__ import annotations

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from .marks import dots, line, whiskers
from .theme import (
    BLUE,
    MUTED,
    RED,
    Scale,
    Style,
    axis,
    figure,
    name_axis,
    numbers,
    rule,
    style,
    styles,
)


def scenario_chart(summary: pd.DataFrame, column: str, label: str, unit: str) -> Figure:
    """One figure of the summary for each scenario, with its interval."""
    everything = [(label, style(0), np.ones(len(summary), dtype=bool))]
    return dots(summary, "scenario", column, label, unit, everything, showlegend=False)


def share_chart(
    summary: pd.DataFrame, column: str, label: str, unit: str, by: str | None = None
) -> Figure:
    """One figure of the summary against the share of wind and solar, with its interval."""
    summary = summary.sort_values("share", kind="stable")
    scale, traces = Scale.of(summary[column], unit), []
    for name, look in styles(summary, by).items() if by else [(label, style(0))]:
        rows = summary[summary[by] == name] if by else summary
        trace = line(numbers(100 * rows["share"]), scale(rows[column]), name, look)
        traces.append(
            trace | {"mode": "lines+markers", "error_y": whiskers(rows, column, scale, look.colour)}
        )
    shares = axis("Wind and solar", "% of load", showgrid=False, zeroline=False)
    if "energy_share" in summary:
        each = summary.drop_duplicates("share")
        each = each.iloc[:: 1 + (len(each) - 1) // 8]
        shares = axis(
            "Wind and solar", "% at the peak / % of energy", showgrid=False, zeroline=False
        )
        shares["tickvals"] = (100 * each["share"]).tolist()
        shares["ticktext"] = [
            f"{100 * peak:.0f} / {100 * energy:.0f}"
            for peak, energy in zip(each["peak_share"], each["energy_share"], strict=True)
        ]
    return figure(
        traces,
        xaxis=shares,
        yaxis=scale.axis(label),
        showlegend=len(traces) > 1,
        height=300,
    )


def difference_chart(differences: pd.DataFrame, label: str, unit: str, names: str = "b") -> Figure:
    """Rows of a `Comparison`, in the order given. A hollow mark's sign is not known."""
    unclear = differences["within_noise"].to_numpy(bool)
    lower = differences["difference"].to_numpy() < 0
    groups = [
        ("Lower", Style(BLUE, symbol="triangle-left"), ~unclear & lower),
        ("Higher", Style(RED, symbol="triangle-right"), ~unclear & ~lower),
        ("Cannot tell", Style(MUTED, symbol="circle-open"), unclear),
    ]
    return dots(
        differences, names, "difference", label, unit, groups, shapes=[rule(0)], showlegend=True
    )


def ranking_chart(ranking: pd.DataFrame, label: str) -> Figure:
    """One figure's rows of the summary. Hollow marks cannot be told from another seed."""
    clear = ranking["above_noise"].to_numpy(bool)
    groups = [
        ("Above the noise", Style(BLUE), clear),
        ("Not clear of the noise", Style(MUTED, symbol="circle-open"), ~clear),
    ]
    return dots(ranking, "name", "effect", label, ranking["unit"].iloc[0], groups, showlegend=True)


def runs_chart(runs: pd.DataFrame, factor: str, column: str, label: str, unit: str) -> Figure:
    """A dot for each run: one figure against one factor."""
    scale, values = Scale.of(runs[column], unit), runs[factor]
    across = axis(factor, showgrid=False, zeroline=False)
    if not pd.api.types.is_numeric_dtype(values):
        values, names = pd.factorize(values, sort=True)
        across = name_axis(list(names))
    trace = line(numbers(values), scale(runs[column]), label, Style(BLUE), mode="markers")
    trace["marker"]["opacity"] = 0.5
    return figure([trace], xaxis=across, yaxis=scale.axis(label), showlegend=False, height=400)
