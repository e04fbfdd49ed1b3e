"""The cases that come with the package."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from ..case.reading import read_case
from ..case.record import Case


def _italy() -> Case:
    return read_case(Path(__file__).with_name("italy"))


def _italy_year() -> Case:
    from .italy_year import italy_year

    return italy_year(_italy())


def _germany(period: str | None = None) -> Case:
    from .germany import DEFAULT_DAY, germany

    return germany(DEFAULT_DAY if period is None else period)


def _germany_2025() -> Case:
    from .germany_2025 import germany_2025

    return germany_2025()


BUILT_IN: dict[str, Callable[[], Case]] = {
    "italy": _italy,
    "italy-year": _italy_year,
    "germany": _germany,
    "germany-2025": _germany_2025,
}


def built_in(name: str) -> Case | None:
    """The built-in case of that name, or None. `germany:PERIOD` picks days of its year."""
    if name.startswith("germany:"):
        return _germany(name.removeprefix("germany:"))
    return BUILT_IN[name]() if name in BUILT_IN else None
