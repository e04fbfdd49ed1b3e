"""DC optimal power flow for one interval and one set of committed plants, by HiGHS.

A line gets a row only once a solution overloads it, so large grids need no dense PTDF. Solves
within an interval are warm; each interval starts afresh, and so depends on no other.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import highspy
import numpy as np
from scipy import sparse

from ...core.arrays import Bools, Floats, Ints
from .columns import Columns
from .system import TOLERANCE_MW, Demand

_ROWS_AT_ONCE = 25
_SEARCH_NODES = 2000


class SolverError(ArithmeticError):
    """Prices were asked of a solve that found no optimum."""


@dataclass(frozen=True)
class Dispatch:
    on: Bools
    output_mw: Floats
    renewable_mw: Floats
    """[node]"""
    transfer_mw: Floats
    injection_mw: Floats
    """[node]"""
    flow_mw: Floats
    """[limit]"""
    spill_mw: Floats
    """[node], as are the next two."""
    surplus_mw: Floats
    unserved_mw: Floats

    @property
    def feasible(self) -> bool:
        return bool(self.surplus_mw.sum() + self.unserved_mw.sum() <= TOLERANCE_MW)


class Program:
    def __init__(self, columns: Columns) -> None:
        self.columns, self.nodes, self.fleet = columns, columns.nodes, columns.fleet
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("simplex_scale_strategy", 0)
        self._highs.setOptionValue("mip_max_nodes", _SEARCH_NODES)
        self._model = linear_programme(columns.matrix, columns.cost)
        self._all = np.arange(columns.count, dtype=np.int32)
        self._from_node = columns.to_node.T.tocsr()
        self._row = lru_cache(maxsize=1000)(self._make_row)
        self.watched: list[int] = []

    def start(self, demand: Demand, watched: list[int]) -> None:
        """Forget the last interval. The limits `watched` get their rows at once."""
        self.demand, self.watched = demand, []
        self._highs.passModel(self._model)
        no_transfer = np.zeros(len(self.nodes.transfer_from))
        self._fixed_flow_mw = self.nodes.limited_flow_mw(demand.fixed_mw, no_transfer)
        self._watch(watched)

    def solve(self, on: Bools, held: Bools) -> Dispatch | None:
        """The best dispatch of the plants `on`, of which those `held` keep their minimum output."""
        highs, columns = self._highs, self.columns
        highs.changeColsBounds(columns.count, self._all, *columns.bounds(self.demand, on, held))
        lower, upper = columns.row_bounds(self.demand, on)
        for row, bounds in enumerate(zip(lower.tolist(), upper.tolist(), strict=True)):
            highs.changeRowBounds(row, *bounds)
        return self._solve_within_limits(on)

    def search(self) -> Bools | None:
        """Choose the plants by a mixed-integer search. It spoils the program until `start`."""
        highs, columns, fleet = self._highs, self.columns, self.fleet
        on = fleet.always_on | fleet.optional
        if self.solve(on, fleet.always_on) is None:
            return None
        for plant in np.flatnonzero(fleet.optional):
            # Its output is a variable that is either 0 or within its range.
            output = highs.getNumCol()
            highs.addVar(fleet.low_mw[plant], fleet.high_mw[plant])
            highs.changeColIntegrality(output, highspy.HighsVarType.kSemiContinuous)
            parts = np.append(np.flatnonzero(columns.plant == plant), output).astype(np.int32)
            highs.addRow(0.0, 0.0, len(parts), parts, np.where(parts == output, -1.0, 1.0))
        found = self._solve_within_limits(on)
        if found is None:
            return None
        return fleet.always_on | (fleet.optional & (found.output_mw > fleet.low_mw / 2))

    def marginal_prices(self) -> Floats:
        """[node]: the duals of the last solve, penalties and all."""
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise SolverError
        duals = np.array(self._highs.getSolution().row_dual)
        prices = duals[self.nodes.island]
        for limit, dual in zip(self.watched, duals[self.columns.matrix.shape[0] :], strict=True):
            if dual:
                prices += dual * self._row(limit)[0]
        return prices

    def cost_prices(self) -> Floats:
        """[node]: marginal costs with no penalty in them. It spoils the program until `start`."""
        highs, columns = self._highs, self.columns
        soft = np.r_[columns.short, columns.spill, columns.surplus, columns.unserved]
        soft, used = soft.astype(np.int32), self._values[soft]
        # Take what could not be met as given, with a margin that keeps it from setting the price.
        cost = columns.cost.copy()
        cost[soft] = cost[columns.deviation] = cost[columns.renewable] = 0.0
        if used.any() or columns.targeted:
            highs.changeColsCost(columns.count, self._all, cost)
            for given_mw, room_mw in ((1e-4, 0.0), (1e-2, 1e-6)):  # the second outlasts rounding
                most_mw = used + np.where(used > 0, given_mw, room_mw)
                highs.changeColsBounds(len(soft), soft, np.zeros(len(soft)), most_mw)
                if self._solve_within_limits(self.fleet.always_on) is not None:
                    break
        return self.marginal_prices()

    def _solve_within_limits(self, on: Bools) -> Dispatch | None:
        nodes = self.nodes
        while self._run():
            dispatch = self._read(on)
            excess_mw = np.maximum(
                dispatch.flow_mw - nodes.upper_mw, nodes.lower_mw - dispatch.flow_mw
            )
            excess_mw[self.watched] = 0.0
            over = np.flatnonzero(excess_mw > TOLERANCE_MW / 10)
            if not len(over):
                return dispatch
            worst = np.argsort(-excess_mw[over] / (nodes.upper_mw[over] + 1), kind="stable")
            self._watch(over[worst[:_ROWS_AT_ONCE]].tolist())
        return None

    def _run(self) -> bool:
        highs, status = self._highs, highspy.HighsModelStatus
        for _ in range(2):
            highs.run()
            outcome = highs.getModelStatus()
            if outcome in (status.kOptimal, status.kInfeasible):
                return bool(outcome == status.kOptimal)
            if outcome == status.kSolutionLimit:
                return bool(highs.getSolution().value_valid)
            highs.clearSolver()  # a warm start can stall on a nearly singular basis
        return False

    def _read(self, on: Bools) -> Dispatch:
        columns, nodes = self.columns, self.nodes
        self._values = values = np.array(self._highs.getSolution().col_value)[: columns.count]
        transfer_mw = values[columns.forward] - values[columns.back]
        injection_mw = self.demand.fixed_mw + columns.to_node @ values
        return Dispatch(
            on=on,
            output_mw=np.bincount(columns.plant, values[columns.slices], len(on)).astype(float),
            renewable_mw=columns.by_node(values, columns.renewable),
            transfer_mw=transfer_mw,
            injection_mw=injection_mw,
            flow_mw=nodes.limited_flow_mw(injection_mw, transfer_mw),
            spill_mw=columns.by_node(values, columns.spill),
            surplus_mw=columns.by_node(values, columns.surplus),
            unserved_mw=columns.by_node(values, columns.unserved),
        )

    def _make_row(self, limit: int) -> tuple[Floats, Ints, Floats]:
        by_node, by_transfer = self.nodes.sensitivity(limit)
        row = self._from_node @ by_node
        row[self.columns.forward] += by_transfer
        row[self.columns.back] -= by_transfer
        used = np.flatnonzero(np.abs(row) > 1e-9)
        return by_node, used, row[used]

    def _watch(self, limits: list[int]) -> None:
        if not limits:
            return
        _, indices, values = zip(*map(self._row, limits), strict=True)
        starts = np.cumsum([0, *map(len, indices)], dtype=np.int32)
        fixed_mw = self._fixed_flow_mw[limits]
        self._highs.addRows(
            len(limits),
            self.nodes.lower_mw[limits] - fixed_mw,
            self.nodes.upper_mw[limits] - fixed_mw,
            starts[-1],
            starts[:-1],
            np.concatenate(indices, dtype=np.int32),
            np.concatenate(values),
        )
        self.watched += limits


def linear_programme(matrix: sparse.csc_array, cost: Floats) -> highspy.HighsLp:
    """With every bound at zero."""
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_ = cost
    model.col_lower_ = model.col_upper_ = np.zeros(matrix.shape[1])
    model.row_lower_ = model.row_upper_ = np.zeros(matrix.shape[0])
    model.a_matrix_.start_ = matrix.indptr
    model.a_matrix_.index_ = matrix.indices
    model.a_matrix_.value_ = matrix.data
    return model
