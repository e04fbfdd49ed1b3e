"""A PyPSA network, as a folder of CSV files or as netCDF. PyPSA itself is not needed."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ....core.faults import megawatts, some
from ....core.tables import SUFFIXES
from ..balance import BORDERS, UNEXPLAINED, capacity, energy, transfer
from ..files import has_header, only, opening
from ..partial_case import Format, ImportOptions, Log, PartialCase, measure, stack
from ..steps.snapshot import LOAD_HEADROOM
from ..timeline import COLUMNS
from . import pypsa_grid as grid
from . import pypsa_links as links
from .pandapower_json import name_zones
from .pypsa_components import Components, PypsaNetwork
from .pypsa_files import CsvFolder, NetcdfFile
from .pypsa_plants import Power, co2_t_mwh, marginal_cost, read_plants, technologies


def _is_netcdf(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")


def _recognises(path: Path, text: str) -> bool:
    """A CSV file is PyPSA's if its folder has PyPSA's table of buses."""
    if path.suffix.lower() not in (*SUFFIXES, ".json"):
        return _is_netcdf(path)
    tops = [opening(file) for file in path.parent.glob("[Bb][Uu][Ss][Ee][Ss].*") if file.is_file()]
    return any(has_header(top, "name") and not has_header(top, "bus_id") for top in tops)


def _read(files: Sequence[Path], options: ImportOptions, log: Log) -> PartialCase:
    path = only(sorted({f if _is_netcdf(f) else f.parent for f in files}), "PyPSA network")
    network = PypsaNetwork(CsvFolder(path) if path.is_dir() else NetcdfFile(path), log)
    log.balance.expect()
    buses = grid.read_buses(network, log)
    ports = links.read_ports(network, buses)
    piece = _grid(network, buses, links.transfers(network, ports, buses, log), log)
    power = _loads(network, buses, log)
    most_mw = LOAD_HEADROOM * power[0][1].clip(0).sum(axis=1).max()
    prices = links.fuel_prices(network, ports, buses)
    burners = [links.burners(network[kind], ports, prices, buses) for kind in links.KINDS]
    piece.storage, reservoirs = _storage_units(network, buses, log)
    piece.storage = stack([piece.storage, links.stores(network, ports, prices, buses, log)])
    plants = [reservoirs]
    for rows, units in (_generators(network, buses, log), *burners):
        found, flowing = read_plants(rows, units, most_mw, log)
        plants, power = [*plants, found], power + flowing
    piece.plants = stack(plants)
    _add_series(piece, network, buses, power, log)
    network.tell_unread()
    log.balance.after(UNEXPLAINED, measure(piece))
    return piece


def _grid(network: PypsaNetwork, buses: pd.DataFrame, ties: pd.DataFrame, log: Log) -> PartialCase:
    """The network or the borders. Each of `buses` gets its zone, and its number as `bus`."""
    branches, piece = grid.read_branches(network, buses, log), PartialCase()
    ties = ties.assign(on=ties["on"] & (ties["max_mw"] > ties["min_mw"]))
    if len(branches):
        piece.net = grid.build_network(buses, branches, ties, log)
        if (buses["zone"][buses["electric"]] != "").any():
            name_zones(piece.net, log)
        buses["zone"] = buses["number"].map(piece.net.bus["zone"])
        buses["bus"] = buses["number"].astype(str)
        return piece
    log.assumed.append("It has no lines, so each bus is a zone, and its links join zones.")
    buses["zone"], buses["bus"] = buses["name"], ""
    mean_mw = (ties["max_mw"] - ties["min_mw"]) / 2
    log.balance.count(transfer(BORDERS, mean_mw))
    off = ~ties["on"]
    log.leave_out(
        ties["name"][off], "Links that are inactive or of no size", transfer(BORDERS, mean_mw[off])
    )
    zones = buses[buses["electric"]].set_index("number")["zone"]
    ends = {f"{end}_zone": ties[f"{end}_bus"].map(zones) for end in ("from", "to")}
    limits = {"limit_mw": ties["max_mw"], "limit_back_mw": ties["min_mw"].abs()}
    piece.links = pd.DataFrame(ends | limits)[~off]
    return piece


def _generators(
    network: PypsaNetwork, buses: pd.DataFrame, log: Log
) -> tuple[Components, pd.DataFrame]:
    rows = network["generators"]
    rows = rows.where(rows.at(buses)["electric"])
    sign = rows.static("sign", 1.0)
    sheds = rows.text("carrier").str.fullmatch("(?i)load|(load.?)?shedding|lost.load|voll")
    gone = sheds.to_numpy(bool) | (sign <= 0)
    lost = {
        ("load shedding and sinks", "MW"): np.nan_to_num(rows.size() * abs(sign), posinf=0)[
            gone
        ].sum()
    }
    log.balance.count(lost)
    log.leave_out(rows.names[gone], "Generators that shed load, or that take power", lost)
    rows, sign = rows.where(~gone), sign[~gone]
    efficiency = pd.Series(rows.mean("efficiency", 1.0)).where(lambda share: share > 0)
    return rows, rows.at(buses)[["zone", "bus"]].assign(
        name=rows.names,
        technology=technologies(rows),
        gain=sign,
        fuel_eur_mwh=0.0,
        co2_t_mwh=co2_t_mwh(network, rows.text("carrier")) / efficiency / sign,
        efficiency=efficiency.where(efficiency < 1),
    )


def _storage_units(
    network: PypsaNetwork, buses: pd.DataFrame, log: Log
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Storage, and as plants the units that cannot charge: reservoirs."""
    rows = network["storage_units"]
    electric = rows.at(buses)["electric"]
    log.leave_out(rows.names[~electric], "Storage units of other carriers")
    rows = rows.where(electric)
    size_mw, high_pu = rows.size(), rows.mean("p_max_pu", 1.0)
    into, out = (rows.mean(f"efficiency_{way}", 1.0) for way in ("store", "dispatch"))
    units = rows.at(buses)[["zone", "bus"]].assign(
        name=rows.names,
        power_mw=size_mw * high_pu,
        charge_mw=size_mw * -rows.mean("p_min_pu", -1.0),
        energy_mwh=size_mw * rows.static("max_hours", 1.0),
        efficiency=into * out,
    )
    charges = (into > 0) & (rows.mean("p_min_pu", -1.0) < 0)
    kinds = np.where(charges, "storage", "hydro")
    log.balance.count(capacity(kinds, size_mw))
    kept = rows.flag("active", default=True) & (units["power_mw"] > 0) & (out > 0)
    kept &= (units["energy_mwh"] > 0) | ~charges
    why = "Storage units that are inactive, or have no power or no energy"
    log.leave_out(units["name"][~kept], why, capacity(kinds[~kept], size_mw[~kept]))
    log.balance.change(
        "The mean of p_max_pu", capacity(kinds[kept], (units["power_mw"] - size_mw)[kept])
    )
    cost = marginal_cost(rows, size_mw, 0 * high_pu, high_pu)
    inflow_mw = network.snapshots.mean(rows.in_time("inflow", 0.0))
    log.leave_out(units["name"][kept & charges & (inflow_mw > 0)], "The inflow of storage")
    stock_mwh = rows.static("state_of_charge_initial", 0.0) * ~rows.flag("cyclic_state_of_charge")
    daily_mwh = 24 * out * (inflow_mw + stock_mwh / network.snapshots.weighted_h)
    if len(dams := units["name"][kept & ~charges]):
        log.assumed.append(
            f"Storage units that cannot charge are hydro plants: {some(dams)}. Water of no cost "
            "gets a typical value. Only the reserve market limits their daily energy."
        )
    reservoirs = units[["name", "zone", "bus"]].assign(
        technology="hydro",
        p_min_mw=0.0,
        p_max_mw=units["power_mw"],
        cost_eur_mwh=np.where(cost == 0, np.nan, cost),
        energy_mwh_per_day=np.where(daily_mwh > 0, daily_mwh.round(3), np.nan),
        fill_gaps=True,
    )
    units["wear_eur_mwh"] = np.where(cost > 0, cost, np.nan)
    return units[kept & charges], reservoirs[kept & ~charges]


