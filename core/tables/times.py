"""Dates and times as people write them, their time zones, and the days of 23 and 25 hours.

The order of day and month is settled by the column, or is refused.
"""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Floats, Ints
from ..faults import InputError
from .numbers import CellError, flags

_MONTHS = {
    name: number
    for names in (
        "jan feb mar apr may jun jul aug sep oct nov dec",
        "jan feb mär apr mai jun jul aug sep okt nov dez",
        "gen feb mar apr mag giu lug ago set ott nov dic",
    )
    for number, name in enumerate(names.split(), 1)
}
"""English, German and Italian."""
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_DATE = (
    r"\d{1,4}[-./]\d{1,2}[-./]\d{1,4}|\d{8}"
    r"|\d{1,2}\.?[- ][a-zä]{3,9}\.?[- ]\d{2,4}|[a-z]{3,9}\.? \d{1,2},? \d{4}"
)
_CLOCK = r"(\d{1,2})[:.]?(\d\d)(?:[:.]?(\d\d)(?:[.,]0+)?)? ?([ap]m)?"
_OFFSET = r"(?:utc|gmt)?[-+]\d{1,2}(?::?\d\d)?|[a-z/]{1,8}"
_DATE_AND_REST = rf"^{_WEEKDAY}(?P<date>{_DATE})(?P<rest>.*)$"
_REST = re.compile(rf"(?:(?:[t_]|,? +){_CLOCK})? ?\(?({_OFFSET})?\)?")
_CITY = re.compile(r" ?[\[( ]([A-Z][a-z]+/[A-Z][A-Za-z_/-]+)[\])]?$")
_SEASONS = {"cet": "cest", "eet": "eest", "wet": "west", "mez": "mesz"}
_OFFSETS_H = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1},
    **{"cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3},
}
_EXAMPLE = "write it like 2024-01-31 18:15"
_NO_TIME = f"is not a date and time; {_EXAMPLE}"
_EUROPE = {1: "Europe/Lisbon", 2: "Europe/Brussels", 3: "Europe/Helsinki"}
"""By the hour on the clock that spring skips and autumn repeats."""
_LOCAL = {"wet": _EUROPE[1], "cet": _EUROPE[2], "mez": _EUROPE[2], "eet": _EUROPE[3]}
_WITH_SUMMER_TIME = (
    *_EUROPE.values(),
    *(f"America/{city}" for city in ("New_York", "Chicago", "Denver", "Los_Angeles")),
    *("Australia/Sydney", "Australia/Adelaide", "Pacific/Auckland"),
)


def parse_times(
    cells: pa.Array, day_first: bool | None, notes: list[str]
) -> tuple[pd.DatetimeIndex, Floats | None, str | None]:
    """The times on the clock, with their offsets in minutes or else the zone that they name."""
    codes, texts = _distinct(cells)
    try:
        times, offsets, zone = _parse_distinct(texts, day_first, notes)
    except CellError as error:
        text = texts[error.position]
        cause = f"{text[:60]!r} {error.cause}" if text else "the cell is empty, but needs a time"
        raise CellError((codes == error.position).argmax(), cause) from None
    return times[codes], None if offsets is None else offsets[codes], zone


