"""Test balanced states with pandapower's AC power flow: how far can the DC model be trusted?"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Bools, Floats, Ints
from ...core.faults import InputError
from ..case.record import LOAD, Case
from ..schedule.record import Schedule
from .dc import DcNetwork, dc_network
from .reader import BUS_COLUMNS, empty_network, pp, quietly, read_network, working

POWER_FACTOR = 0.98
"""Of loads at buses where the network file has none of its own."""
FIGURES = (
    "min_voltage_pu",
    "max_voltage_pu",
    "max_loading_percent",
    "mean_flow_error_mw",
    "max_flow_error_mw",
    "mean_flow_error_percent",
    "max_flow_error_percent",
    "losses_mw",
)
_KEPT = {"line", "impedance", "trafo", "trafo3w", "switch", "shunt"}
"""The case's own power takes the place of all else at the buses."""
# For each kind of branch: the table of results, and the columns whose signed mean is its flow.
_RESULTS = {
    "line": ("res_line", {"p_from_mw": 0.5, "p_to_mw": -0.5}),
    "impedance": ("res_impedance", {"p_from_mw": 0.5, "p_to_mw": -0.5}),
    "trafo": ("res_trafo", {"p_hv_mw": 0.5, "p_lv_mw": -0.5}),
    "trafo3w_hv": ("res_trafo3w", {"p_hv_mw": 1.0}),
    "trafo3w_mv": ("res_trafo3w", {"p_mv_mw": -1.0}),
    "trafo3w_lv": ("res_trafo3w", {"p_lv_mw": -1.0}),
}


def check_ac(
    case: Case, schedule: Schedule, rows: Sequence[int] | Ints, change_mw: Floats
) -> pd.DataFrame:
    """A row for each state: a row of the schedule, plus `change_mw[state, bus]` of injection.

    Columns: `interval`, `converged`, `imbalance_mw` (what the state leaves unbalanced, which the
    plants take up with the losses) and `FIGURES`, which are NaN where the flow did not converge.
    """
    network = dc_network(case)
    if network is None:
        raise InputError("the AC check needs a network, and the case has no network.json")
    model = _AcModel(case, network)
    states = [
        {"interval": int(schedule.intervals[row])} | model.check(schedule, row, change)
        for row, change in zip(rows, change_mw, strict=True)
    ]
    table = pd.DataFrame(states, columns=["interval", "converged", "imbalance_mw", *FIGURES])
    return table.astype({"interval": int, "converged": bool} | dict.fromkeys(FIGURES, float))


