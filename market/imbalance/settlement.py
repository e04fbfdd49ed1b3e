"""A settlement period: its running price, what the operator publishes, and what deviations get.

Single settlement pays every deviation the price of the direction that prevailed. Dual settlement
has a price for each direction, and neither is better than the mid price. Combined settlement is
single, but dual in a period in which reserves ran both ways.
"""

from __future__ import annotations

from typing import NamedTuple

from ...core.compiled import inline_kernel
from ..book import DOWN, TINY_MW, UP
from .merit_order import MeritOrder, cover

SETTLEMENTS = ("single", "dual", "combined")
SINGLE, DUAL, COMBINED = range(3)
MINUTE_H = 1 / 60


class SettlementRules(NamedTuple):
    settlement: int
    marginal: bool
    period_minutes: int


class Account(NamedTuple):
    """A period so far. An ask is what the operator pays that side's reserves for each MWh."""

    minutes: float = 0.0
    ace_mw_min: float = 0.0
    up_mw_min: float = 0.0
    up_ask_eur_mwh: float = 0.0
    down_mw_min: float = 0.0
    down_ask_eur_mwh: float = 0.0


class Signal(NamedTuple):
    """What the operator publishes after each minute."""

    ace_mw: float = 0.0
    risk_mw: float = 0.0
    """The period's mean ACE under single settlement; else the ACE itself."""
    price_eur_mwh: float = 0.0
    """The running price of the direction that prevails."""
    direction: float = 0.0
    """1 while the period is short on the whole, −1 while it is long, else 0."""
    dual: float = 0.0
    """1 if the period will be settled at two prices, else 0."""


@inline_kernel
def open_account() -> Account:
    return Account(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@inline_kernel
def call_reserves(
    account: Account, order: MeritOrder, rules: SettlementRules, ace_mw: float
) -> Account:
    """Cover one minute's ACE. What the list cannot cover is unserved, and sets no price."""
    minutes, ace_mw_min, up_mw_min, up_ask, down_mw_min, down_ask = account
    upward = ace_mw > 0
    served_mw, cost_eur_h, dearest = cover(order, UP if upward else DOWN, abs(ace_mw))
    if served_mw > 0:
        before_mw_min, ask = (up_mw_min, up_ask) if upward else (down_mw_min, down_ask)
        if rules.marginal:
            ask = max(ask, dearest) if before_mw_min > 0 else dearest
        else:
            ask = (ask * before_mw_min + cost_eur_h) / (before_mw_min + served_mw)
        if upward:
            up_mw_min, up_ask = before_mw_min + served_mw, ask
        else:
            down_mw_min, down_ask = before_mw_min + served_mw, ask
    return Account(minutes + 1, ace_mw_min + ace_mw, up_mw_min, up_ask, down_mw_min, down_ask)


@inline_kernel
def _side_prices(account: Account, order: MeritOrder) -> tuple[float, float]:
    up = account.up_ask_eur_mwh if account.up_mw_min > 0 else order.mid_eur_mwh
    down = 0.0 - account.down_ask_eur_mwh if account.down_mw_min > 0 else order.mid_eur_mwh
    return up, down


@inline_kernel
def prevailing(net_mw: float, up: float, down: float, mid: float) -> tuple[float, float]:
    """The single price, and its direction: 1 if the system is short, −1 if long, else 0."""
    if abs(net_mw) <= TINY_MW:
        return mid, 0.0
    return (up, 1.0) if net_mw > 0 else (down, -1.0)


@inline_kernel
def is_dual(settlement: int, both_ways: bool) -> bool:
    return settlement == DUAL or (settlement == COMBINED and both_ways)


@inline_kernel
def dual_price(surplus: bool, up: float, down: float, mid: float) -> float:
    return min(down, mid) if surplus else max(up, mid)


@inline_kernel
def publish(account: Account, order: MeritOrder, rules: SettlementRules, ace_mw: float) -> Signal:
    up, down = _side_prices(account, order)
    price, direction = prevailing(account.ace_mw_min, up, down, order.mid_eur_mwh)
    dual = is_dual(rules.settlement, account.up_mw_min > 0 and account.down_mw_min > 0)
    risk_mw = account.ace_mw_min / account.minutes if rules.settlement == SINGLE else ace_mw
    return Signal(ace_mw, risk_mw, price, direction, 1.0 if dual else 0.0)


@inline_kernel
def payment_eur(account: Account, order: MeritOrder, last: Signal, surplus_mw_min: float) -> float:
    """What the operator pays for a party's net surplus in a closed period; negative for a lack."""
    price = last.price_eur_mwh
    if last.dual:
        up, down = _side_prices(account, order)
        price = dual_price(surplus_mw_min > 0, up, down, order.mid_eur_mwh)
    return surplus_mw_min * MINUTE_H * price
