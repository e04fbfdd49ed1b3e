"""Charts of the reserve market: prices by block, cost against cover, and batteries' earnings."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from plotly.graph_objects import Figure

from ...batch.statistics.wording import IN_KEUR
from .axes import PER_CENT, Layout, Panel, Scale, axis, day_axis, figure, numbers
from .marks import curve, hints, line, whiskers
from .theme import BLUE, INK, MUTED, RED, Style, plain, style

COVERED, COST = "covered_share_mean", "whole_cost_eur_mean"


def reliability_chart(
    summary: pd.DataFrame, curves: Mapping[str, Sequence[str]], unit: str
) -> Figure:
    """A line for each of `curves`, through the rows of its scenarios."""
    money, traces = Scale.of(summary[COST], unit), []
    for position, (name, scenarios) in enumerate(curves.items()):
        rows, look = (
            summary[summary["scenario"].isin(scenarios)].sort_values(COVERED),
            style(position),
        )
        trace = curve(PER_CENT(rows[COVERED]), rows, COST, money, name, look)
        trace["marker"]["size"] = 9
        trace["error_x"] = whiskers(rows, COVERED, PER_CENT, look.colour)
        traces.append(trace | hints(map(plain, rows["scenario"]), "x+y+text"))
    xaxis = PER_CENT.axis("Imbalances within the capacity")
    return figure(traces, xaxis, money.axis("A year's cost", rangemode="tozero"), showlegend=True)


def battery_curve(fleets: pd.DataFrame) -> Figure:
    """A row for each fleet: the earnings of a MW against the MW installed."""
    scale, mw = Scale.of(fleets["profit_eur"], IN_KEUR), numbers(fleets["power_mw"])
    alone = scale(fleets["arbitrage_alone_eur"])
    traces = [
        curve(mw, fleets, "profit_eur", scale, "All markets", style(0)),
        line(mw, alone, "Day-ahead alone", style(1, MUTED), mode="lines+markers"),
    ]
    xaxis = axis("Batteries installed", "MW", showgrid=False, rangemode="tozero")
    return figure(traces, xaxis, scale.axis("A MW's year, after wear", rangemode="tozero"))


def block_price_chart(prices: pd.DataFrame, days: Sequence[Any], chosen: str) -> Figure:
    """A panel for each `block`, with a line over `date` for each further column."""
    looks = {"Real": Style(INK, "2px,2px"), "Simulated": Style(RED)}
    count, traces, layout, headings = prices["block"].nunique(), [], Layout(), []
    for place, (block, rows) in enumerate(prices.groupby("block", sort=False)):
        panel = Panel(str(place + 1) if place else "", [place / count + 0.025, (place + 1) / count])
        today = {"size": [0] * (len(rows) - 1) + [7], "opacity": 1}
        more = {"mode": "lines+markers", "customdata": [block] * len(rows), "cliponaxis": False}
        for name in prices.columns.drop(["date", "block"]):
            look = looks.get(name, Style(BLUE, "7px,3px", "square"))
            trace = line(rows["date"].tolist(), numbers(rows[name]), name, look, 1.5, marker=today)
            traces.append(trace | more | panel.on | {"showlegend": not place})
        yaxis = axis("Price", "EUR/MW/h", rangemode="tozero", nticks=5)
        if place:  # the first panel's title stands for all
            yaxis["title"]["font"] = {"color": "rgba(0,0,0,0)"}
        layout |= panel.axes(day_axis(days, 2 if count > 1 else 8, showline=True), yaxis)
        words, colour = (f"<b>{block}</b>", INK) if block == chosen else (str(block), MUTED)
        headings.append(panel.heading(words, colour) | {"x": 0.5})
    legend = {"orientation": "h", "x": 0, "y": 1, "yref": "container", "yanchor": "top"}
    layout |= {"hovermode": "x", "hoverdistance": -1}  # a click anywhere in a panel counts
    return figure(traces, **layout, annotations=headings, legend=legend, showlegend=True)
