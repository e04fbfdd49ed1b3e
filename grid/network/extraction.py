"""A pandapower network as a `Topology`, with the reactances that pandapower gives."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandapower
import pandas as pd
from pandapower import pandapowerNet
from pandapower.converter.pypower import to_ppc
from pandapower.pypower.idx_brch import BR_X, SHIFT, TAP

from ...core.arrays import Floats
from ...core.faults import InputError
from . import reader
from .reader import BUS_COLUMNS, FILE, labels, number_column, working
from .topology import Texts, Topology, components

_STIFFEST_MW = 1e8
_ELECTRICAL = ("f_hz", "sn_mva", "trafo_characteristic_table")


@reader.faults_of(FILE, "pandapower cannot model it")
def extract_topology(text: str) -> Topology:
    net = reader.read_network(text)
    live = net.bus[net.bus["in_service"]].sort_index()
    if live.empty:
        raise InputError("no bus is in service")
    zones = labels(live, "zone")
    bus_of, couplers = _fuse(net, zones)
    first = bus_of.drop_duplicates().index
    stars = working(net, "trafo3w").assign(table="trafo3w")
    # A star point lies where its transformer's high-voltage bus does.
    places = live.loc[[*first, *stars["hv_bus"]]]
    lon, lat = _coordinates(places)
    tables = {name: working(net, name) for name in ("line", "trafo", "impedance")}
    lines = _lines(net, tables | {"trafo3w": stars, "switch": couplers}, bus_of)
    links = working(net, "dcline").assign(table="dcline")
    forth_mw, back_mw = reader.dc_limits_mw(links)

    notes = [f"Left out of the network: {net.left_out}."] if net.left_out else []
    if unrated := int(np.isinf(lines["limit_mw"]).sum()):
        notes.append(f"{unrated} of the network's {len(lines)} branches have no rating: no limit.")
    if len(links):
        way = "forth, and max_back_mw back" if "max_back_mw" in links else "either way"
        notes.append(f"DC links are lossless, and carry up to max_p_mw (else p_mw) {way}.")
    return Topology(
        file_index=net.bus.index.to_numpy(np.int64),
        file_name=_texts(labels(net.bus, "name")),
        file_bus=bus_of.reindex(net.bus.index, fill_value=-1).to_numpy(np.int64),
        bus_names=_texts([*_bus_names(net.bus)[first], *(f"{n} star" for n in _names(stars))]),
        bus_zone_name=_texts(zones[places.index]),
        bus_island=components(len(places), lines["start"], lines["end"]),
        bus_is_star=np.arange(len(places)) >= len(first),
        bus_lat=lat,
        bus_lon=lon,
        own_mw=_own_power(net, bus_of, len(places)),
        line_names=_names(lines),
        line_table=_texts(lines["table"]),
        line_index=lines.index.to_numpy(np.int64),
        line_from=lines["start"].to_numpy(np.int64),
        line_to=lines["end"].to_numpy(np.int64),
        susceptance_mw=lines["susceptance_mw"].to_numpy(float),
        shift_rad=lines["shift_rad"].to_numpy(float),
        limit_mw=lines["limit_mw"].to_numpy(float),
        dc_names=_names(links),
        dc_from=bus_of[links["from_bus"]].to_numpy(np.int64),
        dc_to=bus_of[links["to_bus"]].to_numpy(np.int64),
        dc_limit_mw=forth_mw,
        dc_back_mw=back_mw,
        file_notes=_texts(notes),
    )


def _fuse(net: pandapowerNet, zones: pd.Series) -> tuple[pd.Series, pd.DataFrame]:
    """The bus of each of the file's live buses, and the closed switches that stay branches."""
    live, switch = zones.index, net.switch
    switch = switch[(switch["et"] == "b") & switch["closed"]]
    switch = switch[switch["bus"].isin(live) & switch["element"].isin(live)].sort_index()
    start, end = live.get_indexer(switch["bus"]), live.get_indexer(switch["element"])
    here, there = zones.to_numpy()[start], zones.to_numpy()[end]
    # A switch between two zones is a border, whose flow must stay visible.
    border = (here != there) & (here != "") & (there != "")
    impedance_ohm = number_column(switch, "z_ohm", 0.0)
    branch = (impedance_ohm > 0).to_numpy() | border
    bus_of = pd.Series(components(len(live), start[~branch], end[~branch]), index=live)
    zones[:] = zones.replace("", None).groupby(bus_of).transform("first").fillna("")
    return bus_of, switch.assign(z_ohm=impedance_ohm.clip(lower=1e-9))[branch]


def _lines(net: pandapowerNet, tables: dict[str, pd.DataFrame], bus_of: pd.Series) -> pd.DataFrame:
    """A row for each working branch of these tables, under its index there."""
    parts = []
    for name, table in tables.items():
        for kind, start, end in _branches(net, name, table, bus_of):
            columns = {"name": labels(table, "name"), "table": kind, "start": start, "end": end}
            parts.append(pd.DataFrame(columns).assign(limit_mw=reader.limits_mw(net, kind, table)))
    lines = pd.concat(parts)
    lines[["susceptance_mw", "shift_rad"]] = _electrical(net, tables)
    lines = lines[(lines["start"] >= 0) & (lines["end"] >= 0)]
    unknown = ~(lines["susceptance_mw"].abs() > 0) | ~np.isfinite(lines["shift_rad"])
    for index, name in lines["table"][unknown].items():
        raise InputError(f"{name} {index} has no reactance: a value of it is missing")
    return lines


