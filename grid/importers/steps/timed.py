"""Fit the tables that go by time to a case's zones, clock and step.

They are the reserves and merit orders, fuel and CO2 prices, and availabilities. A reader gives the
price of CO2 as that of a fuel `co2`, in EUR/t, and a value that always holds with the time NaT.
"""

from datetime import UTC

import numpy as np
import pandas as pd

from ....core.faults import some
from ...case.columns import COLUMNS, ORDER
from ...case.manifest import FuelPrices
from ..partial_case import Log, PartialCase, stack
from ..timeline import DAY, MINUTE, divided, on_clock, on_clock_of, zones_with_power
from ..zones import outermost, related, same_zone
from .zoning import RESULTS, system_zones

_RESERVE = ORDER["reserves"]
_PRICED = {"capacity_price_eur_mw_h": "procured_mw", "energy_price_eur_mwh": "activated_mw"}
"""Each mean price of a reserve, and the volume that weights it."""
_VOLUMES, _MARGINAL = [*_PRICED.values(), "offered_mw"], "marginal_capacity_price_eur_mw_h"


def lay_over(name: str, base: pd.DataFrame, top: pd.DataFrame) -> tuple[pd.DataFrame, bool]:
    """The rows of both with `top` first, and whether it gives anything that `base` has too."""
    if name == "reserves":
        base, top = with_minutes(base), with_minutes(top)
    clock = base["time"].dt.tz or top["time"].dt.tz
    base, top = (rows.assign(time=on_clock(rows["time"], clock)) for rows in (base, top))
    again = pd.Series(False, base.index)
    for column in (set(COLUMNS[name]) - set(_RESERVE)) & set(base) & set(top):
        given = pd.MultiIndex.from_frame(top.loc[top[column].notna(), _RESERVE])
        again |= pd.MultiIndex.from_frame(base[_RESERVE]).isin(given) & base[column].notna()
    # A row of reserves has several columns, which may come from different files.
    return stack([top, base if name == "reserves" else base[~again]]), bool(again.any())


