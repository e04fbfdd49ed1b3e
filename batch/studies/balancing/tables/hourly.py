"""How energy, money and prices are distributed in each clock hour and zone."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from .....core.arrays import Floats
from .....market.book import DIRECTIONS
from .....model.outcome import DayOutcome
from ....statistics.digest import RunningDigest, describe, digest, digest_table, merge
from ....statistics.frames import every, with_system, zone_labels

MEASURES = ("energy_mwh", "paid_eur", "price_eur_mwh")
_SLICES = 48
TRADE_MWH = 1e-9


def reduce_hours(outcome: DayOutcome, duration_h: Floats) -> pd.DataFrame:
    """A digest for each hour, measure, side and zone, in that order.

    `duration_h[hour]` is 2 for the hour that the clocks repeat, and under 1 for a part of one.
    """
    per_hour = 1 / duration_h[:, None, None]
    energy, paid = (
        np.moveaxis(with_system(values * per_hour).astype(np.float32), 0, -1)
        for values in (outcome.activated_mwh, outcome.paid_eur)
    )
    price = paid / np.where(energy > TRADE_MWH, energy, np.nan)
    values = np.stack([energy, paid, price], axis=1)
    table = digest_table(digest(values.reshape(-1, values.shape[-1]), _SLICES))
    table.insert(
        0, "hour", np.repeat(outcome.hours.astype(np.int8), len(table) // len(outcome.hours))
    )
    return table


class HourlyTotals:
    """Gathers the days' digests by clock hour."""

    def __init__(self, zones: Sequence[str]) -> None:
        self._cells = {"measure": MEASURES, "direction": DIRECTIONS, "zone": zone_labels(zones)}
        self._size = len(MEASURES) * len(DIRECTIONS) * (len(zones) + 1)
        self._by_hour: dict[int, RunningDigest] = defaultdict(RunningDigest)

    def add(self, table: pd.DataFrame, weight: float) -> None:
        blocks = table["digest"].to_numpy().reshape(-1, self._size, _SLICES + 1)
        for hour, block in zip(table["hour"].iloc[:: blocks[0].size], blocks, strict=True):
            self._by_hour[hour].add(block, weight)

    def tables(self) -> dict[str, pd.DataFrame]:
        hours = sorted(self._by_hour)
        by_hour = np.stack([self._by_hour[hour].result() for hour in hours])
        any_hour = merge(by_hour)
        prices = any_hour.reshape(len(MEASURES), len(DIRECTIONS), -1, _SLICES + 1)[-1, :, :-1]
        return {
            "hours": every(hour=hours, **self._cells).assign(**describe(np.vstack(list(by_hour)))),
            "any_hour": every(**self._cells).assign(**describe(any_hour)),
            "prices": every(direction=DIRECTIONS).assign(**describe(merge(prices.swapaxes(0, 1)))),
        }
