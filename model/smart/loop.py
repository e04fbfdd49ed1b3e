"""The compiled loop of one control area, by the kernels that the Mesa step calls."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...agents.responder.fuzzy import Controller
from ...agents.responder.response import Responders, minute_cost_eur, respond
from ...core.arrays import Floats
from ...core.compiled import inline_kernel, kernel
from ...market.imbalance.merit_order import MeritOrder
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


class Books(NamedTuple):
    """Each array is [participant]."""

    response_mw: Floats
    open_mw_min: Floats
    """Its net deviation in the open period; and next, what that has cost it."""
    open_cost_eur: Floats
    up_mwh: Floats
    down_mwh: Floats
    paid_eur: Floats
    """In settled periods, as is the next."""
    cost_eur: Floats


class Minutes(NamedTuple):
    """Each array is [minute]."""

    ace_mw: Floats
    price_eur_mwh: Floats
    response_mw: Floats
    base_ace_mw: Floats
    """The ACE without any response: the input."""
    dual: Floats


class Periods(NamedTuple):
    """Each array is [period]."""

    up_mwh: Floats
    down_mwh: Floats
    reserve_cost_eur: Floats
    participants_paid_eur: Floats
    imbalance_charge_eur: Floats
    """What those who caused the base ACE pay, as one party."""


@inline_kernel
def _settle(
    account: Account, order: MeritOrder, last: Signal, books: Books, periods: Periods, period: int
) -> None:
    response_mw_min, paid_eur = 0.0, 0.0
    for row in range(len(books.response_mw)):
        own_eur = payment_eur(account, order, last, books.open_mw_min[row])
        response_mw_min += books.open_mw_min[row]
        paid_eur += own_eur
        books.paid_eur[row] += own_eur
        books.cost_eur[row] += books.open_cost_eur[row]
        books.open_mw_min[row] = books.open_cost_eur[row] = 0.0
    up_mwh, down_mwh = account.up_mw_min * MINUTE_H, account.down_mw_min * MINUTE_H
    periods.up_mwh[period], periods.down_mwh[period] = up_mwh, down_mwh
    periods.reserve_cost_eur[period] = (
        up_mwh * account.up_ask_eur_mwh + down_mwh * account.down_ask_eur_mwh
    )
    periods.participants_paid_eur[period] = paid_eur
    lack_mw_min = account.ace_mw_min + response_mw_min
    periods.imbalance_charge_eur[period] = 0.0 - payment_eur(account, order, last, -lack_mw_min)


@inline_kernel
def close_minute(
    order: MeritOrder,
    rules: SettlementRules,
    responders: Responders,
    books: Books,
    minutes: Minutes,
    periods: Periods,
    account: Account,
    minute: int,
) -> tuple[Account, Signal]:
    """Once all have responded: call reserves, publish, and settle a period that ends."""
    total_mw = 0.0
    for row in range(len(books.response_mw)):
        response_mw = books.response_mw[row]
        total_mw += response_mw
        books.open_mw_min[row] += response_mw
        books.open_cost_eur[row] += minute_cost_eur(responders, row, response_mw)
        books.up_mwh[row] += max(response_mw, 0.0) * MINUTE_H
        books.down_mwh[row] -= min(response_mw, 0.0) * MINUTE_H
    ace_mw = minutes.base_ace_mw[minute] - total_mw
    account = call_reserves(account, order, rules, ace_mw)
    signal = publish(account, order, rules, ace_mw)
    minutes.ace_mw[minute], minutes.response_mw[minute] = ace_mw, total_mw
    minutes.price_eur_mwh[minute], minutes.dual[minute] = signal.price_eur_mwh, signal.dual
    if account.minutes == rules.period_minutes or minute + 1 == len(minutes.ace_mw):
        _settle(account, order, signal, books, periods, minute // rules.period_minutes)
        account = open_account()
    return account, signal


@kernel
def run_minutes(
    order: MeritOrder,
    rules: SettlementRules,
    responders: Responders,
    books: Books,
    minutes: Minutes,
    periods: Periods,
    account: Account,
    first: int,
    end: int,
    controller: Controller,
    signal: Signal,
) -> tuple[Account, Signal]:
    for minute in range(first, end):
        for row in range(len(books.response_mw)):
            now_mw = books.response_mw[row]
            books.response_mw[row] = respond(responders, row, controller, signal, now_mw)
        account, signal = close_minute(
            order, rules, responders, books, minutes, periods, account, minute
        )
    return account, signal


@inline_kernel
def past_zero_mw(base_ace_mw: float, ace_mw: float) -> float:
    """How far the response has driven the ACE beyond zero; negative if it has not."""
    return np.abs(ace_mw) * (base_ace_mw == 0) - np.sign(base_ace_mw) * ace_mw
