"""The settings under `errors.`, and what they assume in plain words."""

import json
from collections.abc import Mapping
from math import exp, log
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ...core.settings import Section, merge_settings
from ..case.record import KINDS, WIND

EVERY_ZONE = "*"
_SHARED = {"proportional": 1.0, "correlation": {EVERY_ZONE: 0.0}}
USUAL = {
    "load": {EVERY_ZONE: {"sigma": 0.04, "kurtosis": 4.0, "temporal": 0.94, **_SHARED}},
    "wind": {EVERY_ZONE: {"sigma": 0.21, "kurtosis": 4.0, "temporal": 0.93, **_SHARED}},
    "solar": {EVERY_ZONE: {"sigma": 0.16, "kurtosis": 3.0, "temporal": 0.95, **_SHARED}},
}
"""For a zone with no history: rounded medians of the real ones that docs/imbalance.md lists."""


class ZoneErrors(Section):
    """The error of one zone's total of one kind. Sizes are relative to its mean forecast."""

    sigma: float = Field(ge=0, description="Spread about the bias, over the mean forecast.")
    bias: float = Field(
        default=0.0, description="Mean of outcome minus forecast, over the mean forecast."
    )
    bias_slope: float = Field(
        default=0.0, description="MW of bias for each MW of forecast above its mean."
    )
    proportional: float = Field(
        default=0.0,
        ge=0,
        le=1,
        description="The part of the variance that follows the forecast's size.",
    )
    skewness: float = Field(default=0.0, description="Above 0, large errors tend to be positive.")
    kurtosis: float = Field(
        default=3.0, ge=3, le=1e4, description="Weight of the tails; Gaussian is 3."
    )
    temporal: float = Field(
        default=0.0, ge=0, le=1, description="Correlation with the step before."
    )
    step_minutes: float = Field(default=60.0, gt=0, description="The step of `temporal`.")
    all_day: float = Field(
        default=0.0,
        ge=0,
        le=1,
        description="The correlation that is left however far apart in one day.",
    )
    correlation: dict[str, Annotated[float, Field(ge=-1, le=1)]] = Field(
        default_factory=dict, description="With other zones' errors of this kind, by zone."
    )

    @model_validator(mode="after")
    def _refuse_a_correlation_that_grows_with_time(self) -> Self:
        if self.all_day > self.temporal:
            raise ValueError("all_day cannot exceed temporal")
        return self


class FittedErrors(Section):
    """By kind and zone. The zone "*" stands for each zone that is not named."""

    load: dict[str, ZoneErrors] = Field(default_factory=dict, description="Fitted load, by zone.")
    wind: dict[str, ZoneErrors] = Field(default_factory=dict, description="Fitted wind, by zone.")
    solar: dict[str, ZoneErrors] = Field(default_factory=dict, description="Fitted solar, by zone.")

    def __hash__(self) -> int:
        return hash(json.dumps(self.model_dump(), sort_keys=True))

    @model_validator(mode="after")
    def _refuse_a_loose_or_twofold_correlation(self) -> Self:
        for kind, zones in self:
            for zone, errors in zones.items():
                for other, value in errors.correlation.items():
                    pair = f"the {kind} correlation of '{zone}' with '{other}'"
                    if other not in zones:
                        raise ValueError(f"{pair} names a zone that has no fitted {kind} errors")
                    if zones[other].correlation.get(zone, value) != value:
                        raise ValueError(f"{pair} is given twice, with different values")
        return self

    @property
    def by_kind(self) -> tuple[dict[str, ZoneErrors], ...]:
        return (self.load, self.wind, self.solar)

    @property
    def persistent(self) -> bool:
        return any(errors.temporal > 0 for zones in self.by_kind for errors in zones.values())


def _sigma(kind: str) -> Any:
    meaning = f"Standard deviation of a zone's {kind}, over its forecast. If unset, as measured."
    return Field(default=None, ge=0, le=2, description=meaning)


def _scale(description: str) -> Any:
    return Field(1.0, ge=0, le=10, description=description)


