"""The balancing market of one interval, as a Mesa model."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ...agents.authority import MarketAuthority
from ...agents.classes import AgentClasses
from ...agents.generator import GeneratorAgent
from ...grid.case.record import Case
from ..clock import skip_steps
from ..keywords import checked_interval, model_scenario, plan_interval
from ..overrides import changed
from ..planning import plan_day
from ..population import Reporters, agents_seed
from ..scenario import Scenario
from ..settings import ModelSettings
from .driver import ENDLESS, DayDriver
from .market_model import MarketModel
from .views import by_markup

REMEMBERED = 100
"""So many past auctions are in an agent's view."""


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
        schedule, row = plan_interval(scenario, interval)
        day = DayDriver(scenario, schedule, rows=[row], counts=(ENDLESS, 0), alone=True)
        self._watch(day, row, scenario.settings.seed, collect_every)

    def step(self) -> None:
        """One auction: the sellers bid, the authority clears, the sellers learn."""
        self._find_own_agents()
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
        day, row = self.driver, self._row
        trial = DayDriver(
            day.scenario, day.schedule, day.replication, [row], (0, samples), alone=True
        )
        trial.setup.absent |= self.setup.absent
        learners = trial.market(row).learners
        learners.propensity[...] = self.interval_market.learners.propensity
        learners.memory[...] = self.interval_market.learners.memory
        while not trial.over:
            trial.run(samples)
        market = trial.market(row)
        profit_eur = market.sums.forgone_eur_h * self.case.step_h / samples
        return by_markup(
            self.setup.sellers, market, probability=market.strategy(), profit_eur=profit_eur
        )

    def _watch(self, day: DayDriver, row: int, seed: int, collect_every: int) -> None:
        self._row, day.watched = row, (row,)
        self.interval = int(day.schedule.intervals[row])
        MarketModel.__init__(self, day, row, seed, REMEMBERED if day.alone else None)
        self._start_collecting(collect_every)


def replayed_model(
    scenario: Scenario, interval: int | None, replication: int, collect_every: int
) -> BalancingMarketModel:
    """The model whose rounds are those of a study's training in this interval.

    Where a draw's intervals are linked, each round also holds those that it depends on: the earlier
    ones for a store's charge, and all for an agent with a memory of its own.
    """
    interval, number = checked_interval(scenario.case, interval)
    schedule = plan_day(scenario, number, replication)
    row, endless = interval - scenario.case.days[number].start, (ENDLESS, 0)
    day = DayDriver(scenario, schedule, replication, [row], endless, alone=True)
    if scenario.agents or day.carries:
        day = DayDriver(
            scenario, schedule, replication, None if scenario.agents else range(row + 1), endless
        )
    model = BalancingMarketModel.__new__(BalancingMarketModel)
    model._watch(day, row, agents_seed(day.scenario, day.schedule, day.replication), collect_every)
    return model
