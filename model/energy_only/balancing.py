"""The papers' market as Mesa models: of one interval, and of a day, such as each of a study's."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any

import pandas as pd

from ...agents.authority import MarketAuthority
from ...agents.classes import AgentClasses
from ...agents.generator import GeneratorAgent
from ...core.faults import InputError
from ...grid.case.record import Case
from ...grid.schedule import Schedule
from ..clock import show_last_step, skip_steps
from ..keywords import checked_day, model_scenario
from ..outcome import DayOutcome
from ..overrides import changed
from ..planning import plan, plan_day
from ..population import Reporters
from ..scenario import Scenario
from ..settings import ModelSettings
from .driver import ENDLESS, DayDriver
from .imbalances import DrawnSeries
from .market_model import MarketModel


class BalancingMarketModel(MarketModel):
    """One interval of one scenario, auctioned again and again with fresh forecast errors.

    Args:
        case: A built-in name, a folder or a loaded case.
        share: Wind and solar as a share of load. Default: the case's first, else as given.
        interval: The interval's number. Default: the middle of the first day.
        seed: Default: the one in `settings`, else a fresh one, as in any Mesa model.
        pricing: Short for `market.pricing`.
        clearing: Short for `market.clearing`.
        rule: Short for `learning.rule`.
        settings: Any other settings, such as `{"errors.wind": "weibull"}`.
        agent_classes: Your subclass of `GeneratorAgent` for all plants, or for some by name.
        authority_class: Your subclass of `MarketAuthority`.
        collect_every: The sellers are recorded in every so many rounds; the market in each.
        model_reporters: Your own, for the `datacollector`.
        agent_reporters: Likewise.
        rng: Mesa's newer name for `seed`.
        **named: Settings by their dotted names, as `mesa.batch_run` gives them.

    Attributes:
        sellers: The agent of each plant, store and flexible load, by name.
        authority: The `MarketAuthority`.
        markups: The markups of each direction, starting from cost.
        rounds: How many auctions have been held.
    """

    def __init__(
        self,
        case: str | Path | Case = "italy",
        share: float | None = None,
        interval: int | None = None,
        seed: int | None = None,
        *,
        pricing: str | None = None,
        clearing: str | None = None,
        rule: str | None = None,
        settings: Mapping[str, Any] | ModelSettings | None = None,
        agent_classes: type[GeneratorAgent] | Mapping[str, type[GeneratorAgent]] | None = None,
        authority_class: type[MarketAuthority] | None = None,
        collect_every: int = 50,
        model_reporters: Reporters = None,
        agent_reporters: Reporters = None,
        rng: Any = None,
        **named: Any,
    ) -> None:
        self._reporters = dict(model_reporters or {}), dict(agent_reporters or {})
        agents = AgentClasses(agent_classes, authority_class)
        short = {"pricing": pricing, "clearing": clearing, "rule": rule, "rng": rng, "seed": seed}
        scenario = model_scenario(case, share, settings, agents, **short, **named)
        interval, intervals = _within_its_day(scenario.case, interval)
        lakes = scenario.case.plants["energy_mwh_per_day"].notna().any()
        if not (len(scenario.case.storage) or lakes or scenario.settings.schedule.ramps):
            intervals = range(interval, interval + 1)  # nothing ties the day together
        schedule, row = plan(scenario, intervals), intervals.index(interval)
        day = DayDriver(scenario, schedule, rows=[row], counts=(ENDLESS, 0), alone=True)
        self._watch(day, row, scenario.settings.seed, collect_every)

    def step(self) -> None:
        """One auction: the sellers bid, the authority clears, the sellers learn."""
        self._asked = None  # the user may have patched an agent since the last step
        block = self._auction()
        while block.row != self._row:  # a study's replay also holds the day's other auctions
            block = self._auction()
        self._collect(block)

    def train(self, rounds: int) -> None:
        """As `rounds` calls of `step`, with the same numbers, but compiled where `compiled`."""
        if rounds < 0:
            raise ValueError(f"rounds is {rounds}: it cannot be negative")
        end = self.rounds + rounds
        if not (self.compiled and self.driver.rows[-1] == self._row):
            for _ in range(rounds):
                self.step()
            return
        while self.rounds < end:
            count = min(end - self.rounds, self.datacollector.rounds_until_due(self.rounds))
            block = self.driver.run(count)
            self.history.clear()
            skip_steps(self, len(block))
            self._collect(block)

    def best_replies(self, samples: int = 1000) -> pd.DataFrame:
        """`propensities`, with `profit_eur`: what each markup earns in an average auction.

        The rivals play by their propensities, so agents with a `bid` of their own are refused.
        """
        if changed(self.sellers.values()):
            raise ValueError("best replies cannot be computed against agents of your own")
        day, rows = self.driver, [self._row]
        trial = DayDriver(day.scenario, day.schedule, day.replication, rows, (0, samples), True)
        trial.absent |= self.absent
        market, trained = trial.market(self._row), self.interval_market.learners
        market.learners.propensity[...] = trained.propensity
        market.learners.memory[...] = trained.memory
        while not trial.over:
            trial.run(samples)
        return market.by_markup(profit_eur=market.sums.forgone_eur_h * self.case.step_h / samples)

    def _watch(self, day: DayDriver, row: int, seed: int, collect_every: int) -> None:
        self._row, day.watched = row, (row,)
        self.interval = int(day.schedule.intervals[row])
        MarketModel.__init__(self, day, row, seed)
        self._start_collecting(collect_every)


def replayed_model(
    scenario: Scenario, interval: int | None, replication: int, collect_every: int
) -> BalancingMarketModel:
    """The model whose rounds are those of a study's training in this interval.

    Where a draw's intervals are linked, each round also holds those that it depends on: the earlier
    ones for a store's charge, and all for an agent with a memory of its own.
    """
    interval, intervals = _within_its_day(scenario.case, interval)
    schedule = plan(scenario, intervals, replication)
    row, endless = intervals.index(interval), (ENDLESS, 0)
    day = DayDriver(scenario, schedule, replication, [row], endless, alone=True)
    if scenario.agents or day.carries:
        rows = () if scenario.agents else range(row + 1)
        day = DayDriver(scenario, schedule, replication, rows, endless)
    model = BalancingMarketModel.__new__(BalancingMarketModel)
    model._watch(day, row, day.agents_seed, collect_every)
    return model


def _within_its_day(case: Case, interval: int | None) -> tuple[int, range]:
    """The interval, by default the middle of the first day, and all those of its day."""
    interval = len(case.days[0]) // 2 if interval is None else interval
    if interval not in range(len(case.times)):
        raise InputError(f"interval is {interval}: the case has 0 to {len(case.times) - 1}")
    return int(interval), case.days[case.day_of[int(interval)]]


class BalancingDayModel(MarketModel):
    """One calendar day, lived through again and again with fresh forecast errors.

    A step is the auction of one interval. After the day's last, the next draw of the day begins,
    with the stores as full as they start. The sellers learn in the first `train_rounds` draws. Then
    follow `days` draws in which they do not, and `running` turns false. These are the very draws
    of a study with the same settings.

    Its attributes, and all but these arguments, are those of `BalancingMarketModel`.

    Args:
        day: The number of the calendar day.
        trained: Hold the training draws at once, so that the steps begin with evaluation.
        replication: Which of a study's replications this is.
    """

    def __init__(
        self,
        case: str | Path | Case = "italy",
        share: float | None = None,
        day: int = 0,
        seed: int | None = None,
        *,
        trained: bool = True,
        replication: int = 0,
        pricing: str | None = None,
        clearing: str | None = None,
        rule: str | None = None,
        settings: Mapping[str, Any] | ModelSettings | None = None,
        agent_classes: type[GeneratorAgent] | Mapping[str, type[GeneratorAgent]] | None = None,
        authority_class: type[MarketAuthority] | None = None,
        collect_every: int = 1,
        model_reporters: Reporters = None,
        agent_reporters: Reporters = None,
        rng: Any = None,
        **named: Any,
    ) -> None:
        self._reporters = dict(model_reporters or {}), dict(agent_reporters or {})
        agents = AgentClasses(agent_classes, authority_class)
        short = {"pricing": pricing, "clearing": clearing, "rule": rule, "rng": rng, "seed": seed}
        scenario = model_scenario(case, share, settings, agents, **short, **named)
        schedule = plan_day(scenario, checked_day(scenario, day), replication)
        driver = DayDriver(scenario, schedule, replication)
        super().__init__(driver, 0, driver.agents_seed)
        if trained:
            self.train()
        driver.watched = driver.rows
        self._start_collecting(collect_every, draw=-1, interval=-1)

    @property
    def learning(self) -> bool:
        """Whether this draw of the day belongs to training."""
        return self.driver.learning

    def step(self) -> None:
        """The next interval's auction: the sellers bid, the authority clears, the sellers learn."""
        day = self.driver
        if day.over:
            raise RuntimeError(f"all {day.counts[1]} days are over; set more by `days`")
        if day.watched:  # the user may have patched an agent since the last step
            self._asked = None
        block = self._auction()
        self.running = not day.over
        if day.watched:
            self._collect(block, draw=block.first, interval=int(day.schedule.intervals[block.row]))
            show_last_step(self)

    def train(self) -> None:
        """Hold the training draws that are left, compiled where `compiled`. They are no steps."""
        day, compiled = self.driver, self.compiled
        watched, day.watched = day.watched, ()
        self._asked = None
        while day.learning:
            if compiled and day.place == 0:
                self.cleared_market = self.interval_market = day.run(ENDLESS).market
            else:
                self._auction()
        day.watched = watched

    def days(self) -> pd.DataFrame:
        """A row of totals for each evaluation day, as in a study's table `days`."""
        return self.driver.outcome().samples

    def plants(self) -> pd.DataFrame:
        """A row of daily means for each seller, as in a study's table `plants`."""
        return self.driver.outcome().sellers


