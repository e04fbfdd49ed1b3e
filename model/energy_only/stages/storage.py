"""Stores and flexible loads offer only the energy that their draw of the day has left them."""

from __future__ import annotations

import numpy as np

from ....agents.sellers import LEAST_OFFER_MW
from ....agents.storage import EnergyLimits
from ....core.arrays import Floats
from ...outcome import DayOutcome
from ..block import Batch, Block
from .stage import Day, Stage


class Storage(Stage):
    carries = True

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        self._limits = EnergyLimits(day.setup.sellers)
        self._room_mwh: dict[bool, Floats] = {}
        self._columns: dict[tuple[bool, int], slice] = {}
        self._restoring_mwh = np.zeros((day.counts[1] * day.accounts, len(self._limits.stores)))
        self._latest_mwh = self._limits.at_start(1)

    @classmethod
    def applies(cls, day: Day) -> bool:
        return len(day.case.storage) + len(day.case.flexible) > 0

    def charge_mwh(self, seller: int) -> float:
        """A store's charge in the latest draw: before its auction is cleared, or after."""
        return float(
            self._limits.charge_mwh(self._latest_mwh)[-1, self._limits.stores == seller][0]
        )

    def start(self, batch: Batch) -> None:
        self._room_mwh[batch.learning] = self._limits.at_start(batch.size)

    def draw(self, block: Block) -> None:
        sellers, first = self._limits.sellers, len(block.rounds.varying)
        self._columns[block.batch.learning, block.row] = slice(first, first + len(sellers))
        block.vary(sellers, self.day.setup.offer_mw[block.row][:, sellers])

    def before(self, block: Block) -> None:
        self._latest_mwh = room_mwh = self._room_mwh[block.batch.learning][block.in_batch]
        offer_mw = block.rounds.offer_mw[:, :, self._columns[block.batch.learning, block.row]]
        np.minimum(offer_mw, room_mwh / self.day.case.step_h, out=offer_mw)
        offer_mw[offer_mw < LEAST_OFFER_MW] = 0.0

    def after(self, block: Block) -> None:
        day, learning = self.day, block.batch.learning
        room_mwh = self._room_mwh[learning][block.in_batch]
        accepted_mw = block.results.varying_mw[:, :, self._columns[learning, block.row]]
        self._limits.deliver(room_mwh, accepted_mw * day.case.step_h)
        if day.accounts and not learning and block.row == day.rows[-1]:
            self._restoring_mwh[block.draws] = self._limits.restoring_mwh(room_mwh)

    def finish(self, outcome: DayOutcome) -> None:
        """A store's bids assume that it buys back every MWh. In fact it restores the day's net."""
        sellers, table = self.day.setup.sellers, outcome.sellers
        price_eur_mwh = sellers.restoring_price_eur_mwh(self.day.schedule)
        stores = table["role"] == "storage"
        paid_eur = (table["up_cost_eur"] - table["down_revenue_eur"])[stores]
        table.loc[stores, "profit_eur"] = (
            paid_eur - self._restoring_mwh.mean(axis=0) * price_eur_mwh
        )
