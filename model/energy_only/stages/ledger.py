"""Add up the auctions of a day: by hour and zone, by seller, by line and along the training."""

from typing import Any

import numpy as np
import pandas as pd

from ....core.arrays import Floats
from ....market.book import DIRECTIONS, DOWN, SIGN, UP
from ...measures import Measure
from ...outcome import DayOutcome
from ...scheduled import SCHEDULED, add_schedule
from ..day import Day
from ..interval_market import IntervalMarket
from ..recall import in_curve
from .stage import Block, Stage

CURVE_POINTS = 60


class Ledger(Stage):
    def __init__(self, day: Day) -> None:
        super().__init__(day)
        zones, days, rounds = len(day.case.zones), day.settings.days, day.settings.train_rounds
        clock_hours = day.case.times[np.asarray(day.schedule.intervals)].hour
        self._hours, self._hour_of_row = np.unique(clock_hours, return_inverse=True)
        # Time comes first while adding up, so that each interval writes one block of memory.
        self._need_mw = np.zeros((len(clock_hours), days, zones))
        self._by_hour = np.zeros((3, len(self._hours), days, 2, zones))
        self._by_seller = np.zeros((3, 2, len(day.sellers)))
        self._scored = np.zeros((4, 2, len(day.sellers)))
        self._flows: Any = 0.0
        self._training = [*np.zeros((2, rounds, 2, zones)), np.zeros((rounds, 2))]

    def record(self, block: Block) -> None:
        activated_mw, paid_eur_h, unserved_mw, profit_eur_h, *_ = block.results
        if block.batch.learning:
            rates = (activated_mw, paid_eur_h, profit_eur_h)
            for total, rate in zip(self._training, rates, strict=True):
                total[block.draws] += rate
            return
        self._need_mw[block.row, block.draws] = self.day.by_zone(block.rounds.need_mw)
        hour = self._hour_of_row[block.row]
        self._by_hour[:, hour, block.draws] += (activated_mw, paid_eur_h, unserved_mw)
        if block.draws.stop == self.day.settings.days:
            sums = block.market.sums
            self._by_seller += (sums.seller_mw, sums.seller_eur_h, sums.seller_profit_eur_h)
            self._flows += np.column_stack([sums.binding, sums.flow_mw])
            if block.row in self.day.scored:
                replies = earned_and_regret(block.market)
                self._scored += (sums.seller_eur_h, sums.pivotal_eur_h, *replies)

    def finish(self, outcome: DayOutcome) -> None:
        day = self.day
        outcome.hours = self._hours.astype(np.int64)
        outcome.need_mw = self._need_mw.swapaxes(0, 1).copy()
        by_sample = (rate.swapaxes(0, 1).copy() * day.case.step_h for rate in self._by_hour)
        outcome.activated_mwh, paid_eur, outcome.unserved_mwh = by_sample
        outcome.paid_eur = paid_eur * SIGN[:, None] + 0.0
        outcome.sellers, outcome.curve = self._seller_table(), self._curve_table()
        outcome.offered_mw = day.offer_mw[:, :, day.sellers.own]
        means = self._flows / (day.settings.days * len(self._need_mw))
        outcome.flows = pd.DataFrame(means, columns=["binding_share", "mean_flow_mw"])

    def _seller_table(self) -> pd.DataFrame:
        day, sellers, step_h = self.day, self.day.sellers, self.day.case.step_h
        means = sellers.over_steps(self._by_seller) * (step_h / day.settings.days)
        energy_mwh, paid_eur, profit_eur = means
        stands_for = len(day.rows) / max(len(day.scored), 1)
        means = sellers.over_steps(self._scored) * (stands_for * step_h / day.settings.days)
        scored_eur, pivotal_eur, earned_eur, regret_eur = means
        pivotal_eur *= np.divide(paid_eur, scored_eur, out=0 * paid_eur, where=scored_eur != 0)
        names = ("name", "technology", "owner", "zone", "role")
        columns = {name: sellers.table[name].to_numpy()[sellers.own] for name in names} | {
            "scheduled_mwh": sellers.scheduled_mw(day.schedule).sum(axis=0)[sellers.own] * step_h,
            "up_cost_eur": paid_eur[UP],
            "down_revenue_eur": 0.0 - paid_eur[DOWN],
            "up_pivotal_eur": pivotal_eur[UP],
            "profit_eur": profit_eur.sum(axis=0),
        }
        for side, direction in enumerate(DIRECTIONS):
            columns[f"{direction}_mwh"] = energy_mwh[side]
            columns[f"{direction}_profit_eur"] = profit_eur[side]
            columns[f"{direction}_earned_eur"] = earned_eur[side]
            columns[f"{direction}_regret_eur"] = regret_eur[side]
        return pd.DataFrame(columns)

    def _curve_table(self) -> pd.DataFrame:
        # Solved bids do not change from one auction to the next, and so have no curve.
        rounds = 0 if self.day.solved else self.day.settings.train_rounds
        recalls = self.day.rule.recalls
        held = np.flatnonzero([not recalls or in_curve(round_) for round_ in range(rounds)])
        edges = np.unique(held.searchsorted(np.linspace(0, rounds, CURVE_POINTS + 1).round()))
        energy, paid, profit = (np.add.reduceat(rate[held], edges[:-1]) for rate in self._training)
        sums = np.array([energy.sum(axis=-1), paid.sum(axis=-1) * SIGN, profit])
        means = (sums / np.diff(edges)[:, None] * self.day.case.step_h).reshape(3, -1)
        table = pd.DataFrame(means.T, columns=["energy_mwh", "paid_eur", "profit_eur"])
        table.insert(0, "round", np.repeat(held[edges[1:] - 1] + 1, 2))
        table.insert(1, "direction", np.tile(DIRECTIONS, len(energy)))
        return table


