"""Columns that a source may lack, and faults in them."""

from pathlib import Path

import numpy as np
import pandas as pd

from ...core.arrays import Bools, Floats
from ...core.faults import InputError
from ...core.tables import Table
from .partial_case import Log

_TRUE, _FALSE = ("t", "true", "1", "1.0", "yes"), ("f", "false", "0", "0.0", "no")
_NOTHING = ("", "-", "nan", "inf", "-inf", *_FALSE)


def flags(table: Table, column: str, default: bool = False) -> Bools:
    words = table.text_or_blank(column).str.lower()
    table.refuse(~words.isin(["", *_TRUE, *_FALSE]), column, "it must be true or false")
    return np.where(words == "", default, words.isin(_TRUE))


class OddCells:
    """Reads a published list, in which a few faulty cells count as empty and are named.

    A column in which most cells are faulty means something else, and is refused.
    """

    MOST = 50

    def __init__(self, table: Table, log: Log) -> None:
        self.table, self.log = table, log

    def numbers(
        self, column: str, unit: str | None = None, low: float = -1e9, high: float = 1e9
    ) -> Floats:
        table, values = self.table, np.full(len(self.table), np.nan)
        sound, faults = np.ones(len(table), dtype=bool), list[InputError]()
        while table.has(column):
            try:
                values[sound] = table.where(sound).numbers(column, unit, blank=np.nan)
                break
            except InputError as fault:
                faults.append(fault)
                if fault.row not in table.rows[sound] or len(faults) > self.MOST:
                    raise faults[0] from None
                sound &= table.rows != fault.row
        odd = ~sound | (values < low) | (values > high)
        cause = f"it must be a number from {low:g} to {high:g}"
        self.tell(odd, column, cause, filled=(~np.isnan(values) | odd).sum())
        return np.where(odd, np.nan, values)

    def flags(self, column: str) -> Bools:
        words = self.table.text_or_blank(column).str.lower()
        self.tell(~words.isin(["", *_TRUE, *_FALSE]), column, "it must be true or false")
        return words.isin(_TRUE).to_numpy(dtype=bool, copy=True)

    def places(self, lat: str, lon: str) -> dict[str, Floats]:
        latitude = self.numbers(lat, "deg", -90, 90)
        return {"lat": latitude, "lon": self.numbers(lon, "deg", -180, 180)}

    def tell(
        self, odd: Bools | pd.Series, column: str, cause: str, filled: int | None = None
    ) -> None:
        if odd.sum() > max(1, (len(odd) if filled is None else filled) / 2):
            self.table.refuse(odd, column, cause)
        if odd.any():
            cells = zip(self.table.rows[odd], self.table.text(column)[odd], strict=True)
            what = f"Cells of {self.table.header(column)} in {Path(self.table.file).name}"
            named = [f"{text[:20]!r} in row {row}" for row, text in cells]
            self.log.leave_out(named, f"{what}, as {cause}")


def unread_columns(table: Table) -> list[str]:
    """The headers of the columns that hold something, and have not been read."""
    others = [h for h in table.headers if h and h not in table.read and table.headers.count(h) == 1]
    return [header for header in others if not table.text(header).str.lower().isin(_NOTHING).all()]
