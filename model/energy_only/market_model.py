"""What the Mesa models of the balancing market share: their agents, and how an auction is held."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from operator import attrgetter, methodcaller
from typing import Any

import mesa
import numpy as np
import pandas as pd

from ...agents.generator import GeneratorAgent
from ...agents.learners import draw_ask
from ...agents.view import PastAuction
from ...core.arrays import Floats
from ...core.compiled import call
from ...market.book import DIRECTIONS, SIGN
from ..clock import batch_run, has_own_events
from ..measures import auction_figures, with_sums
from ..overrides import changed
from ..population import Population, Reporters
from ..scheduled import SCHEDULED
from .day import Day
from .driver import DayDriver
from .interval_market import IntervalMarket
from .own_pricing import OwnPricing
from .recall import RECALLED, recall_auction
from .stages.stage import Block
from .stages.storage import Storage

PRICES = ("up_price_eur_mwh", "down_price_eur_mwh")
REMEMBERED = 100
"""So many past auctions of a lone interval are in an agent's view."""


class MarketModel(Population):
    """Mesa agents on a day. Those that a user has changed are asked; kernels bid the rest."""

    datacollector: MarketCollector
    _reporters: tuple[dict[str, Any], ...] = ()

    def __init__(self, day: DayDriver, row: int, seed: int) -> None:
        super().__init__(day.scenario, seed)
        self.driver, self.absent = day, day.absent
        self.setup: Day = day
        """The same day, for those who only read its sellers and schedule."""
        self.desk = IntervalDesk(self)
        self.interval_market = self.cleared_market = day.market(row)
        """While bids are made, the first is the open auction's, and the second still the last's."""
        self.markups = dict(zip(DIRECTIONS, self.interval_market.learners.markups, strict=True))
        self.history: deque[PastAuction] = deque(maxlen=REMEMBERED if day.alone else None)
        self.rounds = 0
        self._open: Block | None = None
        self._own_pricing = OwnPricing(self.interval_market.book.ladder_eur_mwh.shape, seed)
        self._create_agents(self.setup.sellers)

    @property
    def compiled(self) -> bool:
        """False once a method is overridden or an agent removed: `train` then goes step by step."""
        collector = getattr(self, "datacollector", None)
        return not (
            changed([self, self.authority, *self.sellers.values()])
            or has_own_events(self)
            or self.absent
            or not isinstance(collector, MarketCollector | None)
        )

    def propensities(self) -> pd.DataFrame:
        """`plant, direction, markup, probability, propensity`.

        The probability is what each would play if training ended now. The propensity is the
        learning rule's own weight, in proportion to which it draws while it trains.
        """
        market = self.interval_market
        raw = market.trained.propensity
        raw = np.diff(raw, prepend=0.0) if market.trained.cumulative else raw
        return market.by_markup(propensity=raw)

    def bids(self) -> pd.DataFrame:
        """The last auction's bids in merit order, with what each was accepted and paid."""
        sellers, market = self.setup.sellers, self.cleared_market
        book = market.book
        side, seller = np.nonzero(book.called[:, sellers.zone] & (book.offer_mw > 0))
        order = np.lexsort((book.ask_eur_mwh[side, seller], side))
        side, seller = side[order], seller[order]
        accepted_mw = book.accepted_mw[side, seller]
        names = sellers.table[["name", "technology", "owner", "zone"]].iloc[seller]
        table = names.rename(columns={"name": "plant"}).reset_index(drop=True)
        paid_eur_mwh = np.where(accepted_mw > 0, book.paid_eur_mwh[side, seller], np.nan)
        return table.assign(
            direction=np.array(DIRECTIONS)[side],
            offer_mw=book.offer_mw[side, seller],
            cost_eur_mwh=SIGN[side] * book.cost_eur_mwh[side, seller],
            bid_eur_mwh=SIGN[side] * book.ask_eur_mwh[side, seller],
            accepted_mw=accepted_mw,
            price_eur_mwh=SIGN[side] * paid_eur_mwh,
            profit_eur=market.learners.profit_eur_h[side, seller] * market.learners.step_h,
        )

    def open_auction(self) -> Block:
        """Set the offers and the need of the next auction. `step` then goes on from there."""
        asked = self._own_agents()
        block = self._open = self.driver.open()
        self.interval_market = block.market
        if block.market.announce(block.rounds, block.first):
            self._recall(block.market, block.first)
        if self.driver.place == 0 and not self.driver.alone:
            self.history.clear()
            for agent in asked:
                agent.start_day()
        return block

    def _own_agents(self) -> list[GeneratorAgent]:
        """Those to ask. The kernels stand in for the others, whose offers are the `_stock`."""
        if self._asked is None:
            self._asked = changed(self.sellers.values())
            offers, rows = self.setup.every_offer, [self.seller_rows[a.name] for a in self._asked]
            self._stock = offers[~np.isin(self.setup.sellers.first[offers[:, 1]], rows)]
            self._own_authority = bool(changed([self.authority]))
        return self._asked

    def _auction(self) -> Block:
        """The next one by the clock: the sellers bid, the authority clears, the sellers learn."""
        block, self._open = self._open or self.open_auction(), None
        market, asked = block.market, self._own_agents()
        self.authority.call_for_bids()
        bids = market.draw_bids(self._stock)
        for agent in asked:
            agent.step()
        self.cleared_market = market
        self._clear(market, self._clear_by_authority)
        book, prices = market.book, market.record(block.rounds, block.results)
        self.history.append(PastAuction(prices, book.accepted_mw.copy(), book.need_mw.copy()))
        if block.batch.learning:
            market.learn(bids, if_called=market.clearing.narrows)
        self.driver.close(block)
        for agent in asked:
            agent.advance()
        return block

    def _recall(self, market: IntervalMarket, round_: int) -> None:
        """A lesson from a past auction. Agents are not asked: their latest bids stand."""
        book, asks = market.book, market.book.ask_eur_mwh.copy()
        present = round_, market.weight, book.need_mw.copy(), book.offer_mw.copy()
        market.round, market.weight = round_ + RECALLED, call(recall_auction, book, market.recall)
        np.copyto(book.offer_mw, market.own_offer_mw, where=~np.isnan(market.own_offer_mw))
        book.offer_mw[:, list(self.absent)] = 0.0
        market.call_for_bids()
        bids = market.draw_bids(self.setup.every_offer)
        np.copyto(book.ask_eur_mwh, asks, where=market.own_price)
        self._clear(market, partial(market.clear, counterfactual=False))
        market.learn(bids[market.heeds[bids[:, 0], bids[:, 1]]])
        market.round, market.weight, book.need_mw[...], book.offer_mw[...] = present

    def _clear(self, market: IntervalMarket, last_run: Callable[[], None]) -> None:
        """A user's authority is first rerun with other bids, and `last_run` gives the awards."""
        if not self._own_authority:
            market.clear()
            return
        forgone_eur_h: Floats | float = 0.0
        if market.forgoing:
            self.authority.rerun = True
            forgone_eur_h = self._own_pricing.forgone_eur_h(market, self._clear_by_authority)
            self.authority.rerun = False
        last_run()
        market.book.forgone_eur_h[...] = forgone_eur_h

    def _clear_by_authority(self) -> None:
        """An authority that clears in its own way begins with the whole need open."""
        book = self.interval_market.book
        book.accepted_mw.fill(0.0)
        book.unserved_mw[...] = np.maximum(SIGN[:, None] * self.setup.by_zone(book.need_mw), 0.0)
        self.interval_market.settle()
        self.authority.clear()

    def _start_collecting(self, period: int, **labels: float) -> None:
        if period < 1:
            raise ValueError(f"collect_every is {period}: it should be at least 1")
        by_round = (each.name for each in self.driver.measures if each not in SCHEDULED)
        self.latest = labels | dict.fromkeys(PRICES, math.nan) | dict.fromkeys(by_round, 0.0)
        del self.latest["capacity_cost_eur"]
        self.datacollector = MarketCollector(list(self.latest), period, *self._reporters)
        self.datacollector.collect(self)

    def _collect(self, block: Block, **labels: float) -> None:
        """Count these rounds, and record the market in each."""
        results, step_h = block.results, self.case.step_h
        energy_mw, paid_eur_h, unserved_mw = (
            rate.sum(axis=-1).T
            for rate in (results.activated_mw, results.paid_eur_h, results.unserved_mw)
        )
        paid_eur_h *= SIGN[:, None]
        prices = paid_eur_h / np.where(energy_mw > 0, energy_mw, np.nan)
        own = auction_figures(energy_mw * step_h, paid_eur_h * step_h + 0.0, unserved_mw * step_h)
        added = {name: values[block.in_batch] for name, values in block.figures.items()}
        figures = dict(zip(PRICES, prices, strict=True))
        figures |= with_sums(self.driver.measures, own, added)
        if len(block) > 1:  # the collector takes the last round itself
            for name, values in figures.items():
                self.datacollector.model_vars[name] += values[:-1].tolist()
        last = {name: float(values[-1]) for name, values in figures.items()}
        self.latest = dict.fromkeys(self.latest, math.nan) | labels | last
        self.rounds += len(block)
        self.datacollector.collect(self)


