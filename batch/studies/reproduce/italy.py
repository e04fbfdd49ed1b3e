"""The study that both balancing papers describe, on the case `italy`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ...storage.results import Results
from ..balancing.study import run_study
from .claim import Job
from .open_choices import Choice

TRAININGS = 10
FEW = 4
"""For the runs beside the main one."""


def trainings(job: Job, few: bool = False) -> int:
    return 2 if job.quick else FEW if few else TRAININGS


def days(job: Job) -> int:
    return 20 if job.quick else 1000


def run_market(job: Job, shares: Sequence[float], choice: Choice | None = None) -> Results:
    """Each training is a scenario with its own `seed`, so that every table is kept for each."""
    seeds = [
        job.seed * TRAININGS + training
        for training in range(trainings(job, few=choice is not None))
    ]
    settings = {
        "shares": shares,
        "sweep": {"seed": seeds},
        "replications": 1,
        "train_rounds": 10 if job.quick else 3000,
        "days": days(job),
    }
    return run(job, settings, choice)


def run(job: Job, settings: dict[str, Any], choice: Choice | None) -> Results:
    settings = {"preset": "paper-2016", **settings}
    if choice is None:
        return run_study("italy", settings, behaviours=False, **job.running())
    return run_study(choice.case(), settings | choice.settings, behaviours=False, **job.running())
