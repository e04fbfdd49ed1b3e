"""The few kinds of marks that the charts are made of."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from .axes import Scale, figure, name_axis, numbers
from .theme import BLUE, DIRECTION_WORDS, INK, Style, Trace, faded, plain, style, styles

Looks = Mapping[str, tuple[str, Style]]
"""For columns of a table: the name and the look of each one's line."""


def line(x: Any, y: Any, name: object, look: Style, width: float = 2, **more: Any) -> Trace:
    """`more` has Plotly's own keys. Those of a `marker` add to the look's."""
    marker = {"color": look.colour, "symbol": look.symbol, "size": 7} | more.pop("marker", {})
    stroke = {"color": look.colour, "dash": look.dash, "width": width}
    trace = {"type": "scatter", "x": x, "y": y, "line": stroke, "marker": marker}
    return trace | {"mode": "markers" if len(x) == 1 else "lines"} | _named(name) | more


def points(x: Any, y: Any, name: object, look: Style, **marker: Any) -> Trace:
    return line(x, y, name, look, mode="markers", marker=marker)


def bar(x: Any, y: Any, name: object, look: Style, **more: Any) -> Trace:
    """`more` as for a `line`."""
    marker = {"color": look.colour, "pattern": hatching(look)} | more.pop("marker", {})
    return {"type": "bar", "x": x, "y": y, "name": plain(name), "marker": marker} | more


def hatching(look: Style) -> Trace:
    white = {"fillmode": "overlay", "fgcolor": "white", "fgopacity": 0.5}
    return {"shape": look.hatch, "size": 6, "solidity": 0.2} | white


def heat_map(x: Any, y: Any, per_cent: Any, hint: str) -> Trace:
    """Cells in the colours of the layout's `colour_axis`. Each tells the `hint`, then its value."""
    cells = {"type": "heatmap", "x": x, "y": y, "z": per_cent, "coloraxis": "coloraxis"}
    return cells | {"hovertemplate": hint + "%{z:.2f}%<extra></extra>"}


def hints(texts: Iterable[str], shown: str = "text") -> Trace:
    """What each mark tells when it is pointed at."""
    return {"hovertext": list(texts), "hoverinfo": shown}


def _named(name: object) -> Trace:
    return {"name": plain(name), "legendgroup": plain(name)}


def band(x: Any, low: Any, high: Any, name: object, colour: str, opacity: float = 0.15) -> Trace:
    """The area between two lines, where both are known."""
    known = np.isfinite(numbers(low) + numbers(high))
    x, low, high = (np.asarray(each)[known] for each in (x, low, high))
    outline = line(np.r_[x, x[::-1]], np.r_[low, high[::-1]], name, Style(colour), 0)
    return outline | {"fill": "toself", "fillcolor": faded(colour, opacity), "hoverinfo": "skip"}


def fan(
    x: Any, rows: pd.DataFrame, scale: Scale, colour: str, names: tuple[str, str]
) -> list[Trace]:
    """The bands that hold 90% and 50% of all values, from columns of percentiles."""
    return [
        band(x, scale(rows["p5"]), scale(rows["p95"]), names[0], colour, 0.15),
        band(x, scale(rows["p25"]), scale(rows["p75"]), names[1], colour, 0.35),
    ]


def columns(
    x: Any, table: pd.DataFrame, looks: Looks, scale: Scale = numbers, **more: Any
) -> list[Trace]:
    """A line for each column in `looks` that the table has."""
    return [line(x, scale(table[each]), *looks[each], **more) for each in looks if each in table]


def series(table: pd.DataFrame, by: str) -> list[tuple[Any, Style, pd.DataFrame]]:
    """Each value of a column, with its look and its rows."""
    return [(name, look, table[table[by] == name]) for name, look in styles(table, by).items()]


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
    for name, look, rows in series(table, by):
        if ends:
            low, high = (scale(rows[f"{y}_{end}"]) for end in ends)
            traces.append(band(rows[x], low, high, name, look.colour) | {"showlegend": False})
        traces.append(line(rows[x], scale(rows[y]), name, look, **more))
    return traces


def curve(
    x: Any, rows: pd.DataFrame, column: str, scale: Scale, name: object, look: Style
) -> Trace:
    """A line through a column's values, each marked and with its interval."""
    interval = whiskers(rows, column, scale, look.colour)
    return line(x, scale(rows[column]), name, look, mode="lines+markers", error_y=interval)


def box(row: Any, at: float, name: object, look: Style, scale: Scale, lying: bool = False) -> Trace:
    """From stored quantiles: the quartiles, with whiskers at the 1st and 99th percentiles."""
    parts = {"lowerfence": "p1", "q1": "p25", "median": "p50", "q3": "p75", "upperfence": "p99"}
    return {
        "type": "box",
        "orientation": "h" if lying else "v",
        "y" if lying else "x": [at],
        **{part: scale(row[column]) for part, column in parts.items()},
        **_named(name),
        "showlegend": False,
        "line": {"color": look.colour, "width": 1.5},
        "fillcolor": faded(look.colour, 0.25),
        "width": 0.6,
        "hoverinfo": "x" if lying else "y",
    }


def whiskers(rows: pd.DataFrame, column: str, scale: Scale, colour: str = INK) -> dict[str, Any]:
    """Error bars from the columns COLUMN_low and COLUMN_high, if the table has them."""
    if f"{column}_low" not in rows or rows[f"{column}_low"].isna().all():
        return {"visible": False}
    value, low, high = (rows[column + end].to_numpy(float) for end in ("", "_low", "_high"))
    lengths = {"array": scale(high - value), "arrayminus": scale(value - low)}
    return lengths | {"color": colour, "thickness": 1.2, "width": 3}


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
    names, scale, traces = pd.Index(table[category].unique()), Scale.of(table[column], unit), []
    groups = series(table, by) if by else [(label, style(0), table)]
    for place, (name, look, rows) in enumerate(groups):
        at, look = names.get_indexer(rows[category]), looks[place] if looks else look
        name = DIRECTION_WORDS[name] if by == "direction" else name
        trace = bar(at, scale(rows[column]), name, look, error_y=whiskers(rows, column, scale))
        traces.append(trace | hints(map(plain, rows[category]), "y+text+name"))
    layout = {"bargap": 0.25, "showlegend": by is not None} | layout
    return figure(traces, name_axis(names, 16), scale.axis(label), **layout)


def dots(
    table: pd.DataFrame,
    category: str,
    column: str,
    label: str,
    unit: str,
    groups: Sequence[tuple[str, Style, Any]] = (),
    colour: str = BLUE,
    **layout: Any,
) -> Figure:
    """A line for each row, top down: a dot with its interval. A group is (name, look, mask)."""
    scale, traces, names = Scale.of(table[column], unit), [], list(table[category])
    for name, look, mask in groups or [(label, Style(colour), np.ones(len(table), dtype=bool))]:
        if len(rows := table[np.asarray(mask)]):
            trace = points(scale(rows[column]), np.flatnonzero(mask), name, look, size=9)
            trace["error_x"] = whiskers(rows, column, scale, look.colour)
            traces.append(trace | hints(map(plain, rows[category]), "x+text"))
    row_height = 26 + 12 * min(max((len(str(name)) for name in names), default=0) // 35, 3)
    layout |= {"height": max(180, 100 + row_height * len(names)), "showlegend": bool(groups)}
    return figure(traces, scale.axis(label), name_axis(names, 34, top_down=True), **layout)
