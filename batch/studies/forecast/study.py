"""Forecast a day's imbalances, activations and prices, as quantiles."""

from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ....core.arrays import Floats, Ints, row_quantiles
from ....core.faults import InputError
from ....core.tables import write_csv
from ....grid.case.period import date_of, days_until
from ....grid.imbalance.penalty import recent_penalty_ratio
from ...calibration.by_default import calibrated
from ...config.choices import ignored_settings, what_is_used
from ...config.request import CaseSource, Request, SettingsSource
from ...execution.options import RunOptions
from ...runner import Study, Summary
from ...storage.checkpoints import part_key
from ...storage.results import Results
from ...storage.writer import ResultsWriter
from ..backtest.reserves.market import BacktestMarket, ReserveRunTask, Values, decode, run_task
from ..backtest.reserves.record import Record
from ..backtest.reserves.regimes import Regimes
from ..backtest.reserves.scenarios import blind_scenario, expecting
from ..backtest.reserves.targets import CAPACITY_PRICE, Target, all_targets, recorded_days
from ..backtest.scores import QUANTILES
from ..balancing.against_history import WEEKS, add_trial
from .gate import at_the_gate
from .settings import ForecastSettings


def run_forecast(
    case: CaseSource | None = None,
    settings: SettingsSource | None = None,
    out: str | Path | None = None,
    **keywords: Any,
) -> Results:
    """Forecast one `day` of the reserve market. The table `forecast` has its quantiles.

    The arguments are those of `run_study`.
    """
    return Forecast.call(case, settings, out, keywords)


class Forecast(Study[ForecastSettings, ReserveRunTask]):
    kind = "forecast"
    settings_class = ForecastSettings
    files = ("forecast.csv", "forecast.parquet")
    work = staticmethod(run_task)

    @classmethod
    def fitted(
        cls, request: Request[ForecastSettings], options: RunOptions
    ) -> Request[ForecastSettings]:
        assert request.case is not None
        day = request.settings.day or date_of(request.case, -1)
        whole = request.settings.gate_hour == 24  # the gate's own day is known only in part
        return calibrated(request, options, day - timedelta(2 - whole))

    def prepare(self) -> None:
        settings, source = self.settings, self.request.case_source
        self.date = settings.day or date_of(self.case, -1)
        file = None if source is None else str(source)
        self.known, self.gate = at_the_gate(self.case, self.date, settings.gate_hour, file)
        fitted_days = self._calibrated_days()
        self.day = len(self.known.days) - 1
        past = [day for day in recorded_days(self.known) if day < self.day]
        self.past = past[max(len(past) - settings.band_days, 0) :]

        self.model = settings.model_settings(design="reserves")
        self.used = what_is_used(self.case, self.model)
        self.notes += ignored_settings(self.request, [self.model])
        scenario = blind_scenario(self.known, self.model, fitted_days, self.request.own_code)
        if self.model.imbalance.elasticity and self.model.imbalance.penalty_ratio == 1:
            ratio = recent_penalty_ratio(self.known, fitted_days)
            scenario = expecting(scenario, ratio)
            if abs((factor := scenario.settings.imbalance.size_factor) - 1) > 0.05:
                self.notes.append(
                    f"An imbalance has lately cost {ratio:g} times what it did on the calibrated "
                    f"days, so parties' imbalances are multiplied by {factor:.2f}."
                )
        self.regimes = Regimes(scenario, self.past)
        scenarios = dict.fromkeys([*self.past, self.day], scenario)
        self.shared = BacktestMarket(
            scenarios, self.known, {}, self.regimes.before([self.day]), settings.replications
        )

    def tasks(self) -> dict[str, ReserveRunTask]:
        tasks = [ReserveRunTask((self.day,), self.settings.days)]
        tasks += [ReserveRunTask(run, 0) for run in self.shared.runs(self.past)]
        key = (self.kind, self.case.digest, self.settings, self.request.own_code.digest())
        return {part_key(*key, repr(task)): task for task in tasks}

    def summary(self, store: ResultsWriter, options: RunOptions) -> Summary:
        parts = [decode(self.known, t, store.parts.get(key)) for key, t in self.tasks().items()]
        record = Record(self.known, self.regimes, parts, self.day)
        table = pd.concat(self._quantiles(record, *parts[0]), ignore_index=True)
        store.add("forecast", table)
        add_trial(store, self.known, self.shared.scenarios[self.day], self.past[-7 * WEEKS :])
        write_csv(table, store.path("forecast.csv"))
        by_target = table.groupby(["zone", "target", "unit"], sort=False)
        summary = by_target.agg(mean=("mean", "mean"), p5=("p5", "min"), p95=("p95", "max"))
        summary = summary.rename(columns={"p5": "lowest_p5", "p95": "highest_p95"}).reset_index()
        info = {"day": self.date.isoformat(), "gate": self.gate.isoformat()}
        return summary, info | {"band_days": len(self.past), "doubts": self._doubts(table)}

    def _calibrated_days(self) -> int:
        if (last := self.settings.calibrated_until) is None:
            return 0
        if last >= self.gate.date():
            raise InputError(
                f"the calibration has seen the days up to {last}, and the gate for {self.date} is "
                f"{self.gate:%Y-%m-%d %H:%M}; calibrate until {self.gate.date() - timedelta(1)} or "
                "earlier"
            )
        return days_until(self.known, last)

    def _quantiles(self, record: Record, rows: Ints, values: Values) -> Iterator[pd.DataFrame]:
        """Prices at the real volumes are no forecast, so those of the draws take their names."""
        for z, zone in enumerate(self.known.zones):
            for target in all_targets(self.model.reserves.on(self.date)):
                if target.name in values and (target.is_drawn or target.quantity == CAPACITY_PRICE):
                    banded = record.forecast(target, z, rows, values)
                    if target.quantity == CAPACITY_PRICE:
                        ahead = record.next_day(target, z).samples(rows)
                        starts = np.isfinite(values[target.name][:, z])
                        if np.isfinite(ahead[starts[:, 0]]).all():
                            banded = np.where(starts, ahead, np.nan)
                    samples = values[target.name][:, z] if banded is None else banded
                    name = target._replace(simulated=False).name
                    labels = {"time": self.known.times[rows], "zone": zone, "target": name}
                    frame = pd.DataFrame(labels | {"unit": target.label.unit} | _describe(samples))
                    frame["own_error"] = target.is_price and banded is not None
                    yield frame[frame["chance"] > 0]

    def _doubts(self, table: pd.DataFrame) -> list[str]:
        doubts = []
        if self.settings.calibrated_until is None:
            doubts.append("The market is not calibrated: see `balmarket calibrate`.")
        bare = [Target.named(name) for name in table["target"][~table["own_error"]].unique()]
        if prices := [each.name for each in bare if each.is_price]:
            listed = ", ".join(prices) if table["own_error"].any() else "all prices"
            doubts.append(
                f"The bands of {listed} leave out the model's own error, as the case has too few "
                "real values before the gate. They are too narrow."
            )
        return doubts


def _describe(samples: Floats) -> dict[str, Floats]:
    """Each row's mean and quantiles, given that it has a value; and the chance that it has one."""
    known = np.isfinite(samples)
    samples = np.where(known.any(axis=1, keepdims=True), samples, 0.0)
    quantiles = row_quantiles(samples, list(QUANTILES.values()))
    figures = {"mean": np.nanmean(samples, axis=1), **dict(zip(QUANTILES, quantiles, strict=True))}
    return {name: each.round(3) + 0.0 for name, each in figures.items()} | {"chance": known.mean(1)}
