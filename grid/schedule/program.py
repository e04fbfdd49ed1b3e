"""DC optimal power flow for one interval and one set of committed plants, by HiGHS.

A line gets a row only once a solution overloads it, so large grids need no dense PTDF. Solves
within an interval are warm; each interval has a program of its own, and so depends on no other.

A plant's reserve, min(room, ramp), is piecewise linear in its output. Cutting its range into
slices at those kinks keeps the program to a few rows for each zone, and none for each plant.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np
from highspy import HighsModelStatus

from ...core.arrays import Bools, Floats, Ints
from .system import TOLERANCE_MW, Demand, ScheduledFleet

# Tie-breaks, far below a cent: wind and solar go before a plant that costs nothing, and of two
# equal dispatches the one that moves less power wins.
_RENEWABLE_EUR_MWH = -1e-3
_TRANSFER_EUR_MWH = 1e-4
_ROWS_AT_ONCE = 25
_OPTIONS: dict[str, Any] = {
    "output_flag": False,
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "mip_max_nodes": 2000,
}
_NOWHERE = -1
# By kind of slice: what a MW in it adds to each reserve, and to what is missing of the awards.
_UP_RESERVE = np.array([0.0, 0.0, -1.0, -1.0, 0.0, 0.0])
_DOWN_RESERVE = np.array([0.0, 1.0, 0.0, 1.0, 0.0, 0.0])
_BREAKS_AWARD = np.array([0.0, 0.0, 0.0, 0.0, 1.0, -1.0])


class SolverError(ArithmeticError):
    """Prices were asked of a solve that found no optimum."""


class Dispatch(NamedTuple):
    on: Bools
    output_mw: Floats
    transfer_mw: Floats
    flow_mw: Floats
    """[limit]"""
    injection_mw: Floats
    """[node], as are all that follow."""
    renewable_mw: Floats
    spill_mw: Floats
    surplus_mw: Floats
    unserved_mw: Floats

    @property
    def feasible(self) -> bool:
        return bool(self.surplus_mw.sum() + self.unserved_mw.sum() <= TOLERANCE_MW)


class Program:
    """Columns come in blocks. Rows are islands, up and down reserve, targets, and `watched` limits.

    An `elastic` program may also leave load unserved, spill must-run power and dump the plants'
    surplus, at a penalty: that shows where and why an interval cannot be scheduled.
    """

    def __init__(
        self, fleet: ScheduledFleet, demand: Demand, watched: Sequence[int], elastic: bool
    ) -> None:
        self.fleet, self.demand, self.system = fleet, demand, fleet.system
        system, target_mw = fleet.system, demand.terms.target_mw
        self._count = 0
        self._blocks: list[Any] = []
        # Each penalty outweighs what the ones before it could save.
        dearest = 2 * max(float(np.abs(fleet.cost).max(initial=0.0)), 1.0)
        deviation_eur_mwh = 0.0 if target_mw is None else 2 * dearest
        reserve_eur_mwh = 2 * (dearest + 2 * deviation_eur_mwh)
        self.penalty_eur_mwh = 500 * reserve_eur_mwh

        self._plant, kind, width_mw = _slices(fleet)
        self._floor_mw = fleet.low_mw[self._plant] * (kind == 0)
        cost = fleet.cost[self._plant] + _BREAKS_AWARD[kind] * reserve_eur_mwh
        self._slices = self._add(cost, width_mw, into=system.plant_node[self._plant])
        at = system.renewable_nodes
        cost = _RENEWABLE_EUR_MWH - deviation_eur_mwh
        self._renewable = self._add(cost, demand.renewable_mw[at], into=at)
        self._add_transfers()
        self._short = self._add(reserve_eur_mwh, np.full(2 * system.zone_count, np.inf))
        targets = 0 if target_mw is None else len(target_mw)
        self._deviation = self._add(deviation_eur_mwh, np.full(2 * targets, np.inf))
        self._add_slack(elastic)
        self._cost, self._most_mw, self._into, self._out_of = map(
            np.concatenate, zip(*self._blocks, strict=True)
        )

        self._balance_mw = -np.bincount(system.island, demand.fixed_mw)
        self._highs = highspy.Highs()
        for option, choice in _OPTIONS.items():
            self._highs.setOptionValue(option, choice)
        self._enter_matrix(kind)
        self._first_limit, no_transfer = self._highs.getNumRow(), np.zeros(len(self._forward))
        self._fixed_flow_mw = system.limited_flow_mw(demand.fixed_mw, no_transfer)
        self.watched: list[int] = []
        self._watch(watched)

    def _add(
        self, cost: Any, most_mw: Floats, into: Any = _NOWHERE, out_of: Any = _NOWHERE
    ) -> Ints:
        """Add columns that bring power into a node, take it out of one, or both. Returns them."""
        size = len(most_mw)
        self._blocks.append([np.full(size, each) for each in (cost, most_mw, into, out_of)])
        self._count += size
        return np.arange(self._count - size, self._count)

    def _add_transfers(self) -> None:
        """A column for each direction. Slightly unequal costs make the least flow unique."""
        (start, end), count = self.system.transfer_ends, self.system.node_count
        pair = (np.minimum(start, end) * count + np.maximum(start, end)) / count**2
        cost = _TRANSFER_EUR_MWH * (1 + 0.2 * np.sqrt(pair))
        forward_mw, back_mw = self.system.transfer_mw
        self._forward = self._add(cost, forward_mw, into=end, out_of=start)
        self._back = self._add(cost, back_mw, into=start, out_of=end)

    def _add_slack(self, elastic: bool) -> None:
        system, demand, penalty = self.system, self.demand, self.penalty_eur_mwh
        spilling = dumping = shedding = system.load_nodes[:0]
        if elastic:
            spilling, shedding = system.must_run_nodes, system.load_nodes
            dumping = np.unique(system.plant_node[self.fleet.low_mw > 0])
        self._spill = self._add(penalty, demand.must_run_mw[spilling].clip(0.0), out_of=spilling)
        self._surplus = self._add(2 * penalty, np.zeros(len(dumping)), out_of=dumping)
        load_mw = np.maximum(-demand.fixed_mw[shedding], 0.0)
        self._unserved = self._add(3 * penalty, load_mw, into=shedding)

    def _enter_matrix(self, kind: Ints) -> None:
        """Hand the columns and the first rows to the solver. `solve` sets their bounds."""
        reserve_rows = len(self._balance_mw) + np.arange(len(self._short))
        up_row, down_row = reserve_rows.reshape(2, -1)[:, self.system.plant_zone[self._plant]]
        into, out_of = np.append(self.system.island, _NOWHERE)[[self._into, self._out_of]]
        every, crosses = np.arange(self._count), 1.0 * (into != out_of)
        entries = [
            (into, every, crosses),
            (out_of, every, -crosses),
            (up_row, self._slices, _UP_RESERVE[kind]),
            (down_row, self._slices, _DOWN_RESERVE[kind]),
            (reserve_rows, self._short, np.ones(len(self._short))),
        ]
        if targets := len(self._deviation) // 2:
            rows = reserve_rows[-1] + 1 + np.arange(targets)
            entries.append((rows[self._plant], self._slices, np.ones(len(kind))))
            entries.append((np.tile(rows, 2), self._deviation, np.repeat([1.0, -1.0], targets)))
        row, column, value = map(np.concatenate, zip(*entries, strict=True))
        # Sorted by hand, since a sparse array takes as long to make as the program to solve.
        kept = np.flatnonzero((row != _NOWHERE) & (value != 0))
        kept = kept[np.lexsort((row[kept], column[kept]))]
        matrix = len(kept), np.searchsorted(column[kept], every), row[kept], value[kept]
        by_row, by_column = np.zeros(row.max() + 1), np.zeros(self._count)
        self._highs.addRows(len(by_row), by_row, by_row, 0, [], [], [])
        self._highs.addCols(self._count, self._cost, by_column, by_column, *matrix)

    def solve(self, on: Bools, held: Bools) -> Dispatch | None:
        """The best dispatch of the plants `on`, of which those `held` keep their minimum output."""
        fleet, target_mw = self.fleet, self.demand.terms.target_mw
        lower, upper = np.zeros(self._count), self._most_mw.copy()
        lower[self._slices] = self._floor_mw * held[self._plant]
        upper[self._slices] *= on[self._plant]
        floor_mw = np.bincount(self.system.plant_node, fleet.low_mw * held)
        upper[self._surplus] = floor_mw[self._out_of[self._surplus]]
        self._highs.changeColsBounds(self._count, np.arange(self._count), lower, upper)
        wanted_mw = self.demand.reserve_mw - fleet.reserve_mw(fleet.low_mw, on)
        bounds = [(mw, mw) for mw in self._balance_mw] + [(mw, np.inf) for mw in wanted_mw.flat]
        bounds += [] if target_mw is None else [(mw, mw) for mw in target_mw]
        for row, ends in enumerate(bounds):
            self._highs.changeRowBounds(row, *ends)
        return self._solve_within_limits(on)

    def search(self) -> Bools | None:
        """Choose the plants by a mixed-integer search. It spoils the program."""
        highs, fleet = self._highs, self.fleet
        on = fleet.always_on | fleet.optional
        if self.solve(on, fleet.always_on) is None:
            return None
        for plant in np.flatnonzero(fleet.optional):
            # Its output is a variable that is either 0 or within its range.
            output = highs.getNumCol()
            highs.addVar(fleet.low_mw[plant], fleet.high_mw[plant])
            highs.changeColIntegrality(output, highspy.HighsVarType.kSemiContinuous)
            parts = np.append(self._slices[self._plant == plant], output)
            highs.addRow(0.0, 0.0, len(parts), parts, np.where(parts == output, -1.0, 1.0))
        if (found := self._solve_within_limits(on)) is None:
            return None
        return fleet.always_on | (fleet.optional & (found.output_mw > fleet.low_mw / 2))

    def marginal_prices(self) -> Floats:
        """[node]: the duals of the last solve, penalties and all."""
        if self._highs.getModelStatus() != HighsModelStatus.kOptimal:
            raise SolverError
        duals = np.array(self._highs.getSolution().row_dual)
        prices = duals[self.system.island]
        for limit, dual in zip(self.watched, duals[self._first_limit :], strict=True):
            if dual:
                prices += dual * self.system.sensitivity(limit)[0]
        return prices

    def cost_prices(self) -> Floats:
        """[node]: marginal costs with no penalty in them. It spoils the program."""
        soft = np.concatenate([self._short, self._spill, self._surplus, self._unserved])
        used_mw = self._values[soft]
        if used_mw.any() or len(self._deviation):
            # Take what was not met as given, with a margin that keeps it from setting the price.
            cost = self._cost.copy()
            cost[soft] = cost[self._deviation] = cost[self._renewable] = 0.0
            self._highs.changeColsCost(self._count, np.arange(self._count), cost)
            for given_mw, room_mw in ((1e-4, 0.0), (1e-2, 1e-6)):  # the second outlasts rounding
                most_mw = used_mw + np.where(used_mw > 0, given_mw, room_mw)
                self._highs.changeColsBounds(len(soft), soft, np.zeros(len(soft)), most_mw)
                if self._solve_within_limits(self.fleet.always_on) is not None:
                    break
        return self.marginal_prices()

    def _solve_within_limits(self, on: Bools) -> Dispatch | None:
        forward_mw, back_mw = self.system.limit_mw
        while self._run():
            dispatch = self._read(on)
            excess_mw = np.maximum(dispatch.flow_mw - forward_mw, -back_mw - dispatch.flow_mw)
            excess_mw[self.watched] = 0.0
            over = np.flatnonzero(excess_mw > TOLERANCE_MW / 10)
            if not len(over):
                return dispatch
            worst = np.argsort(-excess_mw[over] / (forward_mw[over] + 1), kind="stable")
            self._watch(over[worst[:_ROWS_AT_ONCE]].tolist())
        return None

    def _run(self) -> bool:
        for _ in range(2):
            self._highs.run()
            status = self._highs.getModelStatus()
            if status in (HighsModelStatus.kOptimal, HighsModelStatus.kInfeasible):
                return bool(status == HighsModelStatus.kOptimal)
            if status == HighsModelStatus.kSolutionLimit:
                return bool(self._highs.getSolution().value_valid)
            self._highs.clearSolver()  # a warm start can stall on a nearly singular basis
        return False

    def _read(self, on: Bools) -> Dispatch:
        self._values = mw = np.array(self._highs.getSolution().col_value)[: self._count]

        def by_node(node: Ints, columns: Ints | slice = slice(None)) -> Floats:
            sums = np.bincount(node[columns] - _NOWHERE, mw[columns], self.system.node_count + 1)
            return sums[1:].astype(float)

        transfer_mw = mw[self._forward] - mw[self._back]
        injection_mw = self.demand.fixed_mw + by_node(self._into) - by_node(self._out_of)
        return Dispatch(
            on=on,
            output_mw=np.bincount(self._plant, mw[self._slices]).astype(float),
            transfer_mw=transfer_mw,
            flow_mw=self.system.limited_flow_mw(injection_mw, transfer_mw),
            injection_mw=injection_mw,
            renewable_mw=by_node(self._into, self._renewable),
            spill_mw=by_node(self._out_of, self._spill),
            surplus_mw=by_node(self._out_of, self._surplus),
            unserved_mw=by_node(self._into, self._unserved),
        )

    def _watch(self, limits: Sequence[int]) -> None:
        """Give each of these limits its row."""
        for limit in limits:
            by_node, by_transfer = self.system.sensitivity(limit)
            by_node = np.append(by_node, 0.0)  # at _NOWHERE
            row = by_node[self._into] - by_node[self._out_of]
            row[self._forward] += by_transfer
            row[self._back] -= by_transfer
            used = np.flatnonzero(np.abs(row) > 1e-9)
            high, low = self.system.limit_mw[:, limit] * [1, -1] - self._fixed_flow_mw[limit]
            self._highs.addRow(low, high, len(used), used, row[used])
        self.watched += limits


def _slices(fleet: ScheduledFleet) -> tuple[Ints, Ints, Floats]:
    """Each slice's plant, kind and width.

    One kind holds the minimum output and bears on no reserve, one gives downward reserve, one uses
    up upward reserve, and one does both. Two more hold the awards.
    """
    range_mw = fleet.high_mw - fleet.low_mw - fleet.held_mw.sum(axis=0)
    reach_mw = np.minimum(range_mw, fleet.system.ramp_mw)
    both_mw = np.maximum(2 * reach_mw - range_mw, 0.0)
    neither_mw = np.maximum(range_mw - 2 * reach_mw, 0.0)
    one_mw = reach_mw - both_mw
    width_mw = np.vstack([fleet.low_mw + neither_mw, one_mw, one_mw, both_mw, fleet.held_mw])
    kind, plant = np.nonzero((width_mw > 0) | (np.arange(6) == 0)[:, None])
    return plant, kind, width_mw[kind, plant]
