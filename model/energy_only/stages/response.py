"""Smart balancing: participants answer each need before the auction, and are paid for it."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ....core.arrays import Floats
from ....market.book import DIRECTIONS, DOWN, UP
from ...measures import Measure
from ...outcome import DayOutcome
from ..block import Batch, Block
from ..smart_join import Listing, ResponderGroup, listing_of
from ..smart_join_loop import Clock, Memory, Response
from .stage import Day, Stage

REFRESH_ROUNDS = 100
"""In training, the published bids follow what the sellers have learned in every so many rounds."""


class SmartResponse(Stage):
    carries = True
    tables = ("participants",)
    measures = (
        Measure("smart_response_mwh", "MWh", "Response of the participants", signed=False),
        Measure("smart_up_paid_eur", "EUR", "Paid to participants for upward energy"),
        Measure("smart_down_revenue_eur", "EUR", "Received from participants for downward energy"),
        Measure(
            "smart_participants_paid_eur",
            "EUR",
            "Paid to participants",
            {"smart_up_paid_eur": 1, "smart_down_revenue_eur": -1},
        ),
        Measure("smart_participants_profit_eur", "EUR", "Profit of the participants"),
        Measure("smart_swing_cost_eur", "EUR", "Cost of swings within the intervals"),
        Measure("smart_overshoot_share", "share", "Overshoots of smart balancing", compared=True),
        Measure(
            "up_reserve_cost_eur",
            "EUR",
            "Paid to the reserves for upward energy",
            {"up_cost_eur": 1, "smart_up_paid_eur": -1},
        ),
        Measure(
            "down_reserve_revenue_eur",
            "EUR",
            "Received from the reserves for downward energy",
            {"down_revenue_eur": 1, "smart_down_revenue_eur": -1},
        ),
    )

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        self._group = ResponderGroup(day.setup)
        self._memory: dict[bool, Memory] = {}
        self._listings: dict[int, Listing] = {}
        self._own = np.zeros((len(self._group.table), 4))

    @classmethod
    def applies(cls, day: Day) -> bool:
        return day.settings.smart.respond

    def start(self, batch: Batch) -> None:
        self._memory[batch.learning] = self._group.at_rest(batch.size)

    def pauses(self, block: Block) -> range:
        first = block.first - block.first % REFRESH_ROUNDS
        return range(first, block.draws.stop, REFRESH_ROUNDS) if block.batch.learning else range(0)

    def before(self, block: Block) -> None:
        day, row, learning = self.day, block.row, block.batch.learning
        if not learning or block.first % REFRESH_ROUNDS == 0 or row not in self._listings:
            self._listings[row] = listing_of(block.market)
        listing = self._listings[row] if learning else self._listings.pop(row)
        start = day.rows.index(row) * self._group.minutes
        closing = day.alone or row + 1 == len(day.schedule.intervals)
        clock = Clock(start, start + self._group.minutes, closing)
        memory = Memory(*(part[block.in_batch] for part in self._memory[learning]))
        response_mw, answers = self._group.answer(block, listing, memory, clock)
        block.rounds.need_mw[...] -= response_mw
        if not learning:
            self._own += answers.own
        if day.measured(block):
            for name, amount in self._figures(row, answers).items():
                block.add(name, amount)

    def finish(self, outcome: DayOutcome) -> None:
        columns = ["up_mwh", "down_mwh", "paid_eur", "cost_eur"]
        means = pd.DataFrame(self._own / self.day.settings.days, columns=columns)
        means = means.groupby(self._group.table["name"], sort=False).sum().reset_index()
        means["profit_eur"] = means["paid_eur"] - means["cost_eur"]
        outcome.tables["participants"] = means

    def _figures(self, row: int, answers: Response) -> dict[str, Floats]:
        """The totals count the swing and the participants' pay, so that no saving leaves them out.

        Energy stays that of the reserves.
        """
        paid_eur, step_h = answers.swing_eur + answers.paid_eur, self.day.case.step_h
        price_eur_mwh = self.day.schedule.price_eur_mwh[row]
        worth_eur = (self._group.by_zone(answers) * price_eur_mwh).sum(axis=1) * step_h
        figures = {
            "up_cost_eur": paid_eur[:, UP],
            "down_revenue_eur": -paid_eur[:, DOWN],
            "premium_eur": paid_eur.sum(axis=1) - worth_eur,
            "smart_response_mwh": answers.response_mwh,
            "smart_up_paid_eur": answers.paid_eur[:, UP],
            "smart_down_revenue_eur": -answers.paid_eur[:, DOWN],
            "smart_participants_profit_eur": answers.paid_eur.sum(axis=1) - answers.cost_eur,
            "smart_swing_cost_eur": answers.swing_eur.sum(axis=1),
            "smart_overshoot_share": answers.overshoot_share,
        }
        for side, direction in enumerate(DIRECTIONS):
            # Rounded, or sums that cancel would leave days with a trace of energy.
            figures[f"{direction}_mwh"] = answers.swing_mwh[:, side].round(10)
            figures[f"unserved_{direction}_mwh"] = answers.swing_unserved_mwh[:, side].round(10)
        return figures
