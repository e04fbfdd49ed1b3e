"""The tasks of a study whose scenarios are days of the balancing market, and a worker's part."""

from __future__ import annotations

import copy
import math
import pickle
import tempfile
import zlib
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import count, pairwise, product
from typing import NamedTuple, TypeVar

from ....model.day_ahead.market import hour_s
from ....model.energy_only.balancing import simulate_day
from ....model.keywords import check_agent_names
from ....model.planning import plan_day
from ....model.reserves.inputs import check_rules
from ....model.reserves.model import stepped
from ....model.reserves.runs import runs_of
from ....model.scenario import Kept, Scenario
from ...calibration.by_default import calibrated
from ...config.choices import ignored_settings, what_is_used
from ...config.layers import flatten
from ...config.own_code import code_digest
from ...config.request import Request
from ...config.settings import StudySettings
from ...config.sweep import blamed
from ...execution.executor import Executor
from ...execution.options import Cancelled, Progress, RunOptions
from ...runner import Parts, Study
from ...storage.checkpoints import encode, part_key
from ...storage.writer import ResultsWriter
from .horizon import choose_days
from .size import fit_to_machine, interval_s
from .summary import DayTables, reduce_day

S = TypeVar("S", bound=StudySettings)
PLANNING, WARMING_UP = 0.05, 0.01
"""The least parts of the progress bar for the stages that precede the long work."""
DRAWING_COST = 0.5
"""Drawing a day's errors costs about as much as this many scenarios' auctions."""


class Entry:
    """A scenario of the study, on some calendar days of some replications."""

    def __init__(self, name: str, scenario: Scenario, replications: int, days: list[int]) -> None:
        self.name, self.scenario, self.replications, self.days = name, scenario, replications, days
        case, settings, agents = scenario.case, scenario.settings, scenario.agents
        # A user's rule and classes lie outside our source, so their own code goes into the key.
        own = [part for rule in scenario.own_rules.values() for part in vars(rule).values()]
        own += filter(None, (agents.sellers, agents.authority))
        code = [code_digest(getattr(part, "py_func", part)) for part in own]
        inputs = [each and each.digest for each in (case, scenario.base_case, scenario.wind_farm)]
        self.key = part_key(inputs, scenario.share, settings, scenario.kept, code)
        self.trades = settings.schedule.source == "day-ahead"
        learned = (settings.seed, settings.day_ahead) if self.trades else ()
        self._schedule = part_key(case.digest, scenario.share, settings.schedule, *learned)
        self.errors = settings.seed, settings.errors.model_dump_json()
        runs = runs_of(sorted(days)) if settings.market.design == "reserves" else ()
        self.runs = {day: run for run in runs for day in run}
        """In the reserve market a day depends on the run of days that it is part of."""

    def parts(self) -> Iterator[tuple[int, int, str]]:
        for replication, day in product(range(self.replications), self.days):
            yield replication, day, self.part_key(replication, day)

    def part_key(self, replication: int, day: int) -> str:
        run = f"-{zlib.crc32(repr(self.runs[day]).encode())}" if self.runs else ""
        return f"{self.key}-{replication}-{day}{run}"

    def schedule_key(self, task: Task) -> Hashable:
        """Each replication learns its own day-ahead bids, so that intervals cover that too."""
        return self._schedule, task.day, task.replication * self.trades

    def trading_s(self, day: int) -> float:
        """The rough CPU time of a day's day-ahead market."""
        case, rules = self.scenario.case, self.scenario.settings.day_ahead
        return len(case.days[day]) * case.step_h * hour_s(case, rules) if self.trades else 0.0


class Task(NamedTuple):
    """Some entries, by their place in the study, on one day of one replication."""

    entries: tuple[int, ...]
    replication: int
    day: int
    schedules: tuple[bytes, ...] = ()
    """That of each entry, as `plan` packed it. They are added just as the task leaves."""


Run = tuple[int, int, tuple[int, ...]]
"""An entry of the reserve market, a replication, and the days that follow each other."""


def check_designs(scenarios: Sequence[Scenario], days: Sequence[int]) -> None:
    """Refuse rules that a scenario's reserve market could not follow on these calendar days."""
    for scenario in scenarios:
        if scenario.settings.market.design == "reserves":
            check_rules(scenario, days)


