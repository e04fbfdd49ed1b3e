"""The grid on plain axes of longitude and latitude: it needs no tiles and no connection."""

import cmath
import math
from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from ...batch.statistics.wording import number
from ...core.arrays import Floats
from .axes import Layout, axis, colour_axis, figure, packed
from .marks import hints, line
from .theme import (
    BLUE,
    DIRECTION_COLOURS,
    FAINT,
    INK,
    ORANGE,
    RED,
    Style,
    Trace,
    faded,
    plain,
    technology_style,
)

_GRADES = ((FAINT, 1.0), (ORANGE, 2.5), (RED, 4.0), ("#67001f", 6.0))
"""The colour and width of a branch, from free to the most congested."""
_HOW_OFTEN = ("Never at its limit", "Up to 10% of the time", "10 to 50%", "Over 50%")
_NAMED = 300
"""So many branches at most, the most congested, tell their names when pointed at."""
SEA, FLOW, AT_LIMIT = "#e9f1f7", "#3d5a73", "#a50f3c"
_SIDES = (
    *("middle right", "top right", "top center", "top left"),
    *("middle left", "bottom left", "bottom center", "bottom right"),
)
_CALLED_PX, _IDLE_PX = 9, 6
_GAP = 0.018
"""The least distance between two sellers, as a share of the map: about a marker's width."""
LAND = Path(__file__).with_name("land.npz")
"""Coasts and borders, from Natural Earth (public domain)."""
STEP_DEGREES = 0.01
_CELLS = 400
"""Across the window: finer detail would only slow each redraw."""


def grid_map(flows: pd.DataFrame, places: pd.DataFrame, congestion: bool = True) -> Figure:
    """One scenario's lines or links, darker and thicker the more often they are at their limit."""
    traces, share = [_branches(flows, "Grid", BLUE, 1.0)], flows["binding_share"].fillna(0)
    if congestion:
        traces = _graded(flows, share, (0, 0.1, 0.5), _HOW_OFTEN, "reached {:.1%} of the time")
    zones = _markers(places, color="white", size=9, line={"color": INK, "width": 2})
    zones |= _labels([f"<b>{plain(zone)}</b>" for zone in places["zone"]], "top center")
    traces.append(zones | {"cliponaxis": False})
    return figure(traces, *_axes(places), height=560 if congestion else 440, showlegend=congestion)


def price_map(bus_prices: pd.DataFrame, flows: pd.DataFrame, places: pd.DataFrame) -> Figure:
    """One scenario's and side's price at each bus, over lines as thick as their shadow price."""
    flows = flows[flows["kind"] != "link"]
    shadow = flows["shadow_price_eur_mwh"].fillna(0.0)
    *bounds, top = np.maximum(shadow.max() * np.array([0, 0.1, 0.5, 1]), 1e-4)
    names = [
        f"Shadow price to {number(x, None if x > 1 else 3)} EUR/MWh" for x in (*bounds[1:], top)
    ]
    traces = _graded(flows, shadow, bounds, ["Line", *names], "shadow price {:,.2f} EUR/MWh")
    buses = bus_prices.dropna(subset="price_eur_mwh").sort_values("price_eur_mwh")
    heat = {"color": buses["price_eur_mwh"], "coloraxis": "coloraxis"}
    marker = {"size": 10 if len(buses) < 300 else 5, "line": {"color": "white", "width": 0.5}}
    hint = "%{hovertext}: %{marker.color:,.2f} EUR/MWh<extra></extra>"
    trace = _markers(buses, **heat, **marker) | {"name": "Bus", "hovertemplate": hint}
    traces.append(trace | hints(map(plain, buses["bus"])))
    colours = colour_axis("Price (EUR/MWh)", "Viridis")
    return figure(traces, *_axes(places), coloraxis=colours, height=520, showlegend=True)


