"""Keep what the sellers learned, and for one interval how they came to it."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ....core.arrays import Floats
from ....market.book import DIRECTIONS
from ...outcome import DayOutcome
from ..block import Block
from .stage import Day, Stage

LEVELS = 10_000
"""Probabilities are kept in whole steps of one in so many, and zeros are dropped."""
SNAPSHOTS, FOLLOWED = 30, 3
"""`strategy_paths` looks so many times at so many sellers: those who earn most in its interval."""


class Strategies(Stage):
    tables = ("strategies", "strategy_paths")

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        self._kept = day.scenario.kept
        self._found: list[tuple[np.ndarray, ...]] = []
        points = np.linspace(0, day.settings.train_rounds, SNAPSHOTS + 1).round().astype(int)
        self._rounds = sorted(set(points.tolist()))
        self._path: list[Floats] = []
        self._paths: pd.DataFrame | None = None
        followed = (day.schedule.intervals == self._kept.followed) & (day.replication == 0)
        self._followed = np.flatnonzero(followed).tolist()

    @classmethod
    def applies(cls, day: Day) -> bool:
        return day.accounts and day.replication < day.scenario.kept.replications

    def pauses(self, block: Block) -> list[int]:
        return self._rounds if block.batch.learning and block.row in self._followed else []

    def before(self, block: Block) -> None:
        if block.first in self.pauses(block):
            self._path.append(block.market.strategy())

    def record(self, block: Block) -> None:
        if block.batch.learning or block.draws.stop < self.day.counts[1]:
            return
        market, interval = block.market, self.day.schedule.intervals[block.row]
        markups = market.markups()
        played = (market.offer_mw > 0) & ~market.own_price
        if interval % self._kept.every == 0:
            seller, side = np.nonzero(played.T)
            levels = np.rint(market.distinct(market.strategy())[0][side, seller] * LEVELS).astype(
                np.int16
            )
            at, markup = np.nonzero(levels)
            columns = (np.full(len(at), interval), seller[at], side[at], levels[at, markup])
            bid = markups[side[at], seller[at], markup]
            self._found.append((*(column.astype(np.int32) for column in columns), bid))
        if block.row in self._followed and self._path and not market.fixed:
            profit_eur_h = (market.sums.seller_profit_eur_h * played).sum(axis=0)
            best = [s for s in np.argsort(-profit_eur_h, kind="stable") if profit_eur_h[s] > 0]
            path, distinct = market.distinct(np.stack([*self._path, market.strategy()]))
            path = path[:, :, best[:FOLLOWED]]
            snapshot, side, place, markup = np.indices(path.shape).reshape(4, -1)
            seller = np.array(best, dtype=int)[place]
            bid = markups[side, seller, markup]
            table = self._table(np.full(len(side), interval), seller, side, bid, path.ravel())
            table = table.assign(round=np.array(self._rounds)[snapshot])
            self._paths = table[distinct[side, seller, markup]].reset_index(drop=True)

    def finish(self, outcome: DayOutcome) -> None:
        if self._found:
            *labels, levels, markup = map(np.concatenate, zip(*self._found, strict=True))
            outcome.tables["strategies"] = self._table(*labels, markup, levels / LEVELS)
        if self._paths is not None:
            outcome.tables["strategy_paths"] = self._paths

    def _table(self, *columns: np.ndarray) -> pd.DataFrame:
        interval, seller, side, markup, probability = columns
        code, names = pd.factorize(self.day.setup.sellers.table["name"])
        table = {
            "interval": interval,
            "plant": pd.Categorical.from_codes(code[seller], names, validate=False),
            "direction": pd.Categorical.from_codes(side, pd.Index(DIRECTIONS), validate=False),
            "markup": markup,
            "probability": probability.astype(np.float32),
        }
        return pd.DataFrame(table, copy=False)
