"""A scenario folder of ASSUME. Units and defaults follow its classes PowerPlant and Storage."""

import re
from collections.abc import Sequence
from datetime import timezone
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ....core.faults import InputError, some
from ....core.tables import SUFFIXES, Table, read_table, table_from_frame
from ....core.tables.units import fold
from ...case.technologies import CO2_PRICE_EUR_T, FUEL_PRICE_EUR_GJ, GJ_PER_MWH
from ..balance import BORDERS, capacity, transfer
from ..cells import unread_columns
from ..files import has_header, only, opening, read_text
from ..fleet import technology_by_fuel
from ..partial_case import Format, ImportOptions, Log, PartialCase
from ..timeline import COLUMNS, MINUTE
from ..zones import market_clock

_MISSING = ("-", "n.a.")
_HEADERS = {
    "storage_units": ("max_power_charge", "max_power_discharge"),
    "powerplant_units": ("name", "max_power", "fuel_type"),
    "fuel_prices_df": ("co2", "lignite|hard_coal|natural_gas|uranium", "datetime|fuel"),
    "demand_df": ("datetime", "demand_eom"),
}
# These have no fixed headers, so their names tell them, beside a table of plants.
_NAMES = {
    "demand_units": "demand_units",
    "demand_df": "demand(_df)?",
    "availability_df": "availabilit(y|ies)(_df)?",
    "fuel_prices_df": "fuel_prices(_df)?",
    "exchanges_df": "exchanges?(_df)?",
    "exchange_units": "exchange_units",
    "buses": "buses",
    "lines": "lines",
    "unread": r"config|\w+_(df|units)(_\w+)?|unit_operators",
}
_FUELS = {"hard_coal": "coal", "natural_gas": "gas"}
_RESERVE = re.compile(r"(^|_)(crm|reserve|capacity|[am]frr|fcr)(_|$)")
_USUAL_STEP = 15 * MINUTE
_LABELS = ("node", "technology")  # where these are not read, they bear on nothing

Power = list[tuple[str, str, pd.Series]]
"""Zone, column of the series, and MW by time."""


def _kind_of(path: Path, text: str) -> str | None:
    """ASSUME's own name for such a file, or None if it is not ASSUME's."""
    name = next((k for k, words in _NAMES.items() if re.fullmatch(words, fold(path.stem))), None)
    if name != "demand_units":
        for kind, words in _HEADERS.items():
            if has_header(text, *words):
                return kind
    if name is None or has_header(text, "time", "share|price_eur_gj|load_mw"):
        return None
    tables = (f for f in path.parent.iterdir() if f.suffix.lower() in SUFFIXES and f.is_file())
    beside = any(has_header(opening(file), *_HEADERS["powerplant_units"]) for file in tables)
    return name if beside else None


