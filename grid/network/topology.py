"""The arrays that a network file comes down to."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ...core.arrays import Bools, Floats, Ints

Texts = NDArray[np.str_]


@dataclass(frozen=True, eq=False)
class Topology:
    """What is in service. A *bus* here is a group of the file's buses joined by closed switches,
    or the star point of a three-winding transformer. A *line* is any AC branch."""

    file_index: Ints
    """[the file's bus]: its pandapower index."""
    file_name: Texts
    file_bus: Ints
    """[the file's bus]: the bus that it is part of, or -1 if it is out of service."""

    bus_names: Texts
    bus_zone_name: Texts
    bus_island: Ints
    bus_is_star: Bools
    bus_lat: Floats
    bus_lon: Floats
    own_mw: Floats
    """[kind, bus]: the file's own loads, and its static generators that may be wind or solar."""

    line_names: Texts
    line_table: Texts
    """Where pandapower keeps it: line, trafo, impedance, switch, or trafo3w_hv, _mv or _lv."""
    line_index: Ints
    line_from: Ints
    line_to: Ints
    susceptance_mw: Floats
    """MW for each radian."""
    shift_rad: Floats
    limit_mw: Floats
    """inf where the line has no rating."""

    dc_names: Texts
    dc_from: Ints
    dc_to: Ints
    dc_limit_mw: Floats
    dc_back_mw: Floats
    """The limit from `dc_to` to `dc_from`."""

    file_notes: Texts

    @property
    def branch_ends(self) -> Ints:
        """[from and to, branch]: the buses of the lines, and then of the DC links."""
        return np.hstack([[self.line_from, self.line_to], [self.dc_from, self.dc_to]])

    @property
    def bus_part(self) -> Ints:
        """[bus]: as `bus_island`, but islands that DC links join are one part."""
        return components(len(self.bus_names), *self.branch_ends)


def adjacency(count: int, starts: Any, ends: Any) -> coo_array:
    edges = np.ones(len(starts)), np.array([starts, ends], dtype=np.int64)
    return coo_array(edges, shape=(count, count))


def components(count: int, starts: Any, ends: Any) -> Ints:
    """Number the connected parts of a graph, in the order of their first nodes."""
    return connected_components(adjacency(count, starts, ends), False)[1].astype(np.int64)


def spread_zones(zones: pd.Series, neighbours: Any) -> pd.Series:
    """The zones of some buses, and for each other bus that they reach, that of the nearest."""
    known, queue = zones.to_dict(), list(zones.index)
    for bus in queue:
        fresh = [other for other in neighbours[bus] if other not in known]
        known |= dict.fromkeys(fresh, known[bus])
        queue += fresh
    return pd.Series(known)
