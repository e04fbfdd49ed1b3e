"""A network that pandapower's `to_json` wrote."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...network.reader import Net, faults_of, labels, number_column, read_network
from ..balance import capacity, measure_network
from ..files import only, read_text
from ..fleet import technology_of
from ..partial_case import Format, ImportOptions, Log, PartialCase, stack
from ..steps.placing import name_zones
from ..steps.snapshot import Curve, piecewise, put_in_zones, sizes_mw, snapshot_piece

STORAGE_EFFICIENCY = 0.9
_GENERATORS = ("ext_grid", "gen", "sgen", "asymmetric_sgen")
_BRANCHES = ("bus", "line", "trafo", "trafo3w", "dcline")
_LOADS = ("load", "asymmetric_load", "motor", "ward", "xward", "shunt")


def _recognises(path: Path, opening: str) -> bool:
    marks = ("pandapowernet", '"_object"', '"_module"')  # keys may come in any order
    return opening.lstrip().startswith("{") and any(mark in opening for mark in marks)


def _read(files: Sequence[Path], options: ImportOptions, log: Log) -> PartialCase:
    file = only(files, "pandapower network")
    net = read_network(read_text(file), file)
    name_zones(net, log)
    with faults_of(file, "its generators, loads or costs are not as pandapower writes them"):
        _switch_off_unsupplied(net, log)
        generators = pd.concat([_generators(net, element, log) for element in _GENERATORS])
        loads = pd.concat([_loads(net, element, log) for element in _LOADS], ignore_index=True)
        net.shunt["p_mw"] = 0.0  # it is in the load now, and an AC check must not count it twice
        piece = snapshot_piece(net, generators.reset_index(drop=True), loads, log)
        piece.storage = _storage(net, log)
        _tell_unread(net, log)
    put_in_zones(piece)
    if net.left_out:
        log.left_out.append(f"The network's tables {net.left_out}.")
    return piece


def _switch_off_unsupplied(net: Net, log: Log) -> None:
    """As in pandapower's power flow, a bus that no slack reaches is out of service."""
    from pandapower.topology import create_nxgraph, unsupplied_buses

    everything = {name: net[name].assign(in_service=True) for name in _BRANCHES}
    everything["switch"] = net.switch.assign(closed=True)
    log.balance.expect(measure_network(type(net)({**net, **everything})))
    log.balance.after("Out of service", measure_network(net))
    dead = unsupplied_buses(net, create_nxgraph(net, include_dclines=False))
    if len(dead) < net.bus["in_service"].sum():  # a network with no slack at all says nothing
        net.bus.loc[list(dead), "in_service"] = False
        log.leave_out(sorted(dead), "Buses that no slack reaches, and what is at them")
    log.balance.after("No slack reaches them", measure_network(net))


def _supplied(net: Net, element: str, rows: pd.DataFrame, size_mw: Any, log: Log) -> pd.DataFrame:
    """Those of an element's rows that are in service at a bus that is, with their name and bus."""
    table = net[element]
    names = [name or f"{element} {index}" for index, name in labels(table, "name").items()]
    rows, working = rows.assign(name=names, bus=table["bus"].astype(int)), table["in_service"]
    live = working & rows["bus"].map(net.bus["in_service"])
    for cause, off in (("Out of service", ~working), ("At a bus with no supply", working & ~live)):
        lost = capacity(rows["technology"][off], size_mw[off])
        log.leave_out(rows["name"][off], f"{cause}, in `{element}`", lost)
    return rows[live]


def _power_mw(table: pd.DataFrame) -> pd.Series:
    """The set point, whichever of these columns the kind of element has."""
    number = partial(number_column, table)
    columns = ("p_mw", "ps_mw", "pz_mw", "p_a_mw", "p_b_mw", "p_c_mw")
    shaft_mw = number("pn_mech_mw", 0.0) * number("loading_percent", 100.0)
    motor_mw = shaft_mw / number("efficiency_percent", 100.0)
    return sum((number(column, 0.0) for column in columns), motor_mw) * number("scaling", 1.0)


