"""The buses and branches of a PyPSA network. Units and defaults follow PyPSA's component tables."""

from typing import Any

import numpy as np
import pandas as pd

from ....core.faults import InputError, some
from ....core.tables.units import fold
from ...network.reader import pp
from ..balance import AC_BRANCHES, BORDERS, transfer
from ..partial_case import Log, PartialCase
from ..steps import wiring
from ..steps.placing import name_zones
from . import pypsa_links
from .pypsa_network import Components, PypsaNetwork
from .pypsa_units import ramp_limit, set_points

CLOSED_MVA = 1e-6
"""The rating of a branch that carries nothing. To pandapower, 0 means no limit."""
_ELECTRIC = r"|(.+_)?(ac|dc|hvdc|elec|electricity|low_voltage)"
_FUEL_EFFICIENCY = 0.8


def read_buses(network: PypsaNetwork, log: Log) -> pd.DataFrame:
    """By name, with `electric` and the `number` that the bus gets."""
    rows = network["buses"]
    buses = pd.DataFrame({"name": (names := rows.names)}).assign(
        vn_kv=rows.static("v_nom", 1.0),
        zone=rows.text("zone" if rows.table.has("zone") else "country"),
        carrier=rows.text("carrier").map(fold),
        lon=rows.static("x", 0.0),
        lat=rows.static("y", 0.0),
    )
    rows.table.refuse(buses["vn_kv"] <= 0, "v_nom", "a voltage in kV is above 0")
    off_globe = (buses["lon"].abs() > 180).any() | (buses["lat"].abs() > 90).any()
    buses.loc[(buses["lon"] == 0) & (buses["lat"] == 0) | off_globe, ["lon", "lat"]] = np.nan

    ends = [network[k].text(end) for k in ("lines", "transformers") for end in ("bus0", "bus1")]
    # A bus is AC unless it says otherwise. One that only feeds converters holds their fuel.
    links = network["links"]
    converts = links.static("efficiency", 1.0) < _FUEL_EFFICIENCY
    converts &= links.static("p_min_pu", 0.0) >= 0
    start = links.text("bus0")
    others = {*start[~converts], *links.text("bus1"), *network["loads"].text("bus")}
    labelled = buses["carrier"].str.fullmatch(_ELECTRIC) & ~names.isin({*start[converts]} - others)

    buses["electric"] = labelled | names.isin(pd.concat(ends))
    blank = buses["electric"] & np.isnan(rows.static("v_nom", np.nan))
    if rows.table.has("v_nom") and blank.any():
        log.assume(f"Buses with no v_nom have PyPSA's default, 1 kV: {some(names[blank])}.")
    rows.leave_out(~buses["electric"], "Buses that are not AC or DC")
    if not buses["electric"].any():
        raise InputError("it has no AC or DC bus", rows.table.file)
    buses = buses.set_axis(names.to_numpy()).sort_index()
    return buses.assign(number=buses["electric"].cumsum() - 1)


def read_grid(network: PypsaNetwork, ports: pd.DataFrame, log: Log) -> PartialCase:
    """The network or the borders. Each of the buses gets its zone, and its number as `bus`."""
    ties, branches, buses = _ties(network, ports, log), _branches(network, log), network.buses
    if len(branches):
        net = wiring.new_network("PyPSA", buses[buses["electric"]].set_index("number"), branches)
        wiring.add_slacks(net, branches)
        wiring.add_dc_links(net, ties, log)
        name_zones(net, log)
        buses["zone"] = buses["number"].map(net.bus["zone"])
        buses["bus"] = buses["number"].astype(str)
        return PartialCase(net=net)
    log.assume("It has no lines, so each bus is a zone, and its links join zones.")
    buses["zone"], buses["bus"] = buses["name"], ""
    mean_mw, off = (ties["max_mw"] - ties["min_mw"]) / 2, ~ties["on"]
    log.balance.count(transfer(BORDERS, mean_mw))
    why = "Links that are inactive or of no size"
    log.leave_out(ties["name"][off], why, transfer(BORDERS, mean_mw[off]))
    ends = {"from_zone": ties["start"], "to_zone": ties["end"]}
    limits = {"limit_mw": ties["max_mw"], "limit_back_mw": ties["min_mw"].abs()}
    return PartialCase(links=pd.DataFrame(ends | limits)[~off])


def _ties(network: PypsaNetwork, ports: pd.DataFrame, log: Log) -> pd.DataFrame:
    """The links between electric buses, with the columns of `wiring.add_dc_links`."""
    ties = ports[ports["from_grid"] & ports["to_grid"]]
    ignored = {
        "losses": (ties["gives"] != ties["takes"]) & ties["on"],
        "costs": (ties["cost"] != 0) & ties["on"],
        "least flow": (ties["low_mw"] > 0) | (ties["high_mw"] < 0),
    }
    for what, which in ignored.items():
        log.leave_out(ties["name"][which], f"The {what} of links")
    for kind in pypsa_links.KINDS:
        own = network[kind].where(network[kind].names.isin(ties["name"][ties["kind"] == kind]))
        own.leave_out(~np.isnan(set_points(own)).all(axis=0), f"The set points of {kind}")
        own.leave_out(~np.isnan(ramp_limit(own)), f"The ramp limits of {kind}")
    min_mw = (ties["low_mw"] * ties["takes"]).clip(upper=0)
    max_mw = (ties["high_mw"] * ties["takes"]).clip(lower=0)
    start, end = (ties[side].map(network.buses["number"]) for side in ("start", "end"))
    ties = ties.assign(from_bus=start, to_bus=end, min_mw=min_mw, max_mw=max_mw, flow_mw=0.0)
    return ties.assign(on=ties["on"] & (max_mw > min_mw))


