"""Running models, and what stored ones learned, as the tables that the charts take."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..batch.studies.balancing.tables.flows import Flows, flows_by_kind
from ..core.faults import InputError, nearest
from ..market.book import DIRECTIONS, SIGN

if TYPE_CHECKING:
    from ..batch.storage.results import Results
    from ..core.arrays import Floats
    from ..model.energy_only.balancing import BalancingMarketModel

MOST_POINTS = 60
"""In a curve over the rounds. Each point is the mean of a block of them."""
_AT_LIMIT = 0.999
_MOST_LINES = 1500


def propensity_history(model: BalancingMarketModel, plant: str) -> pd.DataFrame:
    """`plant, round, direction, markup, probability`: as they were collected, and as of now."""
    if plant not in model.sellers:
        close = nearest(plant, model.sellers)
        raise InputError(f"no seller is named '{plant}'; the nearest name is '{close}'")
    tables = []
    for side, direction in enumerate(DIRECTIONS):
        records = model.datacollector.of_seller(plant, f"{direction}_probabilities")
        records[model.steps] = model.sellers[plant].probabilities(direction)
        markups = model.interval_market.markups()[side, model.seller_rows[plant]]
        columns = {"round": np.repeat(list(records), len(markups)), "direction": direction}
        columns["markup"] = np.tile(markups, len(records))
        tables.append(pd.DataFrame(columns | {"probability": np.concatenate([*records.values()])}))
    return pd.concat(tables, ignore_index=True).assign(plant=plant)


def stored_propensities(results: Results, scenario: str, **where: str) -> pd.DataFrame:
    """A reserve study keeps those of its first replication. Each row gets its `date`."""
    rows = results.table("propensities", None, scenario, where)
    return rows.merge(results.table("calendar", ["calendar_day", "date"])).astype({"date": str})


def learns(model: BalancingMarketModel) -> bool:
    """Whether any bid changes over the rounds."""
    learning = model.settings.learning
    rules = {learning.rule, *(group.rule for group in learning.groups.values())}
    return not learning.solved and rules != {"truthful"}


def learning_curves(model: BalancingMarketModel) -> pd.DataFrame:
    """The collector's variables as means over blocks of rounds; prices weighted by energy."""
    values = {name: np.array(model.datacollector.model_vars[name][1:]) for name in model.latest}
    count = len(values["cost_eur"])
    block = np.arange(count) // max(-(-count // MOST_POINTS), 1)
    sizes = np.bincount(block)
    curves = {name: np.bincount(block, each) / sizes for name, each in values.items()}
    for side in DIRECTIONS:
        price, energy = f"{side}_price_eur_mwh", f"{side}_mwh"
        paid_eur = np.bincount(block, np.nan_to_num(values[price]) * values[energy]) / sizes
        curves[price] = _ratio(paid_eur, curves[energy])
    return pd.DataFrame({"round": np.cumsum(sizes), **curves})


def merit_order(
    model: BalancingMarketModel, bids: pd.DataFrame, direction: str, zone: str | None
) -> tuple[pd.DataFrame, float]:
    """One side of `model.bids()`, in a zone or in all, and the MW that it had to meet."""
    unserved_mw = model.interval_market.book.unserved_mw[DIRECTIONS.index(direction)]
    chosen = bids["direction"] == direction
    if zone is not None:
        if zone not in model.case.zones:
            zones = ", ".join(model.case.zones)
            raise InputError(f"there is no zone '{zone}'; the case has {zones}")
        chosen &= bids["zone"] == zone
        unserved_mw = unserved_mw[model.case.zones.index(zone)]
    return bids[chosen], float(bids["accepted_mw"][chosen].sum() + unserved_mw.sum())


def main_auction(model: BalancingMarketModel, direction: str) -> str | None:
    """The zone with the largest need on that side; None where all zones clear together."""
    if model.settings.market.clearing != "zonal":
        return None
    need_mw = SIGN[DIRECTIONS.index(direction)] * model.interval_market.book.need_mw
    return model.case.zones[int(need_mw.argmax())]


