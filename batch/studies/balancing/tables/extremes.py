"""How often hourly prices are extreme, how extreme, and where."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .....core.arrays import Floats
from .....market.book import DIRECTIONS, SIGN
from .....model.outcome import DayOutcome
from ....statistics.digest import RunningDigest, digest, digest_table, merge, quantile
from ....statistics.frames import divide, every
from ....statistics.price_tails import FOLD, LEVELS, REPLICATION, TAILS, WHOLE, WITHOUT_DAY
from .hourly import TRADE_MWH
from .zones import fold_edges

HOURS = 24
_Prices = tuple[Floats, Floats]
"""The counts [traded and extreme, side], and the digest of each side."""
_SLICES = 300
_CHANCES = np.r_[np.linspace(0.99, 0.2, 12), np.geomspace(0.15, 1e-4, 48)]


def reduce_extremes(outcome: DayOutcome, extreme_asks_eur_mwh: Floats) -> dict[str, pd.DataFrame]:
    """Counts by [fold, clock hour, side, zone], and a digest for each fold and side.

    Both sides are signed as asks here, so that an extreme price is a high one.
    """
    energy_mwh, edges = outcome.activated_mwh, fold_edges(len(outcome.activated_mwh))
    traded = energy_mwh > TRADE_MWH
    asks = SIGN[:, None] * outcome.paid_eur / np.where(traded, energy_mwh, np.nan)
    extreme = asks > extreme_asks_eur_mwh[:, None] + 1e-6
    counts = np.zeros((2, len(edges) - 1, HOURS, *asks.shape[2:]), dtype=np.int32)
    for total, each in zip(counts, (traded, extreme), strict=True):
        total[:, outcome.hours] = np.add.reduceat(each, edges[:-1], dtype=np.int32)
    folds = np.split(asks.transpose(2, 0, 1, 3), edges[1:-1], axis=1)
    digests = np.vstack([digest(fold.reshape(len(DIRECTIONS), -1), _SLICES) for fold in folds])
    tables = {"extremes": pd.DataFrame({"hours": counts.ravel()}), "asks": digest_table(digests)}
    if outcome.extreme_auctions is not None:
        tables["extreme_auctions"] = pd.DataFrame({"zones": outcome.extreme_auctions.ravel()})
    return tables


class Extremes:
    """Gathers the days by replication and fold; and by calendar day, if that stands for others."""

    def __init__(self, zones: Sequence[str]) -> None:
        self._zones, self._days = zones, 0
        self._counts: dict[tuple[str, int], Floats] = {}
        """[traded and extreme, fold, hour, side, zone]"""
        self._asks: dict[tuple[str, int], RunningDigest] = defaultdict(RunningDigest)

    def add(
        self, tables: dict[str, pd.DataFrame], replication: int, day: int, weight: float
    ) -> None:
        counts = tables["extremes"]["hours"].to_numpy(float) * weight
        counts = counts.reshape(2, -1, HOURS, len(DIRECTIONS), len(self._zones))
        self._days += len(tables["days"])
        for key in ((REPLICATION, replication), (WITHOUT_DAY, day if weight > 1 else -1)):
            self._counts[key] = self._counts.get(key, 0) + counts
            self._asks[key].add(
                tables["asks"]["digest"].to_numpy().reshape(-1, _SLICES + 1), weight
            )

    def _parts(self) -> tuple[pd.DataFrame, Floats]:
        """The table `price_tail_parts`, and the digest of all asks."""
        rows: list[tuple[Any, ...]] = []

        def join(part: str, number: int, pieces: list[_Prices]) -> _Prices:
            counts, asks = (np.stack(each) for each in zip(*pieces, strict=True))
            (traded, extreme), asks = counts.sum(axis=0), merge(asks)
            figures = [divide(extreme, traded), *(SIGN * quantile(asks, at) for at in LEVELS)]
            rows.append((part, number, *np.transpose(figures).ravel()))
            return counts.sum(axis=0), asks

        folds: dict[str, dict[int, list[_Prices]]] = defaultdict(dict)
        for part, number in sorted(self._counts):
            counts = self._counts[part, number].sum(axis=(2, 4)).swapaxes(0, 1)
            asks = self._asks[part, number].result().reshape(len(counts), len(DIRECTIONS), -1)
            folds[part][number] = list(zip(counts, asks, strict=True))
        replications = [
            join(REPLICATION, number, [join(FOLD, number, [fold]) for fold in own])
            for number, own in folds[REPLICATION].items()
        ]
        days = folds[WITHOUT_DAY]
        for day in (day for day in days if day >= 0 and len(days) > 1):
            join(WITHOUT_DAY, day, [fold for other in days if other != day for fold in days[other]])
        asks = join(WHOLE, 0, replications)[1]
        table = pd.DataFrame(rows, columns=["part", "number", *TAILS["up"], *TAILS["down"]])
        return table.assign(days=self._days), asks

    def tables(self) -> dict[str, pd.DataFrame]:
        parts, asks = self._parts()
        prices = SIGN[:, None] * np.transpose([quantile(asks, 1 - each) for each in _CHANCES])
        curves = every(direction=DIRECTIONS, chance=_CHANCES).assign(price_eur_mwh=prices.ravel())
        seen = np.outer(asks[:, 0], _CHANCES).ravel() >= 1
        counts = {
            n: each for (part, n), each in sorted(self._counts.items()) if part == REPLICATION
        }
        traded, extreme = np.stack([*counts.values()], axis=1).sum(axis=2).reshape(2, -1)
        where = every(
            replication=list(counts), hour=range(HOURS), direction=DIRECTIONS, zone=self._zones
        )
        where = where.assign(traded_hours=traded, extreme_hours=extreme)[traded > 0]
        return {"price_tail_parts": parts, "price_tails": curves[seen], "extreme_prices": where}
