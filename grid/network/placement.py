"""Where a case's zones, plants and sites lie in its network."""

from collections import Counter

import numpy as np
import pandas as pd
from scipy import sparse

from ...core.arrays import Bools, Ints
from ...core.faults import InputError, nearest
from ..case.record import KINDS, LOAD, SELLERS, Case
from .reader import FILE
from .topology import Topology, adjacency, spread_zones


class Placement:
    """Gives each bus a zone and each unit a bus, and notes all that it had to assume."""

    def __init__(self, case: Case, topology: Topology) -> None:
        self.case, self.topology = case, topology
        self.notes: list[str] = []
        self._tables = {name: getattr(case, name) for name in SELLERS} | {"sites": case.all_sites}
        self._given: dict[str, Ints] = {}
        for name, table in self._tables.items():
            self._given[name], both_ways = find_buses(topology, table, f"{name}.csv")
            what = "bus numbers are one bus's index and another's name: they were read as indices"
            self._tell(both_ways, name, what)
        zone = self._zones()
        self.bus_zone = np.maximum(zone, 0)
        self._usable = [self._usable_buses(zone == z) for z in range(len(case.zones))]
        self.unit_bus = {name: self._place_units(name) for name in SELLERS}
        self.site_to_bus = self._place_sites()
        self.must_run_to_bus = self._place_must_run()

    def _tell(self, count: int, name: str, what: str) -> None:
        if count:
            self.notes.append(f"In {name}, {count} {what}.")

    def _zones(self) -> Ints:
        """By `net.bus.zone`, else by the units at the bus, else as the nearest bus's, else -1."""
        zones, labels = self.case.zones, self.topology.bus_zone_name
        if len(zones) == 1:
            return np.zeros(len(labels), dtype=np.int64)
        known = {name.casefold(): z for z, name in enumerate(zones)}
        zone = np.array([known.get(label.casefold(), -1) for label in labels.tolist()])
        if unnamed := (zone < 0).sum():
            self.notes.append(
                f"{unnamed} buses name no zone of the case: each takes that of the plants and "
                "sites on it, or else of the nearest bus that has one."
            )
        for name, table in self._tables.items():
            own = self.case.zone_index(table["zone"])
            for unit, bus, z in zip(table["name"], self._given[name], own, strict=True):
                if bus >= 0 and zone[bus] not in (-1, z):
                    cause = (
                        f"'{unit}' is in zone '{zones[z]}', but its bus "
                        f"'{self.topology.bus_names[bus]}' is in zone '{zones[zone[bus]]}'"
                    )
                    raise InputError(cause, f"{name}.csv", column="bus")
                if bus >= 0:
                    zone[bus] = z
        for z in np.setdiff1d(np.arange(len(zones)), zone):
            raise InputError(f"no bus is in zone '{zones[z]}'; set net.bus.zone", FILE)
        graph = adjacency(len(zone), *self.topology.branch_ends)
        reached = spread_zones(pd.Series(zone)[zone >= 0], (graph + graph.T).tolil().rows)
        zone[reached.index] = reached
        return zone

    def _usable_buses(self, inside: Bools) -> Bools:
        """Those of a zone's buses that may take what has no bus: the ones that a plant can reach,
        or else its largest connected part."""
        part, plants = self.topology.bus_part, self._given["plants"]
        inside = inside & ~self.topology.bus_is_star
        supplied = inside & np.isin(part, part[plants[plants >= 0]])
        largest = inside & (part == Counter(part[inside].tolist()).most_common(1)[0][0])
        return supplied if supplied.any() else largest

    def _by_position(self, name: str) -> Ints:
        """The given buses, and for rows with only lat and lon, the nearest bus of their zone."""
        table, bus, topology = self._tables[name], self._given[name].copy(), self.topology
        lat, lon = table.reindex(columns=["lat", "lon"]).to_numpy(float).T
        zone = self.case.zone_index(table["zone"])
        for row in np.flatnonzero((bus < 0) & np.isfinite(lat + lon)):
            east = (topology.bus_lon - lon[row]) * np.cos(np.radians(lat[row]))
            distance = np.hypot(east, topology.bus_lat - lat[row])
            distance[~self._usable[zone[row]]] = np.nan
            if np.isfinite(distance).any():
                bus[row] = np.nanargmin(distance)
        moved = (bus != self._given[name]).sum()
        self._tell(moved, name, "rows have no bus: each is at its zone's nearest")
        return bus

    def _place_units(self, name: str) -> Ints:
        bus, zone = self._by_position(name), self.case.zone_index(self._tables[name]["zone"])
        branches = np.bincount(self.topology.branch_ends.ravel(), minlength=len(self.bus_zone))
        hub = np.where(self._usable, branches, -1).argmax(axis=1)
        what = "rows have no bus: each is at the bus of its zone that has the most branches"
        self._tell((bus < 0).sum(), name, what)
        return np.where(bus < 0, hub[zone], bus)

    def _place_sites(self) -> sparse.csr_array:
        sites, bus = self.case.all_sites, self._by_position("sites")
        shares = sparse.lil_array((len(sites), len(self.bus_zone)))
        shares[np.flatnonzero(bus >= 0), bus[bus >= 0]] = 1.0
        spread: dict[tuple[str, str], list[str]] = {}
        for (kind, zone), group in sites[bus < 0].groupby(["kind_index", "zone_index"]):
            weight, how = self.topology.own_mw[kind] * self._usable[zone], "as in the network file"
            if not weight.any():
                weight, how = self._usable[zone].astype(float), "evenly"
            shares[np.ix_(group.index, weight.nonzero()[0])] = weight[weight != 0] / weight.sum()
            spread.setdefault((KINDS[kind], how), []).append(self.case.zones[zone])
        for (kind_name, how), zones in spread.items():
            self.notes.append(
                f"In {', '.join(zones)}, {kind_name} with no bus is spread over the buses {how}."
            )
        return shares.tocsr()

    def _place_must_run(self) -> sparse.csr_array:
        """Like the load: must-run has no sites, and netting it there invents no flow."""
        sites = self.case.all_sites
        load = sites[sites["kind_index"] == LOAD]
        entries = load["weight"].to_numpy(), (load["zone_index"].to_numpy(), load.index.to_numpy())
        zone_to_site = sparse.csr_array(entries, shape=(len(self.case.zones), len(sites)))
        if self.case.series["must_run_mw"].any():
            self.notes.append("Must-run power is spread over a zone's buses as its load is.")
        return zone_to_site @ self.site_to_bus


