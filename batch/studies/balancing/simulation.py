"""The tasks of a study whose scenarios are days of the balancing market."""

from __future__ import annotations

import os
import tempfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import IO, Any, TypeVar

import pandas as pd

from ....core.faults import InputError
from ....model.day_ahead.market import hour_s
from ....model.keywords import check_agent_names
from ....model.reserves.runs import runs_of
from ....model.scenario import Kept, Scenario
from ...calibration.by_default import calibrated
from ...config.choices import ignored_settings, what_is_used
from ...config.layers import flatten
from ...config.own_code import OwnCode, code_digest
from ...config.request import Request
from ...config.settings import StudySettings
from ...execution.executor import Executor, Meter, Progress
from ...execution.options import RunOptions
from ...runner import Study
from ...storage.checkpoints import part_key
from ...storage.writer import ResultsWriter
from . import tasks
from .horizon import choose_days
from .reduce import DayTables
from .size import fit_to_machine
from .summary import summarise
from .tasks import Loaded, Run, Task

S = TypeVar("S", bound=StudySettings)
PLANNING, WARMING_UP = 0.05, 0.01
"""The least parts of the progress bar for the stages that precede the long work."""


def check_designs(scenarios: Sequence[Scenario], days: Sequence[int]) -> None:
    """Refuse rules that a scenario's reserve market could not follow on these calendar days."""
    for scenario in scenarios:
        if scenario.settings.market.design == "reserves":
            from ....model.reserves.inputs import check_rules  # late: the other design needs none

            check_rules(scenario, days)


