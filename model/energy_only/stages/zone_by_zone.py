"""What sharing saves: the same needs and bids again, with each zone on its own."""

from __future__ import annotations

import numpy as np

from ...measures import Measure
from ..block import Block
from ..interval_market import IntervalMarket
from ..loop import AuctionResults, new_results
from .stage import Day, Stage


class ZoneByZone(Stage):
    checks = True
    measures = (
        Measure("coupling_saving_eur", "EUR", "Saving over zonal clearing", compared=True),
        Measure("coupling_served_mwh", "MWh", "Need that only sharing could serve"),
        Measure("zonal_activated_mwh", "MWh", "Energy under zonal clearing", signed=False),
        Measure(
            "zonal_cost_eur",
            "EUR",
            "Cost under zonal clearing",
            {"cost_eur": 1, "coupling_saving_eur": 1},
        ),
        Measure(
            "zonal_unserved_mwh",
            "MWh",
            "Unserved under zonal clearing",
            {"unserved_mwh": 1, "coupling_served_mwh": 1},
            signed=False,
        ),
        Measure(
            "coupling_netted_mwh",
            "MWh",
            "Energy that sharing saves",
            {"zonal_activated_mwh": 1, "up_mwh": -1, "down_mwh": -1},
        ),
    )

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        self._markets: dict[int, IntervalMarket] = {}

    @classmethod
    def applies(cls, day: Day) -> bool:
        return day.accounts and day.settings.market.clearing != "zonal"

    def after(self, block: Block) -> None:
        if block.batch.learning:
            return
        alone, shared = self._clear(block), block.results
        for name, rate in (
            ("coupling_saving_eur", alone.paid_eur_h - shared.paid_eur_h),
            ("coupling_served_mwh", alone.unserved_mw - shared.unserved_mw),
            ("zonal_activated_mwh", alone.activated_mw),
        ):
            block.add(name, np.einsum("rsz->r", rate) * self.day.case.step_h)
        if block.draws.stop == self.day.counts[1]:
            del self._markets[block.row]

    def _clear(self, block: Block) -> AuctionResults:
        setup, shared = self.day.setup, block.market
        if block.row not in self._markets:
            self._markets[block.row] = setup.zone_by_zone(shared)
        alone = self._markets[block.row]
        rounds = block.rounds._replace(need_mw=setup.by_zone(block.rounds.need_mw))
        if shared.round is None:
            return alone.run(rounds, block.first, learning=False)
        # Agents are not asked twice: their offers, and their own prices, are copied.
        alone.announce(rounds, block.first)
        alone.book.offer_mw[...] = shared.book.offer_mw
        alone.call_for_bids()
        alone.draw_bids(setup.every_offer)
        np.copyto(alone.book.ask_eur_mwh, shared.book.ask_eur_mwh, where=shared.own_price)
        alone.clear(counterfactual=False)
        results = new_results(alone.book, alone.grid, rounds)
        alone.record(rounds, results)
        return results
