"""The market model's own error, fitted on earlier days and put around its prices."""

import math

import numpy as np
from scipy.optimize import nnls
from scipy.special import ndtri

from .....core.arrays import Bools, Floats, Ints
from .baselines import FEWEST, Facts
from .regression import CHANCES, median_regression
from .targets import CAPACITY_PRICE, IMBALANCE_PRICE, Target

CHANGE_SIGMA = math.log(2)
"""Assumed: two times in three, a forecast under new rules is right within a factor of two."""
NEW_ERROR_IN = 4
"""Under new rules, one sample in so many has the error that goes with the new price."""
RATIO_SIGMA = 0.5
"""Of the logarithm of a real capacity price over the model's, as a mean over the blocks. Past
ratios give only the shape and which blocks are wilder, as a wild year does not foretell another."""
DRIFT_SIGMA, DRIFT_POWER = 0.2, 0.75
"""The spread of the logarithm by which their level drifts from that of a year's history. From a
shorter one it drifts more, by this power of the ratio of their days."""
LAST_OVER_FIRST = 4.0
"""The weight of an energy price's last miss, over that of its first."""
FEWEST_OF_BLOCK = 100
"""A block with fewer past prices than this borrows all the other blocks'."""
GOLDEN, SILVER = (math.sqrt(5) - 1) / 2, math.sqrt(2) - 1


class Bands:
    """One price's error in one zone.

    A capacity price has a fit for each block of the day. The imbalance price has one for short
    intervals and one for long.
    """

    def __init__(
        self, target: Target, observed: Floats, modelled: Floats, facts: Facts, days: int = 365
    ) -> None:
        """The history has this price on so many `days`, of which these may be the last."""
        self._target = target
        if target.quantity == CAPACITY_PRICE:
            drift = DRIFT_SIGMA * (365 / np.clip(days, 100, 365)) ** DRIFT_POWER
            self._power, self._ratios = _fit_ratios(observed, modelled, facts.hour, drift)
            return
        short = self._short(facts.volume_mw)
        if min(short.sum(), (~short).sum()) < FEWEST:
            self._fits = [_Misses(observed, modelled, facts)] * 2
        else:
            self._fits = [
                _Misses(observed[own], modelled[own], facts.take(own)) for own in (~short, short)
            ]

    def samples(self, modelled: Floats, facts: Facts, volume_mw: Floats) -> Floats:
        """Add the error to `modelled[observation, draw]`, which was paid at `volume_mw`.

        A single value becomes the quantiles of its distribution. Many draws get one error each.
        """
        misses, facts = np.arange(len(CHANCES)), facts.take(np.s_[:, None])
        if modelled.shape[1] > 1:
            misses = (_scattered(modelled.shape[1], GOLDEN) * len(CHANCES)).astype(int)
        if self._target.quantity == CAPACITY_PRICE:
            power, ratios = self._power[facts.hour], self._ratios[facts.hour, misses]
            return np.maximum((modelled + 1) ** power * ratios - 1, 0.0)
        facts = facts._replace(volume_mw=volume_mw)
        long, short = (fit.errors(modelled, facts, misses) for fit in self._fits)
        return modelled + np.where(self._short(volume_mw), short, long)

    def after_change(
        self, before: Floats, after: Floats, facts: Facts, volume_mw: Floats
    ) -> Floats:
        """As `samples`, under new rules that move the market's price from `before` to `after`.

        No fitted day shows how well the market predicts them. So a capacity price's move and level
        are left uncertain, and another price's whole distance from the day-ahead price. Nor does
        any show whether that price keeps its old error, or gets the error of its new level.
        """
        samples = self.samples(before, facts, volume_mw)
        factor = np.exp(CHANGE_SIGMA * ndtri(_scattered(samples.shape[1], SILVER)))
        if self._target.quantity == CAPACITY_PRICE:
            ratio = ((after + 1) / (before + 1)) ** np.minimum(factor, 2)
            level = np.exp(CHANGE_SIGMA / 2 * ndtri(_scattered(samples.shape[1], GOLDEN)))
            return np.maximum((samples + 1) * ratio * level - 1, 0.0)
        samples += after - before
        samples[:, ::NEW_ERROR_IN] = self.samples(after, facts, volume_mw)[:, ::NEW_ERROR_IN]
        day_ahead = facts.day_ahead[:, None]
        return day_ahead + (samples - day_ahead) * factor

    def _short(self, imbalance_mw: Floats) -> Bools:
        return (imbalance_mw > 0) & (self._target.quantity == IMBALANCE_PRICE)