class AssumeScenario:
    """One file of each kind. Of several, the one with ASSUME's own name is read."""

    def __init__(self, files: Sequence[Path], options: ImportOptions, log: Log) -> None:
        self.options, self.log = options, log
        kinds = {file: _kind_of(file, opening(file)) for file in files}
        self.files: dict[str, Path] = {}
        for kind in filter(None, dict.fromkeys(kinds.values())):
            found = [file for file in files if kinds[file] == kind]
            if kind != "unread":
                named = [file for file in found if fold(file.stem) == kind]
                self.files[kind] = only(named or found, f"table of {kind}")
        unread = [file.name for file in files if file not in self.files.values()]
        log.not_read("the ASSUME scenario", unread)
        configs = [read_text(file) for file in files if fold(file.stem) == "config"]
        found_step = re.search(r"time_step:\s*['\"]?([1-9]\d{0,3})?(h|min)", "".join(configs))
        self.step = found_step and pd.Timedelta(f"{found_step[1] or 1}{found_step[2]}")
        buses = self.table("buses")
        names, given = buses.text("name"), buses.text_or_blank("zone_id")
        self.zones = given.where(given != "", names).set_axis(names)
        """By node. It is empty if the scenario has no nodes."""

    def table(self, kind: str) -> Table:
        """One that is absent has no rows."""
        if kind not in self.files:
            return table_from_frame(pd.DataFrame(columns=["name", "node"]), kind)
        table = read_table(self.files[kind], ("name",), missing=_MISSING)
        table.refuse(table.text("name").duplicated(), "name", "an earlier row has this name")
        return table

    def zone_of(self, table: Table, column: str = "node") -> pd.Series:
        if self.zones.empty:
            return pd.Series([""] * len(table), dtype=object)
        table.refuse(~table.text(column).isin(self.zones.index), column, "there is no such bus")
        return table.text(column).map(self.zones)

    def zones_by_unit(self, table: Table) -> dict[str, str]:
        return dict(zip(table.text("name").map(fold), self.zone_of(table), strict=True))

    def units(self, table: Table, **columns: Any) -> pd.DataFrame:
        """Each one's name, zone and owner, and these columns. What was not read is named."""
        units = pd.DataFrame({"name": table.text("name"), "zone": self.zone_of(table)})
        units = units.assign(owner=table.text_or_blank("unit_operator"), **columns)
        unread = (name for name in unread_columns(table) if fold(name) not in _LABELS)
        self.log.not_read(Path(table.file).name, unread)
        self.log.take_notes(table)
        return units

    def in_time(self, kind: str) -> pd.DataFrame:
        """A file's columns by time. A single row holds at all times, and has the time NaT."""
        if kind not in self.files:
            return pd.DataFrame()
        table = read_table(self.files[kind], ("datetime", "fuel", "import"), missing=_MISSING)
        table.need_rows()
        clock = next((n for n in ("datetime", "fuel") if table.has(n)), table.headers[0])
        names = [header for header in table.headers if header and header != table.header(clock)]
        words = [name for name in names if not table.text(name).str.contains(r"\d").any()]
        self.log.not_read(self.files[kind].name, words)
        names = [name for name in names if name not in words]
        columns = {name: table.numbers(name, blank=np.nan) for name in names}
        values = pd.DataFrame(columns, range(len(table)))
        if len(table) == 1:
            return values.set_axis(pd.DatetimeIndex([pd.NaT], tz="UTC"))
        times = table.times(clock)
        table.refuse(times.duplicated(), clock, "an earlier row has this time")
        self.log.take_notes(table)
        return values.set_axis(times if times.tz else self._on_clock(times)).sort_index()

    def _on_clock(self, times: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """ASSUME's times have no zone and no clock changes."""
        if (clock := market_clock(self.options.zones)) is None:
            self.log.assume("ASSUME's times are taken as UTC; --zone gives a country's.")
            return times.tz_localize("UTC")
        standard = timezone(pd.Timestamp(f"{times[0].year}-01-15", tz=clock).utcoffset())
        self.log.assume(f"ASSUME's times are taken as {standard} all year.")
        return times.tz_localize(standard).tz_convert(clock)


def _read(files: Sequence[Path], options: ImportOptions, log: Log) -> PartialCase:
    scenario = AssumeScenario(files, options, log)
    piece = PartialCase(links=_links(scenario, log))
    prices = scenario.in_time("fuel_prices_df").rename(columns=_fuel)
    piece.fuel_prices = _long(prices, "fuel", "price_eur_gj")
    if len(prices):  # CO2 stays in EUR/t, and later moves to the series
        piece.fuel_prices.loc[piece.fuel_prices["fuel"] != "co2", "price_eur_gj"] /= GJ_PER_MWH
    power = _demand(scenario, log) + _exchanges(scenario, log)
    shares = scenario.in_time("availability_df")
    if "powerplant_units" in scenario.files:
        times = [values.index for *_, values in power] + [shares.index, prices.index]
        step = scenario.step or next((t[1] - t[0] for t in times if len(t) > 1), _USUAL_STEP)
        power += _add_plants(piece, _plants(scenario, prices, step), shares, log)
    elif len(shares):
        cause = "availabilities are parts of the plants' capacities; import it with their table"
        raise InputError(cause, scenario.files["availability_df"])
    if "storage_units" in scenario.files:
        piece.storage = _storage(scenario)
    piece.series = _series(power, scenario.zones, log)
    return piece


def _fuel(name: str) -> str:
    return _FUELS.get(fold(name), fold(name))


def _long(wide: pd.DataFrame, key: str, value: str) -> pd.DataFrame:
    rows = wide.rename_axis("time").reset_index().melt("time", var_name=key, value_name=value)
    return rows.dropna(subset=value)


def _links(scenario: AssumeScenario, log: Log) -> pd.DataFrame:
    if scenario.zones.empty or not len(lines := scenario.table("lines")):
        return pd.DataFrame()
    limit_mw = lines.numbers("s_nom") * lines.numbers_or("s_max_pu", 1.0)
    start, end = (scenario.zone_of(lines, column) for column in ("bus0", "bus1"))
    inner, why = start == end, "Lines within one zone"
    log.leave_out(lines.text("name")[inner], why, transfer(BORDERS, limit_mw[inner]))
    log.assume("Lines are borders of their full rating; reactances are not used.")
    return pd.DataFrame({"from_zone": start, "to_zone": end, "limit_mw": limit_mw})[~inner]


def _demand(scenario: AssumeScenario, log: Log) -> Power:
    demand, units = scenario.in_time("demand_df"), scenario.table("demand_units")
    names, zone = units.text("name"), scenario.zones_by_unit(units)
    reserve = {name for name in demand if _RESERVE.search(fold(name))}
    markets = [name for name in units.columns if name.startswith("bidding_")]
    if for_energy := [name for name in markets if not _RESERVE.search(name)]:
        bids = sum(~units.text(name).isin(["", "-"]) for name in for_energy)
        reserve |= set(names[bids == 0])
    log.leave_out(names[~names.map(fold).isin(map(fold, demand))], "Demand units with no series")
    strangers = [name for name in demand if zone and fold(name) not in zone]
    log.leave_out(strangers, "Series of demand that belong to no unit")
    means = [f"{name} ({demand[name].mean():,.0f} MW)" for name in demand if name in reserve]
    log.leave_out(means, "Demand for reserve, which is no load")
    kept = [name for name in demand if name not in reserve and name not in strangers]
    return [(zone.get(fold(name), ""), "load_mw", demand[name].abs()) for name in kept]


def _exchanges(scenario: AssumeScenario, log: Log) -> Power:
    zone, power = scenario.zones_by_unit(scenario.table("exchange_units")), []
    for name, flow_mw in scenario.in_time("exchanges_df").items():
        unit, _, way = fold(name).rpartition("_")
        if sign := {"import": 1, "export": -1}.get(way):
            power.append((zone.get(unit, ""), "must_run_mw", sign * flow_mw.abs()))
        else:
            log.not_read(scenario.files["exchanges_df"].name, [name])
    return power


def _amount(table: Table, column: str, default: float, most: float = np.inf) -> np.ndarray:
    values = table.numbers_or(column, default)
    cause = "it cannot be negative" if most == np.inf else f"it must be from 0 to {most:g}"
    table.refuse((values < 0) | (values > most), column, cause)
    return values


def _efficiency(table: Table, column: str) -> np.ndarray:
    values = _amount(table, column, 1.0, most=1.0)
    table.refuse(values == 0, column, "it must be above 0")
    return values


def _plants(scenario: AssumeScenario, prices: pd.DataFrame, step: pd.Timedelta) -> pd.DataFrame:
    table, log = scenario.table("powerplant_units"), scenario.log
    fuels, kinds = table.text("fuel_type"), table.text_or_blank("technology")
    size_mw, efficiency = table.numbers("max_power", "MW"), _efficiency(table, "efficiency")
    co2_t_mwh = _amount(table, "emission_factor", 0.0) / efficiency
    ramps = [_amount(table, f"ramp_{way}", np.nan) for way in ("up", "down")]
    ramp_mw = np.fmin(*(np.where(ramp > 0, ramp, np.nan) for ramp in ramps))  # 0 is no limit
    added = table.numbers_or("additional_cost", 0.0)
    fuel = fuels.map(_fuel)
    # As in ASSUME, a fuel that has no price is free. With no prices at all, typical ones serve.
    priced = fuel.isin(prices.columns if len(prices) else list(FUEL_PRICE_EUR_GJ)).to_numpy()
    if free := sorted(set(fuels[~priced]) - {"renewable"}):
        log.assume(f"Fuels with no price are free: {some(free)}.")
    co2_eur_t = prices["co2"].mean() if "co2" in prices else CO2_PRICE_EUR_T
    heat_gj_mwh = np.where(priced, GJ_PER_MWH / efficiency, np.nan)
    log.assume(
        f"ASSUME's ramps are per step of {step / MINUTE:g} minutes, and the slower way holds. A "
        "start costs as a warm one. A cost is fuel and CO2 over the efficiency, plus "
        "additional_cost; the day-ahead market's fuel curves lack that last part."
    )
    return scenario.units(
        table,
        technology=list(map(technology_by_fuel, fuels, kinds)),
        p_min_mw=_amount(table, "min_power", 0.0),
        p_max_mw=size_mw,
        ramp_mw_per_min=ramp_mw / (step / MINUTE),
        cost_eur_mwh=np.where(priced, np.nan, added + co2_eur_t * co2_t_mwh),
        added_eur_mwh=np.where(priced, added, 0.0),
        co2_t_mwh=co2_t_mwh,
        fuel=fuel.where(priced, ""),
        fuel_a=0 * heat_gj_mwh,
        fuel_b=heat_gj_mwh,
        fuel_c=0 * heat_gj_mwh,
        co2_t_gj=co2_t_mwh / heat_gj_mwh,
        start_cost_eur=_amount(table, "warm_start_cost", np.nan) * size_mw,
        fill_gaps=True,
    )


def _add_plants(piece: PartialCase, units: pd.DataFrame, shares: pd.DataFrame, log: Log) -> Power:
    """Wind and solar become sites. What else is free and follows a series becomes must-run."""
    names = dict(zip(units["name"].map(fold), units["name"], strict=True))
    shares = shares.rename(columns=lambda name: names.get(fold(name), name))
    log.leave_out(shares.columns.difference(units["name"]), "Availabilities of no plant")
    shares = shares.loc[:, shares.columns.isin(units["name"])]
    if len(wrong := shares.columns[((shares < 0) | (shares > 1)).any()]):
        raise InputError(f"the availability of {some(wrong)} must be from 0 to 1")
    varies = units["name"].isin(shares.columns) & (len(shares) > 1)
    weather = units["technology"].isin(["wind", "solar"])
    flowing = ~weather & varies & (units["cost_eur_mwh"] == 0)
    rows = units[flowing]
    why = "Free plants that follow a series, which become must-run power"
    log.leave_out(rows["name"], why, capacity(rows["technology"], rows["p_max_mw"]))
    piece.plants = units[~weather & ~flowing]
    sites = units[weather].rename(columns={"technology": "kind", "p_max_mw": "capacity_mw"})
    piece.sites = sites[["name", "zone", "kind", "capacity_mw"]]
    piece.availability = _long(shares.filter(items=piece.plants["name"]), "name", "share")
    timed = units.assign(kind=units["technology"].mask(flowing, "must_run"))
    timed = timed[(weather | flowing) & varies]
    return [(u.zone, f"{u.kind}_mw", u.p_max_mw * shares[u.name]) for u in timed.itertuples()]


def _storage(scenario: AssumeScenario) -> pd.DataFrame:
    table = scenario.table("storage_units")
    into, out = (_efficiency(table, f"efficiency_{way}") for way in ("charge", "discharge"))
    low = _amount(table, "min_soc", 0.0)
    if table.has("capacity"):
        energy_mwh = table.numbers("capacity") * (_amount(table, "max_soc", 1.0, most=1.0) - low)
    else:  # older scenarios give the states of charge in MWh
        energy_mwh = table.numbers("max_soc") - low
    costs = [_amount(table, f"additional_cost_{way}", 0.0) for way in ("charge", "discharge")]
    return scenario.units(
        table,
        power_mw=table.numbers("max_power_discharge", "MW"),
        charge_mw=abs(table.numbers("max_power_charge", "MW")),
        energy_mwh=energy_mwh,
        efficiency=(into * out).round(6),
        wear_eur_mwh=(costs[0] / (into * out) + costs[1]).round(6),
    )


def _series(power: Power, zones: pd.Series, log: Log) -> pd.DataFrame:
    sums: dict[tuple[str, str], pd.Series] = {}
    for zone, column, values in power:
        if len(values) > 1:
            sums[zone, column] = sums.get((zone, column), 0.0) + values
    log.leave_out((mw.name for *_, mw in power if len(mw) < 2), "Series of a single row")
    if not sums:
        return pd.DataFrame()
    wide = pd.concat(sums, axis="columns", names=["zone", None], sort=True).rename_axis("time")
    for zone in set(zones) - {zone for zone, _ in sums}:  # a node with no demand has a series too
        wide[zone, "load_mw"] = 0.0
    return wide.round(6).stack("zone", future_stack=True).reset_index().reindex(columns=COLUMNS)


ASSUME = Format("ASSUME scenario", lambda path, text: _kind_of(path, text) is not None, read=_read)
