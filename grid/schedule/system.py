"""A case as the dispatch sees it: a fleet, and nodes that are buses or, with no network, zones."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats
from ..case.record import KINDS, LOAD, SOLAR, WIND, Case
from ..network.dc import dc_network
from .settings import ScheduleSettings
from .shares import share_scale

UP, DOWN = range(2)
TOLERANCE_MW = 1e-5


class System:
    """What holds in all intervals.

    *Transfers* are flows that can be chosen: DC links or, with no network, links. *Limits* bound
    the flows that follow from physics: each line's, then each link's.
    """

    def __init__(self, case: Case, share: float | None, settings: ScheduleSettings) -> None:
        self.case, self.share, self.settings = case, share, settings
        self.scale = share_scale(case, share, settings.share_of)
        self.must_run_mw = case.by_zone("must_run_mw")
        plants = case.plants
        self.zone_count, self.plant_zone = len(case.zones), case.zone_index(plants["zone"])
        self.ramp_mw = plants["ramp_mw_per_min"].to_numpy(float) * case.step_h * 60
        self.p_min_mw, self.pin_mw = plants[["p_min_mw", "schedule_mw"]].to_numpy(float).T
        self.stays_on = (plants["always_on"] > 0).to_numpy()

        self.network = network = dc_network(case)
        link_mw = case.link_limits_mw.T
        if network is None:
            self.zone = self.island = np.arange(self.zone_count, dtype=np.int64)
            self.plant_node, self.line_count = self.plant_zone, 0
            self.transfer_ends = case.link_ends.T
            self.transfer_mw, self.limit_mw = link_mw, np.zeros((2, 0))
            """[2, transfer] and [2, limit]: the most that may flow forward, and back."""
            self.weight = np.ones((len(KINDS), self.zone_count))
            """[kind, node]: its part of its zone's series. Must-run power is spread as load is."""
        else:
            self.zone, self.island = network.bus_zone, network.bus_island
            self.plant_node, self.line_count = network.plant_bus, len(network.limit_mw)
            self.transfer_ends = np.array([network.dc_from, network.dc_to])
            self.transfer_mw = np.array([network.dc_limit_mw, network.dc_back_mw])
            self.limit_mw = np.hstack([[network.limit_mw] * 2, link_mw])
            self._link_dc = network.link_dc.toarray()
            kind, weight = case.all_sites[["kind_index", "weight"]].to_numpy(float).T
            self.weight = (np.equal.outer(range(len(KINDS)), kind) * weight) @ network.site_to_bus
        self.node_count = len(self.zone)
        self.sensitivity = lru_cache(maxsize=1000)(self._sensitivity)

        # From the whole horizon, so that the program is the same whichever intervals are asked for.
        ever = self.weight * abs(case.forecast_mw).max(axis=0)[:, self.zone]
        ever_must_run = self.weight[LOAD] * abs(self.must_run_mw).max(axis=0)[self.zone]
        self.renewable_nodes = np.flatnonzero(ever[WIND] + ever[SOLAR])
        self.must_run_nodes = np.flatnonzero(ever_must_run)
        self.load_nodes = np.flatnonzero(ever[LOAD] + ever_must_run)

    def by_zone(self, by_node: Floats) -> Floats:
        return np.bincount(self.zone, by_node, self.zone_count).astype(float)

    def limited_flow_mw(self, injection_mw: Floats, transfer_mw: Floats) -> Floats:
        """The flow that each limit bounds. The injections include the transfers' ends."""
        if self.network is None:
            return np.zeros(0)
        line_mw = self.network.flow_mw(injection_mw)
        link_mw = self.network.link_lines @ line_mw + self._link_dc @ transfer_mw
        return np.concatenate([line_mw, link_mw])

    def _sensitivity(self, limit: int) -> tuple[Floats, Floats | float]:
        """What a limit's flow gains from 1 MW at each node, and directly from each transfer."""
        assert self.network is not None
        if (link := limit - self.line_count) < 0:
            return self.network.sensitivity(np.eye(1, self.line_count, limit)[0]), 0.0
        crossing = self.network.link_lines[[link]].toarray()[0]
        return self.network.sensitivity(crossing), self._link_dc[link]


