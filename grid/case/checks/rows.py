"""Faults in a case's rows. Each check raises at the first such row in the file."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ....core.faults import InputError, nearest
from ....core.tables import Table
from ..columns import COLUMNS
from ..record import KINDS

STEP_MINUTES = (5, 60)
LARGEST = 1e12
_ABSURD = f"its size is over the limit of {LARGEST:g}"
_HOLE = "the number is missing, though the zone has others; write 0 if there is none"


class Draft(NamedTuple):
    """The parsed tables, beside the files that they came from."""

    frames: Mapping[str, pd.DataFrame]
    tables: Mapping[str, Table]

    def refuse(self, name: str, bad: Any, column: str, cause: Callable[[Any], str]) -> None:
        """Raise at the first row that is `bad`. `cause` words the fault, given that row."""
        for position in np.flatnonzero(bad)[:1]:
            row = self.frames[name].iloc[position]
            raise self.tables[name].fault(position, column, cause(row))


def empty_name(draft: Draft) -> None:
    for name, frame in draft.frames.items():
        for key, column in COLUMNS[name].items():
            if column.kind == "text" and column.default is None:
                draft.refuse(name, frame[key] == "", key, lambda _: "the cell is empty")


def number_out_of_range(draft: Draft) -> None:
    for name, frame in draft.frames.items():
        for key, column in COLUMNS[name].items():
            if column.kind != "number":
                continue
            for position in np.flatnonzero((frame[key] < column.low) | (frame[key] > column.high)):
                value = frame[key].iloc[position]
                cause = f"{value:g} is not between {column.low:g} and {column.high:g}"
                if column.high == np.inf:
                    cause = f"it is {value:g}, but cannot be negative"
                elif column.high == 1 < value <= 100:
                    cause += f"; for {value:g}%, write {value / 100:g}"
                raise draft.tables[name].fault(position, key, cause)
            if not column.infinite:  # 9.97e36 marks a missing value in some tools
                draft.refuse(name, frame[key].abs() > LARGEST, key, lambda _: _ABSURD)


def repeated_name(draft: Draft) -> None:
    """Results and random draws go by name, so no two sellers may share one."""
    seen: dict[str, str] = {}
    for name in ("plants", "storage", "flexible"):
        table = draft.tables[name]
        file = Path(table.file).name
        for position, seller in enumerate(draft.frames[name]["name"]):
            if seller in seen:
                raise table.fault(position, "name", f"{seller!r} is already in {seen[seller]}")
            seen[seller] = f"{file}, row {table.rows[position]}"
    again = draft.frames["sites"].duplicated(["name", "zone", "kind"])
    draft.refuse("sites", again, "name", lambda row: f"{row['name']!r} is listed twice")


def unknown_zone(draft: Draft) -> None:
    zones = sorted(draft.frames["series"]["zone"].unique())
    for name, frame in draft.frames.items():
        for key in sorted({"zone", "from_zone", "to_zone"} & set(frame)):
            for position in np.flatnonzero(~frame[key].isin(zones)):
                zone = frame[key].iloc[position]
                cause = f"unknown zone {zone!r}: it has no series; the nearest that has is "
                raise draft.tables[name].fault(position, key, cause + repr(nearest(zone, zones)))


def minimum_over_maximum(draft: Draft) -> None:
    plants = draft.frames["plants"]
    draft.refuse(
        "plants",
        plants["p_min_mw"] > plants["p_max_mw"],
        "p_min_mw",
        lambda row: f"{row.p_min_mw:g} is over p_max_mw, {row.p_max_mw:g}",
    )


def schedule_over_maximum(draft: Draft) -> None:
    plants = draft.frames["plants"]
    draft.refuse(
        "plants",
        plants["schedule_mw"] > plants["p_max_mw"],
        "schedule_mw",
        lambda row: f"{row.schedule_mw:g} is over p_max_mw, {row.p_max_mw:g}",
    )


def closed_before_it_opens(draft: Draft) -> None:
    for name in ("plants", "storage", "flexible"):
        early = draft.frames[name]["end_date"] < draft.frames[name]["start_date"]
        draft.refuse(name, early, "end_date", lambda _: "it is before start_date")


def repeat_in_time(draft: Draft) -> None:
    series = draft.frames["series"]

    def cause(row: Any) -> str:
        first = ((series["time"] == row.time) & (series["zone"] == row.zone)).argmax()
        where = f"row {draft.tables['series'].rows[first]}"
        return f"{_show(row.time)} is repeated: zone {row.zone!r} has it in {where} too"

    draft.refuse("series", series.duplicated(["time", "zone"]), "time", cause)


def uneven_time(draft: Draft) -> None:
    """Fewer than two intervals, a step out of range, a time off the step, or a gap."""
    series, table = draft.frames["series"], draft.tables["series"]
    times = pd.DatetimeIndex(series["time"].unique()).sort_values()
    if len(times) < 2:
        raise table.fault(0, "time", "at least two intervals are needed, to show the step")
    gaps = times[1:] - times[:-1]
    step = pd.Series(gaps).mode().iloc[0]
    minutes = step / pd.Timedelta(minutes=1)

    def fault(after: int, cause: str) -> InputError:
        return table.fault(int((series["time"] == times[after + 1]).argmax()), "time", cause)

    if not STEP_MINUTES[0] <= minutes <= STEP_MINUTES[1]:
        cause = f"the step is {minutes:g} minutes, but must be 5 to 60"
        raise fault(int((gaps == step).argmax()), cause)
    for i in np.flatnonzero(gaps != step)[:1]:
        what = "a gap in time" if gaps[i] > step else "an uneven step"
        cause = f"{what}: {_show(times[i + 1])} follows {_show(times[i])}, "
        cause += f"but the step is {minutes:g} minutes"
        if times.tz is None and gaps[i] - step == pd.Timedelta(hours=1) and times[i].dayofweek == 6:
            cause += "; if the clocks changed, give the timezone in case.toml"
        raise fault(i, cause)


def gap_in_one_zone(draft: Draft) -> None:
    series = draft.frames["series"]
    times = pd.DatetimeIndex(series["time"].unique()).sort_values()
    counts = series["zone"].value_counts(ascending=True)
    for zone in counts.index[counts < len(times)][:1]:
        own = series["time"][series["zone"] == zone].sort_values()
        lacking = times.difference(pd.DatetimeIndex(own))
        position = own.index[min(own.searchsorted(lacking[0]), len(own) - 1)]
        cause = f"a gap in time: zone {zone!r} has no row for {_show(lacking[0])}"
        more = f" and {len(lacking) - 1} more of the other zones' times" * (len(lacking) > 1)
        raise draft.tables["series"].fault(position, "time", cause + more)


def hole_in_a_forecast(draft: Draft) -> None:
    """A zone may leave a column empty throughout, but a hole in it is lost data and not zero."""
    series = draft.frames["series"]
    for key in ("wind_mw", "solar_mw", "must_run_mw"):
        given = series[key].notna()
        if given.any() and not given.all():
            hole = ~given & given.groupby(series["zone"]).transform("any")
            draft.refuse("series", hole, key, lambda _: _HOLE)


def link_to_itself(draft: Draft) -> None:
    links = draft.frames["links"]
    same = links["from_zone"] == links["to_zone"]
    draft.refuse("links", same, "to_zone", lambda row: f"it links {row.to_zone!r} to itself")


def repeated_link(draft: Draft) -> None:
    """A row for each direction would otherwise count the border twice."""
    ends = draft.frames["links"][["from_zone", "to_zone"]].to_numpy()
    draft.refuse(
        "links",
        pd.DataFrame(np.sort(ends, axis=1)).duplicated(),
        "to_zone",
        lambda row: (
            f"{row.from_zone!r} and {row.to_zone!r} are already linked; give a border one row, "
            "with limit_back_mw for the way back"
        ),
    )


def unknown_kind(draft: Draft) -> None:
    unknown = ~draft.frames["sites"]["kind"].isin(KINDS)
    draft.refuse("sites", unknown, "kind", lambda row: f"{row.kind!r} is not load, wind or solar")


def sites_that_cannot_share(draft: Draft) -> None:
    """A zone's series is split over its sites by capacity."""
    sites, series = draft.frames["sites"], draft.frames["series"]
    for (zone, kind), group in sites.groupby(["zone", "kind"]):
        size = group["capacity_mw"]
        if np.isinf(size).any() and not np.isinf(size).all():
            cause = f"the {kind} sites of {zone!r} mix finite and infinite capacities"
        elif not size.any() and (series.loc[series["zone"] == zone, f"{kind}_mw"] > 0).any():
            cause = f"the {kind} sites of {zone!r} have no capacity, but the series has {kind}"
        else:
            continue
        raise draft.tables["sites"].fault(size.idxmax(), "capacity_mw", cause)