def find_buses(topology: Topology, table: pd.DataFrame, file: str | None) -> tuple[Ints, int]:
    """Each row's bus, or -1 if it gives none; and how many are one's index and another's name."""
    buses = topology.file_bus.tolist()
    by_index = dict(zip(map(str, topology.file_index.tolist()), buses, strict=True))
    by_name: dict[str, set[int]] = {}
    for label, bus in zip(topology.file_name.tolist(), buses, strict=True):
        by_name.setdefault(label, set()).add(bus)
    found = np.full(len(table), -1)
    both_ways = 0
    for row, (unit, cell) in enumerate(zip(table["name"], table["bus"], strict=True)):
        if pd.isna(cell) or cell == "":
            continue
        number = str(cell).removesuffix(".0")
        named = by_name.get(cell) or by_name.get(number, set())
        matches = {by_index[number]} if number in by_index else named
        both_ways += bool(named) and named != matches
        if len(matches) == 1 and min(matches) >= 0:
            found[row] = min(matches)
            continue
        if not matches:
            hint = nearest(str(cell), filter(None, by_name))
            cause = f"which {FILE} lacks" + (f"; the nearest name is '{hint}'" if hint else "")
        elif len(matches) > 1:
            cause = "but several buses have that name; give the index"
        else:
            cause = "which is out of service"
        raise InputError(f"'{unit}' is at bus '{cell}', {cause}", file, column="bus")
    return found, both_ways
