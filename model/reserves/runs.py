"""Cut a horizon into runs of days, the same for any number of workers."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

RUN_DAYS = 92
"""Studies cut a horizon into runs of at most so many days, each with a warm-up of its own."""


def runs_of(days: Sequence[int]) -> list[range]:
    """Rising calendar days as runs of consecutive ones."""
    stretches = np.split(np.array(days), np.flatnonzero(np.diff(days) != 1) + 1)
    runs = (r for s in stretches if len(s) for r in np.array_split(s, -(-len(s) // RUN_DAYS)))
    return [range(int(run[0]), int(run[-1]) + 1) for run in runs]
