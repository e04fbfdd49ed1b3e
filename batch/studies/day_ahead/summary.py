"""Boil each learned hour down in its worker, and gather those into a scenario's results.

Money and energy are means of a day, or totals where the horizon is no longer than one.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ....core.arrays import Floats
from ....market.day_ahead.auction import Cleared
from ....model.day_ahead.market import Accounts, DayAheadMarket
from ....model.day_ahead.session import Session
from ...statistics.day_ahead import day_ahead_figures, limits
from ...statistics.frames import divide
from ...statistics.intervals import over_replications, pooled_ratio, with_ends
from ...statistics.whole_cost import ShortagePrices, with_whole_cost
from ...storage.checkpoints import Part
from .scores import is_peak, score_figures, score_table

SPLIT_EUR_MWH = 1e-6
"""Prices that differ by more are different."""
AT_COST = "at_cost_"
"""Marks a figure of the auction in which all bid their cost."""
MUST_RUN, STORAGE = "wind, solar and must-run", "storage (net)"
_AMOUNTS = ("output_mwh", "revenue_eur", "running_cost_eur", "profit_eur", "co2_t")
_OF_PLANTS = [kind + name for kind in ("", AT_COST) for name in _AMOUNTS]
_BY_HOUR = {"pun_eur_mwh", "price_eur_mwh", "unserved_mw", "mix_mw", "split"}
"""These figures are kept for each hour. The others are summed."""


def reduce_hour(session: Session) -> Part:
    """Each figure as [1 hour, ...]."""
    market, duration_h, stored_mw = session.market, session.hour.duration_h, session.hour.storage_mw
    cleared, markup = session.cleared, session.by_offer(session.markup)
    price, bid = cleared.price_eur_mwh, cleared.bid_eur_mwh
    highest = (markup == session.companies.markups[-1]) | (bid == market.settings.price_cap_eur_mwh)
    sets_price = (cleared.accepted_mw > 0) & (bid == price[market.offer_zone])
    stores = stored_mw.clip(0), (-stored_mw).clip(0), price[market.store_zone] * stored_mw
    figures, plant_markup = _auction(session, cleared), markup[: len(market.plant_zone)]
    figures |= {AT_COST + name: each for name, each in _auction(session, session.at_cost).items()}
    figures |= {
        "marked_up_mwh": plant_markup * figures["output_mwh"],
        "markup_h": plant_markup * duration_h,
        # For how long a plant that asks the most it may sets some zone's price.
        "ceiling_h": (highest & (markup > 1) & sets_price).any() * duration_h,
        "stores": np.array(stores) * duration_h,
        "best_reply_eur": session.best_reply_eur(),
        "pun_by_run": np.array(session.pun_by_run) * duration_h,
    }
    return {name: np.array([each], dtype=float) for name, each in figures.items()}


def _auction(session: Session, cleared: Cleared) -> dict[str, Any]:
    market, hour, price = session.market, session.hour, cleared.price_eur_mwh
    accounts, (start, end) = Accounts(market, hour, cleared), price[market.case.link_ends.T]
    stores_mw = np.bincount(market.store_zone, hour.storage_mw, len(price)).clip(0).sum()
    must_run_mw = max(cleared.must_run_mw.sum() - stores_mw, 0.0)
    plants_mw = np.bincount(market.technologies.codes, accounts.output_mw)
    amounts = (*_AMOUNTS, "day_ahead_cost_eur", "congestion_rent_eur")
    return {name: getattr(accounts, name) for name in amounts} | {
        "pun_eur_mwh": cleared.pun_eur_mwh,
        "price_eur_mwh": price,
        "unserved_mw": cleared.unserved_mw,
        "mix_mw": [must_run_mw, *plants_mw, hour.storage_mw.sum()],
        "split": np.ptp(price) > SPLIT_EUR_MWH,
        "unserved_mwh": cleared.unserved_mw * hour.duration_h,
        "curtailed_mwh": (hour.must_run_mw - cleared.must_run_mw).sum() * hour.duration_h,
        "flow_mwh": cleared.flow_mw * hour.duration_h,
        "split_h": (abs(end - start) > SPLIT_EUR_MWH) * hour.duration_h,
    }


def join_hours(parts: Iterable[Part]) -> Part:
    """One after the other, as [hour, ...]; or as [1, ...], for those that are summed."""
    pieces: dict[str, list[Floats]] = {}
    for part in parts:
        for name, values in part.items():
            own = pieces.setdefault(name, [])
            own.append(own.pop() + values if own and _is_summed(name) else values)
    return {name: np.concatenate(own) for name, own in pieces.items()}


def _is_summed(name: str) -> bool:
    return name.removeprefix(AT_COST) not in _BY_HOUR


def summarise(
    market: DayAheadMarket, replications: list[Part], observed: Floats | None, worth: ShortagePrices
) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """`observed` is by hour."""
    gathered = _Gathered(market, replications)
    tables = gathered.by_hour() | gathered.by_zone() | gathered.by_seller()
    tables["replications"] = with_whole_cost(gathered.replications(), worth)
    row: dict[str, Any] = {}
    for name, figure in day_ahead_figures(tables["replications"]).items():
        row |= figure.columns(name)
    if observed is not None:
        tables["hours"]["observed_eur_mwh"] = observed
        tables["scores"] = score_table(market.starts, observed, gathered.pun, gathered.cost_pun)
        row |= score_figures(tables["scores"])
    row |= {
        "load_mwh_mean": gathered.load_mwh.sum(),
        "horizon_hours": float(market.duration_h.sum()),
        "companies": len(market.companies.names),
        "replications": len(replications),
    }
    return row, {name: table for name, table in tables.items() if len(table)}


def _estimates(**columns: Floats) -> dict[str, Floats]:
    """Each column's mean over the replications, and the ends of its interval."""
    table: dict[str, Floats] = {}
    for name, values in columns.items():
        mean, *ends = over_replications(values.reshape(len(values), -1))
        table |= with_ends(name, mean, *np.clip(ends, *limits(name)))
    return table


