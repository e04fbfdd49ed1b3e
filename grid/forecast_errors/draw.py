"""Draw forecast errors and outages, interval by interval.

Sample i is the same whatever `samples` and `first_sample` are, and the numbers underneath are the
same whatever the settings are, so the differences between scenarios are sharp.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from ...core.arrays import Bools, Floats
from ..case.record import KINDS, Case
from .fitted import fitted_series, start_fitted
from .gaussian import GAUSSIAN
from .layout import layout_of
from .model import ErrorRequest, Fill
from .outages import Outages
from .settings import MODELS, ErrorSettings


def draw_errors(
    case: Case,
    settings: ErrorSettings,
    seed: int,
    purpose: str,
    replication: int,
    intervals: Iterable[int],
    samples: int,
    *,
    persistent: bool,
    by_site: bool = False,
    first_sample: int = 0,
) -> Iterator[Floats]:
    """Yield outcome minus forecast in MW, for the case as given, for each of `intervals`.

    An array is [sample, kind, zone], or with `by_site` [sample, site of `case.all_sites`], in
    column-major order; the sites add up to the zones. With `persistent`, the intervals are those
    of one day, followed in time. Without, each has its own distribution and ignores the others.
    Settings that do not suit the case raise an `InputError`.
    """
    stream = (seed, purpose, replication)
    request = ErrorRequest(
        case, layout_of(case), settings, stream, samples, first_sample, persistent, by_site
    )
    fills = _start_models(request)
    return (_draw_interval(request, fills, int(interval)) for interval in intervals)


def draw_outages(
    case: Case,
    settings: ErrorSettings,
    seed: int,
    purpose: str,
    replication: int,
    intervals: Iterable[int],
    samples: int,
    *,
    persistent: bool,
    first_sample: int = 0,
) -> Iterator[Bools] | None:
    """Yield which plants are out, as [sample, plant]; None if outages are off.

    An outage is a function of the time alone, so it lasts whatever `persistent` says.
    """
    if not settings.outages:
        return None
    stream = (seed, purpose, replication)
    outages = Outages(case, settings.outage_scale, settings.outage_hours, stream)
    return (outages.draw(int(interval), first_sample, samples) for interval in intervals)


def _start_models(request: ErrorRequest) -> list[Fill]:
    """Give each zone and kind to the first model that covers it."""
    model = MODELS[request.settings.model]
    candidates = [
        (start_fitted, fitted_series(request.case, request.settings.fitted)),
        (model.start, model.covers(request) if model.covers else None),
        (GAUSSIAN.start, None),
    ]
    fills = []
    waiting = list(request.layout.groups)
    for start, covered in candidates:
        taken = [group for group in waiting if covered is None or covered[group.kind, group.zone]]
        if taken:
            fills.append(start(request, taken))
            waiting = [group for group in waiting if group not in taken]
    return fills


def _draw_interval(request: ErrorRequest, fills: list[Fill], interval: int) -> Floats:
    case = request.case
    rows = len(case.all_sites) if request.by_site else len(KINDS) * len(case.zones)
    out = np.zeros((rows, request.samples))
    for fill in fills:
        fill(interval, out)
    if request.by_site:
        return out.T
    return np.ascontiguousarray(out.T).reshape(request.samples, len(KINDS), len(case.zones))
