"""How much of what the sellers learned a study stores."""

from __future__ import annotations

import math
from itertools import count

from ....model.scenario import Kept, Scenario

MOST_ROWS = 6_000_000
"""Of the table `strategies` for one scenario, if every seller offered and played every markup."""


def what_to_keep(scenario: Scenario, replications: int, days: list[int]) -> Kept:
    """All strategies if they are few enough; else fewer replications, and then fewer intervals."""
    if scenario.settings.market.design == "reserves":
        return Kept(1)
    case = scenario.case
    sellers = len(case.plants) + len(case.storage) + len(case.flexible)
    rows = (
        sum(len(case.days[day]) for day in days) * 2 * sellers * scenario.settings.learning.markups
    )
    longest = max((case.days[day] for day in days), key=len)
    # A stride that shares no factor with the day's length visits every time of day.
    every = next(n for n in count(math.ceil(rows / MOST_ROWS)) if math.gcd(n, len(longest)) == 1)
    return Kept(min(max(MOST_ROWS // rows, 1), replications), every, longest[len(longest) // 2])


def note_on_kept(kept: list[Kept], replications: int) -> list[str]:
    fewest, every = min(each.replications for each in kept), max(each.every for each in kept)
    if fewest == replications and every == 1:
        return []
    return [
        f"To stay small, the table strategies holds {fewest} of {replications} replications"
        f"{f' and one interval in {every}' * (every > 1)}. results.model replays any other."
    ]
