"""What each markup would have earned under nodal clearing, by the parametric simplex method.

From the optimum, one seller's ask slides to each end of its ladder. The dispatch changes only at a
few asks, by one pivot each; between them the team's profit is linear in the ask.

Each slide takes time in proportion to the bids. In a large market only a sample of them slides in
each auction, and corrects a price taker's profit, so that the mean over auctions stays exact.
"""

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.compiled import kernel
from ...book import DOWN, SIGN, UP, Book
from ...merit_order import TIE_EUR_MWH, rank
from .lines import ISLAND, NEAR_EUR_MWH, OFFERS, Lines, NodalBids, overload_mw
from .programme import OVERLOAD_MW, is_marginal, optimise, price_cap, watch
from .tableau import (
    BIDS,
    ROWS,
    SLACK_MW,
    Tableau,
    copy,
    longest_move,
    move,
    next_change,
    pivot,
    rest,
    shift_cost,
)

MOST_STEPS = 200
"""In one direction, for one seller. Beyond them the dispatch is held."""


@kernel
def counterfactual(book: Book, grid: Lines) -> None:
    solved, islands = grid.bids.state[ISLAND], len(grid.net_mw)
    for turn in range(islands):
        island = (max(solved, 0) + turn) % islands  # the one that is solved already goes first
        offers = False
        for side in range(2):
            inside_eur_h, outside_eur_h = grid.inside_eur_h[side], grid.outside_eur_h[side]
            inside_eur_h.fill(0.0)
            outside_eur_h.fill(0.0)
            for seller, bus in enumerate(book.node):
                here, mw = grid.network.bus_island[bus] == island, book.accepted_mw[side, seller]
                if here and book.offer_mw[side, seller] > 0:
                    book.forgone_eur_h[side, seller].fill(0.0)
                    offers = True
                if mw > 0:
                    margin = book.paid_eur_mwh[side, seller] - book.cost_eur_mwh[side, seller]
                    profit_eur_h = inside_eur_h if here else outside_eur_h
                    profit_eur_h[book.portfolio[seller]] += margin * mw
        if offers and (island == solved or optimise(book, grid, island)):
            _forgo_island(book, grid, island)


@kernel
def _forgo_island(book: Book, grid: Lines, island: int) -> None:
    bids, share = grid.bids, grid.exact_share
    lines = grid.line_order[: _rank_lines(grid, island)]
    margins = _at_the_margin(grid, UP), _at_the_margin(grid, DOWN)
    # The auction's own digits choose the sample, which then depends on no earlier auction.
    turn = 1e3 * np.pi * grid.net_mw[island]
    for bid in range(bids.state[OFFERS]):
        turn += bids.ask_eur_mwh[bid] * np.pi
    for bid in range(bids.state[OFFERS]):
        side, seller = bids.side[bid], bids.seller[bid]
        certain, turn = share == 1 or grid.lp.place[bid] < 0, turn % 1 + share
        if certain or turn >= 1:
            _forgo_bid(book, grid, bid, lines)
        if not certain:
            estimate(book, grid, bid, margins[side], 1 / share if turn >= 1 else 0.0)
        elsewhere_eur_h = grid.outside_eur_h[side, book.portfolio[seller]]
        if elsewhere_eur_h != 0:
            out = book.forgone_eur_h[side, seller]
            for markup in range(len(out)):
                out[markup] += elsewhere_eur_h


@kernel
def _rank_lines(grid: Lines, island: int) -> int:
    """Order the lines that are not rows by how many MW must move before each can be full."""
    margin_mw, outside = grid.margin_mw, grid.by_line
    for line, flow_mw in enumerate(grid.solved_mw):
        margin_mw[line] = -overload_mw(grid, line, flow_mw) / grid.network.spread[line]
        outside[line] = grid.network.line_island[line] == island and margin_mw[line] < np.inf
    for line in grid.bids.line[1 : grid.lp.size[ROWS]]:
        outside[line] = 0.0
    return rank(grid.line_order, 0, margin_mw, outside, 0, len(margin_mw))


