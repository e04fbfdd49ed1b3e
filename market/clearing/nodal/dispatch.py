"""Clear each island by its merit order, and by a linear programme if that overloads a line.

Its prices tell what one more MW would cost at each bus, and what one more MW of a line would save.
An island that leaves need unserved has none: they would only repeat the worth of lost load.
"""

import numpy as np

from ....core.compiled import kernel
from ...book import DOWN, SIGN, TINY_MW, UP, Book
from ...merit_order import accept, rank_needed
from .lines import (
    COUNT,
    ISLAND,
    NEEDS,
    OFFERS,
    SHADOW,
    VALUE,
    Lines,
    add_flows,
    keep_flows,
    of_island,
    overload_mw,
)
from .programme import OVERLOAD_MW, optimise, price_cap, share_ties
from .tableau import BIDS, ROWS, SLACK_MW

AT_LIMIT_MW = 1e-5


@kernel
def call(book: Book, grid: Lines) -> None:
    """Until the bids are in, nobody knows whether a line will need the other side."""
    book.called.fill(True)


@kernel
def clear(book: Book, grid: Lines) -> None:
    book.accepted_mw.fill(0.0)
    book.unserved_mw.fill(0.0)
    grid.prices.fill(0.0)
    for line, flow_mw in enumerate(grid.scheduled_mw):
        grid.flow_mw[line] = flow_mw
    grid.bids.state[ISLAND] = -1
    for island in range(len(grid.net_mw)):
        _clear_island(book, grid, island)
    for place in range(grid.prices.size):
        grid.price_sums.flat[place] += grid.prices.flat[place]
    for line, flow_mw in enumerate(grid.flow_mw):
        grid.binding[line] = overload_mw(grid, line, flow_mw) > -AT_LIMIT_MW
    # Where the merit order stood, no ask on the other side could have won.
    book.called.fill(False)
    for bus in book.node:
        island, zone = grid.network.bus_island[bus], grid.network.bus_zone[bus]
        book.called[UP, zone] |= grid.congested[island] | (grid.net_mw[island] > TINY_MW)
        book.called[DOWN, zone] |= grid.congested[island] | (grid.net_mw[island] < -TINY_MW)


@kernel
def _clear_island(book: Book, grid: Lines, island: int) -> None:
    network, short_mw, long_mw = grid.network, 0.0, 0.0
    buses = network.buses[of_island(network, island)]
    for bus in buses:
        short_mw += max(0.0, book.need_mw[bus])
        long_mw += max(0.0, -book.need_mw[bus])
    grid.net_mw[island], grid.congested[island] = short_mw - long_mw, False
    if short_mw + long_mw == 0:
        return
    side, need_mw = UP if short_mw > long_mw else DOWN, abs(short_mw - long_mw)
    ask, offer, order = book.ask_eur_mwh[side], grid.by_bid[0], book.order[side]
    for seller, bus in enumerate(book.node):
        offer[seller] = book.offer_mw[side, seller] if network.bus_island[bus] == island else 0.0
    count = rank_needed(order, need_mw, ask, offer, 0, len(ask))
    accepted_mw, paid = book.accepted_mw[side], book.paid_eur_mwh[side]
    left_mw = accept(order, count, need_mw, ask, offer, book.marginal, accepted_mw, paid)
    # Each bus with a need on that side goes short by the same part.
    part, last_ask = left_mw / max(short_mw, long_mw), -np.inf
    grid.change_mw.fill(0.0)
    for bus in buses:
        own_mw = book.need_mw[bus]
        grid.change_mw[bus] = part * own_mw * (SIGN[side] * own_mw > 0) - own_mw
    for seller in order[:count]:
        grid.change_mw[book.node[seller]] += SIGN[side] * accepted_mw[seller]
        last_ask = max(last_ask, ask[seller]) if accepted_mw[seller] > 0 else last_ask
    add_flows(network.factors, grid.change_mw, grid.room, grid.scheduled_mw, grid.by_line)
    for line, flow_mw in enumerate(grid.by_line):
        grid.congested[island] |= overload_mw(grid, line, flow_mw) > OVERLOAD_MW

    if not grid.congested[island]:
        keep_flows(grid, island, grid.by_line)
        if part > 0:
            _leave_unserved(book, grid, island, side, part)
        elif need_mw > TINY_MW:
            _set_prices(grid, island, side, SIGN[side] * last_ask)
    elif optimise(book, grid, island):
        share_ties(grid, island, grid.by_bid[2])
        _take_optimum(book, grid)
        _price_optimum(grid, island)
    else:  # should rounding defeat the simplex method, this still respects the lines, and shows
        for seller in order[:count]:
            accepted_mw[seller] = 0.0
        _leave_unserved(book, grid, island, UP, 1.0)
        _leave_unserved(book, grid, island, DOWN, 1.0)


