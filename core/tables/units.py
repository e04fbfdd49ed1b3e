"""The units that a header or a cell may state, and how they convert."""

import re
import unicodedata

import numpy as np

from ..arrays import Floats

_WATTS = {"w": 1e-6, "kw": 1e-3, "mw": 1.0, "gw": 1e3, "tw": 1e6}

UNITS: dict[str, tuple[str, float]] = {
    **{unit: ("mw", size) for unit, size in _WATTS.items()},
    **{f"{unit}h": ("mwh", size) for unit, size in _WATTS.items()},
    **{f"{unit}_min": ("mw_min", size) for unit, size in _WATTS.items()},
    **{f"{unit}_h": ("mw_min", size / 60) for unit, size in _WATTS.items()},
    **{f"eur_{unit}h": ("eur_mwh", 1 / size) for unit, size in _WATTS.items()},
    **{f"eur_{unit}": ("eur_mw", 1 / size) for unit, size in _WATTS.items()},
    "ct_kwh": ("eur_mwh", 10.0),
    "t_mwh": ("t_mwh", 1.0),
    "kg_kwh": ("t_mwh", 1.0),
    "kg_mwh": ("t_mwh", 1e-3),
    "g_kwh": ("t_mwh", 1e-3),
    "t_gj": ("t_gj", 1.0),
    "kg_gj": ("t_gj", 1e-3),
    "eur_gj": ("eur_mwh", 3.6),
    "eur_t": ("eur_t", 1.0),
    "eur_mw_h": ("eur_mw_h", 1.0),
    "eur": ("eur", 1.0),
    "pu": ("pu", 1.0),
    "percent": ("pu", 0.01),
    "deg": ("deg", 1.0),
}
"""Unit → (the unit that we use for its kind, its size in that)."""

_SYMBOLS = {"€": " eur ", "%": " percent ", "°": " deg ", "$": " usd ", "£": " gbp "}


def comparable(text: str) -> str:
    """The same however it is typed: in capitals, in full width, spaced out or with a full stop."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split()).rstrip(".")


def fold(text: str) -> str:
    """Lower-case words joined by `_`: "Load [MW]" gives "load_mw"."""
    text = comparable(text).translate(str.maketrans(_SYMBOLS))
    return re.sub(r"[\W_]+", "_", text).strip("_")


def parse_unit(text: str) -> str | None:
    """The key in `UNITS` of a unit as people write it, such as "€/MWh"."""
    unit = fold(text).removeprefix("in_").replace("_per_", "_").replace("euro", "eur")
    unit = {"p_u": "pu", "mwe": "mw", "mwel": "mw", "mw_el": "mw"}.get(unit, unit)
    return unit if unit in UNITS else None


def factor(given: str, wanted: str) -> float | None:
    """What to multiply by, or None if the two measure different things."""
    (kind, size), (wanted_kind, wanted_size) = UNITS[given], UNITS[wanted]
    return size / wanted_size if kind == wanted_kind else None


DOLLARS, CROWNS = "USD AUD CAD NZD SGD", "DKK NOK SEK ISK"
_CODES = f"{DOLLARS} {CROWNS} GBP CHF PLN CZK HUF RON BGN UAH TRY RSD MKD BAM MDL JPY CNY INR BRL"
_ANY = _CODES.replace(" ", "|")
_MONEY = re.compile(
    rf"(?i:(?<![^\W_])(?:{_ANY}|zł|kč|ft|lei|kr|[øö]re)(?![^\W_]))|(?<=[a-z])(?:{_ANY})|[A-Z]*\$|£"
)


def currency_in(text: str) -> str:
    """The currency other than the euro that a header, a unit or a cell names, or ""."""
    found = _MONEY.search(unicodedata.normalize("NFKC", text))
    return found[0].upper() if found else ""


def as_euros(text: str) -> str:
    """ "NOK/MWh" as "EUR/MWh", so that the rest of the unit can be read."""
    text = unicodedata.normalize("NFKC", text)
    return _MONEY.sub(lambda found: "ct" if found[0][1:].lower() == "re" else " EUR", text)


def scaled(values: Floats, scale: float, blank: float | None) -> Floats:
    """The values times a `factor`, with `blank` in place of those that are missing."""
    # Dividing by 1000 is exact where multiplying by 0.001 is not. Adding 0 turns −0 into 0.
    values = (values * scale if scale >= 1 else values / round(1 / scale, 9)) + 0.0
    return values if blank is None else np.where(np.isnan(values), blank, values)
