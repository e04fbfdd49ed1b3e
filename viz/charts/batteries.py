"""What batteries earn, as more of them are built."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from ...batch.statistics.wording import IN_KEUR
from .marks import band, line, whiskers
from .theme import BLUE, MUTED, Scale, axis, figure, numbers, style

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


def battery_curve(fleets: pd.DataFrame) -> Figure:
    """Rows of `battery_years`: the earnings of a MW against the MW installed."""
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
