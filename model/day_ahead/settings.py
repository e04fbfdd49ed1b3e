"""Everything that decides one scenario of the day-ahead market, but its case and share."""

from __future__ import annotations

from pydantic import Field

from ...agents.company.settings import DayAheadSettings
from ...core.settings import Section
from ...grid.schedule.settings import ShareSettings
from ...market.settings import LOST_LOAD_EUR_MWH, LostLoad


class DayAheadModelSettings(Section):
    seed: int = Field(default=0, ge=0, description="The same seed gives the same results.")
    lost_load_eur_mwh: LostLoad = LOST_LOAD_EUR_MWH
    day_ahead: DayAheadSettings = DayAheadSettings()
    schedule: ShareSettings = ShareSettings()
