"""Gather a scenario's parts into its row of the summary and its tables.

Arrays here start with the replication. Money and energy are means of a day, or totals where the
horizon is no longer than one.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ....core.arrays import Floats
from ....model.day_ahead.market import DayAheadMarket
from ...statistics.day_ahead import day_ahead_figures, limits
from ...statistics.frames import divide
from ...statistics.intervals import half_width, over_replications
from ...statistics.whole_cost import ShortagePrices, with_whole_cost
from .scores import is_peak, score_figures, score_table
from .tasks import AT_COST, SUMMED

Arrays = dict[str, Floats]
DayTables = Mapping[str, pd.DataFrame]
MUST_RUN = "wind, solar and must-run"
STORAGE = "storage (net)"
_AMOUNTS = ("output_mwh", "revenue_eur", "running_cost_eur", "profit_eur", "co2_t")


def summarise(
    market: DayAheadMarket,
    replications: Iterable[Iterable[DayTables]],
    observed: Floats | None,
    prices: ShortagePrices,
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """`replications` holds each one's parts in the order of time. `observed` is by hour."""
    gathered = _GatheredDays(market, replications)
    tables = {
        "prices": gathered.prices(),
        "hours": gathered.hours(),
        "zones": gathered.zones(),
        "links": gathered.links(),
        "mix": gathered.mix(),
        "plants": gathered.plants(),
        "storage": gathered.storage(),
        "technologies": gathered.grouped("technology"),
        "owners": gathered.grouped("owner"),
        "learning": gathered.learning(),
        "replications": with_whole_cost(gathered.replications(), prices),
    }
    row: dict[str, Any] = {}
    for name, figure in day_ahead_figures(tables["replications"]).items():
        row |= figure.columns(name)
    if observed is not None:
        tables["hours"]["observed_eur_mwh"] = observed
        tables["scores"] = score_table(market.starts, observed, gathered.pun, gathered.cost_pun)
        row |= score_figures(tables["scores"])
    row |= {
        "load_mwh_mean": gathered.daily(gathered.load_mw.sum(axis=1)[None])[0],
        "horizon_hours": float(gathered.duration_h.sum()),
        "companies": len(market.companies.names),
        "replications": len(gathered.pun),
    }
    return row, {name: table for name, table in tables.items() if len(table)}


def _estimates(**columns: Floats) -> Arrays:
    """Each column's mean over the replications, and the ends of its interval."""
    table: Arrays = {}
    for name, values in columns.items():
        mean, *ends = over_replications(values.reshape(len(values), -1))
        low, high = np.clip(ends, *limits(name))
        table |= {name: mean, f"{name}_low": low, f"{name}_high": high}
    return table


def _ratios(name: str, top: Floats, bottom: Floats, most: float = np.inf) -> Arrays:
    """Each column's sum over that of `bottom`, with its interval by the delta method."""
    value, count = divide(top.sum(axis=0), bottom.sum(axis=0)), len(top)
    half = np.full(len(value), np.nan)
    if count > 1:
        influence = divide(top - value * bottom, bottom.mean(axis=0))
        half = influence.std(axis=0, ddof=1) * half_width(1 / count, count - 1)
    return {
        name: value,
        f"{name}_low": value - half,
        f"{name}_high": np.minimum(value + half, most),
    }


def _span(name: str, values: Floats) -> Arrays:
    """`_estimates`, with the lowest and the highest replication."""
    ends = {f"{name}_min": values.min(axis=0).ravel(), f"{name}_max": values.max(axis=0).ravel()}
    return _estimates(**{name: values}) | ends


