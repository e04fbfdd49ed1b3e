"""Who responds: the paper's three, or a user's table."""

from __future__ import annotations

from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from ...core.settings import Section
from ...core.tables import Table, read_table

PAPER = "paper"
_NUMBERS = {
    "up_mw": "MW",
    "up_cost_eur_mwh": "EUR/MWh",
    "down_mw": "MW",
    "down_value_eur_mwh": "EUR/MWh",
    "ramp_mw_per_min": "MW/min",
}
_SIDES = (("up_mw", "up_cost_eur_mwh"), ("down_mw", "down_value_eur_mwh"))
MOST_MW = 1e9

RAMP_PER_MIN = 0.04
PAPERS_RAMPS_PER_MIN = (0.02, 0.04, 0.08)
"""Both are calibrated, by `benchmarks/calibrate_smart.py`."""


class Participant(Section):
    name: str = Field(min_length=1, description="Unique.")
    up_mw: float = Field(default=0.0, ge=0, le=MOST_MW, description="How far it can go up.")
    up_cost_eur_mwh: float | None = Field(default=None, description="What a MWh more costs it.")
    down_mw: float = Field(default=0.0, ge=0, le=MOST_MW, description="How far it can go down.")
    down_value_eur_mwh: float | None = Field(
        default=None, description="What a MWh less saves it; negative if that costs it."
    )
    ramp_mw_per_min: float | None = Field(
        default=None, gt=0, description="Default: by `ramp_per_min`."
    )
    zone: str = Field(default="", description="Its zone in a balancing study.")

    @model_validator(mode="after")
    def _check_prices(self) -> Self:
        if self.up_mw and self.up_cost_eur_mwh is None:
            raise ValueError(f"'{self.name}' has up_mw, and so needs up_cost_eur_mwh")
        if self.down_mw and self.down_value_eur_mwh is None:
            raise ValueError(f"'{self.name}' has down_mw, and so needs down_value_eur_mwh")
        return self


# The paper studies a short system only. Downward they mirror that, as its merit order lists do.
PAPERS_THREE = tuple(
    Participant.model_validate(
        {"name": f"participant at {cost}", "up_mw": 1000, "up_cost_eur_mwh": cost}
        | {"down_mw": 1000, "down_value_eur_mwh": -cost}
    )
    for cost in (70, 90, 110)
)


def participant_table(
    participants: str | tuple[Participant, ...], ramp_per_min: float | None
) -> pd.DataFrame:
    """Every column of `Participant`, filled in, and sorted by name unless the paper's."""
    papers = participants == PAPER
    rows = PAPERS_THREE if papers else participants
    assert not isinstance(rows, str), "a file is read before"
    table = pd.DataFrame([row.model_dump() for row in rows], columns=list(Participant.model_fields))
    table = table.astype(dict.fromkeys(_NUMBERS, float))
    share = ramp_per_min or (PAPERS_RAMPS_PER_MIN if papers else RAMP_PER_MIN)
    ramp = np.array(share) * np.maximum(table["up_mw"], table["down_mw"])
    table = table.fillna({"ramp_mw_per_min": ramp, "up_cost_eur_mwh": 0, "down_value_eur_mwh": 0})
    return table if papers else table.sort_values("name", ignore_index=True)


def read_participants(path: str | Path) -> tuple[tuple[Participant, ...], list[str]]:
    """The participants of a file, and what was assumed."""
    table = read_table(path, ("name", *_NUMBERS))
    if not len(table):
        raise table.fault(None, None, "the table has a header but no participants")
    names = table.text("name")
    for position in np.flatnonzero((names == "") | names.duplicated()):
        name = names[position]
        raise table.fault(
            position, "name", f"{name!r} comes twice" if name else "the cell is empty"
        )
    columns = _numbers(table)
    known = {table.header(column) for column in Participant.model_fields if table.has(column)}
    if unread := [header for header in table.headers if header and header not in known]:
        table.notes.append(f"{Path(path).name}: not read: {', '.join(unread)}")
    frame = pd.DataFrame({"name": names, **columns})
    if table.has("zone"):
        frame["zone"] = table.text("zone")
    rows = tuple(
        Participant(**{key: value for key, value in row.items() if not pd.isna(value)})
        for row in frame.to_dict("records")
    )
    return rows, table.notes


def _numbers(table: Table) -> dict[str, np.ndarray]:
    sides = [side for side in _SIDES if table.has(side[0]) or table.has(side[1])] or [_SIDES[0]]
    columns = {}
    for size, price in sides:
        columns[size] = size_mw = table.numbers(size, "MW", blank=0.0)
        columns[price] = table.numbers(price, "EUR/MWh", blank=np.nan)
        for position in np.flatnonzero((size_mw < 0) | (size_mw > MOST_MW)):
            cause = f"it is {size_mw[position]:g}, but should be from 0 to {MOST_MW:g}"
            raise table.fault(position, size, cause)
        for position in np.flatnonzero((size_mw > 0) & np.isnan(columns[price])):
            raise table.fault(position, price, f"a number is needed where {size} is not 0")
        unsized = np.isnan(table.numbers(size, "MW", blank=np.nan)) & ~np.isnan(columns[price])
        for position in np.flatnonzero(unsized):
            raise table.fault(position, size, f"a number is needed where {price} has one")
    if table.has(ramp := "ramp_mw_per_min"):
        columns[ramp] = table.numbers(ramp, _NUMBERS[ramp], blank=np.nan)
        for position in np.flatnonzero(columns[ramp] <= 0):
            raise table.fault(position, ramp, "it should be above 0, or empty for the default")
    return columns
