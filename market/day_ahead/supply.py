"""A case by the hour, as the day-ahead market sees it: what is on offer, and at what cost."""

from __future__ import annotations

from copy import copy
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.arrays import Bools, Floats, Ints
from ...core.compiled import inline_kernel
from ...grid.case.over_time import available_mw, in_service, marginal_cost_eur_mwh
from ...grid.case.record import LOAD, SOLAR, WIND, Case
from .clearing import DayAheadZones, new_zones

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
        plants = case.plants
        self.case, self.costs, self._scale = case, Costs(case), scale
        self.hour_of_interval, self.starts = market_hours(case)
        self.plant_zone = case.zone_index(plants["zone"])
        self.plant_mw = plants["p_max_mw"].to_numpy(float)
        self.link_ends = case.link_ends.T.copy()
        self.link_mw = case.link_limits_mw.T.copy()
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
        serving = in_service(case, "storage", intervals)[:, : len(self.storage)]
        stated_eur_mwh = case.plants["cost_eur_mwh"].to_numpy(float)
        return SupplyHours(
            self.duration_h[hours],
            self.day[hours],
            taken_mw[0],
            taken_mw.sum(axis=0),
            np.maximum(feed_mw, 0.0).sum(axis=0),
            self.hourly(available_mw(case, intervals), hours),
            self.hourly(marginal_cost_eur_mwh(case, intervals) - stated_eur_mwh, hours),
            self.hourly(serving.astype(float), hours) > 0,
        )


class Costs:
    """Curves are [plant, 3]: a, b and c of aQ² + bQ + c while the plant runs.

    A plant with a fuel curve and a price for its fuel follows that curve. Any other has the flat
    `cost_eur_mwh`. So has one with `fuel_b` alone, which only says how its cost moves with the
    fuel's price. Emissions that are not given count as none.
    """

    def __init__(self, case: Case) -> None:
        plants, linear = case.plants, np.array([0.0, 1.0, 0.0])

        def column(name: str) -> Floats:
            return plants[name].to_numpy(float)[:, None]

        fuel_gj = np.nan_to_num(plants[["fuel_a", "fuel_b", "fuel_c"]].to_numpy(float))
        curved = ~np.isnan(column("fuel_b"))
        fuel_eur_gj = np.array([[case.fuel_price_eur_gj.get(f, np.nan)] for f in plants["fuel"]])
        co2_t = np.where(
            curved & ~np.isnan(column("co2_t_gj")),
            fuel_gj * column("co2_t_gj"),
            linear * np.nan_to_num(column("co2_t_mwh")),
        )
        self.co2_curve_t = np.ascontiguousarray(co2_t)
        self.curved = (curved & ~np.isnan(fuel_eur_gj))[:, 0]
        self.curve_eur = np.ascontiguousarray(
            np.where(
                self.curved[:, None],
                fuel_gj * fuel_eur_gj + case.co2_price_eur_t * co2_t,
                linear * column("cost_eur_mwh"),
            )
        )
        a, b, _ = self.curve_eur.T
        self.marginal_eur_mwh = 2 * a * plants["p_max_mw"].to_numpy(float) + b
        """At full output. The paper prints aQ + b; this is the derivative."""
        other_eur_mwh = column("cost_eur_mwh") - self.marginal_eur_mwh[:, None]
        other_eur_mwh *= ~fuel_gj[:, ::2].any(axis=1, keepdims=True)
        self.curve_eur += other_eur_mwh * linear
        self.marginal_eur_mwh += other_eur_mwh[:, 0]
        fuel_a, fuel_b, _ = np.hsplit(fuel_gj, 3)
        heat_gj_mwh = 2 * fuel_a * column("p_max_mw") + fuel_b
        follows = self.curved[:, None] & (heat_gj_mwh > 0)
        self._shape = np.where(follows, fuel_gj / np.where(follows, heat_gj_mwh, 1.0), linear)

    def moved(self, change_eur_mwh: Floats) -> Costs:
        """These costs at fuel and CO2 prices that change the marginal costs [..., plant] so."""
        moved = copy(self)
        moved.marginal_eur_mwh = self.marginal_eur_mwh + change_eur_mwh
        moved.curve_eur = self.curve_eur + change_eur_mwh[..., None] * self._shape
        return moved

    def running_eur_h(self, output_mw: Floats) -> Floats:
        return on_curves(*np.moveaxis(self.curve_eur, -1, 0), output_mw)

    def co2_t_h(self, output_mw: Floats) -> Floats:
        return on_curves(*self.co2_curve_t.T, output_mw)


@inline_kernel
def on_curve(a: float, b: float, c: float, output_mw: float) -> float:
    return ((a * output_mw + b) * output_mw + c) * (output_mw > 0)


on_curves = on_curve.py_func  # type: ignore[attr-defined]


def bid_price(marginal_eur_mwh: Floats, markup: Floats, cap_eur_mwh: float) -> Floats:
    """Cost × markup, up to the cap or the cost. A markup raises a negative cost too."""
    price = marginal_eur_mwh + (markup - 1) * np.abs(marginal_eur_mwh)
    # Rounded, so that bids which are equal on paper tie.
    return np.minimum(price, np.maximum(cap_eur_mwh, marginal_eur_mwh)).round(9)
