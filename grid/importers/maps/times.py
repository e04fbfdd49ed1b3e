"""The times of a mapped table's rows."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa

from ....core.arrays import Floats
from ....core.faults import InputError
from ....core.tables import Table, table_from_frame
from ....core.tables.numbers import CellError
from ....core.tables.times import parse_times
from ..timeline import DAY, HOUR, MINUTE, MOST_YEARS, block_times, interval_lengths, on_clock
from .cells import Mapped

_ENDS = {"start": "end", "begin": "end", "from": "to", "von": "bis", "anfang": "ende"}
"""A header with the second word in place of the first holds the ends of the rows."""


def times_of(mapped: Mapped, labels: pd.Series) -> tuple[pd.DatetimeIndex, Floats | None]:
    """The start of each row's interval, and its minutes if the rows or the map state them.

    A start has a time zone, and is NaT in the hour that spring skips. `labels` tell the table's
    series apart.
    """
    time = mapped.spec.time
    times, minutes = _stamps(mapped, labels, time.timezone)
    if times.tz is None:
        if time.usual_timezone == "":
            cause = "it must name its time zone, such as (UTC)"
            raise mapped.fault(mapped.first(time.column), cause)
        zone, name = time.usual_timezone or mapped.options.timezone, mapped.file.name
        told = f"{name} states no time zone, and was read as {zone or 'UTC'}; see a map's timezone."
        if mapped.log.tells_clock:
            (mapped.log.assume if zone else mapped.log.warn)(told)
        times, minutes = _stamps(mapped, labels, zone or "UTC")
    if time.autumn_by_minutes:
        times = _unfold_autumn(mapped, times, labels)
    if minutes is None and "step_minutes" in time.model_fields_set and not time.quarter:
        days = time.step_minutes // 1440 * DAY  # which the clocks may make longer or shorter
        ends = on_clock(pd.Series(times.tz_localize(None) + days), times.tz, "shift_forward")
        minutes = np.asarray((ends - times) / MINUTE * bool(days) + time.step_minutes % 1440)
    if time.stamps == "end" and not time.number:
        distinct = times.dropna().unique().sort_values()
        step = interval_lengths(distinct).min() if len(distinct) > 1 else time.step_minutes * MINUTE
        return times - step, None
    return times, minutes


def _stamps(
    mapped: Mapped, labels: pd.Series, zone: str | None
) -> tuple[pd.DatetimeIndex, Floats | None]:
    table, time, needed = mapped.table, mapped.spec.time, not mapped.spec.optional
    if time.start is not None:
        return _counted(mapped, labels, zone), None
    column = mapped.first(time.column) or ""
    if block := mapped.first(time.block):
        return _blocks(table, table.times(column, zone, day_first=time.day_first), block)
    if number := mapped.first(time.number):
        return _numbered(mapped, table.times(column, zone, day_first=time.day_first), number), None
    clock = mapped.first(time.clock, needed)
    last = column if clock is None else clock
    zoned = with_stated_zones(table, last, mapped.first(time.timezone_column, needed))
    times = zoned.times(
        column, zone, day_first=time.day_first, by=labels, clock=clock, allow_skipped=True
    )
    twins = [last.lower().replace(word, end) for word, end in _ENDS.items() if word in last.lower()]
    end = mapped.first(time.end, needed) or mapped.first(twins, needed=False)
    minutes = _stated_minutes(table, times, last, end)
    if minutes is None and time.end and needed:
        raise table.fault(None, end, "every row needs an end that is a time after its start")
    return times, minutes


def with_stated_zones(table: Table, column: str, zones: str | None = None) -> Table:
    """The table, in which each time ends in the zone that its row states in another column."""
    if not (zones := zones or next(filter(table.has, ("timezone", "tz", "Zeitzone")), None)):
        return table
    times = table.text(column)
    offset = times.str.contains(r":\d\d(?:\.\d+)? ?(?:Z|[-+]\d)")
    return table.with_text(column, times.where(offset, times + " " + table.text(zones)))


def _stated_minutes(
    table: Table, times: pd.DatetimeIndex, start: str, end: str | None
) -> Floats | None:
    """How long the rows say that they last: by a column `end`, or as in "00:00 - 00:15"."""
    starts = table.text(start)
    if end is None and not re.search(" [-–] ", starts[0]):
        return None
    codes, spans = pd.factorize(starts if end is None else starts + " - " + table.text(end))
    spans = pd.Series(spans).str.replace(r" ?\([^()]*\)", "", regex=True)
    ends = spans.str.extract("(.+) [-–] (.+)")
    if ends.isna().any(axis=None):
        return None
    if daily := ends[1].str.fullmatch(r"\d\d?:\d\d.{0,6}").all():  # times of day
        ends = "2000-01-01 " + ends.apply(lambda c: c.str.extract(r"(\d\d?:\d\d.*)")[0].fillna(""))
    readings: list[Floats] = []
    for day_first in (True, False):
        if readings and abs(readings[0]).max() <= 1500:  # no day and month were swapped
            break
        with suppress(CellError):
            clock, offsets, _ = parse_times(pa.array(ends.to_numpy().ravel()), day_first, [])
            passed = (clock - clock[0]) / MINUTE - (0 if offsets is None else offsets)
            readings.append(np.ceil(np.diff(np.reshape(passed, (-1, 2)))[:, 0]))
    if not readings:
        return None
    minutes = min(readings, key=lambda each: abs(each).max())[codes]
    minutes += (minutes % 15 == 14) + 1440 * (daily & (minutes < -60))  # as 00:59, and 00:00
    # Across a change of the clocks, the ends are an hour further apart or closer than they look.
    distinct = times.dropna().unique().sort_values().to_series()
    gap, shown = (t.diff().shift(-1) / MINUTE for t in (distinct, distinct.dt.tz_localize(None)))
    real = gap.where(gap != shown).reindex(times).to_numpy()
    minutes = np.where(abs(real - minutes) == 60, real, minutes)
    return minutes if ((minutes > 0) | times.isna()).all() else None


def _unfold_autumn(mapped: Mapped, times: pd.DatetimeIndex, labels: pd.Series) -> pd.DatetimeIndex:
    """The second 02:00 to 02:45 of autumn are stamped 02:46:01, 02:47:01 and so on."""
    moments = pd.Series(times.tz_convert("UTC"))
    repeated = (times + HOUR).hour == times.hour
    odd = moments[repeated & ((times.minute % 5 != 0) | (times.second != 0))]
    if len(odd):
        turn = odd.groupby([odd.dt.floor("h"), labels[odd.index]]).rank(method="dense") - 1
        moments[odd.index] = odd.dt.floor("h") + HOUR + turn * 15 * MINUTE
        stamped = f"{len(odd)} rows stamped like {times[odd.index[0]]:%H:%M:%S}"
        mapped.assume(f"{stamped} are the quarter-hours of the hour that autumn repeats.")
    return pd.DatetimeIndex(moments).tz_convert(times.tz)


def _blocks(table: Table, days: pd.DatetimeIndex, column: str) -> tuple[pd.DatetimeIndex, Floats]:
    blocks = table.text(column).str.extract(r"(?<!\d)(\d\d[-_]\d\d|\d{3})$")[0]
    cause = "it must end in the hours of a block or the number of a quarter-hour: 08_12 or 017"
    table.refuse(blocks.isna(), column, cause)
    midnight = pd.Series(days.tz_localize(None).normalize())
    start, end = block_times(midnight, blocks, days.tz)
    table.refuse((end <= start) | (end.dt.tz_localize(None) > midnight + DAY), column, cause)
    return pd.DatetimeIndex(start), ((end - start) / MINUTE).to_numpy()


def _counted(mapped: Mapped, labels: pd.Series, zone: str | None) -> pd.DatetimeIndex:
    """Rows without times: each series runs on from the start, one row a step."""
    time = mapped.spec.time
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


def _numbered(mapped: Mapped, days: pd.DatetimeIndex, number: str) -> pd.DatetimeIndex:
    """A date and the number of an interval. The day that the clocks go back has an hour 25."""
    table, time = mapped.table, mapped.spec.time
    clock, midnight = days.tz, pd.Series(days.tz_localize(None).normalize())
    turn = table.numbers(number) - time.first_number
    minutes = np.clip(turn, -1, 2000) * (60 if time.quarter else time.step_minutes)
    if quarter := mapped.first(time.quarter, needed=not mapped.spec.optional):
        parts = pd.Series(table.numbers(quarter, blank=1))  # counted in the hour, or in the day
        most = parts.groupby([midnight, turn]).nunique().max()
        count = next((count for count in (1, 2, 4, 6) if count >= most), 12)
        minutes = minutes + ((parts - (parts.min() > 0)) % count * 60 / count).to_numpy()
    real = None if time.forced_24_hours else clock
    start, end = (on_clock(day, real, "shift_forward") for day in (midnight, midnight + DAY))
    times = start + pd.to_timedelta(minutes, unit="min")
    cause = f"this day has no such interval of {time.step_minutes} minutes"
    hint = "; is the map's timezone right?" if clock else "; give the map a timezone"
    table.refuse((turn < 0) | (turn % 1 != 0), number, f"the map counts from {time.first_number}")
    table.refuse(times >= end, number, cause + hint)
    return pd.DatetimeIndex(on_clock(times, clock))
