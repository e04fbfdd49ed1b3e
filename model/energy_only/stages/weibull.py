"""The same days again with Weibull wind, for the 2016 paper's fourth figure. Needs only."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ....grid.case.record import WIND
from ...outcome import DayOutcome
from ..block import Batch, Block
from .stage import Day, Stage


class WeibullTwin(Stage):
    checks = True
    tables = ("weibull_days",)

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        self._up_mwh = np.zeros(day.settings.days)

    @classmethod
    def applies(cls, day: Day) -> bool:
        """To the first replication of a case of one day, whose wind has the papers' errors."""
        errors = day.settings.errors
        as_in_papers = errors.model in ("measured", "gaussian") and errors.wind == "gaussian"
        as_in_papers &= not errors.fitted.wind
        windy = bool(day.schedule.forecast_mw[:, WIND].any())
        first = day.replication == 0 and len(day.case.days) == 1
        return day.accounts and as_in_papers and windy and first

    def start(self, batch: Batch) -> None:
        if not batch.learning:
            errors = self.day.settings.errors.model_copy(update={"wind": "weibull"})
            self._stream = self.day.errors(batch, self.day.setup.by_bus, errors)

    def draw(self, block: Block) -> None:
        if not block.batch.learning:
            day, setup = self.day, self.day.setup
            drawn = self._stream.at(day.schedule.intervals[block.row])
            need_mw = setup.by_zone(setup.imbalances.rounds(block.row, *drawn).need_mw)
            self._up_mwh[block.draws] += np.maximum(need_mw, 0).sum(axis=1) * day.case.step_h

    def finish(self, outcome: DayOutcome) -> None:
        outcome.tables["weibull_days"] = pd.DataFrame({"up_mwh": self._up_mwh})
