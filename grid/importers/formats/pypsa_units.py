"""PyPSA's generators, storage units and loads."""

import numpy as np
import pandas as pd

from ....core.arrays import Bools, Floats
from ....core.faults import InputError, some
from ..balance import capacity, energy
from ..fleet import technology_of
from ..partial_case import Log
from ..steps.snapshot import LOAD_HEADROOM, mean_slope, piecewise
from .pypsa_network import Components, PypsaNetwork

Power = list[tuple[pd.DataFrame, Floats]]
"""Units with their zone and kind of series, and their MW as [snapshot, unit]."""

Plants = tuple[Components, pd.DataFrame]
"""Generators or links, beside a table with their name, zone, bus, technology and co2_t_mwh; `gain`,
the MW that one MW of dispatch feeds in; and `fuel_eur_mwh`, per MW of dispatch."""


def set_points(rows: Components) -> Floats:
    """Before version 1, a static one was for the power flow alone, and 0 by default."""
    return rows.in_time("p_set", np.nan, static=not rows.network.before_version_1)


def ramp_limit(rows: Components) -> Floats:
    return np.fmin(rows.mean("ramp_limit_up", np.nan), rows.mean("ramp_limit_down", np.nan))


def technologies(rows: Components) -> pd.Series:
    """By the carrier, or if there is none by the whole words of the name."""
    carriers = rows.text("carrier")
    return carriers.where(carriers != "", rows.names).map(technology_of).astype(object)


def carrier_co2_t_mwh(rows: Components) -> Floats:
    """Per MWh of each one's carrier, or NaN if the network does not say."""
    table = rows.network.files.static("carriers")
    if not table.has("co2_emissions"):
        return np.full(len(rows), np.nan)
    known = dict(zip(table.text("name"), table.numbers("co2_emissions", blank=0.0), strict=True))
    return rows.text("carrier").map(known).to_numpy(float)


def generators(rows: Components) -> Plants:
    rows = rows.where(rows.at()["electric"])
    sign = rows.static("sign", 1.0)
    sheds = rows.text("carrier").str.fullmatch("(?i)load|(load.?)?shedding|lost.load|voll")
    gone = sheds.to_numpy(bool) | (sign <= 0)
    size_mw = np.nan_to_num(rows.size() * abs(sign), posinf=0)
    rows.log.balance.count(lost := {("load shedding and sinks", "MW"): size_mw[gone].sum()})
    rows.leave_out(gone, "Generators that shed load, or that take power", lost)
    rows, sign = rows.where(~gone), sign[~gone]
    efficiency = pd.Series(rows.mean("efficiency", 1.0)).where(lambda share: share > 0)
    return rows, rows.units(
        technology=technologies(rows),
        gain=sign,
        fuel_eur_mwh=0.0,
        co2_t_mwh=carrier_co2_t_mwh(rows) / efficiency / sign,
        efficiency=efficiency.where(efficiency < 1),
    )


def marginal_cost(rows: Components, size_mw: Floats, low_pu: Floats, high_pu: Floats) -> Floats:
    """The mean slope of each one's cost, per MWh of its own dispatch variable."""
    cost = rows.mean("marginal_cost", 0.0)
    rows.read_in_time.add("marginal_cost-pw")
    curves = rows.network.files.cost_curves(rows.kind)
    for row, name in rows.names[rows.names.isin(curves)].items():
        outputs, costs = curves[name]
        if len(outputs) < 2 or (np.diff(outputs) <= 0).any() or np.isinf(curves[name]).any():
            cause = f"the piecewise cost of {name} needs two or more rising outputs"
            raise InputError(cause, rows.network.files.path)
        # A breakpoint's cost is that of the segment which ends at it.
        curve = piecewise(outputs, np.r_[0.0, np.cumsum(np.diff(outputs) * costs[1:])])
        cost[row] = mean_slope(curve, low_pu[row], high_pu[row])
        rows.log.assume("A piecewise cost is taken at its mean over the range.")
    quadratic = rows.mean("marginal_cost_quadratic", 0.0)
    if quadratic.any():
        rows.log.assume("A quadratic cost is taken at its mean over the range.")
    return cost + quadratic * np.nan_to_num(size_mw, posinf=0.0) * (low_pu + high_pu)


