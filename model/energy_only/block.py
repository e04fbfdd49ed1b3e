"""What stages work on: many rounds at once, so that the compiled loop is seldom left."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from .interval_market import IntervalMarket
from .loop import BY_ROUND, AuctionResults, Imbalances, new_results


class Batch(NamedTuple):
    """Some draws of the day, all of training or all of evaluation."""

    learning: bool
    first: int
    size: int


@dataclass(eq=False, slots=True)
class Block:
    """One interval in some draws of a batch. Round i of every interval belongs to draw i."""

    batch: Batch
    row: int
    """The interval's row in the schedule."""
    market: IntervalMarket
    rounds: Imbalances
    results: AuctionResults
    """Its sums cover all the rounds that `market` has held so far."""
    first: int
    """The number of its first draw."""
    figures: dict[str, Floats] = field(default_factory=dict)
    """[draw of the batch] for each measure that a stage has added to."""

    def __len__(self) -> int:
        return len(self.rounds.need_mw)

    @property
    def draws(self) -> slice:
        """Its place among all draws."""
        return slice(self.first, self.first + len(self.rounds.need_mw))

    @property
    def in_batch(self) -> slice:
        """Its place among the draws of its batch."""
        start = self.first - self.batch.first
        return slice(start, start + len(self.rounds.need_mw))

    def part(self, first: int, count: int) -> Block:
        """A view on `count` of its draws, from draw number `first`."""
        (need_mw, varying, offer_mw), start = self.rounds, first - self.first
        at = slice(start, start + count)
        rounds = Imbalances._make((need_mw[at], varying, offer_mw[at]))
        values = list(self.results)
        for place in range(BY_ROUND):
            values[place] = values[place][at]
        results = AuctionResults._make(values)
        return Block(self.batch, self.row, self.market, rounds, results, first, self.figures)

    def add(self, measure: str, amount: Floats | float) -> None:
        """Add to a measure of each of its rounds."""
        if measure not in self.figures:
            self.figures[measure] = np.zeros(self.batch.size)
        self.figures[measure][self.in_batch] += amount

    def vary(self, sellers: Ints, offer_mw: Floats) -> None:
        """While it is drawn: give these sellers their own offers, [round, side, seller]."""
        need_mw, varying, offers = self.rounds
        added = np.broadcast_to(offer_mw, (len(self), 2, len(sellers)))
        offers = np.ascontiguousarray(np.concatenate([offers, added], axis=2))
        self.rounds = Imbalances(need_mw, np.append(varying, sellers), offers)

    def make_room(self) -> None:
        """Once it is drawn: make the arrays for its results."""
        by_round = new_results(self.market.book, self.market.grid, self.rounds)[:BY_ROUND]
        self.results = AuctionResults(*by_round, *self.market.sums[BY_ROUND:])
