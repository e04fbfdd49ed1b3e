"""Choose the plants that run in one interval, in order of cost, and share output among equals."""

import numpy as np

from ...core.arrays import Bools, Floats
from .program import Dispatch, Program
from .system import TOLERANCE_MW, UP, Demand, ScheduledFleet


class Committer:
    """Commits and dispatches one interval. `program` is that of its last solve."""

    def __init__(self, fleet: ScheduledFleet, demand: Demand) -> None:
        self.fleet, self.demand, self.system = fleet, demand, fleet.system
        links = range(self.system.line_count, self.system.limit_mw.shape[1])
        self.program, self._elastic = Program(fleet, demand, links, elastic=False), False
        # Plants are sorted by zone and name, which therefore settle equal costs.
        self._order = np.argsort(fleet.cost, kind="stable")

    def dispatch(self) -> Dispatch | None:
        """If it is not `feasible`, it shows what cannot be met. None means that lines are
        overloaded even with no load and no output."""
        fleet, terms = self.fleet, self.demand.terms
        # With minimum outputs set aside, the dispatch is the merit order within links and lines.
        relaxed = self._solve(fleet.always_on | fleet.optional, fleet.always_on)
        if relaxed is None or not relaxed.feasible or not fleet.optional.any():
            return relaxed
        worth_starting_mw = TOLERANCE_MW if terms.target_mw is None else fleet.low_mw / 2
        wanted = terms.running | (relaxed.output_mw > worth_starting_mw)
        on = fleet.always_on | (fleet.optional & wanted)
        dispatch = self._repair(self._with_reserve(on, relaxed.output_mw, fleet.optional))
        if dispatch is not None and dispatch.feasible:
            return dispatch
        # Where cost order finds no set of plants that fits, look among all sets.
        found = self._start_elastic().search()
        return dispatch if found is None else self._start_elastic().solve(found, found) or dispatch

    def _start_elastic(self) -> Program:
        self.program = Program(self.fleet, self.demand, self.program.watched, elastic=True)
        self._elastic = True
        return self.program

    def _solve(self, on: Bools, held: Bools) -> Dispatch | None:
        dispatch = self.program.solve(on, held)
        return dispatch if dispatch or self._elastic else self._start_elastic().solve(on, held)

    def _repair(self, on: Bools) -> Dispatch | None:
        """Start and stop plants until the interval balances. None is restarted, so this ends."""
        fleet, order = self.fleet, self._order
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
            price = self.program.marginal_prices()[self.system.plant_node]
            relief = price / self.program.penalty_eur_mwh
            helps, harms = relief * (may_start & ~on), -relief * (fleet.optional & on)
            if dispatch.unserved_mw.sum() > TOLERANCE_MW and helps.max() > 0.01:
                on[order[helps[order] > helps.max() / 2][0]] = True
            elif harms.max() > 0.01:
                dearest = order[harms[order] > harms.max() / 2][-1]
                on[dearest] = may_start[dearest] = False
            else:
                break
        return dispatch

    def _with_reserve(self, on: Bools, output_mw: Floats, may_start: Bools) -> Bools:
        """Add each zone's cheapest plants until enough sellers cover its upward reserve."""
        fleet, system, on = self.fleet, self.system, on.copy()
        wanted_mw, sellers = self.demand.reserve_mw[UP], system.settings.reserve_sellers
        most_mw = np.minimum(system.ramp_mw, wanted_mw[system.plant_zone] / sellers)
        output_mw = np.maximum(output_mw, fleet.low_mw) * on
        counted_mw = fleet.by_zone(np.minimum(fleet.p_max_mw - output_mw, most_mw) * on)
        useful = may_start & (np.minimum(fleet.high_mw - fleet.low_mw, most_mw) > 0)
        for zone in np.flatnonzero(counted_mw < wanted_mw - TOLERANCE_MW):
            order = self._order[system.plant_zone[self._order] == zone]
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


def share_ties(fleet: ScheduledFleet, demand: Demand, dispatch: Dispatch) -> Dispatch:
    """A solver would load one unit and leave its equal idle.

    This moves units of one cost towards the same part of their ranges, as far as lines and reserve
    allow: first across each island, then within each zone. Each node's wind and solar are a unit.
    """
    system, (bottom_mw, top_mw) = fleet.system, fleet.free_mw
    # With a target, plants of equal cost are not interchangeable.
    free = dispatch.on & fleet.keeps_awards(dispatch.output_mw) & (demand.terms.target_mw is None)
    low_mw = np.concatenate([bottom_mw, np.zeros(system.node_count)])
    range_mw = np.concatenate([(top_mw - bottom_mw) * free, demand.renewable_mw])
    cost = np.concatenate([fleet.cost, np.full(system.node_count, -np.inf)])
    by_zone = system.island * system.zone_count + system.zone
    for area in [by_zone] if system.network is None else [system.island, by_zone]:
        # As complex numbers, pairs are sorted much faster than as rows.
        pairs = cost + 1j * np.concatenate([area[system.plant_node], area])
        group = np.unique(pairs, return_inverse=True)[1]
        level_mw = np.concatenate([dispatch.output_mw, dispatch.renewable_mw])
        above_mw = (level_mw - low_mw) * (range_mw > 0)
        part = np.bincount(group, above_mw) / np.maximum(np.bincount(group, range_mw), 1e-12)
        move_mw = part[group] * range_mw - above_mw
        for tied in np.unique(group[np.abs(move_mw) > TOLERANCE_MW]):
            dispatch = _moved(fleet, demand, dispatch, move_mw * (group == tied))
    return dispatch


def _moved(fleet: ScheduledFleet, demand: Demand, dispatch: Dispatch, move_mw: Floats) -> Dispatch:
    system, (forward_mw, back_mw) = fleet.system, fleet.system.limit_mw
    plant_mw, renewable_mw = move_mw[: len(fleet.cost)], move_mw[len(fleet.cost) :]
    node_mw = np.bincount(system.plant_node, plant_mw, system.node_count) + renewable_mw
    moved_mw = system.limited_flow_mw(dispatch.injection_mw + node_mw, dispatch.transfer_mw)
    change_mw = moved_mw - dispatch.flow_mw
    room_mw = np.where(change_mw > 0, forward_mw, -back_mw) - dispatch.flow_mw
    matters = np.abs(change_mw) > 1e-7
    step = float((room_mw[matters] / change_mw[matters]).min(initial=1.0))
    if step < 1e-6:
        return dispatch
    keep_mw = np.minimum(fleet.reserve_mw(dispatch.output_mw, dispatch.on), demand.reserve_mw)
    for part in (step, step / 2, step / 4):
        output_mw = dispatch.output_mw + part * plant_mw
        if (fleet.reserve_mw(output_mw, dispatch.on) >= keep_mw - 1e-7).all():
            return dispatch._replace(
                output_mw=output_mw,
                renewable_mw=dispatch.renewable_mw + part * renewable_mw,
                injection_mw=dispatch.injection_mw + part * node_mw,
                flow_mw=dispatch.flow_mw + part * change_mw,
            )
    return dispatch
