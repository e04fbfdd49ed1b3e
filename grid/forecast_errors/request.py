"""What an error model is given: a request, and the sites in groups of a kind and zone."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...core.cache import kept_with_first
from ...core.random_keys import name_keys, stream_key
from ..case.record import KINDS, LOAD, Case
from .normals import normals
from .settings import ErrorSettings

Fill = Callable[[int, Floats], None]
"""Writes one interval's errors into zeros: [group.row, sample], or [site, sample] if `by_site`."""
_stream_key = lru_cache(maxsize=256)(stream_key)  # all groups ask for the same ones in turn
# Load capacities that add up to the peak, but for rounding, were meant as weights.
_ROUNDING = 1.001


class Group:
    """The sites of one kind in one zone. They share the ratio of forecast to capacity.

    Attributes:
        row: Its place in a flattened [kind, zone].
        sites: Its rows of `Case.all_sites`.
        ceiling_mw: [interval]: the highest outcome. A forecast above capacity is its own ceiling.
        evenness: The mean forecast over its root mean square.
    """

    def __init__(self, case: Case, kind: int, zone: int, sites: pd.DataFrame) -> None:
        self.kind, self.zone, self.row = kind, zone, kind * len(case.zones) + zone
        name = f"{KINDS[kind]}\x1f{case.zones[zone]}"
        self.key = name_keys([name])[0]
        self.site_keys = name_keys(f"{name}\x1f{site}" for site in sites["name"])
        self.sites = slice(sites.index[0], sites.index[-1] + 1)
        self.weights = sites["weight"].to_numpy(dtype=float, copy=True)
        self.forecast_mw = forecast_mw = case.forecast_mw[:, kind, zone]
        self.evenness = float(forecast_mw.mean() / (np.sqrt(np.mean(forecast_mw**2)) or 1.0))
        capacity_mw = sites["capacity_mw"].sum()
        unbounded = kind == LOAD and capacity_mw <= _ROUNDING * forecast_mw.max()
        self.ceiling_mw = np.maximum(np.inf if unbounded else capacity_mw, forecast_mw)


@kept_with_first
def groups_of(case: Case) -> list[Group]:
    grouped = case.all_sites.groupby(["kind_index", "zone_index"])
    return [Group(case, kind, zone, sites) for (kind, zone), sites in grouped]


class ErrorRequest(NamedTuple):
    """The errors or outages to draw."""

    case: Case
    settings: ErrorSettings
    stream: tuple[int, str, int]
    """Seed, purpose and replication."""
    intervals: list[int] | range
    samples: int
    persistent: bool = True
    """Whether the intervals are one day's, followed in time. If not, each ignores the others."""
    first_sample: int = 0
    by_site: bool = False

    def key(self, *parts: int | str) -> np.uint64:
        return _stream_key(*self.stream, "errors", *parts)

    def normals(self, key: np.uint64) -> Floats:
        """[sample]"""
        return normals(key, self.first_sample, self.samples)

    def fills(self, groups: Sequence[Group], totals_mw: Iterator[Floats]) -> dict[Group, Fill]:
        """For a model that yields each interval's errors of zones' totals, as [group, sample].

        They are scaled, held to their bounds, and spread over the sites by capacity.
        """

        def fill(interval: int, out: Floats) -> None:
            for group, error_mw in zip(groups, next(totals_mw), strict=True):
                if (forecast_mw := group.forecast_mw[interval]) <= 0:
                    continue
                error_mw = np.maximum(error_mw * self.settings.scale_of(group.kind), -forecast_mw)
                error_mw = np.minimum(error_mw, group.ceiling_mw[interval] - forecast_mw)
                if self.by_site:
                    np.multiply.outer(group.weights, error_mw, out=out[group.sites])
                else:
                    out[group.row] = error_mw

        return dict.fromkeys(groups, fill)