@kernel
def _leave_unserved(book: Book, grid: Lines, island: int, side: int, part: float) -> None:
    for bus in grid.network.buses[of_island(grid.network, island)]:
        need_mw = max(SIGN[side] * book.need_mw[bus], 0.0)
        book.unserved_mw[side, grid.network.bus_zone[bus]] += part * need_mw


@kernel
def _take_optimum(book: Book, grid: Lines) -> None:
    lp, bids, taken_mw = grid.lp, grid.bids, grid.by_bid[2]
    caps = price_cap(lp, bids, UP, -1), price_cap(lp, bids, DOWN, -1)
    for bid in range(lp.size[BIDS]):
        side, mw = bids.side[bid], taken_mw[bid] if taken_mw[bid] > SLACK_MW else 0.0
        if bid >= bids.state[NEEDS]:
            book.unserved_mw[side, grid.network.bus_zone[bids.bus[bid]]] += mw
        if bid >= bids.state[OFFERS]:
            continue
        seller, ask = bids.seller[bid], bids.ask_eur_mwh[bid]
        book.accepted_mw[side, seller], book.paid_eur_mwh[side, seller] = mw, ask
        if book.marginal and mw > 0 and lp.place[bid] >= 0:
            nudge, column = grid.network.nudge_eur_mwh, lp.place[bid]
            reduced = lp.reduced[column] - nudge[side, bids.bus[bid]]
            for row in range(lp.size[ROWS]):
                other = lp.basic[row]
                if other < lp.size[BIDS]:
                    reduced -= nudge[bids.side[other], bids.bus[other]] * lp.matrix[row, column]
            book.paid_eur_mwh[side, seller] = max(ask, min(ask - reduced, caps[side]))


@kernel
def _price_optimum(grid: Lines, island: int) -> None:
    """From the reduced costs of the solved programme's rows."""
    lp, network, value = grid.lp, grid.network, grid.prices[VALUE]
    if price_cap(lp, grid.bids, UP, -1) < np.inf:
        return
    side, balance = UP if grid.net_mw[island] >= 0 else DOWN, lp.place[lp.size[BIDS]]
    # Marginal pricing leaves out the adder that keeps the sides from trading with each other.
    energy = lp.reduced[balance] if balance >= 0 else 0.0
    _set_prices(grid, island, side, energy - SIGN[side] * grid.adder_eur_mwh[island])
    for row in range(1, lp.size[ROWS]):
        line, column = grid.bids.line[row], lp.place[lp.size[BIDS] + row]
        if column >= 0:
            reduced, ptdf = lp.reduced[column], network.ptdf[line]
            value[SHADOW, line] += abs(reduced)
            for bus in network.buses[of_island(network, island)]:
                value[side, bus] += reduced * ptdf[bus]
            for node, dc in enumerate(network.transfer_line, len(network.bus_island)):
                value[SHADOW, dc] += reduced * ptdf[node]
    for dc in network.transfer_line:
        value[SHADOW, dc] = abs(value[SHADOW, dc])


@kernel
def _set_prices(grid: Lines, island: int, side: int, price_eur_mwh: float) -> None:
    for bus in grid.network.buses[of_island(grid.network, island)]:
        grid.prices[COUNT, side, bus], grid.prices[VALUE, side, bus] = 1.0, price_eur_mwh
    for line, own in enumerate(grid.network.line_island):
        grid.prices[COUNT, SHADOW, line] += own == island
