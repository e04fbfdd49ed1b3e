"""Tell the user what a run has chosen, and which of their settings it cannot use."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from ...agents.rules import OURS
from ...grid.case.record import Case
from ...market.reserves.products import USUAL
from ...model.settings import ModelSettings
from .layers import flatten
from .request import Request

_OF_RESERVES = (
    *(
        "reserves.",
        "imbalance.",
        "imbalance_price.",
        "learning.anticipation",
        "learning.warm_up",
        "market.imbalance_",
        "market.recharge_hours",
    ),
    *("market.price_foresight", "market.price_doubt", "market.water_follows_price"),
    "missing_reserve_",
    "market.hydro_",
)
_OF_PAPERS = (
    "market.pricing",
    "schedule.reserve_",
    "smart.",
    "train_rounds",
    "learning.max_markup",
    "learning.bids",
)
_OF_RULES = {
    ("q_",): ("q-learning",),
    ("experimentation",): ("roth-erev", "roth-erev-paper"),
    ("power", "fresh_weight", "lessons_per_change"): ("roth-erev-forgone",),
}


def _follows(rules: Sequence[str], settings: ModelSettings) -> bool:
    """A user's own rule may read any setting."""
    learning = settings.learning
    followed = {learning.rule, *(group.rule for group in learning.groups.values())}
    return bool(followed & set(rules) or followed - {rule.name for rule in OURS})


READERS: list[tuple[tuple[str, ...], str, Callable[[ModelSettings], bool]]] = [
    (_OF_RESERVES, 'market.design = "reserves"', lambda s: s.market.design == "reserves"),
    (_OF_PAPERS, 'market.design = "energy-only"', lambda s: s.market.design != "reserves"),
    (("smart.",), "smart.respond = true", lambda s: s.smart.respond),
    (
        ("day_ahead.",),
        'schedule.source = "day-ahead"',
        lambda s: s.schedule.source == "day-ahead" or s.market.design == "reserves",
    ),
    *(
        (
            tuple(f"learning.{key}" for key in keys),
            f'learning.rule = "{rules[0]}"',
            partial(_follows, rules),
        )
        for keys, rules in _OF_RULES.items()
    ),
    (("errors.outage_",), "errors.outages = true", lambda s: s.errors.outages),
    (("errors.tail_df",), 'errors.model = "student"', lambda s: s.errors.model == "student"),
    (("errors.block_",), 'errors.model = "bootstrap"', lambda s: s.errors.model == "bootstrap"),
]
"""How some settings' names begin, what must be set for a run to read them, and the test of that."""
MOST_NAMED = 6


def ignored_settings(request: Request[Any], scenarios: Sequence[ModelSettings]) -> list[str]:
    """A note on those that the user gave, and that no scenario reads."""
    if request.stored:  # it states every setting
        return []
    given = request.given
    overlays = [given, given.get("sweep", {}), *given.get("scenarios", {}).values()]
    keys = dict.fromkeys(key for overlay in overlays for key, _ in flatten(overlay))
    keys.pop("smart.respond", None)
    notes = []
    for starts, condition, reads in READERS:
        unread = [key for key in keys if key.startswith(starts)]
        if unread and not any(map(reads, scenarios)):
            more = f" and {len(unread) - MOST_NAMED} more" * (len(unread) > MOST_NAMED)
            named = ", ".join(unread[:MOST_NAMED]) + more
            notes.append(f"This run ignores {named}: that needs {condition}.")
            keys = dict.fromkeys(key for key in keys if key not in unread)
    return notes


def what_is_used(case: Case, settings: ModelSettings) -> list[str]:
    """The market, and where its needs come from."""
    market, learning = settings.market, settings.learning
    reserves = market.design == "reserves"
    parts = ["the reserve market" if reserves else f"the papers' market ({market.pricing})"]
    parts += [f"the preset {settings.preset}"] * bool(settings.preset)
    parts += [f"{market.clearing} clearing"] * (len(case.zones) > 1 or market.clearing == "nodal")
    parts += [f"your own product {n}" for n, _ in settings.reserves if reserves and n not in USUAL]
    parts.append(f"sellers who bid by {learning.rule}")
    if len(case.fuel_prices) or case.series["co2_price_eur_t"].notna().any():
        parts.append("the case's dated prices of fuel or CO2")
    lines = [f"Using {', '.join(parts[:-1])} and {parts[-1]}."]
    if reserves and settings.calibrated_until:
        return [*lines, f"It is calibrated on the history up to {settings.calibrated_until}."]
    return [*lines, settings.errors.describe(case.step_h)]
