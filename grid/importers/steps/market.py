"""Bring the history of reserves and merit orders to a case's zones, clock and step."""

from __future__ import annotations

from dataclasses import replace
from datetime import UTC

import pandas as pd

from ...case.columns import COLUMNS, ORDER
from ..partial_case import Log, PartialCase, stack
from ..timeline import DAY, MINUTE, divided, on_clock, zones_with_power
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
    keys = _RESERVE
    values = [c for c in COLUMNS[name] if c not in keys and c in base and c in top]
    again = pd.Series(False, base.index)
    for column in values:
        given = pd.MultiIndex.from_frame(top.loc[top[column].notna(), keys])
        again |= pd.MultiIndex.from_frame(base[keys]).isin(given) & base[column].notna()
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


def fit_zones(piece: PartialCase, log: Log) -> PartialCase:
    """Give the results of an area to the one zone that is the same, holds it, or lies within it."""
    zones = system_zones(piece) or sorted(zones_with_power(piece.series))
    for name in RESULTS:
        if len(table := getattr(piece, name)):
            names = {}
            for area in table["zone"].unique():
                near = [zone for zone in zones if same_zone(area, zone)]
                near = near or [zone for zone in zones if related(area, zone)]
                names[area] = near[0] if len(near) == 1 else area
                if not same_zone(area, names[area]):
                    log.assumed.append(f"The {_words(name)} of {area} count for {names[area]}.")
            table = table.assign(area=table.get("area", table["zone"]).fillna(table["zone"]))
            piece = replace(piece, **{name: table.assign(zone=table["zone"].map(names))})
    return piece


def fit_times(piece: PartialCase, log: Log) -> PartialCase:
    """Cut the tables to the series, and give `reserves` one row for each of its intervals."""
    times = piece.series.get("time", pd.Series()).drop_duplicates()
    dated = bool(zones_with_power(piece.series))
    for name in RESULTS:
        if (table := getattr(piece, name)).empty:
            continue
        if name == "reserves":
            table = with_minutes(table)
            step = times.diff().min() // MINUTE if dated else min(15, table["minutes"].min())
            table = _reserves_on_step(table, int(step), log)
        if name == "merit_orders":
            table = _one_area_each(table, log)
        if len(times) and table["time"].dt.tz != times.dt.tz:
            table = table.assign(time=on_clock(table["time"], times.dt.tz))
            table = table.dropna(subset="time").drop_duplicates(ORDER[name])
        piece = replace(piece, **{name: _during(name, table, times, log) if dated else table})
    return piece


def _words(name: str) -> str:
    return name.replace("_", " ")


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
            f"{(~kept).sum():,} of {len(table):,} rows of {_words(name)}, which lie outside the "
            f"series ({first:%Y-%m-%d} to {last:%Y-%m-%d})."
        )
    return table[kept]


def _one_area_each(table: pd.DataFrame, log: Log) -> pd.DataFrame:
    if "area" not in table:
        return table
    table = table.assign(area=table["area"].fillna(table["zone"]))
    several = table.groupby(_RESERVE)["area"].transform("nunique") > 1
    gone = several & (table["area"] != table["zone"])
    log.leave_out(table["area"][gone].unique(), "Merit orders of areas that became one zone")
    return table[~gone].drop(columns="area")


def _reserves_on_step(table: pd.DataFrame, step: int, log: Log) -> pd.DataFrame:
    """Volumes are averaged over time and added over areas. Prices are weighted by volume."""
    columns = [*_PRICED, *_VOLUMES, _MARGINAL]
    table = table.reindex(columns=[*_RESERVE, "area", "minutes", *columns]).reset_index(drop=True)
    table["area"] = table["area"].astype(object).where(table["area"].notna(), table["zone"])
    rows = divided(table, step)
    short = rows["minutes"].min()
    rows = rows.groupby([*_RESERVE, "area"], as_index=False)[columns].first()
    if short < step:
        log.assumed.append(f"The reserves are averaged to the series' step of {step} minutes.")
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
