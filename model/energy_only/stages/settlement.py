"""What an auction means beyond its energy and money: emissions, profit and the premium."""

from __future__ import annotations

import numpy as np

from ....market.book import SIGN
from ...measures import Measure
from ..block import Block
from .stage import Stage


class Settlement(Stage):
    measures = (Measure("sellers_profit_eur", "EUR", "Sellers' pay less the costs in their bids"),)

    def record(self, block: Block) -> None:
        if not self.day.measured(block):
            return
        results, step_h = block.results, self.day.case.step_h
        worth_eur_mwh = SIGN[:, None] * self.day.schedule.price_eur_mwh[block.row]
        premium_eur_h = np.einsum(
            "rsz->r", results.paid_eur_h - results.activated_mw * worth_eur_mwh
        )
        block.add("premium_eur", premium_eur_h * step_h)
        block.add("co2_t", results.co2_t_h * step_h)
        block.add("sellers_profit_eur", np.add(*results.profit_eur_h.T) * step_h)