class Simulation(Study[S, Task]):
    """Scenarios, on each day of the horizon, in each replication. `prepare` calls `simulate`."""

    @classmethod
    def fitted(cls, request: Request[S], options: RunOptions) -> Request[S]:
        settings = request.settings
        designs = [settings.market.design, *settings.sweep.get("market.design", ())]
        designs += [dict(flatten(s)).get("market.design") for s in settings.scenarios.values()]
        return calibrated(request, options) if "reserves" in designs else request

    def simulate(self, names: Sequence[str], scenarios: Sequence[Scenario]) -> None:
        """Say which scenarios to run. Those that this machine cannot hold are refused."""
        self.horizon = choose_days(self.case, self.settings)
        self.used = what_is_used(self.case, scenarios[0].settings)
        self.notes += ignored_settings(self.request, [each.settings for each in scenarios])
        self.notes += self.horizon.notes
        days, repeats = self.horizon.days, self.settings.replications
        self.scenarios = scenarios = [replace(each, kept=self.kept(each)) for each in scenarios]
        check_agent_names(scenarios)
        check_designs(scenarios, days)
        on_cluster = bool(self.options.scheduler)
        self.size = fit_to_machine(scenarios, repeats, days, self.workers, self.out, on_cluster)
        self.workers = self.size.workers
        names = names if len(names) > 1 else [""]  # a fault need not name the only one
        self.entries = [Entry(*each, repeats, days) for each in zip(names, scenarios, strict=True)]
        self.shared = self.entries

    def kept(self, scenario: Scenario) -> Kept:
        """Which strategies to keep of it; by default none."""
        return Kept()

    def parts(self, store: ResultsWriter, entry: Entry, *only: str) -> Iterator[DayTables]:
        for replication, day, key in entry.parts():
            tables = store.parts.get(key, *only)
            yield DayTables(replication, day, self.horizon.weights[day], tables)

    def tasks(self) -> dict[str, Task]:
        """Scenarios that are alike share their keys, and so run once."""
        first: dict[str, Task] = {}
        for index, entry in enumerate(self.entries):
            for replication, day, key in entry.parts():
                first.setdefault(key, Task((index,), replication, day))
        return first

    def cpu_s(self, task: Task) -> float:
        each_s = sum(interval_s(self.entries[index].scenario) for index in task.entries)
        return each_s * len(self.case.days[task.day])

    def expected_s(self, missing: Mapping[str, Task]) -> float:
        return super().expected_s(missing) + self._trading_s(missing.values())

    def make(self, missing: Mapping[str, Task], pool: Executor, store: ResultsWriter) -> Parts:
        days, chained = {}, []
        for key, task in missing.items():
            if run_of := self.entries[index := task.entries[0]].runs:
                chained.append((index, task.replication, run_of[task.day]))
            else:
                days[key] = task
        middle = len(days) / len(missing)
        if days:
            yield from self._make_days(days, pool.stage(0, middle), store)
        if chained and pool.count_workers() > 2:  # one day first, so that not all of them compile
            index, replication, run = chained[0]
            list(pool.stage(middle, middle).run(live_through, [(index, replication, run[:1])]))
        runs = sorted(dict.fromkeys(chained), key=lambda run: -len(run[2]))
        for _, parts in pool.stage(middle, 1).run(live_through, runs, [len(r[2]) for r in runs]):
            yield from parts.items()

    def _make_days(self, tasks: Mapping[str, Task], pool: Executor, store: ResultsWriter) -> Parts:
        """Plan each distinct schedule, and then simulate the scenarios that share errors as one."""
        entries, joined, plans = self.entries, defaultdict(list), self._plans(tasks.values())
        for (index,), replication, day, _ in tasks.values():
            joined[replication, day, entries[index].errors].append(index)
        groups = [Task(tuple(indices), *key[:2]) for key, indices in joined.items()]
        planned = PLANNING + 0.9 * self._trading_s(plans) / self.expected_s(tasks)
        with tempfile.TemporaryFile(dir=store.work) as file:  # it ends with this process
            places = {}
            for task, packed in pool.stage(0, planned).run(plan, plans):
                places[entries[task.entries[0]].schedule_key(task)] = file.tell()
                pickle.dump(packed, file)

            def read(place: int) -> bytes:
                file.seek(place)
                return pickle.load(file)

            def load(task: Task) -> Task:
                own = [places[entries[index].schedule_key(task)] for index in task.entries]
                return task._replace(schedules=tuple(map(cache(read), own)))

            for task in self._one_of_each_kind(groups):  # so that no two workers compile the same
                list(pool.stage(planned, planned).run(warm_up, [task], load=load))
            work = balance(groups, pool.count_workers(), self.size.most_together)
            sizes = list(map(self.cpu_s, work))
            for _, parts in pool.stage(planned + WARMING_UP, 1).run(simulate, work, sizes, load):
                yield from parts.items()

    def _plans(self, tasks: Iterable[Task]) -> list[Task]:
        """Of tasks for one entry each, the first that needs each distinct schedule."""
        wanted: dict[Hashable, Task] = {}
        for task in tasks:
            wanted.setdefault(self.entries[task.entries[0]].schedule_key(task), task)
        return list(wanted.values())

    def _trading_s(self, tasks: Iterable[Task]) -> float:
        return sum(self.entries[task.entries[0]].trading_s(task.day) for task in self._plans(tasks))

    def _one_of_each_kind(self, groups: Sequence[Task]) -> Iterable[Task]:
        """Scenarios that differ only in numbers take the same path in the code."""
        last = {index: group for group in groups for index in group.entries}
        kinds: dict[str, Task] = {}
        for index in sorted(last):  # the first of a kind, as reruns leave out stages
            scenario = self.entries[index].scenario
            values = flatten(scenario.settings.model_dump(mode="json"))
            choices = {key: bool(v) if isinstance(v, int | float) else v for key, v in values}
            kind = part_key(scenario.case.digest, choices, repr(scenario.agents))
            kinds.setdefault(kind, last[index]._replace(entries=(index,)))
        return kinds.values()


