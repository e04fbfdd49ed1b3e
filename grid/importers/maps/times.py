"""The times of a mapped table's rows."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ....core.arrays import Floats
from ....core.faults import InputError
from ....core.tables import Table, table_from_frame
from ..cells import refuse
from ..partial_case import Log
from ..readings import stated_minutes, with_stated_zones
from ..timeline import DAY, MINUTE, MOST_YEARS, block_times, interval_lengths
from .cells import Mapped

_ENDS = {"start": "end", "begin": "end", "from": "to", "von": "bis", "anfang": "ende"}
"""A header with the second word in place of the first holds the ends of the rows."""


def times_of(
    mapped: Mapped, table: Table, labels: pd.Series, usual_timezone: str | None, log: Log
) -> tuple[pd.DatetimeIndex, Floats | None]:
    """The start of each row's interval, and its minutes if the rows or the map state them.

    A start has a time zone, and is NaT in the hour that spring skips. `labels` tell the table's
    series apart. `usual_timezone` serves if nothing states one.
    """
    time = mapped.spec.top.time
    times, minutes = _stamps(mapped, table, labels, time.timezone)
    if times.tz is None:
        zone = time.usual_timezone or usual_timezone
        name = table.file.replace("\\", "/").rpartition("/")[2]
        told = f"{name} states no time zone, and was read as {zone or 'UTC'}; see a map's timezone."
        (log.assumed if zone else log.warnings).append(told)
        times, minutes = _stamps(mapped, table, labels, zone or "UTC")
    if minutes is None and "step_minutes" in time.model_fields_set and not time.quarter:
        days = time.step_minutes // 1440 * DAY  # which the clocks may make longer or shorter
        ends = _local(times.tz_localize(None) + days, times.tz, "shift_forward")
        minutes = np.asarray((ends - times) / MINUTE * bool(days) + time.step_minutes % 1440)
    if time.stamps == "end" and not time.number:
        distinct = times.dropna().unique().sort_values()
        step = interval_lengths(distinct).min() if len(distinct) > 1 else time.step_minutes * MINUTE
        return times - step, None
    return times, minutes


def _stamps(
    mapped: Mapped, table: Table, labels: pd.Series, zone: str | None
) -> tuple[pd.DatetimeIndex, Floats | None]:
    time, needed = mapped.spec.top.time, not mapped.spec.top.optional
    if time.start is not None:
        return _counted(mapped, table, labels, zone), None
    column = mapped.first(time.column) or ""
    if block := mapped.first(time.block):
        return _blocks(table, table.times(column, zone, day_first=time.day_first), block)
    if number := mapped.first(time.number):
        return _numbered(mapped, table, column, number, zone), None
    clock = mapped.first(time.clock, needed)
    last = column if clock is None else clock
    zoned = with_stated_zones(table, last, mapped.first(time.timezone_column, needed))
    times = zoned.times(
        column, zone, day_first=time.day_first, by=labels, clock=clock, allow_skipped=True
    )
    twins = [last.lower().replace(word, end) for word, end in _ENDS.items() if word in last.lower()]
    end = mapped.first(time.end, needed) or mapped.first(twins, needed=False)
    minutes = stated_minutes(table, times, last, end)
    if minutes is None and time.end and needed:
        raise table.fault(None, end, "every row needs an end that is a time after its start")
    return times, minutes


def _blocks(table: Table, days: pd.DatetimeIndex, column: str) -> tuple[pd.DatetimeIndex, Floats]:
    blocks = table.text(column).str.extract(r"(?<!\d)(\d\d[-_]\d\d|\d{3})$")[0]
    cause = "it must end in the hours of a block or the number of a quarter-hour: 08_12 or 017"
    refuse(table, blocks.isna(), column, cause)
    midnight = pd.Series(days.tz_localize(None).normalize())
    start, end = block_times(midnight, blocks, days.tz)
    refuse(table, (end <= start) | (end.dt.tz_localize(None) > midnight + DAY), column, cause)
    return pd.DatetimeIndex(start), ((end - start) / MINUTE).to_numpy()


def _counted(mapped: Mapped, table: Table, labels: pd.Series, zone: str | None) -> pd.DatetimeIndex:
    """Rows without times: each series runs on from the start, one row a step."""
    time = mapped.spec.top.time
    try:
        cell = table_from_frame(pd.DataFrame({"start": [time.start]}), "start")
        start = cell.times("start", zone, day_first=time.day_first)[0]
    except InputError as error:
        raise InputError(f"time.start: {error.cause}", mapped.spec.path) from None
    if len(skipped := np.flatnonzero(np.diff(mapped.table.rows) > 1)):
        cause = "the row above it is empty, so its time cannot be counted; fill or remove that row"
        raise mapped.table.fault(skipped[0] + 1, None, cause)
    minutes = labels.groupby(labels).cumcount().to_numpy() * time.step_minutes
    if minutes.max() > MOST_YEARS * 366 * 1440:
        raise mapped.fault(None, f"its rows span more than the limit of {MOST_YEARS} years")
    return start + pd.to_timedelta(minutes, unit="min")


def _numbered(
    mapped: Mapped, table: Table, column: str, number: str, zone: str | None
) -> pd.DatetimeIndex:
    """A date and the number of an interval. The day that the clocks go back has an hour 25."""
    time = mapped.spec.top.time
    days = table.times(column, zone, day_first=time.day_first)
    clock, midnight = days.tz, days.tz_localize(None).normalize()
    turn = table.numbers(number) - time.first_number
    minutes = np.clip(turn, -1, 2000) * (60 if time.quarter else time.step_minutes)
    if quarter := mapped.first(time.quarter, needed=not mapped.spec.top.optional):
        parts = pd.Series(table.numbers(quarter, blank=1))  # counted in the hour, or in the day
        most = parts.groupby([midnight, turn]).nunique().max()
        count = next((count for count in (1, 2, 4, 6) if count >= most), 12)
        minutes = minutes + ((parts - (parts.min() > 0)) % count * 60 / count).to_numpy()
    if time.forced_24_hours:
        times, end = (
            midnight + pd.to_timedelta(minutes, unit="min"),
            midnight + pd.Timedelta(days=1),
        )
    else:
        start, end = (
            _local(midnight + pd.Timedelta(days=d), clock, "shift_forward") for d in (0, 1)
        )
        times = start + pd.to_timedelta(minutes, unit="min")
    cause = f"this day has no such interval of {time.step_minutes} minutes"
    hint = "; is the map's timezone right?" if clock else "; give the map a timezone"
    refuse(table, (turn < 0) | (turn % 1 != 0), number, f"the map counts from {time.first_number}")
    refuse(table, np.asarray(times >= end), number, cause + hint)
    return _local(times, clock, "NaT") if time.forced_24_hours else times


def _local(times: pd.DatetimeIndex, clock: object, skipped: str) -> pd.DatetimeIndex:
    return times.tz_localize(clock, ambiguous=np.ones(len(times), bool), nonexistent=skipped)
