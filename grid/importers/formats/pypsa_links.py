"""PyPSA's links and processes, which are borders, plants, or the two ends of a store."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ..balance import capacity
from ..fleet import technology_by_fuel
from ..partial_case import Log
from .pypsa_components import Components, PypsaNetwork
from .pypsa_plants import co2_t_mwh, technologies

KINDS = ("links", "processes")
_PORTS = 6


def read_ports(network: PypsaNetwork, buses: pd.DataFrame) -> pd.DataFrame:
    """A row for each link or process, seen as taking from `start` and giving to `end`.

    `takes` and `gives` are MW for each MW of dispatch, which lies from `low_mw` to `high_mw`.
    """
    return pd.concat([_ports(network[kind], buses) for kind in KINDS], ignore_index=True)


def _ports(rows: Components, buses: pd.DataFrame) -> pd.DataFrame:
    count = max([2, *(port + 1 for port in range(_PORTS) if rows.table.has(f"bus{port}"))])
    names = np.array([rows.text(f"bus{port}") for port in range(count)], dtype=object)
    for port in range(count):
        rows.where((names[port] != "") | (port < 2)).at(buses, f"bus{port}")
    rates = np.array([_rate(rows, port) for port in range(count)]) * (names != "")
    electric = np.isin(names, buses.index[buses["electric"]])
    co2 = np.isin(names, buses.index[buses["carrier"].str.fullmatch("co2(_atmosphere)?")])
    row = np.arange(len(rows))
    start = np.argmax(rates < 0, axis=0)
    feeds = electric & (rates > 0)
    end = np.where(feeds.any(axis=0), feeds.argmax(axis=0), np.argmax(rates > 0, axis=0))
    others = (rates != 0) & ~co2
    others[start, row] = others[end, row] = False
    why = "The further inputs and outputs, such as heat, of"
    rows.network.log.leave_out(
        rows.names[others.any(axis=0) & electric.any(axis=0)], f"{why} {rows.kind}"
    )
    size_mw = rows.size()
    low_pu, high_pu = rows.mean("p_min_pu", 0.0), rows.mean("p_max_pu", 1.0)
    return pd.DataFrame(
        {
            "name": rows.names,
            "kind": rows.kind,
            "on": rows.flag("active", default=True),
            "start": names[start, row],
            "end": names[end, row],
            "from_grid": electric[start, row],
            "to_grid": electric[end, row] & (rates[end, row] > 0),
            "takes": -rates[start, row],
            "gives": rates[end, row],
            "co2_t": np.where(co2.any(axis=0), (rates * co2).sum(axis=0), np.nan),
            "low_mw": np.where(low_pu == 0, 0.0, size_mw) * low_pu,
            "high_mw": np.where(high_pu == 0, 0.0, size_mw) * high_pu,
            "cost": rows.mean("marginal_cost", 0.0),
        }
    )


def _rate(rows: Components, port: int) -> np.ndarray:
    if rows.kind == "processes":
        return rows.mean(f"rate{port}", 1.0 if port else -1.0)
    if port == 0:
        return np.full(len(rows), -1.0)
    return rows.mean("efficiency" if port == 1 else f"efficiency{port}", 1.0)


def transfers(
    network: PypsaNetwork, ports: pd.DataFrame, buses: pd.DataFrame, log: Log
) -> pd.DataFrame:
    """The links between electric buses, in the columns of `wiring.add_dc_links`."""
    rows = ports[ports["from_grid"] & ports["to_grid"]]
    log.leave_out(
        rows["name"][(rows["gives"] != rows["takes"]) & rows["on"]], "The losses of links"
    )
    log.leave_out(rows["name"][(rows["cost"] != 0) & rows["on"]], "The costs of links")
    log.leave_out(
        rows["name"][(rows["low_mw"] > 0) | (rows["high_mw"] < 0)], "The least flow of links"
    )
    for kind in KINDS:
        own = network[kind].where(network[kind].names.isin(rows["name"][rows["kind"] == kind]))
        set_mw = own.in_time("p_set", np.nan, static=not network.before_version_1)
        log.leave_out(own.names[~np.isnan(set_mw).all(axis=0)], f"The set points of {kind}")
        ramp = np.fmin(own.mean("ramp_limit_up", np.nan), own.mean("ramp_limit_down", np.nan))
        log.leave_out(own.names[~np.isnan(ramp)], f"The ramp limits of {kind}")
    return rows[["name", "on"]].assign(
        from_bus=rows["start"].map(buses["number"]),
        to_bus=rows["end"].map(buses["number"]),
        min_mw=(rows["low_mw"] * rows["takes"]).clip(upper=0),
        max_mw=(rows["high_mw"] * rows["takes"]).clip(lower=0),
        flow_mw=0.0,
    )


def fuel_prices(network: PypsaNetwork, ports: pd.DataFrame, buses: pd.DataFrame) -> pd.Series:
    """EUR/MWh at each other carrier's bus that has a supply: the cheapest, in any amount."""
    offers = []
    for kind in ("generators", "stores"):
        rows = network[kind]
        rows = rows.where(~rows.at(buses)["electric"] & rows.flag("active", default=True))
        stock = rows.static("e_initial", 0.0) > 0 if kind == "stores" else rows.size() > 0
        if kind == "stores":  # a fuel may also be a store that runs down below 0
            stock = (stock | (rows.static("e_min_pu", 0.0) < 0)) & ~rows.text("bus").isin(
                ports["end"]
            )
        else:
            stock |= rows.flag("p_nom_extendable")
        offers.append(
            pd.Series(rows.mean("marginal_cost", 0.0), rows.text("bus"))[np.asarray(stock)]
        )
    prices = pd.concat(offers).groupby(level=0).min()
    chain = ports[ports["on"] & ~ports["from_grid"] & ~ports["to_grid"] & (ports["gives"] > 0)]
    for _ in range(3):  # such as a refinery
        made = (chain["start"].map(prices) * chain["takes"] + chain["cost"]) / chain["gives"]
        prices = pd.concat([prices, made.set_axis(chain["end"]).dropna()]).groupby(level=0).min()
    return prices


