"""The buses and branches of a PyPSA network. Units and defaults follow PyPSA's component tables."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ....core.faults import InputError, some
from ....core.tables.units import fold
from ..balance import AC_BRANCHES, transfer
from ..cells import numbers, refuse, texts
from ..partial_case import Log
from ..steps import wiring
from .pypsa_components import Components, PypsaNetwork

CLOSED_MVA = 1e-6
"""The rating of a branch that carries nothing. To pandapower, 0 means no limit."""
_ELECTRIC = r"|(.+_)?(ac|dc|hvdc|elec|electricity|low_voltage)"
_FUEL_EFFICIENCY = 0.8


def read_buses(network: PypsaNetwork, log: Log) -> pd.DataFrame:
    """By name, with `electric` and the `number` that the bus gets."""
    table = network.static("buses")
    names = table.text("name")
    buses = pd.DataFrame(
        {
            "name": names,
            "vn_kv": numbers(table, "v_nom", default=1.0),
            "zone": texts(table, "zone" if table.has("zone") else "country"),
            "carrier": texts(table, "carrier").map(fold),
            "lon": numbers(table, "x", default=0.0),
            "lat": numbers(table, "y", default=0.0),
        }
    )
    refuse(table, buses["vn_kv"] <= 0, "v_nom", "a voltage in kV is above 0")
    off_globe = (buses["lon"].abs() > 180).any() | (buses["lat"].abs() > 90).any()
    buses.loc[(buses["lon"] == 0) & (buses["lat"] == 0) | off_globe, ["lon", "lat"]] = np.nan
    ends = [network[k].text(end) for k in ("lines", "transformers") for end in ("bus0", "bus1")]
    labelled = buses["carrier"].str.fullmatch(_ELECTRIC) & ~names.isin(_fuel_buses(network))
    buses["electric"] = labelled | names.isin(pd.concat(ends))
    blank = buses["electric"] & np.isnan(numbers(table, "v_nom"))
    if table.has("v_nom") and blank.any():
        log.assumed.append(f"Buses with no v_nom have PyPSA's default, 1 kV: {some(names[blank])}.")
    log.leave_out(names[~buses["electric"]], "Buses that are not AC or DC")
    if not buses["electric"].any():
        raise InputError("it has no AC or DC bus", table.file)
    buses = buses.set_axis(names.to_numpy()).sort_index()
    return buses.assign(number=buses["electric"].cumsum() - 1)


def _fuel_buses(network: PypsaNetwork) -> set[str]:
    """A bus is AC unless it says otherwise. One that only feeds converters holds their fuel."""
    links = network["links"]
    converts = (numbers(links.table, "efficiency", default=1.0) < _FUEL_EFFICIENCY) & (
        numbers(links.table, "p_min_pu", default=0.0) >= 0
    )
    start = links.text("bus0")
    others = {*start[~converts], *links.text("bus1"), *network["loads"].text("bus")}
    return set(start[converts]) - others


def read_branches(network: PypsaNetwork, buses: pd.DataFrame, log: Log) -> pd.DataFrame:
    parts = []
    for kind, read in (("lines", _lines), ("transformers", _transformers)):
        rows = network[kind]
        size_mva = _typed(rows)["sn_mva"].to_numpy() if kind == "transformers" else np.nan
        size_mva = np.where(size_mva > 0, size_mva, rows.size("s_nom"))
        log.balance.count(transfer(AC_BRANCHES, size_mva))
        on = rows.flag("active", default=True)
        log.leave_out(rows.names[~on], f"Inactive {kind}", transfer(AC_BRANCHES, size_mva[~on]))
        branches = read(rows.where(on), buses).assign(size_mva=size_mva[on])
        open_ = branches[~np.isfinite(branches["x"])]
        why = f"Unbuilt {kind}, with no circuit or no size"
        log.leave_out(open_["name"], why, transfer(AC_BRANCHES, open_["size_mva"]))
        parts.append(branches.drop(open_.index))
    branches = pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)
    rating_mva = np.fmin(
        branches["size_mva"] * branches["share"], branches.get("angle_mva", np.nan)
    )
    log.balance.change("s_max_pu and v_ang_max", transfer(AC_BRANCHES, branches["size_mva"]), -1)
    log.balance.change("s_max_pu and v_ang_max", transfer(AC_BRANCHES, rating_mva))
    if len(closed := branches["name"][rating_mva <= 0]):
        log.assumed.append(
            f"Branches of 0 MVA carry nothing: {some(closed)}. As in PyPSA, they also hold their "
            "ends at one angle, which can block other paths. To remove them, set `active` to False."
        )
    return branches.assign(rating_mva=rating_mva.clip(lower=CLOSED_MVA).replace(np.inf, np.nan))


def build_network(
    buses: pd.DataFrame, branches: pd.DataFrame, links: pd.DataFrame, log: Log
) -> Any:
    net = wiring.new_network("PyPSA", buses[buses["electric"]].set_index("number"))
    wiring.add_branches(net, branches)
    wiring.add_slacks(net, branches)
    wiring.add_dc_links(net, links, log)
    return net


def _ends(rows: Components, buses: pd.DataFrame) -> pd.DataFrame:
    start, end = (rows.at(buses, port)["number"] for port in ("bus0", "bus1"))
    share = rows.mean("s_max_pu", 1.0)
    return pd.DataFrame({"name": rows.names, "from_bus": start, "to_bus": end, "share": share})


def _line_types() -> pd.DataFrame:
    """PyPSA's standard types of AC line: pandapower's, and a few bundles of its own."""
    from pandapower.std_types import basic_line_std_types

    keys = ("r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km", "max_i_ka")
    shared = {name: [row[key] for key in keys] for name, row in basic_line_std_types().items()}
    return pd.DataFrame(shared | wiring.LINE_TYPES).T


def _lines(rows: Components, buses: pd.DataFrame) -> pd.DataFrame:
    """A line of no circuits gets an infinite reactance."""
    start = rows.at(buses, "bus0")
    voltage_kv = start["vn_kv"].to_numpy()
    base_ohm = voltage_kv**2 / wiring.BASE_MVA
    r, x, b = (rows.static(column, 0.0, infinite=True) for column in "rxb")
    lines = _ends(rows, buses).assign(r=r / base_ohm, x=x / base_ohm, b=b * base_ohm)
    lines["length_km"] = rows.static("length", np.nan)
    types = rows.text("type")
    if (types != "").any():
        known = _line_types()
        typed = types.isin(known.index)
        _needs_values(rows, (types != "") & ~typed & (x == 0), "type", "it is no standard type")
        standard = known.reindex(types).reset_index(drop=True)
        circuits = rows.static("num_parallel", 1.0)
        by_type = wiring.per_unit(standard, lines["length_km"], circuits, voltage_kv)
        lines.loc[typed, ["r", "x", "b"]] = pd.DataFrame(by_type)[typed]
        lines.loc[typed & (circuits <= 0), ["r", "x"]] = np.inf
    # In a DC grid, resistance shares the flow as reactance does in an AC one.
    lines["x"] = lines["x"].mask(start["carrier"] == "dc", lines["r"])
    _needs_values(rows, ~(lines["x"].abs() > 0), "x", "it has no reactance")
    angle_rad = np.radians(rows.static("v_ang_max", np.inf, infinite=True))
    return lines.assign(angle_mva=wiring.BASE_MVA * angle_rad / lines["x"].abs())


def _typed(rows: Components) -> pd.DataFrame:
    """The standard type of each transformer, or NaN. PyPSA's types are pandapower's."""
    from pandapower.std_types import basic_trafo_std_types

    types = pd.DataFrame(basic_trafo_std_types()).T.filter(regex="mva|percent|degree|neutral")
    return types.astype(float).reindex(rows.text("type")).reset_index(drop=True)


def _transformers(rows: Components, buses: pd.DataFrame) -> pd.DataFrame:
    """The impedance is per unit of `s_nom`, so one of no size gets an infinite reactance."""
    types, count = _typed(rows), rows.static("num_parallel", 1.0)

    def given(by_type: pd.Series, own: np.ndarray) -> pd.Series:
        return by_type.fillna(pd.Series(own))

    size_mva = given(types["sn_mva"], rows.static("s_nom", 0.0))
    r = given(types["vkr_percent"] / 100 / count, rows.static("r", 0.0))
    x_percent = np.sqrt(types["vk_percent"] ** 2 - types["vkr_percent"] ** 2)
    x = given(x_percent / 100 / count, rows.static("x", 0.0))
    _needs_values(rows, x == 0, "x", "it has no reactance")
    steps = rows.static("tap_position", 0.0) - types["tap_neutral"]
    tap = given(1 + steps * types["tap_step_percent"] / 100, rows.static("tap_ratio", 1.0))
    refuse(rows.table, tap <= 0, "tap_ratio", "it must be above 0")
    # A tap at the far end is the inverse tap at the near one, with the impedance seen through it.
    far = rows.static("tap_side", 0.0) == 1
    scale = wiring.BASE_MVA / size_mva * np.where(far, tap**2, 1.0)
    return _ends(rows, buses).assign(
        r=r * scale,
        x=x * scale,
        b=rows.static("b", 0.0) / scale,
        tap=np.where(far, 1 / tap, tap),
        shift_degree=given(types["shift_degree"], rows.mean("phase_shift", 0.0)),
    )


def _needs_values(rows: Components, lacking: Any, column: str, cause: str) -> None:
    if lacking.any():
        cause += "; in PyPSA, run calculate_dependent_values() before the export"
        raise rows.table.fault(int(np.argmax(lacking)), column, cause)
