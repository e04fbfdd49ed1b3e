"""The settings of smart balancing: on its own, and within the balancing study."""

from __future__ import annotations

import logging
from collections import Counter
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, TypeAdapter, field_validator

from ...core.settings import Section
from ...market.settings import LOST_LOAD_EUR_MWH, LostLoad
from .participants import MOST_MW, PAPER, Participant, read_participants

MOST_MINUTES = 10 * 366 * 1440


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
        rows = TypeAdapter(tuple[Participant, ...]).validate_python(value)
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
