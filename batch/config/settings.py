"""The settings of a study: those of its model, and which scenarios to run how often."""

from collections import Counter
from collections.abc import Collection, Mapping
from datetime import date
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from ...core.faults import nearest
from ...core.settings import Section, as_meant, spelled
from ...grid.imbalance.wind_farm import WindFarmSettings
from ...model.settings import ModelSettings
from .layers import flatten


def _accept_one_share(shares: Any) -> Any:
    shares = [shares] if isinstance(shares, int | float | str) else shares
    if isinstance(shares, list) and any(isinstance(share, bool) for share in shares):
        raise ValueError("a share is a fraction, such as 0.24 for 24%")
    return () if shares is None else shares


def _check_shares(shares: tuple[float, ...]) -> tuple[float, ...]:
    for share, count in Counter(shares).items():
        if share > 1:
            raise ValueError(f"a share is a fraction; for {share:g}% write {share / 100:g}")
        if share < 0:
            raise ValueError("a share cannot be negative")
        if count > 1:
            raise ValueError(f"{share:g} is listed twice")
    return shares


Shares = Annotated[
    tuple[float, ...], BeforeValidator(_accept_one_share), AfterValidator(_check_shares)
]


def some_of(known: Collection[str]) -> BeforeValidator:
    """For a setting that lists some of these names, or gives one alone."""

    def read(given: Any) -> Any:
        given = [given] if isinstance(given, str) else given
        if not isinstance(given, list | tuple):
            return given
        names = [spelled(str(name), known) for name in given]
        for name in names:
            if name not in known:
                raise ValueError(f"there is no '{name}'; the nearest is '{nearest(name, known)}'")
        return tuple(dict.fromkeys(names))

    return BeforeValidator(read)


def values_to_try(section: type[Section], table: Any) -> Any:
    """A table of setting → values, with dotted keys, and each value as its setting reads it."""
    if not isinstance(table, Mapping):
        return table
    for key, values in flatten(table):
        if isinstance(values, list) and None in values:  # study.toml could not state it
            raise ValueError(f"'{key}' lists None; give the value itself")
    return {
        key: [as_meant(section, key, item) for item in value] if isinstance(value, list) else value
        for key, value in flatten(table)
    }


class Titled(Section):
    title: str = Field("", coerce_numbers_to_str=True, description="The report's heading.")


class Variations(Titled):
    """What every kind of study adds to the settings of its model."""

    question: str = Field(
        "",
        coerce_numbers_to_str=True,
        description="What the study asks, shown at the top of the report.",
    )
    sweep: dict[str, list[Any]] = Field(
        {}, description="A table of setting → list of values. Every combination is a scenario."
    )
    scenarios: dict[str, dict[str, Any]] = Field(
        {}, description="Named what-ifs: each changes settings or the case, beside a base."
    )

    @field_validator("sweep", mode="before")
    @classmethod
    def _flatten_sweep(cls, sweep: Any) -> Any:
        return values_to_try(cls, sweep)


class OwnClasses(Section):
    """A user's own agents, by the names of their classes."""

    agent_classes: str | dict[str, str] = Field(
        "", description="A class of `--plugin` for all plants, or a table of plant → class."
    )
    authority_class: str = Field("", description="A class of `--plugin` for the market authority.")


class StudySettings(OwnClasses, Variations, ModelSettings):
    """Everything that decides the results of a balancing study, besides its case."""

    shares: Shares = Field(
        (), description="Wind and solar as shares of load. Empty: the series as given."
    )
    replications: int = Field(4, ge=1, le=100_000, description="Independent trainings.")
    representative_days: int = Field(
        0, ge=0, description="Simulate only this many calendar days, with weights. 0: all of them."
    )
    only_day: date | None = Field(
        None, description="Simulate this calendar day alone, whatever `representative_days` is."
    )
    threshold_eur: float = Field(
        3e6, description="The summary counts the days that cost more than this."
    )
    behaviours: bool = Field(
        True,
        description="Rerun the headline scenarios on a few draws, with price takers, learners, "
        "joint owners and a doubled price cap.",
    )
    wind_farm: WindFarmSettings = WindFarmSettings()