class IntervalDesk:
    """The agents' `Desk` in the papers' market: it answers from the open auction, or the last."""

    def __init__(self, model: MarketModel) -> None:
        self._model = model
        self.schedule, self.node_zone = model.setup.schedule, model.setup.node_zone

    @property
    def row(self) -> int:
        return self._model.interval_market.row

    @property
    def history(self) -> Sequence[PastAuction]:
        return self._model.history

    def offer_mw(self, side: int, row: int) -> float:
        return self._model.interval_market.book.offer_mw.item(side, row)

    def usual_ask_eur_mwh(self, side: int, row: int) -> float:
        market = self._model.interval_market
        return call(draw_ask, market.book, market.learners, side, row, market.round or 0)

    def cost_eur_mwh(self, side: int, row: int) -> float:
        return self._model.setup.cost_eur_mwh.item(side, row)

    def is_called(self, side: int, row: int) -> bool:
        market = self._model.interval_market
        offers = market.book.offer_mw[side, row] > 0 or (side, row) in market.withheld
        return offers and market.book.called[side, self._model.seller_zones[row]]

    def last_ask_eur_mwh(self, side: int, row: int) -> float:
        book = self._model.cleared_market.book
        made = book.called[side, self._model.seller_zones[row]] and book.offer_mw[side, row] > 0
        return book.ask_eur_mwh.item(side, row) if made else math.nan

    def accepted_mw(self, side: int, rows: slice) -> float:
        return sum(self._model.cleared_market.book.accepted_mw[side, rows].tolist())

    def profit_eur(self, side: int, rows: slice) -> float:
        learners = self._model.cleared_market.learners
        return sum(learners.profit_eur_h[side, rows].tolist()) * learners.step_h

    def probabilities(self, side: int, row: int) -> Floats:
        return self._model.interval_market.strategy(slice(row, row + 1))[side, 0]

    def charge_mwh(self, row: int) -> float:
        if row not in self._model.setup.sellers.of("storage")[0]:
            return math.nan
        return next(s for s in self._model.driver.stages if isinstance(s, Storage)).charge_mwh(row)


def _latest(name: str, model: Any) -> float:
    return model.latest[name]


def _of_seller(read: Callable[[GeneratorAgent], Any], agent: Any) -> Any:
    return read(agent) if isinstance(agent, GeneratorAgent) else None


def _charge_mwh(agent: GeneratorAgent) -> float:
    return agent.view.charge_mwh()


class MarketCollector(mesa.DataCollector):
    """It records the market in every round, as `mesa.batch_run` needs; the sellers at a period."""

    agent_reporters: dict[str, Any]

    def __init__(
        self, names: list[str], period: int, of_model: Reporters = None, of_agents: Reporters = None
    ) -> None:
        sellers: dict[str, Any] = {"plant": attrgetter("name")}
        for method in ("probabilities", "bid_eur_mwh", "accepted_mw", "profit_eur"):
            sellers |= {f"{each}_{method}": methodcaller(method, each) for each in DIRECTIONS}
        sellers["charge_mwh"] = _charge_mwh
        super().__init__(
            {name: partial(_latest, name) for name in names} | dict(of_model or {}),
            {name: partial(_of_seller, read) for name, read in sellers.items()}
            | dict(of_agents or {}),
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
