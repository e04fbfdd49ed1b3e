"""One auction on the map: flows, each zone's need, and who was called."""

from __future__ import annotations

import cmath
import math
from functools import lru_cache
from itertools import count
from typing import Any

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from ...core.arrays import Floats
from .land import land
from .network import branch_lines, map_axes
from .theme import DIRECTION_COLOURS, FAINT, INK, Trace, faded, figure, numbers, plain, styles

SEA, FLOW, AT_LIMIT = "#e9f1f7", "#3d5a73", "#a50f3c"
_SIDES = (
    *("middle right", "top right", "top center", "top left"),
    *("middle left", "bottom left", "bottom center", "bottom right"),
)
_CALLED_PX, _IDLE_PX = 9, 6
_GAP = 0.018
"""The least distance between two sellers, as a share of the map: about a marker's width."""
_HALO = "0 0 3px white, 0 0 3px white, 0 0 3px white, 0 0 3px white"


def auction_map(zones: pd.DataFrame, branches: pd.DataFrame, sellers: pd.DataFrame) -> Figure:
    """`zones` have `need_mw`, `branches` `flow_mw` and `binding`, and `sellers` `accepted_mw`."""
    is_link = (branches["kind"] == "link").to_numpy()
    lines, links = branches[~is_link], branches[is_link]
    lon = np.concatenate([zones["lon"], sellers["lon"], lines["from_lon"], lines["to_lon"]])
    lat = np.concatenate([zones["lat"], sellers["lat"], lines["from_lat"], lines["to_lat"]])
    west, east, south, north = np.nanmin(lon), np.nanmax(lon), np.nanmin(lat), np.nanmax(lat)
    size = max(east - west, north - south) or 1.0
    axes = map_axes(zones)
    axes["xaxis"] |= {"range": [west - 0.06 * size, east + 0.08 * size], "showgrid": False}
    axes["yaxis"] |= {"range": [south - 0.08 * size, north + 0.06 * size], "showgrid": False}
    geographic = zones["geographic"].all()
    # Wider than the data, since the axes grow to fill whatever shape the page gives them.
    window = (west - 0.7 * size, south - 0.6 * size, east + 0.7 * size, north + 0.6 * size)
    behind = [land(*window)] if geographic else []
    stretch = axes["yaxis"].get("scaleratio", 1.0)
    tight = lines["binding"].to_numpy(bool)
    traces = [
        *behind,
        *(
            branch_lines(lines[chosen], "Line", colour, width) | {"showlegend": False}
            for chosen, colour, width in ((~tight, FAINT, 0.8), (tight, AT_LIMIT, 2.5))
            if chosen.any()
        ),
        *_sellers(sellers, size, stretch),
        *_links(links, stretch),
        _needs(zones) | {"textposition": _free_sides(zones, links, stretch)},
    ]
    return figure(traces, **axes, plot_bgcolor=SEA if geographic else "white", height=560)