@kernel
def _forgo_bid(book: Book, grid: Lines, bid: int, lines: Ints) -> None:
    bids = grid.bids
    side, seller, ask = bids.side[bid], bids.seller[bid], bids.ask_eur_mwh[bid]
    ladder, team, count = book.ladder_eur_mwh[side, seller], book.portfolio[seller], 0
    for other in range(bids.state[OFFERS]) if book.joint else range(bid, bid + 1):
        grid.bid_order[0, count] = other
        count += bids.side[other] == side and book.portfolio[bids.seller[other]] == team
    portfolio = grid.bid_order[0, :count]

    # The optimum holds for the markups low..high−1.
    below, _ = next_change(grid.lp, bid, -1.0)
    above, _ = next_change(grid.lp, bid, 1.0)
    low = _count_below(ladder, ask - below - NEAR_EUR_MWH)
    high = _count_below(ladder, ask + above + NEAR_EUR_MWH)
    _blend_profit(book, grid.lp, bids, bid, portfolio, ask, low, high, 1.0)
    if ask - below >= ladder[0] - NEAR_EUR_MWH:
        _slide(book, grid, bid, portfolio, lines, -1.0)
    if ask + above <= ladder[-1] + NEAR_EUR_MWH:
        _slide(book, grid, bid, portfolio, lines, 1.0)


@kernel
def _slide(
    book: Book, grid: Lines, bid: int, portfolio: Ints, lines: Ints, direction: float
) -> None:
    bids, lp = grid.bids, grid.trial
    ask, ladder = bids.ask_eur_mwh[bid], book.ladder_eur_mwh[bids.side[bid], bids.seller[bid]]
    end = ladder[-1] if direction > 0 else ladder[0]
    copy(grid.lp, lp)
    distance, column = next_change(lp, bid, direction)
    for step in range(MOST_STEPS):
        if distance > direction * (end - ask) + NEAR_EUR_MWH:
            return
        ask += direction * distance
        shift_cost(lp, bid, direction * distance)
        low = _count_below(ladder, ask - NEAR_EUR_MWH)
        high = _count_below(ladder, ask + NEAR_EUR_MWH)
        before_mw = lp.value[bid]
        share_mw = _share_of_tie(lp, bids, bid, ladder[low], bid) if low < high else before_mw
        _step(grid, column, lines)

        moved_mw = lp.value[bid] - before_mw
        if low < high and abs(moved_mw) > SLACK_MW and (share_mw - before_mw) / moved_mw > 0:
            part = min(1.0, (share_mw - before_mw) / moved_mw)
            _blend_profit(book, lp, bids, bid, portfolio, ask, low, high, part)
        distance, column = next_change(lp, bid, direction)
        reach = distance + NEAR_EUR_MWH if step < MOST_STEPS - 1 else np.inf
        if direction > 0:
            low, high = high, _count_below(ladder, ask + reach)
        else:
            low, high = _count_below(ladder, ask - reach), low
        _blend_profit(book, lp, bids, bid, portfolio, ask, low, high, 1.0)


@kernel
def _step(grid: Lines, column: int, lines: Ints) -> None:
    """Move a column of the trial until a bid or a line reaches its bound."""
    lp = grid.trial
    way = lp.way[column]
    while True:
        length, row = longest_move(lp, column)
        move(lp, column, way * length)
        line, flow_mw = _overloaded(grid, lines)
        if line < 0:
            break
        watch(lp, grid, line, flow_mw, 0.0)
        move(lp, column, -way * length)
    if row < 0:
        rest(lp, column, way > 0)
    else:
        pivot(lp, row, column, way * lp.matrix[row, column] > 0)


@kernel
def _overloaded(grid: Lines, lines: Ints) -> tuple[int, float]:
    """A line that the trial overloads and does not hold yet, or −1, and its flow."""
    lp, bids, buses, change_mw = grid.trial, grid.bids, grid.bid_order[1], grid.by_bid[1]
    added, count, moved_mw = bids.line[grid.lp.size[ROWS] : lp.size[ROWS]], 0, 0.0
    for bid in range(lp.size[BIDS]):
        if lp.value[bid] != grid.lp.value[bid]:
            buses[count] = bids.bus[bid]
            change_mw[count] = SIGN[bids.side[bid]] * (lp.value[bid] - grid.lp.value[bid])
            moved_mw += abs(change_mw[count]) / 2
            count += 1
    for line in lines:
        if grid.margin_mw[line] >= moved_mw:
            break
        flow_mw = grid.solved_mw[line]
        for i in range(count):
            flow_mw += grid.network.ptdf[line, buses[i]] * change_mw[i]
        if overload_mw(grid, line, flow_mw) > OVERLOAD_MW and line not in added:
            return line, flow_mw
    return -1, 0.0