def burners(
    rows: Components, ports: pd.DataFrame, prices: pd.Series, buses: pd.DataFrame
) -> tuple[Components, pd.DataFrame]:
    """The links that turn a supplied fuel into power, as `read_plants` takes them."""
    ports = ports[ports["kind"] == rows.kind].reset_index(drop=True)
    burns = ~ports["from_grid"] & ports["to_grid"] & ports["start"].isin(prices.index)
    rows, ports = rows.where(burns), ports[burns].reset_index(drop=True)
    fuels = ports["start"].map(buses["carrier"])
    by_fuel = [technology_by_fuel(fuel, "") for fuel in fuels]
    own = technologies(rows)
    supply = rows.network["generators"]
    supplied = dict(
        zip(supply.text("bus"), co2_t_mwh(rows.network, supply.text("carrier")), strict=True)
    )
    co2_t = ports["co2_t"].fillna(ports["start"].map(supplied).astype(float) * ports["takes"])
    if len(rows):
        rows.network.log.assumed.append(
            f"{len(rows):,} {rows.kind} that burn a fuel are plants of p_nom × efficiency. They "
            "buy any amount of it at the cost of its cheapest supply."
        )
    return rows, buses.loc[ports["end"], ["zone", "bus"]].reset_index(drop=True).assign(
        name=ports["name"],
        technology=own.where(own != "other", pd.Series(by_fuel, dtype=object)),
        gain=ports["gives"],
        fuel_eur_mwh=ports["start"].map(prices) * ports["takes"],
        co2_t_mwh=co2_t / ports["gives"],
        efficiency=(ports["gives"] / ports["takes"]).where(lambda share: share < 1),
    )


def stores(
    network: PypsaNetwork, ports: pd.DataFrame, prices: pd.Series, buses: pd.DataFrame, log: Log
) -> pd.DataFrame:
    """Stores that the grid can fill and empty, directly or through links."""
    rows = network["stores"]
    share = rows.mean("e_max_pu", 1.0) - rows.mean("e_min_pu", 0.0)
    found = rows.at(buses).assign(store=rows.names, energy_mwh=rows.size("e_nom") * share)
    found = found[
        rows.flag("active", default=True) & found["energy_mwh"].between(0, np.inf, "neither")
    ]
    found = found.groupby("name").agg({"store": "first", "energy_mwh": "sum", "electric": "first"})
    ports = ports[ports["from_grid"] != ports["to_grid"]]
    ports = ports[ports["from_grid"] | ~ports["start"].isin(prices.index)]
    ways = _both_ways(ports[ports["on"]])
    storage, used = [], set()
    for bus, store in found.iterrows():
        into, out = (ways[ways[side] == bus] for side in ("end", "start"))
        row = {"name": store["store"], "energy_mwh": store["energy_mwh"]}
        if store["electric"]:
            log.assumed.append("A store at an electric bus can be emptied within an hour.")
            storage.append(row | {"at": bus, "power_mw": store["energy_mwh"], "efficiency": 1.0})
        elif len(into) and len(out) and bus not in prices.index:
            used |= {*into["name"], *out["name"]}
            trip = (
                into["out_mw"].sum()
                / into["in_mw"].sum()
                * out["out_mw"].sum()
                / out["in_mw"].sum()
            )
            row |= {"power_mw": out["out_mw"].sum(), "charge_mw": into["in_mw"].sum()}
            storage.append(row | {"at": out["end"].iloc[0], "efficiency": min(trip, 1.0)})
    table = pd.DataFrame(
        storage, columns=["name", "at", "power_mw", "charge_mw", "energy_mwh", "efficiency"]
    )
    log.balance.count(capacity("storage", table["power_mw"]))
    merged = rows.text("bus").isin(found.index[found["store"].isin(table["name"])])
    log.leave_out(rows.names[~merged], "Stores that the grid cannot both fill and empty")
    _tell_unused(ports[~ports["name"].isin(used)], log)
    return table.join(buses[["zone", "bus"]], on="at").drop(columns="at")


def _both_ways(ports: pd.DataFrame) -> pd.DataFrame:
    """A row for each way in which a link can run, with the most MW in and out."""
    ways = []
    for start, end, limit_mw, rates in (
        ("start", "end", ports["high_mw"], ("takes", "gives")),
        ("end", "start", -ports["low_mw"], ("gives", "takes")),
    ):
        limit_mw = limit_mw.clip(upper=1e6)
        power = {"in_mw": limit_mw * ports[rates[0]], "out_mw": limit_mw * ports[rates[1]]}
        way = ports[["name"]].assign(start=ports[start], end=ports[end], **power)
        ways.append(way[(way["in_mw"] > 0) & (way["out_mw"] > 0)])
    return pd.concat(ways)


def _tell_unused(ports: pd.DataFrame, log: Log) -> None:
    def tell(rows: pd.DataFrame, rate: str, item: str, why: str) -> None:
        lost = {(item, "MW"): (rows["high_mw"] * rows[rate]).replace(np.inf, 0.0).sum()}
        log.balance.count(lost)
        log.leave_out(rows["name"], why, lost)

    why = "Links into the grid that nothing supplies"
    tell(ports[ports["to_grid"]], "gives", "links from other carriers", why)
    why = "Links that take power for other carriers, whose demand is no load here"
    tell(ports[ports["from_grid"]], "takes", "links to other carriers", why)
