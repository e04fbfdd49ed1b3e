"""How sellers learn."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from ..core.arrays import Bools, Ints
from ..core.faults import InputError, nearest
from ..core.settings import Section, spelled

if TYPE_CHECKING:
    import pandas as pd

    from ..market.settings import MarketSettings

USUAL_RULE = "roth-erev-forgone"
IN_RESERVES = {
    "recency": 0.1,
    "power": 8,
    "fresh_weight": 1.0,
    "lessons_per_change": 1,
}
"""The defaults for sellers who have one lesson a day, in a market that keeps changing."""
RUNGS = {"usual": 32, "reserves": 13, "papers": 50, "fine": 96}
"""The default lengths of a seller's ladder. `LearningSettings.default_rungs` chooses one."""
FEW_PLANTS = 50
"""Few sellers leave gaps between their ladders, and where those fall would move their profit."""


def _registered(name: str) -> str:
    from .rules import RULES  # late: they load Numba

    name = spelled(name, RULES)
    if name not in RULES:
        raise ValueError(f"it should be one of {', '.join(RULES)}, or a rule of --plugin FILE.py")
    return name


RuleName = Annotated[str, AfterValidator(_registered)]
Words = Annotated[tuple[str, ...], BeforeValidator(lambda v: (v,) if isinstance(v, str) else v)]


class RuleGroup(Section):
    """The sellers who fit every key that is given follow `rule`. A key takes one word or a list."""

    rule: RuleName = Field(description="As `learning.rule`.")
    name: Words = Field((), description="Sellers' names.")
    technology: Words = Field((), description="Technologies, or `storage` and `flexible`.")
    owner: Words = Field((), description="Owners.")
    zone: Words = Field((), description="Zones.")

    @property
    def _wanted(self) -> dict[str, tuple[str, ...]]:
        return {key: words for key, words in self if key != "rule" and words}

    def members(self, sellers: pd.DataFrame) -> Bools:
        fits = [sellers[key].isin(words) for key, words in self._wanted.items()]
        return np.all(fits, axis=0) if fits else np.zeros(len(sellers), dtype=bool)

    def check(self, name: str, sellers: pd.DataFrame) -> None:
        """Refuse a word that fits no seller, and a group with no member."""
        setting = f"setting 'learning.groups.{name}'"
        for key, words in self._wanted.items():
            for word in sorted(set(words) - set(sellers[key])):
                close = nearest(word, sellers[key])
                raise InputError(
                    f"{setting}: no seller has the {key} '{word}'; the nearest is '{close}'"
                )
        if not self.members(sellers).any():
            raise InputError(
                f"{setting} holds no seller; choose some by name, technology, owner or zone"
            )


