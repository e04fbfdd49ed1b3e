"""DC flows from a sparse factorisation: a few steps for each bus, where a PTDF takes one a line."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....core.arrays import Floats
from ....core.compiled import kernel


class ShiftFactors(NamedTuple):
    """Steps `x[target] += weight × x[source]` that turn injections into angles, then flows.

    x holds the injections, the angles and the flows, in that order.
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
