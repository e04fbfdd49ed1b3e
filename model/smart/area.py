"""One control area on its way through the minutes: the state behind the Mesa model and a study."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ...agents.responder.fuzzy import Controller
from ...agents.responder.response import responders_of
from ...core.arrays import Floats
from ...market.imbalance.merit_order import merit_order_of
from ...market.imbalance.settlement import MINUTE_H, SETTLEMENTS, Account, SettlementRules, Signal
from .inputs import Inputs
from .loop import Books, Minutes, Periods, close_minute, past_zero_mw, run_minutes
from .settings import ResponseSettings, SmartSettings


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

    def _state(self) -> tuple[Any, ...]:
        market = (self.order, self.rules, self.responders)
        return (*market, self.books, self.minutes, self.periods, self.account, self.minute)

    def close_minute(self) -> None:
        """End a minute in which the agents have set their own responses."""
        self.account, self.signal = close_minute(*self._state())
        self.minute += 1

    def run(self, minutes: int | None = None) -> Area:
        """So many minutes, or all that are left, with the fuzzy controller for everyone."""
        end = self.horizon if minutes is None else min(self.minute + minutes, self.horizon)
        state: tuple[Any, ...] = (*self._state(), end, self.controller, self.signal)
        self.account, self.signal = run_minutes(*state)
        self.minute = end
        return self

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
        books = self.books
        return pd.DataFrame(
            {
                "name": self.inputs.participants["name"].to_numpy(),
                "up_mwh": books.up_mwh,
                "down_mwh": books.down_mwh,
                "paid_eur": books.paid_eur,
                "cost_eur": books.cost_eur,
                "profit_eur": books.paid_eur - books.cost_eur,
            }
        )
