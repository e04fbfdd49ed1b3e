"""How far a study's answer depends on how the sellers behave.

The headline scenarios run again under other `learning` settings, on a few of the study's own draws.
A behaviour that the study already has shares its parts, and so costs nothing.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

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
from ...statistics.whole_cost import WHOLE_COST, ShortagePrices
from .size import interval_s
from .summary import DayTables, daily_rule, day_table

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
UNCHECKED, THIN = Kept(checks=False), Kept(checks=False, thin=True)
WEEKS = 4
TIME_SHARE = 0.2
"""The reruns get as many calendar days as fit into this share of the study's time, or else one."""


Parts = Callable[[Scenario, str], Iterable[DayTables]]
"""The days of a rerun, with only the table of this name."""


class Rerun(NamedTuple):
    """One scenario under one behaviour."""

    name: str
    against: str
    """The scenario that it is compared with, under the same behaviour; or ""."""
    behaviour: str
    own: bool
    """Whether this is the behaviour that the study itself has."""
    scenario: Scenario


class Reruns:
    """The base at the highest share and its first what-ifs, each under every behaviour."""

    def __init__(self, variants: Sequence[Variant[Any]], scenarios: Sequence[Scenario]) -> None:
        shares = {index: each.share or 0.0 for index, each in enumerate(variants) if not each.base}
        low, high = min(shares, key=shares.__getitem__), max(shares, key=shares.__getitem__)
        base, settings = variants[high], variants[high].settings
        self.all: list[Rerun] = []
        self._ends: list[tuple[Scenario, Rerun]] = []
        """For extreme prices: the base at the lowest share, beside its rerun at the highest."""
        if scenarios[high].agents:  # they are a behaviour of their own, and far slower
            return
        # A what-if on the sellers' behaviour has no meaning under another behaviour.
        what_ifs = [
            (variant, scenario)
            for variant, scenario in zip(variants, scenarios, strict=True)
            if variant.base == base.name and not scenario.agents
            if variant.settings.learning.model_dump() == settings.learning.model_dump()
        ]
        papers = settings.market.design != "reserves"
        for variant, scenario in [(base, scenarios[high]), *what_ifs[:MOST_WHAT_IFS]]:
            trials = _behaviours(scenario)
            if variant is base and papers and settings.learning.rule != "truthful":
                trials[DOUBLED_CAP] = _doubled_cap(settings)
            for behaviour, changes in trials.items():
                changed = _changed(scenario, changes)
                self.all.append(Rerun(variant.name, variant.base, behaviour, not changes, changed))
        if papers and low != high:
            for each in (each for each in self.all if not each.against):
                thin = replace(scenarios[low], settings=each.scenario.settings, kept=THIN)
                self._ends.append((scenarios[low] if each.own else thin, each))
            rule = USUAL_RULE if settings.learning.rule == OTHER_RULE else OTHER_RULE
            lowest, highest = (_under_rule(scenarios[end], rule) for end in (low, high))
            self._ends.append((lowest, Rerun(base.name, "", f"the rule {rule}", False, highest)))

    def names(self) -> dict[Scenario, str]:
        """Every scenario to run."""
        names = {each.scenario: f"{each.name}, {each.behaviour}" for each in self.all}
        for lowest, each in self._ends:
            names[lowest] = f"the lowest share, {each.behaviour}"
            names.setdefault(each.scenario, f"the highest share, {each.behaviour}")
        return names

    def days(self, days: list[int], study_s: float) -> list[int]:
        """Some of the study's days, evenly spread, and whole ones if it has any.

        `study_s` is the study's own time for one interval of each of its days.
        """
        first = self.all[0].scenario
        days = [day for day in days if daily_rule(first.case, day)[0]]
        if first.settings.market.design == "reserves":
            # Prices hang on the days before, so whole weeks are rerun.
            parts = np.array_split(np.array(days), min(WEEKS, -(-len(days) // 7)))
            return [int(day) for part in parts for day in part[max(len(part) - 7, 0) // 2 :][:7]]
        reruns_s = sum(interval_s(each.scenario) for each in self.all if not each.own)
        count = max(1, min(math.floor(TIME_SHARE * study_s / reruns_s), len(days)))
        return [days[(2 * place + 1) * len(days) // (2 * count)] for place in range(count)]

    def tables(self, parts: Parts) -> dict[str, pd.DataFrame]:
        rows = {"behaviours": [*self._means(parts)], "behaviour_tails": [*self._tails(parts)]}
        return {name: pd.DataFrame(own) for name, own in rows.items() if own}

    def _means(self, parts: Parts) -> Iterator[dict[str, Any]]:
        """A row for each rerun and figure."""
        prices, means, drawn = ShortagePrices.of(dict(self.all[0].scenario.settings)), {}, {}
        usual = next(each.behaviour for each in self.all if each.own)
        for name, against, behaviour, own, scenario in self.all:  # each after its counterpart
            draws = Draws(day_table(scenario.case, parts(scenario, "days"), prices))
            days = draws.days["calendar_day"].nunique()
            size = {"calendar_days": days, "samples": draws.shape[1]}
            key = name, behaviour
            other = (name, usual) if behaviour == DOUBLED_CAP else (against, behaviour)
            drawn[key] = scenario.settings.seed, size
            for figure in filter(draws.days.__contains__, FIGURES):
                mean = means[key, figure] = draws.mean(figure)
                change: tuple[Any, ...] = (math.nan, math.nan, math.nan, "")
                if base := means.get((other, figure)):
                    change = change_and_verdict(base, mean, drawn[other] == drawn[key])
                row = {"scenario": name, "behaviour": behaviour, "own": own, "figure": figure}
                row |= {**mean.columns("mean"), "against": other[0]}
                yield row | dict(zip(_CHANGE, change, strict=True)) | size

    def _tails(self, parts: Parts) -> Iterator[dict[str, Any]]:
        """Under each behaviour: the chance of an extreme price at the lowest share and the highest.

        These are the prices of single auctions, one in each hour. Whole hours would take four times
        as long, and a choice among the hours would miss those in which the extremes gather.
        """
        for lowest, each in self._ends:
            ends = (_extreme_chances(parts, scenario) for scenario in (lowest, each.scenario))
            for direction, low, high in zip(DIRECTIONS, *ends, strict=True):
                row = {"behaviour": each.behaviour, "own": each.own, "direction": direction}
                row |= low.columns("lowest") | high.columns("highest")
                yield row | dict(zip(_CHANGE, change_and_verdict(low, high, True), strict=True))


def _extreme_chances(parts: Parts, scenario: Scenario) -> Iterator[Figure]:
    """For each direction."""
    days = [part.tables["extreme_auctions"] for part in parts(scenario, "extreme_auctions")]
    for traded, extreme in np.sum(days, axis=0, dtype=float).transpose(1, 2, 0):
        chance = ratio(extreme[None], traded[None]).within(0, 1)
        if not chance.value:
            chance = replace(chance, reach=chance_interval(0, len(traded) * len(days)))
        yield chance


def _behaviours(scenario: Scenario) -> dict[str, dict[str, Any]]:
    """What each behaviour changes; nothing for the study's own."""
    learning, market = scenario.settings.learning, scenario.settings.market
    takers: dict[str, Any] = {"learning.rule": "competitive", "learning.by_owner": False}
    if market.design == "energy-only" and market.clearing != "zonal":
        takers["market.pricing"] = "marginal"  # which pays price takers what pay-as-bid does
    learners: dict[str, Any] = {}
    own = OWNERS if learning.by_owner else LEARNERS
    if learning.rule in ("competitive", "truthful"):
        own, usual = PRICE_TAKERS, LearningSettings().in_market(market)
        learners = {"learning.rule": USUAL_RULE, "learning.bids": "premiums"}
        learners |= {f"learning.{key}": getattr(usual, key) for key in IN_RESERVES}
        learners["learning.markups"] = usual.default_rungs(market, len(scenario.case.plants))
    apart, jointly = (learners | {"learning.by_owner": each} for each in (False, True))
    return {PRICE_TAKERS: takers, LEARNERS: apart, OWNERS: jointly} | {own: {}}


def _doubled_cap(settings: ModelSettings) -> dict[str, Any]:
    learning, market = settings.learning, settings.market
    cap_eur_mwh = min(2 * market.cap_eur_mwh, LARGEST)
    if learning.bids == "premiums" or learning.rule == "competitive":
        return {"market.price_cap_eur_mwh": cap_eur_mwh}
    # The highest markup is a cap too. Twice the rungs keep the upward steps as they were.
    return {
        "market.price_cap_eur_mwh": market.price_cap_eur_mwh and cap_eur_mwh,
        "learning.max_markup": min(2 * learning.max_markup - 1, MOST),
        "learning.markups": min(2 * learning.markups - 1, 1000),
    }


def _under_rule(scenario: Scenario, rule: str) -> Scenario:
    """With that rule's own ladder and constants, for one auction in each hour."""
    market, plants = scenario.settings.market, len(scenario.case.plants)
    learning = {"rule": rule, "markups": LearningSettings(rule=rule).default_rungs(market, plants)}
    values = scenario.settings.model_dump(mode="json") | {"learning": learning}
    return replace(scenario, settings=parse_settings(ModelSettings, values), kept=THIN)


def _changed(scenario: Scenario, changes: Mapping[str, Any]) -> Scenario:
    if not changes:
        return scenario
    values = merge_settings(scenario.settings.model_dump(mode="json"), changes)
    if "learning.rule" in changes:
        values["learning"]["groups"] = {}  # a behaviour is that of all sellers
    return replace(scenario, settings=parse_settings(ModelSettings, values), kept=UNCHECKED)
