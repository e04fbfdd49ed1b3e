"""Serve every zone's demand at the least cost of offers, exactly, on any graph of zones.

An *area* is cleared as if it had no limits inside. If its links cannot carry the result, the
minimum cut that blocks it is full in the optimum too, so the area splits there and each side is
cleared again. A market of n zones needs at most 2n − 1 such steps.

Most offers lie in a *stack* of running sums, where a step is a binary search. One company's
`DayAheadBids` stay beside it, so that it can try other prices without the stack being built again.
Such a try starts from the last one's areas and flows, and from nothing only if those no longer fit.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.compiled import inline_kernel, kernel, unsigned
from ..book import TINY_MW
from ..transport import Arcs, new_arcs, raise_to_reach, route, split

MOST_WARM_STARTS = 64
"""In a row. More would let rounding in the flows grow to what counts as power."""


class Offers(NamedTuple):
    """By offer. Of two at the same price, the lower `lot` goes first."""

    zone: Ints
    mw: Floats
    price_eur_mwh: Floats
    lot: Ints
    owner: Ints
    order: Ints
    """The merit order."""
    below_mw: Floats
    """[offer + 1, zone]: the stack. Row k sums up the first k offers of the merit order."""
    top_eur_mwh: Floats
    """[offer + 1, zone]: the dearest of them, or the floor of prices."""


class DayAheadBids(NamedTuple):
    """Offers that were left out of the stack, sorted by zone."""

    first: Ints
    """[zone + 1]: those of zone z are from first[z] up to first[z + 1]. No other takes part."""
    zone: Ints
    mw: Floats
    lot: Ints
    price_eur_mwh: Floats
    place: Ints
    """How many of the merit order go before it."""
    accepted_mw: Floats
    near: Ints
    """Room for those near an area's margin, in merit order."""


def new_bids(offers: Offers, rows: Ints) -> DayAheadBids:
    """For these offers. None takes part until `first` says so."""
    price, accepted_mw = np.zeros((2, len(rows)))
    place, near = np.zeros((2, len(rows)), np.int64)
    first = np.zeros(offers.below_mw.shape[1] + 1, np.int64)
    fixed = offers.zone[rows], offers.mw.take(rows), offers.lot[rows]
    return DayAheadBids(first, *fixed, price, place, accepted_mw, near)


class DayAheadZones(NamedTuple):
    """The links and the demand, the last clearing's result, and room to work in."""

    arcs: Arcs
    limit_mw: Floats
    """[arc], as is the next."""
    room_mw: Floats
    warm_starts: Ints
    """[1]: since the last start from nothing."""
    demand_mw: Floats
    price_eur_mwh: Floats
    stack_mw: Floats
    """Accepted from the stack."""
    supply_mw: Floats
    excess_mw: Floats
    top_eur_mwh: Floats
    """The dearest offer that is accepted in the zone itself."""
    margin_eur_mwh: Floats
    """[area]: the price of the last offer that it accepts; and next, that offer's lot."""
    margin_lot: Ints
    area: Ints
    members: Ints
    whole: Ints
    """Zeros: all zones as one area."""
    reached: Ints
    """How much of the merit order its area last took."""
    stale: Bools
    """[area]: some of its bids have changed since it was cleared."""
    marked: Bools


def new_zones(demand_mw: Floats, link_ends: Ints, link_limits_mw: Floats) -> DayAheadZones:
    count = len(demand_mw)
    # No link carries more than all demand, and a finite limit lets the flow be read from the room.
    arc_mw = np.minimum(link_limits_mw.ravel(), 2 * demand_mw.sum() + 1)
    arcs, warm_starts = new_arcs(link_ends[:, 0], link_ends[:, 1], count), np.zeros(1, np.int64)
    room = *np.zeros((6, count)), *np.zeros((5, count), np.int64), *np.zeros((2, count), bool)
    return DayAheadZones._make([arcs, arc_mw, arc_mw.copy(), warm_starts, demand_mw.copy(), *room])


