"""Charts of one auction, and of a single model's auctions so far."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from .marks import bar_marker, line
from .theme import (
    DIRECTION_WORDS,
    FAINT,
    INK,
    Scale,
    Style,
    axis,
    figure,
    note,
    numbers,
    plain,
    rule,
    styles,
)

_PALE = 0.28
_STRIP = 0.05
_MOST_EDGED = 40
"""Among more bids, full white edges would hide the narrow ones."""
_BEYOND = 2.5
"""The chart reaches this many times as far as the need: the rest of the offers never matter."""


class Terms(NamedTuple):
    """The words of a merit order, and the column of its prices."""

    price: str = "bid_eur_mwh"
    label: str = "Bid"
    unit: str = "EUR/MWh"
    need: str = "need"
    accepted: str = "accepted"
    beyond: float = _BEYOND
    cost: str = ""
    """The column of each bid's own cost, if that is to be drawn as a line."""


def ties(price: Any) -> Any:
    """For prices in merit order, a number that rises with each new price."""
    return np.cumsum(abs(np.diff(price, prepend=price[:1])) > 1e-6)


def merit_order_chart(
    bids: pd.DataFrame, need_mw: float, direction: str = "up", terms: Terms | None = None
) -> Figure:
    """One side's bids, given in merit order: each as wide as its offer, solid where accepted."""
    terms = terms or Terms()
    offer_mw, accepted_mw, price = (
        bids[column].to_numpy(float) for column in ("offer_mw", "accepted_mw", terms.price)
    )
    # A bid is an accepted piece and a refused one; either may be empty. Among equal prices, all
    # the accepted pieces stand first.
    width_mw = np.concatenate([accepted_mw, offer_mw - accepted_mw])
    bid = np.tile(np.arange(len(bids)), 2)
    order = np.argsort(ties(price)[bid], kind="stable")
    left_mw = np.empty_like(width_mw)
    left_mw[order] = np.cumsum(width_mw[order]) - width_mw[order]
    taken_mw = (left_mw + width_mw)[: len(bids)][accepted_mw > 0].max(initial=0)
    end_mw = min(max(terms.beyond * need_mw, 1.1 * taken_mw), max(offer_mw.sum(), 1.15 * need_mw))
    end_mw = end_mw or offer_mw.sum() or 1.0
    names, technologies = bids["plant"].to_numpy(), bids["technology"].to_numpy()
    shown = (width_mw > 1e-6) & (left_mw < end_mw)
    # A bid of about 0 would have no bar to see or click, so it gets a strip around the axis.
    strip = _STRIP * (np.ptp(np.append(price[bid[shown]], 0.0)).round(6) or 1.0)
    flat = abs(price) < strip / 4
    traces, edge_px = [], 1 if shown.sum() <= _MOST_EDGED else 0.25
    for name, look in styles(bids, "technology").items():
        pieces = np.flatnonzero(shown & (technologies[bid] == name))
        if not len(pieces):
            continue
        rows = bid[pieces]
        opacity = np.where(pieces < len(bids), 1.0, _PALE).tolist()
        edge = {"opacity": opacity, "line": {"color": "white", "width": edge_px}}
        traces.append(
            {
                "type": "bar",
                "x": numbers(left_mw[pieces] + width_mw[pieces] / 2),
                "width": numbers(width_mw[pieces]),
                "y": numbers(np.where(flat, strip, price)[rows]),
                "base": numbers(np.where(flat, -strip / 2, 0.0)[rows]),
                "name": plain(name),
                "marker": bar_marker(look) | edge,
                "customdata": names[rows].tolist(),
                "hovertext": [
                    f"{plain(names[i])} ({plain(name)})<br>{price[i]:,.1f} {terms.unit}<br>"
                    f"{accepted_mw[i]:,.0f} of {offer_mw[i]:,.0f} MW {terms.accepted}"
                    for i in rows
                ],
                "hoverinfo": "text",
            }
        )
    need = rule(need_mw, text=f" {terms.need} {need_mw:,.0f} MW")
    need["line"] |= {"color": INK, "width": 1.5}
    need["label"]["font"]["color"] = INK
    prices = np.where(flat, -strip / 2, price)[bid[shown]]
    if terms.cost and traces:
        within = order[shown[order]]
        cost, ends_mw = (
            bids[terms.cost].to_numpy(float)[bid[within]],
            np.c_[left_mw, left_mw + width_mw],
        )
        steps = line(numbers(ends_mw[within]), numbers(cost.repeat(2)), "Cost", Style(INK))
        steps["line"]["width"] = 1.2
        traces.append(steps | {"hoverinfo": "skip"})
        prices = np.concatenate([prices, cost])
    low, high = prices.min(initial=0), prices.max(initial=1)
    any_bid = bool(traces)
    offered = f"{DIRECTION_WORDS[direction]} offers"
    return figure(
        traces,
        barmode="overlay",
        xaxis=axis(offered, "MW", range=[0, end_mw], showgrid=False, showticklabels=any_bid),
        yaxis=axis(terms.label, terms.unit, range=[low, high + 0.16 * (high - low)])
        | {"showticklabels": any_bid, "showgrid": any_bid},
        shapes=[need] if need_mw > 0 else [],
        annotations=[] if any_bid else [note("No bids on this side")],
        showlegend=True,
        height=300,
    )


def rounds_chart(
    curves: pd.DataFrame,
    looks: dict[str, Style],
    label: str,
    unit: str,
    earlier: Mapping[str, pd.DataFrame] | None = None,
) -> Figure:
    """A line for each column named in `looks`, over the column `round`; and thin `earlier` ones."""
    every = pd.concat([curves, *(earlier or {}).values()])
    scale = Scale.of(every[list(looks)], unit)
    rounds = curves["round"].tolist()
    mode = "lines+markers" if len(rounds) <= 30 else "lines"
    traces = [
        line(rounds, scale(curves[name]), name, look, mode=mode, connectgaps=True)
        for name, look in looks.items()
    ]
    for (title, rows), colour in zip((earlier or {}).items(), cycle((INK, FAINT))):
        for place, (name, look) in enumerate(looks.items()):
            thin = line(rows["round"].tolist(), scale(rows[name]), title, look, connectgaps=True)
            thin["line"] |= {"color": colour, "width": 1}
            traces.append(thin | {"showlegend": not place})
    return figure(
        traces,
        xaxis=rounds_axis(max(every["round"], default=0)),
        yaxis=scale.axis(label, rangemode="tozero"),
        showlegend=len(looks) > 1,
        height=300,
    )


def rounds_axis(last: float, **more: Any) -> dict[str, Any]:
    span = {"range": [0, 1.02 * max(last, 10)], "showgrid": False, "zeroline": False}
    return axis("Auctions", "rounds", **span | more)
