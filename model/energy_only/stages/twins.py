"""The same draws again with one thing changed: the clearing, the ladders, or the wind."""

import numpy as np
import pandas as pd

from ....agents.learners import finer_ladders
from ....grid.case.record import WIND
from ...measures import Measure
from ...outcome import DayOutcome
from ..day import Batch, Day
from ..interval_market import IntervalMarket
from ..loop import RoundResults, new_results
from .ledger import earned_and_regret
from .stage import Block, Stage


class ZoneByZone(Stage):
    """What sharing saves: the same needs and bids again, with each zone on its own."""

    sees_training = False
    measures = (
        Measure("coupling_saving_eur", "EUR", "Saving over zonal clearing", compared=True),
        Measure("coupling_served_mwh", "MWh", "Need that only sharing could serve"),
        Measure("zonal_activated_mwh", "MWh", "Energy under zonal clearing", signed=False),
        Measure(
            "zonal_cost_eur",
            "EUR",
            "Cost under zonal clearing",
            {"cost_eur": 1, "coupling_saving_eur": 1},
        ),
        Measure(
            "zonal_unserved_mwh",
            "MWh",
            "Unserved under zonal clearing",
            {"unserved_mwh": 1, "coupling_served_mwh": 1},
            signed=False,
        ),
        Measure(
            "coupling_netted_mwh",
            "MWh",
            "Energy that sharing saves",
            {"zonal_activated_mwh": 1, "up_mwh": -1, "down_mwh": -1},
        ),
    )

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        self._markets: dict[int, IntervalMarket] = {}

    def after(self, block: Block) -> None:
        alone, shared = self._clear(block), block.results
        for name, rate in (
            ("coupling_saving_eur", alone.paid_eur_h - shared.paid_eur_h),
            ("coupling_served_mwh", alone.unserved_mw - shared.unserved_mw),
            ("zonal_activated_mwh", alone.activated_mw),
        ):
            block.add(name, np.einsum("rsz->r", rate) * self.day.case.step_h)
        if block.draws.stop == self.day.counts[1]:
            del self._markets[block.row]

    def _clear(self, block: Block) -> RoundResults:
        shared = block.market
        if block.row not in self._markets:
            self._markets[block.row] = shared.twin("zonal")
        alone = self._markets[block.row]
        rounds = block.rounds._replace(need_mw=self.day.by_zone(block.rounds.need_mw))
        if shared.round is None:
            return alone.run(rounds, block.first, learning=False)
        # Agents are not asked twice: their offers, and their own prices, are copied.
        alone.announce(rounds, block.first)
        alone.book.offer_mw[...] = shared.book.offer_mw
        alone.book.ladder_eur_mwh[...] = shared.standing_ladders()
        alone.bid_and_clear()
        results = new_results(alone.book, rounds)
        alone.record(rounds, results)
        return results


EVERY = 24
"""One interval in so many is held again. Each replication takes other ones."""


class WideReply(Stage):
    """The best reply on a finer and wider ladder than the one that the sellers learned on.

    A high share of the best reply on a coarse or short ladder proves nothing, since the bids that
    would beat it are not on that ladder. So the auctions of a few intervals are held again, with
    the same bids, while each seller also weighs the asks between its rungs and premiums up to the
    price cap.
    """

    sees_training = False
    tables = ("wide_best_reply",)

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        every = min(EVERY, len(day.rows))
        first = (every // 2 + 5 * day.replication) % every
        self._rows = set(day.rows[first::every])
        self._twins: dict[int, IntervalMarket] = {}

    def record(self, block: Block) -> None:
        if block.row not in self._rows:
            return
        if block.row not in self._twins:
            day, market, book = self.day, block.market, block.market.book
            bids = (book.ladder_eur_mwh, market.strategy(), book.cost_eur_mwh)
            asks, chances = finer_ladders(*bids, day.settings.market.cap_eur_mwh)
            asks[:, day.sellers.at_cost] = book.cost_eur_mwh[:, day.sellers.at_cost, None]
            self._twins[block.row] = market.twin(ladders=(asks, chances))
        self._twins[block.row].run(block.rounds, block.first, learning=False, scoring=True)

    def finish(self, outcome: DayOutcome) -> None:
        rows = sorted(self._twins)
        sums = np.array([earned_and_regret(self._twins[row]) for row in rows]).sum(axis=(2, 3))
        means = sums * self.day.case.step_h / self.day.settings.days
        table = pd.DataFrame(means, columns=["earned_eur", "regret_eur"])
        table.insert(0, "interval", self.day.schedule.intervals[rows])
        outcome.tables["wide_best_reply"] = table


class WeibullTwin(Stage):
    """The same days again with Weibull wind, for the 2016 paper's fourth figure. Needs only."""

    sees_training = False
    tables = ("weibull_days",)

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        self._up_mwh = np.zeros(day.settings.days)

    @staticmethod
    def fits(day: Day) -> bool:
        """The first replication of a case of one day, whose wind has the papers' errors."""
        errors = day.settings.errors
        as_in_papers = errors.model in ("measured", "gaussian") and errors.wind == "gaussian"
        windy = bool(day.schedule.forecast_mw[:, WIND].any())
        first = day.replication == 0 and len(day.case.days) == 1
        return as_in_papers and not errors.fitted.wind and windy and first

    def start(self, batch: Batch) -> None:
        errors = self.day.settings.errors.model_copy(update={"wind": "weibull"})
        self._draws = self.day.draws(batch, errors=errors)

    def draw(self, block: Block) -> None:
        need_mw = self.day.by_zone(self._draws.at(block.row).need_mw)
        self._up_mwh[block.draws] += np.maximum(need_mw, 0).sum(axis=1) * self.day.case.step_h

    def finish(self, outcome: DayOutcome) -> None:
        outcome.tables["weibull_days"] = pd.DataFrame({"up_mwh": self._up_mwh})
