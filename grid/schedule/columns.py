"""The variables of the dispatch program, and the rows that every interval has.

A plant's reserve, min(room, ramp), is piecewise linear in its output. Cutting its range into
slices at those kinks keeps the program to a few rows for each zone, and none for each plant.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from ...core.arrays import Bools, Floats, Ints
from .system import DOWN, UP, Demand, Nodes, ScheduledFleet

# Tie-breaks, far below a cent: wind and solar go before a plant that costs nothing, and of two
# equal dispatches the one that moves less power wins.
_RENEWABLE_EUR_MWH = -1e-3
_TRANSFER_EUR_MWH = 1e-4


class Columns:
    """Blocks of columns, each a slice. Rows: islands, up reserve, down reserve, and targets.

    An `elastic` program may also leave load unserved, spill must-run power and dump the plants'
    surplus, at a penalty: that shows where and why an interval cannot be scheduled.
    """

    def __init__(
        self, fleet: ScheduledFleet, nodes: Nodes, *, elastic: bool, targeted: bool
    ) -> None:
        self.fleet, self.nodes, self.targeted = fleet, nodes, targeted
        self.island_count = int(nodes.island.max()) + 1
        self.count = 0
        self._costs: list[Floats] = []
        self._column_nodes: list[Ints] = []
        self._injections: list[tuple[Ints, Ints, Floats]] = []
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        # Each penalty outweighs what the ones before it could save.
        dearest = 2 * max(float(np.abs(fleet.cost).max(initial=0.0)), 1.0)
        deviation_eur_mwh = 2 * dearest if targeted else 0.0
        reserve_eur_mwh = 2 * (dearest + 2 * deviation_eur_mwh)
        self.penalty_eur_mwh = 500 * reserve_eur_mwh

        self._add_plants(reserve_eur_mwh)
        self.renewable = self._add(_RENEWABLE_EUR_MWH - deviation_eur_mwh, nodes.renewable_nodes)
        self._add_transfers()
        reserve_rows = self.island_count + np.arange(2 * fleet.zone_count)
        self.short = self._add(reserve_eur_mwh, size=len(reserve_rows))
        self._enter(reserve_rows, self.short, 1.0)
        target_rows = reserve_rows[-1] + 1 + np.arange(len(fleet.cost) * targeted)
        self.deviation = self._add(deviation_eur_mwh, size=2 * len(target_rows))
        if targeted:
            self._enter(target_rows[self.plant], self.slices, 1.0)
            signs = np.repeat([1.0, -1.0], len(target_rows))
            self._enter(np.tile(target_rows, 2), self.deviation, signs)
        floors = np.unique(nodes.plant_node[fleet.low_mw > 0])
        spill, surplus, unserved = (
            at if elastic else at[:0] for at in (nodes.must_run_nodes, floors, nodes.load_nodes)
        )
        self.spill = self._add(self.penalty_eur_mwh, spill, -1.0)
        self.surplus = self._add(2 * self.penalty_eur_mwh, surplus, -1.0)
        self.unserved = self._add(3 * self.penalty_eur_mwh, unserved)
        self._nodes_of = np.concatenate(self._column_nodes)

        self.cost = np.concatenate(self._costs)
        self.to_node = self._assemble(self._injections, nodes.count).tocsr()
        self._entries += [(nodes.island[n], c, value) for n, c, value in self._injections]
        row_count = self.island_count + len(reserve_rows) + len(target_rows)
        self.matrix = self._assemble(self._entries, row_count).tocsc()
        self.matrix.eliminate_zeros()

    def _add(
        self, cost: Floats | float, node: Ints | None = None, sign: float = 1.0, size: int = 0
    ) -> slice:
        size = size if node is None else len(node)
        block = slice(self.count, self.count + size)
        self.count += size
        self._costs.append(np.broadcast_to(cost, size))
        self._column_nodes.append(np.full(size, -1) if node is None else node)
        if node is not None:
            self._injections.append((node, np.r_[block], np.full(size, sign)))
        return block

    def _enter(self, rows: Ints, block: slice, values: Floats | float) -> None:
        self._entries.append((rows, np.r_[block], np.broadcast_to(values, len(rows))))

    def _assemble(self, parts: list[tuple[Ints, Ints, Floats]], rows: int) -> sparse.coo_array:
        row, column, value = map(np.concatenate, zip(*parts, strict=True))
        places = row.astype(np.int32), column.astype(np.int32)
        return sparse.coo_array((value, places), shape=(rows, self.count))

    def _add_plants(self, award_eur_mwh: float) -> None:
        """Four slices: one that holds the minimum output and bears on no reserve, one that gives
        downward reserve, one that uses up upward reserve, and one that does both. Two more hold
        the awards, and are entered or left only at a penalty."""
        fleet = self.fleet
        range_mw = fleet.high_mw - fleet.low_mw - fleet.held_mw.sum(axis=0)
        reach_mw = np.minimum(range_mw, fleet.ramp_mw)
        both_mw = np.maximum(2 * reach_mw - range_mw, 0.0)
        neither_mw = np.maximum(range_mw - 2 * reach_mw, 0.0)
        width_mw = np.array(
            [fleet.low_mw + neither_mw, reach_mw - both_mw, reach_mw - both_mw, both_mw]
        )
        width_mw = np.vstack([width_mw, fleet.held_mw])
        kind, self.plant = np.nonzero((width_mw > 0) | (np.arange(6) == 0)[:, None])
        self._width_mw = width_mw[kind, self.plant]
        self._floor_mw = np.where(kind == 0, fleet.low_mw[self.plant], 0.0)
        extra_eur_mwh = np.array([0, 0, 0, 0, 1, -1])[kind] * award_eur_mwh
        self.slices = self._add(
            fleet.cost[self.plant] + extra_eur_mwh, self.nodes.plant_node[self.plant]
        )
        zone_row = self.island_count + fleet.zone[self.plant]
        self._enter(
            zone_row + UP * fleet.zone_count, self.slices, -np.isin(kind, (2, 3)).astype(float)
        )
        self._enter(
            zone_row + DOWN * fleet.zone_count, self.slices, np.isin(kind, (1, 3)).astype(float)
        )

    def _add_transfers(self) -> None:
        """A column for each direction. Slightly unequal costs make the least flow unique."""
        start, end = self.nodes.transfer_from, self.nodes.transfer_to
        low, high = np.minimum(start, end), np.maximum(start, end)
        pair = (low * self.nodes.count + high) / self.nodes.count**2
        cost = _TRANSFER_EUR_MWH * (1 + 0.2 * np.sqrt(pair))
        self.forward, self.back = self._add(cost, end), self._add(cost, start)
        for block, source in ((self.forward, start), (self.back, end)):
            self._injections.append((source, np.r_[block], np.full(len(source), -1.0)))

    def by_node(self, values: Floats, block: slice) -> Floats:
        return np.bincount(self._nodes_of[block], values[block], self.nodes.count).astype(float)

    def bounds(self, demand: Demand, on: Bools, held: Bools) -> tuple[Floats, Floats]:
        """For the columns, when plants `on` may run and those `held` must keep their minimum."""
        lower, upper = np.zeros(self.count), np.full(self.count, np.inf)
        lower[self.slices] = self._floor_mw * held[self.plant]
        upper[self.slices] = self._width_mw * on[self.plant]
        upper[self.renewable] = demand.renewable_mw[self.nodes.renewable_nodes]
        upper[self.forward], upper[self.back] = self.nodes.forward_mw, self.nodes.back_mw
        if self.unserved.stop > self.spill.start:
            floor_mw = np.bincount(
                self.nodes.plant_node, self.fleet.low_mw * held, self.nodes.count
            )
            for block, most_mw in (
                (self.spill, demand.must_run_mw),
                (self.surplus, floor_mw),
                (self.unserved, -demand.fixed_mw),
            ):
                upper[block] = np.maximum(most_mw[self._nodes_of[block]], 0.0)
        return lower, upper

    def row_bounds(self, demand: Demand, on: Bools) -> tuple[Floats, Floats]:
        balance_mw = -np.bincount(self.nodes.island, demand.fixed_mw, self.island_count)
        wanted_mw = (demand.reserve_mw - self.fleet.reserve_mw(self.fleet.low_mw, on)).ravel()
        target_mw = np.zeros(0) if demand.target_mw is None else demand.target_mw
        return (
            np.concatenate([balance_mw, wanted_mw, target_mw]),
            np.concatenate([balance_mw, np.full(len(wanted_mw), np.inf), target_mw]),
        )
