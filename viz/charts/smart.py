"""Charts of smart balancing. A `trace` has the columns of `trace.csv`."""

from typing import Any

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from .axes import Layout, axis, bare_axis, figure, numbers
from .marks import line, lines, points
from .theme import BLUE, GREEN, INK, MUTED, RED, Style

_WITHOUT = ("Without response", Style(MUTED, "2px,2px"))
_WITH = ("With response", Style(BLUE))


def ace_chart(trace: pd.DataFrame, period_minutes: int) -> Figure:
    """The ACE with and without the response, and the response itself."""
    minute = trace["minute"].tolist()
    traces = [
        line(minute, numbers(trace["base_ace_mw"]), "ACE without response", _WITHOUT[1]),
        line(minute, numbers(trace["ace_mw"]), "ACE", _WITH[1]),
        line(minute, numbers(trace["response_mw"]), "Response", Style(GREEN, "7px,3px")),
    ]
    return _over_minutes(traces, trace, period_minutes, _ace_axis("Power"))


def imbalance_price_chart(trace: pd.DataFrame, period_minutes: int) -> Figure:
    """The running price, with a mark on each minute in which dual prices hold."""
    price = numbers(trace["price_eur_mwh"])
    traces = [line(trace["minute"].tolist(), price, "Running price", Style(RED))]
    if len(dual := trace[trace["dual"] > 0]):
        look = Style(INK, symbol="x-thin-open")
        marks = (dual["minute"].tolist(), numbers(dual["price_eur_mwh"]))
        traces.append(points(*marks, "Dual prices: no deviation gains", look))
    yaxis = axis("Imbalance price", "EUR/MWh", rangemode="tozero")
    return _over_minutes(traces, trace, period_minutes, yaxis)


def ace_comparison_chart(traces: pd.DataFrame, by: str, period_minutes: int) -> Figure:
    """The ACE of several runs, which the column `by` tells apart."""
    drawn = lines(traces, by, "minute", "ace_mw")
    return _over_minutes(drawn, traces, period_minutes, _ace_axis("ACE"), height=280)


def ace_duration_chart(duration: pd.DataFrame) -> Figure:
    """From the table `duration`: the ACE that is passed in each share of the minutes."""
    share = numbers(100 * duration["minutes_share"])
    traces = [
        line(share, numbers(duration["base_ace_mw"]), *_WITHOUT),
        line(share, numbers(duration["ace_mw"]), *_WITH),
    ]
    xaxis = bare_axis("Minutes with a higher ACE", "%")
    return figure(traces, xaxis, _ace_axis("ACE"), showlegend=True)


def _ace_axis(label: str) -> Layout:
    return axis(label, "MW", rangemode="tozero", zerolinecolor=INK)


def _over_minutes(
    traces: list[Any], trace: pd.DataFrame, period_minutes: int, yaxis: Layout, **more: Any
) -> Figure:
    """Grid lines fall where periods start."""
    periods = trace["minute"].nunique() / period_minutes
    tick = period_minutes * max(int(np.ceil(periods / 10)), 1)
    xaxis = axis("Minute", tick0=0, dtick=tick, zeroline=False, hoverformat=",d")
    return figure(traces, xaxis, yaxis, showlegend=True, hovermode="x", **more)
