"""Roth-Erev reinforcement in which every rung is credited with what it would have earned.

With recency r and each rung's forgone profit f, in lesson t:

    credit ← (1 − r) credit + r f
    usual ← the mean of f over all lessons, in which lesson t weighs t²
    chance ∝ (w credit + (1 − w) usual − the same of the worse end of the ladder) ^ power

Sellers who follow fresh credit alone undercut each other in cycles, and those who follow the mean
alone answer too late. The blend settles, and so does a power that is not too high.
Taking off the worse end leaves what a bid can change, and not what its owner earns anyway.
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
    fresh, usual, gain, last = memory[0], memory[1], memory[2], len(chance) - 1
    weight, newest = lesson.parameters[2], 3 / (lesson.number + 2)
    credit(fresh, lesson.forgone_eur_h, max(lesson.parameters[0], newest))
    credit(usual, lesson.forgone_eur_h, newest)
    if (lesson.number - 1) % int(lesson.parameters[3]):
        return
    for rung in range(len(chance)):
        gain[rung] = weight * fresh[rung] + (1 - weight) * usual[rung]
    anyway, drift = min(gain[0], gain[last]), INDIFFERENT * lesson.stake_eur_h / last
    for rung in range(len(chance)):
        gain[rung] = (gain[rung] - anyway) * (gain[rung] > anyway) + drift * (last - rung)
    sharpen(gain, int(lesson.parameters[1]), chance)
    add_to_average(chance, memory, lesson.number**2)


ROTH_EREV_FORGONE = LearningRule(
    "roth-erev-forgone",
    _learn,
    memory_rows=4,
    uses_forgone=True,
    recalls=True,
    parameters=lambda s: (s.recency, s.power, s.fresh_weight, s.lessons_per_change),
    strategy=average_play,
)
