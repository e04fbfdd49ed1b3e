"""A case by the hour, as the day-ahead market sees it: what is on offer, and at what cost."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Ints
from ...core.compiled import inline_kernel
from ...grid.case.over_time import available_mw, marginal_cost_eur_mwh
from ...grid.case.record import LOAD, SOLAR, WIND, Case
from .settings import DayAheadSettings

IMPORT = "import"
"""The technology of offers from beyond the case. They have no strategy."""
LINEAR = np.array([[0.0], [1.0], [0.0]])
"""The curve of 1 for each MW."""


class Hours(NamedTuple):
    """What an hour's auction starts from or, with a first axis, those of consecutive hours."""

    number: Any
    duration_h: Any
    load_mw: Floats
    """[zone]"""
    demand_mw: Floats
    """[zone]: load, exports (negative must-run power) and what stores buy."""
    must_run_mw: Floats
    """[zone]: wind, solar, must-run power and what stores sell."""
    offer_mw: Floats
    """[offer]"""
    offer_eur_mwh: Floats
    """[offer]: before any markup."""
    cost_change_eur_mwh: Floats
    """[plant]: how far the prices of fuel and CO2 have moved its marginal cost."""
    storage_mw: Floats
    """[store]: sold, or bought if negative."""

    def at(self, rows: int | slice) -> Hours:
        return Hours._make(values[rows] for values in self)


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
        offer_plant, offer_zone: [offer]: the plant that makes it, and where.
        duration_h, day: [hour]: its length, and its day in the case.
    """

    def __init__(self, case: Case, scale: Floats, settings: DayAheadSettings) -> None:
        self.case, self.settings, self.costs, self._scale = case, settings, Costs(case), scale
        self.storage = case.storage if settings.storage else case.storage.iloc[:0]
        self.store_zone = case.zone_index(self.storage["zone"])
        plants = case.plants
        self.plant_zone = case.zone_index(plants["zone"])
        limited = plants["energy_mwh_per_day"] < 24 * plants["p_max_mw"]
        restarting = (plants["start_cost_eur"] > 0) & (plants["p_min_mw"] > 0) & ~limited
        self.limited, self.restarting = np.flatnonzero(limited), np.flatnonzero(restarting)
        self.offer_plant = np.concatenate([np.arange(len(plants)), self.restarting])
        self.offer_zone = self.plant_zone[self.offer_plant]

        self.hour_of_interval, self.starts = market_hours(case)
        self._edges = np.searchsorted(self.hour_of_interval, np.arange(len(self.starts) + 1))
        self.duration_h = np.diff(self._edges) * case.step_h
        self.day = case.day_of[self._edges[:-1]]
        self.load_mw = self.hourly(case.by_zone("load_mw"))

    def intervals(self, first: int, end: int) -> range:
        """Those that start in the hours from `first` up to `end`."""
        return range(self._edges[first], self._edges[end])

    def hourly(self, values: Floats, first: int = 0) -> Floats:
        """The means by hour of `values` [interval, ...], which begins with the hour `first`."""
        edges = self._edges[first:] - self._edges[first]
        edges = edges[edges <= len(values)]
        return np.add.reduceat(values, edges[:-1], axis=0) / np.diff(edges)[:, None]

    def hours(self, first: int, end: int) -> Hours:
        """With one offer for each plant, of all that is available, and the stores idle."""
        case, rows = self.case, self.intervals(first, end)
        forecast_mw = case.forecast_mw[rows]
        renewable_mw = self._scale[rows, None] * (forecast_mw[:, WIND] + forecast_mw[:, SOLAR])
        feeds_mw = -forecast_mw[:, LOAD], renewable_mw, case.by_zone("must_run_mw")[rows]
        feed_mw = np.array([self.hourly(values, first) for values in feeds_mw])
        taken_mw, stated = np.maximum(-feed_mw, 0.0), case.plants["cost_eur_mwh"].to_numpy(float)
        change_eur_mwh = self.hourly(marginal_cost_eur_mwh(case, rows) - stated, first)
        return Hours(
            number=np.arange(first, end),
            duration_h=self.duration_h[first:end],
            load_mw=taken_mw[0],
            demand_mw=taken_mw.sum(axis=0),
            must_run_mw=np.maximum(feed_mw, 0.0).sum(axis=0),
            offer_mw=self.hourly(available_mw(case, rows), first),
            offer_eur_mwh=self.costs.marginal_eur_mwh + change_eur_mwh,
            cost_change_eur_mwh=change_eur_mwh,
            storage_mw=np.zeros((end - first, len(self.storage))),
        )


class Costs:
    """Curves are [3, plant]: a, b and c of aQ² + bQ + c while the plant runs.

    A plant with a fuel curve and a price for its fuel follows that curve. Any other has the flat
    `cost_eur_mwh`. So has one with `fuel_b` alone, which only says how its cost moves with the
    fuel's price. Emissions that are not given count as none.
    """

    def __init__(self, case: Case) -> None:
        plants, columns = case.plants, ["cost_eur_mwh", "p_max_mw", "co2_t_gj", "co2_t_mwh"]
        flat_eur_mwh, p_max_mw, co2_t_gj, co2_t_mwh = plants[columns].to_numpy(float).T
        fuel_gj = np.nan_to_num(plants[["fuel_a", "fuel_b", "fuel_c"]].to_numpy(float).T)
        fuel_eur_gj = plants["fuel"].map(dict(case.fuel_price_eur_gj)).to_numpy(float)
        burns, flat_t = plants["fuel_b"].notna().to_numpy(), LINEAR * np.nan_to_num(co2_t_mwh)
        self.co2_curve_t = np.where(burns & ~np.isnan(co2_t_gj), fuel_gj * co2_t_gj, flat_t)
        self.curved = burns & ~np.isnan(fuel_eur_gj)
        burnt_eur = fuel_gj * fuel_eur_gj + case.co2_price_eur_t * self.co2_curve_t
        bent = self.curved & fuel_gj[::2].any(axis=0)
        self._curve_eur = np.where(bent, burnt_eur, LINEAR * flat_eur_mwh)
        self.marginal_eur_mwh = 2 * self._curve_eur[0] * p_max_mw + self._curve_eur[1]
        """At full output. The paper prints aQ + b; this is the derivative."""
        heat_gj_mwh = 2 * fuel_gj[0] * p_max_mw + fuel_gj[1]
        follows = self.curved & (heat_gj_mwh > 0)
        self._shape = np.where(follows, fuel_gj / np.where(follows, heat_gj_mwh, 1.0), LINEAR)

    def curve_eur(self, change_eur_mwh: Floats) -> Floats:
        """At prices of fuel and CO2 that change each plant's marginal cost by so much."""
        return self._curve_eur + change_eur_mwh * self._shape


@inline_kernel
def on_curve(a: float, b: float, c: float, output_mw: float) -> float:
    return ((a * output_mw + b) * output_mw + c) * (output_mw > 0)


def on_curves(curves: Floats, output_mw: Floats) -> Floats:
    return on_curve.py_func(*curves, output_mw)  # type: ignore[attr-defined]


def bid_price(marginal_eur_mwh: Floats, markup: Floats, cap_eur_mwh: float) -> Floats:
    """Cost × markup, up to the cap or the cost. A markup raises a negative cost too."""
    price = marginal_eur_mwh + (markup - 1) * np.abs(marginal_eur_mwh)
    # Rounded, so that bids which are equal on paper tie.
    return np.minimum(price, np.maximum(cap_eur_mwh, marginal_eur_mwh)).round(9)
