"""The agents' `Desk` in the papers' market: it answers from the open auction, or the last."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from ...agents.view import PastAuction
from ...core.arrays import Floats
from .stages.storage import Storage


class IntervalDesk:
    def __init__(self, model: Any) -> None:
        self._model, self.schedule, self.node_zone = (
            model,
            model.setup.schedule,
            model.setup.node_zone,
        )

    @property
    def row(self) -> int:
        return self._model.interval_market.row

    @property
    def history(self) -> Sequence[PastAuction]:
        return self._model.history

    def offer_mw(self, side: int, row: int) -> float:
        return self._model.interval_market.book.offer_mw.item(side, row)

    def usual_ask_eur_mwh(self, side: int, row: int) -> float:
        return self._model.interval_market.draw_ask(side, row)

    def cost_eur_mwh(self, side: int, row: int) -> float:
        return self._model.setup.cost_eur_mwh.item(side, row)

    def is_called(self, side: int, row: int) -> bool:
        market = self._model.interval_market
        offers = market.book.offer_mw[side, row] > 0 or (side, row) in market.withheld
        return offers and market.book.called[side, self._model.seller_zones[row]]

    def last_ask_eur_mwh(self, side: int, row: int) -> float:
        book = self._model.cleared_market.book
        made = book.called[side, self._model.seller_zones[row]] and book.offer_mw[side, row] > 0
        return book.ask_eur_mwh.item(side, row) if made else math.nan

    def accepted_mw(self, side: int, rows: slice) -> float:
        return sum(self._model.cleared_market.book.accepted_mw[side, rows].tolist())

    def profit_eur(self, side: int, rows: slice) -> float:
        learners = self._model.cleared_market.learners
        return sum(learners.profit_eur_h[side, rows].tolist()) * learners.step_h

    def probabilities(self, side: int, row: int) -> Floats:
        return self._model.interval_market.strategy(row)[side, 0]

    def charge_mwh(self, row: int) -> float:
        if row not in self._model.setup.sellers.of("storage")[0]:
            return math.nan
        return next(s for s in self._model.driver.stages if isinstance(s, Storage)).charge_mwh(row)