def read_plants(rows: Components, units: pd.DataFrame, top_mw: float) -> tuple[pd.DataFrame, Power]:
    """The plants, and the units whose output is a series. `top_mw` stands for an infinite size."""
    log, snapshots, gain = rows.log, rows.network.snapshots, units["gain"].to_numpy(float)
    size_mw = rows.size() * gain
    if len(endless := units["name"][np.isinf(size_mw)]):
        log.assume(f"Plants of infinite size have twice the peak load: {some(endless)}.")
    size_mw = np.where(np.isinf(size_mw), top_mw, size_mw)
    kinds = units["technology"]
    log.balance.count(capacity(kinds, size_mw))
    high_pu, low_pu = rows.in_time("p_max_pu", 1.0).clip(0), rows.in_time("p_min_pu", 0.0)
    set_mw, committable = gain * set_points(rows), rows.flag("committable")
    rigid = (low_pu == high_pu).all(axis=0) & high_pu.any(axis=0) & ~committable
    set_mw = np.where(np.isnan(set_mw) & rigid, size_mw * high_pu, set_mw)
    kept = np.ones(len(units), dtype=bool)

    def drop(gone: Bools, why: str) -> Bools:
        gone = gone & kept
        rows.leave_out(gone, why, capacity(kinds[gone], size_mw[gone]))
        kept[gone] = False
        return gone

    drop(~rows.active, f"Inactive {rows.kind}")
    drop(~(size_mw > 0), f"{rows.kind.capitalize()} with no capacity")
    fixed = ~np.isnan(set_mw).any(axis=0)
    weather = kept & kinds.isin(["wind", "solar"]).to_numpy()
    flowing = fixed & ~weather & ((set_mw != set_mw[0]) | (set_mw < 0)).any(axis=0)
    flowing = drop(flowing, "Plants fixed to a series, which become must-run power")
    drop(~weather & ~high_pu.any(axis=0), "Units that never feed in, such as flexible demand")
    plant = kept & ~weather
    partly = plant & ~fixed & ~np.isnan(set_mw).all(axis=0)
    rows.leave_out(partly, "Set points for some snapshots only")
    rows.leave_out(plant & (low_pu < 0).any(axis=0), "The power that plants can take")
    forced = weather & ~fixed & (low_pu > 0).any(axis=0)
    rows.leave_out(forced, "The minimum output of wind and solar")
    for name, values in (("p_max_pu", high_pu), ("p_min_pu", low_pu)):
        rows.averaged |= {name} if np.ptp(values[:, plant], axis=0).any() else set()

    high = snapshots.mean(high_pu)
    low = np.minimum(snapshots.mean(low_pu).clip(0), high)
    derated_mw = (size_mw * (high - 1))[plant]
    log.balance.change("The mean of p_max_pu", capacity(kinds[plant], derated_mw))
    cost = (marginal_cost(rows, size_mw / gain, low, high) + units["fuel_eur_mwh"]) / gain
    rows.leave_out(weather & (cost.abs() >= 0.5), "The costs of wind and solar")
    log.assume_of(cost[plant] == 0, "plants keep their cost of 0, so they bid 0 at every markup.")
    days = snapshots.weighted_h / 24
    energy_mwh = gain * rows.static("e_sum_max", np.inf, infinite=True) / days
    plants = units.assign(
        p_min_mw=(size_mw * low).round(6),
        p_max_mw=(size_mw * high).round(6),
        cost_eur_mwh=cost.round(6),
        ramp_mw_per_min=ramp_limit(rows) * size_mw / (60 * snapshots.hours.mean()),
        schedule_mw=np.where(fixed, np.minimum(set_mw[0], size_mw * high).round(6), np.nan),
        always_on=np.where((low > 0) & ~committable & ~fixed, 1.0, np.nan),
        start_cost_eur=np.where(committable, rows.mean("start_up_cost", 0.0), np.nan),
        energy_mwh_per_day=np.where(np.isfinite(energy_mwh), energy_mwh, np.nan),
        fill_gaps=True,
    )
    power_mw = np.where(np.isnan(set_mw), size_mw * high_pu, set_mw)
    series = units.assign(kind=kinds.where(weather, "must_run"), capacity_mw=size_mw)
    return plants[plant], [(series[weather | flowing], power_mw[:, weather | flowing])]


