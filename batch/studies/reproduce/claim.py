"""A paper's claim, our figure beside it, and the one rule that gives the verdict.

A claim allows a range. It is *reproduced* when our whole 95% interval lies in that range, so noise
never earns a pass. If it does, but the figure comes from a fitted run, it is *calibrated*; if it
follows from the paper's inputs with no model, *arithmetic*. A claim whose data we lack is
*not testable*, and any other is *not reproduced*.

A new paper is a `Paper` in a module of its own, such as `smart.py`, and joins `PAPERS` in study.py.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np

from ...execution.options import RunOptions
from ...statistics.intervals import over_replications
from ...statistics.wording import estimate, number, scaled_unit

VERDICTS = ("reproduced", "calibrated", "arithmetic", "not reproduced", "not testable")
REPRODUCED, CALIBRATED, ARITHMETIC, NOT_REPRODUCED, NOT_TESTABLE = VERDICTS
TOLERANCE = 0.1
"""How far a figure may lie from the paper's, as a share of it, unless the claim says otherwise."""
RULE = (
    "Each claim allows a range. It is reproduced when our whole 95% interval lies in that range. "
    "If so, but it comes from a fitted run, it is calibrated; if it needs no model, arithmetic. "
    "One whose data we lack is not testable, and any other is not reproduced."
)


class Estimate(NamedTuple):
    """Our figure with its 95% interval. NaN where it could not be measured."""

    value: float
    low: float
    high: float

    @classmethod
    def exact(cls, value: float) -> Estimate:
        """From a model that draws no random numbers."""
        return cls(float(value), float(value), float(value))

    @classmethod
    def over(cls, replications: Sequence[float] | np.ndarray) -> Estimate:
        """The mean of independent replications."""
        return cls(*map(float, over_replications(np.asarray(replications, dtype=float))))


class Stated(NamedTuple):
    """What a paper says, as the range that agrees with it."""

    low: float
    high: float
    value: float = math.nan
    strict: bool = False
    """Whether the ends themselves are outside: a rise of exactly nothing is no rise."""

    def holds_for(self, value: float) -> bool:
        if self.strict:
            return self.low < value < self.high
        slack = 1e-9 * abs(value)
        return self.low - slack <= value <= self.high + slack

    def text(self, unit: str) -> str:
        """Such as "9.75 ± 0.975 GWh" or "above 0%"."""
        ends = [end for end in (self.low, self.high) if math.isfinite(end)]
        divisor, unit = scaled_unit(max(map(abs, ends)), unit)
        numbers = self.low, self.high, self.value, self.high - self.value
        low, high, value, within = (_short(each / divisor) for each in numbers)
        if math.isinf(self.high):
            words = f"above {low}"
        elif math.isinf(self.low):
            words = f"below {high}"
        elif math.isnan(self.value):
            words = f"{low} to {high}"
        else:
            words = value if self.low == self.high else f"{value} ± {within}"
        return words + (unit if unit == "%" else f" {unit}".rstrip())


def about(value: float, within: float | None = None) -> Stated:
    """A figure. Give `within`, in its unit, only where the paper's own precision calls for it."""
    within = TOLERANCE * abs(value) if within is None else within
    return Stated(value - within, value + within, value)


def between(low: float, high: float) -> Stated:
    return Stated(low, high)


def above(bound: float) -> Stated:
    """For "rises" or "is larger", state `above(0)` of a difference."""
    return Stated(bound, math.inf, strict=True)


def below(bound: float) -> Stated:
    return Stated(-math.inf, bound, strict=True)


@dataclass(frozen=True)
class Claim:
    """One figure that a paper states. Its verdict is worked out, and cannot be given."""

    key: str
    """A short name that is unique within the paper, and stays the same in later releases."""
    where: str
    """The figure or section of the paper."""
    text: str
    """What is measured, in our words."""
    paper: Stated
    ours: Estimate | None
    """None where the claim cannot be rerun; `caveat` then says why."""
    unit: str = ""
    """Of both figures. "share" is a fraction, shown in per cent."""
    calibrated: str = ""
    """What was fitted to this figure or to its run, such as "errors.spatial"."""
    caveat: str = ""
    """A sentence on how our test differs from the paper's. It must hold whatever the result."""
    arithmetic: bool = False
    """Whether the figure follows from the paper's inputs, so that it tests no model."""
    otherwise: tuple[str, Estimate] | None = None
    """A choice that the paper leaves open, and our figure with it. It changes no verdict."""

    @property
    def verdict(self) -> str:
        if self.ours is None:
            return NOT_TESTABLE
        if not all(map(self.paper.holds_for, self.ours)):
            return NOT_REPRODUCED
        if self.arithmetic:
            return ARITHMETIC
        return CALIBRATED if self.calibrated else REPRODUCED

    @property
    def why(self) -> str:
        sentences = [self._finding(), self.caveat]
        if self.otherwise and self.verdict == NOT_REPRODUCED:
            choice, ours = self.otherwise
            inside = [self.paper.holds_for(part) for part in ours]
            where = "in" if all(inside) else "partly in" if any(inside) else "out of"
            sentences.append(f"With {choice}: {estimate(*ours, self.unit)}, {where} range.")
        return " ".join(filter(None, sentences))

    def _finding(self) -> str:
        if self.ours is None:
            return "" if self.caveat else "It cannot be rerun."
        if any(map(math.isnan, self.ours)):
            return "The run gives no figure with an interval."
        if self.verdict == ARITHMETIC:
            return "It follows from the inputs."
        if self.verdict != NOT_REPRODUCED:
            return f"Fitted: {self.calibrated}." if self.calibrated else ""
        _, low, high = self.ours
        if high <= self.paper.low:
            return "Ours is too low."
        if low >= self.paper.high:
            return "Ours is too high."
        return "Undecided: our interval lies partly in the range."


@dataclass(frozen=True)
class Job(RunOptions):
    """How to run. Figures may depend on `seed` and `quick`, and on nothing else."""

    seed: int = 0
    quick: bool = False
    """The same claims from a second or two of work, to test the machinery. Verdicts may differ."""
    tables: dict[str, Any] = field(default_factory=dict)
    """A paper puts here what the results should hold beside its claims."""

    def running(self) -> dict[str, Any]:
        """The keywords that `run_study` and its like take."""
        return {each.name: getattr(self, each.name) for each in fields(RunOptions)}


@dataclass(frozen=True)
class Paper:
    key: str
    """Its name in the setting `papers` and in the table, such as "day-ahead"."""
    title: str
    """A short heading."""
    citation: str
    claims: Callable[[Job], Iterable[Claim]]
    method: str = ""
    """A few sentences on what was run, and how it differs from the paper's own study."""
    cpu_s: float = 10.0
    """A rough CPU time of the full run, which weighs it in the progress."""


def _short(value: float) -> str:
    text = number(value)
    return text.rstrip("0").rstrip(".") if "." in text else text
