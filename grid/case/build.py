"""From tables to a checked `Case`. Files and DataFrames take the same road."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...core.tables import MISSING, Table, table_from_frame
from .checks import doubts
from .checks.everyday import understood
from .checks.headers import check_headers
from .checks.rows import Draft, check_rows
from .columns import COLUMNS, ORDER, empty_table
from .record import MARKET_TABLES, TABLES, Case


def build_case(
    title: str,
    plants: pd.DataFrame,
    series: pd.DataFrame,
    links: pd.DataFrame | None = None,
    sites: pd.DataFrame | None = None,
    storage: pd.DataFrame | None = None,
    flexible: pd.DataFrame | None = None,
    **fields: Any,
) -> Case:
    """Fill the optional columns, sort and check. `fields` are the other fields of `Case`."""
    given = dict(zip(TABLES, (plants, series, links, sites, storage, flexible), strict=True))
    given |= {name: fields.pop(name, None) for name in MARKET_TABLES}
    tables = {
        name: table_from_frame(frame, name)
        for name, frame in given.items()
        if frame is not None and (len(frame) or name in ("plants", "series"))
    }
    return assemble_case(title, tables, **fields)


def assemble_case(
    title: str, tables: Mapping[str, Table], timezone: str | None = None, **fields: Any
) -> Case:
    """As `build_case`, from opened tables, so that a fault names its place in the file."""
    notes = list(fields.pop("notes", ()))
    tables = {name: understood(name, table) for name, table in tables.items()}
    for name, table in tables.items():
        notes += check_headers(name, table)
        if name in ("plants", "series"):
            table.need_rows()
    tables = {name: table for name, table in tables.items() if len(table)}
    tables["series"] = _without_skipped_hours(tables["series"], timezone)
    frames = {name: _parse(name, tables.get(name), timezone) for name in TABLES}
    clock = frames["series"]["time"].dt.tz
    for name in MARKET_TABLES:  # whose times must compare with those of the series
        frames[name] = frame = _parse(name, tables.get(name), clock and str(clock))
        if clock is None and "time" in frame and frame["time"].dt.tz is not None:
            cause = "these times have a time zone and the series' have none"
            raise tables[name].fault(0, "time", f"{cause}; set timezone in case.toml")
    spell_zones_alike(frames, notes)
    prices = {fuel.lower(): float(x) for fuel, x in fields.pop("fuel_price_eur_gj", {}).items()}
    check_rows(Draft(frames, tables), prices)
    if unburnt := sorted(set(frames["fuel_prices"]["fuel"]) - set(frames["plants"]["fuel"])):
        notes.append(f"there are prices of {', '.join(unburnt)}, which is no plant's fuel")
    if frames["series"]["co2_price_eur_t"].notna().any() and not fields.get("co2_price_eur_t"):
        notes.append("the case states no CO2 price for its plants' costs, so CO2 is added to them")
    for key in ("wind_mw", "solar_mw", "must_run_mw"):
        if tables["series"].has(key) and frames["series"][key].isna().all():
            notes.append(f"the series' column {key} is empty, and was read as 0")
    notes += [note for table in tables.values() for note in table.notes]
    case = Case(
        title,
        **{name: _complete(name, rows) if len(rows) else rows for name, rows in frames.items()},
        fuel_price_eur_gj=prices,
        sources=tuple(fields.pop("sources", ())),
        **fields,
    )
    notes += doubts(case) if len(case.plants) else []
    if case.network_json is not None:
        from ..network import dc_network  # late: SciPy's sparse solvers are slow to import

        notes += network.notes if (network := dc_network(case)) else ()
    # In place, since a copy would lose the network that the check has just built for this case.
    object.__setattr__(case, "notes", tuple(dict.fromkeys(notes)))
    return case


def _without_skipped_hours(series: Table, timezone: str | None) -> Table:
    """Portals keep an empty row for the hour that spring skips."""
    empty = np.isnan(series.numbers("load_mw", "MW", blank=np.nan))
    if not empty.any():
        return series
    times = series.times("time", timezone, by=series.text("zone"), allow_skipped=True)
    return series.where(~(empty & times.isna()))


def _parse(name: str, table: Table | None, timezone: str | None) -> pd.DataFrame:
    """All the columns, in the file's order of rows. An optional number that is absent is NaN."""
    if table is None:
        return empty_table(name)
    columns: dict[str, Any] = {}
    for key, column in COLUMNS[name].items():
        if column.kind == "text":
            columns[key] = table.text_or_blank(key)
        elif column.kind == "date":
            columns[key] = service_dates(table, key, last=key == "end_date")
        elif column.kind == "time":
            # The other keys tell which series a row is part of, for the hour that autumn repeats.
            first, *others = map(table.text, ORDER[name][1:])
            by = first.str.cat(others, sep="|") if others else first
            columns[key] = table.times(key, timezone, by=by)
        elif table.has(key):
            blank = None if column.default is None else np.nan
            columns[key] = table.numbers(key, column.unit, blank, column.infinite)
    frame = pd.DataFrame(columns).reindex(columns=list(COLUMNS[name]))
    for key in {"technology", "fuel", "kind", "product", "direction"} & set(frame):
        frame[key] = frame[key].str.lower()
    if "bus" in frame:  # pandas writes 12.0 in a column of whole numbers with gaps
        frame["bus"] = frame["bus"].str.replace(r"^(\d+)\.0$", r"\1", regex=True)
    return frame


def service_dates(table: Table, column: str, last: bool) -> np.ndarray:
    """A column of days, with NaT where it is empty. A year is its first day, or its `last`."""
    days = np.full(len(table), np.datetime64("NaT"), "datetime64[ns]")
    if table.has(column):
        year = r"\1-12-31" if last else r"\1-01-01"
        cells = table.text(column).str.replace(r"^(\d{4})(\.0)?$", year, regex=True)
        if (given := ~cells.str.lower().isin(["", "nan", "nat", *MISSING]).to_numpy()).any():
            times = table.with_text(column, cells).where(given).times(column)
            days[given] = times.tz_localize(None).normalize()
    return days


def spell_zones_alike(frames: Mapping[str, pd.DataFrame], notes: list[str]) -> None:
    """Letter case does not tell zones apart. The commonest spelling in the series holds."""
    spelling: dict[str, str] = {}
    for zone in frames["series"]["zone"].value_counts().index:
        spelling.setdefault(zone.casefold(), zone)
    for frame in frames.values():
        for key in {"zone", "from_zone", "to_zone"} & set(frame):
            for zone in frame[key].unique():
                if (usual := spelling.get(zone.casefold(), zone)) != zone:
                    frame.loc[frame[key] == zone, key] = usual
                    notes.append(f"zone {zone!r} was read as {usual!r}")


def _complete(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    for key, column in COLUMNS[name].items():
        if column.kind == "number" and column.default is not None:
            frame[key] = frame[key].where(frame[key].notna(), column.default)
    if "owner" in frame:
        frame["owner"] = frame["owner"].where(frame["owner"] != "", frame["name"])
    if name == "links":
        frame["limit_back_mw"] = frame["limit_back_mw"].fillna(frame["limit_mw"])
    order = ORDER.get(name, ["zone", "name", "kind"] if name == "sites" else ["zone", "name"])
    return frame.sort_values(order, ignore_index=True)
