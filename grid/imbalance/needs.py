"""Draw a day's imbalances, and the needs for reserves that follow from them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Bools, Floats
from ..case.record import LOAD, Case
from ..forecast_errors.settings import ErrorSettings
from .operator import after_netting, beyond, lasting_need_mw
from .parties import (
    PARTIES,
    QUARTER_H,
    ImbalanceDraws,
    draw_parties,
    exposure_mw,
    late_sigma_mw,
    step_variance,
)
from .settings import ImbalanceSettings

__all__ = ["MOMENTS", "PARTIES", "Needs", "draw_needs", "swing_mw"]

MOMENTS = np.array([-1.462, -0.598, 0.0, 0.598, 1.462])
"""Equal parts of an interval, at these standard deviations from its mean need."""
UNNETTED = 0.7
"""Roughly the part of a change of the imbalance that passes netting."""


@dataclass(frozen=True, eq=False)
class Needs:
    """Power is positive where the system is short."""

    party_mw: Floats
    """[draw, interval, party, zone]: each party's imbalance."""
    imbalance_mw: Floats
    """[draw, interval, zone]: their sum."""
    manual_mw: Floats
    """[draw, interval, zone]: what the operator calls by hand, for the whole interval."""
    automatic_mw: Floats
    """[draw, interval, moment, zone]: what is left after netting and the manual call."""
    intraday_move: Floats
    """[draw, interval, zone]: the intraday price less the day-ahead one, over last week's mean."""
    tripped: Bools
    """[draw, interval, plant]. Without outages it has no plants."""

    def take(self, draws: slice) -> Needs:
        return Needs(*(each[draws] for each in vars(self).values()))


def draw_needs(
    case: Case,
    settings: ImbalanceSettings,
    errors: ErrorSettings,
    intervals: Sequence[int],
    scale: Floats,
    seed: int,
    replication: int,
    draws: int,
    output_mw: Floats | None = None,
) -> Needs:
    """Draw the needs of consecutive `intervals`. Draw i is the same whatever `draws` is.

    `scale[interval]` is the factor on wind and solar. With `errors.outages`, plants that trip lose
    their `output_mw[interval, plant]`.
    """
    days = ImbalanceDraws(case, np.asarray(intervals), (seed, "imbalance", replication), draws)
    party_mw, traded_mw, tripped = draw_parties(days, settings, errors, scale, output_mw)
    imbalance_mw = party_mw.sum(axis=2)
    exposure = exposure_mw(case, days.intervals, scale)
    pooled_mw = exposure[:, LOAD]

    neighbours = settings.neighbour_sigma * days.lasting("neighbours", settings)
    need_mw = after_netting(imbalance_mw, (settings.neighbour_bias + neighbours) * pooled_mw)
    # The control error is new in each quarter-hour, so a longer step averages some of it out.
    control_mw = math.sqrt(min(QUARTER_H / case.step_h, 1.0)) * settings.control_sigma * pooled_mw
    need_mw += control_mw * days.normals("control", len(pooled_mw))
    lasting_mw = lasting_need_mw(need_mw, case.step_h)
    manual_mw = settings.manual_share * beyond(lasting_mw, settings.manual_threshold * pooled_mw)
    manual_mw = np.clip(manual_mw, -abs(lasting_mw), abs(lasting_mw))

    moments_mw = swing_mw(exposure, settings, errors, case.step_h)[:, None] * MOMENTS[:, None]
    move = (
        settings.intraday_slope
        * traded_mw
        / np.maximum(case.forecast_mw[days.intervals, LOAD], 1.0)
    )
    if settings.intraday_sigma:
        slow = settings.model_copy(update={"memory_hours": settings.intraday_memory_hours})
        move += settings.intraday_sigma * days.lasting("intraday", slow)
    automatic_mw = (need_mw - manual_mw)[:, :, None] + moments_mw
    return Needs(party_mw, imbalance_mw, manual_mw, automatic_mw, move, tripped)


def swing_mw(
    exposure: Floats, settings: ImbalanceSettings, errors: ErrorSettings, step_h: float
) -> Floats:
    """[interval, zone]: the spread of the need within an interval.

    What a step longer than a quarter-hour averages out of the errors still swings within it.
    """
    quarters, pooled_mw = step_h / QUARTER_H, exposure[:, LOAD]
    late_mw2 = (late_sigma_mw(exposure, settings, errors) ** 2).sum(axis=1)
    passing = UNNETTED if settings.neighbour_sigma else 1.0
    return np.sqrt(
        min(quarters, 1.0) * (settings.swing_sigma * pooled_mw) ** 2
        + max(1 - 1 / quarters, 0.0) * (settings.control_sigma * pooled_mw) ** 2
        + max(1 - step_variance(step_h, settings), 0.0) * passing**2 * late_mw2
    )
