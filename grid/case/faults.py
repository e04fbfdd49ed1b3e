"""Faults in a history: the zeros, copies and slips that stand where a value is missing.

A case finds them once. Its tables stay as they were given, but `Case.sound` and the arrays that are
made from it have gaps there, so nothing is fitted to a fault or scored on one.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from .columns import KINDS

COPY = 0.001
"""A forecast and its outcome that differ by less than this share all day are copies."""
CALM = 0.1
"""A day of zeros is believed if the other series stays below this share of its mean."""
SLIP = 5.0
"""No real outcome is this many times its forecast, or the other way round."""
LIVELY = 0.8
"""A series that changes in this share of its steps does not really stand still for a day."""
DAY = pd.Timedelta(hours=23)
_IMBALANCES = ("imbalance_mw", "imbalance_price_eur_mwh")
JUDGED = (*(f"{kind}_actual_mw" for kind in KINDS), *_IMBALANCES)
"""The columns of the series that can have faults. That of a forecast blanks its outcome."""

Found = Iterable[tuple[str, pd.Series]]
"""Causes, each with whether it holds at each time."""


class Fault(NamedTuple):
    """Some rows of one column and zone whose values are not real."""

    column: str
    rows: pd.Index
    words: str


def blanked(table: pd.DataFrame, faults: list[Fault]) -> pd.DataFrame:
    """The table with a gap at each of these faults that lies in one of its columns."""
    own = [fault for fault in faults if fault.column in table]
    table = table.copy() if own else table
    for fault in own:
        table.loc[fault.rows, fault.column] = np.nan
    return table


def faults_in(table: pd.DataFrame) -> Iterator[Fault]:
    """Of reserves.csv, or of some columns of series.csv with no time twice in a zone."""
    for kind in KINDS:
        forecast, actual = f"{kind}_mw", f"{kind}_actual_mw"
        for zone, own in _by_zone(table, forecast, actual):
            values = own.set_index("time")
            found = _error_faults(kind, values[forecast], values[actual])
            yield from _named(actual, own, f"{kind} in {zone}", found)
    for column in (*_IMBALANCES, "activated_mw", "capacity_price_eur_mw_h"):
        for zone, own in _by_zone(table, column):
            # One product may well rest for a day, so a zone's rows of one time are judged together.
            found = _dead_days(own.groupby("time")[column].sum())
            yield from _named(column, own, f"{column} in {zone}", found)


def _by_zone(table: pd.DataFrame, *columns: str) -> Iterator[tuple[str, pd.DataFrame]]:
    if set(columns) <= set(table):
        for zone, own in table[["time", "zone", *columns]].dropna().groupby("zone"):
            yield str(zone), own.sort_values("time")


def _named(column: str, rows: pd.DataFrame, what: str, found: Found) -> Iterator[Fault]:
    """Each time is told under the first cause that holds."""
    told = pd.Index([])
    for cause, holds in found:
        if len(times := holds.index[holds & ~holds.index.isin(told)]):
            told = times.append(told) if len(told) else times
            words = f"{len(times):,} intervals of {what}, first on {times[0].date()}, where {cause}"
            yield Fault(column, rows.index[rows["time"].isin(times)], words)


def _dead_days(values: pd.Series) -> Found:
    yield "it is 0 all day, as it otherwise never is", _frozen(values, values == 0) & (values == 0)
    yield "it stands still for a day", _frozen(values, values.diff() == 0)


def _error_faults(kind: str, forecast_mw: pd.Series, actual_mw: pd.Series) -> Found:
    low_mw, high_mw = np.minimum(actual_mw, forecast_mw), np.maximum(actual_mw, forecast_mw)
    if kind == "load":
        yield "the forecast or the outcome is 0", (low_mw == 0) & (high_mw.median() > 0)
        slipped = (high_mw > SLIP * low_mw) & (high_mw - low_mw > high_mw.median() / 2)
    else:
        pair = {"forecast": forecast_mw, "outcome": actual_mw}
        for one, other in (("forecast", "outcome"), ("outcome", "forecast")):
            busy = pair[other].groupby(_runs(pair[one])).transform("mean")
            dead = _stands_for_a_day(pair[one]) & (pair[one] == 0)
            cause = f"the {one} is 0 all day and the {other} is not"
            yield cause, dead & (busy > CALM * forecast_mw.mean())
        unforeseen = (forecast_mw == 0) & (actual_mw > forecast_mw.mean() / 2)
        yield "the forecast is 0 beside a large outcome", unforeseen
        peak_mw = min(forecast_mw.max(), actual_mw.max())
        slipped = (peak_mw > 0) & ((high_mw > SLIP * peak_mw) | (low_mw < -peak_mw / SLIP))
    yield f"one of forecast and outcome is over {SLIP:g} times too large or small", slipped

    days = pd.DatetimeIndex(forecast_mw.index).tz_localize(None).normalize()
    apart = abs(actual_mw - forecast_mw) > COPY * forecast_mw
    alike = (~apart & (low_mw > 0)).groupby(days).transform("sum")
    cause = f"forecast and outcome agree to {COPY:.1%} all day, as copies do"
    yield cause, (alike > 1) & ~apart.groupby(days).transform("any")
    frozen = _frozen(actual_mw, actual_mw.diff() == 0)
    yield "the outcome stands still for a day", frozen & (actual_mw != 0)


def _frozen(values: pd.Series, rare: pd.Series) -> pd.Series:
    """The days on which `values` stand still, if what should be `rare` is so on the others."""
    stands = _stands_for_a_day(values)
    return stands & bool(rare[~stands].mean() < 1 - LIVELY)


def _stands_for_a_day(values: pd.Series) -> pd.Series:
    """Any stretch of that length counts, since a portal's day need not be the case's."""
    step = values.index.to_series().diff().dropna().median()
    length = values.groupby(_runs(values)).transform("size")
    return (length > 1) & (length >= DAY / step)


def _runs(values: pd.Series) -> pd.Series:
    """A number for each stretch of equal values."""
    return (values != values.shift()).cumsum()
