"""Roth-Erev reinforcement, as modified by Nicolaisen, Petrov and Tesfatsion (2001).

With N markups, recency r, experimentation e and profit R:

    the markup played:  s ← (1 − r) s + (1 − e) R
    each other markup:  s ← (1 − r) s + e s / (N − 1)

Propensities start at a multiple of cost × offer; from 1, a seller locks onto whatever pays first.
They are held as running sums, which take the same work to update and far less to draw from.
"""

from __future__ import annotations

import numpy as np

from ...core.arrays import Floats
from ...core.compiled import inline_kernel, unsigned
from .rule import LearningRule, Lesson, RuleSettings

FLOOR = 1e-30
"""Propensities stop fading here, so that none underflows."""
CEILING = 1e100
RESOLUTION = 1e-16
"""The least part of the total that running sums can hold."""


@inline_kernel
def _learn(sums: Floats, memory: Floats, lesson: Lesson) -> None:
    recency, experimentation = lesson.parameters[0], lesson.parameters[1]
    played, last = unsigned(lesson.played), unsigned(len(sums) - 1)
    own = sums[played] - (sums[played - unsigned(played > 0)] * (played > 0))
    fade = 1.0 if sums[last] <= FLOOR else 1 - recency
    scale = 1e-50 if sums[last] > CEILING else 1.0  # only the ratios matter
    spared = experimentation / (len(sums) - 1)
    others = (fade + spared) * scale
    change = ((1 - experimentation) * max(lesson.profit_eur_h, 0.0) - spared * own) * scale
    for markup in range(len(sums)):
        sums[markup] = others * sums[markup] + (change if markup >= lesson.played else 0.0)


def recency_and_experimentation(settings: RuleSettings) -> tuple[float, float]:
    return settings.recency, settings.experimentation


def _start(sums: Floats, stake_eur_h: Floats, settings: RuleSettings) -> None:
    sums[...] = settings.start * stake_eur_h[..., None] * np.arange(1, settings.markups + 1)


def _differences(sums: Floats, memory: Floats) -> Floats:
    return np.maximum(np.diff(sums, prepend=0.0), RESOLUTION * sums[..., -1:])


ROTH_EREV = LearningRule(
    "roth-erev",
    _learn,
    parameters=recency_and_experimentation,
    start=_start,
    strategy=_differences,
    cumulative=True,
)
