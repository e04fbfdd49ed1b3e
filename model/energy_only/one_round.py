"""The kernels that an auction needs, beside the loop's, when it is held step by step."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...agents.learners import Learners, settle
from ...core.arrays import Floats
from ...core.compiled import kernel
from ...market.book import Book
from ...market.offer_index import OfferIndex, list_accepted, list_called
from .loop import AuctionResults, Imbalances, add_flows, record, score


@kernel
def record_one(
    book: Book,
    grid: Any,
    learners: Learners,
    co2_t_mwh: Floats,
    rounds: Imbalances,
    results: AuctionResults,
    offers: OfferIndex,
    room: OfferIndex,
    scoring: bool,
    price_eur_mwh: Floats,
) -> None:
    """It also settles, and finds the marginal prices: a call from Python costs more than either."""
    won = room[: list_accepted(book, offers, room)]
    settle(book, learners, won)
    marginal_prices(book, price_eur_mwh)
    record(book, learners, co2_t_mwh, rounds, results, 0, won)
    if scoring:
        add_flows(grid, results)
        score(book, room[: list_called(book, offers, room)], results)


@kernel
def marginal_prices(book: Book, price_eur_mwh: Floats) -> None:
    """Fill [side, zone] from the highest ask that was paid."""
    for side in range(2):
        for zone in range(len(book.first) - 1):
            highest = -np.inf
            for seller in range(book.first[zone], book.first[zone + 1]):
                if book.accepted_mw[side, seller] > 0:
                    highest = max(highest, book.paid_eur_mwh[side, seller])
            price_eur_mwh[side, zone] = (1 - 2 * side) * highest if highest > -np.inf else np.nan
