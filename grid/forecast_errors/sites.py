"""Errors site by site: correlated normal numbers, bent into each site's own distribution.

    z = √spatial · common + √(1 − spatial) · own,    error = forecast · curve(volatility · z)

`common` belongs to the zone and kind and `own` to the site; both are AR(1) in time. All sites of a
group share one curve, so it is tabulated once and a draw costs two look-ups. There are three:

- Gaussian, as in the papers. The outcome is truncated to [0, capacity]: it is drawn from the part
  of the distribution within those bounds, where clipping would pile the rest up on them.
- Student's t with variance 1, truncated likewise. The volatility √((ν − 2) / χ²) serves all sites
  of a group for a whole day, so the tails average out neither over sites nor over hours.
- Weibull wind, of shape 2 and with the forecast as its mean (equation 3 of the 2016 paper). It can
  pass a site's capacity, since a cut there would lower the mean and leave the system short all day.
"""

from functools import lru_cache
from math import gamma, inf, sqrt

import numpy as np
from scipy.special import chdtri, ndtr, ndtri, stdtr

from ...core.arrays import Floats, Keys
from ...core.compiled import kernel
from .normals import QUANTILES, fill_normals
from .request import ErrorRequest, Fill, Group
from .settings import EVERY_ZONE

_HALF = 512
_BEND = 4.0
_BLOCK = 1024  # samples at a time, so that the working arrays stay in the nearest cache

# Evenly spaced in z / (_BEND + |z|): dense in the middle, yet reaching past 4000.
_even = np.clip(np.arange(-_HALF, _HALF + 2), 0.5 - _HALF, _HALF - 0.5) / _HALF
KNOTS = _BEND * _even / (1 - np.abs(_even))
WEIBULL_CURVE = np.sqrt(-np.log(np.maximum(ndtr(-KNOTS), 1e-300))) / gamma(1.5) - 1


def start_sites(request: ErrorRequest, groups: list[Group]) -> dict[Group, Fill]:
    work = np.empty((2, _BLOCK))
    return {group: _start_group(request, group, work) for group in groups}


def _start_group(request: ErrorRequest, group: Group, work: Floats) -> Fill:
    """A size or a persistence that the settings do not state is the measured one."""
    settings, case = request.settings, request.case
    zones = settings.measured.by_kind[group.kind]
    measured = zones.get(case.zones[group.zone], zones[EVERY_ZONE])
    if (sigma := settings.sigma_of(group.kind)) is None:
        sigma = measured.sigma * group.evenness  # which keeps the spread's size in MW
    if (temporal := settings.stated_temporal(case.step_h)) is None:
        temporal = measured.temporal ** (60 * case.step_h / measured.step_minutes)
    temporal *= request.persistent
    weibull = settings.is_weibull(group.kind)
    df = settings.tail_df if settings.model == "student" and not weibull else None
    # Sites that move as one need a single draw, unless each is asked for.
    as_one = settings.spatial == 1 and not request.by_site
    weights = group.weights.sum(keepdims=True) if as_one else group.weights
    states = np.zeros((len(weights) + 1, request.samples if temporal else 0))
    volatility = np.ones(request.samples)
    last: int | None = None

    def fill(interval: int, out: Floats) -> None:
        nonlocal last
        if (forecast_mw := float(group.forecast_mw[interval])) <= 0:
            return
        if df and (last is None or case.day_of[last] != case.day_of[interval]):
            z = request.normals(request.key("volatility", int(case.day_of[interval])) ^ group.key)
            volatility[:] = np.interp(z, *_volatility_table(df))
        # The last draw may lie before a night.
        memory = temporal ** abs(interval - last) if temporal and last is not None else 0.0
        last, key = interval, request.key(interval)
        ceiling = inf if weibull else group.ceiling_mw[interval] / forecast_mw
        curve = WEIBULL_CURVE if weibull else _truncated(df, sigma, ceiling)
        _draw_group(
            key ^ group.key,
            key ^ group.site_keys[: len(weights)],
            request.first_sample,
            settings.spatial,
            memory,
            states,
            volatility,
            forecast_mw * (curve * settings.scale_of(group.kind)).clip(-1.0, ceiling - 1.0),
            weights,
            QUANTILES,
            work,
            out[group.sites] if request.by_site else out[group.row : group.row + 1],
        )

    return fill