def earned_and_regret(market: IntervalMarket) -> tuple[Floats, Floats]:
    """[side, seller]: the strategy's expected profit, and what the best markup would add to it."""
    forgone_eur_h, real_eur_h = market.sums.forgone_eur_h, market.sums.seller_profit_eur_h
    expected_eur_h = np.einsum("srm,srm->sr", market.strategy(), forgone_eur_h)
    best_eur_h = forgone_eur_h.max(axis=-1)
    if market.book.joint:  # there the forgone profits are the team's, and would count many times
        return real_eur_h, np.maximum(best_eur_h - expected_eur_h, 0.0) * ~market.own_price
    earned_eur_h = np.where(market.own_price, real_eur_h, expected_eur_h)
    return earned_eur_h, np.maximum(best_eur_h - earned_eur_h, 0.0)


class Settlement(Stage):
    """What the auctions and the schedule mean beyond energy and money: emissions and profits."""

    measures = (
        Measure("sellers_profit_eur", "EUR", "Sellers' pay less the costs in their bids"),
        *SCHEDULED,
    )

    def record(self, block: Block) -> None:
        if not block.measured:
            return
        results, step_h = block.results, self.day.case.step_h
        worth_eur_mwh = SIGN[:, None] * self.day.schedule.price_eur_mwh[block.row]
        premium_eur_h = results.paid_eur_h - results.activated_mw * worth_eur_mwh
        block.add("premium_eur", np.einsum("rsz->r", premium_eur_h) * step_h)
        block.add("co2_t", results.co2_t_h * step_h)
        block.add("sellers_profit_eur", np.add(*results.profit_eur_h.T) * step_h)

    def finish(self, outcome: DayOutcome) -> None:
        add_schedule(outcome, self.day.case, self.day.schedule)


class NodalPrices(Stage):
    """Add up the prices at the buses, and the shadow prices of the lines."""

    sees_training = False
    _sums: Any = 0.0

    def before(self, block: Block) -> None:
        block.market.grid.price_sums.fill(0.0)

    def after(self, block: Block) -> None:
        # Step by step, a user's own clearing may have been rerun. Only its last run counts.
        grid, compiled = block.market.grid, block.market.round is None
        self._sums = self._sums + (grid.price_sums if compiled else grid.prices)

    def finish(self, outcome: DayOutcome) -> None:
        outcome.nodal_prices = self._sums / self.day.settings.days