def _parse_distinct(
    texts: list[str], day_first: bool | None, notes: list[str]
) -> tuple[pd.DatetimeIndex, Floats | None, str | None]:
    if not texts:
        return pd.DatetimeIndex([]), None, None
    if all(re.fullmatch(r"[3-6]\d{4}([.,]\d+)?", text) for text in texts):
        notes.append("its times are numbers, and were read as a spreadsheet's days since 1900")
        days = np.array([float(text.replace(",", ".")) for text in texts])
        return pd.to_datetime(days, unit="D", origin="1899-12-30").round("min"), None, None
    if all(re.fullmatch(r"1[0-8]\d{8}(000)?", text) for text in texts):
        notes.append("its times are numbers, and were read as Unix time")
        return pd.to_datetime([int(text[:10]) for text in texts], unit="s"), None, "UTC"
    if all(re.fullmatch(r"\d{8}\.0", text) for text in texts):  # dates that pandas took for numbers
        texts = [text[:8] for text in texts]
    if city := _CITY.search(texts[0][:200]):  # such as Europe/Rome
        for position, text in enumerate(texts):
            if not text.endswith(city[0]):
                raise CellError(position, f"does not end in {city[1]}, though the first time does")
        texts = [text.removesuffix(city[0]) for text in texts]
    cells = pa.array([unicodedata.normalize("NFKC", text[:200]).lower() for text in texts])
    cells = pc.replace_substring_regex(cells, r"(\)) [-–] .*| [-–] [^()]*", r"\1 ")  # a span's end
    parts = pc.extract_regex(pc.utf8_trim_whitespace(cells), _DATE_AND_REST)
    for position in np.flatnonzero(flags(parts.is_null()))[:1]:
        raise CellError(position, _NO_TIME)
    # Even a year of minutes has few distinct dates and times of day, so only those are read.
    (on, dates), (at, rests) = (_distinct(parts.field(name)) for name in ("date", "rest"))
    firsts = np.unique(at, return_index=True)[1]
    seconds, suffixes = map(np.array, zip(*map(_read_clock, rests, firsts), strict=True))
    readings = [
        np.array([_read_date(date, order) for date in dates], "datetime64[s]")[on] + seconds[at]
        for order in (True, False)
    ]
    times = _choose_reading(readings, "." in dates[0], day_first, notes)
    offsets, zone = _read_suffixes(suffixes[at].tolist())
    return pd.DatetimeIndex(times).as_unit("ns"), offsets, city[1] if city else zone


def _distinct(cells: pa.Array) -> tuple[Ints, list[str]]:
    """Each cell's position among the distinct texts, and those texts."""
    encoded = cells.dictionary_encode()
    return encoded.indices.to_numpy(), encoded.dictionary.to_pylist()


def _read_clock(text: str, position: int) -> tuple[int, str]:
    """Of what follows a date: the seconds since midnight, and the offset or zone."""
    if not (match := _REST.fullmatch(text)):
        raise CellError(position, _NO_TIME)
    *figures, half, suffix = match.groups("")
    hour, minute, second = (int(figure or 0) for figure in figures)
    # Terna writes 13:00 PM, which is odd but clear.
    latest = {"": (24, 0, 0), "am": (12, 59, 59), "pm": (23, 59, 59)}[half]
    if max(minute, second) > 59 or (hour, minute, second) > latest:
        raise CellError(position, "is not a time of day")
    if half:
        hour = hour % 12 + 12 * (half == "pm")
    return 3600 * hour + 60 * minute + second, suffix


def _read_date(date: str, day_first: bool) -> np.datetime64:
    parts = [date[:4], date[4:6], date[6:]] if date.isdigit() else re.findall(r"\w+", date)
    if len(parts[0]) == 4 and parts[0].isdigit():
        year, month, day = parts
    elif parts[1].isalpha() or (day_first and not parts[0].isalpha()):
        day, month, year = parts
    else:
        month, day, year = parts
    with suppress(KeyError, ValueError):
        number = _MONTHS[month[:3]] if month.isalpha() else int(month)
        full_year = int(year) + (len(year) == 2) * (2000 if int(year) < 70 else 1900)
        if 1900 <= full_year <= 2200:
            return np.datetime64(f"{full_year}-{number:02}-{int(day):02}")
    return np.datetime64("NaT")


