"""What ties the hours together: stores, water and start costs, planned against expected prices.

All plan as price takers. In each round the hours clear at cost, and everyone answers those prices.
Stores and reservoirs keep the mean of their answers, which is always feasible. Plants that pay to
restart offer by the prices that they have come to expect. A store whose own trades would turn the
prices against it trades less.

A long case is planned in blocks of days, each with a few days on either side in view. So an hour's
offers do not depend on which other hours are asked for. The stores' charge between two blocks comes
from a plan of the days around that midnight.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.cache import kept_with_first
from ...core.compiled import kernel
from ...grid.case.over_time import in_service
from .auction import prices_at_cost
from .energy_limits import (
    best_releases_mw,
    best_trades_within_mw,
    charging_mw,
    selling_mw,
    store_limits,
)
from .supply import Hours, Supply

BLOCK_DAYS, VIEW_DAYS = 14, 2
EXPECTATION_STEP = 0.5
"""The part of the way that expected prices move to the last round's."""
HALVINGS = 8


def plan_block(supply: Supply, block: int) -> Hours:
    """The offers of the days from `block` × `BLOCK_DAYS`."""
    view = VIEW_DAYS if len(supply.restarting) else 0
    first, end = block * BLOCK_DAYS, (block + 1) * BLOCK_DAYS
    edges = np.searchsorted(supply.day, [first - view, first, end, end + view])
    charges_mwh = None, _charge_mwh(supply, first), _charge_mwh(supply, end), None
    hours = _DayAheadPlanner(supply, edges, charges_mwh).offers()
    return hours.at(slice(*edges[1:3] - edges[0]))


@kept_with_first
def _charge_mwh(supply: Supply, day: int) -> Floats | None:
    """[store], as this day begins. None at either end of the case."""
    if not (len(supply.storage) and 0 < day <= supply.day[-1]):
        return None
    edges = np.searchsorted(supply.day, [day - VIEW_DAYS, day + VIEW_DAYS])
    planner = _DayAheadPlanner(supply, edges, [None, None])
    before = planner.day < day
    return np.maximum(planner.hours.duration_h[before] @ planner.rising_mw[before], 0.0)


class _DayAheadPlanner:
    """Plans the hours between the outer `edges`. At each edge the stores hold one of `charges_mwh`;
    where that is None, they begin empty and end as they like."""

    def __init__(self, supply: Supply, edges: Ints, charges_mwh: Sequence[Floats | None]) -> None:
        (first, *_, end), plants = edges, supply.case.plants
        self.supply, self.hours, self.day = supply, supply.hours(first, end), supply.day[first:end]
        columns = plants[["p_max_mw", "p_min_mw", "start_cost_eur"]].to_numpy(float)
        size_mw, least_mw, start_eur = columns[supply.restarting].T
        self.least_share, self.start_eur_mw = least_mw / size_mw, start_eur / size_mw
        self.worth_eur_mw_h = np.zeros((end - first, len(size_mw)))
        self.expected_eur_mwh = np.zeros_like(self.hours.demand_mw)
        self.daily_mwh = plants["energy_mwh_per_day"].to_numpy(float)[supply.limited]
        self.release_mw = np.minimum(self.hours.offer_mw[:, supply.limited], self.daily_mwh / 24)

        power_mw, full_mwh, self.efficiency, self.wear, charge_mw = store_limits(supply.storage).T
        serving = in_service(supply.case, "storage", supply.intervals(first, end))
        serving = supply.hourly(serving[:, : len(power_mw)].astype(float), first) > 0
        self.store_mw = serving[:, None] * np.array([power_mw, charge_mw])
        self.rising_mw = np.zeros(serving.shape)
        """[hour, store]: how fast its charge rises."""
        self.spans = []
        for span, (start, last) in zip(pairwise(edges - first), pairwise(charges_mwh), strict=True):
            band_mwh = np.zeros((span[1] - span[0] + 1, 2, len(full_mwh)))
            band_mwh[0], band_mwh[1:, 1] = 0.0 if start is None else start, full_mwh
            if last is not None:
                band_mwh[-1] = last
            self.spans.append((slice(*span), band_mwh))

        if len(supply.storage) + len(supply.limited) + len(supply.restarting):
            for done in range(supply.settings.planning_rounds):
                self._answer(prices_at_cost(supply, self.offers()), weight=1 / (done + 1))
        if len(supply.storage):
            self._cut_losses()

    def offers(self) -> Hours:
        supply, hours, worth = self.supply, self.hours, self.worth_eur_mw_h
        restarting, cap_eur_mwh = supply.restarting, supply.settings.price_cap_eur_mwh
        mw, price = hours.offer_mw.copy(), hours.offer_eur_mwh.copy()
        mw[:, supply.limited] = self.release_mw
        least_mw, cost = mw[:, restarting] * self.least_share, price[:, restarting]
        mw[:, restarting] -= least_mw
        asked = np.minimum(cost + np.maximum(-worth, 0.0), np.maximum(cost, cap_eur_mwh))
        price[:, restarting] = asked
        least = np.maximum(asked - np.maximum(worth, 0.0) / self.least_share, -cap_eur_mwh)
        storage_mw = selling_mw(self.rising_mw, self.efficiency)
        stored_mw = storage_mw @ np.eye(len(supply.case.zones))[supply.store_zone]
        return hours._replace(
            demand_mw=hours.demand_mw + np.maximum(-stored_mw, 0.0),
            must_run_mw=hours.must_run_mw + np.maximum(stored_mw, 0.0),
            offer_mw=np.hstack([mw, least_mw]),
            offer_eur_mwh=np.hstack([price, least]),
            storage_mw=storage_mw,
        )

    def _answer(self, price: Floats, weight: float) -> None:
        """Move everyone's plan towards the best one at these prices [hour, zone]."""
        supply, hours = self.supply, self.hours
        if len(supply.storage):
            best_mw = self._best_rising_mw(price[:, supply.store_zone])
            self.rising_mw += weight * (best_mw - self.rising_mw)
        if len(limited := supply.limited):
            margin = price[:, supply.plant_zone[limited]] - hours.offer_eur_mwh[:, limited]
            limits = hours.offer_mw[:, limited], hours.duration_h, self.day, self.daily_mwh
            self.release_mw += weight * (best_releases_mw(margin, *limits) - self.release_mw)
        if len(restarting := supply.restarting):
            expected, duration_h = self.expected_eur_mwh, hours.duration_h[:, None]
            expected += max(weight, EXPECTATION_STEP) * (price - expected)
            margin = expected[:, supply.plant_zone[restarting]] - hours.offer_eur_mwh[:, restarting]
            gain_eur_mw = np.maximum(margin, self.least_share * margin) * duration_h
            self.worth_eur_mw_h = worth_of_running(gain_eur_mw, self.start_eur_mw) / duration_h

    def _cut_losses(self) -> None:
        """Halve what a store does beyond the least that it must, until that pays."""
        idle_mw = self._best_rising_mw(np.ones(self.rising_mw.shape))
        for part in (*[0.5] * HALVINGS, 0.0):
            price = prices_at_cost(self.supply, self.offers())[:, self.supply.store_zone]
            sold_mw = selling_mw(np.array([self.rising_mw, idle_mw]), self.efficiency)
            planned_eur_h, idle_eur_h = price * sold_mw - self.wear * np.maximum(sold_mw, 0.0)
            loses = self.hours.duration_h @ (planned_eur_h - idle_eur_h) < -1e-6
            if not loses.any():
                return
            self.rising_mw -= (1 - part) * loses * (self.rising_mw - idle_mw)

    def _best_rising_mw(self, price: Floats) -> Floats:
        """At prices [hour, store]."""
        prices = np.stack([price - self.wear, price / self.efficiency], axis=1)
        hours, most_mw, efficiency = self.hours.duration_h, self.store_mw, self.efficiency
        trades_mw = [
            best_trades_within_mw(prices[rows], hours[rows], most_mw[rows], band_mwh, efficiency)
            for rows, band_mwh in self.spans
        ]
        return charging_mw(np.vstack(trades_mw), efficiency)


