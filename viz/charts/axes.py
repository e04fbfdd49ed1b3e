"""The frame of a chart: its axes with their units, its panels, and the figure itself."""

from __future__ import annotations

import base64
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from ...batch.statistics.wording import scaled_unit
from ...core.arrays import Floats
from .theme import FAINT, FONT, GRID, HEAT, INK, MUTED, PALETTE, Trace, plain

Layout = dict[str, Any]
"""Plotly's keys for a chart's layout, or for a part of it such as an axis."""
_LOOK: Layout = {
    "template": {"layout": {"colorway": list(PALETTE)}},
    "font": {"family": FONT, "size": 12, "color": INK},
    "paper_bgcolor": "white",
    "plot_bgcolor": "white",
    "height": 340,
    "margin": {"l": 10, "r": 16, "t": 12, "b": 10},
    "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "traceorder": "normal"},
    "hovermode": "closest",
    "hoverlabel": {"namelength": -1},
}


class Scale(NamedTuple):
    """Shows numbers in the unit that suits them, such as MEUR for EUR."""

    divisor: float
    unit: str

    @classmethod
    def of(cls, values: Any, unit: str) -> Scale:
        numbers = np.asarray(values, dtype=float)
        return cls(*scaled_unit(np.abs(numbers[np.isfinite(numbers)]).max(initial=0), unit))

    def __call__(self, values: Any) -> Floats:
        return np.asarray(values, dtype=float).ravel() / self.divisor

    def axis(self, label: str, **more: Any) -> Layout:
        return axis(label, self.unit, **more)


numbers, PER_CENT = Scale(1.0, ""), Scale(0.01, "%")


def packed(values: Any) -> dict[str, str]:
    """Many numbers in Plotly's binary form, which it copies and sends far faster than a list."""
    array = np.ascontiguousarray(values, dtype="<f4")
    shape = ", ".join(map(str, array.shape))
    return {"dtype": "f4", "bdata": base64.b64encode(array.tobytes()).decode(), "shape": shape}


def axis(label: str, unit: str = "", **more: Any) -> Layout:
    title = {"text": plain(f"{label} ({unit})" if unit else label), "standoff": 8}
    return {
        **({"title": title} if label else {}),  # Plotly would keep room for an empty one
        "gridcolor": GRID,
        "zerolinecolor": FAINT,
        "linecolor": FAINT,
        "automargin": True,
        "exponentformat": "none",
        "separatethousands": True,
        "hoverformat": ",.4~r",
        **more,
    }


def bare_axis(label: str, unit: str = "", **more: Any) -> Layout:
    return axis(label, unit, showgrid=False, zeroline=False, **more)


def colour_axis(title: str, colours: Any = HEAT, **more: Any) -> Layout:
    heading = {"text": title, "side": "right", "font": {"size": 12}}
    bar = {"title": heading, "thickness": 10, "outlinewidth": 0, "ypad": 0}
    return {"colorscale": colours, "colorbar": bar, **more}


def name_axis(names: Any, width: int = 28, top_down: bool = False, **more: Any) -> Layout:
    """Names at 0, 1, 2…: on an axis of categories, Plotly would read some as dates or numbers."""
    texts, ends = [plain(name, width) for name in names], [-0.5, len(names) - 0.5]
    ticks = {"tickvals": np.arange(len(names)), "ticktext": texts, "ticklabelstandoff": 6}
    return bare_axis("", range=ends[::-1] if top_down else ends, **more) | ticks


def clock(times: pd.Series) -> list[str]:
    return times.dt.strftime("%Y-%m-%d %H:%M").tolist()


def around(times: Sequence[str], hours: float = 12) -> list[str]:
    """From so long before the first of these times to as long after the last."""
    margin = pd.Timedelta(hours=hours)
    return [str(pd.Timestamp(times[0]) - margin), str(pd.Timestamp(times[-1]) + margin)]


def time_axis(times: Sequence[str]) -> Layout:
    """For times as text. About a single one, Plotly would count microseconds."""
    dates = axis("", type="date", showgrid=False, hoverformat="%a %d %b %Y %H:%M")
    if len(set(times)) == 1:
        dates |= {"range": around(times), "tickvals": [times[0]], "tickformat": "%d %b %Y %H:%M"}
    return dates


