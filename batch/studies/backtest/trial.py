"""Forecast the scored days with each model, and score the forecasts."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ....core.arrays import Bools, Floats, Ints
from ....grid.case.record import Case
from ....grid.forecast_errors.draw import draw_errors
from ....grid.forecast_errors.request import ErrorRequest
from ....model.energy_only.balancing import simulate_day
from ....model.planning import plan_day
from ....model.scenario import Scenario
from ...execution.options import Progress
from ...statistics.frames import ALL_ZONES, divide, zone_labels
from ...storage.checkpoints import encode
from .error_models import HISTORICAL
from .history import real_errors_mw, real_prices_eur_mwh
from .scores import score
from .targets import PRICES, Values, real_prices, volumes

Record = dict[str, Values]
"""What happened, by target."""
_TRADE_MWH = 1e-9


class TrialTask(NamedTuple):
    prices: bool
    days: tuple[int, ...]


@dataclass(frozen=True)
class Trial:
    """What every task needs."""

    scenarios: Mapping[str, Scenario]
    """By model. Their case holds the scored days' forecasts, and no outcome."""
    zones: Mapping[int, str]
    """Those that are scored, by their column."""
    real: Sequence[Record]
    """By scored day."""
    past: Mapping[tuple[str, int], Floats]
    """By target and clock hour, what the days of the fit showed: [sample, zone]."""


def scored_zones(case: Case, counted: Bools) -> dict[int, str]:
    zones = {z: zone for z, zone in enumerate(zone_labels(case.zones)[:-1]) if counted[:, z].any()}
    return zones | ({len(case.zones): ALL_ZONES} if len(zones) > 1 else {})


def records(case: Case, counted: Bools) -> list[Record]:
    """What happened on each day. `counted[kind, zone]` says whose errors make up the need."""
    errors_mw, prices = real_errors_mw(case, counted), real_prices_eur_mwh(case)
    priced = np.isfinite(prices).any()
    return [
        volumes(case, day, errors_mw[rows])
        | (real_prices(case, day, prices[rows]) if priced else {})
        for day, rows in enumerate(case.days)
    ]


def by_clock_hour(case: Case, days: Sequence[Record]) -> dict[tuple[str, int], Floats]:
    """The historical baseline. A daily target has all its days under the hour 0."""
    hours, rows = case.times.hour.to_numpy(), defaultdict(list)
    for record in days:
        for target, (starts, values) in record.items():
            for hour, row in zip(_hours_of(target, hours[starts]), values, strict=True):
                rows[target, hour].append(row)
    return {key: np.array(values) for key, values in rows.items()}


def _hours_of(target: str, hours: Ints) -> list[int]:
    return hours.tolist() if target.startswith("hourly") else [0]


def run_task(trial: Trial, task: TrialTask, report: Progress) -> bytes:
    """The encoded table `scores`, with a row for each observation and model."""
    case = next(iter(trial.scenarios.values())).case
    parts: list[dict[str, np.ndarray]] = []
    for done, day in enumerate(task.days, 1):
        forecasts = (_prices if task.prices else _volumes)(trial, day)
        parts += _score_day(trial, case, day, forecasts)
        report(done / len(task.days))
    columns = {key: np.concatenate([part[key] for part in parts]) for key in next(iter(parts), ())}
    return encode({"scores": pd.DataFrame(columns)})


def _volumes(trial: Trial, day: int) -> dict[str, dict[str, Floats]]:
    """By target and model: [row, sample, zone]."""
    forecasts: dict[str, dict[str, Floats]] = defaultdict(dict)
    for model, scenario in trial.scenarios.items():
        case, settings = scenario.case, scenario.settings
        stream = settings.seed, "backtest", 0
        request = ErrorRequest(case, settings.errors, stream, case.days[day], settings.days)
        errors_mw = np.stack(list(draw_errors(request)))
        for target, (_, values) in volumes(case, day, errors_mw).items():
            forecasts[target][model] = values
    return forecasts


def _prices(trial: Trial, day: int) -> dict[str, dict[str, Floats]]:
    """As `_volumes`, from the whole market. A sample with no trade has no price."""
    scenarios = list(trial.scenarios.values())
    schedule = plan_day(scenarios[0], day)
    outcomes = simulate_day([(scenario, schedule) for scenario in scenarios], 0, day)
    hours = scenarios[0].case.times[trial.real[day][PRICES[0]].starts].hour
    forecasts: dict[str, dict[str, Floats]] = defaultdict(dict)
    for model, outcome in zip(trial.scenarios, outcomes, strict=True):
        traded_mwh = np.where(outcome.activated_mwh > _TRADE_MWH, outcome.activated_mwh, 0.0)
        prices = divide(outcome.paid_eur, traded_mwh)[:, outcome.hours.searchsorted(hours)]
        for side, target in enumerate(PRICES):
            forecasts[target][model] = prices[:, :, side].swapaxes(0, 1)
    return forecasts


def _score_day(
    trial: Trial, case: Case, day: int, forecasts: Mapping[str, Mapping[str, Floats]]
) -> Iterator[dict[str, np.ndarray]]:
    for target, drawn in forecasts.items():
        starts, real = trial.real[day][target]
        hours = _hours_of(target, case.times[starts].hour.to_numpy())
        past = _padded([trial.past.get((target, hour), real[:0]) for hour in hours])
        models = {**drawn, HISTORICAL: past}
        for z, zone in trial.zones.items():
            if z >= real.shape[-1]:  # the system as a whole has no price
                continue
            # All models are scored on the same observations.
            enough = [np.isfinite(values[..., z]).sum(axis=1) > 1 for values in models.values()]
            kept = np.all([np.isfinite(real[:, z]), *enough], axis=0)
            for model, values in models.items() if kept.any() else ():
                labels = {"zone": zone, "target": target, "model": model, "day": day}
                yield {
                    **{key: np.full(kept.sum(), label) for key, label in labels.items()},
                    "interval": starts[kept],
                    **score(values[kept, :, z], real[kept, z], drawn=model != HISTORICAL),
                }


def _padded(rows: Sequence[Floats]) -> Floats:
    """[row, sample, zone], with NaN after the samples of a shorter row."""
    table = np.full((len(rows), max(map(len, rows)), rows[0].shape[1]), np.nan)
    for place, row in zip(table, rows, strict=True):
        place[: len(row)] = row
    return table
