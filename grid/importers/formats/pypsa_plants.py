"""What PyPSA's generators, and its links that burn a fuel, have in common as plants."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ....core.arrays import Bools, Floats
from ....core.faults import InputError, some
from ..balance import capacity
from ..fleet import technology_of
from ..partial_case import Log
from ..steps.snapshot import mean_slope, piecewise
from .pypsa_components import Components, PypsaNetwork

Power = list[tuple[pd.DataFrame, Floats]]
"""Units with their zone and kind of series, and their MW as [snapshot, unit]."""


def technologies(rows: Components) -> pd.Series:
    """By the carrier, or if there is none by the whole words of the name."""
    carriers = rows.text("carrier")
    return carriers.where(carriers != "", rows.names).map(technology_of).astype(object)


def co2_t_mwh(network: PypsaNetwork, carriers: pd.Series) -> Floats:
    """Per MWh of each carrier, or NaN if the network does not say."""
    table = network.store.static("carriers")
    if not table.has("co2_emissions"):
        return np.full(len(carriers), np.nan)
    known = dict(zip(table.text("name"), table.numbers("co2_emissions", blank=0.0), strict=True))
    return carriers.map(known).to_numpy(float)


def marginal_cost(rows: Components, size_mw: Floats, low_pu: Floats, high_pu: Floats) -> Floats:
    """The mean slope of each one's cost, per MWh of its own dispatch variable."""
    cost = rows.mean("marginal_cost", 0.0)
    rows.read_in_time.add("marginal_cost-pw")
    curves = rows.network.store.piecewise(rows.kind, "marginal_cost")
    for row in np.flatnonzero(rows.names.isin(list(curves))):
        points = curves[rows.names[row]]
        points = points[np.isfinite(points).all(axis=1)]
        if points.shape[1] != 2 or len(points) < 2 or (np.diff(points[:, 0]) <= 0).any():
            cause = f"the piecewise cost of {rows.names[row]} needs two or more rising outputs"
            raise InputError(cause, rows.network.store.path)
        # A breakpoint's cost is that of the segment which ends at it.
        totals = np.r_[0.0, np.cumsum(np.diff(points[:, 0]) * points[1:, 1])]
        curve = piecewise(points[:, 0].tolist(), totals.tolist())
        cost[row] = mean_slope(curve, low_pu[row], high_pu[row])
        rows.network.log.assumed.append("A piecewise cost is taken at its mean over the range.")
    quadratic = rows.mean("marginal_cost_quadratic", 0.0)
    if quadratic.any():
        rows.network.log.assumed.append("A quadratic cost is taken at its mean over the range.")
    return cost + quadratic * np.nan_to_num(size_mw, posinf=0.0) * (low_pu + high_pu)


def read_plants(
    rows: Components, units: pd.DataFrame, most_mw: float, log: Log
) -> tuple[pd.DataFrame, Power]:
    """Return the plants, and the units whose output is a series.

    `units` has name, zone, bus, technology and co2_t_mwh; `gain`, the MW that one MW of dispatch
    feeds in; and `fuel_eur_mwh`, per MW of dispatch. `most_mw` stands for an infinite size.
    """
    snapshots, gain = rows.network.snapshots, units["gain"].to_numpy(float)
    size_mw = rows.size() * gain
    if len(endless := units["name"][np.isinf(size_mw)]):
        log.assumed.append(f"Plants of infinite size have twice the peak load: {some(endless)}.")
    size_mw = np.where(np.isinf(size_mw), most_mw, size_mw)
    kinds = units["technology"]
    log.balance.count(capacity(kinds, size_mw))
    high_pu, low_pu = rows.in_time("p_max_pu", 1.0).clip(0), rows.in_time("p_min_pu", 0.0)
    # Before version 1, a static set point was for the power flow alone, and 0 by default.
    set_mw = gain * rows.in_time("p_set", np.nan, static=not rows.network.before_version_1)
    committable = rows.flag("committable")
    rigid = (low_pu == high_pu).all(axis=0) & high_pu.any(axis=0) & ~committable
    set_mw = np.where(np.isnan(set_mw) & rigid, size_mw * high_pu, set_mw)
    kept = np.ones(len(units), dtype=bool)

    def drop(gone: Bools, why: str) -> Bools:
        gone = gone & kept
        log.leave_out(units["name"][gone], why, capacity(kinds[gone], size_mw[gone]))
        kept[gone] = False
        return gone

    drop(~rows.flag("active", default=True), f"Inactive {rows.kind}")
    drop(~(size_mw > 0), f"{rows.kind.capitalize()} with no capacity")
    fixed = ~np.isnan(set_mw).any(axis=0)
    weather = kept & kinds.isin(["wind", "solar"]).to_numpy()
    flowing = fixed & ~weather & ((set_mw != set_mw[0]) | (set_mw < 0)).any(axis=0)
    flowing = drop(flowing, "Plants fixed to a series, which become must-run power")
    drop(~weather & ~high_pu.any(axis=0), "Units that never feed in, such as flexible demand")
    plant = kept & ~weather
    log.leave_out(
        units["name"][plant & ~fixed & ~np.isnan(set_mw).all(axis=0)],
        "Set points for some snapshots only",
    )
    log.leave_out(units["name"][plant & (low_pu < 0).any(axis=0)], "The power that plants can take")
    forced = weather & ~fixed & (low_pu > 0).any(axis=0)
    log.leave_out(units["name"][forced], "The minimum output of wind and solar")
    for name, values in (("p_max_pu", high_pu), ("p_min_pu", low_pu)):
        rows.averaged |= {name} if np.ptp(values[:, plant], axis=0).any() else set()

    high = snapshots.mean(high_pu)
    low = np.minimum(snapshots.mean(low_pu).clip(0), high)
    derated_mw = (size_mw * (high - 1))[plant]
    log.balance.change("The mean of p_max_pu", capacity(kinds[plant], derated_mw))
    cost = (marginal_cost(rows, size_mw / gain, low, high) + units["fuel_eur_mwh"]) / gain
    log.leave_out(units["name"][weather & (cost.abs() >= 0.5)], "The costs of wind and solar")
    if free := (cost[plant] == 0).sum():
        log.assumed.append(f"{free:,} plants keep their cost of 0, so they bid 0 at every markup.")
    ramp = np.fmin(rows.mean("ramp_limit_up", np.nan), rows.mean("ramp_limit_down", np.nan))
    days = snapshots.weighted_h / 24
    energy_mwh = gain * rows.static("e_sum_max", np.inf, infinite=True) / days
    plants = units.assign(
        p_min_mw=(size_mw * low).round(6),
        p_max_mw=(size_mw * high).round(6),
        cost_eur_mwh=cost.round(6),
        ramp_mw_per_min=ramp * size_mw / (60 * snapshots.hours.mean()),
        schedule_mw=np.where(fixed, np.minimum(set_mw[0], size_mw * high).round(6), np.nan),
        always_on=np.where((low > 0) & ~committable & ~fixed, 1.0, np.nan),
        start_cost_eur=np.where(committable, rows.mean("start_up_cost", 0.0), np.nan),
        energy_mwh_per_day=np.where(np.isfinite(energy_mwh), energy_mwh, np.nan),
        fill_gaps=True,
    )
    power_mw = np.where(np.isnan(set_mw), size_mw * high_pu, set_mw)
    series = units.assign(kind=kinds.where(weather, "must_run"), capacity_mw=size_mw)
    return plants[plant], [(series[weather | flowing], power_mw[:, weather | flowing])]
