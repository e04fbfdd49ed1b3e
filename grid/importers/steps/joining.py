"""Put the signals of several exports on one clock and one step."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import timezone
from pathlib import Path

import numpy as np
import pandas as pd

from ....core.arrays import Ints
from ....core.faults import InputError
from ..balance import energy, is_counted
from ..partial_case import ImportedSignal, Log
from ..timeline import (
    ACTUALS,
    COLUMNS,
    FORECASTS,
    GENERATION,
    HOUR,
    JOINT,
    MINUTE,
    MOST_YEARS,
    divided,
    is_price,
)
from .parts import Parts, add_parts, split_joint_forecast, split_joint_outcome

STEPS_MINUTES = (5, 10, 15, 20, 30, 60)
_LEADING = (*FORECASTS, *ACTUALS, JOINT)
_CO2 = "co2_price_eur_t"


def join_signals(
    signals: Sequence[ImportedSignal],
    log: Log,
    step_minutes: int | None = None,
    stand_in: bool = True,
) -> pd.DataFrame:
    """The columns of series.csv, with a row for every interval and zone; NaN where unknown.

    The step is the longest of load, wind and solar, unless it is given. `stand_in` is as in
    `same_parts`. A column of generation is added if a signal has it.
    """
    step = _common_step(signals, step_minutes)
    grouped = defaultdict(list)
    for signal in signals:
        grouped[signal.zone, signal.column, signal.part].append(signal)
    joined = {key: _joined(group, step, log) for key, group in grouped.items()}
    joined = {key: values for key, values in joined.items() if len(values)}
    if not joined:
        raise InputError("it holds no number for load, wind, solar or prices", signals[0].file)
    first = min(values.index[0] for values in joined.values())
    last = max(values.index[-1] for values in joined.values())
    _refuse_ages(first, last, signals[0].file)
    times = pd.date_range(first, last, freq=step)
    zones: dict[str, dict[str, Parts]] = defaultdict(lambda: defaultdict(dict))
    for (zone, column, part), values in joined.items():
        zones[zone][column][part] = values.reindex(
            times, method="ffill" if column == _CO2 else None
        )
    for (zone, column, part), group in grouped.items():
        if part in zones.get(zone, {}).get(column, {}):
            _zero_where_not_expected(zones[zone], column, part, group, step)
    tables = []
    for zone, parts in zones.items():
        table = split_joint_outcome(add_parts(parts, zone, log, stand_in), zone, log)
        table = split_joint_forecast(table, zone, log)
        tables.append(table.assign(time=times.tz_convert(_clock(signals)), zone=zone))
    history = pd.concat(tables)
    history = history.reindex(columns=[*COLUMNS, *[GENERATION] * (GENERATION in history)])
    return history.sort_values(["time", "zone"], ignore_index=True)


def signals_of(series: pd.DataFrame, file: Path) -> list[ImportedSignal]:
    """The columns of a series that hold something, to be joined with others."""
    return [
        ImportedSignal(file, zone, column, "", values)
        for zone, rows in series.set_index("time").groupby("zone")
        for column, values in rows.drop(columns="zone").items()
        if values.fillna(0.0).any()
    ]


def name_signals(signals: Sequence[ImportedSignal]) -> list[ImportedSignal]:
    """Give the signals that name no zone the one zone that all the others name."""
    named = {signal.zone for signal in signals} - {""}
    zone = named.pop() if len(named) == 1 else ""
    return [replace(signal, zone=signal.zone or zone) for signal in signals]


def _clock(signals: Sequence[ImportedSignal]) -> object:
    """A place's own time, in which days begin at midnight; or else a fixed offset."""
    clocks = [signal.values_mw.index.tz for signal in signals]
    return min(clocks, key=lambda clock: (str(clock) == "UTC", isinstance(clock, timezone)))


def _refuse_ages(first: pd.Timestamp, last: pd.Timestamp, file: Path) -> None:
    if last.year - first.year > MOST_YEARS:
        cause = f"its times run from {first:%Y} to {last:%Y}; the limit is {MOST_YEARS} years"
        raise InputError(cause, file)


def _common_step(signals: Sequence[ImportedSignal], step_minutes: int | None) -> pd.Timedelta:
    if step_minutes not in (None, *STEPS_MINUTES):
        raise InputError(f"--step is {step_minutes}, but must be 5, 10, 15, 20, 30 or 60 minutes")
    lengths = [(signal.column, _minutes(signal)) for signal in signals if signal.column != _CO2]
    leading = [each.max(initial=1) for column, each in lengths if column in _LEADING]
    own = max(leading, default=min((each.min(initial=60) for _, each in lengths), default=60))
    fitting = (step for step in STEPS_MINUTES if step % own == 0)
    return (step_minutes or next(fitting, 15 if own < 15 else 60)) * MINUTE


