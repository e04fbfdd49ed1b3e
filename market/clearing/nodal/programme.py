"""One island's linear programme, which holds only the lines that were found overloaded.

The simplex method fills tied bids one after the other. `share_ties` then moves them together toward
shares in proportion to their offers. A line that stops them splits the tie: bids that load it alike
go on. Transfers stay where the programme left them.
"""

import math

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.compiled import inline_kernel, kernel
from ...book import DOWN, SIGN, TINY_MW, UP, Book
from ...merit_order import TIE_EUR_MWH
from .lines import (
    ISLAND,
    NEAR_EUR_MWH,
    NEEDS,
    OFFERS,
    Lines,
    NodalBids,
    add_flows,
    keep_flows,
    of_island,
    overload_mw,
)
from .tableau import BIDS, ROWS, SLACK_MW, Tableau, add_bid, add_row, solve

LEAST_SPREAD_EUR_MWH = 1e-3
"""Activating up against down costs at least this."""
OVERLOAD_MW = 10 * SLACK_MW
GIVE_MW = (0.0, 0.0, 1e-5, 1e-3)
"""By attempt, how far lines may be overloaded. The first sheds no need, and is only for an island
whose merit order stands. The last two are for full lines that leave so thin a set of solutions that
rounding hides it."""
MOST_TRANSFER_MW = 1e6
"""Stands for a DC link without a limit, as every variable needs its bounds."""
LINES_AT_ONCE = 4
"""Relieving the worst lines relieves most others, which then never become rows."""


@kernel
def optimise(book: Book, grid: Lines, island: int) -> bool:
    """Leave the island's optimum in `grid.lp` and its flows in `grid.solved_mw`.

    It always starts from the merit order, so no auction depends on an earlier one.
    """
    for attempt in range(int(grid.congested[island]), len(GIVE_MW)):
        _pose(book, grid, island, attempt > 0)
        if _relieve_lines(book, grid, island, GIVE_MW[attempt]):
            grid.bids.state[ISLAND] = island
            return True
    grid.bids.state[ISLAND] = -1
    return False


@kernel
def _pose(book: Book, grid: Lines, island: int, shedding: bool) -> None:
    bids, lp, network = grid.bids, grid.lp, grid.network
    offers, crossing, largest = 0, 0.0, 1.0
    for side in range(2):
        cheapest = np.inf
        for seller, bus in enumerate(book.node):
            if network.bus_island[bus] == island and book.offer_mw[side, seller] > TINY_MW:
                ask, ladder = book.ask_eur_mwh[side, seller], book.ladder_eur_mwh[side, seller]
                cheapest = min(cheapest, ask, ladder[0])
                largest = max(largest, abs(ask), abs(ladder[0]), abs(ladder[-1]))
                bids.seller[offers], bids.side[offers] = seller, side
                offers += 1
        crossing -= cheapest
    # The least adder with which no asks on the ladders cross. It favours neither side, and as it
    # does not follow the bids, no seller can move it.
    adder = grid.adder_eur_mwh[island] = max(0.0, crossing + LEAST_SPREAD_EUR_MWH) / 2

    lp.size.fill(0)
    for bid in range(offers):
        side, seller = bids.side[bid], bids.seller[bid]
        ask, offer_mw = book.ask_eur_mwh[side, seller], book.offer_mw[side, seller]
        _add(grid, side, book.node[seller], ask, adder, offer_mw)
    for node, line in enumerate(network.transfer_line, len(book.need_mw)):
        for side in range(2):
            room_mw = abs(grid.limit_mw[1 - side, line] - grid.scheduled_mw[line])
            if network.line_island[line] == island and room_mw > TINY_MW:
                _add(grid, side, node, 0.0, 0.0, min(room_mw, MOST_TRANSFER_MW))
    bids.state[OFFERS], bids.state[NEEDS] = offers, lp.size[BIDS]
    lost_eur_mwh = max(grid.lost_load_eur_mwh, largest + 1.0)  # a plain bid always goes first
    if shedding:
        for bus in network.buses[of_island(network, island)]:
            need_mw = book.need_mw[bus]
            if abs(need_mw) > TINY_MW:
                _add(grid, UP if need_mw > 0 else DOWN, bus, lost_eur_mwh, adder, abs(need_mw))

    weight, supplied_mw = grid.by_bid[1], 0.0
    for bid in range(lp.size[BIDS]):
        weight[bid] = SIGN[bids.side[bid]] * (bids.bus[bid] < len(book.need_mw))
        supplied_mw += weight[bid] * lp.value[bid]
    add_row(lp, weight, supplied_mw, grid.net_mw[island], grid.net_mw[island])


