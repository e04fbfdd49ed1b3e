"""Charts of hourly volumes and prices."""

from __future__ import annotations

from typing import Any

import pandas as pd
from plotly.graph_objects import Figure

from ...batch.statistics.frames import ALL_ZONES
from .marks import band, box, line, lines
from .theme import (
    DIRECTION_COLOURS,
    DIRECTION_WORDS,
    HEAT,
    PER_CENT,
    Scale,
    Style,
    axis,
    colour_axis,
    figure,
    name_axis,
    rule,
    styles,
)

MEASURES = {
    "energy_mwh": ("energy", "MWh"),
    "paid_eur": ("payments", "EUR"),
    "price_eur_mwh": ("price", "EUR/MWh"),
}


def hourly_chart(
    hours: pd.DataFrame,
    measure: str = "energy_mwh",
    direction: str = "up",
    zone: str = ALL_ZONES,
    means: pd.Series | None = None,
) -> Figure:
    """One scenario's spread in each hour of the day, about its median or these `means` by hour."""
    rows = hours[
        (hours["measure"] == measure) & (hours["direction"] == direction) & (hours["zone"] == zone)
    ]
    label, unit = MEASURES[measure]
    scale, colour = Scale.of(rows["p95"], unit), DIRECTION_COLOURS[direction]
    hour = rows["hour"].tolist()
    name, centre = ("Median", rows["p50"]) if means is None else ("Mean", means[hour])
    return figure(
        [
            band(hour, scale(rows["p5"]), scale(rows["p95"]), "90% of days", colour, 0.12),
            band(hour, scale(rows["p25"]), scale(rows["p75"]), "Half of days", colour, 0.28),
            line(hour, scale(centre), name, Style(colour), mode="lines+markers"),
        ],
        xaxis=axis("Time of day", "h", dtick=3, showgrid=False, zeroline=False),
        yaxis=scale.axis(f"{DIRECTION_WORDS[direction]} {label}", rangemode="tozero"),
        height=300,
    )


def price_boxes(prices: pd.DataFrame, direction: str = "up", by: str = "scenario") -> Figure:
    """The spread of hourly prices: quartiles, and whiskers at the 1st and 99th percentiles."""
    rows = prices[prices["direction"] == direction]
    scale, looks = Scale.of(rows["p99"], "EUR/MWh"), styles(rows, by)
    traces = [
        box(rows[rows[by] == name].iloc[0], position, name, look, scale)
        for position, (name, look) in enumerate(looks.items())
    ]
    return figure(
        traces,
        xaxis=name_axis(list(looks), 14),
        yaxis=scale.axis(
            f"Hourly {DIRECTION_WORDS[direction].lower()} price", **_tail(rows["p1"], rows["p99"])
        ),
    )


def _tail(low: pd.Series, high: pd.Series) -> dict[str, Any]:
    """An axis of prices is logarithmic where they are positive and reach far."""
    wide = 0 < 4 * low.min() < high.max()
    ticks = [step * 10.0**power for power in range(-2, 7) for step in (1, 2, 5)]
    return {"type": "log", "tickvals": ticks} if wide else {}


def price_tail_chart(tails: pd.DataFrame, direction: str, threshold: float) -> Figure:
    """The share of hours that pass each price, from one side's rows of `price_tails`."""
    prices, word = tails["price_eur_mwh"], DIRECTION_WORDS[direction].lower()
    traces = lines(tails, "scenario", "price_eur_mwh", "chance", PER_CENT)
    beyond = f"Hours with a {'higher' if direction == 'up' else 'lower'} price"
    return figure(
        traces,
        xaxis=axis(f"Hourly {word} price", "EUR/MWh", zeroline=False, **_tail(prices, prices)),
        yaxis=PER_CENT.axis(beyond, type="log", dtick=1),
        shapes=[rule(threshold, text=" extreme")] * bool(prices.min() < threshold < prices.max()),
    )


def extreme_hours_chart(hours: pd.DataFrame) -> Figure:
    """One scenario's and side's rows of `extreme_prices`: the chance by zone and hour."""
    chances = hours.assign(chance=hours["extreme_hours"] / hours["traded_hours"])
    grid = chances.pivot_table("chance", "zone", "hour").reindex(columns=range(24))
    cells = {
        "x": list(grid),
        "y": list(range(len(grid))),
        "z": [PER_CENT(row) for row in grid.to_numpy()],
    }
    hover = {"hovertemplate": "%{x}:00: %{z:.2f}%<extra></extra>", "coloraxis": "coloraxis"}
    return figure(
        [{"type": "heatmap", **cells, **hover}],
        xaxis=axis("Time of day", "h", dtick=3, showgrid=False, zeroline=False),
        yaxis=name_axis(list(grid.index), 14),
        coloraxis=colour_axis("Chance (%)", HEAT, cmin=0),
        height=min(130 + 26 * len(grid), 640),
    )