def with_minutes(reserves: pd.DataFrame) -> pd.DataFrame:
    """Rows that do not say how long they last are as long as the table's step."""
    if "minutes" in reserves or reserves.empty:
        return reserves
    times = reserves["time"].dropna().drop_duplicates().sort_values()
    gaps = (times.diff().shift(-1) // MINUTE).set_axis(times)
    step = min(max(gaps.mode()[0], 1), 1440) if len(times) > 1 else 15
    clock_change = (step >= 120) & ((gaps - step).abs() == 60)
    minutes = gaps.where(clock_change, step).reindex(reserves["time"]).fillna(step)
    return reserves.assign(minutes=minutes.to_numpy(int))


def fit_zones(piece: PartialCase, log: Log) -> None:
    """Give the results of an area to the one zone that is the same, holds it, or lies within it."""
    zones = system_zones(piece) or sorted(zones_with_power(piece.series))
    for name, table in piece.tables(RESULTS).items():
        names = {}
        for area in table["zone"].unique():
            near = [zone for zone in zones if same_zone(area, zone)]
            near = near or [zone for zone in zones if related(area, zone)]
            names[area] = near[0] if len(near) == 1 else area
            if not same_zone(area, names[area]):
                log.assume(f"The {name.replace('_', ' ')} of {area} count for {names[area]}.")
        areas = table.get("area", table["zone"]).fillna(table["zone"])
        setattr(piece, name, table.assign(area=areas, zone=table["zone"].map(names)))


def fit_times(piece: PartialCase, log: Log) -> None:
    """Cut the results to the series, and give `reserves` one row for each of its intervals."""
    times = piece.series.get("time", pd.Series()).drop_duplicates()
    dated = bool(zones_with_power(piece.series))
    for name, table in piece.tables(RESULTS).items():
        if name == "reserves":
            table = with_minutes(table)
            step = times.diff().min() // MINUTE if dated else min(15, table["minutes"].min())
            table = _reserves_on_step(table, int(step), log)
        else:
            several = table.groupby(_RESERVE)["area"].transform("nunique") > 1
            gone = several & (table["area"] != table["zone"])
            why = "Merit orders of areas that became one zone"
            log.leave_out(table["area"][gone].unique(), why)
            table = table[~gone].drop(columns="area")
        if len(times) and table["time"].dt.tz != times.dt.tz:
            table = on_clock_of(piece.series, table).dropna(subset="time")
            table = table.drop_duplicates(ORDER[name])
        setattr(piece, name, _during(name, table, times, log) if dated else table)


def _during(name: str, table: pd.DataFrame, times: pd.Series, log: Log) -> pd.DataFrame:
    """The rows within the series, and the last ones before it whose values still hold."""
    first, last = times.min(), times.max()
    kept = table["time"].between(first, last)
    if name == "merit_orders":
        keys = [table[key] for key in _RESERVE[1:]]
        latest = table["time"].where(table["time"] <= first).groupby(keys).transform("max")
        kept |= (table["time"] == latest) & (latest > first - DAY)
    if not kept.all():
        log.left_out.append(
            f"{(~kept).sum():,} of {len(table):,} rows of {name.replace('_', ' ')}, which lie "
            f"outside the series ({first:%Y-%m-%d} to {last:%Y-%m-%d})."
        )
    return table[kept]


def _reserves_on_step(table: pd.DataFrame, step: int, log: Log) -> pd.DataFrame:
    """Volumes are averaged over time and added over areas. Prices are weighted by volume."""
    columns = [*_PRICED, *_VOLUMES, _MARGINAL]
    table = table.reindex(columns=[*_RESERVE, "area", "minutes", *columns])
    rows = divided(table, step)
    short = rows["minutes"].min()
    rows = rows.groupby([*_RESERVE, "area"], as_index=False)[columns].first()
    if short < step:
        log.assume(f"The reserves are averaged to the series' step of {step} minutes.")
        in_utc = on_clock(rows["time"], UTC if rows["time"].dt.tz else None).dt.floor(f"{step}min")
        rows["time"] = on_clock(in_utc, rows["time"].dt.tz)
        rows = pool_reserves(rows, [*_RESERVE, "area"], "mean")
    if rows.duplicated(_RESERVE).any():
        for _, group in rows.groupby(["zone", "product"]):
            inner = ~group["area"].isin(outermost(group["area"].unique()))
            log.leave_out(group["area"][inner].unique(), "Reserves of areas within another's")
            rows = rows.drop(group.index[inner])
        rows = pool_reserves(rows)
    return rows[[*_RESERVE, *columns]].round(dict.fromkeys(columns, 6))


def pool_reserves(rows: pd.DataFrame, keys: list[str] = _RESERVE, how: str = "sum") -> pd.DataFrame:
    """One row for each of `keys`, with the sum or the mean of volumes, which weight the prices."""
    rows = rows.reindex(columns=[*keys, *_PRICED, *_VOLUMES, _MARGINAL])
    groups = [rows[key] for key in keys]
    volumes = rows[_VOLUMES].groupby(groups)
    pooled = volumes.mean() if how == "mean" else volumes.sum(min_count=1)
    pooled[_MARGINAL] = rows[_MARGINAL].groupby(groups).agg("mean" if how == "mean" else "max")
    for price, volume in _PRICED.items():
        weight = rows[volume].fillna(1.0).where(rows[price].notna())
        pooled[price] = (rows[price] * weight).groupby(groups).sum() / weight.groupby(groups).sum()
    return pooled.reset_index()


def with_mean_prices(prices: FuelPrices, piece: PartialCase, log: Log) -> FuelPrices:
    """The prices at which new plants' costs are figured: the means over the case's days."""
    if (rows := piece.fuel_prices).empty:
        return prices
    means = rows.groupby("fuel")["price_eur_gj"].mean()
    if len(piece.series):
        times = on_clock_of(piece.series, rows)["time"]
        inside = rows[times.between(piece.series["time"].min(), piece.series["time"].max())]
        means.update(inside.groupby("fuel")["price_eur_gj"].mean())
    if pd.notna(co2_eur_t := piece.series.get("co2_price_eur_t", pd.Series()).mean()):
        means["co2"] = co2_eur_t
    found = means.round(6).to_dict()
    log.assume("The prices in case.toml are the means of the source's fuel and CO2 prices.")
    co2_eur_t = found.pop("co2", prices.co2_eur_t)
    return FuelPrices(fuel_eur_gj={**prices.fuel_eur_gj, **found}, co2_eur_t=co2_eur_t)


def fit_prices(piece: PartialCase, fresh: PartialCase, log: Log) -> None:
    """Move CO2 to the series, and keep only the rows that change a value within its days."""
    if len(fresh.fuel_prices):
        rows = on_clock_of(piece.series, piece.fuel_prices.dropna(subset="time"))
        co2 = rows[rows["fuel"] == "co2"].sort_values("time")
        if len(co2) and piece.series.empty:
            why = "import it again with or after a series"
            log.left_out.append(f"The price of CO2 over time: {why}.")
        elif len(co2):
            latest = pd.DatetimeIndex(co2["time"]).searchsorted(piece.series["time"], side="right")
            prices = np.r_[np.nan, co2["price_eur_gj"].round(4)][latest]
            piece.series = piece.series.assign(co2_price_eur_t=prices)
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
        rows = on_clock_of(piece.series, rows[known])
        if len(piece.series):
            rows = rows.fillna({"time": piece.series["time"].min()})
        piece.availability = _changes(rows.dropna(subset="time"), "name", "share", piece.series)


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
        log.warn(f"these prices end early, and their last value holds: {some(ends, 8)}")


def _changes(rows: pd.DataFrame, key: str, value: str, series: pd.DataFrame) -> pd.DataFrame:
    rows = rows.sort_values([key, "time"]).round({value: 4}).drop_duplicates([key, "time"])
    if len(series):
        outlived = rows.groupby(key)["time"].shift(-1) <= series["time"].min()
        rows = rows[~outlived & (rows["time"] <= series["time"].max())]
    return rows[rows[value] != rows.groupby(key)[value].shift()]
