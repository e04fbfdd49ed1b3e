"""How much of what the sellers learned a study stores, and the replay of any of it."""

from __future__ import annotations

import logging
import math
import tomllib
from dataclasses import replace
from itertools import count
from typing import TYPE_CHECKING, Any

import numpy as np

from ....agents.classes import AgentClasses
from ....core.faults import InputError, nearest
from ....core.named_files import with_files
from ....model.energy_only.stages.strategies import LEVELS
from ....model.scenario import Kept, Scenario
from ....model.settings import ModelSettings
from ...config.own_code import CLASS_KEYS
from ...config.request import CaseSource, Request, load_request
from ...config.settings import StudySettings
from ...config.sweep import Variant, at_shares, expand
from ...storage.results import Results

if TYPE_CHECKING:
    from ....model.energy_only.balancing import BalancingMarketModel

MOST_ROWS = 6_000_000
"""Of the table `strategies` for one scenario, if every seller offered and played every markup."""

log = logging.getLogger(__name__)


def scenarios_of(request: Request[StudySettings]) -> list[tuple[Variant[Any], Scenario]]:
    case = request.case
    assert case is not None
    own = request.own_code
    return [
        (v, Scenario(v.case or case, v.model_share, v.settings, agents, v.case and case))
        for v in at_shares(expand(request, ModelSettings), request.settings.shares)
        for agents in [AgentClasses(*own.chosen(v.classes).pair)]
    ]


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


def replay(
    results: Results,
    name: str | None,
    interval: int | None,
    replication: int,
    case: CaseSource | None,
    agents: AgentClasses,
    collect_every: int,
) -> BalancingMarketModel:
    """For `Results.model`: the model before its first round."""
    from ....model.energy_only.balancing import replayed_model  # late: it imports Mesa

    if results.kind != "balancing":
        raise InputError(f"a {results.kind} study has no training to replay", results.folder)
    request = results.request or _read_again(results, case)
    scenarios = {variant.name: scenario for variant, scenario in scenarios_of(request)}
    name = next(iter(scenarios)) if name is None else name
    if name not in scenarios:
        close = nearest(str(name), scenarios)
        raise InputError(f"there is no scenario '{name}'; the nearest is '{close}'")
    if replication not in range(last := request.settings.replications):
        raise InputError(f"replication is {replication}: the study has 0 to {last - 1}")
    agents, settings = (
        agents or scenarios[name].agents,
        results.settings | results.info["scenarios"][name],
    )
    for key, given in zip(CLASS_KEYS, (agents.sellers, agents.authority), strict=True):
        if (named := settings.get(key)) and not given:
            raise InputError(f"this study ran with {key} = {named}; give those classes as {key}=")
    scenario = replace(scenarios[name], agents=agents)
    return replayed_model(scenario, interval, replication, collect_every)


def check_replay(
    results: Results, name: str | None, replication: int, model: BalancingMarketModel
) -> None:
    """Warn if the trained model has not learned what the study stored."""
    if not results.has("strategies"):
        return
    name = results.summary["scenario"].iloc[0] if name is None else name
    where = {"replication": replication, "interval": model.interval}
    stored = results.table("strategies", scenario=name, where=where)
    both = stored.merge(model.propensities(), "left", on=["plant", "direction", "markup"])
    if not np.allclose(both["probability_x"], both["probability_y"], rtol=0, atol=1 / LEVELS):
        log.warning(
            "The replay differs from the stored strategies: your own agents or rules, or "
            "balmarket's version, are not those that the study ran with."
        )


def _read_again(results: Results, case: CaseSource | None) -> Request[StudySettings]:
    paths = results._input_paths()
    if case is None:
        try:
            case = tomllib.loads(results._read("study.toml").decode()).get("case")
        except ValueError:
            raise InputError(
                "study.toml is damaged; give the case as case=", results.folder
            ) from None
        if not isinstance(case, str):
            raise InputError("this study ran on a case built in Python; give it as case=")
        case = paths.get(case, case)
    settings = with_files(results.settings, lambda name: str(paths.get(name, name)))
    request = load_request(StudySettings, case, settings)
    if request.case is None or request.case.digest != results.info["hash"]:
        cause = "the case has changed since this study ran; give the one that it ran on as case="
        raise InputError(cause, results.folder)
    return request
