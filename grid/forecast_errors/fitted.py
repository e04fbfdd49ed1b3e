"""Errors of a zone's total, with the moments and correlations that `fit-errors` measured.

    error = `expected_error_mw` + mean forecast · sigma · `spread_profile` · johnson(z)
    z = √d · (a number for the day) + √(1 − d) · (an AR(1) process)

The correlations of z are chosen so that the errors themselves have those of the settings. A zone's
sites share its error by capacity, so it does not shrink with their number.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.faults import InputError
from ..case.record import KINDS, Case
from .fitted_settings import EVERY_ZONE, FittedErrors, ZoneErrors
from .johnson import Johnson, johnson_with
from .layout import Group
from .model import ErrorRequest, Fill
from .normals import normals


def spread_profile(forecast_mw: Floats, proportional: float) -> Floats:
    """How the spread varies over time: mean square 1, and 0 where nothing is forecast."""
    active = forecast_mw > 0
    if not active.any():
        return np.zeros_like(forecast_mw)
    squares = (forecast_mw * active) ** 2
    return np.sqrt(
        (1 - proportional) * active / active.mean() + proportional * squares / squares.mean()
    )


def expected_error_mw(forecast_mw: Floats, bias: float, slope: float) -> Floats:
    """A line in the forecast, with the mean `bias` · mean forecast; 0 where nothing is forecast."""
    active = forecast_mw > 0
    if not active.any():
        return np.zeros_like(forecast_mw)
    usual_mw = forecast_mw[active].mean()
    return active * (bias * usual_mw + slope * (forecast_mw - usual_mw))


def fitted_series(case: Case, fitted: FittedErrors) -> Bools:
    """The [kind, zone] that have fitted errors."""
    for kind, zones in zip(KINDS, fitted.by_kind, strict=True):
        for zone in sorted(zones.keys() - {EVERY_ZONE, *case.zones}):
            raise InputError(
                f"setting 'errors.fitted.{kind}' names the zone '{zone}', but the case's zones "
                f'are {", ".join(case.zones)}; to use one fit for every zone, name it "*", as '
                "fit-errors --every-zone does"
            )
    return np.array(
        [[zone in zones or EVERY_ZONE in zones for zone in case.zones] for zones in fitted.by_kind]
    )


def start_fitted(request: ErrorRequest, groups: list[Group]) -> Fill:
    return start_zones(request, groups, request.settings.fitted)


def start_zones(request: ErrorRequest, groups: list[Group], table: FittedErrors) -> Fill:
    """Draw each group by its zone's entry in `table`, or else by that of every zone."""
    by_kind: dict[int, list[tuple[Group, str]]] = {}
    for group in groups:
        zone = request.case.zones[group.zone]
        name = zone if zone in table.by_kind[group.kind] else EVERY_ZONE
        by_kind.setdefault(group.kind, []).append((group, name))
    kinds = [
        _KindErrors(request, _plan(tuple(names), table, request.case.step_h))
        for names in by_kind.values()
    ]

    def fill(interval: int, out: Floats) -> None:
        for kind in kinds:
            kind.fill(interval, out)

    return fill


@dataclass(frozen=True)
class _Plan:
    """What is fixed for one kind. Arrays follow `groups`."""

    groups: list[Group]
    shapes: list[Johnson]
    bias_mw: Floats
    sigma_mw: Floats
    """These two are [interval, group]."""
    all_day: Floats
    memory: Floats
    day_mix: Floats
    start_mix: Floats
    step_mix: Floats
    """Square roots of the correlations between zones."""


@lru_cache(maxsize=12)
def _plan(names: tuple[tuple[Group, str], ...], fitted: FittedErrors, step_h: float) -> _Plan:
    groups = [group for group, _ in names]
    zones = fitted.by_kind[groups[0].kind]
    fits = [zones[name] for _, name in names]
    shapes = [johnson_with(fit.skewness, fit.kurtosis) for fit in fits]
    bias_mw, sigma_mw = np.stack(list(map(_sizes_mw, groups, fits)), axis=-1)
    all_day, memory = np.array([_persistence(fit, step_h) for fit in fits]).T

    between = np.eye(len(groups))
    for i, j in combinations(range(len(groups)), 2):
        stated = _stated_correlation(zones, names[i][1], names[j][1])
        between[i, j] = between[j, i] = shapes[i].normal_correlation(shapes[j], stated)
    # Zones that persist differently need more alike parts to be as alike in sum.
    between /= np.maximum(_overlap(np.sqrt(all_day), np.sqrt(1 - all_day)), 1e-9)
    renewal = np.sqrt(1 - memory**2)
    kept = np.outer(renewal, renewal) / (1 - np.outer(memory, memory))
    step_mix = _square_root(between / kept)
    start_mix = _square_root(step_mix @ step_mix.T * kept)
    return _Plan(
        groups,
        shapes,
        bias_mw,
        sigma_mw,
        all_day,
        memory,
        _square_root(between),
        start_mix,
        step_mix,
    )


