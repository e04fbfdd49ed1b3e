"""Sellers go over past auctions again, and over the tight ones most.

Where supply can run short, a few dear auctions decide what a bid is worth, and drawn needs show
each of them once. So the needs and offers of past auctions are remembered. A lesson holds one of
them again with the present bids. It is picked by its *priority*, and weighted down as much as it
was favoured, so that the mean profit stays right.
"""

from typing import NamedTuple

import numpy as np

from ...agents.learners import GOLDEN_RATIO
from ...core.arrays import Floats, Ints
from ...core.compiled import inline_kernel, vector_kernel
from ...market.book import Book
from .day import Day
from .imbalances import Imbalances, announce

FIRST_ROUNDS = 100
"""Each of the first auctions is a lesson."""
LESSONS, RAREST = 1000, 6
"""After them, a training recalls about so many, and at least one in so many rounds. A further need
costs far less than a further lesson, and tells more about the rare ones."""
CALM, DOWNWARD = 0.15, 0.2
"""An auction's priority is its stress plus this part of the usual stress. If the system is long, it
is so much of that: wind and solar then bound the price, and bids settle in few lessons."""
RECALLED = 2**48
"""Added to a round's number, this gives the bids of its recalled auction their own draws."""
MOST_NUMBERS, FEWEST_ROUNDS, MOST_ROUNDS = 1_000_000, 300, 20_000
"""The latest rounds are remembered: as many as fit into so many numbers, within these limits."""


class Recall(NamedTuple):
    """A ring of past auctions. With no room in it, every auction is a lesson."""

    past: Imbalances
    priority_mw: Floats
    """[place]: the sum over all rounds up to this one."""
    stress_mw: Floats
    """[1]: the sum over all rounds."""
    rounds: Ints
    """[1]: how many it has been shown."""
    every: int
    """One round in so many recalls an auction."""
    node_zone: Ints
    zone_mw: Floats
    """[zone]: room to sum in."""


def new_recall(day: Day, remembers: bool) -> Recall:
    nodes, sellers = len(day.node_zone), len(day.varying)
    places = min(max(MOST_NUMBERS // (nodes + 2 * sellers), FEWEST_ROUNDS), MOST_ROUNDS) * remembers
    return Recall(
        past=Imbalances(np.zeros((places, nodes)), day.varying, np.zeros((places, 2, sellers))),
        priority_mw=np.zeros(places),
        stress_mw=np.zeros(1),
        rounds=np.zeros(1, dtype=np.int64),
        every=min(max(day.settings.train_rounds // LESSONS, 1), RAREST),
        node_zone=np.array(day.node_zone, dtype=np.int64),
        zone_mw=np.zeros(len(day.case.zones)),
    )


@inline_kernel
def in_curve(round_: int) -> bool:
    """Whether a training auction is in the learning curve of sellers who learn by recall."""
    return round_ < FIRST_ROUNDS or round_ % 20 == 19


@vector_kernel
def _priority_mw(book: Book, recall: Recall) -> float:
    """Stress is the offers of each zone and of the system, times the cube of the needed part."""
    need_mw, all_mw = recall.zone_mw, 0.0
    need_mw.fill(0.0)
    for node in range(len(book.need_mw)):
        need_mw[recall.node_zone[node]] += book.need_mw[node]
        all_mw += book.need_mw[node]
    stress_mw = _strained_mw(all_mw, book.offer_mw[int(all_mw < 0)])
    for zone in range(len(need_mw)):
        offer_mw = book.offer_mw[int(need_mw[zone] < 0), book.first[zone] : book.first[zone + 1]]
        stress_mw += _strained_mw(need_mw[zone], offer_mw)
    recall.stress_mw[0] += stress_mw
    usual_mw = recall.stress_mw[0] / recall.rounds[0] + 1e-9
    return (stress_mw + CALM * usual_mw) * (DOWNWARD if all_mw < 0 else 1.0)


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
    places, rounds = len(recall.priority_mw), recall.rounds[0]
    if places == 0:
        return 1.0, False
    place, past = rounds % places, recall.past
    for node in range(len(book.need_mw)):
        past.need_mw[place, node] = book.need_mw[node]
    for side in range(2):
        for i in range(len(past.varying)):
            past.offer_mw[place, side, i] = book.offer_mw[side, past.varying[i]]
    recall.rounds[0] += 1
    sums = recall.priority_mw
    sums[place] = sums[(rounds - 1) % places] + _priority_mw(book, recall)
    return (1.0, False) if rounds < FIRST_ROUNDS else (0.0, rounds % recall.every == 0)


@inline_kernel
def recall_auction(book: Book, recall: Recall) -> float:
    """Put an earlier auction's need and offers into the book, and return its weight."""
    sums, places, now = recall.priority_mw, len(recall.priority_mw), recall.rounds[0] - 1
    before = max(now - places + 1, 0)  # the choice is among the rounds between this one and now
    base_mw = sums[before % places]
    all_mw = sums[(now - 1) % places] - base_mw
    # Steps of the golden ratio spread the picks more evenly than chance would.
    wanted_mw = base_mw + (now // recall.every * GOLDEN_RATIO) % 1 * all_mw
    low, high = before + 1, now - 1
    while low < high:
        middle = (low + high) // 2
        if sums[middle % places] > wanted_mw:
            high = middle
        else:
            low = middle + 1
    announce(book, recall.past, low % places)
    return all_mw / (now - 1 - before) / (sums[low % places] - sums[(low - 1) % places])


@inline_kernel
def return_to_present(book: Book, recall: Recall) -> None:
    announce(book, recall.past, (recall.rounds[0] - 1) % len(recall.priority_mw))
