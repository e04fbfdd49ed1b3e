"""What each seller can offer to each product through one day, and at what cost.

With day-ahead price λ, a plant of cost c that offers r MW gives up, for each MW and hour,
max(λ − c, (c − λ) p_min / r) upward and max(0, (c − λ)(p_min + r) / r) downward.
Sellers bid before the day-ahead market clears, so λ is the price that they expect.
"""

from __future__ import annotations

from copy import copy
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.cache import kept_with_first
from ...grid.case.over_time import available_mw, prequalified_mw
from ...grid.schedule import Schedule
from ...market.book import DOWN, SIGN, UP
from ...market.reserves.bids import Bids
from ...market.reserves.products import Product
from ...market.settings import MarketSettings
from ..sellers import LEAST_OFFER_MW, Sellers
from .batteries import Batteries
from .water import plant_limits, store_values_eur_mwh

STEPS = 4
"""Every seller offers in this many equal steps, so that splitting a plant changes nothing."""
HOLDING_SPREAD = -0.6
"""The spread of holding costs, over that of activation costs. Fitted to Germany in early 2019."""
QUICK_TO_START = ("turbogas", "hydro")
START_MINUTES = 10.0
"""Plants of those technologies deliver from standstill, if they have this long."""


class ReserveSellers:
    """The sellers of one day. It keeps count of their awards, so that no MW is sold twice.

    Attributes:
        value_eur_mwh: [interval, side, seller]: the fuel or water of a MWh, signed as an ask.
        held_mw: [interval, side, seller]: the awards so far.
        running: [interval, seller]: plants that must run to honour an award.
        batteries: They have rules of their own. Other stores trade on their water value.
    """

    def __init__(self, sellers: Sellers, schedule: Schedule, usual_eur_mwh: Floats) -> None:
        """`usual_eur_mwh[zone]` is last week's mean day-ahead price."""
        case, count = sellers.case, len(sellers)
        intervals = range(int(schedule.intervals[0]), int(schedule.intervals[-1]) + 1)
        self.sellers = sellers
        self._plants, plant_rows = sellers.of("plant")
        self._stores, store_rows = sellers.of("storage")
        self._loads, load_rows = sellers.of("flexible")

        def of_plants(column: str, others: float = 0.0) -> Floats:
            values = np.full(count, others)
            values[self._plants] = case.plants[column].to_numpy(float)[plant_rows]
            return values

        self._p_min_mw, self._p_max_mw = of_plants("p_min_mw"), of_plants("p_max_mw")
        self._ramp_mw_per_min = of_plants("ramp_mw_per_min", np.inf)
        self._quick = sellers.table["technology"].isin(QUICK_TO_START).to_numpy()
        self._energy_mwh = np.full(count, np.inf)
        self._energy_mwh[self._stores] = case.storage["energy_mwh"].to_numpy(float)[store_rows]
        self._energy_mwh[self._loads] = case.flexible["energy_mwh"].to_numpy(float)[load_rows]

        self.most_mw = sellers.offer_mw(schedule)
        """[interval, side, seller]: a plant's available capacity, or another's whole offer."""
        self.most_mw[:, :, self._plants] = available_mw(case, intervals)[:, None, plant_rows]
        self.most_mw[:, :, sellers.at_cost] = 0.0  # they are the last resort, outside the auctions
        self._value = np.tile(sellers.cost_eur_mwh(schedule), (len(intervals), 1, 1))
        costs, _ = plant_limits(case, intervals, schedule.price_eur_mwh)
        self._value[:, :, self._plants] = costs[:, None, plant_rows]
        self._price_eur_mwh, self._usual_eur_mwh = schedule.price_eur_mwh, usual_eur_mwh
        self._open(sellers.settings)

    def without_awards(self, market: MarketSettings) -> ReserveSellers:
        """The same sellers before any auction, with these settings' expectations of the price."""
        sellers = copy(self)
        sellers._open(market)
        return sellers

    def _open(self, market: MarketSettings) -> None:
        sellers, usual, value = self.sellers, self._usual_eur_mwh, self._value.copy()
        expected = usual + market.price_foresight * (self._price_eur_mwh - usual)
        water = usual + market.water_follows_price * (expected - usual)
        stores = store_values_eur_mwh(sellers.case, water)
        value[:, :, self._stores] = stores[:, :, sellers.of("storage")[1]]
        self.batteries = Batteries(sellers, market, expected)
        value[:, :, self.batteries.sellers] = self.batteries.value_eur_mwh()
        self.value_eur_mwh = value * SIGN[:, None]
        trades = np.zeros(len(sellers))
        trades[self._plants] = trades[self._stores] = 1.0
        trades[self.batteries.sellers] = 0.0
        # Where this is positive, the seller would rather make that move in the day-ahead market.
        self._gain_eur_mwh = (expected[:, None, sellers.zone] - value) * (SIGN[:, None] * trades)
        doubt_eur_mwh = market.price_doubt * abs(usual)[sellers.zone] * trades
        # A doubtful price makes a trade worth something even where it is expected not to pay.
        self._lost_eur_mwh = (self._gain_eur_mwh + np.hypot(self._gain_eur_mwh, doubt_eur_mwh)) / 2

        self.held_mw = np.zeros(self.most_mw.shape)
        self._held_mwh = np.zeros(self.most_mw[:, UP].shape)
        self.running: Bools = np.zeros(self._held_mwh.shape, dtype=bool)

    def offers(self, name: str, product: Product, side: int, rows: slice) -> Bids:
        """Every seller's steps for one block, at cost."""
        qualified_mw = self._qualified_mw(name, product, side, rows)
        size_mw = np.minimum(qualified_mw, self._left_mw(side, rows))
        spare_mwh = self._energy_mwh - self._held_mwh[rows]
        size_mw = np.minimum(size_mw, spare_mwh / product.sustain_hours).min(axis=0)
        arbitrage, own = np.zeros((len(size_mw), STEPS)), self.batteries.sellers
        if len(own):
            most_mw = self.batteries.offer_mw(product, side, rows)
            size_mw[own] = np.minimum(qualified_mw[:, own].min(axis=0), most_mw)
            arbitrage[own] = self.batteries.lost_eur_mw_h(product, side, rows, size_mw[own], STEPS)
        seller = np.flatnonzero(size_mw >= LEAST_OFFER_MW)
        size_mw, lost = size_mw[seller], self._lost_eur_mwh[rows, side, seller]
        stopped = ~(self.running[rows] | self._from_standstill(product, side))[:, seller]
        idle_mw = self._p_min_mw[seller] * stopped
        lost = (lost + self._lost_eur_mwh[rows, DOWN, seller] * idle_mw / size_mw).mean(axis=0)
        gain = self._gain_eur_mwh[rows, :, seller]
        at_hand = ((gain[:, side] <= 0) & (gain[:, DOWN] * idle_mw <= 0)).all(axis=0)
        if len(own):  # without an award, a battery's trades may take its room
            at_hand &= ~np.isin(seller, own)

        value = self.value_eur_mwh[rows, side, seller].mean(axis=0)
        wear = product.activation_cost_eur_mwh(side) * _spread(product.cost_spread)
        upkeep = product.holding_cost_eur_mw_h(side) * _spread(HOLDING_SPREAD * product.cost_spread)
        cost, holding = (
            (value[:, None] + wear).ravel(),
            np.maximum(lost[:, None] + arbitrage[seller] + upkeep, 0).ravel(),
        )
        free = np.repeat(product.free_bids & at_hand, STEPS)
        steps = np.repeat(seller, STEPS), np.repeat(size_mw / STEPS, STEPS)
        return Bids(*steps, cost, holding, free, holding, cost)

    def hold(self, product: Product, side: int, rows: slice, seller_mw: Floats) -> None:
        """Enter a block's awards."""
        self.held_mw[rows, side] += seller_mw
        self._held_mwh[rows] += seller_mw * product.sustain_hours
        if len(self.batteries):
            self.batteries.hold(product, side, rows, seller_mw[self.batteries.sellers])
        self.running[rows] |= (seller_mw > 0) & ~self._from_standstill(product, side)

    def room_mw(self, schedule: Schedule, product: Product) -> Floats:
        """[interval, side, seller]: what each could deliver beyond its awards, by the schedule."""
        room_mw = self.most_mw * (self._gain_eur_mwh <= 0)
        plants, rows = self.sellers.of("plant")
        output_mw, on = schedule.output_mw[:, rows], schedule.committed[:, rows]
        ready = on | self._from_standstill(product, UP)[plants]
        room_mw[:, UP, plants] = (self.most_mw[:, UP, plants] - output_mw) * ready
        room_mw[:, DOWN, plants] = (output_mw - self._p_min_mw[plants]) * on
        spare_mw = (self._energy_mwh - self._held_mwh) / product.sustain_hours / 2
        room_mw = np.maximum(np.minimum(room_mw - self.held_mw, spare_mw[:, None]), 0.0)
        if len(batteries := self.batteries):
            room_mw[:, :, batteries.sellers] = batteries.room_mw(product, self._price_eur_mwh)
        return room_mw

    def _from_standstill(self, product: Product, side: int) -> Bools:
        return self._quick & (side == UP and product.activation_minutes >= START_MINUTES)

    def _left_mw(self, side: int, rows: slice) -> Floats:
        """[interval, seller]. A plant's two directions share the range above its minimum."""
        left_mw = self.most_mw[rows, side] - self.held_mw[rows, side] - self._p_min_mw
        left_mw[:, self._plants] -= self.held_mw[rows, 1 - side, self._plants]
        return left_mw

    def _qualified_mw(self, name: str, product: Product, side: int, rows: slice) -> Floats:
        """[interval, seller]: as the case lists it, or else by the seller's ramp and size."""
        part_mw = self.most_mw[rows, side] * product.plant_share
        part_mw[:, self._plants] = self._p_max_mw[self._plants] * product.plant_share
        part_mw[:, self._stores] = self.most_mw[rows, side, self._stores] * product.storage_share
        part_mw[:, self._loads] = self.most_mw[rows, side, self._loads]
        ramp_mw = self._ramp_mw_per_min * product.activation_minutes - self.held_mw[rows, side]
        listed_mw = _listed_mw(self.sellers, name)[side]
        return np.where(np.isnan(listed_mw), np.minimum(part_mw, ramp_mw), listed_mw)


@kept_with_first
def _listed_mw(sellers: Sellers, product: str) -> Floats:
    return prequalified_mw(sellers.case, sellers.table, product)


@lru_cache(maxsize=64)
def _spread(sigma: float) -> Floats:
    """[step]: evenly spaced quantiles of a lognormal distribution, scaled to a mean of 1."""
    factors = np.exp([sigma * NormalDist().inv_cdf((step + 0.5) / STEPS) for step in range(STEPS)])
    return factors / factors.mean()
