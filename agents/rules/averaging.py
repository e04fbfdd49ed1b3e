"""What the rules that know every markup's profit share. Their last memory row sums their play."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Floats
from ...core.compiled import vector_kernel


@vector_kernel
def add_to_average(propensity: Floats, memory: Floats, count: int) -> None:
    """This lesson weighs `count`, which grows so that the ignorant start fades."""
    total = 0.0
    for markup in range(len(propensity)):
        total += propensity[markup]
    weight, played = count / total, memory[len(memory) - 1]
    for markup in range(len(propensity)):
        played[markup] += weight * propensity[markup]


@vector_kernel
def expected_profit(propensity: Floats, profit: Floats) -> float:
    weighted, total = 0.0, 0.0
    for markup in range(len(propensity)):
        weighted += propensity[markup] * profit[markup]
        total += propensity[markup]
    return weighted / total


def average_play(propensity: Floats, memory: Floats) -> Floats:
    played = memory[..., -1, :]
    return np.where(played.any(axis=-1, keepdims=True), played, propensity)
