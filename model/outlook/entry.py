"""Investors build batteries until the last one just earns its annuity."""

from __future__ import annotations

import math
from collections.abc import Callable

TOLERANCE, MOST_TRIALS = 0.02, 8
ELASTICITY = 0.8
"""A first guess: by how many percent revenue falls when the fleet grows by 1%."""


def enter(
    earned: Callable[[float], float], least_mw: float, most_mw: float, guess_mw: float
) -> float:
    """The fleet at which `earned(mw)`, revenue over annuity, is 1; or else the bound that holds.

    Each trial simulates a year, and is a little noisy. So this takes few, stops within `TOLERANCE`,
    and returns a fleet that it has tried.
    """
    tried: dict[float, float] = {}
    mw = min(max(guess_mw, least_mw), most_mw)
    while mw not in tried and len(tried) < MOST_TRIALS:
        tried[mw] = gap = math.log(max(earned(mw), 1e-3))
        if abs(gap) <= TOLERANCE:
            break
        few = max((each for each in tried if tried[each] > 0), default=None)
        many = min((each for each in tried if tried[each] < 0), default=None)
        if few is not None and many is not None:
            part = min(max(tried[few] / (tried[few] - tried[many]), 0.1), 0.9)
            mw = few + part * (many - few)
        else:  # longer steps each time, until it has passed the answer or met a bound
            growth = math.expm1(max(min(gap / ELASTICITY * 2 ** (len(tried) - 1), 2), -9))
            mw += growth * (max(mw, 0.1 * most_mw) if gap > 0 else mw)
            mw = min(max(mw, least_mw), most_mw) if gap > 0 or len(tried) < 3 else least_mw
    return min(tried, key=lambda each: (abs(tried[each]), each)) if mw not in tried else mw
