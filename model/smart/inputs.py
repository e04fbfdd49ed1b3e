"""From the settings of smart balancing to its three inputs: bids, participants and ACE."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...core.faults import InputError
from ...core.tables import Table, read_table
from ...market.bids import read_bids
from ...market.imbalance.settlement import PAPER_LISTS, paper_bids
from .settings import MOST_MINUTES, PAPER, AreaSettings, participant_table, read_participants

DEFAULT_PERIODS = 8
_CHOICES = ("product", "time", "country")
_GERMAN = ("datum", "uhrzeit_von", "betr_pos", "betr_neg")
_TIME_COLUMNS = ("time", "timestamp", "datetime", "date", "minute")


@dataclass(frozen=True, eq=False)
class Inputs:
    bids: pd.DataFrame
    participants: pd.DataFrame
    ace_mw: Floats
    """[minute], without any response."""
    start: pd.Timestamp | None = None
    notes: tuple[str, ...] = ()


def read_inputs(scenarios: Iterable[AreaSettings]) -> Iterator[Inputs]:
    """A file is read once for all the scenarios in a row that use it."""
    ace_of, bids_of = lru_cache(maxsize=4)(read_ace), lru_cache(maxsize=16)(_read_bids)
    for settings in scenarios:
        choice = {key: getattr(settings, f"bids_{key}") or None for key in _CHOICES}
        bids, participants = bids_of(settings.merit_order, **choice), settings.participants
        notes, minutes, start = list(bids.attrs.get("notes", ())), settings.minutes, None
        if isinstance(participants, str) and participants != PAPER:
            participants, told = read_participants(Path(participants).expanduser())
            notes += told
        if settings.ace:
            path = Path(settings.ace).expanduser()
            ace_mw, start, told = ace_of(path, settings.period_minutes)
            notes += told
            if (minutes or 0) > len(ace_mw):
                cause = f"it covers {len(ace_mw)} minutes, and 'smart.minutes' is {minutes}"
                raise InputError(cause, path)
        else:
            ace_mw = np.full(minutes or DEFAULT_PERIODS * settings.period_minutes, settings.ace_mw)
        table = participant_table(participants, settings.ramp_per_min)
        yield Inputs(bids, table, ace_mw[:minutes], start, tuple(map(_as_settings, notes)))


def _read_bids(name: str, **choice: str | None) -> pd.DataFrame:
    if name in PAPER_LISTS:
        return paper_bids(name)
    if not (path := Path(name).expanduser()).is_file():
        cause = f"setting 'smart.merit_order' is not mol1 or mol2, and there is no file {path}"
        raise InputError(cause)
    try:
        return read_bids(path, **choice)
    except InputError as error:
        raise InputError(_as_settings(error.cause), error.file, error.row, error.column) from None


def _as_settings(text: str) -> str:
    """The reader of bids names the options of `balmarket clear`."""
    return re.sub(rf"--({'|'.join(_CHOICES)})\b", r"smart.bids_\1", text)


class Measured(NamedTuple):
    ace_mw: Floats
    """[minute], from the start of a settlement period."""
    start: pd.Timestamp | None
    notes: list[str]


def read_ace(path: str | Path, period_minutes: int = 15) -> Measured:
    """A table of `time` (or `minute`) and `ace_mw`, or regelleistung.net's activated reserves.

    A value holds from its time until the next one's, at any step. Periods follow the clock.
    """
    table = read_table(path, ("time", "minute", "ace_mw", *_GERMAN))
    if len(table) < 2:
        raise table.fault(None, None, "a series needs at least two rows, to tell its step")
    column, times, ace_mw = _activated(table) if table.has("betr_pos") else _plain(table)
    start = None
    if times is None:
        at_min = table.numbers("minute")
    else:
        start = times.min().normalize()
        at_min = ((times - start) / pd.Timedelta(minutes=1)).to_numpy()
    order = np.argsort(at_min, kind="stable")
    step_min = _step_min(table, column, at_min, order)
    first = float(np.ceil(at_min.min() / period_minutes - 1e-9) * period_minutes)
    count = int(at_min.max() + step_min - first + 1e-6)
    if not 1 <= count <= MOST_MINUTES:
        span = f"from one minute of a settlement period to {MOST_MINUTES:,} minutes"
        raise InputError(f"it should cover {span}", path)

    name, skipped_min, notes = Path(path).name, first - at_min.min(), table.notes
    if skipped_min > 1e-6:
        notes.append(f"{name}: the {skipped_min:.3g} minutes before a period starts are left out")
    if step_min > 1 + 1e-6:
        notes.append(
            f"{name}: each value is held for {step_min:g} minutes. A real ACE moves in between, so "
            "the response is easier here than it would be."
        )
    start = None if start is None else start + pd.Timedelta(minutes=first)
    return Measured(_by_minute(ace_mw[order], step_min, skipped_min, count), start, notes)


def _plain(table: Table) -> tuple[str, pd.DatetimeIndex | None, Floats]:
    ace_mw = table.numbers("ace_mw", "MW")
    if table.has("date") and table.has("time") and table.header("date") != table.header("time"):
        return "time", table.times("date", clock="time"), ace_mw
    column = next(filter(table.has, _TIME_COLUMNS), "time")
    return column, None if column == "minute" else table.times(column), ace_mw


def _activated(table: Table) -> tuple[str, pd.DatetimeIndex, Floats]:
    unit = re.search(r"EINHEIT\W+(\w+)", table.title, re.IGNORECASE)
    if unit and unit[1].upper() != "MW":
        raise InputError(f"its unit is {unit[1]}, and should be MW", table.file)
    times = table.times("datum", "Europe/Berlin", day_first=True, clock="uhrzeit_von")
    up_mw, down_mw = (table.numbers(f"betr_{side}", "MW") for side in ("pos", "neg"))
    table.notes.append(
        f"{Path(table.file).name}: activated reserve, BETR. POS less BETR. NEG, stands for the "
        "ACE; it is only the part that this kind of reserve covered"
    )
    return "uhrzeit_von", times, up_mw - abs(down_mw)


def _step_min(table: Table, column: str, at_min: Floats, order: np.ndarray) -> float:
    gaps_min = np.diff(at_min[order])
    for position in order[1:][gaps_min == 0]:
        raise table.fault(position, column, "this time comes twice")
    step_min = float(np.sort(gaps_min)[(len(gaps_min) - 1) // 2])
    for gap in np.flatnonzero(abs(gaps_min - step_min) > 0.01 * step_min):
        cause = (
            f"it comes {gaps_min[gap]:g} minutes after the time before, but the step is "
            f"{step_min:g}; fill the gap, or cut the series there"
        )
        raise table.fault(order[gap + 1], column, cause)
    return float(np.ptp(at_min) / len(gaps_min))


def _by_minute(ace_mw: Floats, step_min: float, skipped_min: float, count: int) -> Floats:
    edges = (skipped_min + np.arange(count + 1)) / step_min
    first, last = np.floor(edges[:-1] + 1e-9).astype(int), np.ceil(edges[1:] - 1e-9).astype(int) - 1
    running = np.concatenate([[0.0], np.cumsum(ace_mw)])
    means = np.diff(np.interp(edges, np.arange(len(running)), running)) * step_min
    # A minute within one row takes its value as it is: no rounding must turn a zero into an ACE.
    return np.where(first == last, ace_mw[np.minimum(first, len(ace_mw) - 1)], means.round(6))
