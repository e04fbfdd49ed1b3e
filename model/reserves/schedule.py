"""The schedule of the reserve market, before the capacity auctions and after them."""

from dataclasses import replace

import numpy as np

from ...agents.reserves.fleet import Fleet, FleetDay
from ...agents.reserves.plants import output_at_prices
from ...agents.reserves.positions import Positions
from ...core.arrays import Floats
from ...grid.case.record import LOAD, Case
from ...grid.schedule import Schedule, make_schedule
from ...grid.schedule.shares import share_scale
from ...grid.schedule.terms import Commitments
from ...market.book import UP
from ...market.clearing.coupled.links import UNLIMITED_MW
from ..scenario import Scenario
from .day_ahead import day_ahead_prices

DISPATCH = {"reserve_up": 0.0, "reserve_down": 0.0, "reserve_renewable": 0.0, "ramps": True}
"""The auctions buy the reserve, so the dispatch holds none of its own."""


def schedule_at_prices(scenario: Scenario, fleet: Fleet, day: int) -> tuple[Schedule, FleetDay]:
    """Each plant runs where the day-ahead price pays it to, and each link from cheap to dear."""
    case, rows = scenario.case, scenario.case.days[day]
    price = day_ahead_prices(scenario).of_day(day)
    scale = share_scale(case, scenario.share, scenario.settings.schedule.share_of)[rows]
    forecast_mw = case.forecast_mw[rows.start : rows.stop].copy()
    forecast_mw[:, LOAD + 1 :] *= scale[:, None, None]
    assets = fleet.on_day(rows, forecast_mw, price)
    most_mw, cost = (each[:, UP, fleet.plants] for each in assets[:2])
    output_mw = most_mw * (price[:, fleet.zone[fleet.plants]] >= cost)
    output_mw = np.where(
        np.isnan(assets.pinned_mw), output_mw, np.minimum(assets.pinned_mw, most_mw)
    )
    nothing = np.zeros((len(rows), 0))
    return Schedule(
        intervals=np.asarray(rows),
        output_mw=output_mw,
        most_mw=most_mw,
        committed=(output_mw > 0) | (case.plants["p_min_mw"].to_numpy(float) == 0),
        forecast_mw=forecast_mw,
        curtailed_mw=np.zeros(forecast_mw.shape),
        scale=scale,
        link_flow_mw=_flows_at_prices(case, price),
        line_flow_mw=nothing,
        injection_mw=nothing,
        price_eur_mwh=price,
        spilled_mw=np.zeros(price.shape),
        reserve_short_mw=np.zeros((len(rows), 2, len(case.zones))),
    ), assets


def _flows_at_prices(case: Case, price: Floats) -> Floats:
    """[interval, link]. Between equal prices the flow is unknown, and taken as none."""
    start, end = case.link_ends.T
    gap, limits_mw = (
        price[:, end] - price[:, start],
        np.nan_to_num(case.link_limits_mw, posinf=0).T,
    )
    return (gap > 0.005) * limits_mw[0] - (gap < -0.005) * limits_mw[1]


def honour_awards(
    scenario: Scenario, planned: Schedule, positions: Positions, before_mw: Floats | None
) -> Schedule:
    """The schedule in which every plant keeps its awards free.

    With observed prices, the day-ahead market takes up what the plants move. Otherwise they are
    dispatched again, and the load goes before the awards.
    """
    if _takes_prices(scenario, planned):
        output_mw, on = output_at_prices(positions, planned.price_eur_mwh, before_mw)
        return replace(planned, output_mw=output_mw, committed=on)
    plants = positions.fleet.plants
    held = positions.held_mw[:, :, plants], positions.running[:, plants]
    return _dispatch(
        scenario, planned, Commitments(*held, positions.kept_mwh[UP, plants], before_mw)
    )


def free_room_mw(scenario: Scenario, planned: Schedule) -> Floats:
    """[interval, arc], before any award."""
    schedule = planned if _takes_prices(scenario, planned) else _dispatch(scenario, planned, None)
    return link_room_mw(scenario.case, schedule)


def link_room_mw(case: Case, schedule: Schedule) -> Floats:
    """[interval, arc]. Link l is arc 2l, and 2l + 1 backward."""
    flow_mw = schedule.link_flow_mw
    limit_mw, back_mw = case.link_limits_mw.T
    room_mw = np.stack([limit_mw - flow_mw, back_mw + flow_mw], axis=2).reshape(len(flow_mw), -1)
    return np.clip(room_mw, 0.0, UNLIMITED_MW)


def _takes_prices(scenario: Scenario, planned: Schedule) -> bool:
    return planned.traded is None and day_ahead_prices(scenario).observed


def _dispatch(scenario: Scenario, planned: Schedule, bound: Commitments | None) -> Schedule:
    settings = scenario.settings.schedule.model_copy(update=DISPATCH)
    target_mw = None if planned.traded is None else planned.output_mw
    rows = planned.intervals.tolist()
    after = make_schedule(scenario.case, scenario.share, rows, settings, target_mw, bound)
    return replace(after, price_eur_mwh=planned.price_eur_mwh, traded=planned.traded)
