"""One input of a form: made from a setting's own model, drawn, and read as people type it."""

import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import pyarrow as pa
import solara

from ...agents.rules import RULES
from ...core.faults import InputError
from ...core.settings import value_types
from ...core.tables.numbers import CellError, parse_numbers
from ...core.tables.units import parse_unit
from ...market.reserves.products import Product, Products
from ..report.about import setting_label
from .parts import choice, entry

_WORDS: dict[Any, str] = {
    **{"energy-only": "Energy only", "reserves": "Reserves and energy"},
    **{"zonal": "Each zone alone", "coupled": "Coupled zones", "q-learning": "Q-learning"},
    **{"single": "Single price", "dual": "Dual price", "truthful": "None: bid cost"},
    **{"competitive": "Price takers", "roth-erev-paper": "Roth–Erev, as printed"},
}
_LOOKS: dict[str, dict[str, Any]] = {
    "shares": {"label": "Wind and solar (% of load)", "kind": list},
    "train_rounds": {"label": "Rounds"},
    "market.design": {"label": "Market"},
    "learning.rule": {"label": "Learning rule"},
    "errors.scale": {"label": "Size of the errors", "span": (0, 3, 0.1), "shown": "{:.0%}".format},
    "day_ahead.runs": {"label": "Runs of learning", "span": (1, 100, 1)},
    "day_ahead.population": {"label": "Strategies of a company", "span": (20, 1000, 20)},
    "day_ahead.markup_max": {"label": "Highest bid over cost"},
    "smart.ace_mw": {"label": "Constant ACE (MW)", "span": (-2000, 2000, 100)},
    "reserves.up_mw": {"label": "Up, all zones together (MW)"},
    "reserves.down_mw": {"label": "Down, all zones together (MW)"},
    "reserves.free_bids": {"label": "Energy bids without an award"},
    "entry": {"label": "Others build while it pays"},
    "investment.capex_eur_kw": {"label": "Cost of power (EUR/kW)"},
    "investment.capex_eur_kwh": {"label": "Cost of cells (EUR/kWh)"},
    "investment.discount_rate": {"label": "Discount rate, such as 0.08"},
    "battery.energy_mwh": {"label": "Energy, else 2 hours (MWh)"},
    "p_max_mw": {"label": "Capacity (MW)"},
    "co2_price_eur_t": {"label": "Price (EUR/t)"},
}
"""Where a setting's name and type do not give the best control."""


class Control(NamedTuple):
    """A menu if it has `options`, a slider if it has a `span`, and else a box to type in."""

    label: str
    default: Any = None
    options: Mapping[Any, str] | None = None
    span: tuple[float, float, float] | None = None
    """Its lowest value, its highest, and its step."""
    kind: type = float
    words: tuple[str, ...] = ()
    """What may be typed in place of a number, such as "auto"."""
    shown: Callable[[Any], str] | None = None

    def read(self, value: Any) -> Any:
        """A menu's value that is no longer on offer gives way to the default, or to the first."""
        value = self.default if value is None else value
        if self.options:
            return next(v for v in (value, self.default, *self.options) if v in self.options)
        if not isinstance(value, str) or self.kind is str:
            return value
        if self.kind is list:
            return read_shares(value)
        word = value.strip().lower()
        return word if word in self.words else read_number(value, self.label, self.kind is int)

    def text(self, value: Any) -> str:
        if self.options:
            return self.options.get(value, str(value))
        if self.shown:
            return self.shown(value)
        if isinstance(value, list | tuple):
            return ", ".join(f"{100 * share:.10g}" for share in value)
        if isinstance(value, int | float):
            return digits(value)
        return "by zone" if isinstance(value, dict) else str(value or "")

    def told(self, value: Any) -> str:
        """Such as "power 50 MW"."""
        name, _, unit = self.label.removesuffix(")").partition(" (")
        text = self.text(value)
        text = text.lower() if text.lower() == str(value).replace("-", " ") else text  # no name
        return f"{name[0].lower()}{name[1:]} {text} {unit}".strip()

    def draw(self, value: Any, tell: Callable[[Any], None], waits: bool = False) -> None:
        """A menu or slider grows to hold a value that was set elsewhere."""
        value = self.default if value is None else value
        if self.options is not None:
            choice(self.label, self.options, value, tell)
        elif self.span:
            low, high, step = self.span
            slider: Any = solara.SliderInt if isinstance(step, int) else solara.SliderFloat
            ends = {"min": min(low, value), "max": max(high, value), "step": step}
            label = f"{self.label}: {self.text(value)}"
            slider(label, value, on_value=tell, thumb_label=False, **ends).key(self.label)
        else:
            old = value if isinstance(value, str) else self.text(value)
            entry(self.label, old, lambda new: None if waits and new == old else tell(new), waits)


