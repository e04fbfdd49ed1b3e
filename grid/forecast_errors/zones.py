"""Errors of a zone's total, with the moments and correlations that `fit-errors` measured.

    error = `expected_error_mw` + mean forecast · sigma · `spread_profile` · johnson(z)
    z = √d · (a number for the day) + √(1 − d) · (an AR(1) process)

The correlations of z are chosen so that the errors themselves have those of the settings. A zone's
sites share its error by capacity, so it does not shrink with their number.
"""

from collections.abc import Iterator
from functools import lru_cache, partial
from itertools import combinations, groupby

import numpy as np

from ...core.arrays import Floats
from ...core.faults import InputError
from .johnson import johnson_with
from .request import ErrorRequest, Fill, Group
from .settings import EVERY_ZONE, FittedErrors, ZoneErrors

NUMBERS_AT_ONCE = 40_000
Named = tuple[Group, str]


def spread_profile(forecast_mw: Floats, proportional: float) -> Floats:
    """How the spread varies over time: mean square 1, and 0 where nothing is forecast."""
    active = forecast_mw > 0
    squares = (forecast_mw * active) ** 2
    return np.sqrt(
        (1 - proportional) * active / active.mean() + proportional * squares / squares.mean()
    )


def expected_error_mw(forecast_mw: Floats, bias: float, slope: float) -> Floats:
    """A line in the forecast, with the mean `bias` · mean forecast; 0 where nothing is forecast."""
    active = forecast_mw > 0
    usual_mw = forecast_mw[active].mean()
    return active * (bias * usual_mw + slope * (forecast_mw - usual_mw))


def start_fitted(request: ErrorRequest, groups: list[Group]) -> dict[Group, Fill]:
    """The series that `errors.fitted` names."""
    case, fitted = request.case, request.settings.fitted
    for kind, zones in fitted:
        for zone in sorted(zones.keys() - {EVERY_ZONE, *case.zones}):
            raise InputError(
                f"setting 'errors.fitted.{kind}' names the zone '{zone}', but the case's zones "
                f'are {", ".join(case.zones)}; to use one fit for every zone, name it "*", as '
                "fit-errors --every-zone does"
            )
    return _start(request, groups, fitted)


def start_measured(request: ErrorRequest, groups: list[Group]) -> dict[Group, Fill]:
    """The default: as in the case's history, or else as in real systems, unless more is stated."""
    settings = request.settings
    groups = [group for group in groups if settings.is_measured(group.kind)]
    return _start(request, groups, settings.measured, settings.stated_temporal(request.case.step_h))


def _start(
    request: ErrorRequest, groups: list[Group], table: FittedErrors, temporal: float | None = None
) -> dict[Group, Fill]:
    """Draw each group by its zone's entry in `table`, or else by that of every zone."""
    case, fills = request.case, dict[Group, Fill]()
    for kind, own in groupby(groups, lambda group: group.kind):
        entries = table.by_kind[kind]
        names = [zone if zone in entries else EVERY_ZONE for zone in case.zones]
        if covered := tuple((g, names[g.zone]) for g in own if names[g.zone] in entries):
            plan = _kept_plan(covered, table, case.step_h, temporal)
            fills |= request.fills(plan.groups, _errors_mw(request, plan))
    return fills


class _Plan:
    """What is fixed for the zones of one kind, given each group with the name of its entry.

    A `temporal` that is stated takes the place of the entries' persistence.

    Attributes:
        bias_mw, sigma_mw: [interval, group]
        all_day: [group]: the day's part of the variance of z.
        memory, renewal: [group, 1]: the weights of the rest's last value, and of a new number.
        day_mix, start_mix, step_mix: Square roots of the correlations between the zones.
    """

    def __init__(
        self, named: tuple[Named, ...], table: FittedErrors, step_h: float, temporal: float | None
    ) -> None:
        self.groups, names = zip(*named, strict=True)
        fits = [table.by_kind[group.kind][name] for group, name in named]
        if temporal is not None:
            stated_fit = {"temporal": temporal, "step_minutes": 60 * step_h, "all_day": 0.0}
            fits = [fit.model_copy(update=stated_fit) for fit in fits]
        self.shapes = shapes = [johnson_with(fit.skewness, fit.kurtosis) for fit in fits]
        self.bias_mw, self.sigma_mw = np.stack(list(map(_sizes_mw, self.groups, fits)), axis=-1)
        self.all_day, memory = np.array([_persistence(fit, step_h) for fit in fits]).T

        between = np.eye(len(fits))
        for i, j in combinations(range(len(fits)), 2):
            # Zones that share one fit move together, or a national error would shrink over them.
            stated = fits[j].correlation.get(names[i], float(names[i] == names[j]))
            stated = fits[i].correlation.get(names[j], stated)
            between[i, j] = between[j, i] = shapes[i].normal_correlation(shapes[j], stated)
        # Zones that persist differently need more alike parts to be as alike in sum.
        day, rest = np.sqrt([self.all_day, 1 - self.all_day])
        between /= np.maximum(np.outer(day, day) + np.outer(rest, rest), 1e-9)
        self.memory, self.renewal = memory[:, None], np.sqrt(1 - memory[:, None] ** 2)
        kept = np.outer(self.renewal, self.renewal) / (1 - np.outer(memory, memory))
        self.day_mix, self.step_mix = _square_root(between), _square_root(between / kept)
        self.start_mix = _square_root(self.step_mix @ self.step_mix.T * kept)


