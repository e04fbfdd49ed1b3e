"""Fit forecast errors to a history of forecasts and outcomes."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ...core.cache import kept_with_first
from ...core.faults import InputError
from ..case.faults import blanked, series_faults
from ..case.record import KINDS, Case
from .fit_series import SeriesFit, fit_series, residual_correlation
from .fitted_settings import EVERY_ZONE, FittedErrors
from .settings import ErrorSettings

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
        kinds = {}
        for kind, zones in zip(KINDS, self.fitted.by_kind, strict=True):
            if every_zone and len(zones) > 1:
                raise InputError(
                    f"only a single zone's fit can serve every zone, and {kind} has "
                    f"{len(zones)}: {', '.join(zones)}"
                )
            if zones:
                kinds[kind] = {
                    EVERY_ZONE if every_zone else zone: errors.model_dump(
                        exclude=None if errors.correlation else {"correlation"}
                    )
                    for zone, errors in zones.items()
                }
        return {"errors": {"fitted": kinds}}


def fit_errors(
    history: pd.DataFrame, file: str | None = None, skip_faults: bool = True
) -> ErrorFit:
    """Fit each zone and kind that has forecasts and outcomes.

    `history` has the columns of series.csv, with NaN for what is missing: `Case.series` will do.
    `file` names it in messages. Faults, such as a day of zeros, are left out.
    """
    _refuse_repeats(history, file)
    history = history.reset_index(drop=True)
    faults = (
        [each for each in series_faults(history) if "_actual_" in each.column]
        if skip_faults
        else []
    )
    history, notes = blanked(history, faults), [f"Left out: {each.words}." for each in faults]
    measured: dict[str, dict[str, dict[str, Any]]] = {}
    fitted = {}
    for kind in KINDS:
        fits = {}
        for zone, forecast, actual in _usable_series(history, kind, notes):
            fits[zone] = fit_series(forecast, actual)
            notes += [f"{kind} in {zone}: {doubt}" for doubt in _doubts(forecast, actual)]
        measured[kind], fitted[kind] = _with_correlations(fits)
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


def _refuse_repeats(history: pd.DataFrame, file: str | None) -> None:
    repeats = history[history.duplicated(["zone", "time"])]
    if len(repeats):
        first = repeats.iloc[0]
        raise InputError(f"zone {first['zone']} has the time {first['time']} twice", file)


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
            actual = actual.mask(actual.isna() & (forecast == 0) & _near_outcome(actual), 0.0)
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


def _near_outcome(actual: pd.Series) -> pd.Series:
    """Whether the same day has any outcome."""
    days = pd.DatetimeIndex(actual.index).tz_localize(None).normalize()
    return actual.notna().groupby(days.to_numpy()).transform("any")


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


def _with_correlations(fits: dict[str, SeriesFit]) -> tuple[dict[str, Any], dict[str, Any]]:
    """One kind's measured statistics and its settings, by zone."""
    between: dict[str, dict[str, float]] = {zone: {} for zone in fits}
    for one, other in combinations(fits, 2):
        left, right = fits[one].residuals.align(fits[other].residuals, join="inner", axis=0)
        if len(left) >= _FEWEST_OUTCOMES:
            value = residual_correlation(*left.to_numpy().T, *right.to_numpy().T)
            between[one][other] = between[other][one] = round(value, 4)
    measured = {
        zone: {name: np.asarray(value).item() for name, value in fit.measured.items()}
        | {"correlation": between[zone]}
        for zone, fit in fits.items()
    }
    settings = {
        zone: {name: float(f"{value:.5g}") for name, value in fit.settings.items()}
        # Each pair once, so that a user can edit it.
        | {"correlation": {other: value for other, value in between[zone].items() if other > zone}}
        for zone, fit in fits.items()
    }
    return measured, settings