class LearningSettings(Section):
    rule: RuleName = Field(
        default=USUAL_RULE,
        description="`roth-erev-forgone`, `roth-erev`, `roth-erev-paper`, `truthful`, "
        "`q-learning`, `hedge`, `regret-matching`, `fictitious-play`, `equilibrium`, "
        "`competitive`, or one of your own.",
    )
    bids: Literal["markups", "premiums"] = Field(
        default="premiums",
        description="A bid is cost times a markup, or cost plus a premium that reaches the price "
        "cap. In the papers' market the default is `markups` if you set `max_markup`, or any rule "
        "but `roth-erev-forgone`.",
    )
    by_owner: bool = Field(
        default=False,
        description="Each seller learns for its owner's joint profit, not for its own.",
    )
    markups: int = Field(
        default=RUNGS["usual"],
        ge=2,
        le=1000,
        description="How many markups, or premiums, each side has. The default is {reserves} with "
        "`reserves`, and else {papers} on markups, with groups or under another rule. In the "
        "papers' market, a case of up to {few} plants gets {fine} in place of {usual}.".format(
            **RUNGS, few=FEW_PLANTS
        ),
    )
    max_markup: float = Field(
        default=10.0, gt=1, le=1e6, description="The highest upward bid, over cost."
    )
    recency: float = Field(
        default=0.1,
        ge=0,
        lt=1,
        description="Roth-Erev: how fast the past fades. In the papers' market the default is 0.01 "
        "for the rules that learn from their own profit alone.",
    )
    power: int = Field(
        default=4,
        ge=1,
        le=64,
        description="`roth-erev-forgone`: how sharply it prefers good bids. With `reserves` the "
        "default is 8.",
    )
    fresh_weight: float = Field(
        default=0.22,
        ge=0,
        le=1,
        description="`roth-erev-forgone`: the weight of fresh credit, beside that of all lessons. "
        "With `reserves` the default is 1.",
    )
    lessons_per_change: int = Field(
        default=2,
        ge=1,
        le=1000,
        description="`roth-erev-forgone`: how often it turns its credit into new chances. With "
        "`reserves` the default is 1.",
    )
    anticipation: float = Field(
        default=0.4,
        ge=0,
        le=1,
        description="With `reserves`: how far sellers move yesterday's price with today's costs.",
    )
    warm_up_days: int = Field(
        default=21, ge=0, le=3660, description="With `reserves`: days of learning before the first."
    )
    experimentation: float = Field(
        default=0.2,
        ge=0,
        lt=1,
        description="Roth-Erev: how much the markups not played are kept alive.",
    )
    start: float = Field(
        default=5.0, gt=0, description="`roth-erev`: each first propensity, over cost × offer."
    )
    q_rate: float = Field(
        default=0.02, gt=0, le=1, description="`q-learning`: the least learning rate."
    )
    q_explore: float = Field(
        default=400.0,
        gt=0,
        description="`q-learning`: the lesson by which exploring has fallen to half.",
    )
    seed: int | None = Field(
        default=None,
        ge=0,
        description="A seed for training alone, to vary it on the same evaluation days.",
    )

    groups: dict[str, RuleGroup] = Field(
        default={},
        description="Tables by name, each with a `rule` and with the `name`, `technology`, `owner` "
        "or `zone` of the sellers who follow it.",
    )
    parameters: dict[str, float] = Field(
        default={}, description="The settings of a rule of your own, by name."
    )

    @property
    def solved(self) -> bool:
        """Whether the bids follow from the need's distribution, and not from drawn auctions."""
        return self.rule == "competitive" or (self.rule, self.bids) == ("equilibrium", "premiums")

    def default_rungs(self, market: MarketSettings, plants: float = math.inf) -> int:
        """The length of the ladder where `markups` is not given, in a case of so many plants."""
        if market.design == "reserves":
            return RUNGS["reserves"]
        if self.rule != USUAL_RULE or self.groups or self.bids == "markups":
            return RUNGS["papers"]
        return RUNGS["fine" if plants <= FEW_PLANTS else "usual"]

    def in_market(self, market: MarketSettings) -> LearningSettings:
        """With the defaults that depend on other settings. They still count as not given."""
        given, reserves = self.model_fields_set, market.design == "reserves"
        values = dict(self)
        for key in IN_RESERVES.keys() - given:
            values[key] = IN_RESERVES[key] if reserves else type(self).model_fields[key].default
        if "bids" not in given:
            premiums = reserves or (values["rule"] == USUAL_RULE and "max_markup" not in given)
            values["bids"] = "premiums" if premiums else "markups"
        if not reserves and values["rule"] != USUAL_RULE and "recency" not in given:
            values["recency"] = 0.01
        if "markups" not in given:
            values["markups"] = self.model_construct(**values).default_rungs(market)
        learning = self.model_construct(set(given), **values)
        if reserves or market.clearing == "zonal" or not learning.solved:
            return learning
        if learning.rule == "equilibrium":
            raise ValueError(
                "`equilibrium` learns premiums within one merit order, which "
                f"{market.clearing} clearing does not have; set learning.bids=markups or "
                "market.clearing=zonal"
            )
        if market.pricing == "pay-as-bid":
            raise ValueError(
                "`competitive` solves pay-as-bid prices within one merit order, which "
                f"{market.clearing} clearing does not have; set market.pricing=marginal, which "
                "pays price takers the same where supply is ample"
            )
        return learning

    @model_validator(mode="after")
    def _groups_must_learn(self) -> LearningSettings:
        rules = [group.rule for group in self.groups.values()]
        if rules and (self.solved or "competitive" in rules):
            raise ValueError(
                "groups need rules that learn by auctions; `competitive`, and `equilibrium` with "
                "premiums, are solved for all sellers at once"
            )
        return self

    @field_validator("parameters")
    @classmethod
    def _must_belong_to_a_rule(cls, values: dict[str, float]) -> dict[str, float]:
        from .rules import RULE_SETTINGS  # late: they load Numba

        known = [name for names in RULE_SETTINGS.values() for name in names]
        for name in sorted(values.keys() - known):
            hint = f"; the nearest is '{nearest(name, known)}'" if known else ""
            raise ValueError(f"no rule of your own has the setting '{name}'{hint}")
        return values

    def group_numbers(self, sellers: pd.DataFrame) -> Ints:
        """[seller]: the number of its group, from 1; or 0 if it is in none."""
        numbers, names = np.zeros(len(sellers), dtype=np.int64), list(self.groups)
        for number, (name, group) in enumerate(self.groups.items(), 1):
            members = group.members(sellers)
            for seller in np.flatnonzero(members & (numbers > 0)):
                raise InputError(
                    f"setting 'learning.groups': '{sellers['name'].iloc[seller]}' is both in "
                    f"'{names[numbers[seller] - 1]}' and in '{name}'"
                )
            numbers[members] = number
        return numbers
