"""The most profitable use of a store, or of a day's water, at given prices."""

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Ints
from ...core.compiled import kernel
from ...grid.schedule.terms import part_of_day


def best_releases_mw(
    margin_eur_mwh: Floats, most_mw: Floats, duration_h: Floats, day: Ints, daily_mwh: Floats
) -> Floats:
    """Spend each day's energy in its best hours that pay. Arrays are [hour, plant].

    A part of a day gets its part of the energy.
    """
    day = day - day[0]
    part = np.array([part_of_day(hours) for hours in np.bincount(day, duration_h)])[day]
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


def charging_mw(sold_mw: Floats, efficiency: Floats) -> Floats:
    """How fast a store's charge rises at this output. Charge is what it could give out."""
    return -sold_mw * np.where(sold_mw > 0, 1.0, efficiency)


def selling_mw(rising_mw: Floats, efficiency: Floats) -> Floats:
    """The inverse of `charging_mw`."""
    return -rising_mw / np.where(rising_mw > 0, efficiency, 1.0) + 0.0


def best_trades_within_mw(
    price_eur_mwh: Floats, duration_h: Floats, most_mw: Floats, band_mwh: Floats, efficiency: Floats
) -> Floats:
    """What each store sells, or buys if negative, as [hour, store]. Charge is what it can give.

    Args:
        price_eur_mwh: [hour, 2, store]: what a MWh of charge earns if sold, and costs if bought.
        most_mw: [hour, 2, store]: the power for selling, and for buying.
        band_mwh: [hour + 1, 2, store]: the least and the most charge, before each hour and after
            the last. A store starts with the least, and must be able to keep within the band.
    """
    most_mwh = most_mw * duration_h[:, None, None]
    most_mwh[:, 1] *= efficiency
    prices, most, band = (
        np.array(each.T, order="C") for each in (price_eur_mwh, most_mwh, band_mwh)
    )
    drawn_mwh = np.zeros((len(efficiency), len(duration_h)))
    _trade_all(prices, most, band, np.empty((2 * len(duration_h) + 1, 3)), drawn_mwh)
    return selling_mw(-drawn_mwh.T / duration_h[:, None], efficiency)


@kernel
def _trade_all(prices: Floats, most: Floats, band: Floats, ways: Floats, drawn: Floats) -> None:
    """At a negative price a store would gain by buying and selling at once, and it cannot.

    Wherever the best plan would split an hour between the two, it keeps the direction that leaves
    the better plan.
    """
    for store in range(len(prices)):
        price, limit, own = prices[store], most[store], drawn[store]
        _trade(price, limit, band[store], ways, own)
        hour = 0
        while hour < len(own):
            sold_mwh, bought_mwh = limit[0, hour], limit[1, hour]
            split = 1e-9 - bought_mwh < own[hour] < sold_mwh - 1e-9
            if split and price[0, hour] > price[1, hour] and min(sold_mwh, bought_mwh) > 0:
                limit[1, hour] = 0.0
                by_selling = _trade(price, limit, band[store], ways, own)
                limit[0, hour], limit[1, hour] = 0.0, bought_mwh
                if by_selling > _trade(price, limit, band[store], ways, own):
                    limit[0, hour], limit[1, hour] = sold_mwh, 0.0
                    _trade(price, limit, band[store], ways, own)
                hour = -1
            hour += 1


@kernel
def _trade(price: Floats, most: Floats, band: Floats, ways: Floats, drawn: Floats) -> float:
    """Each hour sells at full power, and covers that in the cheapest ways that are still open.

    A way is to buy in some hour so far, or to take back its sale. A row of `ways` holds its cost,
    its energy and its hour. No more ways stay open than the store can hold, and the dearest close
    first. It returns the profit, or −inf if the band cannot be kept.
    """
    # Both count from the least charge: what it lacks so far, and the most that it can reach.
    first, end, owed_mwh, open_mwh, profit = 0, 0, 0.0, 0.0, 0.0
    for hour in range(len(drawn)):
        sold_mwh, bought_mwh = most[0, hour], most[1, hour]
        back, buy = price[0, hour], price[1, hour]
        drawn[hour], profit = sold_mwh, profit + back * sold_mwh
        if back > buy:  # the hour is shared between the two directions
            back = buy = (back * sold_mwh + buy * bought_mwh) / max(sold_mwh + bought_mwh, 1e-12)
        _insert(ways, first, end, back, sold_mwh, hour)
        _insert(ways, first, end + 1, buy, bought_mwh, hour)
        risen_mwh = band[0, hour + 1] - band[0, hour]
        full_mwh = band[1, hour + 1] - band[0, hour + 1]
        end, open_mwh = end + 2, open_mwh + bought_mwh - risen_mwh
        owed_mwh += sold_mwh + risen_mwh
        while owed_mwh > 0 and first < end:
            mwh = min(owed_mwh, ways[first, 1])
            drawn[int(ways[first, 2])] -= mwh
            profit -= mwh * ways[first, 0]
            owed_mwh, ways[first, 1] = owed_mwh - mwh, ways[first, 1] - mwh
            first += ways[first, 1] <= 0
        while open_mwh > full_mwh and first < end:
            mwh = min(open_mwh - full_mwh, ways[end - 1, 1])
            ways[end - 1, 1] -= mwh
            if ways[end - 1, 1] > 0:
                open_mwh = full_mwh
            else:
                end, open_mwh = end - 1, open_mwh - mwh
        if max(owed_mwh, open_mwh - full_mwh) > 1e-6:
            profit = -np.inf
    for way in range(first, end):
        if ways[way, 0] < 0:  # it is paid to end up full
            drawn[int(ways[way, 2])] -= ways[way, 1]
            profit -= ways[way, 1] * ways[way, 0]
    return profit


@kernel
def _insert(ways: Floats, first: int, end: int, cost: float, mwh: float, hour: int) -> None:
    """Keep the ways sorted by cost. Of equal ones the later goes first, so nothing moves idly."""
    while end > first and ways[end - 1, 0] >= cost:
        for column in range(3):
            ways[end, column] = ways[end - 1, column]
        end -= 1
    ways[end, 0], ways[end, 1], ways[end, 2] = cost, mwh, hour
