"""Choose one auction's bids from the lists of regelleistung.net."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..core.faults import InputError
from ..core.tables import Table
from ..grid.importers.formats.regelleistung import CLOCK, PAYER, days_of, read_bid_rows
from ..grid.importers.timeline import block_times


def is_bid_list(table: Table) -> bool:
    return table.has(PAYER)


def choose_bids(
    tables: Sequence[Table], product: str | None, time: str | None, country: str | None
) -> tuple[pd.DataFrame, list[str]]:
    """The bids of one day and time slice, and notes. Each is named for its product and its row."""
    day, clock = _parse_time(time)
    days, file = [days_of(table) for table in tables], tables[0].file
    known = sorted({f"{each:%Y-%m-%d}" for some in days for each in some.unique()})
    if day not in known and (day or len(known) > 1):
        held = known[0] if len(known) == 1 else f"{known[0]} to {known[-1]}"
        raise InputError(f"it has bids for {held}; choose a day, as in --time {known[0]}", file)
    day = day or known[0]
    chosen = [t.where(d == day) for t, d in zip(tables, days, strict=True) if day in d]
    bids = pd.concat([read_bid_rows(t).assign(list=n) for n, t in enumerate(chosen, 1)])
    notes = [note for table in chosen for note in table.notes]
    bids = _of_one_slice(_of_country(bids, country, file, notes), product, clock, file)
    if len(kinds := bids["product"].str.upper().unique()) > 1:
        raise InputError(f"it mixes {' and '.join(kinds)} bids; keep one kind", file)
    names = _products(bids) + " row " + bids["row"].astype(str)
    if bids["list"].nunique() > 1:
        names += " of list " + bids["list"].astype(str)
    bids = bids.assign(name=names, direction=np.where(bids["up"], "up", "down").astype(object))
    return bids.reset_index(drop=True), notes


def _products(bids: pd.DataFrame) -> pd.Series:
    return np.where(bids["up"], "POS_", "NEG_").astype(object) + bids["slice"]


def _parse_time(time: str | None) -> tuple[str | None, str | None]:
    match = re.fullmatch(r"(\d{4}-\d\d-\d\d)?[ T]?((?:[01]?\d|2[0-3]):[0-5]\d)?", time or "")
    if not match:
        raise InputError(f"the time is {time!r}; write it like 13:30 or '2019-01-01 13:30'")
    return match[1], match[2]


def _of_country(
    bids: pd.DataFrame, country: str | None, file: str, notes: list[str]
) -> pd.DataFrame:
    known = ", ".join(sorted(bids["zone"].unique()))
    if not country:
        if bids["zone"].nunique() > 1:
            notes.append(f"the bids of {known} form one list; --country keeps one's")
        return bids
    if not (kept := bids["zone"] == country.upper()).any():
        others = f"only from {known}" if known else "since it names no country"
        raise InputError(f"it has no bids from {country!r}, {others}", file)
    return bids[kept]


def _of_one_slice(
    bids: pd.DataFrame, product: str | None, clock: str | None, file: str
) -> pd.DataFrame:
    known = sorted(bids["slice"].unique())
    if product:
        bids = bids[(_products(bids) == product.upper()) | (bids["slice"] == product)]
    if clock and len(bids):
        moment = pd.Timestamp(f"{bids['day'].iloc[0]:%Y-%m-%d} {clock}")
        moment = moment.tz_localize(CLOCK, ambiguous=True, nonexistent="NaT")
        slices = bids[["day", "slice"]].drop_duplicates(ignore_index=True)
        start, end = block_times(slices["day"], slices["slice"], CLOCK)
        bids = bids[bids["slice"].isin(slices["slice"][(start <= moment) & (end > moment)])]
    if bids["slice"].nunique() != 1:
        listed = ", ".join(known) if len(known) <= 12 else f"{known[0]} to {known[-1]}"
        problem = "it has several products" if len(bids) else "no bid fits that choice"
        cause = f"{problem}; choose one of {listed} with --product, or give a --time such as 13:30"
        raise InputError(cause, file)
    return bids
