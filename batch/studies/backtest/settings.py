"""The settings of a backtest."""

from __future__ import annotations

from datetime import date
from typing import Self

from pydantic import Field, model_validator

from ....agents.company.settings import DayAheadSettings
from ....agents.settings import LearningSettings
from ....core.settings import Section, parse_settings
from ....grid.forecast_errors.settings import ErrorSettings
from ....grid.imbalance.settings import ImbalanceSettings
from ....grid.schedule import ScheduleSettings
from ....market.reserves.imbalance_prices import ImbalancePriceSettings
from ....market.reserves.products import Products
from ....market.settings import MarketSettings
from ....model.settings import ModelSettings, given_for_model
from ...config.settings import StudySettings


class MarketStudySettings(Section):
    """What a backtest and a forecast share: the market, and a calibration of it."""

    title: str = Field("", description="The report's heading.")
    seed: int = Field(0, ge=0, description="The same seed gives the same results.")
    days: int = Field(500, ge=20, le=100_000, description="How often each day is simulated.")
    preset: str = ModelSettings.model_fields["preset"]  # type: ignore[assignment]
    calibrate: bool = ModelSettings.model_fields["calibrate"]  # type: ignore[assignment]
    calibrated_until: date | None = Field(
        None, description="The last day that `calibrate` saw, if it wrote these settings."
    )
    replications: int = Field(
        2,
        ge=1,
        le=1000,
        description="With `reserves`: capacity prices are means over so many runs.",
    )
    agent_classes: str | dict[str, str] = StudySettings.model_fields["agent_classes"]  # type: ignore[assignment]
    authority_class: str = StudySettings.model_fields["authority_class"]  # type: ignore[assignment]
    train_rounds: int = Field(3000, ge=0, description="Training auctions for each interval.")
    schedule: ScheduleSettings = ScheduleSettings()
    market: MarketSettings = MarketSettings()
    learning: LearningSettings = LearningSettings()
    errors: ErrorSettings = ErrorSettings()
    imbalance: ImbalanceSettings = ImbalanceSettings()
    reserves: Products = Products()
    imbalance_price: ImbalancePriceSettings = ImbalancePriceSettings()
    day_ahead: DayAheadSettings = DayAheadSettings()

    @model_validator(mode="after")
    def _choose_how_sellers_bid(self) -> Self:
        """So that `study.toml` states the learners that ran."""
        self.__dict__["learning"] = self.learning.in_market(self.market)
        return self

    def model_settings(self, design: str | None = None) -> ModelSettings:
        """Those that were given, so that the model picks the defaults of its design."""
        given = given_for_model(self)
        given["market.design"] = design or self.market.design
        return parse_settings(ModelSettings, given)


class BacktestSettings(MarketStudySettings):
    """With `energy-only`, the errors are always fitted, and the market matters only for prices."""

    fit_share: float = Field(
        0.5, gt=0, lt=1, description="The part of the history's days that is fitted on."
    )
    first_scored_day: date | None = Field(
        None, description="Fit on the days before this one, whatever `fit_share` is."
    )
    last_scored_day: date | None = Field(None, description="Later days are left out.")
    skip_faults: bool = Field(
        True, description="Leave out zeros of load, and days whose outcomes copy their forecasts."
    )
    price_days: int = Field(
        60,
        ge=0,
        description="With `energy-only`, prices are scored on so many days, evenly spread.",
    )
