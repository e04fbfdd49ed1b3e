"""How far a study's answer depends on how the sellers behave.

The headline scenarios run again under other `learning` settings, on a few of the study's own draws.
A behaviour that the study already has shares its parts, and so costs nothing.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ....agents.settings import IN_RESERVES, USUAL_RULE, LearningSettings
from ....core.settings import LARGEST, merge_settings, parse_settings
from ....market.book import DIRECTIONS
from ....model.scenario import Kept, Scenario
from ....model.settings import ModelSettings
from ...config.sweep import Variant
from ...statistics.draws import Draws
from ...statistics.intervals import Figure, chance_interval, change_and_verdict, ratio
from ...statistics.whole_cost import WHOLE_COST, ShortagePrices, with_whole_cost
from .reduce import DayTables
from .size import interval_s
from .summary import daily_rule, labelled_days

PRICE_TAKERS, LEARNERS, OWNERS = BEHAVIOURS = ("price takers", "learners", "joint owners")
DOUBLED_CAP = "doubled cap"
"""No behaviour, but the same test: the study's own sellers, allowed to ask twice as much."""
OTHER_RULE = "roth-erev"
"""The papers' kind of learner, under which a verdict on extreme prices is tested too."""
FIGURES = (
    *(WHOLE_COST, "cost_eur", "total_cost_eur", "premium_eur", "battery_profit_eur"),
    *("wind_farm_single_cost_eur", "wind_farm_dual_cost_eur"),
)
_CHANGE = ("difference", "difference_low", "difference_high", "verdict")
MOST_WHAT_IFS = 4
MOST = 1e6
"""No markup may be higher."""
THIN = Kept(checks=False, thin=True)
WEEKS = 4
TIME_SHARE = 0.2
"""The reruns get as many calendar days as fit into this share of the study's time, or else one."""


@dataclass(frozen=True)
class Rerun:
    """One scenario under one behaviour."""

    name: str
    against: str
    """The scenario that it is compared with, under the same behaviour; or ""."""
    behaviour: str
    own: bool
    """Whether this is the behaviour that the study itself has."""
    scenario: Scenario


@dataclass(frozen=True)
class TailRerun:
    """The base at the lowest share and at the highest, for the chance of extreme prices."""

    behaviour: str
    own: bool
    lowest: Scenario
    highest: Scenario


def plan_reruns(
    variants: Sequence[Variant[ModelSettings]], scenarios: Sequence[Scenario]
) -> list[Rerun]:
    """The base at the highest share and its first what-ifs, each under every behaviour."""
    _, focus = _ends(variants)
    base = variants[focus]
    if scenarios[focus].agents:  # they are a behaviour of their own, and far slower
        return []
    # A what-if on the sellers' behaviour has no meaning under another behaviour.
    what_ifs = [
        index
        for index, variant in enumerate(variants)
        if variant.base == base.name
        and not scenarios[index].agents
        and variant.settings.learning.model_dump() == base.settings.learning.model_dump()
    ]
    reruns = []
    for index in (focus, *what_ifs[:MOST_WHAT_IFS]):
        variant = variants[index]
        trials = _behaviours(scenarios[index])
        if (
            index == focus
            and variant.settings.learning.rule != "truthful"
            and variant.settings.market.design != "reserves"
        ):
            trials[DOUBLED_CAP] = _doubled_cap(variant.settings)
        for behaviour, changes in trials.items():
            scenario = _changed(scenarios[index], changes)
            reruns.append(Rerun(variant.name, variant.base, behaviour, not changes, scenario))
    return reruns


def plan_tail_reruns(
    variants: Sequence[Variant[ModelSettings]],
    scenarios: Sequence[Scenario],
    reruns: Sequence[Rerun],
) -> list[TailRerun]:
    """Under each behaviour that the base has in `reruns`, and under another learning rule."""
    ends = _ends(variants)
    lowest, highest = (scenarios[index] for index in ends)
    if not reruns or ends[0] == ends[1] or highest.settings.market.design == "reserves":
        return []
    tails = [
        TailRerun(
            each.behaviour,
            each.own,
            lowest if each.own else replace(lowest, settings=each.scenario.settings, kept=THIN),
            each.scenario,
        )
        for each in reruns
        if not each.against
    ]
    rule = USUAL_RULE if highest.settings.learning.rule == OTHER_RULE else OTHER_RULE
    other = _under_rule(lowest, rule), _under_rule(highest, rule)
    return [*tails, TailRerun(f"the rule {rule}", False, *other)]