def _links(links: pd.DataFrame, stretch: float) -> list[Trace]:
    """Lines in three widths by their flow, and an arrow with the figure in the middle of each."""
    flow_mw, binding = links["flow_mw"].to_numpy(float), links["binding"].to_numpy(bool)
    width = np.ceil(3 * abs(flow_mw) / max(abs(flow_mw).max(initial=0), 1.0)).clip(1, 3)
    traces = [
        branch_lines(links[chosen], "Link", colour, 1.3 * step) | {"showlegend": False}
        for step in (1, 2, 3)
        for colour, state in ((FLOW, False), (AT_LIMIT, True))
        if (chosen := (width == step) & (binding == state)).any()
    ]
    start, end = (links[[f"{e}_lon", f"{e}_lat"]].to_numpy(float) for e in ("from", "to"))
    across, up = ((end - start) * [1, stretch] * np.where(flow_mw < 0, -1, 1)[:, None]).T
    limit_mw = np.where(flow_mw < 0, links["limit_back_mw"], links["limit_mw"])
    colours = np.where(binding, AT_LIMIT, FLOW).tolist()
    arrows = {
        "type": "scatter",
        "mode": "markers+text",
        "x": numbers((start + end)[:, 0] / 2),
        "y": numbers((start + end)[:, 1] / 2),
        "marker": {
            "symbol": "arrow",
            "size": np.where(abs(flow_mw) >= 0.5, 15, 0).tolist(),
            "angle": numbers(np.degrees(np.arctan2(across, up))),
            "color": colours,
            "opacity": 1,
            "line": {"color": "white", "width": 0.7},
        },
        "text": [
            f"{abs(mw):,.0f}{' full' * full}"
            for mw, full in zip(flow_mw, binding.tolist(), strict=True)
        ],
        "textposition": np.where(abs(up) > abs(across), "bottom left", "bottom center").tolist(),
        "textfont": {"size": 10, "color": colours, "shadow": _HALO},
        "hovertext": [
            f"{plain(name)}<br>{abs(mw):,.0f} of {limit:,.0f} MW"
            for name, mw, limit in zip(links["name"], flow_mw, limit_mw, strict=True)
        ],
        "hoverinfo": "text",
        "showlegend": False,
    }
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
    looks = styles(sellers, "technology")
    look = [looks[name] for name in sellers["technology"]]
    accepted_mw = sellers["accepted_mw"].to_numpy(float)
    called = accepted_mw != 0
    hints = [
        f"{plain(name)} ({plain(technology)})" + (f"<br>{mw:+,.0f} MW" if mw else "")
        for name, technology, mw in zip(
            sellers["name"], sellers["technology"], accepted_mw, strict=True
        )
    ]
    marker: dict[str, Any] = {
        "color": [each.colour for each in look],
        "symbol": [each.symbol for each in look],
        "size": (np.where(called, _CALLED_PX, _IDLE_PX) * scale).tolist(),
        "opacity": np.where(called, 1.0, 0.5).tolist(),
        "line": {"color": INK, "width": np.where(called, 1.2, 0).tolist()},
    }
    trace = {"type": "scatter", "mode": "markers", "showlegend": False}
    trace |= {"x": numbers(sellers["lon"]), "y": numbers(sellers["lat"])}
    unseen = {"color": marker["color"], "size": (_CALLED_PX + 1) * scale, "opacity": 0}
    names = {"customdata": sellers["name"].tolist(), "hovertext": hints, "hoverinfo": "text"}
    return [trace | {"marker": marker, "hoverinfo": "skip"}, trace | {"marker": unseen} | names]


def _free_sides(zones: pd.DataFrame, links: pd.DataFrame, stretch: float) -> list[str]:
    """For each zone's label, the side that lies farthest from its links."""
    across, up = (
        links[f"to_{a}"].to_numpy(float) - links[f"from_{a}"].to_numpy(float)
        for a in ("lon", "lat")
    )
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


def _needs(zones: pd.DataFrame) -> Trace:
    need_mw = zones["need_mw"].to_numpy(float)
    colours = [INK if not mw else DIRECTION_COLOURS["up" if mw > 0 else "down"] for mw in need_mw]
    return {
        "type": "scatter",
        "mode": "markers+text",
        "x": numbers(zones["lon"]),
        "y": numbers(zones["lat"]),
        "text": [
            f"<b>{plain(zone)}</b>" + (f"<br>{'▲' if mw > 0 else '▼'} {abs(mw):,.0f}" if mw else "")
            for zone, mw in zip(zones["zone"], need_mw, strict=True)
        ],
        "textfont": {"size": 12, "color": colours, "shadow": _HALO},
        "marker": {
            "size": [min(8 + 0.7 * math.sqrt(abs(mw)), 32) for mw in need_mw],
            "color": [faded(colour, 0.35) for colour in colours],
            "opacity": 1,
            "line": {"color": colours, "width": 2},
        },
        "hoverinfo": "skip",
        "showlegend": False,
    }


def spread_out(places: Floats, gap: float) -> Floats:
    """Move each point [x, y] within `gap` of an earlier one to a free spot on a spiral about it."""
    return gap * np.array(_spots(tuple(complex(x, y) / gap for x, y in places))).reshape(-1, 2)


@lru_cache(maxsize=4)  # a map is drawn again at every step
def _spots(origins: tuple[complex, ...]) -> list[tuple[float, float]]:
    cells: dict[tuple[int, int], list[complex]] = {}
    turns: dict[complex, int] = {}
    spots = []
    for origin in origins:
        for turn in count(turns.get(origin, 0)):
            spot = origin + cmath.rect(0.6 * math.sqrt(turn), 2.4 * turn)
            x, y = math.floor(spot.real), math.floor(spot.imag)
            near = (cells.get((x + i, y + j), ()) for i in (-1, 0, 1) for j in (-1, 0, 1))
            if all(abs(spot - other) >= 1 for cell in near for other in cell):
                break
        turns[origin] = turn
        cells.setdefault((x, y), []).append(spot)
        spots.append((spot.real, spot.imag))
    return spots