def _sizes_mw(group: Group, fit: ZoneErrors) -> Floats:
    """The bias and the standard deviation in each interval."""
    profile = spread_profile(group.forecast_mw, fit.proportional)
    bias_mw = expected_error_mw(group.forecast_mw, fit.bias, fit.bias_slope)
    return np.array([bias_mw, fit.sigma * group.forecast_mw.mean() * profile])


def _persistence(fit: ZoneErrors, step_h: float) -> tuple[float, float]:
    """The day's part of the variance of z, and the rest's correlation over the case's step."""
    shape = johnson_with(fit.skewness, fit.kurtosis)
    all_day = shape.normal_correlation(shape, fit.all_day)
    temporal = shape.normal_correlation(shape, fit.temporal)
    memory = max(temporal - all_day, 0.0) / (1 - all_day) if all_day < 1 else 0.0
    return all_day, min(memory ** (60 * step_h / fit.step_minutes), 1 - 1e-12)


def _stated_correlation(zones: dict[str, ZoneErrors], one: str, other: str) -> float:
    # Zones that share one fit move together, or a national error would shrink over them.
    default = 1.0 if one == other else 0.0
    return zones[one].correlation.get(other, zones[other].correlation.get(one, default))


def _overlap(day: Floats, rest: Floats) -> Floats:
    return np.outer(day, day) + np.outer(rest, rest)


def _square_root(correlation: Floats) -> Floats:
    """Of a valid correlation matrix near this one: pairs measured apart need not fit together."""
    values, vectors = np.linalg.eigh(correlation.clip(-1, 1))
    root = vectors * np.sqrt(np.where(values > 1e-10, values, 0)) @ vectors.T
    return root / np.linalg.norm(root, axis=1, keepdims=True)


class _KindErrors:
    def __init__(self, request: ErrorRequest, plan: _Plan) -> None:
        self._request = request
        self._plan = plan
        self._last: tuple[int, Floats] | None = None
        self._of_day: Callable[[int], Floats] = lru_cache(maxsize=1)(
            lambda day: self._normals(plan.day_mix, "day", day)
        )

    def fill(self, interval: int, out: Floats) -> None:
        plan, request = self._plan, self._request
        of_day = self._of_day(int(request.layout.day_of[interval]))
        passing = self._advance(interval)
        for i, group in enumerate(plan.groups):
            if group.forecast_mw[interval] > 0:
                z = plan.all_day[i] ** 0.5 * of_day[i] + (1 - plan.all_day[i]) ** 0.5 * passing[i]
                error_mw = plan.bias_mw[interval, i] + plan.sigma_mw[interval, i] * plan.shapes[i](
                    z
                )
                request.store_total(group, interval, error_mw, out)

    def _advance(self, interval: int) -> Floats:
        plan = self._plan
        if self._last is None or interval <= self._last[0]:
            state = self._normals(plan.start_mix, interval)
        else:
            last, state = self._last
            memory = plan.memory[:, None]
            for step in range(last + 1, interval + 1):
                state = memory * state + np.sqrt(1 - memory**2) * self._normals(plan.step_mix, step)
        if self._request.persistent:
            self._last = (interval, state)
        return state

    def _normals(self, mix: Floats, *stream: int | str) -> Floats:
        """[group, sample]. Summed by hand: a matrix product's last digit depends on its size."""
        request = self._request
        key = request.key(*stream)
        mixed = np.zeros((len(mix), request.samples))
        for column, group in zip(mix.T, self._plan.groups, strict=True):
            own = normals(key ^ group.key, request.first_sample, request.samples)
            for row in np.flatnonzero(column):
                mixed[row] += column[row] * own
        return mixed
