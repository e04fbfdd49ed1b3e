"""Join small units into pools, as aggregators do. A list of thousands then simulates quickly."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from ..partial_case import Log, PartialCase

_ADDED = [
    "p_min_mw",
    "p_max_mw",
    "ramp_mw_per_min",
    "power_mw",
    "charge_mw",
    "energy_mwh",
    "energy_mwh_per_day",
    "schedule_mw",
]
_ALIKE = ["zone", "technology", "fuel", "battery", "start_date", "end_date"]


def pooled(piece: PartialCase, below_mw: float, log: Log) -> PartialCase:
    """A pool has one zone, kind and time of service. Its other figures are means by size."""
    named = {
        name for table in (piece.availability, piece.prequalified) for name in table.get("name", ())
    }
    first, last = (piece.series["time"].agg(end).tz_localize(None) for end in ("min", "max"))
    tables = {}
    for name, size in (("plants", "p_max_mw"), ("storage", "power_mw")):
        if (table := getattr(piece, name)).empty:
            continue
        small = (table[size] < below_mw) & ~table["name"].isin(named)
        units = table[small].copy()
        for column in {"start_date", "end_date"} & set(units):
            dates = pd.to_datetime(units[column])
            units[column] = units[column].where(dates.between(first, last))
        if "fuel_a" in units:  # a pool's curve is straight, at its units' fuel use at full load
            units["fuel_b"] += 2 * units["fuel_a"] * units[size]
            units[["fuel_a", "fuel_c"]] *= 0
        given = [units[column].isna() for column in _ADDED if column in units]
        groups = units.groupby([*(c for c in _ALIKE if c in units), *given], dropna=False)
        pools = [
            _pool(own, size, f"{name.capitalize()} pool {n}")
            for n, (_, own) in enumerate(groups, 1)
        ]
        tables[name] = pd.concat([table[~small], *pools], ignore_index=True)
        if pools:
            log.assumed.append(
                f"{len(units):,} {name} below {below_mw:g} MW became {len(pools)} pools."
            )
    return replace(piece, **tables)


def _pool(units: pd.DataFrame, size: str, name: str) -> pd.DataFrame:
    if len(units) == 1:
        return units
    pool = units.iloc[:1].assign(name=name, owner=name, trip_mw=units[size].max())
    for column in units.select_dtypes("number").columns.drop("trip_mw", errors="ignore"):
        values, weight = units[column], units[size] * units[column].notna()
        mean = (values * weight).sum(min_count=1) / max(weight.sum(), 1e-9)
        pool[column] = values.sum(min_count=1) if column in _ADDED else mean
    return pool
