"""A case's network as the limits that nodal clearing holds, and that clearing's working room.

In these kernels a *line* is any flow with a limit: an AC line, a DC link, or a link between zones,
in that order. An *island* is all the buses that such lines join.

A DC link that is the only way between two AC islands carries what their balances leave, just as a
line would, so it is treated as one. Every other DC link is a *transfer*: its flow can be chosen,
and it gets a node of its own after the buses. A link's flow is a sum of flows across its border.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse.linalg import splu

from ....core.arrays import Bools, Floats, Ints
from ....core.compiled import inline_kernel, kernel
from ....core.faults import InputError
from ....grid.case.record import Case
from ....grid.network import dc_network
from ....grid.network.dc import DcNetwork
from ....grid.schedule import Schedule
from ...book import Book
from ...settings import LOST_LOAD_EUR_MWH
from .tableau import Tableau, new_tableau


class ShiftFactors(NamedTuple):
    """Steps `x[target] += weight × x[source]` that turn injections into angles, then flows.

    x holds the injections, the angles and the flows, in that order. A sparse factorisation takes a
    few steps for each bus, where a PTDF takes one for each line.
    """

    target: NDArray[np.uint32]
    source: NDArray[np.uint32]
    weight: Floats


@kernel
def add_flows(
    factors: ShiftFactors, change_mw: Floats, room: Floats, before_mw: Floats, after_mw: Floats
) -> None:
    """`after_mw` = `before_mw` + the flows of `change_mw[node]`. `room` is [2 × node + line]."""
    target, source, weight = factors
    buses = len(change_mw)
    angles, flows = room[buses : 2 * buses], room[2 * buses :]
    for bus in range(buses):
        room[bus], angles[bus] = change_mw[bus], 0.0
    for line in range(len(flows)):
        flows[line] = before_mw[line]
    for step in range(len(weight)):
        room[target[step]] += weight[step] * room[source[step]]
    for line in range(len(flows)):
        after_mw[line] = flows[line]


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
    buses: Ints
    """Sorted by island."""
    first_bus: Ints
    """[island + 1]: where each island's begin there."""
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
    net_mw: Floats
    """[island], as are the next two: its net need."""
    congested: Bools
    """Whether its merit order overloads a line."""
    adder_eur_mwh: Floats
    change_mw: Floats
    """[node]: activated + unserved − need."""
    solved_mw: Floats
    """[line]: the flows of the programme that was last solved."""
    margin_mw: Floats
    """[line]: how many MW must move from there before it can be full."""
    inside_eur_h: Floats
    """[side, portfolio]: its last profit in one island; and next, in the others."""
    outside_eur_h: Floats
    room: Floats
    """Working room, as are all that follow."""
    by_line: Floats
    by_bid: Floats
    line_order: Ints
    bid_order: Ints


COUNT, VALUE, SHADOW = range(3)
MOST_EXACT = 600
"""With more offers than this, what other bids would have earned is solved for a sample of them."""


@inline_kernel
def of_island(network: Network, island: int) -> slice:
    """Its part of `network.buses`."""
    return slice(network.first_bus[island], network.first_bus[island + 1])


@inline_kernel
def overload_mw(grid: Lines, line: int, flow_mw: float) -> float:
    """How far this flow lies beyond the line's limits; negative within them."""
    return max(flow_mw - grid.limit_mw[1, line], grid.limit_mw[0, line] - flow_mw)


@kernel
def keep_flows(grid: Lines, island: int, flow_mw: Floats) -> None:
    """Make these the auction's flows in one island."""
    for line, own in enumerate(grid.network.line_island):
        if own == island:
            grid.flow_mw[line] = flow_mw[line]


def prepare(case: Case, schedule: Schedule, row: int, book: Book) -> Lines:
    network, limit_mw = _network_of(case)
    flows_mw = (schedule.line_flow_mw, schedule.dc_flow_mw, schedule.link_flow_mw)
    scheduled_mw = np.concatenate([flow_mw[row] if flow_mw.size else [] for flow_mw in flows_mw])
    return new_lines(network, limit_mw, scheduled_mw, book)


def by_kind(case: Case, values: Any) -> dict[str, Any]:
    """Split what `Lines` holds for each limit, such as `flow_mw`, into "line", "dc" and "link"."""
    dc = _dc_network(case)
    ends = np.cumsum([len(dc.line_names), len(dc.dc_names), len(case.links)])
    return dict(zip(("line", "dc", "link"), np.split(values, ends), strict=False))


