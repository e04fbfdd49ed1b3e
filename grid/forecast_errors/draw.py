"""Draw forecast errors and outages, interval by interval.

Sample i is the same whatever `samples` and `first_sample` are, and the numbers underneath are the
same whatever the settings are, so the differences between scenarios are sharp.
"""

from collections.abc import Iterator
from math import floor

import numpy as np

from ...core.arrays import Bools, Floats, Keys
from ...core.compiled import kernel
from ...core.random_keys import name_keys, stream_key, uniform
from ..case.record import KINDS
from ..case.technologies import technology_table
from .bootstrap import start_bootstrap
from .request import ErrorRequest, Fill, Group, groups_of
from .sites import start_sites
from .zones import start_fitted, start_measured

_STARTS = {"measured": start_measured, "bootstrap": start_bootstrap}
"""Each model gives a `Fill` for the groups that it can draw. The others are drawn site by site."""


def draw_errors(request: ErrorRequest) -> Iterator[Floats]:
    """Yield outcome minus forecast in MW, for the case as given, for each of the intervals.

    An array is [sample, kind, zone], or with `by_site` [sample, site of `case.all_sites`], in
    column-major order; the sites add up to the zones. Settings that do not suit the case raise an
    `InputError`.
    """
    case, samples = request.case, request.samples
    by_group: dict[Group, Fill] = {}
    for start in (start_fitted, _STARTS.get(request.settings.model, start_sites), start_sites):
        by_group |= start(request, [group for group in groups_of(case) if group not in by_group])
    fills = dict.fromkeys(by_group.values())
    rows = len(case.all_sites) if request.by_site else len(KINDS) * len(case.zones)

    def draw(interval: int) -> Floats:
        out = np.zeros((rows, samples))
        for fill in fills:
            fill(interval, out)
        if request.by_site:
            return out.T
        return np.ascontiguousarray(out.T).reshape(samples, len(KINDS), len(case.zones))

    return map(draw, request.intervals)


def draw_outages(request: ErrorRequest) -> Iterator[Bools] | None:
    """Yield which plants are out, as [sample, plant]; None if outages are off.

    In each 24 hours a plant trips with the chance `outage_rate`, at any moment. It is then missing
    from every interval that starts within `outage_hours`, also on the next day. That is a function
    of the time alone, so an outage lasts whatever `persistent` says.
    """
    case, settings = request.case, request.settings
    if not settings.outages:
        return None
    given, plant_keys = case.plants["outage_rate"], name_keys(case.plants["name"])
    if given.isna().any():
        typical = technology_table()["outage_rate"]
        given = given.fillna(case.plants["technology"].map(typical)).fillna(typical["other"])
    rates = np.minimum(settings.outage_scale * given.to_numpy(float), 1.0)

    def draw(interval: int) -> Bools:
        out = np.zeros((request.samples, len(rates)), dtype=np.bool_)
        until = interval * case.step_h / 24
        since = until - settings.outage_hours / 24
        for day in range(floor(since), floor(until) + 1):
            keys = stream_key(*request.stream, "outages", day) ^ plant_keys
            _mark_trips(keys, rates, since - day, until - day, request.first_sample, out)
        return out

    return map(draw, request.intervals)


@kernel
def _mark_trips(
    keys: Keys, rates: Floats, since: float, until: float, first: int, out: Bools
) -> None:
    """Mark the plants that trip between two moments, given as parts of the day."""
    for sample in range(len(out)):
        counter = 2 * (first + sample)
        for plant in range(keys.size):
            trips = uniform(keys[plant], counter) < rates[plant]
            if trips and since < uniform(keys[plant], counter + 1) <= until:
                out[sample, plant] = True
