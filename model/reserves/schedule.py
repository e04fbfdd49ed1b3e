"""The schedule of the reserve market, before the capacity auctions and after them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...agents.reserves.offers import ReserveSellers
from ...agents.reserves.water import plant_limits
from ...core.arrays import Floats
from ...grid.case.record import LOAD, Case
from ...grid.schedule import Schedule, make_schedule
from ...grid.schedule.shares import share_scale
from ...grid.schedule.terms import Commitments
from ...market.book import DOWN, UP
from ..scenario import Scenario
from .day_ahead import day_ahead_prices

NO_RESERVE = {"reserve_up": 0.0, "reserve_down": 0.0, "reserve_renewable": 0.0}
"""The auctions buy the reserve, so the dispatch holds none of its own."""


def schedule_at_prices(scenario: Scenario, day: int) -> Schedule:
    """Each plant runs where the day-ahead price pays it to, and each link from cheap to dear."""
    case, rows = scenario.case, scenario.case.days[day]
    price = day_ahead_prices(scenario).of_day(day)
    scale = share_scale(case, scenario.share, scenario.settings.schedule.share_of)[rows]
    cost, most_mw = plant_limits(case, rows, price)
    output_mw = most_mw * (price[:, case.zone_index(case.plants["zone"])] >= cost)
    pinned_mw = case.plants["schedule_mw"].to_numpy(float)
    output_mw = np.where(np.isnan(pinned_mw), output_mw, pinned_mw)
    forecast_mw = case.forecast_mw[rows.start : rows.stop].copy()
    forecast_mw[:, LOAD + 1 :] *= scale[:, None, None]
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
    )


def _flows_at_prices(case: Case, price: Floats) -> Floats:
    """[interval, link]. Between equal prices the flow is unknown, and taken as none."""
    links = case.links
    gap = (
        price[:, case.zone_index(links["to_zone"])] - price[:, case.zone_index(links["from_zone"])]
    )
    limits_mw = np.nan_to_num(links[["limit_mw", "limit_back_mw"]].to_numpy(float), posinf=0.0).T
    return (gap > 0.005) * limits_mw[0] - (gap < -0.005) * limits_mw[1]


def honour_awards(scenario: Scenario, before: Schedule, sellers: ReserveSellers) -> Schedule:
    """The schedule in which every plant keeps its awards free.

    With observed prices, the day-ahead market takes up what the plants move. Otherwise they are
    dispatched again. Where the load cannot be served beside the awards it goes first, and
    `reserve_short_mw` tells what is then not held.
    """
    case = scenario.case
    plants, rows = sellers.sellers.of("plant")
    of_case = plants[np.argsort(rows)]
    held_mw, running = sellers.held_mw[:, :, of_case], sellers.running[:, of_case]
    p_min_mw = case.plants["p_min_mw"].to_numpy(float)
    low_mw, high_mw = p_min_mw + held_mw[:, DOWN], sellers.most_mw[:, UP, of_case] - held_mw[:, UP]
    if day_ahead_prices(scenario).observed and before.traded is None:
        on = running | (before.committed & (high_mw >= low_mw))
        return replace(
            before, output_mw=np.clip(before.output_mw, low_mw, high_mw) * on, committed=on
        )

    bound = Commitments(held_mw, running, np.zeros(len(p_min_mw)), None)
    settings = scenario.settings.schedule.model_copy(update=NO_RESERVE)
    target_mw = None if before.traded is None else before.output_mw
    after = make_schedule(
        case, scenario.share, before.intervals.tolist(), settings, target_mw, bound
    )
    output_mw, on = after.output_mw, after.committed
    lacking_mw = np.stack([output_mw - high_mw, low_mw - output_mw], axis=1)
    lacking_mw = np.where((running & ~on)[:, None], held_mw, np.clip(lacking_mw, 0.0, held_mw))
    in_zone = np.eye(len(case.zones))[case.zone_index(case.plants["zone"])]
    short_mw = np.where(lacking_mw > 1e-5, lacking_mw, 0.0) @ in_zone
    return replace(
        after, reserve_short_mw=short_mw, price_eur_mwh=before.price_eur_mwh, traded=before.traded
    )
