"""The settings of smart balancing, alone or in a balancing study, and its table of participants."""

import logging
from collections import Counter
from itertools import chain
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, TypeAdapter, ValidationError, field_validator, model_validator

from ...core.settings import Section
from ...core.tables import read_table
from ...market.settings import LOST_LOAD_EUR_MWH, LostLoad

PAPER = "paper"
_NUMBERS = {
    "up_mw": "MW",
    "up_cost_eur_mwh": "EUR/MWh",
    "down_mw": "MW",
    "down_value_eur_mwh": "EUR/MWh",
    "ramp_mw_per_min": "MW/min",
}
_SIDES = (("up_mw", "up_cost_eur_mwh"), ("down_mw", "down_value_eur_mwh"))
MOST_MW, MOST_MINUTES = 1e9, 10 * 366 * 1440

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


_ROWS = TypeAdapter(tuple[Participant, ...])
# The paper studies a short system only. Downward they mirror that, as its merit order lists do.
PAPERS_THREE = _ROWS.validate_python(
    {"name": f"participant at {cost}", "up_mw": 1000, "up_cost_eur_mwh": cost}
    | {"down_mw": 1000, "down_value_eur_mwh": -cost}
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
    frame = pd.DataFrame({"name": table.text("name")})
    table.refuse(frame["name"] == "", "name", "a name is needed")
    table.refuse(frame["name"].duplicated(), "name", "that name comes twice")
    sides = [side for side in _SIDES if any(map(table.has, side))] or [_SIDES[0]]
    for column in (*chain(*sides), *filter(table.has, ["ramp_mw_per_min"])):
        frame[column] = table.numbers(column, _NUMBERS[column], blank=np.nan)
    for size, price in sides:
        priced, needed = frame[price].notna(), "a number is needed where"
        table.refuse((frame[size] > 0) & ~priced, price, f"{needed} {size} is not 0")
        table.refuse(frame[size].isna() & priced, size, f"{needed} {price} has one")
    if table.has("zone"):
        frame["zone"] = table.text("zone")
    known = set(map(table.header, frame))
    if unread := [header for header in table.headers if header and header not in known]:
        table.notes.append(f"{Path(path).name}: not read: {', '.join(unread)}")
    rows = [{k: v for k, v in row.items() if pd.notna(v)} for row in frame.to_dict("records")]
    try:
        return _ROWS.validate_python(rows), table.notes
    except ValidationError as error:
        fault: Any = error.errors()[0]
        (position, column), rule = fault["loc"], fault["msg"].partition("should")[2]
        raise table.fault(position, column, f"it is {fault['input']:g}, but should{rule}") from None


class ResponseSettings(Section):
    """The calibrated defaults come from `benchmarks/calibrate_smart.py`."""

    settlement: Literal["single", "dual", "combined"] = Field(
        default="single",
        description="One imbalance price; one for each direction; or dual only in a period in "
        "which reserves ran both ways.",
    )
    period_minutes: int = Field(default=15, ge=1, le=1440, description="The settlement period.")
    participants: str | tuple[Participant, ...] = Field(
        default=PAPER, description="The paper's three, a file, or a list of tables."
    )
    ramp_per_min: float | None = Field(
        default=None,
        gt=0,
        le=2,
        description="The ramp of a participant that states none, as a share of its flexibility. "
        "Default, calibrated: 0.02, 0.04 and 0.08 for the paper's three, and 0.04 for others.",
    )
    ace_sets_mw: tuple[float, float, float] = Field(
        default=(200.0, 250.0, 300.0),
        description="Where the controller's low, high and very high ACE peak. Calibrated.",
    )
    good_margin_eur_mwh: float = Field(
        default=100.0, gt=0, description="The margin that the controller counts as wholly good."
    )
    overshoot_mw: float = Field(
        default=10.0,
        ge=0,
        description="The response overshoots if it drives the ACE this far past zero.",
    )

    @field_validator("ace_sets_mw")
    @classmethod
    def _check_sets(cls, peaks: tuple[float, float, float]) -> tuple[float, float, float]:
        if not 0 < peaks[0] < peaks[1] < peaks[2]:
            raise ValueError("the three peaks should be positive and rise")
        return peaks

    @field_validator("participants", mode="before")
    @classmethod
    def _check_participants(cls, value: Any) -> Any:
        if isinstance(value, str):
            return value
        # On their own, or a fault in a row would be told as "it should be a string".
        rows = _ROWS.validate_python(value)
        for name, count in Counter(row.name for row in rows).items():
            if count > 1:
                raise ValueError(f"two participants are named '{name}'")
        return rows


class JoinSettings(ResponseSettings):
    """`smart` in a balancing study."""

    respond: bool = Field(
        default=False, description="Participants answer each need before the bids are called."
    )
    reference_load_mw: float = Field(
        default=55_000.0,
        gt=0,
        description="The mean load of the area that the paper's participants, `ace_sets_mw` and "
        "`overshoot_mw` are sized for. Each zone gets them in proportion to its own.",
    )

    @field_validator("participants")
    @classmethod
    def _read_the_file(cls, value: Any) -> Any:
        """Workers on a cluster, and the names of stored parts, then depend on no file."""
        if not isinstance(value, str) or value == PAPER:
            return value
        rows, notes = read_participants(Path(value).expanduser())
        for note in notes:
            logging.getLogger(__name__).info(note)
        return rows


class AreaSettings(ResponseSettings):
    """`smart` in a study of one control area."""

    merit_order: str = Field(default="mol1", description="mol1, mol2 or a file of bids.")
    bids_product: str = Field(
        default="", description="Which product of a regelleistung.net list: 00_04."
    )
    bids_time: str = Field(default="", description="Or which time of it: 2019-01-01 13:30.")
    bids_country: str = Field(default="", description="Keep only this country's bids of it.")
    ace: str = Field(
        default="", description="A file with the measured ACE, which replaces `ace_mw`."
    )
    ace_mw: float = Field(
        default=1000.0, ge=-MOST_MW, le=MOST_MW, description="A constant ACE; positive when short."
    )
    minutes: int | None = Field(
        default=None,
        ge=1,
        le=MOST_MINUTES,
        description="How long to run. Default: all of `ace`, or else eight periods.",
    )


class PricingSettings(Section):
    pricing: Literal["pay-as-bid", "marginal"] = Field(
        default="pay-as-bid",
        description="The running price is the period's cost over energy, or its dearest bid used.",
    )


class SmartSettings(Section):
    """Everything that decides one scenario of smart balancing."""

    seed: int = Field(
        default=0, ge=0, description="For agents of your own; ours draw no random number."
    )
    lost_load_eur_mwh: LostLoad = LOST_LOAD_EUR_MWH
    smart: AreaSettings = AreaSettings()
    market: PricingSettings = PricingSettings()
