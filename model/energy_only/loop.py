"""The compiled loop: many auctions of one interval, by the kernels that the Mesa step calls.

Which side a zone calls is a coin's toss, and a branch on it would cost more than the work. So lists
of offers are made without branches.
"""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numba
import numpy as np

from ...agents.learners import Learners, Update, draw_markup, played_ask, settle, updater
from ...agents.rules.rule import LearningRule
from ...core.arrays import Floats
from ...core.compiled import inline_kernel, kernel, signed, specialised, unsigned
from ...market.book import Book, OfferIndex
from ...market.clearing import Clearing
from .imbalances import Imbalances, announce
from .recall import RECALLED, Recall, in_curve, recall_auction, remember, return_to_present


class RoundResults(NamedTuple):
    """What each round gave. Money is signed as an ask: what the operator pays."""

    activated_mw: Floats
    """[round, side, zone], as are the next two."""
    paid_eur_h: Floats
    unserved_mw: Floats
    profit_eur_h: Floats
    """[round, side]"""
    co2_t_h: Floats
    """[round]"""
    varying_mw: Floats
    """[round, side, varying]: accepted."""


def new_results(book: Book, rounds: Imbalances) -> RoundResults:
    count = len(rounds.need_mw)
    by_zone = np.zeros((3, count, *book.called.shape))
    others = np.zeros((count, 2)), np.zeros(count), np.zeros(rounds.offer_mw.shape)
    return RoundResults._make((*by_zone, *others))


class Sums(NamedTuple):
    """Over all rounds of a market's training, and then of its evaluation."""

    seller_mw: Floats
    """[side, seller], as are the next three."""
    seller_eur_h: Floats
    seller_profit_eur_h: Floats
    pivotal_eur_h: Floats
    """Its pay while some seller of its zone could have sold at its highest ask."""
    forgone_eur_h: Floats
    """[side, seller, markup]. This and `pivotal_eur_h` count only the scored rounds."""
    flow_mw: Floats
    """[link or line], as is the next."""
    binding: Floats


def new_sums(book: Book, grid: Any) -> Sums:
    by_seller, by_line = np.zeros((4, *book.offer_mw.shape)), np.zeros((2, len(grid.flow_mw)))
    return Sums._make((*by_seller, np.zeros(book.ladder_eur_mwh.shape), *by_line))


class Workspace(NamedTuple):
    """A market as its kernels see it."""

    book: Book
    learners: Learners
    sums: Sums
    co2_t_mwh: Floats
    bid_room: OfferIndex
    """To list an auction's bids in. Those picked from them go into the next."""
    room: OfferIndex


@inline_kernel
def list_called(book: Book, offers: OfferIndex, room: OfferIndex) -> int:
    """Fill `room[:count]`, and return the count."""
    count = unsigned(0)
    for i in range(len(offers)):
        side, seller, zone = offers[i, 0], offers[i, 1], offers[i, 2]
        room[count, 0], room[count, 1], room[count, 2] = side, seller, zone
        count += unsigned(book.called[side, zone] & (book.offer_mw[side, seller] > 0))
    return signed(count)


@inline_kernel
def draw_bids(
    book: Book, learners: Learners, offers: OfferIndex, room: OfferIndex, round_: int
) -> int:
    """Those of `offers` that are called bid by their propensities. `room[:count]` lists them."""
    bids = room[: list_called(book, offers, room)]
    for i in range(len(bids)):
        draw_markup(learners, bids[i, 0], bids[i, 1], round_)
    for i in range(len(bids)):  # apart, so that the reads of the ladders overlap
        side, seller = bids[i, 0], bids[i, 1]
        book.ask_eur_mwh[side, seller] = played_ask(book, learners, side, seller)
    return len(bids)


@inline_kernel
def _record(
    market: Workspace, bids: OfferIndex, rounds: Imbalances, results: RoundResults, row: int
) -> None:
    """Settle the auction, and add it to the results and the sums."""
    book, learners, sums, co2_t_mwh, _, room = market
    count, at = unsigned(0), unsigned(row)
    for i in range(len(bids)):
        room[count, 0], room[count, 1], room[count, 2] = bids[i, 0], bids[i, 1], bids[i, 2]
        count += unsigned(book.accepted_mw[bids[i, 0], bids[i, 1]] > 0)
    won = room[: signed(count)]
    settle(book, learners, won)
    for i in range(len(won)):
        side, seller, zone = won[i, 0], won[i, 1], won[i, 2]
        accepted_mw = book.accepted_mw[side, seller]
        profit_eur_h = learners.profit_eur_h[side, seller]
        paid_eur_h = accepted_mw * book.paid_eur_mwh[side, seller]
        sums.seller_mw[side, seller] += accepted_mw
        sums.seller_eur_h[side, seller] += paid_eur_h
        sums.seller_profit_eur_h[side, seller] += profit_eur_h
        results.activated_mw[at, side, zone] += accepted_mw
        results.paid_eur_h[at, side, zone] += paid_eur_h
        results.profit_eur_h[at, side] += profit_eur_h
        results.co2_t_h[at] += (1.0 - 2.0 * side) * accepted_mw * co2_t_mwh[seller]
    for either in range(2):
        for each in range(len(book.first) - 1):
            results.unserved_mw[at, either, each] = book.unserved_mw[either, each]
        for i in range(len(rounds.varying)):
            results.varying_mw[at, either, i] = book.accepted_mw[either, rounds.varying[i]]