def _choose_reading(
    readings: list[np.ndarray], dotted: bool, day_first: bool | None, notes: list[str]
) -> np.ndarray:
    """Of the day-first and the month-first reading, the one that the column bears out."""
    faults, differ = np.isnat(readings).sum(axis=1), readings[0] != readings[1]
    if not dotted and not faults.any() and differ.any():
        gaps = [np.diff(np.unique(reading)) for reading in readings]
        unbroken = [len(g) > 0 and bool(g.max() < np.timedelta64(1, "D")) for g in gaps]
        shown = None if unbroken[0] == unbroken[1] else unbroken[0]
        why = f"{'day' if shown else 'month'} first, since only then do the days follow on"
        if day_first is None and shown is None:
            cause = "the day or the month may come first, and no other date shows which"
            raise CellError(differ.argmax(), f"is ambiguous: {cause}; {_EXAMPLE}")
        if day_first is None:
            day_first = shown
            notes.append(f"its dates were read {why}")
        elif shown not in (None, day_first):  # as when a spreadsheet has saved an export again
            cause = f"it seems to have the {why}, but this kind of file has the other order"
            raise CellError(differ.argmax(), f"is ambiguous: {cause}; {_EXAMPLE}")
    if day_first is None:  # no country writes the month first with dots
        day_first = dotted or faults[0] <= faults[1]
    times = readings[0 if day_first else 1]
    for position in np.flatnonzero(np.isnat(times))[:1]:
        raise CellError(position, f"is not a date in the order of the others; {_EXAMPLE}")
    return times


def _read_suffixes(suffixes: list[str]) -> tuple[Floats | None, str | None]:
    distinct = dict.fromkeys(suffixes)
    if list(distinct) == [""]:
        return None, None
    # Portals write "CET" all the year round for the local time.
    if len(distinct) == 1 and suffixes[0].split("/")[0] in _SEASONS:
        return None, suffixes[0]
    # ENTSO-E marks only the rows round a clock change, and their order tells the same.
    for winter, summer in _SEASONS.items():
        if "" in distinct and distinct.keys() <= {"", winter, summer}:
            return None, winter
    minutes = {suffix: offset_minutes(suffix) for suffix in distinct}
    for suffix in distinct:
        if minutes[suffix] is None:
            cause = "has an unknown time zone" if suffix else "has no offset, though others have"
            raise CellError(suffixes.index(suffix), f"{cause}; {_EXAMPLE}+01:00")
    return np.array([minutes[suffix] for suffix in suffixes], dtype=float), None


def offset_minutes(text: str) -> int | None:
    """Of "+01:00", "UTC-5" or "CEST"."""
    text = text.lower().replace(" ", "")
    if text in _OFFSETS_H:
        return 60 * _OFFSETS_H[text]
    match = re.fullmatch(r"(?:utc|gmt)?([-+])(0?\d|1[0-4])(?::?([0-5]\d))?", text)
    if not match:
        return None
    return (60 * int(match[2]) + int(match[3] or 0)) * (-1 if match[1] == "-" else 1)


def find_timezone(name: str) -> dt.tzinfo | None:
    """From "Europe/Rome", "CET/CEST" or "UTC+01:00". `str` of the result finds it again."""
    name = _LOCAL.get(name.lower().split("/")[0].strip(), name)
    if (minutes := offset_minutes(name)) is not None:
        return dt.timezone(dt.timedelta(minutes=minutes))
    with suppress(KeyError, ValueError, OSError):
        return ZoneInfo(name)
    return None