@inline_kernel
def _add(grid: Lines, side: int, node: int, ask: float, adder: float, most_mw: float) -> None:
    bids, bid = grid.bids, grid.lp.size[BIDS]
    bids.side[bid], bids.bus[bid], bids.ask_eur_mwh[bid] = side, node, ask
    add_bid(grid.lp, ask + adder + grid.network.nudge_eur_mwh[side, node], most_mw)


@kernel
def _relieve_lines(book: Book, grid: Lines, island: int, give_mw: float) -> bool:
    lp, bids, over_mw, change_mw = grid.lp, grid.bids, grid.by_line, grid.change_mw
    while solve(lp, grid.bid_order[0], grid.by_bid[0], grid.by_bid[1]):
        change_mw.fill(0.0)
        for bus in grid.network.buses[of_island(grid.network, island)]:
            change_mw[bus] = -book.need_mw[bus]
        for bid in range(lp.size[BIDS]):
            change_mw[bids.bus[bid]] += SIGN[bids.side[bid]] * lp.value[bid]
        add_flows(grid.network.factors, change_mw, grid.room, grid.scheduled_mw, grid.solved_mw)
        for line, flow_mw in enumerate(grid.solved_mw):
            over_mw[line] = overload_mw(grid, line, flow_mw)
        rows = lp.size[ROWS]
        for line in bids.line[1:rows]:
            over_mw[line] = 0.0
        for _ in range(LINES_AT_ONCE):
            worst, most_mw = -1, OVERLOAD_MW
            for line, mw in enumerate(over_mw):
                if mw > most_mw:
                    worst, most_mw = line, mw
            if worst < 0:
                break
            over_mw[worst] = 0.0
            watch(lp, grid, worst, grid.solved_mw[worst], give_mw)
        if lp.size[ROWS] == rows:
            return True
    return False


@kernel
def watch(lp: Tableau, grid: Lines, line: int, flow_mw: float, give_mw: float) -> None:
    """Add a line's limits to the programme."""
    bids, weight, (low_mw, high_mw) = grid.bids, grid.by_bid[0], grid.limit_mw[:, line]
    for bid in range(lp.size[BIDS]):
        weight[bid] = SIGN[bids.side[bid]] * grid.network.ptdf[line, bids.bus[bid]]
    bids.line[lp.size[ROWS]] = line
    add_row(lp, weight, flow_mw, low_mw - give_mw, high_mw + give_mw)


@kernel
def price_cap(lp: Tableau, bids: NodalBids, side: int, without: int) -> float:
    """Where need is left unserved, the side's highest accepted ask but one bid's; else infinite."""
    short = False
    for bid in range(bids.state[NEEDS], lp.size[BIDS]):
        short |= (lp.place[bid] < 0) | (lp.value[bid] > SLACK_MW)
    if not short:
        return np.inf
    highest = -np.inf
    for bid in range(bids.state[OFFERS]):
        if bids.side[bid] == side and bid != without and lp.value[bid] > SLACK_MW:
            highest = max(highest, bids.ask_eur_mwh[bid])
    return highest


MOST_SPLITS = 8
ALIKE = 1e-9


