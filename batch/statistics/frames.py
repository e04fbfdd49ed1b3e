"""Small helpers for the tables of results."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Floats

ALL_ZONES = "(all)"
"""In a column `zone`: the system as a whole."""
_BACKLOG = 32


def zone_labels(zones: Sequence[str]) -> tuple[str, ...]:
    """The zones and then the system. A zone that bears the system's name is told apart from it."""
    own = f"zone {ALL_ZONES}"
    while own in zones:
        own = f"zone {own}"
    return (*(own if zone == ALL_ZONES else zone for zone in zones), ALL_ZONES)


def with_system(by_zone: Floats) -> Floats:
    """Append the sum over the last axis, the zones."""
    return np.concatenate([by_zone, np.einsum("...z->...", by_zone)[..., None]], axis=-1)


def every(**levels: Sequence[Any]) -> pd.DataFrame:
    """A row for each combination; the last name changes fastest."""
    return pd.MultiIndex.from_product(list(levels.values()), names=list(levels)).to_frame(False)


def divide(top: Any, bottom: Any) -> Floats:
    """NaN where `bottom` is not above zero."""
    return np.asarray(top, dtype=float) / np.where(np.asarray(bottom) > 0, bottom, np.nan)


def stacked(tables: Sequence[pd.DataFrame], labels: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """One below the other, each with its labels as further columns."""
    lengths = [len(table) for table in tables]
    columns = {key: np.repeat([own[key] for own in labels], lengths) for key in labels[0]}
    return pd.concat(tables, ignore_index=True).assign(**columns)


class RunningSum:
    """The weighted sum of tables' numbers by some key columns, in bounded memory."""

    def __init__(self, *keys: str) -> None:
        self._keys = list(keys)
        self._sum: list[pd.DataFrame] = []
        self._waiting: list[tuple[pd.DataFrame, dict[str, Any]]] = []

    def add(self, table: pd.DataFrame, weight: float, **keys: Any) -> None:
        """`keys` are those that the table lacks, and are the same for all its rows."""
        if len(table):
            self._waiting.append((table, keys | {"weight": float(weight)}))
        if len(self._waiting) > _BACKLOG:
            self.result()

    def result(self) -> pd.DataFrame:
        """Without rows if none were added."""
        if self._waiting:
            rows = stacked(*zip(*self._waiting, strict=True))
            weight, keys = rows.pop("weight"), rows[self._keys]
            numbers = rows.drop(columns=self._keys).select_dtypes("number").mul(weight, axis=0)
            rows = pd.concat([*self._sum, pd.concat([keys, numbers], axis=1)])
            sums = rows.groupby(self._keys, sort=False, dropna=False).sum(min_count=1)
            self._sum, self._waiting = [sums.reset_index()], []
        return self._sum[0] if self._sum else pd.DataFrame(columns=self._keys)
