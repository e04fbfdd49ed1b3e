"""Draft a map from a table's headers, for the user to check."""

import json
import re
import textwrap
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from ....core.faults import InputError
from ....core.tables import MISSING, Table, read_table
from ....core.tables.headers import named_clock, parse_header
from ....core.tables.units import as_euros, currency_in, factor, fold, parse_unit
from ...case.checks.everyday import everyday_name
from ...case.record import KINDS
from ..fleet import kind_of_unit
from ..timeline import DAY_AHEAD_PRICE
from .cells import without_currency
from .reading import lacks_header
from .spec import TARGETS

_PRICE = "pri[cxs]|preis|prezz|precio|eur m ?wh|^(pun|aep|rebap)$"
_MARKETS = {
    "imbalance_price_eur_mwh": r"imbalance|ausgleich|sbilanc|\baep\b|rebap",
    "co2_price_eur_t": r"\beua|co2|carbon",
    "intraday_price_eur_mwh": r"intraday|\bid[a13]?\b|sidc",
    "day_ahead_price_eur_mwh": r"day ?ahead|\b(el)?spot|\b(pun|mgp|da|dam)\b",
}
_POWERS = {
    "imbalance_mw": r"imbalance|saldo|\bace\b",
    "load": r"load|demand|consum|consomm|verbrauch|last\b|carico|fabbisogno",
    "wind": "wind|eolic|[eé]olien",
    "solar": r"solar|solaire|photovolt|fotovolt|\bpv\b",
    "must_run_mw": r"\b(im|ex)ports?\b|must run",
}
_RESERVES = {
    "": r"\b(min|max|low|lowest|high|highest|bid)\b",
    "marginal_capacity_price_eur_mw_h": f"marginal.*cap.*({_PRICE})",
    "capacity_price_eur_mw_h": f"(cap|leistungs|procure).*({_PRICE})",
    "energy_price_eur_mwh": f"(energy|activat|arbeits).*({_PRICE})",
    "?": _PRICE,
    "activated_mw": "activat|abgerufen|aktiviert",
    "procured_mw": "purchased|procured|contracted|allocated|awarded|vorgehalten",
    "offered_mw": "offered|angebot",
}
_PRODUCTS = {"afrr": r"\b(a ?frr|srl)", "mfrr": r"\b(m ?frr|mrl)", "fcr": r"\b(fcr|prl)"}
_DIRECTIONS = {"up": r"\b(up|upward|pos|positive?)\b", "down": r"\b(down|downward|neg|negative?)\b"}
_ZONE = r"(?<!time )\b(zone|zona|area|region|country|land|pricearea|macrozona)\b"
_PLANTS = {
    "start_date": r"(?<!de)commission|inbetriebnahme|\b(start|built|date in|en service)\b",
    "end_date": r"decommission|stilllegung|retire|\b(closure|end|date out)\b",
    "owner": "owner|operator|company|betreiber",
    "technology": "fuel|technolog|energietr|energy source|brennstoff",
    "zone": _ZONE,
    "p_max_mw": r"\b(capacity|net power|nettonennleistung|nettoleistung|potenza|puissance)\b",
    "name": r"name\b|\bnome?\b",
}
"""Words of a header, and what they suggest. In each table, the first that fits wins."""
_NO_POWER = (
    "residual|speed|height|höhe|direction|temp|factor|share|percent|capacity|error|shed|curtail"
    "|pump|intraday|(week|month|year) ahead|revenue|cost"
)
_NO_PRICE = r"cap|spread|forecast|prognos|\b(gas|coal|oil|low|high|min|max)\b"
_FORECAST = r"forecast|prognos|previs|prévis|day ahead|\b(da|fc)\b"
_ACTUAL = r"actual|reali[sz]|\bist\b|measured|outcome|consuntiv"
_HOUR = r"\b(hour|ora|stunde|heure|hora|he)\b"
_NUMBER = r"\b(period|periodo|mtu|ptu|isp|interval|quarter|viertelstunde)\b"
_END = r"\b(end|ending|ende|bis|to)\b"
_BLOCK = r"\D*\d\d_\d\d$|(POS|NEG)_\d{3}$"
_SAMPLE_ROWS = 400


class UnknownTableError(InputError):
    """A table of no known format. `draft` is a map for it, as the text of a TOML file."""

    draft = ""


def needs_a_map(cause: str, path: Path, draft: str) -> UnknownTableError:
    error = UnknownTableError(f"{cause}, so it needs a column map", path)
    error.draft = draft
    return error


