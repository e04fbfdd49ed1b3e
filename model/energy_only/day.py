"""One day of one scenario: its sellers, their offers and costs, and the draws of its errors."""

from collections.abc import Container, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from importlib import import_module
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...agents.learners import ask_ladders
from ...agents.rules.rule import COMPETITIVE, LearningRule
from ...agents.sellers import gather_sellers, network_of
from ...core.arrays import Floats
from ...core.faults import InputError
from ...grid.forecast_errors.draw import draw_errors, draw_outages
from ...grid.forecast_errors.request import ErrorRequest
from ...grid.forecast_errors.settings import ErrorSettings
from ...grid.schedule import Schedule
from ...market.book import SIGN, OfferIndex
from ...market.clearing import Clearing
from ..scenario import Scenario
from .imbalances import DrawnSeries, Draws, ImbalanceSource


@cache
def clearing_named(name: str) -> Clearing:
    """Import only the rule that is used: each holds many kernels."""
    return getattr(import_module(f"...market.clearing.{name}", __package__), name.upper())


class Batch(NamedTuple):
    """Some draws of the day, all of training or all of evaluation."""

    learning: bool
    first: int
    size: int


@dataclass(eq=False, repr=False)
class Day:
    """What the stages, the agents and the markets of its intervals share."""

    scenario: Scenario
    schedule: Schedule
    replication: int = 0
    rows: Sequence[int] = ()
    """The rows of the schedule to go through; by default all."""
    counts: Sequence[int] = ()
    """The draws of training and of evaluation. Only with those of the settings, the default, are
    `accounts` kept."""
    alone: bool = False
    """Whether `rows` is one interval taken out of its day, with no errors before it."""

    def __post_init__(self) -> None:
        case, settings = self.case, self.settings = self.scenario.case, self.scenario.settings
        if settings.market.design == "reserves":
            raise InputError("the reserve market has a Mesa model of its own: ReserveMarketModel")
        self.rows = list(self.rows or range(len(self.schedule.intervals)))
        self.solved = self.scenario.solved
        self.accounts = not self.counts
        self.counts = self.counts or (settings.train_rounds, settings.days)
        self.checks = self.accounts and self.scenario.kept.checks
        """Whether the stages that only look on take part."""
        self.watched: Container[int] = ()
        """The rows whose rounds are measured at once, in training too."""
        self.carries = False
        """Whether a stage links the intervals of a draw. The driver sets it."""
        self.absent: set[int] = set()
        """The sellers whose agents were removed."""
        self._drawn: list[DrawnSeries] = []

        self.by_bus = clearing_named(settings.market.clearing).by_bus
        self.node_zone = network_of(case).bus_zone if self.by_bus else np.arange(len(case.zones))
        steps = self.scenario.agents.steps(case)
        self.sellers = sellers = gather_sellers(case, settings.market, self.by_bus, steps)
        self.imbalances = ImbalanceSource(sellers, self.schedule, self.by_bus)
        self.offer_mw = self.imbalances.offer_mw
        self.cost_eur_mwh = SIGN[:, None] * sellers.cost_eur_mwh(self.schedule)
        """[side, seller], signed as an ask."""
        self.ladder_eur_mwh = self.ladders(self.cost_eur_mwh)
        side, seller = np.indices(self.cost_eur_mwh.shape).reshape(2, -1)
        self.every_offer: OfferIndex = np.c_[side, seller, sellers.zone[seller]].astype(np.uint32)
        self.group = settings.learning.group_numbers(sellers.table)
        steady = ["step"] if settings.errors.outages else ["step", "plant"]
        self.varying = np.flatnonzero(~sellers.table["role"].isin(steady))
        """The sellers whose offers can differ between draws."""
        self.portfolio = None
        if settings.learning.by_owner:
            # A bid cannot move another zone's auction, whose profit would only be noise to it.
            zone = sellers.zone * (settings.market.clearing == "zonal")
            owner = pd.factorize(sellers.table["owner"])[0]
            self.portfolio = pd.factorize(owner * len(case.zones) + zone)[0]

    @property
    def rule(self) -> LearningRule:
        """Auctions teach nothing to sellers whose bids are solved."""
        return COMPETITIVE if self.solved else self.scenario.rule

    @cached_property
    def scored(self) -> Sequence[int]:
        """The rows in which evaluation weighs all other bids too, which takes most of its time.

        For sellers who recall, that is one row in each hour, and other ones in each replication.
        """
        if self.checks and self.rule.recalls:
            return self.one_an_hour(self.replication)
        return self.rows if self.scenario.kept.checks else []

    def one_an_hour(self, turn: int) -> Sequence[int]:
        """A row of each hour. Successive turns take its rows one after another; −1 its last."""
        every = min(max(round(1 / self.case.step_h), 1), len(self.rows))
        return self.rows[turn % every :: every]

    def ladders(self, cost_eur_mwh: Floats, rows: slice = slice(None)) -> Floats:
        """[side, seller, markup]: the asks that these sellers choose among, given their costs."""
        settings, cost = self.settings, cost_eur_mwh[..., None]
        asks = ask_ladders(settings.learning, cost_eur_mwh, settings.market)
        if self.by_bus:  # where need is shed at its worth, no dearer ask could be accepted
            asks = np.minimum(asks, np.maximum(settings.lost_load_eur_mwh, cost))
        return np.where(self.sellers.at_cost[rows, None], cost, asks)

    def by_zone(self, need_mw: Floats) -> Floats:
        """[..., node] to [..., zone]"""
        if not self.by_bus:
            return need_mw
        zones = range(len(self.case.zones))
        return np.stack([need_mw[..., self.node_zone == z].sum(axis=-1) for z in zones], axis=-1)

    def stream(self, learning: bool) -> tuple[int, str, int]:
        """The seed, purpose and replication that key the draws of training, or of evaluation."""
        own = self.settings.learning.seed
        seed = own if learning and own is not None else self.settings.seed
        return seed, "training" if learning else "evaluation", self.replication

    def draws(
        self,
        batch: Batch,
        source: ImbalanceSource | None = None,
        errors: ErrorSettings | None = None,
    ) -> Draws:
        """By default as the auctions see them."""
        source, errors = source or self.imbalances, errors or self.settings.errors
        intervals = self.schedule.intervals[self.rows].tolist()
        what = (self.case, errors, self.stream(batch.learning), intervals, batch.size)
        persistent = (self.carries or not batch.learning) and not self.alone
        request = ErrorRequest(*what, persistent, batch.first)
        misses = DrawnSeries(partial(draw_errors, request._replace(by_site=source.by_bus)))
        outages = DrawnSeries(partial(draw_outages, request))
        misses = misses.shared(self._drawn, "series", "sites")
        return Draws(source, self.rows, misses, outages.shared(self._drawn, "plants"))
