"""The plant list of powerplantmatching: a row for each plant, with capacity in MW."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from ....core.faults import InputError
from ....core.tables import MISSING, Table, read_table
from ....core.tables.units import fold
from ..balance import UNEXPLAINED, capacity, measure
from ..carriers import technology_by_fuel
from ..cells import OddCells, texts, unread_columns
from ..files import has_header
from ..partial_case import Format, ImportOptions, Log, PartialCase
from ..steps.snapshot import stack
from ..zones import wanted_zones, zone_name

# Hours of storage where the list gives none, and the round trip's efficiency. Assumptions.
_STORES = {"pumped": (6.0, 0.75), "battery": (2.0, 0.9)}
# What is read, and what only identifies a plant.
_COLUMNS = (
    "name fueltype technology set country capacity efficiency DateIn DateOut YearCommissioned "
    "YearDecommissioning duration StorageCapacity_MWh lat lon id EIC projectID"
)


def _recognises(path: Path, opening: str) -> bool:
    return has_header(opening, "fuel_?type", "capacity", "name")


def _read(files: Sequence[Path], options: ImportOptions, log: Log) -> PartialCase:
    tables = [read_table(file, ("Name", "Fueltype", "Capacity"), missing=MISSING) for file in files]
    zones = wanted_zones(pd.concat(map(_zones, tables)), options.zones)
    rows = pd.concat([_rows(table, zones, log) for table in tables], ignore_index=True)
    log.balance.expect(capacity(rows["kind"], rows["size_mw"]))
    year = options.year or date.today().year
    log.assumed.append(f"The plants are those open in {year} (see --year), or without dates.")
    reasons = {
        f"Plants closed before {year}": rows["closed"] < year,
        f"Plants that open after {year}": rows["opened"] > year,
        "Plants with no capacity": ~(rows["size_mw"] > 0),
        "Stores other than hydro and batteries": rows["store"] == "other",
    }
    for reason, gone in reasons.items():
        gone = gone[rows.index]
        largest = rows[gone].sort_values(["size_mw", "name"], ascending=False)
        log.leave_out(largest["name"], reason, capacity(largest["kind"], largest["size_mw"]))
        rows = rows[~gone]
    if rows.empty:
        raise InputError(f"no plant in it is open in {year}; give another --year", files[0])

    piece = fleet(rows, log)
    log.balance.after(UNEXPLAINED, measure(piece))
    return piece


def fleet(rows: pd.DataFrame, log: Log) -> PartialCase:
    """Units of `size_mw` as plants, sites and storage, by `kind` and `store` as in `_kinds`."""
    rows = rows.reindex(columns=rows.columns.union(["lat", "lon", "hours", "energy_mwh"]))
    stores, weather = rows["kind"] == "storage", rows["kind"].isin(["wind", "solar"])
    where = ["name", "zone", "lat", "lon"]
    sites = rows[weather].rename(columns={"size_mw": "capacity_mw"})
    plants = rows[~weather & ~stores].rename(columns={"kind": "technology", "size_mw": "p_max_mw"})
    if (plants["technology"] == "hydro").any():
        log.assumed.append("Hydro plants, run-of-river too, can give full output at any time.")
    return PartialCase(
        plants=plants.filter([*where, "technology", "p_max_mw", "efficiency", "trip_mw"]),
        sites=sites[[*where, "kind", "capacity_mw"]],
        storage=stack([_storage(rows[stores], word, log) for word in _STORES]),
    )


def _rows(table: Table, zones: list[str], log: Log) -> pd.DataFrame:
    """The rows of these zones. The others are only counted, so no fault in them matters."""
    inside = _zones(table).isin(zones).to_numpy()
    outside, table = table.where(~inside), table.where(inside)
    sizes_mw = pd.to_numeric(outside.text("capacity"), errors="coerce")
    with suppress(InputError):
        sizes_mw = pd.Series(outside.numbers("capacity", "MW", blank=np.nan))
    lost = capacity(_kinds(outside)["kind"], sizes_mw.clip(lower=0))
    log.leave_out(outside.text("name"), "Plants outside --zone", lost)
    names, cells = table.text("name"), OddCells(table, log)
    efficiency = cells.numbers("efficiency", "pu", 0, 1)
    rows = _kinds(table).assign(
        name=names.where(names != "", [f"row {row}" for row in table.rows]),
        zone=_zones(table),
        size_mw=cells.numbers("capacity", "MW", 0, 1e6),
        efficiency=np.where(efficiency > 0, efficiency, np.nan),
        opened=_years(cells, "DateIn", "YearCommissioned"),
        closed=_years(cells, "DateOut", "YearDecommissioning"),
        hours=cells.numbers("duration", low=0),
        energy_mwh=cells.numbers("StorageCapacity_MWh", "MWh", low=0),
        **cells.places("lat", "lon"),
    )
    log.not_read(Path(table.file).name, unread_columns(table, _COLUMNS.split()))
    log.take_notes(table)
    return rows


def _zones(table: Table) -> pd.Series:
    return texts(table, "country").map(zone_name)


def _kinds(table: Table) -> pd.DataFrame:
    """`kind` is the technology, or "storage"; `store` says which kind of storage."""
    fuels, kinds = table.text("fueltype"), texts(table, "technology")
    technology = pd.Series(list(map(technology_by_fuel, fuels, kinds)), dtype=object)
    words = ("_" + (fuels + " " + kinds).map(fold) + "_").astype(object)
    other = words.str.contains("_(?:heat|hydrogen|mechanical)_storage_") | (
        (texts(table, "set").map(fold) == "store") & (technology == "other")
    )
    found = [words.str.contains(pattern) for pattern in ("_pumped_", "_batter(?:y|ies)_")]
    store = np.select([*found, other], [*_STORES, "other"], "")
    return pd.DataFrame({"kind": technology.where(store == "", "storage"), "store": store})


def _years(cells: OddCells, *names: str) -> np.ndarray:
    """Lists write 0 for a year that is not known."""
    name = next((name for name in names if cells.table.has(name)), names[0])
    years = cells.numbers(name, low=0, high=9999)
    cells.tell((years > 0) & (years < 1800), name, "it must be a year, such as 1998")
    return np.where(years >= 1800, years, np.nan)


def _storage(rows: pd.DataFrame, word: str, log: Log) -> pd.DataFrame:
    hours, efficiency = _STORES[word]
    rows = rows[rows["store"] == word]
    given = rows["energy_mwh"].where(rows["energy_mwh"] > 0, rows["size_mw"] * rows["hours"])
    if len(rows):
        log.assumed.append(
            f"{len(rows)} {'batteries' if word == 'battery' else 'pumped-storage plants'} are "
            f"storage that returns {efficiency:.0%}; the {(~(given > 0)).sum()} with no stated "
            f"size hold {hours:g} hours."
        )
    return rows[["name", "zone", "lat", "lon"]].assign(
        power_mw=rows["size_mw"],
        energy_mwh=given.where(given > 0, hours * rows["size_mw"]).round(3),
        efficiency=efficiency,
    )


POWERPLANTMATCHING = Format("powerplantmatching list", _recognises, read=_read)
