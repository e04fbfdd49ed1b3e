"""What the schedule leaves of the network, and the working room of nodal clearing.

In these kernels a *line* is any flow with a limit: an AC line, a DC link, or a link between zones,
in that order. An *island* is all the buses that such lines join.
"""

from __future__ import annotations

from typing import NamedTuple

from ....core.arrays import Bools, Floats, Ints
from .flows import ShiftFactors
from .tableau import Tableau

NUDGE_EUR_MWH = 1e-6
"""Each bus's bids are made dearer by a fixed part of this. The optimum is then unique, so the
simplex method cannot cycle, and the sellers' order cannot matter. No price includes it."""
NEAR_EUR_MWH = 1e-5
"""Costs this close are equal but for the nudge."""


class Network(NamedTuple):
    """The same in every interval."""

    ptdf: Floats
    """[line, node]. The nodes are the buses, and then the transfers."""
    factors: ShiftFactors
    spread: Floats
    """[line]: the most that moving 1 MW between two buses can change its flow."""
    line_island: Ints
    bus_island: Ints
    bus_zone: Ints
    transfer_line: Ints
    """[transfer]: the DC links whose flow can be chosen."""
    nudge_eur_mwh: Floats
    """[side, node]"""


class NodalBids(NamedTuple):
    """One island's variables: offers, then transfers, then needs that could be left unserved."""

    state: Ints
    """The ISLAND that they and the tableau are of (−1: none), where OFFERS end and NEEDS begin."""
    seller: Ints
    side: Ints
    bus: Ints
    ask_eur_mwh: Floats
    line: Ints
    """[row]: the line that was added as that row. Row 0 is the island's balance."""


ISLAND, OFFERS, NEEDS = range(3)


class Lines(NamedTuple):
    flow_mw: Floats
    binding: Bools
    scheduled_mw: Floats
    limit_mw: Floats
    """[2, line]: the lowest and highest flow."""
    network: Network
    exact_share: float
    """The part of the offers whose forgone profit is solved in each auction."""
    lost_load_eur_mwh: float
    """What a MW that is left unserved weighs against the bids. It is in no price."""
    prices: Floats
    """[COUNT or VALUE, UP or DOWN or SHADOW, bus or line]: whether the last auction set such a
    price, and the price in EUR/MWh. The side is that of the island's net need."""
    price_sums: Floats
    """The same, summed over the auctions since it was last cleared."""
    bids: NodalBids
    lp: Tableau
    trial: Tableau
    change_mw: Floats
    """[node]: activated + unserved − need."""
    room: Floats
    by_line: Floats
    by_bid: Floats
    by_island: Floats
    by_portfolio: Floats
    """[INSIDE or OUTSIDE the island, side, portfolio]: its profit in the last auction."""
    line_order: Ints
    bid_order: Ints


SOLVED, MARGIN, STEP = range(3)
NET_NEED, SHORT, LONG, UNSERVED, ADDER, CONGESTED = range(6)
COUNT, VALUE, SHADOW = range(3)
INSIDE, OUTSIDE = range(2)