class ErrorSettings(Section):
    """How load, wind and solar miss their forecasts, and whether plants trip."""

    model: Literal["measured", "gaussian", "student", "bootstrap"] = Field(
        default="measured", description="The error model."
    )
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
    scale: float = _scale("Multiplies every error: 0.8 is a forecast 20% better.")
    load_scale: float = _scale("Multiplies the errors of load.")
    wind_scale: float = _scale("Multiplies the errors of wind.")
    solar_scale: float = _scale("Multiplies the errors of solar.")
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

    def sigma_of(self, kind: int) -> float | None:
        """As stated."""
        return (self.load_sigma, self.wind_sigma, self.solar_sigma)[kind]

    def scale_of(self, kind: int) -> float:
        return self.scale * (self.load_scale, self.wind_scale, self.solar_scale)[kind]

    def is_weibull(self, kind: int) -> bool:
        return kind == WIND and self.wind == "weibull"

    def is_measured(self, kind: int) -> bool:
        """Measured errors give way to Gaussian ones as soon as a size or a shape is stated."""
        stated = self.sigma_of(kind) is not None or self.spatial < 1 or self.is_weibull(kind)
        return self.model == "measured" and not stated

    def stated_temporal(self, step_h: float) -> float | None:
        """The correlation from one step to the next, if a setting gives it."""
        if self.memory_hours is None:
            return self.temporal
        return exp(-step_h / self.memory_hours) if self.memory_hours else 0.0

    @property
    def persistent(self) -> bool:
        """Whether some of the errors last from one interval to the next."""
        stated = self.temporal if self.memory_hours is None else self.memory_hours
        lasting = self.measured.persistent if stated is None else stated > 0
        return lasting or self.fitted.persistent or self.model == "bootstrap"

    def describe(self, step_h: float) -> str:
        """What a run assumed, in plain words."""
        errors = f"{self._sizes()}, and {self._memory(step_h)}"
        text = f"Forecast errors are {errors}."
        if fitted := [
            f"{kind} in {'every zone' if EVERY_ZONE in zones else ', '.join(sorted(zones))}"
            for kind, zones in self.fitted
            if zones
        ]:
            lasting = "last in time" if self.fitted.persistent else "are independent in time"
            text = (
                f"Forecast errors of {' and of '.join(fitted)} are fitted to history and "
                f"{lasting}. Any other errors are {errors}."
            )
        scales = {kind: self.scale_of(k) for k, kind in enumerate(KINDS)}
        if scaled := [f"{scale:.3g} for {kind}" for kind, scale in scales.items() if scale != 1]:
            text += f" Errors are multiplied by {', '.join(scaled)}."
        if self.outages:
            text += (
                f" Plants trip at random, and balancing covers each for {self.outage_hours:g} h."
            )
        return text

    def _sizes(self) -> str:
        measured = any(map(self.is_measured, range(len(KINDS))))
        own, others = [], []
        for k, (kind, zones) in enumerate(self.measured):
            if self.is_weibull(k):
                others.append("wind is Weibull")
            elif (sigma := self.sigma_of(k)) is not None:
                others.append(f"{kind} {100 * sigma:.3g}%" + ", as set" * measured)
            elif not measured:
                others.append(f"{kind} as measured")
            elif named := sorted(zones.keys() - {EVERY_ZONE}):
                where = ", ".join(named) if len(named) < 4 else f"{len(named)} zones"
                own.append(f"{kind} in {where}")
            else:
                others.append(f"{kind} {100 * zones[EVERY_ZONE].sigma:.3g}%")
        sizes = f"({', '.join(others)})"
        if measured:
            usual = f"of the usual size for a zone {sizes}" if others else "of the usual size"
            history = f"fitted to the case's history ({'; '.join(own)})"
            return f"{history}, or else {usual}" if own else usual
        shape = {
            "student": f"heavy-tailed (Student's t with {self.tail_df:g} degrees of freedom, so "
            "that some whole days are rough)",
            "bootstrap": f"replayed from the case's own history in blocks of {self.block_hours:g} "
            "h, so they last as real ones do; any series with no history is Gaussian",
        }.get(self.model, "Gaussian")
        if self.spatial == 1:
            return f"{shape} in each zone {sizes}"
        if self.spatial == 0:
            return f"{shape} at each site {sizes}, independent between sites"
        return f"{shape} at each site {sizes}, correlated {self.spatial:.3g} between a zone's sites"

    def _memory(self, step_h: float) -> str:
        temporal = self.stated_temporal(step_h)
        if temporal is None and self.measured.persistent:
            return "last in time as measured ones do"
        if not temporal:
            return "independent in time"
        if temporal == 1:
            return "last all day"
        half_life_h = step_h * log(0.5) / log(temporal)
        return f"last in time (half of an error is left after {half_life_h:.3g} h)"
