"""Run a backtest, from a history to stored scores."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ....core.faults import InputError
from ....grid.case.record import KINDS, Case
from ....grid.forecast_errors.fit import fit_errors
from ....model.scenario import Scenario
from ...config.request import CaseSource, Request, SettingsSource
from ...execution.options import RunOptions
from ...runner import Study, Summary
from ...storage.checkpoints import part_key
from ...storage.results import Results
from ...storage.writer import ResultsWriter
from .error_models import FITTED, error_models
from .history import (
    PRICE_COLUMNS,
    check_outcomes,
    forecasts_only,
    load_history,
    period,
    split,
    without_faults,
)
from .settings import BacktestSettings
from .summary import few_days_note, summarise
from .targets import PRICES, TARGETS
from .trial import Trial, TrialTask, by_clock_hour, records, run_task, scored_zones

DAYS_A_TASK = 20
INTERVAL_S, SELLER_ROUND_S = 5e-4, 2e-7
"""Rough CPU times, which weigh the tasks and decide whether processes are worth starting."""


def run_backtest(
    case: CaseSource | None = None,
    settings: SettingsSource | None = None,
    out: str | Path | None = None,
    **keywords: Any,
) -> Results:
    """Fit on the first part of a history, and score the rest beside simple baselines.

    It fits forecast errors, and under `market.design = "reserves"` the reserve market too.
    `case` is a case with outcomes, or a history alone: a series.csv, a portal's export or a folder
    of them. The other arguments are those of `run_study`.
    """
    return Backtest.call(case, settings, out, keywords)


class Backtest(Study[BacktestSettings, TrialTask]):
    kind = "backtest"
    settings_class = BacktestSettings
    files = ("scores.parquet", "ranks.parquet")
    default_case = None
    load_case = staticmethod(load_history)
    work = staticmethod(run_task)

    @classmethod
    def run(
        cls, request: Request[BacktestSettings], out: str | Path | None, options: RunOptions
    ) -> Results:
        if request.settings.market.design != "reserves":
            return super().run(request, out, options)
        from .reserves.study import ReserveBacktest  # late: the other design needs none of it

        return ReserveBacktest.run(request, out, options)

    def prepare(self) -> None:
        case, settings, source = self.case, self.settings, self.request.case_source
        self.file = None if source is None else str(source)
        check_outcomes(case, self.file)
        if "errors" in self.request.given and not self.request.stored:
            cause = "this backtest fits its own errors, so leave the settings under 'errors' out"
            raise InputError(f"{cause}, or set market.design to 'reserves'")
        history, faults = without_faults(case, settings.skip_faults)
        early, self.late = split(history, settings, self.file)
        self.shared, self.about = _prepare(early, self.late, settings, self.file, faults)
        self.priced_days = _priced_days(self.shared, self.late, settings.price_days)

    def tasks(self) -> dict[str, TrialTask]:
        days = range(len(self.late.days))
        tasks = [TrialTask(True, (day,)) for day in self.priced_days] + [
            TrialTask(False, tuple(days[first : first + DAYS_A_TASK]))
            for first in days[::DAYS_A_TASK]
        ]
        return {part_key(self.kind, self.case.digest, self.settings, task): task for task in tasks}

    def cpu_s(self, task: TrialTask) -> float:
        late, rounds = self.late, self.settings.train_rounds + self.settings.days
        market_s = rounds * len(late.plants) * SELLER_ROUND_S
        intervals = sum(len(late.days[day]) for day in task.days)
        return intervals * (INTERVAL_S * len(late.zones) + task.prices * market_s)

    def summary(self, store: ResultsWriter, options: RunOptions) -> Summary:
        parts = [store.parts.get(key)["scores"] for key in self.tasks()]
        scores = _gather(parts, self.late, self.file)
        summary, ranks = summarise(scores, TARGETS)
        store.add("scores", scores)
        store.add("ranks", ranks)
        self.about["notes"] += _notes(self.shared, self.late, scores, self.priced_days)
        return summary, self.about


def _prepare(
    early: Case, late: Case, settings: BacktestSettings, file: str | None, faults: list[str]
) -> tuple[Trial, dict[str, Any]]:
    """The trial, and what `Results.info` tells of it."""
    periods = {
        name: period(part, range(len(part.days)))
        for name, part in (("fitted_on", early), ("scored_on", late))
    }
    try:
        fit = fit_errors(early.series, file, skip_faults=False)
    except InputError as error:
        cause = f"in the days up to {periods['fitted_on']['last']}, {error.cause}"
        raise InputError(". ".join([cause, *faults[:1]]), file) from None
    counted = np.array([[zone in zones for zone in late.zones] for zones in fit.fitted.by_kind])
    blind = forecasts_only(late)
    shared = settings.model_settings()
    scenarios = {
        model: Scenario(blind, None, shared.model_copy(update={"errors": errors}))
        for model, errors in error_models(fit, early, blind).items()
    }
    past = by_clock_hour(early, records(early, counted))
    trial = Trial(scenarios, scored_zones(late, counted), records(late, counted), past)
    kinds = {
        zone: [kind for k, kind in enumerate(KINDS) if counted[k, z]]
        for z, zone in enumerate(late.zones)
    }
    notes = faults + [f"In the days of the fit, {note}." for note in fit.notes]
    return trial, periods | {"kinds": kinds, "fit": fit.config()["errors"], "notes": notes}


def _real_price_count(trial: Trial, day: int) -> int:
    record = trial.real[day]
    zones = [z for z in trial.zones if z < len(trial.scenarios[FITTED].case.zones)]
    return sum(int(np.isfinite(record[t].values[:, zones]).sum()) for t in PRICES if t in record)


def _priced_days(trial: Trial, late: Case, most: int) -> list[int]:
    days = [day for day in range(len(late.days)) if _real_price_count(trial, day)]
    if late.plants.empty or not days:
        return []
    return [
        days[i] for i in np.linspace(0, len(days) - 1, min(most, len(days))).round().astype(int)
    ]


def _gather(parts: Sequence[pd.DataFrame], late: Case, file: str | None) -> pd.DataFrame:
    if not any(map(len, parts)):
        raise InputError(
            f"nothing can be scored from {late.times[0].date()} on: no hour has the forecast and "
            "the outcome of every series that was fitted",
            file,
        )
    scores = pd.concat([part for part in parts if len(part)], ignore_index=True)
    scores.insert(3, "time", late.times[scores.pop("interval")])
    return scores


def _notes(trial: Trial, late: Case, scores: pd.DataFrame, priced_days: Sequence[int]) -> list[str]:
    notes = few_days_note(scores)
    if priced_days:
        given = sum(_real_price_count(trial, day) for day in priced_days)
        scored = int((scores["target"].isin(PRICES) & (scores["model"] == FITTED)).sum())
        notes.append(f"Prices are scored on {len(priced_days)} days.")
        if scored < given:
            notes[-1] += (
                f" {given - scored:,} of their {given:,} hourly prices are left out, because a "
                "model or the days of the fit had no trade on that side at that hour."
            )
    elif late.plants.empty or late.series[list(PRICE_COLUMNS)].isna().all(axis=None):
        notes.append(
            "Prices are not scored. That takes a case with plants, whose series has "
            f"{' or '.join(PRICE_COLUMNS)}."
        )
    return notes
