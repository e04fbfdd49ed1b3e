"""The reserve market's auctions for capacity and energy, which act on the whole day at once."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ...core.arrays import Floats
from ...market.book import SIGN
from ..measures import Measure
from ..outcome import DayOutcome
from .stage import Stage

if TYPE_CHECKING:
    from ..reserves.day import Balancing, ReserveDay


class ReserveAuctions(Stage):
    measures = (
        Measure("fuel_cost_eur", "EUR", "Fuel and water that activation used", compared=True),
        Measure("wear_cost_eur", "EUR", "Sellers' wear and risk of activation"),
        Measure("holding_cost_eur", "EUR", "What holding the capacity cost its sellers"),
        Measure(
            "resource_cost_eur",
            "EUR",
            "Real cost to sellers",
            {"fuel_cost_eur": 1, "wear_cost_eur": 1, "holding_cost_eur": 1},
            compared=True,
        ),
        Measure(
            "reserve_profit_eur",
            "EUR",
            "Sellers' profit",
            {"cost_eur": 1, "capacity_cost_eur": 1, "resource_cost_eur": -1},
            compared=True,
        ),
    )

    @cached_property
    def market(self) -> ReserveDay:
        """The day, once its capacity is bought."""
        return self._held[0]

    @cached_property
    def balancing(self) -> Balancing:
        return self._held[1]

    @cached_property
    def _held(self) -> tuple[ReserveDay, Balancing]:
        from ..reserves.model import hold_auctions  # late: the papers' market never needs it

        return hold_auctions(self.day.scenario, self.day.schedule, self.day.replication)

    def finish(self, outcome: DayOutcome) -> None:
        from ..reserves.merit_orders import CO2, COST, FUEL_COST

        market, balancing, step_h = self.market, self.balancing, self.day.case.step_h
        needs, activations = balancing.needs, balancing.delivered
        nothing = np.zeros(balancing.unserved_mw.shape)
        mw = sum((each.mw for each in activations), nothing)
        paid_eur_h = sum((each.paid_eur_h for each in activations), nothing)
        totals = sum((each.totals.sum(axis=2) for each in activations), np.zeros((3, len(mw))))
        outcome.hours, hour = np.unique(market.times.hour.to_numpy(np.int64), return_inverse=True)

        def by_hour(rate: Floats) -> Floats:
            in_hour = (hour == np.arange(len(outcome.hours))[:, None]) * step_h
            return (in_hour @ rate.reshape(*rate.shape[:2], -1)).reshape(
                len(rate), -1, *rate.shape[2:]
            )

        outcome.need_mw = needs.manual_mw + needs.automatic_mw.mean(axis=2)
        outcome.activated_mwh = by_hour(mw)
        outcome.paid_eur = by_hour(paid_eur_h) * SIGN[:, None] + 0.0
        outcome.unserved_mwh = by_hour(balancing.unserved_mw)

        wanted_mw, bought_mw, capacity_eur_h = sum(
            (np.array(market.capacity(name)) for name in market.products),
            np.zeros((3, *mw.shape[1:])),
        )
        worth_eur_mwh = market.planned.price_eur_mwh[:, None] * SIGN[:, None]
        outcome.figures |= {
            "capacity_cost_eur": capacity_eur_h.sum() * step_h,
            "premium_eur": (paid_eur_h - mw * worth_eur_mwh).sum(axis=(1, 2, 3)) * step_h,
            "co2_t": totals[CO2] * step_h,
            "fuel_cost_eur": totals[FUEL_COST] * step_h,
            "wear_cost_eur": (totals[COST] - totals[FUEL_COST]) * step_h,
        }
        unbought_mw = np.where(wanted_mw - bought_mw > 1e-6, wanted_mw - bought_mw, 0.0)
        short_mw = market.schedule.reserve_short_mw + unbought_mw
        outcome.schedule = self.day.schedule = replace(market.schedule, reserve_short_mw=short_mw)


class AfterReserveAuctions(Stage):
    """For a stage that reads the reserve market's day."""

    @property
    def auctions(self) -> ReserveAuctions:
        return next(stage for stage in self.day.stages if isinstance(stage, ReserveAuctions))