@kernel
def build_stack(offers: Offers, without: int) -> None:
    """Stack all offers but those of the owner `without`. Row 0 is left as it is."""
    below_mw, top_eur_mwh = offers.below_mw, offers.top_eur_mwh
    for k, offer in enumerate(offers.order):
        for zone in range(below_mw.shape[1]):
            below_mw[k + 1, zone] = below_mw[k, zone]
            top_eur_mwh[k + 1, zone] = top_eur_mwh[k, zone]
        if offers.owner[offer] != without and offers.mw[offer] > TINY_MW:
            below_mw[k + 1, offers.zone[offer]] += offers.mw[offer]
            top_eur_mwh[k + 1, offers.zone[offer]] = offers.price_eur_mwh[offer]


@inline_kernel
def goes_before(price: float, lot: int, other_price: float, other_lot: int) -> bool:
    return price < other_price or (price == other_price and lot < other_lot)


@kernel
def clear(zones: DayAheadZones, offers: Offers, bids: DayAheadBids) -> None:
    """Clear the stack with the bids. The offers must cover each zone's demand.

    A zone's price is the lowest dual of its balance: the dearest accepted offer that one MW less
    of demand there could replace.
    """
    zones.reached.fill(0)  # not even rounding may depend on what was cleared before
    _reset(zones)
    clear_again(zones, offers, bids)


@kernel
def clear_again(zones: DayAheadZones, offers: Offers, bids: DayAheadBids) -> None:
    """As `clear`, where only the bids of the areas that are marked `stale` have changed."""
    arcs, room_mw, area, excess_mw = zones.arcs, zones.room_mw, zones.area, zones.excess_mw
    zones.warm_starts[0] += 1
    if zones.warm_starts[0] > MOST_WARM_STARTS:
        _reset(zones)
    while True:
        which, areas = 0, max(area) + 1
        afresh = areas == 1
        while which < areas:
            if zones.stale[which]:
                _fill(zones, offers, bids, which)
                blocked = route(arcs, room_mw, area, which, excess_mw)
                if blocked and split(arcs, room_mw, area, which, excess_mw, zones.marked, areas):
                    zones.stale[areas] = True
                    areas += 1
                    continue
                zones.stale[which] = False
            which += 1
        if afresh or _areas_fit(zones):
            break
        _reset(zones)
    for zone in range(len(area)):
        zones.price_eur_mwh[zone] = zones.top_eur_mwh[zone]
    raise_to_reach(arcs, room_mw, zones.whole, zones.price_eur_mwh, 0)


@inline_kernel
def _reset(zones: DayAheadZones) -> None:
    """One area, in which nothing is accepted and nothing flows."""
    for arc in range(len(zones.room_mw)):
        zones.room_mw[arc] = zones.limit_mw[arc]
    for zone in range(len(zones.area)):
        zones.area[zone], zones.supply_mw[zone] = 0, 0.0
        zones.excess_mw[zone] = -zones.demand_mw[zone]
    zones.stale[0], zones.warm_starts[0] = True, 0


@inline_kernel
def _areas_fit(zones: DayAheadZones) -> bool:
    """The result is optimal if no area could send more to one with a dearer margin."""
    head, price, lot = zones.arcs.head, zones.margin_eur_mwh, zones.margin_lot
    for arc in range(len(head)):
        start, end = zones.area[head[arc ^ 1]], zones.area[head[arc]]
        has_room = start != end and zones.room_mw[arc] > TINY_MW
        if has_room and goes_before(price[start], lot[start], price[end], lot[end]):
            return False
    return True