def draft_map(path: Path) -> str:
    """The text of a map, or "" if the file is no table. Doubtful lines are comments."""
    try:
        whole = read_table(path, missing=MISSING)
    except InputError:
        return ""
    whole = whole.without_header() if whole.headers and lacks_header(whole) else whole
    table = whole.where(np.arange(len(whole)) < _SAMPLE_ROWS)
    headers = [header for header in table.headers[:300] if _parses(table.text, header)]
    numeric = [header for header in headers if _is_numeric(table, header)]
    if not numeric or len(table.headers) < 2 or not len(table):
        return ""
    time, used = _time_lines(table, headers, numeric)
    rest = [header for header in headers if header and header not in used]
    hourly = any(h in numeric or table.text(h).str.contains(":[0-9]").any() for h in used)
    plants = [] if hourly else _plant_lines(table, list(filter(None, headers)), numeric, bool(used))
    body = plants or [*time, *_timed_lines(table, rest, numeric)]
    title = f"# A map for {_quoted(path.name)}, drafted from its headers. Check every line."
    return "\n".join([title, '# zone = "DE"   # if the file does not name it', "", *body, ""])


def _parses(read: Callable[..., object], *arguments: str, **options: object) -> bool:
    try:
        read(*arguments, **options)
    except InputError:
        return False
    return True


