"""Each zone's daily energy and price, and the reserve that would cover its needs.

A day's samples are cut into a few folds, whose spread measures the noise from sampling days.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from .....core.arrays import Floats, Ints
from .....market.book import DIRECTIONS, SIGN
from .....model.outcome import DayOutcome
from ....statistics.digest import RunningDigest, digest, digest_table, merge, quantile
from ....statistics.frames import every, with_system, zone_labels
from ....statistics.intervals import Figure, ratio

COVERS = (0.99, 0.999)
"""The shares of intervals whose need a reserve covers."""
_FOLDS = 8
_SLICES = 300


def fold_edges(samples: int) -> Ints:
    folds = min(_FOLDS, samples)
    return np.arange(folds + 1) * samples // folds


def reduce_zones(outcome: DayOutcome) -> pd.DataFrame:
    """The day's sums for each fold, side and zone, in that order."""
    edges = fold_edges(len(outcome.need_mw))
    arrays = {
        "energy_mwh": outcome.activated_mwh,
        "paid_eur": outcome.paid_eur,
        "unserved_mwh": outcome.unserved_mwh,
    }
    sums = {
        name: with_system(np.add.reduceat(values.sum(axis=1), edges[:-1])).ravel()
        for name, values in arrays.items()
    }
    cells = len(DIRECTIONS) * (outcome.need_mw.shape[2] + 1)
    return pd.DataFrame({"samples": np.repeat(np.diff(edges), cells), **sums})


def reduce_needs(need_mw: Floats) -> pd.DataFrame:
    """From [sample, interval, zone and system], a digest for each fold and zone."""
    folds = np.split(need_mw, fold_edges(len(need_mw))[1:-1])
    return digest_table(np.vstack([digest(x.reshape(-1, x.shape[2]).T, _SLICES) for x in folds]))


class ZoneTotals:
    """Gathers the days by replication and fold."""

    def __init__(self, zones: Sequence[str]) -> None:
        self._zones = zone_labels(zones)
        self._sums: dict[int, Floats] = {}
        self._needs: dict[int, RunningDigest] = defaultdict(RunningDigest)

    def add_sums(self, replication: int, table: pd.DataFrame, weight: float, scale: float) -> None:
        weighted = table.to_numpy(float) * weight * np.array([1, scale, scale, scale])
        self._sums[replication] = self._sums.get(replication, 0) + weighted

    def add_needs(self, replication: int, table: pd.DataFrame, weight: float) -> None:
        self._needs[replication].add(table["digest"].to_numpy().reshape(-1, _SLICES + 1), weight)

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"zone_totals": self._daily(), "reserve": self._reserve()}

    def _daily(self) -> pd.DataFrame:
        cells = every(direction=DIRECTIONS, zone=self._zones)
        sums = np.stack([self._sums[r].reshape(-1, len(cells), 4) for r in sorted(self._sums)])
        rows = [
            ratio(energy, days).within(0).columns("energy_mwh")
            | ratio(paid, days).columns("paid_eur")
            | ratio(paid, energy).columns("price_eur_mwh")
            | ratio(unserved, days).within(0).columns("unserved_mwh")
            for days, energy, paid, unserved in sums.transpose(2, 3, 0, 1)
        ]
        return cells.join(pd.DataFrame(rows))

    def _reserve(self) -> pd.DataFrame:
        # Training does not move the needs, so every fold of every replication is a sample of them.
        folds = np.vstack([self._needs[r].result() for r in sorted(self._needs)])
        folds = folds.reshape(-1, len(self._zones), _SLICES + 1)
        pooled, count = merge(folds), len(folds)
        rows = []
        for cover in COVERS:
            for sign in SIGN:
                level = cover if sign > 0 else 1 - cover
                own = np.maximum([sign * quantile(fold, level) for fold in folds], 0)
                for zone, value in enumerate(np.maximum(sign * quantile(pooled, level), 0)):
                    noise = (own[:, zone] - value) / math.sqrt(count * max(count - 1, 1))
                    figure = Figure(float(value), np.zeros(0), noise, count - 1)
                    rows.append(figure.within(0).columns("reserve_mw"))
        return every(cover=COVERS, direction=DIRECTIONS, zone=self._zones).join(pd.DataFrame(rows))
