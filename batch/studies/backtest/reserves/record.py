"""What the market gave at the real volumes, beside what happened: all that bands are fitted on."""

from collections.abc import Iterable
from functools import cache

import numpy as np

from .....core.arrays import Bools, Floats, Ints
from .....grid.case.record import Case
from .bands import Bands
from .baselines import FEWEST, Facts
from .market import BEFORE, DAY_AHEAD, MERIT_ORDER, Values
from .next_day import NextDay
from .regimes import Regimes
from .regression import day_ahead_facts
from .targets import ACTIVATION, IMBALANCE, Observed, Target, observe


class Record:
    """The market's single values over the whole case, and the bands that its first days teach.

    Attributes:
        values: As `Values`, without the draws. They are NaN on days that were not run.
        day: [interval]: its day.
    """

    def __init__(
        self, case: Case, regimes: Regimes, parts: Iterable[tuple[Ints, Values]], fitted_days: int
    ) -> None:
        self.case, self.values = case, dict[str, Floats]()
        self.day = case.day_of
        self._fitted = self.day < fitted_days
        for rows, values in parts:
            for name, value in values.items():
                kept = value if name.endswith(MERIT_ORDER) else value.mean(axis=2, keepdims=True)
                if name not in self.values:
                    self.values[name] = np.full((len(case.times), *kept.shape[1:]), np.nan)
                self.values[name][rows] = kept
        given, used = case.by_zone("day_ahead_price_eur_mwh"), self.values[DAY_AHEAD][..., 0]
        price = np.where(np.isnan(used), given, used)
        self._day_ahead = day_ahead_facts(price, case.step_h)
        self._hour = case.times.hour.to_numpy()
        self.observed, self.next_day = cache(self._observe), cache(self._next_day)
        self._bands, self._teachers = cache(self._fit_bands), cache(regimes.teachers)

    def facts(self, target: Target, zone: int, rows: Ints) -> Facts:
        volume_mw = self.observed(target).volume_mw[rows, zone]
        return Facts._make([*self._day_ahead[:, rows, zone], volume_mw, self._hour[rows]])

    def known(self, target: Target, zone: int) -> Bools:
        """[interval]: whether there is a real value, and the market's too unless it is drawn."""
        known = np.isfinite(self.observed(target).value[:, zone] + self._day_ahead[0, :, zone])
        if target.is_drawn:
            return known
        modelled = self.values.get(target.name, np.full((1, zone + 1, 1), np.nan))
        return known & np.isfinite(modelled[:, zone, 0])

    def earlier(self, target: Target, zone: int) -> Ints:
        """The fitted intervals that are `known`."""
        return np.flatnonzero(self.known(target, zone) & self._fitted)

    def forecast(self, target: Target, zone: int, rows: Ints, values: Values) -> Floats | None:
        """[row, sample]: the market's `values`, which are those of `rows`, with its own error.

        It is None for a price whose error the earlier days do not show.
        """
        modelled = values[target.name][:, zone]
        if not target.is_price:
            return modelled
        volume_mw = self.observed(target).volume_mw[rows, zone, None]
        if target.simulated:
            called = target._replace(quantity=ACTIVATION, simulated=False).name
            volume_mw = values[called if target.product else IMBALANCE][:, zone]
        earlier = values.get(BEFORE + target.name)
        before = modelled if earlier is None else earlier[:, zone]
        before = np.where(np.isnan(before), modelled, before)
        parts = []
        for day in np.unique(self.day[rows]):
            own = self.day[rows] == day
            # The error is always fitted at the real volumes.
            bands = self._bands(target._replace(simulated=False), zone, self._teachers(day))
            if bands is None:
                return None
            facts = self.facts(target, zone, rows[own])
            if earlier is None:
                parts.append(bands.samples(modelled[own], facts, volume_mw[own]))
            else:
                parts.append(bands.after_change(before[own], modelled[own], facts, volume_mw[own]))
        return np.concatenate(parts)

    def _next_day(self, target: Target, zone: int) -> NextDay:
        starts = np.flatnonzero(np.isfinite(self.values[target.name][:, zone, 0]))
        return NextDay(self.case, zone, self.observed(target).value[:, zone], starts)

    def _observe(self, target: Target) -> Observed:
        return observe(self.case, target)

    def _fit_bands(self, target: Target, zone: int, days: tuple[int, ...]) -> Bands | None:
        rows = np.flatnonzero(self.known(target, zone) & np.isin(self.day, days))
        if len(rows) < FEWEST:
            return None
        real, modelled = self.observed(target).value, self.values[target.name][..., 0]
        facts = self.facts(target, zone, rows)
        seen = len(np.unique(self.day[self._fitted & np.isfinite(real[:, zone])]))
        return Bands(target, real[rows, zone], modelled[rows, zone], facts, seen)
