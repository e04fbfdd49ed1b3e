"""The market as it may be known beforehand: no outcomes, and parties that answer its rules."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from .....agents.classes import AgentClasses
from .....grid.case.period import date_of, without_outcomes
from .....grid.case.record import KINDS, Case
from .....grid.forecast_errors.settings import FittedErrors
from .....grid.imbalance.penalty import penalty_eur_mwh
from .....market.reserves.products import Products
from .....model.keywords import check_agent_names
from .....model.reserves.model import stepped
from .....model.scenario import Scenario
from .....model.settings import ModelSettings
from ....calibration.replay import with_trial
from ....config.own_code import OwnCode
from ..error_models import same_in_mw

PILOT_DAYS, PILOT_DRAWS = 8, 64


def blind_scenario(case: Case, settings: ModelSettings, fitted_days: int, own: OwnCode) -> Scenario:
    """The case without outcomes. Errors fitted on its first days keep their size in MW."""
    then = slice(case.days[fitted_days - 1].stop if fitted_days else 0)
    kinds = {kind: dict(zones) for kind, zones in settings.errors.fitted}
    for k, kind in enumerate(KINDS):
        for z, zone in enumerate(case.zones):
            forecast_mw, errors = case.forecast_mw[:, k, z], kinds[kind].get(zone)
            if errors and forecast_mw[then].any():
                kinds[kind][zone] = same_in_mw(errors, forecast_mw[then], forecast_mw)
    pinned = settings.errors.model_copy(update={"fitted": FittedErrors(**kinds)})
    blind = without_outcomes(case, case.times[0])
    agents = AgentClasses(own.agent_classes, own.authority_class)
    settings = settings.model_copy(update={"errors": pinned})
    scenario = Scenario(blind, None, settings, agents, known_days=fitted_days)
    check_agent_names([scenario])
    return scenario


def with_expected_penalty(
    scenario: Scenario, fitted: Sequence[int], days: Iterable[int]
) -> dict[int, Scenario]:
    """For each of `days`, the scenario in which parties expect the penalty that its rules give.

    Some of the fitted days are run under their own rules and under the day's. Dearer imbalances
    make parties more careful, which lowers the penalty again: we look for where the two agree.
    """
    settings = scenario.settings
    if not settings.imbalance.elasticity or settings.imbalance.penalty_ratio != 1:
        return dict.fromkeys(days, scenario)
    pilot = sorted({fitted[round(at)] for at in np.linspace(0, len(fitted) - 1, PILOT_DAYS)})
    own = {rules_on(settings.reserves, date_of(scenario.case, day)) for day in pilot}
    rules = {day: rules_on(settings.reserves, date_of(scenario.case, day)) for day in days}
    settled = dict.fromkeys(own if len(own) == 1 else (), scenario)
    if changed := sorted(set(rules.values()) - set(settled)):
        usual = _penalty(scenario, pilot)
        for text in changed:
            ratio = _settle(under(scenario, text), pilot, usual)
            settled[text] = expecting(scenario, ratio)
    return {day: settled[text] for day, text in rules.items()}


def rules_on(products: Products, day: date) -> str:
    """A day's rules as text, by which days are told apart."""
    held = {
        name: each.model_dump(exclude={"changes"})
        | {"battery_share": getattr(products, name).battery_share}
        for name, each in products.on(day).items()
    }
    return Products.model_validate(held).model_dump_json()


def under(scenario: Scenario, rules: str) -> Scenario:
    """The scenario in which the rules that `rules_on` gave hold on every day."""
    products = Products.model_validate_json(rules)
    return replace(scenario, settings=scenario.settings.model_copy(update={"reserves": products}))


def _settle(scenario: Scenario, pilot: list[int], usual_eur_mwh: float) -> float:
    """The ratio that gives itself, by one secant step in logarithms."""

    def outcome(expected: float) -> float:
        penalty = _penalty(expecting(scenario, math.exp(expected)), pilot)
        return math.log(min(max(penalty / usual_eur_mwh, 0.01), 100))

    if not usual_eur_mwh > 0 or abs(first := outcome(0.0)) < 0.05:
        return 1.0
    slope = min((outcome(first) - first) / first, 0.0)
    return round(math.exp(first / (1 - slope)), 2)


def expecting(scenario: Scenario, ratio: float) -> Scenario:
    imbalance = scenario.settings.imbalance.model_copy(update={"penalty_ratio": ratio})
    return replace(scenario, settings=scenario.settings.model_copy(update={"imbalance": imbalance}))


def _penalty(scenario: Scenario, days: list[int]) -> float:
    means = []
    takers = with_trial(
        scenario, {"learning.rule": "competitive"}
    )  # whose energy bids learners make
    for model in (each for day in days for each in stepped(takers, [day], 0, PILOT_DRAWS)):
        balancing = model.balancing
        assert balancing is not None
        prices = balancing.prices.single, model.day.inputs.planned.price_eur_mwh
        means.append(penalty_eur_mwh(balancing.needs.imbalance_mw, *prices).mean())
    return float(np.mean(means))
