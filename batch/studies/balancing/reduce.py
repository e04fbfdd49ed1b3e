"""Boil one simulated day down to small tables, in the worker that simulated it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ....grid.case.record import SOLAR, WIND, Case
from ....market.book import DOWN, UP
from ....model.outcome import DayOutcome
from ...statistics.frames import with_system
from .tables.concentration import reduce_concentration, reduce_pivots
from .tables.extremes import reduce_extremes
from .tables.flows import reduce_flows, reduce_nodal_prices
from .tables.hourly import reduce_hours
from .tables.zones import reduce_needs, reduce_zones

if TYPE_CHECKING:
    from ....grid.schedule import Schedule
    from ....model.scenario import Scenario

PASSED_ON = "outcome_"
"""Marks the outcome's own further tables, which the study stores as they are."""


@dataclass(frozen=True)
class DayTables:
    """One calendar day of one replication of a scenario."""

    replication: int
    day: int
    """Indexes `case.days`."""
    weight: float
    """How many calendar days it stands for."""
    tables: dict[str, pd.DataFrame]
    """From `reduce_day`."""


def reduce_day(
    outcome: DayOutcome, scenario: Scenario, schedule: Schedule, day: int
) -> dict[str, pd.DataFrame]:
    """What `summarise` needs of a day. Only `days` and the records grow with the number of samples.

    `schedule` is that day's, and `day` indexes `case.days`.
    """
    case, schedule = scenario.case, outcome.schedule or schedule
    need_mw = with_system(outcome.need_mw)
    duration_h = np.bincount(case.times[case.days[day]].hour).astype(float) * case.step_h
    at_cost = scenario.settings.market.renewables_down == "at-cost"
    return {
        "days": outcome.samples,
        "sellers": outcome.sellers,
        "curve": outcome.curve,
        "hours": reduce_hours(outcome, duration_h[outcome.hours]),
        "zones": reduce_zones(outcome),
        "needs": reduce_needs(need_mw),
        "schedule": _scheduled(case, schedule),
        "flows": reduce_flows(outcome, scenario, schedule),
        **reduce_concentration(outcome, need_mw, case.zones, case.step_h, at_cost),
        **reduce_pivots(outcome, case.zones),
        **reduce_extremes(outcome, scenario.settings.extreme_asks_eur_mwh),
        **reduce_nodal_prices(outcome, scenario),
        **outcome.records,
        **{PASSED_ON + name: table for name, table in outcome.tables.items()},
    }


def _scheduled(case: Case, schedule: Schedule) -> pd.DataFrame:
    """The day's scheduled energy in each zone."""
    load, wind, solar = schedule.forecast_mw.sum(axis=0) * case.step_h
    curtailed = schedule.curtailed_mw.sum(axis=0) * case.step_h
    missing = schedule.reserve_short_mw.sum(axis=0) * case.step_h
    return pd.DataFrame(
        {
            "zone": case.zones,
            "load_mwh": load,
            "wind_mwh": wind,
            "solar_mwh": solar,
            "curtailed_wind_mwh": curtailed[WIND],
            "curtailed_solar_mwh": curtailed[SOLAR],
            "spilled_mwh": schedule.spilled_mw.sum(axis=0) * case.step_h,
            "missing_reserve_up_mwh": missing[UP],
            "missing_reserve_down_mwh": missing[DOWN],
        }
    )
