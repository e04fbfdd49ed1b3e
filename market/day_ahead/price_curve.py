"""A whole system's day-ahead price as a smooth curve of its residual load, for the years ahead.

Supply has three parts. Each plant comes in around its cost. Neighbours, and the stores that exist
today, sell more as the price rises and buy as it falls. Wind and solar stop at negative prices.
Six numbers are fitted to known prices. What the curve then misses in an hour is kept as MW, so
that it gives the known prices exactly, and new batteries can flatten their spikes too.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit

from ...core.arrays import Floats, Ints
from .energy_limits import best_trades_within_mw

FLOOR_EUR_MWH, CAP_EUR_MWH = -500.0, 4000.0
PRICES = 8 * np.sinh(np.linspace(np.arcsinh(FLOOR_EUR_MWH / 8), np.arcsinh(CAP_EUR_MWH / 8), 140))
"""The points of a curve, in EUR/MWh. They lie closest around zero."""
STOPPED = expit(-(PRICES + 2) / 2)
"""The part of the wind and solar without support that stops at each price."""
FITTED_DAYS, PULL, ROUNDS = 73, 0.02, 60


class CurveShape(NamedTuple):
    """The fitted numbers. The defaults are where a fit starts."""

    firm: float = 0.0
    """Supply at any price, over mean load."""
    usable: float = 0.7
    """The part of the plants' capacity that answers prices."""
    width: float = 0.2
    """The spread of a plant's offers, over its cost."""
    trade: float = 0.15
    """The scale of the neighbours' answer, over mean load."""
    reach: float = 0.5
    """The move of the price that brings that answer, over the cost of plants that burn fuel."""
    stopping: float = 0.15
    """The part of today's wind and solar that stops just below zero."""


LOWEST, HIGHEST = CurveShape(-1, 0.6, 0.05, 0.02, 0.1, 0), CurveShape(1, 1, 0.6, 2, 3, 0.6)


class Fundamentals(NamedTuple):
    day: Ints
    """[interval], from 0."""
    load_mw: Floats
    """[interval], less must-run power."""
    renewable_mw: Floats
    """[interval]"""
    available_mw: Floats
    """[day, plant], as is the next."""
    cost_eur_mwh: Floats
    abroad_eur_mwh: Floats
    """[day]: the cost of the neighbours' plants."""

    def on(self, days: Ints) -> tuple[Fundamentals, Ints]:
        """On some days, and their intervals."""
        rows = np.flatnonzero(np.isin(self.day, days))
        day, by_day = np.searchsorted(days, self.day[rows]), (each[days] for each in self[3:])
        return Fundamentals._make([day, self.load_mw[rows], self.renewable_mw[rows], *by_day]), rows


