"""Sellers go over past auctions again, and over the tight ones most.

Where supply can run short, a few dear auctions decide what a bid is worth, and drawn needs show
each of them once. So the needs and offers of past auctions are remembered. A lesson holds one of
them again with the present bids. Half of the lessons are picked evenly and half by their *stress*,
and each is weighted down as much as it was favoured, so that the mean profit stays right.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.compiled import inline_kernel, vector_kernel
from ..market.book import Book
from .bid_spaces import GOLDEN_RATIO

FIRST_ROUNDS = 100
"""Each of the first auctions is a lesson. After them, each round recalls one."""
RECALLED = 2**48
"""Added to a round's number, this gives the bids of its recalled auction their own draws."""
MOST_NUMBERS, FEWEST_ROUNDS, MOST_ROUNDS = 1_000_000, 300, 20_000
"""The latest rounds are remembered: as many as fit into so many numbers, within these limits."""


class Recall(NamedTuple):
    """A ring of past auctions. With no room in it, every auction is a lesson."""

    need_mw: Floats
    """[place, node]"""
    sellers: Ints
    """Those whose offers can differ between rounds."""
    offer_mw: Floats
    """[place, side, one of `sellers`]"""
    stress_mw: Floats
    """[place]: the sum over all rounds up to this one."""
    rounds: Ints
    """[1]: how many it has been shown."""
    node_zone: Ints
    zone_mw: Floats
    """[zone]: room to sum in."""


def new_recall(node_zone: Ints, zones: int, sellers: Ints, remembers: bool) -> Recall:
    fitting = MOST_NUMBERS // (len(node_zone) + 2 * len(sellers))
    places = min(max(fitting, FEWEST_ROUNDS), MOST_ROUNDS) if remembers else 0
    return Recall(
        need_mw=np.zeros((places, len(node_zone))),
        sellers=np.array(sellers, dtype=np.int64),
        offer_mw=np.zeros((places, 2, len(sellers))),
        stress_mw=np.zeros(places),
        rounds=np.zeros(1, dtype=np.int64),
        node_zone=np.array(node_zone, dtype=np.int64),
        zone_mw=np.zeros(zones),
    )


@vector_kernel
def _stress_mw(book: Book, recall: Recall) -> float:
    """The offers of each zone and of the system, times the cube of the part that is needed."""
    need_mw, all_mw = recall.zone_mw, 0.0
    need_mw.fill(0.0)
    for node in range(len(book.need_mw)):
        need_mw[recall.node_zone[node]] += book.need_mw[node]
        all_mw += book.need_mw[node]
    stress_mw = _strained_mw(all_mw, book.offer_mw[int(all_mw < 0)])
    for zone in range(len(need_mw)):
        offer_mw = book.offer_mw[int(need_mw[zone] < 0), book.first[zone] : book.first[zone + 1]]
        stress_mw += _strained_mw(need_mw[zone], offer_mw)
    return stress_mw


@vector_kernel
def _strained_mw(need_mw: float, offer_mw: Floats) -> float:
    offered_mw = 1e-9
    for i in range(len(offer_mw)):
        offered_mw += offer_mw[i]
    part = min(abs(need_mw) / offered_mw, 1.5)
    return offered_mw * part * part * part


@inline_kernel
def remember(book: Book, recall: Recall) -> tuple[float, bool]:
    """Note the auction in the book. Returns its weight as a lesson, and whether one is recalled."""
    places, rounds = len(recall.stress_mw), recall.rounds[0]
    if places == 0:
        return 1.0, False
    place = rounds % places
    for node in range(len(book.need_mw)):
        recall.need_mw[place, node] = book.need_mw[node]
    for side in range(2):
        for i in range(len(recall.sellers)):
            recall.offer_mw[place, side, i] = book.offer_mw[side, recall.sellers[i]]
    recall.stress_mw[place] = recall.stress_mw[(rounds - 1) % places] + _stress_mw(book, recall)
    recall.rounds[0] += 1
    return (1.0, False) if rounds < FIRST_ROUNDS else (0.0, True)


@inline_kernel
def recall_auction(book: Book, recall: Recall) -> float:
    """Put an earlier auction's need and offers into the book, and return its weight."""
    sums, places, now = recall.stress_mw, len(recall.stress_mw), recall.rounds[0] - 1
    before = max(now - places + 1, 0)  # the choice is among the rounds between this one and now
    count, base_mw = now - 1 - before, sums[before % places]
    usual_mw = (sums[(now - 1) % places] - base_mw) / count + 1e-300
    # Steps of the golden ratio spread the picks more evenly than chance would.
    wanted = (now * GOLDEN_RATIO) % 1 * 2 * count
    low, high = before + 1, now - 1
    while low < high:
        middle = (low + high) // 2
        if middle - before + (sums[middle % places] - base_mw) / usual_mw > wanted:
            high = middle
        else:
            low = middle + 1
    _announce(book, recall, low % places)
    return 2 / (1 + (sums[low % places] - sums[(low - 1) % places]) / usual_mw)


@inline_kernel
def return_to_present(book: Book, recall: Recall) -> None:
    _announce(book, recall, (recall.rounds[0] - 1) % len(recall.stress_mw))


@inline_kernel
def _announce(book: Book, recall: Recall, place: int) -> None:
    for node in range(len(book.need_mw)):
        book.need_mw[node] = recall.need_mw[place, node]
    for side in range(2):
        for i in range(len(recall.sellers)):
            book.offer_mw[side, recall.sellers[i]] = recall.offer_mw[place, side, i]
