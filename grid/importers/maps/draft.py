"""Draft a map from a table's headers, for the user to check."""

from __future__ import annotations

import json
import re
import textwrap
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ....core.faults import InputError
from ....core.tables import MISSING, Table, read_table
from ....core.tables.headers import parse_header
from ....core.tables.workbook import read_pages
from ...case.checks.everyday import everyday_name
from .spec import TARGETS

_QUANTITIES = {
    "imbalance_price_eur_mwh": "(imbalance|ausgleich|sbilanc).*(pri|prei|prezz)|^aep|rebap",
    "co2_price_eur_t": "(^|_)eua|(co2|carbon).*(pri|prei|eur)",
    "day_ahead_price_eur_mwh": "price|preis|prezzo|prix|precio|(^|_)pun(_|$)|eur_mwh",
    "imbalance_mw": "imbalance|saldo|(^|_)ace(_|$)",
    "load": "load|demand|consum|consomm|verbrauch|last(_|$)|carico|fabbisogno",
    "wind": "wind|eolic|[eé]olien",
    "solar": "solar|solaire|photovolt|fotovolt|(^|_)pv(_|$)",
    "must_run_mw": "(^|_)(im|ex)ports?(_|$)|must_run",
}
"""Words of a header, and the column of a series that they suggest. The first that fits wins."""
_FORECAST = "forecast|prognos|previs|prévis|day_ahead|(^|_)(da|fc)(_|$)"
_ACTUAL = "actual|reali[sz]|(^|_)ist(_|$)|measured|outcome|consuntiv"
_NUMBER = "(^|_)(hour|ora|stunde|heure|hora|period|periodo|mtu|he)(_|$)"
_ZONE = "(^|_)(zone|zona|area|region|country|land|pricearea)(_|$)"
_SAMPLE_ROWS = 400


class UnknownTableError(InputError):
    """A table of no known format. `draft` is a map for it, as the text of a TOML file."""

    draft = ""


def draft_map(path: Path) -> str:
    """The text of a map, or "" if the file is no table. Doubtful lines are comments."""
    try:
        whole = read_table(path, missing=MISSING)
    except InputError:
        return ""
    table = whole.where(np.arange(len(whole)) < _SAMPLE_ROWS)
    headers = [header for header in table.headers[:300] if _parses(table.text, header)]
    numeric = [header for header in headers if _parses(table.numbers, header, blank=0)]
    if not numeric or len(table.headers) < 2 or not len(table):
        return ""
    time, used = _time_lines(table, headers, numeric)
    rest = [header for header in headers if header and header not in used]
    names = {name for header in rest if (name := everyday_name("plants", header))}
    if "p_max_mw" in names and not used:
        body = _plant_lines(table, rest, numeric)
    else:
        body = [*time, "", *_series_lines(table, rest, numeric)]
    lines = [
        f"# A map for {_quoted(path.name)}, drafted from its headers. Check every line.",
        '# zone = "DE"   # if the file does not name it',
        *_sheet_lines(path, whole),
        "",
        *body,
    ]
    return "\n".join(lines) + "\n"


def _sheet_lines(path: Path, table: Table) -> list[str]:
    """Name the sheets of a workbook that has several."""
    if not any("only its sheet" in note for note in table.notes):
        return []
    return [f"# sheet = {_quoted(page.title)}" for page in read_pages(path, 1)[:30]]


def _parses(read: Callable[..., object], *arguments: str, **options: object) -> bool:
    try:
        read(*arguments, **options)
    except InputError:
        return False
    return True


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _says(header: str, words: str) -> bool:
    return bool(re.search(words, parse_header(header).key))