def _branches(
    net: pandapowerNet, name: str, table: pd.DataFrame, bus_of: pd.Series
) -> Iterator[tuple[str, Any, Any]]:
    """The kind and the ends of a table's branches. An open winding ends at bus -1."""
    if name != "trafo3w":
        start, end = ("bus", "element") if name == "switch" else BUS_COLUMNS[name]
        yield name, table[start].map(bus_of), table[end].map(bus_of)
        return
    star, opened = bus_of.max() + 1 + np.arange(len(table)), reader.opened(net, "t3")
    for side in ("hv", "mv", "lv"):
        at = table[f"{side}_bus"]
        cut = opened["element"][opened["element"].map(at) == opened["bus"]]
        bus = at.map(bus_of).mask(at.index.isin(cut)).fillna(-1)
        yield (f"trafo3w_{side}", bus, star) if side == "hv" else (f"trafo3w_{side}", star, bus)


def _electrical(net: pandapowerNet, tables: dict[str, pd.DataFrame]) -> Floats:
    """[branch, susceptance and phase shift], with taps as pandapower's `rundcpp` takes them."""
    bare = reader.empty_network()
    bare.update({key: net[key] for key in _ELECTRICAL if key in net} | tables)
    bare.bus = net.bus.assign(in_service=True).reset_index(drop=True)
    # Buses are numbered from 0, as pandapower allocates arrays as long as the highest index.
    for name, columns in {**BUS_COLUMNS, "switch": ("bus", "element")}.items():
        ends = {column: net.bus.index.get_indexer(bare[name][column]) for column in columns}
        bare[name] = bare[name].assign(**ends).reset_index(drop=True)
    pandapower.create_ext_grid(bare, 0)
    to_ppc(bare, init="flat", mode="pf", calculate_voltage_angles=True, check_connectivity=False)
    spans = bare._pd2ppc_lookups["branch"]
    branch = bare._ppc["branch"].real[[k for n in tables for k in range(*spans.get(n, (0, 0)))]]
    reactance = branch[:, BR_X] * np.where(branch[:, TAP] == 0, 1.0, branch[:, TAP])
    susceptance_mw = np.clip(net.sn_mva / reactance, -_STIFFEST_MW, _STIFFEST_MW)
    return np.c_[susceptance_mw, np.radians(branch[:, SHIFT])]


def _own_power(net: pandapowerNet, bus_of: pd.Series, count: int) -> Floats:
    static = working(net, "sgen")
    kind, tables = labels(static, "type").str.lower(), [working(net, "load")]
    for words in ("(?:on|off)?wind|^wp$", "solar|pv"):
        named = kind.str.contains(rf"(?<![a-z])(?:{words})(?![a-z])")
        tables.append(static[named] if named.any() else static)
    own_mw = np.zeros((len(tables), count))
    for k, table in enumerate(tables):
        power_mw = (table["p_mw"] * number_column(table, "scaling", 1.0)).fillna(0.0).clip(lower=0)
        own_mw[k] = np.bincount(bus_of[table["bus"]], power_mw, count)
    return own_mw


def _coordinates(buses: pd.DataFrame) -> tuple[Floats, Floats]:
    """Longitude and latitude; all NaN if some lie beyond the globe, as in a drawing."""

    def point(geo: Any) -> tuple[float, float]:
        try:
            x, y = json.loads(geo)["coordinates"][:2]
            return float(x), float(y)
        except (TypeError, ValueError, KeyError, RecursionError):
            return np.nan, np.nan

    lon, lat = np.array([point(geo) for geo in buses.get("geo", [None] * len(buses))]).T
    if (np.abs(lon) > 180).any() or (np.abs(lat) > 90).any():
        return lon * np.nan, lat * np.nan
    return lon.copy(), lat.copy()


def _names(rows: pd.DataFrame) -> Texts:
    """Where a name is missing or shared, the row's `table` and index tell it from the others."""
    places = [f"{table} {index}" for index, table in rows["table"].items()]
    pairs = [(name or at, at) for name, at in zip(labels(rows, "name"), places, strict=True)]
    counts = Counter(name for name, _ in pairs)
    return _texts(name if counts[name] == 1 else f"{name} ({at})" for name, at in pairs)


def _bus_names(buses: pd.DataFrame) -> pd.Series:
    """What a case's column `bus` calls each: its name, or its index where that is clearer."""
    names, indices = labels(buses, "name"), buses.index.astype(str).to_series(index=buses.index)
    # In a case, an index goes before a name. So numbers are no names if any is another's index.
    crossed = (names.isin(indices) & (names != indices)).any()
    unclear = (names == "") | names.duplicated(keep=False) | (crossed & names.str.isdigit())
    return names.mask(unclear, indices)


def _texts(values: Iterable[str]) -> Texts:
    return np.array(list(values), dtype=np.str_)
