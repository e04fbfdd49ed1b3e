"""95% intervals that cover both the sampled days and the training.

Replications are independent, so their spread holds both kinds of noise, and Student's t turns it
into an interval. A few replications can agree by luck, so the interval is never narrower than the
sampling of days alone demands. With one replication that floor is all there is. Where some calendar
days stand for others, it is also never narrower than the differences between those days demand.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import special

from ...core.arrays import Floats
from .frames import divide

TAIL = 0.025
"""The chance left on each side of an interval."""
WITHIN_NOISE = "within the noise"
TOO_FEW_REPLICATIONS = "too few replications"
NO_INTERVAL = "no interval"
ROUNDING = 1e-9


@dataclass(frozen=True)
class Figure:
    """An estimate, with its errors kept apart so that paired figures can be subtracted."""

    value: float
    replications: Floats
    """How far each replication's own estimate lies from `value`."""
    noise: Floats
    """Terms whose squares add up to the variance from sampling days."""
    degrees: float
    """The degrees of freedom of that variance."""
    reach: tuple[float, float] = (math.nan, math.nan)
    """A lopsided interval for the sampling of days, where the figure has a better one."""
    limits: tuple[float, float] = (-math.inf, math.inf)
    """What the figure cannot pass, such as 0 and 1 for a chance."""
    choice: Floats = field(default_factory=lambda: np.zeros(0))
    """As `noise`, for the choice of representative days: a term for each calendar day."""
    choice_degrees: float = 0.0

    def variances(self) -> list[tuple[float, float]]:
        """(variance, degrees of freedom): of replications, of sampled days, and of their choice."""
        own = self.replications[np.isfinite(self.replications)]
        count = len(own)
        parts = [
            (own @ own / max(count * (count - 1), 1), count - 1),
            (self.noise @ self.noise, self.degrees),
            (self.choice @ self.choice, self.choice_degrees),
        ]
        return [(float(each) if degrees > 0 else math.nan, degrees) for each, degrees in parts]

    def interval(self) -> tuple[float, float]:
        """NaN where there is nothing to measure the noise by."""
        half = np.fmax.reduce([half_width(*part) for part in self.variances()])
        low = np.fmin(self.value - half, self.reach[0])
        high = np.fmax(self.value + half, self.reach[1])
        return float(np.maximum(low, self.limits[0])), float(np.minimum(high, self.limits[1]))

    def too_few_replications(self) -> bool:
        """Whether the interval reaches past zero only because so few replications measure it.

        All the evidence then has one sign, and Student's t, which is symmetric, says nothing.
        """
        low, high = self.interval()
        if not low < 0 < high or not np.all((self.value + self.replications) * self.value > 0):
            return False
        low, high = replace(self, replications=np.zeros(0)).interval()
        return len(self.replications) > 1 and (low > 0 or high < 0)

    def columns(self, name: str) -> dict[str, float]:
        return with_ends(name, self.value, *self.interval())

    def quotable_columns(self, name: str) -> dict[str, float]:
        """As `columns`, with no interval where there are too few replications to tell."""
        figure = replace(UNKNOWN, value=self.value) if self.too_few_replications() else self
        return figure.columns(name)

    def within(self, low: float, high: float = math.inf) -> Figure:
        return replace(self, limits=(low, high))


UNKNOWN = Figure(math.nan, np.zeros(0), np.zeros(0), 0)


def with_ends(name: str, value: Any, low: Any, high: Any) -> dict[str, Any]:
    return {name: value, f"{name}_low": low, f"{name}_high": high}


def weighted_sum(terms: Sequence[tuple[float, Figure]]) -> Figure:
    """Of figures that share their draws, each with its factor."""

    def summed(part: str) -> Floats:
        return np.sum([factor * getattr(figure, part) for factor, figure in terms], axis=0)

    degrees = min(figure.degrees for _, figure in terms)
    figure = Figure(float(summed("value")), summed("replications"), summed("noise"), degrees)
    choice = np.zeros(max(len(each.choice) for _, each in terms))
    for factor, each in terms:  # only the errors of the very same days can cancel
        choice[: len(each.choice)] += factor * each.choice
    chosen = [each.choice_degrees for _, each in terms if len(each.choice)]
    return replace(figure, choice=choice, choice_degrees=min(chosen, default=0.0))


def half_width(variance: float, degrees: float) -> float:
    if not degrees > 0:
        return math.nan
    return float(special.stdtrit(degrees, 1 - TAIL)) * math.sqrt(variance)


def ratio(top: Floats, bottom: Floats | float = 1.0) -> Figure:
    """The sum of `top` over that of `bottom`, both [replication, sample]. By default, a mean."""
    bottom = np.broadcast_to(bottom, top.shape)
    if not bottom.sum() > 0:
        return UNKNOWN
    value = top.sum() / bottom.sum()
    influence = (top - value * bottom) / bottom.mean()
    own = influence.mean(axis=1)
    degrees = top.size - len(top)
    noise = (influence - own[:, None]).ravel() / math.sqrt(top.size * max(degrees, 1))
    return Figure(float(value), own, noise, degrees)


