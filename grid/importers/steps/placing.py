"""Put plants and loads on a network's buses, and derive the borders from its branches."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog

from ....core.faults import InputError, megawatts, some
from ...network import network_to_json
from ...network.dc import load_topology
from ...network.reader import Net, labels
from ...network.topology import Topology, spread_zones
from ..partial_case import Log, PartialCase
from ..zones import country_of, nearest_place, same_zone
from .snapshot import load_sites

FARTHEST_KM = 300.0
MARGIN = 1.1
"""The grid must carry this much of the peak, so that something is left to balance with."""
PROVISIONAL_PEAK = 0.8
"""Of the plants' capacity."""
PROVISIONAL = "provisional "
# A station's load in slices of its equal part. Dearer slices make moved load spread out thinly.
_SLICES = np.array([0.25, 0.25, 0.5, 0.1, 0.15, 0.25, 0.5, 8.0])
_SLICE_COSTS = np.array([-1.2, -1.1, -1.0, 0.01, 0.02, 0.04, 0.08, 0.16])
_UNSERVED_COST = 10.0


def topology_of(piece: PartialCase) -> tuple[Topology, str]:
    """Its network as a run will see it, and the text of network.json."""
    text = network_to_json(piece.net)
    return load_topology(text), text


def substations(piece: PartialCase, topology: Topology) -> pd.DataFrame:
    """The buses that can take a plant or a load, the highest voltage first: zone, lat, lon, node.

    `node` is the position in the topology. Joints, DC buses and lone buses are not among them.
    """
    buses = piece.net.bus.loc[topology.file_index].assign(node=topology.file_bus)
    buses = buses[buses["node"] >= 0]
    for better in (buses["node"].isin(topology.branch_ends.ravel()), buses["type"] != "n"):
        buses = buses[better[buses.index]] if better[buses.index].any() else buses
    buses = buses.assign(lat=topology.bus_lat[buses["node"]], lon=topology.bus_lon[buses["node"]])
    buses = buses.sort_index().sort_values("vn_kv", ascending=False, kind="stable")
    # A station's voltages lie within a few hundred metres of each other; one bus stands for it.
    nodes = buses.drop_duplicates("node").reset_index(drop=True)
    ends = np.c_[topology.line_from, topology.line_to][topology.line_table == "trafo"]
    ranks = np.sort(pd.Index(nodes["node"]).get_indexer(ends.ravel()).reshape(-1, 2))
    upper, lower = (nodes.reindex(rank).reset_index(drop=True) for rank in ranks.T)
    gap = (upper[["lat", "lon"]] - lower[["lat", "lon"]]).abs().max(axis="columns")
    joined = (gap < 0.02) & (upper["zone"] == lower["zone"])
    return buses.loc[~buses["node"].isin(lower["node"][joined]), ["zone", "lat", "lon", "node"]]


def place_units(piece: PartialCase, log: Log) -> None:
    """Each unit with coordinates but no bus goes to the nearest station, in its zone if it can."""
    distances = []
    for name, table in piece.units().items():
        table = table.reindex(columns=table.columns.union(["bus", "lat", "lon"], sort=False))
        table["bus"] = table["bus"].astype(object).where(table["bus"].notna(), "")
        waiting = table[table["bus"] == ""].dropna(subset=["lat", "lon"])
        if waiting.empty:
            continue
        stations = substations(piece, topology_of(piece)[0]).dropna(subset=["lat", "lon"])
        if stations.empty:
            log.assume("The network has no coordinates, so plants are not given a bus.")
            return
        km = pd.Series(np.inf, waiting.index)
        for zone, rows in waiting.groupby("zone"):
            if len(near := _within(stations, zone)):
                position, km[rows.index] = nearest_place(rows, near)
                table.loc[rows.index, "bus"] = near.index[position].astype(str)
                table.loc[rows.index, "zone"] = near["zone"].to_numpy()[position]
        far = km.index[km > FARTHEST_KM]
        if len(far) == len(table) and name == "plants":
            raise InputError(
                f"no plant is within {FARTHEST_KM:g} km of a bus of its zone: the plants and the "
                "network are of different places, or the network's coordinates are a drawing's"
            )
        why = f"Rows of {name} in no zone of the network, or over {FARTHEST_KM:g} km from a bus"
        log.leave_out(table["name"][far], why)
        setattr(piece, name, table.drop(far))
        distances += km.drop(far).tolist()
    if distances:
        log.assume(
            f"{len(distances):,} plants and sites are at the nearest station, on its highest "
            f"voltage: {np.median(distances):.0f} km away in the median, "
            f"{max(distances):.0f} at most."
        )