def _loads(network: PypsaNetwork, buses: pd.DataFrame, log: Log) -> Power:
    rows = network["loads"]
    electric = rows.at(buses)["electric"]
    log.leave_out(rows.names[~electric], "Loads of other carriers")
    rows = rows.where(electric)
    load_mw = rows.in_time("p_set", 0.0) * -rows.static("sign", -1.0)
    mean_mw, hours = network.snapshots.mean(load_mw), network.snapshots.hours
    on = rows.flag("active", default=True)
    off_mwh = (hours @ load_mw)[~on].sum()
    lost = energy("load_mw", off_mwh) if len(hours) > 1 else capacity("load", off_mwh)
    log.balance.count(lost)
    log.leave_out(rows.names[~on], "Inactive loads", lost)
    loads = rows.at(buses)[["zone", "bus"]].assign(
        name=rows.names, capacity_mw=LOAD_HEADROOM * mean_mw
    )
    takes, gives = on & (mean_mw > 0), on & (mean_mw <= 0) & load_mw.any(axis=0)
    if gives.any():
        log.assumed.append(f"Negative loads are must-run power: {some(rows.names[gives])}.")
    return [
        (loads[takes].assign(kind="load"), load_mw[:, takes]),
        (loads[gives].assign(kind="must_run"), -load_mw[:, gives]),
    ]


