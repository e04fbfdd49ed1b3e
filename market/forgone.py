"""What each markup would have earned in one merit order, with the rivals' bids as they were."""

from __future__ import annotations

from ..core.arrays import Floats, Ints
from ..core.compiled import inline_kernel
from .book import TINY_MW, Book
from .merit_order import TIE_EUR_MWH

LOWEST = -1e30
Line = tuple[float, float, float]
"""Profit as max(ask, floor) × volume + a fixed part."""


@inline_kernel
def accepted_anyway(
    order: Ints, count: int, need_mw: float, ask_eur_mwh: Floats, offer_mw: Floats
) -> tuple[int, float]:
    """How many of the first bids, with what volume, are taken whole whatever one seller asks.

    A walk can start behind them, or the work would grow with the square of the sellers. Two bids
    always remain, so that each seller has a rival to set the marginal price.
    """
    largest_mw = 0.0
    for i in range(count):
        largest_mw = max(largest_mw, offer_mw[order[i]])
    safe, safe_mw, running_mw = 0, 0.0, 0.0
    for i in range(count - 2):
        running_mw += offer_mw[order[i]]
        if running_mw + largest_mw + 2 * TINY_MW >= need_mw:
            break
        if ask_eur_mwh[order[i + 1]] > ask_eur_mwh[order[i]] + TIE_EUR_MWH:
            safe, safe_mw = i + 1, running_mw
    return safe, safe_mw


@inline_kernel
def forgo_in_merit_order(
    book: Book, side: int, seller: int, order: Ints, count: int, rival_mw: Floats, need_mw: float
) -> None:
    """Fill `book.forgone_eur_h[side, seller]`.

    `order[:count]` is ranked and may hold the seller itself. `rival_mw[r]` is how much of the need
    rival r takes when it goes first. We begin as if the seller went first with every markup, and
    overwrite the markups behind each rival's ask in turn: whole rows, with no branch to foresee.
    """
    ask = book.ask_eur_mwh[side]
    ladder = book.ladder_eur_mwh[side, seller]
    out = book.forgone_eur_h[side, seller]
    own_mw = book.offer_mw[side, seller]
    rivals = (order, count, rival_mw, need_mw)

    first = _profit_line(book, side, seller, rivals, min(own_mw, need_mw))
    for markup in range(len(ladder)):
        out[markup] = _on_line(first, ladder[markup])
    i, left_mw = 0, need_mw
    while i < count and left_mw > TINY_MW:
        level, level_mw = ask[order[i]], 0.0
        while i < count and ask[order[i]] <= level + TIE_EUR_MWH:
            level_mw += rival_mw[order[i]] if order[i] != seller else 0.0
            i += 1
        open_mw, left_mw = left_mw, left_mw - level_mw
        if level_mw == 0 or left_mw >= own_mw:
            continue
        tied = _profit_line(book, side, seller, rivals, own_mw * open_mw / (own_mw + level_mw))
        behind = _profit_line(book, side, seller, rivals, left_mw)
        for markup in range(len(ladder)):
            # All three are worked out before one is chosen, or the loop would not be vectorised.
            own, if_ahead = ladder[markup], out[markup]
            if_tied, if_behind = _on_line(tied, own), _on_line(behind, own)
            profit = if_tied if own >= level - TIE_EUR_MWH else if_ahead
            out[markup] = if_behind if own > level + TIE_EUR_MWH else profit


@inline_kernel
def _profit_line(
    book: Book, side: int, seller: int, rivals: tuple[Ints, int, Floats, float], won_mw: float
) -> Line:
    """The team's profit as a function of the seller's ask, given the volume that it wins."""
    won_mw = won_mw if won_mw > TINY_MW else 0.0
    fixed_eur_h = -book.cost_eur_mwh[side, seller] * won_mw
    if not (book.marginal or book.joint):
        return LOWEST, won_mw, fixed_eur_h
    order, count, rival_mw, need_mw = rivals
    last, mates_mw, mates_eur_h = _rivals_take(
        book, side, seller, order, count, rival_mw, need_mw - won_mw
    )
    if not book.marginal:
        return LOWEST, won_mw, fixed_eur_h + mates_eur_h
    if won_mw == 0:
        return LOWEST, 0.0, last * mates_mw + mates_eur_h
    return last, won_mw + mates_mw, fixed_eur_h + mates_eur_h


@inline_kernel
def _on_line(line: Line, ask_eur_mwh: float) -> float:
    floor_eur_mwh, volume_mw, fixed_eur_h = line
    return (ask_eur_mwh if ask_eur_mwh > floor_eur_mwh else floor_eur_mwh) * volume_mw + fixed_eur_h


@inline_kernel
def _rivals_take(
    book: Book, side: int, seller: int, order: Ints, count: int, rival_mw: Floats, need_mw: float
) -> tuple[float, float, float]:
    """The rivals cover `need_mw`: their last ask, and the volume and profit of the seller's team.

    Under marginal pricing that profit lacks its revenue, which depends on the seller's own ask.
    """
    ask = book.ask_eur_mwh[side]
    last, mates_mw, mates_eur_h = LOWEST, 0.0, 0.0
    i = 0
    while i < count and need_mw > TINY_MW:
        level = ask[order[i]]
        level_mw, own_mw, own_eur_h = 0.0, 0.0, 0.0
        while i < count and ask[order[i]] <= level + TIE_EUR_MWH:
            rival = order[i]
            i += 1
            if rival == seller:
                continue
            level_mw += rival_mw[rival]
            if book.portfolio[rival] == book.portfolio[seller]:
                revenue = 0.0 if book.marginal else ask[rival]
                own_mw += rival_mw[rival]
                own_eur_h += rival_mw[rival] * (revenue - book.cost_eur_mwh[side, rival])
        if level_mw > TINY_MW:
            part = min(1.0, need_mw / level_mw)
            last = level
            mates_mw += part * own_mw
            mates_eur_h += part * own_eur_h
            need_mw -= level_mw
    return last, mates_mw, mates_eur_h
