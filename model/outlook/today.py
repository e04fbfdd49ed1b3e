"""The system that an outlook starts from, and the same weather under a later year's levels."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...grid.case.columns import empty_table
from ...grid.case.over_time import available_mw, in_service, marginal_cost_eur_mwh
from ...grid.case.period import date_of
from ...grid.case.record import KINDS, LOAD, Case
from ...grid.case.technologies import GJ_PER_MWH
from ...market.day_ahead.price_curve import Fundamentals, PriceCurve, Store, fit_shape
from ..reserves.day_ahead import day_ahead_prices
from ..reserves.inputs import fleet_of
from ..scenario import Scenario

YEAR_H, YEAR_DAYS = 8760.0, 365
BATTERIES, CO2 = "battery_mw", "co2_eur_t"
DAY_AHEAD, INTRADAY = "day_ahead_price_eur_mwh", "intraday_price_eur_mwh"
LEAST_ABROAD_EUR_MWH = 20.0


class Today:
    """The case's last years, which lend their weather to every later one.

    Attributes:
        weather: The intervals of each weather year. A shorter case stands for a whole year.
        levels: Those of the last, by the names of a path's columns.
        price_eur_mwh: [interval, zone]: the case's, or else simulated at cost.
    """

    def __init__(self, scenario: Scenario, weather_years: int) -> None:
        whole = scenario.case
        count = max(min(weather_years, len(whole.days) // YEAR_DAYS), 1)
        first = whole.days[max(len(whole.days) - count * YEAR_DAYS, 0)].start
        series = whole.sound["series"][first * len(whole.zones) :].reset_index(drop=True)
        self.case = case = replace(whole, series=series, skip_faults=False)
        starts = [rows.start for rows in case.days[::YEAR_DAYS]]
        self.weather = list(map(slice, starts, [*starts[1:], len(case.times)]))
        self.year = date_of(case, ((count - 1) * YEAR_DAYS + len(case.days)) // 2).year
        own = replace(scenario, case=case)
        self._batteries = fleet_of(own).batteries
        self.levels = self._levels()
        self._scenario, self.simulated = own, not day_ahead_prices(own).observed
        load_mw = case.forecast_mw[:, LOAD].mean(axis=0) + 1e-9
        self.size_mw, self.zone_share = float(load_mw.sum()), load_mw / load_mw.sum()

    def fit(self) -> None:
        """Find the curve of day-ahead prices. This takes seconds, so inputs are checked first."""
        case, prices = self.case, day_ahead_prices(self._scenario)
        self.price_eur_mwh = case.by_zone(DAY_AHEAD)
        if self.simulated:
            self.price_eur_mwh = np.vstack([prices.of_day(day) for day in range(len(case.days))])
        weight = np.isfinite(self.price_eur_mwh) * self.zone_share
        total = np.where(weight.any(axis=1), weight.sum(axis=1), np.nan)
        mean_eur_mwh = np.nansum(self.price_eur_mwh * weight, axis=1) / total
        self._apart_eur_mwh = np.nan_to_num(self.price_eur_mwh - mean_eur_mwh[:, None])
        system = self._fundamentals(case, case)
        self.shape = fit_shape(self.size_mw, system, mean_eur_mwh)
        self._renewable_mw = system.renewable_mw
        self._missed_mw = PriceCurve(self.shape, self.size_mw, system).demand_mw(mean_eur_mwh)

    def scaled(self, levels: Mapping[str, float]) -> Case:
        """The weather years with the load, wind, solar and price of CO2 of these levels."""
        case, series, sites = self.case, self.case.series.copy(), self.case.sites.copy()
        for k, kind in enumerate(KINDS):
            if (twh := levels.get(f"{kind}_twh")) is not None:
                mw = case.forecast_mw[:, k].sum(axis=1)
                means_mw = [np.full(len(mw[rows]), mw[rows].mean()) for rows in self.weather]
                factor = 1e6 * twh / YEAR_H / np.maximum(np.concatenate(means_mw), 1e-9)
                for column in (f"{kind}_mw", f"{kind}_actual_mw"):
                    series[column] *= factor.repeat(len(case.zones))
                sites.loc[sites["kind"] == kind, "capacity_mw"] *= factor[-1] or 1.0
        series["co2_price_eur_t"] = levels[CO2]
        return replace(case, series=series, sites=sites)

    def grown(self, levels: Mapping[str, float]) -> Case:
        """The weather years at these levels, with the last day's fleet and no new batteries."""
        case = self.case
        fuels = [
            {"time": case.times[0], "fuel": fuel, "price_eur_gj": eur_mwh / GJ_PER_MWH}
            for fuel in case.fuel_price_eur_gj
            if (eur_mwh := levels.get(f"{fuel}_eur_mwh")) is not None
        ]
        plants = _standing(case, "plants")
        names = plants["technology"] + "_mw"
        factor = (names.map(levels) / names.map(self.levels)).fillna(0.0)
        for column in ("p_min_mw", "p_max_mw", "ramp_mw_per_min", "schedule_mw", "fuel_c"):
            plants[column] *= factor
        plants["energy_mwh_per_day"] *= factor
        plants["fuel_a"] /= factor
        # More capacity is more units, not larger ones.
        plants["trip_mw"] = plants["trip_mw"].fillna(plants["p_max_mw"] / factor)
        storage = _standing(case, "storage")
        kept = min(levels[BATTERIES] / (self.levels[BATTERIES] or 1.0), 1.0)
        own = storage["name"].isin(case.storage["name"][self._batteries])
        storage.loc[own, ["power_mw", "energy_mwh", "charge_mw"]] *= kept
        return replace(
            self.scaled(levels),
            plants=plants[factor > 0].reset_index(drop=True),
            storage=storage,
            flexible=_standing(case, "flexible"),
            fuel_prices=pd.DataFrame(fuels) if fuels else empty_table("fuel_prices"),
            reserves=empty_table("reserves"),
            merit_orders=empty_table("merit_orders"),
        )

    def prices(self, grown: Case, fleet: Store) -> Floats:
        """[interval, zone]: the day-ahead prices of a `grown` case with this fleet of batteries.

        The zones stay as far apart as they were.
        """
        case, price = self.case, np.empty(len(self.case.times))
        abroad = replace(case, series=grown.series, fuel_prices=grown.fuel_prices)
        system = self._fundamentals(grown, abroad)
        new_mw = np.maximum(system.renewable_mw - self._renewable_mw, 0.0)
        for rows in self.weather:
            days = np.unique(system.day[rows])
            curve = PriceCurve(self.shape, self.size_mw, system.on(days)[0], new_mw[rows])
            part = max(1 - self._batteries_mw(rows) / (fleet.power_mw or 1.0), 0.0)
            added = Store(part * fleet.power_mw, part * fleet.energy_mwh, fleet.efficiency)
            price[rows] = curve.with_storage(self._missed_mw[rows], added, case.step_h)
        return (price[:, None] + self._apart_eur_mwh).round(2)

    def _batteries_mw(self, rows: slice) -> float:
        """Those in service at the end of a weather year."""
        standing = in_service(self.case, "storage", [rows.stop - 1])[0]
        return self.case.storage["power_mw"][standing & self._batteries].sum()

    def _levels(self) -> dict[str, float]:
        case, rows = self.case, self.weather[-1]
        twh = case.forecast_mw[rows].sum(axis=2).mean(axis=0) * YEAR_H / 1e6
        levels = {f"{kind}_twh": each for kind, each in zip(KINDS, twh, strict=True) if each > 0}
        for fuel in sorted(set(case.fuel_price_eur_gj) & set(case.plants["fuel"])):
            dated = case.fuel_prices[case.fuel_prices["fuel"] == fuel]
            held = np.r_[case.fuel_price_eur_gj[fuel], dated["price_eur_gj"]]
            at = dated["time"].searchsorted(case.times[rows], "right") if len(dated) else 0
            levels[f"{fuel}_eur_mwh"] = GJ_PER_MWH * held[at].mean()
        co2_eur_t = pd.DataFrame(case.by_zone("co2_price_eur_t")).ffill()
        levels[CO2] = co2_eur_t.fillna(case.co2_price_eur_t).to_numpy()[rows].mean()
        by_technology = _standing(case, "plants").groupby("technology")["p_max_mw"].sum()
        levels |= {f"{technology}_mw": mw for technology, mw in by_technology.items() if mw > 0}
        levels[BATTERIES] = self._batteries_mw(rows)
        return {name: float(level) for name, level in levels.items()}

    def _fundamentals(self, case: Case, abroad: Case) -> Fundamentals:
        """The neighbours are taken to have today's plants, at the fuel prices of `abroad`."""
        noon = np.array([rows[len(rows) // 2] for rows in case.days])
        forecast_mw, plants = case.forecast_mw.sum(axis=2), abroad.plants
        burning_mw = plants["p_max_mw"] * ((plants["co2_t_mwh"] > 0) + 1e-9)
        abroad_eur_mwh = marginal_cost_eur_mwh(abroad, noon) @ (burning_mw / burning_mw.sum())
        return Fundamentals(
            case.day_of,
            forecast_mw[:, LOAD] - case.by_zone("must_run_mw").sum(axis=1),
            forecast_mw[:, LOAD + 1 :].sum(axis=1),
            available_mw(case, noon),
            marginal_cost_eur_mwh(case, noon),
            np.maximum(abroad_eur_mwh, LEAST_ABROAD_EUR_MWH),
        )


def _standing(case: Case, table: str) -> pd.DataFrame:
    """The rows in service on the case's last day, without their dates."""
    rows = getattr(case, table)[in_service(case, table, [-1])[0]].reset_index(drop=True)
    return rows.assign(start_date=pd.NaT, end_date=pd.NaT)