class PlantTerms(NamedTuple):
    """What holds for the plants in one interval."""

    cost_eur_mwh: Floats
    most_mw: Floats
    """What is available."""
    release_mw: Floats
    """What a lake may give of its day's water."""
    held_mw: Floats
    """[side, plant]: awards of reserve. They are given up only to serve the load."""
    running: Bools
    """Whether an award needs the plant to be on."""
    target_mw: Floats | None


class Demand:
    """What one interval asks of the plants, and on what terms. Power is by node."""

    def __init__(self, system: System, interval: int, terms: PlantTerms) -> None:
        self.system, self.interval, self.terms = system, interval, terms
        scale, settings = system.scale[interval], system.settings
        zonal_mw = system.case.forecast_mw[interval] * np.array([[1.0], [scale], [scale]])
        self.forecast_mw = system.weight * zonal_mw[:, system.zone]
        """[kind, node], scaled to the share."""
        self.renewable_mw = self.forecast_mw[WIND] + self.forecast_mw[SOLAR]
        self.must_run_mw = system.weight[LOAD] * system.must_run_mw[interval, system.zone]
        self.fixed_mw = self.must_run_mw - self.forecast_mw[LOAD]
        reserve_mw = np.outer([settings.reserve_up, settings.reserve_down], zonal_mw[LOAD])
        reserve_mw += settings.reserve_renewable * (zonal_mw[WIND] + zonal_mw[SOLAR])
        self.reserve_mw = np.maximum(reserve_mw, 0.0)
        """[side, zone]"""
        self.inputs: tuple[Any, ...] = (zonal_mw, self.must_run_mw, *terms)
        """Two intervals with equal inputs have the same dispatch."""


class ScheduledFleet:
    """The plants. A pinned one has no room between `low_mw` and `high_mw`, but still sells.

    A plant starts to its minimum output and stops from it, so ramps count above that.
    """

    def __init__(self, demand: Demand, beside_mw: Floats | None = None) -> None:
        """`beside_mw` is the output in a neighbouring interval, which must be within reach."""
        system, terms = demand.system, demand.terms
        self.system, self.cost = system, terms.cost_eur_mwh
        most_mw = np.minimum(terms.most_mw, terms.release_mw)
        able = (most_mw >= system.p_min_mw) & (terms.most_mw > 0)
        self.p_min_mw, self.p_max_mw = system.p_min_mw * able, most_mw * able
        bottom_mw, top_mw = self.p_min_mw, terms.most_mw
        if beside_mw is not None:
            near_mw = np.maximum(beside_mw, system.p_min_mw)
            bottom_mw = np.clip(near_mw - system.ramp_mw, bottom_mw, self.p_max_mw)
            top_mw = np.minimum(near_mw + system.ramp_mw, top_mw)
        pinned, pin_mw = ~np.isnan(system.pin_mw), np.minimum(system.pin_mw, self.p_max_mw)
        self.low_mw = np.where(pinned, pin_mw, bottom_mw)
        self.high_mw = np.where(pinned, pin_mw, np.minimum(top_mw, self.p_max_mw))
        down_mw = np.minimum(terms.held_mw[DOWN], self.high_mw - self.low_mw)
        up_mw = terms.held_mw[UP] - (top_mw - self.high_mw)
        self.held_mw = np.array([up_mw.clip(0.0, self.high_mw - self.low_mw - down_mw), down_mw])
        """[side, plant]: the two ends of its range that awards occupy."""
        self.free_mw = self.low_mw + down_mw, self.high_mw - self.held_mw[UP]
        """The lowest and the highest output that leave its awards free."""
        stays_on = system.stays_on | (bottom_mw > system.p_min_mw + TOLERANCE_MW)
        self.always_on = able & ((system.p_min_mw == 0) | (pin_mw > 0) | (stays_on & ~pinned))
        self.optional = able & ~self.always_on & ~pinned

    def keeps_awards(self, output_mw: Floats) -> Bools:
        return abs(output_mw.clip(*self.free_mw) - output_mw) < TOLERANCE_MW

    def by_zone(self, by_plant: Floats) -> Floats:
        return np.bincount(self.system.plant_zone, by_plant, self.system.zone_count).astype(float)

    def reserve_mw(self, output_mw: Floats, on: Bools) -> Floats:
        """[side, zone]: what the plants can deliver within an interval."""
        room_mw = np.array([self.p_max_mw - output_mw, output_mw - self.p_min_mw])
        room_mw = np.maximum(np.minimum(room_mw, self.system.ramp_mw), 0.0) * on
        return np.array([self.by_zone(side) for side in room_mw])