def _minutes(signal: ImportedSignal) -> Ints:
    """How long each interval lasts. Only one that says so lasts over an hour."""
    times = signal.values_mw.index
    _refuse_ages(times.min(), times.max(), signal.file)
    if len(times) < 2 and signal.stated is None and signal.column in _LEADING:
        raise InputError("a series needs two intervals or more", signal.file)
    minutes = (signal.lengths().fillna(HOUR) // MINUTE).clip(lower=1).to_numpy(int)
    if signal.stated is not None or (longest := minutes.max(initial=0)) <= 60:
        return minutes
    if is_price(signal.column) and longest % 60 == 0 and longest < 1440:
        return minutes.clip(max=60)  # a few hours, far apart
    cause = f"its rows are {longest:g} minutes apart; export it by hour or quarter-hour"
    raise InputError(f"{cause}, or give a map their step_minutes", signal.file)


def _joined(group: list[ImportedSignal], step: pd.Timedelta, log: Log) -> pd.Series:
    """One part's values from all its files. Files may overlap where they agree."""
    values = pd.Series(index=pd.DatetimeIndex([], tz="UTC"), dtype=float)
    for position, signal in enumerate(group):
        fresh = _on_step(signal, step, log)
        shared = fresh.index.intersection(values.index)
        if len(differ := shared[~np.isclose(fresh[shared], values[shared], rtol=1e-6)]):
            others = ", ".join(earlier.file.name for earlier in group[:position])
            raise InputError(
                f"it gives {signal.column} of {signal.zone} at {differ[0]:%Y-%m-%d %H:%M} UTC as "
                f"{fresh[differ[0]]:g}, but {others} gives {values[differ[0]]:g}. Import only one",
                signal.file,
            )
        if len(shared) and is_counted(signal.column):
            twice = energy(signal.column, fresh[shared].sum() * (step / HOUR))
            log.balance.change("Given by more than one file", twice, sign=-1)
        values = fresh.combine_first(values) if len(values) else fresh
    return values.sort_index()


def _on_step(signal: ImportedSignal, step: pd.Timedelta, log: Log) -> pd.Series:
    """The known values by intervals of `step`: shorter ones averaged, and longer ones divided."""
    values = signal.values_mw.tz_convert("UTC")
    name, minutes = signal.file.name, step // MINUTE
    if signal.column != _CO2:
        lengths = _minutes(signal)
        if (lengths > minutes).any():
            how = "prices are held" if is_price(signal.column) else "power follows straight lines"
            log.assumed.append(f"{name} is divided into steps of {minutes} minutes: {how}.")
        if (minutes % lengths).any() or len(set(lengths)) > 1:
            values = _divided(values, lengths, minutes, smooth=not is_price(signal.column))
    values = values.dropna()
    starts = values.index.floor(step)
    if (starts == values.index).all():
        return values
    log.assumed.append(f"{name} is averaged to the series' step of {minutes} minutes (see --step).")
    return values.groupby(starts).mean()


def _divided(values: pd.Series, lengths: np.ndarray, minutes: int, smooth: bool) -> pd.Series:
    """With `smooth`, the values follow straight lines between the middles of their intervals."""
    given, starts = values.to_numpy(), values.index
    rows = pd.DataFrame({"time": starts, "minutes": lengths, "row": np.arange(len(values))})
    rows = divided(rows, minutes)
    row, times = rows["row"].to_numpy(), pd.DatetimeIndex(rows["time"])
    shorter = given[row]
    if smooth:
        passed = ((times - starts[row]) / MINUTE).to_numpy() + rows["minutes"].to_numpy() / 2
        past_middle = (passed / lengths[row] - 0.5) * (lengths[row] > minutes)
        other = np.clip(row + np.sign(past_middle).astype(int), 0, len(given) - 1)
        touches = abs(starts[other] - starts[row]) / MINUTE <= np.maximum(lengths[row], 60)
        slope = np.nan_to_num(given[other] - shorter) * touches
        shorter = (shorter + slope * abs(past_middle)).round(6)
    return pd.Series(shorter, times)


def _zero_where_not_expected(
    columns: dict[str, Parts],
    column: str,
    part: str,
    group: list[ImportedSignal],
    step: pd.Timedelta,
) -> None:
    """ "Not expected" means that there was no such plant, unless the other side shows one."""
    other = column.replace("_actual", "") if "_actual" in column else column[:-2] + "actual_mw"
    values = columns[column][part]
    for signal in group:
        if signal.not_expected is not None:
            none = values.index.isin(signal.not_expected.tz_convert("UTC").floor(step))
            shown = columns.get(other, {}).get(part, 0.0) > 0
            values[none & values.isna() & np.logical_not(shown)] = 0.0
