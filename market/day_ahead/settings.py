"""The settings under `day_ahead.`"""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from pydantic import Field, field_validator, model_validator

from ...core.arrays import Floats
from ...core.settings import Section

MOST_MARKUPS = 2001
MOST_GENETIC_DAYS = 31


class DayAheadSettings(Section):
    rule: Literal["auto", "genetic", "best-reply"] = Field(
        default="auto",
        description="How companies learn: by the paper's genetic algorithm, or by the much faster "
        f"best replies. `auto` is `genetic` for a case of up to {MOST_GENETIC_DAYS} days.",
    )
    runs: int = Field(
        default=23, ge=0, le=10_000, description="Runs of learning in each hour. 0: all bid cost."
    )
    population: int = Field(
        default=300, ge=2, le=10_000, description="Strategies that each company evolves."
    )
    first_generations: int = Field(
        default=3, ge=1, le=200, description="Generations in the first run."
    )
    last_generations: int = Field(
        default=25, ge=1, le=200, description="Generations in the last run."
    )
    crossover: float = Field(
        default=0.7, ge=0, le=1, description="The chance that a new strategy has two parents."
    )
    mutation: float = Field(
        default=0.05, ge=0, le=1, description="The chance that one of its markups then changes."
    )
    logit: float = Field(
        default=2.0, gt=0, description="λ: a strategy that occurs n times is played ∝ exp(n / λ)."
    )
    indifference: Literal["lowest", "random"] = Field(
        default="lowest",
        description="Of strategies with equal profit, the one with the lowest markups is fitter, "
        "or chance decides.",
    )
    markup_max: float = Field(default=5.0, ge=1, description="The highest factor on marginal cost.")
    markup_step: float = Field(default=0.04, gt=0, description="The step between markups, from 1.")
    at_cost: tuple[str, ...] = Field(default=(), description="Technologies that always bid cost.")
    price_cap_eur_mwh: float = Field(
        default=3000.0, gt=0, description="The price in a shortage, and the highest that is paid."
    )
    must_run_eur_mwh: float = Field(
        default=0.0, ge=-10_000, le=0, description="What wind, solar and must-run power ask."
    )
    contracted_share: float = Field(
        default=0.0,
        ge=0,
        le=1,
        description="The part of its output at cost that a company has sold ahead at a fixed "
        "price. It gains nothing there from a higher price.",
    )
    storage: bool = Field(
        default=True, description="Stores trade day-ahead, unless a balancing market follows."
    )
    planning_rounds: int = Field(
        default=10,
        ge=0,
        le=1000,
        description="Rounds in which stores, reservoirs and plants with start costs adapt their "
        "offers to the prices of other hours.",
    )

    @field_validator("at_cost", mode="before")
    @classmethod
    def _accept_one_technology(cls, value: Any) -> Any:
        return [value] if isinstance(value, str) else value

    @model_validator(mode="after")
    def _check_markups(self) -> DayAheadSettings:
        if (self.markup_max - 1) / self.markup_step >= MOST_MARKUPS:
            raise ValueError(f"markup_max and markup_step give more than {MOST_MARKUPS} markups")
        return self

    def rule_for(self, days: int) -> str:
        """The rule of learning in a case of so many days."""
        if self.rule != "auto":
            return self.rule
        return "genetic" if days <= MOST_GENETIC_DAYS else "best-reply"

    def markups(self) -> Floats:
        steps = int((self.markup_max - 1) / self.markup_step + 1e-9)
        return (1 + self.markup_step * np.arange(steps + 1)).round(12)

    def generations(self, run: int) -> int:
        """They grow evenly over the runs, which count from 0, and then stay."""
        part = min(run / (self.runs - 1), 1.0) if self.runs > 1 else 1.0
        first = self.first_generations
        return round(first + part * (self.last_generations - first))