class PriceCurve:
    """For each interval, the MW by which supply passes load at each of `PRICES`."""

    def __init__(
        self, shape: CurveShape, size_mw: float, system: Fundamentals, new_mw: Floats | float = 0.0
    ) -> None:
        """`size_mw` is today's mean load. `new_mw` of the wind and solar get no support at
        negative prices; the rest stop little by little, down to the floor."""
        plants_mw = np.empty((len(system.cost_eur_mwh), len(PRICES)))
        costs, like = np.unique(system.cost_eur_mwh, axis=0, return_inverse=True)
        for row, cost in enumerate(costs[:, :, None]):
            running = expit((PRICES - cost) / (shape.width * (abs(cost) + 10)))
            plants_mw[like == row] = system.available_mw[like == row] @ running
        abroad = np.arcsinh((PRICES / system.abroad_eur_mwh[:, None] - 1) / shape.reach)
        by_day_mw = shape.usable * plants_mw + size_mw * (shape.firm + shape.trade * abroad)
        old = shape.stopping * STOPPED + (1 - shape.stopping) * (PRICES / FLOOR_EUR_MWH).clip(0)
        self._spare_mw = by_day_mw[system.day] - system.load_mw[:, None]
        self._spare_mw += np.outer(system.renewable_mw - new_mw, 1 - old)
        self._spare_mw += np.outer(new_mw, 1 - STOPPED)
        # Laid end to end, the curves are one rising line, which NumPy searches in one call.
        self._start_mw = np.arange(len(system.day)) * (np.ptp(self._spare_mw) + 1)
        self._line_mw = (self._spare_mw + self._start_mw[:, None]).ravel()
        self._line_eur_mwh = np.tile(PRICES, len(system.day))

    def price_eur_mwh(self, demand_mw: Floats | float = 0.0) -> Floats:
        """[interval], with so much more demand."""
        within_mw = np.clip(demand_mw, self._spare_mw[:, 0], self._spare_mw[:, -1])
        return np.interp(within_mw + self._start_mw, self._line_mw, self._line_eur_mwh)

    def demand_mw(self, price_eur_mwh: Floats) -> Floats:
        """[interval]: the inverse of `price_eur_mwh`, and 0 where the price is NaN."""
        place = np.interp(np.nan_to_num(price_eur_mwh), PRICES, np.arange(len(PRICES)))
        place += len(PRICES) * np.arange(len(place))
        spare_mw = np.interp(place, np.arange(self._spare_mw.size), self._spare_mw.ravel())
        return np.where(np.isnan(price_eur_mwh), 0.0, spare_mw)

    def with_storage(self, demand_mw: Floats, store: Store, step_h: float) -> Floats:
        """The prices once many small stores, of this size together, have no better trade left.

        They answer the prices again and again, and keep a mean of their answers (Frank and Wolfe).
        """
        sold_mw = np.zeros(len(demand_mw))
        for done in range(ROUNDS if store.power_mw > 0 else 0):
            best_mw = store.trades_mw(self.price_eur_mwh(demand_mw - sold_mw), step_h)
            sold_mw += 2 / (done + 2) * (best_mw - sold_mw)
        return self.price_eur_mwh(demand_mw - sold_mw)


class Store(NamedTuple):
    power_mw: float
    energy_mwh: float
    efficiency: float
    wear_eur_mwh: float = 0.0

    def trades_mw(self, price_eur_mwh: Floats, step_h: float) -> Floats:
        """[interval]: its best sales, from empty. It does not cycle just to burn energy."""
        buying = price_eur_mwh / self.efficiency
        selling = np.minimum(price_eur_mwh - self.wear_eur_mwh, buying - 1e-9)
        prices, count = np.stack([selling, buying], axis=1)[:, :, None], len(buying)
        band_mwh = np.zeros((count + 1, 2, 1))
        band_mwh[1:-1, 1] = self.energy_mwh * self.efficiency**0.5
        limits = np.full(prices.shape, self.power_mw), band_mwh, np.array([self.efficiency])
        return best_trades_within_mw(prices, np.full(count, step_h), *limits)[:, 0]


def fit_shape(size_mw: float, system: Fundamentals, price_eur_mwh: Floats) -> CurveShape:
    """By least squares on a sample of the days with prices, in which a spike counts less."""
    days = np.unique(system.day[np.isfinite(price_eur_mwh)])
    sample, rows = system.on(days[:: -(-len(days) // FITTED_DAYS)])
    known, start = price_eur_mwh[rows], np.array(CurveShape())
    scale = (np.nanmean(abs(known)) + 1) / 4

    def misses(numbers: Floats) -> Floats:
        miss = PriceCurve(CurveShape(*numbers), size_mw, sample).price_eur_mwh() - known
        pull = PULL * np.sqrt(len(known)) * (numbers - start) / np.subtract(HIGHEST, LOWEST)
        return np.r_[np.nan_to_num(miss) / scale, pull]

    fit = least_squares(misses, start, "2-point", (LOWEST, HIGHEST), loss="soft_l1", ftol=1e-4)
    return CurveShape(*fit.x.round(4).tolist())