def _graded(
    flows: pd.DataFrame, congestion: pd.Series, bounds: Any, names: Sequence[str], hint: str
) -> list[Trace]:
    """The branches in the `_GRADES` that the `bounds` part; and unseen marks that name them."""
    grades = np.searchsorted(bounds, congestion)
    traces = [_branches(flows[grades == n], names[n], *_GRADES[n]) for n in np.unique(grades)]
    named = flows.assign(congestion=congestion).nlargest(_NAMED, "congestion")
    told = hints(
        f"{plain(name)}<br>limit {limit_mw:,.0f} MW, {hint.format(value)}"
        for name, limit_mw, value in named[["name", "limit_mw", "congestion"]].to_numpy()
    )
    return [*traces, _markers(_middles(named), opacity=0, color=INK) | told]


def _middles(branches: pd.DataFrame) -> dict[str, pd.Series]:
    return {a: (branches[f"from_{a}"] + branches[f"to_{a}"]) / 2 for a in ("lon", "lat")}


def _markers(places: Any, **marker: Any) -> Trace:
    at = {"x": places["lon"], "y": places["lat"], "marker": marker}
    return {"type": "scatter", "mode": "markers", "hoverinfo": "skip", "showlegend": False} | at


def _labels(texts: list[str], sides: Any, **font: Any) -> Trace:
    """For `_markers`, with a white halo that keeps them legible over lines."""
    font["shadow"] = ", ".join(["0 0 3px white"] * 4)
    return {"mode": "markers+text", "text": texts, "textposition": sides, "textfont": font}


def _branches(rows: pd.DataFrame, name: str, colour: str, width: float) -> Trace:
    gaps = np.full(len(rows), np.nan)
    lon, lat = (np.c_[rows[f"from_{a}"], rows[f"to_{a}"], gaps].ravel() for a in ("lon", "lat"))
    return line(lon, lat, name, Style(colour), width, hoverinfo="skip")


def _axes(places: pd.DataFrame) -> tuple[Layout, Layout]:
    if not places["geographic"].all():
        return {"visible": False}, {"visible": False, "scaleanchor": "x"}
    stretch = 1 / max(math.cos(math.radians(places["lat"].mean())), 0.1)
    yaxis = axis("Latitude", "°N", zeroline=False, scaleanchor="x", scaleratio=stretch)
    return axis("Longitude", "°E", zeroline=False), yaxis


def auction_map(zones: pd.DataFrame, branches: pd.DataFrame, sellers: pd.DataFrame) -> Figure:
    """`zones` have `need_mw`, `branches` `flow_mw` and `binding`, and `sellers` `accepted_mw`."""
    is_link = (branches["kind"] == "link").to_numpy()
    lines, links = branches[~is_link], branches[is_link]
    lon = np.concatenate([zones["lon"], sellers["lon"], lines["from_lon"], lines["to_lon"]])
    lat = np.concatenate([zones["lat"], sellers["lat"], lines["from_lat"], lines["to_lat"]])
    west, east, south, north = np.nanmin(lon), np.nanmax(lon), np.nanmin(lat), np.nanmax(lat)
    size = max(east - west, north - south) or 1.0
    xaxis, yaxis = _axes(zones)
    xaxis |= {"range": [west - 0.06 * size, east + 0.08 * size], "showgrid": False}
    yaxis |= {"range": [south - 0.08 * size, north + 0.06 * size], "showgrid": False}
    geographic = zones["geographic"].all()
    # Wider than the data, since the axes grow to fill whatever shape the page gives them.
    window = (west - 0.7 * size, south - 0.6 * size, east + 0.7 * size, north + 0.6 * size)
    traces, stretch = [land(*window)] if geographic else [], yaxis.get("scaleratio", 1.0)
    tight = lines["binding"].to_numpy(bool)
    traces += [
        _branches(lines[~tight], "Line", FAINT, 0.8),
        _branches(lines[tight], "Line", AT_LIMIT, 2.5),
        *_sellers(sellers, size, stretch),
        *_links(links, stretch),
        _needs(zones, _free_sides(zones, links, stretch)),
    ]
    layout = {"plot_bgcolor": SEA if geographic else "white", "showlegend": False, "height": 560}
    return figure(traces, xaxis, yaxis, meta=sorted(set(sellers["technology"])), **layout)


