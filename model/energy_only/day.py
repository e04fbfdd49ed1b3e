"""The balancing market of a whole day, as a Mesa model. Every day of a study is one of these."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any

import pandas as pd

from ...agents.authority import MarketAuthority
from ...agents.classes import AgentClasses
from ...agents.generator import GeneratorAgent
from ...grid.case.record import Case
from ...grid.schedule import Schedule
from ..clock import show_last_step
from ..keywords import checked_day, model_scenario
from ..outcome import DayOutcome
from ..planning import plan_day
from ..population import Reporters, agents_seed
from ..scenario import Scenario
from ..settings import ModelSettings
from .driver import ENDLESS, DayDriver
from .error_draws import ErrorDraws
from .market_model import MarketModel


class BalancingDayModel(MarketModel):
    """One calendar day, lived through again and again with fresh forecast errors.

    A step is the auction of one interval. After the day's last, the next draw of the day begins,
    with the stores as full as they start. The sellers learn in the first `train_rounds` draws. Then
    follow `days` draws in which they do not, and `running` turns false. These are the very draws
    of a study with the same settings.

    Args:
        case: A built-in name, a folder or a loaded case.
        share: Wind and solar as a share of load. Default: the case's first, else as given.
        day: The number of the calendar day.
        seed: Default: the one in `settings`, else a fresh one, as in any Mesa model.
        trained: Hold the training draws at once, so that the steps begin with evaluation.
        replication: Which of a study's replications this is.
        pricing: Short for `market.pricing`.
        clearing: Short for `market.clearing`.
        rule: Short for `learning.rule`.
        settings: Any other settings, such as `{"train_rounds": 500}`.
        agent_classes: Your subclass of `GeneratorAgent` for all plants, or for some by name.
        authority_class: Your subclass of `MarketAuthority`.
        collect_every: The sellers are recorded in every so many steps; the market in each.
        model_reporters: Your own, for the `datacollector`.
        agent_reporters: Likewise.
        rng: Mesa's newer name for `seed`.
        **named: Settings by their dotted names, as `mesa.batch_run` gives them.

    Attributes:
        sellers: The agent of each plant, store and flexible load, by name.
        authority: The `MarketAuthority`.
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
        driver = DayDriver(
            scenario, plan_day(scenario, checked_day(scenario, day), replication), replication
        )
        super().__init__(
            driver, 0, agents_seed(driver.scenario, driver.schedule, driver.replication)
        )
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
            self._find_own_agents()
        block = self._auction()
        self.running = not day.over
        if day.watched:
            self._collect(block, draw=block.first, interval=int(day.schedule.intervals[block.row]))
            show_last_step(self)

    def train(self) -> None:
        """Hold the training draws that are left, compiled where `compiled`. They are no steps."""
        day, compiled = self.driver, self.compiled
        watched, day.watched = day.watched, ()
        self._find_own_agents()
        while day.learning:
            if compiled and day.place == 0:
                self.cleared_market = self.interval_market = day.run(ENDLESS).market
            else:
                self._auction()
        day.watched = watched

    def days(self) -> pd.DataFrame:
        """A row of totals for each evaluation day, as in a study's table `days`."""
        return self._outcome().samples

    def plants(self) -> pd.DataFrame:
        """A row of daily means for each seller, as in a study's table `plants`."""
        return self._outcome().sellers

    def _outcome(self) -> DayOutcome:
        if not self.driver.over:
            raise RuntimeError("the days are not over yet: call `run_model()` first")
        return self.driver.outcome()


def unwatched_model(day: DayDriver) -> BalancingDayModel:
    """The model on a day that is already planned. It collects nothing."""
    model = BalancingDayModel.__new__(BalancingDayModel)
    MarketModel.__init__(model, day, 0, agents_seed(day.scenario, day.schedule, day.replication))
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
    errors = ErrorDraws()
    days = [DayDriver(scenario, schedule, replication) for scenario, schedule in jobs]
    for _ in zip_longest(*(_live_through(each, errors) for each in days)):
        if tick is not None:
            tick()
    outcomes = [each.outcome() for each in days]
    for each in days:
        vars(each).clear()  # stages and agents refer back to it, and would hold its arrays for long
    return outcomes


def _live_through(day: DayDriver, errors: ErrorDraws) -> Iterator[None]:
    model = unwatched_model(day)
    if model.compiled:
        yield from day.sweep(errors)
        return
    for _ in day.rows:
        for _ in range(sum(day.counts)):
            model.step()
        yield