def day_axis(days: Sequence[Any], ticks: int, **more: Any) -> Layout:
    """Over all these dates, or numbers of days, however few of them are drawn yet."""
    places = np.unique(np.linspace(0, len(days) - 1, 2 * ticks + 1).round().astype(int)[1::2])
    own: dict[str, Any] = {"tickvals": [days[place] for place in places], "showgrid": False}
    if isinstance(days[0], str):
        own["range"] = around(days)
        own |= {"type": "date", "tickformat": "%d %b", "hoverformat": "%a %d %b %Y"}
    else:
        own |= {"range": [days[0] - 0.5, days[-1] + 0.5], "tickprefix": "day "}
    return axis("", **own | more)


def rule(at: float, on: str = "x", text: str = "", colour: str = MUTED) -> Layout:
    """A dotted line across the chart at a value of the axis `on`, for `shapes`."""
    other, end, side = ("y", "end", "top") if on == "x" else ("x", "start", "bottom")
    label = {"text": plain(text), "textposition": end, "xanchor": "left", "yanchor": side}
    return {
        **{f"{on}0": at, f"{on}1": at, f"{other}0": 0, f"{other}1": 1},
        f"{other}ref": f"{other} domain",
        "type": "line",
        "line": {"color": colour, "width": 1, "dash": "dot"},
        "label": label | {"textangle": 0, "font": {"size": 11, "color": colour}},
    }


def note(text: str) -> Layout:
    """Our own words in the middle of the chart, for `annotations`."""
    return {"text": text, "showarrow": False, "xref": "paper", "yref": "paper", "x": 0.5, "y": 0.5}


def figure(traces: Iterable[Trace], xaxis: Layout, yaxis: Layout, **layout: Any) -> Figure:
    """A chart in the common look. Traces and layout are dictionaries, which may hold arrays."""
    layout = _LOOK | {"xaxis": xaxis, "yaxis": yaxis} | layout
    # Plotly's checks of every key take longer than all the rest of a report; the tests run them.
    chart = Figure({"data": list(map(_listed, traces)), "layout": _listed(layout)}, _validate=False)
    chart._validate = chart.layout._validate = True
    return chart


def _listed(value: Any) -> Any:
    """Arrays become lists: to six digits, which keeps pages small, and with None for a gap."""
    if isinstance(value, dict):
        return {key: _listed(each) for key, each in value.items()}
    if not isinstance(value, np.ndarray | pd.Series | pd.Index):
        return value
    if value.dtype.kind != "f":
        return value.tolist()
    return [float(f"{x:.6g}") if math.isfinite(x) else None for x in numbers(value).tolist()]


class Panel(NamedTuple):
    """One of several pairs of axes in a chart, with what is drawn on them."""

    traces: list[Trace]
    xaxis: Layout
    yaxis: Layout
    heading: str = ""


def panelled(panels: Sequence[Panel], gap: float, rows: int = 1, **layout: Any) -> Figure:
    """They fill the rows from the top left. The `gap` is a share of each one's width."""
    traces, headings, axes = [], [], {"xaxis": Layout(), "yaxis": Layout()}
    for place, panel in enumerate(panels):
        n = place + 1 if place else ""
        traces += [{"xaxis": f"x{n}", "yaxis": f"y{n}"} | trace for trace in panel.traces]
        axes |= {f"xaxis{n}": panel.xaxis, f"yaxis{n}": panel.yaxis}
        if panel.heading:
            corner = {"xref": f"x{n} domain", "yref": f"y{n} domain", "x": 0, "y": 1}
            headings.append(note(panel.heading) | corner | {"yanchor": "bottom"})
    grid = {"pattern": "independent", "xgap": gap, "ygap": 0.4, "rows": rows}
    grid["columns"] = max(math.ceil(len(panels) / rows), 1)
    margin = _LOOK["margin"] | {"t": 22}
    return figure(traces, **axes, grid=grid, annotations=headings, margin=margin, **layout)
