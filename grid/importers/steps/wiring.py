"""Build a pandapower network from plain tables of buses and branches."""

import json
from typing import Any

import numpy as np
import pandas as pd

from ...network.reader import Net, empty_network, pp
from ...network.topology import components
from ..balance import DC_LINKS, transfer
from ..partial_case import Log

BASE_MVA = 100.0
FREQUENCY_HZ = 50.0
_USUAL = {"tap": 1.0, "shift_degree": 0.0, "length_km": 1.0, "in_service": True}

# Per circuit: ohm/km of resistance and reactance, nF/km, kA. From PyPSA's standard line types.
_BUNDLES = {
    "Al/St 240/40 2-bundle 220.0": (0.06, 0.301, 12.5, 1.29),
    "Al/St 240/40 3-bundle 300.0": (0.04, 0.265, 13.2, 1.935),
    "Al/St 240/40 4-bundle 380.0": (0.03, 0.246, 13.8, 2.58),
    "Al/St 490/64 4-bundle 380.0": (0.015, 0.16, 16.5, 3.84),
    "HTLS 4-bundle 380.0": (0.02, 0.26, 13.9, 4.0),
    "Al/St 560/50 4-bundle 750.0": (0.013, 0.276, 13.13, 4.16),
}


def new_network(
    name: str, buses: pd.DataFrame, branches: pd.DataFrame, base_mva: float = BASE_MVA
) -> Net:
    """`buses` is indexed by number, with name, vn_kv and zone, and perhaps lat and lon.

    `branches` are in MATPOWER's model: name, from_bus, to_bus; r, x, b per unit on `base_mva`;
    rating_mva (NaN if unrated); and perhaps the columns of `_USUAL`, with the tap at the from end.
    """
    net = empty_network()
    net.name, net.sn_mva, net.f_hz = name, base_mva, FREQUENCY_HZ
    pp.create_buses(net, len(buses), buses["vn_kv"].to_numpy(), index=buses.index.to_numpy())
    net.bus["name"], net.bus["zone"] = buses["name"], buses["zone"]
    net.bus["geo"] = [
        json.dumps({"coordinates": place, "type": "Point"}) if np.isfinite(sum(place)) else None
        for place in buses.reindex(columns=["lon", "lat"]).to_numpy().tolist()
    ]
    from_kv, to_kv = (branches[end].map(buses["vn_kv"]) for end in ("from_bus", "to_bus"))
    branches = pd.DataFrame({**_USUAL, **branches, "from_kv": from_kv, "to_kv": to_kv})
    branches = branches.fillna(_USUAL)
    plain = (branches["tap"] == 1) & (branches["shift_degree"] == 0) & (from_kv == to_kv)
    for add, rows in ((_add_lines, branches[plain]), (_add_transformers, branches[~plain])):
        if len(rows):
            add(net, rows.reset_index(drop=True))
    return net


def standard_lines(types: Any, length_km: Any, circuits: Any, voltage_kv: Any) -> pd.DataFrame:
    """The r, x and b on BASE_MVA, and rating_mva, of lines of these types. NaN for unknown ones."""
    keys = ["r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km", "max_i_ka"]
    known = pd.DataFrame(pp.std_types.basic_line_std_types()).loc[keys].assign(**_BUNDLES)
    r, x, c_nf, current_ka = known.reindex(columns=types).to_numpy(float)
    base_ohm = voltage_kv**2 / BASE_MVA
    return pd.DataFrame({"r": r * length_km / circuits / base_ohm}).assign(
        x=x * length_km / circuits / base_ohm,
        b=c_nf * 1e-9 * 2 * np.pi * FREQUENCY_HZ * length_km * circuits * base_ohm,
        rating_mva=np.sqrt(3) * voltage_kv * current_ka * circuits,
    )


