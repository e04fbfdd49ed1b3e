"""The most profitable use of a store, or of a day's water, at given prices."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Ints
from ...core.compiled import kernel

SHORTEST_DAY_H = 23


def best_releases_mw(
    margin_eur_mwh: Floats, most_mw: Floats, duration_h: Floats, day: Ints, daily_mwh: Floats
) -> Floats:
    """Spend each day's energy in its best hours that pay. Arrays are [hour, plant].

    A part of a day gets its part of the energy.
    """
    day = day - day[0]
    day_h = np.bincount(day, duration_h)
    part = np.where(day_h < SHORTEST_DAY_H, day_h / 24, 1.0)[day]
    first_of_day = np.searchsorted(day, day)
    release_mw = np.zeros_like(most_mw)
    for plant, margin in enumerate(margin_eur_mwh.T):
        order = np.lexsort((-margin, day))
        wanted_mwh = (most_mw[:, plant] * duration_h * (margin >= 0))[order]
        before_mwh = wanted_mwh.cumsum() - wanted_mwh
        left_mwh = part * daily_mwh[plant] - (before_mwh - before_mwh[first_of_day])
        release_mw[order, plant] = np.clip(left_mwh, 0.0, wanted_mwh) / duration_h[order]
    return release_mw


def store_limits(storage: pd.DataFrame) -> Floats:
    """[store, 5]: its power, what it gives when full, its efficiency, wear and charging power."""
    power_mw, energy_mwh, efficiency, wear_eur_mwh = np.nan_to_num(
        storage[["power_mw", "energy_mwh", "efficiency", "wear_eur_mwh"]].to_numpy(float).T
    )
    charge_mw = storage["charge_mw"].fillna(storage["power_mw"]).to_numpy(float)
    full_mwh = energy_mwh * np.sqrt(efficiency)
    return np.column_stack([power_mw, full_mwh, efficiency, wear_eur_mwh, charge_mw])


def best_trades_mw(price_eur_mwh: Floats, duration_h: Floats, limits: Floats) -> Floats:
    """What each store sells, or buys if negative, as [hour, store]. It starts empty."""
    power_mw, full_mwh, efficiency, wear_eur_mwh, charge_mw = limits.T
    prices = np.stack([price_eur_mwh - wear_eur_mwh, price_eur_mwh / efficiency], axis=1)
    most_mw = np.broadcast_to([power_mw, charge_mw], prices.shape)
    band_mwh = np.zeros((len(prices) + 1, *prices.shape[1:]))
    band_mwh[1:, 1] = full_mwh
    return best_trades_within_mw(prices, duration_h, most_mw, band_mwh, efficiency)


def best_trades_within_mw(
    price_eur_mwh: Floats, duration_h: Floats, most_mw: Floats, band_mwh: Floats, efficiency: Floats
) -> Floats:
    """As `best_trades_mw`, with limits that differ by hour. Charge is what a store can give out.

    Args:
        price_eur_mwh: [hour, 2, store]: what a MWh of charge earns if sold, and costs if bought.
        most_mw: [hour, 2, store]: the power for selling, and for buying.
        band_mwh: [hour + 1, 2, store]: the least and the most charge, before each hour and after
            the last. A store starts with the least, and must be able to keep within the band.
    """
    most_mwh = most_mw * duration_h[:, None, None]
    most_mwh[:, 1] *= efficiency
    arrays = (np.ascontiguousarray(each.T) for each in (price_eur_mwh, most_mwh, band_mwh))
    sold_mwh, room = np.zeros((len(efficiency), len(duration_h))), 2 * len(duration_h) + 1
    prices, most, band = arrays
    trade(prices, most, band, np.array(efficiency), np.empty((room, 4)), sold_mwh)
    return sold_mwh.T / duration_h[:, None]


@kernel
def trade(
    prices: Floats, most: Floats, band: Floats, efficiency: Floats, ways: Floats, sold: Floats
) -> None:
    """Each hour sells at full power, and covers that in the cheapest ways that are still open.

    A way is to buy in some hour so far, or to take back its sale. A row of `ways` holds its cost,
    its energy, its hour, and what one MWh of it takes from that hour's sales. No more ways stay
    open than the store can hold, and the dearest close first.
    """
    for store in range(len(prices)):
        # Both count from the least charge: what it lacks so far, and the most that it can reach.
        first, end, owed_mwh, open_mwh = 0, 0, 0.0, 0.0
        for hour in range(prices.shape[2]):
            sold_mwh, bought_mwh = most[store, 0, hour], most[store, 1, hour]
            sold[store, hour], takes = sold_mwh, 1 / efficiency[store]
            _insert(ways, first, end, prices[store, 0, hour], sold_mwh, hour, 1.0)
            _insert(ways, first, end + 1, prices[store, 1, hour], bought_mwh, hour, takes)
            risen_mwh = band[store, 0, hour + 1] - band[store, 0, hour]
            full_mwh = band[store, 1, hour + 1] - band[store, 0, hour + 1]
            end, open_mwh = end + 2, open_mwh + bought_mwh - risen_mwh
            owed_mwh += sold_mwh + risen_mwh
            while owed_mwh > 0 and first < end:
                mwh = min(owed_mwh, ways[first, 1])
                sold[store, int(ways[first, 2])] -= mwh * ways[first, 3]
                owed_mwh, ways[first, 1] = owed_mwh - mwh, ways[first, 1] - mwh
                first += ways[first, 1] <= 0
            while open_mwh > full_mwh and first < end:
                mwh = min(open_mwh - full_mwh, ways[end - 1, 1])
                ways[end - 1, 1] -= mwh
                if ways[end - 1, 1] > 0:
                    open_mwh = full_mwh
                else:
                    end, open_mwh = end - 1, open_mwh - mwh
        for way in range(first, end):
            if ways[way, 0] < 0:  # it is paid to end up full
                sold[store, int(ways[way, 2])] -= ways[way, 1] * ways[way, 3]


@kernel
def _insert(
    ways: Floats, first: int, end: int, cost: float, mwh: float, hour: int, takes: float
) -> None:
    """Keep the ways sorted by cost. Of equal ones the later goes first, so nothing moves idly."""
    while end > first and ways[end - 1, 0] >= cost:
        for column in range(4):
            ways[end, column] = ways[end - 1, column]
        end -= 1
    ways[end, 0], ways[end, 1], ways[end, 2], ways[end, 3] = cost, mwh, hour, takes