def _branches(network: PypsaNetwork, log: Log) -> pd.DataFrame:
    parts = []
    for kind, read in (("lines", _lines), ("transformers", _transformers)):
        rows = network[kind]
        size_mva = _typed(rows)["sn_mva"].to_numpy() if kind == "transformers" else np.nan
        size_mva = np.where(size_mva > 0, size_mva, rows.size("s_nom"))
        log.balance.count(transfer(AC_BRANCHES, size_mva))
        on = rows.active
        rows.leave_out(~on, f"Inactive {kind}", transfer(AC_BRANCHES, size_mva[~on]))
        rows, size_mva = rows.where(on), size_mva[on]
        start, end = (rows.at(port)["number"] for port in ("bus0", "bus1"))
        branches = read(rows).assign(name=rows.names, from_bus=start, to_bus=end, size_mva=size_mva)
        branches["share"] = rows.mean("s_max_pu", 1.0)
        unbuilt = ~np.isfinite(branches["x"])
        why = f"Unbuilt {kind}, with no circuit or no size"
        rows.leave_out(unbuilt, why, transfer(AC_BRANCHES, size_mva[unbuilt]))
        parts.append(branches[~unbuilt])
    branches = pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)
    size_mva = branches["size_mva"]
    rating_mva = np.fmin(size_mva * branches["share"], branches.get("angle_mva", np.nan))
    before, after = transfer(AC_BRANCHES, size_mva), transfer(AC_BRANCHES, rating_mva)
    log.balance.between("s_max_pu and v_ang_max", before, after)
    if len(closed := branches["name"][rating_mva <= 0]):
        log.assume(
            f"Branches of 0 MVA carry nothing: {some(closed)}. As in PyPSA, they also hold their "
            "ends at one angle, which can block other paths. To remove them, set `active` to False."
        )
    return branches.assign(rating_mva=rating_mva.clip(lower=CLOSED_MVA).replace(np.inf, np.nan))


def _lines(rows: Components) -> pd.DataFrame:
    """A standard type goes before the line's own values. No circuit is infinite reactance."""
    start, types = rows.at("bus0"), rows.text("type")
    base_ohm = start["vn_kv"] ** 2 / wiring.BASE_MVA
    r, x, b = (rows.static(column, 0.0, infinite=True) for column in "rxb")
    lines = pd.DataFrame({"r": r / base_ohm, "x": x / base_ohm, "b": b * base_ohm})
    lines["length_km"], circuits = rows.static("length", np.nan), rows.static("num_parallel", 1.0)
    standard = wiring.standard_lines(types, lines["length_km"], circuits, start["vn_kv"])
    typed = standard["rating_mva"].notna()
    _needs_values(rows, (types != "") & ~typed & (x == 0), "type", "it is no standard type")
    lines.loc[typed, ["r", "x", "b"]] = standard[typed]
    lines.loc[typed & (circuits <= 0), ["r", "x"]] = np.inf
    # In a DC grid, resistance shares the flow as reactance does in an AC one.
    lines["x"] = lines["x"].mask(start["carrier"] == "dc", lines["r"])
    _needs_values(rows, ~(lines["x"].abs() > 0), "x", "it has no reactance")
    angle_rad = np.radians(rows.static("v_ang_max", np.inf, infinite=True))
    return lines.assign(angle_mva=wiring.BASE_MVA * angle_rad / lines["x"].abs())


def _typed(rows: Components) -> pd.DataFrame:
    """The standard type of each transformer, or NaN. PyPSA's types are pandapower's."""
    types = pd.DataFrame(pp.std_types.basic_trafo_std_types()).T
    types = types.filter(regex="mva|percent|degree|neutral")
    return types.astype(float).reindex(rows.text("type")).reset_index(drop=True)


def _transformers(rows: Components) -> pd.DataFrame:
    """The impedance is per unit of `s_nom`, so one of no size gets an infinite reactance."""
    types, count = _typed(rows), rows.static("num_parallel", 1.0)
    steps = rows.static("tap_position", 0.0) - types["tap_neutral"]

    def given(by_type: pd.Series, own: np.ndarray) -> pd.Series:
        return by_type.fillna(pd.Series(own))

    size_mva = given(types["sn_mva"], rows.static("s_nom", 0.0))
    r = given(types["vkr_percent"] / 100 / count, rows.static("r", 0.0))
    x_percent = np.sqrt(types["vk_percent"] ** 2 - types["vkr_percent"] ** 2)
    x = given(x_percent / 100 / count, rows.static("x", 0.0))
    _needs_values(rows, x == 0, "x", "it has no reactance")
    tap = given(1 + steps * types["tap_step_percent"] / 100, rows.static("tap_ratio", 1.0))
    rows.table.refuse(tap <= 0, "tap_ratio", "it must be above 0")
    # A tap at the far end is the inverse tap at the near one, with the impedance seen through it.
    far = rows.static("tap_side", 0.0) == 1
    scale = wiring.BASE_MVA / size_mva * np.where(far, tap**2, 1.0)
    units = pd.DataFrame({"r": r * scale, "x": x * scale, "b": rows.static("b", 0.0) / scale})
    shift_degree = given(types["shift_degree"], rows.mean("phase_shift", 0.0))
    return units.assign(tap=np.where(far, 1 / tap, tap), shift_degree=shift_degree)


def _needs_values(rows: Components, lacking: Any, column: str, cause: str) -> None:
    if lacking.any():
        cause += "; in PyPSA, run calculate_dependent_values() before the export"
        raise rows.table.fault(int(np.argmax(lacking)), column, cause)
