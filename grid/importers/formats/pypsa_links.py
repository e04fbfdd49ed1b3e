"""PyPSA's links and processes: borders, plants that burn a fuel, or the two ends of a store."""

import numpy as np
import pandas as pd

from ..balance import capacity
from ..fleet import technology_by_fuel
from ..partial_case import Log
from .pypsa_network import Components, PypsaNetwork
from .pypsa_units import Plants, carrier_co2_t_mwh, technologies

KINDS = ("links", "processes")
_PORTS = 6


def read_ports(rows: Components) -> pd.DataFrame:
    """A row for each link or process, seen as taking from `start` and giving to `end`.

    `takes` and `gives` are MW for each MW of dispatch, which lies from `low_mw` to `high_mw`.
    """
    buses = rows.network.buses
    count = 1 + max(port for port in range(_PORTS) if port < 2 or rows.table.has(f"bus{port}"))
    names = np.array([rows.text(f"bus{port}") for port in range(count)], dtype=object)
    rates = np.full(names.shape, -1.0)
    for port in range(count):
        rows.where((names[port] != "") | (port < 2)).at(f"bus{port}")  # refuses unknown buses
        if rows.kind == "processes":
            rates[port] = rows.mean(f"rate{port}", 1.0 if port else -1.0)
        elif port:
            rates[port] = rows.mean(f"efficiency{port}".removesuffix("1"), 1.0)
    rates *= names != ""
    electric = np.isin(names, buses.index[buses["electric"]])
    co2 = np.isin(names, buses.index[buses["carrier"].str.fullmatch("co2(_atmosphere)?")])
    row = np.arange(len(rows))
    start = np.argmax(rates < 0, axis=0)
    feeds = electric & (rates > 0)
    end = np.where(feeds.any(axis=0), feeds.argmax(axis=0), np.argmax(rates > 0, axis=0))
    others = (rates != 0) & ~co2
    others[start, row] = others[end, row] = False
    why = f"The further inputs and outputs, such as heat, of {rows.kind}"
    rows.leave_out(others.any(axis=0) & electric.any(axis=0), why)
    size_mw = rows.size()
    low_pu, high_pu = rows.mean("p_min_pu", 0.0), rows.mean("p_max_pu", 1.0)
    return pd.DataFrame({"name": rows.names, "kind": rows.kind, "on": rows.active}).assign(
        start=names[start, row],
        end=names[end, row],
        from_grid=electric[start, row],
        to_grid=electric[end, row] & (rates[end, row] > 0),
        takes=-rates[start, row],
        gives=rates[end, row],
        co2_t=np.where(co2.any(axis=0), (rates * co2).sum(axis=0), np.nan),
        low_mw=np.where(low_pu == 0, 0.0, size_mw) * low_pu,
        high_mw=np.where(high_pu == 0, 0.0, size_mw) * high_pu,
        cost=rows.mean("marginal_cost", 0.0),
    )


def fuel_prices(network: PypsaNetwork, ports: pd.DataFrame) -> pd.Series:
    """EUR/MWh at each other carrier's bus that has a supply: the cheapest, in any amount."""
    offers = []
    for kind in ("generators", "stores"):
        rows = network[kind]
        rows = rows.where(~rows.at()["electric"] & rows.active)
        if kind == "stores":  # a fuel may also be a store that runs down below 0
            stock = (rows.static("e_initial", 0.0) > 0) | (rows.static("e_min_pu", 0.0) < 0)
            stock &= ~rows.text("bus").isin(ports["end"]).to_numpy()
        else:
            stock = (rows.size() > 0) | rows.flag("p_nom_extendable")
        offers.append(pd.Series(rows.mean("marginal_cost", 0.0), rows.text("bus"))[stock])
    prices = pd.concat(offers).groupby(level=0).min()
    chain = ports[ports["on"] & ~ports["from_grid"] & ~ports["to_grid"] & (ports["gives"] > 0)]
    for _ in range(3):  # such as a refinery
        made = (chain["start"].map(prices) * chain["takes"] + chain["cost"]) / chain["gives"]
        prices = pd.concat([prices, made.set_axis(chain["end"]).dropna()]).groupby(level=0).min()
    return prices


