"""The figures that the error models draw by."""

from __future__ import annotations

from collections.abc import Mapping
from math import exp
from typing import Any, Literal

from pydantic import Field, field_validator

from ...core.settings import Section, merge_settings
from .fitted_settings import EVERY_ZONE, FittedErrors, ZoneErrors

USUAL = {
    kind: {EVERY_ZONE: {**figures, "proportional": 1.0, "correlation": {EVERY_ZONE: 0.0}}}
    for kind, figures in {
        "load": {"sigma": 0.04, "kurtosis": 4.0, "temporal": 0.94},
        "wind": {"sigma": 0.21, "kurtosis": 4.0, "temporal": 0.93},
        "solar": {"sigma": 0.16, "kurtosis": 3.0, "temporal": 0.95},
    }.items()
}
"""For a zone with no history: rounded medians of the real ones that docs/imbalance.md lists."""


def _sigma(kind: str) -> Any:
    meaning = f"Standard deviation of a zone's {kind}, over its forecast. If unset, as measured."
    return Field(default=None, ge=0, le=2, description=meaning)


class ErrorParameters(Section):
    """All of `ErrorSettings` but what needs the list of models, which import this."""

    model: str = "measured"
    load_sigma: float | None = _sigma("load")
    wind_sigma: float | None = _sigma("wind")
    solar_sigma: float | None = _sigma("solar")
    wind: Literal["gaussian", "weibull"] = Field(
        default="gaussian",
        description="`weibull` draws wind with shape 2 about its forecast, whatever `wind_sigma`.",
    )
    spatial: float = Field(
        default=1.0,
        ge=0,
        le=1,
        description="Correlation between two sites of one zone and kind. Below 1, a sigma is that "
        "of one site, and the zone's error shrinks with their number.",
    )
    memory_hours: float | None = Field(
        default=None,
        ge=0,
        description="The time in which an error fades to 37%. If unset, as measured.",
    )
    temporal: float | None = Field(
        default=None,
        ge=0,
        le=1,
        description="Correlation between consecutive intervals, if `memory_hours` is unset.",
    )
    scale: float = Field(
        default=1.0,
        ge=0,
        le=10,
        description="Multiplies every error: 0.8 is a forecast 20% better.",
    )
    load_scale: float = Field(
        default=1.0, ge=0, le=10, description="Multiplies the errors of load."
    )
    wind_scale: float = Field(
        default=1.0, ge=0, le=10, description="Multiplies the errors of wind."
    )
    solar_scale: float = Field(
        default=1.0, ge=0, le=10, description="Multiplies the errors of solar."
    )
    tail_df: float = Field(
        default=5.0,
        gt=2,
        le=100,
        description="Degrees of freedom of `student`: fewer give heavier tails.",
    )
    block_hours: float = Field(
        default=24.0,
        gt=0,
        le=24,
        description="Length of the blocks of history that `bootstrap` replays.",
    )
    bootstrap_days: int = Field(
        default=90,
        ge=2,
        description="`bootstrap` draws from this many days, the nearest in season.",
    )
    fitted: FittedErrors = Field(
        default_factory=FittedErrors,
        description="Errors of zones' totals, from `fit-errors`. They take the place of `model`.",
    )
    measured: FittedErrors = Field(
        default_factory=FittedErrors,
        validate_default=True,
        description="What holds where nothing is set. A run fits it to the case's history.",
    )
    outages: bool = Field(default=False, description="Whether plants trip, at their `outage_rate`.")
    outage_hours: float = Field(
        default=2.0,
        gt=0,
        le=168,
        description="How long balancing covers a tripped plant, until the market replaces it.",
    )
    outage_scale: float = Field(
        default=1.0, ge=0, description="Multiplies every plant's `outage_rate`."
    )

    @field_validator("measured", mode="before")
    @classmethod
    def _lay_over_the_usual(cls, value: Any) -> Any:
        if isinstance(value, FittedErrors):
            value = value.model_dump(exclude_unset=True)
        return merge_settings(USUAL, value) if isinstance(value, Mapping) else value

    def measured_in(self, kind: int, zone: str) -> ZoneErrors:
        zones = self.measured.by_kind[kind]
        return zones.get(zone, zones[EVERY_ZONE])

    def sigma_of(self, kind: int) -> float | None:
        """As stated."""
        return (self.load_sigma, self.wind_sigma, self.solar_sigma)[kind]

    def stated_temporal(self, step_h: float) -> float | None:
        """The correlation from one step to the next, if a setting gives it."""
        if self.memory_hours is None:
            return self.temporal
        return exp(-step_h / self.memory_hours) if self.memory_hours else 0.0

    @property
    def remembers(self) -> bool:
        """Whether the stated persistence, or else the measured one, is above 0."""
        stated = self.temporal if self.memory_hours is None else self.memory_hours
        return self.measured.persistent if stated is None else stated > 0

    def scale_of(self, kind: int) -> float:
        return self.scale * (self.load_scale, self.wind_scale, self.solar_scale)[kind]
