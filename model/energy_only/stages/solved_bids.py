"""Bids that follow from the need's distribution: those of price takers and of premium learners.

The sellers of each zone and side see the needs of some training draws, and bid against the curve
that these give. Where stores or smart balancing change needs and offers, the training auctions are
held with those first bids, and the sellers bid again on what they saw there.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from ....agents.premium_learning import learn_premiums
from ....core.arrays import Floats, Ints
from ....market.book import SIGN, TINY_MW, Book
from ....market.equilibrium import NeedCurve, competitive_asks
from ..day import Batch, Day
from ..imbalances import Imbalances
from ..interval_market import IntervalMarket
from .stage import Block, Stage

FEWEST_DRAWS, MOST_DRAWS = 500, 3000
"""Within these, the sellers see as many draws as there are training rounds."""
FEWEST_SEEN = 200
"""Fewer training auctions say too little to bid again on."""
Seen = Sequence[Floats]
"""The needs [round, zone], what the offers lack of their full size [round, side, zone], and the
offers' sums over some rounds [part, side, seller]."""


class SolvedBids(Stage):
    def __init__(self, day: Day) -> None:
        super().__init__(day)
        self._seen: dict[int, list[Seen]] = defaultdict(list)

    def bids(self, market: IntervalMarket, trained: bool) -> None:
        day, row = self.day, market.row
        # A round of expected profits teaches more than a drawn auction, and so counts for ten.
        rounds = math.ceil(day.settings.train_rounds / 10)
        if not trained:
            draws = min(max(day.settings.train_rounds, FEWEST_DRAWS), MOST_DRAWS)
            drawn = day.draws(Batch(True, 0, draws)).at(row)
            rough = rounds // 3 if self._bids_again else rounds
            self._solve(market, rough, self._view(market, drawn))
        elif seen := self._seen.pop(row, None):
            self._solve(market, rounds, [np.concatenate(each) for each in zip(*seen, strict=True)])

    @property
    def _bids_again(self) -> bool:
        day = self.day
        return day.carries and day.accounts and day.settings.train_rounds >= FEWEST_SEEN

    def record(self, block: Block) -> None:
        if block.batch.learning and self._bids_again:
            self._seen[block.row].append(self._view(block.market, block.rounds))

    def _view(self, market: IntervalMarket, rounds: Imbalances) -> Seen:
        lacking_mw = market.offer_mw[:, rounds.varying] - rounds.offer_mw
        in_zone = np.eye(len(self.day.case.zones))[self.day.sellers.zone[rounds.varying]]
        offer_mw = market.offer_mw * len(rounds.need_mw)
        offer_mw[:, rounds.varying] = rounds.offer_mw.sum(axis=0)
        return self.day.by_zone(rounds.need_mw).copy(), lacking_mw @ in_zone, offer_mw[None]

    def _solve(self, market: IntervalMarket, rounds: int, seen: Seen) -> None:
        book, learning = market.book, self.day.settings.learning
        book.ladder_eur_mwh[...] = self.day.ladders(book.cost_eur_mwh)
        market.learners.propensity[...] = np.eye(1, book.ladder_eur_mwh.shape[2])
        if book.marginal and learning.rule == "competitive":
            return  # price takers then ask their cost
        for side, sellers, offer_mw, need, cap_eur_mwh in self._merit_orders(book, seen):
            ladder, chances = book.ladder_eur_mwh[side], market.learners.propensity[side]
            cost, rungs = book.cost_eur_mwh[side, sellers], learning.markups
            if learning.rule == "competitive":
                # The ask takes the place of the rung above it. The others serve the best reply.
                ask = competitive_asks(cost, offer_mw, need, cap_eur_mwh)
                rung = (ladder[sellers, :-1] < ask[:, None]).sum(axis=1)
                ladder[sellers, rung], chances[sellers] = ask, np.eye(rungs)[rung]
                continue
            offers = (cost, offer_mw, book.portfolio[sellers], need, cap_eur_mwh)
            learned = learn_premiums(*offers, marginal=book.marginal, rungs=rungs, rounds=rounds)
            ladder[sellers], chances[sellers] = learned.ladder_eur_mwh, learned.strategy
            market.leader[side, sellers] = sellers[learned.leader]
            market.learners.key[side, sellers] = market.learners.key[side, sellers[learned.leader]]

    def _merit_orders(
        self, book: Book, seen: Seen
    ) -> Iterator[tuple[int, Ints, Floats, NeedCurve, float]]:
        """For each side and zone with a need: the side, its bidders, their MW, need and cap."""
        need_mw, lacking_mw, offer_mw = seen
        mean_offer_mw = offer_mw.sum(axis=0) / len(need_mw)
        # To its rivals, a seller that offers less than usual is a need that is so much larger.
        lacking_mw = lacking_mw - lacking_mw.mean(axis=0)
        at_cost = self.day.sellers.at_cost
        usual_cap_eur_mwh = self.day.settings.market.cap_eur_mwh
        for side, zone in np.ndindex(book.called.shape):
            sellers = np.flatnonzero(self.day.sellers.zone == zone)
            sellers = sellers[mean_offer_mw[side, sellers] > TINY_MW]
            called_mw = SIGN[side] * need_mw[:, zone]
            called_mw += lacking_mw[:, side, zone] * (called_mw > TINY_MW)
            fleets, sellers = sellers[at_cost[sellers]], sellers[~at_cost[sellers]]
            if not len(sellers) or called_mw.max() <= TINY_MW:
                continue
            own_mw, fleets_mw = mean_offer_mw[side, sellers], mean_offer_mw[side, fleets].sum()
            cap_eur_mwh, rivals_mw = usual_cap_eur_mwh, own_mw.sum() - own_mw.max()
            # Wind and solar cap the price, unless a seller may be needed even beside all of them.
            if len(fleets) and called_mw.max() <= fleets_mw + rivals_mw:
                cap_eur_mwh = min(cap_eur_mwh, book.cost_eur_mwh[side, fleets].max())
            else:
                called_mw -= np.clip(called_mw - rivals_mw, 0.0, fleets_mw)
            if called_mw.max() > TINY_MW:
                yield side, sellers, own_mw, NeedCurve.of_ranks(called_mw), cap_eur_mwh
