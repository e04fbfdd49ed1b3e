"""Turn a model's plain keywords into a scenario."""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..agents.classes import AgentClasses
from ..agents.sellers import gather_sellers
from ..core.faults import InputError
from ..core.settings import merge_settings, parse_settings
from ..grid.case.folder import load_case
from ..grid.case.record import Case
from .defaults import settings_beneath
from .scenario import Scenario
from .settings import ModelSettings, given_for_model

SHORT = {
    "design": "market.design",
    "pricing": "market.pricing",
    "clearing": "market.clearing",
    "rule": "learning.rule",
    "rng": "seed",
    "seed": "seed",
}


def make_scenario(
    case: Case, share: float | None, *layers: Mapping[str, Any] | ModelSettings
) -> Scenario:
    """The case's defaults, under each layer of settings in turn. A value of None sets nothing."""
    tables = [
        given_for_model(layer)
        if isinstance(layer, ModelSettings)
        else {key: value for key, value in layer.items() if value is not None}
        for layer in layers
    ]
    given = merge_settings(*tables)
    defaults = merge_settings(*settings_beneath(case, given))
    own = {key: value for key, value in defaults.items() if key in ModelSettings.model_fields}
    settings = parse_settings(ModelSettings, merge_settings(own, given))
    if share is None:
        share = next(iter(defaults.get("shares") or ()), None)
    elif not 0 <= share <= 1:
        hint = f"; for {share:g}% write {share / 100:g}" if 1 < share <= 100 else ""
        raise InputError(f"share is {share:g}: it should be from 0 to 1{hint}")
    return Scenario(case, share, settings)


def seed_of(rng: Any) -> int | None:
    """From any of the seeds and generators that Mesa takes."""
    if rng is None or isinstance(rng, int | np.integer):
        return None if rng is None else int(rng)
    return int(np.random.default_rng(rng).integers(2**31))


def model_scenario(
    case: str | Path | Case,
    share: float | None,
    settings: Mapping[str, Any] | ModelSettings | None,
    agents: AgentClasses,
    **keywords: Any,
) -> Scenario:
    """From a Mesa model's keywords. Without a seed it takes a fresh one, as any Mesa model does."""
    short = {SHORT.get(name, name): value for name, value in keywords.items() if value is not None}
    short["seed"] = seed_of(short.get("seed"))
    fresh = {"seed": secrets.randbits(31), "market.design": "energy-only"}
    scenario = make_scenario(load_case(case), share, fresh, settings or {}, short)
    scenario = replace(scenario, agents=agents)
    check_agent_names([scenario])
    return scenario


def check_agent_names(scenarios: Sequence[Scenario]) -> None:
    """Each name and group must fit a seller in some scenario: a what-if may close or add it."""
    if not any(each.agents or each.settings.learning.groups for each in scenarios):
        return
    markets = {(id(each.case), each.settings.market): each.case for each in scenarios}
    sellers = pd.concat(
        gather_sellers(case, market, market.clearing == "nodal").table
        for (_, market), case in markets.items()
    )
    for scenario in scenarios:
        scenario.agents.check_names(set(sellers["name"]))
        for name, group in scenario.settings.learning.groups.items():
            group.check(name, sellers)


def checked_day(scenario: Scenario, day: int) -> int:
    if day not in range(len(scenario.case.days)):
        raise InputError(f"day is {day}: the case has 0 to {len(scenario.case.days) - 1}")
    return day
