"""The default errors: each zone's total errs as in the case's history, or else as real systems do.

They give way to whatever is stated. A stated size or shape hands a kind to the Gaussian model, and
a stated persistence replaces the measured one.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Bools
from ..case.record import KINDS
from .copula import describe_memory, describe_sites
from .fitted import start_zones
from .fitted_settings import EVERY_ZONE, FittedErrors
from .layout import Group
from .model import ErrorModel, ErrorRequest, Fill
from .parameters import ErrorParameters
from .weibull import is_weibull


def _is_left_open(settings: ErrorParameters, kind: int) -> bool:
    return (
        settings.sigma_of(kind) is None and settings.spatial == 1 and not is_weibull(settings, kind)
    )


def _covers(request: ErrorRequest) -> Bools:
    kinds = [_is_left_open(request.settings, kind) for kind in range(len(KINDS))]
    return np.outer(kinds, np.ones(len(request.case.zones), dtype=bool))


def _start(request: ErrorRequest, groups: list[Group]) -> Fill:
    table, step_h = request.settings.measured, request.case.step_h
    if (temporal := request.settings.stated_temporal(step_h)) is not None:
        stated = {"temporal": temporal, "step_minutes": 60 * step_h, "all_day": 0.0}
        table = FittedErrors(
            **{
                kind: {zone: errors.model_copy(update=stated) for zone, errors in zones.items()}
                for kind, zones in table
            }
        )
    return start_zones(request, groups, table)


def _describe(settings: ErrorParameters, step_h: float) -> str:
    if not any(_is_left_open(settings, kind) for kind in range(len(KINDS))):
        return f"Gaussian {describe_sites(settings, step_h)}"
    own, usual = [], []
    for k, (kind, zones) in enumerate(settings.measured):
        if is_weibull(settings, k):
            usual.append("wind is Weibull")
        elif (sigma := settings.sigma_of(k)) is not None:
            usual.append(f"{kind} {100 * sigma:.3g}%, as set")
        elif named := sorted(zones.keys() - {EVERY_ZONE}):
            own.append(f"{kind} in {', '.join(named) if len(named) < 4 else f'{len(named)} zones'}")
        else:
            usual.append(f"{kind} {100 * zones[EVERY_ZONE].sigma:.3g}%")
    sizes = f"of the usual size for a zone ({', '.join(usual)})"
    if own:
        rest = sizes if usual else "of the usual size"
        sizes = f"fitted to the case's history ({'; '.join(own)}), or else {rest}"
    return f"{sizes}, and {describe_memory(settings, step_h)}"


MEASURED = ErrorModel(_start, _describe, covers=_covers)