def storage_that_returns_nothing(draft: Draft) -> None:
    zero = draft.frames["storage"]["efficiency"] == 0
    draft.refuse("storage", zero, "efficiency", lambda _: "it must be above 0")


def flexibility_without_a_value(draft: Draft) -> None:
    flexible = draft.frames["flexible"]
    unpriced = (flexible["down_mw"] > 0) & flexible["down_value_eur_mwh"].isna()
    cause = "a number is needed, since down_mw is above 0"
    draft.refuse("flexible", unpriced, "down_value_eur_mwh", lambda _: cause)


CHECKS = (
    empty_name,
    number_out_of_range,
    repeated_name,
    minimum_over_maximum,
    schedule_over_maximum,
    closed_before_it_opens,
    repeat_in_time,
    uneven_time,
    gap_in_one_zone,
    hole_in_a_forecast,
    unknown_zone,
    link_to_itself,
    repeated_link,
    unknown_kind,
    sites_that_cannot_share,
    storage_that_returns_nothing,
    flexibility_without_a_value,
)


def check_rows(frames: Mapping[str, pd.DataFrame], tables: Mapping[str, Table]) -> None:
    for check in CHECKS:
        check(Draft(frames, tables))


def _show(time: pd.Timestamp) -> str:
    return time.isoformat(" ", "seconds" if time.second else "minutes")
