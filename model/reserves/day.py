"""Advance through one day's gates, in their order, and evaluate any draws with the result.

capacity auctions → day-ahead trades → intraday trades → energy bids → activation → settlement
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Protocol

import numpy as np

from ...agents.reserves.learning import ReserveLearners
from ...agents.reserves.positions import Positions
from ...agents.reserves.price_takers import equilibrium, price_capacity
from ...agents.reserves.stores import Stores
from ...core.arrays import Floats
from ...core.random_keys import stream_key
from ...grid.imbalance.needs import Needs
from ...grid.schedule import Schedule
from ...market.book import DOWN, UP
from ...market.reserves.activation import Activation, Limits, activate
from ...market.reserves.bids import ReserveBids
from ...market.reserves.capacity import CapacityAuction, Tender, clear_capacity
from ...market.reserves.imbalance_prices import ImbalancePrices, PriceFacts, imbalance_prices
from ...market.reserves.products import Product
from ...market.settings import MarketSettings
from .inputs import DayInputs, blocks_of
from .merit_orders import EnergyBids, energy_bids, pools
from .schedule import honour_awards
from .volumes import Volumes

GAIN_KEPT = 0.9
"""Of the stores' past gains from intraday trades, this part is remembered the next day."""
PART_BY_SIDE = np.array([[1.0, 0.0], [0.0, 1.0], [0.5, 0.5]])
"""Of the money of an upward, a downward and a symmetric auction."""


@dataclass(eq=False)
class State:
    """What one day hands to the next. A new one has no past."""

    key: int
    """Of the learners' random numbers."""
    day: int | None = None
    """The number of the last day."""
    charge_mwh: Floats | None = None
    output_mw: Floats | None = None
    """[plant]: in the last interval."""
    trading_eur: Floats = field(default_factory=lambda: np.ones(2))
    """What stores have lately earned by all their trades, and by those a day ahead alone."""
    learners: dict[str, ReserveLearners] = field(default_factory=dict)


class Agents(Protocol):
    """Where a user's agents have their say."""

    def offers(self, tender: Tender) -> Tender: ...

    def auction(self, tender: Tender, bids: ReserveBids) -> CapacityAuction: ...

    def trades_mw(self, sold_mw: Floats) -> dict[int, Floats]: ...


@dataclass(frozen=True, eq=False)
class Balancing:
    """How some draws of the day were balanced and settled."""

    needs: Needs
    activation: Activation
    facts: PriceFacts
    prices: ImbalancePrices