def over_replications(values: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean, low and high of each column of [replication, figure]."""
    return pooled_ratio(values, np.ones_like(values))


def pooled_ratio(top: Floats, bottom: Floats) -> tuple[Floats, Floats, Floats]:
    """As `over_replications`, for the sum of `top` over that of `bottom`: the delta method."""
    total, count = bottom.sum(axis=0), len(top)
    value = divide(top.sum(axis=0), total)
    misses = divide(np.linalg.norm(top - value * bottom, axis=0), total)
    half = misses * half_width(count / max(count - 1, 1), count - 1)
    return value, value - half, value + half


def jackknife_half_width(without: Floats) -> Floats:
    """From [part, ...]: the estimates that leave out one part each."""
    return without.std(axis=0) * half_width(len(without) - 1, len(without) - 1)


def chance_interval(chance: float, count: float) -> tuple[float, float]:
    """Clopper and Pearson's interval, which stays open above when nothing was seen."""
    seen = chance * count
    low = special.betaincinv(seen, count - seen + 1, TAIL) if chance > 0 else 0.0
    high = special.betaincinv(seen + 1, count - seen, 1 - TAIL) if chance < 1 else 1.0
    return float(low), float(high)


def rare_sum_interval(terms: Floats) -> tuple[float, float]:
    """For a sum of which few terms are above zero: Fay and Feuer's gamma interval.

    The upper end allows for one more event as large as the largest seen.
    """
    total, squares, largest = terms.sum(), float(terms @ terms), terms.max()
    if not total > 0:
        return 0.0, 0.0
    means, variances = np.array([[total, total + largest], [squares, squares + largest**2]])
    low, high = special.gammaincinv(means**2 / variances, [TAIL, 1 - TAIL]) * variances / means
    return float(low), float(high)


def difference(first: Figure, second: Figure, paired: bool) -> tuple[float, float, float]:
    """`second` less `first`, with its low and high."""
    change = second.value - first.value
    if math.isnan(change):
        return change, change, change
    half = np.fmax.reduce([half_width(*part) for part in _variances(first, second, paired)])
    return change, change - half, change + half


def change_and_verdict(a: Figure, b: Figure, paired: bool) -> tuple[float, float, float, str]:
    """`difference` without its rounding errors, and what it shows."""
    rounding = ROUNDING * max(abs(a.value), abs(b.value), 1.0)
    change, low, high = (0.0 if abs(x) <= rounding else x for x in difference(a, b, paired))
    if change != 0 and not low <= 0 <= high:
        verdict = NO_INTERVAL if math.isnan(low) else "higher" if change > 0 else "lower"
    elif change and paired and weighted_sum([(1, b), (-1, a)]).too_few_replications():
        verdict = TOO_FEW_REPLICATIONS
    else:
        verdict = WITHIN_NOISE
    return change, low, high, verdict


def relative_difference(first: Figure, second: Figure, paired: bool) -> tuple[float, float, float]:
    """`difference` over the size of `first`, whose own noise counts too.

    Fieller's interval holds every ratio r for which `second` less r times `first` may be zero. So
    it holds zero just when the difference's does. It has no ends if `first` itself may be zero.
    """
    a, change, ends = first.value, second.value - first.value, []
    own = (np.nan_to_num([part[0] for part in each.variances()]) for each in (first, second))
    parts = _variances(first, second, paired)
    for of_a, of_b, (variance, degrees) in zip(*own, parts, strict=True):
        t2 = half_width(1.0, degrees) ** 2
        if math.isnan(t2 + variance):
            continue
        # Solve (change − x a)² = t² Var(change − x a) for x = r − 1.
        square, linear = a**2 - t2 * of_a, a * change - t2 * (of_b - of_a - variance) / 2
        middle = linear / square if square > 0 else math.nan
        half = math.sqrt(max(middle**2 - (change**2 - t2 * variance) / (square or 1.0), 0.0))
        ends += [(middle + side * half) * np.sign(a) for side in (-1, 1)]
    return change / abs(a), float(np.min(ends or math.nan)), float(np.max(ends or math.nan))


def _variances(first: Figure, second: Figure, paired: bool) -> Sequence[tuple[float, float]]:
    """`variances` of their difference. Unpaired, the degrees of freedom are Welch's."""
    if paired:
        return weighted_sum([(1.0, second), (-1.0, first)]).variances()
    parts = []
    for pair in zip(first.variances(), second.variances(), strict=True):
        total = pair[0][0] + pair[1][0]
        parts.append((total, total**2 / sum(v**2 / n for v, n in pair) if total > 0 else 1.0))
    return parts
