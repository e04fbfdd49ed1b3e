"""Charts of what a seller has learned."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from .auction import rounds_axis
from .axes import (
    PER_CENT,
    Layout,
    Panel,
    Scale,
    around,
    bare_axis,
    colour_axis,
    day_axis,
    packed,
    panelled,
)
from .marks import bar, heat_map, line, points
from .theme import (
    DIRECTION_COLOURS,
    DIRECTION_STYLES,
    DIRECTION_WORDS,
    GREEN,
    INK,
    Style,
    faded,
    plain,
)

_FRAME: Layout = {"showline": True, "mirror": True}
_HEADINGS = {
    side: f'<b style="color:{DIRECTION_COLOURS[side]}">{word}</b>'
    for side, word in DIRECTION_WORDS.items()
}
_RECORD = {
    "bid_eur_mwh": ("Bid", "EUR/MWh"),
    "accepted_share": ("Accepted", "share"),
    "profit_eur": ("Profit", "EUR/round"),
}
_RIVAL = {"up": Style(INK, "2px,2px", "x"), "down": Style(GREEN, "7px,2px,2px,2px", "cross")}


def propensity_chart(history: pd.DataFrame, highest: float = 0.0) -> Figure:
    """Heat maps from the columns `plant, direction, round, markup, probability`.

    Its colours reach at least to the probability `highest`, so that charts can share a scale.
    """

    def draw(rows: pd.DataFrame) -> Panel:
        chances = 100 * rows.pivot_table("probability", "markup", "round", "sum")
        (heights, marks), last = _markup_axis(chances.index), chances.columns[-1]
        # Each column reaches back to the record before it.
        edges = np.r_[-0.02 * last or -1.0, chances.columns]
        cells = heat_map(edges, heights, packed(chances), "" if marks else "markup %{y:.2f}: ")
        ticks = {"nticks": 4} if last else {"tickvals": [0]}
        xaxis = rounds_axis(0) | {"range": edges[[0, -1]]} | ticks
        return Panel([cells | {"meta": {"y": chances.index}}], xaxis, _markups(marks))

    return _by_plant_and_side(history.dropna(subset="markup"), draw, highest)


def factor_chart(
    history: pd.DataFrame, days: Sequence[Any] = (), rungs: Any = (), highest: float = 0.0
) -> Figure:
    """Reserve sellers' chances by day, from `plant, direction, date, factor, probability`.

    Its axes span the `days` and the `rungs` of factors, by default those of the history.
    """
    factors, dates = sorted({*history["factor"], *np.round(rungs, 4)}), sorted({*history["date"]})
    # Factors with no chance are not stored, and their neighbours' cells would stretch over them.
    step = min(np.diff(factors), default=1.0)
    ladder = np.arange(factors[0], factors[-1], step).tolist()
    factors = sorted(factors + [f for f in ladder if abs(np.array(factors) - f).min() > step / 2])
    # A single date would be a millisecond wide.
    x = around(dates) if len(dates) == 1 and isinstance(dates[0], str) else dates

    def draw(rows: pd.DataFrame) -> Panel:
        chances = 100 * rows.pivot_table("probability", "factor", "date", "sum", fill_value=0.0)
        chances = chances.reindex(index=factors, fill_value=0.0).reindex(columns=dates)
        cells = heat_map(x, chances.index, packed(chances), "%{x}, factor %{y:.2f}: ")
        return Panel([cells], day_axis(days or dates, 3), bare_axis("Bid", "× reference"))

    return _by_plant_and_side(history, draw, highest)


def strategy_chart(strategies: pd.DataFrame) -> Figure:
    """One seller's rows of the table `strategies`: a square for each interval and markup."""
    span = [strategies["interval"].min() - 1.0, strategies["interval"].max() + 1.0]
    hint = "interval %{x}, markup %{text:.2f}: %{marker.color:.1f}%<extra></extra>"

    def draw(rows: pd.DataFrame) -> Panel:
        heights, marks = _markup_axis(rows["markup"])
        heat = {"color": PER_CENT(rows["probability"]), "coloraxis": "coloraxis"}
        squares = points(rows["interval"], heights, "", Style(INK, symbol="square"), **heat)
        squares |= {"text": rows["markup"], "meta": {"y": rows["markup"]}, "hovertemplate": hint}
        return Panel([squares], bare_axis("Interval", range=span), _markups(marks))

    return _by_plant_and_side(strategies.sort_values("probability"), draw)