class ReserveDay:
    """Its methods are the day's gates. Each needs those before it.

    Attributes:
        auctions: Those that have been held.
        day_ahead_mw, sold_mw: [interval, store]: the stores' sales a day ahead, and in the end.
    """

    day_ahead_mw: Floats
    sold_mw: Floats
    schedule: Schedule
    energy: EnergyBids

    def __init__(self, inputs: DayInputs, state: State, last: bool = False) -> None:
        """On the `last` day of a run, the stores end as full as they began it."""
        self.inputs, self.state, self.times, self.last = inputs, state, inputs.times, last
        self.case, self.settings = inputs.scenario.case, inputs.scenario.settings
        fleet, market, usual = inputs.fleet, self.settings.market, inputs.usual_eur_mwh
        charge_mwh = state.charge_mwh
        charge_mwh = market.storage_start * fleet.full_mwh if charge_mwh is None else charge_mwh
        most_mw = inputs.assets.most_mw[:, :, fleet.stores]
        self.stores = Stores(fleet, market, most_mw, charge_mwh, usual.mean(axis=0), last)
        gain = float(np.clip(np.divide(*np.maximum(state.trading_eur, 1.0)), 1.0, 3.0))
        price = inputs.planned.price_eur_mwh
        self.positions = Positions(fleet, inputs.assets, self.stores, market, price, usual, gain)
        self._days_passed = 1 if state.day is None else max(inputs.day - state.day, 1)
        self.volumes, state.day = Volumes(inputs), inputs.day
        self.auctions: list[CapacityAuction] = []

    def buy_capacity(self, agents: Agents | None = None) -> None:
        """The quickest product first. All blocks and zones of one direction close together."""
        for name, rules in self.inputs.products.items():
            blocks = blocks_of(self.times, name, rules, self.case.step_h)
            for side in rules.sides:
                product = rules.for_side(side)
                tenders = self._tenders(name, product, side, blocks, agents)
                learners, bids = self._bids(tenders)
                hold = agents.auction if agents else _auction
                auctions = [hold(*each) for each in zip(tenders, bids, strict=True)]
                if learners:
                    learners.learn(auctions, self.inputs.scenario.rule)
                won_mw = np.zeros((len(self.times), len(self.inputs.fleet)))
                for auction in auctions:
                    won_mw[auction.tender.rows] += auction.by_seller(1.0, won_mw.shape[1])
                    self.volumes.enter(auction.tender)
                self.positions.hold(product, side, won_mw)
                self.auctions += auctions

    def trade(self, agents: Agents | None = None) -> None:
        """The stores trade beside their awards: a day ahead, and again at intraday prices."""
        stores, state = self.stores, self.state
        price, intraday = self.inputs.planned.price_eur_mwh, self.inputs.intraday_eur_mwh
        self.day_ahead_mw = self.sold_mw = stores.trades_mw(price)
        if (intraday != price).any():
            self.sold_mw = stores.trades_mw(intraday)
            alone_eur = stores.profit_eur(price, self.day_ahead_mw).sum()
            before_eur, after_eur = (
                stores.profit_eur(intraday, mw).sum() for mw in (self.day_ahead_mw, self.sold_mw)
            )
            earned_eur = [alone_eur + after_eur - before_eur, alone_eur]
            state.trading_eur = GAIN_KEPT * state.trading_eur + earned_eur
        for store, wanted_mw in (agents.trades_mw(self.day_ahead_mw) if agents else {}).items():
            own_mw = stores.within_limits_mw(store, wanted_mw)
            self.day_ahead_mw[:, store] = self.sold_mw[:, store] = own_mw
        state.charge_mwh = np.clip(
            stores.charge_mwh(self.sold_mw)[-1], 0.0, self.inputs.fleet.full_mwh
        )

    def bid_energy(self) -> None:
        """Schedule the plants around their awards. What they then cannot deliver is missing."""
        inputs, before_mw = self.inputs, self.state.output_mw
        schedule = honour_awards(inputs.scenario, inputs.planned, self.positions, before_mw)
        self.energy = energy_bids(
            inputs, self.auctions, self.positions, schedule, self.sold_mw, before_mw
        )
        wanted_mw, bought_mw, _ = self.capacity()
        unbought_mw = np.where(wanted_mw - bought_mw > 1e-6, wanted_mw - bought_mw, 0.0)
        self.schedule = replace(schedule, reserve_short_mw=self.energy.lost_mw + unbought_mw)
        self.state.output_mw = schedule.output_mw[-1]

    def balance(self, needs: Needs | None = None, as_given: bool = False) -> Balancing:
        """Call energy for `needs`, by default the day's own draws, and settle. It changes nothing.

        With `as_given`, as for volumes from history, no need moves from one product to another.
        """
        inputs, fleet = self.inputs, self.inputs.fleet
        needs = inputs.needs if needs is None else needs
        ration_mwh = np.tile(fleet.ration_mwh(len(self.times) * self.case.step_h), (2, 1))
        ration_mwh[UP, fleet.plants] -= self.schedule.output_mw.sum(axis=0) * self.case.step_h
        ration_mwh[DOWN, fleet.plants] = np.inf
        rationed = np.flatnonzero(np.isfinite(ration_mwh[UP]))
        limits = Limits(
            self.stores.for_activation(self.sold_mw),
            rationed,
            np.ascontiguousarray(np.clip(ration_mwh[:, rationed], 0.0, 1e15)),
            fleet.plants[: needs.tripped.shape[2]],
            np.ascontiguousarray(needs.tripped),
            self.case.step_h,
        )
        linked = pools(inputs.scenario, self.schedule)
        intraday = inputs.intraday_in(needs)
        calls = needs.manual_mw, needs.automatic_mw, intraday
        activation = activate(self.energy.orders, linked, limits, *calls, as_given)
        called = self.energy.products
        facts = PriceFacts(
            activation.price,
            needs.imbalance_mw,
            intraday,
            inputs.planned.price_eur_mwh,
            self.energy.cheapest_eur_mwh,
            self.capacity(*called)[0] * bool(called),
        )
        return Balancing(needs, activation, facts, self.prices(facts, self.settings.market))

    def prices(self, facts: PriceFacts, market: MarketSettings) -> ImbalancePrices:
        rules = self.settings.imbalance_price.on(self.times[len(self.times) // 2].date())
        return imbalance_prices(facts, market, rules)

    def follow(self, balancing: Balancing) -> None:
        """Hand on the charge that the first draw leaves."""
        closing_mwh = balancing.activation.by_store[0, :, 3]
        self.state.charge_mwh = np.clip(closing_mwh, 0.0, self.inputs.fleet.full_mwh)

    def capacity(self, *names: str) -> Floats:
        """[3, interval, side, zone]: the MW wanted, the MW bought and the EUR/h paid, in these
        products or in all. Each direction of a symmetric one gets half of its pay."""
        totals = np.zeros((3, len(self.times), 2, len(self.case.zones)))
        for auction in self.auctions:
            tender = auction.tender
            if tender.name in names or not names:
                part = PART_BY_SIDE[tender.side]
                wanted_mw, bought_mw, paid_eur_h = totals[:, tender.rows, :, tender.zone]
                wanted_mw += tender.wanted_mw * (part > 0)
                bought_mw += auction.bought_mw * (part > 0)
                paid_eur_h += auction.paid_eur_h * part
        return totals

    @cached_property
    def capacity_accounts_eur(self) -> Floats:
        """[2, side, seller]: its pay for capacity, and what holding that costs it."""
        totals = np.zeros((2, 2, sellers := len(self.inputs.fleet)))
        for auction in self.auctions:
            hours = auction.tender.hours * PART_BY_SIDE[auction.tender.side]
            rates = auction.awards.paid_eur_mw_h, auction.bids.holding_eur_mw_h
            for total, rate in zip(totals, rates, strict=True):
                total += np.outer(hours, auction.by_seller(rate, sellers))
        return totals

    def _tenders(
        self, name: str, product: Product, side: int, blocks: list[slice], agents: Agents | None
    ) -> list[Tender]:
        """One for each block and zone. The sellers offer what earlier auctions have left them."""
        zone_of, zones, tenders = self.inputs.fleet.zone, len(self.case.zones), []
        minutes = 60 * self.times.hour.to_numpy() + self.times.minute.to_numpy()
        for rows, offers in zip(
            blocks, self.positions.offers(name, product, side, blocks), strict=True
        ):
            zone = zone_of[offers.seller]
            offered_mw, free_mw = (
                np.bincount(zone, mw, zones).astype(float)
                for mw in (offers.mw, offers.mw * offers.free)
            )
            volumes = self.volumes.of_block(name, product, side, rows, offered_mw, free_mw)
            number = int(minutes[rows.start]) // round(60 * product.block_hours)
            hours = (rows.stop - rows.start) * self.case.step_h
            edges = np.searchsorted(zone, np.arange(zones + 1))
            by_zone = [offers.take(slice(start, end)) for start, end in pairwise(edges)]
            block = [
                Tender(name, product, side, rows, z, *volumes[z], own, hours, number)
                for z, own in enumerate(by_zone)
            ]
            tenders += self.volumes.across_zones(
                [agents.offers(t) for t in block] if agents else block
            )
        return tenders

    def _bids(self, tenders: list[Tender]) -> tuple[ReserveLearners | None, list[ReserveBids]]:
        scenario, learning, name = self.inputs.scenario, self.settings.learning, tenders[0].name
        if learning.rule == "truthful" and not learning.groups:
            return None, [tender.offers for tender in tenders]
        markets = [equilibrium(t.offers, t.wanted_mw, t.need, t.product) for t in tenders]
        if learning.rule == "competitive":
            return None, [price_capacity(market, tenders[0].product) for market in markets]
        if name not in self.state.learners:
            key = stream_key(self.state.key, name)
            self.state.learners[name] = ReserveLearners(
                self.inputs.fleet, scenario.rule, scenario.rules, learning, key
            )
        learners = self.state.learners[name]
        return learners, learners.bid(tenders, markets, self._days_passed)


def _auction(tender: Tender, bids: ReserveBids) -> CapacityAuction:
    return CapacityAuction(tender, bids, clear_capacity(bids, tender.wanted_mw, tender.product))
