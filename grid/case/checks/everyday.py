"""Everyday headers, such as `capacity_mw` for `p_max_mw`, and series with a column a zone."""

import re
from pathlib import Path

import numpy as np

from ....core.tables import Table
from ....core.tables.headers import closeness, parse_header
from ....core.tables.units import factor, parse_unit
from ..columns import COLUMNS

_SHARED = {
    "name": "unit unit_name plant plant_name generator station site id",
    "zone": "area region bidding_zone price_area country",
    "owner": "company operator",
    "time": "timestamp datetime date_time start_time",
    "lat": "latitude",
    "lon": "longitude long lng",
}
_EVERYDAY = {
    "plants": {
        "technology": "type tech carrier plant_type",
        "p_max_mw": "capacity installed_capacity net_capacity max_power max_output p_nom pmax max",
        "p_min_mw": "min_power min_output min_load min_stable_load minimum pmin min",
        "ramp_mw_per_min": "ramp ramp_rate",
        "cost_eur_mwh": "marginal_cost marginal_costs variable_cost srmc",
        "start_cost_eur": "startup_cost start_up_cost",
        "fuel": "fuel_type",
    },
    "series": {
        "load_mw": "demand consumption load_forecast demand_forecast forecast_load",
        "wind_mw": "wind_forecast",
        "solar_mw": "pv solar_forecast pv_forecast",
        "load_actual_mw": "actual_load actual_demand demand_actual",
        "wind_actual_mw": "actual_wind",
        "solar_actual_mw": "actual_solar pv_actual",
        "must_run_mw": "net_import net_imports",
    },
    "links": {"from_zone": "from", "to_zone": "to", "limit_mw": "capacity ntc"},
    "sites": {"kind": "type technology", "capacity_mw": "p_max p_nom"},
    "storage": {
        "power_mw": "capacity p_max p_nom",
        "energy_mwh": "capacity storage_capacity",
        "efficiency": "round_trip_efficiency",
    },
}
"""For each table and column, other words for it. A unit may follow them."""
_NO_UNIT_NEEDED = re.compile("marginal_costs?|p_nom|latitude|longitude|long|lng")
_NOT_A_ZONE = "load|demand|wind|solar|pv|price|cost|total|sum|import|export|actual|forecast|hour"


def everyday_name(name: str, header: str, unit_needed: bool = False) -> str | None:
    """The column of the table `name` that a header is a usual word for."""
    given = parse_header(header)
    for key, column in COLUMNS[name].items():
        if not unit_needed and closeness(header, key):
            return key
        words = f"{_EVERYDAY.get(name, {}).get(key, '')} {_SHARED.get(key, '')}".split()
        if given.stem not in words and (unit_needed or given.stem != parse_header(key).stem):
            continue
        if (wanted := parse_unit(column.unit or "")) and given.units:
            if factor(given.units[0], wanted) is not None:
                return key
        elif wanted in (None, "pu") or not unit_needed or _NO_UNIT_NEEDED.fullmatch(given.stem):
            return key
    return None


def understood(name: str, table: Table) -> Table:
    """The table, in which everyday headers answer to a case's own names. Each gets a note."""
    own = {table.header(key) for key in COLUMNS[name] if table.has(key)}
    meant: dict[str, list[str]] = {}
    for header in table.headers:
        key = None if header in own or header[:1] == "#" else everyday_name(name, header, True)
        if key and not table.has(key):
            meant.setdefault(key, []).append(header)
    for key, (header, *others) in meant.items():
        if not others:  # of two, neither is guessed
            table.also_call(header, key)
            table.notes.append(f"{Path(table.file).name}: the column {header!r} was read as {key}")
    return _by_zone(table) if name == "series" else table


def _by_zone(table: Table) -> Table:
    """A series of a time and a load for each zone, as rows of time, zone and load."""
    if table.has("zone") or table.has("load_mw") or not table.has("time"):
        return table
    clock = [table.header(key) for key in ("date", "time") if table.has(key)]
    zones = [header for header in table.headers if header not in clock and header[:1] not in "#"]
    words = (parse_header(zone).key for zone in zones)
    if not zones or any(re.search(f"(^|_)({_NOT_A_ZONE})(_|$)", each) for each in words):
        return table
    load_mw = np.concatenate([table.numbers(zone, "MW", blank=np.nan) for zone in zones])
    names = [re.sub(r"(?i)\s*[\[(_ ][kmg]w[\])]?$", "", zone) for zone in zones]
    long = table.repeated(clock, len(zones), zone=np.repeat(names, len(table)), load_mw=load_mw)
    note = f"its columns {', '.join(map(repr, zones))} were read as the load of those zones"
    long.notes.append(f"{Path(table.file).name}: {note}")
    return understood("series", long)
