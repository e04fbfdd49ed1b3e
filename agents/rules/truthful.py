"""Always bid cost: the competitive benchmark."""

from __future__ import annotations

from ...core.arrays import Floats
from ...core.compiled import kernel
from .rule import LearningRule, Lesson, RuleSettings


@kernel
def _learn(propensity: Floats, memory: Floats, lesson: Lesson) -> None:
    """No lesson changes the bid."""


def _start(propensity: Floats, stake_eur_h: Floats, settings: RuleSettings) -> None:
    propensity[...] = 0.0
    propensity[..., 0] = 1.0


TRUTHFUL = LearningRule("truthful", _learn, start=_start)
