"""The best reply on a finer and wider ladder than the one that the sellers learned on.

A high share of the best reply on a coarse or short ladder proves nothing, since the bids that would
beat it are not on that ladder. So the auctions of a few intervals are held again, with the same
bids, while each seller also weighs the asks between its rungs and premiums up to the price cap.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from ....agents.bid_spaces import finer_ladders
from ...outcome import DayOutcome
from ..block import Block
from ..interval_market import IntervalMarket
from .ledger import earned_and_regret
from .stage import Day, Stage

EVERY = 24
"""One interval in so many is held again. Each replication takes other ones."""


class WideReply(Stage):
    checks = True
    tables = ("wide_best_reply",)

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        every = min(EVERY, len(day.rows))
        first = (every // 2 + 5 * day.replication) % every
        self._rows = set(day.rows[first::every])
        self._twins: dict[int, IntervalMarket] = {}

    @classmethod
    def applies(cls, day: Day) -> bool:
        return day.accounts and not day.scenario.agents  # their own bids cannot be drawn again

    def record(self, block: Block) -> None:
        if block.batch.learning or block.row not in self._rows:
            return
        if block.row not in self._twins:
            market, cap_eur_mwh = block.market, self.day.settings.market.cap_eur_mwh
            finer = finer_ladders(
                market.book.ladder_eur_mwh, market.strategy(), market.book.cost_eur_mwh, cap_eur_mwh
            )
            self._twins[block.row] = self.day.setup.on_ladders(market, *finer)
        twin = self._twins[block.row]
        results = twin.run(block.rounds, block.first, learning=False, scoring=True)
        twin.sums.forgone_eur_h[...] += results.forgone_eur_h
        twin.sums.seller_profit_eur_h[...] += results.seller_profit_eur_h

    def finish(self, outcome: DayOutcome) -> None:
        rows = sorted(self._twins)
        sums = np.array([earned_and_regret(self._twins[row]) for row in rows]).sum(axis=(2, 3))
        means = sums * self.day.case.step_h / self.day.settings.days
        table = pd.DataFrame(means, columns=["earned_eur", "regret_eur"])
        table.insert(0, "interval", self.day.schedule.intervals[rows])
        outcome.tables["wide_best_reply"] = table
