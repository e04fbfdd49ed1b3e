"""The errors and outages of one day, drawn once for all the scenarios that share them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from ...core.arrays import Bools, Floats
from ...grid.case.record import Case
from ...grid.forecast_errors.draw import draw_errors, draw_outages
from ...grid.forecast_errors.settings import ErrorSettings
from ..scenario import Scenario
from .interval_market import seed_for


@dataclass
class _Series:
    """Draws intervals as they are asked for, and holds only the latest."""

    case: Case
    recipe: tuple[Any, ...]
    begin: Callable[[], Iterator[Any] | None]
    values: Iterator[Any] | None = None
    place: int = -1
    latest: Any = None

    def at(self, place: int) -> Any:
        if self.values is None or place < self.place:
            self.values, self.place = self.begin(), -1
        while self.values is not None and self.place < place:
            self.latest, self.place = next(self.values), self.place + 1
        return self.latest

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"values": None, "latest": None}


class ErrorStream(NamedTuple):
    intervals: list[int]
    errors: _Series
    outages: _Series

    def at(self, interval: int) -> tuple[Floats, Bools | None]:
        """The errors and the failed plants of one of its intervals."""
        place = self.intervals.index(interval)
        return self.errors.at(place), self.outages.at(place)


class ErrorDraws:
    def __init__(self) -> None:
        self._series: list[_Series] = []

    def stream(
        self,
        scenario: Scenario,
        purpose: str,
        replication: int,
        intervals: list[int],
        draws: range,
        *,
        persistent: bool,
        by_site: bool,
        errors: ErrorSettings | None = None,
    ) -> ErrorStream:
        case, errors = scenario.case, errors or scenario.settings.errors
        what = (errors, seed_for(scenario, purpose), purpose, replication, intervals, len(draws))
        how: dict[str, Any] = {"persistent": persistent, "first_sample": draws.start}
        misses = partial(draw_errors, case, *what, **how, by_site=by_site)
        failures = partial(draw_outages, case, *what, **how)
        return ErrorStream(
            intervals,
            self._shared(_Series(case, (*what, how, by_site), misses), ("series", "sites")),
            self._shared(_Series(case, (*what, how, "outages"), failures), ("plants",)),
        )

    def _shared(self, new: _Series, tables: tuple[str, ...]) -> _Series:
        """One that is drawn already, if its case has the same `tables`."""
        for known in self._series:
            if known.recipe == new.recipe and (
                known.case is new.case
                or all(getattr(known.case, name).equals(getattr(new.case, name)) for name in tables)
            ):
                return known
        self._series.append(new)
        return new
