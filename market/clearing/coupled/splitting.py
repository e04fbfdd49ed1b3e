"""Net the needs, then clear by market splitting.

Netting is a maximum flow from long zones to short ones. Its minimum cut leaves an area that buys
upward and one that buys downward. An area is cleared as one merit order; if its links cannot carry
the result, those of the minimum cut stay full and both parts are cleared again. This is the
decomposition algorithm for a polymatroid: it ends at the least cost, with ties shared as evenly
as the links allow.
"""

from __future__ import annotations

import numpy as np

from ....core.compiled import inline_kernel
from ...book import DOWN, TINY_MW, UP, Book
from ...merit_order import accept
from ...shortlist import shortlist
from ...transport import raise_to_reach, route, spread
from .links import CLEARED, EXCESS, IDLE, NETTED, NETTED_EXCESS, PRICE, SCHEDULED, SUPPLY, Links

AT_LIMIT_MW = 1e-6


@inline_kernel
def call(book: Book, grid: Links) -> None:
    """Net the needs, and call each zone whose bids can reach what is left."""
    room_mw, excess_mw = grid.room_mw[NETTED], grid.by_zone[NETTED_EXCESS]
    zones = len(excess_mw)
    for arc in range(len(room_mw)):
        room_mw[arc] = grid.room_mw[SCHEDULED, arc]
    for zone in range(zones):
        excess_mw[zone] = -book.need_mw[zone]
        grid.area[zone] = 0
    route(grid.arcs, room_mw, grid.area, 0, excess_mw)
    for zone in range(zones):
        book.called[UP, zone] = excess_mw[zone] < -TINY_MW
        book.called[DOWN, zone] = excess_mw[zone] > TINY_MW
    spread(grid.arcs, room_mw, grid.area, book.called[UP], 1)
    spread(grid.arcs, room_mw, grid.area, book.called[DOWN], 0)
    for zone in range(zones):
        grid.side[zone] = UP if book.called[UP, zone] else DOWN if book.called[DOWN, zone] else IDLE


@inline_kernel
def clear(book: Book, grid: Links) -> None:
    room_mw, excess_mw, area = grid.room_mw[CLEARED], grid.by_zone[EXCESS], grid.area
    zones = len(area)
    for side in range(2):
        book.accepted_mw[side].fill(0.0)
        book.unserved_mw[side].fill(0.0)
    for arc in range(len(room_mw)):
        room_mw[arc] = grid.room_mw[NETTED, arc]
    for zone in range(zones):
        excess_mw[zone] = grid.by_zone[NETTED_EXCESS, zone]
        grid.by_zone[SUPPLY, zone] = 0.0
        area[zone] = grid.side[zone]

    which, areas = 0, IDLE + 1
    while which < areas:
        stuck = (
            which != IDLE
            and _clear_area(book, grid, which)
            and route(grid.arcs, room_mw, area, which, excess_mw)
        )
        if stuck and _split(grid, which, areas):
            areas += 1
        else:
            which += 1

    if book.marginal:
        _pay_zone_prices(book, grid)
    for link in range(len(grid.flow_mw)):
        moved_mw = grid.room_mw[SCHEDULED, 2 * link] - room_mw[2 * link]
        grid.flow_mw[link] = grid.scheduled_mw[link] + moved_mw
        grid.binding[link] = min(room_mw[2 * link], room_mw[2 * link + 1]) < AT_LIMIT_MW


@inline_kernel
def _clear_area(book: Book, grid: Links, which: int) -> bool:
    """Clear one area as if it had no links inside. Returns whether it has any zone."""
    excess_mw, supply_mw, area = grid.by_zone[EXCESS], grid.by_zone[SUPPLY], grid.area
    side, shortfall_mw = IDLE, 0.0
    for zone in range(len(area)):
        if area[zone] == which:
            side = grid.side[zone]
            excess_mw[zone] -= supply_mw[zone]
            supply_mw[zone] = 0.0
            shortfall_mw -= excess_mw[zone]
    if side == IDLE:
        return False

    sign = 1.0 if side == UP else -1.0
    ask, offer, order = book.ask_eur_mwh[side], book.offer_mw[side], book.order[side]
    accepted_mw, need_mw = book.accepted_mw[side], sign * shortfall_mw
    count, listed_mw, asked_mw = 0, 0.0, 0.0
    for zone in range(len(area)):
        if area[zone] == which:
            low, high = book.first[zone], book.first[zone + 1]
            accepted_mw[low:high].fill(0.0)
            count, listed_mw = shortlist(order, count, listed_mw, need_mw, ask, offer, low, high)
            asked_mw += max(0.0, sign * book.need_mw[zone])
    unserved_mw = accept(
        order, count, need_mw, ask, offer, False, accepted_mw, book.paid_eur_mwh[side]
    )

    for i in range(count):
        supply_mw[book.node[order[i]]] += sign * accepted_mw[order[i]]
    part = unserved_mw / asked_mw if asked_mw > 0 else 0.0
    for zone in range(len(area)):
        if area[zone] == which:
            book.unserved_mw[side, zone] = part * max(0.0, sign * book.need_mw[zone])
            supply_mw[zone] += sign * book.unserved_mw[side, zone]
            excess_mw[zone] += supply_mw[zone]
    return True


@inline_kernel
def _split(grid: Links, which: int, new: int) -> bool:
    """Move the zones that cannot be rid of their excess to a new area, unless that is all."""
    area, marked = grid.area, grid.marked
    for zone in range(len(area)):
        marked[zone] = area[zone] == which and grid.by_zone[EXCESS, zone] > TINY_MW
    spread(grid.arcs, grid.room_mw[CLEARED], area, marked, 0)
    rest = False
    for zone in range(len(area)):
        rest |= area[zone] == which and not marked[zone]
    for zone in range(len(area)):
        if rest and marked[zone]:
            area[zone] = new
    return rest


@inline_kernel
def _pay_zone_prices(book: Book, grid: Links) -> None:
    price = grid.by_zone[PRICE]
    for side in range(2):
        find_prices(book, grid, side, -1)
        for zone in range(len(price)):
            if grid.side[zone] == side:
                book.paid_eur_mwh[side, book.first[zone] : book.first[zone + 1]].fill(price[zone])


@inline_kernel
def find_prices(book: Book, grid: Links, side: int, without: int) -> None:
    """A zone's price is the highest accepted ask that its own sellers could replace.

    The ask of seller `without` is left out. A zone that can replace none has accepted none; its
    price is the lowest number, not an infinity, so that price × 0 MW is 0.
    """
    price = grid.by_zone[PRICE]
    for zone in range(len(price)):
        highest = np.finfo(np.float64).min
        if grid.side[zone] == side:
            for seller in range(book.first[zone], book.first[zone + 1]):
                if book.accepted_mw[side, seller] > 0 and seller != without:
                    highest = max(highest, book.ask_eur_mwh[side, seller])
        price[zone] = highest
    raise_to_reach(grid.arcs, grid.room_mw[CLEARED], grid.side, price, side)