def _time_lines(
    table: Table, headers: list[str], numeric: list[str]
) -> tuple[list[str], list[str]]:
    def is_time(header: str) -> bool:
        named = header not in numeric or _says(header, "dat|time|day|zeit|giorno")
        if not named or table.is_time_of_day(header):
            return False
        return any(_parses(table.times, header, "UTC", day_first=first) for first in (True, False))

    zone = '# timezone = "Europe/Berlin"   # or "UTC", or "UTC+1" for a clock without summer time'
    if (column := next(filter(is_time, headers), None)) is None:
        start = '# start = "2024-01-01 00:00"   # the rows have no times: give the first'
        return ["[time]", start, "# step_minutes = 60", zone], []
    lines, used = ["[time]", f"column = {_quoted(column)}"], [column]
    times = table.times(
        column, "UTC", day_first=_parses(table.times, column, "UTC", day_first=True)
    )
    if not _parses(table.times, column, "UTC"):
        lines.append(
            "# day_first = true   # its dates do not show whether day or month comes first"
        )
    if (times == times.normalize()).all():
        clocks = [h for h in headers if h not in numeric and table.is_time_of_day(h)]
        numbers = [header for header in numeric if header != column and _says(header, _NUMBER)]
        if clocks:
            lines, used = [*lines, f"clock = {_quoted(clocks[0])}"], [*used, *clocks]
        elif numbers:
            turns = table.numbers(numbers[0], blank=1)
            step = 60 if turns.max() <= 25 else 30 if turns.max() <= 50 else 15
            lines += [f"number = {_quoted(numbers[0])}", f"step_minutes = {step}"]
            lines += [f"first_number = {int(turns.min() > 0)}"]
            used.append(numbers[0])
    return [*lines, zone], used


def _entry(table: Table, name: str, key: str, header: str) -> str:
    unit = TARGETS[name][key].unit
    if unit is None or table.unit(header):
        return f"{key} = {_quoted(header)}"
    return f'{key} = {{ column = {_quoted(header)}, unit = "{unit}" }}   # the header has no unit'


def _series_key(header: str) -> str | None:
    key = next((key for key, words in _QUANTITIES.items() if _says(header, words)), None)
    if key in ("load", "wind", "solar"):
        actual = _says(header, _ACTUAL) and not _says(header, _FORECAST)
        return None if _says(header, "residual") else f"{key}{'_actual' * actual}_mw"
    return key


def _series_lines(table: Table, headers: list[str], numeric: list[str]) -> list[str]:
    lines, keys = (
        ["[series]"],
        {header: _series_key(header) for header in headers if header in numeric},
    )
    texts = [header for header in headers if header not in numeric]
    if zones := [header for header in texts if _says(header, _ZONE)]:
        lines.append(f"zone = {_quoted(zones[0])}")
    for header, key in list(keys.items()):  # beside a forecast, a plain "Load" is its outcome
        twins = [other for other in keys if keys[other] == key and _says(other, _FORECAST)]
        if key and key[:-3] in ("load", "wind", "solar") and twins and header not in twins:
            keys[header] = f"{key[:-3]}_actual_mw"
    taken = set()
    for header, key in keys.items():
        if key is None:
            lines.append(f"# ? = {_quoted(header)}")
        elif key == "must_run_mw" and _says(header, "export"):
            lines.append(f"# must_run_mw = {{ column = {_quoted(header)}, factor = -1 }}")
        else:
            lines.append("# " * (key in taken) + _entry(table, "series", key, header))
            taken.add(key)
    if not taken and len(keys) > 1:
        lines.append('# load_mw = { column = "{zone}", unit = "MW" }   # if each column is a zone')
    for header in texts:
        if header not in zones[:1]:
            values = table.text(header).unique()
            if 1 < len(values) <= 30 and not values[0][:4].isdigit():
                listed = ", ".join(map(_quoted, values[:8]))
                lines.append(f"# where = {{ {_quoted(header)} = [{listed}] }}   # keeps some rows")
    hint = f"A list of columns is added up. The keys: {', '.join(TARGETS['series'])}."
    return [*lines, *textwrap.wrap(hint, 96, initial_indent="# ", subsequent_indent="# ")]


def _plant_lines(table: Table, headers: list[str], numeric: list[str]) -> list[str]:
    lines, taken = ["[plants]"], set()
    for header in headers:
        key = everyday_name("plants", header)
        if (
            key is None
            or key in taken
            or (TARGETS["plants"][key].kind == "number") > (header in numeric)
        ):
            lines.append(f"# ? = {_quoted(header)}")
        else:
            lines.append(_entry(table, "plants", key, header))
            taken.add(key)
    fuels = [header for header in headers if everyday_name("plants", header) == "fuel"]
    if "technology" not in taken and fuels:
        lines.remove(f"fuel = {_quoted(fuels[0])}")
        lines.append(f"technology = {_quoted(fuels[0])}")
    return [
        *lines,
        "# The keys are the columns of plants.csv. It needs name, technology, p_max_mw.",
    ]
