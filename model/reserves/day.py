"""One day of the reserve market, for the Mesa model, studies, calibration and forecasts alike."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Hashable
from copy import copy
from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache, partial
from itertools import pairwise

import numpy as np
import pandas as pd

from ...agents.reserves.bidding import Bidders
from ...agents.reserves.offers import ReserveSellers
from ...agents.sellers import Sellers, gather_sellers
from ...core.arrays import Floats
from ...core.cache import kept_with_first
from ...core.faults import InputError
from ...core.random_keys import stream_key
from ...grid.case.record import Case
from ...grid.imbalance.needs import Needs, draw_needs
from ...grid.schedule import Schedule
from ...market.book import DOWN, UP
from ...market.reserves.capacity import Auction, Tender, clear_capacity
from ...market.reserves.energy import (
    LAST_RESORT,
    Activation,
    EnergyOffers,
    clear_energy,
)
from ...market.reserves.imbalance_prices import ImbalancePrices, imbalance_prices
from ...market.reserves.products import Product
from ..interval_market import TRAINING, seed_for
from ..scenario import Scenario
from .beliefs import BELIEF_DRAWS, Beliefs
from .day_ahead import day_ahead_prices
from .merit_orders import energy_offers, interconnection, renewables_at_cost
from .schedule import honour_awards
from .volumes import Volumes

_sellers_of = lru_cache(maxsize=16)(gather_sellers)


@dataclass(frozen=True, eq=False)
class Balancing:
    """How some draws of the day were balanced and settled."""

    needs: Needs
    activations: dict[str, Activation]
    """By product."""
    unserved_mw: Floats
    """[draw, interval, side, zone]"""
    prices: ImbalancePrices
    last_resort: Activation | None = None
    """Wind and solar, if they were turned down. They set no imbalance price."""

    @property
    def delivered(self) -> list[Activation]:
        return [*self.activations.values(), *filter(None, [self.last_resort])]


class ReserveDay:
    """Buys a day's capacity once, and then balances any number of draws with it.

    Attributes:
        products: The day's rules by name, in the order of their auctions.
        needs: The draws to evaluate.
        auctions: Those that have been held.
    """

    def __init__(
        self, scenario: Scenario, schedule: Schedule, replication: int = 0, draws: int = 0
    ) -> None:
        """`schedule` is that of `plan_day`, before any award."""
        case, settings = scenario.case, scenario.settings
        refuse_what_it_lacks(scenario)
        self.scenario, self.planned, self.replication = scenario, schedule, replication
        day = bisect_right(case.days, schedule.intervals[0], key=lambda rows: rows.start) - 1
        self.intervals = case.days[day]
        self.times = case.times[self.intervals.start : self.intervals.stop]
        self.products = products_on(scenario, self.times)
        self.sellers: Sellers = _sellers_of(case, settings.market, by_bus=False)
        usual = schedule.price_eur_mwh.mean(axis=0)
        if schedule.traded is None:
            usual = day_ahead_prices(scenario).usual_eur_mwh(day)
        self.positions = ReserveSellers(self.sellers, schedule, usual)

        what = (settings.imbalance, settings.errors, self.intervals, schedule.scale)
        stream = (settings.seed, replication, BELIEF_DRAWS + draws)
        drawn = draw_needs(case, *what, *stream, schedule.output_mw)
        self.needs = some_draws(drawn, slice(BELIEF_DRAWS, None))
        kinds = frozenset(product.activation for product in self.products.values())
        self.beliefs = Beliefs(some_draws(drawn, slice(BELIEF_DRAWS)), kinds)
        self._open()

    def under(self, scenario: Scenario) -> ReserveDay:
        """The same day and draws before any auction, for a scenario with other rules or bidders."""
        day = copy(self)
        day.scenario, day.products = scenario, products_on(scenario, self.times)
        day.positions = self.positions.without_awards(scenario.settings.market)
        day._open()
        return day

    def _open(self) -> None:
        room_mw = partial(_free_room_mw, self.scenario, self.planned, self.positions)
        self.volumes = Volumes(self.scenario, self.intervals, self.beliefs, room_mw)
        settings, owner = self.scenario.settings, pd.factorize(self.sellers.table["owner"])[0]
        seed = seed_for(self.scenario, TRAINING)
        key = int(stream_key(seed, TRAINING, self.replication, self.intervals.start))
        self.bidders = Bidders(settings.learning, settings.train_rounds, owner, key)
        self.auctions: list[Auction] = []
        for derived in ("schedule", "_merit_orders"):
            vars(self).pop(derived, None)

    def rounds(self) -> list[tuple[str, int, slice]]:
        """The (product, side, block) of each round of capacity auctions, in order."""
        step_h = self.scenario.case.step_h
        return [
            (name, side, rows)
            for name, product in self.products.items()
            for rows in blocks_of(self.times, name, product, step_h)
            for side in (UP, DOWN)
        ]

    def tenders(self, name: str, side: int, rows: slice) -> list[Tender]:
        """One for each zone. The sellers offer what earlier auctions have left them."""
        product, case = self.products[name].for_side(side), self.scenario.case
        offers = self.positions.offers(name, product, side, rows)
        edges = np.searchsorted(self.sellers.zone[offers.seller], np.arange(len(case.zones) + 1))
        offered_mw, free_mw = (
            np.bincount(self.sellers.zone[offers.seller], mw, len(case.zones)).astype(float)
            for mw in (offers.mw, offers.mw * offers.free)
        )
        volumes = self.volumes.of_block(name, product, side, rows, offered_mw, free_mw)
        return [
            Tender(name, product, side, rows, zone, *volumes[zone], offers.take(slice(*own)))
            for zone, own in enumerate(pairwise(edges))
        ]

    def enter(self, auction: Auction) -> None:
        """Bind the winners to their awards."""
        tender, won_mw = auction.tender, auction.awards.mw
        by_seller_mw = np.bincount(auction.bids.seller, won_mw, len(self.sellers)).astype(float)
        self.positions.hold(tender.product, tender.side, tender.rows, by_seller_mw)
        self.volumes.enter(tender)
        self.auctions.append(auction)

    def buy_capacity(self) -> ReserveDay:
        """Hold all the day's capacity auctions, with no Mesa agents to ask."""
        for each in self.rounds():
            for tender in self.tenders(*each):
                bids, share = self.bidders.bid(tender)
                awards = clear_capacity(bids, tender.wanted_mw, tender.product)
                self.enter(Auction(tender, bids, awards, share))
        return self

    @cached_property
    def schedule(self) -> Schedule:
        """The schedule that honours the awards."""
        return honour_awards(self.scenario, self.planned, self.positions)

    @property
    def energy_offers(self) -> dict[str, EnergyOffers]:
        """Each product's merit orders."""
        return self._merit_orders[0]

    def balance(self, needs: Needs | None = None, as_given: bool = False) -> Balancing:
        """Clear the energy auctions of `needs`, by default the day's own draws, and settle them.

        With `as_given`, as for volumes from history, no need moves from one product to another.
        """
        needs, market = self.needs if needs is None else needs, self.scenario.settings.market
        links = None
        if market.clearing == "coupled":
            links = interconnection(self.scenario.case, self.schedule)
        renewables = None
        if self.sellers.at_cost.any() and not as_given:
            renewables = partial(renewables_at_cost, self.positions, self.schedule)
        activations, unserved_mw = clear_energy(
            self.energy_offers,
            needs.manual_mw,
            needs.automatic_mw,
            len(self.sellers),
            links,
            as_given,
            renewables,
        )
        last_resort = activations.pop(LAST_RESORT, None)
        day_ahead = self.planned.price_eur_mwh
        prices = imbalance_prices(activations.values(), needs.imbalance_mw, day_ahead, market)
        return Balancing(needs, activations, unserved_mw, prices, last_resort)

    def capacity(self, name: str) -> tuple[Floats, Floats, Floats]:
        """The MW wanted, the MW bought and the EUR/h paid, each as [interval, side, zone]."""
        totals = np.zeros((3, len(self.times), 2, len(self.scenario.case.zones)))
        for auction in self.auctions:
            if (tender := auction.tender).name == name:
                figures = [[tender.wanted_mw], [auction.bought_mw], [auction.paid_eur_h]]
                totals[:, tender.rows, tender.side, tender.zone] = figures
        return totals[0], totals[1], totals[2]

    @property
    def free_mw(self) -> Floats:
        """[interval, side, seller]: what is bid for energy without an award."""
        return self._merit_orders[1]

    @cached_property
    def _merit_orders(self) -> tuple[dict[str, EnergyOffers], Floats]:
        return energy_offers(self.products, self.auctions, self.positions, self.schedule)