class Simulation(Study[S, Task]):
    """Scenarios, on each day of the horizon, in each replication. `prepare` calls `simulate`."""

    @classmethod
    def fitted(cls, request: Request[S], options: RunOptions) -> Request[S]:
        settings = request.settings
        designs = [settings.market.design, *settings.sweep.get("market.design", ())]
        designs += [
            dict(flatten(each)).get("market.design") for each in settings.scenarios.values()
        ]
        return calibrated(request, options) if "reserves" in designs else request

    def simulate(self, names: Sequence[str], scenarios: Sequence[Scenario]) -> None:
        """Say which scenarios to run. Those that this machine cannot hold are refused."""
        replications, on_cluster = self.settings.replications, bool(self.options.scheduler)
        self.names: list[str] = []
        self.scenarios: list[Scenario] = []
        self.horizon = choose_days(self.case, self.settings)
        self.used = what_is_used(self.case, scenarios[0].settings)
        self.notes += ignored_settings(self.request, [each.settings for each in scenarios])
        self.notes += self.horizon.notes
        days = self.horizon.days
        scenarios = [replace(each, kept=self.kept(each)) for each in scenarios]
        check_agent_names(scenarios)
        check_designs(scenarios, days)
        self.shared, self._alone = self.scenarios, len(names) == 1
        self.size = fit_to_machine(
            scenarios, replications, days, self.workers, self.out, on_cluster
        )
        self.workers = self.size.workers
        self.units = [(replication, day) for replication in range(replications) for day in days]
        self._keys: list[str] = []
        self._schedule_inputs: list[str] = []
        self._runs: list[dict[int, tuple[int, ...]]] = []
        self._units: list[Sequence[tuple[int, int]]] = []
        for name, scenario in zip(names, scenarios, strict=True):
            self.add(name, scenario, self.units)
        self._parts = len(set(self._keys)) * len(self.units)

    def add(self, name: str, scenario: Scenario, units: Sequence[tuple[int, int]]) -> int:
        """Run a scenario in these (replication, day), and return its place."""
        self.names.append(name)
        self.scenarios.append(scenario)
        self._keys.append(_scenario_key(scenario))
        self._schedule_inputs.append(_schedule_inputs(scenario))
        self._units.append(units)
        days = (
            sorted({day for _, day in units})
            if scenario.settings.market.design == "reserves"
            else []
        )
        self._runs.append({day: run for run in runs_of(days) for day in run})
        return len(self.scenarios) - 1

    def kept(self, scenario: Scenario) -> Kept:
        """Which strategies to keep of it; by default none."""
        return Kept()

    def key(self, scenario: int, replication: int, day: int) -> str:
        """A day of the reserve market also depends on the run that it is part of."""
        run = self._runs[scenario].get(day)
        return f"{self._keys[scenario]}-{replication}-{day}" + (
            f"-{zlib.crc32(repr(run).encode())}" if run else ""
        )

    def tasks(self) -> dict[str, Task]:
        """Scenarios that are alike share their keys, and so run once."""
        first: dict[str, Task] = {}
        for index, units in enumerate(self._units):
            for unit in units:
                first.setdefault(self.key(index, *unit), Task((index,), *unit))
        return first

    def expected_s(self, missing: Mapping[str, Task]) -> float:
        share = len(missing) / self._parts
        return self.size.cpu_s * share + self._trading_s(self._plans(missing.values()))

    def make(
        self, missing: Mapping[str, Task], pool: Executor, store: ResultsWriter, progress: Progress
    ) -> Iterator[tuple[str, bytes]]:
        days = {key: task for key, task in missing.items() if not self._runs[task.scenarios[0]]}
        meter, part = Meter(progress), len(days) / len(missing)
        if days:
            yield from self._make_days(days, pool, store, meter.between(0, part))
        runs = [
            Run(i, t.replication, self._runs[i][t.day])
            for t in missing.values()
            if self._runs[i := t.scenarios[0]]
        ]
        # The first goes alone and for a day, so that no two workers compile the same.
        first = [replace(run, days=run.days[:1]) for run in runs[: pool.workers > 1]]
        list(pool.run(tasks.live_through, first))
        runs = sorted(dict.fromkeys(runs), key=lambda run: -len(run.days))
        sizes = [len(run.days) for run in runs]
        for run, parts in pool.run(tasks.live_through, runs, meter.between(part, 1), sizes):
            if isinstance(parts, InputError):
                raise self._blame(run.scenario, parts)
            for day, each in zip(run.days, parts, strict=True):
                yield self.key(run.scenario, run.replication, day), each

    def _make_days(
        self, missing: Mapping[str, Task], pool: Executor, store: ResultsWriter, progress: Progress
    ) -> Iterator[tuple[str, bytes]]:
        """Plan each distinct schedule, and then simulate the scenarios that share errors as one."""
        meter, groups = Meter(progress), self._groups(missing.values())
        plans = self._plans(groups)
        planned = PLANNING + 0.9 * self._trading_s(plans) / self.expected_s(missing)
        with tempfile.TemporaryFile(dir=store.work) as file:
            schedules = _Schedules(self._schedule_key, file)
            for task, packed in pool.run(tasks.plan, plans, meter.between(0, planned)):
                if isinstance(packed, InputError):
                    raise self._blame(task.scenarios[0], packed)
                schedules.put(task, packed)
            self._warm_up(pool, groups, schedules)
            work = tasks.balance(groups, pool.workers, self.size.most_together)
            progress = meter.between(planned + WARMING_UP, 1)
            sizes = [self._size(task) for task in work]
            for task, parts in pool.run(tasks.simulate, work, progress, sizes, schedules.load):
                for index, part in zip(task.scenarios, parts, strict=True):
                    yield self.key(index, task.replication, task.day), part

    def summarise(
        self, store: ResultsWriter, scenario: int
    ) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
        """One scenario's row of the summary, and its tables."""
        threshold_eur = self.settings.threshold_eur
        return summarise(self.scenarios[scenario], self.parts(store, scenario), threshold_eur)

    def parts(self, store: ResultsWriter, scenario: int) -> Iterator[DayTables]:
        for replication, day in self._units[scenario]:
            tables = store.parts.get(self.key(scenario, replication, day))
            yield DayTables(replication, day, self.horizon.weights[day], tables)

    def _groups(self, missing: Iterable[Task]) -> list[Task]:
        """The tasks, joined where they share their errors."""
        errors = [(s.settings.seed, s.settings.errors.model_dump_json()) for s in self.scenarios]
        joined = defaultdict(list)
        for (index,), replication, day in ((t.scenarios, t.replication, t.day) for t in missing):
            joined[replication, day, errors[index]].append(index)
        return [Task(tuple(indices), *key[:2]) for key, indices in joined.items()]

    def _trading_s(self, plans: Sequence[Task]) -> float:
        return sum(_trading_s(self.scenarios[task.scenarios[0]], task.day) for task in plans)

    def _schedule_key(self, scenario: int, task: Task) -> Hashable:
        """Each replication learns its own day-ahead bids, so that intervals cover that too."""
        learned = self.scenarios[scenario].settings.schedule.source == "day-ahead"
        return self._schedule_inputs[scenario], task.day, task.replication * learned

    def _plans(self, groups: Iterable[Task]) -> list[Task]:
        """A task for each distinct schedule."""
        wanted: dict[Hashable, Task] = {}
        for group in groups:
            for index in group.scenarios:
                wanted.setdefault(
                    self._schedule_key(index, group), replace(group, scenarios=(index,))
                )
        return list(wanted.values())

    def _warm_up(self, pool: Executor, groups: Sequence[Task], schedules: _Schedules) -> None:
        last = {index: group for group in groups for index in group.scenarios}
        kinds: dict[str, Task] = {}
        for index, group in sorted(last.items()):  # the first of a kind, as reruns leave out stages
            kinds.setdefault(_kind(self.scenarios[index]), replace(group, scenarios=(index,)))
        for task in kinds.values():  # one at a time, so that no two workers compile the same
            for _, fault in pool.run(tasks.warm_up, [task], load=schedules.load):
                if fault is not None:
                    raise self._blame(task.scenarios[0], fault)

    def _size(self, task: Task) -> float:
        scenarios = [self.scenarios[index] for index in task.scenarios]
        rounds = sum(each.settings.train_rounds + each.settings.days for each in scenarios)
        return rounds * len(scenarios[0].case.days[task.day])

    def _blame(self, scenario: int, error: InputError) -> InputError:
        if self._alone and scenario == 0:
            return error
        cause = f"scenario '{self.names[scenario]}': {error.cause}"
        return InputError(cause, error.file, error.row, error.column)