class _GatheredDays:
    def __init__(self, market: DayAheadMarket, replications: Iterable[Iterable[DayTables]]) -> None:
        self.market, self.case = market, market.case
        self.duration_h, self.load_mw = market.supply.duration_h, market.supply.load_mw
        self.days = 1.0 if len(self.case.days) == 1 else self.duration_h.sum() / 24
        joined = [self._joined(parts) for parts in replications]
        self.of = {
            name: {column: np.array([one[name][column] for one in joined]) for column in columns}
            for name, columns in joined[0].items()
        }
        """By table and column: [replication, hour, row], or [replication, row] for a sum."""
        self.of["hours"] = {column: values[:, :, 0] for column, values in self.of["hours"].items()}
        self.pun, self.cost_pun = (self.of["hours"][f"{k}pun_eur_mwh"] for k in ("", AT_COST))

    def _joined(self, parts: Iterable[DayTables]) -> dict[str, Arrays]:
        pieces: dict[str, list[pd.DataFrame]] = defaultdict(list)
        for part in parts:
            for name, table in part.items():
                if name in SUMMED and pieces[name]:
                    pieces[name][0] += table
                else:
                    pieces[name].append(table)
        hours = len(self.duration_h)
        return {
            name: {
                str(column): values.to_numpy().reshape(shape) for column, values in table.items()
            }
            for name, frames in pieces.items()
            for table in [pd.concat(frames)]
            for shape in [len(table) if name in SUMMED else (hours, len(table) // hours)]
        }

    def daily(self, rate: Floats) -> Floats:
        """From [replication, hour, ...]."""
        return np.einsum("rh...,h->r...", rate, self.duration_h) / self.days

    def mean(self, values: Floats, when: Any = True) -> Floats:
        """Over the hours of [replication, hour, ...], or over some; NaN if there are none."""
        weight = self.duration_h * when
        return divide(np.einsum("rh...,h->r...", values, weight), weight.sum())

    def prices(self) -> pd.DataFrame:
        zones, count = self.of["zones"], len(self.case.zones)
        spread = _span("price_eur_mwh", zones["price_eur_mwh"])
        return pd.DataFrame(
            {
                "time": self.market.starts.repeat(count),
                "zone": np.tile(np.array(self.case.zones, dtype=object), len(self.duration_h)),
                "price_eur_mwh": spread["price_eur_mwh"],
                "cost_price_eur_mwh": zones[f"{AT_COST}price_eur_mwh"].mean(axis=0).ravel(),
                "pun_eur_mwh": self.pun.mean(axis=0).repeat(count),
                "cost_pun_eur_mwh": self.cost_pun.mean(axis=0).repeat(count),
                **spread,
                "load_mw": self.load_mw.ravel(),
                "unserved_mw": zones["unserved_mw"].mean(axis=0).ravel(),
            }
        )

    def hours(self) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "time": self.market.starts,
                "peak": is_peak(self.market.starts),
                **_span("pun_eur_mwh", self.pun),
                "cost_pun_eur_mwh": self.cost_pun.mean(axis=0),
                "load_mw": self.load_mw.sum(axis=1),
                "unserved_mw": self.of["zones"]["unserved_mw"].sum(axis=2).mean(axis=0),
                "split_share": self.of["hours"]["split"].mean(axis=0),
            }
        )

    def zones(self) -> pd.DataFrame:
        zones = self.of["zones"]
        estimates = _estimates(
            price_eur_mwh=self.mean(zones["price_eur_mwh"]),
            cost_price_eur_mwh=self.mean(zones[f"{AT_COST}price_eur_mwh"]),
            unserved_mwh=self.daily(zones["unserved_mw"]),
        )
        load_mwh = self.daily(self.load_mw[None])[0]
        return pd.DataFrame({"zone": self.case.zones, **estimates, "load_mwh": load_mwh})

    def links(self) -> pd.DataFrame:
        links, table = self.of["links"], self.case.links
        columns = {}
        for kind in ("", AT_COST):
            columns[f"{kind}flow_mw"] = self.mean(links[f"{kind}flow_mw"])
            columns[f"{kind}split_share"] = self.mean(links[f"{kind}split"])
            columns[f"{kind}congestion_rent_eur"] = self.daily(links[f"{kind}rent_eur_h"])
        if not len(table):
            return table
        return table.assign(
            name=table["from_zone"] + " – " + table["to_zone"], **_estimates(**columns)
        )

    def mix(self) -> pd.DataFrame:
        stores = [self.of["hours"]["storage_mw"]] if len(self.market.supply.storage) else []
        listed = [MUST_RUN, *self.market.technologies.categories, *[STORAGE] * len(stores)]
        names = np.array(listed, dtype=object)
        table = {
            "time": self.market.starts.repeat(len(names)),
            "technology": np.tile(names, len(self.duration_h)),
        }
        for kind in ("", AT_COST):
            parts = self.of["hours"][f"{kind}must_run_mw"], self.of["mix"][f"{kind}output_mw"]
            table[f"{kind}output_mw"] = np.dstack([*parts, *stores]).mean(axis=0).ravel()
        return pd.DataFrame(table)

    def storage(self) -> pd.DataFrame:
        """Revenue is net of what a store pays for its energy."""
        table = self.market.supply.storage[["name", "owner", "zone", "power_mw"]]
        if not len(table):
            return table
        daily = {column: sums / self.days for column, sums in self.of["storage"].items()}
        return table.assign(**_estimates(**daily))

    def plants(self) -> pd.DataFrame:
        plants, sums = self.case.plants, self.of["plants"]
        rows = np.tile(np.arange(len(plants)), len(self.pun))
        table = plants[["name", "technology", "owner", "zone"]].iloc[rows].reset_index(drop=True)
        table.insert(0, "replication", np.arange(len(self.pun)).repeat(len(plants)))
        amounts = {k + c: sums[k + c].ravel() / self.days for k in ("", AT_COST) for c in _AMOUNTS}
        return table.assign(**amounts, markup=sums["markup_h"].ravel() / self.duration_h.sum())

    def grouped(self, key: str) -> pd.DataFrame:
        """By technology or owner. `markup` is weighted by sales, `offered_markup` by capacity."""
        sums, capacity_mw = self.of["plants"], self.market.plant_mw
        names, group = np.unique(self.case.plants[key].to_numpy(object), return_inverse=True)

        def total(values: Floats) -> Floats:
            return np.array([np.bincount(group, row) for row in values]) / self.days

        amounts = {k + c: total(sums[k + c]) for k in ("", AT_COST) for c in _AMOUNTS}
        offered_mwh = np.tile(capacity_mw * self.duration_h.sum(), (len(self.pun), 1))
        table = {
            key: names,
            "plants": np.bincount(group),
            "capacity_mw": np.bincount(group, capacity_mw),
            **_estimates(**amounts),
            **_ratios("markup", total(sums["marked_up_mwh"]), amounts["output_mwh"]),
            **_ratios("offered_markup", total(sums["markup_h"] * capacity_mw), total(offered_mwh)),
        }
        if key == "owner":
            best_eur = self.of["companies"]["best_reply_eur"] / self.days
            table |= _estimates(regret_eur=np.maximum(best_eur - amounts["profit_eur"], 0))
            table |= _ratios("best_reply_share", amounts["profit_eur"], best_eur.round(6), most=1)
        return pd.DataFrame(table)

    def learning(self) -> pd.DataFrame:
        pun = self.of["learning"]["pun_eur_mw"] / self.duration_h.sum()
        return pd.DataFrame({"run": np.arange(pun.shape[1]), **_span("pun_eur_mwh", pun)})

    def replications(self) -> pd.DataFrame:
        hours, peak = self.of["hours"], is_peak(self.market.starts)
        pun, cost_pun = self.mean(self.pun), self.mean(self.cost_pun)
        table = {
            "replication": np.arange(len(pun)),
            "pun_eur_mwh": pun,
            "peak_pun_eur_mwh": self.mean(self.pun, peak),
            "off_peak_pun_eur_mwh": self.mean(self.pun, ~peak),
            "cost_pun_eur_mwh": cost_pun,
            "premium_eur_mwh": pun - cost_pun,
            "split_share": self.mean(hours["split"]),
            "ceiling_share": self.mean(hours["ceiling"]),
            "unserved_mwh": self.daily(self.of["zones"]["unserved_mw"].sum(axis=2)),
            "curtailed_mwh": self.daily(hours["curtailed_mw"]),
            "best_reply_eur": self.of["companies"]["best_reply_eur"].sum(axis=1) / self.days,
        }
        for kind in ("", AT_COST):
            rent_eur_h = self.of["links"][f"{kind}rent_eur_h"].sum(axis=2)
            table[f"{kind}day_ahead_cost_eur"] = self.daily(hours[f"{kind}consumers_eur_h"])
            table[f"{kind}congestion_rent_eur"] = self.daily(rent_eur_h)
            for column in ("profit_eur", "running_cost_eur", "co2_t"):
                table[kind + column] = self.of["plants"][kind + column].sum(axis=1) / self.days
        return pd.DataFrame(table)
