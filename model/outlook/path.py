"""A path: the levels and rules of the years ahead, for one scenario or several; and a user's
own day-ahead prices for them."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...core.faults import InputError, nearest
from ...core.tables import Table, read_table
from ...core.tables.headers import parse_header
from ...grid.case.record import Case
from .today import BATTERIES, CO2, Today

MOST_BATTERIES, CENTRAL = "most_battery_mw", "central"
SHIPPED = {"germany-2025": Path(__file__).with_name("germany-2025.csv")}
"""The built-in cases that have a path of their own."""
YEARS, LAST_YEAR, MOST_YEARS = 10, 2035, 60
HOUR = pd.Timedelta(hours=1)
MOST_TIMES = 100
"""A level beyond so many times today's, or the load's, is a slip of units."""
UNITS = {"_twh": "TWh", "_eur_mwh": "EUR/MWh", "_eur_t": "EUR/t", "_mw": "MW"}
TRUTHS = dict.fromkeys(("true", "wahr", "vrai", "vero", "verdadero", "waar", "sann"), True)
TRUTHS |= dict.fromkeys(("false", "falsch", "faux", "falso", "onwaar", "usann"), False)
"""As spreadsheets save them in several languages."""
GROWTH = pd.DataFrame(
    {
        "load_twh": (0.05, 0.1, 0.15),
        "wind_twh": (0.3, 0.6, 0.9),
        "solar_twh": (0.5, 1.0, 1.5),
        "gas_eur_mwh": (-0.25, 0.0, 0.25),
        CO2: (0.0, 0.4, 0.8),
        MOST_BATTERIES: (0.7, 0.55, 0.4),
    },
    ["low", CENTRAL, "high"],
)
"""The made-up paths: growth by their end, and the batteries that can come, over mean load."""


class PathYear(NamedTuple):
    scenario: str
    year: int
    levels: dict[str, float]
    rules: dict[str, Any]
    """Settings by their dotted names."""


def made_up_path(today: Today) -> pd.DataFrame:
    """Ten years, to 2035 or later. Its rows are the first and the last of them."""
    last, now = max(today.year + YEARS, LAST_YEAR), today.levels
    rows = []
    for scenario, growth in GROWTH.iterrows():
        for year in (last - YEARS + 1, last):
            part = (year - today.year) / (last - today.year)
            levels = {name: now[name] * (1 + part * growth.get(name, 0.0)) for name in now}
            room_mw = growth[MOST_BATTERIES] * today.size_mw * (year - last + YEARS) / YEARS
            levels[MOST_BATTERIES] = now[BATTERIES] + room_mw
            rows.append({"scenario": scenario, "year": year, **levels})
    return pd.DataFrame(rows).map(lambda x: float(f"{x:.5g}") if isinstance(x, float) else x)


def read_path(file: str | Path, today: Today) -> pd.DataFrame:
    """`scenario`, `year`, the levels that it gives, and its rules, whose names have dots."""
    table = read_table(file, ["year", "scenario"])
    table.need_rows()
    named = table.has("scenario")
    path = pd.DataFrame({"year": table.numbers("year")})
    path.insert(0, "scenario", table.text("scenario").to_numpy() if named else CENTRAL)
    table.refuse(path["scenario"] == "", "scenario", "the path may have no gap")
    _check_years(table, path, today.year)
    known = [*today.levels, MOST_BATTERIES]
    headers = {table.header(name): name for name in (*path, *known) if table.has(name)}
    for header in (each for each in table.headers if each and headers.get(each) not in path):
        if header in headers:
            path[headers[header]] = _levels(table, headers[header], today)
        elif "." in header:
            path[header.strip()] = _rules(table, header)
        elif parse_header(header).bare not in ("note", "notes", "comment", "source"):
            hint = f"the nearest is '{nearest(header, known)}', and all are {', '.join(known)}"
            raise table.fault(None, header, f"a path of this case has no such column; {hint}")
    _check_gaps(table, path)
    if {BATTERIES, MOST_BATTERIES} <= set(path):
        cause = f"it cannot be below {BATTERIES}, which is built anyway"
        table.refuse(path[MOST_BATTERIES] < path[BATTERIES], MOST_BATTERIES, cause)
    plants = [name for name in today.levels if name.endswith("_mw") and name != BATTERIES]
    for row in np.flatnonzero((path.reindex(columns=plants) == 0).all(axis=1)):
        raise table.fault(row, plants[0], "this row closes every plant")
    return path.astype({"year": int})


def years_of(path: pd.DataFrame, today: Today) -> Iterator[PathYear]:
    """Every year from each scenario's first row to its last, on straight lines between its rows.

    A level without a column stays as it is today. A rule holds from its row on.
    """
    rules = [column for column in path if "." in column]
    for scenario, rows in path.groupby("scenario", sort=False):
        given = rows.drop(columns=["scenario", *rules]).dropna().set_index("year")
        for year in range(rows["year"].min(), rows["year"].max() + 1):
            levels = {name: float(np.interp(year, given.index, given[name])) for name in given}
            so_far = (rows[rule][rows["year"] <= year].dropna() for rule in rules)
            held = {str(each.name): each.tolist()[-1] for each in so_far if len(each)}
            yield PathYear(str(scenario), year, today.levels | levels, held)


def _check_years(table: Table, path: pd.DataFrame, this_year: int) -> None:
    year, before = path["year"], path.groupby("scenario")["year"].shift()
    latest = this_year + MOST_YEARS
    cause = f"it should be a year from {this_year}, the case's last, to {latest}"
    table.refuse(~year.isin(range(this_year, latest + 1)), "year", cause)
    for row in np.flatnonzero(year <= before):
        cause = f"{year[row]:.0f} comes after {before[row]:.0f}, but a scenario's years must rise"
        raise table.fault(row, "year", cause)
    for end, word in (("min", "begins"), ("max", "ends")):
        own = year.groupby(path["scenario"]).transform(end)
        for row in np.flatnonzero((own != own[0]) & (own == year)):
            cause = f"this scenario {word} in {own[row]:.0f} and the first in {own[0]:.0f}"
            raise table.fault(row, "year", f"{cause}; give all the same first and last year")


def _levels(table: Table, name: str, today: Today) -> np.ndarray:
    unit = next(unit for end, unit in UNITS.items() if name.endswith(end))
    values = table.numbers(name, unit, blank=np.nan)
    table.refuse(values < 0, name, "it cannot be negative")
    table.refuse((values == 0) & (name == "load_twh"), name, "a year needs load")
    sizes = {"TWh": today.levels["load_twh"], "MW": today.size_mw}
    usual = max(sizes.get(unit, 100.0), today.levels.get(name, 0.0))
    cause = f"over {MOST_TIMES * usual:,.0f} {unit} is far beyond this case; check its unit"
    table.refuse(values > MOST_TIMES * usual, name, cause)
    return values


def _check_gaps(table: Table, path: pd.DataFrame) -> None:
    """A row between a scenario's first and last may hold rules alone."""
    rules = [column for column in path if "." in column]
    empty, scenario = path.drop(columns=["scenario", "year", *rules]).isna(), path["scenario"]
    between = scenario.duplicated() & scenario.duplicated(keep="last")
    rules_alone = between & empty.all(axis=1) & path[rules].notna().any(axis=1)
    cause = "the path may have no gap; fill it, or delete the column to keep today's level"
    for column in empty:
        table.refuse(empty[column] & ~rules_alone, column, cause)


