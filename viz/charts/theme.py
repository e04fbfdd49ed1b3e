"""What all charts share: colours, type, axes with units, and users' names as plain text.

Colours come from Okabe and Ito's and Paul Tol's palettes for colour-blind readers, and a dash,
symbol or hatching always repeats what a colour says.
"""

from __future__ import annotations

import base64
import html
import textwrap
import zlib
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from ...batch.statistics.wording import scaled_unit

Trace = dict[str, Any]

INK, MUTED, FAINT, GRID = "#1c2733", "#5b6875", "#aab4be", "#e8ecf0"
BLUE, RED, GREEN, ORANGE = "#0072b2", "#d55e00", "#009e73", "#e69f00"
PALETTE = (BLUE, RED, GREEN, "#cc79a7", ORANGE, "#56b4e9", "#332288", "#6b6b6b")
FONT = "Inter, 'Segoe UI', system-ui, -apple-system, 'Helvetica Neue', Arial, sans-serif"
DIRECTION_COLOURS = {"up": RED, "down": BLUE}
DIRECTION_WORDS = {"up": "Upward", "down": "Downward"}
HEAT = [[0, "#ffffff"], [0.04, "#e3eef6"], [0.2, "#8fc0de"], [0.5, "#2a7ab0"], [1, "#0b2540"]]

_RAMP = np.array([(236, 164, 44), (84, 176, 106), (33, 145, 140), (52, 94, 150), (68, 1, 84)])
_DASHES = ("solid", "7px,3px", "2px,2px", "7px,2px,2px,2px", "13px,2px", "4px,4px")
SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "cross", "x", "star")
_HATCHES = ("", "/", ".", "\\", "x", "-", "|", "+")


class Style(NamedTuple):
    colour: str
    dash: str = "solid"
    symbol: str = "circle"
    hatch: str = ""


_TECHNOLOGIES = {
    "nuclear": ("#aa4499", ""),
    "lignite": ("#7a5230", "\\"),
    "coal": ("#3b3b3b", ""),
    "ccgt": (ORANGE, ""),
    "turbogas": (RED, "/"),
    "oil": ("#882255", "x"),
    "hydro": (BLUE, ""),
    "biomass": ("#117733", "."),
    "waste": ("#999933", "-"),
    "geothermal": ("#cc6677", "|"),
    "wind": ("#56b4e9", "/"),
    "solar": ("#f0d442", "."),
    "storage": ("#44aa99", "+"),
    "flexible": ("#332288", "\\"),
    "other": ("#9aa3ab", ""),
}


def style(position: int, colour: str | None = None) -> Style:
    """The look of the series at this position."""
    colour = colour or PALETTE[position % len(PALETTE)]
    return Style(colour, *(each[position % len(each)] for each in (_DASHES, SYMBOLS, _HATCHES)))


