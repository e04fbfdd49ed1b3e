"""A case by the hour, as the day-ahead market sees it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.arrays import Bools, Floats, Ints
from ...grid.case.over_time import available_mw, in_service, marginal_cost_eur_mwh
from ...grid.case.record import LOAD, SOLAR, WIND, Case
from .clearing import DayAheadZones, new_zones
from .costs import Costs

IMPORT = "import"
"""The technology of offers from beyond the case. They have no strategy."""


class SupplyHours(NamedTuple):
    """Means over the intervals that start in each of some consecutive clock hours."""

    duration_h: Floats
    """[hour]"""
    day: Ints
    """[hour]: its day in the case."""
    load_mw: Floats
    """[hour, zone]"""
    demand_mw: Floats
    """[hour, zone]: load, and exports (negative must-run power)."""
    must_run_mw: Floats
    """[hour, zone]: wind, solar and must-run power."""
    available_mw: Floats
    """[hour, plant]"""
    cost_change_eur_mwh: Floats
    """[hour, plant]: how far the prices of fuel and CO2 have moved its marginal cost."""
    serving: Bools
    """[hour, store]"""


def market_hours(case: Case) -> tuple[Ints, pd.DatetimeIndex]:
    """The hour of each interval, and when each hour starts."""
    of_interval, starts = pd.factorize(whole_hours(case.times))
    return of_interval.astype(np.int64), pd.DatetimeIndex(starts)


def whole_hours(times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Rounded down by the local clock, also in the hour that comes twice."""
    clock = times.tz_localize(None)
    return times - (clock - clock.floor("h"))


class Supply:
    """The plants, stores and links of a case, with wind and solar scaled by `scale` [interval].

    Each plant makes one offer, and these come first. A plant that pays to restart makes a second
    one, for its minimum output.

    Attributes:
        limited: The plants whose energy is limited by the day.
        restarting: The other plants that have both a start cost and a minimum output.
        offer_plant: [offer]: the plant that makes it.
    """

    def __init__(self, case: Case, scale: Floats, with_storage: bool = True) -> None:
        plants, links = case.plants, case.links
        self.case, self.costs, self._scale = case, Costs(case), scale
        self.hour_of_interval, self.starts = market_hours(case)
        self.plant_zone = case.zone_index(plants["zone"])
        self.plant_mw = plants["p_max_mw"].to_numpy(float)
        self.link_ends = case.zone_index(links["from_zone"]), case.zone_index(links["to_zone"])
        self.link_mw = links["limit_mw"].to_numpy(float), links["limit_back_mw"].to_numpy(float)
        self.storage = case.storage if with_storage else case.storage.iloc[:0]
        self.store_zone = case.zone_index(self.storage["zone"])
        limited = plants["energy_mwh_per_day"] < 24 * plants["p_max_mw"]
        restarting = (plants["start_cost_eur"] > 0) & (plants["p_min_mw"] > 0) & ~limited
        self.limited, self.restarting = np.flatnonzero(limited), np.flatnonzero(restarting)
        self.offer_plant = np.concatenate([np.arange(len(plants)), self.restarting])
        self._first_interval = np.searchsorted(
            self.hour_of_interval, np.arange(len(self.starts) + 1)
        )
        self.duration_h = np.diff(self._first_interval) * case.step_h
        day_starts = [day.start for day in case.days]
        self.day = np.searchsorted(day_starts, self._first_interval[:-1], side="right") - 1

    @property
    def looks_ahead(self) -> bool:
        """Whether any offer depends on the prices of other hours."""
        return bool(len(self.storage) + len(self.limited) + len(self.restarting))

    @property
    def load_mw(self) -> Floats:
        """[hour, zone]"""
        return self.hourly(self.case.by_zone("load_mw"))

    def zones(self, demand_mw: Floats) -> DayAheadZones:
        return new_zones(demand_mw, *self.link_ends, *self.link_mw)

    def hourly(self, values: Floats, hours: slice = slice(0, None)) -> Floats:
        """The means by hour of `values`, which holds the intervals of those hours."""
        first = self._first_interval[:-1][hours]
        counts = np.diff(self._first_interval)[hours]
        return np.add.reduceat(values, first - first[0], axis=0) / counts[:, None]

    def hours(self, hours: slice) -> SupplyHours:
        case = self.case
        intervals = range(*self._first_interval[[hours.start, hours.stop]])
        rows = slice(intervals.start, intervals.stop)
        forecast_mw = case.forecast_mw[rows]
        feeds_mw = (
            -forecast_mw[:, LOAD],
            self._scale[rows, None] * (forecast_mw[:, WIND] + forecast_mw[:, SOLAR]),
            case.by_zone("must_run_mw")[rows],
        )
        feed_mw = np.array([self.hourly(values, hours) for values in feeds_mw])
        taken_mw = np.maximum(-feed_mw, 0.0)
        stated_eur_mwh = case.plants["cost_eur_mwh"].to_numpy(float)
        return SupplyHours(
            self.duration_h[hours],
            self.day[hours],
            taken_mw[0],
            taken_mw.sum(axis=0),
            np.maximum(feed_mw, 0.0).sum(axis=0),
            self.hourly(available_mw(case, intervals), hours),
            self.hourly(marginal_cost_eur_mwh(case, intervals) - stated_eur_mwh, hours),
            self.hourly(in_service(case, "storage", intervals).astype(float), hours)[
                :, : len(self.storage)
            ]
            > 0,
        )
