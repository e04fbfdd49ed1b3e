"""Charts of what one seller has learned."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from .auction import rounds_axis
from .marks import line
from .theme import (
    DIRECTION_COLOURS,
    DIRECTION_WORDS,
    GREEN,
    HEAT,
    INK,
    PER_CENT,
    Scale,
    Style,
    axis,
    colour_axis,
    day_axis,
    faded,
    figure,
    note,
    numbers,
    packed,
    plain,
)

_DASHES = ({"up": "solid", "down": "7px,3px"}, {"up": "2px,2px", "down": "7px,2px,2px,2px"})
_FRAME: dict[str, Any] = {"showline": True, "mirror": True}
_MARGIN = {"l": 10, "r": 16, "t": 22, "b": 10}
"""With room for the headings."""
_SECOND = {"up": INK, "down": GREEN}
_RECORD = {
    "bid_eur_mwh": ("Bid", "EUR/MWh"),
    "accepted_share": ("Accepted", "share"),
    "profit_eur": ("Profit", "EUR/round"),
}


def _panels(count: int, gap: float) -> list[tuple[str, list[float]]]:
    """The suffix of each panel's axes, and its part of the width."""
    width = (1 - gap * (count - 1)) / count
    return [
        ("" if i == 0 else str(i + 1), [i * (width + gap), min(i * (width + gap) + width, 1.0)])
        for i in range(count)
    ]


def _heading(direction: str, n: str) -> dict[str, Any]:
    place = {"xref": f"x{n} domain", "yref": f"y{n} domain", "x": 0, "y": 1, "yanchor": "bottom"}
    font = {"color": DIRECTION_COLOURS[direction], "size": 12}
    return note(f"<b>{DIRECTION_WORDS[direction]}</b>") | place | {"font": font}


def _markup_axis(markups: pd.Index | pd.Series) -> tuple[Any, dict[str, Any]]:
    """Each markup's height, and the ticks. Premiums span orders of size, on both sides of 1."""
    values = np.asarray(markups, dtype=float)
    if not len(values) or np.ptp(values) <= 10:
        return numbers(values), {}
    ticks = np.array([-1000, -100, -10, 0, 0.9, 1, 1.1, 2, 10, 100, 1000])
    marks = {
        "tickvals": np.arcsinh(30 * (ticks - 1)).tolist(),
        "ticktext": [f"{t:g}" for t in ticks],
    }
    return numbers(np.arcsinh(30 * (values - 1))), marks


def propensity_chart(history: pd.DataFrame, highest: float = 0.0) -> Figure:
    """A heat map for each side, from the columns `round, direction, markup, probability`.

    Its colours reach at least to the probability `highest`, so that charts can share a scale.
    """
    traces, layout, headings = [], {}, []
    for direction, (n, domain) in zip(DIRECTION_WORDS, _panels(2, 0.17), strict=True):
        rows = history[history["direction"] == direction]
        grid = rows.pivot_table("probability", "markup", "round", "sum")
        if grid.empty:
            continue
        heights, marks = _markup_axis(grid.index)
        rounds = grid.columns.to_numpy(float)
        # Each column reaches back to the record before it.
        edges = [-0.02 * rounds[-1] if rounds[-1] else -1.0, *rounds.tolist()]
        traces.append(
            {
                "type": "heatmap",
                "x": edges,
                "y": heights,
                "z": packed(100 * grid.to_numpy()),
                "meta": {"y": numbers(grid.index)},
                "xaxis": f"x{n}",
                "yaxis": f"y{n}",
                "coloraxis": "coloraxis",
                "hovertemplate": "markup %{y:.2f}: " * (not marks) + "%{z:.1f}%<extra></extra>",
            }
        )
        span = {"range": [edges[0], edges[-1]], "domain": domain, "anchor": f"y{n}"}
        ticks = {"tickvals": [0]} if rounds[-1] == 0 else {"nticks": 4}
        layout[f"xaxis{n}"] = rounds_axis(0, **span, **ticks, **_FRAME)
        layout[f"yaxis{n}"] = axis(
            "Markup", "× cost", anchor=f"x{n}", zeroline=False, **_FRAME, **marks
        )
        headings.append(_heading(direction, n))
    heat = _heat(max(history["probability"].max(), highest))
    return figure(traces, **layout, **heat, annotations=headings)


