"""Who sells balancing energy, how much each offers, and at what cost."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from ..core.arrays import Floats, Ints
from ..core.faults import InputError
from ..core.random_keys import name_keys
from ..grid.case.over_time import in_service, marginal_cost_eur_mwh
from ..grid.case.record import KINDS, LOAD, Case
from ..grid.network import DcNetwork, dc_network
from ..grid.schedule import Schedule
from ..market.book import DOWN, UP
from ..market.settings import MarketSettings

LEAST_OFFER_MW = 1e-6
"""Less is what the schedule's solver leaves by rounding."""
ROLES = ("plant", "storage", "flexible", "renewable")


class Sellers:
    """Plants, stores, flexible demand and, if they take part, wind and solar.

    `table` is sorted by zone and name, and has `name, technology, owner, zone, role`, the seller's
    `row` in its own table of the case (for wind and solar, its kind), its `node`, `co2_t_mwh`, and
    for wind and solar its `weight` in the zone's output. A seller who bids in several steps has a
    further row for each, right after its own, with the role "step" and nothing to offer at first.
    """

    def __init__(self, case: Case, table: pd.DataFrame, settings: MarketSettings) -> None:
        self.case, self.table, self.settings = case, table, settings
        self.zone, self.node = case.zone_index(table["zone"]), table["node"].to_numpy(np.int64)
        self.keys = name_keys(table["name"])
        self.co2_t_mwh = table["co2_t_mwh"].fillna(0.0).to_numpy(float, copy=True)
        role, row = table["role"].to_numpy(), table["row"].to_numpy(np.int64)
        self.at_cost = (role == "renewable") & (settings.renewables_down == "at-cost")
        """[row]: wind and solar that ask only the support they lose. A fleet has too many owners
        to use its market power."""
        self.own = np.flatnonzero(role != "step")
        """The rows that are no steps: one for each seller."""
        self.first = self.own[np.cumsum(role != "step") - 1]
        """[row]: its seller's own row, which differs only for a step."""
        self._by_role = {name: (np.flatnonzero(role == name), row[role == name]) for name in ROLES}

    def __len__(self) -> int:
        return len(self.table)

    def over_steps(self, values: Floats) -> Floats:
        """[..., row] to [..., seller], by adding each seller's steps."""
        return np.add.reduceat(values, self.own, axis=-1)

    def of(self, role: str) -> tuple[Ints, Ints]:
        """The sellers with this role, and their `row`s."""
        return self._by_role[role]

    def scheduled_mw(self, schedule: Schedule) -> Floats:
        """[interval, seller]: output before balancing."""
        output_mw = np.zeros((len(schedule.output_mw), len(self)))
        plants, rows = self.of("plant")
        output_mw[:, plants] = schedule.output_mw[:, rows]
        renewables, kinds = self.of("renewable")
        weight = self.table["weight"].to_numpy(dtype=float)[renewables]
        output_mw[:, renewables] = schedule.forecast_mw[:, kinds, self.zone[renewables]] * weight
        return output_mw

    def offer_mw(self, schedule: Schedule) -> Floats:
        """[interval, side, seller], with no plant out, no store empty and no forecast wrong."""
        case, output_mw = self.case, self.scheduled_mw(schedule)
        offer_mw = np.zeros((len(output_mw), 2, len(self)))

        plants, rows = self.of("plant")
        low, ramp = case.plants[["p_min_mw", "ramp_mw_per_min"]].to_numpy(float).T
        reach_mw = ramp[rows] * 60 * case.step_h * schedule.committed[:, rows]
        running_mw = output_mw[:, plants]
        offer_mw[:, UP, plants] = np.minimum(schedule.most_mw[:, rows] - running_mw, reach_mw)
        offer_mw[:, DOWN, plants] = np.minimum(running_mw - low[rows], reach_mw)

        stores, rows = self.of("storage")
        power_mw, charge_mw = case.storage[["power_mw", "charge_mw"]].to_numpy(float)[rows].T
        offer_mw[:, :, stores] = power_mw, np.where(np.isnan(charge_mw), power_mw, charge_mw)
        loads, rows = self.of("flexible")
        offer_mw[:, :, loads] = case.flexible[["up_mw", "down_mw"]].to_numpy(float)[rows].T
        for table in ("storage", "flexible"):
            own, rows = self.of(table)
            offer_mw[:, :, own] *= in_service(case, table, schedule.intervals)[:, None, rows]
        renewables, _ = self.of("renewable")
        offer_mw[:, DOWN, renewables] = output_mw[:, renewables]
        return np.where(offer_mw >= LEAST_OFFER_MW, offer_mw, 0.0)

    def restoring_price_eur_mwh(self, schedule: Schedule) -> Floats:
        """[store]: its zone's mean price over the day, at which it restores its charge."""
        stores, _ = self.of("storage")
        return np.maximum(schedule.price_eur_mwh.mean(axis=0), 0.0)[self.zone[stores]]

    def cost_eur_mwh(self, schedule: Schedule) -> Floats:
        """[side, seller]: what a MWh more costs it, and what a MWh less saves it, that day."""
        case, cost = self.case, np.zeros((2, len(self)))
        plants, rows = self.of("plant")
        cost[:, plants] = np.median(marginal_cost_eur_mwh(case, schedule.intervals), axis=0)[rows]

        stores, rows = self.of("storage")
        efficiency = case.storage["efficiency"].to_numpy(float)[rows]
        price = self.restoring_price_eur_mwh(schedule)
        cost[:, stores] = price / efficiency, price * efficiency

        loads, rows = self.of("flexible")
        prices = case.flexible[["up_cost_eur_mwh", "down_value_eur_mwh"]].fillna(0.0)
        cost[:, loads] = prices.to_numpy(float)[rows].T
        cost[:, self.of("renewable")[0]] = -self.settings.renewables_support_eur_mwh
        return cost.take(self.first, axis=1)


