"""The minutes of one interval of a balancing study, for many rounds, against that round's bids."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...agents.learners import Learners, draw_ask
from ...agents.responder.fuzzy import Controller
from ...agents.responder.response import Responders, minute_cost_eur, respond
from ...core.arrays import Floats, Ints
from ...core.compiled import inline_kernel, kernel
from ...market.book import DOWN, UP, Book
from ...market.imbalance.merit_order import MeritOrder, add_up, cover, merit_order_in
from ...market.imbalance.settlement import (
    MINUTE_H,
    Account,
    SettlementRules,
    Signal,
    call_reserves,
    open_account,
    payment_eur,
    publish,
)
from ...market.merit_order import rank
from ..smart.loop import past_zero_mw
from .loop import Imbalances, announce


class Areas(NamedTuple):
    """The control areas. Sellers and participants are sorted by area."""

    first_seller: Ints
    """[area + 1], as is the next."""
    first_participant: Ints
    sets: Floats
    """[area, field of `Controller`]"""
    overshoot_mw: Floats
    """[area]"""


class Memory(NamedTuple):
    """What each round carries from one interval to the next."""

    response_mw: Floats
    """[round, participant], as is the next."""
    open_mw_min: Floats
    signal: Floats
    """[round, area, field of `Signal`]"""
    account: Floats
    """[round, area, field of `Account`]"""


class Response(NamedTuple):
    """Money is signed as an ask: what the operator pays.

    The auction clears an interval's mean ACE. A *swing* figure is what reserves add to that by
    following the ACE minute by minute.
    """

    mean_mw: Floats
    """[round, participant]: its mean response."""
    swing_mwh: Floats
    """[round, side], as are the next three."""
    swing_eur: Floats
    swing_unserved_mwh: Floats
    paid_eur: Floats
    response_mwh: Floats
    """[round], as are the next two. Both ways."""
    cost_eur: Floats
    overshoot_share: Floats
    """Of the areas."""
    own: Floats
    """[participant, (up_mwh, down_mwh, paid_eur, cost_eur)], summed over the rounds."""


class Clock(NamedTuple):
    """In minutes since the day began."""

    start: int
    end: int
    closing: bool
    """Whether an open period is settled at `end`."""


@kernel
def _list_bids(
    book: Book,
    learners: Learners,
    fixed_eur_mwh: Floats,
    low: int,
    high: int,
    round_: int,
    steps: Floats,
) -> None:
    """Add up the bids of sellers low..high−1 in `steps`."""
    for side in (UP, DOWN):
        asks, offers = book.ask_eur_mwh[side], book.offer_mw[side]
        for seller in range(low, high):
            if offers[seller] > 0:
                fixed = fixed_eur_mwh[side, seller]
                drawn = np.isnan(fixed)
                asks[seller] = draw_ask(book, learners, side, seller, round_) if drawn else fixed
        order = book.order[side]
        add_up(
            steps, side, order, rank(order, 0, asks, offers, low, high), asks, offers, high - low
        )


@inline_kernel
def _discount_auction(
    answers: Response,
    row: int,
    order: MeritOrder,
    rules: SettlementRules,
    ace_mw: float,
    hours: float,
) -> None:
    """Take what the auction will clear out of the swing."""
    side = UP if ace_mw > 0 else DOWN
    served_mw, cost_eur_h, dearest = cover(order, side, abs(ace_mw))
    answers.swing_mwh[row, side] -= served_mw * hours
    answers.swing_eur[row, side] -= (dearest * served_mw if rules.marginal else cost_eur_h) * hours
    answers.swing_unserved_mwh[row, side] -= (abs(ace_mw) - served_mw) * hours


@inline_kernel
def _settle(
    account: Account,
    order: MeritOrder,
    signal: Signal,
    open_mw_min: Floats,
    members: tuple[int, int],
    answers: Response,
    row: int,
) -> None:
    up_mwh, down_mwh = account.up_mw_min * MINUTE_H, account.down_mw_min * MINUTE_H
    answers.swing_mwh[row, UP] += up_mwh
    answers.swing_mwh[row, DOWN] += down_mwh
    answers.swing_eur[row, UP] += up_mwh * account.up_ask_eur_mwh
    answers.swing_eur[row, DOWN] += down_mwh * account.down_ask_eur_mwh
    for member in range(*members):
        paid_eur = payment_eur(account, order, signal, open_mw_min[member])
        answers.paid_eur[row, UP if open_mw_min[member] > 0 else DOWN] += paid_eur
        answers.own[member, 2] += paid_eur
        open_mw_min[member] = 0.0


@kernel
def _play(
    areas: Areas,
    area: int,
    need_mw: float,
    order: MeritOrder,
    rules: SettlementRules,
    responders: Responders,
    clock: Clock,
    memory: Memory,
    answers: Response,
    row: int,
) -> None:
    s, a, c = memory.signal[row, area], memory.account[row, area], areas.sets[area]
    signal = Signal(s[0], s[1], s[2], s[3], s[4])
    account = Account(a[0], a[1], a[2], a[3], a[4], a[5])
    controller = Controller(c[0], c[1], c[2], c[3])
    members = (areas.first_participant[area], areas.first_participant[area + 1])
    now_mw, open_mw_min = memory.response_mw[row], memory.open_mw_min[row]
    minutes, mean_ace_mw, worst_mw = clock.end - clock.start, need_mw, 0.0
    for minute in range(clock.start, clock.end):
        ace_mw = need_mw
        for member in range(*members):
            response_mw = respond(responders, member, controller, signal, now_mw[member])
            now_mw[member] = response_mw
            if response_mw:
                ace_mw -= response_mw
                open_mw_min[member] += response_mw
                answers.mean_mw[row, member] += response_mw / minutes
                cost_eur = minute_cost_eur(responders, member, response_mw)
                answers.cost_eur[row] += cost_eur
                answers.response_mwh[row] += abs(response_mw) * MINUTE_H
                answers.own[member, UP if response_mw > 0 else DOWN] += abs(response_mw) * MINUTE_H
                answers.own[member, 3] += cost_eur
        worst_mw = max(worst_mw, past_zero_mw(need_mw, ace_mw))
        side = UP if ace_mw > 0 else DOWN
        unserved_mw = max(abs(ace_mw) - order.total_mw[side, -1], 0.0)
        answers.swing_unserved_mwh[row, side] += unserved_mw * MINUTE_H
        account = call_reserves(account, order, rules, ace_mw)
        signal = publish(account, order, rules, ace_mw)
        if account.minutes == rules.period_minutes or (clock.closing and minute + 1 == clock.end):
            _settle(account, order, signal, open_mw_min, members, answers, row)
            account = open_account()
    for member in range(*members):
        mean_ace_mw -= answers.mean_mw[row, member]
    _discount_auction(answers, row, order, rules, mean_ace_mw, minutes * MINUTE_H)
    answers.overshoot_share[row] += (worst_mw > areas.overshoot_mw[area]) / len(areas.sets)
    s[0], s[1], s[2], s[3], s[4] = signal
    a[0], a[1], a[2], a[3], a[4], a[5] = account


@kernel
def answer_rounds(
    book: Book,
    learners: Learners,
    fixed_eur_mwh: Floats,
    rounds: Imbalances,
    first_round: int,
    areas: Areas,
    need_mw: Floats,
    rules: SettlementRules,
    responders: Responders,
    clock: Clock,
    memory: Memory,
    answers: Response,
    room: Floats,
) -> None:
    """`need_mw` is [round, area]. `fixed_eur_mwh` has the asks that are not drawn, and else NaN."""
    for row in range(len(need_mw)):
        announce(book, rounds, row)
        for area in range(need_mw.shape[1]):
            low, high = areas.first_seller[area], areas.first_seller[area + 1]
            _list_bids(book, learners, fixed_eur_mwh, low, high, first_round + row, room)
            order = merit_order_in(room, high - low)
            state = (order, rules, responders, clock, memory, answers, row)
            _play(areas, area, need_mw[row, area], *state)
