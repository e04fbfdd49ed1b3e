"""Count the extreme prices in one auction of each hour, which a cheap rerun can match."""

from __future__ import annotations

import numpy as np

from ....core.arrays import Bools, Floats
from ....market.book import TINY_MW
from ...outcome import DayOutcome
from ..block import Block
from .stage import Day, Stage


def is_extreme(block: Block, extreme_asks_eur_mwh: Floats) -> Bools:
    """[round, side, zone]: whether the zone's sellers were paid an extreme price."""
    limit_eur_h = extreme_asks_eur_mwh[:, None] * block.results.activated_mw
    return block.results.paid_eur_h > limit_eur_h + 1e-6


class ExtremeAuctions(Stage):
    def __init__(self, day: Day) -> None:
        super().__init__(day)
        self._counts = np.zeros((day.settings.days, 2, 2), dtype=np.int32)

    @classmethod
    def applies(cls, day: Day) -> bool:
        return day.accounts and day.replication == 0

    def record(self, block: Block) -> None:
        if not block.batch.learning and block.row in self.day.hourly:
            traded = block.results.activated_mw > TINY_MW
            extreme = is_extreme(block, self.day.settings.extreme_asks_eur_mwh)
            self._counts[block.draws] += np.stack([traded, extreme], axis=2).sum(axis=3)

    def finish(self, outcome: DayOutcome) -> None:
        outcome.extreme_auctions = self._counts
