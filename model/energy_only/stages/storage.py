"""Stores and flexible loads offer only the energy that their draw of the day has left them."""

import numpy as np

from ....agents.sellers import LEAST_OFFER_MW
from ....core.arrays import Floats
from ....market.book import UP
from ...outcome import DayOutcome
from ..day import Batch, Day
from ..imbalances import Imbalances
from ..loop import new_results
from .stage import Block, Stage


class Storage(Stage):
    """Its sellers are the stores and then the flexible loads, and come last among those that vary.

    Their state is `room_mwh`, [draw, side, seller]: what each can still deliver to the grid, and
    take from it. Half of a store's round-trip loss falls on each direction.
    """

    carries = True

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        case, sellers = day.case, day.sellers
        (self._stores, rows), (loads, load_rows) = sellers.of("storage"), sellers.of("flexible")
        self._sellers = np.append(self._stores, loads)
        size_mwh, efficiency = case.storage[["energy_mwh", "efficiency"]].to_numpy(float)[rows].T
        self._one_way = np.sqrt(efficiency)
        self._start_mwh = day.settings.market.storage_start * size_mwh
        stores_mwh = [self._start_mwh * self._one_way, (size_mwh - self._start_mwh) / self._one_way]
        loads_mwh = case.flexible["energy_mwh"].fillna(np.inf).to_numpy(float)[load_rows]
        self._first_mwh = self._latest_mwh = np.hstack([stores_mwh, [loads_mwh, loads_mwh]])[None]
        self._regained = np.hstack([[efficiency, 1 / efficiency], np.zeros((2, len(loads)))])
        """[side, seller]: the room that a MWh on the other side gives back."""
        self._room_mwh: dict[bool, Floats] = {}
        self._lack_mwh = np.zeros((day.counts[1] * day.accounts, len(self._stores)))

    def charge_mwh(self, seller: int) -> float:
        """A store's charge in the latest draw: before its auction is cleared, or after."""
        return self._charges_mwh(self._latest_mwh)[-1, self._stores == seller].item()

    def start(self, batch: Batch) -> None:
        self._room_mwh[batch.learning] = self._first_mwh.repeat(batch.size, axis=0)

    def draw(self, block: Block) -> None:
        need_mw, varying, offer_mw = block.rounds
        own_mw = np.tile(self.day.offer_mw[block.row][:, self._sellers], (len(block), 1, 1))
        offer_mw = np.ascontiguousarray(np.concatenate([offer_mw, own_mw], axis=2))
        block.rounds = Imbalances(need_mw, np.append(varying, self._sellers), offer_mw)
        block.results = new_results(block.market.book, block.rounds)

    def before(self, block: Block) -> None:
        self._latest_mwh = room_mwh = self._room_mwh[block.batch.learning][block.in_batch]
        offer_mw = block.rounds.offer_mw[:, :, -len(self._sellers) :]
        np.minimum(offer_mw, room_mwh / self.day.case.step_h, out=offer_mw)
        offer_mw[offer_mw < LEAST_OFFER_MW] = 0.0

    def after(self, block: Block) -> None:
        day, learning = self.day, block.batch.learning
        room_mwh = self._room_mwh[learning][block.in_batch]
        energy_mwh = block.results.varying_mw[:, :, -len(self._sellers) :] * day.case.step_h
        room_mwh += energy_mwh[:, ::-1] * self._regained - energy_mwh
        if day.accounts and not learning and block.row == day.rows[-1]:
            self._lack_mwh[block.draws] = self._start_mwh - self._charges_mwh(room_mwh)

    def finish(self, outcome: DayOutcome) -> None:
        """A store's bids assume that it buys back every MWh. In fact it restores the day's net."""
        table, lack_mwh = outcome.sellers, self._lack_mwh
        bought_mwh = np.where(lack_mwh > 0, lack_mwh / self._one_way, lack_mwh * self._one_way)
        price_eur_mwh = self.day.sellers.restoring_price_eur_mwh(self.day.schedule)
        stores = table["role"] == "storage"
        paid_eur = (table["up_cost_eur"] - table["down_revenue_eur"])[stores]
        table.loc[stores, "profit_eur"] = paid_eur - bought_mwh.mean(axis=0) * price_eur_mwh

    def _charges_mwh(self, room_mwh: Floats) -> Floats:
        """[draw, store]"""
        return room_mwh[:, UP, : len(self._stores)] / self._one_way
