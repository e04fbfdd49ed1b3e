"""Put plants on buses by their coordinates, and derive the borders from the network."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ....core.faults import InputError, some
from ...network import network_to_json
from ...network.dc import load_topology
from ...network.topology import Topology
from ..formats.pandapower_json import name_zones
from ..partial_case import Log, PartialCase
from ..zones import country_of, nearest_place, same_zone

FARTHEST_KM = 300.0


def topology_of(piece: PartialCase) -> tuple[Topology, str]:
    """Its network as a run will see it, and the text of network.json."""
    text = network_to_json(piece.net)
    return load_topology(text), text


def substations(piece: PartialCase, topology: Topology) -> pd.DataFrame:
    """The buses that can take a plant or a load, the highest voltage first: zone, lat, lon, node.

    `node` is the position in the topology. Joints, DC buses and lone buses are not among them.
    """
    buses = piece.net.bus.loc[topology.file_index].assign(node=topology.file_bus)
    ends = [topology.line_from, topology.line_to, topology.dc_from, topology.dc_to]
    buses = buses[buses["node"] >= 0]
    for better in (buses["node"].isin(np.concatenate(ends)), buses["type"].fillna("") != "n"):
        buses = buses[better[buses.index]] if better[buses.index].any() else buses
    buses = buses.assign(lat=topology.bus_lat[buses["node"]], lon=topology.bus_lon[buses["node"]])
    buses = buses.sort_index().sort_values("vn_kv", ascending=False, kind="stable")
    # A station's voltages lie within a few hundred metres of each other; one bus stands for it.
    nodes = buses.drop_duplicates("node").set_index("node")
    known = nodes.index
    for name, start, end in zip(topology.line_table, *ends[:2], strict=True):
        if name == "trafo" and start in known and end in known:
            gap = abs(nodes.loc[start, ["lat", "lon"]] - nodes.loc[end, ["lat", "lon"]]).max()
            lower = max(start, end, key=known.get_loc)
            if gap < 0.02 and nodes.at[start, "zone"] == nodes.at[end, "zone"]:
                buses = buses[buses["node"] != lower]
    return buses[["zone", "lat", "lon", "node"]]


def place_units(piece: PartialCase, topology: Topology, log: Log) -> PartialCase:
    """Each unit with coordinates but no bus goes to the nearest station, in its zone if it can."""
    stations, tables, distances = None, {}, []
    for name, table in piece.units().items():
        table = table.reindex(columns=table.columns.union(["bus", "lat", "lon"], sort=False))
        table["bus"] = table["bus"].astype(object).where(table["bus"].notna(), "")
        waiting = (table["bus"] == "") & table[["lat", "lon"]].notna().all(axis="columns")
        if not waiting.any():
            continue
        if stations is None:
            stations = substations(piece, topology).dropna(subset=["lat", "lon"])
        if stations.empty:
            log.assumed.append("The network has no coordinates, so plants are not given a bus.")
            return piece
        km = pd.Series(0.0, table.index)
        for zone, rows in table[waiting].groupby("zone"):
            near = _within(stations, zone)
            if near.empty:
                km[rows.index] = np.inf
                continue
            position, km[rows.index] = nearest_place(rows, near)
            table.loc[rows.index, "bus"] = near.index[position].astype(str)
            table.loc[rows.index, "zone"] = near["zone"].to_numpy()[position]
        far = km > FARTHEST_KM
        if far.all() and name == "plants":
            raise InputError(
                f"no plant is within {FARTHEST_KM:g} km of a bus of its zone: the plants and the "
                "network are of different places, or the network's coordinates are a drawing's"
            )
        why = f"Rows of {name} in no zone of the network, or over {FARTHEST_KM:g} km from a bus"
        log.leave_out(table["name"][far], why)
        tables[name] = table[~far]
        distances += km[waiting & ~far].tolist()
    if distances:
        log.assumed.append(
            f"{len(distances):,} plants and sites are at the nearest station, on its highest "
            f"voltage: {np.median(distances):.0f} km away in the median, "
            f"{max(distances):.0f} at most."
        )
    return replace(piece, **tables)


def _within(stations: pd.DataFrame, zone: str) -> pd.DataFrame:
    """The stations of a zone or country; all of them if the network's zones are not countries."""
    names = stations["zone"].unique()
    mine = [name for name in names if same_zone(name, zone)] or [
        name for name in names if country_of(zone) and country_of(name) == country_of(zone)
    ]
    if mine or (country_of(zone) and all(map(country_of, names))):
        return stations[stations["zone"].isin(mine)]
    return stations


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


def follow_buses(piece: PartialCase, log: Log) -> PartialCase:
    """Units take the zone of their bus. One with no bus must be in a zone of the network."""
    zones = piece.net.bus["zone"].rename(index=str)
    tables = {}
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
        tables[name] = table
    return replace(piece, **tables)


def borders(piece: PartialCase, topology: Topology, log: Log) -> pd.DataFrame:
    """A link wherever branches join two zones, as large as their ratings together."""
    zone = topology.bus_zone_name
    limit_mw = np.r_[topology.limit_mw, topology.dc_limit_mw]
    links = pd.DataFrame(
        {
            "from_zone": zone[np.r_[topology.line_from, topology.dc_from]],
            "to_zone": zone[np.r_[topology.line_to, topology.dc_to]],
            "limit_mw": limit_mw,
            "limit_back_mw": np.r_[topology.limit_mw, topology.dc_back_mw],
        }
    )
    links = one_row_each(links)
    if len(links):
        log.assumed.append(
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


def buses_by_index(piece: PartialCase) -> PartialCase:
    """An import works on the buses' indices, where a case may give their names."""
    names = _clear_names(topology_of(piece)[0])
    return _with_buses(piece, dict(zip(names.values(), names, strict=True)))


def buses_by_name(piece: PartialCase, network_json: str) -> PartialCase:
    """Call each bus as the results will."""
    return _with_buses(piece, _clear_names(load_topology(network_json)))


def drop_crossed_names(net: Any, log: Log) -> None:
    """Where buses are numbered twice over, as in pandapower's test cases, the index alone stays."""
    indices = net.bus.index.astype(str)
    names = net.bus["name"].astype(str).str.strip().str.removesuffix(".0")
    if (names.isin(indices) & (names != indices)).any():
        net.bus["former_name"] = net.bus["name"]
        net.bus["name"] = names.mask(names.str.isdigit(), indices.to_numpy()).where(
            net.bus["name"].notna()
        )
        log.assumed.append(
            "The buses' names are numbers that differ from their indices. The case and its results "
            "go by the index; network.json keeps each name as former_name."
        )


def _clear_names(topology: Topology) -> dict[str, str]:
    """By index. Buses that a closed switch joins to an earlier one are left out."""
    names = pd.Series(topology.file_name, topology.file_index.astype(str))
    return names[
        (names != "")
        & ~names.duplicated(keep=False)
        & names.isin(topology.bus_names)
        & ~names.isin(names.index)
    ].to_dict()


def _with_buses(piece: PartialCase, new: dict[str, str]) -> PartialCase:
    tables = {
        name: table.assign(bus=[new.get(bus, bus) for bus in table["bus"]])
        for name, table in piece.units().items()
        if "bus" in table
    }
    return replace(piece, **tables)