def factor_chart(history: pd.DataFrame, days: Sequence[Any] = (), rungs: Any = ()) -> Figure:
    """One reserve seller's chances by day, from `date, direction, factor, probability`.

    Its axes span the `days` and the `rungs` of factors, by default those of the history.
    """
    traces, layout, headings = [], {}, []
    sides = [side for side in (*DIRECTION_WORDS, "both") if side in set(history["direction"])]
    factors, dates = sorted({*history["factor"], *np.round(rungs, 4)}), sorted({*history["date"]})
    # Factors with no chance are not stored, and their neighbours' cells would stretch over them.
    step = min(np.diff(factors), default=1.0)
    ladder = np.arange(factors[0], factors[-1], step).tolist()
    factors = sorted(factors + [f for f in ladder if abs(np.array(factors) - f).min() > step / 2])
    for direction, (n, domain) in zip(sides, _panels(len(sides), 0.14), strict=True):
        rows = history[history["direction"] == direction]
        grid = rows.pivot_table("probability", "factor", "date", "sum", fill_value=0.0)
        grid = grid.reindex(index=factors, fill_value=0.0).reindex(columns=dates)
        cells = {"x": dates, "y": numbers(grid.index), "z": packed(100 * grid.to_numpy())}
        if len(dates) == 1 and isinstance(dates[0], str):  # or it would be a millisecond wide
            cells["x"] = [str(pd.Timestamp(dates[0]) + pd.Timedelta(hours=h)) for h in (-12, 12)]
        hover = "%{x}, factor %{y:.2f}: %{z:.1f}%<extra></extra>"
        place = {"xaxis": f"x{n}", "yaxis": f"y{n}", "coloraxis": "coloraxis"}
        traces.append({"type": "heatmap", "hovertemplate": hover} | cells | place)
        layout[f"xaxis{n}"] = day_axis(days or dates, 3, domain=domain, anchor=f"y{n}", **_FRAME)
        layout[f"yaxis{n}"] = axis("Bid", "× reference", anchor=f"x{n}", **_FRAME)
        headings += [_heading(direction, n)] if direction != "both" else []
    return figure(traces, **layout, **_heat(history["probability"].max()), annotations=headings)


def stacked(charts: Mapping[str, Figure]) -> Figure:
    """Heat maps of two panels or one, each in a row under its name."""
    traces, headings, highest, height = [], [], 0.0, 100 + 190 * len(charts)
    layout: dict[str, Any] = {}
    gap = 85 / height
    rows = _panels(len(charts), gap)[::-1]
    for row, ((name, chart), (_, domain)) in enumerate(zip(charts.items(), rows, strict=True)):
        own = chart.to_plotly_json()
        highest = max(highest, own["layout"]["coloraxis"]["cmax"] / 100)
        words = {note["xref"]: note["text"] for note in own["layout"].get("annotations", ())}
        for trace in own["data"]:
            old = trace["xaxis"][1:]
            n = str(2 * row + int(old or 1)) if row else old
            traces.append(trace | {"xaxis": f"x{n}", "yaxis": f"y{n}"})
            layout[f"xaxis{n}"] = own["layout"][f"xaxis{old}"] | {"anchor": f"y{n}"}
            layout[f"yaxis{n}"] = own["layout"][f"yaxis{old}"] | {
                "anchor": f"x{n}",
                "domain": domain,
            }
            text = f"{words.get(f'x{old} domain', '')} {plain(name)}".strip()
            headings.append(_heading("up", n) | {"text": text, "font": {"color": INK}})
    return figure(traces, **layout, **_heat(highest), annotations=headings, height=height)


def strategy_chart(strategies: pd.DataFrame) -> Figure:
    """One seller's rows of the table `strategies`: a square for each interval and markup."""
    traces, layout, headings = [], {}, []
    span = [strategies["interval"].min() - 1.0, strategies["interval"].max() + 1.0]
    for direction, (n, domain) in zip(DIRECTION_WORDS, _panels(2, 0.12), strict=True):
        rows = strategies[strategies["direction"] == direction].sort_values("probability")
        heights, marks = _markup_axis(rows["markup"])
        marker = {"symbol": "square", "size": 7, "coloraxis": "coloraxis"}
        traces.append(
            {
                "type": "scatter",
                "mode": "markers",
                "x": rows["interval"].tolist(),
                "y": heights,
                "text": numbers(rows["markup"]),
                "meta": {"y": numbers(rows["markup"])},
                "marker": marker | {"color": PER_CENT(rows["probability"])},
                "xaxis": f"x{n}",
                "yaxis": f"y{n}",
                "hovertemplate": "interval %{x}, markup %{text:.2f}: %{marker.color:.1f}%"
                "<extra></extra>",
            }
        )
        frame: dict[str, Any] = _FRAME | {"showgrid": False, "zeroline": False}
        layout[f"xaxis{n}"] = axis("Interval", domain=domain, anchor=f"y{n}", range=span, **frame)
        layout[f"yaxis{n}"] = axis("Markup", "× cost", anchor=f"x{n}", **frame, **marks)
        headings.append(_heading(direction, n))
    heat = _heat(strategies["probability"].max())
    return figure(traces, **layout, **heat, annotations=headings, showlegend=False, height=440)