@inline_kernel
def weigh(book: Book, bids: OfferIndex, weight: float) -> None:
    """Let the forgone profits stand for so many auctions."""
    for i in range(len(bids) if weight != 1 else 0):
        forgone_eur_h = book.forgone_eur_h[bids[i, 0], bids[i, 1]]
        for markup in range(len(forgone_eur_h)):
            forgone_eur_h[markup] *= weight


@inline_kernel
def _add_flows(grid: Any, sums: Sums) -> None:
    for line in range(len(grid.flow_mw)):
        sums.flow_mw[line] += grid.flow_mw[line]
        sums.binding[line] += grid.binding[line]


@inline_kernel
def _score(book: Book, bids: OfferIndex, sums: Sums) -> None:
    """Add what each markup would have earned."""
    counted = -1
    for i in range(len(bids)):
        side, seller, zone = bids[i, 0], bids[i, 1], bids[i, 2]
        total, now = sums.forgone_eur_h[side, seller], book.forgone_eur_h[side, seller]
        for markup in range(len(total)):
            total[markup] += now[markup]
        if 2 * zone + side != counted and _pivotal(book.ladder_eur_mwh[side, seller], now):
            counted = 2 * zone + side
            for each in range(book.first[zone], book.first[zone + 1]):
                paid_eur_h = book.accepted_mw[side, each] * book.paid_eur_mwh[side, each]
                sums.pivotal_eur_h[side, each] += paid_eur_h


@inline_kernel
def _pivotal(ladder_eur_mwh: Floats, forgone_eur_h: Floats) -> bool:
    """Whether its profit still rises with its ask where the ladder ends."""
    top = below = len(ladder_eur_mwh) - 1
    while below > 0 and ladder_eur_mwh[below] == ladder_eur_mwh[top]:
        below -= 1
    return forgone_eur_h[top] > forgone_eur_h[below] + 1e-6


@kernel
def record_one(
    market: Workspace,
    grid: Any,
    offers: OfferIndex,
    rounds: Imbalances,
    results: RoundResults,
    scoring: bool,
    price_eur_mwh: Floats,
) -> None:
    """Step by step: settle, record and find the marginal prices. Each call from Python is dear."""
    book, room = market.book, market.room
    _record(market, offers, rounds, results, 0)
    marginal_prices(book, price_eur_mwh)
    if scoring:
        _add_flows(grid, market.sums)
        _score(book, room[: list_called(book, offers, room)], market.sums)


@kernel
def marginal_prices(book: Book, price_eur_mwh: Floats) -> None:
    """Fill [side, zone] from the highest ask that was paid."""
    for side in range(2):
        for zone in range(len(book.first) - 1):
            highest = -np.inf
            for seller in range(book.first[zone], book.first[zone + 1]):
                if book.accepted_mw[side, seller] > 0:
                    highest = max(highest, book.paid_eur_mwh[side, seller])
            price_eur_mwh[side, zone] = (1 - 2 * side) * highest if highest > -np.inf else np.nan


# `specialised` fills these in, for each clearing rule.
_call = _clear = _counterfactual = cast(Callable[[Book, Any], None], None)
_narrows = False


def _loop(
    update: Update,
    market: Workspace,
    grid: Any,
    recall: Recall,
    offers: OfferIndex,
    rounds: Imbalances,
    results: RoundResults,
    mode: tuple[int, bool, bool, bool, bool],
) -> None:
    first_round, learning, forgoing, scoring, skipping = mode
    book, learners, sums, _, bid_room, room = market
    for row in range(len(rounds.need_mw)):
        announce(book, rounds, row)
        round_, last = first_round + row, row == len(rounds.need_mw) - 1
        present_weight, recalls = remember(book, recall) if learning else (1.0, False)
        for recalled in range(int(recalls), -1, -1):  # any past auction, and then the present one
            if recalls and not recalled:
                return_to_present(book, recall)
            weight = recall_auction(book, recall) if recalled else present_weight
            if skipping and not (weight or last or in_curve(round_)):
                continue
            _call(book, grid)
            count = draw_bids(book, learners, offers, bid_room, round_ + recalled * RECALLED)
            bids = bid_room[:count]
            if not recalled or _narrows or book.marginal or book.joint:
                _clear(book, grid)
            if not recalled:
                _record(market, bids, rounds, results, row)
            if _narrows:
                bids = room[: list_called(book, bids, room)]
            if forgoing and weight:
                _counterfactual(book, grid)
            if scoring:
                _score(book, bids, sums)
            if not learning:
                _add_flows(grid, sums)
            elif weight:
                weigh(book, bids, weight)
                update(learners, book.accepted_mw, book.forgone_eur_h, bids)


_compiled: dict[Clearing, tuple[Any, Callable[..., None]]] = {}
"""Each loop, kept alive, and its entry point: asking Numba for that hashes every type anew."""
_compiling = threading.Lock()


def run_rounds(clearing: Clearing, rule: LearningRule, market: Workspace, *rest: Any) -> None:
    """Run the loop of this clearing. `rest` is its arguments from `grid` on."""
    book, learners = market.book, market.learners
    with _compiling:
        update = updater(rule.learn, learners.propensity.shape[2])
        if clearing not in _compiled:
            own = ("call", "clear", "counterfactual", "narrows")
            loop: Any = specialised(_loop, **{f"_{name}": getattr(clearing, name) for name in own})
            # Typed by its signature, the update is a plain pointer: one compiled loop serves every
            # learning rule, and can be cached on disk.
            taught = (learners, book.accepted_mw, book.forgone_eur_h, market.room)
            pointer = numba.types.FunctionType(numba.void(*map(numba.typeof, taught)))
            _compiled[clearing] = loop, loop.compile((pointer, *map(numba.typeof, (market, *rest))))
    _compiled[clearing][1](update, market, *rest)
