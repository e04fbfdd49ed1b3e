"""The needs that an operator really had, from a case's history."""

import math
from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats
from ...core.cache import kept_with_first
from ..case.over_time import reserve_history
from ..case.record import DIRECTIONS, Case
from ..forecast_errors.settings import ErrorSettings
from .needs import Needs, swing_mw
from .parties import OTHER, PARTIES, exposure_mw
from .settings import ImbalanceSettings

PRODUCTS = ("afrr", "mfrr")
REAL_MOMENTS = 20
"""More than are drawn, so that a brief call the other way takes little time from the main one."""


@kept_with_first
def activated_mw(case: Case) -> Floats:
    """[product, direction, interval, zone]: NaN in a gap.

    A product or direction of which a zone's history says nothing did not run there, provided that
    the history tells of another.
    """
    known = np.array(
        [[reserve_history(case, p, d, "activated_mw") for d in DIRECTIONS] for p in PRODUCTS]
    )
    unsaid = np.isnan(known).all(axis=2, keepdims=True)
    return np.where(unsaid & ~unsaid.all(axis=(0, 1)), 0.0, known)


@kept_with_first
def real_imbalance_mw(case: Case) -> Floats:
    """[interval, zone]: the series `imbalance_mw`, or net activation in a zone that has none."""
    given_mw, (up_mw, down_mw) = case.by_zone("imbalance_mw"), activated_mw(case).sum(axis=0)
    return np.where(np.isnan(given_mw).all(axis=0), up_mw - down_mw, given_mw)


def real_needs(case: Case, settings: ImbalanceSettings, intervals: Sequence[int]) -> Needs:
    """One draw that activates what really ran, or the whole imbalance where that is unknown.

    The history does not name parties, so all of the imbalance is the last one's. A gap is no need.
    """
    rows = np.asarray(intervals)
    imbalance_mw = np.nan_to_num(real_imbalance_mw(case)[rows])
    automatic, manual = activated_mw(case)[:, :, rows]
    sides_mw = np.maximum([imbalance_mw, -imbalance_mw], 0)
    up_mw, down_mw = np.where(np.isnan(automatic).any(axis=0), sides_mw, automatic)
    exposure = exposure_mw(case, rows, np.ones(len(rows)))
    spread_mw = swing_mw(exposure, settings, ErrorSettings(), case.step_h)
    party_mw = np.zeros((1, len(rows), len(PARTIES), len(case.zones)))
    party_mw[0, :, OTHER] = imbalance_mw
    manual_mw = np.nan_to_num(manual[0] - manual[1])
    automatic_mw, tripped = _moments(up_mw, down_mw, spread_mw), np.zeros((1, len(rows), 0), bool)
    one_mw = imbalance_mw[None]
    return Needs(party_mw, one_mw, manual_mw[None], automatic_mw[None], 0 * one_mw, tripped)


def _moments(up_mw: Floats, down_mw: Floats, spread_mw: Floats) -> Floats:
    """[interval, moment, zone]: needs whose upward and downward parts have these means.

    A need that crosses zero at a steady pace spends time on each side by the root of its energy.
    """
    up_mw, down_mw, spread_mw = up_mw[:, None], down_mw[:, None], spread_mw[:, None]
    time_down = np.sqrt(down_mw) / np.maximum(np.sqrt(up_mw) + np.sqrt(down_mw), 1e-12)
    downward = np.clip((REAL_MOMENTS * time_down).round(), down_mw > 0, REAL_MOMENTS - (up_mw > 0))
    middle = np.arange(REAL_MOMENTS)[:, None] + 0.5
    is_down = middle < downward
    count = np.where(is_down, downward, REAL_MOMENTS - downward)
    level_mw = np.where(is_down, -down_mw, up_mw) * REAL_MOMENTS / count
    place = 2 * np.where(is_down, middle, middle - downward) / count - 1
    return level_mw + place * np.minimum(abs(level_mw), math.sqrt(3) * spread_mw)
