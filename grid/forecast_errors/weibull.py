"""Weibull wind: shape 2 and scale forecast / Γ(3/2), as in equation 3 of the 2016 paper.

Its mean is the forecast and its standard deviation 52% of that. It has no upper bound, so a site
can give more than its capacity. Cutting it off there would lower the mean, and leave the system
short all day.
"""

from __future__ import annotations

from dataclasses import replace
from math import gamma, inf

import numpy as np
from scipy.special import ndtr

from ..case.record import WIND
from .copula import KNOTS
from .layout import Group
from .parameters import ErrorParameters

WEIBULL_CURVE = np.sqrt(-np.log(np.maximum(ndtr(-KNOTS), 1e-300))) / gamma(1.5) - 1


def is_weibull(settings: ErrorParameters, kind: int) -> bool:
    return kind == WIND and settings.wind == "weibull"


def lift_weibull_bounds(settings: ErrorParameters, groups: list[Group]) -> list[Group]:
    """The same groups, but those with Weibull errors have no capacity to bound them."""
    return [
        replace(group, capacity_mw=inf) if is_weibull(settings, group.kind) else group
        for group in groups
    ]
