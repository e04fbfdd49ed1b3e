"""A user's own day-ahead prices for the years ahead, laid over the case's weather years."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...core.faults import InputError
from ...core.tables import read_table
from ...grid.case.record import Case

HOUR = pd.Timedelta(hours=1)


def read_curve(file: str, case: Case, years: Sequence[int]) -> dict[int, Floats]:
    """For each year, [interval]: its mean price at that interval's date and time of day."""
    table, zone = read_table(file, ["time", "price"]), case.times.tz
    names = ("price_eur_mwh", "day_ahead_price_eur_mwh")
    price = table.numbers(next(filter(table.has, names), names[0]), "EUR/MWh")
    times = table.times("time", zone and str(zone))
    if len(times) < 2:
        raise InputError("the curve needs a price for every hour of the outlook's years", file)
    hours = ((times - times[0]) / HOUR).to_numpy()
    for row in np.flatnonzero((np.diff(hours) <= 0) | (np.diff(hours) > 1)) + 1:
        cause = (
            f"it follows {times[row - 1]:%Y-%m-%d %H:%M}, but times must rise by an hour or less"
        )
        raise table.fault(row, "time", cause)
    edges = np.append(hours, 2 * hours[-1] - hours[-2])

    def new_year(year: int) -> float:
        return (pd.Timestamp(year, 1, 1, tz=times.tz) - times[0]) / HOUR

    if new_year(min(years)) < 0 or new_year(max(years) + 1) > edges[-1]:
        raise InputError(
            f"the curve is too short: it runs from {times[0]:%Y-%m-%d %H:%M} to "
            f"{times[-1]:%Y-%m-%d %H:%M}, and the outlook needs all of {min(years)} to "
            f"{max(years)}; lengthen the curve, or shorten the path",
            file,
        )
    summed, clock, curves = np.r_[0.0, np.cumsum(price * np.diff(edges))], case.times, {}
    for year in years:
        leap_day = (clock.month == 2) & (clock.day == 29)
        parts = {"year": year, "month": clock.month, "day": clock.day - leap_day}
        then = pd.DatetimeIndex(
            pd.to_datetime(pd.DataFrame(parts | {"hour": clock.hour, "minute": clock.minute}))
        ).tz_localize(times.tz, np.zeros(len(clock), bool), "shift_forward")
        start = ((then - times[0]) / HOUR).to_numpy()
        curves[year] = np.diff(np.interp([start, start + case.step_h], edges, summed), axis=0)[0]
        curves[year] /= case.step_h
    return curves
