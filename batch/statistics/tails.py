"""The distributions of daily totals, small enough to draw, and the return levels of their tail.

A return level is the daily cost that is passed once in so many years. A generalised Pareto
distribution is fitted to the costliest days by Zhang and Stephens's estimator. It is close to
maximum likelihood, but takes weights and needs no search, so it can refit every resample at once.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import ndimage, special

from ...core.arrays import Floats
from .digest import QUANTILES
from .draws import RESAMPLES, Draws, Ranking, effective_count
from .intervals import UNKNOWN, Figure, half_width

YEARS = (1, 2, 5, 10, 20, 50)
DAYS_IN_YEAR = 365.25
FEWEST_DAYS = 300
MEASURES = ("cost_eur", "up_mwh", "down_mwh", "unserved_mwh")
_FEWEST_PEAKS, _GRID = 60, 40
_TAIL_POINTS, _POINTS, _MOST_BINS = 60, 80, 300
Tables = dict[str, pd.DataFrame]


def distribution_tables(draws: Draws) -> Tables:
    rankings = {measure: draws.ranking(measure) for measure in MEASURES}
    kinds = {"distributions": _quantiles, "histograms": _histogram, "exceedance": _exceedance}
    tables = {name: _each(table, rankings, "measure") for name, table in kinds.items()}
    # Two independent sets of days: two replications, or else the halves of one.
    up, (replications, samples) = rankings["up_mwh"], draws.shape
    if replications * samples == 1:
        return tables
    early = up.unit < samples // 2
    first, second, *_ = up.by_replication if replications > 1 else map(up.select, (early, ~early))
    both, edges = {"first": first, "second": second}, _bins(up, len(first.values))
    tables["repeat_distributions"] = _each(_quantiles, both, "repeat")
    return tables | {"repeat_histograms": _each(_histogram, both, "repeat", edges)}


def weibull_tables(days: pd.DataFrame) -> Tables:
    """From one replication's daily upward need, had wind Weibull errors."""
    labels = {"sample": np.arange(len(days)), "daily_weight": 1.0, "daily_scale": 1.0}
    up = Draws(days.assign(**labels)).ranking("up_mwh")
    return {"weibull_distributions": _quantiles(up), "weibull_histograms": _histogram(up)}


def _each(
    table: Callable[..., pd.DataFrame], rankings: dict[str, Ranking], key: str, *more: Floats
) -> pd.DataFrame:
    tables = {name: table(ranking, *more) for name, ranking in rankings.items()}
    return pd.concat(tables, names=[key]).reset_index(key).reset_index(drop=True)


def _quantiles(ranking: Ranking) -> pd.DataFrame:
    row = {
        "days": len(ranking.values),
        "mean": np.average(ranking.values, weights=ranking.weight),
        "min": ranking.values[0],
        **{name: float(ranking.quantile(level)) for name, level in QUANTILES.items()},
        "max": ranking.values[-1],
    }
    return pd.DataFrame([row])


def _bandwidth(ranking: Ranking, count: int | None = None) -> float:
    """Silverman's rule, by the interquartile range, which a long tail does not move."""
    low, high = ranking.quantile(np.array([0.25, 0.75]))
    return float(0.79 * (high - low) * (count or len(ranking.values)) ** -0.2)


def _bins(ranking: Ranking, count: int | None = None) -> Floats:
    """Edges at round numbers, so that like scenarios share them."""
    low, high = ranking.values[0], ranking.values[-1]
    span = max(high - low, 1e-6 * abs(high)) or 1.0
    rough = min(max(_bandwidth(ranking, count) / 2, span / _MOST_BINS), span / 4)
    power = 10.0 ** math.floor(math.log10(rough))
    width = power * min((1, 2, 2.5, 5, 10), key=lambda step: abs(math.log(step * power / rough)))
    return width * np.arange(math.floor(low / width), math.floor(high / width) + 2)


