"""What the Mesa models record: the market in every round, the sellers at a period."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import mesa
import numpy as np

from ...agents.generator import GeneratorAgent
from ...core.arrays import Floats
from ...market.book import DIRECTIONS, SIGN
from ..clock import batch_run
from ..measures import AUCTIONS
from ..population import Reporters
from .block import Block
from .driver import DayDriver

PRICES = ("up_price_eur_mwh", "down_price_eur_mwh")


def market_figures(day: DayDriver, block: Block) -> dict[str, Floats]:
    """[round] for each of the model's variables: the auction's prices, and the measures."""
    energy_mw, paid_eur_h = block.results.activated_mw.sum(-1), block.results.paid_eur_h.sum(-1)
    price = np.divide(
        paid_eur_h * SIGN, energy_mw, out=np.full_like(paid_eur_h, np.nan), where=energy_mw > 0
    )
    return dict(zip(PRICES, price.T, strict=True)) | day.figures(block)


def variables_of(day: DayDriver) -> dict[str, float]:
    """The same before any auction has been held."""
    measures = [*AUCTIONS, *(each for stage in day.in_auctions for each in stage.measures)]
    names = [measure.name for measure in measures if measure.name != "capacity_cost_eur"]
    return dict.fromkeys(PRICES, math.nan) | dict.fromkeys(names, 0.0)


def _latest(name: str, model: Any) -> float:
    return model.latest[name]


def _of_seller(method: str, direction: str, agent: Any) -> Any:
    return getattr(agent, method)(direction) if isinstance(agent, GeneratorAgent) else None


def _charge_mwh(agent: Any) -> float | None:
    return agent.view.charge_mwh() if isinstance(agent, GeneratorAgent) else None


def _name(agent: Any) -> str | None:
    return agent.name if isinstance(agent, GeneratorAgent) else None


class MarketCollector(mesa.DataCollector):
    """`mesa.batch_run` needs the model's variables at every step; the agents' would be too many."""

    agent_reporters: dict[str, Any]

    def __init__(
        self, names: list[str], period: int, of_model: Reporters = None, of_agents: Reporters = None
    ) -> None:
        sellers: dict[str, Any] = {"plant": _name}
        for method in ("probabilities", "bid_eur_mwh", "accepted_mw", "profit_eur"):
            for direction in DIRECTIONS:
                sellers[f"{direction}_{method}"] = partial(_of_seller, method, direction)
        sellers["charge_mwh"] = _charge_mwh
        super().__init__(
            {name: partial(_latest, name) for name in names} | dict(of_model or {}),
            sellers | dict(of_agents or {}),
        )
        self.period = period
        self._names, self._batch = names, batch_run()

    def collect(self, model: Any) -> None:
        reporters = self.agent_reporters
        wanted = self._batch is not None and self._batch.reads(model.steps)
        if model.rounds % self.period and model.running and not wanted:
            self.agent_reporters = {}
        try:
            super().collect(model)
        finally:
            self.agent_reporters = reporters

    def rounds_until_due(self, rounds: int) -> int:
        """How many rounds may pass before `collect` has to look at the model again."""
        unchanged = list(self.model_reporters) == self._names and not self.agenttype_reporters
        return self.period - rounds % self.period if unchanged else 1

    def extend(self, figures: dict[str, Floats]) -> None:
        """Add the rounds that the compiled loop ran, but for the last."""
        for name, values in figures.items():
            self.model_vars[name] += values[:-1].tolist()

    def of_seller(self, name: str, variable: str) -> dict[int, Any]:
        """One seller's recorded values by step, without building the table of all sellers."""
        column = 2 + list(self.agent_reporters).index(variable)  # after the step and the agent's id
        return {
            step: record[column]
            for step, records in self._agent_records.items()
            for record in records
            if record[2] == name
        }

    def _record_agents(self, model: Any) -> Any:
        return (record for record in super()._record_agents(model) if record[2] is not None)