@inline_kernel
def _fill(zones: DayAheadZones, offers: Offers, bids: DayAheadBids, which: int) -> None:
    """Accept one area's cheapest offers, up to its demand and net exports."""
    size, need_mw, stack_mw = 0, 0.0, offers.below_mw
    for zone in range(len(zones.area)):
        if zones.area[zone] == which:
            zones.members[size] = zone
            size += 1
            zones.excess_mw[zone] -= zones.supply_mw[zone]
            need_mw -= zones.excess_mw[zone]
    members, count = zones.members[:size], 0
    low, high = _bracket(stack_mw, members, need_mw, bids, zones.reached[members[0]])
    for zone in members:
        count = _sift(zones, bids, zone, low, high, count)
        need_mw -= zones.supply_mw[zone]

    margin, margin_lot = -np.inf, 0
    for bid in bids.near[:count]:
        open_mw = need_mw - _below_mw(stack_mw, members, bids.place[bid])
        if open_mw <= TINY_MW:
            high = bids.place[bid]
            break
        low, zone, mw = bids.place[bid], bids.zone[bid], min(bids.mw[bid], open_mw)
        margin, margin_lot = bids.price_eur_mwh[bid], bids.lot[bid]
        bids.accepted_mw[bid], zones.top_eur_mwh[zone] = mw, margin
        zones.supply_mw[zone] += mw
        need_mw -= mw

    place, marginal_zone = _covering(stack_mw, members, need_mw, low, high), -1
    if place > low:
        offer = offers.order[place - 1]
        marginal_zone = offers.zone[offer]
        margin, margin_lot = offers.price_eur_mwh[offer], offers.lot[offer]
    zones.margin_eur_mwh[which], zones.margin_lot[which] = margin, margin_lot
    spare_mw = max(_below_mw(stack_mw, members, place) - need_mw, 0.0)
    for zone in members:
        zones.reached[zone] = place
        zones.stack_mw[zone] = stack_mw[place, zone] - spare_mw * (zone == marginal_zone)
        zones.supply_mw[zone] += zones.stack_mw[zone]
        zones.excess_mw[zone] += zones.supply_mw[zone]
        zones.top_eur_mwh[zone] = max(zones.top_eur_mwh[zone], offers.top_eur_mwh[place, zone])


@inline_kernel
def _bracket(
    stack_mw: Floats, members: Ints, need_mw: float, bids: DayAheadBids, last: int
) -> tuple[int, int]:
    """Two places in the merit order with the margin between them, one being where it `last` was.

    From there it moves no further than if the stack alone had to make up the difference.
    """
    for zone in members:
        for bid in stretch(bids.first, zone):
            need_mw -= bids.mw[bid] * (bids.place[bid] < last)
    if _below_mw(stack_mw, members, last) < need_mw - TINY_MW:
        return last, _covering(stack_mw, members, need_mw, last, len(stack_mw) - 1)
    before = max(last - 1, 0)
    if _below_mw(stack_mw, members, before) < need_mw - TINY_MW:
        return before, last
    return max(_covering(stack_mw, members, need_mw, 0, before) - 1, 0), last


@inline_kernel
def _sift(
    zones: DayAheadZones, bids: DayAheadBids, zone: int, low: int, high: int, count: int
) -> int:
    """Accept a zone's bids before `low`, and sort those up to `high` into the `count` near ones."""
    price, lot, near = bids.price_eur_mwh, bids.lot, bids.near
    supply_mw, top = 0.0, -np.inf
    for bid in stretch(bids.first, zone):
        place, mw = bids.place[bid], bids.mw[bid]
        bids.accepted_mw[bid] = accepted_mw = mw * (place < low)
        supply_mw += accepted_mw
        top = max(top, price[bid] if accepted_mw > TINY_MW else -np.inf)
        if (low <= place) & (place <= high) & (mw > TINY_MW):
            at = count
            while at and goes_before(price[bid], lot[bid], price[near[at - 1]], lot[near[at - 1]]):
                near[at] = near[at - 1]
                at -= 1
            near[at] = bid
            count += 1
    zones.supply_mw[zone], zones.top_eur_mwh[zone] = supply_mw, top
    return count


@inline_kernel
def stretch(first: Ints, row: int) -> range:
    """Unsigned, which spares the check for an index from the end."""
    return range(unsigned(first[row]), unsigned(first[row + 1]))


@inline_kernel
def _covering(stack_mw: Floats, members: Ints, need_mw: float, low: int, high: int) -> int:
    """The first place from `low` at which the stack covers the need, or else `high`."""
    while low < high:
        middle = (low + high) >> 1
        enough = _below_mw(stack_mw, members, middle) >= need_mw - TINY_MW
        low, high = (low, middle) if enough else (middle + 1, high)
    return low


@inline_kernel
def _below_mw(stack_mw: Floats, members: Ints, place: int) -> float:
    total_mw = 0.0
    for zone in members:
        total_mw += stack_mw[unsigned(place), unsigned(zone)]
    return total_mw
