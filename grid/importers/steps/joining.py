"""Join the signals of several exports into one series: one clock, one step, and all parts added.

A forecast and its outcome must cover the same parts, or the difference would count as an error.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import timezone
from pathlib import Path

import numpy as np
import pandas as pd

from ....core.arrays import Ints
from ....core.faults import InputError, megawatts, some
from .. import timeline
from ..balance import Amounts, energies, total
from ..partial_case import ImportedSignal, Log
from ..timeline import COLUMNS, DAY, GENERATION, HOUR, JOINT, JOINT_ACTUAL, MINUTE, PAIRS, is_price

STEPS_MINUTES = (5, 10, 15, 20, 30, 60)
_OTHER_SIDE = dict(PAIRS) | {actual: forecast for forecast, actual in PAIRS}
_LEADING = (*_OTHER_SIDE, JOINT)
_CO2 = "co2_price_eur_t"

MINOR_SHARE = 0.1
"""A gap in a kind of generation that is smaller than this is 0, and not a gap in the total."""

Parts = dict[str, pd.Series]
"""Values by the name of a part, such as offshore wind or a zone. The whole is named ""."""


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
    timeline.refuse_ages(first, last, signals[0].file)
    times = pd.date_range(first, last, freq=step)
    zones: dict[str, dict[str, Parts]] = defaultdict(lambda: defaultdict(dict))
    for (zone, column, part), values in joined.items():
        # "Not expected" means that there was no such plant, unless the other side shows one.
        other = joined.get((zone, _OTHER_SIDE.get(column, ""), part), values)
        values = values.reindex(times, method="ffill" if column == _CO2 else None)
        for signal in grouped[zone, column, part]:
            if signal.not_expected is not None:
                none = signal.not_expected.tz_convert("UTC").floor(step)
                values[values.isna() & times.isin(none.difference(other.index[other > 0]))] = 0.0
        zones[zone][column][part] = values
    # A place's own time, in which days begin at midnight, goes before a fixed offset.
    clocks = [signal.values_mw.index.tz for signal in signals]
    clock = min(clocks, key=lambda clock: (str(clock) == "UTC", isinstance(clock, timezone)))
    tables = []
    for zone, parts in zones.items():
        given = total(*(energies(v.to_frame(name)) for name in parts for v in parts[name].values()))
        table = _add_parts(parts, zone, log, stand_in)
        log.balance.between("Parts with gaps, or that one side lacks", given, energies(table))
        if JOINT_ACTUAL in table:
            table = _split_joint_outcome(table, zone, log)
        if JOINT in table:
            table = _split_joint_forecast(table, zone, log)
        tables.append(table.assign(time=times.tz_convert(clock), zone=zone))
    history = pd.concat(tables)
    history = history.reindex(columns=[*COLUMNS, *[GENERATION] * (GENERATION in history)])
    return history.sort_values(["time", "zone"], ignore_index=True)


def measure_signals(signals: Sequence[ImportedSignal]) -> Amounts:
    powers = (signal for signal in signals if not is_price(signal.column))
    return total(*(energies(s.values_mw.to_frame(s.column), s.lengths()) for s in powers))


def signals_of(series: pd.DataFrame, file: Path) -> list[ImportedSignal]:
    """The columns of a series that hold something, to be joined with others."""
    return [
        ImportedSignal(file, zone, column, "", values)
        for zone, rows in series.set_index("time").groupby("zone")
        for column, values in rows.drop(columns="zone").items()
        if values.fillna(0.0).any()
    ]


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
    timeline.refuse_ages(times.min(), times.max(), signal.file)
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
            log.assume(f"{name} is divided into steps of {minutes} minutes: {how}.")
        if (minutes % lengths).any() or len(set(lengths)) > 1:
            values = _divided(values, lengths, minutes, smooth=not is_price(signal.column))
    values = values.dropna()
    starts = values.index.floor(step)
    if (starts == values.index).all():
        return values
    log.assume(f"{name} is averaged to the series' step of {minutes} minutes (see --step).")
    return values.groupby(starts).mean()


def _divided(values: pd.Series, lengths: np.ndarray, minutes: int, smooth: bool) -> pd.Series:
    """With `smooth`, the values follow straight lines between the middles of their intervals."""
    given, starts = values.to_numpy(), values.index
    rows = pd.DataFrame({"time": starts, "minutes": lengths, "row": np.arange(len(values))})
    rows = timeline.divided(rows, minutes)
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


def _add_parts(columns: dict[str, Parts], zone: str, log: Log, stand_in: bool) -> pd.DataFrame:
    """One zone's columns. A gap in one part is a gap in the sum."""
    for name, parts in columns.items():
        if "" in parts:
            columns[name] = {"": parts.pop("")}
            log.leave_out(parts, f"Parts of {zone}'s {name}, since its total is given")
    for forecast, actual in PAIRS:
        if forecast in columns and actual in columns:
            what = f"{zone}'s {forecast.removesuffix('_mw')}"
            pair = same_parts(columns[forecast], columns[actual], what, log, stand_in)
            columns[forecast], columns[actual] = pair
    totals = pd.DataFrame({name: sum(parts.values()) for name, parts in columns.items()})
    if GENERATION in columns:
        kinds = pd.DataFrame(columns[GENERATION])
        others = [part for part in kinds if not re.search("(?i)wind|solar|photovolta|eolic", part)]
        sizes = kinds.abs().sum()
        unknown = kinds.loc[:, sizes >= MINOR_SHARE * sizes.sum()].isna().any(axis="columns")
        unknown |= "" not in kinds and len(others) < 2  # little more than wind and solar
        totals[GENERATION] = kinds.sum(axis="columns", min_count=1).mask(unknown)
    return totals


