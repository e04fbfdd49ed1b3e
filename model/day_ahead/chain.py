"""Make the day-ahead result the balancing market's schedule.

That result knows nothing of minimum outputs, reserve, lines, or the load within an hour. The
operator redispatches it to the nearest feasible schedule, at cost: a plant is paid what a change
adds to its running cost and hands back what it saves, so it keeps its day-ahead profit.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...grid.schedule import Schedule, make_schedule
from ...grid.schedule.record import Traded
from ...market.day_ahead.auction import Cleared
from ..scenario import Scenario
from .market import Accounts, DayAheadMarket
from .session import Session


def schedule_from_market(
    scenario: Scenario, intervals: Sequence[int], replication: int, report: Callable[[float], None]
) -> Schedule:
    case, settings = scenario.case, scenario.settings
    # Stores keep their energy for the balancing market.
    day_ahead = settings.day_ahead.model_copy(update={"storage": False})
    market = DayAheadMarket(
        case, scenario.share, settings.model_copy(update={"day_ahead": day_ahead})
    )
    hours, of_row = np.unique(market.hour_of_interval[list(intervals)], return_inverse=True)
    results: list[tuple[Cleared, Accounts]] = []
    for hour in hours.tolist():
        session = Session(market, hour, replication)
        session.learn(lambda fraction: report((len(results) + fraction) / len(hours)))
        results.append((session.cleared, session.accounts()))
    cleared, accounts = zip(*(results[hour] for hour in of_row), strict=True)

    sold_mw = np.array([auction.output_mw for auction in cleared])
    schedule = make_schedule(case, scenario.share, intervals, settings.schedule, sold_mw)
    supply = market.supply
    change_eur_mwh = supply.hours(slice(hours[0], hours[-1] + 1)).cost_change_eur_mwh
    running_eur_h = supply.costs.moved(change_eur_mwh[hours[of_row] - hours[0]]).running_eur_h
    rates = {
        "day_ahead_cost_eur": [account.consumers_eur_h for account in accounts],
        "congestion_rent_eur": [account.rent_eur_h for account in accounts],
        "redispatch_cost_eur": running_eur_h(schedule.output_mw) - running_eur_h(sold_mw),
        "redispatch_up_mwh": np.maximum(schedule.output_mw - sold_mw, 0.0),
        "redispatch_down_mwh": np.maximum(sold_mw - schedule.output_mw, 0.0),
    }
    traded = Traded(
        np.sum([account.profit_eur_h for account in accounts], axis=0) * case.step_h,
        {name: float(np.sum(rate)) * case.step_h for name, rate in rates.items()},
    )
    price = np.array([auction.price_eur_mwh for auction in cleared])
    return replace(schedule, price_eur_mwh=price, traded=traded)
