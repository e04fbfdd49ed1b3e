"""Errors site by site: correlated normal numbers, bent into each site's own distribution.

    z = √spatial · common + √(1 − spatial) · own,    error = forecast · curve(volatility · z)

`common` belongs to the zone and kind and `own` to the site; both are AR(1) in time. All sites of a
group share one curve, so it is tabulated once and a draw costs two look-ups.
"""

from __future__ import annotations

from collections.abc import Callable
from math import log, sqrt

import numpy as np

from ...core.arrays import Floats, Keys
from ...core.compiled import kernel
from ..case.record import KINDS
from .layout import Group
from .model import ErrorRequest
from .normals import QUANTILES, fill_normals
from .parameters import ErrorParameters

_HALF = 512
_BEND = 4.0
_BLOCK = 1024  # samples at a time, so that the working arrays stay in the nearest cache

# Evenly spaced in z / (_BEND + |z|): dense in the middle, yet reaching past 4000.
_even = np.clip(np.arange(-_HALF, _HALF + 2), 0.5 - _HALF, _HALF - 0.5) / _HALF
KNOTS = _BEND * _even / (1 - np.abs(_even))

Curve = Callable[[Group, float], Floats]
"""(group, ceiling / forecast) → the error over the forecast at each of `KNOTS`."""

Volatility = Callable[[Group, int], Floats | None]
"""(group, interval) → a factor on z for each sample."""


class SiteErrors:
    """The `Fill` of a model that is given by its curve."""

    def __init__(
        self,
        request: ErrorRequest,
        groups: list[Group],
        curve: Curve,
        volatility: Volatility | None = None,
    ) -> None:
        self._request = request
        self._groups = groups
        self._curve = curve
        self._volatility = volatility
        self._temporal = {group: request.persistent * request.temporal(group) for group in groups}
        # Sites that move as one need a single draw, unless each is asked for.
        self._as_one = request.settings.spatial == 1 and not request.by_site
        self._ones = np.ones(request.samples)
        self._work = np.empty((2, _BLOCK))
        self._last_drawn: dict[Group, int] = {}
        self._states = {
            group: np.zeros((len(self._weights(group)) + 1, request.samples if temporal else 0))
            for group, temporal in self._temporal.items()
        }

    def __call__(self, interval: int, out: Floats) -> None:
        request = self._request
        key = request.key(interval)
        for group in self._groups:
            if group.forecast_mw[interval] <= 0:
                continue
            factor = self._volatility(group, interval) if self._volatility else None
            weights = self._weights(group)
            _draw_group(
                key ^ group.key,
                key ^ group.site_keys[: len(weights)],
                request.first_sample,
                request.settings.spatial,
                self._memory(group, interval),
                self._states[group],
                self._ones if factor is None else factor,
                self._curve_mw(group, interval),
                weights,
                QUANTILES,
                self._work,
                out[group.sites] if request.by_site else out[group.row : group.row + 1],
            )

    def _weights(self, group: Group) -> Floats:
        return group.weights.sum(keepdims=True) if self._as_one else group.weights

    def _memory(self, group: Group, interval: int) -> float:
        """The correlation with the group's last draw, which may lie before a night."""
        last, temporal = self._last_drawn.get(group), self._temporal[group]
        self._last_drawn[group] = interval
        return 0.0 if last is None or not temporal else temporal ** abs(interval - last)

    def _curve_mw(self, group: Group, interval: int) -> Floats:
        forecast_mw = float(group.forecast_mw[interval])
        ceiling = group.ceiling_mw(interval) / forecast_mw
        relative = self._curve(group, ceiling) * self._request.settings.scale_of(group.kind)
        return forecast_mw * relative.clip(-1.0, ceiling - 1.0)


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


def truncate_symmetric(
    cdf: Callable[[Floats], Floats],
    quantile: Callable[[Floats], Floats],
    knot_tails: tuple[Floats, Floats],
    low: float,
    high: float,
) -> Floats:
    """The value in [low, high] that has each knot's rank, given the mass below and above each."""
    cut_below, cut_above = cdf(np.array([low, -high]))
    kept = 1 - cut_below - cut_above
    below, above = cut_below + kept * knot_tails[0], cut_above + kept * knot_tails[1]
    # Work from the nearer tail, where a probability keeps its digits.
    values = quantile(np.maximum(np.minimum(below, above), 1e-300))
    return np.where(below < above, values, -values)


def describe_sites(settings: ErrorParameters, step_h: float) -> str:
    """The sizes and correlations, to follow the name of a distribution."""
    sizes = []
    for k, kind in enumerate(KINDS):
        sigma = settings.sigma_of(k)
        size = "as measured" if sigma is None else f"{100 * sigma:.3g}%"
        sizes.append(
            "wind is Weibull" if kind == "wind" and settings.wind == "weibull" else f"{kind} {size}"
        )
    where = f"in each zone ({', '.join(sizes)})"
    if settings.spatial < 1:
        space = f"correlated {settings.spatial:.3g} between a zone's sites"
        space = space if settings.spatial else "independent between sites"
        where = f"at each site ({', '.join(sizes)}), {space}"
    return f"{where}, and {describe_memory(settings, step_h)}"


def describe_memory(settings: ErrorParameters, step_h: float) -> str:
    temporal = settings.stated_temporal(step_h)
    if not settings.remembers or temporal == 0:
        return "independent in time"
    if temporal is None:
        return "last in time as measured ones do"
    if temporal == 1:
        return "last all day"
    return (
        f"last in time (half of an error is left after {step_h * log(0.5) / log(temporal):.3g} h)"
    )
