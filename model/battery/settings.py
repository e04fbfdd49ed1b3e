"""The settings under `battery.`"""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from ...core.settings import Section

DAY_AHEAD, INTRADAY = "day-ahead", "intraday"


def _accept_one(markets: Any) -> Any:
    return [markets] if isinstance(markets, str) else markets


class BatterySettings(Section):
    zone: str = Field(default="", description="Its zone. Default: the case's first.")
    power_mw: float = Field(
        default=10.0, gt=0, le=1e5, description="For charging and for discharging."
    )
    energy_mwh: float | None = Field(
        default=None,
        gt=0,
        le=1e7,
        description="What its cells hold. Default: two hours of its power.",
    )
    efficiency: float = Field(default=0.9, ge=0.1, le=1, description="Round trip.")
    cycles_per_day: float = Field(
        default=2.0,
        gt=0,
        le=100,
        description="A day may take so many times `energy_mwh` out of the cells.",
    )
    wear_eur_mwh: float = Field(
        default=0.0, ge=0, le=1e5, description="For each MWh that it gives out."
    )
    fee_eur_mwh: float = Field(
        default=0.0, ge=0, le=1e5, description="For each MWh that it takes in."
    )
    connection_mw: float | None = Field(
        default=None,
        gt=0,
        le=1e5,
        description="The limit of its grid connection, if that is lower.",
    )
    markets: Annotated[tuple[str, ...], BeforeValidator(_accept_one)] = Field(
        default=(),
        description="Any of `day-ahead`, `intraday` and the products' names. Default: all that "
        "have prices.",
    )
    foresight: Literal["real", "perfect"] = Field(
        default="real",
        description="At each gate it knows what was published by then, or every price.",
    )

    @property
    def cells_mwh(self) -> float:
        return self.energy_mwh or 2 * self.power_mw

    @property
    def usable_mw(self) -> float:
        return min(self.power_mw, self.connection_mw or self.power_mw)
