"""The study that both balancing papers describe, on the case `italy`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ....grid.case.folder import load_case
from ....grid.case.record import Case
from ...storage.results import Results
from ..balancing.study import run_study
from .claim import Job

SLOW_RAMP, FAST_RAMP = 0.02, 0.77
"""Factors on the ramps of coal and combined cycles, and on those of turbogas and oil."""
TRAININGS = 10
FEW = 4
"""For the runs beside the main one."""


class Choice(NamedTuple):
    """What the 2016 paper does not state, set so as to come near its results.

    These were searched for, so a result that they give is no evidence for the paper. They show what
    it would take.
    """

    name: str
    settings: dict[str, Any]
    all_plants_bid: bool = False

    def case(self) -> Case:
        italy = load_case("italy")
        if not self.all_plants_bid:
            return italy
        plants = italy.plants
        factor = np.where(plants["technology"].isin(["coal", "ccgt"]), SLOW_RAMP, FAST_RAMP)
        ramp = plants["ramp_mw_per_min"] * factor
        return replace(italy, plants=plants.assign(p_min_mw=0.0, ramp_mw_per_min=ramp))


# Among independent sites, a factor k on the errors acts as 1/k² times as many sites.
OTHER_SITES = Choice(
    "other sites",
    {"errors.spatial": 0.0, "errors.load_scale": 2.18}
    | {"errors.wind_scale": 0.41, "errors.solar_scale": 4.2},
)
FAST_PLANTS = Choice(
    "fast plants",
    {"schedule.reserve_up": 0.0, "schedule.reserve_down": 0.0, "schedule.reserve_sellers": 1},
    all_plants_bid=True,
)
ROUGH_WEATHER = Choice(
    "fast plants and rough weather",
    FAST_PLANTS.settings | {"errors.wind_scale": 3.0, "errors.solar_scale": 3.0},
    all_plants_bid=True,
)
METHOD = (
    "A claim that fails is rerun with choices that the paper leaves open, which we searched for. "
    "“Other sites” are independent, as if there were 105 of load, 1800 of wind and 40 of solar. "
    "With “fast plants” no plant is ever switched off and no reserve is held; coal and combined "
    f"cycles keep {SLOW_RAMP:.0%} of their ramps, and turbogas and oil {FAST_RAMP:.0%}. “Rough "
    "weather” triples the errors of wind and solar."
)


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
