"""What a worker does: learn a few hours of one replication, and boil them down to small tables."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....core.arrays import Floats
from ....market.day_ahead.auction import Cleared, national_price
from ....market.day_ahead.plan import BLOCK_DAYS
from ....model.day_ahead.market import DayAheadMarket, settle
from ....model.day_ahead.session import Session
from ...execution.executor import Progress
from ...storage.checkpoints import encode

HOURS_IN_A_PART = 6
SPLIT_EUR_MWH = 1e-6
"""Prices that differ by more are different."""
AT_COST = "at_cost_"
"""Marks a figure of the auction in which all bid their cost."""
SUMMED = ("plants", "companies", "learning", "storage")
"""These tables of a part are sums over its hours. The others have rows for each hour."""

Columns = dict[str, Floats]


class DayAheadTask(NamedTuple):
    scenario: int
    replication: int
    hours: range


def blocks(market: DayAheadMarket) -> list[range]:
    """A few hours of the genetic algorithm; of the faster rule, those that are planned together."""
    count = len(market.starts)
    starts = list(range(0, count, HOURS_IN_A_PART))
    if market.rule != "genetic":
        starts = np.unique(market.supply.day // BLOCK_DAYS, return_index=True)[1].tolist()
    return list(map(range, starts, [*starts[1:], count]))


def warm_up(markets: Sequence[DayAheadMarket], task: DayAheadTask, report: Progress) -> None:
    """Compile the kernels, so that no two workers do."""
    session = Session(markets[task.scenario], 0)
    session.reply(0, 0)
    session.best_reply_eur_h()


def simulate(markets: Sequence[DayAheadMarket], task: DayAheadTask, report: Progress) -> bytes:
    market = markets[task.scenario]
    hours: list[dict[str, Columns]] = []
    for hour in task.hours:
        session = Session(market, hour, task.replication)
        session.learn(lambda fraction: report((len(hours) + fraction) / len(task.hours)))
        hours.append(_reduce(session))
    tables = {}
    for name, columns in hours[0].items():
        stacked = {column: np.array([hour[name][column] for hour in hours]) for column in columns}
        tables[name] = pd.DataFrame(
            {c: v.sum(axis=0) if name in SUMMED else v.ravel() for c, v in stacked.items()}
        )
    return encode(tables)


def _reduce(session: Session) -> dict[str, Columns]:
    duration_h = session.hour.duration_h
    tables = _auction(session, session.cleared)
    for name, columns in _auction(session, session.at_cost).items():
        tables[name] |= {AT_COST + column: values for column, values in columns.items()}
    tables["plants"] |= {
        "marked_up_mwh": session.plant_markup * tables["plants"]["output_mwh"],
        "markup_h": session.plant_markup * duration_h,
    }
    tables["hours"]["ceiling"] = np.array([float(_at_the_ceiling(session))])
    stored_mw, market = session.hour.storage_mw, session.market
    tables["hours"]["storage_mw"] = stored_mw.sum(keepdims=True)
    price = session.cleared.price_eur_mwh[market.supply.store_zone]
    sold_mwh = np.maximum(stored_mw, 0.0) * duration_h
    tables["storage"] = {
        "sold_mwh": sold_mwh,
        "bought_mwh": np.maximum(-stored_mw, 0.0) * duration_h,
        "revenue_eur": price * stored_mw * duration_h,
    }
    tables["companies"] = {"best_reply_eur": session.best_reply_eur_h() * duration_h}
    tables["learning"] = {"pun_eur_mw": np.array(session.pun_by_run) * duration_h}
    return tables


def _at_the_ceiling(session: Session) -> bool:
    """Does a plant that asks the most it may set some zone's price?"""
    market, cleared, markup = session.market, session.cleared, session.offer_markup
    bid = session.bid_eur_mwh
    highest = (markup == session.companies.markups[-1]) | (bid == market.settings.price_cap_eur_mwh)
    sets_price = (session.accepted_mw > 0) & (bid == cleared.price_eur_mwh[session.offer_zone])
    return bool((highest & (markup > 1) & sets_price).any())


def _auction(session: Session, cleared: Cleared) -> dict[str, Columns]:
    market, hour = session.market, session.hour
    accounts, price = settle(market, hour, cleared), cleared.price_eur_mwh
    start, end = market.link_ends
    zones = len(price)
    from_stores_mw = np.bincount(market.supply.store_zone, hour.storage_mw, zones).clip(0).sum()
    return {
        "hours": {
            "pun_eur_mwh": np.array([national_price(price, hour.load_mw)]),
            "consumers_eur_h": np.array([accounts.consumers_eur_h]),
            "must_run_mw": np.maximum(cleared.must_run_mw.sum(keepdims=True) - from_stores_mw, 0.0),
            "curtailed_mw": (hour.must_run_mw - cleared.must_run_mw).sum(keepdims=True),
            "split": (np.ptp(price, keepdims=True) > SPLIT_EUR_MWH).astype(float),
        },
        "zones": {"price_eur_mwh": price, "unserved_mw": cleared.unserved_mw},
        "links": {
            "flow_mw": cleared.flow_mw,
            "rent_eur_h": accounts.rent_eur_h,
            "split": (np.abs(price[end] - price[start]) > SPLIT_EUR_MWH).astype(float),
        },
        "mix": {"output_mw": np.bincount(market.technologies.codes, cleared.output_mw) + 0.0},
        "plants": {
            "output_mwh": cleared.output_mw * hour.duration_h,
            "revenue_eur": accounts.revenue_eur_h * hour.duration_h,
            "running_cost_eur": accounts.running_eur_h * hour.duration_h,
            "profit_eur": accounts.profit_eur_h * hour.duration_h,
            "co2_t": accounts.co2_t_h * hour.duration_h,
        },
    }