def control_of(section: Any, key: str, default: Any = None, **more: Any) -> Control:
    """The control of the setting with this dotted key."""
    *groups, name = key.split(".")
    for group in groups:
        section = Product if section is Products else section.model_fields[group].annotation
    types = [*RULES] if name == "rule" else [*value_types(section.model_fields[name].annotation)]
    words = tuple(each for each in types if isinstance(each, str))
    kind = next((each for each in (float, int) if each in types), str)
    options: dict[Any, str] = {word: _named(word) for word in words * (kind is str)}
    options = {True: "Yes", False: "No"} if bool in types else options
    label, unit = setting_label(name)
    label = label.capitalize() + f" ({unit})" * bool(unit)
    control = Control(label, default, options or None, None, kind, words)
    return control._replace(**_LOOKS.get(".".join([*groups[:1], name]), {}) | more)


def _named(value: Any) -> str:
    plain = str(value).replace("-", " ").capitalize()
    return _WORDS.get(value, plain.replace("Roth erev", "Roth–Erev"))


def draw_all(
    controls: Mapping[str, Control],
    answers: Mapping[str, Any],
    tell: Callable[[str, Any], None],
    waits: bool = False,
) -> None:
    for name, control in controls.items():
        value = answers.get(name)
        control.draw(control.read(value) if control.options else value, partial(tell, name), waits)


def read_all(controls: Mapping[str, Control], answers: Mapping[str, Any]) -> dict[str, Any]:
    return {name: control.read(answers.get(name)) for name, control in controls.items()}


def read_number(typed: str, label: str, whole: bool = False) -> int | float:
    """Read it as a table's cell is read. A unit is converted to the one in the label's brackets.

    In a `whole` number, the mark of "3,000" or "3.000" can only separate thousands.
    """
    typed = typed.strip()
    if not typed:
        raise InputError(f"'{label}' is empty")
    if re.fullmatch(r"-?[0-9]{1,30}", typed):
        return int(typed)
    bracket = re.search(r"\((.+)\)$", label)
    unit = parse_unit(bracket[1]) if bracket else None
    readings = set()
    for mark in ".,":
        with suppress(CellError):
            readings.add(float(parse_numbers(pa.array([typed]), unit, mark, set, None)[0]))
    values = sorted(filter(math.isfinite, readings), key=abs)
    if not values:
        raise InputError(f"{label}: '{typed[:60]}' is not a number")
    if len(values) > 1 and not whole:
        small, large = map(digits, values)
        raise InputError(f"{label}: is '{typed}' {large} or {small}? Write one of those")
    value = values[-1]
    if whole and not value.is_integer():
        raise InputError(f"{label}: '{typed}' is not a whole number")
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def digits(value: float) -> str:
    """The number in a form that `read_number` cannot doubt."""
    text = str(value) if isinstance(value, int) else f"{value:.12g}"
    return text + "0" * bool(re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text))


def read_shares(typed: str) -> list[float]:
    """Per cent, such as "24, 60" or "24% 60%". Beside a semicolon, "42,5" is one share."""
    shares: list[float] = []
    for word in re.split(r"[\s;%]+", typed):
        parts = [part for part in word.split(",") if part]
        if len(parts) == 2 and "." not in word and all(map(str.isdecimal, parts)):
            if ";" not in typed:
                one, two = ".".join(parts), ", ".join(parts)
                raise InputError(f"is '{word}' one share or two? Write {one}, or else {two}")
            parts = [".".join(parts)]
        shares += map(_share, parts)
    return shares


def _share(word: str) -> float:
    with suppress(ValueError):
        if (value := float(word)) == 0 or 1 <= value <= 100:
            return round(value / 100, 10)
    raise InputError(f"the share '{word}' should be a percentage from 1 to 100, or 0")
