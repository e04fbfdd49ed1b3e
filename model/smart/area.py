"""One control area on its way through the minutes, for the Mesa model and for a study."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...agents.responder.response import (
    Controller,
    Responders,
    minute_cost_eur,
    respond,
    responders_of,
)
from ...core.arrays import Floats
from ...core.compiled import call, inline_kernel, kernel
from ...market.imbalance.settlement import (
    MINUTE_H,
    SETTLEMENTS,
    Account,
    MeritOrder,
    SettlementRules,
    Signal,
    call_reserves,
    merit_order_of,
    open_account,
    payment_eur,
    publish,
)
from .inputs import Inputs
from .settings import ResponseSettings, SmartSettings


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


@kernel
def _play(
    market: tuple[MeritOrder, SettlementRules, Responders, Controller],
    records: tuple[Books, Minutes, Periods],
    published: tuple[Account, Signal],
    first: int,
    end: int,
    fuzzy: bool,
) -> tuple[Account, Signal]:
    """In each minute all respond, reserves are called, and a period that ends is settled."""
    order, rules, responders, controller = market
    (books, minutes, periods), (account, signal) = records, published
    for minute in range(first, end):
        total_mw = 0.0
        for row, mw in enumerate(books.response_mw):
            if fuzzy:
                mw = books.response_mw[row] = respond(responders, row, controller, signal, mw)
            total_mw += mw
            books.open_mw_min[row] += mw
            books.open_cost_eur[row] += minute_cost_eur(responders, row, mw)
            books.up_mwh[row] += max(mw, 0.0) * MINUTE_H
            books.down_mwh[row] -= min(mw, 0.0) * MINUTE_H
        ace_mw = minutes.base_ace_mw[minute] - total_mw
        account = call_reserves(account, order, rules, ace_mw)
        signal = publish(account, order, rules, ace_mw)
        minutes.ace_mw[minute], minutes.response_mw[minute] = ace_mw, total_mw
        minutes.price_eur_mwh[minute], minutes.dual[minute] = signal.price_eur_mwh, signal.dual
        if account.minutes == rules.period_minutes or minute + 1 == len(minutes.ace_mw):
            _settle(account, order, signal, books, periods, minute // rules.period_minutes)
            account = open_account()
    return account, signal


@inline_kernel
def _settle(
    account: Account, order: MeritOrder, last: Signal, books: Books, periods: Periods, period: int
) -> None:
    lack_mw_min = account.ace_mw_min + sum(books.open_mw_min)
    periods.imbalance_charge_eur[period] = 0.0 - payment_eur(account, order, last, -lack_mw_min)
    for row, mw_min in enumerate(books.open_mw_min):
        paid_eur = payment_eur(account, order, last, mw_min)
        periods.participants_paid_eur[period] += paid_eur
        books.paid_eur[row] += paid_eur
        books.cost_eur[row] += books.open_cost_eur[row]
        books.open_mw_min[row] = books.open_cost_eur[row] = 0.0
    up_mwh = periods.up_mwh[period] = account.up_mw_min * MINUTE_H
    down_mwh = periods.down_mwh[period] = account.down_mw_min * MINUTE_H
    cost_eur = up_mwh * account.up_ask_eur_mwh + down_mwh * account.down_ask_eur_mwh
    periods.reserve_cost_eur[period] = cost_eur


@inline_kernel
def past_zero_mw(base_ace_mw: float, ace_mw: float) -> float:
    """How far the response has driven the ACE beyond zero; negative if it has not."""
    return np.abs(ace_mw) * (base_ace_mw == 0) - np.sign(base_ace_mw) * ace_mw


def rules_of(settings: ResponseSettings, pricing: str) -> SettlementRules:
    settlement = SETTLEMENTS.index(settings.settlement)
    return SettlementRules(settlement, pricing == "marginal", settings.period_minutes)


def controller_of(settings: ResponseSettings, scale: float = 1.0) -> Controller:
    low, high, very_high = (peak * scale for peak in settings.ace_sets_mw)
    return Controller(low, high, very_high, settings.good_margin_eur_mwh)


class Area:
    def __init__(self, settings: SmartSettings, inputs: Inputs) -> None:
        self.settings, self.inputs = settings, inputs
        self.order = merit_order_of(inputs.bids)
        self.rules = rules_of(settings.smart, settings.market.pricing)
        self.controller = controller_of(settings.smart)
        self.responders = responders_of(inputs.participants)
        self.horizon = len(inputs.ace_mw)
        periods = -(-self.horizon // self.rules.period_minutes)
        self.books = Books(*np.zeros((len(Books._fields), len(inputs.participants))))
        self.minutes = Minutes(*np.zeros((len(Minutes._fields), self.horizon)))
        self.minutes.base_ace_mw[:] = inputs.ace_mw
        self.periods = Periods(*np.zeros((len(Periods._fields), periods)))
        self.account, self.signal, self.minute = Account(), Signal(), 0

    def lengthen(self, periods: int) -> None:
        """Add periods in which the last ACE holds, to a horizon of whole periods."""
        minutes = periods * self.rules.period_minutes
        self.minutes = Minutes(*np.pad(np.array(self.minutes), ((0, 0), (0, minutes)), mode="edge"))
        self.periods = Periods(*np.pad(np.array(self.periods), ((0, 0), (0, periods))))
        self.horizon += minutes

    def run(self, minutes: int | None = None, fuzzy: bool = True) -> Area:
        """So many minutes, or all that are left. Unless `fuzzy`, the responses stay as they are."""
        end = self.horizon if minutes is None else min(self.minute + minutes, self.horizon)
        market = self.order, self.rules, self.responders, self.controller
        records, published = (self.books, self.minutes, self.periods), (self.account, self.signal)
        self.account, self.signal = call(_play, market, records, published, self.minute, end, fuzzy)
        self.minute = end
        return self

    def but(self, **inputs: Any) -> Area:
        """A fresh area with some other inputs."""
        return Area(self.settings, replace(self.inputs, **inputs))

    def trace(self) -> pd.DataFrame:
        """A row for each minute so far."""
        table = pd.DataFrame({k: v[: self.minute] for k, v in self.minutes._asdict().items()})
        table.insert(0, "minute", np.arange(self.minute))
        unserved_mw = self._unserved_mw(table["ace_mw"].to_numpy())
        return table.assign(dual=table["dual"].astype(int), unserved_mw=unserved_mw)

    def _unserved_mw(self, ace_mw: Floats) -> Floats:
        up_mw, down_mw = self.order.total_mw[:, -1]
        return ace_mw - ace_mw.clip(-down_mw, up_mw) + 0.0

    def period_table(self) -> pd.DataFrame:
        """A row for each settled period."""
        length = self.rules.period_minutes
        settled = self.minute if self.minute == self.horizon else self.minute // length * length
        ace_mw, price_eur_mwh, _, base_mw, dual = (each[:settled] for each in self.minutes)
        past_mw = past_zero_mw.py_func(base_mw, ace_mw)  # type: ignore[attr-defined]
        first = np.arange(0, settled, length)
        last = np.minimum(first + length, settled) - 1
        table = pd.DataFrame(
            {
                "minute": first,
                "base_ace_mw": np.add.reduceat(base_mw, first) / (last + 1 - first),
                "ace_mw": np.add.reduceat(ace_mw, first) / (last + 1 - first),
                "price_eur_mwh": price_eur_mwh[last],
                "dual": dual[last].astype(int),
                "overshoot_mw": np.maximum.reduceat(past_mw, first).clip(0.0) + 0.0,
                "unserved_mwh": np.add.reduceat(abs(self._unserved_mw(ace_mw)), first) * MINUTE_H,
            }
        )
        table = table.assign(**{k: v[: len(table)] for k, v in self.periods._asdict().items()})
        paid_eur = table["reserve_cost_eur"] + table["participants_paid_eur"]
        return table.assign(operator_balance_eur=table["imbalance_charge_eur"] - paid_eur)

    def participant_table(self) -> pd.DataFrame:
        """A row for each participant. Money covers the settled periods."""
        table = pd.DataFrame(self.books._asdict()).loc[:, "up_mwh":]
        table.insert(0, "name", self.inputs.participants["name"].to_numpy())
        return table.assign(profit_eur=table["paid_eur"] - table["cost_eur"])
