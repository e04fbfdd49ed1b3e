"""Forecast a block's capacity price from the real results up to the day before.

This part is statistical: for tomorrow, the market alone loses to today's price. It is a median
regression in logarithms on the block's last prices, the weekday and the forecast of residual load.
The day-ahead price is no term, as capacity is bought before it is known.
"""

import numpy as np
import pandas as pd

from .....core.arrays import Floats, Ints
from .....grid.case.record import LOAD, SOLAR, WIND, Case
from .regression import CHANCES, median_regression

REFIT_DAYS, FITTED_DAYS, FEWEST_DAYS = 14, 365, 21
MOST_CHANGE = 1.2
"""Of the logarithm: a regression says nothing of weather that it has never seen."""
MISSES_DAYS = 120
"""The band comes from the misses of so many days, scaled by how restless the price has been."""


class NextDay:
    def __init__(self, case: Case, zone: int, price_eur_mw_h: Floats, starts: Ints) -> None:
        """The price is [interval]. `starts` are intervals at which blocks begin."""
        self._day = case.day_of
        clock = case.times.hour.to_numpy() * 60 + case.times.minute.to_numpy()
        edges = np.union1d(clock[starts], [0])
        self._block = np.searchsorted(edges, clock, side="right") - 1

        def by_block(values: Floats) -> pd.DataFrame:
            return pd.Series(values).groupby([self._day, self._block]).mean().unstack()

        real = np.log1p(by_block(price_eur_mw_h).clip(lower=0))
        load, wind, solar = (by_block(case.forecast_mw[:, k, zone]) for k in (LOAD, WIND, SOLAR))
        size_mw = load.iloc[:FEWEST_DAYS].mean(axis=None) or 1.0
        residual, solar = (load - wind - solar) / size_mw, solar / size_mw
        last = real.ffill().shift(1)
        week = real.rolling(7, min_periods=1).mean().ffill().shift(1)
        usual = residual.rolling(28, min_periods=1).mean()
        weekday = case.times[[day[len(day) // 2] for day in case.days]].weekday.to_numpy()
        terms = [
            *(each - last for each in (last.shift(1), last.shift(6), week)),
            (last.mean(axis=1) - last.shift(1).mean(axis=1)).to_numpy()[:, None],
            *(
                each.diff()
                for each in (
                    residual,
                    solar,
                    (residual - usual).clip(lower=0) ** 2,
                    (residual - usual).clip(upper=0) ** 2,
                )
            ),
            residual - usual,
            residual.mean(axis=1).diff().to_numpy()[:, None],
            *((weekday == day)[:, None] for day in (0, 5, 6)),
            1.0,
        ]
        self._terms = np.nan_to_num(
            np.stack([np.broadcast_to(t, real.shape) for t in terms], -1).astype(float)
        )
        self._last, self._change = last.to_numpy(), (real - last).to_numpy()
        restless = (real - last).abs().ewm(halflife=4, ignore_na=True).mean().ffill().shift(1)
        self._width = np.minimum(np.nan_to_num(restless.to_numpy(), nan=0.2), 0.3) + 0.1
        self._fits: dict[tuple[int, int], tuple[Floats, Floats] | None] = {}

    def yesterday(self, rows: Ints) -> Floats:
        """The same block's last real price."""
        return np.expm1(self._last[self._day[rows], self._block[rows]])

    def samples(self, rows: Ints) -> Floats:
        """[row, quantile]; NaN where too few earlier days have a price."""
        samples = np.full((len(rows), len(CHANCES)), np.nan)
        for place, at in enumerate(zip(self._day[rows], self._block[rows], strict=True)):
            # Early days are too few to wait for the next refit.
            key = at[0] - at[0] % REFIT_DAYS * (at[0] > 4 * FEWEST_DAYS), at[1]
            if key not in self._fits:
                self._fits[key] = self._fit(*key)
            if fit := self._fits[key]:
                change = np.clip(self._terms[at] @ fit[0], -MOST_CHANGE, MOST_CHANGE)
                samples[place] = (
                    self._last[at] + change + np.minimum(self._width[at] * fit[1], MOST_CHANGE)
                )
        return np.maximum(np.expm1(samples), 0.0)

    def _fit(self, day: int, block: int) -> tuple[Floats, Floats] | None:
        """On the days before this one: on the block's own, if they are many, and else on all."""
        days = np.flatnonzero(np.isfinite(self._change[:day, block]))[-FITTED_DAYS:]
        if len(days) < FEWEST_DAYS:
            return None
        blocks = slice(block, block + 1) if len(days) > FITTED_DAYS / 2 else slice(None)
        known = np.isfinite(change := self._change[days, blocks])
        terms, width = self._terms[days, blocks], self._width[days, blocks]
        slopes = median_regression(terms[known], change[known])
        misses = ((change - terms @ slopes) / width)[-MISSES_DAYS:]
        return slopes, np.nanquantile(misses, CHANCES) * (1 + len(slopes) / known.sum())