def _by_plant_and_side(
    history: pd.DataFrame, draw: Callable[[pd.DataFrame], Panel], highest: float = 0.0
) -> Figure:
    """A row for each plant, with a panel for each of its sides, all on one scale of colours."""
    panels, count = [], max(history["plant"].nunique(), 1)
    for plant, own in history.groupby("plant", sort=False, observed=True):
        for side in (*DIRECTION_WORDS, "both"):
            if len(rows := own[own["direction"] == side]):
                traces, xaxis, yaxis, _ = draw(rows)
                heading = _HEADINGS.get(side, "") + f" {plain(plant)}" * (count > 1)
                panels.append(Panel(traces, xaxis | _FRAME, yaxis | _FRAME, heading))
    highest, height = max(0.1, highest, history["probability"].max()), 150 + 190 * count
    colours = colour_axis("Probability (%)", cmin=0, cmax=100 * highest)
    return panelled(panels, 0.29, count, coloraxis=colours, showlegend=False, height=height)


def _markup_axis(markups: Any) -> tuple[Any, Layout]:
    """Each markup's place, and the ticks. Premiums span orders of size, on both sides of 1."""
    values = np.asarray(markups, dtype=float)
    if not len(values) or np.ptp(values) <= 10:
        return values, {}
    ticks = np.array([-1000, -100, -10, 0, 0.9, 1, 1.1, 2, 10, 100, 1000])
    places, marks = (np.arcsinh(30 * (each - 1)) for each in (values, ticks))
    return places, {"tickvals": marks.tolist(), "ticktext": [f"{tick:g}" for tick in ticks]}


def _markups(marks: Layout) -> Layout:
    return bare_axis("Markup", "× cost", **marks)


def reply_chart(replies: pd.DataFrame) -> Figure:
    """One seller's rows of `best_replies`: bars for what it plays, a line for what would pay."""
    scale, panels, right_axes = Scale.of(replies["profit_eur"], "EUR/round"), [], Layout()
    chances = [0, 115 * max(replies["probability"].max(), 0.05)]
    for side, left, right in (("up", "", "3"), ("down", "2", "4")):
        rows = replies[replies["direction"] == side]
        (places, marks), profit = _markup_axis(rows["markup"]), scale(rows["profit_eur"])
        # On a bent axis a place is no markup, so the mouse and the CSV file get the true ones.
        told: Layout = {"meta": {"x": rows["markup"]}, "customdata": rows["markup"]}
        told["hovertemplate"] = "%{customdata:.2f}: %{y}"
        look = Style(faded(DIRECTION_COLOURS[side], 0.6))
        played = bar(places, PER_CENT(rows["probability"]), "Played", look, **told)
        if marks:  # side by side, the ticks need more room than on top of each other
            marks = {key: ticks[1:4:2] + ticks[5::2] for key, ticks in marks.items()}
            played["width"] = 0.9 * np.ptp(places) / len(places)
        best = (np.arange(len(profit)) == profit.argmax()) & (profit > 0)
        star = {"symbol": "star", "size": 13 * best, "opacity": 1}
        earned = line(places, profit, "Would earn", Style(INK), marker=star, **told)
        earned |= {"mode": "lines+markers", "yaxis": f"y{right}", "cliponaxis": False}
        yaxis = PER_CENT.axis("Played", range=chances, visible=side == "up", showgrid=False)
        panels.append(Panel([played, earned], _markups(marks), yaxis, _HEADINGS[side]))
        over = {"anchor": f"x{left}", "overlaying": f"y{left}", "side": "right", "showgrid": False}
        over |= {"range": [0, 1.15 * (profit.max() or 1.0)], "tickmode": "auto", "nticks": 5}
        right_axes[f"yaxis{right}"] = scale.axis("Profit", **over)
    return panelled(panels, 0.28, showlegend=False, **right_axes)


def record_chart(record: pd.DataFrame) -> Figure:
    """The bids, acceptance and profit of one or two sellers, over the rounds."""
    mode = "lines+markers" if record["round"].nunique() <= 20 else "lines"
    panels: list[Panel] = []
    for column, (label, unit) in _RECORD.items():
        scale, traces = Scale.of(record[column], unit), []
        for (plant, side), rows in record.groupby(["plant", "direction"], sort=False):
            look = (DIRECTION_STYLES if plant == record["plant"].iloc[0] else _RIVAL)[side]
            trace = line(rows["round"], scale(rows[column]), f"{plant}, {side}", look, mode=mode)
            traces.append(trace | {"showlegend": not panels, "connectgaps": True})
        xaxis = rounds_axis(record["round"].max())
        panels.append(Panel(traces, xaxis, scale.axis(label, rangemode="tozero")))
    return panelled(panels, 0.22, showlegend=True, height=260)
