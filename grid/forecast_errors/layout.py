"""A case's sites as groups of one kind and zone, which is how errors are drawn."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Floats, Ints, Keys
from ...core.cache import kept_with_first
from ...core.random_keys import name_keys
from ..case.record import KINDS, LOAD, Case

# Load capacities that add up to the peak, but for rounding, were meant as weights.
_ROUNDING = 1.001


@dataclass(frozen=True, eq=False)
class Group:
    """The sites of one kind in one zone. They share the ratio of forecast to capacity."""

    kind: int
    zone: int
    row: int
    """Its place in a flattened [kind, zone]."""
    key: np.uint64
    sites: slice
    """Its rows of `Case.all_sites`."""
    site_keys: Keys
    weights: Floats
    capacity_mw: float
    forecast_mw: Floats

    @cached_property
    def evenness(self) -> float:
        """The mean forecast over its root mean square."""
        return float(self.forecast_mw.mean() / (np.sqrt(np.mean(self.forecast_mw**2)) or 1.0))

    def ceiling_mw(self, interval: int) -> float:
        """The highest outcome. A forecast above capacity is its own ceiling."""
        return max(self.capacity_mw, float(self.forecast_mw[interval]))


@dataclass(frozen=True, eq=False)
class Layout:
    groups: tuple[Group, ...]
    day_of: Ints
    """For each interval, its index in `Case.days`."""


@kept_with_first
def layout_of(case: Case) -> Layout:
    day_of = np.repeat(np.arange(len(case.days)), [len(day) for day in case.days])
    return Layout(_groups(case), day_of)


def _groups(case: Case) -> tuple[Group, ...]:
    groups = []
    for (kind, zone), sites in case.all_sites.groupby(["kind_index", "zone_index"]):
        name = f"{KINDS[kind]}\x1f{case.zones[zone]}"
        forecast_mw = case.forecast_mw[:, kind, zone]
        capacity_mw = float(sites["capacity_mw"].sum())
        if kind == LOAD and capacity_mw <= _ROUNDING * forecast_mw.max():
            capacity_mw = np.inf
        groups.append(
            Group(
                kind=int(kind),
                zone=int(zone),
                row=int(kind * len(case.zones) + zone),
                key=name_keys([name])[0],
                sites=slice(sites.index[0], sites.index[-1] + 1),
                site_keys=name_keys(f"{name}\x1f{site}" for site in sites["name"]),
                weights=sites["weight"].to_numpy(dtype=float, copy=True),
                capacity_mw=capacity_mw,
                forecast_mw=forecast_mw,
            )
        )
    return tuple(groups)