def _rules(table: Table, header: str) -> pd.Series:
    """Numbers, true and false, and other words, such as a pricing rule or `auto`."""
    texts = table.text(header)
    cells = pd.Series([TRUTHS.get(text.lower(), text or None) for text in texts], dtype=object)
    if (numeric := texts.str.match(r"[-+−]?[.,]?\d").to_numpy(bool)).any():
        cells[numeric] = table.where(numeric).numbers(header).tolist()
    return cells.infer_objects()


def read_curve(file: str, case: Case, years: Sequence[int]) -> dict[int, Floats]:
    """For each year, [interval]: its mean price at that interval's date and time of day."""
    table, zone = read_table(file, ["time", "price"]), case.times.tz
    names = ("price_eur_mwh", "day_ahead_price_eur_mwh")
    price = table.numbers(next(filter(table.has, names), names[0]), "EUR/MWh")
    times = table.times("time", zone and str(zone))
    if len(times) < 2:
        raise InputError("the curve needs a price for every hour of the outlook's years", file)
    hours = ((times - times[0]) / HOUR).to_numpy()
    for row in np.flatnonzero((np.diff(hours) <= 0) | (np.diff(hours) > 1)) + 1:
        cause = f"it follows {times[row - 1]:%Y-%m-%d %H:%M}"
        raise table.fault(row, "time", f"{cause}, but times must rise by an hour or less")
    edges = np.append(hours, 2 * hours[-1] - hours[-2])

    def new_year(year: int) -> float:
        return (pd.Timestamp(year, 1, 1, tz=times.tz) - times[0]) / HOUR

    if new_year(min(years)) < 0 or new_year(max(years) + 1) > edges[-1]:
        raise InputError(
            f"the curve is too short: it runs from {times[0]:%Y-%m-%d %H:%M} to "
            f"{times[-1]:%Y-%m-%d %H:%M}, and the outlook needs all of {min(years)} to "
            f"{max(years)}; lengthen the curve, or shorten the path",
            file,
        )
    summed, clock, curves = np.r_[0.0, np.cumsum(price * np.diff(edges))], case.times, {}
    day = clock.day - ((clock.month == 2) & (clock.day == 29))
    parts = pd.DataFrame(
        {"month": clock.month, "day": day, "hour": clock.hour, "minute": clock.minute}
    )
    for year in years:
        then = pd.DatetimeIndex(pd.to_datetime(parts.assign(year=year)))
        then = then.tz_localize(times.tz, np.zeros(len(clock), bool), "shift_forward")
        start = ((then - times[0]) / HOUR).to_numpy()
        curves[year] = np.diff(np.interp([start, start + case.step_h], edges, summed), axis=0)[0]
        curves[year] /= case.step_h
    return curves
