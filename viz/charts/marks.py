"""The few kinds of marks that the charts are made of."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from .theme import (
    DIRECTION_WORDS,
    INK,
    Scale,
    Style,
    Trace,
    faded,
    figure,
    name_axis,
    numbers,
    plain,
    style,
    styles,
)


def line(x: Sequence[Any], y: Sequence[Any], name: object, look: Style, **more: Any) -> Trace:
    return {
        "type": "scatter",
        "mode": "lines",
        "x": x,
        "y": y,
        "name": plain(name),
        "legendgroup": plain(name),
        "line": {"color": look.colour, "dash": look.dash, "width": 2},
        "marker": {"color": look.colour, "symbol": look.symbol, "size": 7},
        **more,
    }


def band(
    x: Sequence[Any],
    low: Sequence[Any],
    high: Sequence[Any],
    name: object,
    colour: str,
    opacity: float = 0.15,
    **more: Any,
) -> Trace:
    """The area between two lines, where both are known."""
    known = [point for point in zip(x, low, high, strict=True) if None not in point]
    return {
        "type": "scatter",
        "mode": "lines",
        "x": [point[0] for point in known + known[::-1]],
        "y": [point[1] for point in known] + [point[2] for point in known[::-1]],
        "fill": "toself",
        "fillcolor": faded(colour, opacity),
        "line": {"width": 0},
        "hoverinfo": "skip",
        "name": plain(name),
        "legendgroup": plain(name),
        **more,
    }


def lines(
    table: pd.DataFrame,
    by: str,
    x: str,
    y: str,
    scale: Scale = numbers,
    ends: Sequence[str] = (),
    **more: Any,
) -> list[Trace]:
    """A line for each value of `by`, within the band of the columns Y_END if `ends` names two."""
    traces = []
    for name, look in styles(table, by).items():
        rows = table[table[by] == name]
        at = numbers(rows[x]) if rows[x].dtype.kind == "f" else rows[x].tolist()
        if ends:
            low, high = (scale(rows[f"{y}_{end}"]) for end in ends)
            traces.append(band(at, low, high, name, look.colour, showlegend=False))
        traces.append(line(at, scale(rows[y]), name, look, **more))
    return traces


def box(
    row: Any, at: float, name: object, look: Style, scale: Scale, lying: bool = False, **more: Any
) -> Trace:
    """From stored quantiles: the quartiles, with whiskers at the 1st and 99th percentiles."""
    parts = {"lowerfence": "p1", "q1": "p25", "median": "p50", "q3": "p75", "upperfence": "p99"}
    return {
        "type": "box",
        "orientation": "h" if lying else "v",
        "y" if lying else "x": [at],
        **{part: scale(row[column]) for part, column in parts.items()},
        "name": plain(name),
        "legendgroup": plain(name),
        "showlegend": False,
        "line": {"color": look.colour, "width": 1.5},
        "fillcolor": faded(look.colour, 0.25),
        "width": 0.6,
        "hoverinfo": "x" if lying else "y",
        **more,
    }


def whiskers(rows: pd.DataFrame, column: str, scale: Scale, colour: str = INK) -> dict[str, Any]:
    """Error bars from the columns COLUMN_low and COLUMN_high, if the table has them."""
    if f"{column}_low" not in rows or rows[f"{column}_low"].isna().all():
        return {"visible": False}
    value, low, high = (rows[column + end].to_numpy(float) for end in ("", "_low", "_high"))
    return {
        "array": scale(high - value),
        "arrayminus": scale(value - low),
        "color": colour,
        "thickness": 1.2,
        "width": 3,
    }


def bar_marker(look: Style) -> dict[str, Any]:
    hatch = {"shape": look.hatch, "fillmode": "overlay", "fgcolor": "white", "fgopacity": 0.5}
    return {"color": look.colour, "pattern": hatch | {"size": 6, "solidity": 0.2}}


def bars(
    table: pd.DataFrame,
    category: str,
    column: str,
    label: str,
    unit: str,
    by: str | None = None,
    looks: Sequence[Style] = (),
    **layout: Any,
) -> Figure:
    """A bar for each row, with its interval; side by side for each value of `by`."""
    names = pd.Index(table[category].unique())
    scale = Scale.of(table[column], unit)
    traces = []
    series = styles(table, by) if by else {label: style(0)}
    for name, look in (series | dict(zip(series, looks, strict=False))).items():
        rows = table[table[by] == name] if by else table
        traces.append(
            {
                "type": "bar",
                "x": names.get_indexer(rows[category]).tolist(),
                "y": scale(rows[column]),
                "error_y": whiskers(rows, column, scale),
                "name": DIRECTION_WORDS[name] if by == "direction" else plain(name),
                "marker": bar_marker(look),
                "hovertext": [plain(each) for each in rows[category]],
                "hoverinfo": "y+text+name",
            }
        )
    axes = {"xaxis": name_axis(list(names), 16), "yaxis": scale.axis(label)}
    return figure(traces, **axes | {"bargap": 0.25, "showlegend": by is not None} | layout)


def dots(
    table: pd.DataFrame,
    category: str,
    column: str,
    label: str,
    unit: str,
    groups: Sequence[tuple[str, Style, Any]],
    **layout: Any,
) -> Figure:
    """A line for each row, top down: a dot with its interval. A group is (name, look, mask)."""
    scale = Scale.of(table[column], unit)
    traces = []
    for name, look, mask in groups:
        rows = table[np.asarray(mask)]
        if len(rows):
            trace = line(scale(rows[column]), np.flatnonzero(mask).tolist(), name, look)
            trace["marker"]["size"] = 9
            traces.append(
                trace
                | {"mode": "markers", "error_x": whiskers(rows, column, scale, look.colour)}
                | {"hovertext": [plain(each) for each in rows[category]], "hoverinfo": "x+text"}
            )
    names = list(table[category])
    row_height = 26 + 12 * min(max((len(str(name)) for name in names), default=0) // 35, 3)
    common = {
        "xaxis": scale.axis(label),
        "yaxis": name_axis(names, 34, range=[len(names) - 0.5, -0.5]),
        "height": max(180, 100 + row_height * len(names)),
    }
    return figure(traces, **common | layout)
