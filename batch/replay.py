"""For `Results.model`: the training of one interval of a finished study, played again."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..agents.classes import AgentClasses
from ..core.faults import InputError, nearest
from ..core.named_files import with_files
from ..core.settings import parse_settings
from ..core.toml import read_toml
from ..model.energy_only.balancing import BalancingMarketModel
from ..model.energy_only.stages.records import LEVELS
from ..model.scenario import Scenario
from ..model.settings import ModelSettings
from .config.own_code import CLASS_KEYS
from .config.request import CaseSource, Request, load_request
from .config.scenarios import scenarios_of
from .config.settings import StudySettings
from .storage.manifest import newest, read_paths

log = logging.getLogger(__name__)


def read_again(
    folder: Path, case: CaseSource | None, case_hash: str, settings: Mapping[str, Any]
) -> Request[StudySettings]:
    """The request of a stored study, on its own case unless another is given."""
    paths = read_paths(folder)
    if case is None:
        if not isinstance(name := read_toml(newest(folder, "study.toml")).get("case"), str):
            raise InputError("this study ran on a case built in Python; give it as case=", folder)
        case = paths.get(name, name)
    settings = with_files(settings, lambda name: str(paths.get(name, name)))
    request = load_request(StudySettings, case, settings)
    if request.case is None or request.case.digest != case_hash:
        cause = "the case has changed since this study ran; give the one that it ran on as case="
        raise InputError(cause, folder)
    return request


def scenario_to_replay(
    request: Request[StudySettings], name: str, stored: Mapping[str, Any], agents: AgentClasses
) -> Scenario:
    """`stored` holds the settings that it ran with, and `agents` the classes given now."""
    scenarios = {variant.name: scenario for variant, scenario in scenarios_of(request)}
    if name not in scenarios:
        close = nearest(str(name), scenarios)
        raise InputError(f"there is no scenario '{name}'; the nearest is '{close}'")
    agents = agents or scenarios[name].agents
    for key, given in zip(CLASS_KEYS, (agents.sellers, agents.authority), strict=True):
        if (named := stored.get(key)) and not given:
            raise InputError(f"this study ran with {key} = {named}; give those classes as {key}=")
    # The study's own settings state every default of learning, but a scenario may have had others.
    values = scenarios[name].settings.model_dump() | {"learning": stored["learning"]}
    return replace(scenarios[name], settings=parse_settings(ModelSettings, values), agents=agents)


def check_replay(model: BalancingMarketModel, strategies: pd.DataFrame) -> None:
    """Warn if the trained model has not learned what the study stored."""
    both = strategies.merge(model.propensities(), "left", on=["plant", "direction", "markup"])
    if not np.allclose(both["probability_x"], both["probability_y"], rtol=0, atol=1 / LEVELS):
        log.warning(
            "The replay differs from the stored strategies: your own agents or rules, or "
            "balmarket's version, are not those that the study ran with."
        )
