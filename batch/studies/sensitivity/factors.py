"""The settings that say which assumptions vary, and the scenario that one choice of them makes."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from ....agents.settings import USUAL_RULE
from ....core.faults import InputError
from ....core.settings import fraction
from ....grid.case.record import KINDS
from ....grid.schedule import share_scale
from ....model.scenario import Scenario
from ....model.settings import ModelSettings
from ...config.layers import flatten
from ...config.request import Request
from ...config.scenarios import scenario_of
from ...config.settings import StudySettings, some_of, values_to_try
from ...config.sweep import VariantMaker, label
from ...statistics.headline import LABELS

SAMPLES = {"morris": 8, "sobol": 64}
SHARE = "share"
REAL_MEMORY_HOURS = [6.0, 27.0]
"""The range of the real histories in docs/imbalance.md."""
CONTROL = "seed"
"""Always a factor: the same assumptions, with other days and training. What it moves is noise."""
_WORDS = {
    SHARE: "Share of wind and solar",
    CONTROL: "Chance: another seed",
    **{f"errors.{kind}_scale": f"Size of {kind} errors" for kind in KINDS},
    "errors.spatial": "Correlation between sites",
    "errors.temporal": "Persistence of errors",
    "errors.memory_hours": "Hours that errors last",
    "schedule.reserve_up": "Upward reserve",
    "learning.max_markup": "Highest markup",
    "learning.rule": "Learning rule",
}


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
    figures: Annotated[tuple[str, ...], some_of(LABELS)] = Field(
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


class Factor(NamedTuple):
    key: str
    values: tuple[Any, ...]
    """The ends of a range, or the choices."""
    is_range: bool
    whole: bool = False

    def at(self, position: float) -> Any:
        """Its value at a position from 0 to 1."""
        if not self.is_range:
            return self.values[min(int(position * len(self.values)), len(self.values) - 1)]
        value = self.values[0] + position * (self.values[1] - self.values[0])
        return round(value) if self.whole else float(f"{value:.12g}")

    @property
    def name(self) -> str:
        if self.key.startswith("fuel_price_eur_gj."):
            return f"Price of {self.key.partition('.')[2]}"
        return _WORDS.get(self.key, self.key)

    @property
    def span(self) -> str:
        if self.key == CONTROL:
            return ""
        return (" to " if self.is_range else " or ").join(map(label, self.values))


class Assumptions:
    """Makes scenarios from the study's own settings and values of its factors."""

    def __init__(self, request: Request[SensitivitySettings]) -> None:
        self._request, self._settings = request, request.settings
        # Unlike in a sweep, every default of learning holds, so that a factor moves nothing else.
        values = self._settings.model_dump(mode="json", include=set(ModelSettings.model_fields))
        self._maker = VariantMaker(request, ModelSettings, values)

    def scenario(self, values: Mapping[str, Any]) -> Scenario:
        own = dict(values)
        share = own.pop(SHARE, next(iter(self._settings.shares), None))
        return scenario_of(self._request, self._maker.at_share(self._maker.variant("", own), share))

    def factor(self, key: str, values: list[Any]) -> Factor:
        """Checked at each end, so that a fault shows before the work."""
        try:
            return self._factor(key, values)
        except InputError as error:
            raise InputError(f"setting 'factors.{key}': {error.cause}") from None

    def _factor(self, key: str, values: list[Any]) -> Factor:
        if key in (CONTROL, "learning.seed"):
            raise InputError("the study varies the seeds by itself")
        if key == "shares":
            raise InputError(f"name this factor '{SHARE}'")
        of_study = SensitivitySettings.model_fields.keys() - ModelSettings.model_fields.keys()
        if key.partition(".")[0] in of_study:
            raise InputError("it cannot differ between runs")
        numeric = all(type(value) in (int, float) for value in values)
        if len(set(map(label, values))) != len(values) or len(values) < 2:
            raise InputError("give [low, high], or two or more different choices")
        if key == SHARE and not numeric:
            raise InputError("a share is a fraction, such as 0.24 for 24%")
        scenarios = [self.scenario({key: value}) for value in values]
        for scenario in scenarios:
            share_scale(scenario.case, scenario.share, scenario.settings.schedule.share_of)
        if not (numeric and len(values) == 2):
            if len(values) > 2 and self._settings.method == "morris":
                raise InputError("morris takes [low, high] or two choices; sobol takes more")
            return Factor(key, tuple(values), is_range=False)
        if values[0] > values[1]:
            raise InputError("give the low end first")
        own = dict(flatten(scenarios[0].settings.model_dump())).get(key)
        return Factor(key, tuple(values), is_range=True, whole=type(own) is int)

    def default_factors(self) -> dict[str, list[Any]]:
        """Ranges about the study's own settings. Those that the case cannot take are left out."""
        factors = {}
        for key, values in self._candidates():
            with suppress(InputError):
                factors[key] = list(self.factor(key, values).values)
        return factors

    def _candidates(self) -> Iterator[tuple[str, list[Any]]]:
        case, settings = self._request.case, self._settings
        assert case is not None
        errors, learning = settings.errors, settings.learning
        if settings.shares:
            yield SHARE, [min(settings.shares), max(settings.shares)]
        for k, kind in enumerate(KINDS):
            if case.forecast_mw[:, k].any():
                yield f"errors.{kind}_scale", _about(getattr(errors, f"{kind}_scale"), 0.3)
        if errors.spatial < 1 and case.all_sites.duplicated(["kind", "zone"]).any():
            spatial = _about(errors.spatial, 0.5, most=1) if errors.spatial else [0.0, 0.1]
            yield "errors.spatial", spatial
        if errors.memory_hours is None and errors.temporal is not None:
            # Real errors correlate at about 0.95 from one hour to the next.
            yield "errors.temporal", [0.0, max(round(0.95**case.step_h, 3), errors.temporal)]
        else:
            hours = errors.memory_hours
            yield "errors.memory_hours", _about(hours, 0.5) if hours else REAL_MEMORY_HOURS
        if (case.plants["p_min_mw"] > 0).any():  # else all plants are on, whatever the reserve
            yield "schedule.reserve_up", _about(settings.schedule.reserve_up, 0.5, most=1)
        priced = case.plants[case.plants["fuel"].isin(list(case.fuel_price_eur_gj))]
        if len(priced):
            fuel = priced.groupby("fuel")["p_max_mw"].sum().idxmax()
            yield f"fuel_price_eur_gj.{fuel}", _about(case.fuel_price_eur_gj[fuel], 0.3)
        if learning.bids == "premiums":
            yield "market.price_cap_eur_mwh", _about(settings.market.cap_eur_mwh, 0.5)
        elif learning.rule != "truthful":
            yield "learning.max_markup", _about(learning.max_markup, 0.5)
        other = "hedge" if learning.rule == USUAL_RULE else USUAL_RULE
        yield "learning.rule", [learning.rule, other]


def _about(value: float, part: float, most: float = math.inf) -> list[float]:
    return [float(f"{min(value * (1 + sign * part), most):.4g}") for sign in (-1, 1)]
