"""A PyPSA network, as a folder of CSV files or as netCDF. PyPSA itself is not needed."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ....core.tables import SUFFIXES
from ..balance import UNEXPLAINED, capacity, energy
from ..files import has_header, only, opening
from ..partial_case import Format, ImportOptions, Log, PartialCase, measure, stack
from ..steps.snapshot import LOAD_HEADROOM
from ..timeline import COLUMNS
from . import pypsa_links as links
from .pypsa_files import PypsaFiles
from .pypsa_grid import read_buses, read_grid
from .pypsa_network import PypsaNetwork
from .pypsa_units import Power, generators, read_loads, read_plants, read_storage_units

_TABLES = re.compile(
    "(buses|carriers|generators|global_constraints|investment_periods|lines|links|loads|processes"
    "|(line|transformer)_types|(sub_)?networks?|shapes|shunt_impedances|snapshots|storage_units"
    "|stores|transformers|crs|meta)(-.+)?"
)


def _is_netcdf(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"CDF\x05")


def _recognises(path: Path, text: str) -> bool:
    """A table is PyPSA's if it is named as one, and its folder has PyPSA's table of buses."""
    if path.suffix.lower() not in (*SUFFIXES, ".json"):
        return _is_netcdf(path)
    if not _TABLES.fullmatch(path.stem.lower()):
        return False
    tops = [opening(file) for file in path.parent.glob("[Bb][Uu][Ss][Ee][Ss].*") if file.is_file()]
    return any(has_header(top, "name") and not has_header(top, "bus_id") for top in tops)


def _read(files: Sequence[Path], options: ImportOptions, log: Log) -> PartialCase:
    path = only(sorted({f if _is_netcdf(f) else f.parent for f in files}), "PyPSA network")
    network = PypsaNetwork(PypsaFiles(path), log)
    log.balance.expect()
    network.buses = read_buses(network, log)
    ports = pd.concat([links.read_ports(network[kind]) for kind in links.KINDS], ignore_index=True)
    piece = read_grid(network, ports, log)
    power = read_loads(network, log)
    most_mw = LOAD_HEADROOM * power[0][1].clip(0).sum(axis=1).max()
    prices = links.fuel_prices(network, ports)
    burning = [links.burners(network[kind], ports, prices) for kind in links.KINDS]
    storage, piece.plants = read_storage_units(network, log)
    piece.storage = stack([storage, links.stores(network, ports, prices, log)])
    for rows, units in (generators(network["generators"]), *burning):
        plants, flowing = read_plants(rows, units, most_mw)
        piece.plants, power = stack([piece.plants, plants]), power + flowing
    _add_series(piece, network, power, log)
    network.tell_unread()
    log.balance.after(UNEXPLAINED, measure(piece))
    return piece


def _add_series(piece: PartialCase, network: PypsaNetwork, power: Power, log: Log) -> None:
    units = stack([rows[["name", "zone", "bus", "kind", "capacity_mw"]] for rows, _ in power])
    if units.empty:
        return
    piece.sites = units[units["kind"] != "must_run"]
    snapshots, power_mw = network.snapshots, np.hstack([values for _, values in power])
    by_kind = pd.Series(snapshots.hours @ power_mw).groupby(units["kind"]).sum()
    totals = pd.DataFrame(power_mw.T).groupby([units["zone"], units["kind"]]).sum().T
    by_zone = totals.stack("zone", future_stack=True).add_suffix("_mw")
    zones = network.buses.query("electric")["zone"].unique()  # some only carry power
    rows = pd.MultiIndex.from_product([totals.index, zones], names=["snapshot", "zone"])
    by_zone = by_zone.reindex(rows).fillna(0.0).rename_axis(columns=None).round(6)
    if snapshots.count > 1:
        for kind, energy_mwh in by_kind.items():
            log.balance.count(energy(f"{kind}_mw", energy_mwh))
        series = snapshots.intervals(log).merge(by_zone.reset_index(), on="snapshot")
        piece.series = series.reindex(columns=COLUMNS)
    elif "load" in by_kind:
        log.balance.count(capacity("load", by_kind["load"]))
        piece.snapshot = by_zone.droplevel(0)
    if (piece.sites.groupby(["zone", "kind"])["bus"].nunique() > 1).any():
        log.assume(
            "Load, wind and solar are summed by zone, and split again in fixed parts: by mean "
            "load, and by capacity. To keep the buses' own profiles, give each its own `zone`."
        )


PYPSA = Format("PyPSA network", _recognises, read=_read)
