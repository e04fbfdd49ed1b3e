"""The market model's own error, fitted on earlier days and put around its prices."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls
from scipy.special import ndtri

from .....core.arrays import Bools, Floats, Ints
from ..scores import score
from .baselines import FEWEST, Facts
from .regression import CHANCES, median_regression
from .targets import CAPACITY_PRICE, IMBALANCE_PRICE, Target

FOLDS, MOST_CHECKED = 4, 500
CHANGE_SIGMA = math.log(2)
"""Assumed: two times in three, the effect of new rules is right within a factor of two."""
SMALL_EUR_MW_H = 1.0
"""It keeps the ratio of two capacity prices finite."""
GOLDEN, SILVER = (math.sqrt(5) - 1) / 2, math.sqrt(2) - 1


class Law(NamedTuple):
    """A real price is the model's, plus a shift, plus a width times a draw from the past misses."""

    name: str
    shift: tuple[str, ...]
    """The terms of the shift, which is their median regression."""
    width: tuple[str, ...]
    """The terms of the width, which is their sum with weights of 0 or more."""


RATIO = Law("ratio", (), ())
"""A capacity price is a power of the model's, times a past ratio and a drift of its level."""
DRIFT_SIGMA = 0.25
"""Assumed: the spread of that drift's logarithm."""
_SPREADS = ("one", "size", "week_spread", "unusual")
LAWS = (
    Law("constant", ("one",), ("one",)),
    Law("growing", ("one",), _SPREADS),
    Law("sloped", ("one", "premium"), _SPREADS),
    Law("swinging", ("one", "premium", "swing"), _SPREADS),
    Law("weekly", ("one", "premium"), ("week_spread", "unusual")),
    Law("daily", ("one", "premium"), (*_SPREADS, "day_spread")),
)


class Bands:
    """One price's error in one zone.

    Of `LAWS`, it takes the one that best forecasts blocks of the earlier days that it was not
    fitted on. The imbalance price has one fit for short intervals and one for long.
    """

    def __init__(
        self, target: Target, observed: Floats, modelled: Floats, facts: Facts, days: Ints
    ) -> None:
        self._target = target
        if target.quantity == CAPACITY_PRICE:
            real, own = (np.log1p(np.maximum(each, 0.0)) for each in (observed, modelled))
            slope = np.cov(real, own, ddof=0)[0, 1] / (own.var() + 1e-9)
            self.law, self._power = RATIO, float(np.clip(slope, 0.5, 1.0))
            drift = DRIFT_SIGMA * ndtri(_scattered(len(CHANCES), SILVER))
            self._ratios = np.exp(np.sort(np.quantile(real - self._power * own, CHANCES) + drift))
            return
        terms = self._terms(modelled, facts)
        miss, short = observed - modelled, self._short(facts.volume_mw)
        self.law = min(LAWS, key=lambda law: _checked_crps(law, miss, terms, short, days))
        self._fits = _fit_sides(self.law, miss, terms, short)

    def samples(self, modelled: Floats, facts: Facts, imbalance_mw: Floats) -> Floats:
        """Add the error to `modelled[observation, draw]`, whose imbalances are `imbalance_mw`.

        A single value becomes the quantiles of its distribution. Many draws get one error each.
        """
        misses = np.arange(len(CHANCES))
        if modelled.shape[1] > 1:
            misses = (_scattered(modelled.shape[1], GOLDEN) * len(CHANCES)).astype(int)
        if self._target.quantity == CAPACITY_PRICE:
            return np.maximum((modelled + 1) ** self._power * self._ratios[misses] - 1, 0.0)
        terms = self._terms(modelled, facts.take(np.s_[:, None]))
        long, short = (fit.errors(terms, misses) for fit in self._fits)
        return modelled + np.where(self._short(imbalance_mw), short, long)

    def _short(self, imbalance_mw: Floats) -> Bools:
        return (imbalance_mw > 0) & (self._target.quantity == IMBALANCE_PRICE)

    def _terms(self, modelled: Floats, facts: Facts) -> dict[str, Floats]:
        swing = facts.day_ahead - facts.week_mean
        return {
            "one": np.ones(swing.shape),
            "premium": modelled - facts.day_ahead,
            "size": abs(modelled - facts.day_ahead),
            "swing": swing,
            "unusual": abs(swing),
            "week_spread": facts.week_spread,
            "day_spread": facts.day_spread,
        }


def after_change(target: Target, samples: Floats, before: Floats, after: Floats) -> Floats:
    """Move a forecast under the earlier rules as the market moves from `before` to `after`.

    No fitted day shows how well the market predicts such a move, so its size is left uncertain.
    """
    factor = np.exp(CHANGE_SIGMA * ndtri(_scattered(samples.shape[1], SILVER)))
    if target.quantity == CAPACITY_PRICE:
        return samples * ((after + SMALL_EUR_MW_H) / (before + SMALL_EUR_MW_H)) ** np.minimum(
            factor, 2
        )
    return samples + (after - before) * factor


def _scattered(count: int, step: float) -> Floats:
    """Evenly spread chances. Two irrational steps give unrelated ones."""
    return np.arange(1.0, count + 1, dtype=np.float64) * step % 1


class _BandFit:
    def __init__(self, law: Law, miss: Floats, terms: dict[str, Floats]) -> None:
        self._law, self._floor = law, 0.1 * np.mean(abs(miss - np.median(miss))) + 1e-9
        shifts, widths = (np.column_stack([terms[name] for name in each]) for each in law[1:])
        width = np.ones(len(miss))
        for _ in range(3):
            self._shift = median_regression(shifts / width[:, None], miss / width)
            left = miss - shifts @ self._shift
            self._width = nnls(widths / width[:, None], abs(left) / width)[0]
            width = np.maximum(widths @ self._width, self._floor)
        self._misses = np.quantile(left / width, CHANCES)

    def errors(self, terms: dict[str, Floats], misses: Ints) -> Floats:
        shift, width = (
            sum(weight * terms[name] for weight, name in zip(weights, names, strict=True))
            for weights, names in ((self._shift, self._law.shift), (self._width, self._law.width))
        )
        return shift + np.maximum(width, self._floor) * self._misses[misses]


def _fit_sides(law: Law, miss: Floats, terms: dict[str, Floats], short: Bools) -> list[_BandFit]:
    """The fits for long and for short. One fit serves both if either has too few."""
    if min(short.sum(), (~short).sum()) < FEWEST:
        return [_BandFit(law, miss, terms)] * 2
    return [_BandFit(law, miss[own], _take(terms, own)) for own in (~short, short)]


def _checked_crps(
    law: Law, miss: Floats, terms: dict[str, Floats], short: Bools, days: Ints
) -> float:
    """The CRPS on each quarter of the days, from a fit on the other three."""
    distinct, position = np.unique(days, return_inverse=True)
    if len(distinct) < FOLDS:
        return 0.0
    fold, total = position * FOLDS // len(distinct), 0.0
    for k in range(FOLDS):
        rest, held = fold != k, np.flatnonzero(fold == k)
        held = held[:: len(held) // MOST_CHECKED + 1]
        fits = _fit_sides(law, miss[rest], _take(terms, rest), short[rest])
        own = _take(terms, held[:, None])
        long_errors, short_errors = (fit.errors(own, np.arange(len(CHANCES))) for fit in fits)
        errors = np.where(short[held, None], short_errors, long_errors)
        total += score(errors, miss[held], drawn=False)["crps"].mean()
    return total


def _take(terms: dict[str, Floats], rows: np.ndarray) -> dict[str, Floats]:
    return {name: values[rows] for name, values in terms.items()}
