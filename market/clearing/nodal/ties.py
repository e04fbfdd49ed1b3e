"""Share the programme's optimum among equal asks, as far as the lines allow.

The simplex method fills tied bids one after the other. Here they move together toward shares in
proportion to their offers. A line that stops them splits the tie: bids that load it alike go on.
Transfers stay where the programme left them.
"""

from __future__ import annotations

import math

from ....core.arrays import Floats, Ints
from ....core.compiled import kernel
from ...merit_order import TIE_EUR_MWH
from .flows import add_flows
from .lines import NEAR_EUR_MWH, NEEDS, OFFERS, SOLVED, STEP, Lines, NodalBids
from .tableau import BIDS, ROWS, SLACK_MW, Tableau

MOST_SPLITS = 8
ALIKE = 1e-9


@kernel
def share_ties(grid: Lines, island: int, taken_mw: Floats) -> None:
    """Set `taken_mw[bid]` and the island's flows from its programme, which stays as it is."""
    lp, bids, ptdf = grid.lp, grid.bids, grid.network.ptdf
    mark, shift_mw, count = grid.by_bid[0], grid.by_bid[1], 0
    for bid in range(lp.size[BIDS]):
        taken_mw[bid], mark[bid] = min(max(lp.value[bid], 0.0), lp.high[bid]), 0.0
        grid.bid_order[0, count] = bid
        count += is_marginal(lp, bid) and not bids.state[OFFERS] <= bid < bids.state[NEEDS]
    tied = grid.bid_order[0, :count]
    for row in range(1, lp.size[ROWS]):
        if not is_marginal(lp, lp.size[BIDS] + row):
            _tell_apart(tied, mark, bids.bus, ptdf, bids.line[row])

    flow_mw, step_mw = grid.flow_mw, grid.by_line[STEP]
    for line in range(len(flow_mw)):
        if grid.network.line_island[line] == island:
            flow_mw[line] = grid.by_line[SOLVED, line]
    for _ in range(MOST_SPLITS):
        if not _toward_shares(tied, mark, bids, lp.high, taken_mw, shift_mw):
            return
        grid.change_mw.fill(0.0)
        step_mw.fill(0.0)
        for bid in tied:
            grid.change_mw[bids.bus[bid]] += (1 - 2 * bids.side[bid]) * shift_mw[bid]
        add_flows(grid.network.factors, grid.change_mw, grid.room, step_mw, step_mw)
        part, stop = _part_that_fits(flow_mw, step_mw, grid.limit_mw)
        for bid in tied:
            taken_mw[bid] += part * shift_mw[bid]
        for line in range(len(flow_mw)):
            flow_mw[line] += part * step_mw[line]
        if stop < 0:
            return
        _tell_apart(tied, mark, bids.bus, ptdf, stop)

    for bid in tied:
        mark[bid] = bids.bus[bid]
    _toward_shares(tied, mark, bids, lp.high, taken_mw, shift_mw)
    for bid in tied:
        taken_mw[bid] += shift_mw[bid]


@kernel
def is_marginal(lp: Tableau, variable: int) -> bool:
    return lp.place[variable] < 0 or abs(lp.reduced[lp.place[variable]]) < NEAR_EUR_MWH


@kernel
def _tell_apart(tied: Ints, mark: Floats, bus: Ints, ptdf: Floats, line: int) -> None:
    """Bids keep equal marks only if they load the line alike."""
    for bid in tied:
        mark[bid] += (2 + math.sin(line)) * ptdf[line, bus[bid]]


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
