"""The DC model of a case's network: flows are linear in the buses' injections."""

import hashlib
from dataclasses import dataclass, fields
from functools import cached_property, lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...core.arrays import Floats, Ints
from ...core.cache import cached_arrays, kept_with_first
from ...core.faults import InputError
from ..case.record import Case
from .placement import Placement
from .reader import FILE
from .topology import Topology


@dataclass(frozen=True, eq=False, repr=False)
class DcNetwork(Topology):
    """A network's `Topology`, with a case's zones, units and sites placed on it.

    Flows are positive from `line_from` to `line_to`. The first bus of each island is its slack;
    flows do not depend on that choice while each island balances.
    """

    bus_zone: Ints
    """[bus]: its position in `case.zones`."""
    plant_bus: Ints
    storage_bus: Ints
    flexible_bus: Ints
    site_to_bus: sparse.csr_array
    """[all_sites, bus]; rows sum to 1."""
    must_run_to_bus: sparse.csr_array
    """[zone, bus]; rows sum to 1."""
    link_lines: sparse.csr_array
    """[link, line]: 1 or -1 for the lines that cross a link's border with it or against it."""
    link_dc: sparse.csr_array
    """[link, DC link]: the same."""
    notes: tuple[str, ...]
    """What was assumed or left out."""

    def __repr__(self) -> str:
        return f"<DcNetwork: {len(self.bus_names)} buses, {len(self.line_names)} lines>"

    def __getstate__(self) -> dict[str, Any]:
        # The factors cannot be pickled, and are quick to make again.
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def flow_mw(self, injection_mw: Floats) -> Floats:
        """The flow on each line, with what phase shifters drive, for injections by bus."""
        return self.flow_change_mw(injection_mw) + self.shift_flow_mw

    def flow_change_mw(self, change_mw: Floats) -> Floats:
        """`ptdf @ change_mw`, without the dense matrix."""
        return self._angle_to_flow @ self._factors.solve(change_mw[self._free])

    def sensitivity(self, line_weights: Floats) -> Floats:
        """`line_weights @ ptdf`, without the dense matrix."""
        by_bus = np.zeros((len(self.bus_names), *line_weights.shape[:-1]))
        by_bus[self._free] = self._factors.solve(self._angle_to_flow.T @ line_weights.T)
        return np.ascontiguousarray(by_bus.T)

    @cached_property
    def ptdf(self) -> Floats:
        """[line, bus]: the flow from 1 MW put in at a bus and taken out at its island's slack."""
        ptdf = np.zeros((len(self.line_names), len(self.bus_names)))
        for start in range(0, len(ptdf), 256):
            block = self._angle_to_flow[start : start + 256].toarray()
            ptdf[start : start + 256, self._free] = self._factors.solve(block.T).T
        return ptdf

    @cached_property
    def shift_flow_mw(self) -> Floats:
        """[line]: the loop flows that phase shifters drive when nothing is injected."""
        driven_mw = -self.susceptance_mw * self.shift_rad
        return driven_mw - self.flow_change_mw(self._incidence.T @ driven_mw)

    @cached_property
    def _incidence(self) -> sparse.csr_array:
        buses = sparse.eye_array(len(self.bus_names), format="csr")
        return buses[self.line_from] - buses[self.line_to]

    @cached_property
    def _free(self) -> Ints:
        slacks = np.unique(self.bus_island, return_index=True)[1]
        return np.delete(np.arange(len(self.bus_names)), slacks)

    @cached_property
    def _angle_to_flow(self) -> sparse.csr_array:
        return (sparse.diags_array(self.susceptance_mw) @ self._incidence[:, self._free]).tocsr()

    @cached_property
    def _factors(self) -> Any:
        try:
            return splu((self._incidence[:, self._free].T @ self._angle_to_flow).tocsc())
        except RuntimeError:
            raise InputError("its reactances cancel, so flows are not defined", FILE) from None


@lru_cache(maxsize=4)
def load_topology(text: str) -> Topology:
    """The topology of a pandapower JSON text: from the cache if it can be, else worked out.

    Importing pandapower takes seconds, so only the first run on a network pays for it.
    """
    digest = hashlib.sha256(text.encode(errors="backslashreplace"))
    digest.update(version("pandapower").encode())
    for source in ("reader.py", "extraction.py", "topology.py"):
        digest.update(Path(__file__).with_name(source).read_bytes())

    def extract() -> dict[str, np.ndarray]:
        from .extraction import extract_topology

        return vars(extract_topology(text))

    keys = [field.name for field in fields(Topology)]
    return Topology(**cached_arrays(f"network-{digest.hexdigest()[:32]}", keys, extract))


@kept_with_first
def dc_network(case: Case) -> DcNetwork | None:
    """The case's network, or None if it has none. Raises `InputError` if the two do not fit."""
    if case.network_json is None:
        return None
    topology = load_topology(case.network_json)
    placement = Placement(case, topology)
    zone, notes = placement.bus_zone, [*topology.file_notes.tolist(), *placement.notes]
    link_lines = _borders(case, zone[topology.line_from], zone[topology.line_to])
    link_dc = _borders(case, zone[topology.dc_from], zone[topology.dc_to])
    if islands := int(topology.bus_island.max()):
        notes.append(f"The network has {islands + 1} AC islands; each balances by itself.")
    unjoined = abs(link_lines).sum(axis=1) + abs(link_dc).sum(axis=1) == 0
    for start, end in case.links[["from_zone", "to_zone"]][unjoined].to_numpy():
        notes.append(f"No line joins {start} and {end}, so the schedule leaves their link empty.")
    return DcNetwork(
        **vars(topology),
        bus_zone=zone,
        plant_bus=placement.unit_bus["plants"],
        storage_bus=placement.unit_bus["storage"],
        flexible_bus=placement.unit_bus["flexible"],
        site_to_bus=placement.site_to_bus,
        must_run_to_bus=placement.must_run_to_bus,
        link_lines=link_lines,
        link_dc=link_dc,
        notes=tuple(notes),
    )


def _borders(case: Case, start_zone: Ints, end_zone: Ints) -> sparse.csr_array:
    start, end = case.link_ends.T[:, :, None]
    along = (start_zone == start) & (end_zone == end)
    against = (start_zone == end) & (end_zone == start)
    return sparse.csr_array(along.astype(float) - against)
