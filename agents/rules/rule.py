"""What a learning rule is, and the two that learn nothing."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

from ...core.arrays import Floats
from ...core.compiled import kernel


class RuleSettings(Protocol):
    """What rules read of the settings under `learning`."""

    markups: int
    start: float
    recency: float
    experimentation: float
    power: int
    fresh_weight: float
    lessons_per_change: int
    q_rate: float
    q_explore: float
    parameters: dict[str, float]


class Lesson(NamedTuple):
    """What one seller saw on one side of one auction. Markup 0 bids cost; the last asks most."""

    played: int
    """The number of the markup that it bid."""
    accepted: bool
    profit_eur_h: float
    """Its own, or under `learning.by_owner` its owner's."""
    forgone_eur_h: Floats
    """[markup]: what each would have earned. Current only if the rule sets `uses_forgone`."""
    stake_eur_h: float
    """Cost × offer: the scale of its profits."""
    number: int
    """How many lessons it has had on this side, this one included."""
    step_h: float
    markups: Floats
    """[markup]: bid over cost."""
    parameters: Floats
    """What the rule's `parameters` gave."""


def _no_parameters(settings: RuleSettings) -> Sequence[float]:
    return ()


def _as_last_played(propensity: Floats, memory: Floats) -> Floats:
    return propensity


def _equal_start(propensity: Floats, stake_eur_h: Floats, settings: RuleSettings) -> None:
    propensity[...] = 1.0


@dataclass(frozen=True)
class LearningRule:
    """A seller draws its markup in proportion to its propensities; a rule says how they change."""

    name: str
    learn: Callable[[Floats, Floats, Lesson], None]
    """Change `propensity[markup]` and `memory[row, markup]` in place. Numba must be able to compile
    it. Propensities are never negative, and not all zero."""
    memory_rows: int = 0
    """Rows of `memory`, which starts at zero."""
    uses_forgone: bool = False
    """Whether `learn` reads `lesson.forgone_eur_h`, which takes time to compute."""
    recalls: bool = False
    """Whether its lessons are past auctions, which are recalled and weighted. It must then learn
    from sums of `lesson.forgone_eur_h` alone."""
    parameters: Callable[[RuleSettings], Sequence[float]] = _no_parameters
    start: Callable[[Floats, Floats, RuleSettings], None] = _equal_start
    """Fill the first `propensity[side, seller, markup]`, given `stake_eur_h[side, seller]`."""
    strategy: Callable[[Floats, Floats], Floats] = _as_last_played
    """From all propensities and memories, the weights to play once training has ended."""
    cumulative: bool = False
    """Whether `propensity` holds running sums over the markups, from which a draw is quicker."""


@kernel
def _learn_nothing(propensity: Floats, memory: Floats, lesson: Lesson) -> None:
    """Always bid cost: the competitive benchmark."""


def _start_at_cost(propensity: Floats, stake_eur_h: Floats, settings: RuleSettings) -> None:
    propensity[...] = 0.0
    propensity[..., 0] = 1.0


TRUTHFUL = LearningRule("truthful", _learn_nothing, start=_start_at_cost)


COMPETITIVE = replace(TRUTHFUL, name="competitive")
"""Price takers: their bids are solved in `market/equilibrium.py`, and never change."""
