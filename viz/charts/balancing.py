"""Charts of a balancing study: its daily totals and their tails, its hours, and its sellers."""

from typing import Any

import pandas as pd
from plotly.graph_objects import Figure
from scipy.special import ndtri

from .axes import PER_CENT, Scale, axis, bare_axis, colour_axis, figure, name_axis, packed, rule
from .marks import band, bar, bars, box, curve, fan, heat_map, line, lines, points, series
from .theme import BLUE, DIRECTION_COLOURS, DIRECTION_WORDS, INK, Style, faded

_DAILY = {
    "cost_eur": ("Daily cost", "EUR"),
    "up_mwh": ("Daily upward energy", "MWh"),
    "down_mwh": ("Daily downward energy", "MWh"),
}
HOURLY = {
    "paid_eur": ("payments", "EUR"),
    "energy_mwh": ("energy", "MWh"),
    "price_eur_mwh": ("price", "EUR/MWh"),
}
_SHARES = {
    "up_energy_share": "Upward energy",
    "up_money_share": "Upward payments",
    "down_energy_share": "Downward energy",
    "down_money_share": "Downward payments",
}
_YEARS = [0.01, 0.03, 0.1, 0.3, 1, 3, 10, 50]
_TIME_OF_DAY = bare_axis("Time of day", "h", dtick=3)


def _of(table: pd.DataFrame, measure: str) -> pd.DataFrame:
    return table[table["measure"] == measure] if "measure" in table else table


def daily_histogram(
    histograms: pd.DataFrame, distributions: pd.DataFrame, measure: str, by: str = "scenario"
) -> Figure:
    """The densities of a daily total, under a box for each. `exceedance_chart` shows the tails."""
    histograms, distributions = _of(histograms, measure), _of(distributions, measure)
    (label, unit), groups = _DAILY[measure], series(histograms, by)
    scale, traces = Scale.of(histograms["right"], unit), []
    for position, (name, look, rows) in enumerate(groups):
        middles = scale((rows["left"] + rows["right"]) / 2)
        density = rows.get("smooth_density", rows["density"])  # stored results may lack it
        outline = line(middles, density * scale.divisor, name, look, fill="tozeroy")
        outline["fillcolor"] = faded(look.colour, 0.2 / len(groups))
        quantiles = distributions[distributions[by] == name].iloc[0]
        traces += [outline, box(quantiles, -position, name, look, scale, True) | {"yaxis": "y2"}]
    split = 1 - min(0.3, 0.05 + 0.04 * len(groups))
    low, high = distributions["p1"].min(), distributions["p99"].max()
    xaxis = scale.axis(label, zeroline=False)
    if high > low:
        xaxis["range"] = scale([low - (high - low) / 20, high + (high - low) / 20])
    yaxis = axis("Density of days", f"per {scale.unit}", domain=[0, split - 0.02])
    return figure(traces, xaxis, yaxis, yaxis2={"domain": [split, 1], "visible": False}, height=380)


def exceedance_chart(exceedance: pd.DataFrame, threshold_eur: float) -> Figure:
    """The share of days that reach each cost, on a logarithmic axis."""
    rows = _of(exceedance, "cost_eur")
    scale = Scale.of(rows["value"], "EUR")
    within = bool(rows["value"].min() <= threshold_eur <= rows["value"].max())
    return figure(
        lines(rows.assign(x=rows["value"] / scale.divisor), "scenario", "x", "chance", PER_CENT),
        scale.axis("Daily cost", zeroline=False),
        PER_CENT.axis("Days that reach it", type="log", dtick=1),
        shapes=[rule(threshold_eur / scale.divisor, text=" threshold")] * within,
        height=380,
    )


def percentile_chart(rows: pd.DataFrame, label: str, unit: str) -> Figure:
    """From `source, level, value` with its interval. Normal days would lie on a straight line."""
    scale, levels = Scale.of(rows["value"], unit), rows["level"].unique()
    traces = [
        curve(ndtri(own["level"]), own, "value", scale, name, look)
        | {"meta": {"x": PER_CENT(own["level"])}}
        for name, look, own in series(rows, "source")
    ]
    xaxis = axis("Percentile of days", "%", zeroline=False, tickvals=ndtri(levels))
    xaxis["ticktext"] = [f"{100 * level:g}" for level in levels]
    return figure(traces, xaxis, scale.axis(label))


def return_level_chart(return_levels: pd.DataFrame, tail_points: pd.DataFrame) -> Figure:
    """One scenario's fitted return levels with their interval, and its costliest simulated days."""
    scale = Scale.of(return_levels["cost_eur"], "EUR")
    low, high = (scale(return_levels[f"cost_eur_{end}"]) for end in ("low", "high"))
    fitted = tail_points.assign(cost_eur=tail_points["fitted_eur"])
    fitted = pd.concat([fitted, return_levels]).sort_values(["years", "cost_eur"])
    days = tail_points["years"], scale(tail_points["cost_eur"])
    traces = [
        band(return_levels["years"], low, high, "95% interval", BLUE),
        line(fitted["years"], scale(fitted["cost_eur"]), "Fit", Style(BLUE)),
        points(*days, "Simulated days", Style(INK), size=5),
    ]
    xaxis = axis("Passed once in", "years", type="log", tickvals=_YEARS)
    return figure(traces, xaxis, scale.axis("Daily cost"), height=380)


