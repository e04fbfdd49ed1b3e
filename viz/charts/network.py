"""The grid on plain axes of longitude and latitude: it needs no tiles and no connection."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from ...batch.statistics.wording import number
from .theme import BLUE, FAINT, INK, ORANGE, RED, Trace, axis, colour_axis, figure, numbers, plain

_CLASSES = (
    ("Never at its limit", -1.0, 0.0, FAINT, 1.0),
    ("Up to 10% of the time", 0.0, 0.1, ORANGE, 2.5),
    ("10 to 50%", 0.1, 0.5, RED, 4.0),
    ("Over 50%", 0.5, 2.0, "#67001f", 6.0),
)
_NAMED = 300
"""So many branches at most, the most congested, tell their names when pointed at."""


def grid_map(
    flows: pd.DataFrame,
    places: pd.DataFrame,
    column: str | None = "binding_share",
    height: int = 560,
) -> Figure:
    """One scenario's lines or links, darker and thicker the more often they are at their limit.

    `column` is "binding_share" (after balancing), "schedule_binding_share", or None for the
    bare grid.
    """
    if column is None:
        traces = [branch_lines(flows, "Grid", BLUE, 1.0)]
    else:
        share = flows[column].fillna(0)
        traces = [
            branch_lines(rows, name, colour, width)
            for name, above, up_to, colour, width in _CLASSES
            if len(rows := flows[(share > above) & (share <= up_to)])
        ]
        named = flows.assign(share=share).nlargest(_NAMED, "share")
        traces.append(_names(named, [f"reached {part:.1%} of the time" for part in named["share"]]))
    layout = {"height": height, "showlegend": column is not None, **map_axes(places)}
    return figure([*traces, _zones(places)], **layout)


def price_map(bus_prices: pd.DataFrame, flows: pd.DataFrame, places: pd.DataFrame) -> Figure:
    """One scenario's and side's price at each bus, over lines as thick as their shadow price."""
    flows = flows[flows["kind"] != "link"]
    shadow = flows["shadow_price_eur_mwh"].fillna(0.0)
    traces = [branch_lines(flows, "Line", FAINT, 1.0)]
    if (top := shadow.max()) > 1e-4:
        steps = (1e-4, top / 10, top / 2, top)
        for above, up_to, (*_, colour, width) in zip(steps, steps[1:], _CLASSES[1:], strict=False):
            if len(rows := flows[(shadow > above) & (shadow <= up_to)]):
                name = f"Shadow price to {number(up_to, None if up_to > 1 else 3)} EUR/MWh"
                traces.append(branch_lines(rows, name, colour, width))
        binding = flows[shadow > 1e-4].nlargest(_NAMED, "shadow_price_eur_mwh")
        told = [f"shadow price {number(each)} EUR/MWh" for each in binding["shadow_price_eur_mwh"]]
        traces.append(_names(binding, told))
    buses = bus_prices.dropna(subset="price_eur_mwh").sort_values("price_eur_mwh")
    marker: Trace = {
        "size": 10 if len(buses) < 300 else 5,
        "line": {"color": "white", "width": 0.5},
    }
    marker |= {"color": numbers(buses["price_eur_mwh"]), "coloraxis": "coloraxis"}
    dots: Trace = {"type": "scatter", "mode": "markers", "name": "Bus", "showlegend": False}
    dots |= {"x": numbers(buses["lon"]), "y": numbers(buses["lat"]), "marker": marker}
    hover = "%{hovertext}: %{marker.color:,.2f} EUR/MWh<extra></extra>"
    traces.append(dots | {"hovertext": list(map(plain, buses["bus"])), "hovertemplate": hover})
    colours = colour_axis("Price (EUR/MWh)", "Viridis")
    return figure(traces, coloraxis=colours, height=520, showlegend=True, **map_axes(places))


def _names(named: pd.DataFrame, told: list[str]) -> Trace:
    return {
        "type": "scatter",
        "mode": "markers",
        "x": numbers((named["from_lon"] + named["to_lon"]) / 2),
        "y": numbers((named["from_lat"] + named["to_lat"]) / 2),
        "marker": {"opacity": 0, "color": INK},
        "hovertext": [
            f"{plain(name)}<br>limit {limit_mw:,.0f} MW, {text}"
            for name, limit_mw, text in zip(named["name"], named["limit_mw"], told, strict=True)
        ],
        "hoverinfo": "text",
        "showlegend": False,
    }


def _zones(places: pd.DataFrame) -> Trace:
    return {
        "type": "scatter",
        "mode": "markers+text",
        "x": numbers(places["lon"]),
        "y": numbers(places["lat"]),
        "text": [f"<b>{plain(zone)}</b>" for zone in places["zone"]],
        "textposition": "top center",
        "textfont": {"shadow": "0 0 3px white, 0 0 3px white, 0 0 3px white"},
        "marker": {"color": "white", "size": 9, "line": {"color": INK, "width": 2}},
        "cliponaxis": False,
        "hoverinfo": "skip",
        "showlegend": False,
    }


def branch_lines(rows: pd.DataFrame, name: str, colour: str, width: float) -> Trace:
    def path(coordinate: str) -> Any:
        ends = (rows[f"{end}_{coordinate}"].to_numpy(float) for end in ("from", "to"))
        return numbers(np.column_stack([*ends, np.full(len(rows), np.nan)]))

    return {
        "type": "scatter",
        "mode": "lines",
        "x": path("lon"),
        "y": path("lat"),
        "name": name,
        "line": {"color": colour, "width": width},
        "hoverinfo": "skip",
    }


def map_axes(places: pd.DataFrame) -> dict[str, Any]:
    if not places["geographic"].all():
        return {"xaxis": {"visible": False}, "yaxis": {"visible": False, "scaleanchor": "x"}}
    stretch = 1 / max(math.cos(math.radians(places["lat"].mean())), 0.1)
    return {
        "xaxis": axis("Longitude", "°E", zeroline=False),
        "yaxis": axis("Latitude", "°N", zeroline=False, scaleanchor="x", scaleratio=stretch),
    }