def _free_room_mw(scenario: Scenario, planned: Schedule, sellers: ReserveSellers) -> Floats:
    """[interval, arc], before any award. Replications and most what-ifs need not dispatch again."""
    settings, known = scenario.settings, _rooms(scenario.case)
    plan = hash((planned.price_eur_mwh.tobytes(), planned.output_mw.tobytes()))
    key = (int(planned.intervals[0]), scenario.share, settings.schedule.model_dump_json(), plan)
    if key not in known:
        schedule = honour_awards(scenario, planned, sellers.without_awards(settings.market))
        known[key] = interconnection(scenario.case, schedule).room_mw
    return known[key]


@kept_with_first
def _rooms(case: Case) -> dict[Hashable, Floats]:
    return {}


def refuse_what_it_lacks(scenario: Scenario) -> None:
    settings = scenario.settings
    lacking = {
        "learning rule of your own; write an agent with `bid_reserve`": scenario.own_rules,
        "learning.groups": settings.learning.groups,
    }
    for what in (what for what, asked in lacking.items() if asked):
        raise InputError(f"market.design = reserves takes no {what}")


def products_on(scenario: Scenario, times: pd.DatetimeIndex) -> dict[str, Product]:
    """The products that exist on that day, under the market's own price cap if that is lower."""
    cap = scenario.settings.market.price_cap_eur_mwh or np.inf
    return {
        name: each.model_copy(update={"energy_cap_eur_mwh": min(cap, each.energy_cap_eur_mwh)})
        for name, each in scenario.settings.reserves.on(times[len(times) // 2].date()).items()
        if each.up_mw != 0 or each.down_mw != 0 or (each.free_bids and each.activation != "none")
    }


def blocks_of(times: pd.DatetimeIndex, name: str, product: Product, step_h: float) -> list[slice]:
    """Blocks follow the local clock, so one of them is shorter or longer when the clock changes."""
    usual_h = Product.model_fields["block_hours"].default
    if product.block_hours < min(step_h, usual_h) - 1e-9:
        raise InputError(
            f"setting 'reserves.{name}.block_hours' is {product.block_hours:g}: a block cannot be "
            f"shorter than the case's intervals of {step_h:g} h"
        )
    clock_h = (times.hour + times.minute / 60).to_numpy()
    starts = np.diff(np.floor(clock_h / product.block_hours + 1e-9)) != 0
    if product.block_hours <= 1:
        starts |= np.diff(clock_h) <= 0
    edges = [0, *(np.flatnonzero(starts) + 1).tolist(), len(times)]
    return [slice(start, end) for start, end in pairwise(edges)]


def some_draws(needs: Needs, draws: slice) -> Needs:
    return replace(needs, **{each.name: getattr(needs, each.name)[draws] for each in fields(needs)})