def brought_by_dc_mw(case: Case, grid: Lines) -> Floats:
    """[bus]: what the last clearing made the DC links bring, beyond their schedule."""
    dc, moved_mw = _dc_network(case), by_kind(case, grid.flow_mw - grid.scheduled_mw)["dc"]
    return -(moved_mw @ _incidence(dc.dc_from, dc.dc_to, len(dc.bus_names)))


def _dc_network(case: Case) -> DcNetwork:
    dc = dc_network(case)
    if dc is None:
        raise InputError("nodal clearing needs a network, and this case has no network.json")
    return dc


@lru_cache(maxsize=2)
def _network_of(case: Case) -> tuple[Network, Floats]:
    dc = _dc_network(case)
    network = new_network(
        np.c_[np.r_[dc.line_from, dc.dc_from], np.r_[dc.line_to, dc.dc_to]],
        dc.susceptance_mw,
        dc.dc_limit_mw,
        sparse.hstack([dc.link_lines, dc.link_dc]),
        dc.bus_zone,
    )
    forth_mw = np.r_[dc.limit_mw, dc.dc_limit_mw, case.link_limits_mw[:, 0]]
    back_mw = np.r_[dc.limit_mw, dc.dc_back_mw, case.link_limits_mw[:, 1]]
    return network, np.array([-back_mw, forth_mw])


def new_network(
    ends: Ints, susceptance: Floats, dc_limit_mw: Floats, borders: Any, bus_zone: Ints
) -> Network:
    """`ends[branch, 2]` and `borders[link, branch]` list the lines, and then the DC links."""
    buses, lines, branches = len(bus_zone), len(susceptance), len(ends)
    borders = sparse.csr_array(borders)
    joined = DisjointSet(range(buses))
    for pair in ends[:lines].tolist():
        joined.merge(*pair)
    largest_first = lines + np.argsort(-dc_limit_mw, kind="stable")
    transfers = np.array([dc for dc in largest_first if not joined.merge(*ends[dc])], np.int64)
    # Islands that share a border's limit must clear together. A line of 0 MW joins them.
    crossing = [ends[borders[[link]].nonzero()[1], 0] for link in range(borders.shape[0])]
    ties = [(at[0], bus) for at in crossing for bus in at if joined.merge(at[0], bus)]
    ends = np.r_[ends, np.array(ties, dtype=int).reshape(-1, 2)]
    island = np.unique([joined[bus] for bus in range(buses)], return_inverse=True)[1]

    each = sparse.eye_array(len(ends), format="csr")
    limits = sparse.vstack([each[:branches], borders @ each[:branches], each[branches:]]).tocsr()
    # A line that is the only way has the same flow whatever its susceptance.
    usual = np.median(abs(susceptance)) if lines else 1.0
    susceptance = np.r_[susceptance, np.full(len(ends) - lines, usual)]
    susceptance[transfers] = 0.0
    incidence = _incidence(ends[:, 0], ends[:, 1], buses)
    factors = _factorise(incidence, susceptance, island, limits, transfers)
    nodes, no_mw = buses + len(transfers), np.zeros(limits.shape[0])
    ptdf, room = np.zeros((len(no_mw), nodes)), np.zeros(2 * nodes + len(no_mw))
    for node in range(nodes):
        add_flows(factors, np.eye(1, nodes, node)[0], room, no_mw, ptdf[:, node])

    # Square roots: no short sum of these equals another, as it would for evenly spaced ones.
    nudge = ((1e3 * np.sqrt(np.arange(2 * nodes) + np.pi)) % 1).reshape(2, -1)
    nudge[:, buses:] += 1.0  # dearer than any choice among tied bids, so only a need moves it
    starts = np.r_[ends[:branches, 0], [at[0] if len(at) else 0 for at in crossing]]
    by_transfer = 2 * abs(ptdf[:, buses:]).max(axis=1, initial=1e-12)
    return Network(
        ptdf=ptdf,
        factors=factors,
        spread=np.maximum(np.ptp(ptdf[:, :buses], axis=1), by_transfer),
        line_island=island[np.r_[starts, ends[branches:, 0]].astype(int)],
        bus_island=island,
        buses=np.argsort(island, kind="stable"),
        first_bus=np.r_[0, np.bincount(island).cumsum()],
        bus_zone=np.array(bus_zone, dtype=np.int64),
        transfer_line=transfers,
        nudge_eur_mwh=NUDGE_EUR_MWH * nudge,
    )


