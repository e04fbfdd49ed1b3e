"""What one more MW would cost at each bus, and what one more MW of each line would save.

An island that leaves need unserved has no prices: they would only repeat the worth of lost load.
"""

from __future__ import annotations

import numpy as np

from ....core.compiled import kernel
from ...book import DOWN, TINY_MW, UP, Book
from .lines import ADDER, COUNT, NET_NEED, SHADOW, VALUE, Lines
from .programme import price_cap
from .tableau import BIDS, COLUMNS


@kernel
def price_merit_order(book: Book, grid: Lines, island: int) -> None:
    """With no line in the way, the last accepted ask sets the price at every bus."""
    net_mw = grid.by_island[NET_NEED, island]
    if abs(net_mw) <= TINY_MW:
        return
    side, ask = UP if net_mw > 0 else DOWN, -np.inf
    for seller in range(len(book.node)):
        here = grid.network.bus_island[book.node[seller]] == island
        if here and book.accepted_mw[side, seller] > 0:
            ask = max(ask, book.ask_eur_mwh[side, seller])
    _set(grid, island, side, (1 - 2 * side) * ask)


@kernel
def price_optimum(grid: Lines, island: int) -> None:
    """From the reduced costs of the solved programme's rows."""
    lp, network, value = grid.lp, grid.network, grid.prices[VALUE]
    if price_cap(lp, grid.bids, UP, -1) < np.inf:
        return
    side = UP if grid.by_island[NET_NEED, island] >= 0 else DOWN
    buses, balance = len(network.bus_island), lp.place[lp.size[BIDS]]
    # Marginal pricing leaves out the adder that keeps the sides from trading with each other.
    energy = lp.reduced[balance] if balance >= 0 else 0.0
    _set(grid, island, side, energy - (1 - 2 * side) * grid.by_island[ADDER, island])
    for column in range(lp.size[COLUMNS]):
        row = lp.nonbasic[column] - lp.size[BIDS]
        if row > 0:
            reduced, ptdf = lp.reduced[column], network.ptdf[grid.bids.line[row]]
            value[SHADOW, grid.bids.line[row]] += abs(reduced)
            for bus in range(buses):
                value[side, bus] += reduced * ptdf[bus] * (network.bus_island[bus] == island)
            for transfer, line in enumerate(network.transfer_line):
                value[SHADOW, line] += reduced * ptdf[buses + transfer]
    for line in network.transfer_line:
        value[SHADOW, line] = abs(value[SHADOW, line])


@kernel
def _set(grid: Lines, island: int, side: int, price_eur_mwh: float) -> None:
    network, prices = grid.network, grid.prices
    for bus in range(len(network.bus_island)):
        if network.bus_island[bus] == island:
            prices[COUNT, side, bus], prices[VALUE, side, bus] = 1.0, price_eur_mwh
    for line in range(len(network.line_island)):
        if network.line_island[line] == island:
            prices[COUNT, SHADOW, line] = 1.0


@kernel
def add_prices(grid: Lines) -> None:
    for part in range(2):
        for kind in range(SHADOW + 1):
            sums, last = grid.price_sums[part, kind], grid.prices[part, kind]
            for place in range(len(sums)):
                sums[place] += last[place]