def gather_sellers(
    case: Case, settings: MarketSettings, by_bus: bool, steps: Mapping[str, int] | None = None
) -> Sellers:
    """A seller's node is its bus if `by_bus`, else its zone. `steps` has their number by name."""
    groups = {
        "plant": case.plants,
        "storage": case.storage.assign(technology="storage"),
        "flexible": case.flexible.assign(technology="flexible"),
    }
    records = []
    for role, group in groups.items():
        zone = case.zone_index(group["zone"])
        node = getattr(network_of(case), f"{role}_bus") if by_bus else zone
        records += group.assign(role=role, row=np.arange(len(group)), node=node).to_dict("records")
    if settings.renewables_down:
        records += _renewables(case, by_bus)
    columns = ["name", "technology", "owner", "zone", "role", "row", "node", "co2_t_mwh", "weight"]
    table = pd.DataFrame(records, columns=columns).astype({"co2_t_mwh": float, "weight": float})
    for name in table["name"][table["name"].duplicated()]:
        raise InputError(f"two sellers are named '{name}'; rename one")
    table = table.sort_values(["zone", "name"])
    if steps:
        table = table.loc[table.index.repeat([steps.get(name, 1) for name in table["name"]])]
        table = table.assign(role=np.where(table.index.duplicated(), "step", table["role"]))
    return Sellers(case, table.reset_index(drop=True), settings)


def network_of(case: Case) -> DcNetwork:
    network = dc_network(case)
    if network is None:
        raise InputError("nodal clearing needs a grid, and the case has no network.json")
    return network


def _renewables(case: Case, by_bus: bool) -> Iterator[dict[str, object]]:
    """One seller for each kind and node."""
    sites = case.all_sites[case.all_sites["kind_index"] != LOAD]
    for (kind, number), group in sites.groupby(["kind_index", "zone_index"]):
        zone = case.zones[number]
        places = [(number, zone, 1.0)]
        if by_bus:
            network = network_of(case)
            weight = network.site_to_bus[group.index.to_numpy()].T @ group["weight"].to_numpy()
            buses = np.flatnonzero(weight)
            places = [(bus, f"{zone} bus {network.bus_names[bus]}", weight[bus]) for bus in buses]
        for node, place, part in places:
            name = f"{place} {KINDS[kind]} fleet"
            fleet = {"name": name, "technology": KINDS[kind], "owner": name, "zone": zone}
            yield fleet | {"role": "renewable", "row": kind, "node": node, "weight": part}