def _scattered(count: int, step: float) -> Floats:
    """Evenly spread chances. Two irrational steps give unrelated ones."""
    return np.arange(1.0, count + 1, dtype=np.float64) * step % 1


def _leaning_late(count: int) -> Ints:
    """Twice as many rows, in which the later ones come more often, since markets drift."""
    weight = np.cumsum(LAST_OVER_FIRST ** (np.arange(count) / count))
    return np.searchsorted(weight, (np.arange(2 * count) + 0.5) / (2 * count) * weight[-1])


def _fit_ratios(
    observed: Floats, modelled: Floats, hour: Ints, drift: float
) -> tuple[Floats, Floats]:
    """[hour] and [hour, quantile]: a capacity price is a power of the model's, times a past ratio
    of the block that begins at that hour, and a drift of its level."""
    powers, misses = np.zeros(24), np.zeros((24, len(CHANCES)))
    for start in range(24):
        rows = hour == start if (hour == start).sum() >= FEWEST_OF_BLOCK else slice(None)
        real, own = (np.log1p(np.maximum(each[rows], 0.0)) for each in (observed, modelled))
        powers[start] = np.clip(np.cov(real, own, ddof=0)[0, 1] / (own.var() + 1e-9), 0.5, 1.0)
        misses[start] = np.quantile(real - powers[start] * own, CHANCES)
    low, middle, high = np.quantile(misses, (0.05, 0.5, 0.95), axis=1, keepdims=True)
    sigma = (high - low)[hour].mean() / (2 * ndtri(0.95))
    shape = (misses - middle) * min(RATIO_SIGMA / (sigma + 1e-9), 2.0)
    return powers, np.exp(middle + np.sort(shape + drift * ndtri(_scattered(len(CHANCES), SILVER))))


class _Misses:
    """A real price is the model's, plus a shift, plus a width times a draw from the past misses."""

    def __init__(self, observed: Floats, modelled: Floats, facts: Facts) -> None:
        rows = _leaning_late(len(observed))
        observed, modelled, facts = observed[rows], modelled[rows], facts.take(rows)
        self._small_mw = 0.1 * abs(facts.volume_mw).mean() + 1e-9
        miss, (shifts, widths) = observed - modelled, self._terms(modelled, facts)
        self._floor, width = 0.1 * np.mean(abs(miss - np.median(miss))) + 1e-9, np.ones(len(miss))
        for _ in range(3):
            self._shift = median_regression(shifts / width[:, None], miss / width)
            left = miss - shifts @ self._shift
            self._width = nnls(widths / width[:, None], abs(left) / width)[0]
            width = np.maximum(widths @ self._width, self._floor)
        self._misses = np.quantile(left / width, CHANCES)

    def errors(self, modelled: Floats, facts: Facts, misses: np.ndarray) -> Floats:
        shifts, widths = self._terms(modelled, facts)
        width = np.maximum(widths @ self._width, self._floor)
        return shifts @ self._shift + width * self._misses[misses]

    def _terms(self, modelled: Floats, facts: Facts) -> tuple[Floats, Floats]:
        """[..., term]: what the shift follows, and what the width grows with."""
        premium, swing, size, week_spread = np.broadcast_arrays(
            modelled - facts.day_ahead,
            facts.day_ahead - facts.week_mean,
            np.log1p(abs(facts.volume_mw) / self._small_mw),
            facts.week_spread,
        )
        one = np.ones(premium.shape)
        shifts, widths = (one, premium, swing, size), (one, abs(premium), week_spread, abs(swing))
        return np.stack(shifts, axis=-1), np.stack(widths, axis=-1)
