"""Charts of the reserve market: prices by block, cost against cover, and batteries' earnings."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from plotly.graph_objects import Figure

from ...batch.statistics.wording import IN_KEUR
from .axes import PER_CENT, Panel, Scale, axis, day_axis, figure, panelled
from .marks import columns, curve, hints, line, whiskers
from .theme import BLUE, INK, MUTED, RED, Style, plain, style

COVERED, COST = "covered_share_mean", "whole_cost_eur_mean"
_BLOCK = {
    "real": ("Real", Style(INK, "2px,2px")),
    "base": ("Without your changes", Style(BLUE, "7px,3px", "square")),
    "price_eur_mw_h": ("Simulated", Style(RED)),
}


def reliability_chart(
    summary: pd.DataFrame, curves: Mapping[str, Sequence[str]], unit: str
) -> Figure:
    """A line for each of `curves`, through the rows of its scenarios."""
    money, traces = Scale.of(summary[COST], unit), []
    for position, (name, scenarios) in enumerate(curves.items()):
        rows = summary[summary["scenario"].isin(scenarios)].sort_values(COVERED)
        look = style(position)
        trace = curve(PER_CENT(rows[COVERED]), rows, COST, money, name, look)
        trace["marker"]["size"] = 9
        trace["error_x"] = whiskers(rows, COVERED, PER_CENT, look.colour)
        traces.append(trace | hints(map(plain, rows["scenario"]), "x+y+text"))
    xaxis = PER_CENT.axis("Imbalances within the capacity")
    return figure(traces, xaxis, money.axis("A year's cost", rangemode="tozero"), showlegend=True)


def battery_curve(fleets: pd.DataFrame) -> Figure:
    """A row for each fleet: the earnings of a MW against the MW installed."""
    scale, mw = Scale.of(fleets["profit_eur"], IN_KEUR), fleets["power_mw"]
    alone = scale(fleets["arbitrage_alone_eur"])
    traces = [
        curve(mw, fleets, "profit_eur", scale, "All markets", style(0)),
        line(mw, alone, "Day-ahead alone", style(1, MUTED), mode="lines+markers"),
    ]
    xaxis = axis("Batteries installed", "MW", showgrid=False, rangemode="tozero")
    return figure(traces, xaxis, scale.axis("A MW's year, after wear", rangemode="tozero"))


def block_price_chart(prices: pd.DataFrame, days: Sequence[Any], chosen: str) -> Figure:
    """A panel for each `block`, with the prices that `_BLOCK` names over `date`."""
    panels: list[Panel] = []
    xaxis = day_axis(days, 2 if prices["block"].nunique() > 1 else 8, showline=True)
    for block, rows in prices.groupby("block", sort=False):
        today = {"size": [0] * (len(rows) - 1) + [7], "opacity": 1}
        more = {"customdata": rows["block"], "cliponaxis": False, "showlegend": not panels}
        traces = columns(rows["date"], rows, _BLOCK, width=1.5, mode="lines+markers", marker=today)
        yaxis = axis("Price", "EUR/MW/h", rangemode="tozero", nticks=5)
        if panels:  # the first panel's title stands for all
            yaxis["title"]["font"] = {"color": "rgba(0,0,0,0)"}
        heading = f"<b>{block}</b>" if block == chosen else str(block)
        panels.append(Panel([trace | more for trace in traces], xaxis, yaxis, heading))
    legend = {"orientation": "h", "x": 0, "y": 1, "yref": "container", "yanchor": "top"}
    # A click anywhere in a panel counts.
    return panelled(panels, 0.15, legend=legend, hovermode="x", hoverdistance=-1)
