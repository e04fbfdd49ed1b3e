"""The years ahead."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from .marks import band, bar_marker, line
from .theme import Scale, axis, figure, name_axis, plain, style, styles

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_YEARS: dict[str, Any] = {
    "showgrid": False,
    "tickformat": "d",
    "hoverformat": "d",
    "separatethousands": False,
}


def over_years(
    rows: pd.DataFrame, column: str, label: str, unit: str, by: str = "scenario"
) -> Figure:
    """A line for each value of `by`, within its interval."""
    scale, traces = Scale.of(rows[column], unit), []
    for name, look in styles(rows, by).items():
        own = rows[rows[by] == name]
        years = own["year"].tolist()
        if f"{column}_low" in own:
            ends = scale(own[f"{column}_low"]), scale(own[f"{column}_high"])
            traces.append(band(years, *ends, name, look.colour, showlegend=False))
        traces.append(line(years, scale(own[column]), name, look, mode="lines+markers"))
    xaxis = axis("", dtick=1 + rows["year"].nunique() // 12, **_YEARS)
    return figure(traces, xaxis=xaxis, yaxis=scale.axis(label, rangemode="tozero"))


def stacked_years(rows: pd.DataFrame, column: str, label: str, unit: str, by: str) -> Figure:
    scale = Scale.of(rows[column], unit)
    traces = [
        {"type": "bar", "name": plain(name), "marker": bar_marker(look)}
        | {"x": rows["year"][rows[by] == name].tolist(), "y": scale(rows[column][rows[by] == name])}
        for name, look in styles(rows, by).items()
    ]
    xaxis = axis("", dtick=1 + rows["year"].nunique() // 12, **_YEARS)
    return figure(traces, xaxis=xaxis, yaxis=scale.axis(label), barmode="relative")


def swings(rows: pd.DataFrame, npv_eur: float) -> Figure:
    """Rows of the table `sensitivity`, as bars that start from the usual NPV."""
    scale = Scale.of(rows[["worse_npv_eur", "better_npv_eur"]], "EUR")
    traces = [
        {"type": "bar", "orientation": "h", "name": end, "marker": bar_marker(style(1 - place))}
        | {"y": list(range(len(rows))), "x": scale(rows[f"{end}_npv_eur"] - npv_eur)}
        | {"base": npv_eur / scale.divisor, "hoverinfo": "x"}
        for place, end in enumerate(("worse", "better"))
    ]
    names = [f"{row.assumption}: {row.worse} to {row.better}" for row in rows.itertuples()]
    yaxis = name_axis(names, 40, range=[len(rows) - 0.5, -0.5])
    return figure(traces, xaxis=scale.axis("NPV"), yaxis=yaxis, barmode="overlay", showlegend=False)
