"""An hour's auction, or many at once: plants' offers, must-run power, and shortage at the cap."""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.compiled import kernel
from ..book import TINY_MW
from .clearing import DayAheadBids, DayAheadZones, Offers, build_stack, clear, new_bids, new_zones
from .supply import Hours, Supply

NOBODY = -1
"""The owner of must-run power and of shortage."""


class Cleared(NamedTuple):
    pun_eur_mwh: float
    price_eur_mwh: Floats
    """[zone]"""
    bid_eur_mwh: Floats
    """Of each of the plants' offers, as is the next."""
    accepted_mw: Floats
    must_run_mw: Floats
    """[zone]: accepted."""
    unserved_mw: Floats
    """[zone]"""
    flow_mw: Floats
    """[link]: positive from `from_zone` to `to_zone`."""


class DayAheadAuction:
    """Offers are the plants', then each zone's must-run power, then each zone's shortage.

    At equal prices must-run power goes first and shortage last; plants go by their `lot`, a
    ranking from 0. A zone that could replace no offer has the lowest cost or bid as its price.
    """

    def __init__(self, supply: Supply, hours: Hours, lot: Ints) -> None:
        settings, demand_mw = supply.settings, hours.demand_mw
        zones = np.arange(demand_mw.shape[-1])
        count = len(lot) + 2 * len(zones)
        asks = settings.must_run_eur_mwh, settings.price_cap_eur_mwh
        price = np.hstack([hours.offer_eur_mwh, *(np.full_like(demand_mw, ask) for ask in asks)])
        self.offers = Offers(
            zone=np.concatenate([supply.offer_zone, zones, zones]),
            mw=np.hstack([hours.offer_mw, hours.must_run_mw, demand_mw]).copy(order="C"),
            price_eur_mwh=price.copy(order="C"),
            lot=np.concatenate([lot, zones - len(zones), zones + len(lot)]),
            owner=np.full(count, NOBODY),
            order=price.argsort(),
            below_mw=np.zeros((count + 1, len(zones))),
            top_eur_mwh=np.zeros((count + 1, len(zones))),
        )
        highest_mw = np.atleast_2d(demand_mw).max(axis=0)
        self.zones = new_zones(highest_mw, supply.case.link_ends, supply.case.link_limits_mw)
        self.no_bids, self.hour = new_bids(self.offers, zones[:0]), hours

    def clear(self, bid_eur_mwh: Floats) -> Cleared:
        """Clear its one hour with these prices of the plants, which then stand in `offers`."""
        offers, zones, plants = self.offers, self.zones, len(bid_eur_mwh)
        offers.price_eur_mwh[:plants] = bid_eur_mwh
        offers.order[:] = np.lexsort((offers.lot, offers.price_eur_mwh))
        floor_eur_mwh = self.hour.offer_eur_mwh.min().round(9)
        offers.top_eur_mwh[0] = offers.price_eur_mwh.min(initial=floor_eur_mwh)
        build_stack(offers, 0)
        clear(zones, offers, self.no_bids)
        before_mw = offers.below_mw[np.argsort(offers.order), offers.zone]
        open_mw = zones.stack_mw[offers.zone] - before_mw
        accepted_mw = np.where(open_mw > offers.mw - TINY_MW, offers.mw, open_mw)
        accepted_mw[open_mw <= TINY_MW] = 0.0
        must_run_mw, unserved_mw = accepted_mw[plants:].reshape(2, -1)
        flow_mw = (zones.limit_mw - zones.room_mw)[::2]
        if unserved_mw.any():
            _export_no_shortage(zones.arcs.head, flow_mw, unserved_mw)
        price, sold_mw = zones.price_eur_mwh.copy(), accepted_mw[:plants]
        pun = national_price(price, self.hour.load_mw)
        return Cleared(pun, price, bid_eur_mwh, sold_mw, must_run_mw, unserved_mw, flow_mw)


def _export_no_shortage(head: Ints, flow_mw: Floats, unserved_mw: Floats) -> None:
    """Of the equally dear ways to spread a shortage, take one where no short zone exports."""
    moved = True
    while moved:
        moved = False
        for link, (end, start) in enumerate(head.reshape(-1, 2)):
            source, sink = (start, end) if flow_mw[link] > 0 else (end, start)
            mw = min(abs(flow_mw[link]), unserved_mw[source])
            if mw > TINY_MW:
                flow_mw[link] -= np.copysign(mw, flow_mw[link])
                unserved_mw[source] -= mw
                unserved_mw[sink] += mw
                moved = True


def national_price(price_eur_mwh: Floats, load_mw: Floats) -> float:
    """The PUN: the zones' prices weighted by load, or alike where there is no load."""
    return float(np.average(price_eur_mwh, weights=load_mw if load_mw.any() else None))


def prices_at_cost(supply: Supply, hours: Hours) -> Floats:
    """[hour, zone], if nobody adds a markup. Ties do not move a price, so no lots are drawn."""
    auction = DayAheadAuction(supply, hours, np.arange(len(supply.offer_zone)))
    prices = np.empty(hours.demand_mw.shape)
    _clear_each(auction.zones, auction.offers, auction.no_bids, hours.demand_mw.copy(), prices)
    return prices


@kernel
def _clear_each(
    zones: DayAheadZones, by_hour: Offers, no_bids: DayAheadBids, demand_mw: Floats, out: Floats
) -> None:
    zone_of, mw, price, lot, owner, order, below_mw, top_eur_mwh = by_hour
    for hour in range(len(out)):
        now = Offers(zone_of, mw[hour], price[hour], lot, owner, order[hour], below_mw, top_eur_mwh)
        top_eur_mwh[0].fill(price[hour, order[hour, 0]])
        for zone in range(out.shape[1]):
            zones.demand_mw[zone] = demand_mw[hour, zone]
        build_stack(now, 0)
        clear(zones, now, no_bids)
        for zone in range(out.shape[1]):
            out[hour, zone] = zones.price_eur_mwh[zone]