_kept_plan = lru_cache(maxsize=12)(_Plan)


def _sizes_mw(group: Group, fit: ZoneErrors) -> Floats:
    """The bias and the standard deviation in each interval."""
    if not group.forecast_mw.any():
        return np.zeros((2, len(group.forecast_mw)))
    profile = spread_profile(group.forecast_mw, fit.proportional)
    bias_mw = expected_error_mw(group.forecast_mw, fit.bias, fit.bias_slope)
    return np.array([bias_mw, fit.sigma * group.forecast_mw.mean() * profile])


def _persistence(fit: ZoneErrors, step_h: float) -> tuple[float, float]:
    shape = johnson_with(fit.skewness, fit.kurtosis)
    all_day = shape.normal_correlation(shape, fit.all_day)
    temporal = shape.normal_correlation(shape, fit.temporal)
    memory = max(temporal - all_day, 0.0) / (1 - all_day) if all_day < 1 else 0.0
    return all_day, min(memory ** (60 * step_h / fit.step_minutes), 1 - 1e-12)


def _square_root(correlation: Floats) -> Floats:
    """Of a valid correlation matrix near this one: pairs measured apart need not fit together."""
    values, vectors = np.linalg.eigh(correlation.clip(-1, 1))
    root = vectors * np.sqrt(np.where(values > 1e-10, values, 0)) @ vectors.T
    return root / np.linalg.norm(root, axis=1, keepdims=True)


def _errors_mw(request: ErrorRequest, plan: _Plan) -> Iterator[Floats]:
    """[group, sample], for each interval. It works ahead, as NumPy's cost is mostly per call."""
    of_day = lru_cache(maxsize=1)(partial(_normals, request, plan, plan.day_mix, "day"))
    process = _process(request, plan)
    count = max(NUMBERS_AT_ONCE // (request.samples * len(plan.groups) or 1), 1)
    for first in range(0, len(request.intervals), count):
        rows = request.intervals[first : first + count]
        z = np.array([of_day(int(day)) for day in request.case.day_of[rows]])
        passing = np.array([next(process) for _ in rows])
        for i, (shape, part) in enumerate(zip(plan.shapes, plan.all_day, strict=True)):
            z[:, i] = shape(part**0.5 * z[:, i] + (1 - part) ** 0.5 * passing[:, i])
        yield from plan.bias_mw[rows, :, None] + plan.sigma_mw[rows, :, None] * z


def _process(request: ErrorRequest, plan: _Plan) -> Iterator[Floats]:
    """The AR(1) part of z, for each interval. It starts anew where time goes back."""
    last = None
    for interval in request.intervals:
        if last is None or interval <= last or not request.persistent:
            state = _normals(request, plan, plan.start_mix, interval)
        else:
            for step in range(last + 1, interval + 1):
                fresh = _normals(request, plan, plan.step_mix, step)
                state = plan.memory * state + plan.renewal * fresh
        last = interval
        yield state


def _normals(request: ErrorRequest, plan: _Plan, mix: Floats, *stream: int | str) -> Floats:
    """[group, sample]. Summed by hand: a matrix product's last digit depends on its size."""
    key = request.key(*stream)
    mixed = mix[:, :1] * request.normals(key ^ plan.groups[0].key)
    for i, group in enumerate(plan.groups[1:], 1):
        rows = np.flatnonzero(mix[:, i])
        mixed[rows] += mix[rows, i, None] * request.normals(key ^ group.key)
    return mixed
