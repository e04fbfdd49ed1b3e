"""Three forecasts that need no model of the market. Each is fitted on the earlier days."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .....core.arrays import Floats, Ints
from ..error_models import HISTORICAL
from .regression import CHANCES, median_regression
from .targets import CAPACITY_PRICE, IMBALANCE_PRICE, Target

SPREAD, REGRESSION = "spread", "regression"
FIRST_RUN, NEXT_DAY, YESTERDAY = "one_run", "next_day", "yesterday"
"""Of a capacity price: the first replication, the forecast for tomorrow, and its baseline."""
BARE = "bare"
"""No baseline, but scored beside them: the market's price alone, without any fitted error."""
FEWEST = 20
"""A clock hour or a direction with fewer past values than this borrows all the others'."""


class Facts(NamedTuple):
    """What a forecast may know of each observation."""

    day_ahead: Floats
    week_mean: Floats
    week_spread: Floats
    volume_mw: Floats
    hour: Ints

    def take(self, rows: Any) -> Facts:
        return Facts._make(each[rows] for each in self)


class Baselines:
    """One target's baselines in one zone.

    They are the past values of the same clock hour; the day-ahead price plus past spreads over it;
    and a median regression on that price, its mean over a week and the volume, plus past misses.
    Where a forecast knows the imbalance, each of them treats short and long intervals apart.
    """

    def __init__(self, target: Target, observed: Floats, facts: Facts) -> None:
        self._target, self._sides = target, {}
        for side in (False, True):
            own = self._short(facts) == side
            own = own if own.sum() >= FEWEST else np.ones_like(own)
            self._sides[side] = _BaselineFit(observed[own], facts.take(own))

    @property
    def names(self) -> tuple[str, ...]:
        if not self._target.is_price:
            return (HISTORICAL,)
        # A price of capacity is no spread over a price of energy.
        return (HISTORICAL, *[SPREAD] * (self._target.quantity != CAPACITY_PRICE), REGRESSION)

    def samples(self, name: str, facts: Facts) -> Floats:
        """[observation, sample]"""
        samples = np.zeros((len(facts.hour), len(CHANCES)))
        for side, fit in self._sides.items():
            own = self._short(facts) == side
            samples[own] = fit.samples(name, facts.take(own))
        return samples

    def _short(self, facts: Facts) -> np.ndarray:
        return (facts.volume_mw > 0) & (self._target.quantity == IMBALANCE_PRICE)


class _BaselineFit:
    def __init__(self, observed: Floats, facts: Facts) -> None:
        hours = (observed[facts.hour == hour] for hour in range(24))
        self._by_hour = np.array(
            [np.quantile(own if len(own) >= FEWEST else observed, CHANCES) for own in hours]
        )
        self._spreads = np.quantile(observed - facts.day_ahead, CHANCES)
        self._slopes = median_regression(_terms(facts), observed)
        self._misses = np.quantile(observed - _terms(facts) @ self._slopes, CHANCES)

    def samples(self, name: str, facts: Facts) -> Floats:
        if name == HISTORICAL:
            return self._by_hour[facts.hour]
        if name == SPREAD:
            return facts.day_ahead[:, None] + self._spreads
        return (_terms(facts) @ self._slopes)[:, None] + self._misses


def _terms(facts: Facts) -> Floats:
    ones = np.ones(len(facts.hour))
    return np.column_stack([ones, facts.day_ahead, facts.week_mean, facts.volume_mw / 1000])