@lru_cache(maxsize=2048)
def _truncated(df: float | None, sigma: float, ceiling: float) -> Floats:
    """At each knot, the error over the forecast that has its rank between −1 and `ceiling` − 1."""
    if sigma == 0:
        return np.zeros_like(KNOTS)
    tails = _knot_tails(df)
    cut_below, cut_above = _cdf(df, np.array([-1 / sigma, (1 - ceiling) / sigma]))
    kept = 1 - cut_below - cut_above
    below, above = cut_below + kept * tails[0], cut_above + kept * tails[1]
    # Work from the nearer tail, where a probability keeps its digits. stdtrit would be slow.
    mass = np.maximum(np.minimum(below, above), 1e-300)
    values = np.interp(np.log(mass), np.log(tails[0]), KNOTS) if df else ndtri(mass)
    return sigma * np.where(below < above, values, -values)


def _cdf(df: float | None, values: Floats) -> Floats:
    """Of Student's t with variance 1 or, without degrees of freedom, of the normal."""
    return stdtr(df, values * sqrt(df / (df - 2))) if df else ndtr(values)


@lru_cache(maxsize=16)
def _knot_tails(df: float | None) -> tuple[Floats, Floats]:
    """The mass below and above each knot."""
    return np.maximum(_cdf(df, KNOTS), 1e-300), _cdf(df, -KNOTS)


@lru_cache(maxsize=16)
def _volatility_table(df: float) -> tuple[Floats, Floats]:
    z = np.linspace(-7, 7, 2049)
    return z, np.sqrt((df - 2) / chdtri(df, ndtr(-z)))


@kernel
def _draw_group(
    common_key: np.uint64,
    site_keys: Keys,
    first: int,
    spatial: float,
    memory: float,
    states: Floats,
    volatility: Floats,
    curve_mw: Floats,
    weights: Floats,
    quantiles: Floats,
    work: Floats,
    out: Floats,
) -> None:
    """Add each site's error to its row of `out`, or to the only row."""
    common_part, own_part = sqrt(spatial), sqrt(1 - spatial)
    for start in range(0, out.shape[1], _BLOCK):
        stop = min(start + _BLOCK, out.shape[1])
        common, own = work[0, : stop - start], work[1, : stop - start]
        factor = volatility[start:stop]
        fill_normals(common_key, first + start, quantiles, common)
        _remember(memory, states[-1, start:stop], common)
        for site in range(site_keys.size):
            fill_normals(site_keys[site], first + start, quantiles, own)
            _remember(memory, states[site, start:stop], own)
            for i in range(own.size):
                z = factor[i] * (common_part * common[i] + own_part * own[i])
                own[i] = _HALF + _HALF * z / (_BEND + abs(z))
            _add_curve(curve_mw, own, weights[site], out[min(site, len(out) - 1), start:stop])


@kernel
def _remember(memory: float, state: Floats, fresh: Floats) -> None:
    """One AR(1) step, left in both arrays. An empty state does nothing."""
    renewal = sqrt(1 - memory * memory)
    for i in range(state.size):
        fresh[i] = state[i] = memory * state[i] + renewal * fresh[i]


@kernel
def _add_curve(curve: Floats, positions: Floats, weight: float, out: Floats) -> None:
    for i in range(out.size):
        knot = np.int64(positions[i])
        below, above = curve[np.uint64(knot)], curve[np.uint64(knot + 1)]
        out[i] += weight * (below + (positions[i] - knot) * (above - below))
