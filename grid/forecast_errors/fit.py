"""Fit forecast errors to a history of forecasts and outcomes.

Moments are matched in MW, never on errors divided by their forecast: a few dawn or calm hours
would decide those.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq, minimize_scalar

from ...core.arrays import Floats, Ints
from ...core.cache import kept_with_first
from ...core.faults import InputError
from ..case.faults import blanked, faults_in
from ..case.record import KINDS, Case
from .johnson import Johnson, johnson_with
from .settings import EVERY_ZONE, ErrorSettings, FittedErrors
from .zones import expected_error_mw, spread_profile

_JACKKNIFE_BLOCKS = 20
_FEWEST_OUTCOMES = 10
_SHORT_DAYS = 30
_WILD_SIGMAS = 10


@dataclass(frozen=True)
class ErrorFit:
    measured: dict[str, dict[str, dict[str, Any]]]
    """Kind → zone → plain statistics of outcome minus forecast. Every kind is a key."""
    fitted: FittedErrors
    notes: tuple[str, ...]
    """What was left out, and what looks wrong."""

    def settings(self, base: ErrorSettings | None = None) -> ErrorSettings:
        """`base`, or the defaults, with these errors for the series that were fitted."""
        return (base or ErrorSettings()).model_copy(update={"fitted": self.fitted})

    def config(self, every_zone: bool = False) -> dict[str, Any]:
        """The tables of a study.toml. With `every_zone`, one zone's fit serves any case."""
        kinds: dict[str, Any] = {}
        for kind, zones in self.fitted:
            if every_zone and len(zones) > 1:
                raise InputError(
                    f"only a single zone's fit can serve every zone, and {kind} has "
                    f"{len(zones)}: {', '.join(zones)}"
                )
            for zone, errors in zones.items():
                table = errors.model_dump(exclude=None if errors.correlation else {"correlation"})
                kinds.setdefault(kind, {})[EVERY_ZONE if every_zone else zone] = table
        return {"errors": {"fitted": kinds}}


def fit_errors(
    history: pd.DataFrame, file: str | None = None, skip_faults: bool = True
) -> ErrorFit:
    """Fit each zone and kind that has forecasts and outcomes.

    `history` has the columns of series.csv, with NaN for what is missing: `Case.series` will do.
    `file` names it in messages. Faults, such as a day of zeros, are left out.
    """
    for first in history[history.duplicated(["zone", "time"])].itertuples():
        raise InputError(f"zone {first.zone} has the time {first.time} twice", file)
    history = history.reset_index(drop=True)
    faults = [f for f in faults_in(history) if "_actual_" in f.column] if skip_faults else []
    history, notes = blanked(history, faults), [f"Left out: {each.words}." for each in faults]
    measured, fitted = {}, {}
    for kind in KINDS:
        measured[kind], fitted[kind] = _fit_kind(history, kind, notes)
    if not any(measured.values()):
        raise InputError(
            "there is nothing to fit: it takes a forecast and its outcome, such as load_mw and "
            f"load_actual_mw, for at least {_FEWEST_OUTCOMES} intervals"
            + "".join(f"; {note}" for note in notes[:3]),
            file,
        )
    return ErrorFit(measured, FittedErrors.model_validate(fitted), tuple(notes))


@kept_with_first
def measured_errors(case: Case, last_day: date | None) -> dict[str, Any]:
    """`errors.measured` from the case's own history, up to a day. It is empty if there is none."""
    history = case.sound["series"]
    if last_day is not None:
        history = history[history["time"].dt.date <= last_day]
    if history[[f"{kind}_actual_mw" for kind in KINDS]].notna().any(axis=None):
        with suppress(InputError):  # too few outcomes
            return fit_errors(history, skip_faults=False).config()["errors"]["fitted"]
    return {}