def _electric(rows: Components, what: str) -> Components:
    """Those at AC and DC buses. The others are told of."""
    electric = rows.at()["electric"]
    rows.leave_out(~electric, f"{what} of other carriers")
    return rows.where(electric)


def read_storage_units(network: PypsaNetwork, log: Log) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Storage, and as plants the units that cannot charge: reservoirs."""
    rows = _electric(network["storage_units"], "Storage units")
    size_mw, low_pu, high_pu = rows.size(), rows.mean("p_min_pu", -1.0), rows.mean("p_max_pu", 1.0)
    into, out = (rows.mean(f"efficiency_{way}", 1.0) for way in ("store", "dispatch"))
    units = rows.units(
        power_mw=size_mw * high_pu,
        charge_mw=size_mw * -low_pu,
        energy_mwh=size_mw * rows.static("max_hours", 1.0),
        efficiency=into * out,
    )
    charges = (into > 0) & (low_pu < 0)
    kinds = np.where(charges, "storage", "hydro")
    log.balance.count(capacity(kinds, size_mw))
    kept = rows.active & (units["power_mw"] > 0) & (out > 0)
    kept &= (units["energy_mwh"] > 0) | ~charges
    why = "Storage units that are inactive, or have no power or no energy"
    rows.leave_out(~kept, why, capacity(kinds[~kept], size_mw[~kept]))
    derated_mw = (units["power_mw"] - size_mw)[kept]
    log.balance.change("The mean of p_max_pu", capacity(kinds[kept], derated_mw))
    cost = marginal_cost(rows, size_mw, 0 * high_pu, high_pu)
    inflow_mw = network.snapshots.mean(rows.in_time("inflow", 0.0))
    rows.leave_out(kept & charges & (inflow_mw > 0), "The inflow of storage")
    stock_mwh = rows.static("state_of_charge_initial", 0.0) * ~rows.flag("cyclic_state_of_charge")
    daily_mwh = 24 * out * (inflow_mw + stock_mwh / network.snapshots.weighted_h)
    if len(dams := units["name"][kept & ~charges]):
        log.assume(
            f"Storage units that cannot charge are hydro plants: {some(dams)}. Water of no cost "
            "gets a typical value. Only the reserve market limits their daily energy."
        )
    reservoirs = units[["name", "zone", "bus"]].assign(
        technology="hydro",
        p_min_mw=0.0,
        p_max_mw=units["power_mw"],
        cost_eur_mwh=np.where(cost == 0, np.nan, cost),
        energy_mwh_per_day=np.where(daily_mwh > 0, daily_mwh.round(3), np.nan),
        fill_gaps=True,
    )
    units["wear_eur_mwh"] = np.where(cost > 0, cost, np.nan)
    return units[kept & charges], reservoirs[kept & ~charges]


def read_loads(network: PypsaNetwork, log: Log) -> Power:
    rows = _electric(network["loads"], "Loads")
    load_mw = rows.in_time("p_set", 0.0) * -rows.static("sign", -1.0)
    mean_mw, hours = network.snapshots.mean(load_mw), network.snapshots.hours
    on = rows.active
    off_mwh = (hours @ load_mw)[~on].sum()
    lost = energy("load_mw", off_mwh) if len(hours) > 1 else capacity("load", off_mwh)
    log.balance.count(lost)
    rows.leave_out(~on, "Inactive loads", lost)
    loads = rows.units(capacity_mw=LOAD_HEADROOM * mean_mw)
    takes, gives = on & (mean_mw > 0), on & (mean_mw <= 0) & load_mw.any(axis=0)
    if gives.any():
        log.assume(f"Negative loads are must-run power: {some(rows.names[gives])}.")
    return [
        (loads[takes].assign(kind="load"), load_mw[:, takes]),
        (loads[gives].assign(kind="must_run"), -load_mw[:, gives]),
    ]
