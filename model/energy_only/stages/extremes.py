"""Extreme prices, and the owners who can set them."""

from collections import defaultdict

import numpy as np
import pandas as pd

from ....core.arrays import Bools, Floats
from ....market.book import DIRECTIONS, SIGN, TINY_MW
from ...outcome import DayOutcome, Pivots
from ..day import Day
from ..imbalances import Imbalances
from .stage import Block, Stage


def is_extreme(block: Block) -> Bools:
    """[round, side, zone]: whether the zone's sellers were paid an extreme price."""
    limit_eur_mwh = block.market.day.settings.extreme_asks_eur_mwh[:, None]
    return block.results.paid_eur_h > limit_eur_mwh * block.results.activated_mw + 1e-6


class ExtremeAuctions(Stage):
    """Count the extreme prices in one auction of each hour, which a cheap rerun can match."""

    sees_training = False

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        self._counts = np.zeros((day.settings.days, 2, 2), dtype=np.int32)
        self._rows = day.one_an_hour(-1)

    def record(self, block: Block) -> None:
        if block.row in self._rows:
            traded = block.results.activated_mw > TINY_MW
            self._counts[block.draws] += np.stack([traded, is_extreme(block)], axis=2).sum(axis=3)

    def finish(self, outcome: DayOutcome) -> None:
        outcome.extreme_auctions = self._counts


AUCTIONS_A_DAY, MOST_EXTREME = 600, 6
"""The sample comes from one interval of each hour, as do its first auctions at extreme prices."""
MOST_NUMBERS = 2_000_000
"""So many offers are cleared in one go."""
LACKING_MW = 1e-3


class Pivotal(Stage):
    """Who is pivotal, with the links and lines as they are.

    A sample of auctions is cleared again without each owner in turn. An owner is pivotal for a zone
    if more of that zone's need then goes unserved. Bids do not matter to that, and only offers do.
    """

    sees_training = False

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        rows, days = day.one_an_hour(day.replication), day.settings.days
        count = min(-(-AUCTIONS_A_DAY // len(rows)), days)
        # Errors last for hours, so each interval takes other draws.
        self._draws = {
            row: (place * count + np.arange(count)) % days for place, row in enumerate(rows)
        }
        sellers = day.sellers
        self._owner, self._names = pd.factorize(sellers.table["owner"].mask(sellers.at_cost))
        self._taken: dict[int, list[tuple[np.ndarray, ...]]] = defaultdict(list)
        self._extreme: dict[int, Floats] = {}
        shape = (2, len(DIRECTIONS), len(day.case.zones) + 1)
        self._auctions, self._pivotal = np.zeros(shape), np.zeros((*shape, len(self._names) + 1))

    def record(self, block: Block) -> None:
        if block.row not in self._draws:
            return
        draws = np.arange(block.first, block.draws.stop)
        dear = is_extreme(block)
        # By side: how many auctions so far had an extreme price, this one included.
        at_all = dear.any(axis=2)
        number = self._extreme.get(block.row, 0) + at_all.cumsum(axis=0)
        self._extreme[block.row] = number[-1]
        extreme = dear & (number <= MOST_EXTREME)[:, :, None]
        plain = np.isin(draws, self._draws[block.row])
        at = np.flatnonzero(plain | extreme.any(axis=(1, 2)))
        offer_mw = np.tile(block.market.offer_mw, (len(at), 1, 1))
        offer_mw[:, :, block.rounds.varying] = block.rounds.offer_mw[at]
        self._taken[block.row].append((block.rounds.need_mw[at], offer_mw, plain[at], extreme[at]))
        if block.draws.stop == self.day.settings.days:
            self._test(block, *map(np.concatenate, zip(*self._taken.pop(block.row), strict=True)))

    def _test(
        self, block: Block, need_mw: Floats, offer_mw: Floats, plain: Floats, extreme: Floats
    ) -> None:
        twin, sellers = block.market.twin(), np.arange(len(self._owner))
        whole = twin.run(Imbalances(need_mw, sellers, offer_mw), learning=False)
        sold = np.zeros((len(need_mw), len(self._names) + 1), dtype=bool)
        auction, seller = np.nonzero(whole.varying_mw.any(axis=1))
        sold[auction, self._owner[seller]] = True
        pairs = np.argwhere(sold[:, :-1])  # an owner who sold nothing is not needed
        pivotal = np.zeros((len(need_mw), self._auctions.shape[-1], sold.shape[1]), dtype=bool)
        for part in np.array_split(pairs, 1 + len(pairs) * len(sellers) // MOST_NUMBERS):
            auction, owner = part.T
            left_mw = offer_mw[auction] * (self._owner != owner[:, None])[:, None]
            without = twin.run(Imbalances(need_mw[auction], sellers, left_mw), learning=False)
            more_mw = (without.unserved_mw - whole.unserved_mw[auction]).sum(axis=1)
            pivotal[auction, :, owner] = np.c_[more_mw, more_mw.sum(axis=1)] > LACKING_MW
        pivotal[:, :, -1] = pivotal.any(axis=2)

        by_zone = self.day.by_zone(need_mw)
        called = SIGN[:, None] * np.c_[by_zone, by_zone.sum(axis=1)][:, None] > TINY_MW
        seen = self._extreme.pop(block.row)
        extreme = np.concatenate([extreme, extreme.any(axis=2, keepdims=True)], axis=2)
        stands_for = (seen / np.clip(seen, 1, MOST_EXTREME))[:, None]
        weight = np.stack([called * plain[:, None, None], extreme * stands_for])
        self._auctions += weight.sum(axis=1)
        self._pivotal[0] += np.einsum("asz,azo->szo", weight[0], pivotal)
        # A price is that of a zone's sellers, who may have been needed for another zone.
        self._pivotal[1] += np.einsum("asz,ao->szo", weight[1], pivotal[:, -1])

    def finish(self, outcome: DayOutcome) -> None:
        outcome.pivots = Pivots(list(self._names), self._auctions, self._pivotal)