def _generators(net: Net, element: str, log: Log) -> pd.DataFrame:
    table, curves = net[element], _curves(net, element)
    number = partial(number_column, table)
    # As in pandapower's own OPF, only a static generator is fixed unless it says otherwise.
    controllable = number("controllable", float(not element.endswith("sgen"))) != 0
    slack = number("slack", float(element == "ext_grid")) != 0
    rows = pd.DataFrame({"technology": labels(table, "type").map(technology_of)}).assign(
        p_mw=_power_mw(table),
        p_min_mw=number("min_p_mw"),
        p_max_mw=number("max_p_mw").fillna(number("sn_mva")),
        curve=pd.Series([curves.get(i) for i in table.index], table.index, dtype=object),
        fixed=~controllable & ~slack,
        slack=slack,
    )
    return _supplied(net, element, rows, sizes_mw(rows), log)


def _curves(net: Net, element: str) -> dict[int, Curve]:
    curves: dict[int, Curve] = {}
    for row in net.poly_cost[net.poly_cost["et"] == element].itertuples():
        curves[row.element] = partial(np.polyval, [row.cp2_eur_per_mw2, row.cp1_eur_per_mw, 0.0])
    pieces = net.pwl_cost[(net.pwl_cost["et"] == element) & (net.pwl_cost["power_type"] == "p")]
    for row in pieces.itertuples():
        start, end, slope = np.array([p for p in row.points if p[0] != p[1]], dtype=float).T
        curves[row.element] = piecewise([start[0], *end], [0.0, *np.cumsum((end - start) * slope)])
    return curves


def _loads(net: Net, element: str, log: Log) -> pd.DataFrame:
    table, power_mw = net[element], _power_mw(net[element])
    if element == "shunt":
        ratio = (table["bus"].map(net.bus["vn_kv"]) / number_column(table, "vn_kv")).fillna(1.0)
        power_mw *= number_column(table, "step", 1.0) * ratio**2
    rows = pd.DataFrame({"technology": "load", "p_mw": power_mw})
    return _supplied(net, element, rows, power_mw, log)


def _storage(net: Net, log: Log) -> pd.DataFrame:
    """pandapower counts a store's power as a load's: `min_p_mw` bounds what it gives."""
    number = partial(number_column, net.storage)
    takes_mw, gives_mw = number("max_p_mw"), -number("min_p_mw")
    size_mw = takes_mw.where(takes_mw != 0).fillna(number("sn_mva")).fillna(number("p_mw"))
    power_mw = gives_mw.clip(lower=0).fillna(size_mw.abs())
    rows = pd.DataFrame({"technology": "storage", "power_mw": power_mw}).assign(
        charge_mw=takes_mw.clip(lower=0).where(takes_mw != power_mw),
        energy_mwh=number("max_e_mwh") - number("min_e_mwh", 0.0),
    )
    rows = _supplied(net, "storage", rows, power_mw, log).drop(columns="technology")
    sized = ((rows["power_mw"] > 0) | (rows["charge_mw"] > 0)) & (rows["energy_mwh"] > 0)
    lost = capacity("storage", rows["power_mw"][~sized])
    log.leave_out(rows["name"][~sized], "Storage with no power or no energy", lost)
    if sized.any():
        returns = f"Storage returns {STORAGE_EFFICIENCY:.0%} of what it takes"
        log.assume(f"{returns}; its set point is not used.")
    return stack([rows[sized].assign(efficiency=STORAGE_EFFICIENCY)])


def _tell_unread(net: Net, log: Log) -> None:
    bearing = {
        "load": ("controllable",),
        "storage": ("soc_percent", "efficiency_percent", "self-discharge_percent_per_day"),
        "dcline": ("loss_percent", "loss_mw"),
        "shunt": ("step_dependency_table",),
    }
    names = [
        f"{element}.{column}"
        for element, columns in bearing.items()
        for column in columns
        if number_column(net[element], column, 0.0).any()
    ]
    priced = sorted({*net.poly_cost["et"], *net.pwl_cost["et"]} - set(_GENERATORS))
    log.not_read("the network", [*names, *(f"the costs of {element}" for element in priced)])


PANDAPOWER = Format("pandapower network", _recognises, read=_read)
