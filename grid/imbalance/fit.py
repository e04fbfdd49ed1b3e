"""Fit the settings under `imbalance.` to a history. All zones share one fit."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq, least_squares, nnls
from scipy.special import ndtr, ndtri

from ...core.arrays import Bools, Floats
from ...core.faults import InputError
from ..case.period import until as cut_after
from ..case.record import KINDS, LOAD, Case
from ..forecast_errors.fit import fit_errors
from ..forecast_errors.settings import FittedErrors, ZoneErrors
from .history import activated_mw, real_imbalance_mw
from .needs import MOMENTS
from .operator import after_netting, beyond, lasting_need_mw
from .parties import QUARTER_H, SIZES, exposure_mw, step_variance
from .penalty import fit_elasticity
from .settings import ImbalanceSettings

FEWEST_DAYS = 7
LAGS_H = 12
OFTEN_IDLE = 0.05
"""A larger share of intervals without any call is put down to netting, and not to rounding."""
MOST_NETTED = 0.47
"""However large the neighbours are, they err the other way only half of the time."""


@dataclass(frozen=True)
class ImbalanceFit:
    imbalance: ImbalanceSettings
    errors: FittedErrors
    """The day-ahead errors that go with it. They have no bias: `imbalance.bias` holds it."""
    notes: tuple[str, ...]

    def config(self) -> dict[str, Any]:
        """The tables of a study.toml."""
        tables = {"imbalance": self.imbalance.model_dump(exclude_unset=True)}
        if fitted := self.errors.model_dump(exclude_defaults=True):
            tables["errors"] = {"fitted": fitted}
        return tables


def fit_imbalance(case: Case, until: date | None = None) -> ImbalanceFit:
    """Fit on the days up to and including `until`, reading nothing later."""
    case = case if until is None else cut_after(case, until)
    exposure = exposure_mw(case, np.arange(len(case.times)), np.ones(len(case.times)))
    pooled_mw = np.where(exposure[:, LOAD] > 0, exposure[:, LOAD], np.nan)
    imbalance_mw = np.where(np.isnan(pooled_mw), np.nan, real_imbalance_mw(case))
    if _too_few(case, known := np.isfinite(imbalance_mw)):
        days = known.any(axis=1).sum() * case.step_h / 24
        raise InputError(
            f"up to {case.times[-1].date()} the history has {days:.3g} days of imbalances, and a "
            f"fit takes {FEWEST_DAYS}; give the series imbalance_mw, or reserves activated_mw"
        )
    if not np.nanstd(imbalance_mw) > 0:
        raise InputError("the history's imbalance never changes, so there is nothing to fit")
    notes: list[str] = []
    operator = _operator(case, imbalance_mw / pooled_mw, activated_mw(case) / pooled_mw, notes)
    calls_alone = case.series["imbalance_mw"].isna().all()
    if calls_alone and np.mean(imbalance_mw[known] == 0) > OFTEN_IDLE:
        imbalance, operator["neighbour_sigma"] = _before_netting(imbalance_mw / pooled_mw)
        imbalance_mw, known = imbalance * pooled_mw, np.isfinite(imbalance)

    errors, error_mw = _day_ahead_errors(case, known, notes)
    bias = imbalance_mw[known].sum() / pooled_mw[known].sum()
    late_mw = imbalance_mw - bias * pooled_mw
    passed = np.clip(np.nansum(late_mw * error_mw) / max((error_mw**2).sum(), 1e-9), 0, 1)
    late_mw = late_mw - passed * error_mw
    variances = _variances(late_mw[known], exposure.transpose(0, 2, 1)[known])
    spread_mw = np.sqrt(np.einsum("ipz,p->iz", exposure**2, variances))
    standard = late_mw / np.maximum(spread_mw, 1e-9)
    values = {"passed": passed, "bias": bias, **_in_time(standard, case.step_h)}
    variances /= step_variance(case.step_h, ImbalanceSettings(**values))
    values |= dict(zip(SIZES, np.sqrt(variances), strict=True))
    values["elasticity"] = fit_elasticity(case, standard)
    values |= operator
    rounded = {name: float(f"{np.clip(value, -10, 10):.4g}") for name, value in values.items()}
    return ImbalanceFit(ImbalanceSettings(**rounded), errors, tuple(notes))


def fit_intraday(case: Case, settings: ImbalanceSettings) -> dict[str, float]:
    """How the intraday price leaves the day-ahead one. Empty if the case has too few of both."""
    day_ahead = case.by_zone("day_ahead_price_eur_mwh")
    week = pd.DataFrame(day_ahead).rolling(round(7 * 24 / case.step_h), min_periods=1)
    level_eur_mwh = abs(week.mean().to_numpy())
    move_eur_mwh = case.by_zone("intraday_price_eur_mwh") - day_ahead
    known = np.isfinite(move_eur_mwh) & (level_eur_mwh > 0)
    if _too_few(case, known):
        return {}
    traded_mw = (1 - settings.passed) * _day_ahead_errors(case, known, [])[1]
    push = level_eur_mwh * traded_mw / np.maximum(case.forecast_mw[:, LOAD], 1.0)
    weighted = push[known] / level_eur_mwh[known]
    slope = max(weighted @ move_eur_mwh[known] / max(weighted @ push[known], 1e-12), 0.0)
    rest = np.where(known, move_eur_mwh - slope * push, np.nan)
    # A store's gain grows with the moves' mean size, so normal moves get the real ones' mean size.
    sigma = np.sqrt(np.pi / 2) * abs(rest[known]).sum() / level_eur_mwh[known].sum()
    # Likewise for their changes within an hour, which tell how long a move lasts.
    lag = max(round(1 / case.step_h), 1)
    change = np.nanmean(abs(rest[lag:] - rest[:-lag])) / max(np.nanmean(abs(rest)), 1e-12)
    kept = 1 - change**2 / 2 / max(1 - settings.all_day, 1e-9)
    memory_hours = -lag * case.step_h / np.log(np.clip(np.nan_to_num(kept), 0.01, 0.99))
    values = {"slope": min(slope, 10), "sigma": min(sigma, 10), "memory_hours": memory_hours}
    return {f"intraday_{name}": float(f"{value:.4g}") for name, value in values.items()}


def _too_few(case: Case, known: Bools) -> bool:
    return known.any(axis=1).sum() * case.step_h < 24 * FEWEST_DAYS - 1


def _day_ahead_errors(
    case: Case, used: np.ndarray, notes: list[str]
) -> tuple[FittedErrors, Floats]:
    """Their settings, and the need that they would cause without intraday trading."""
    error_mw = np.zeros(used.shape)
    try:
        fit = fit_errors(case.series)
    except InputError:
        notes.append(
            "The series has no outcomes, so no part of the imbalance is a day-ahead error."
        )
        return FittedErrors(), error_mw
    kinds = {}
    for k, (kind, zones) in enumerate(zip(KINDS, fit.fitted.by_kind, strict=True)):
        kinds[kind] = dict.fromkeys(case.zones, ZoneErrors(sigma=0))
        for zone, errors in zones.items():
            z = case.zones.index(zone)
            kinds[kind][zone] = errors.model_copy(update={"bias": 0.0, "bias_slope": 0.0})
            miss_mw = case.by_zone(f"{kind}_actual_mw")[:, z] - case.forecast_mw[:, k, z]
            if (both := used[:, z] & ~np.isnan(miss_mw)).any():
                error_mw[both, z] += (miss_mw[both] - miss_mw[both].mean()) * (-1 if k else 1)
    return FittedErrors(**kinds), error_mw


def _variances(late_mw: Floats, exposure: Floats) -> Floats:
    """By party, the variance for each MW² of exposure: the likeliest, by reweighted squares."""
    scale = np.maximum(np.sqrt((exposure**2).mean(axis=0)), 1e-9)
    squares, variance = (exposure / scale) ** 2, np.ones(len(late_mw))
    for _ in range(8):
        parts = nnls(squares / variance[:, None], late_mw**2 / variance)[0]
        variance = np.maximum(squares @ parts, 0.01 * np.mean(late_mw**2) + 1e-9)
    return parts / scale**2


def _in_time(standard: Floats, step_h: float) -> dict[str, float]:
    """How long errors of unit variance last, and how heavy their tails are."""
    lags = np.arange(1, round(LAGS_H / step_h) + 1)
    variance = max(np.nanmean(standard**2), 1e-12)
    real = np.array([np.nanmean(standard[lag:] * standard[:-lag]) for lag in lags]) / variance

    def misses(x: Floats) -> Floats:
        modelled = x[1] + (1 - x[1]) * np.exp(-lags * step_h / x[0])
        return np.nan_to_num(modelled - real) / np.sqrt(lags)

    memory_hours, all_day = least_squares(misses, [1.0, 0.1], bounds=([0.01, 0], [10, 1])).x
    # The mean size tells of the tails as the kurtosis does, but a few wild days do not decide it.
    peaked = np.nanmean(abs(standard)) ** 2 / variance / (2 / np.pi)
    volatility = np.sqrt(-np.log(np.clip(peaked, np.exp(-1), 1)))
    return {"memory_hours": memory_hours, "all_day": all_day, "volatility": volatility + 0.0}


def _operator(case: Case, imbalance: Floats, called: Floats, notes: list[str]) -> dict[str, float]:
    """Netting, swings and the manual call. The arrays are shares of the pooled load."""
    automatic, manual = called[:, 0] - called[:, 1]
    need = automatic + manual
    known = ~np.isnan(need + imbalance)
    if _too_few(case, known):
        notes.append("The history has too few activations, so all of the imbalance is activated.")
        return dict.fromkeys(("neighbour_sigma", "control_sigma", "swing_sigma"), 0.0)
    values = _netting(imbalance[known], need[known])
    values["control_sigma"] *= np.sqrt(max(case.step_h / QUARTER_H, 1.0))

    both_ways, net = called[0].min(axis=0)[known].mean(), abs(automatic[known])[:, None]
    swing = _root(lambda swing: np.maximum(swing * MOMENTS - net, 0).mean() - both_ways)
    values["swing_sigma"] = swing * np.sqrt(QUARTER_H / case.step_h)
    if case.step_h > QUARTER_H:  # draws add the swings between quarter-hours, which this holds too
        del values["swing_sigma"]

    lasting = lasting_need_mw(np.nan_to_num(need), case.step_h)[known]
    threshold = np.quantile(abs(lasting), 1 - np.mean(manual[known] != 0))
    excess = abs(beyond(lasting, threshold)).mean()
    values["manual_threshold"] = threshold
    values["manual_share"] = abs(manual[known]).mean() / excess if excess else 0.0
    return values


def _netting(imbalance: Floats, need: Floats) -> dict[str, float]:
    """Neighbours that explain the mean need, and a control error that gives its mean size."""
    if np.allclose(imbalance, need, atol=1e-6):
        return {"neighbour_sigma": 0.0, "neighbour_bias": 0.0, "control_sigma": 0.0}

    def misses(x: Floats) -> Floats:
        return _mean_after_netting(imbalance, x[0], x[1]) - need

    start = [imbalance.std(), 0.0]
    sigma, bias = least_squares(misses, start, bounds=([1e-9, -10], 10)).x
    chances = (np.arange(32) + 0.5) / 32
    netted = after_netting(imbalance[:, None], bias + sigma * ndtri(chances))
    netted = np.quantile(netted, (np.arange(2000) + 0.5) / 2000)
    wanted = abs(need).mean()
    control = _root(lambda s: np.mean(2 * _positive_mean(netted, s) - netted) - wanted)
    return {"neighbour_sigma": sigma, "neighbour_bias": bias, "control_sigma": control}


def _before_netting(called: Floats) -> tuple[Floats, float]:
    """The imbalances behind a history of calls alone, and the spread of the neighbours' own.

    Where nothing was called, the neighbours have cancelled an imbalance of unknown size. They are
    as large as gives that many idle intervals, and the imbalances as gives the mean call.
    """
    known, idle = called[~np.isnan(called)], np.flatnonzero(called == 0)
    netted = min(len(idle), round(MOST_NETTED * len(known)))
    imbalance = called.copy()
    imbalance.flat[idle[np.arange(netted) * len(idle) // netted]] = np.nan
    size = abs(imbalance[~np.isnan(imbalance)])
    sigma = _root(lambda sigma: ndtr(-size / sigma).mean() - netted / len(known))
    gain = abs(known).mean() / _mean_after_netting(size, sigma, 0.0).mean()
    return gain * imbalance, gain * sigma


def _mean_after_netting(imbalance: Floats, sigma: float, bias: float) -> Floats:
    """The mean of `after_netting`, for normal neighbours."""
    side, size = np.sign(imbalance), abs(imbalance)
    opposite = -side * bias
    return side * (size - _positive_mean(opposite, sigma) + _positive_mean(opposite - size, sigma))


def _positive_mean(mean: Floats, sigma: float) -> Floats:
    """The mean of max(X, 0) for a normal X."""
    z = mean / sigma
    return mean * ndtr(z) + sigma * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)


def _root(rising: Callable[[float], float]) -> float:
    """Where a rising function of a share passes zero, or the nearer end of its range."""
    low, high = 1e-9, 10.0
    return 0.0 if rising(low) >= 0 else high if rising(high) <= 0 else brentq(rising, low, high)
