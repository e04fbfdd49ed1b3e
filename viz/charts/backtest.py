"""Charts of forecasts against what happened."""

from typing import Any

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from ...batch.statistics.wording import number
from .axes import PER_CENT, Scale, around, axis, clock, figure, rule, time_axis
from .marks import band, fan, line, lines, points
from .theme import BLUE, INK, Style, style


def fan_chart(scores: pd.DataFrame, label: str, unit: str) -> Figure:
    """One model's 50% and 90% bands over time, under the outcomes, or else with its median."""
    values, times = scores.filter(["observed", "p5", "p95"]).to_numpy(), clock(scores["time"])
    scale, edges, rows = Scale.of(values, unit), times, scores
    if "observed" in scores:
        outcomes = points(times, scale(scores["observed"]), "Outcome", Style(INK), size=4)
    else:
        outcomes = line(times, scale(scores["p50"]), "Median", Style(BLUE))
    if len(scores) == 1:  # a band needs a width
        edges, rows = around(times, 3), scores.iloc[[0, 0]]
    bands = fan(edges, rows, scale, BLUE, ("90% band", "50% band"))
    yaxis = scale.axis("Price" if "price" in label else label)
    lowest, low, high, highest = np.quantile(values, [0, 0.02, 0.98, 1])
    if highest - lowest > 4 * (high - low) > 0:  # spikes would flatten the rest; zoom shows them
        margin = (high - low) / 4
        yaxis["range"] = scale([max(lowest, low - margin), min(highest, high + margin)])
    return figure([*bands, outcomes], time_axis(times), yaxis, height=300)


def depth_chart(curves: pd.DataFrame) -> Figure:
    """The simulated merit order over the real one. Wide ranges of prices get a compressed axis."""
    prices = curves[["p25", "p50", "p75"]].to_numpy()
    wide = np.abs(prices).max() > 20 * np.abs(prices).min(initial=np.inf, where=prices != 0) + 500

    def place(price: Any) -> Any:
        return np.arcsinh(np.asarray(price) / 20) if wide else price

    traces = []
    for source, look in (("real", Style(INK)), ("simulated", style(1, BLUE))):
        rows, name = curves[curves["source"] == source], source.capitalize()
        quartiles = band(rows["mw"], place(rows["p25"]), place(rows["p75"]), name, look.colour)
        # The CSV file gets the prices themselves, and not their places on a compressed axis.
        true_ends = np.r_[rows["p25"], rows["p75"][::-1]]
        median = line(rows["mw"], place(rows["p50"]), name, look, meta={"y": rows["p50"]})
        median |= {"customdata": rows["p50"], "hovertemplate": "%{customdata:,.1f} at %{x} MW"}
        traces += [quartiles | {"showlegend": False, "meta": {"y": true_ends}}, median]
    yaxis = axis("Bid", "EUR/MWh, log-like" if wide else "EUR/MWh")
    if wide:
        sizes = [step * 10**power for power in range(1, 7) for step in (1, 3)][1:]
        marks = [0, *sizes, *(-size for size in sizes)]
        yaxis |= {"tickvals": place(marks), "ticktext": [number(mark, 0) for mark in marks]}
    return figure(traces, axis("Depth", "MW", showgrid=False), yaxis, height=300)


def rank_chart(ranks: pd.DataFrame) -> Figure:
    """Where the outcomes fell within each model's forecasts. A true model's line is flat."""
    rows = ranks.assign(middle=50 * (ranks["left"] + ranks["right"]))
    return figure(
        lines(rows, "model", "middle", "share", PER_CENT, mode="lines+markers"),
        axis("Percentile of the forecast", range=[0, 100], dtick=10, showgrid=False),
        axis("Outcomes", "%", rangemode="tozero"),
        shapes=[rule(100 * (ranks["right"] - ranks["left"]).iloc[0], "y")],
        height=300,
    )