class Geography:
    """Where a model's zones, branches and sellers lie. `now` adds the last auction."""

    def __init__(self, model: BalancingMarketModel) -> None:
        self._model = model
        schedule = model.setup.schedule
        row = list(schedule.intervals).index(model.interval)
        scheduled = {
            kind: pd.DataFrame({"flow_mw": flow_mw[row] if flow_mw.size else np.zeros(0)})
            for kind, flow_mw in (("link", schedule.link_flow_mw), ("line", schedule.line_flow_mw))
        }
        flows = Flows(model.case)
        flows.add(pd.concat(scheduled, names=["kind", "position"]).reset_index(), 1.0)
        tables = flows.tables()
        self._zones = tables["places"]
        ends = [f"{end}_{part}" for end in ("from", "to") for part in ("node", "lon", "lat")]
        columns = ["kind", "name", *ends, "limit_mw", "limit_back_mw", "flow_mw"]
        self._branches = tables.get("flows", pd.DataFrame(columns=columns))
        self._sellers = self._place_sellers()

    def now(self) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
        """The arguments of `auction_map`."""
        model, kind = self._model, self._branches["kind"].to_numpy()
        flow_mw = self._branches["flow_mw"].to_numpy(float, copy=True)
        clearing = model.settings.market.clearing
        balanced = flows_by_kind(model.setup.scenario, model.interval_market.grid.flow_mw)
        for name in balanced.keys() & set(kind):
            flow_mw[kind == name] = balanced[name]
        limit_mw, back_mw = self._branches[["limit_mw", "limit_back_mw"]].to_numpy(float).T
        limit_mw = np.where(flow_mw < 0, back_mw, limit_mw)
        binding = (abs(flow_mw) >= _AT_LIMIT * limit_mw) & (flow_mw != 0)
        binding &= (kind == "link") | (clearing == "nodal")  # no other rule knows the lines' flows
        branches = self._branches.assign(flow_mw=flow_mw, binding=binding)
        if len(branches) > _MOST_LINES:
            first = branches.assign(link=kind == "link")
            order = ["link", "binding", "limit_mw"]
            branches = first.sort_values(order, ascending=False).head(_MOST_LINES)
        zones = self._zones.assign(need_mw=list(model.authority.need_mw().values()))
        accepted_mw = SIGN @ model.interval_market.book.accepted_mw
        return zones, branches, self._sellers.assign(accepted_mw=accepted_mw)

    def _place_sellers(self) -> pd.DataFrame:
        """Those without coordinates stand on a spiral about their zone."""
        sellers = self._model.setup.sellers.table[["name", "technology", "zone"]]
        centres = self._zones.set_index("zone")[["lon", "lat"]]
        extent = float((centres.max() - centres.min()).max()) or 1.0
        turn = sellers.groupby("zone").cumcount().to_numpy()
        radius = extent * (0.08 + 0.12 * np.sqrt(turn / max(turn.max(initial=0), 1)))
        spiral = radius[:, None] * np.column_stack([np.cos(2.4 * turn), np.sin(2.4 * turn)])
        places = centres.loc[sellers["zone"]].to_numpy(float) + spiral
        if self._zones["geographic"].all():
            plants = self._model.case.plants.set_index("name")[["lon", "lat"]]
            known = plants.reindex(sellers["name"]).to_numpy(float)
            places = np.where(np.isnan(known).any(axis=1, keepdims=True), places, known)
        return sellers.assign(lon=places[:, 0], lat=places[:, 1])


class SellerRecord:
    """Every seller's bids and gains in every round, summed in blocks that double as they fill."""

    def __init__(self, model: BalancingMarketModel) -> None:
        self._model = model
        self._sums = np.zeros((MOST_POINTS, 4, *model.interval_market.book.offer_mw.shape))
        """[block, (bids, their prices, accepted bids, profit), side, seller]"""
        self._size, self._rounds = 1, 0

    def note(self) -> None:
        """Call it after each auction."""
        if self._rounds == self._size * MOST_POINTS:
            merged = self._sums[0::2] + self._sums[1::2]
            self._sums = np.concatenate([merged, np.zeros_like(merged)])
            self._size *= 2
        book, learners = self._model.interval_market.book, self._model.interval_market.learners
        made = book.called[:, self._model.setup.sellers.zone] & (book.offer_mw > 0)
        price = np.where(made, SIGN[:, None] * book.ask_eur_mwh, 0.0)
        gains = (made, price, book.accepted_mw > 0, learners.profit_eur_h * learners.step_h)
        self._sums[self._rounds // self._size] += gains
        self._rounds += 1

    def of(self, plant: str) -> pd.DataFrame:
        """A row for each direction and block: `round` (its last), `bids`, and means within it."""
        ends = np.minimum(np.arange(0, self._rounds, self._size) + self._size, self._rounds)
        sums = self._sums[: len(ends), :, :, self._model.seller_rows[plant]]
        bids, price, accepted, profit_eur = sums.transpose(1, 2, 0).reshape(4, -1)
        rounds = np.tile(np.diff(ends, prepend=0), 2)
        columns = {"plant": plant, "direction": np.repeat(DIRECTIONS, len(ends))}
        columns |= {"round": np.tile(ends, 2), "rounds": rounds, "bids": bids}
        means = {"bid_eur_mwh": _ratio(price, bids), "accepted_share": _ratio(accepted, bids)}
        return pd.DataFrame(columns | means | {"profit_eur": profit_eur / rounds})


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.divide(above, below, out=np.full(len(above), np.nan), where=below > 0)