def same_parts(
    forecast: Parts, actual: Parts, what: str, log: Log, stand_in: bool = True
) -> tuple[Parts, Parts]:
    """The two sides with the same parts.

    A part that one side lacks would count as an error. With `stand_in` the other side serves for
    both, which keeps its energy. Without, it is left out.
    """
    if "" in forecast or "" in actual or not forecast or not actual:
        return forecast, actual
    if not (shared := forecast.keys() & actual.keys()):
        log.left_out.append(
            f"The outcome of {what}: it covers {some(actual)}, and the forecast {some(forecast)}."
        )
        return forecast, {part: values * np.nan for part, values in actual.items()}
    for part, values in {**forecast, **actual}.items():
        if part not in shared and values.fillna(0.0).any():
            lacks = "outcome" if part in forecast else "forecast"
            fate = "has no error in the series" if stand_in else "is left out of both"
            size = megawatts(values.mean())
            log.assume(f"Of {what}, {part} ({size} on average) has no {lacks}, so it {fate}.")
    if stand_in:
        return {**actual, **forecast}, {**forecast, **actual}
    return {p: forecast[p] for p in sorted(shared)}, {p: actual[p] for p in sorted(shared)}


def _split_joint_outcome(table: pd.DataFrame, zone: str, log: Log) -> pd.DataFrame:
    """Where wind and solar have no outcomes of their own, share theirs as their forecasts are."""
    own, rest = table.reindex(columns=COLUMNS), table.drop(columns=JOINT_ACTUAL)
    share = (own["wind_mw"] / (own["wind_mw"] + own["solar_mw"])).clip(0, 1)
    joint = table[JOINT_ACTUAL].where(own["wind_actual_mw"].isna() & own["solar_actual_mw"].isna())
    if count := (joint * share).count():
        log.assume(
            f"{zone}'s outcome of wind and solar together is split as their forecasts are, in "
            f"{count:,} intervals. Only the sum of their two errors is real there."
        )
        split = {"wind_actual_mw": joint * share, "solar_actual_mw": joint * (1 - share)}
        rest = rest.combine_first(pd.DataFrame(split).round(3))
    why = "The joint outcome is split where wind and solar have forecasts, but no outcomes"
    return log.changed(why, table, rest)


def _split_joint_forecast(table: pd.DataFrame, zone: str, log: Log) -> pd.DataFrame:
    """Share one forecast of wind and solar between the two, as their outcomes are shared."""
    joint, rest = table[JOINT], table.drop(columns=JOINT)
    what = f"{zone}'s forecast of wind and solar together"
    if "wind_mw" in table or "solar_mw" in table:
        log.left_out.append(f"{what}: it has separate ones.")
        return log.changed("Wind and solar have separate forecasts", table, rest)
    outcomes = ["wind_actual_mw", "solar_actual_mw"]
    if not set(outcomes) <= set(table):
        why = "it takes the outcomes of both to split it"
        log.assume(f"{what} counts as wind, with no outcome: {why}.")
        rest = rest.drop(columns=outcomes, errors="ignore").assign(wind_mw=joint)
        return log.changed("The joint forecast counts as wind, with no outcome", table, rest)
    wind, solar = (table[column].clip(lower=0) for column in outcomes)
    share = (wind / (wind + solar)).mask(wind + solar == 0, 1.0)
    day_before = share.groupby((table.index - table.index[0]) % DAY).ffill()
    share = day_before.where(share.bfill().notna())
    log.assume(f"{what} is split as their outcomes are. Only the sum of their two errors is real.")
    rest = rest.assign(wind_mw=(joint * share).round(6), solar_mw=(joint * (1 - share)).round(6))
    return log.changed("The joint forecast, split into wind and solar", table, rest)
