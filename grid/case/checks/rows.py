"""Faults in a case's rows. Each check raises at the first such row in the file."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ....core.faults import InputError, nearest
from ....core.tables import Table
from ..columns import COLUMNS, ORDER
from ..over_time import emissions_t_mwh, heat_gj_mwh
from ..record import BOTH, DIRECTIONS, KINDS, MARKET_TABLES, SELLERS

LARGEST = 1e12
MOST_TIMES, DEAR_EUR_GJ = 30, 20.0
"""Gas rose some twentyfold from 2020 to its peak in 2022."""
YEAR, FAR_YEARS = pd.Timedelta(days=366), 15


class Draft(NamedTuple):
    """The parsed tables, beside the files of those that have rows."""

    frames: Mapping[str, pd.DataFrame]
    tables: Mapping[str, Table]

    def refuse(
        self, name: str, bad: Any, column: str, cause: str, known: Iterable[str] = ()
    ) -> None:
        """Raise at the first row that is `bad`.

        `cause` is a template. It may name the row's columns, the `{cell}` at fault, and the
        `{nearest}` to that among the `known` names.
        """
        for position in np.flatnonzero(bad):
            row = self.frames[name].iloc[position]
            cause = cause.format(**row, cell=row[column], nearest=nearest(str(row[column]), known))
            raise self.tables[name].fault(position, column, cause)


def check_rows(draft: Draft, fuels: Mapping[str, float]) -> None:
    """`fuels` are the prices at which the plants' costs were figured."""
    _check_cells(draft)
    _check_sellers(draft)
    _check_times(draft)
    _check_zones(draft)
    _check_sites(draft)
    _check_market_rows(draft)
    _check_moving_costs(draft, fuels)
    _check_market_times(draft)


def _check_cells(draft: Draft) -> None:
    for name, frame in draft.frames.items():
        for key, column in COLUMNS[name].items() if len(frame) else ():
            if column.kind == "text" and column.default is None:
                draft.refuse(name, frame[key] == "", key, "the cell is empty")
            if column.kind != "number":
                continue
            outside = (frame[key] < column.low) | (frame[key] > column.high)
            for value in frame[key][outside]:
                cause = f"{value:g} is not between {column.low:g} and {column.high:g}"
                if column.high == np.inf:
                    cause = f"it is {value:g}, but cannot be negative"
                elif column.high == 1 < value <= 100:
                    cause += f"; for {value:g}%, write {value / 100:g}"
                draft.refuse(name, outside, key, cause)
            if not column.infinite:  # 9.97e36 marks a missing value in some tools
                cause = f"its size is over the limit of {LARGEST:g}"
                draft.refuse(name, frame[key].abs() > LARGEST, key, cause)


def _check_sellers(draft: Draft) -> None:
    seen: dict[str, str] = {}  # results and random draws go by name, so no two may share one
    for name in filter(draft.tables.get, SELLERS):
        table, frame = draft.tables[name], draft.frames[name]
        file = Path(table.file).name
        for position, seller in enumerate(frame["name"]):
            if seller in seen:
                raise table.fault(position, "name", f"{seller!r} is already in {seen[seller]}")
            seen[seller] = f"{file}, row {table.rows[position]}"
        early = frame["end_date"] < frame["start_date"]
        draft.refuse(name, early, "end_date", "it is before start_date")
    plants, storage, flexible = (draft.frames[name] for name in SELLERS)
    for key in ("p_min_mw", "schedule_mw"):
        cause = "{cell:g} is over p_max_mw, {p_max_mw:g}"
        draft.refuse("plants", plants[key] > plants["p_max_mw"], key, cause)
    draft.refuse("storage", storage["efficiency"] == 0, "efficiency", "it must be above 0")
    unpriced = (flexible["down_mw"] > 0) & flexible["down_value_eur_mwh"].isna()
    cause = "a number is needed, since down_mw is above 0"
    draft.refuse("flexible", unpriced, "down_value_eur_mwh", cause)