def _links(links: pd.DataFrame, stretch: float) -> list[Trace]:
    """Lines in three widths by their flow, and an arrow with the figure in the middle of each."""
    flow_mw, binding = links["flow_mw"].to_numpy(float), links["binding"].to_numpy(bool)
    width = np.ceil(3 * abs(flow_mw) / max(abs(flow_mw).max(initial=0), 1.0)).clip(1, 3)
    traces = [
        _branches(links[chosen], "Link", colour, 1.3 * step)
        for step in (1, 2, 3)
        for colour, state in ((FLOW, False), (AT_LIMIT, True))
        if (chosen := (width == step) & (binding == state)).any()
    ]
    start, end = (links[[f"{e}_lon", f"{e}_lat"]].to_numpy(float) for e in ("from", "to"))
    across, up = ((end - start) * [1, stretch] * np.where(flow_mw < 0, -1, 1)[:, None]).T
    limit_mw = np.where(flow_mw < 0, links["limit_back_mw"], links["limit_mw"])
    colours = np.where(binding, AT_LIMIT, FLOW)
    marker = {"symbol": "arrow", "size": np.where(abs(flow_mw) >= 0.5, 15, 0)}
    marker |= {"angle": np.degrees(np.arctan2(across, up)), "color": colours}
    arrows = _markers(_middles(links), **marker, opacity=1, line={"color": "white", "width": 0.7})
    texts = [
        f"{abs(mw):,.0f}{' full' * bool(full)}" for mw, full in zip(flow_mw, binding, strict=True)
    ]
    sides = np.where(abs(up) > abs(across), "bottom left", "bottom center")
    arrows |= _labels(texts, sides, size=10, color=colours) | hints(
        f"{plain(name)}<br>{abs(mw):,.0f} of {limit:,.0f} MW"
        for name, mw, limit in zip(links["name"], flow_mw, limit_mw, strict=True)
    )
    return [*traces, arrows]


def _sellers(sellers: pd.DataFrame, extent: float, stretch: float) -> list[Trace]:
    """The markers, with the called ones on top; and unseen ones that answer the mouse.

    Of overlapping markers Plotly picks the smallest, and of equal ones the last. So the unseen
    ones are all of one size, and the mouse gets the marker that is on top.
    """
    scale = 2 if len(sellers) < 30 else 1
    gap = extent * stretch * min(_GAP * scale, 0.3 / math.sqrt(len(sellers) or 1))
    x, y = spread_out(sellers[["lon", "lat"]].to_numpy(float) * [1, stretch], gap).T
    sellers = sellers.assign(lon=x, lat=y / stretch)
    sellers = sellers.sort_values("accepted_mw", key=abs, kind="stable")
    looks = [technology_style(name) for name in sellers["technology"]]
    colours, called = [look.colour for look in looks], sellers["accepted_mw"].to_numpy() != 0
    seen = _markers(
        sellers,
        color=colours,
        symbol=[look.symbol for look in looks],
        size=(np.where(called, _CALLED_PX, _IDLE_PX) * scale),
        opacity=np.where(called, 1.0, 0.5),
        line={"color": INK, "width": np.where(called, 1.2, 0)},
    )
    unseen = _markers(sellers, color=colours, size=(_CALLED_PX + 1) * scale, opacity=0) | hints(
        f"{plain(name)} ({plain(technology)})" + (f"<br>{mw:+,.0f} MW" if mw else "")
        for name, technology, mw in sellers[["name", "technology", "accepted_mw"]].to_numpy()
    )
    return [seen, unseen | {"customdata": sellers["name"]}]


