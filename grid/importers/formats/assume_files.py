"""The files of an ASSUME scenario: which is which, and the clock of their times."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timezone
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from ....core.tables import SUFFIXES, Table, read_table
from ....core.tables.units import fold
from ..cells import refuse
from ..files import has_header, only, opening, read_text
from ..partial_case import ImportOptions, Log
from ..zones import market_clock

_MISSING = ("-", "n.a.")
_HEADERS = {
    "storage_units": ("max_power_charge", "max_power_discharge"),
    "powerplant_units": ("name", "max_power", "fuel_type"),
    "fuel_prices_df": ("co2", "lignite|hard_coal|natural_gas|uranium", "datetime|fuel"),
    "demand_df": ("datetime", "demand_eom"),
}
# These have no fixed headers, so their names tell them, beside a table of plants.
_NAMES = {
    "demand_units": "demand_units",
    "demand_df": "demand(_df)?",
    "availability_df": "availabilit(y|ies)(_df)?",
    "fuel_prices_df": "fuel_prices(_df)?",
    "exchanges_df": "exchanges?(_df)?",
    "exchange_units": "exchange_units",
    "buses": "buses",
    "lines": "lines",
    "unread": r"config|\w+_(df|units)(_\w+)?|unit_operators",
}


def kind_of(path: Path, text: str) -> str | None:
    """ASSUME's own name for such a file, or None if it is not ASSUME's."""
    name = next((k for k, words in _NAMES.items() if re.fullmatch(words, fold(path.stem))), None)
    if name != "demand_units":
        for kind, words in _HEADERS.items():
            if has_header(text, *words):
                return kind
    if name is None or has_header(text, "time", "share|price_eur_gj|load_mw"):
        return None
    tables = (f for f in path.parent.iterdir() if f.suffix.lower() in SUFFIXES and f.is_file())
    beside = any(has_header(opening(file), *_HEADERS["powerplant_units"]) for file in tables)
    return name if beside else None


class AssumeScenario:
    """One file of each kind. Of several, the one with ASSUME's own name is read."""

    def __init__(self, files: Sequence[Path], options: ImportOptions, log: Log) -> None:
        self.options, self.log = options, log
        kinds = {file: kind_of(file, opening(file)) for file in files}
        self.files: dict[str, Path] = {}
        for kind in filter(None, dict.fromkeys(kinds.values())):
            found = [file for file in files if kinds[file] == kind]
            if kind != "unread":
                named = [file for file in found if fold(file.stem) == kind]
                self.files[kind] = only(named or found, f"table of {kind}")
        unread = [file.name for file in files if file not in self.files.values()]
        log.not_read("the ASSUME scenario", unread)
        configs = [read_text(file) for file in files if fold(file.stem) == "config"]
        found_step = re.search(r"time_step:\s*['\"]?([1-9]\d{0,3})?(h|min)", "".join(configs))
        self.step = found_step and pd.Timedelta(f"{found_step[1] or 1}{found_step[2]}")

    def units(self, kind: str) -> Table | None:
        if kind not in self.files:
            return None
        table = read_table(self.files[kind], ("name",), missing=_MISSING)
        refuse(table, table.text("name").duplicated(), "name", "an earlier row has this name")
        return table

    def in_time(self, kind: str) -> pd.DataFrame:
        """A file's columns by time. A single row holds at all times, and has the time NaT."""
        if kind not in self.files:
            return pd.DataFrame()
        table = read_table(self.files[kind], ("datetime", "fuel", "import"), missing=_MISSING)
        table.need_rows()
        clock = next((n for n in ("datetime", "fuel") if table.has(n)), table.headers[0])
        names = [header for header in table.headers if header and header != table.header(clock)]
        words = [name for name in names if not table.text(name).str.contains(r"\d").any()]
        self.log.not_read(self.files[kind].name, words)
        names = [name for name in names if name not in words]
        values = pd.DataFrame(
            {name: table.numbers(name, blank=np.nan) for name in names}, range(len(table))
        )
        if len(table) == 1:
            return values.set_axis(pd.DatetimeIndex([pd.NaT], tz="UTC"))
        times = table.times(clock)
        refuse(table, times.duplicated(), clock, "an earlier row has this time")
        self.log.take_notes(table)
        return values.set_axis(times if times.tz else self._on_clock(times)).sort_index()

    def _on_clock(self, times: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """ASSUME's times have no zone and no clock changes."""
        if (clock := market_clock(self.options.zones)) is None:
            self.log.assumed.append("ASSUME's times are taken as UTC; --zone gives a country's.")
            return times.tz_localize("UTC")
        local = ZoneInfo(clock)
        winter = datetime(times[0].year, 1, 15, tzinfo=UTC).astimezone(local).utcoffset()
        standard = timezone(winter) if winter else UTC
        self.log.assumed.append(f"ASSUME's times are taken as {standard} all year.")
        return times.tz_localize(standard).tz_convert(local.key)
