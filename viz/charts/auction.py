"""Charts of one auction, and of a single model's auctions so far."""

from collections.abc import Mapping
from itertools import cycle
from typing import NamedTuple

import numpy as np
import pandas as pd
from plotly.graph_objects import Figure

from .axes import Layout, Scale, axis, bare_axis, figure, note, rule
from .marks import Looks, bar, columns, hints, line
from .theme import DIRECTION_STYLES, DIRECTION_WORDS, FAINT, INK, Style, plain, styles

_PALE = 0.28
_STRIP = 0.05
_MOST_EDGED = 40
"""Among more bids, full white edges would hide the narrow ones."""


class Terms(NamedTuple):
    """The words of a merit order, and the column of its prices."""

    price: str = "bid_eur_mwh"
    label: str = "Bid"
    unit: str = "EUR/MWh"
    need: str = "need"
    accepted: str = "accepted"
    beyond: float = 2.5
    """The chart reaches this many times as far as the need: the other offers never matter."""
    cost: str = ""
    """The column of each bid's own cost, if that is to be drawn as a line."""


def merit_order_chart(
    bids: pd.DataFrame, need_mw: float, direction: str = "", terms: Terms | None = None
) -> Figure:
    """Bids, given in merit order: each as wide as its offer, and solid where accepted."""
    terms = terms or Terms()
    offer_mw, accepted_mw, price = bids[["offer_mw", "accepted_mw", terms.price]].to_numpy(float).T
    # A bid is an accepted piece and a refused one; either may be empty. Among equal prices, all
    # the accepted pieces stand first.
    rank = np.cumsum(abs(np.diff(price, prepend=price[:1])) > 1e-6)
    order = np.argsort(np.tile(rank, 2), kind="stable")
    width_mw, taken = np.r_[accepted_mw, offer_mw - accepted_mw][order], order < len(bids)
    bid, left_mw = np.where(taken, order, order - len(bids)), np.cumsum(width_mw) - width_mw
    taken_mw = (left_mw + width_mw)[taken & (width_mw > 0)].max(initial=0)
    end_mw = min(max(terms.beyond * need_mw, 1.1 * taken_mw), max(offer_mw.sum(), 1.15 * need_mw))
    end_mw = end_mw if need_mw else offer_mw.sum() or 1.0
    shown = (width_mw > 1e-6) & (left_mw < end_mw)
    bid, taken, left_mw, width_mw = (each[shown] for each in (bid, taken, left_mw, width_mw))

    # A bid of about 0 would have no bar to see or click, so it gets a strip around the axis.
    cost = bids[terms.cost].to_numpy(float)[bid] if terms.cost else np.zeros(0)
    strip = _STRIP * (np.ptp(np.r_[price[bid], cost, 0.0]).round(6) or 1.0)
    flat = abs(price[bid]) < strip / 4
    heights, bases = np.where(flat, strip, price[bid]), flat * -strip / 2
    edge = {"color": "white", "width": 1 if len(bid) <= _MOST_EDGED else 0.25}
    names, traces = bids["plant"].to_numpy(), []
    for name, look in styles(bids, "technology").items():
        if (own := bids["technology"].to_numpy()[bid] == name).any():
            marker = {"opacity": np.where(taken[own], 1.0, _PALE), "line": edge}
            trace = bar((left_mw + width_mw / 2)[own], heights[own], name, look, marker=marker)
            trace |= {"width": width_mw[own], "base": bases[own], "customdata": names[bid[own]]}
            trace |= hints(
                f"{plain(names[i])} ({plain(name)})<br>{price[i]:,.1f} {terms.unit}<br>"
                f"{accepted_mw[i]:,.0f} of {offer_mw[i]:,.0f} MW {terms.accepted}"
                for i in bid[own]
            )
            traces.append(trace)
    if len(cost):
        steps_mw = np.c_[left_mw, left_mw + width_mw].ravel()
        traces.append(line(steps_mw, cost.repeat(2), "Cost", Style(INK), 1.2, hoverinfo="skip"))
    prices = np.r_[np.where(flat, bases, heights), cost]
    low, high, any_bid = prices.min(initial=0), prices.max(initial=1), bool(traces)
    offers = f"{DIRECTION_WORDS[direction]} offers" if direction else "Offers"
    return figure(
        traces,
        axis(offers, "MW", range=[0, end_mw], showgrid=False, visible=any_bid),
        axis(terms.label, terms.unit, range=[low, high + 0.16 * (high - low)], visible=any_bid),
        barmode="overlay",
        shapes=[rule(need_mw, "x", f" {terms.need} {need_mw:,.0f} MW", INK)] if need_mw > 0 else [],
        annotations=[] if any_bid else [note("No bids on this side")],
        meta=sorted(set(bids["technology"].iloc[bid])),
        showlegend=True,
        height=300,
    )


def both_sides(column: str) -> Looks:
    """Of the columns up_COLUMN and down_COLUMN."""
    return {f"{s}_{column}": (word, DIRECTION_STYLES[s]) for s, word in DIRECTION_WORDS.items()}


def rounds_chart(
    curves: pd.DataFrame,
    looks: Looks,
    label: str,
    unit: str,
    earlier: Mapping[str, pd.DataFrame] | None = None,
) -> Figure:
    """A line for each column in `looks`, over the column `round`; and thin `earlier` ones."""
    every = pd.concat([curves, *(earlier or {}).values()])
    scale, mode = (
        Scale.of(every[list(looks)], unit),
        "lines" if len(curves) > 30 else "lines+markers",
    )
    traces = columns(curves["round"], curves, looks, scale, mode=mode, connectgaps=True)
    for (title, rows), colour in zip((earlier or {}).items(), cycle((INK, FAINT))):
        for place, (column, (_, look)) in enumerate(looks.items()):
            thin = line(rows["round"], scale(rows[column]), title, look._replace(colour=colour), 1)
            traces.append(thin | {"showlegend": not place, "connectgaps": True})
    xaxis = rounds_axis(max(every["round"], default=0))
    return figure(traces, xaxis, scale.axis(label, rangemode="tozero"), height=300)


def rounds_axis(last: float) -> Layout:
    return bare_axis("Auctions", "rounds", range=[0, 1.02 * max(last, 10)])