def _add_lines(net: Net, lines: pd.DataFrame) -> None:
    base_ohm = lines["from_kv"] ** 2 / net.sn_mva
    length_km = lines["length_km"].where(lines["length_km"] > 0, 1.0)
    pp.create_lines_from_parameters(
        net,
        lines["from_bus"],
        lines["to_bus"],
        length_km=length_km,
        r_ohm_per_km=lines["r"] * base_ohm / length_km,
        x_ohm_per_km=lines["x"] * base_ohm / length_km,
        c_nf_per_km=lines["b"] / base_ohm / (2 * np.pi * net.f_hz) * 1e9 / length_km,
        max_i_ka=(lines["rating_mva"] / lines["from_kv"] / np.sqrt(3)).fillna(99999.0),
        max_loading_percent=100.0,
        **lines[["name", "in_service"]],
    )


def _add_transformers(net: Net, units: pd.DataFrame) -> None:
    """The from end becomes pandapower's "hv" end whatever its voltage, since the tap is there."""
    size_mva = units["rating_mva"].fillna(net.sn_mva)
    percent = 100 * size_mva / net.sn_mva
    pp.create_transformers_from_parameters(
        net,
        units["from_bus"],
        units["to_bus"],
        sn_mva=size_mva,
        vn_hv_kv=units["from_kv"] * units["tap"],
        vn_lv_kv=units["to_kv"],
        vkr_percent=units["r"] * percent,
        vk_percent=np.copysign(np.hypot(units["r"], units["x"]), units["x"]) * percent,
        pfe_kw=0.0,
        i0_percent=0.0,
        max_loading_percent=np.where(units["rating_mva"].isna(), 0.0, 100.0),
        **units[["shift_degree", "name", "in_service"]],
    )
    # pandapower's transformer cannot be capacitive, so its charging stands beside it.
    charged = units[(units["b"] != 0) & units["in_service"]]
    half_mvar = -charged["b"] * net.sn_mva / 2
    buses = np.r_[charged["from_bus"], charged["to_bus"]]
    add_shunts(net, buses, np.r_[half_mvar / charged["tap"] ** 2, half_mvar])


def add_shunts(net: Net, buses: Any, q_mvar: Any) -> None:
    if len(buses):
        pp.create_shunts(net, buses, q_mvar=q_mvar, vn_kv=net.bus["vn_kv"][buses].to_numpy())


def add_dc_links(net: Net, links: pd.DataFrame, log: Log) -> None:
    """Columns: name, from_bus, to_bus, min_mw, max_mw, flow_mw and `on`.

    Each points the way of its larger limit. The other, where it differs, goes into a column
    `max_back_mw` of our own.
    """
    links = links.assign(max_mw=links["max_mw"].clip(0, 1e6), min_mw=links["min_mw"].clip(-1e6, 0))
    size_mw = (links["max_mw"] - links["min_mw"]) / 2
    log.balance.count(transfer(DC_LINKS, size_mw))
    why, on = "DC links that are out of service or of no size", links["on"]
    log.leave_out(links["name"][~on], why, transfer(DC_LINKS, size_mw[~on]))
    links = links[on]
    if len(links):
        log.assume("DC links have no losses.")
    turned = links.assign(from_bus=links["to_bus"], to_bus=links["from_bus"])
    turned[["flow_mw", "min_mw", "max_mw"]] = -links[["flow_mw", "max_mw", "min_mw"]].to_numpy()
    links = links.mask(-links["min_mw"] > links["max_mw"], turned, axis="index")
    lossless = {"loss_percent": 0.0, "loss_mw": 0.0, "vm_from_pu": 1.0, "vm_to_pu": 1.0}
    for link in links.itertuples():
        ends = link.from_bus, link.to_bus
        pp.create_dcline(net, *ends, link.flow_mw, **lossless, name=link.name, max_p_mw=link.max_mw)
    if (links["min_mw"] != -links["max_mw"]).any():
        net.dcline["max_back_mw"] = links["min_mw"].abs().to_numpy()


def islands(buses: pd.Index, branches: pd.DataFrame) -> pd.Series:
    """A number for each bus, shared by the buses that the branches join."""
    ends = buses.get_indexer(branches["from_bus"]), buses.get_indexer(branches["to_bus"])
    return pd.Series(components(len(buses), *ends), index=buses)


def add_slacks(net: Net, branches: pd.DataFrame) -> None:
    """Give each island a slack bus, so that pandapower itself can solve the network."""
    for bus in islands(net.bus.index, branches).drop_duplicates().index:
        pp.create_ext_grid(net, bus)
