"""The scenarios that a request for a balancing study asks for."""

from typing import Any

from ...agents.classes import AgentClasses
from ...model.scenario import Scenario
from ...model.settings import ModelSettings
from .request import Request
from .settings import StudySettings
from .sweep import Variant, expand


def scenarios_of(request: Request[StudySettings]) -> list[tuple[Variant[Any], Scenario]]:
    return [(each, scenario_of(request, each)) for each in expand(request, ModelSettings)]


def scenario_of(request: Request[Any], variant: Variant[ModelSettings]) -> Scenario:
    assert variant.case is not None
    own = request.own_code.chosen(variant.classes)
    agents = AgentClasses(own.agent_classes, own.authority_class)
    return Scenario(variant.case, variant.model_share, variant.settings, agents, request.case)