@kernel
def _share_of_tie(
    lp: Tableau, bids: NodalBids, bid: int, ask_eur_mwh: float, sliding: int
) -> float:
    """The bid's volume, were it to share in proportion with the marginal bids of this ask."""
    taken_mw, offered_mw = lp.value[bid], lp.high[bid]
    for other in range(bids.state[OFFERS]):
        tied = abs(bids.ask_eur_mwh[other] - ask_eur_mwh) <= TIE_EUR_MWH
        tied &= (other != bid) & (other != sliding) & (bids.side[other] == bids.side[bid])
        if tied and is_marginal(lp, other):
            taken_mw += lp.value[other]
            offered_mw += lp.high[other]
    return lp.high[bid] * taken_mw / offered_mw


@kernel
def _blend_profit(
    book: Book,
    lp: Tableau,
    bids: NodalBids,
    bid: int,
    portfolio: Ints,
    ask_eur_mwh: float,
    low: int,
    high: int,
    part: float,
) -> None:
    """Move markups low..high−1 by `part` toward the team's profit in the dispatch of `lp`.

    `ask_eur_mwh` is the bid's ask in the costs of `lp`.
    """
    if low >= high:
        return
    side, seller = bids.side[bid], bids.seller[bid]
    out = book.forgone_eur_h[side, seller, low:high]
    ladder = book.ladder_eur_mwh[side, seller, low:high]
    for m in range(len(out)):
        out[m] *= 1 - part
    cap = np.nan
    for mate in portfolio:
        mw = lp.value[mate]
        if mate != bid and is_marginal(lp, mate):
            mw = _share_of_tie(lp, bids, mate, bids.ask_eur_mwh[mate], bid)
        if mw <= SLACK_MW:
            continue
        # The mate's price is `price` + `slope` × the change of the bid's ask.
        price = ask_eur_mwh if mate == bid else bids.ask_eur_mwh[mate]
        slope, ceiling = 1.0 if mate == bid else 0.0, np.inf
        if book.marginal and lp.place[mate] >= 0:
            price -= lp.reduced[lp.place[mate]]
            slope = -lp.matrix[~lp.place[bid], lp.place[mate]] if lp.place[bid] < 0 else 0.0
            ceiling = cap = price_cap(lp, bids, side, bid) if np.isnan(cap) else cap
        mw, cost = part * mw, book.cost_eur_mwh[side, bids.seller[mate]]
        lifts = lp.value[bid] > SLACK_MW
        for m in range(len(out)):
            paid = price + slope * (ladder[m] - ask_eur_mwh)
            out[m] += mw * (min(paid, max(ceiling, ladder[m]) if lifts else ceiling) - cost)


@kernel
def _count_below(ladder: Floats, ask_eur_mwh: float) -> int:
    count = 0
    for markup in range(len(ladder)):
        count += ladder[markup] < ask_eur_mwh
    return count


@kernel
def _at_the_margin(grid: Lines, side: int) -> tuple[float, float]:
    """A side's cap on marginal prices, and the part of its marginal offers that is taken."""
    taken_mw = offered_mw = 0.0
    for bid in range(grid.bids.state[OFFERS]):
        if grid.bids.side[bid] == side and is_marginal(grid.lp, bid):
            taken_mw += grid.lp.value[bid]
            offered_mw += grid.lp.high[bid]
    return price_cap(grid.lp, grid.bids, side, -1), taken_mw / offered_mw if offered_mw else 0.0


@kernel
def estimate(book: Book, grid: Lines, bid: int, margin: tuple[float, float], weight: float) -> None:
    """Set a nonbasic bid's forgone profit to a price taker's, plus `weight` times the error.

    Among thousands of sellers that is nearly exact, and it takes no simplex step. Where `weight` is
    not zero, `book.forgone_eur_h` holds the exact profit.
    """
    side, seller = grid.bids.side[bid], grid.bids.seller[bid]
    out, ladder = book.forgone_eur_h[side, seller], book.ladder_eur_mwh[side, seller]
    cost, offer_mw = book.cost_eur_mwh[side, seller], book.offer_mw[side, seller]
    price = grid.bids.ask_eur_mwh[bid] - grid.lp.reduced[grid.lp.place[bid]]
    cap, tied_part = margin
    floor = min(price, cap) if book.marginal else ladder[0]
    mates_eur_h = grid.inside_eur_h[side, book.portfolio[seller]]
    if book.accepted_mw[side, seller] > 0:
        mates_eur_h -= book.accepted_mw[side, seller] * (book.paid_eur_mwh[side, seller] - cost)
    for markup in range(len(out)):
        ask = ladder[markup]
        part = tied_part if ask < price + NEAR_EUR_MWH else 0.0
        part = 1.0 if ask < price - NEAR_EUR_MWH else part
        profit = mates_eur_h + part * offer_mw * (max(ask, floor) - cost)
        out[markup] = profit + weight * (out[markup] - profit)
