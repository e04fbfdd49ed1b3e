"""Charts of daily totals: their distributions and their tails."""

from __future__ import annotations

import pandas as pd
from plotly.graph_objects import Figure
from scipy.special import ndtri

from .marks import band, box, line, lines, whiskers
from .theme import (
    BLUE,
    INK,
    MUTED,
    PER_CENT,
    Scale,
    Style,
    axis,
    faded,
    figure,
    numbers,
    rule,
    styles,
)

MEASURES = {
    "cost_eur": ("Daily cost", "EUR"),
    "up_mwh": ("Daily upward energy", "MWh"),
    "down_mwh": ("Daily downward energy", "MWh"),
    "unserved_mwh": ("Daily unserved energy", "MWh"),
}


def _of(table: pd.DataFrame, measure: str) -> pd.DataFrame:
    return table[table["measure"] == measure] if "measure" in table else table


def daily_histogram(
    histograms: pd.DataFrame,
    distributions: pd.DataFrame,
    measure: str = "cost_eur",
    by: str = "scenario",
) -> Figure:
    """The densities of a daily total, under a box for each. `exceedance_chart` shows the tails."""
    histograms, distributions = _of(histograms, measure), _of(distributions, measure)
    label, unit = MEASURES[measure]
    scale = Scale.of(histograms["right"], unit)
    traces, looks = [], styles(histograms, by)
    for position, (name, look) in enumerate(looks.items()):
        rows = histograms[histograms[by] == name]
        middles = scale((rows["left"] + rows["right"]) / 2)
        density = rows.get("smooth_density", rows["density"])  # stored results may lack it
        outline = line(middles, numbers(density * scale.divisor), name, look)
        outline |= {"fill": "tozeroy", "fillcolor": faded(look.colour, 0.2 / len(looks))}
        quantiles = distributions[distributions[by] == name].iloc[0]
        traces += [outline, box(quantiles, -position, name, look, scale, lying=True, yaxis="y2")]
    split = 1 - min(0.3, 0.05 + 0.04 * len(looks))
    low, high = distributions["p1"].min(), distributions["p99"].max()
    span = (
        {"range": scale([low - (high - low) / 20, high + (high - low) / 20])} if high > low else {}
    )
    return figure(
        traces,
        xaxis=scale.axis(label, zeroline=False, **span),
        yaxis=axis("Density of days", f"per {scale.unit}", domain=[0, split - 0.02]),
        yaxis2={"domain": [split, 1], "visible": False},
        height=380,
    )


def exceedance_chart(exceedance: pd.DataFrame, threshold_eur: float) -> Figure:
    """The share of days that reach each cost, on a logarithmic axis."""
    rows, (label, unit) = _of(exceedance, "cost_eur"), MEASURES["cost_eur"]
    scale = Scale.of(rows["value"], unit)
    within = bool(rows["value"].min() <= threshold_eur <= rows["value"].max())
    return figure(
        lines(rows.assign(x=rows["value"] / scale.divisor), "scenario", "x", "chance", PER_CENT),
        xaxis=scale.axis(label, zeroline=False),
        yaxis=PER_CENT.axis("Days that reach it", type="log", dtick=1),
        shapes=[rule(threshold_eur / scale.divisor, text=" threshold")] * within,
        height=380,
    )


def percentile_chart(rows: pd.DataFrame, label: str, unit: str) -> Figure:
    """From `source, level, value` with its interval. Normal days would lie on a straight line."""
    scale, traces = Scale.of(rows["value"], unit), []
    for name, look in styles(rows, "source").items():
        own = rows[rows["source"] == name]
        more = {"error_y": whiskers(own, "value", scale, look.colour), "mode": "lines+markers"}
        more["meta"] = {"x": PER_CENT(own["level"])}
        traces.append(line(numbers(ndtri(own["level"])), scale(own["value"]), name, look, **more))
    levels = rows["level"].unique()
    ticks = {"tickvals": numbers(ndtri(levels)), "ticktext": [f"{100 * at:g}" for at in levels]}
    xaxis = axis("Percentile of days", "%", zeroline=False, **ticks)
    return figure(traces, xaxis=xaxis, yaxis=scale.axis(label))


def return_level_chart(return_levels: pd.DataFrame, tail_points: pd.DataFrame) -> Figure:
    """One scenario's fitted return levels with their interval, and its costliest simulated days."""
    scale = Scale.of(return_levels["cost_eur"], "EUR")
    years, seen = numbers(return_levels["years"]), numbers(tail_points["years"])
    low, high = (scale(return_levels[f"cost_eur_{end}"]) for end in ("low", "high"))
    fitted = [*zip(seen, scale(tail_points["fitted_eur"]), strict=True)]
    fitted = sorted([*fitted, *zip(years, scale(return_levels["cost_eur"]), strict=True)])
    days = line(seen, scale(tail_points["cost_eur"]), "Simulated days", Style(INK), mode="markers")
    days["marker"]["size"] = 5
    fit = line([x for x, _ in fitted], [y for _, y in fitted], "Fit", Style(BLUE))
    ticks = [0.01, 0.03, 0.1, 0.3, 1, 3, 10, 50]
    return figure(
        [band(years, low, high, "95% interval", BLUE), fit, days],
        xaxis=axis("Passed once in", "years", type="log", tickvals=ticks),
        yaxis=scale.axis("Daily cost"),
        height=380,
    )


def tail_fit_chart(tail_points: pd.DataFrame) -> Figure:
    """One scenario's costliest days against the fit's quantiles: a good fit lies on the line."""
    scale = Scale.of(tail_points["cost_eur"], "EUR")
    fitted = scale(tail_points["fitted_eur"])
    return figure(
        [
            line(fitted, fitted, "Perfect fit", Style(MUTED, "dot")),
            line(fitted, scale(tail_points["cost_eur"]), "Days", Style(BLUE), mode="markers"),
        ],
        xaxis=scale.axis("Fitted daily cost"),
        yaxis=scale.axis("Simulated daily cost"),
    )