def balance(groups: Sequence[Task], workers: int, most_together: int) -> list[Task]:
    """Keep each group whole, as it shares its errors, but for those that would idle workers."""
    tasks = [t for g in groups for t in _split(g, math.ceil(len(g.entries) / most_together))]
    tasks.sort(key=lambda task: -len(task.entries))
    if not (left_over := len(tasks) % workers):
        return tasks
    whole, last = tasks[:-left_over], tasks[-left_over:]
    size = len(last[0].entries)

    def duration(pieces: int) -> float:
        return math.ceil(left_over * pieces / workers) * (math.ceil(size / pieces) + DRAWING_COST)

    pieces = min(range(1, size + 1), key=duration)
    return whole + [piece for task in last for piece in _split(task, pieces)]


def _split(task: Task, pieces: int) -> list[Task]:
    cuts = sorted({math.ceil(len(task.entries) * piece / pieces) for piece in range(pieces + 1)})
    return [task._replace(entries=task.entries[a:b]) for a, b in pairwise(cuts)]


def plan(entries: Sequence[Entry], task: Task, report: Progress) -> bytes:
    """A schedule, packed for its way through the main process."""
    entry = entries[task.entries[0]]
    with blamed(entry.name):
        return pickle.dumps(plan_day(entry.scenario, task.day, task.replication, report))


def warm_up(entries: Sequence[Entry], task: Task, report: Progress) -> None:
    """Play a few rounds of one interval: bad input shows, and the kernels get compiled, once."""

    def stop() -> None:
        raise Cancelled

    entry = entries[task.entries[0]]
    short = copy.copy(entry.scenario)  # a new one would look for a user's rule, which this one has
    brief = {"train_rounds": min(short.settings.train_rounds, 2), "days": 2, "ac_check": 0}
    object.__setattr__(short, "settings", short.settings.model_copy(update=brief))
    with blamed(entry.name), suppress(Cancelled):
        simulate_day([(short, pickle.loads(task.schedules[0]))], 0, task.day, stop)


def simulate(entries: Sequence[Entry], task: Task, report: Progress) -> dict[str, bytes]:
    """The encoded part of each of the task's entries, by its key."""
    indices, replication, day, schedules = task
    scenarios = [entries[index].scenario for index in indices]
    jobs = list(zip(scenarios, map(cache(pickle.loads), schedules), strict=True))
    steps, ticks = len(scenarios[0].case.days[day]), count(1)
    outcomes = simulate_day(jobs, replication, day, lambda: report(min(next(ticks) / steps, 1)))
    return {
        entries[index].part_key(replication, day): encode(reduce_day(outcome, *job, day))
        for index, outcome, job in zip(indices, outcomes, jobs, strict=True)
    }


def live_through(entries: Sequence[Entry], run: Run, report: Progress) -> dict[str, bytes]:
    """The encoded part of each day, by its key."""
    index, replication, days = run
    entry, scenario, parts = entries[index], entries[index].scenario, {}
    with blamed(entry.name):
        models = stepped(scenario, days, replication, scenario.settings.days)
        for day, model in zip(days, models, strict=True):
            tables = reduce_day(model.outcome(), scenario, model.day.schedule, day)
            parts[entry.part_key(replication, day)] = encode(tables)
            report(len(parts) / len(days))
    return parts
