"""Past days of the reserve market under trial settings, beside what really happened."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...core.settings import merge_settings, parse_settings
from ...grid.case.over_time import capacity_prices, reserve_history
from ...grid.case.record import Case
from ...grid.imbalance.history import real_imbalance_mw, real_needs
from ...market.book import DIRECTIONS, SIGN
from ...market.reserves.products import SIDE_NAMES
from ...model.reserves.day import Balancing, ReserveDay, State
from ...model.reserves.inputs import prepare
from ...model.reserves.model import stepped
from ...model.reserves.runs import runs_of
from ...model.scenario import Scenario
from ...model.settings import ModelSettings

CAPACITY, ENERGY, BIDS = "capacity price", "energy price", "bids"
COLUMNS = ["figure", "product", "direction", "zone", "part", "day", "weight", "real", "simulated"]
"""A row compares one mean. `part` is a block's first hour over 4; a depth; or for
energy, whether the day-ahead price is low, usual or high, and the call small or large. Its money is
an ask beyond the day-ahead price."""
SAMPLES = 2000
"""Of days, among which the most typical is chosen."""
LARGE_CALL = 0.15
"""Of the capacity."""
DEPTHS = np.array([0.0, 0.125, 0.25, 0.5, 0.75, 0.95])
"""Where a merit order is compared with the real one, as parts of the real one's volume."""
STEEP_EUR_MWH = 100.0
"""Bids beyond this are compared by their ratio, or else a merit order's end would decide a fit."""


def with_trial(scenario: Scenario, trial: Mapping[str, Any]) -> Scenario:
    given = scenario.settings.model_dump(include=set(ModelSettings.model_fields))
    if "learning.rule" in trial:
        given["learning"]["groups"] = {}
    return replace(scenario, settings=parse_settings(ModelSettings, merge_settings(given, trial)))


def has_energy_prices(case: Case, name: str) -> bool:
    histories = (reserve_history(case, name, d, "energy_price_eur_mwh") for d in DIRECTIONS)
    return any(np.isfinite(history).any() for history in histories)


def typical_days(case: Case, days: Sequence[int], count: int) -> list[int]:
    """One day from each of `count` equal runs of `days`.

    Of many such samples it is the one whose calls, and whose energy prices beyond the day-ahead
    price, are most like those of all days. Without any, it is the middle day of each run.
    """
    prices = [case.by_zone("imbalance_price_eur_mwh")] + [
        reserve_history(case, name, direction, "energy_price_eur_mwh")
        for name in case.reserves["product"].unique()
        for direction in DIRECTIONS
    ]
    premium = np.hstack([price - case.by_zone("day_ahead_price_eur_mwh") for price in prices])
    figures = np.hstack([np.isfinite(premium), np.nan_to_num(premium)])
    by_day = np.array([figures[case.days[day]].sum(axis=0) for day in days])
    off = (by_day - by_day.mean(axis=0)) / (abs(by_day).mean(axis=0) + 1e-9)
    place = np.random.default_rng(0).random((SAMPLES, count))
    place[0] = 0.5
    samples = ((np.arange(count) + place) * len(days) / count + 1e-9).astype(int)
    samples = samples[(np.diff(samples) > 0).all(axis=1)]
    return [days[i] for i in min(samples, key=lambda own: np.sum(off[own].mean(axis=0) ** 2))]