def _histogram(ranking: Ranking, edges: Floats | None = None) -> pd.DataFrame:
    edges = _bins(ranking) if edges is None else edges
    inside = np.clip(ranking.values, edges[0], edges[-1])  # the edges are rounded
    share = np.histogram(inside, edges, weights=ranking.weight)[0] / ranking.weight.sum()
    # A normal kernel, mirrored at zero for an amount that starts there.
    width = edges[1] - edges[0]
    sigma = max(_bandwidth(ranking) / width, 0.5)
    reach = math.ceil(4 * sigma)
    padded = np.pad(share, (reach, 0), "symmetric") if edges[0] == 0 else np.pad(share, (reach, 0))
    smooth = ndimage.gaussian_filter1d(padded, sigma, mode="constant", radius=reach)[reach:]
    bins = pd.DataFrame({"left": edges[:-1], "right": edges[1:], "days_share": share})
    return bins.assign(density=share / np.diff(edges), smooth_density=smooth / width)


def _exceedance(ranking: Ranking) -> pd.DataFrame:
    count = len(ranking.values)
    ranks = np.r_[np.geomspace(1, count, _POINTS), np.linspace(1, count, _POINTS // 4)]
    values = np.unique(ranking.values[count - ranks.round().astype(int)])
    at_least = np.cumsum(ranking.weight[::-1])[::-1] / ranking.weight.sum()
    return pd.DataFrame({"value": values, "chance": at_least[ranking.values.searchsorted(values)]})


class Pareto(NamedTuple):
    """One or many fits to the excess over a threshold."""

    rate: Floats
    """The share of days above the threshold."""
    scale: Floats
    shape: Floats

    def excess(self, chance: float | Floats) -> Floats:
        """The excess that a day passes with this chance."""
        return self.scale * special.boxcox(self.rate / chance, self.shape)


def fit_pareto(excess: Floats, weight: Floats, total: float | Floats) -> Pareto:
    """Fit to rising `excess[peak]`, once for each row of `weight[..., peak]`.

    `total` is the weight of all days.
    """
    # Given shape / scale, the likeliest shape has a closed form. Average that ratio over a grid,
    # by likelihood. The grid leaves out every tail that would end below the costliest day.
    steps = np.sqrt(_GRID / (np.arange(_GRID) + 0.5)) - 1
    grid = steps / (3 * excess[len(excess) // 4]) - 1 / excess[-1]
    mass = weight.sum(axis=-1)
    share = weight / mass[..., None]
    shapes = share @ np.log1p(np.outer(excess, grid))
    likelihood = special.softmax(len(excess) * (np.log(grid / shapes) - shapes), axis=-1)
    ratio = likelihood @ grid
    shape = (share * np.log1p(ratio[..., None] * excess)).sum(axis=-1)
    return Pareto(mass / total, shape / ratio, shape)


class Tail:
    """The fit to the days above one threshold, and its refits."""

    def __init__(self, ranking: Ranking, peaks: int) -> None:
        self.threshold = float(ranking.values[-peaks - 1])
        start = int(np.searchsorted(ranking.values, self.threshold, "right"))
        self.excess = ranking.values[start:] - self.threshold
        self.weight = ranking.weight[start:]
        self.usable = len(np.unique(self.excess)) >= _FEWEST_PEAKS // 3
        if not self.usable:
            return
        self._units = math.prod(ranking.shape)
        self.fit = fit_pareto(self.excess, self.weight, ranking.weight.sum())
        with np.errstate(divide="ignore", invalid="ignore"):  # a refit may have no peak left
            blocks = ranking.resampled_weights(start, len(ranking.values))
            refits = [fit_pareto(self.excess, weights, sums[:, 1]) for weights, sums in blocks]
            self._resampled = Pareto(*map(np.concatenate, zip(*refits, strict=True)))
            left_out = np.arange(ranking.shape[0])[:, None]
            totals = ranking.weight.sum() - np.bincount(ranking.replication, ranking.weight)
            kept = self.weight * (ranking.replication[start:] != left_out)
            self._jackknifed = fit_pareto(self.excess, kept, totals)

    def figure(self, of_fit: Callable[[Pareto], Floats]) -> Figure:
        value, jackknifed, resampled = map(of_fit, (self.fit, self._jackknifed, self._resampled))
        own = (len(jackknifed) - 1) * (value - jackknifed)
        noise = (resampled[np.isfinite(resampled)] - value) / math.sqrt(RESAMPLES)
        degrees = min(len(self.excess), self._units) - 1
        return Figure(float(value), own, noise, degrees)

    def level(self, years: float, name: str) -> dict[str, float]:
        """Its interval is even in the logarithm of the excess, and so reaches further upward."""
        chance = 1 / (years * DAYS_IN_YEAR)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            figure = self.figure(lambda fit: np.log(fit.excess(chance)))
            figure = replace(figure, reach=(math.nan, figure.value + self._headroom(chance)))
            return {k: self.threshold + float(np.exp(v)) for k, v in figure.columns(name).items()}

    def _headroom(self, chance: float) -> float:
        """A floor for the interval's upper half, from the large-sample variance of the fit.

        Peaks that look bounded by luck resample as if they were, so take no shape below zero.
        """
        shape, peaks = max(float(self.fit.shape), 1e-3), effective_count(self.weight)
        reach = math.log(self.fit.rate / chance)
        slope = reach / -math.expm1(-shape * reach) - 1 / shape
        variance = (1 + shape) * (2 - 2 * slope + (1 + shape) * slope**2) / peaks
        return half_width(variance, peaks - 1)

    def misfit(self) -> tuple[float, float]:
        """Kolmogorov and Smirnov's distance, and how often a true Pareto tail lies further off."""
        distance = _distance(self.excess, self.weight)
        # Times the root of the count it hardly depends on the count, so one simulation serves all.
        by_chance = _scaled_distances(round(float(self.fit.shape) * 5) / 5)
        further = np.sum(by_chance >= distance * math.sqrt(effective_count(self.weight)))
        return distance, float((1 + further) / (1 + len(by_chance)))

    def points(self) -> pd.DataFrame:
        """Simulated days beside the fit, thinned towards the threshold."""
        above = np.cumsum(self.weight[::-1]) - self.weight[::-1] / 2
        ranks = np.unique(np.geomspace(1, len(above), _TAIL_POINTS).round().astype(int)) - 1
        chance = self.fit.rate * above[ranks] / self.weight.sum()
        excess = {"cost_eur": self.excess[::-1][ranks], "fitted_eur": self.fit.excess(chance)}
        points = {name: self.threshold + each for name, each in excess.items()}
        return pd.DataFrame({"years": 1 / (chance * DAYS_IN_YEAR), **points})


def _distance(excess: Floats, weight: Floats) -> float:
    fit = fit_pareto(excess, weight, 1.0)
    fitted = 1 - 1 / special.inv_boxcox(excess / fit.scale, fit.shape)
    share = weight / weight.sum()
    return float((np.abs(share.cumsum() - share / 2 - fitted) + share / 2).max())


@cache
def _scaled_distances(shape: float, peaks: int = 100) -> Floats:
    """Of true Pareto samples from their own fits, for which the usual tables do not hold."""
    survival = 1 - np.random.default_rng(0).random((RESAMPLES, peaks))
    samples = np.sort(special.boxcox(1 / survival, shape))
    return math.sqrt(peaks) * np.array([_distance(sample, np.ones(peaks)) for sample in samples])


def fit_tail(ranking: Ranking) -> tuple[dict[str, float], Tables]:
    """The summary's one-in-ten-years day, and the tail's tables. Too few days give neither."""
    count = len(ranking.values)
    peaks = max(_FEWEST_PEAKS, min(count // 20, max(1000, count // 100)))
    if count < FEWEST_DAYS or not (tail := Tail(ranking, peaks)).usable:
        return UNKNOWN.columns("cost_eur_10y"), {}
    tails = (Tail(ranking, 2 * peaks), tail, Tail(ranking, peaks // 2))
    fits = [
        {"used": each is tail, "threshold_eur": each.threshold, "peaks": len(each.excess)}
        | {"scale_eur": float(each.fit.scale), **each.figure(lambda f: f.shape).columns("shape")}
        | dict(zip(("ks_distance", "ks_p_value"), each.misfit(), strict=True))
        | each.level(10, "cost_eur_10y")
        for each in tails
        if each.usable
    ]
    levels = pd.DataFrame({"years": years, **tail.level(years, "cost_eur")} for years in YEARS)
    levels["extrapolated"] = levels["years"] * DAYS_IN_YEAR > count
    tables = {"return_levels": levels, "tail_fit": pd.DataFrame(fits), "tail_points": tail.points()}
    return tail.level(10, "cost_eur_10y"), tables
