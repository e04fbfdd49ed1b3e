"""A reserve study's means beside the real ones, over the intervals that the history has too."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ....core.arrays import Floats, Ints
from ....grid.case.over_time import capacity_prices, reserve_history
from ....grid.case.record import BOTH, DIRECTIONS, Case
from ....grid.imbalance.settings import ImbalanceSettings
from ....market.reserves.products import USUAL, Product
from ....model.settings import ModelSettings

COLUMNS = ["figure", "product", "direction", "unit", "on_default", "simulated", "real"]
Row = tuple[Any, ...]


def against_history(
    case: Case, settings: ModelSettings, tables: Mapping[str, pd.DataFrame]
) -> pd.DataFrame:
    """`on_default` says that the setting behind a figure was neither fitted nor given. A figure
    that the history lacks has no `real`, and is the mean of all intervals."""
    weight = tables["days"].groupby("calendar_day")["weight"].first()
    rows = [
        *_capacity(case, settings, tables["capacity"], weight),
        *_energy(case, settings, tables["intervals"], weight),
    ]
    return pd.DataFrame(rows, columns=COLUMNS).dropna(subset="simulated")


def _capacity(
    case: Case, settings: ModelSettings, auctions: pd.DataFrame, day_weight: pd.Series
) -> Iterator[Row]:
    bought = auctions[auctions["bought_mw"] > 0]
    for (name, direction), own in bought.groupby(["product", "direction"], observed=True):
        real = capacity_prices(case, name, direction)[_places(case, own)]
        side = "up" if direction == BOTH else direction
        weight = own["calendar_day"].map(day_weight) * own["hours"] * own["bought_mw"]
        default = _on_default(settings, name, f"{side}_holding_cost_eur_mw_h")
        means = _means(own["price_eur_mw_h"], real, weight)
        yield "capacity price", name, direction, "EUR/MW/h", default, *means


def _energy(
    case: Case, settings: ModelSettings, intervals: pd.DataFrame, day_weight: pd.Series
) -> Iterator[Row]:
    at, weight = _places(case, intervals), intervals["calendar_day"].map(day_weight)
    usual_needs, usual_bids = settings.imbalance == ImbalanceSettings(), []
    for name, direction in ((name, d) for name, _ in settings.reserves for d in DIRECTIONS):
        if not np.any(intervals.get(f"{name}_{direction}_mw_mean", 0) > 0):
            continue
        real = reserve_history(case, name, direction, "activated_mw")[at]
        mw = np.array(_means(intervals[f"{name}_{direction}_mw_mean"], real, weight))
        yield "energy", name, direction, "MWh/day", usual_needs, *(24 * len(case.zones) * mw)
        usual_bids.append(_on_default(settings, name, f"{direction}_activation_cost_eur_mwh"))
        real = reserve_history(case, name, direction, "energy_price_eur_mwh")[at]
        means = _means(intervals[f"{name}_{direction}_price_eur_mwh_mean"], real, weight)
        yield "energy price", name, direction, "EUR/MWh", usual_bids[-1], *means
    real = case.by_zone("imbalance_price_eur_mwh")[at]
    means = _means(intervals["imbalance_price_eur_mwh_mean"], real, weight)
    yield "imbalance price", "", "", "EUR/MWh", all(usual_bids), *means


def _places(case: Case, rows: pd.DataFrame) -> tuple[Ints, Ints]:
    return case.times.get_indexer(pd.DatetimeIndex(rows["time"])), case.zone_index(rows["zone"])


def _means(simulated: pd.Series, real: Floats, weight: pd.Series) -> Floats:
    values = np.array([simulated, real], dtype=float)
    known = np.isfinite(values)
    counted = known.all(axis=0) if known.all(axis=0).any() else known[0]
    if not counted.any():
        return np.full(2, np.nan)
    return np.average(values[:, counted], axis=1, weights=weight[counted])


def _on_default(settings: ModelSettings, name: str, key: str) -> bool:
    usual = Product(**USUAL.get(name, {}))
    return getattr(getattr(settings.reserves, name), key) == getattr(usual, key)