def _within(stations: pd.DataFrame, zone: str) -> pd.DataFrame:
    """The stations of a zone or country; all of them if the network's zones are not countries."""
    names, country = stations["zone"].unique(), country_of(zone)
    mine = [name for name in names if same_zone(name, zone)]
    mine = mine or [name for name in names if country and country_of(name) == country]
    if mine or (country and all(map(country_of, names))):
        return stations[stations["zone"].isin(mine)]
    return stations


def name_zones(net: Net, log: Log) -> None:
    """Make every bus's zone text. A bus without one takes a neighbour's."""
    from pandapower.topology import create_nxgraph

    zones = labels(net.bus, "zone")
    if 0 < len(named := zones[zones != ""]) < len(zones):
        log.assume_of(zones == "", "buses have no zone: each takes a neighbour's.")
        graph = create_nxgraph(net, respect_switches=False, include_out_of_service=True)
        zones = spread_zones(named, graph).reindex(zones.index, fill_value=named.mode()[0])
    net.bus["zone"] = zones


def zones_from_units(piece: PartialCase, log: Log) -> None:
    """In a network with no zones, buses take those of the units that are given for them."""
    buses = piece.net.bus
    units = [table[["bus", "zone"]] for table in piece.units().values() if "bus" in table]
    if units and (buses["zone"] == "").all():
        zones = pd.concat(units).query("bus != ''").groupby("bus")["zone"].first()
        by_index = buses.index.astype(str).to_series(index=buses.index)
        by_name = buses["name"].astype(str).mask(lambda names: names.isin(by_index))
        buses["zone"] = by_index.where(by_index.isin(zones.index), by_name).map(zones)
        name_zones(piece.net, log)


def follow_buses(piece: PartialCase) -> None:
    """Units take the zone of their bus. One with no bus must be in a zone of the network."""
    zones = piece.net.bus["zone"].rename(index=str)
    for name, table in piece.units().items():
        own = table["bus"].map(zones) if "bus" in table else pd.Series(np.nan, table.index)
        table = table.assign(zone=own.astype(object).where(own.notna(), table["zone"]))
        if len(lost := table[~table["zone"].isin(zones)]):
            if zones.nunique() > 1:
                raise InputError(
                    f"{some(lost['name'].tolist())} in {name} are in zone {lost['zone'].iloc[0]}, "
                    f"which the network lacks, and cannot be placed by coordinates. Give them a "
                    "bus, or add --merge-zones"
                )
            table = table.assign(zone=zones.iloc[0])
        setattr(piece, name, table)


def borders(piece: PartialCase, topology: Topology, log: Log) -> pd.DataFrame:
    """A link wherever branches join two zones, as large as their ratings together."""
    start, end = topology.bus_zone_name[topology.branch_ends]
    branches = pd.DataFrame({"from_zone": start, "to_zone": end})
    branches["limit_mw"] = np.r_[topology.limit_mw, topology.dc_limit_mw]
    branches["limit_back_mw"] = np.r_[topology.limit_mw, topology.dc_back_mw]
    if len(links := one_row_each(branches)):
        log.assume(
            "A border's limit in links.csv is the sum of its branches' ratings, which is more "
            "than an operator would offer."
        )
    return links


def one_row_each(links: pd.DataFrame) -> pd.DataFrame:
    """Add up the links of each border, whichever way they point. One of them trips at a time."""
    trip = ["trip_mw"] if "trip_mw" in links and links["trip_mw"].notna().any() else []
    links = links.reindex(columns=["from_zone", "to_zone", "limit_mw", "limit_back_mw", *trip])
    links["limit_back_mw"] = links["limit_back_mw"].fillna(links["limit_mw"])
    turned = links.set_axis(["to_zone", "from_zone", "limit_back_mw", "limit_mw", *trip], axis=1)
    both = pd.concat([links, turned]).astype({"from_zone": object, "to_zone": object})
    both = both[both["from_zone"] < both["to_zone"]]
    how = {"limit_mw": "sum", "limit_back_mw": "sum"} | dict.fromkeys(trip, "max")
    return both.groupby(["from_zone", "to_zone"], as_index=False).agg(how).round(3)


def call_buses(piece: PartialCase, network_json: str, by_name: bool) -> None:
    """An import works on the buses' indices, while a case and its results go by their names.

    A bus that a closed switch joins to an earlier one keeps its index.
    """
    topology = load_topology(network_json)
    names = pd.Series(topology.file_name, topology.file_index.astype(str))
    names = names[names.isin(topology.bus_names) & ~names.isin(names.index)]
    new = names.to_dict() if by_name else dict(zip(names, names.index, strict=True))
    for name, table in piece.units().items():
        if "bus" in table:
            setattr(piece, name, table.assign(bus=[new.get(bus, bus) for bus in table["bus"]]))


