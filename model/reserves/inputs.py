"""Prepare a day: all that no seller can change. Days can be prepared in any order."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from ...agents.reserves.fleet import Fleet, FleetDay
from ...agents.sellers import gather_sellers
from ...core.arrays import Floats
from ...core.cache import kept_with_first
from ...core.faults import InputError
from ...grid.case.record import Case
from ...grid.imbalance.needs import Needs, draw_needs
from ...grid.schedule import Schedule
from ...market.book import DOWN, UP
from ...market.reserves.products import USUAL, Product
from ...market.reserves.sizing import stated_mw
from ...market.settings import MarketSettings
from ..planning import plan
from ..scenario import Scenario
from .beliefs import BELIEF_DRAWS, Beliefs
from .day_ahead import day_ahead_prices
from .schedule import free_room_mw, schedule_at_prices

MOST_COUPLED_ZONES = 64


@dataclass(frozen=True, eq=False)
class DayInputs:
    scenario: Scenario
    day: int
    replication: int
    products: dict[str, Product]
    """The day's rules by name, in the order of their auctions."""
    fleet: Fleet
    assets: FleetDay
    planned: Schedule
    """Before any award. Its prices are the day-ahead market's."""
    usual_eur_mwh: Floats
    """[interval, zone]: last week's mean of that price, by time of day."""
    beliefs: Beliefs
    needs: Needs
    """The draws to evaluate. The first is the path that the next day follows."""
    intraday_eur_mwh: Floats
    """[interval, zone]: on that path."""

    @property
    def intervals(self) -> range:
        return self.scenario.case.days[self.day]

    @property
    def times(self) -> pd.DatetimeIndex:
        return self.scenario.case.times[self.intervals.start : self.intervals.stop]

    def under(self, scenario: Scenario) -> DayInputs:
        """The same day and draws, for a scenario with other rules or other sellers' costs."""
        return replace(self, scenario=scenario, products=products_on(scenario, self.times))

    def intraday_in(self, needs: Needs) -> Floats:
        """[draw, interval, zone]: the case's price where it has one, and else the drawn one."""
        return _intraday(self.scenario.case, self.planned, self.usual_eur_mwh, needs)

    def room_mw(self) -> Floats:
        """[interval, arc], before any award. Replications and most what-ifs share the dispatch."""
        scenario, planned = self.scenario, self.planned
        plan_ = hash((planned.price_eur_mwh.tobytes(), planned.output_mw.tobytes()))
        key = (self.day, scenario.share, scenario.settings.schedule.model_dump_json(), plan_)
        if key not in (known := _rooms(scenario.case)):
            known[key] = free_room_mw(scenario, planned)
        return known[key]


def prepare(scenario: Scenario, day: int, replication: int = 0, draws: int = 0) -> DayInputs:
    case, settings, fleet = scenario.case, scenario.settings, fleet_of(scenario)
    intervals = case.days[day]
    if settings.schedule.source == "day-ahead":
        planned = plan(scenario, intervals, replication)
        assets = fleet.on_day(intervals, planned.forecast_mw, planned.price_eur_mwh)
        usual_eur_mwh = planned.price_eur_mwh
    else:
        planned, assets = schedule_at_prices(scenario, fleet, day)
        usual_eur_mwh = day_ahead_prices(scenario).usual_eur_mwh(day)
    what = (case, settings.imbalance, settings.errors, intervals, planned.scale)
    drawn = draw_needs(
        *what, settings.seed, replication, BELIEF_DRAWS + max(draws, 1), planned.output_mw
    )
    products = products_on(scenario, case.times[intervals.start : intervals.stop])
    kinds = frozenset(product.activation for product in products.values())
    path = drawn.take(slice(BELIEF_DRAWS, BELIEF_DRAWS + 1))
    return DayInputs(
        scenario,
        day,
        replication,
        products,
        fleet,
        assets,
        planned,
        usual_eur_mwh,
        Beliefs(drawn.take(slice(BELIEF_DRAWS)), kinds),
        drawn.take(slice(BELIEF_DRAWS, BELIEF_DRAWS + draws)),
        _intraday(case, planned, usual_eur_mwh, path)[0],
    )


def fleet_of(scenario: Scenario) -> Fleet:
    return _fleet(scenario.case, scenario.settings.market, scenario.base_case)


@kept_with_first
def _fleet(case: Case, market: MarketSettings, base_case: Case | None) -> Fleet:
    return Fleet(gather_sellers(case, market, by_bus=False), base_case)


@kept_with_first
def _rooms(case: Case) -> dict[Hashable, Floats]:
    return {}


def _intraday(case: Case, planned: Schedule, usual_eur_mwh: Floats, needs: Needs) -> Floats:
    given = case.by_zone("intraday_price_eur_mwh")[planned.intervals]
    drawn = planned.price_eur_mwh + abs(usual_eur_mwh.mean(axis=0)) * needs.intraday_move
    return np.where(np.isnan(given), drawn, given)


def products_on(scenario: Scenario, times: pd.DatetimeIndex) -> dict[str, Product]:
    """The products that exist on that day, under the market's own price cap if that is lower."""
    cap = scenario.settings.market.price_cap_eur_mwh or np.inf
    return {
        name: each.model_copy(update={"energy_cap_eur_mwh": min(cap, each.energy_cap_eur_mwh)})
        for name, each in scenario.settings.reserves.on(times[len(times) // 2].date()).items()
        if each.exists
    }


def blocks_of(times: pd.DatetimeIndex, name: str, product: Product, step_h: float) -> list[slice]:
    """Blocks follow the local clock, so one of them is shorter or longer when the clock changes."""
    usual_h = Product.model_fields["block_hours"].default
    if product.block_hours < min(step_h, usual_h, 1.0) - 1e-9:
        raise InputError(
            f"setting 'reserves.{name}.block_hours' is {product.block_hours:g}: a block cannot be "
            f"shorter than the case's intervals of {step_h:g} h"
        )
    clock_h = times.hour.to_numpy() + times.minute.to_numpy() / 60
    starts = np.diff(np.floor(clock_h / product.block_hours + 1e-9)) != 0
    if product.block_hours <= 1:
        starts |= np.diff(clock_h) <= 0
    edges = [0, *(np.flatnonzero(starts) + 1).tolist(), len(times)]
    return [slice(start, end) for start, end in pairwise(edges)]


def check_rules(scenario: Scenario, days: Iterable[int]) -> None:
    """Raise the faults that these calendar days would meet, before any auction is held."""
    case = scenario.case
    if scenario.settings.market.clearing == "coupled" and len(case.zones) > MOST_COUPLED_ZONES:
        raise InputError(
            f"the reserve market couples at most {MOST_COUPLED_ZONES} zones, and the case has "
            f"{len(case.zones)}; join some, or set market.clearing=zonal"
        )
    known = [name for name, _ in scenario.settings.reserves]
    for name in sorted(set(case.prequalified["product"]) - {*known, *USUAL}):
        cause = f"no product is named '{name}'; the products are {', '.join(known)}"
        raise InputError(cause, "prequalified.csv", column="product")
    for intervals in (case.days[day] for day in days):
        times = case.times[intervals.start : intervals.stop]
        for name, product in products_on(scenario, times).items():
            blocks_of(times, name, product, case.step_h)
            for side in (UP, DOWN):
                stated_mw(case, name, product, side, intervals)
