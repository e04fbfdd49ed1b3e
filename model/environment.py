"""The day model as a PettingZoo environment, in which to train bidders against the learners."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ..agents.classes import AgentClasses
from ..agents.generator import GeneratorAgent
from ..agents.view import side_of
from ..core.random_keys import stream_key
from ..grid.case.record import KINDS, Case
from ..market.book import DIRECTIONS
from .energy_only.balancing import unwatched_model
from .energy_only.driver import ENDLESS, DayDriver
from .keywords import checked_day, model_scenario
from .planning import plan_day
from .reserves.environment import ReserveGame
from .scenario import Scenario
from .settings import ModelSettings

try:
    from gymnasium.spaces import Box
    from pettingzoo import ParallelEnv
except ImportError:
    raise ImportError("this needs PettingZoo: pip install 'balmarket[pettingzoo]'") from None

OBSERVED = (
    *("hour", "day_ahead_price_eur_mwh", "load_mw", "wind_mw", "solar_mw"),
    *("charge_mwh", "last_need_mw"),
    *(
        f"{direction}_{name}"
        for direction in DIRECTIONS
        for name in ("available_mw", "cost_eur_mwh", "last_price_eur_mwh", "last_accepted_mw")
    ),
)
"""The entries of an observation, all from the seller's `MarketView` of its own zone."""
DRAWS = 10**9


class _Player(GeneratorAgent):
    action = np.zeros((2, 2))
    """[side, (price, volume)]"""

    def offer(self, direction: str) -> float:
        return super().offer(direction) * self.action.item(side_of(direction), 1)

    def bid(self, direction: str) -> float:
        cost, farthest = self.ladder_eur_mwh(direction)[[0, -1]]
        return cost + self.action[side_of(direction), 0] * (farthest - cost)


class _Game:
    """The papers' market."""

    def __init__(self, scenario: Scenario, names: list[str], day: int, rivals_learn: bool) -> None:
        rounds = scenario.settings.train_rounds
        counts = (ENDLESS if rivals_learn else rounds, ENDLESS)
        driver = DayDriver(scenario, plan_day(scenario, day), counts=counts)
        self.model, self._begun = unwatched_model(driver), False
        self.players = {name: _Player(self.model, name) for name in names}
        while driver.learning and driver.draw < rounds:
            driver.run(rounds - driver.draw)

    def reset(self, seed: int | None) -> None:
        driver = self.model.driver
        if seed is not None:
            driver.go_to(int(stream_key("episode", seed)) % DRAWS)
        elif self._begun:
            driver.go_to(driver.draw + 1)
        self._begun = True
        self.model.open_auction()

    def step(self) -> tuple[dict[str, float], bool]:
        self.model.step()
        rewards = {n: sum(map(p.profit_eur, DIRECTIONS)) for n, p in self.players.items()}
        self._begun = self.model.driver.place != 0
        if self._begun:
            self.model.open_auction()
        return rewards, not self._begun

    def observation(self, name: str) -> list[float]:
        player = self.players[name]
        view, price_eur_mwh = player.view, player.view.day_ahead_price_eur_mwh()
        values = [view.time.hour + view.time.minute / 60, price_eur_mwh]
        values += [*map(view.forecast_mw, KINDS), view.charge_mwh(), *(view.needs_mw()[-1:] or [0])]
        for direction in DIRECTIONS:
            values += [GeneratorAgent.offer(player, direction), player.cost_eur_mwh(direction)]
            values += [view.last_price_eur_mwh(direction, price_eur_mwh)]
            values += view.awards_mw(direction)[-1:] or [0]
        return values


class BalancingEnv(ParallelEnv):
    """An episode is one draw of a day, and a step is one interval's auction.

    An action is four numbers from 0 to 1: the upward price and volume, and then the downward ones.
    A price runs from the seller's cost to the farthest markup. A volume is a part of what is
    available. The reward is the auction's profit in EUR. `OBSERVED` names what an agent sees.

    With `market.design = "reserves"`, an episode is the case's days from `day` on, and a step is a
    day. A price is one for capacity, from 0 to twice the block's last marginal price. The agent
    sees the means of the day before, and its rivals always learn.

    Args:
        sellers: The names of the sellers that you steer.
        case, share, day, seed, settings: As for `BalancingDayModel`.
        rivals_learn: The other sellers first train for `train_rounds` days, in which yours follow
            the learning rule too. With this they go on learning against yours; else they are
            frozen, and `reset(seed=...)` repeats an episode exactly.
    """

    metadata: ClassVar[dict[str, Any]] = {"name": "balmarket_balancing_v0", "render_modes": []}
    render_mode = None

    def __init__(
        self,
        sellers: Sequence[str],
        case: str | Path | Case = "italy",
        share: float | None = None,
        day: int = 0,
        seed: int | None = None,
        *,
        settings: Mapping[str, Any] | ModelSettings | None = None,
        rivals_learn: bool = False,
    ) -> None:
        scenario = model_scenario(case, share, settings, AgentClasses(), seed=seed)
        self.possible_agents = [sellers] if isinstance(sellers, str) else list(sellers)
        what = scenario, self.possible_agents, checked_day(scenario, day)
        reserves = scenario.settings.market.design == "reserves"
        self._game = ReserveGame(*what) if reserves else _Game(*what, rivals_learn)
        self.agents: list[str] = []
        seen = (-np.inf, np.inf, (len(OBSERVED),))
        self.observation_spaces = {name: Box(*seen) for name in self.possible_agents}
        self.action_spaces = {name: Box(0.0, 1.0, (4,)) for name in self.possible_agents}

    @property
    def model(self) -> Any:
        return self._game.model

    def observation_space(self, agent: str) -> Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Box:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[dict, dict]:
        self._game.reset(seed)
        self.agents = list(self.possible_agents)
        return self._observations(), {name: {} for name in self.agents}

    def step(self, actions: Mapping[str, Any]) -> tuple[dict, dict, dict, dict, dict]:
        if not self.agents:
            raise RuntimeError("no day is under way: call reset() first")
        names = self.agents
        for name, player in self._game.players.items():
            player.action = np.clip(np.asarray(actions[name], dtype=float), 0, 1).reshape(2, 2)
        rewards, over = self._game.step()
        self.agents = [] if over else names
        ended, cut = dict.fromkeys(names, over), dict.fromkeys(names, False)
        return self._observations(), rewards, ended, cut, {name: {} for name in names}

    def _observations(self) -> dict[str, np.ndarray]:
        seen = {
            name: self._game.observation(name) or [0.0] * len(OBSERVED)
            for name in self.possible_agents
        }
        return {
            name: np.nan_to_num(np.array(each, dtype=np.float32)) for name, each in seen.items()
        }