def _heat(highest: float) -> dict[str, Any]:
    """The layout's colours, their bar, and room for the headings."""
    colours = colour_axis("Probability (%)", HEAT, cmin=0, cmax=max(100 * highest, 10.0))
    return {"coloraxis": colours, "margin": _MARGIN}


def reply_chart(replies: pd.DataFrame) -> Figure:
    """One seller's rows of `best_replies`: bars for what it plays, a line for what would pay."""
    scale = Scale.of(replies["profit_eur"], "EUR/round")
    chance = [0, 115 * max(replies["probability"].max(), 0.05)]
    traces: list[dict[str, Any]] = []
    layout, headings = {}, []
    for side, (direction, (n, domain)) in enumerate(
        zip(DIRECTION_WORDS, _panels(2, 0.16), strict=True)
    ):
        rows, over, first = replies[replies["direction"] == direction], f"y{side + 3}", side == 0
        (markups, marks), profit = _markup_axis(rows["markup"]), scale(rows["profit_eur"])
        true: dict[str, Any] = {"meta": {"x": numbers(rows["markup"])}}
        if marks:  # side by side, the ticks need more room than on top of each other
            marks = {key: ticks[1:4:2] + ticks[5::2] for key, ticks in marks.items()}
            true["width"] = 0.9 * np.ptp(markups) / len(markups)
        played = {"type": "bar", "x": markups, "y": PER_CENT(rows["probability"])}
        played |= {"marker": {"color": faded(DIRECTION_COLOURS[direction], 0.6)}, "name": "Played"}
        on_top = {"xaxis": f"x{n}", "yaxis": over}
        traces += [
            played | true | {"xaxis": f"x{n}", "yaxis": f"y{n}"},
            line(markups, profit, "Would earn", Style(INK), **on_top, meta=true["meta"]),
        ]
        if max(profit) > 0:
            best = int(np.argmax(profit))
            star = line([markups[best]], [profit[best]], "Best reply", Style(INK, symbol="star"))
            star["marker"]["size"] = 13
            star["meta"] = {"x": true["meta"]["x"][best : best + 1]}
            traces.append(star | on_top | {"mode": "markers", "cliponaxis": False})
        bare: dict[str, Any] = {"showgrid": False, "zeroline": False}
        layout[f"xaxis{n}"] = axis(
            "Markup", "× cost", domain=domain, anchor=f"y{n}", **bare | marks
        )
        layout[f"yaxis{n}"] = PER_CENT.axis("Played", anchor=f"x{n}", range=chance, visible=first)
        layout[f"yaxis{n}"]["showgrid"] = False
        right: dict[str, Any] = {"anchor": f"x{n}", "overlaying": f"y{n}", "side": "right"}
        right |= {"range": [0, 1.15 * (max(profit) or 1.0)], "tickmode": "auto", "nticks": 5}
        layout[f"yaxis{side + 3}"] = scale.axis("Profit", showgrid=False, **right)
        headings.append(_heading(direction, n))
    for trace in traces:  # on a bent axis, a place is no markup
        trace |= {"customdata": trace["meta"]["x"], "hovertemplate": "%{customdata:.2f}: %{y}"}
    return figure(traces, **layout, annotations=headings, showlegend=False, margin=_MARGIN)


def record_chart(record: pd.DataFrame) -> Figure:
    """The bids, acceptance and profit of one or two sellers, over the rounds."""
    plants = list(record["plant"].unique())
    mode = "lines+markers" if record["round"].nunique() <= 20 else "lines"
    traces, layout = [], {}
    for (column, (label, unit)), (n, domain) in zip(_RECORD.items(), _panels(3, 0.08), strict=True):
        scale = Scale.of(record[column], unit)
        for (plant, direction), rows in record.groupby(["plant", "direction"], sort=False):
            second = plants.index(plant) > 0
            colour = (_SECOND if second else DIRECTION_COLOURS)[direction]
            symbol = f"triangle-{direction}{'-open' * second}"
            look = Style(colour, _DASHES[second][direction], symbol)
            trace = line(rows["round"].tolist(), scale(rows[column]), f"{plant}, {direction}", look)
            trace["line"]["width"] = 1.3 if second else 2
            on = {"xaxis": f"x{n}", "yaxis": f"y{n}", "showlegend": not n, "connectgaps": True}
            traces.append(trace | on | {"mode": mode})
        last = max(record["round"], default=0)
        layout[f"xaxis{n}"] = rounds_axis(last, domain=domain, anchor=f"y{n}")
        layout[f"yaxis{n}"] = scale.axis(label, anchor=f"x{n}", rangemode="tozero")
    return figure(traces, **layout, showlegend=True, height=260)
