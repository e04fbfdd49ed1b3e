"""Share output among equal costs, where a solver would load one unit and leave the next idle."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.arrays import Floats
from .program import Dispatch
from .system import DOWN, TOLERANCE_MW, UP, Demand, Nodes, ScheduledFleet


class TieSharer:
    """Moves units of one cost towards the same part of their ranges, as far as lines and reserve
    allow: first across each island, then within each zone. Wind and solar are such units too."""

    def __init__(self, fleet: ScheduledFleet, nodes: Nodes) -> None:
        self.fleet, self.nodes = fleet, nodes
        self._node = np.concatenate([nodes.plant_node, np.arange(nodes.count)])
        cost = np.concatenate([fleet.cost, np.full(nodes.count, -np.inf)])
        keys = [cost, nodes.island[self._node], nodes.zone[self._node]]
        self._groupings = [
            np.unique(np.column_stack(keys[:depth]), axis=0, return_inverse=True)[1].ravel()
            for depth in ((3,) if nodes.network is None else (2, 3))
        ]

    def share(self, dispatch: Dispatch, demand: Demand) -> Dispatch:
        fleet = self.fleet
        # With a target, plants of equal cost are not interchangeable.
        bottom_mw, top_mw = fleet.low_mw + fleet.held_mw[DOWN], fleet.high_mw - fleet.held_mw[UP]
        inside = abs(dispatch.output_mw.clip(bottom_mw, top_mw) - dispatch.output_mw) < TOLERANCE_MW
        free = dispatch.on & inside & (demand.target_mw is None)
        low_mw = np.concatenate([bottom_mw, np.zeros(self.nodes.count)])
        range_mw = np.concatenate([(top_mw - bottom_mw) * free, demand.renewable_mw])
        for group in self._groupings:
            level_mw = np.concatenate([dispatch.output_mw, dispatch.renewable_mw])
            above_mw = (level_mw - low_mw) * (range_mw > 0)
            part = np.bincount(group, above_mw) / np.maximum(np.bincount(group, range_mw), 1e-12)
            move_mw = part[group] * range_mw - above_mw
            for tied in np.unique(group[np.abs(move_mw) > TOLERANCE_MW]):
                dispatch = self._move(dispatch, demand, move_mw * (group == tied))
        return dispatch

    def _move(self, dispatch: Dispatch, demand: Demand, move_mw: Floats) -> Dispatch:
        fleet, nodes = self.fleet, self.nodes
        plant_mw, renewable_mw = move_mw[: len(fleet.cost)], move_mw[len(fleet.cost) :]
        node_mw = np.bincount(self._node, move_mw, nodes.count)
        moved_mw = nodes.limited_flow_mw(dispatch.injection_mw + node_mw, dispatch.transfer_mw)
        change_mw = moved_mw - dispatch.flow_mw
        room_mw = np.where(change_mw > 0, nodes.upper_mw, nodes.lower_mw) - dispatch.flow_mw
        matters = np.abs(change_mw) > 1e-7
        step = float((room_mw[matters] / change_mw[matters]).min(initial=1.0))
        if step < 1e-6:
            return dispatch
        keep_mw = np.minimum(fleet.reserve_mw(dispatch.output_mw, dispatch.on), demand.reserve_mw)
        for part in (step, step / 2, step / 4):
            output_mw = dispatch.output_mw + part * plant_mw
            if (fleet.reserve_mw(output_mw, dispatch.on) >= keep_mw - 1e-7).all():
                return replace(
                    dispatch,
                    output_mw=output_mw,
                    renewable_mw=dispatch.renewable_mw + part * renewable_mw,
                    injection_mw=dispatch.injection_mw + part * node_mw,
                    flow_mw=dispatch.flow_mw + part * change_mw,
                )
        return dispatch
