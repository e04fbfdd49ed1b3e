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
from .reader import BUS_COLUMNS, FILE, labels, number_column
from .topology import Texts, Topology, components

# For "no rating", pandapower's converter writes 99999 kA or MVA, and once wrote 99999 kVA.
_UNRATED_MW = 99_999.0
_UNRATED_TRAFO_MVA = 99.999
_STIFFEST_MW = 1e8
_ELECTRICAL = ("f_hz", "sn_mva", "trafo_characteristic_table")


def extract_topology(text: str) -> Topology:
    with reader.faults_of(FILE, "pandapower cannot model it"):
        return _topology(reader.read_network(text))


def _topology(net: pandapowerNet) -> Topology:
    live = net.bus[net.bus["in_service"]].sort_index()
    if live.empty:
        raise InputError("no bus is in service")
    zones = labels(live, "zone")
    bus_of, couplers = _fuse(net, zones)
    first = bus_of.drop_duplicates().index
    stars = net.trafo3w[net.trafo3w["in_service"] & net.trafo3w["hv_bus"].isin(live.index)]
    stars = stars.sort_index().assign(table="trafo3w")
    # A star point lies where its transformer's high-voltage bus does.
    places = live.loc[[*first, *stars["hv_bus"]]]
    lon, lat = _coordinates(places)
    tables = {name: _working(net, name, bus_of) for name in ("line", "trafo", "impedance")}
    lines = _lines(net, tables | {"trafo3w": stars, "switch": couplers}, bus_of)
    links = _working(net, "dcline", bus_of).assign(table="dcline")
    link_limit_mw = number_column(links, "max_p_mw").fillna(links["p_mw"]).abs().fillna(0.0)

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
        dc_limit_mw=link_limit_mw.to_numpy(float),
        dc_back_mw=number_column(links, "max_back_mw").abs().fillna(link_limit_mw).to_numpy(float),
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


def _opened(net: pandapowerNet, kind: str) -> pd.DataFrame:
    return net.switch[(net.switch["et"] == kind) & ~net.switch["closed"]]


def _working(net: pandapowerNet, name: str, bus_of: pd.Series) -> pd.DataFrame:
    """The elements of a table that are in service, on live buses, and behind no open switch."""
    table = net[name].sort_index()
    works = table["in_service"] & table[list(BUS_COLUMNS[name])].isin(bus_of.index).all(axis=1)
    if name in ("line", "trafo"):
        works &= ~table.index.isin(_opened(net, name[0])["element"])
    return table[works]


def _lines(net: pandapowerNet, tables: dict[str, pd.DataFrame], bus_of: pd.Series) -> pd.DataFrame:
    """A row for each working branch of these tables, under its index there."""
    parts = []
    for name, table in tables.items():
        share = number_column(table, "max_loading_percent", 100.0)
        for kind, start, end, rating_mw in _branches(net, name, table, bus_of):
            columns = {"name": labels(table, "name"), "table": kind, "start": start, "end": end}
            parts.append(pd.DataFrame(columns).assign(limit_mw=rating_mw * share / 100))
    lines = pd.concat(parts)
    lines[["susceptance_mw", "shift_rad"]] = _electrical(net, tables)
    lines = lines[(lines["start"] >= 0) & (lines["end"] >= 0)]
    unknown = ~(lines["susceptance_mw"].abs() > 0) | ~np.isfinite(lines["shift_rad"])
    for index, name in lines["table"][unknown].items():
        raise InputError(f"{name} {index} has no reactance: a value of it is missing")
    rated = lines["limit_mw"].between(0, _UNRATED_MW, "neither")
    return lines.assign(limit_mw=np.where(rated, lines["limit_mw"], np.inf))


def _branches(
    net: pandapowerNet, name: str, table: pd.DataFrame, bus_of: pd.Series
) -> Iterator[tuple[str, Any, Any, pd.Series]]:
    """The kind, ends and ratings of a table's branches. An open winding ends at bus -1."""
    if name == "trafo3w":
        star, opened = bus_of.max() + 1 + np.arange(len(table)), _opened(net, "t3")
        for side in ("hv", "mv", "lv"):
            at = table[f"{side}_bus"]
            cut = opened["element"][opened["element"].map(at) == opened["bus"]]
            bus = at.map(bus_of).mask(at.index.isin(cut)).fillna(-1)
            start, end = (bus, star) if side == "hv" else (star, bus)
            yield f"trafo3w_{side}", start, end, table[f"sn_{side}_mva"]
        return
    start, end = ("bus", "element") if name == "switch" else BUS_COLUMNS[name]
    if name in ("line", "switch"):
        current_ka = number_column(table, "max_i_ka" if name == "line" else "in_ka")
        rating_mw = np.sqrt(3) * table[start].map(net.bus["vn_kv"]) * current_ka
    else:  # an impedance's sn_mva is often only the base of its per-unit values
        rating_mw = number_column(table, "sn_mva" if name == "trafo" else "")
        rating_mw = rating_mw.mask(np.isclose(rating_mw, _UNRATED_TRAFO_MVA, rtol=1e-7))
    rating_mw = rating_mw * number_column(table, "df", 1.0) * number_column(table, "parallel", 1.0)
    yield name, table[start].map(bus_of), table[end].map(bus_of), rating_mw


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
    static = _working(net, "sgen", bus_of)
    kind, tables = labels(static, "type").str.lower(), [_working(net, "load", bus_of)]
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
