"""Charts of the reserve market: prices by block, cost against cover, and batteries' earnings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from plotly.graph_objects import Figure

from ...batch.statistics.wording import IN_KEUR
from .marks import band, line, whiskers
from .theme import (
    BLUE,
    INK,
    MUTED,
    RED,
    Scale,
    Style,
    axis,
    day_axis,
    figure,
    note,
    numbers,
    plain,
    style,
)

COVERED, COST = "covered_share_mean", "whole_cost_eur_mean"


def reliability_chart(
    summary: pd.DataFrame, curves: Mapping[str, Sequence[str]], unit: str
) -> Figure:
    """A line for each of `curves`, through the rows of its scenarios."""
    money, per_cent, traces = Scale.of(summary[COST], unit), Scale(0.01, "%"), []
    for position, (name, scenarios) in enumerate(curves.items()):
        rows, look = summary[summary["scenario"].isin(scenarios)], style(position)
        rows = rows.sort_values(COVERED)
        trace = line(per_cent(rows[COVERED]), money(rows[COST]), name, look)
        trace["marker"]["size"] = 9
        trace |= {"mode": "lines+markers", "hoverinfo": "x+y+text"}
        trace["hovertext"] = [plain(each) for each in rows["scenario"]]
        trace["error_x"] = whiskers(rows, COVERED, per_cent, look.colour)
        traces.append(trace | {"error_y": whiskers(rows, COST, money, look.colour)})
    return figure(
        traces,
        xaxis=per_cent.axis("Imbalances within the capacity"),
        yaxis=money.axis("A year's cost", rangemode="tozero"),
        showlegend=True,
    )


def battery_curve(fleets: pd.DataFrame) -> Figure:
    """A row for each fleet: the earnings of a MW against the MW installed."""
    scale = Scale.of(fleets[["profit_eur", "most_eur"]], IN_KEUR)
    mw, marked = numbers(fleets["power_mw"]), {"mode": "lines+markers"}
    traces = [
        line(mw, scale(fleets["profit_eur"]), "All markets", style(0), **marked)
        | {"error_y": whiskers(fleets, "profit_eur", scale, BLUE)},
        line(
            mw, scale(fleets["arbitrage_alone_eur"]), "Day-ahead alone", style(1, MUTED), **marked
        ),
    ]
    if fleets["most_eur"].notna().any():
        ends = scale(fleets["least_eur"]), scale(fleets["most_eur"])
        traces.append(band(mw, *ends, "By how sellers behave", BLUE))
    return figure(
        traces,
        xaxis=axis("Batteries installed", "MW", showgrid=False, rangemode="tozero"),
        yaxis=scale.axis("A MW's year, after wear", rangemode="tozero"),
    )


def block_price_chart(prices: pd.DataFrame, days: Sequence[Any], chosen: str) -> Figure:
    """A panel for each `block`, with a line over `date` for each further column."""
    looks = {"Real": Style(INK, "2px,2px"), "Simulated": Style(RED)}
    blocks, traces, headings = list(prices["block"].unique()), [], []
    axes: dict[str, Any] = {}
    for place, block in enumerate(blocks):
        rows, n = prices[prices["block"] == block], str(place + 1) * (place > 0)
        for name in prices.columns.drop(["date", "block"]):
            look = looks.get(name, Style(BLUE, "7px,3px", "square"))
            trace = line(rows["date"].tolist(), numbers(rows[name]), name, look)
            trace["line"]["width"] = 1.5
            trace["marker"]["size"] = [0] * (len(rows) - 1) + [7]  # today
            trace["marker"]["opacity"] = 1
            more = {"mode": "lines+markers", "customdata": [block] * len(rows), "cliponaxis": False}
            traces.append(
                trace | more | {"xaxis": f"x{n}", "yaxis": f"y{n}", "showlegend": not place}
            )
        domain = [place / len(blocks) + 0.025, (place + 1) / len(blocks)]
        ticks = 2 if len(blocks) > 1 else 8
        axes[f"xaxis{n}"] = day_axis(days, ticks, domain=domain, anchor=f"y{n}", showline=True)
        axes[f"yaxis{n}"] = axis("Price", "EUR/MW/h", anchor=f"x{n}", rangemode="tozero", nticks=5)
        if place:  # the first panel's title stands for all
            axes[f"yaxis{n}"]["title"]["font"] = {"color": "rgba(0,0,0,0)"}
        words, colour = (f"<b>{block}</b>", INK) if block == chosen else (block, MUTED)
        above = {"xref": f"x{n} domain", "y": 1, "yanchor": "bottom", "font": {"color": colour}}
        headings.append(note(words) | above)
    legend = {"orientation": "h", "x": 0, "y": 1, "yref": "container", "yanchor": "top"}
    axes |= {"hovermode": "x", "hoverdistance": -1}  # a click anywhere in a panel counts
    return figure(traces, **axes, annotations=headings, legend=legend, showlegend=True)