def unwatched_model(day: DayDriver) -> BalancingDayModel:
    """The model on a day that is already planned. It collects nothing."""
    model = BalancingDayModel.__new__(BalancingDayModel)
    MarketModel.__init__(model, day, 0, day.agents_seed)
    return model


def simulate_day(
    jobs: Sequence[tuple[Scenario, Schedule]],
    replication: int,
    day: int,
    tick: Callable[[], None] | None = None,
) -> list[DayOutcome]:
    """One outcome for each scenario. They share the work of drawing errors, and nothing else.

    `tick` is called about as often as the day has intervals.
    """
    drawn: list[DrawnSeries] = []
    days = [DayDriver(scenario, schedule, replication) for scenario, schedule in jobs]
    for _ in zip_longest(*(_live_through(each, drawn) for each in days)):
        if tick is not None:
            tick()
    outcomes = [each.outcome() for each in days]
    for each in days:
        vars(each).clear()  # stages and agents refer back to it, and would hold its arrays for long
    return outcomes


def _live_through(day: DayDriver, drawn: list[DrawnSeries]) -> Iterator[None]:
    model = unwatched_model(day)
    if model.compiled:
        yield from day.sweep(drawn)
        return
    for _ in day.rows:
        for _ in range(sum(day.counts)):
            model.step()
        yield