def burners(rows: Components, ports: pd.DataFrame, prices: pd.Series) -> Plants:
    """The links that turn a supplied fuel into power, as `read_plants` takes them."""
    ports = ports[ports["kind"] == rows.kind].reset_index(drop=True)
    burns = ~ports["from_grid"] & ports["to_grid"] & ports["start"].isin(prices.index)
    rows, ports = rows.where(burns), ports[burns].reset_index(drop=True)
    buses, supply, own = rows.network.buses, rows.network["generators"], technologies(rows)
    by_fuel = [technology_by_fuel(fuel, "") for fuel in ports["start"].map(buses["carrier"])]
    supplied = dict(zip(supply.text("bus"), carrier_co2_t_mwh(supply), strict=True))
    co2_t = ports["co2_t"].fillna(ports["start"].map(supplied).astype(float) * ports["takes"])
    if len(rows):
        rows.log.assume(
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


def stores(network: PypsaNetwork, ports: pd.DataFrame, prices: pd.Series, log: Log) -> pd.DataFrame:
    """Stores that the grid can fill and empty, directly or through links."""
    rows = network["stores"]
    share = rows.mean("e_max_pu", 1.0) - rows.mean("e_min_pu", 0.0)
    found = rows.at().assign(store=rows.names, energy_mwh=rows.size("e_nom") * share)
    found = found[rows.active & found["energy_mwh"].between(0, np.inf, "neither")]
    found = found.groupby("name").agg({"store": "first", "energy_mwh": "sum", "electric": "first"})
    ports = ports[ports["from_grid"] != ports["to_grid"]]
    ports = ports[ports["from_grid"] | ~ports["start"].isin(prices.index)]
    # A row for each way in which a link can run, with the most MW in and out.
    forth = ports[ports["on"]]
    turned = {"start": "end", "end": "start", "takes": "gives", "gives": "takes"}
    ways = pd.concat([forth, forth.rename(columns=turned).assign(high_mw=-forth["low_mw"])])
    limit_mw = ways["high_mw"].clip(upper=1e6)
    ways = ways.assign(in_mw=limit_mw * ways["takes"], out_mw=limit_mw * ways["gives"])
    ways = ways[(ways["in_mw"] > 0) & (ways["out_mw"] > 0)]
    storage, used = [], set()
    for bus, store in found.iterrows():
        into, out = (ways[ways[side] == bus] for side in ("end", "start"))
        row = {"name": store["store"], "energy_mwh": store["energy_mwh"]}
        if store["electric"]:
            log.assume("A store at an electric bus can be emptied within an hour.")
            storage.append(row | {"at": bus, "power_mw": store["energy_mwh"], "efficiency": 1.0})
        elif len(into) and len(out) and bus not in prices.index:
            used |= {*into["name"], *out["name"]}
            charge_mw, power_mw = into["in_mw"].sum(), out["out_mw"].sum()
            trip = into["out_mw"].sum() / charge_mw * power_mw / out["in_mw"].sum()
            row |= {"power_mw": power_mw, "charge_mw": charge_mw, "efficiency": min(trip, 1.0)}
            storage.append(row | {"at": out["end"].iloc[0]})
    columns = ["name", "at", "power_mw", "charge_mw", "energy_mwh", "efficiency"]
    table = pd.DataFrame(storage, columns=columns)
    log.balance.count(capacity("storage", table["power_mw"]))
    merged = rows.text("bus").isin(found.index[found["store"].isin(table["name"])])
    rows.leave_out(~merged, "Stores that the grid cannot both fill and empty")
    reasons = {
        "from": "Links into the grid that nothing supplies",
        "to": "Links that take power for other carriers, whose demand is no load here",
    }
    for side, rate, way in (("to_grid", "gives", "from"), ("from_grid", "takes", "to")):
        idle = ports[ports[side] & ~ports["name"].isin(used)]
        size_mw = (idle["high_mw"] * idle[rate]).replace(np.inf, 0.0).sum()
        log.balance.count(lost := {(f"links {way} other carriers", "MW"): size_mw})
        log.leave_out(idle["name"], reasons[way], lost)
    return table.join(network.buses[["zone", "bus"]], on="at").drop(columns="at")
