"""The settings of a sensitivity study."""

from __future__ import annotations

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ....core.faults import nearest
from ....core.settings import fraction, spelled
from ...config.settings import StudySettings, values_to_try
from ...statistics.headline import LABELS

SAMPLES = {"morris": 8, "sobol": 64}


class SensitivitySettings(StudySettings):
    """Those of a balancing study, which hold wherever no factor varies them, and the design."""

    factors: dict[str, list[Any]] = Field(
        {},
        description="A table of setting → [low, high], or a list of choices. Empty: the defaults.",
    )
    method: Literal["morris", "sobol"] = Field(
        "morris", description="Morris's screening, or Sobol's indices, which take far more runs."
    )
    samples: int | None = Field(
        None,
        ge=2,
        le=100_000,
        description="Morris's trajectories (8), or Sobol's base samples (64, a power of two).",
    )
    figures: tuple[str, ...] = Field(
        ("whole_cost_eur_mean", "whole_cost_eur_p95"),
        min_length=1,
        description="The figures of a balancing study's summary to rank the factors by.",
    )
    days: int = Field(200, ge=1, description="How often the horizon is evaluated in each run.")
    replications: int = Field(1, ge=1, le=100_000, description="Trainings in each run.")

    @field_validator("factors", mode="before")
    @classmethod
    def _flatten_factors(cls, factors: Any) -> Any:
        factors = values_to_try(cls, factors)
        if isinstance(factors, dict) and isinstance(factors.get("share"), list):
            factors["share"] = [fraction(share) for share in factors["share"]]
        return factors

    @field_validator("figures", mode="before")
    @classmethod
    def _accept_one_figure(cls, figures: Any) -> Any:
        return [figures] if isinstance(figures, str) else figures

    @field_validator("figures")
    @classmethod
    def _refuse_an_unknown_figure(cls, figures: tuple[str, ...]) -> tuple[str, ...]:
        figures = tuple(spelled(name, LABELS) for name in figures)
        for name in figures:
            if name not in LABELS:
                raise ValueError(f"there is no '{name}'; the nearest is '{nearest(name, LABELS)}'")
        return tuple(dict.fromkeys(figures))

    @model_validator(mode="after")
    def _check_design(self) -> Self:
        for key in ("sweep", "scenarios"):
            if getattr(self, key):
                raise ValueError(f"setting '{key}' has no place here; vary settings in [factors]")
        if self.method == "sobol" and self.sample_count.bit_count() != 1:
            raise ValueError(f"setting 'samples' is {self.samples}: sobol takes a power of two")
        return self

    @property
    def sample_count(self) -> int:
        return self.samples or SAMPLES[self.method]