class _Schedules:
    """Each distinct schedule once, in a nameless file that ends with this process."""

    def __init__(self, key: Callable[[int, Task], Hashable], file: IO[bytes]) -> None:
        self._key, self._file = key, file
        self._places: dict[Hashable, tuple[int, int]] = {}

    def put(self, task: Task, packed: bytes) -> None:
        start = self._file.seek(0, os.SEEK_END)
        self._places[self._key(task.scenarios[0], task)] = start, self._file.write(packed)

    def load(self, task: Task) -> Loaded:
        places = [self._places[self._key(index, task)] for index in task.scenarios]
        packed = {}
        for start, length in set(places):
            self._file.seek(start)
            packed[start] = self._file.read(length)
        return Loaded(task, tuple(packed[start] for start, _ in places))


def _scenario_key(scenario: Scenario) -> str:
    # A user's rule and classes lie outside our source, so their own code goes into the key.
    parts = [part for rule in scenario.own_rules.values() for part in vars(rule).values()]
    rules = [code_digest(getattr(part, "py_func", part)) for part in parts]
    cases = [case and case.digest for case in (scenario.case, scenario.base_case)]
    cases += [scenario.wind_farm.digest] if scenario.wind_farm else []
    own_code = OwnCode(scenario.agents.sellers, scenario.agents.authority).digest()
    return part_key(cases, scenario.share, scenario.settings, scenario.kept, rules, own_code)


def _schedule_inputs(scenario: Scenario) -> str:
    settings = scenario.settings
    learned = (settings.seed, settings.day_ahead) if settings.schedule.source == "day-ahead" else ()
    return part_key(scenario.case.digest, scenario.share, settings.schedule, *learned)


def _trading_s(scenario: Scenario, day: int) -> float:
    """The rough CPU time of a day's day-ahead market."""
    case, settings = scenario.case, scenario.settings
    if settings.schedule.source != "day-ahead":
        return 0.0
    return len(case.days[day]) * case.step_h * hour_s(case, settings.day_ahead)


def _kind(scenario: Scenario) -> str:
    """The same for scenarios that differ only in numbers, and so take the same path in the code."""

    def choices(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: choices(item) for key, item in value.items()}
        return bool(value) if isinstance(value, int | float) else value

    settings = choices(scenario.settings.model_dump(mode="json"))
    return part_key(scenario.case.digest, settings, repr(scenario.agents))