@kernel
def share_ties(grid: Lines, island: int, taken_mw: Floats) -> None:
    """Set `taken_mw[bid]` and the island's flows from its programme, which stays as it is."""
    lp, bids, mark, shift_mw, count = grid.lp, grid.bids, grid.by_bid[0], grid.by_bid[1], 0
    for bid in range(lp.size[BIDS]):
        taken_mw[bid], mark[bid] = min(max(lp.value[bid], 0.0), lp.high[bid]), 0.0
        grid.bid_order[0, count] = bid
        count += is_marginal(lp, bid) and not bids.state[OFFERS] <= bid < bids.state[NEEDS]
    tied = grid.bid_order[0, :count]
    for row in range(1, lp.size[ROWS]):
        if not is_marginal(lp, lp.size[BIDS] + row):
            _tell_apart(grid, tied, mark, bids.line[row])

    keep_flows(grid, island, grid.solved_mw)
    flow_mw, step_mw = grid.flow_mw, grid.by_line
    for _ in range(MOST_SPLITS):
        if not _toward_shares(tied, mark, bids, lp.high, taken_mw, shift_mw):
            return
        grid.change_mw.fill(0.0)
        step_mw.fill(0.0)
        for bid in tied:
            grid.change_mw[bids.bus[bid]] += SIGN[bids.side[bid]] * shift_mw[bid]
        add_flows(grid.network.factors, grid.change_mw, grid.room, step_mw, step_mw)
        part, stop = _part_that_fits(flow_mw, step_mw, grid.limit_mw)
        for bid in tied:
            taken_mw[bid] += part * shift_mw[bid]
        for line in range(len(flow_mw)):
            flow_mw[line] += part * step_mw[line]
        if stop < 0:
            return
        _tell_apart(grid, tied, mark, stop)

    for bid in tied:
        mark[bid] = bids.bus[bid]
    _toward_shares(tied, mark, bids, lp.high, taken_mw, shift_mw)
    for bid in tied:
        taken_mw[bid] += shift_mw[bid]


@kernel
def is_marginal(lp: Tableau, variable: int) -> bool:
    return lp.place[variable] < 0 or abs(lp.reduced[lp.place[variable]]) < NEAR_EUR_MWH


@kernel
def _tell_apart(grid: Lines, tied: Ints, mark: Floats, line: int) -> None:
    """Bids keep equal marks only if they load the line alike."""
    for bid in tied:
        mark[bid] += (2 + math.sin(line)) * grid.network.ptdf[line, grid.bids.bus[bid]]


@kernel
def _toward_shares(
    tied: Ints, mark: Floats, bids: NodalBids, offer_mw: Floats, taken_mw: Floats, shift_mw: Floats
) -> bool:
    """What each bid lacks of its share among those of its side, ask and mark. Does any lack?"""
    uneven = False
    for bid in tied:
        shift_mw[bid] = math.nan
    for bid in tied:
        if not math.isnan(shift_mw[bid]):
            continue
        all_taken_mw = all_offered_mw = 0.0
        for other in tied:
            if (
                abs(mark[other] - mark[bid]) < ALIKE
                and abs(bids.ask_eur_mwh[other] - bids.ask_eur_mwh[bid]) <= TIE_EUR_MWH
                and bids.side[other] == bids.side[bid]
                and math.isnan(shift_mw[other])
            ):
                all_taken_mw += taken_mw[other]
                all_offered_mw += offer_mw[other]
                shift_mw[other] = math.inf
        for other in tied:
            if shift_mw[other] == math.inf:
                shift_mw[other] = offer_mw[other] * all_taken_mw / all_offered_mw - taken_mw[other]
                uneven |= abs(shift_mw[other]) > SLACK_MW
    return uneven


@kernel
def _part_that_fits(flow_mw: Floats, step_mw: Floats, limit_mw: Floats) -> tuple[float, int]:
    part, stop = 1.0, -1
    for line in range(len(flow_mw)):
        if abs(step_mw[line]) > SLACK_MW:
            fits = (limit_mw[int(step_mw[line] > 0), line] - flow_mw[line]) / step_mw[line]
            # Of lines that stop it together, take the first, whatever the rounding.
            if fits < 1.0 and (stop < 0 or max(0.0, fits) < part - ALIKE):
                part, stop = max(0.0, fits), line
    return part, stop