def _check_times(draft: Draft) -> None:
    """Each zone needs every time once, on one even step."""
    series, table = draft.frames["series"], draft.tables["series"]
    for position in np.flatnonzero(series.duplicated(["time", "zone"])):
        time, zone = series.iloc[position][["time", "zone"]]
        first = table.rows[((series["time"] == time) & (series["zone"] == zone)).argmax()]
        cause = f"{_show(time)} is repeated: zone {zone!r} has it in row {first} too"
        raise table.fault(position, "time", cause)
    times = pd.DatetimeIndex(series["time"].unique()).sort_values()
    if len(times) < 2:
        raise table.fault(0, "time", "at least two intervals are needed, to show the step")
    gaps = times[1:] - times[:-1]
    step = pd.Series(gaps).mode().iloc[0]
    minutes = step / pd.Timedelta(minutes=1)

    def fault(after: int, cause: str) -> InputError:
        return table.fault(int((series["time"] == times[after + 1]).argmax()), "time", cause)

    if not 5 <= minutes <= 60:
        cause = f"the step is {minutes:g} minutes, but must be 5 to 60"
        raise fault(int((gaps == step).argmax()), cause)
    for i in np.flatnonzero(gaps != step)[:1]:
        what = "a gap in time" if gaps[i] > step else "an uneven step"
        cause = f"{what}: {_show(times[i + 1])} follows {_show(times[i])}, "
        cause += f"but the step is {minutes:g} minutes"
        if times.tz is None and gaps[i] - step == pd.Timedelta(hours=1) and times[i].dayofweek == 6:
            cause += "; if the clocks changed, give the timezone in case.toml"
        raise fault(i, cause)
    counts = series["zone"].value_counts(ascending=True)
    for zone in counts.index[counts < len(times)][:1]:
        own = series["time"][series["zone"] == zone].sort_values()
        lacking = times.difference(pd.DatetimeIndex(own))
        position = own.index[min(own.searchsorted(lacking[0]), len(own) - 1)]
        cause = f"a gap in time: zone {zone!r} has no row for {_show(lacking[0])}"
        more = f" and {len(lacking) - 1} more of the other zones' times" * (len(lacking) > 1)
        raise table.fault(position, "time", cause + more)


def _check_zones(draft: Draft) -> None:
    series, links = draft.frames["series"], draft.frames["links"]
    # A zone may leave a column empty throughout, but a hole in it is lost data and not zero.
    for key in ("wind_mw", "solar_mw", "must_run_mw"):
        if (given := series[key].notna()).any() and not given.all():
            hole = ~given & given.groupby(series["zone"]).transform("any")
            cause = "the number is missing, though the zone has others; write 0 if there is none"
            draft.refuse("series", hole, key, cause)
    zones = sorted(series["zone"].unique())
    for name, frame in draft.frames.items():
        for key in sorted({"zone", "from_zone", "to_zone"} & set(frame)):
            cause = "unknown zone {cell!r}: it has no series; the nearest that has is {nearest!r}"
            draft.refuse(name, ~frame[key].isin(zones), key, cause, zones)
    ends = pd.DataFrame(np.sort(links[["from_zone", "to_zone"]].to_numpy(), axis=1))
    draft.refuse("links", ends[0] == ends[1], "to_zone", "it links {cell!r} to itself")
    cause = (
        "{from_zone!r} and {to_zone!r} are already linked; give a border one row, with "
        "limit_back_mw for the way back"
    )
    draft.refuse("links", ends.duplicated(), "to_zone", cause)


def _check_sites(draft: Draft) -> None:
    """A zone's series is split over its sites by capacity."""
    sites, series = draft.frames["sites"], draft.frames["series"]
    again = sites.duplicated(["name", "zone", "kind"])
    draft.refuse("sites", again, "name", "{cell!r} is listed twice")
    draft.refuse("sites", ~sites["kind"].isin(KINDS), "kind", "{cell!r} is not load, wind or solar")
    for (zone, kind), group in sites.groupby(["zone", "kind"]):
        size = group["capacity_mw"]
        if np.isinf(size).any() and not np.isinf(size).all():
            cause = f"the {kind} sites of {zone!r} mix finite and infinite capacities"
        elif not size.any() and (series.loc[series["zone"] == zone, f"{kind}_mw"] > 0).any():
            cause = f"the {kind} sites of {zone!r} have no capacity, but the series has {kind}"
        else:
            continue
        raise draft.tables["sites"].fault(size.idxmax(), "capacity_mw", cause)


