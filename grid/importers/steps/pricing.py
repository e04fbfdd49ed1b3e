"""Fit a source's fuel prices, CO2 prices and availabilities to the rest of the case.

A reader gives the price of CO2 as that of a fuel `co2`, in EUR/t, and a value that holds at all
times with the time NaT.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from ....core.faults import some
from ...case.manifest import FuelPrices
from ..partial_case import Log, PartialCase, stack
from ..timeline import DAY, on_clock


def with_mean_prices(prices: FuelPrices, piece: PartialCase, log: Log) -> FuelPrices:
    """The prices at which new plants' costs are figured: the means over the case's days."""
    if (rows := piece.fuel_prices).empty:
        return prices
    means = rows.groupby("fuel")["price_eur_gj"].mean()
    if len(piece.series):
        times = _on_clock(rows, piece.series)["time"]
        inside = rows[times.between(piece.series["time"].min(), piece.series["time"].max())]
        means.update(inside.groupby("fuel")["price_eur_gj"].mean())
    if pd.notna(co2_eur_t := piece.series.get("co2_price_eur_t", pd.Series()).mean()):
        means["co2"] = co2_eur_t
    found = means.round(6).to_dict()
    log.assumed.append("The prices in case.toml are the means of the source's fuel and CO2 prices.")
    co2_eur_t = found.pop("co2", prices.co2_eur_t)
    return FuelPrices(fuel_eur_gj={**prices.fuel_eur_gj, **found}, co2_eur_t=co2_eur_t)


def fit_to_case(piece: PartialCase, fresh: PartialCase, log: Log) -> PartialCase:
    """Move CO2 to the series, and keep only the rows that change a value within its days."""
    piece = replace(piece)
    if len(fresh.fuel_prices):
        rows = _on_clock(piece.fuel_prices.dropna(subset="time"), piece.series)
        if len(co2 := rows[rows["fuel"] == "co2"].sort_values("time")):
            _add_co2(piece, co2, log)
        burnt = set(piece.plants.get("fuel", rows["fuel"])) - {"co2"}
        log.leave_out(sorted(set(rows["fuel"]) - burnt - {"co2"}), "Prices of no plant's fuel")
        kept = rows[rows["fuel"].isin(burnt)]
        piece.fuel_prices = _changes(kept, "fuel", "price_eur_gj", piece.series)
    if len(piece.series) and (len(fresh.fuel_prices) or len(fresh.series)):
        _warn_of_early_ends(piece, log)
    changed = len(fresh.plants) or len(fresh.availability)
    if len(rows := piece.availability) and len(piece.plants) and changed:
        known = rows["name"].isin([*piece.plants["name"], *piece.plants["technology"]])
        log.leave_out(rows["name"][~known].unique(), "Availabilities of plants that are left out")
        rows = _on_clock(rows[known], piece.series)
        if len(piece.series):
            rows = rows.fillna({"time": piece.series["time"].min()})
        piece.availability = _changes(rows.dropna(subset="time"), "name", "share", piece.series)
    return piece


def _warn_of_early_ends(piece: PartialCase, log: Log) -> None:
    co2 = piece.series.reindex(columns=["time", "co2_price_eur_t"]).dropna().assign(fuel="CO2")
    rows = stack([piece.fuel_prices, _changes(co2, "fuel", "co2_price_eur_t", piece.series)])
    ends = [
        f"{fuel} on {times.max():%Y-%m-%d}"
        for fuel, times in (rows.groupby("fuel")["time"] if len(rows) else ())
        if len(times) > 20
        and piece.series["time"].max() - times.max() > 31 * DAY + times.diff().max()
    ]
    if ends:
        log.warnings.append(f"these prices end early, and their last value holds: {some(ends, 8)}")


def _add_co2(piece: PartialCase, co2: pd.DataFrame, log: Log) -> None:
    if piece.series.empty:
        log.left_out.append("The price of CO2 over time: import it again with or after a series.")
        return
    latest = pd.DatetimeIndex(co2["time"]).searchsorted(piece.series["time"], side="right")
    prices = np.r_[np.nan, co2["price_eur_gj"].round(4)][latest]
    piece.series = piece.series.assign(co2_price_eur_t=prices)


def _on_clock(rows: pd.DataFrame, series: pd.DataFrame) -> pd.DataFrame:
    if series.empty:
        return rows
    return rows.assign(time=on_clock(rows["time"], series["time"].dt.tz))


def _changes(rows: pd.DataFrame, key: str, value: str, series: pd.DataFrame) -> pd.DataFrame:
    rows = rows.sort_values([key, "time"]).round({value: 4}).drop_duplicates([key, "time"])
    if len(series):
        outlived = rows.groupby(key)["time"].shift(-1) <= series["time"].min()
        rows = rows[~outlived & (rows["time"] <= series["time"].max())]
    return rows[rows[value] != rows.groupby(key)[value].shift()]
