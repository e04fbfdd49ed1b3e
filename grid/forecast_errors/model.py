"""What an error model is given, and what it must provide."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...core.arrays import Bools, Floats
from ...core.random_keys import stream_key
from ..case.record import Case
from .layout import Group, Layout
from .parameters import ErrorParameters


@dataclass(frozen=True)
class ErrorRequest:
    """The arguments of one call of `draw_errors`."""

    case: Case
    layout: Layout
    settings: ErrorParameters
    stream: tuple[int, str, int]
    """Seed, purpose and replication."""
    samples: int
    first_sample: int
    persistent: bool
    by_site: bool

    def key(self, *parts: int | str) -> np.uint64:
        return stream_key(*self.stream, "errors", *parts)

    def sigma(self, group: Group) -> float:
        """The spread over the forecast: as stated, or that which gives the measured one in MW."""
        if (stated := self.settings.sigma_of(group.kind)) is not None:
            return stated
        measured = self.settings.measured_in(group.kind, self.case.zones[group.zone])
        return measured.sigma * group.evenness

    def temporal(self, group: Group) -> float:
        """The correlation between consecutive intervals: as stated, or as measured."""
        if (stated := self.settings.stated_temporal(self.case.step_h)) is not None:
            return stated
        measured = self.settings.measured_in(group.kind, self.case.zones[group.zone])
        return measured.temporal ** (60 * self.case.step_h / measured.step_minutes)

    def store_total(self, group: Group, interval: int, error_mw: Floats, out: Floats) -> None:
        """Scale the error of a zone's total, hold it to its bounds, and spread it by capacity."""
        forecast_mw = group.forecast_mw[interval]
        error_mw = np.clip(
            error_mw * self.settings.scale_of(group.kind),
            -forecast_mw,
            group.ceiling_mw(interval) - forecast_mw,
        )
        if self.by_site:
            np.multiply.outer(group.weights, error_mw, out=out[group.sites])
        else:
            out[group.row] = error_mw


Fill = Callable[[int, Floats], None]
"""Writes one interval's errors into zeros: [group.row, sample], or [site, sample] if `by_site`."""


@dataclass(frozen=True)
class ErrorModel:
    start: Callable[[ErrorRequest, list[Group]], Fill]
    """Prepare to draw the given groups. The result is called for each interval, in order."""
    describe: Callable[[ErrorParameters, float], str]
    """What follows "Forecast errors are", given the step in hours."""
    persistent: Callable[[ErrorParameters], bool] = lambda settings: settings.remembers
    covers: Callable[[ErrorRequest], Bools] | None = None
    """The [kind, zone] that it can draw, if not all. The others are Gaussian."""
