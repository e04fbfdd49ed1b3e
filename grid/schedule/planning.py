"""Schedule a case: scale it to a share, then commit and dispatch each interval."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.faults import InputError
from ..case.record import LOAD, Case
from .commitment import Committer, share_ties
from .program import Dispatch, SolverError
from .record import Schedule
from .settings import ScheduleSettings
from .system import TOLERANCE_MW, Demand, ScheduledFleet, System
from .terms import Commitments, plant_terms

Row = dict[str, Any]
"""One interval's part of a `Schedule`, by field."""


def make_schedule(
    case: Case,
    share: float | None,
    intervals: Sequence[int],
    settings: ScheduleSettings,
    target_mw: Floats | None = None,
    bound: Commitments | None = None,
) -> Schedule:
    """The least-cost schedule or, given `target_mw[row, plant]`, the feasible one nearest to that.

    Only ramps and a lake's water tie one row to another. Raises `InputError` for an interval that
    cannot be balanced.
    """
    rows = np.asarray(intervals, dtype=np.int64)
    if not len(rows) or rows.min() < 0 or rows.max() >= len(case.times):
        last = len(case.times) - 1
        raise InputError(f"the case has intervals 0 to {last}; ask for some of those")
    if target_mw is not None:
        target_mw = np.asarray(target_mw, dtype=float)
        if target_mw.shape != (len(rows), len(case.plants)) or not np.isfinite(target_mw).all():
            raise ValueError("target_mw needs a number for each interval asked for and each plant")
    system = System(case, share, settings)
    terms = plant_terms(system, rows, target_mw, bound)
    demands = [Demand(system, *each) for each in zip(rows, terms, strict=True)]
    results: list[Row] = []
    for row, demand in enumerate(demands):
        # A network's snapshot repeats, and so do hourly data in finer steps.
        if not (row and all(map(np.array_equal, demand.inputs, demands[row - 1].inputs))):
            alone = _solve(demand, ScheduledFleet(demand))
        before_mw = results[-1]["output_mw"] if row else bound and bound.before_mw
        follows = not row or rows[row] == rows[row - 1] + 1
        tied = settings.ramps and follows and before_mw is not None
        try:
            results.append(_within_ramps(demand, alone, before_mw) if tied else alone)
        except InputError:  # the plants must begin to move earlier
            results.append(alone)
            for back in reversed(range(row)):
                old, after_mw = results[back], results[back + 1]["output_mw"]
                results[back] = _within_ramps(demands[back], old, after_mw)
                if results[back] is old:
                    break
    arrays: Row = {name: np.array([result[name] for result in results]) for name in results[0]}
    scale, forecast_mw = system.scale[rows], case.forecast_mw[rows]
    forecast_mw[:, LOAD + 1 :] *= scale[:, None, None]
    arrays["curtailed_mw"] = np.minimum(arrays["curtailed_mw"], np.maximum(forecast_mw, 0.0))
    forecast_mw -= arrays["curtailed_mw"]
    return Schedule(intervals=rows, scale=scale, forecast_mw=forecast_mw, **arrays)


def _within_ramps(demand: Demand, result: Row, beside_mw: Any) -> Row:
    """`result` if the plants can ramp to it from `beside_mw`, or the best that they can."""
    fleet, output_mw = ScheduledFleet(demand, beside_mw), result["output_mw"]
    off = (output_mw == 0) & ~fleet.always_on
    if (off | fleet.keeps_awards(output_mw)).all():
        return result
    return _solve(demand, fleet, "the plants cannot follow the load within their ramp_mw_per_min")


def _solve(demand: Demand, fleet: ScheduledFleet, known_cause: str = "") -> Row:
    system, committer = fleet.system, Committer(fleet, demand)
    try:
        dispatch = committer.dispatch()
        if dispatch is not None and dispatch.feasible:
            price = committer.program.cost_prices()
            return _row(fleet, demand, share_ties(fleet, demand, dispatch), price)
        cause = _explain(system, dispatch)
    except SolverError:
        cause = "the solver found no prices; look for costs or limits of an extreme size"
    at = f"at {system.case.times[demand.interval]:%Y-%m-%d %H:%M} (interval {demand.interval})"
    at += "" if system.share is None else f" and a share of {system.share:g}"
    raise InputError(f"{at}, {known_cause or cause}")


def _row(fleet: ScheduledFleet, demand: Demand, dispatch: Dispatch, price: Floats) -> Row:
    system, available_mw = fleet.system, demand.renewable_mw
    output_mw = _snap(dispatch.output_mw, fleet.low_mw, fleet.high_mw) * dispatch.on
    cut_mw = _snap(available_mw - dispatch.renewable_mw, 0.0, available_mw)
    cut = np.divide(cut_mw, available_mw, out=np.zeros(system.node_count), where=available_mw > 0)
    curtailed_mw = np.array([system.by_zone(cut * kind_mw) for kind_mw in demand.forecast_mw])
    curtailed_mw[LOAD] = 0.0
    short_mw = demand.reserve_mw - fleet.reserve_mw(output_mw, dispatch.on)
    gridless, nothing = system.network is None, np.zeros(0)
    return {
        "output_mw": output_mw,
        "committed": dispatch.on,
        "most_mw": fleet.p_max_mw,
        "curtailed_mw": curtailed_mw,
        "link_flow_mw": dispatch.transfer_mw if gridless else dispatch.flow_mw[system.line_count :],
        "line_flow_mw": dispatch.flow_mw[: system.line_count],
        "injection_mw": nothing if gridless else dispatch.injection_mw,
        "dc_flow_mw": nothing if gridless else dispatch.transfer_mw,
        "price_eur_mwh": system.by_zone(price * system.weight[LOAD]).round(2) + 0.0,
        "spilled_mw": _snap(system.by_zone(dispatch.spill_mw), 0.0, np.inf),
        "reserve_short_mw": _snap(short_mw, 0.0, np.inf),
    }


def _snap(values: Floats, low: Floats | float, high: Floats | float) -> Floats:
    """Put on a bound what is within rounding of it, so that no plant offers a billionth of a MW."""
    return np.where(values < low + 1e-7, low, np.where(values > high - 1e-7, high, values))


def _explain(system: System, dispatch: Dispatch | None) -> str:
    if dispatch is None:
        return "no dispatch was found within the limits of the lines; look at their phase shifts"
    case, pinned = system.case, np.isfinite(system.pin_mw).any()
    short = dispatch.unserved_mw.sum() > TOLERANCE_MW
    by_zone_mw = system.by_zone(dispatch.unserved_mw if short else dispatch.surplus_mw)
    worst = [z for z in np.argsort(-by_zone_mw, kind="stable")[:5] if by_zone_mw[z] > 1e-9]
    fault = "is short of {:.6g} MW" if short else "has {:.6g} MW too much"
    zones = " and ".join(f"zone '{case.zones[z]}' {fault.format(by_zone_mw[z])}" for z in worst)
    if not short:
        outputs = "outputs that schedule_mw pins" if pinned else "minimum outputs"
        return f"{zones}: the {outputs} exceed what the load and the grid can take"
    cause = "the load cannot be served by the plants within their limits and the grid's"
    if pinned:
        cause += " (schedule_mw pins some of them)"
    if system.network is not None:
        bus = system.network.bus_names[dispatch.unserved_mw.argmax()]
        cause += f"; most is missing at bus '{bus}'"
    return f"{zones}: {cause}"
