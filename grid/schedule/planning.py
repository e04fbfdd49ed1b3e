"""Schedule a case: scale it to a share, then commit and dispatch each interval."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.faults import InputError
from ..case.record import LOAD, Case
from .commitment import Committer
from .program import Dispatch, SolverError
from .record import Schedule
from .settings import ScheduleSettings
from .shares import share_scale
from .system import TOLERANCE_MW, Demand, Fleet, Nodes, PlantTerms
from .ties import TieSharer


def make_schedule(
    case: Case,
    share: float | None,
    intervals: Sequence[int],
    settings: ScheduleSettings,
    target_mw: Floats | None = None,
    terms: PlantTerms | None = None,
) -> Schedule:
    """The least-cost schedule or, given `target_mw[row, plant]`, the feasible one nearest to that.

    A row does not depend on which other intervals are asked for. Raises `InputError` for an
    interval that cannot be balanced.
    """
    rows = np.asarray(intervals, dtype=np.int64)
    if not len(rows) or rows.min() < 0 or rows.max() >= len(case.times):
        raise InputError(
            f"the case has intervals 0 to {len(case.times) - 1}; ask for some of those"
        )
    if target_mw is not None:
        target_mw = np.asarray(target_mw, dtype=float)
        if target_mw.shape != (len(rows), len(case.plants)) or not np.isfinite(target_mw).all():
            raise ValueError("target_mw needs a number for each interval asked for and each plant")
    scale = share_scale(case, share, settings.share_of)[rows]
    fleet, nodes = Fleet(case, terms), Nodes(case)
    committer = Committer(fleet, nodes, settings.reserve_sellers, target_mw is not None)
    ties = TieSharer(fleet, nodes)
    results: list[dict[str, Any]] = []
    previous = None
    for row, interval in enumerate(rows.tolist()):
        target = None if target_mw is None else target_mw[row]
        demand = nodes.demand(interval, scale[row], settings, target)
        if demand.repeats(previous):  # a network's snapshot, or hourly data in finer steps
            results.append(results[-1])
            continue
        previous = demand
        try:
            dispatch = committer.dispatch(demand)
            if dispatch is not None and dispatch.feasible:
                shared = ties.share(dispatch, demand)
                results.append(_row(fleet, nodes, demand, shared, committer.prices()))
                continue
            cause = _explain(case, fleet, nodes, dispatch)
        except SolverError:
            cause = "the solver found no prices; look for costs or limits of an extreme size"
        at = f"at {case.times[interval]:%Y-%m-%d %H:%M} (interval {interval})"
        at += "" if share is None else f" and a share of {share:g}"
        raise InputError(f"{at}, {cause}")
    arrays = {name: np.array([result[name] for result in results]) for name in results[0]}
    forecast_mw = case.forecast_mw[rows].copy()
    forecast_mw[:, LOAD + 1 :] *= scale[:, None, None]
    arrays["curtailed_mw"] = np.minimum(arrays["curtailed_mw"], np.maximum(forecast_mw, 0.0))
    forecast_mw -= arrays["curtailed_mw"]
    return Schedule(intervals=rows, scale=scale, forecast_mw=forecast_mw, traded=None, **arrays)


def _row(
    fleet: Fleet, nodes: Nodes, demand: Demand, dispatch: Dispatch, price: Floats
) -> dict[str, Any]:
    output_mw = _snap(dispatch.output_mw, fleet.low_mw, fleet.high_mw) * dispatch.on
    available_mw = demand.renewable_mw
    cut_mw = _snap(available_mw - dispatch.renewable_mw, 0.0, available_mw)
    cut = np.divide(cut_mw, available_mw, out=np.zeros(nodes.count), where=available_mw > 0)
    curtailed_mw = np.array([nodes.by_zone(cut * kind_mw) for kind_mw in demand.forecast_mw])
    curtailed_mw[LOAD] = 0.0
    reserve_mw = fleet.reserve_mw(output_mw, dispatch.on)
    gridless, nothing = nodes.network is None, np.zeros(0)
    return {
        "output_mw": output_mw,
        "committed": dispatch.on,
        "curtailed_mw": curtailed_mw,
        "link_flow_mw": dispatch.transfer_mw if gridless else dispatch.flow_mw[nodes.line_count :],
        "line_flow_mw": dispatch.flow_mw[: nodes.line_count],
        "injection_mw": nothing if gridless else dispatch.injection_mw,
        "dc_flow_mw": nothing if gridless else dispatch.transfer_mw,
        "price_eur_mwh": nodes.by_zone(price * nodes.load_weight).round(2) + 0.0,
        "spilled_mw": _snap(nodes.by_zone(dispatch.spill_mw), 0.0, np.inf),
        "reserve_mw": reserve_mw,
        "reserve_short_mw": _snap(demand.reserve_mw - reserve_mw, 0.0, np.inf),
    }


def _snap(values: Floats, low: Floats | float, high: Floats | float) -> Floats:
    """Put on a bound what is within rounding of it, so that no plant offers a billionth of a MW."""
    return np.where(values < low + 1e-7, low, np.where(values > high - 1e-7, high, values))


def _explain(case: Case, fleet: Fleet, nodes: Nodes, dispatch: Dispatch | None) -> str:
    if dispatch is None:
        return "no dispatch was found within the limits of the lines; look at their phase shifts"
    short = dispatch.unserved_mw.sum() > TOLERANCE_MW
    by_zone_mw = nodes.by_zone(dispatch.unserved_mw if short else dispatch.surplus_mw)
    worst = [z for z in np.argsort(-by_zone_mw, kind="stable")[:5] if by_zone_mw[z] > 1e-9]
    fault = "is short of {:.6g} MW" if short else "has {:.6g} MW too much"
    zones = " and ".join(f"zone '{case.zones[z]}' {fault.format(by_zone_mw[z])}" for z in worst)
    if not short:
        outputs = "outputs that schedule_mw pins" if fleet.pinned.any() else "minimum outputs"
        return f"{zones}: the {outputs} exceed what the load and the grid can take"
    cause = "the load cannot be served by the plants within their limits and the grid's"
    if fleet.pinned.any():
        cause += " (schedule_mw pins some of them)"
    if nodes.network is not None:
        cause += (
            f"; most is missing at bus '{nodes.network.bus_names[dispatch.unserved_mw.argmax()]}'"
        )
    return f"{zones}: {cause}"