def _span(name: str, values: Floats) -> dict[str, Floats]:
    """`_estimates`, with the lowest and the highest replication."""
    ends = {f"{name}_min": values.min(axis=0).ravel(), f"{name}_max": values.max(axis=0).ravel()}
    return _estimates(**{name: values}) | ends


class _Gathered:
    def __init__(self, market: DayAheadMarket, replications: list[Part]) -> None:
        self.market, self.case = market, market.case
        days = 1.0 if len(self.case.days) == 1 else market.duration_h.sum() / 24
        self.day_h = market.duration_h.sum() / days
        self.load_mwh = market.duration_h @ market.load_mw / days
        self.of = {name: np.array([own[name] for own in replications]) for name in replications[0]}
        """[replication, hour, ...]; for a sum, a day's mean as [replication, ...]."""
        self.of |= {name: each[:, 0] / days for name, each in self.of.items() if _is_summed(name)}
        self.pun, self.cost_pun = self.of["pun_eur_mwh"], self.of[f"{AT_COST}pun_eur_mwh"]

    def mean(self, values: Floats, when: Any = True) -> Floats:
        """Over the hours, or over some; NaN if there are none."""
        weight = self.market.duration_h * when
        return divide(np.einsum("rh...,h->r...", values, weight), weight.sum())

    def by_hour(self) -> dict[str, pd.DataFrame]:
        of, market, starts = self.of, self.market, self.market.starts
        count, spread = len(self.case.zones), _span("price_eur_mwh", of["price_eur_mwh"])
        prices = {
            "time": starts.repeat(count),
            "zone": self.case.zones * len(starts),
            "price_eur_mwh": spread["price_eur_mwh"],
            "cost_price_eur_mwh": of[f"{AT_COST}price_eur_mwh"].mean(axis=0).ravel(),
            "pun_eur_mwh": self.pun.mean(axis=0).repeat(count),
            "cost_pun_eur_mwh": self.cost_pun.mean(axis=0).repeat(count),
            **spread,
            "load_mw": market.load_mw.ravel(),
            "unserved_mw": of["unserved_mw"].mean(axis=0).ravel(),
        }
        hours = {
            "time": starts,
            "peak": is_peak(starts),
            **_span("pun_eur_mwh", self.pun),
            "cost_pun_eur_mwh": self.cost_pun.mean(axis=0),
            "load_mw": market.load_mw.sum(axis=1),
            "unserved_mw": of["unserved_mw"].sum(axis=2).mean(axis=0),
            "split_share": of["split"].mean(axis=0),
        }
        names = [MUST_RUN, *market.technologies.categories, *[STORAGE] * bool(len(market.storage))]
        mix = {"time": starts.repeat(len(names)), "technology": names * len(starts)}
        for kind in ("", AT_COST):
            mix[f"{kind}output_mw"] = of[f"{kind}mix_mw"][..., : len(names)].mean(axis=0).ravel()
        by_run = of["pun_by_run"] / self.day_h
        learning = {"run": np.arange(by_run.shape[1]), **_span("pun_eur_mwh", by_run)}
        tables = {"prices": prices, "hours": hours, "mix": mix, "learning": learning}
        return {name: pd.DataFrame(columns) for name, columns in tables.items()}

    def by_zone(self) -> dict[str, pd.DataFrame]:
        of, links, flows = self.of, self.case.links, {}
        estimates = _estimates(
            price_eur_mwh=self.mean(of["price_eur_mwh"]),
            cost_price_eur_mwh=self.mean(of[f"{AT_COST}price_eur_mwh"]),
            unserved_mwh=of["unserved_mwh"],
        )
        zones = pd.DataFrame({"zone": self.case.zones, **estimates, "load_mwh": self.load_mwh})
        for kind in ("", AT_COST):
            flows[f"{kind}flow_mw"] = of[f"{kind}flow_mwh"] / self.day_h
            flows[f"{kind}split_share"] = of[f"{kind}split_h"] / self.day_h
            flows[f"{kind}congestion_rent_eur"] = of[f"{kind}congestion_rent_eur"]
        if len(links):
            name = links["from_zone"] + " – " + links["to_zone"]
            links = links.assign(name=name, **_estimates(**flows))
        return {"zones": zones, "links": links}

    def by_seller(self) -> dict[str, pd.DataFrame]:
        """A store's revenue is net of what it pays for its energy."""
        storage = self.market.storage[["name", "owner", "zone", "power_mw"]]
        if len(storage):
            sold, bought, eur = self.of["stores"].swapaxes(0, 1)
            trades = _estimates(sold_mwh=sold, bought_mwh=bought, revenue_eur=eur)
            storage = storage.assign(**trades)
        labels = self.case.plants[["name", "technology", "owner", "zone"]]
        plants = pd.concat([labels] * len(self.pun), ignore_index=True)
        plants.insert(0, "replication", plants.index // len(labels))
        plants = plants.assign(**{name: self.of[name].ravel() for name in _OF_PLANTS})
        plants["markup"] = self.of["markup_h"].ravel() / self.day_h
        groups = {"technologies": self._grouped("technology"), "owners": self._grouped("owner")}
        return {"storage": storage, "plants": plants, **groups}

    def _grouped(self, key: str) -> pd.DataFrame:
        """`markup` is weighted by sales, and `offered_markup` by capacity."""
        of, capacity_mw = self.of, self.case.plants["p_max_mw"].to_numpy(float)
        names, group = np.unique(self.case.plants[key].to_numpy(object), return_inverse=True)

        def total(values: Floats) -> Floats:
            return np.array([np.bincount(group, row) for row in values])

        amounts = {name: total(of[name]) for name in _OF_PLANTS}
        offered_mwh = total(np.tile(capacity_mw * self.day_h, (len(self.pun), 1)))
        table = {key: names, "plants": np.bincount(group)}
        table |= {"capacity_mw": np.bincount(group, capacity_mw), **_estimates(**amounts)}
        by_sales = pooled_ratio(total(of["marked_up_mwh"]), amounts["output_mwh"])
        by_capacity = pooled_ratio(total(of["markup_h"] * capacity_mw), offered_mwh)
        table |= with_ends("markup", *by_sales) | with_ends("offered_markup", *by_capacity)
        if key == "owner":
            best_eur = of["best_reply_eur"]
            table |= _estimates(regret_eur=np.maximum(best_eur - amounts["profit_eur"], 0))
            share, low, high = pooled_ratio(amounts["profit_eur"], best_eur.round(6))
            table |= with_ends("best_reply_share", share, low, np.minimum(high, 1))
        return pd.DataFrame(table)

    def replications(self) -> pd.DataFrame:
        of, peak = self.of, is_peak(self.market.starts)
        pun, cost_pun = self.mean(self.pun), self.mean(self.cost_pun)
        table = {
            "replication": np.arange(len(pun)),
            "pun_eur_mwh": pun,
            "peak_pun_eur_mwh": self.mean(self.pun, peak),
            "off_peak_pun_eur_mwh": self.mean(self.pun, ~peak),
            "cost_pun_eur_mwh": cost_pun,
            "premium_eur_mwh": pun - cost_pun,
            "split_share": self.mean(of["split"]),
            "ceiling_share": of["ceiling_h"] / self.day_h,
            "unserved_mwh": of["unserved_mwh"].sum(axis=1),
            "curtailed_mwh": of["curtailed_mwh"],
            "best_reply_eur": of["best_reply_eur"].sum(axis=1),
        }
        for kind in ("", AT_COST):
            table[f"{kind}day_ahead_cost_eur"] = of[f"{kind}day_ahead_cost_eur"]
            for column in ("congestion_rent_eur", "profit_eur", "running_cost_eur", "co2_t"):
                table[kind + column] = of[kind + column].sum(axis=1)
        return pd.DataFrame(table)
