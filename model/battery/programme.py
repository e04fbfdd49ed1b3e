"""A battery's best trades and reserves over some intervals, as a linear programme."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from ...core.arrays import Floats, Ints
from ...market.book import DOWN, UP
from ...market.reserves.products import BOTH
from .settings import BatterySettings

RESOLVES = 4
KEEPING_EUR_MW_H = 1e5
"""An award goes before any trade. One that it cannot keep is not paid."""


class Reserve(NamedTuple):
    """One product and side, over the programme's intervals."""

    side: int
    block: Ints
    """[interval]: its auction, from 0."""
    power_ratio: float
    """The power that a MW of it takes."""
    sustain_hours: float


class BatteryPlan(NamedTuple):
    sold_mw: Floats
    """[interval]; negative where it buys."""
    cells_mwh: Floats
    """[interval]: at the end."""
    held_mw: Floats
    """[auction]: of each reserve in turn."""


class Programme:
    """Its columns are sales, purchases, the charge in the cells, and the reserves. The last two
    are fixed: the charge at the start, and what the cells hold.

    Each solution starts from the last, so one programme should serve all days of the same shape.
    """

    def __init__(
        self, battery: BatterySettings, step_h: float, day: Ints, reserves: Sequence[Reserve]
    ) -> None:
        """`day[interval]` counts from 0."""
        self._battery, self._step_h, self._count = battery, step_h, (count := len(day))
        one_way, same = math.sqrt(battery.efficiency), sparse.eye_array(count)
        before = sparse.eye_array(count, k=-1)
        spans = [sparse.coo_array((np.ones(count), (np.arange(count), r.block))) for r in reserves]
        span = sparse.hstack([sparse.coo_array((count, 0)), *spans])  # [interval, auction]
        terms = np.reshape([(r.side, r.power_ratio, r.sustain_hours) for r in reserves], (-1, 3))
        side, ratio, sustain_h = terms.repeat([each.shape[1] for each in spans], axis=0).T
        self.hours = step_h * span.sum(axis=0)
        """[auction]"""
        self.power_taken = np.where(side == BOTH, ratio, ratio / 2)
        """[auction]: by a MW of it, as the mean of charging and discharging."""
        self._most_mw = battery.usable_mw / ratio
        up, down = span * (side != DOWN), span * (side != UP)
        kept, room = up * (sustain_h / one_way), down * (sustain_h * one_way)
        by_day = sparse.coo_array((np.full(count, step_h / one_way), (day, np.arange(count))))
        # Within a block, the end of one interval is the start of the next.
        begins = sum((np.diff(r.block, prepend=-1) for r in reserves), start=np.eye(1, count)[0])
        starts = same.tocsr()[np.flatnonzero(begins)]
        opening = sparse.coo_array(np.eye(count, 1))
        whole = sparse.coo_array(np.ones((count, 1)))
        cycles = sparse.coo_array(np.full((by_day.shape[0], 1), battery.cycles_per_day))
        flows = [same * step_h / one_way, -same * step_h * one_way]
        rows = sparse.block_array(
            [
                [*flows, same - before, None, -opening, None],
                [same, -same, None, up * ratio, None, None],
                [-same, same, None, down * ratio, None, None],
                [None, None, -same, kept, None, None],
                [None, None, same, room, None, -whole],
                [None, None, -starts @ before, starts @ kept, -starts @ opening, None],
                [None, None, starts @ before, starts @ room, starts @ opening, -starts @ whole],
                [by_day, None, None, None, None, -cycles],
            ],
            format="csc",
        )
        low, high = np.zeros((2, rows.shape[0]))
        low[count:], high[count : 3 * count] = -np.inf, battery.usable_mw
        self._highs, zero = highspy.Highs(), np.zeros(rows.shape[1])
        self._highs.setOptionValue("output_flag", False)
        self._highs.addRows(len(low), low, high, 0, [], [], [])
        matrix = rows.nnz, rows.indptr[:-1], rows.indices, rows.data
        self._highs.addCols(len(zero), zero, zero, zero, *matrix)

    def best(
        self,
        price_eur_mwh: Floats,
        start_mwh: float,
        *,
        full_mwh: float | None = None,
        capacity_eur_mw_h: Floats | float = 0.0,
        held_mw: Floats | None = None,
        done_mw: Floats | None = None,
        closing_eur_mwh: float | None = None,
    ) -> BatteryPlan:
        """It either chooses reserves at these capacity prices, or keeps to `held_mw`.

        It does not trade or offer where a price is NaN. Its first sales are those of `done_mw`.
        Its closing charge is worth `closing_eur_mwh`; without that, it is no less than at the
        start. `full_mwh` is what its cells still hold, if they have aged.
        """
        battery, count = self._battery, self._count
        full_mwh, most_mw = full_mwh or battery.cells_mwh, battery.usable_mw
        paid = np.nan_to_num(capacity_eur_mw_h) * np.ones(len(self.hours))
        reserve_mw = self._most_mw * (paid > 0)
        if held_mw is not None:
            paid[:], reserve_mw = KEEPING_EUR_MW_H, np.minimum(held_mw, self._most_mw)
        price, trades_mw = np.nan_to_num(price_eur_mwh), most_mw * np.isfinite(price_eur_mwh)
        # A trifle on each purchase keeps it from trading for nothing.
        energy = np.r_[battery.wear_eur_mwh - price, price + battery.fee_eur_mwh + 1e-6]
        cost = np.r_[energy * self._step_h, np.zeros(count), -paid * self.hours]
        high = np.r_[trades_mw, trades_mw, np.full(count, full_mwh), reserve_mw]
        low = np.zeros(len(cost))
        if done_mw is not None:
            done = np.r_[: len(done_mw), count : count + len(done_mw)]
            low[done] = high[done] = np.maximum(np.r_[done_mw, -done_mw], 0.0)
        if closing_eur_mwh is None:
            low[3 * count - 1] = start_mwh
        else:
            cost[3 * count - 1] = -closing_eur_mwh
        given_mwh = start_mwh, full_mwh
        for left in range(RESOLVES, -1, -1):
            solved = self._solve(np.r_[cost, 0, 0], np.r_[low, given_mwh], np.r_[high, given_mwh])
            sold_mw, bought_mw, cells_mwh = solved[: 3 * count].reshape(3, count)
            # At a negative price it would buy and sell at once, which no battery can.
            both = np.minimum(sold_mw, bought_mw) > 1e-7 * most_mw
            if not both.any():
                break
            both |= left == 1
            selling = sold_mw > battery.efficiency * bought_mw
            high[: 2 * count][np.r_[both & ~selling, both & selling]] = 0.0
        return BatteryPlan(sold_mw - bought_mw, cells_mwh, solved[3 * count : -2])

    def _solve(self, cost: Floats, low: Floats, high: Floats) -> Floats:
        highs, columns = self._highs, np.arange(len(cost), dtype=np.int32)
        highs.changeColsCost(len(cost), columns, cost)
        highs.changeColsBounds(len(cost), columns, low, high)
        highs.run()
        if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
            raise RuntimeError(f"the battery's programme failed: {status.name}")
        return np.array(highs.getSolution().col_value)
