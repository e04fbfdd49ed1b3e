"""A user's own way to bid and trade a battery, in the place of ours."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...core.faults import InputError
from ...market.day_ahead.energy_limits import charging_mw, selling_mw
from .settings import BatterySettings


class BatteryGate(NamedTuple):
    """What is known on the morning before a day."""

    battery: BatterySettings
    """With the cells that it has left."""
    times: pd.DatetimeIndex
    charge_mwh: float
    """In its cells, as the day begins."""
    expected_eur_mwh: Floats
    """[interval]: our forecast of the day-ahead price. It is NaN on the first day."""
    past_eur_mwh: Floats
    """The day-ahead prices of all earlier intervals."""
    auctions: pd.DataFrame
    """A row for each auction: `product`, `direction`, `time`, yesterday's `last_eur_mw_h`, and our
    own bid as `mw` and `price_eur_mw_h`. In `trade` it has your bids, and `awarded_mw`."""


class BatteryStrategy:
    """Override either method, or both. One instance lives through each year."""

    def bid_reserve(self, gate: BatteryGate) -> pd.DataFrame:
        """`gate.auctions`, with your `mw` and `price_eur_mw_h`."""
        return gate.auctions

    def trade(self, gate: BatteryGate, usual_mw: Floats) -> Floats | None:
        """[interval]: the MW to sell a day ahead, or to buy if negative. None leaves it to us.

        Trades are cut to its power, charge and cycles, and are not changed intraday. They go before
        its awards, and it pays for an award that they leave no room for.
        """
        return None


def own_bids(strategy: BatteryStrategy, gate: BatteryGate) -> tuple[Floats, Floats]:
    """[auction]: the MW and the price."""
    bids, count = strategy.bid_reserve(gate), len(gate.auctions)
    if not isinstance(bids, pd.DataFrame) or not bids.index.equals(pd.RangeIndex(count)):
        raise InputError("`bid_reserve` should return gate.auctions, with all its rows in order")
    mw = _numbers(bids.get("mw"), count, "`mw` of `bid_reserve`", gate)
    asked = pd.Series(bids.get("price_eur_mw_h"), bids.index).where(mw > 0, 0.0)
    price = _numbers(asked, count, "`price_eur_mw_h` of `bid_reserve`", gate)
    if (mw < 0).any() or (mw > gate.battery.usable_mw * (1 + 1e-6)).any():
        raise InputError(f"`mw` of `bid_reserve` should be from 0 to {gate.battery.usable_mw:g}")
    return mw, price


def own_trades_mw(
    strategy: BatteryStrategy, gate: BatteryGate, usual_mw: Floats, open_mw: Floats, step_h: float
) -> Floats | None:
    """[interval], as far as the battery can. It can trade `open_mw[interval]`."""
    if (wanted := strategy.trade(gate, usual_mw.copy())) is None:
        return None
    battery, charge_mwh = gate.battery, gate.charge_mwh
    sold_mw = np.clip(_numbers(wanted, len(usual_mw), "`trade`", gate), -open_mw, open_mw)
    one_way, left_mwh = battery.efficiency**0.5, battery.cycles_per_day * battery.cells_mwh
    efficiency = np.array(battery.efficiency)
    moves_mwh = charging_mw(sold_mw, efficiency) * step_h / one_way  # into the cells
    for row, wanted_mwh in enumerate(moves_mwh):
        move_mwh = min(max(wanted_mwh, -charge_mwh, -left_mwh), battery.cells_mwh - charge_mwh)
        charge_mwh, left_mwh = charge_mwh + move_mwh, left_mwh + min(move_mwh, 0.0)
        moves_mwh[row] = move_mwh
    return selling_mw(moves_mwh * one_way / step_h, efficiency)


def _numbers(given: Any, count: int, what: str, gate: BatteryGate) -> Floats:
    try:
        numbers = np.array(given, dtype=float)
    except (TypeError, ValueError):
        numbers = np.array(np.nan)
    if numbers.shape != (count,) or not np.isfinite(numbers).all():
        raise InputError(f"for {gate.times[0].date()}, {what} should be {count} finite numbers")
    return numbers
