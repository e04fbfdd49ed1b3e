"""What the energy auctions can draw on: the awards, any free bids, and the room on the links."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ...agents.reserves.offers import ReserveSellers
from ...core.arrays import Floats
from ...grid.case.record import Case
from ...grid.schedule import Schedule
from ...market.book import SIGN
from ...market.clearing.coupled.links import UNLIMITED_MW
from ...market.reserves.capacity import Auction
from ...market.reserves.energy import EnergyBlock, EnergyOffers, Interconnection, ZoneBids
from ...market.reserves.products import Product
from ...market.reserves.stack import Stack
from ...market.transport import new_arcs

COST, FUEL_COST, CO2 = range(3)
"""The rows of `Activation.totals`, in EUR/h and t/h. The cost is of fuel and activation."""


def energy_offers(
    products: Mapping[str, Product],
    auctions: Sequence[Auction],
    sellers: ReserveSellers,
    schedule: Schedule,
) -> tuple[dict[str, EnergyOffers], Floats]:
    """Each product's merit orders, and the MW of the free bids as [interval, side, seller].

    A seller's free room goes to the quickest product first.
    """
    offers, taken_mw = {}, np.zeros(sellers.held_mw.shape)
    for name, product in products.items():
        if product.activation == "none":
            continue
        room_mw = np.zeros(taken_mw.shape)
        if product.free_bids:
            room_mw = np.maximum(sellers.room_mw(schedule, product) - taken_mw, 0.0)
        left_mw = room_mw.copy()
        blocks: dict[int, EnergyBlock] = {}
        for auction in (each for each in auctions if each.tender.name == name):
            rows, side = auction.tender.rows, auction.tender.side
            block = blocks.setdefault(rows.start, EnergyBlock(rows, ([], [])))
            block.bids[side].append(_zone_bids(auction, sellers, left_mw[rows, side]))
        taken_mw += room_mw - left_mw
        offers[name] = EnergyOffers(product, list(blocks.values()))
    return offers, taken_mw


def _zone_bids(auction: Auction, sellers: ReserveSellers, room_mw: Floats) -> ZoneBids:
    """`room_mw[interval, seller]` fills the steps without an award, and keeps what is left."""
    bids, won_mw, tender = auction.bids, auction.awards.mw, auction.tender
    kept = (won_mw > 0) | (room_mw.max(axis=0)[bids.seller] > 0)
    bids, won_mw = bids.take(kept), won_mw[kept]
    spare_mw = bids.mw - won_mw
    before_mw = np.cumsum(spare_mw) - spare_mw
    before_mw -= before_mw[np.searchsorted(bids.seller, bids.seller)]
    free_mw = np.clip(room_mw[:, bids.seller] - before_mw, 0.0, spare_mw)
    room_mw -= np.minimum(room_mw, np.bincount(bids.seller, spare_mw, room_mw.shape[1]))
    fuel = sellers.value_eur_mwh[tender.rows, tender.side].mean(axis=0)[bids.seller]
    co2 = SIGN[tender.side] * sellers.sellers.co2_t_mwh[bids.seller]
    rates = np.array([bids.cost_eur_mwh, fuel, co2])
    own = sellers.batteries.sellers[:, None] == bids.seller
    followed = np.array([own, own * bids.ask_eur_mwh]) if len(own) else None
    return ZoneBids(Stack(bids.ask_eur_mwh, won_mw + free_mw), bids.seller, rates, followed)


def renewables_at_cost(sellers: ReserveSellers, schedule: Schedule) -> EnergyOffers:
    """Wind and solar give up at most their schedule, and are paid the support that they lose."""
    fleet = sellers.sellers
    offer_mw, ask = fleet.offer_mw(schedule), sellers.value_eur_mwh[0]
    block = EnergyBlock(slice(0, len(offer_mw)), ([], []))
    for side, zone in np.ndindex(2, len(fleet.case.zones)):
        own = np.flatnonzero(fleet.at_cost & (fleet.zone == zone))
        stack, rates = (
            Stack(ask[side, own], offer_mw[:, side, own]),
            np.outer([1, 1, 0], ask[side, own]),
        )
        block.bids[side].append(ZoneBids(stack, own, rates))
    return EnergyOffers(Product(energy_pricing="pay-as-bid"), [block])


def interconnection(case: Case, schedule: Schedule) -> Interconnection:
    links, flow_mw = case.links, schedule.link_flow_mw
    ends = case.zone_index(links["from_zone"]), case.zone_index(links["to_zone"])
    limit_mw, back_mw = links[["limit_mw", "limit_back_mw"]].to_numpy(float).T
    room_mw = np.stack([limit_mw - flow_mw, back_mw + flow_mw], axis=2).reshape(len(flow_mw), -1)
    return Interconnection(new_arcs(*ends, len(case.zones)), np.clip(room_mw, 0.0, UNLIMITED_MW))