def _add_series(
    piece: PartialCase, network: PypsaNetwork, buses: pd.DataFrame, power: Power, log: Log
) -> None:
    units = stack([rows[["name", "zone", "bus", "kind", "capacity_mw"]] for rows, _ in power])
    if units.empty:
        return
    piece.sites = units[units["kind"] != "must_run"]
    snapshots, power_mw = network.snapshots, np.hstack([values for _, values in power])
    by_kind = pd.Series(snapshots.hours @ power_mw).groupby(units["kind"]).sum()
    owners = pd.MultiIndex.from_frame(units[["zone", "kind"]])
    totals = pd.DataFrame(power_mw.T, owners).groupby(["zone", "kind"]).sum().T
    by_zone = totals.stack("zone", future_stack=True).add_suffix("_mw")
    zones = buses["zone"][buses["electric"]].unique()  # some only carry power
    rows = pd.MultiIndex.from_product([totals.index, zones], names=["snapshot", "zone"])
    by_zone = by_zone.reindex(rows).fillna(0.0).rename_axis(columns=None).round(6)
    if snapshots.count < 2:
        log.balance.count(capacity("load", by_kind.get("load", 0.0)))
        piece.snapshot = by_zone.droplevel(0) if "load" in by_kind else piece.snapshot
    else:
        for kind, energy_mwh in by_kind.items():
            log.balance.count(energy(f"{kind}_mw", energy_mwh))
        series = snapshots.intervals(log).merge(by_zone.reset_index(), on="snapshot")
        piece.series = series.reindex(columns=COLUMNS)
    if piece.net is not None:
        _tell_displaced(units, power_mw, log)


def _tell_displaced(units: pd.DataFrame, power_mw: np.ndarray, log: Log) -> None:
    """A case has one series for a zone, so buses with profiles of their own lose them."""
    moved_mw = np.zeros(len(power_mw))
    for (_, kind), rows in units.groupby(["zone", "kind"]):
        own_mw = power_mw[:, rows.index]
        if kind == "must_run":
            log.assumed.append("Must-run power is spread over a zone's buses as its load is.")
            continue
        shares = (rows["capacity_mw"] / rows["capacity_mw"].sum()).to_numpy()
        shift_mw = pd.DataFrame(own_mw - np.outer(own_mw.sum(axis=1), shares)).T
        moved_mw += shift_mw.groupby(rows["bus"].to_numpy()).sum().clip(lower=0).sum().to_numpy()
    if moved_mw.max() > 1e-3:
        log.assumed.append(
            "Load, wind and solar are summed by zone, and split again in fixed parts: by mean "
            f"load, and by capacity. That moves up to {megawatts(moved_mw.max())} between buses. "
            "To keep their own profiles, give each bus its own `zone`."
        )


PYPSA = Format("PyPSA network", _recognises, read=_read)
