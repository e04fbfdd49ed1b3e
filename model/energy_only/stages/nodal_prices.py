"""Add up the prices at the buses, and the shadow prices of the lines."""

from __future__ import annotations

from typing import Any

from ...outcome import DayOutcome
from ..block import Block
from .stage import Day, Stage


class NodalPrices(Stage):
    _sums: Any = 0.0

    @classmethod
    def applies(cls, day: Day) -> bool:
        return day.accounts and day.settings.market.clearing == "nodal"

    def before(self, block: Block) -> None:
        block.market.grid.price_sums.fill(0.0)

    def after(self, block: Block) -> None:
        if not block.batch.learning:
            # Step by step, a user's own clearing may have been rerun. Only its last run counts.
            grid, compiled = block.market.grid, block.market.round is None
            self._sums = self._sums + (grid.price_sums if compiled else grid.prices)

    def finish(self, outcome: DayOutcome) -> None:
        outcome.nodal_prices = self._sums / self.day.settings.days