def _free_sides(zones: pd.DataFrame, links: pd.DataFrame, stretch: float) -> list[str]:
    """For each zone's label, the side that lies farthest from its links."""
    across, up = ((links[f"to_{a}"] - links[f"from_{a}"]).to_numpy(float) for a in ("lon", "lat"))
    heading = np.arctan2(up * stretch, across)
    start, end = links["from_node"].to_numpy(), links["to_node"].to_numpy()
    angles = np.pi / 4 * np.arange(len(_SIDES))
    sides = []
    for zone in zones["zone"]:
        taken = np.concatenate([heading[start == zone], heading[end == zone] + np.pi])
        crowding = np.cos(angles[:, None] - taken).max(axis=1, initial=-1)
        # The flows' figures stand to the lower left, so lean the other way.
        sides.append(_SIDES[int((crowding - 0.3 * np.cos(angles - np.pi / 4)).argmin())])
    return sides


def _needs(zones: pd.DataFrame, sides: list[str]) -> Trace:
    need_mw = zones["need_mw"].to_numpy(float)
    colours = [INK if not mw else DIRECTION_COLOURS["up" if mw > 0 else "down"] for mw in need_mw]
    texts = [
        f"<b>{plain(zone)}</b>" + (f"<br>{'▲' if mw > 0 else '▼'} {abs(mw):,.0f}" if mw else "")
        for zone, mw in zip(zones["zone"], need_mw, strict=True)
    ]
    sizes = [min(8 + 0.7 * math.sqrt(abs(mw)), 32) for mw in need_mw]
    fills, rims = [faded(colour, 0.35) for colour in colours], {"color": colours, "width": 2}
    discs = _markers(zones, size=sizes, color=fills, opacity=1, line=rims)
    return discs | _labels(texts, sides, size=12, color=colours)


def spread_out(places: Floats, gap: float) -> Floats:
    """Move each point [x, y] within `gap` of an earlier one to a free spot on a spiral about it."""
    return gap * _spots(tuple(complex(x, y) / gap for x, y in places))


@lru_cache(maxsize=4)  # a map is drawn again at every step
def _spots(origins: tuple[complex, ...]) -> Floats:
    spots, turns = np.full(len(origins), np.inf, complex), dict[complex, int]()
    for place, origin in enumerate(origins):
        for turn in count(turns.get(origin, 0)):
            spot = origin + cmath.rect(0.6 * math.sqrt(turn), 2.4 * turn)
            if abs(spots - spot).min() >= 1:
                break
        spots[place], turns[origin] = spot, turn
    return np.c_[spots.real, spots.imag]


@cache
def _rings() -> list[Floats]:
    with np.load(LAND) as stored:
        return np.split(np.cumsum(stored["steps"].T, axis=0) * STEP_DEGREES, stored["ends"][:-1])


@lru_cache(maxsize=8)
def land(west: float, south: float, east: float, north: float) -> Trace:
    """The countries within this window of degrees, cut off at its edge."""
    low, high = np.array([west, south]), np.array([east, north])
    outline = [np.empty((0, 2))]
    for ring in _rings():
        if (ring.max(axis=0) > low).all() and (ring.min(axis=0) < high).all():
            ring = ring.clip(low, high)
            cell = np.floor((ring - low) / (high - low) * _CELLS)
            ring = ring[np.diff(cell, axis=0, prepend=-1).any(axis=1)]
            edge = (ring == low) | (ring == high)
            ring = ring[~(edge & np.roll(edge, 1, axis=0) & np.roll(edge, -1, axis=0)).any(axis=1)]
            if len(ring) > 3:
                outline += [ring, ring[:1], np.full((1, 2), np.nan)]
    lon, lat = np.concatenate(outline).T
    coast = line(packed(lon), packed(lat), "Land", Style("#c9d3db"), 0.7, hoverinfo="skip")
    return coast | {"fill": "toself", "fillcolor": "#fbfbf8"}
