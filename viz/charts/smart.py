"""Charts of smart balancing. A `trace` has the columns of `trace.csv`."""

from typing import Any

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from .axes import Layout, axis, bare_axis, figure
from .marks import columns, line, lines, points
from .theme import BLUE, GREEN, INK, MUTED, RED, Style

_POWERS = {
    "base_ace_mw": ("ACE without response", Style(MUTED, "2px,2px")),
    "ace_mw": ("ACE", Style(BLUE)),
    "response_mw": ("Response", Style(GREEN, "7px,3px")),
}


def ace_chart(trace: pd.DataFrame, period_minutes: int) -> Figure:
    """The ACE with and without the response, and the response itself."""
    traces = columns(trace["minute"], trace, _POWERS)
    return _over_minutes(traces, trace, period_minutes, _ace_axis("Power"))


def imbalance_price_chart(trace: pd.DataFrame, period_minutes: int) -> Figure:
    """The running price, with a mark on each minute in which dual prices hold."""
    traces = [line(trace["minute"], trace["price_eur_mwh"], "Running price", Style(RED))]
    if len(dual := trace[trace["dual"] > 0]):
        name, look = "Dual prices: no deviation gains", Style(INK, symbol="x-thin-open")
        traces.append(points(dual["minute"], dual["price_eur_mwh"], name, look))
    yaxis = axis("Price", "EUR/MWh", rangemode="tozero")
    return _over_minutes(traces, trace, period_minutes, yaxis)


def ace_comparison_chart(traces: pd.DataFrame, by: str, period_minutes: int) -> Figure:
    """The ACE of several runs, which the column `by` tells apart."""
    drawn = lines(traces, by, "minute", "ace_mw")
    return _over_minutes(drawn, traces, period_minutes, _ace_axis("ACE"), height=280)


def ace_duration_chart(duration: pd.DataFrame) -> Figure:
    """From the table `duration`: the ACE that is passed in each share of the minutes."""
    traces = columns(100 * duration["minutes_share"], duration, _POWERS)
    return figure(traces, bare_axis("Minutes with a higher ACE", "%"), _ace_axis("ACE"))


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