def _incidence(start: Ints, end: Ints, buses: int) -> sparse.csc_array:
    """[branch, bus]: 1 where a branch starts, and −1 where it ends."""
    count = len(start)
    places = np.tile(np.arange(count), 2), np.r_[start, end]
    return sparse.csc_array((np.repeat([1.0, -1.0], count), places), (count, buses))


def _factorise(
    incidence: Any, susceptance: Floats, bus_island: Ints, limits: Any, transfers: Ints
) -> ShiftFactors:
    """The injections of each island will sum to zero, so any of its buses can be the slack."""
    buses = len(bus_island)
    angles, flows = buses + len(transfers), 2 * (buses + len(transfers))
    moved, direct = sparse.coo_array(incidence[transfers]), sparse.coo_array(limits[:, transfers])
    steps: list[tuple[Any, Any, Any]] = [
        (moved.col, buses + moved.row, -moved.data),
        (flows + direct.row, buses + direct.col, direct.data),
    ]
    free = np.setdiff1d(np.arange(buses), np.unique(bus_island, return_index=True)[1])
    if len(free):
        flow = sparse.diags_array(susceptance) @ incidence[:, free]
        matrix = sparse.csc_matrix(incidence[:, free].T @ flow)
        lu = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.01, options={"SymmetricMode": True})

        # L is solved in place. So is U, for the angles times its diagonal.
        scale = 1 / lu.U.diagonal()
        lower, upper, flow = sparse.tril(lu.L, -1), sparse.triu(lu.U, 1), (limits @ flow).tocoo()
        down, up = np.argsort(lower.col, kind="stable"), np.argsort(-upper.col, kind="stable")
        angle = lu.perm_c[flow.col]
        steps += [
            (angles + lu.perm_r, free, np.ones(len(free))),
            (angles + lower.row[down], angles + lower.col[down], -lower.data[down]),
            (angles + upper.row[up], angles + upper.col[up], -(upper.data * scale[upper.col])[up]),
            (flows + flow.row, angles + angle, flow.data * scale[angle]),
        ]
    target, source, weight = map(np.concatenate, zip(*steps, strict=True))
    return ShiftFactors(target.astype(np.uint32), source.astype(np.uint32), weight.astype(float))


def new_lines(network: Network, limit_mw: Floats, scheduled_mw: Floats, book: Book) -> Lines:
    """A flow that the schedule has taken past `limit_mw[2, line]` may stay there, and no more."""
    (lines, nodes), islands = network.ptdf.shape, len(network.first_bus) - 1
    bids, rows = book.offer_mw.size + nodes + len(network.transfer_line), lines + 1
    offers = int(np.count_nonzero(book.offer_mw))
    seller, side, bus = np.zeros((3, bids), dtype=np.int64)
    low_mw, high_mw, scheduled_mw = (
        np.r_[mw, np.zeros(lines - len(mw))] for mw in (*limit_mw, scheduled_mw)
    )
    return Lines(
        flow_mw=scheduled_mw.copy(),
        binding=np.zeros(lines, dtype=bool),
        scheduled_mw=scheduled_mw,
        limit_mw=np.array([np.fmin(low_mw, scheduled_mw), np.fmax(high_mw, scheduled_mw)]),
        network=network,
        exact_share=(MOST_EXACT / max(offers, MOST_EXACT)) ** 1.5,
        lost_load_eur_mwh=LOST_LOAD_EUR_MWH,
        prices=np.zeros((2, SHADOW + 1, max(lines, nodes))),
        price_sums=np.zeros((2, SHADOW + 1, max(lines, nodes))),
        bids=NodalBids(np.full(3, -1), seller, side, bus, np.zeros(bids), np.zeros(rows, np.int64)),
        lp=new_tableau(bids, rows),
        trial=new_tableau(bids, rows),
        net_mw=np.zeros(islands),
        congested=np.zeros(islands, dtype=bool),
        adder_eur_mwh=np.zeros(islands),
        change_mw=np.zeros(nodes),
        solved_mw=np.zeros(lines),
        margin_mw=np.zeros(lines),
        inside_eur_h=np.zeros(book.offer_mw.shape),
        outside_eur_h=np.zeros(book.offer_mw.shape),
        room=np.zeros(2 * nodes + lines),
        by_line=np.zeros(lines),
        by_bid=np.zeros((3, bids)),
        line_order=np.zeros(lines + 1, dtype=np.int64),
        bid_order=np.zeros((2, bids), dtype=np.int64),
    )
