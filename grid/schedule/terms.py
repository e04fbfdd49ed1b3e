"""What holds for the plants in each interval: costs, availability, water and awards."""

from itertools import product, repeat
from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ..case.over_time import available_mw, marginal_cost_eur_mwh
from ..case.record import LOAD, SOLAR, WIND
from .system import DOWN, PlantTerms, System

SHORTEST_DAY_H = 23


class Commitments(NamedTuple):
    """What the plants bring to a schedule from the reserve market and from the day before."""

    held_mw: Floats
    """[row, side, plant]"""
    running: Bools
    """[row, plant]"""
    kept_mwh: Floats
    """[plant]: the water for its upward awards."""
    before_mw: Floats | None


def part_of_day(hours: float) -> float:
    """A part of a day gets its part of a daily energy. A day of 23 hours is whole."""
    return hours / 24 if hours < SHORTEST_DAY_H else 1.0


def plant_terms(
    system: System, rows: Ints, target_mw: Floats | None, bound: Commitments | None
) -> list[PlantTerms]:
    """A lake spreads its water as its target does, or else it shaves the peaks of residual load."""
    case, plants, p_min_mw = system.case, system.case.plants, system.p_min_mw
    most_mw = available_mw(case, rows)
    held_mw, running, kept_mwh, _ = bound or Commitments(
        np.zeros((len(rows), 2, len(plants))), np.zeros(most_mw.shape, bool), 0 * p_min_mw, None
    )
    release_mw, daily_mwh = np.full(most_mw.shape, np.inf), plants["energy_mwh_per_day"].to_numpy()
    lakes = np.flatnonzero(daily_mwh < 24 * plants["p_max_mw"].to_numpy())
    if len(lakes) and (np.diff(rows) == 1).all():
        forecast_mw, zone = case.forecast_mw[rows], system.plant_zone
        residual_mw = forecast_mw[:, LOAD] - system.must_run_mw[rows]
        residual_mw -= system.scale[rows, None] * (forecast_mw[:, WIND] + forecast_mw[:, SOLAR])
        if len(case.links):
            residual_mw, zone = residual_mw.sum(axis=1, keepdims=True), 0 * zone
        starts = np.flatnonzero(np.isin(rows[1:], [day.start for day in case.days])) + 1
        for day, lake in product(np.split(np.arange(len(rows)), starts), lakes):
            water_mwh = daily_mwh[lake] * part_of_day(len(day) * case.step_h) - kept_mwh[lake]
            first_mw = (p_min_mw[lake] + held_mw[day, DOWN, lake]) * running[day, lake]
            wish_mw = residual_mw[day, zone[lake]] if target_mw is None else target_mw[day, lake]
            limits = most_mw[day, lake] - first_mw, p_min_mw[lake] * ~running[day, lake]
            left_mw = max(water_mwh / case.step_h - first_mw.sum(), 0.0)
            release_mw[day, lake] = first_mw + _shave(wish_mw - first_mw, *limits, left_mw)
            residual_mw[day, zone[lake]] -= release_mw[day, lake]
    cost = marginal_cost_eur_mwh(case, rows)
    targets = repeat(None) if target_mw is None else target_mw
    return list(map(PlantTerms, cost, most_mw, release_mw, held_mw, running, targets))


def _shave(wish_mw: Floats, most_mw: Floats, least_mw: Floats, total_mw: float) -> Floats:
    """Releases that add up to `total_mw`, and cut the highest wishes down to one level."""
    most_mw = np.maximum(most_mw, 0.0)
    levels_mw = np.unique(np.r_[wish_mw, wish_mw - most_mw])[::-1]
    sums_mw = np.clip(wish_mw - levels_mw[:, None], 0.0, most_mw).sum(axis=1)
    release_mw = np.clip(wish_mw - np.interp(total_mw, sums_mw, levels_mw), 0.0, most_mw)
    too_small = (release_mw > 0) & (release_mw < np.minimum(least_mw, most_mw))
    if not too_small.any():
        return release_mw
    kept = np.arange(len(wish_mw)) != np.where(too_small, wish_mw, np.inf).argmin()
    return _shave(wish_mw, most_mw * kept, least_mw, total_mw)
