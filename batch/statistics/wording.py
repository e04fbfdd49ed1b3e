"""Figures as text, to no more digits than their intervals bear."""

import math
from collections.abc import Collection, Mapping
from math import nan
from typing import Any

from .intervals import TOO_FEW_REPLICATIONS

MISSING = "–"
TOO_FEW = "too few replications to tell"
IN_MEUR, IN_KEUR = "EUR, in millions", "EUR, in thousands"
"""Units for EUR that are shown alike whatever their size, so that a page can keep to one."""
_FIXED = {"share": (0.01, "%"), IN_MEUR: (1e6, "MEUR"), IN_KEUR: (1e3, "kEUR")}
_SCALES = {
    "EUR": ((1e9, "billion EUR"), (1e6, "MEUR"), (1e4, "kEUR")),
    "MWh": ((1e6, "TWh"), (2e3, "GWh")),
    "t CO₂": ((1e6, "Mt CO₂"), (1e4, "kt CO₂")),
}


def money_unit(eur: float) -> str:
    """One unit for this sum and all that stands beside it."""
    return IN_MEUR if abs(eur) >= 1e6 else IN_KEUR


def scaled_unit(size: float, unit: str) -> tuple[float, str]:
    """A divisor and unit that suit numbers of this size. The unit "share" becomes per cent."""
    if unit in _FIXED:
        return _FIXED[unit]
    head = unit.removesuffix("/day")
    for start, name in _SCALES.get(head, ()):
        if abs(size) >= start:
            return 1000.0 ** int(math.log10(start) // 3), name + unit[len(head) :]
    return 1.0, unit


def number(value: float, decimals: int | None = None, signed: bool = False) -> str:
    """By default to three significant digits, and never rounded to tens."""
    if not math.isfinite(value):
        return "∞" if value > 0 else MISSING
    decimals = _decimals(value, 3) if decimals is None else decimals
    if round(value, decimals) == 0:
        return f"{0:.{decimals}f}"
    return f"{value:{'+' * signed},.{decimals}f}".replace("-", "−")


def _decimals(value: float, digits: int) -> int:
    if not abs(value) > 1e-7 or math.isinf(value):
        return 0
    return min(max(digits - 1 - math.floor(math.log10(abs(value))), 0), 5)


def decimals_for(value: float, low: float = nan, high: float = nan) -> int:
    """Three digits; more to tell the ends apart, but at most two digits of the interval's width."""
    decimals, width = _decimals(value, 3), high - low
    if not width > 1e-9 * abs(value):
        return decimals
    if not value:
        return _decimals(width, 2)
    return min(max(decimals, _decimals(width, 1)), _decimals(width, 2), decimals + 2)


def split_estimate(
    value: float,
    low: float = nan,
    high: float = nan,
    signed: bool = False,
    decimals: int | None = None,
) -> tuple[str, str]:
    """The value and "low to high", to the same decimals. No interval gives ""."""
    decimals = decimals_for(value, low, high) if decimals is None else decimals
    ends = " to ".join(number(end, decimals, signed) for end in (low, high))
    return number(value, decimals, signed), ends if high - low > 1e-9 * abs(value) else ""


def percentage(share: float, signed: bool = False) -> str:
    """To two digits, for a share that is shown without its interval."""
    if math.isnan(share):
        return MISSING
    return f"{number(100 * share, _decimals(100 * share, 2), signed)}%"


def estimate(
    value: float, low: float = nan, high: float = nan, unit: str = "", signed: bool = False
) -> str:
    """Such as "2.41 MEUR (2.37 to 2.45)"."""
    if math.isnan(value):
        return MISSING
    divisor, unit = scaled_unit(max(abs(value), (high - low) / 2), unit)
    text, ends = split_estimate(value / divisor, low / divisor, high / divisor, signed)
    text += unit if unit == "%" else f" {unit}".rstrip()
    return f"{text} ({ends})" if ends else text


def span_text(values: Collection[float], unit: str) -> tuple[str, str]:
    """From the least to the greatest, such as ("2.41 to 3.10", "MEUR")."""
    divisor, unit = scaled_unit(max(map(abs, values)), unit)
    return f"{number(min(values) / divisor)} to {number(max(values) / divisor)}", unit


def figure_text(row: Mapping[str, Any], name: str, unit: str, signed: bool = False) -> str:
    """`estimate` for a table's columns NAME, NAME_low and NAME_high."""
    low, high = (row.get(f"{name}_{end}", nan) for end in ("low", "high"))
    text = estimate(row[name], low, high, unit, signed)
    return f"{text} ({TOO_FEW} how sure)" if too_few(row, name) else text


def verdict_text(change: Mapping[str, Any]) -> str:
    """What a row of a comparison shows. Not to see a change is never to see that there is none."""
    if change["difference"] == change["difference_low"] == change["difference_high"] == 0:
        return "the same"
    if change["verdict"] == TOO_FEW_REPLICATIONS:
        way = "higher" if change["difference"] > 0 else "lower"
        return f"{way} in every replication, but too few to tell"
    if change["verdict"] not in ("higher", "lower"):
        return "cannot tell"
    relative = change.get("relative", nan)
    return change["verdict"] + f", {percentage(relative, signed=True)}" * math.isfinite(relative)


def too_few(row: Mapping[str, Any], name: str) -> bool:
    """Whether a summary's figure lacks its interval although there are several replications."""
    has_none = math.isnan(row.get(f"{name}_low", 0.0)) and math.isfinite(row[name])
    return has_none and row.get("replications", 1) > 1