def _fit_kind(
    history: pd.DataFrame, kind: str, notes: list[str]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Its measured statistics and its settings, by zone."""
    measured: dict[str, Any] = {}
    settings: dict[str, Any] = {}
    residuals = {}
    for zone, forecast, actual in _usable_series(history, kind, notes):
        plain, fields, residuals[zone] = _fit_series(forecast, actual)
        measured[zone] = {name: np.asarray(value).item() for name, value in plain.items()}
        settings[zone] = {name: float(f"{value:.5g}") for name, value in fields.items()}
        measured[zone]["correlation"], settings[zone]["correlation"] = {}, {}
        notes += [f"{kind} in {zone}: {doubt}" for doubt in _doubts(forecast, actual)]
    for one, other in combinations(residuals, 2):
        left, right = residuals[one].align(residuals[other], join="inner", axis=0)
        if len(left) >= _FEWEST_OUTCOMES:
            value = round(_correlation(*left.to_numpy().T, *right.to_numpy().T), 4)
            measured[one]["correlation"][other] = measured[other]["correlation"][one] = value
            # Each pair once, so that a user can edit it.
            settings[min(one, other)]["correlation"][max(one, other)] = value
    return measured, settings


def _usable_series(
    history: pd.DataFrame, kind: str, notes: list[str]
) -> Iterator[tuple[str, pd.Series, pd.Series]]:
    for zone, rows in history.groupby("zone"):
        columns = rows.set_index("time").reindex(columns=[f"{kind}_mw", f"{kind}_actual_mw"])
        columns = columns.astype(float).sort_index()
        forecast, actual = columns.iloc[:, 0], columns.iloc[:, 1]
        if not (columns > 0).any(axis=None):
            continue
        if kind != "load" and actual.notna().any():
            # A blank outcome where nothing was forecast is night, not a gap.
            days = pd.DatetimeIndex(actual.index).tz_localize(None).normalize()
            day_is_known = actual.notna().groupby(days.to_numpy()).transform("any")
            actual = actual.mask(actual.isna() & (forecast == 0) & day_is_known, 0.0)
        both = forecast.notna() & actual.notna()
        usable = int((forecast[both] > 0).sum())
        if usable < _FEWEST_OUTCOMES or forecast[both].mean() <= 0:
            notes.append(
                f"{kind} in {zone} is not fitted: {usable} intervals have a forecast and an outcome"
            )
            continue
        if missing := int((~both).sum()):
            notes.append(
                f"{kind} in {zone}: {missing} of {len(both)} intervals lack a forecast or an "
                "outcome, and are left out"
            )
        yield str(zone), forecast[both], actual[both]


def _doubts(forecast: pd.Series, actual: pd.Series) -> Iterator[str]:
    days = (forecast.index[-1] - forecast.index[0]) / pd.Timedelta(days=1)
    if days < _SHORT_DAYS:
        yield f"{days:.3g} days of history say little about tails and bad days"
    error = actual - forecast
    wild = (error - error.mean()).abs() > _WILD_SIGMAS * error.std() + 1e-6
    if wild.any():
        worst = error.abs().to_numpy().argmax()
        yield (
            f"errors beyond {_WILD_SIGMAS} standard deviations ({wild.sum()} of them) shape the "
            f"tails; the largest is at {error.index[worst]}, forecast {forecast.iloc[worst]:g} MW "
            f"and outcome {actual.iloc[worst]:g} MW. Blank any that are faults of the data"
        )


def _fit_series(
    forecast: pd.Series, actual: pd.Series
) -> tuple[dict[str, float], dict[str, Any], pd.DataFrame]:
    """Plain statistics, the `ZoneErrors` of the same moments, and by time the residuals in MW.

    Both series are indexed by the same sorted times, with no NaN. Times may be missing.
    """
    times = pd.DatetimeIndex(forecast.index)
    forecast_mw, error_mw = forecast.to_numpy(), (actual - forecast).to_numpy()
    gaps = pd.Series(times[1:] - times[:-1])
    step = gaps.mode().iloc[0]
    before = np.flatnonzero(gaps == step)  # no pair spans a gap

    # On an even forecast, a guess at how errors change with it would be wild on another case.
    active, slope, proportional = forecast_mw > 0, 0.0, 0.0
    if varies := forecast_mw[active].std() >= 0.01 * forecast_mw[active].mean():
        centred_mw = forecast_mw[active] - forecast_mw[active].mean()
        slope = _ratio(centred_mw * error_mw[active], centred_mw**2)
    bias = error_mw.mean() / forecast_mw.mean()
    deviation_mw = error_mw - expected_error_mw(forecast_mw, bias, slope)

    def misfit(part: float) -> float:
        """By Laplace's likelihood, which a few wild errors sway less than Gauss's."""
        profile = spread_profile(forecast_mw, part)[active]
        return np.log(profile).mean() + np.log(np.mean(np.abs(deviation_mw[active]) / profile))

    if varies and deviation_mw[active].any():
        proportional = round(float(minimize_scalar(misfit, bounds=(0, 1), method="bounded").x), 3)
    sigma_mw = float(np.sqrt(np.mean(deviation_mw**2)))
    spread_mw = sigma_mw * spread_profile(forecast_mw, proportional)
    residuals = pd.DataFrame({"deviation": deviation_mw, "spread": spread_mw}, index=times)

    kurtosis = float(np.clip(_ratio(deviation_mw**4, spread_mw**4), 3, 1e4))
    shape = johnson_with(_ratio(deviation_mw**3, spread_mw**3), kurtosis)
    pairs_mw = (mw[at] for at in (before, before + 1) for mw in (deviation_mw, spread_mw))
    temporal, step_minutes = max(_correlation(*pairs_mw), 0.0), step / pd.Timedelta(minutes=1)
    fields = {
        "sigma": sigma_mw / forecast_mw.mean(),
        "bias": bias,
        "bias_slope": slope,
        "proportional": proportional,
        "skewness": shape.skewness,
        "kurtosis": kurtosis,
        "temporal": temporal,
        "step_minutes": step_minutes,
        "all_day": _all_day(residuals, step, shape, temporal),
    }
    plain = _measure(forecast_mw, error_mw, before) | {"step_minutes": step_minutes}
    return plain, fields, residuals


def _correlation(
    one_mw: Floats, one_spread_mw: Floats, other_mw: Floats, other_spread_mw: Floats
) -> float:
    """The correlation of two deviations whose spreads vary, each moment weighted by its size."""
    covariance = _ratio(one_mw * other_mw, one_spread_mw * other_spread_mw)
    variances = _ratio(one_mw**2, one_spread_mw**2) * _ratio(other_mw**2, other_spread_mw**2)
    return float(np.clip(covariance / np.sqrt(variances), -1, 1)) if variances > 0 else 0.0


def _ratio(above: Floats, below: Floats) -> float:
    total = below.sum()
    return float(above.sum() / total) if total > 0 else 0.0


def _measure(forecast_mw: Floats, error_mw: Floats, before: Ints) -> dict[str, float]:
    centred = error_mw - error_mw.mean()
    variance = float(np.mean(centred**2))
    earlier, later = (part - part.mean() for part in (error_mw[before], error_mw[before + 1]))
    lag_size = np.sqrt(earlier @ earlier * (later @ later))
    bias_se_mw, sigma_se = _standard_errors(forecast_mw, error_mw)
    return {
        "count": len(error_mw),
        "mean_forecast_mw": forecast_mw.mean(),
        "bias_mw": error_mw.mean(),
        "bias_se_mw": bias_se_mw,
        "std_mw": error_mw.std(ddof=1),
        "sigma": error_mw.std(ddof=1) / forecast_mw.mean(),
        "sigma_se": sigma_se,
        "temporal": earlier @ later / lag_size if lag_size else 0.0,
        "skewness": np.mean(centred**3) / variance**1.5 if variance else 0.0,
        "kurtosis": np.mean(centred**4) / variance**2 if variance else 3.0,
    }


def _standard_errors(forecast_mw: Floats, error_mw: Floats) -> Floats:
    """Of bias and sigma, by leaving out long blocks in turn, since neighbours are alike."""
    count = min(_JACKKNIFE_BLOCKS, len(error_mw))
    block = np.arange(len(error_mw)) * count // len(error_mw)
    estimates = [
        (error_mw[kept].mean(), error_mw[kept].std() / (forecast_mw[kept].mean() or np.nan))
        for kept in (block != left_out for left_out in range(count))
    ]
    return np.sqrt((count - 1) * np.nanvar(estimates, axis=0))


def _all_day(residuals: pd.DataFrame, step: pd.Timedelta, shape: Johnson, temporal: float) -> float:
    """The lasting correlation with which the model's daily sums vary as much as the real ones."""
    clock = pd.DatetimeIndex(residuals.index).tz_localize(None)
    day, slot = pd.factorize(clock.normalize())[0], (clock - clock.normalize()) // step
    deviation_mw, spread_mw = by_day = np.zeros((2, day.max() + 1, slot.max() + 1))
    by_day[:, day, slot] = residuals.to_numpy().T
    pairs = spread_mw.T @ spread_mw
    lags = np.abs(np.subtract.outer(*[np.arange(len(pairs))] * 2))
    real = np.sum(deviation_mw.sum(axis=1) ** 2)
    lag_one = shape.normal_correlation(shape, temporal)

    def excess(part: float) -> float:
        normal = part + (1 - part) * ((lag_one - part) / (1 - part)) ** lags
        return float(np.sum(pairs * shape.correlation(shape, normal)) - real)

    if lag_one >= 1 or excess(0.0) >= 0:
        return 0.0
    if excess(lag_one) <= 0:
        return temporal
    return min(float(shape.correlation(shape, brentq(excess, 0, lag_one))), temporal)
