"""A backtest of the reserve market: calibrate on the earlier days, and score the later ones."""

from bisect import bisect_right
from collections.abc import Iterator
from datetime import timedelta
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from .....core.arrays import Ints
from .....core.faults import InputError
from .....grid.case.period import date_of, until
from .....grid.case.record import Case
from .....grid.imbalance.history import real_imbalance_mw
from .....model.reserves.inputs import check_rules
from ....calibration.by_default import fit_for, with_calibration
from ....config.choices import ignored_settings, what_is_used
from ....execution.options import RunOptions
from ....runner import FITTED as FITTED_PART
from ....runner import Study, Summary
from ....storage.checkpoints import part_key
from ....storage.writer import ResultsWriter
from ...balancing.against_history import TABLE, of_backtest
from ..error_models import FITTED
from ..history import count_fitted, period
from ..scores import score
from ..settings import BacktestSettings
from ..summary import few_days_note, summarise
from .baselines import BARE, FIRST_RUN, NEXT_DAY, YESTERDAY, Baselines
from .market import ONE_RUN, BacktestMarket, ReserveRunTask, Values, decode, run_task
from .record import Record
from .regimes import Regimes
from .regression import CHANCES
from .scenarios import blind_scenario, with_expected_penalty
from .targets import ACTIVATION, CAPACITY_PRICE, Target, all_targets, recorded_days
from .totals import depths_mw, merit_orders, totals

MOST_FITTED_DAYS = 365
"""The bands and the baselines are fitted on the last so many."""
FEWEST_PAST = 7
DAY_S, DRAW_S = 0.1, 5e-6
"""Rough CPU times for each zone: of a day, and of a draw of an interval."""


class ReserveBacktest(Study[BacktestSettings, ReserveRunTask]):
    kind = "backtest"
    settings_class = BacktestSettings
    files = ("scores.parquet", "ranks.parquet", "totals.parquet", "merit_orders.parquet")
    work = staticmethod(run_task)

    def prepare(self) -> None:
        source = self.request.case_source
        self.file = None if source is None else str(source)
        self.history, recorded = self._recorded()
        self.early, self.late = self._split(recorded)
        self.fit = self._calibrate()
        self.model = self.settings.model_settings()
        self.used = what_is_used(self.case, self.model)
        self.notes += ignored_settings(self.request, [self.model])
        scenario = blind_scenario(
            self.history, self.model, self.early[-1] + 1, self.request.own_code
        )
        self.fitted_on = period(self.history, self.early)
        self.early = self.early[-MOST_FITTED_DAYS:]
        check_rules(scenario, [*self.early, *self.late])
        scenarios = dict.fromkeys(self.early, scenario)
        scenarios |= with_expected_penalty(scenario, self.early, self.late)
        self.regimes = Regimes(scenario, self.early)
        before = self.regimes.before(self.late)
        self.shared = BacktestMarket(
            scenarios, self.history, depths_mw(self.history), before, self.settings.replications
        )
        self.notes += self._penalty_notes()

    def tasks(self) -> dict[str, ReserveRunTask]:
        draws = self.settings.days * bool(
            np.isfinite(real_imbalance_mw(self.history)).any()
            or self.history.series["imbalance_price_eur_mwh"].notna().any()
        )
        tasks = [ReserveRunTask(run, draws, True) for run in self.shared.runs(self.late)]
        tasks += [ReserveRunTask(run, 0) for run in self.shared.runs(self.early)]
        key = (self.kind, self.case.digest, self.settings, self.request.own_code.digest())
        return {part_key(*key, repr(task)): task for task in tasks}

    def cpu_s(self, task: ReserveRunTask) -> float:
        day_s = DAY_S + DRAW_S * task.draws * 24 / self.case.step_h
        return len(task.days) * len(self.case.zones) * day_s

    def summary(self, store: ResultsWriter, options: RunOptions) -> Summary:
        case, tasks = self.history, self.tasks()

        def parts(scored: bool) -> Iterator[tuple[Ints, Values]]:
            for key, task in tasks.items():
                options.stop_if_cancelled()
                if task.scored or not scored:
                    yield decode(case, task, store.parts.get(key))

        record = Record(case, self.regimes, parts(scored=False), self.early[-1] + 1)
        scorer = _Scorer(record, all_targets(self.model.reserves.on(date_of(case, -1))))
        frames = [frame for part in parts(scored=True) for frame in scorer.scores(*part)]
        if not frames:
            first = date_of(case, self.late[0])
            raise InputError(
                f"nothing can be scored from {first} on: no outcome is given", self.file
            )
        scores = pd.concat(frames, ignore_index=True)
        scores["day"] -= self.late[0]
        if case.times.tz is not None:
            scores["time"] = scores["time"].dt.tz_convert("UTC")
        summary, ranks = summarise(scores, {each.name: each.label for each in scorer.targets})
        store.add("scores", scores)
        store.add("ranks", ranks)
        self._add_totals(store, record)
        return summary, {
            "design": "reserves",
            "timezone": case.times.tz and str(case.times.tz),
            "fitted_on": self.fitted_on,
            "scored_on": period(case, self.late),
            "fit": self.fit,
            "notes": few_days_note(scores) + scorer.notes(),
        }

    def _recorded(self) -> tuple[Case, list[int]]:
        """The case up to the last day that can be scored, and the days that have a history."""
        case = self.case
        if case.plants.empty:
            cause = "a backtest of the reserve market needs a case with plants, not a series alone"
            raise InputError(cause, self.file)
        if self.settings.last_scored_day is not None:
            case = until(case, self.settings.last_scored_day, self.file)
        if not (days := recorded_days(case)):
            raise InputError(
                "a backtest of the reserve market needs its history; add the table reserves, or "
                "imbalance_mw and imbalance_price_eur_mwh to the series",
                self.file,
            )
        if missing := days[-1] + 1 - len(days):
            self.notes.append(f"Left out: {missing} days that have no history.")
        return until(case, date_of(case, days[-1])), days

    def _split(self, days: list[int]) -> tuple[list[int], list[int]]:
        """The days to fit on, and those to score."""
        case, settings = self.history, self.settings
        dates, last = [date_of(case, day) for day in days], settings.calibrated_until
        if last is not None:
            start = settings.first_scored_day or min(last, dates[-1]) + timedelta(1)
            if start <= last:
                raise InputError(
                    f"setting 'first_scored_day' is {start}, but the calibration has seen the days "
                    f"up to {last}; score later days, or calibrate on fewer"
                )
            settings = settings.model_copy(update={"first_scored_day": start})
        first = count_fitted(dates, settings, self.file)
        fitted = first if last is None else bisect_right(dates, last)
        if not fitted:
            cause = f"the history begins on {dates[0]}, and the bands need days up to {last}"
            raise InputError(cause, self.file)
        return days[:fitted], days[first:]

    def _calibrate(self) -> dict[str, Any]:
        """The tables that this study fits. They join its settings, so that a rerun fits nothing."""
        last_day = date_of(self.history, self.early[-1])
        fit, gaps = fit_for(self.request, self.options.stage(0, FITTED_PART), last_day)
        if gaps and not fit:
            raise gaps[-1]
        self.request = with_calibration(self.request, fit, gaps)
        self.settings = self.request.settings
        return fit

    def _penalty_notes(self) -> list[str]:
        notes, before = [], self.model.imbalance
        for day in self.late:
            if (now := self.shared.scenarios[day].settings.imbalance) != before:
                notes.append(
                    f"Under the rules of {date_of(self.history, day)}, an imbalance costs "
                    f"{now.penalty_ratio:g} times what it did on the fitted days, so parties' "
                    f"imbalances are multiplied by {now.size_factor:.2f}."
                )
            before = now
        return notes

    def _add_totals(self, store: ResultsWriter, record: Record) -> None:
        case = self.history
        for name, days in (("fitted", self.early), ("scored", self.late)):
            rows = np.arange(case.days[days[0]].start, case.days[days[-1]].stop)
            values = {key: value[rows] for key, value in record.values.items()}
            for frame in merit_orders(case, name, rows, values, self.shared.depths_mw):
                store.add("merit_orders", frame)
        if len(sums := totals(case, rows, record.day[rows], values)):
            store.add("totals", sums)
        store.add(TABLE, of_backtest(case, self.model, rows, values))


