"""Charts of forecasts against what happened."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from ...batch.statistics.wording import number
from .marks import band, line, lines
from .theme import (
    BLUE,
    INK,
    PER_CENT,
    Scale,
    Style,
    axis,
    figure,
    numbers,
    rule,
    style,
    time_axis,
)


def fan_chart(scores: pd.DataFrame, label: str, unit: str) -> Figure:
    """One model's 50% and 90% bands over time, under the outcomes, or else with its median."""
    scale = Scale.of(scores.filter(["observed", "p5", "p95"]), unit)
    times = scores["time"].dt.strftime("%Y-%m-%d %H:%M").tolist()
    if "observed" in scores:
        outcomes = line(times, scale(scores["observed"]), "Outcome", Style(INK), mode="markers")
        outcomes["marker"]["size"] = 4
    else:
        outcomes = line(times, scale(scores["p50"]), "Median", Style(BLUE))
    edges, rows = times, scores
    if len(scores) == 1:  # a line needs two points, and a band a width
        outcomes["mode"], rows = "markers", scores.iloc[[0, 0]]
        edges = [str(pd.Timestamp(times[0]) + pd.Timedelta(hours=hours)) for hours in (-3, 3)]
    return figure(
        [
            band(edges, scale(rows["p5"]), scale(rows["p95"]), "90% band", BLUE, 0.15),
            band(edges, scale(rows["p25"]), scale(rows["p75"]), "50% band", BLUE, 0.35),
            outcomes,
        ],
        xaxis=time_axis(times),
        yaxis=scale.axis("Price" if "price" in label else label, **_without_spikes(scores, scale)),
        height=300,
    )


def _without_spikes(scores: pd.DataFrame, scale: Scale) -> dict[str, Any]:
    """An axis range, if a few values would flatten all the others. Zooming out shows them."""
    values = scores.filter(["observed", "p5", "p95"]).to_numpy()
    lowest, low, high, highest = np.quantile(values, [0, 0.02, 0.98, 1])
    if highest - lowest <= 4 * (high - low) or high == low:
        return {}
    margin = (high - low) / 4
    return {"range": scale([max(lowest, low - margin), min(highest, high + margin)])}


def merit_order_chart(curves: pd.DataFrame) -> Figure:
    """The simulated merit order over the real one. Wide ranges of prices get a compressed axis."""
    prices = curves[["p25", "p50", "p75"]].to_numpy()
    wide = np.abs(prices).max() > 20 * np.abs(prices).min(initial=np.inf, where=prices != 0) + 500

    def place(price: Any) -> Any:
        return numbers(np.arcsinh(np.asarray(price) / 20) if wide else price)

    traces = []
    for source, look in (("real", Style(INK)), ("simulated", style(1, BLUE))):
        rows, name = curves[curves["source"] == source], source.capitalize()
        mw, quartiles = numbers(rows["mw"]), (place(rows["p25"]), place(rows["p75"]))
        hover = {
            "customdata": numbers(rows["p50"]),
            "hovertemplate": "%{customdata:,.1f} at %{x} MW",
        }
        traces.append(band(mw, *quartiles, name, look.colour, showlegend=False))
        traces.append(line(mw, place(rows["p50"]), name, look, **hover))
    marks = [
        0,
        *(sign * k * 10**power for sign in (1, -1) for power in range(1, 7) for k in (1, 3)),
    ]
    marks = [mark for mark in marks if abs(mark) != 10]
    ticks = (
        {"tickvals": place(marks), "ticktext": [number(mark, 0) for mark in marks]} if wide else {}
    )
    return figure(
        traces,
        xaxis=axis("Depth", "MW", showgrid=False),
        yaxis=axis("Bid", "EUR/MWh, log-like" if wide else "EUR/MWh", **ticks),
        height=300,
    )


def rank_chart(ranks: pd.DataFrame) -> Figure:
    """Where the outcomes fell within each model's forecasts. A true model's line is flat."""
    rows = ranks.assign(middle=50 * (ranks["left"] + ranks["right"]))
    return figure(
        lines(rows, "model", "middle", "share", PER_CENT, mode="lines+markers"),
        xaxis=axis("Percentile of the forecast", range=[0, 100], dtick=10, showgrid=False),
        yaxis=axis("Outcomes", "%", rangemode="tozero"),
        shapes=[rule(100 * (ranks["right"] - ranks["left"]).iloc[0], "y")],
        height=300,
    )
