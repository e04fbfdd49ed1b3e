"""The cases that come with the package."""

from collections.abc import Callable
from pathlib import Path

from ..case.reading import read_case
from ..case.record import Case
from . import germany, germany_2025, italy_year

ITALY = Path(__file__).with_name("italy")
BUILT_IN: dict[str, Callable[[], Case]] = {
    "italy": lambda: read_case(ITALY),
    "italy-year": lambda: italy_year.italy_year(read_case(ITALY)),
    "germany": germany.germany,
    "germany-2025": germany_2025.germany_2025,
}


def is_built_in(name: object) -> bool:
    """`germany:PERIOD` picks days of that case's year."""
    return isinstance(name, str) and (name in BUILT_IN or name.startswith("germany:"))


def built_in(name: str) -> Case | None:
    """The built-in case of that name, or None."""
    if name in BUILT_IN:
        return BUILT_IN[name]()
    return germany.germany(name.removeprefix("germany:")) if is_built_in(name) else None