class _Scorer:
    """Scores every model on the same observations."""

    def __init__(self, record: Record, targets: list[Target]) -> None:
        self.record = record
        self.targets = [each for each in targets if each.quantity != ACTIVATION]
        self._baselines = cache(self._fit_baselines)
        self._unscored: dict[str, None] = {}

    def scores(self, rows: Ints, values: Values) -> Iterator[pd.DataFrame]:
        for target in self.targets:
            for zone in range(len(self.record.case.zones)) if target.name in values else ():
                yield from self._score(target, zone, rows, values)

    def notes(self) -> list[str]:
        listed = ", ".join(self._unscored)
        return [f"Not scored, as the fitted days have too few values: {listed}."] if listed else []

    def _score(self, target: Target, z: int, rows: Ints, values: Values) -> Iterator[pd.DataFrame]:
        record, zone = self.record, self.record.case.zones[z]
        modelled = values[target.name][:, z]
        kept = record.known(target, z)[rows] & (np.isfinite(modelled).sum(axis=1) > target.is_drawn)
        if not kept.any():
            return
        samples, baselines = record.forecast(target, z, rows, values), self._baselines(target, z)
        if samples is None or baselines is None:
            self._unscored[f"{target.name} in {zone}"] = None
            return
        rows, models = rows[kept], {FITTED: samples[kept]}
        facts, observed = record.facts(target, z, rows), record.observed(target).value[rows, z]
        models |= {name: baselines.samples(name, facts) for name in baselines.names}
        if not target.is_drawn:
            models[BARE] = modelled[kept].repeat(len(CHANCES), axis=1)
        if target.quantity == CAPACITY_PRICE:
            models[FIRST_RUN] = values[ONE_RUN + target.name][kept, z].repeat(len(CHANCES), 1)
            # Where the days before say too little, both fall back on the market.
            ahead = record.next_day(target, z)
            for name, each, otherwise in (
                (NEXT_DAY, ahead.samples(rows), models[FITTED]),
                (YESTERDAY, ahead.yesterday(rows)[:, None], models[BARE]),
            ):
                models[name] = np.where(np.isnan(each), otherwise, each)
        for model, each in models.items():
            labels = {"zone": zone, "target": target.name, "model": model}
            when = {"time": record.case.times[rows], "day": record.day[rows]}
            drawn = model == FITTED and target.is_drawn
            yield pd.DataFrame(labels | when | score(each, observed, drawn))

    def _fit_baselines(self, target: Target, zone: int) -> Baselines | None:
        record, rows = self.record, self.record.earlier(target, zone)
        if len(rows) < FEWEST_PAST:
            return None
        observed = record.observed(target).value[rows, zone]
        return Baselines(target, observed, record.facts(target, zone, rows))