def hourly_chart(
    hours: pd.DataFrame, measure: str, direction: str, label: str, means: pd.Series | None = None
) -> Figure:
    """One zone's spread in each hour of the day, about its median or these `means` by hour."""
    rows = hours[(hours["measure"] == measure) & (hours["direction"] == direction)]
    scale, colour = Scale.of(rows["p95"], HOURLY[measure][1]), DIRECTION_COLOURS[direction]
    name, centre = ("Median", rows["p50"]) if means is None else ("Mean", means[rows["hour"]])
    traces = fan(rows["hour"], rows, scale, colour, ("90% of days", "Half of days"))
    traces.append(line(rows["hour"], scale(centre), name, Style(colour), mode="lines+markers"))
    return figure(traces, _TIME_OF_DAY, scale.axis(label, rangemode="tozero"), height=300)


def price_boxes(prices: pd.DataFrame, direction: str = "up") -> Figure:
    """The spread of hourly prices: quartiles, and whiskers at the 1st and 99th percentiles."""
    rows = prices[prices["direction"] == direction]
    scale, groups = Scale.of(rows["p99"], "EUR/MWh"), series(rows, "scenario")
    traces = [
        box(own.iloc[0], at, name, look, scale) for at, (name, look, own) in enumerate(groups)
    ]
    yaxis = scale.axis(f"Hourly {direction}ward price", **_tail(rows["p1"], rows["p99"]))
    return figure(traces, name_axis([name for name, _, _ in groups], 14), yaxis)


def _tail(low: pd.Series, high: pd.Series) -> dict[str, Any]:
    """An axis of prices is logarithmic where they are positive and reach far."""
    wide = 0 < 4 * low.min() < high.max()
    ticks = [step * 10.0**power for power in range(-2, 7) for step in (1, 2, 5)]
    return {"type": "log", "tickvals": ticks} if wide else {}


def price_tail_chart(tails: pd.DataFrame, direction: str, threshold: float) -> Figure:
    """The share of hours that pass each price, from one side's rows of `price_tails`."""
    prices, beyond = tails["price_eur_mwh"], "higher" if direction == "up" else "lower"
    return figure(
        lines(tails, "scenario", "price_eur_mwh", "chance", PER_CENT),
        axis(f"Hourly {direction}ward price", "EUR/MWh", zeroline=False, **_tail(prices, prices)),
        PER_CENT.axis(f"Hours with a {beyond} price", type="log", dtick=1),
        shapes=[rule(threshold, text=" extreme")] * bool(prices.min() < threshold < prices.max()),
    )


def extreme_hours_chart(hours: pd.DataFrame) -> Figure:
    """One scenario's and side's rows of `extreme_prices`: the chance by zone and hour."""
    chances = hours.assign(chance=100 * hours["extreme_hours"] / hours["traded_hours"])
    grid = chances.pivot_table("chance", "zone", "hour").reindex(columns=range(24))
    cells = heat_map(grid.columns, list(range(len(grid))), packed(grid), "%{x}:00: ")
    colours, height = colour_axis("Chance (%)", cmin=0), min(130 + 26 * len(grid), 640)
    return figure(
        [cells], _TIME_OF_DAY, name_axis(grid.index, 14), coloraxis=colours, height=height
    )


def technology_share_chart(technologies: pd.DataFrame) -> Figure:
    """One scenario's market shares, of energy and of money, on each side."""
    traces, places = [], list(range(len(_SHARES)))
    inside = {"textposition": "inside", "insidetextanchor": "middle", "hoverinfo": "x+name"}
    for name, look, rows in series(technologies, "technology"):
        shares, edge = rows[list(_SHARES)].iloc[0], {"line": {"color": "white", "width": 1}}
        trace = bar(PER_CENT(shares), places, name, look, orientation="h", marker=edge)
        trace["text"] = [f"{share:.0%}" if abs(share) >= 0.04 else "" for share in shares]
        traces.append(trace | inside)
    yaxis = name_axis(_SHARES.values(), top_down=True)
    return figure(traces, PER_CENT.axis("Market share"), yaxis, barmode="relative", height=280)


def learning_chart(learning: pd.DataFrame, direction: str) -> Figure:
    """The mean price during training; the band spans the replications."""
    rows = learning[learning["direction"] == direction]
    traces = lines(rows, "scenario", "round", "price_eur_mwh", ends=("min", "max"))
    yaxis = axis(f"{DIRECTION_WORDS[direction]} price", "EUR/MWh")
    return figure(traces, axis("Training", "rounds", showgrid=False), yaxis)


def technology_bars(rows: pd.DataFrame, column: str, label: str, unit: str, **more: Any) -> Figure:
    """A bar for each technology, in its own look."""
    more |= {"barmode": "overlay", "showlegend": False}
    return bars(rows, "technology", column, label, unit, "technology", **more)
