"""Everything that decides one scenario's result, but its case and share."""

from datetime import date
from typing import Any, Literal, Self

import numpy as np
from pydantic import BaseModel, Field, model_validator

from ..agents.settings import LearningSettings
from ..core.arrays import Floats
from ..core.settings import Section, merge_settings, parse_settings
from ..grid.forecast_errors.settings import ErrorSettings
from ..grid.imbalance.settings import ImbalanceSettings
from ..grid.presets import PRESETS
from ..grid.schedule import ScheduleSettings
from ..market.day_ahead.settings import DayAheadSettings
from ..market.reserves.imbalance_prices import ImbalancePriceSettings
from ..market.reserves.products import Products
from ..market.settings import LOST_LOAD_EUR_MWH, MISSING_RESERVE_EUR_MW_H, LostLoad, MarketSettings
from .smart.settings import JoinSettings


class CoreSettings(Section):
    """What every study of the balancing markets takes, a backtest and a forecast too."""

    preset: str = Field(
        "", description=f"A shipped file of settings, beneath your own: {', '.join(PRESETS)}."
    )
    seed: int = Field(0, ge=0, description="The same seed gives the same results.")
    train_rounds: int = Field(
        3000,
        ge=0,
        description="Training auctions for each interval. Under `roth-erev-forgone` the default "
        "is 6000.",
    )
    calibrate: bool = Field(
        True, description="Fit the reserve market to the case's history, unless it already is."
    )
    calibrated_until: date | None = Field(None, description="The last day that `calibrate` saw.")
    errors: ErrorSettings = ErrorSettings()
    schedule: ScheduleSettings = ScheduleSettings()
    market: MarketSettings = MarketSettings()
    reserves: Products = Products()
    imbalance_price: ImbalancePriceSettings = ImbalancePriceSettings()
    learning: LearningSettings = LearningSettings()
    day_ahead: DayAheadSettings = DayAheadSettings()
    imbalance: ImbalanceSettings = ImbalanceSettings()

    @model_validator(mode="after")
    def _choose_how_sellers_bid(self) -> Self:
        """Fill in the defaults that depend on other settings. They still count as not given, so
        that a what-if on the design gets its own."""
        self.__dict__["learning"] = self.learning.in_market(self.market)
        return self


class ModelSettings(CoreSettings):
    days: int = Field(1000, ge=1, description="How often the case's horizon is evaluated.")
    lost_load_eur_mwh: LostLoad = LOST_LOAD_EUR_MWH
    missing_reserve_eur_mw_h: float = Field(
        MISSING_RESERVE_EUR_MW_H,
        ge=0,
        le=1e7,
        description="With `reserves`: what a MW that is wanted but not held counts in the whole "
        "cost, for an hour.",
    )
    ac_check: int = Field(
        0,
        ge=0,
        le=10_000,
        description="Balanced states of each simulated day to check by an AC power flow.",
    )
    extreme_up_eur_mwh: float = Field(
        500.0, description="An hourly upward price above this counts as extreme."
    )
    extreme_down_eur_mwh: float = Field(
        0.0, description="An hourly downward price below this counts as extreme."
    )
    record: Literal["summary", "auctions"] = Field(
        "summary",
        description="With `auctions`, a study also stores every evaluated auction's need, price "
        "and awards.",
    )
    smart: JoinSettings = JoinSettings()

    @property
    def extreme_asks_eur_mwh(self) -> Floats:
        """[side]: the two thresholds, signed as what the operator pays."""
        return np.array([self.extreme_up_eur_mwh, -self.extreme_down_eur_mwh])

    @model_validator(mode="after")
    def _refuse_what_reserves_lack(self) -> Self:
        lacking = {
            "market.clearing = nodal; choose zonal or coupled": self.market.clearing == "nodal",
            "smart.respond; `imbalance.elasticity` lets parties answer prices": self.smart.respond,
            "ac_check": self.ac_check,
            "record = auctions; its tables `capacity` and `hours` hold its prices": self.record
            == "auctions",
        }
        for what, asked in lacking.items():
            if asked and self.market.design == "reserves":
                raise ValueError(f"market.design = reserves takes no {what}")
        return self


def given_for_model(settings: BaseModel) -> dict[str, Any]:
    """The model's settings that a study was given. The rest keep the model's defaults."""
    return settings.model_dump(include=set(ModelSettings.model_fields), exclude_unset=True)


def in_reserve_market(settings: BaseModel) -> ModelSettings:
    """Those of a study that runs the reserve market, whatever the case's own design."""
    design = {"market.design": "reserves"}
    return parse_settings(ModelSettings, merge_settings(given_for_model(settings), design))
