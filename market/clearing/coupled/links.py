"""What the schedule leaves of the links, and the working room of coupled clearing."""

from typing import NamedTuple

import numpy as np

from ....core.arrays import Bools, Floats, Ints
from ....grid.case.record import Case
from ....grid.schedule import Schedule
from ...book import Book
from ...transport import Arcs, new_arcs

IDLE = 2
"""In place of a side: netting has met this zone's need, and its bids can reach no other."""
UNLIMITED_MW = 1e7
"""Stands for a link without a limit. Flows are read from what is left, so it must be finite."""


class Links(NamedTuple):
    flow_mw: Floats
    binding: Bools
    scheduled_mw: Floats
    arcs: Arcs
    room_mw: Floats
    """[stage, arc]: after the schedule, after netting, after clearing, and in a trial."""
    side: Ints
    """[zone]: UP, DOWN or IDLE."""
    area: Ints
    marked: Bools
    by_zone: Floats
    """[row, zone]"""
    by_seller: Floats
    """[row, seller]"""
    rivals: Ints


SCHEDULED, NETTED, CLEARED, TRIAL = range(4)
NETTED_EXCESS, EXCESS, SUPPLY, PRICE, LOWEST, HIGHEST, SPARE, SINK = range(8)
RIVAL, ASSURED = range(2)


def prepare(case: Case, schedule: Schedule, row: int, book: Book) -> Links:
    return new_links(case.link_ends, case.link_limits_mw, schedule.link_flow_mw[row], book)


def new_links(ends: Ints, limits_mw: Floats, scheduled_mw: Floats, book: Book) -> Links:
    """A link that the schedule has taken past a limit may stay there, and go no further."""
    zones, sellers = len(book.first) - 1, len(book.node)
    room_mw = np.ravel(limits_mw + np.outer(scheduled_mw, [-1.0, 1.0]))
    return Links(
        flow_mw=np.array(scheduled_mw, dtype=float),
        binding=np.zeros(len(ends), dtype=bool),
        scheduled_mw=np.array(scheduled_mw, dtype=float),
        arcs=new_arcs(ends[:, 0], ends[:, 1], zones),
        room_mw=np.tile(np.clip(room_mw, 0.0, UNLIMITED_MW), (TRIAL + 1, 1)),
        side=np.zeros(zones, dtype=np.int64),
        area=np.zeros(zones, dtype=np.int64),
        marked=np.zeros(zones, dtype=bool),
        by_zone=np.zeros((SINK + 1, zones)),
        by_seller=np.zeros((ASSURED + 1, sellers)),
        rivals=np.zeros(sellers, dtype=np.int64),
    )
