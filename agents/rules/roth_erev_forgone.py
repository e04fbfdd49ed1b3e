"""Roth-Erev reinforcement in which every rung is credited with what it would have earned.

credit ← (1 − recency) credit + recency × forgone profit          chance ∝ credit ^ power
"""

from __future__ import annotations

from ...core.arrays import Floats
from ...core.compiled import vector_kernel
from .averaging import add_to_average, average_play
from .rule import LearningRule, Lesson

INDIFFERENT = 1e-9
"""A seller who cannot earn even this part of its stake bids near its cost."""


@vector_kernel
def credit(propensity: Floats, forgone: Floats, recency: float) -> None:
    """Let the propensities fade, and add what each rung would have earned."""
    for rung in range(len(propensity)):
        propensity[rung] += recency * (forgone[rung] - propensity[rung])


@vector_kernel
def sharpen(propensity: Floats, power: int, chance: Floats) -> None:
    """Set `chance` in proportion to `propensity` ^ `power`. Some propensity must be positive."""
    total = 0.0
    for rung in range(len(chance)):
        total += propensity[rung]
    scale = len(chance) / total
    for rung in range(len(chance)):
        chance[rung] = 1.0
    bit = 64
    while bit:  # by squaring, which is many times as quick as a general power
        if bit <= power:
            for rung in range(len(chance)):
                factor = propensity[rung] * scale + 1e-4 if power & bit else 1.0  # no underflow
                chance[rung] *= chance[rung] * factor
        bit >>= 1


@vector_kernel
def _learn(chance: Floats, memory: Floats, lesson: Lesson) -> None:
    credited, gain, last = memory[0], memory[1], len(chance) - 1
    credit(credited, lesson.forgone_eur_h, max(lesson.parameters[0], 3 / (lesson.number + 2)))
    anyway, drift = min(credited[0], credited[last]), INDIFFERENT * lesson.stake_eur_h / last
    for rung in range(len(chance)):
        gain[rung] = max(credited[rung] - anyway, 0.0) + drift * (last - rung)
    sharpen(gain, int(lesson.parameters[1]), chance)
    add_to_average(chance, memory, lesson.number)


ROTH_EREV_FORGONE = LearningRule(
    "roth-erev-forgone",
    _learn,
    memory_rows=3,
    uses_forgone=True,
    parameters=lambda settings: (settings.recency, settings.power),
    strategy=average_play,
)
