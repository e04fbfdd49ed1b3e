"""A block bootstrap of the case's own history (Künsch 1989, with blocks tied to the clock).

Each block of the day replays the errors of the same hours of one day of history, in every zone and
kind at once. That keeps their daily shape, their persistence and their dependence on each other.
"""

from functools import lru_cache

import numpy as np
from scipy.special import ndtr

from ...core.arrays import Floats, Ints
from ...core.cache import kept_with_first
from ...core.faults import InputError
from ..case.record import KINDS, Case
from .request import ErrorRequest, Fill, Group

_YEAR_DAYS = 365.25


class _History:
    """A case's errors by the wall clock. A series is a row of a flattened [kind, zone].

    Attributes:
        known: [series]: whether it has outcomes.
        date, slot: [interval]: its day, and its place in that.
        error_mw: [series, slot, date]; NaN in a gap.
        complete: [slot, date]: whether every known series has an outcome.
    """

    def __init__(self, case: Case) -> None:
        columns, count = [f"{kind}_actual_mw" for kind in KINDS], len(case.times)
        actual_mw = np.hstack([case.by_zone(column) for column in columns])
        given_mw = np.hstack([case.series[c].to_numpy(float).reshape(count, -1) for c in columns])
        forecast_mw = case.forecast_mw.reshape(count, -1)
        self.known = np.asarray(((forecast_mw > 0) & ~np.isnan(actual_mw)).any(axis=0))
        if not self.known.any():
            raise InputError(
                "errors.model = 'bootstrap' replays the case's history, and its series has none: "
                "add load_actual_mw, wind_actual_mw or solar_actual_mw, or choose another model"
            )
        clock = case.times.tz_localize(None)
        midnight = clock.normalize()
        self.date = (midnight - midnight[0]).days.to_numpy()
        self.slot = ((clock - midnight) // (case.times[1] - case.times[0])).to_numpy()
        # Portals leave solar blank at night, which is no gap. Load has no night.
        night = np.isnan(actual_mw) & ~(forecast_mw > 0) & ~(given_mw > 0)
        night[:, : len(case.zones)] = False
        self.error_mw = np.full((len(self.known), self.slot.max() + 1, self.date.max() + 1), np.nan)
        self.error_mw[:, self.slot, self.date] = np.where(night, 0.0, actual_mw - forecast_mw).T
        self.complete = np.asarray(~np.isnan(self.error_mw[self.known]).any(axis=0))


_history_of = kept_with_first(_History)


def start_bootstrap(request: ErrorRequest, groups: list[Group]) -> dict[Group, Fill]:
    """The series that have a history."""
    history, settings, step_h = _history_of(request.case), request.settings, request.case.step_h
    groups = [group for group in groups if history.known[group.row]]
    block_slots = max(1, round(settings.block_hours / step_h))

    @lru_cache(maxsize=1)
    def replayed_dates(date: int, block: int) -> Ints:
        slots = slice(block * block_slots, (block + 1) * block_slots)
        whole = np.flatnonzero(history.complete[slots].all(axis=0))
        if len(whole) < 2:
            raise InputError(
                f"errors.model = 'bootstrap' needs at least 2 days with every outcome in the "
                f"{block_slots * step_h:g} h from hour {slots.start * step_h:g}, and the series "
                f"has {len(whole)}: give a longer history, or lower errors.block_hours"
            )
        apart = np.abs(whole - date) % _YEAR_DAYS
        by_season = np.argsort(np.minimum(apart, _YEAR_DAYS - apart), kind="stable")
        pool = whole[by_season[: settings.bootstrap_days]]
        z = request.normals(request.key("block", date, block))
        return pool[np.minimum((ndtr(z) * len(pool)).astype(np.int64), len(pool) - 1)]

    def replayed_mw(interval: int) -> Floats:
        slot = int(history.slot[interval])
        dates = replayed_dates(int(history.date[interval]), slot // block_slots)
        return history.error_mw[[group.row for group in groups], slot][:, dates]

    return request.fills(groups, map(replayed_mw, request.intervals))
