"""Heavy tails: outcome = forecast · (1 + σt), t Student's with variance 1, truncated.

    t = z · √((ν − 2) / χ²),    χ² with ν degrees of freedom

One χ² serves all sites of a zone and kind for a whole day: a multivariate t. So the tails neither
average out over sites nor over hours, and z's correlations are those of t.
"""

from __future__ import annotations

from functools import lru_cache
from math import sqrt

import numpy as np
from scipy.special import chdtri, ndtr, stdtr

from ...core.arrays import Floats
from .copula import KNOTS, SiteErrors, describe_sites, truncate_symmetric
from .layout import Group
from .model import ErrorModel, ErrorRequest, Fill
from .normals import normals
from .weibull import WEIBULL_CURVE, is_weibull, lift_weibull_bounds


def _cdf(df: float, values: Floats) -> Floats:
    return stdtr(df, values * sqrt(df / (df - 2)))


@lru_cache(maxsize=16)
def _knot_tails(df: float) -> tuple[Floats, Floats]:
    return np.maximum(_cdf(df, KNOTS), 1e-300), _cdf(df, -KNOTS)


@lru_cache(maxsize=2048)
def _student_curve(df: float, sigma: float, ceiling: float) -> Floats:
    if sigma == 0:
        return np.zeros_like(KNOTS)
    tails = _knot_tails(df)
    return sigma * truncate_symmetric(
        lambda values: _cdf(df, values),
        lambda mass: np.interp(np.log(mass), np.log(tails[0]), KNOTS),  # stdtrit is slow
        tails,
        -1 / sigma,
        (ceiling - 1) / sigma,
    )


@lru_cache(maxsize=16)
def _volatility_table(df: float) -> tuple[Floats, Floats]:
    z = np.linspace(-7, 7, 2049)
    return z, np.sqrt((df - 2) / chdtri(df, ndtr(-z)))


def _start(request: ErrorRequest, groups: list[Group]) -> Fill:
    settings = request.settings

    def curve(group: Group, ceiling: float) -> Floats:
        if is_weibull(settings, group.kind):
            return WEIBULL_CURVE
        return _student_curve(settings.tail_df, request.sigma(group), ceiling)

    @lru_cache(maxsize=len(groups))
    def volatility_of_day(group: Group, day: int) -> Floats:
        key = request.key("volatility", day) ^ group.key
        z = normals(key, request.first_sample, request.samples)
        return np.interp(z, *_volatility_table(settings.tail_df))

    def volatility(group: Group, interval: int) -> Floats | None:
        if is_weibull(settings, group.kind):
            return None
        return volatility_of_day(group, int(request.layout.day_of[interval]))

    return SiteErrors(request, lift_weibull_bounds(settings, groups), curve, volatility)


STUDENT = ErrorModel(
    start=_start,
    describe=lambda settings, step_h: (
        f"heavy-tailed (Student's t with {settings.tail_df:g} degrees of freedom, so that some "
        f"whole days are rough) {describe_sites(settings, step_h)}"
    ),
)