class _AcModel:
    """The file's branches and shunts, with one load and one voltage controller at each bus."""

    def __init__(self, case: Case, network: DcNetwork) -> None:
        self.case, self.network = case, network
        self.net = net = read_network(str(case.network_json))
        count = len(network.bus_names)
        bus_of = pd.Series(network.file_bus, index=network.file_index)

        loads = working(net, "load")
        bus = bus_of[loads["bus"]].to_numpy()
        active, reactive = (np.bincount(bus, loads[c].fillna(0), count) for c in ("p_mw", "q_mvar"))
        usual = np.full(count, np.tan(np.arccos(POWER_FACTOR)))
        self.mvar_per_mw = np.divide(reactive, active, out=usual, where=active > 0).clip(-1, 1)

        voltage_pu = np.ones(count)
        self.controlled = np.zeros(count, dtype=bool)
        self.controlled[network.dc_from] = self.controlled[network.dc_to] = True
        for name in ("gen", "ext_grid"):
            table = working(net, name)
            bus = bus_of[table["bus"]].to_numpy()
            voltage_pu[bus], self.controlled[bus] = table["vm_pu"].fillna(1.0), True

        empty = empty_network()
        net.update({name: empty[name] for name in BUS_COLUMNS.keys() - _KEPT})
        first = bus_of[bus_of >= 0].drop_duplicates().sort_values()
        self.buses = first.to_numpy()
        pp.create_loads(net, first.index, p_mw=0.0)
        pp.create_gens(net, first.index, p_mw=0.0, vm_pu=voltage_pu[self.buses])

    def check(self, schedule: Schedule, row: int, change_mw: Floats) -> dict[str, Any]:
        network, sites = self.network, self.case.all_sites
        injection_mw = schedule.injection_mw[row] + change_mw
        site_mw = schedule.forecast_mw[row, LOAD, sites["zone_index"]] * sites["weight"].to_numpy()
        load_mw = network.site_to_bus.T @ (site_mw * (sites["kind_index"] == LOAD).to_numpy())
        self.net.load["p_mw"] = -injection_mw[self.buses]
        self.net.load["q_mvar"] = (load_mw * self.mvar_per_mw)[self.buses]
        running_mw = self.case.plants["p_max_mw"].to_numpy() * schedule.committed[row]
        capacity_mw = np.bincount(network.plant_bus, running_mw, len(injection_mw)).astype(float)

        imbalance_mw = np.bincount(network.bus_island, injection_mw)
        state = {"converged": False, "imbalance_mw": float(np.abs(imbalance_mw).sum())}
        flow_mw, loading = np.full((2, len(network.line_names)), np.nan)
        voltages, losses_mw = [], 0.0
        for island in np.unique(network.bus_island[(injection_mw != 0) | (capacity_mw > 0)]):
            inside = network.bus_island == island
            if inside.sum() == 1:
                continue
            # Running plants share the losses by capacity; with none, the largest source bears them.
            if not (weight := capacity_mw * inside).any():
                weight[np.where(inside & ~network.bus_is_star, injection_mw, -np.inf).argmax()] = 1
            weight /= weight.sum()
            if not self._run(inside & (self.controlled | (weight > 0)), weight):
                return state
            injection_mw = injection_mw - weight * imbalance_mw[island]
            self._read(inside[network.line_from], flow_mw, loading)
            voltages += self.net.res_bus["vm_pu"].dropna().tolist()
            losses_mw += self.net.res_gen["p_mw"].sum() + imbalance_mw[island]
        error_mw = pd.Series(np.abs(flow_mw - network.flow_mw(injection_mw)))
        rated = np.isfinite(network.limit_mw)
        error_percent = (100 * error_mw / network.limit_mw)[rated]
        figures = (
            min(voltages, default=np.nan),
            max(voltages, default=np.nan),
            pd.Series(loading[rated]).max(),
            error_mw.mean(),
            error_mw.max(),
            error_percent.mean(),
            error_percent.max(),
            losses_mw,
        )
        return state | {"converged": True} | dict(zip(FIGURES, figures, strict=True))

    def _run(self, controlled: Bools, weight: Floats) -> bool:
        """Solve one island: pandapower leaves out the others, which have no slack."""
        gen = self.net.gen
        gen["in_service"], gen["slack_weight"] = controlled[self.buses], weight[self.buses]
        gen["slack"] = self.buses == weight.argmax()
        try:
            with quietly():
                # Compiling pandapower's Numba code takes longer than a sample of states does.
                pp.runpp(
                    self.net,
                    init="dc",
                    calculate_voltage_angles=True,
                    distributed_slack=True,
                    max_iteration=30,
                    tolerance_mva=1e-6,
                    numba=False,
                    lightsim2grid=False,
                )
        except (pp.ppException, ArithmeticError, ValueError, UserWarning):
            return False
        return True

    def _read(self, lines: Bools, flow_mw: Floats, loading: Floats) -> None:
        for kind, (name, columns) in _RESULTS.items():
            chosen = lines & (self.network.line_table == kind)
            if chosen.any():
                results = self.net[name].loc[self.network.line_index[chosen]]
                flow_mw[chosen] = sum(results[column] * sign for column, sign in columns.items())
                loading[chosen] = results.get("loading_percent", np.nan)
