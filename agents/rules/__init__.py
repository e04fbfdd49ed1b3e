"""The learning rules by name. A new one is a file here and an entry in `BUILT_IN`."""

from __future__ import annotations

from .competitive import COMPETITIVE
from .equilibrium import EQUILIBRIUM
from .fictitious_play import FICTITIOUS_PLAY
from .hedge import HEDGE
from .own import with_kernel, with_settings
from .q_learning import Q_LEARNING
from .regret_matching import REGRET_MATCHING
from .roth_erev import ROTH_EREV
from .roth_erev_forgone import ROTH_EREV_FORGONE
from .roth_erev_paper import ROTH_EREV_PAPER
from .rule import LearningRule
from .truthful import TRUTHFUL

BUILT_IN = (
    ROTH_EREV_FORGONE,
    ROTH_EREV,
    ROTH_EREV_PAPER,
    TRUTHFUL,
    Q_LEARNING,
    HEDGE,
    REGRET_MATCHING,
    FICTITIOUS_PLAY,
    EQUILIBRIUM,
)
OURS = (*BUILT_IN, COMPETITIVE)
"""With the rule whose bids are solved, and not trained by auctions."""
RULES = {rule.name: rule for rule in OURS}
RULE_SETTINGS: dict[str, tuple[str, ...]] = {}
"""The names under `learning.parameters` that each rule of a user's has."""


def register_rule(rule: LearningRule, /, **settings: float) -> None:
    """Make `rule.name` a value of the setting `learning.rule`, in this process.

    Each keyword is a setting of the rule, with its default. A study sets or sweeps it as
    `learning.parameters.NAME`, and `lesson.parameters` ends with their values, in this order.
    """
    if any(rule.name == known.name for known in OURS):
        raise ValueError(f"'{rule.name}' is a built-in rule; choose another name")
    if not any(rule.learn is known.learn for known in BUILT_IN):
        rule = with_kernel(rule)
    RULES[rule.name] = with_settings(rule, settings) if settings else rule
    RULE_SETTINGS[rule.name] = tuple(settings)