def _is_numeric(table: Table, header: str) -> bool:
    readings = (table, without_currency(table, header))
    return any(_parses(each.numbers, header, blank=0) for each in readings)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _words(text: str) -> str:
    """In lower case, with spaces between: "OnshoreWind_MW" is "onshore wind mw"."""
    text = re.sub("(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    return fold(text).replace("_", " ")


def _says(header: str, words: str) -> bool:
    return bool(re.search(words, _words(header)))


def _meant(text: str, meanings: dict[str, str]) -> str | None:
    return next((key for key, words in meanings.items() if _says(text, words)), None)


def _time_lines(
    table: Table, headers: list[str], numeric: list[str]
) -> tuple[list[str], list[str]]:
    def is_time(header: str) -> bool:
        named = header not in numeric or _says(header, "dat|time|day|zeit|giorno|unix|epoch")
        if not named or table.is_time_of_day(header):
            return False
        return any(_parses(table.times, header, "UTC", day_first=first) for first in (True, False))

    zone = '# timezone = "Europe/Berlin"   # or "UTC", or "UTC+1" for a clock without summer time'
    stamps = sorted(filter(is_time, headers), key=lambda h: (_says(h, _END), not named_clock(h)))
    if (column := next(iter(stamps), None)) is None:
        start = '# start = "2024-01-01 00:00"   # the rows have no times: give the first'
        return ["[time]", start, "# step_minutes = 60", zone], []
    lines, used = ["[time]", f"column = {_quoted(column)}"], [column]
    zone = "" if named_clock(column) else zone
    day_first = _parses(table.times, column, "UTC", day_first=True)
    times = table.times(column, "UTC", day_first=day_first)
    if not _parses(table.times, column, "UTC"):
        why = "its dates do not show whether day or month comes first"
        lines.append(f"# day_first = true   # {why}")
    if (times == times.normalize()).all():
        clocks = [h for h in headers if h not in numeric and table.is_time_of_day(h)]
        counts = [[h for h in numeric if h != column and _says(h, w)] for w in (_HOUR, _NUMBER)]
        numbers = list(dict.fromkeys(each[0] for each in counts if each))
        blocks = [h for h in headers if table.text(h).str.match(_BLOCK).all()]
        if clocks:
            column = min(clocks, key=lambda header: _says(header, _END))
            lines, used = [*lines, f"clock = {_quoted(column)}"], [*used, *clocks]
        elif blocks:
            lines.append(f"block = {_quoted(blocks[0])}")
        elif numbers:
            turns = table.numbers(numbers[0], blank=1)
            most = turns.max() if counts[0] or turns.max() > 22 else 96
            step = f"step_minutes = {60 if most <= 25 else 30 if most <= 50 else 15}   # is it?"
            lines += [f"number = {_quoted(numbers[0])}", f"first_number = {int(turns.min() > 0)}"]
            lines.append(f"quarter = {_quoted(numbers[1])}" if numbers[1:] else step)
            used += numbers
    if _says(column, _END):
        lines.append('stamps = "end"')
    return [*lines, *filter(None, [zone])], [*used, *stamps[1:]]


def _entry(table: Table, name: str, key: str, headers: list[str], more: str = "") -> str:
    unit, header = TARGETS[name][key].unit, as_euros(headers[0])
    names = _quoted(headers[0]) if len(headers) == 1 else f"[{', '.join(map(_quoted, headers))}]"
    stated = set(parse_header(header).units) - {"eur"} or re.search("(?i)/ ?[kmg]w", header)
    if unit and not stated:
        # As in "ImbalanceMWh", or in a column of units.
        said = [*re.findall("[kMG]Wh?$", header), *table.row(0)]
        kinds = (unit, "MWh") if unit == "MW" and name != "plants" else (unit,)
        unit = next((text for text in said if any(_converts(text, k) for k in kinds)), unit)
        return f"{key} = {{ column = {names}, unit = {_quoted(unit)}{more} }}   # is this its unit?"
    return f"{key} = {{ column = {names}{more} }}" if more else f"{key} = {names}"


def _converts(text: str, unit: str) -> bool:
    given, wanted = parse_unit(as_euros(text)), parse_unit(unit)
    return bool(given and wanted and factor(given, wanted))


def _plant_lines(table: Table, headers: list[str], numeric: list[str], dated: bool) -> list[str]:
    """The section for a list of units, or nothing if the table is none."""
    keys: dict[str, list[str]] = {}
    for header in headers:
        key = everyday_name("plants", header) or _meant(header, _PLANTS)
        key = "technology" if key == "fuel" else key
        unfit = "text" if header in numeric else "number"
        if key and (key in ("name", "bus") or TARGETS["plants"][key].kind != unfit):
            keys.setdefault(key, []).append(header)
    # Where the headers say nothing, the cells may.
    texts = {header: table.text(header) for header in headers if header not in numeric}
    fuels = {h: np.mean([kind_of_unit(cell, "") != "other" for cell in texts[h]]) for h in texts}
    found = {
        "technology": sorted((h for h in texts if fuels[h] > 0.5), key=lambda h: -fuels[h])[:1],
        "name": [header for header, cells in texts.items() if cells.is_unique][:1],
        "p_max_mw": [header for header in numeric if _converts(table.unit(header) or "", "MW")],
    }
    keys |= {key: each for key, each in found.items() if each and key not in keys}
    if "p_max_mw" not in keys or not ("technology" in keys or ("name" in keys and not dated)):
        return []
    net = [header for header in keys["p_max_mw"] if _says(header, r"\bnet|electric")]
    keys["p_max_mw"] = net or keys["p_max_mw"]
    lines = ["[plants]"]
    for key, each in keys.items():
        entries = [_entry(table, "plants", key, [header]) for header in each]
        if each[1:] and TARGETS["plants"][key].kind != "text":
            lines += [f"# Which of these is {key}?", *(f"# {entry}" for entry in entries)]
        else:
            lines += [entries[0], *(f"# {entry}" for entry in entries[1:])]
    rest = [header for header in headers if not any(header in each for each in keys.values())]
    lines += [f"# ? = {_quoted(header)}" for header in rest]
    return [*lines, "# It needs name, technology and p_max_mw."]


def _named_by_cells(texts: dict[str, np.ndarray], meanings: dict[str, str]) -> tuple[str, str]:
    """The column whose every cell names a product or a direction, and its entry in a map."""
    for header, cells in texts.items():
        names = {re.sub(r"\d.*", "*", cell): _meant(cell, meanings) for cell in cells}
        if all(names.values()):
            pairs = (f'{_quoted(cell)} = "{name}"' for cell, name in names.items())
            return header, f"{{ column = {_quoted(header)}, rename = {{ {', '.join(pairs)} }} }}"
    return "", ""


def _timed_lines(table: Table, headers: list[str], numeric: list[str]) -> list[str]:
    """The sections for series and reserves. A column of words that never change is evidence too."""
    texts = {header: table.text(header).unique() for header in headers if header not in numeric}
    constant = [values[0] for values in texts.values() if len(values) == 1]
    about = " ".join([Path(table.file).stem, table.title, *constant])
    zones = [header for header in texts if _says(header, _ZONE)][:1]
    by_product, products = _named_by_cells(texts, _PRODUCTS)
    by_way, ways = _named_by_cells(texts, _DIRECTIONS)
    shared = [f"zone = {_quoted(header)}" for header in zones]
    for header, values in texts.items():
        if header not in (*zones, by_product, by_way) and 1 < len(values) <= 30:
            rule = f"{_quoted(header)} = [{', '.join(map(_quoted, values[:8]))}]"
            shared.append(f"# where = {{ {rule} }}   # which rows are meant?")
    numbers = [header for header in headers if header in numeric]
    said = set(map(_words, numbers))  # of one price in two currencies, that in euros is taken
    numbers = [h for h in numbers if not (currency_in(h) and _words(as_euros(h)) in said)]
    reserves: dict[tuple[str, str], dict[str, str]] = {}
    series: dict[str | None, list[str]] = {}
    kinds = {_meant(header, _RESERVES) for header in numbers}
    for header in numbers:
        product, way = _meant(header, _PRODUCTS), _meant(header, _DIRECTIONS)
        if way or ways:
            product = product or (None if products else _meant(about, _PRODUCTS))
        way = way or ("both" if product == "fcr" and not ways else None)
        way = f'{{ value = "{way}" }}' if way else ways
        product = f'{{ value = "{product}" }}' if product else way and products
        key = _meant(header, _RESERVES)
        if key == "energy_price_eur_mwh" and "offered_mw" in kinds and "activated_mw" not in kinds:
            key = None  # it may be that of the bids
        if not (product and way and key and key != "?"):
            key = None if product else _series_key(table, header, numbers, about)
            series.setdefault(key, []).append(header)
        elif reserves.setdefault((product, way), {}).setdefault(key, header) != header:
            series.setdefault(None, []).append(header)
    lines = [line for key, each in series.items() for line in _series_lines(table, key, each)]
    unused = bool(reserves) and all(line.startswith("#") for line in lines)
    lines = ["", *("# " * unused + line for line in ["[series]", *shared]), *lines] if lines else []
    if list(series) == [None] and len(numbers) > 1 and not reserves:
        lines.append('# load_mw = { column = "{zone}", unit = "MW" }   # is each column a zone?')
    for (product, way), keys in reserves.items():
        lines += ["", "[[reserves]]", *shared, f"product = {product}", f"direction = {way}"]
        lines += [_entry(table, "reserves", key, [header]) for key, header in keys.items()]
    hint = f"A list of columns is added up. The keys of [series]: {', '.join(TARGETS['series'])}."
    return [*lines, "", *textwrap.wrap(hint, 96, initial_indent="# ", subsequent_indent="# ")]


def _series_key(table: Table, header: str, headers: list[str], about: str) -> str | None:
    """The column that there is evidence for, or "price" for a price of an unknown market."""
    if _says(header, _PRICE) or currency_in(f"{header} {table.text(header)[0]}"):
        if _meant(header, _DIRECTIONS) or _says(header, _NO_PRICE):
            return None
        lone = sum(_says(other, _PRICE) for other in headers) == 1
        markets = [key for key, words in _MARKETS.items() if lone and _says(about, words)]
        if lone and not markets and not _says(about, "balanc|real ?time|reserve|frr"):
            # As exchanges list their auctions. Any further word may name another market.
            traded = _says(" ".join(table.headers), "delivery (date|day).*delivery hour")
            markets = [DAY_AHEAD_PRICE] * (traded and parse_header(header).stem == "price")
        return _meant(header, _MARKETS) or (markets[0] if len(markets) == 1 else "price")
    key = None if _says(header, rf"{_NO_POWER}|\beur\b") else _meant(header, _POWERS)
    if key not in KINDS:
        return key
    # Beside a forecast, a plain "Load" is its outcome.
    twin = any(_meant(other, _POWERS) == key and _says(other, _FORECAST) for other in headers)
    actual = (twin or _says(header, _ACTUAL)) and not _says(header, _FORECAST)
    return f"{key}{'_actual' * actual}_mw"


def _series_lines(table: Table, key: str | None, headers: list[str]) -> Iterator[str]:
    def line(key: str, *headers: str, more: str = "") -> str:
        return _entry(table, "series", key, list(headers), more)

    seas = sorted(re.findall("o(?:n|ff) ?shore", _words(" ".join(headers))))
    if key and key.startswith("wind") and len(set(seas)) == len(seas) == len(headers):
        yield line(key, *headers)
        return
    for header in headers:
        if key is None:
            yield f"# ? = {_quoted(header)}"
        elif key == "price":
            yield f"# Which market's price is {_quoted(header)}?"
            yield from (f"# {line(market, header)}" for market in _MARKETS if "co2" not in market)
        elif key == "imbalance_mw":
            yield f"# Is {_quoted(header)} positive when the system is short, or when it is long?"
            yield from (f"# {line(key, header, more=more)}" for more in ("", ", factor = -1"))
        elif headers[1:] or _says(header, "export"):
            yield f"# Is this one meant? {key} takes one column, or a list to add up."
            yield f"# {line(key, header, more=', factor = -1' * _says(header, 'export'))}"
        else:
            yield line(key, header)
