"""Choose the plants that run in one interval, in order of cost."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...core.arrays import Bools, Floats
from .columns import Columns
from .program import Dispatch, Program
from .system import TOLERANCE_MW, UP, Demand, Nodes, ScheduledFleet


class Committer:
    """Commits and dispatches intervals, one at a time."""

    def __init__(self, fleet: ScheduledFleet, nodes: Nodes, sellers: int, targeted: bool) -> None:
        self.fleet, self.nodes, self.sellers, self.targeted = fleet, nodes, sellers, targeted
        self._strict = Program(Columns(fleet, nodes, elastic=False, targeted=targeted))
        self._program = self._strict
        order = fleet.merit_order
        self._zone_order = [order[fleet.zone[order] == z] for z in range(fleet.zone_count)]

    @cached_property
    def _elastic(self) -> Program:
        return Program(Columns(self.fleet, self.nodes, elastic=True, targeted=self.targeted))

    def dispatch(self, demand: Demand) -> Dispatch | None:
        """The interval's dispatch. If it is not `feasible`, it shows what cannot be met; None
        means that lines are overloaded even with no load and no output."""
        fleet = self.fleet
        self._demand, self._program = demand, self._strict
        self._strict.start(demand, list(range(self.nodes.line_count, len(self.nodes.upper_mw))))
        # With minimum outputs set aside, the dispatch is the merit order within links and lines.
        relaxed = self._solve(fleet.always_on | fleet.optional, fleet.always_on)
        if relaxed is None or not relaxed.feasible or not fleet.optional.any():
            return relaxed
        worth_starting_mw = fleet.low_mw / 2 if self.targeted else TOLERANCE_MW
        on = fleet.always_on | (
            fleet.optional & (fleet.running | (relaxed.output_mw > worth_starting_mw))
        )
        dispatch = self._repair(self._with_reserve(on, relaxed.output_mw, fleet.optional))
        if dispatch is not None and dispatch.feasible:
            return dispatch
        return self._search() or dispatch

    def prices(self) -> Floats:
        """[node], for the last dispatch."""
        return self._program.cost_prices()

    def _solve(self, on: Bools, held: Bools) -> Dispatch | None:
        dispatch = self._program.solve(on, held)
        if dispatch is None and self._program is self._strict:
            self._program = self._elastic
            self._program.start(self._demand, self._strict.watched)
            dispatch = self._program.solve(on, held)
        return dispatch

    def _repair(self, on: Bools) -> Dispatch | None:
        """Start and stop plants until the interval balances. None is restarted, so this ends."""
        fleet, order = self.fleet, self.fleet.merit_order
        may_start = fleet.optional.copy()
        while (dispatch := self._solve(on, on)) is not None:
            on = on.copy()
            if dispatch.feasible and dispatch.spill_mw.sum() <= TOLERANCE_MW:
                more = self._with_reserve(on, dispatch.output_mw, may_start)
                if (more == on).all():
                    break
                on = more
                continue
            # A price near the penalty marks the buses where more, or less, output would help.
            price = self._program.marginal_prices()[self.nodes.plant_node]
            relief = price / self._program.columns.penalty_eur_mwh
            helps, harms = relief * (may_start & ~on), -relief * (fleet.optional & on)
            if dispatch.unserved_mw.sum() > TOLERANCE_MW and helps.max() > 0.01:
                on[order[helps[order] > helps.max() / 2][0]] = True
            elif harms.max() > 0.01:
                dearest = order[harms[order] > harms.max() / 2][-1]
                on[dearest] = may_start[dearest] = False
            else:
                break
        return dispatch

    def _search(self) -> Dispatch | None:
        """Where cost order finds no set of plants that fits, look among all sets."""
        self._program = program = self._elastic
        program.start(self._demand, program.watched)
        on = program.search()
        program.start(self._demand, program.watched)
        return None if on is None else program.solve(on, on)

    def _with_reserve(self, on: Bools, output_mw: Floats, may_start: Bools) -> Bools:
        """Add each zone's cheapest plants until enough sellers cover its upward reserve."""
        fleet, on = self.fleet, on.copy()
        wanted_mw = self._demand.reserve_mw[UP]
        most_mw = np.minimum(fleet.ramp_mw, wanted_mw[fleet.zone] / self.sellers)
        output_mw = np.maximum(output_mw, fleet.low_mw) * on
        counted_mw = fleet.by_zone(np.minimum(fleet.p_max_mw - output_mw, most_mw) * on)
        useful = may_start & (np.minimum(fleet.high_mw - fleet.low_mw, most_mw) > 0)
        for zone in np.flatnonzero(counted_mw < wanted_mw - TOLERANCE_MW):
            order = self._zone_order[zone]
            dearest_first = order[::-1]
            for plant in order[useful[order] & ~on[order]]:
                # Its minimum output displaces the zone's dearest, which gain room in turn.
                above_mw = np.maximum(output_mw - fleet.low_mw, 0.0)[dearest_first]
                left_mw = fleet.low_mw[plant] - (above_mw.cumsum() - above_mw)
                output_mw[dearest_first] -= np.minimum(np.maximum(left_mw, 0.0), above_mw)
                on[plant], output_mw[plant] = True, fleet.low_mw[plant]
                room_mw = np.minimum(fleet.p_max_mw - output_mw, most_mw) * on
                if room_mw[order].sum() >= wanted_mw[zone] - TOLERANCE_MW:
                    break
        return on
