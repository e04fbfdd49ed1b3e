"""What the Mesa models of the balancing market share: their agents, and how an auction is held."""

from __future__ import annotations

import math
from collections import deque
from typing import Any

import numpy as np
import pandas as pd

from ...agents.generator import GeneratorAgent
from ...agents.view import PastAuction
from ...core.arrays import Floats
from ...market.book import DIRECTIONS, SIGN
from ..clock import has_own_events
from ..overrides import changed
from ..population import Population
from .block import Block
from .collector import MarketCollector, market_figures, variables_of
from .desk import IntervalDesk
from .driver import DayDriver
from .interval_market import IntervalMarket
from .own_pricing import OwnPricing
from .views import by_markup, last_bids


class MarketModel(Population):
    """Mesa agents on a day. Those that a user has changed are asked; kernels bid the rest."""

    datacollector: MarketCollector
    _reporters: tuple[dict[str, Any], ...] = ()

    def __init__(self, day: DayDriver, row: int, seed: int, remembered: int | None = None) -> None:
        super().__init__(day.scenario, seed)
        self.driver, self.setup, self.absent = day, day.setup, day.setup.absent
        self.desk = IntervalDesk(self)
        self.interval_market: IntervalMarket = day.market(row)
        self.cleared_market = self.interval_market
        """That of the last auction. While bids are made, `interval_market` is already the next."""
        self.markups = dict(zip(DIRECTIONS, self.interval_market.learners.markups, strict=True))
        self.history: deque[PastAuction] = deque(maxlen=remembered)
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
            or self.setup.absent
            or not isinstance(collector, MarketCollector | None)
        )

    def propensities(self) -> pd.DataFrame:
        """`plant, direction, markup, probability, propensity`.

        The probability is what each would play if training ended now. The propensity is the
        learning rule's own weight, in proportion to which it draws while it trains.
        """
        market = self.interval_market
        learners = market.trained or market.learners
        raw = learners.propensity
        raw = np.diff(raw, prepend=0.0) if learners.cumulative else raw
        return by_markup(self.setup.sellers, market, probability=market.strategy(), propensity=raw)

    def bids(self) -> pd.DataFrame:
        """The last auction's bids in merit order, with what each was accepted and paid."""
        return last_bids(self.setup.sellers, self.cleared_market)

    def _find_own_agents(self) -> list[GeneratorAgent]:
        """Sort the agents into those to ask, and those for whom the kernels stand in."""
        self._asked = changed(self.sellers.values())
        offers, rows = self.setup.every_offer, [self.seller_rows[a.name] for a in self._asked]
        self._stock = offers[~np.isin(self.setup.sellers.first[offers[:, 1]], rows)]
        self._own_authority = bool(changed([self.authority]))
        return self._asked

    def open_auction(self) -> Block:
        """Set the offers and the need of the next auction. `step` then goes on from there."""
        day = self.driver
        asked = self._find_own_agents() if self._asked is None else self._asked
        block = self._open = day.open()
        self.interval_market = block.market
        block.market.announce(block.rounds, block.first)
        if block.market.weigh_auction():
            self._recall(block.market)
        if day.place == 0 and not day.alone:
            self.history.clear()
            for agent in asked:
                agent.start_day()
        return block

    def _auction(self) -> Block:
        """The next one by the clock: the sellers bid, the authority clears, the sellers learn."""
        block = self.open_auction() if self._open is None else self._open
        self._open = None
        asked = self._find_own_agents() if self._asked is None else self._asked
        market = block.market
        self.authority.call_for_bids()
        bids = market.draw_bids(self._stock)
        for agent in asked:
            agent.step()
        self.cleared_market = market
        self._clear(market)
        book, prices = market.book, market.record(block.rounds, block.results)
        self.history.append(PastAuction(prices, book.accepted_mw.copy(), book.need_mw.copy()))
        if block.batch.learning:
            market.learn(bids, if_called=market.clearing.narrows)
        self.driver.close(block)
        for agent in asked:
            agent.advance()
        return block

    def _recall(self, market: IntervalMarket) -> None:
        """A lesson from a past auction. Agents are not asked: their latest bids stand."""
        book, own_mw = market.book, market.own_offer_mw
        asks = book.ask_eur_mwh.copy()
        with market.recalled_auction():
            np.copyto(book.offer_mw, own_mw, where=~np.isnan(own_mw))
            book.offer_mw[:, list(self.setup.absent)] = 0.0
            market.call_for_bids()
            bids = market.draw_bids(self.setup.every_offer)
            np.copyto(book.ask_eur_mwh, asks, where=market.own_price)
            self._clear(market, recalled=True)
            market.learn(bids[market.heeds[bids[:, 0], bids[:, 1]]])

    def _clear(self, market: IntervalMarket, recalled: bool = False) -> None:
        if not self._own_authority:
            market.clear()
            return
        forgone_eur_h: Floats | float = 0.0
        if market.forgoing:
            self.authority.rerun = True
            forgone_eur_h = self._own_pricing.forgone_eur_h(market, self._clear_by_authority)
            self.authority.rerun = False
        if recalled:
            market.clear(counterfactual=False)
        else:
            self._clear_by_authority()
        market.book.forgone_eur_h[...] = forgone_eur_h

    def _clear_by_authority(self) -> None:
        self._award_nothing(self.interval_market)
        self.authority.clear()

    def _award_nothing(self, market: IntervalMarket) -> None:
        """So that an authority that clears in its own way begins with the whole need open."""
        book = market.book
        book.accepted_mw.fill(0.0)
        book.unserved_mw[...] = np.maximum(SIGN[:, None] * self.setup.by_zone(book.need_mw), 0.0)
        market.settle()

    def _start_collecting(self, period: int, **labels: float) -> None:
        if period < 1:
            raise ValueError(f"collect_every is {period}: it should be at least 1")
        self.latest = labels | variables_of(self.driver)
        self.datacollector = MarketCollector(list(self.latest), period, *self._reporters)
        self.datacollector.collect(self)

    def _collect(self, block: Block, **labels: float) -> None:
        """Count these rounds, and record the market in each."""
        figures = market_figures(self.driver, block)
        if len(block) > 1:
            self.datacollector.extend(figures)
        last = {name: float(values[-1]) for name, values in figures.items()}
        self.latest = dict.fromkeys(self.latest, math.nan) | labels | last
        self.rounds += len(block)
        self.datacollector.collect(self)
