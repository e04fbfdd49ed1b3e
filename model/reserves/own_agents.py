"""Ask a user's own agents at the reserve market's gates, and answer what they ask in turn."""

import math
from collections import defaultdict, deque
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from ...agents.authority import MarketAuthority
from ...agents.generator import ROUNDING_MW, GeneratorAgent
from ...agents.reserves.call import ReserveBid, ReserveCall, TradeCall
from ...agents.reserves.fleet import Fleet
from ...agents.view import PastAuction
from ...core.arrays import Floats
from ...core.faults import InputError
from ...market.book import DIRECTIONS, SIGN
from ...market.reserves.bids import ReserveBids
from ...market.reserves.capacity import CapacityAuction, Tender
from ...market.reserves.products import BOTH, SIDE_NAMES
from .day import Balancing, ReserveDay

REMEMBERED_DAYS = 28


class OwnAgents:
    """The agents' `Desk` in this market. Its "auction" is one for capacity.

    Attributes:
        history: Each interval of the first draw, up to two days ago: today's gates closed yesterday
            morning, before that day's results were known.
    """

    def __init__(self, model: Any, fleet: Fleet) -> None:
        self._model, self.fleet, self.row = model, fleet, 0
        case = fleet.sellers.case
        self.node_zone = np.arange(len(case.zones))
        self.history: deque[PastAuction] = deque(maxlen=round(REMEMBERED_DAYS * 24 / case.step_h))
        self._unpublished: list[PastAuction] = []
        self._prices: dict[Any, deque[float]] = defaultdict(partial(deque, maxlen=REMEMBERED_DAYS))
        self._today: list[CapacityAuction] = []
        self._tender: Tender | None = None
        self._offer_mw, self._cost, self._usual, self._won_mw, self._profit_eur = np.zeros(
            (5, 2, len(fleet))
        )
        self._ask = np.full((2, len(fleet)), np.nan)

    def open(self, day: ReserveDay, agents: list[GeneratorAgent]) -> list[GeneratorAgent]:
        authority = type(self._model.authority)
        if (
            authority.clear is not MarketAuthority.clear
            and authority.clear_capacity is MarketAuthority.clear_capacity
        ):
            raise InputError(
                f"{authority.__name__} has a `clear` of its own, which the reserve market never "
                "calls; give it a `clear_capacity`"
            )
        for auction in self._today:
            self._prices[auction.tender.name, *auction.tender.place].append(
                auction.marginal_eur_mw_h
            )
        self._day, self._agents, self._today, self.row = day, agents, [], 0
        self.schedule = replace(day.inputs.planned, price_eur_mwh=day.positions.expected_eur_mwh)
        for agent in agents:
            agent.start_day()
        return agents

    def publish(self, balancing: Balancing) -> None:
        self.history.extend(self._unpublished)
        dearest = balancing.activation.price[0, ..., 2]
        price = np.where(np.isfinite(dearest), SIGN[:, None] * dearest, np.nan)
        past = price, balancing.activation.followed_mw[0], balancing.needs.imbalance_mw[0]
        self._unpublished = list(map(PastAuction, *past))

    # The gates

    def offers(self, tender: Tender) -> Tender:
        """With the agents' own costs and MW, and without those who have left."""
        offers, side = tender.offers, tender.side % 2
        self._show(tender, offers)
        part, change = np.ones(len(self.fleet)), np.zeros(len(self.fleet))
        part[list(self._model.absent)] = 0.0
        for agent, row in self._offering(offers):
            most_mw, direction = self._offer_mw[side, row], DIRECTIONS[side]
            offer_mw = _number(agent, agent.offer(direction), "MW", 0.0, most_mw + ROUNDING_MW)
            part[row] = min(offer_mw / most_mw, 1.0)
            cost = SIGN[side] * _number(agent, agent.cost_eur_mwh(direction), "cost")
            change[row] = cost - self._cost[side, row]
        cost_eur_mwh, mw = (
            offers.cost_eur_mwh + change[offers.seller],
            offers.mw * part[offers.seller],
        )
        offers = replace(offers, mw=mw, cost_eur_mwh=cost_eur_mwh, ask_eur_mwh=cost_eur_mwh)
        return replace(tender, offers=offers.take(mw > 0))

    def auction(self, tender: Tender, bids: ReserveBids) -> CapacityAuction:
        """The authority clears the rule's bids, with the agents' own in the place of theirs."""
        side, sellers = tender.side % 2, len(self.fleet)
        self._show(tender, bids)
        parts, replaced = [], []
        for agent, row in self._offering(bids):
            own = bids.take(bids.seller == row)
            columns = own.mw, own.capacity_eur_mw_h, SIGN[side] * own.ask_eur_mwh
            by_rule = list(map(ReserveBid, *(column.tolist() for column in columns)))
            call = ReserveCall(
                tender.name,
                SIDE_NAMES[tender.side],
                self._day.times[tender.rows.start],
                tender.hours,
                tender.wanted_mw,
                float(own.mw.sum()),
                float(np.average(own.holding_eur_mw_h, weights=own.mw)),
                self._with_own_price(agent, side, by_rule, row),
                list(self._prices[tender.name, *tender.place]),
            )
            if (steps := list(agent.bid_reserve(call))) != by_rule:
                parts.append(_as_bids(agent, steps, own, tender))
                replaced.append(row)
        bids = ReserveBids.joined([bids.take(~np.isin(bids.seller, replaced)), *parts])
        bids = bids.take(np.argsort(bids.seller, kind="stable"))
        awards = self._model.authority.clear_capacity(tender, bids)
        self._today.append(auction := CapacityAuction(tender, bids, awards, tuple(replaced)))
        self._ask[...], self._won_mw[...], self._profit_eur[...] = np.nan, 0.0, 0.0
        self._ask[side, bids.seller] = self._mean(bids, bids.ask_eur_mwh)[bids.seller]
        margin = awards.paid_eur_mw_h - bids.holding_eur_mw_h
        self._won_mw[slice(None) if tender.side == BOTH else side] = auction.by_seller(1.0, sellers)
        self._profit_eur[side] = auction.by_seller(margin * tender.hours, sellers)
        for agent in self._agents:
            if agent.zone == self._day.case.zones[tender.zone]:
                agent.after_auction()
        return auction

    def trades_mw(self, sold_mw: Floats) -> dict[int, Floats]:
        """By store, the sales of those whose agents want others than these."""
        self.schedule, self.row, self._tender = self._day.inputs.planned, 0, None
        stores, wanted = self._day.stores, {}
        free_mw = stores.for_activation(sold_mw).free_mw
        for agent in self._agents:
            for store in np.flatnonzero(
                self.fleet.stores == self._model.seller_rows[agent.name]
            ).tolist():
                call = TradeCall(
                    self._day.times,
                    self.schedule.price_eur_mwh[:, stores.zone[store]].copy(),
                    float(stores.start_mwh[store]),
                    float(self.fleet.full_mwh[store]),
                    free_mw[:, 0, store],
                    free_mw[:, 1, store],
                    sold_mw[:, store].copy(),
                )
                own_mw = [_number(agent, mw, "sale in MW") for mw in agent.trade(call)]
                if len(own_mw) != len(sold_mw):
                    raise InputError(
                        f"{agent.name} trades in {len(own_mw)} of the day's {len(sold_mw)} "
                        f"intervals"
                    )
                if own_mw != sold_mw[:, store].tolist():
                    wanted[store] = np.array(own_mw)
        return wanted

    # What agents ask

    def offer_mw(self, side: int, row: int) -> float:
        return self._offer_mw.item(side, row)

    def usual_ask_eur_mwh(self, side: int, row: int) -> float:
        return self._usual.item(side, row)

    def cost_eur_mwh(self, side: int, row: int) -> float:
        return self._cost.item(side, row)

    def is_called(self, side: int, row: int) -> bool:
        return (
            self._tender is not None
            and self._tender.side in (side, BOTH)
            and self._offer_mw[self._tender.side % 2, row] > 0
        )

    def last_ask_eur_mwh(self, side: int, row: int) -> float:
        return self._ask.item(side, row)

    def accepted_mw(self, side: int, rows: slice) -> float:
        return float(self._won_mw[side, rows].sum())

    def profit_eur(self, side: int, rows: slice) -> float:
        return float(self._profit_eur[side, rows].sum())

    def probabilities(self, side: int, row: int) -> Floats:
        learners = self._model.state.learners.get(self._tender.name if self._tender else "afrr")
        return np.ones(1) if learners is None else learners.probabilities()[side, row]

    def charge_mwh(self, row: int) -> float:
        own = self._day.stores.start_mwh[self.fleet.stores == row]
        return float(own[0]) if len(own) else math.nan

    def _show(self, tender: Tender, bids: ReserveBids) -> None:
        side, self._tender, self.row = tender.side % 2, tender, tender.rows.start
        self._offer_mw[side] = np.bincount(bids.seller, bids.mw, len(self.fleet))
        self._cost[side], self._usual[side] = (
            self._mean(bids, each) for each in (bids.cost_eur_mwh, bids.ask_eur_mwh)
        )

    def _with_own_price(
        self, agent: GeneratorAgent, side: int, by_rule: list[ReserveBid], row: int
    ) -> list[ReserveBid]:
        """The rule's steps, at the energy price of the agent's `bid` if that differs."""
        bid = agent.bid(DIRECTIONS[side])
        if isinstance(bid, list | tuple):
            return [ReserveBid(mw, by_rule[0].capacity_price_eur_mw_h, price) for mw, price in bid]
        if bid == SIGN[side] * self._usual[side, row]:
            return list(by_rule)
        return [step._replace(energy_price_eur_mwh=bid) for step in by_rule]

    def _offering(self, bids: ReserveBids) -> list[tuple[GeneratorAgent, int]]:
        rows, offering = self._model.seller_rows, set(bids.seller)
        return [(agent, rows[agent.name]) for agent in self._agents if rows[agent.name] in offering]

    def _mean(self, bids: ReserveBids, rate: Floats) -> Floats:
        total, mw = (
            np.bincount(bids.seller, bids.mw * each, len(self.fleet)) for each in (rate, 1)
        )
        return total / np.maximum(mw, 1e-300)


