"""The columns of a series, and the lengths of its intervals."""

from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core.faults import InputError
from ..case import columns
from ..case.record import KINDS

FORECASTS = tuple(f"{kind}_mw" for kind in KINDS)
ACTUALS = tuple(f"{kind}_actual_mw" for kind in KINDS)
PAIRS = tuple(zip(FORECASTS, ACTUALS, strict=True))
COLUMNS = tuple(columns.COLUMNS["series"])
DAY_AHEAD_PRICE = "day_ahead_price_eur_mwh"
GENERATION = "generation_mw"
"""All that a zone generated. No case holds it: with the load, it gives the net imports."""
JOINT = "wind_and_solar_mw"
"""One forecast for both. No case holds it: it is split between the two."""
JOINT_ACTUAL = "wind_and_solar_actual_mw"
MINUTE, HOUR, DAY = pd.Timedelta(minutes=1), pd.Timedelta(hours=1), pd.Timedelta(days=1)
MOST_YEARS = 50


def is_price(column: str) -> bool:
    """Whether a column is averaged over areas, where powers are added up."""
    return "price" in column


def zones_with_power(series: pd.DataFrame) -> set[str]:
    """The zones that have some load, wind or solar, and not only prices."""
    given = series.reindex(columns=[*FORECASTS, *ACTUALS]).fillna(0.0).any(axis="columns")
    return set(series["zone"][given]) if len(series) else set()


def on_clock(times: pd.Series, clock: Any, skipped: str = "NaT") -> pd.Series:
    """Times in the zone `clock`. If either side has no zone, the time on the clock is kept."""
    if clock is not None and times.dt.tz is not None:
        return times.dt.tz_convert(clock)
    return times.dt.tz_localize(clock, ambiguous=np.ones(len(times), bool), nonexistent=skipped)


def on_clock_of(series: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows, with their times in the zone of the series, if there is one."""
    return rows.assign(time=on_clock(rows["time"], series["time"].dt.tz)) if len(series) else rows


def interval_lengths(times: pd.DatetimeIndex) -> pd.Series:
    """How long each of these sorted intervals lasts. A portal may change its step in a file."""
    gaps = pd.Series(times).diff().shift(-1)
    # A step repeats itself and divides the hour; a hole in the data does not.
    regular = (gaps.eq(gaps.shift(1)) | gaps.eq(gaps.shift(-1))) & (HOUR % gaps == 0 * HOUR)
    runs = gaps.ne(gaps.shift()).cumsum()
    lasting = runs.map(runs.value_counts()) * gaps >= DAY / 2
    steps = gaps.where(regular & (lasting | (gaps == gaps.min())))
    return steps.ffill().bfill().fillna(gaps.min())


def divided(rows: pd.DataFrame, step: int) -> pd.DataFrame:
    """Each row of `time` and `minutes` as so many equal ones, none longer than `step`."""
    lengths = rows["minutes"].to_numpy(int)
    short = int(np.gcd.reduce([step, *np.unique(lengths)]))
    counts = lengths // short
    row = np.repeat(np.arange(len(rows)), counts)
    later = pd.to_timedelta((np.arange(len(row)) - (counts.cumsum() - counts)[row]) * short, "min")
    rows = rows.iloc[row].reset_index(drop=True)
    return rows.assign(time=rows["time"] + later, minutes=short)


def block_times(days: pd.Series, blocks: pd.Series, clock: object) -> tuple[pd.Series, pd.Series]:
    """When each starts and ends. Hours such as 08_12 go by the clock; 017 counts quarter-hours."""
    counted = blocks.str.len() == 3
    start, end = (
        on_clock(days + hours.where(~counted, "0").astype(int) * HOUR, clock, "shift_forward")
        for hours in (blocks.str[:2], blocks.str[3:])
    )
    number = blocks.where(counted, "0").astype(int)
    return start + (number - 1).clip(lower=0) * 15 * MINUTE, end + number * 15 * MINUTE


def refuse_ages(first: pd.Timestamp, last: pd.Timestamp, file: Path) -> None:
    if last.year - first.year > MOST_YEARS:
        cause = f"its times run from {first:%Y} to {last:%Y}; the limit is {MOST_YEARS} years"
        raise InputError(cause, file)


def on_every_step(series: pd.DataFrame, file: Path) -> pd.DataFrame:
    """The series with an empty row for each interval and zone that it lacks."""
    times = pd.DatetimeIndex(series["time"].unique()).sort_values()
    if len(times) < 2:
        raise InputError("a series needs two intervals or more", file)
    step = pd.Series(times).diff().mode()[0]
    if len(off := times[(times - times[0]) % step != 0 * step]) or not MINUTE * 5 <= step <= HOUR:
        time = off[0] if len(off) else times[1]
        cause = f"its times must share one step of 5 to 60 minutes, and {time} does not"
        raise InputError(cause, file, column="time")
    refuse_ages(times[0], times[-1], file)
    every = [pd.date_range(times[0], times[-1], freq=step), sorted(series["zone"].unique())]
    rows = pd.MultiIndex.from_product(every, names=["time", "zone"])
    return series.set_index(["time", "zone"]).reindex(rows).reset_index()


def varies(series: pd.DataFrame) -> bool:
    """Whether it is a real series, and not a snapshot held flat."""
    return len(series) > 0 and series.groupby("zone")["load_mw"].nunique().max() != 1


def span(series: pd.DataFrame) -> tuple[date, date]:
    """The first and the last day on which load, wind and solar are known together."""
    known = [series["time"][series[list(pair)].fillna(0.0).any(axis="columns")] for pair in PAIRS]
    known = [times for times in known if len(times)] or [series["time"]]
    return max(t.min() for t in known).date(), min(t.max() for t in known).date()
