"""The day-ahead prices against which sellers weigh their reserves: observed, or else simulated."""

from __future__ import annotations

from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from ...core.arrays import Floats
from ...core.faults import InputError
from ...grid.schedule.terms import SHORTEST_DAY_H
from ..scenario import Scenario

if TYPE_CHECKING:
    from ..day_ahead.market import DayAheadMarket

MEMORY_DAYS = 7


class DayAheadPrices:
    """One scenario's prices. A what-if adds its simulated change to the observed ones."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.observed = bool(scenario.case.series["day_ahead_price_eur_mwh"].notna().any())
        self._by_day: dict[int, Floats] = {}

    def of_day(self, day: int) -> Floats:
        """[interval, zone]"""
        case, price = self._scenario.case, self._with_gaps(day)
        for row, zone in np.argwhere(np.isnan(price)):
            raise InputError(
                f"zone '{case.zones[zone]}' has no day-ahead price at "
                f"{case.times[case.days[day][row]]:%Y-%m-%d %H:%M}; fill the gap, or empty the "
                "whole column to have the prices simulated",
                "series.csv",
                column="day_ahead_price_eur_mwh",
            )
        return price

    def usual_eur_mwh(self, day: int) -> Floats:
        """[interval, zone]: last week's mean at each time of day. With no past, the day's own."""
        case, own = self._scenario.case, self.of_day(day)
        days = range(max(day - MEMORY_DAYS, 0), day)
        whole = [each for each in days if len(case.days[each]) * case.step_h >= SHORTEST_DAY_H]
        if not whole or len(own) * case.step_h < SHORTEST_DAY_H:
            return own
        prices = map(self._with_gaps, whole)
        past = np.array([price[np.arange(len(own)) * len(price) // len(own)] for price in prices])
        known = np.isfinite(past).sum(axis=0)
        return np.divide(np.nansum(past, axis=0), known, out=own.copy(), where=known > 0)

    def _with_gaps(self, day: int) -> Floats:
        if day not in self._by_day:
            rows = self._scenario.case.days[day]
            price = sum(
                sign * market.prices_at_cost(market.hour_of_interval[rows.start : rows.stop])
                for sign, market in self._markets
            )
            if self.observed:
                price += self._scenario.case.by_zone("day_ahead_price_eur_mwh")[
                    rows.start : rows.stop
                ]
            self._by_day[day] = np.asarray(price)
        return self._by_day[day]

    @cached_property
    def _markets(self) -> list[tuple[int, DayAheadMarket]]:
        """The simulated markets whose prices are added (1) or taken away (−1)."""
        case, share, settings = self._scenario.case, self._scenario.share, self._scenario.settings
        base = self._scenario.base_case or case
        if self.observed and share is None and base is case:
            return []
        from ..day_ahead.market import DayAheadMarket  # late: observed prices spare its kernels

        own = [(1, DayAheadMarket(case, share, settings))]
        return [*own, (-1, DayAheadMarket(base, None, settings))] if self.observed else own


day_ahead_prices = lru_cache(maxsize=16)(DayAheadPrices)
