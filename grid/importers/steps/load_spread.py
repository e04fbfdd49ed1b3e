"""Where the load is, in a network that does not say.

Each station gets an equal part of its zone's load. A map lacks lines and lower voltages, so some
stations could not be supplied with theirs; a linear program moves as little load as it must.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog

from ....core.arrays import Floats
from ....core.faults import megawatts, some
from ...network.topology import Topology, components
from ..partial_case import Log, PartialCase
from .placing import substations
from .snapshot import load_sites

MARGIN = 1.1
"""The grid must carry this much of the peak, so that something is left to balance with."""
PROVISIONAL_PEAK = 0.8
"""Of the plants' capacity."""
_PROVISIONAL = "provisional "
# A station's load in slices of its equal part. Dearer slices make moved load spread out thinly.
_SLICES = np.array([0.25, 0.25, 0.5, 0.1, 0.15, 0.25, 0.5, 8.0])
_SLICE_COSTS = np.array([-1.2, -1.1, -1.0, 0.01, 0.02, 0.04, 0.08, 0.16])
_UNSERVED_COST = 10.0


def spread_load(
    piece: PartialCase, topology: Topology, provisional: bool, log: Log
) -> pd.DataFrame:
    """Load sites for all zones. Until the series has their load, they are `provisional`."""
    if provisional:
        peak_mw = PROVISIONAL_PEAK * piece.plants.groupby("zone")["p_max_mw"].sum()
    else:
        peak_mw = piece.series.groupby("zone")["load_mw"].max()
    stations = substations(piece, topology).sort_index()
    stations = stations[stations["zone"].map(peak_mw) > 0]
    zone = stations["zone"]
    equal_mw = zone.map(peak_mw / zone.value_counts())
    served_mw = pd.Series(_servable_mw(piece, topology, stations, MARGIN * equal_mw), zone.index)
    if (big := _too_large(piece, topology, stations, served_mw, provisional)).any():
        fewer = replace(piece, plants=piece.plants[~big])
        without_mw = pd.Series(
            _servable_mw(fewer, topology, stations, MARGIN * equal_mw), zone.index
        )
        if not big.all() and without_mw.sum() > served_mw.sum() - 1e-3:
            served_mw = without_mw
            log.assumed.append(
                "Plants whose minimum output is over all the load that they can reach are not "
                f"counted on to serve any: {some(piece.plants['name'][big])}."
            )
    zone_mw = served_mw.groupby(zone).transform("sum")
    load_mw = (served_mw / zone_mw * zone.map(peak_mw)).where(zone_mw > 0, equal_mw).round(3)
    log.assumed.append(
        f"The network has no loads: each of {len(zone):,} stations has an equal part."
    )
    if (moved_mw := (equal_mw - load_mw).clip(lower=0).sum()) > 1e-3 * equal_mw.sum():
        log.assumed.append(
            f"{(load_mw < 0.99 * equal_mw).sum():,} stations cannot be supplied with their part of "
            f"{MARGIN:.0%} of the peak, so {moved_mw / equal_mw.sum():.1%} of the load is moved to "
            "the others. If you know where the load is, edit sites.csv."
        )
    if (short_mw := equal_mw.sum() - served_mw.sum()) > 1:
        log.assumed.append(
            f"Without wind, solar and imports, the grid is {megawatts(short_mw)} short at the peak."
        )
    kept = load_mw > 0
    sites = load_sites(load_mw[kept]).drop(columns="p_mw").assign(zone=zone[kept].to_numpy())
    if provisional:
        sites["name"] = _PROVISIONAL + sites["name"]
        log.assumed.append(
            f"There is no load yet, so its peak is taken as {PROVISIONAL_PEAK:.0%} of the plants' "
            "capacity. An import of load replaces the sites named `provisional load`."
        )
    return sites


def without_provisional_loads(piece: PartialCase) -> PartialCase:
    if piece.sites.empty:
        return piece
    return replace(piece, sites=piece.sites[~piece.sites["name"].str.startswith(_PROVISIONAL)])


def _too_large(
    piece: PartialCase,
    topology: Topology,
    stations: pd.DataFrame,
    served_mw: pd.Series,
    provisional: bool,
) -> pd.Series:
    """The plants that cannot run as low as the least load in their piece of the grid."""
    ends = np.r_[topology.line_from, topology.dc_from], np.r_[topology.line_to, topology.dc_to]
    part = pd.Series(components(len(topology.bus_names), *ends))
    least_mw = served_mw / MARGIN
    if not provisional:
        load_mw = piece.series.groupby("zone")["load_mw"]
        least_mw *= stations["zone"].map(load_mw.min() / load_mw.max())
    reach_mw = least_mw.groupby(stations["node"].map(part)).sum()
    return piece.plants["p_min_mw"] > _nodes(piece.plants, topology).map(part).map(reach_mw)


def _nodes(plants: pd.DataFrame, topology: Topology) -> pd.Series:
    node_of = pd.Series(topology.file_bus, topology.file_index.astype(str))
    return plants.get("bus", pd.Series("", plants.index)).map(node_of)


def _servable_mw(
    piece: PartialCase, topology: Topology, stations: pd.DataFrame, wanted_mw: pd.Series
) -> Floats:
    nodes, lines = len(topology.bus_names), len(topology.line_from)

    def at(rows: np.ndarray, count: int = nodes) -> sparse.csr_array:
        cells = np.ones(len(rows)), (rows, np.arange(len(rows)))
        return sparse.csr_array(cells, shape=(count, len(rows)))

    plants = piece.plants.assign(node=_nodes(piece.plants, topology))
    supply_mw = plants[plants["node"] >= 0].groupby("node")["p_max_mw"].sum()
    if supply_mw.empty:
        return wanted_mw.to_numpy()
    codes, zones = pd.factorize(stations["zone"])
    slices_mw = np.outer(wanted_mw, _SLICES).ravel()
    slice_nodes, slice_zones = (
        np.repeat(x, len(_SLICES)) for x in (stations["node"].values, codes)
    )
    ac = at(topology.line_to) - at(topology.line_from)
    dc = at(topology.dc_to) - at(topology.dc_from)
    angle_to_flow = sparse.diags_array(topology.susceptance_mw / 1000) @ ac.T
    # Columns: slices, unserved by zone, supply, DC flows, AC flows, angles.
    matrix = sparse.block_array(
        [
            [-at(slice_nodes), None, at(supply_mw.index.to_numpy(int)), dc, ac, None],
            [None, None, None, None, sparse.eye_array(lines), angle_to_flow],
            [at(slice_zones, len(zones)), sparse.eye_array(len(zones)), None, None, None, None],
        ]
    )
    one_way = np.r_[slices_mw, np.full(len(zones), np.inf), supply_mw]
    forth, back = (
        np.r_[dc_mw, topology.limit_mw, np.full(nodes, np.inf)]
        for dc_mw in (topology.dc_limit_mw, topology.dc_back_mw)
    )
    costs = np.r_[np.tile(_SLICE_COSTS, len(stations)), np.full(len(zones), _UNSERVED_COST)]
    result = linprog(
        np.r_[costs, np.zeros(matrix.shape[1] - len(costs))],
        A_eq=matrix,
        b_eq=np.r_[np.zeros(nodes + lines), np.bincount(codes, wanted_mw)],
        bounds=np.c_[np.r_[np.zeros(len(one_way)), -back], np.r_[one_way, forth]],
    )
    if not result.success:  # serving nothing is always possible, so only numerical trouble is left
        return wanted_mw.to_numpy()
    return result.x[: len(slices_mw)].reshape(len(stations), -1).sum(axis=1)
