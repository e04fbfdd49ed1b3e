"""How often each link and line is at its limit, the nodal prices, and where to draw them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csgraph

from .....core.arrays import Floats
from .....grid.case.record import Case
from .....grid.network import dc_network
from .....grid.schedule import Schedule
from .....market.book import DIRECTIONS
from .....model.outcome import DayOutcome
from .....model.scenario import Scenario
from ....statistics.frames import RunningSum
from ....statistics.intervals import pooled_ratio, with_ends

_AT_LIMIT = 0.999
_KEYS = ["kind", "position"]
_PLACE = ["lon", "lat"]


def reduce_flows(
    outcome: DayOutcome, scenario: Scenario, schedule: Schedule
) -> dict[str, pd.DataFrame]:
    """`flows` has a row for each link and line: in the schedule, and after balancing moves it.

    `nodal_prices` has the priced auctions and the sum of their prices, by side and bus, and limit.
    """
    case, flows = scenario.case, {}
    flow_mw = {"link": schedule.link_flow_mw, "line": schedule.line_flow_mw}
    for kind, mw in (flow_mw | {"dc": schedule.dc_flow_mw}).items():
        if mw.shape[1]:
            limit_mw, back_mw = _limits_mw(case, kind)
            binding = ((mw >= _AT_LIMIT * limit_mw) | (-mw >= _AT_LIMIT * back_mw)) & (mw != 0)
            means = {"schedule_flow_mw": mw.mean(0), "schedule_binding_share": binding.mean(0)}
            flows[kind] = pd.DataFrame(means).assign(mean_flow_mw=np.nan, binding_share=np.nan)
    for column in ("binding_share", "mean_flow_mw") if len(outcome.flows) else ():
        for kind, own in flows_by_kind(scenario, outcome.flows[column].to_numpy(float)).items():
            if kind in flows:
                flows[kind][column] = own
    prices = {}
    if outcome.nodal_prices is not None:
        buses = len(_buses(case))
        *sides, limits = outcome.nodal_prices.transpose(1, 2, 0)
        sums = {name: each[:buses] for name, each in zip(DIRECTIONS, sides, strict=True)}
        for kind, each in (sums | flows_by_kind(scenario, limits)).items():
            prices[kind] = pd.DataFrame(each, columns=["auctions", "sum_eur_mwh"])
    both = {"flows": flows, "nodal_prices": prices}
    return {name: pd.concat(own, names=_KEYS).reset_index() for name, own in both.items() if own}


def flows_by_kind(scenario: Scenario, values: Floats) -> dict[str, Floats]:
    """Split what a clearing rule holds for each of its limits into "line", "dc" and "link"."""
    if scenario.settings.market.clearing != "nodal":
        return {"link": values} if len(values) else {}
    from .....market.clearing.nodal.lines import by_kind  # late: the rule holds many kernels

    return by_kind(scenario.case, values)


class Flows:
    def __init__(self, case: Case) -> None:
        self._case, self._weight = case, 0.0
        self._sums, self._prices = RunningSum(*_KEYS), RunningSum(*_KEYS, "replication")

    def add(self, table: pd.DataFrame, weight: float) -> None:
        self._sums.add(table, weight)
        self._weight += weight

    def add_prices(self, table: pd.DataFrame, replication: int, weight: float) -> None:
        self._prices.add(table, weight, replication=replication)

    def tables(self) -> dict[str, pd.DataFrame]:
        case, means = self._case, self._sums.result().set_index(_KEYS) / self._weight
        places, buses = _locate(case)
        tables = {"places": places}
        if means.empty:
            return tables
        start, end = case.links["from_zone"], case.links["to_zone"]
        names = [f"{a} – {b}" for a, b in zip(start, end, strict=True)]
        zones = places.set_index("zone")
        ends = {"link": (names, zones.loc[start], zones.loc[end])}
        if (net := dc_network(case)) is not None:
            ends["line"] = list(net.line_names), buses.iloc[net.line_from], buses.iloc[net.line_to]
            ends["dc"] = list(net.dc_names), buses.iloc[net.dc_from], buses.iloc[net.dc_to]
        kinds = {kind: _branches(case, kind, *each) for kind, each in ends.items() if each[0]}
        flows = pd.concat(kinds, names=_KEYS).join(means, how="inner")
        if len(sums := self._prices.result()):
            sums = sums.set_index([*_KEYS, "replication"]).unstack()
            paid, auctions = (sums[name].to_numpy().T for name in ("sum_eur_mwh", "auctions"))
            prices = pd.DataFrame(with_ends("price_eur_mwh", *pooled_ratio(paid, auctions)))
            prices.index = sums.index
            flows = flows.join(prices.add_prefix("shadow_").clip(lower=0.0))
            prices["priced_share"] = auctions.sum(axis=0) / self._weight
            buses = buses[[*_PLACE, "zone"]].rename_axis("bus").reset_index()
            prices = pd.concat(dict.fromkeys(DIRECTIONS, buses), names=_KEYS).join(prices)
            tables["bus_prices"] = prices.droplevel(1).rename_axis("direction").reset_index()
        return tables | {"flows": flows.reset_index().drop(columns="position")}


def _limits_mw(case: Case, kind: str) -> tuple[Floats, Floats]:
    """Forward and back."""
    if kind == "link" or (net := dc_network(case)) is None:
        return case.link_limits_mw[:, 0], case.link_limits_mw[:, 1]
    return (net.dc_limit_mw, net.dc_back_mw) if kind == "dc" else (net.limit_mw, net.limit_mw)


def _branches(case: Case, kind: str, names: Sequence[str], *ends: pd.DataFrame) -> pd.DataFrame:
    """`ends` hold the places of the starts and of the ends, under their names."""
    table = pd.DataFrame({"name": list(map(str, names))})
    for side, nodes in zip(("from", "to"), ends, strict=True):
        table[f"{side}_node"] = list(map(str, nodes.index))
        table[[f"{side}_{axis}" for axis in _PLACE]] = nodes[_PLACE].to_numpy(float)
    table["limit_mw"], table["limit_back_mw"] = _limits_mw(case, kind)
    return table


def _buses(case: Case) -> pd.DataFrame:
    """By name: `zone`, `lat` and `lon`. A case without a network has none."""
    if (net := dc_network(case)) is None:
        return pd.DataFrame({"zone": [], "lat": [], "lon": []})
    zones = np.array(case.zones, dtype=object)[net.bus_zone]
    names = pd.Index(list(net.bus_names), name="name")
    return pd.DataFrame({"zone": zones, "lat": net.bus_lat, "lon": net.bus_lon}, names)


def place_tables(case: Case) -> dict[str, pd.DataFrame]:
    """`zones`; `links` if the case has any; `buses` and `lines` if it has a network."""
    tables, buses = {"links": case.links} if len(case.links) else {}, _buses(case)
    if (net := dc_network(case)) is not None:
        ends = {"from_bus": buses.index[net.line_from], "to_bus": buses.index[net.line_to]}
        tables["buses"] = buses.reset_index()
        tables["lines"] = pd.DataFrame({"name": net.line_names, **ends, "limit_mw": net.limit_mw})
    # A zone lies in the middle of its buses, or else of its plants, or else of its sites.
    middle = pd.DataFrame(np.nan, pd.Index(case.zones, name="zone"), ["lat", "lon"])
    for table in (buses, case.plants, case.sites):
        middle = middle.fillna(table.groupby("zone")[["lat", "lon"]].mean())
    return tables | {"zones": middle.reset_index()}


def _locate(case: Case) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The places of the zones and of the buses: on the map if known, else laid out as a graph."""
    zones, buses, geographic = list(case.zones), _buses(case), True
    for table in (buses, case.plants, case.sites):
        centres = table.dropna(subset=_PLACE).groupby("zone")[_PLACE].mean().reindex(zones)
        if centres.notna().all(axis=None):
            break
    else:
        geographic = False
        ends = (case.zone_index(case.links[column]) for column in ("from_zone", "to_zone"))
        centres = pd.DataFrame(_graph_layout(len(zones), *ends), index=zones, columns=_PLACE)
    if (net := dc_network(case)) and (not geographic or buses[_PLACE].isna().all(axis=None)):
        geographic = False
        buses[_PLACE] = _graph_layout(len(buses), net.line_from, net.line_to)
        centres = buses.groupby("zone")[_PLACE].mean().reindex(zones)
    return centres.rename_axis("zone").reset_index().assign(geographic=geographic), buses


def _graph_layout(nodes: int, start: Any, end: Any) -> Floats:
    """[node, 2]: places whose distances follow the hops between them (pivot scaling)."""
    ends = np.array([start, end], np.int32)  # SciPy 1.13 takes no wider indices
    graph = coo_array((np.ones(len(start)), tuple(ends)), shape=(nodes, nodes))
    pivots = np.linspace(0, nodes - 1, min(nodes, 40)).astype(int)
    hops = csgraph.shortest_path(graph.tocsr(), directed=False, unweighted=True, indices=pivots).T
    squares = np.where(np.isfinite(hops), hops, hops[np.isfinite(hops)].max() + 1) ** 2
    squares = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    axes, sizes, _ = np.linalg.svd(squares, full_matrices=False)
    places = np.zeros((nodes, 2))
    places[:, : min(nodes, 2)] = (axes * np.sqrt(sizes))[:, :2]
    # Nodes with the same neighbours would fall on one spot.
    turn = 2.4 * np.arange(nodes)
    nudge = 0.4 * np.abs(places).max() / nodes * np.column_stack([np.cos(turn), np.sin(turn)])
    return places + nudge