def worth_of_running(gain: Floats, start_cost: Floats) -> Floats:
    """What running in an hour saves in starts, or costs if negative, as [hour, plant].

    `gain` is [hour, plant], and `start_cost` is [plant] in the same money.

    A plant knows what it would gain or lose in each hour if it ran, at the prices that it expects.
    A stop in a valley of those gains would cost a start, so it spreads that cost over the valley's
    worst hours, and offers its minimum output for so much less. A run over a peak must earn a
    start, so it spreads that cost over the best hours, and asks for so much more.

    Filling each valley and shaving each peak by one start cost is the smoothing of a series by
    total variation. The smoothed gain is positive exactly where the most profitable commitment is
    on, so the hourly auction accepts the plant where it wants to run.
    """
    smooth, room = np.empty(gain.T.shape), (np.empty((2 * len(gain) + 2, 3)), np.empty(len(gain)))
    for series, cost, out in zip(gain.T.copy(), start_cost, smooth, strict=True):
        _smooth(series, cost / 2, *room, out)
    return smooth.T - gain


@kernel
def _smooth(series: Floats, weight: float, knots: Floats, high: Floats, out: Floats) -> None:
    """Minimise ½ Σ (out − series)² + weight Σ |step of out|, by dynamic programming.

    The derivative of the least cost so far is piecewise linear in the last value. Each row of
    `knots` holds where it bends, and the changes of its slope and offset there. A step is worth
    taking only where that derivative passes ±weight, which bounds each value given the next.
    """
    count = len(series)
    first, last, edge = count + 1, count, 0.0
    for hour in range(count):
        target = -weight if hour < count - 1 else 0.0
        slope, offset = 1.0, -series[hour] - edge
        while first <= last and slope * knots[first, 0] + offset < target:
            slope, offset = slope + knots[first, 1], offset + knots[first, 2]
            first += 1
        out[hour] = (target - offset) / slope
        first -= 1
        knots[first, 0], knots[first, 1], knots[first, 2] = out[hour], slope, offset + weight
        slope, offset = 1.0, -series[hour] + edge
        while last > first and slope * knots[last, 0] + offset > weight:
            slope, offset = slope - knots[last, 1], offset - knots[last, 2]
            last -= 1
        high[hour] = (weight - offset) / slope
        last += 1
        knots[last, 0], knots[last, 1], knots[last, 2] = high[hour], -slope, weight - offset
        edge = weight
    for hour in range(count - 2, -1, -1):
        out[hour] = min(max(out[hour + 1], out[hour]), high[hour])
