"""The prices of many hours' auctions at once, by the same clearing as a single one."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.compiled import kernel
from .auction import NOBODY
from .clearing import DayAheadBids, DayAheadZones, Offers, Stack, build_stack, clear, new_bids


def clear_hours(
    zones: DayAheadZones, zone: Ints, mw: Floats, price_eur_mwh: Floats, demand_mw: Floats
) -> Floats:
    """Return the prices as [hour, zone]. Offers are [hour, offer], and must cover each zone.

    `zones` must have been made for the highest demand. Ties do not move a price, so no lots are
    drawn.
    """
    count, prices = len(zone), np.empty(demand_mw.shape)
    mw, price_eur_mwh = np.ascontiguousarray(mw), np.ascontiguousarray(price_eur_mwh)
    order, shape = price_eur_mwh.argsort(axis=1), (count + 1, demand_mw.shape[1])
    first = Offers(zone, mw[0], price_eur_mwh[0], np.arange(count), order[0])
    room = Stack(np.zeros(shape), np.zeros(shape)), new_bids(first, zone[:0], shape[1])
    owner = np.full(count, NOBODY, np.int64)
    _clear_each(zones, first, *room, owner, mw, price_eur_mwh, order, demand_mw.copy(), prices)
    return prices


@kernel
def _clear_each(
    zones: DayAheadZones,
    first: Offers,
    stack: Stack,
    no_bids: DayAheadBids,
    owner: Ints,
    mw: Floats,
    price_eur_mwh: Floats,
    order: Ints,
    demand_mw: Floats,
    out: Floats,
) -> None:
    for hour in range(len(out)):
        offers = Offers(first.zone, mw[hour], price_eur_mwh[hour], first.lot, order[hour])
        for zone in range(out.shape[1]):
            zones.demand_mw[zone] = demand_mw[hour, zone]
            stack.top_eur_mwh[0, zone] = price_eur_mwh[hour, order[hour, 0]]
        build_stack(offers, owner, 0, stack)
        clear(zones, offers, stack, no_bids)
        for zone in range(out.shape[1]):
            out[hour, zone] = zones.price_eur_mwh[zone]
