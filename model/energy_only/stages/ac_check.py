"""Keep a few balanced states of a day, and check them by an AC power flow."""

import numpy as np

from ....agents.sellers import gather_sellers
from ....core.arrays import Floats
from ....core.faults import InputError
from ....market.book import SIGN
from ...outcome import DayOutcome
from ..day import Batch, Day
from ..imbalances import ImbalanceSource
from .response import load_buses
from .stage import Block, Stage


class AcCheck(Stage):
    """States spread evenly over the day, each from another draw of the first replication."""

    sees_training = False
    tables = ("ac_check",)

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        if day.case.network_json is None:
            raise InputError(
                "the setting 'ac_check' needs a grid, and the case has no network.json"
            )
        count = day.settings.ac_check
        self._rows = ((np.arange(count) + 0.5) * len(day.rows) / count).astype(int)
        self._draws = np.arange(count) % day.settings.days
        # Whatever the clearing rule saw, the grid sees each error and each seller at its bus.
        self._sellers = gather_sellers(day.case, day.settings.market, by_bus=True)
        self._imbalances = ImbalanceSource(self._sellers, day.schedule, by_bus=True)
        self._change_mw: dict[int, Floats] = {}
        self._zone_need_mw: dict[int, Floats] = {}

    def start(self, batch: Batch) -> None:
        if (size := min(batch.size, int(self._draws.max()) + 1 - batch.first)) > 0:
            self._by_bus = self.day.draws(batch._replace(size=size), self._imbalances)

    def draw(self, block: Block) -> None:
        for state in self._states(block):
            at = self._draws[state] - block.first
            self._change_mw[state] = -self._by_bus.at(block.row).need_mw[at]
            self._zone_need_mw[state] = self.day.by_zone(block.rounds.need_mw[at]).copy()

    def pauses(self, block: Block) -> list[int]:
        return [int(self._draws[state]) + 1 for state in self._states(block)]

    def after(self, block: Block) -> None:
        book = block.market.book
        for state in self._states(block):
            change_mw = self._change_mw[state]
            np.add.at(change_mw, self._sellers.node, self._at_buses(SIGN @ book.accepted_mw))
            if self.day.by_bus:
                from ....market.clearing.nodal.lines import brought_by_dc_mw  # late: many kernels

                change_mw += brought_by_dc_mw(self.day.case, block.market.grid)
            response_mw = self._zone_need_mw[state] - self.day.by_zone(book.need_mw)
            if response_mw.any():  # of smart balancing
                change_mw += response_mw @ load_buses(self.day.case)

    def finish(self, outcome: DayOutcome) -> None:
        from ....grid.network.ac_check import check_ac  # late: it imports pandapower

        change_mw = np.array([self._change_mw[state] for state in range(len(self._rows))])
        outcome.tables["ac_check"] = check_ac(
            self.day.case, self.day.schedule, self._rows, change_mw
        )

    def _states(self, block: Block) -> list[int]:
        inside = (self._draws >= block.first) & (self._draws < block.draws.stop)
        return np.flatnonzero(inside & (self._rows == block.row)).tolist()

    def _at_buses(self, accepted_mw: Floats) -> Floats:
        """By the sellers of `self._sellers`: a zone's wind or solar fleet is split over buses."""
        sellers, parts, key = self.day.sellers, self._sellers.table, ["zone", "role", "row"]
        accepted_mw = sellers.over_steps(accepted_mw)
        if self.day.by_bus:
            return accepted_mw
        whole = sellers.table.iloc[sellers.own][key].assign(mw=accepted_mw)
        return (parts.merge(whole, "left", on=key)["mw"] * parts["weight"].fillna(1.0)).to_numpy()