def _check_market_rows(draft: Draft) -> None:
    frames, plants = draft.frames, draft.frames["plants"]
    for name, ways in (("reserves", (*DIRECTIONS, BOTH)), ("merit_orders", DIRECTIONS)):
        unknown = ~frames[name]["direction"].isin(ways)
        draft.refuse(name, unknown, "direction", "{cell!r} is not " + " or ".join(ways))
    for name in MARKET_TABLES:
        keys = ORDER[name]
        cause = f"an earlier row has the same {', '.join(keys[:-1])} and {keys[-1]}"
        draft.refuse(name, frames[name].duplicated(keys), keys[0], cause)
    if (both := frames["reserves"]["direction"] == BOTH).any():
        twice = frames["reserves"].duplicated(ORDER["reserves"][:-1], keep=False)
        cause = "another row gives this reserve at this time; give it as both, or as up and down"
        draft.refuse("reserves", both & twice, "direction", cause)
        energy = frames["reserves"][["activated_mw", "energy_price_eur_mwh"]].notna().any(axis=1)
        cause = "energy is activated one way, so it needs rows for up and down"
        draft.refuse("reserves", both & energy, "direction", cause)
    names = frames["availability"]["name"]
    unknown = ~(names.isin(plants["name"]) | names.str.lower().isin(plants["technology"]))
    cause = "the case has no plant or technology {cell!r}; the nearest is {nearest!r}"
    draft.refuse("availability", unknown, "name", cause, [*plants["name"], *plants["technology"]])
    sellers = [seller for name in SELLERS for seller in frames[name]["name"]]
    unknown = ~frames["prequalified"]["name"].isin(sellers)
    cause = "the case has no seller {cell!r}; the nearest is {nearest!r}"
    draft.refuse("prequalified", unknown, "name", cause, sellers)


def _check_moving_costs(draft: Draft, fuels: Mapping[str, float]) -> None:
    """To move a cost we need the fuel that the plant burns, and the price that it began at."""
    plants, rows = draft.frames["plants"], draft.frames["fuel_prices"]
    usual, price = rows["fuel"].map(dict(fuels)).astype(float), rows["price_eur_gj"]
    cause = (
        "the case does not say at which price of {fuel} the plants' costs were figured; give it "
        "in case.toml, under [prices], as fuel_eur_gj"
    )
    draft.refuse("fuel_prices", rows["fuel"].isin(plants["fuel"]) & usual.isna(), "fuel", cause)
    no_curve = plants["fuel"].isin(rows["fuel"]) & heat_gj_mwh(plants).isna()
    cause = "the price of {fuel} varies, so give the GJ per MWh: 3.6 / efficiency"
    draft.refuse("plants", no_curve, "fuel_b", cause)
    if draft.frames["series"]["co2_price_eur_t"].notna().any():
        cause = "the price of CO2 varies, so a number is needed (0 if the plant emits nothing)"
        draft.refuse("plants", emissions_t_mwh(plants).isna(), "co2_t_mwh", cause)
    dear = (price > MOST_TIMES * usual) & (price > DEAR_EUR_GJ)
    cause = (
        f"{{cell:g}} EUR/GJ is over {MOST_TIMES} times the price of {{fuel}} in case.toml; is it "
        "in another unit, or has it lost its decimal mark?"
    )
    draft.refuse("fuel_prices", dear, "price_eur_gj", cause)


def _check_market_times(draft: Draft) -> None:
    """A table may reach beyond the series, but not miss it by a year or hold a slip of decades."""
    starts = draft.frames["series"]["time"]
    first, last = starts.min(), starts.max()
    if len(times := draft.frames["reserves"]["time"]):  # one between two intervals would be lost
        cause = "no interval of the series starts at this time; give both tables the same step"
        draft.refuse("reserves", times.between(first, last) & ~times.isin(starts), "time", cause)
    cause = f"this is far from the case, which runs from {first:%Y-%m-%d} to {last:%Y-%m-%d}"
    for name in MARKET_TABLES:
        if len(times := draft.frames[name].get("time", pd.Series())):
            near = times.between(first - YEAR, last + YEAR).any()
            usual = times.dt.year.between(first.year - FAR_YEARS, last.year + FAR_YEARS)
            draft.refuse(name, ~(usual & near), "time", cause)


def _show(time: pd.Timestamp) -> str:
    return time.isoformat(" ", "seconds" if time.second else "minutes")
