"""The papers' errors: outcome = forecast · (1 + σz), z normal, truncated to [0, capacity].

Truncation draws from the part of the distribution that lies within the bounds. Clipping would pile
the rest up on them.
"""

from __future__ import annotations

from functools import lru_cache, partial

import numpy as np
from scipy.special import ndtr, ndtri

from ...core.arrays import Floats
from .copula import KNOTS, SiteErrors, describe_sites, truncate_symmetric
from .layout import Group
from .model import ErrorModel, ErrorRequest
from .weibull import WEIBULL_CURVE, is_weibull, lift_weibull_bounds

_KNOT_TAILS = (ndtr(KNOTS), ndtr(-KNOTS))


@lru_cache(maxsize=2048)
def _normal_curve(sigma: float, ceiling: float) -> Floats:
    if sigma == 0:
        return np.zeros_like(KNOTS)
    return sigma * truncate_symmetric(ndtr, ndtri, _KNOT_TAILS, -1 / sigma, (ceiling - 1) / sigma)


def _curve(request: ErrorRequest, group: Group, ceiling: float) -> Floats:
    if is_weibull(request.settings, group.kind):
        return WEIBULL_CURVE
    return _normal_curve(request.sigma(group), ceiling)


GAUSSIAN = ErrorModel(
    start=lambda request, groups: SiteErrors(
        request, lift_weibull_bounds(request.settings, groups), partial(_curve, request)
    ),
    describe=lambda settings, step_h: f"Gaussian {describe_sites(settings, step_h)}",
)
