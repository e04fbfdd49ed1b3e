"""One interval's market: its book, its grid and what the sellers have learned in it."""

from copy import copy
from typing import Self, TypeVar

import numpy as np
import pandas as pd

from ...agents.learners import Learners, new_learners, settle, strategy, updater
from ...agents.rules.mixed import seat
from ...agents.rules.rule import COMPETITIVE
from ...core.arrays import Floats, Keys
from ...core.compiled import call
from ...core.random_keys import stream_key
from ...market.book import DIRECTIONS, SIGN, Book, OfferIndex, new_book
from ...market.clearing import Clearing
from . import loop
from .day import Day, clearing_named
from .imbalances import Imbalances, announce
from .loop import RoundResults, Workspace, new_results
from .recall import new_recall, remember

Record = TypeVar("Record", Book, Learners)


class IntervalMarket:
    """`run` holds many auctions in the compiled loop. The methods after it are the steps of one."""

    def __init__(self, day: Day, row: int) -> None:
        self.day, self.row = day, row
        learning, rule, shape = day.settings.learning, day.rule, day.cost_eur_mwh.shape
        self._open_book(day.settings.market.clearing, day.ladder_eur_mwh)
        self._rooms = day.every_offer.copy(), day.every_offer.copy()
        # At least 1 EUR/MWh and 1 MW, so that every seller has a scale.
        stake_eur_h = np.maximum(abs(day.cost_eur_mwh), 1.0) * np.maximum(day.offer_mw[row], 1.0)
        self.learners = new_learners(rule, learning, stake_eur_h, self._keys(True), day.case.step_h)
        if learning.groups:
            seat(self.learners, day.scenario.rules, day.group, learning)
        self.trained = self.learners
        """The learners as training has left them, which `freeze` does not change."""
        self.frozen = False
        self.recall = new_recall(day, rule.recalls)
        self.leader = np.indices(shape)[1]
        """[side, seller]: the seller whose draws it follows; itself, unless they share a bid."""
        self.own_price = np.zeros(shape, dtype=bool)
        """Whether an agent has ever bid a price that its propensities did not draw."""
        self.own_offer_mw = np.full(shape, np.nan)
        """An agent's latest offer, if that was not all that it had; else NaN."""
        self.heeds = np.ones(shape, dtype=bool)
        """False while an agent's own `learn` leaves the learning rule out."""
        self.weight = 1.0
        """For how many auctions the one that is being held counts as a lesson."""
        self._reset(None)

    def freeze(self) -> None:
        """End the training. The sellers now play what they have learned, with fresh draws."""
        self._probability = self.strategy()
        self._play(self._probability, np.take_along_axis(self._keys(False), self.leader, axis=1))
        self.frozen, self.recall = True, new_recall(self.day, False)
        self.sums = loop.new_sums(self.book, self.grid)

    def twin(self, clearing: str = "", ladders: tuple[Floats, Floats] | None = None) -> Self:
        """A frozen market again, with the same draws and with sums of its own.

        It may have another `clearing`, or other `ladders` of asks and chances [side, seller, rung].
        """
        twin = copy(self)
        asks, twin._probability = ladders or (self.book.ladder_eur_mwh, self._probability)
        twin._open_book(clearing or self.clearing_name, asks)
        twin._play(twin._probability, self.learners.key)
        return twin

    @property
    def clearing(self) -> Clearing:
        return clearing_named(self.clearing_name)

    @property
    def forgoing(self) -> bool:
        """Whether anyone will ask what other bids would have earned in this auction."""
        return self.weight > 0 and (self.frozen or self.day.rule.uses_forgone)

    @property
    def offer_mw(self) -> Floats:
        """[side, seller]: the offers of those that do not vary."""
        offer_mw = self.day.offer_mw[self.row]
        if self.day.absent:
            offer_mw = offer_mw.copy()
            offer_mw[:, list(self.day.absent)] = 0.0
        return offer_mw

    def standing_ladders(self) -> Floats:
        """For bidding again without asking agents: a last price of their own is on every rung."""
        book = self.book
        return np.where(self.own_price[..., None], book.ask_eur_mwh[..., None], book.ladder_eur_mwh)

    def markups(self) -> Floats:
        """[side, seller, rung]: each bid over its cost, which counts as at least 1 EUR/MWh."""
        learning, book = self.day.settings.learning, self.book
        if learning.bids == "markups" and not learning.solved:
            return np.broadcast_to(self.learners.markups[:, None], book.ladder_eur_mwh.shape)
        cost = book.cost_eur_mwh[..., None]
        return 1 + SIGN[:, None, None] * (book.ladder_eur_mwh - cost) / np.maximum(abs(cost), 1.0)

    def strategy(self, sellers: slice = slice(None)) -> Floats:
        """[side, seller, rung]: the probabilities that they play if training ends now."""
        if self.frozen:
            return self._probability[:, sellers]
        return strategy(self.day.rule, self.learners, sellers)

    def merged(self, values: Floats) -> Floats:
        """[side, seller, rung]: of equal bids, the last gets their sum and the others NaN."""
        last = np.diff(self.markups(), append=np.inf).ravel() != 0
        bid = last.cumsum() - last
        return np.where(last, np.bincount(bid, values.ravel())[bid], np.nan).reshape(values.shape)

    def by_markup(self, **columns: Floats) -> pd.DataFrame:
        """A row for each plant, direction and rising markup, from arrays [side, seller, rung]."""
        sellers, markups = self.day.sellers, self.markups().ravel()
        side, seller, _ = np.indices(self.book.ladder_eur_mwh.shape).reshape(3, -1)
        table = pd.DataFrame({"plant": sellers.table["name"].to_numpy()[seller]})
        table = table.assign(direction=np.array(DIRECTIONS)[side], markup=markups)
        for name, values in {"probability": self.strategy(), **columns}.items():
            table[name] = self.merged(values).ravel()
        order = np.lexsort((markups, side, seller))
        shown = order[np.isin(seller[order], sellers.own)]
        return table.iloc[shown].dropna(subset="probability", ignore_index=True)

    def run(
        self,
        rounds: Imbalances,
        first_round: int = 0,
        *,
        learning: bool,
        scoring: bool = False,
        skipping: bool = False,
        into: RoundResults | None = None,
    ) -> RoundResults:
        """Clear every round. `scoring` also sums what each markup would have earned.

        With `skipping`, an auction that teaches nothing is held only if it is `in_curve`, or last.
        """
        self._reset(None)
        results, rule = into or new_results(self.book, rounds), self.day.rule
        possible = self.book.offer_mw > 0
        possible[:, rounds.varying] = True
        offers = self.day.every_offer[possible.ravel()]
        forgoing = scoring or (learning and rule.uses_forgone)
        state = (self._workspace(), self.grid, self.recall, offers, rounds, results)
        mode = (first_round, learning, forgoing, scoring, skipping)
        loop.run_rounds(self.clearing, rule if learning else COMPETITIVE, *state, mode)
        return results

    def announce(self, rounds: Imbalances, round_: int) -> bool:
        """Begin the one auction of `rounds`. Returns whether a past one is recalled first."""
        self._reset(round_)
        call(announce, self.book, rounds, 0)
        self.weight, recalls = call(remember, self.book, self.recall)
        return recalls

    def call_for_bids(self) -> None:
        call(self.clearing.call, self.book, self.grid)

    def draw_bids(self, offers: OfferIndex) -> OfferIndex:
        """Returns those of `offers` that were called, until the next auction."""
        room = self._rooms[0]
        return room[: call(loop.draw_bids, self.book, self.learners, offers, room, self.round or 0)]

    def clear(self, counterfactual: bool = True) -> None:
        call(self.clearing.clear, self.book, self.grid)
        if counterfactual and self.forgoing:
            call(self.clearing.counterfactual, self.book, self.grid)

    def bid_and_clear(self) -> None:
        """Hold the announced auction without asking any agent."""
        self.call_for_bids()
        self.draw_bids(self.day.every_offer)
        self.clear(counterfactual=False)

    def settle(self) -> None:
        call(settle, self.book, self.learners, self.day.every_offer)

    def record(self, rounds: Imbalances, results: RoundResults) -> Floats:
        """Settle the auction, add it to the results, and return its `marginal_prices`."""
        sellers, price_eur_mwh = self.day.sellers, np.empty(self.book.called.shape)
        state = (self._workspace(), self.grid, self.day.every_offer, rounds, results)
        call(loop.record_one, *state, self.frozen, price_eur_mwh, variant=type(self.grid))
        if len(sellers.own) < len(sellers.first):
            places = sellers.own.searchsorted(rounds.varying)
            results.varying_mw[0] = sellers.over_steps(self.book.accepted_mw)[:, places]
        return price_eur_mwh

    def learn(self, offers: OfferIndex, if_called: bool = True) -> None:
        """By the loop's own kernel: the same rule, compiled apart, may sum in another order."""
        book, learners, room = self.book, self.learners, self._rooms[1]
        if not self.weight:
            return
        if if_called:
            offers = room[: call(loop.list_called, book, offers, room)]
        if self.weight != 1:
            call(loop.weigh, book, offers, self.weight)
        update = updater(self.day.rule.learn, learners.propensity.shape[2])
        call(update, learners, book.accepted_mw, book.forgone_eur_h, offers)

    def marginal_prices(self) -> Floats:
        """[side, zone]: the least favourable price of the last auction; NaN if nothing sold."""
        price_eur_mwh = np.empty(self.book.called.shape)
        call(loop.marginal_prices, self.book, price_eur_mwh)
        return price_eur_mwh

    def _workspace(self) -> Workspace:
        co2_t_mwh = self.day.sellers.co2_t_mwh
        return Workspace(self.book, self.learners, self.sums, co2_t_mwh, *self._rooms)

    def _reset(self, round_: int | None) -> None:
        self.book.offer_mw[...] = self.offer_mw
        self.round = round_
        """The auction that is being held step by step, or was last; None after a compiled run."""
        self.withheld: set[tuple[int, int]] = set()
        """The sides and sellers that were called in that auction, and offered nothing."""

    def _open_book(self, clearing: str, ladder_eur_mwh: Floats) -> None:
        day, self.clearing_name = self.day, clearing
        zones = (day.sellers.zone, len(day.case.zones))
        nodes = (day.sellers.node, len(day.node_zone)) if self.clearing.by_bus else zones
        marginal = day.settings.market.pricing == "marginal"
        asks = (day.cost_eur_mwh, ladder_eur_mwh)
        self.book = new_book(*zones, *asks, marginal, day.portfolio, *nodes)
        self.book.offer_mw[...] = day.offer_mw[self.row]
        self.grid = self.clearing.prepare(day.case, day.schedule, self.row, self.book)
        if clearing == "nodal":
            self.grid = self.grid._replace(lost_load_eur_mwh=float(day.settings.lost_load_eur_mwh))
        self.sums = loop.new_sums(self.book, self.grid)

    def _play(self, probability: Floats, key: Keys) -> None:
        """Running sums are quicker to draw from than probabilities."""
        learners = apart(self.learners, "played", "profit_eur_h", "reward_eur_h")
        sums = probability.cumsum(axis=-1)
        self.learners = learners._replace(propensity=sums, cumulative=True, key=key)

    def _keys(self, learning: bool) -> Keys:
        day, interval = self.day, int(self.day.schedule.intervals[self.row])
        keys = [stream_key(*day.stream(learning), interval, direction) for direction in DIRECTIONS]
        return np.array([day.sellers.keys ^ key for key in keys])


def apart(record: Record, *fields: str) -> Record:
    """The same record, with its own copies of these arrays."""
    return record._replace(**{name: getattr(record, name).copy() for name in fields})
