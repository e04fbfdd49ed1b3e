"""One hour of the day-ahead market through its runs. The Mesa model and studies both drive this."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...agents.company.genetic import new_pool, reply
from ...agents.company.profit import best_reply, revise
from ...core.arrays import Floats
from ...core.random_keys import stream_key
from ...grid.schedule import Schedule, make_schedule
from ...grid.schedule.record import Traded
from ...market.day_ahead.auction import Cleared, DayAheadAuction
from ...market.day_ahead.supply import LINEAR, bid_price, on_curves
from ..scenario import Scenario
from .market import Accounts, DayAheadMarket

SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)


class Session:
    """It opens with every plant bidding its cost.

    Attributes:
        markup: [group]: as last played.
        cleared, at_cost: The last auction and the first.
        pun_by_run: The national price of each auction so far, from the first.
    """

    def __init__(self, market: DayAheadMarket, hour: int, replication: int = 0) -> None:
        self.market, self.companies, self.hour = market, market.companies, market.hour(hour)
        key = stream_key(market.seed, "day-ahead", replication, hour)
        lots = (self.companies.plant_keys[market.offer_plant] ^ key) * SCRAMBLE
        # Of a plant's two offers at one price, that of its minimum output goes first.
        lot = np.lexsort((-np.arange(len(lots)), lots)).argsort()
        self.auction = DayAheadAuction(market, self.hour, lot)
        self.markup = np.ones(len(self.companies.groups))
        self.cleared = self.at_cost = self._clear(self.markup)
        self.pun_by_run = [self.cleared.pun_eur_mwh]

        self._contracted_mw = market.settings.contracted_share * self.cleared.accepted_mw
        # To a plant that pays to restart, each of its offers costs what it asks.
        true_eur = market.costs.curve_eur(self.hour.cost_change_eur_mwh)[:, market.offer_plant]
        restarts = np.isin(market.offer_plant, market.restarting)
        self._curve_eur = np.where(restarts, LINEAR * self.hour.offer_eur_mwh, true_eur)
        self.game = self.companies.new_game(self.auction, self._curve_eur, self._contracted_mw, key)
        if market.rule == "genetic":
            self.pool = new_pool(self.game, market.settings)

    def set_absent(self, companies: Sequence[int]) -> None:
        """From the next run on, these companies offer nothing, and all others what they have."""
        offer_mw = np.where(np.isin(self.companies.of_offer, companies), 0.0, self.hour.offer_mw)
        offered_mw = self.auction.offers.mw[: len(offer_mw)]
        if not np.array_equal(offer_mw, offered_mw):
            offered_mw[:], self.game.bids.mw[:] = offer_mw, offer_mw[self.companies.offer]
            self.at_cost = self._clear(np.ones_like(self.markup))
            self.cleared = self._clear(self.markup)

    @property
    def runs(self) -> int:
        """How many runs of learning have been played."""
        return len(self.pun_by_run) - 1

    def reply(self, first: int, end: int) -> Floats:
        """The markups that the companies from `first` up to `end` choose against the last bids."""
        if self.market.rule == "genetic":
            generations = self.market.settings.generations(self.runs)
            reply(self.game, self.pool, first, end, self.runs, generations)
        else:
            revise(self.game, first, end, self.runs)
        groups = self.companies.first_group
        return self.companies.markups[self.game.choice[groups[first] : groups[end]]]

    def play(self, markup: Floats) -> None:
        if not np.array_equal(markup, self.markup):
            self.markup, self.cleared = markup.copy(), self._clear(markup)
        self.pun_by_run.append(self.cleared.pun_eur_mwh)

    def _clear(self, markup: Floats) -> Cleared:
        cap = self.market.settings.price_cap_eur_mwh
        return self.auction.clear(bid_price(self.hour.offer_eur_mwh, self.by_offer(markup), cap))

    def learn(self, report: Callable[[float], None] = lambda fraction: None) -> Session:
        """Play all the runs of the settings."""
        while self.runs < self.market.settings.runs:
            self.play(self.reply(0, len(self.companies.names)))
            report(self.runs / self.market.settings.runs)
        return self

    def by_offer(self, markup: Floats) -> Floats:
        return np.append(markup, 1.0)[self.companies.group]

    def by_company(self, by_plant: Floats) -> Floats:
        return np.bincount(self.companies.of_plant, by_plant).astype(float)

    def accounts(self) -> Accounts:
        """Of the last auction."""
        return Accounts(self.market, self.hour, self.cleared)

    def profit_eur(self) -> Floats:
        """[company]"""
        return self.by_company(self.accounts().profit_eur)

    def best_reply_eur(self) -> Floats:
        """[company]: the most that a search finds against the others' last bids.

        That is its profit, and what it could gain as it counts its contracts and starts.
        """
        companies, mw = self.companies, self.cleared.accepted_mw
        played = np.abs(self.markup[:, None] - companies.markups).argmin(axis=1)
        strategies = np.split(played, companies.first_group[1:-1])
        found = [best_reply(self.game, n, own, own.copy()) for n, own in enumerate(strategies)]
        price = self.cleared.price_eur_mwh[self.market.offer_zone]
        counted_eur_h = (mw - self._contracted_mw) * price - on_curves(self._curve_eur, mw)
        gain_eur_h = found - np.bincount(companies.of_offer, counted_eur_h)
        return self.profit_eur() + np.maximum(gain_eur_h, 0.0) * self.hour.duration_h


def schedule_from_market(
    scenario: Scenario, intervals: Sequence[int], replication: int, report: Callable[[float], None]
) -> Schedule:
    """Make the day-ahead result the balancing market's schedule.

    That result knows nothing of minimum outputs, reserve, lines, or the load within an hour. The
    operator redispatches it to the nearest feasible schedule, at cost: a plant is paid what a
    change adds to its running cost and hands back what it saves, so it keeps its day-ahead profit.
    """
    case, share, settings = scenario.case, scenario.share, scenario.settings
    # Stores keep their energy for the balancing market.
    day_ahead = settings.day_ahead.model_copy(update={"storage": False})
    market = DayAheadMarket(case, share, settings.model_copy(update={"day_ahead": day_ahead}))
    hours, of_row = np.unique(market.hour_of_interval[list(intervals)], return_inverse=True)
    by_hour: list[Accounts] = []
    for hour in hours.tolist():
        session = Session(market, hour, replication)
        session.learn(lambda fraction: report((len(by_hour) + fraction) / len(hours)))
        one_interval = session.hour._replace(duration_h=case.step_h)
        by_hour.append(Accounts(market, one_interval, session.cleared))
    sold = {name: np.array([vars(by_hour[n])[name] for n in of_row]) for name in vars(by_hour[0])}

    schedule = make_schedule(case, share, intervals, settings.schedule, sold["output_mw"])
    running_eur = on_curves(sold["curve_eur"].swapaxes(0, 1), schedule.output_mw) * case.step_h
    change_mwh = (schedule.output_mw - sold["output_mw"]) * case.step_h
    amounts = {
        "day_ahead_cost_eur": sold["day_ahead_cost_eur"],
        "congestion_rent_eur": sold["congestion_rent_eur"],
        "redispatch_cost_eur": running_eur - sold["running_cost_eur"],
        "redispatch_up_mwh": np.maximum(change_mwh, 0.0),
        "redispatch_down_mwh": np.maximum(-change_mwh, 0.0),
    }
    totals = {name: float(amount.sum()) for name, amount in amounts.items()}
    traded = Traded(sold["profit_eur"].sum(axis=0), totals)
    return replace(schedule, price_eur_mwh=sold["price_eur_mwh"], traded=traded)
