"""Who pays and earns what in one auction."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...market.day_ahead.auction import Cleared
from .market import DayAheadMarket, Hour


class Accounts(NamedTuple):
    revenue_eur_h: Floats
    """[plant]"""
    running_eur_h: Floats
    """[plant]"""
    co2_t_h: Floats
    """[plant]"""
    consumers_eur_h: float
    """For the load that is served, at its zone's price. With no shortage that is PUN × load."""
    rent_eur_h: Floats
    """[link]: its flow times the difference in price."""

    @property
    def profit_eur_h(self) -> Floats:
        return self.revenue_eur_h - self.running_eur_h


def settle(market: DayAheadMarket, hour: Hour, cleared: Cleared) -> Accounts:
    price, output_mw, costs = cleared.price_eur_mwh, cleared.output_mw, hour.costs
    start, end = market.link_ends
    # Exports are cut before the zone's own load is.
    served_mw = np.minimum(hour.load_mw, hour.demand_mw - cleared.unserved_mw)
    return Accounts(
        price[market.plant_zone] * output_mw,
        costs.running_eur_h(output_mw),
        costs.co2_t_h(output_mw),
        float(price @ served_mw),
        (price[end] - price[start]) * cleared.flow_mw + 0.0,
    )