def place_in_time(
    times: pd.DatetimeIndex,
    offsets: Floats | None,
    remarks: Sequence[str],
    timezone: str | None,
    by: Iterable[str] | None,
    notes: list[str],
) -> pd.DatetimeIndex:
    """Give clock times their zone. `remarks` may name one: the cells', then the header's."""
    wanted = find_timezone(timezone) if timezone else None
    if timezone and wanted is None:
        raise InputError(f"unknown time zone {timezone!r}; give one like Europe/Rome or UTC")
    if times.tz is not None:
        if wanted := wanted or find_timezone(str(times.tz)):
            return times.tz_convert(wanted)
        clock = times.tz_localize(None)
        offsets = np.asarray((clock - times.tz_convert(None)) / pd.Timedelta(minutes=1))
        times = clock
    if "/" in remarks[0] and find_timezone(remarks[0]) is None:
        raise CellError(0, f"{remarks[0]!r} is not a known time zone")
    if offsets is not None:
        moments = (times - offsets.astype("timedelta64[m]")).tz_localize("UTC")
        return moments.tz_convert(wanted or _zone_of_offsets(moments, times, offsets, notes))
    zone = next(filter(None, map(find_timezone, filter(None, remarks))), None)
    zone = zone or wanted or _recognise_clock_change(times, notes)
    if zone is None:
        return times
    return _localise(times, zone, by).tz_convert(wanted or zone)


def _zone_of_offsets(
    moments: pd.DatetimeIndex, clock: pd.DatetimeIndex, offsets: Floats, notes: list[str]
) -> dt.tzinfo:
    """A zone in which the days begin where the file's do."""
    if (offsets == offsets[0]).all():
        return dt.timezone(dt.timedelta(minutes=offsets[0]))
    distinct = ~moments.duplicated()
    moments, clock = moments[distinct], clock[distinct]
    for name in _WITH_SUMMER_TIME:
        if (moments.tz_convert(name).tz_localize(None) == clock).all():
            return ZoneInfo(name)
    notes.append("its offsets fit no one time zone that we know, so days begin at midnight UTC")
    return dt.UTC


def _recognise_clock_change(times: pd.DatetimeIndex, notes: list[str]) -> dt.tzinfo | None:
    """A European zone, if a whole hour is skipped or doubled just where its clocks change."""
    last_sunday = times[(times.dayofweek == 6) & (times.day >= 25) & times.month.isin([3, 10])]
    for day in last_sunday.normalize().unique():
        rows = np.bincount(last_sunday[last_sunday.normalize() == day].hour, minlength=24)
        for hour, name in _EUROPE.items():
            usual = rows[hour - 1]
            if usual == rows[hour + 1] > 0 and rows[hour] == (2 * usual if day.month == 10 else 0):
                change = "comes twice" if day.month == 10 else "is skipped"
                notes.append(
                    f"the hour from {hour:02}:00 on {day:%Y-%m-%d} {change}, so its times were "
                    f"read as local time with the clock changes of {name}"
                )
                return ZoneInfo(name)
    return None


def _localise(
    times: pd.DatetimeIndex, zone: dt.tzinfo, by: Iterable[str] | None
) -> pd.DatetimeIndex:
    # Clocks change on the hour, so each distinct hour is looked up once: the look-up is slow.
    whole = times.floor("h")
    codes, hours = whole.factorize()

    def in_utc(summer: bool) -> pd.DatetimeIndex:
        local = hours.tz_localize(zone, ambiguous=np.full(len(hours), summer), nonexistent="NaT")
        return local.tz_convert("UTC")[codes] + (times - whole)

    earliest, latest = in_utc(summer=True), in_utc(summer=False)
    twice = np.flatnonzero(earliest.asi8 != latest.asi8)
    if not len(twice):
        return earliest
    summer = np.ones(len(times), dtype=bool)
    labels = np.zeros(len(times)) if by is None else pd.Series(by).factorize()[0]
    for label in np.unique(labels[twice]):
        mine = twice[labels[twice] == label]
        steps = np.sign(np.diff(times.asi8[labels == label]))
        if abs(steps.sum()) < 0.5 * np.count_nonzero(steps):
            cause = "this time comes twice as the clocks go back, and the rows are in no order"
            raise CellError(mine[0], f"{cause} that shows which is which; sort them or add offsets")
        in_order = mine if steps.sum() >= 0 else mine[::-1]
        summer[in_order] = ~times[in_order].duplicated()
    return earliest.where(summer, latest)
