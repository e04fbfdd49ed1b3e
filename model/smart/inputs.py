"""From the settings of smart balancing to its three inputs: bids, participants and ACE."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...core.faults import InputError
from ...market.bids import read_bids
from ...market.imbalance.merit_order import PAPER_LISTS, paper_bids
from .measured import read_ace
from .participants import participant_table, read_participants
from .settings import PAPER, AreaSettings

DEFAULT_PERIODS = 8


@dataclass(frozen=True, eq=False)
class Inputs:
    bids: pd.DataFrame
    participants: pd.DataFrame
    ace_mw: Floats
    """[minute], without any response."""
    start: pd.Timestamp | None = None
    notes: tuple[str, ...] = ()


class InputReader:
    """Reads a file once for all the scenarios in a row that use it."""

    def __init__(self) -> None:
        self._read_ace = lru_cache(maxsize=4)(read_ace)
        self._read_bids = lru_cache(maxsize=16)(read_bids)

    def read(self, settings: AreaSettings) -> Inputs:
        bids = self._bids(settings)
        notes = list(bids.attrs.get("notes", ()))
        participants = settings.participants
        if isinstance(participants, str) and participants != PAPER:
            participants, told = read_participants(Path(participants).expanduser())
            notes += told
        table = participant_table(participants, settings.ramp_per_min)
        if settings.ace:
            path = Path(settings.ace).expanduser()
            ace_mw, start, told = self._read_ace(path, settings.period_minutes)
            if (settings.minutes or 0) > len(ace_mw):
                cause = (
                    f"it covers {len(ace_mw)} minutes, and 'smart.minutes' is {settings.minutes}"
                )
                raise InputError(cause, path)
            ace_mw, notes = ace_mw[: settings.minutes], notes + told
        else:
            minutes = settings.minutes or DEFAULT_PERIODS * settings.period_minutes
            ace_mw, start = np.full(minutes, settings.ace_mw), None
        notes = [_as_settings(note) for note in notes]
        return Inputs(bids, table, ace_mw, start, tuple(notes))

    def _bids(self, settings: AreaSettings) -> pd.DataFrame:
        choice = {key: getattr(settings, f"bids_{key}") or None for key in _CHOICES}
        if settings.merit_order in PAPER_LISTS:
            return paper_bids(settings.merit_order)
        path = Path(settings.merit_order).expanduser()
        if not path.is_file():
            cause = f"setting 'smart.merit_order' is not mol1 or mol2, and there is no file {path}"
            raise InputError(cause)
        try:
            return self._read_bids(path, **choice)
        except InputError as error:
            raise InputError(
                _as_settings(error.cause), error.file, error.row, error.column
            ) from None


_CHOICES = ("product", "time", "country")


def _as_settings(text: str) -> str:
    """The reader of bids names the options of `balmarket clear`."""
    return re.sub(rf"--({'|'.join(_CHOICES)})\b", r"smart.bids_\1", text)