def drop_crossed_names(net: Net, log: Log) -> None:
    """Where buses are numbered twice over, as in pandapower's test cases, the index alone stays."""
    indices = net.bus.index.astype(str)
    names = net.bus["name"].astype(str).str.strip().str.removesuffix(".0")
    if (names.isin(indices) & (names != indices)).any():
        net.bus["former_name"] = net.bus["name"]
        names = names.mask(names.str.isdigit(), indices.to_numpy())
        net.bus["name"] = names.where(net.bus["name"].notna())
        log.assume(
            "The buses' names are numbers that differ from their indices. The case and its results "
            "go by the index; network.json keeps each name as former_name."
        )


def spread_load(
    piece: PartialCase, topology: Topology, provisional: bool, log: Log
) -> pd.DataFrame:
    """Load sites for all zones. Until the series has their load, they are `provisional`.

    Each station gets an equal part of its zone's load. A map lacks lines and lower voltages, so
    some could not be supplied with theirs; a linear program moves as little load as it must.
    """
    if provisional:
        peak_mw = PROVISIONAL_PEAK * piece.plants.groupby("zone")["p_max_mw"].sum()
    else:
        peak_mw = piece.series.groupby("zone")["load_mw"].max()
    stations = substations(piece, topology).sort_index()
    stations = stations[stations["zone"].map(peak_mw) > 0]
    zone = stations["zone"]
    equal_mw = zone.map(peak_mw / zone.value_counts())
    node_of = pd.Series(topology.file_bus, topology.file_index.astype(str))
    plants = piece.plants.assign(node=piece.plants.reindex(columns=["bus"])["bus"].map(node_of))
    served_mw = _servable_mw(plants, topology, stations, MARGIN * equal_mw)

    # Some plants cannot run as low as the least load in their piece of the grid.
    part, least_mw = pd.Series(topology.bus_part), served_mw / MARGIN
    if not provisional:
        least_mw *= zone.map(piece.series.groupby("zone")["load_mw"].min() / peak_mw)
    reach_mw = least_mw.groupby(stations["node"].map(part)).sum()
    if (big := plants["p_min_mw"] > plants["node"].map(part).map(reach_mw)).any():
        without_mw = _servable_mw(plants[~big], topology, stations, MARGIN * equal_mw)
        if not big.all() and without_mw.sum() > served_mw.sum() - 1e-3:
            served_mw = without_mw
            log.assume(
                "Plants whose minimum output is over all the load that they can reach are not "
                f"counted on to serve any: {some(piece.plants['name'][big])}."
            )
    zone_mw = served_mw.groupby(zone).transform("sum")
    load_mw = (served_mw / zone_mw * zone.map(peak_mw)).where(zone_mw > 0, equal_mw).round(3)
    log.assume(f"The network has no loads: each of {len(zone):,} stations has an equal part.")
    if (moved_mw := (equal_mw - load_mw).clip(lower=0).sum()) > 1e-3 * equal_mw.sum():
        log.assume(
            f"{(load_mw < 0.99 * equal_mw).sum():,} stations cannot be supplied with their part of "
            f"{MARGIN:.0%} of the peak, so {moved_mw / equal_mw.sum():.1%} of the load is moved to "
            "the others. If you know where the load is, edit sites.csv."
        )
    if (short_mw := equal_mw.sum() - served_mw.sum()) > 1:
        log.assume(
            f"Without wind, solar and imports, the grid is {megawatts(short_mw)} short at the peak."
        )
    kept = load_mw > 0
    sites = load_sites(load_mw[kept]).drop(columns="p_mw").assign(zone=zone[kept].to_numpy())
    if provisional:
        sites["name"] = PROVISIONAL + sites["name"]
        log.assume(
            f"There is no load yet, so its peak is taken as {PROVISIONAL_PEAK:.0%} of the plants' "
            "capacity. An import of load replaces the sites named `provisional load`."
        )
    return sites


def _servable_mw(
    plants: pd.DataFrame, topology: Topology, stations: pd.DataFrame, wanted_mw: pd.Series
) -> pd.Series:
    nodes, lines = len(topology.bus_names), len(topology.line_from)

    def at(rows: np.ndarray, count: int = nodes) -> sparse.csc_array:
        return sparse.eye_array(count, format="csc")[:, rows]

    supply_mw = plants[plants["node"] >= 0].groupby("node")["p_max_mw"].sum()
    if supply_mw.empty:
        return wanted_mw
    codes, zones = pd.factorize(stations["zone"])
    slices_mw = np.outer(wanted_mw, _SLICES).ravel()
    slice_nodes = np.repeat(stations["node"].to_numpy(), len(_SLICES))
    slice_zones = np.repeat(codes, len(_SLICES))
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
        return wanted_mw
    served_mw = result.x[: len(slices_mw)].reshape(len(stations), -1).sum(axis=1)
    return pd.Series(served_mw, stations.index)
