"""The bids of price takers in one capacity auction. Nobody gains by bidding otherwise."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...market.equilibrium import NeedCurve, competitive_asks
from ...market.reserves.allocation import allocate
from ...market.reserves.bids import ReserveBids
from ...market.reserves.capacity import clear_capacity
from ...market.reserves.products import Product

OUTBID_EUR_MW_H = 1e-6
"""A loser's score lies at least this far above the last winner's, so that it shares in no tie."""


class Equilibrium(NamedTuple):
    bids: ReserveBids
    """The offers, with their energy asks."""
    won_mw: Floats
    score: float
    """At which the auction clears."""
    surplus: Floats
    """What each offer would gain at that score, in EUR/MW/h."""


def equilibrium(
    offers: ReserveBids, wanted_mw: float, need: NeedCurve, product: Product
) -> Equilibrium:
    if not len(offers):
        return Equilibrium(offers, offers.mw, 0.0, offers.mw)
    cost, weight = offers.cost_eur_mwh, product.energy_weight
    as_bid = product.energy_pricing == "pay-as-bid"
    cap = _last_price(offers, wanted_mw, need, product) if as_bid else product.energy_cap_eur_mwh
    if as_bid and not product.free_bids:
        need = replace(need, mw=need.mw * product.expected_need_ratio)
    if wanted_mw <= 0:
        asks = competitive_asks(cost, offers.mw * offers.free, need, cap) if as_bid else cost
        return Equilibrium(
            replace(offers, ask_eur_mwh=asks),
            0 * cost,
            0.0,
            -offers.holding_eur_mw_h - weight * asks,
        )

    if as_bid and weight > 0 and offers.free.any():
        return _beside_free_bids(offers, wanted_mw, need, product, cap)

    # Under pay-as-bid the asks adjust to the weight, wherever they lie above cost.
    holding = offers.holding_eur_mw_h + (0.0 if as_bid else weight * cost)
    weighed = replace(need, chance=np.maximum(need.chance, weight)) if as_bid else need
    top = cap if as_bid else float(cost.max())
    won_mw, worth, top_worth = allocate(
        cost, holding, offers.mw, offers.free, wanted_mw, weighed, top
    )
    energy_mw = np.where(offers.free, offers.mw, won_mw)
    if as_bid:
        asks, score = _pay_as_bid(cost, energy_mw, worth, top_worth, need, cap, weight)
    else:
        asks, score = cost, float(worth[energy_mw > 0].min())
    surplus = np.where(offers.free, top_worth, worth) - holding
    return Equilibrium(replace(offers, ask_eur_mwh=asks), won_mw, score, surplus)


def _last_price(offers: ReserveBids, wanted_mw: float, need: NeedCurve, product: Product) -> float:
    """What sellers expect energy to fetch once the need passes the bids that they are sure of.

    Under free bids the other offers then come first, so the cap counts only past those too.
    """
    cap, trust = product.energy_cap_eur_mwh, product.scarcity_trust
    dearest = min(float(offers.cost_eur_mwh.max()), cap)
    if product.free_bids:
        sure_mw = min(wanted_mw + offers.mw @ offers.free, offers.mw.sum())
        past_all, past_sure = need.at(np.array([offers.mw.sum(), sure_mw])) - need.chance[-1]
        trust *= past_all / past_sure if past_all > 0 else 0.0
    return dearest + trust * (cap - dearest)


def _beside_free_bids(
    offers: ReserveBids, wanted_mw: float, need: NeedCurve, product: Product, cap: float
) -> Equilibrium:
    """Free bids set the asks whoever wins, so each offer needs its holding cost at its own ask."""
    weight = product.energy_weight
    asks = competitive_asks(offers.cost_eur_mwh, offers.mw * offers.free, need, cap, weight)
    bids = replace(offers, ask_eur_mwh=asks, capacity_eur_mw_h=offers.holding_eur_mw_h)
    won_mw, scores = (
        clear_capacity(bids, wanted_mw, product).mw,
        bids.holding_eur_mw_h + weight * asks,
    )
    score = float(scores[won_mw > 0].max(initial=scores.min()))
    return Equilibrium(bids, won_mw, score, score - scores)


def _pay_as_bid(
    cost: Floats,
    energy_mw: Floats,
    worth: Floats,
    top_worth: float,
    need: NeedCurve,
    cap: float,
    weight: float,
) -> tuple[Floats, float]:
    """The asks, and the score at which the auction clears."""
    order = np.argsort(cost)
    costs, worths = np.append(np.minimum(cost[order], cap), cap), np.append(worth[order], top_worth)
    # A capacity price cannot be negative. Where it would be, sellers compete on energy instead.
    ceiling = cap if top_worth >= 0 else float(np.interp(0.0, -worths, costs))
    beyond = np.append(need.at(np.cumsum(energy_mw[order])) < weight, True)
    top = min(ceiling, float(costs[np.argmax(beyond)]))
    asks = competitive_asks(cost, energy_mw, need, ceiling, weight)
    return asks, max(float(np.interp(top, costs, worths)), 0.0) + weight * top


def price_capacity(market: Equilibrium, product: Product) -> ReserveBids:
    """Winners bid the clearing score under pay-as-bid. All others bid the least that they need.

    An offer that wins in part is split into two rows.
    """
    bids, won_mw, score, surplus = market
    if not won_mw.any():
        return bids
    lost_mw = bids.mw - won_mw
    parts_mw = np.column_stack([won_mw, lost_mw]).ravel()
    kept = np.flatnonzero(parts_mw > 1e-9 * np.repeat(bids.mw, 2))
    row, loses = kept // 2, kept % 2 == 1
    bids, surplus = bids.take(row), surplus[row]
    clearing = np.maximum(score - product.energy_weight * bids.ask_eur_mwh, 0.0)
    least = np.maximum(clearing - np.maximum(surplus, 0.0), 0.0)
    winning = least
    if product.capacity_pricing == "pay-as-bid":
        winning = np.minimum(clearing, np.maximum(least, product.capacity_cap_eur_mw_h))
    losing = clearing + np.maximum(-surplus, OUTBID_EUR_MW_H)
    return replace(bids, mw=parts_mw[kept], capacity_eur_mw_h=np.where(loses, losing, winning))