def _ends(variants: Sequence[Variant[ModelSettings]]) -> tuple[int, int]:
    """The places of the base at the lowest share and at the highest."""
    shares = {index: each.share or 0.0 for index, each in enumerate(variants) if not each.base}
    return min(shares, key=shares.__getitem__), max(shares, key=shares.__getitem__)


def rerun_days(
    days: Sequence[int], scenarios: Sequence[Scenario], replications: int, reruns: Sequence[Rerun]
) -> list[int]:
    """Some of the study's calendar days, evenly spread, and whole ones if it has any."""
    study_s = replications * len(days) * sum(map(interval_s, scenarios))
    reruns_s = sum(interval_s(rerun.scenario) for rerun in reruns if not rerun.own)
    days = [day for day in days if daily_rule(scenarios[0].case, day)[0]]
    if reruns and reruns[0].scenario.settings.market.design == "reserves":
        # Prices hang on the days before, so whole weeks are rerun.
        parts = np.array_split(np.array(days), min(WEEKS, -(-len(days) // 7)))
        return [int(day) for part in parts for day in part[max(len(part) - 7, 0) // 2 :][:7]]
    count = max(1, min(math.floor(TIME_SHARE * study_s / reruns_s), len(days))) if reruns else 0
    return [days[(2 * place + 1) * len(days) // (2 * count)] for place in range(count)]


def behaviour_table(reruns: Sequence[Rerun], parts: Sequence[Iterable[DayTables]]) -> pd.DataFrame:
    """A row for each rerun and figure."""
    means, counts, prices = {}, {}, ShortagePrices.of(dict(reruns[0].scenario.settings))
    for rerun, own_parts in zip(reruns, parts, strict=True):
        days = pd.concat([labelled_days(rerun.scenario.case, part) for part in own_parts])
        draws = Draws(with_whole_cost(days, prices))
        key = rerun.name, rerun.behaviour
        means[key] = {name: draws.mean(name) for name in FIGURES if name in draws.days}
        counts[key] = draws.days["calendar_day"].nunique(), draws.shape[1]
    seeds = {rerun.name: rerun.scenario.settings.seed for rerun in reruns}
    own = {rerun.name: rerun.behaviour for rerun in reruns if rerun.own}
    rows = []
    for rerun in reruns:
        key, other = (rerun.name, rerun.behaviour), (rerun.against, rerun.behaviour)
        if rerun.behaviour == DOUBLED_CAP:
            other = rerun.name, own[rerun.name]
        for name, mean in means[key].items():
            row = {"scenario": rerun.name, "behaviour": rerun.behaviour, "own": rerun.own}
            row |= {"figure": name, **mean.columns("mean"), "against": other[0]}
            change: tuple[Any, ...] = (math.nan, math.nan, math.nan, "")
            if name in means.get(other, {}):
                paired = seeds[other[0]] == seeds[rerun.name] and counts[other] == counts[key]
                change = change_and_verdict(means[other][name], mean, paired)
            row |= dict(zip(_CHANGE, change, strict=True))
            rows.append(row | dict(zip(("calendar_days", "samples"), counts[key], strict=True)))
    return pd.DataFrame(rows)


def tail_table(
    reruns: Sequence[TailRerun], parts: Sequence[Sequence[Iterable[DayTables]]]
) -> pd.DataFrame:
    """Under each behaviour: the chance of an extreme price at the lowest share and the highest.

    These are the prices of single auctions, one in each hour. Whole hours would take four times as
    long, and a choice among the hours would miss those in which the extremes gather.
    """
    rows = []
    for rerun, ends in zip(reruns, parts, strict=True):
        for direction, low, high in zip(DIRECTIONS, *map(_extreme_chances, ends), strict=True):
            row = {"behaviour": rerun.behaviour, "own": rerun.own, "direction": direction}
            row |= low.columns("lowest") | high.columns("highest")
            rows.append(row | dict(zip(_CHANGE, change_and_verdict(low, high, True), strict=True)))
    return pd.DataFrame(rows)


def _extreme_chances(parts: Iterable[DayTables]) -> Iterator[Figure]:
    """For each direction."""
    days = [part.tables["extreme_auctions"].to_numpy(float) for part in parts]
    counts = np.sum(days, axis=0).reshape(1, -1, len(DIRECTIONS), 2)
    for side in range(len(DIRECTIONS)):
        chance = ratio(counts[:, :, side, 1], counts[:, :, side, 0]).within(0, 1)
        if not chance.value:
            chance = replace(chance, reach=chance_interval(0, counts.shape[1] * len(days)))
        yield chance


def whole_figure(behaviours: pd.DataFrame) -> str:
    """The figure to show of that table. In format 1 it may lack the whole cost."""
    return WHOLE_COST if WHOLE_COST in set(behaviours.get("figure", ())) else "total_cost_eur"


def _behaviours(scenario: Scenario) -> dict[str, dict[str, Any]]:
    """What each behaviour changes; nothing for the study's own."""
    learning, market = scenario.settings.learning, scenario.settings.market
    takers: dict[str, Any] = {"learning.rule": "competitive", "learning.by_owner": False}
    learners: dict[str, Any] = {}
    if learning.rule in ("competitive", "truthful"):
        learners = {"learning.rule": USUAL_RULE, "learning.bids": "premiums"}
        usual = LearningSettings().in_market(market)
        learners |= {f"learning.{key}": getattr(usual, key) for key in IN_RESERVES}
        learners["learning.markups"] = usual.default_rungs(market, len(scenario.case.plants))
    if market.design == "energy-only" and market.clearing != "zonal":
        takers["market.pricing"] = "marginal"  # which pays price takers what pay-as-bid does
    changes: dict[str, dict[str, Any]] = {
        PRICE_TAKERS: takers,
        LEARNERS: learners | {"learning.by_owner": False},
        OWNERS: learners | {"learning.by_owner": True},
    }
    if learning.rule in ("competitive", "truthful"):
        return changes | {PRICE_TAKERS: {}}
    return changes | {OWNERS if learning.by_owner else LEARNERS: {}}


def _doubled_cap(settings: ModelSettings) -> dict[str, Any]:
    learning, market = settings.learning, settings.market
    if learning.bids == "premiums" or learning.rule == "competitive":
        return {"market.price_cap_eur_mwh": min(2 * market.cap_eur_mwh, LARGEST)}
    # The highest markup is a cap too. Twice the rungs keep the upward steps as they were.
    return {
        "market.price_cap_eur_mwh": market.price_cap_eur_mwh
        and min(2 * market.cap_eur_mwh, LARGEST),
        "learning.max_markup": min(2 * learning.max_markup - 1, MOST),
        "learning.markups": min(2 * learning.markups - 1, 1000),
    }


def _under_rule(scenario: Scenario, rule: str) -> Scenario:
    """With that rule's own ladder and constants, for one auction in each hour."""
    market, plants = scenario.settings.market, len(scenario.case.plants)
    learning = {"rule": rule, "markups": LearningSettings(rule=rule).default_rungs(market, plants)}
    values = scenario.settings.model_dump(mode="json") | {"learning": learning}
    settings = parse_settings(ModelSettings, values)
    return replace(scenario, settings=settings, kept=THIN)


def _changed(scenario: Scenario, changes: Mapping[str, Any]) -> Scenario:
    if not changes:
        return scenario
    values = merge_settings(scenario.settings.model_dump(mode="json"), changes)
    if "learning.rule" in changes:
        values["learning"]["groups"] = {}  # a behaviour is that of all sellers
    return replace(
        scenario, settings=parse_settings(ModelSettings, values), kept=Kept(checks=False)
    )