def _as_bids(
    agent: GeneratorAgent, steps: list[Any], own: ReserveBids, tender: Tender
) -> ReserveBids:
    """Each step has the costs of the seller's MW at its middle."""
    checked, left_mw = [], own.mw.sum() + ROUNDING_MW
    for step in steps:
        if not isinstance(step, list | tuple) or len(step) != 3:
            cause = "which is no (MW, capacity price, energy price)"
            raise InputError(f"{agent.name} bids the step {step!r}, {cause}")
        mw = _number(agent, step[0], "MW", 0.0, left_mw)
        capacity = _number(agent, step[1], "capacity price", 0.0)
        checked.append(
            (mw, capacity, SIGN[tender.side % 2] * _number(agent, step[2], "energy price"))
        )
        left_mw -= mw
    mws, capacities, asks = np.array(checked).reshape(-1, 3).T.copy()
    like = own.take(np.searchsorted(np.cumsum(own.mw)[:-1], np.cumsum(mws) - mws / 2))
    asks = np.minimum(asks, np.maximum(tender.product.energy_cap_eur_mwh, like.cost_eur_mwh))
    return replace(like, mw=mws, capacity_eur_mw_h=capacities, ask_eur_mwh=asks)


def _number(
    agent: GeneratorAgent, value: Any, what: str, low: float = -math.inf, high: float = math.inf
) -> float:
    if not (isinstance(value, Real) and math.isfinite(value) and low <= float(value) <= high):
        cause = f"it should be a number from {low:g} to {high:.6g}"
        raise InputError(f"{agent.name} gives {value!r} as its {what}: {cause}")
    return float(value)