class Replay:
    """Some days, prepared once. Each is auctioned alone, among price takers."""

    def __init__(self, scenario: Scenario, days: Sequence[int]) -> None:
        self.scenario, self._case = scenario, (case := scenario.case)
        self._inputs = [prepare(scenario, day) for day in days]
        self._needs = [real_needs(case, scenario.settings.imbalance, case.days[d]) for d in days]
        self._has_volumes = np.isfinite(real_imbalance_mw(case))
        self._capacity_prices = cache(partial(capacity_prices, case))
        self._own_prices = {
            name: has_energy_prices(case, name) for name, _ in scenario.settings.reserves
        }
        orders = case.merit_orders
        orders = orders[orders["time"].isin(np.concatenate([day.times for day in self._inputs]))]
        self._merit_orders = {
            key: _at_depths(*rows[["cumulative_mw", "energy_price_eur_mwh"]].to_numpy(float).T)
            for key, rows in orders.groupby(["product", "time", "zone", "direction"])
        }

    def compare(self, name: str, trial: Mapping[str, Any], energy: bool = True) -> pd.DataFrame:
        """The `COLUMNS` of one product, with `trial` laid over the settings."""
        scenario = with_trial(self.scenario, {**trial, "learning.rule": "competitive"})
        rows: list[tuple[Any, ...]] = []
        for prepared, needs in zip(self._inputs, self._needs, strict=True):
            inputs = prepared.under(scenario)
            if name not in (names := list(inputs.products)):
                continue
            calls = energy and inputs.products[name].activation != "none"
            calls = calls and bool(self._has_volumes[inputs.intervals].any())
            if not calls or self._own_prices[name]:  # later products then change nothing
                kept = names[: names.index(name) + 1]
                inputs = replace(inputs, products={each: inputs.products[each] for each in kept})
            day = ReserveDay(inputs, State(0))
            day.buy_capacity()
            rows += self._capacity(day, [name])
            if calls:
                if all(product.activation != "manual" for product in inputs.products.values()):
                    needs = replace(needs, manual_mw=0 * needs.manual_mw)
                day.trade()
                day.bid_energy()
                rows += self._energy(day, day.balance(needs, self._own_prices[name]), name)
                rows += self._bids(day, name)
        return pd.DataFrame(rows, columns=COLUMNS).dropna()

    def lived(self, trial: Mapping[str, Any], days: Sequence[int]) -> pd.DataFrame:
        """The `COLUMNS` of all capacity prices, from the model that a study steps."""
        scenario = with_trial(self.scenario, trial)
        models = (model for run in runs_of(days) for model in stepped(scenario, run, 0, draws=0))
        rows = [
            row for model in models for row in self._capacity(model.day, model.day.inputs.products)
        ]
        return pd.DataFrame(rows, columns=COLUMNS).dropna()

    def _capacity(self, day: ReserveDay, names: Iterable[str]) -> list[tuple[Any, ...]]:
        rows, hours, first = [], day.times.hour.to_numpy(), day.inputs.intervals.start
        for auction in day.auctions:
            tender = auction.tender
            if tender.name in names and tender.wanted_mw > 0:
                direction, start = SIDE_NAMES[tender.side], tender.rows.start
                real = self._capacity_prices(tender.name, direction)[first + start, tender.zone]
                simulated = auction.paid_eur_h / max(auction.bought_mw, 1e-9)
                labels = (CAPACITY, tender.name, direction, tender.zone, hours[start] // 4)
                rows.append((*labels, day.inputs.day, len(hours[tender.rows]), real, simulated))
        return rows

    def _energy(self, day: ReserveDay, balancing: Balancing, name: str) -> list[tuple[Any, ...]]:
        """A product with no prices of its own is judged by the imbalance price."""
        case, rows, found = self._case, day.inputs.intervals, []
        own, day_ahead = day.energy.products.index(name), day.inputs.planned.price_eur_mwh
        mw, paid_eur_h = balancing.activation.mw[own, 0], balancing.activation.paid_eur_h[own, 0]
        week = day.inputs.usual_eur_mwh.mean(axis=0)
        level = np.digitize((day_ahead - week) / (abs(week) + 1), (-0.2, 0.2))
        for side, direction in enumerate(DIRECTIONS):
            if self._own_prices[name]:
                real = reserve_history(case, name, direction, "energy_price_eur_mwh")[rows]
                simulated = SIGN[side] * paid_eur_h[:, side] / np.maximum(mw[:, side], 1e-9)
            else:
                real, simulated = (
                    case.by_zone("imbalance_price_eur_mwh")[rows],
                    balancing.prices.single[0],
                )
            counts = (mw[:, side] > mw[:, 1 - side]) & np.isfinite(real)
            large = mw[:, side] > LARGE_CALL * day.capacity(name)[0, :, side]
            for zone in np.flatnonzero(counts.any(axis=0)):
                parts = 2 * level[:, zone] + large[:, zone]
                for part in np.unique(parts[counts[:, zone]]):
                    at = counts[:, zone] & (parts == part), zone
                    means = (
                        SIGN[side] * (price - day_ahead)[at].mean() for price in (real, simulated)
                    )
                    found.append(
                        (ENERGY, name, direction, zone, part, day.inputs.day, at[0].sum(), *means)
                    )
        return found

    def _bids(self, day: ReserveDay, name: str) -> list[tuple[Any, ...]]:
        pairs = defaultdict(list)
        for auction in day.auctions if self._merit_orders else ():
            tender = auction.tender
            start, zone = day.times[tender.rows.start], self._case.zones[tender.zone]
            key = name, start, zone, SIDE_NAMES[tender.side]
            if tender.name == name and key in self._merit_orders and auction.awards.mw.any():
                cumulative_mw, asks = auction.winning_asks()
                depths_mw, real = self._merit_orders[key]
                simulated = asks[np.searchsorted(cumulative_mw[:-1], depths_mw)]
                pairs[tender.side, tender.zone].append([SIGN[tender.side] * real, simulated])
        return [
            (BIDS, name, DIRECTIONS[side], zone, depth, day.inputs.day, 1.0, *pair)
            for (side, zone), own in pairs.items()
            for depth, pair in enumerate(
                (STEEP_EUR_MWH * np.arcsinh(np.array(own) / STEEP_EUR_MWH)).mean(axis=0).T
            )
        ]


def _at_depths(cumulative_mw: Floats, price_eur_mwh: Floats) -> tuple[Floats, Floats]:
    order = np.argsort(cumulative_mw)
    depths_mw = DEPTHS * cumulative_mw.max()
    return depths_mw, np.interp(depths_mw, cumulative_mw[order], price_eur_mwh[order])