def technology_style(technology: str) -> Style:
    """The same in every chart and study, for a user's own technology too."""
    if technology not in _TECHNOLOGIES:
        position = zlib.crc32(technology.encode())
        return style(position)._replace(hatch=_HATCHES[1 + position // 8 % 7])
    colour, hatch = _TECHNOLOGIES[technology]
    return style(list(_TECHNOLOGIES).index(technology), colour)._replace(hatch=hatch)


def styles(table: pd.DataFrame, by: str) -> dict[Any, Style]:
    """A look for each value of a column. Scenarios that differ by share go from light to dark."""
    names = list(table[by].unique())
    if by == "technology":
        return {name: technology_style(name) for name in names}
    if by == "direction":
        return {name: style(name == "down", DIRECTION_COLOURS[name]) for name in names}
    if by == "scenario" and "share" in table and table["share"].nunique() == len(names) > 2:
        ranks = np.linspace(0, len(_RAMP) - 1, len(names))
        ramp = np.array([np.interp(ranks, np.arange(len(_RAMP)), part) for part in _RAMP.T], int)
        colours = ["#{:02x}{:02x}{:02x}".format(*colour) for colour in ramp.T]
        names = list(table.sort_values("share", kind="stable")[by].unique())
        return {name: style(i, colours[i]) for i, name in enumerate(names)}
    return {name: style(i) for i, name in enumerate(names)}


def faded(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def plain(name: object, width: int = 0) -> str:
    """A user's name as text that Plotly will not read as markup, wrapped at `width` if given."""
    text = str(name) if len(str(name)) <= 120 else f"{str(name)[:119]}…"
    lines = textwrap.wrap(text, width) if width else [text]
    return "<br>".join(html.escape(line, quote=False).replace("%{", "%&#123;") for line in lines)


class Scale(NamedTuple):
    """Shows numbers in the unit that suits them, such as MEUR for EUR."""

    divisor: float
    unit: str

    @classmethod
    def of(cls, values: Any, unit: str) -> Scale:
        numbers = np.asarray(values, dtype=float)
        return cls(*scaled_unit(np.abs(numbers[np.isfinite(numbers)]).max(initial=0), unit))

    def __call__(self, values: Any) -> Any:
        """As a list, to six digits, which keeps pages small; None stands for a missing number."""
        scaled = np.asarray(values, dtype=float).ravel() / self.divisor
        return [float(f"{x:.6g}") if np.isfinite(x) else None for x in scaled.tolist()]

    def axis(self, label: str, **more: Any) -> dict[str, Any]:
        return axis(label, self.unit, **more)


numbers, PER_CENT = Scale(1.0, ""), Scale(0.01, "%")


def packed(values: Any) -> dict[str, str]:
    """Many numbers in Plotly's binary form, which it copies and sends far faster than a list."""
    array = np.ascontiguousarray(values, dtype="<f4")
    shape = ", ".join(map(str, array.shape))
    return {"dtype": "f4", "bdata": base64.b64encode(array.tobytes()).decode(), "shape": shape}


def axis(label: str, unit: str = "", **more: Any) -> dict[str, Any]:
    return {
        "title": {"text": plain(f"{label} ({unit})" if unit else label), "standoff": 8},
        "gridcolor": GRID,
        "zerolinecolor": FAINT,
        "linecolor": FAINT,
        "automargin": True,
        "exponentformat": "none",
        "separatethousands": True,
        "hoverformat": ",.4~r",
        **more,
    }


def colour_axis(title: str, colours: Any, **more: Any) -> dict[str, Any]:
    heading = {"text": title, "side": "right", "font": {"size": 12}}
    bar = {"title": heading, "thickness": 10, "outlinewidth": 0, "ypad": 0}
    return {"colorscale": colours, "colorbar": bar, **more}


def name_axis(names: Sequence[object], width: int = 28, **more: Any) -> dict[str, Any]:
    """Names at 0, 1, 2…: on an axis of categories, Plotly would read some as dates or numbers."""
    texts = [plain(name, width) for name in names]
    ticks: dict[str, Any] = {"tickvals": list(range(len(names))), "ticktext": texts}
    lines: dict[str, Any] = {"showgrid": False, "zeroline": False, "ticklabelstandoff": 6}
    return axis("", "", **ticks | lines | {"range": [-0.5, len(names) - 0.5]} | more)


def time_axis(times: Sequence[str]) -> dict[str, Any]:
    """For times as text. About a single one, Plotly would count microseconds."""
    dates = axis("", type="date", showgrid=False, hoverformat="%a %d %b %Y %H:%M")
    if len(set(times)) == 1:
        at = pd.Timestamp(times[0])
        span = [str(at + pd.Timedelta(hours=hours)) for hours in (-12, 12)]
        dates |= {"range": span, "tickvals": [times[0]], "tickformat": "%d %b %Y %H:%M"}
    return dates


def day_axis(days: Sequence[Any], ticks: int, **more: Any) -> dict[str, Any]:
    """Over all these dates, or numbers of days, however few of them are drawn yet."""
    places = np.unique(np.linspace(0, len(days) - 1, 2 * ticks + 1).round().astype(int)[1::2])
    own: dict[str, Any] = {"tickvals": [days[place] for place in places], "showgrid": False}
    if isinstance(days[0], str):
        half = pd.Timedelta(hours=12)
        own["range"] = [str(pd.Timestamp(days[0]) - half), str(pd.Timestamp(days[-1]) + half)]
        own |= {"type": "date", "tickformat": "%d %b", "hoverformat": "%a %d %b %Y"}
    else:
        own |= {"range": [days[0] - 0.5, days[-1] + 0.5], "tickprefix": "day "}
    return axis("", **own | more)


def rule(at: float, on: str = "x", text: str = "") -> dict[str, Any]:
    """A dotted line across the chart at a value of the axis `on`, for `shapes`."""
    other = "y" if on == "x" else "x"
    place = {f"{on}0": at, f"{on}1": at, f"{other}0": 0, f"{other}1": 1}
    end, side = ("end", "top") if on == "x" else ("start", "bottom")
    anchors = {"xanchor": "left", "yanchor": side}
    label = {"text": plain(text), "textposition": end, "textangle": 0, **anchors}
    return {
        "type": "line",
        f"{other}ref": f"{other} domain",
        "line": {"color": MUTED, "width": 1, "dash": "dot"},
        "label": label | {"font": {"size": 11, "color": MUTED}},
        **place,
    }


def note(text: str) -> dict[str, Any]:
    """Our own words in the middle of the chart, for `annotations`."""
    place = {"xref": "paper", "yref": "paper", "x": 0.5, "y": 0.5}
    return {"text": text, "showarrow": False, "font": {"color": MUTED}, **place}


def figure(traces: Iterable[Trace], **layout: Any) -> Figure:
    """A chart in the common look. Give traces and layout as nested dictionaries."""
    common = {
        "template": {"layout": {"colorway": list(PALETTE)}},
        "font": {"family": FONT, "size": 12, "color": INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "height": 340,
        "margin": {"l": 10, "r": 16, "t": 12, "b": 10},
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 1.02,
            "yanchor": "bottom",
            "traceorder": "normal",
        },
        "hovermode": "closest",
        "hoverlabel": {"namelength": -1},
    }
    # Plotly's checks of every key take longer than all the rest of a report; the tests run them.
    chart = Figure({"data": list(traces), "layout": common | layout}, _validate=False)
    chart._validate = chart.layout._validate = True
    return chart
