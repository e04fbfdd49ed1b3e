"""Take a battery through the gates of some days: capacity, day-ahead, and intraday.

With real foresight it expects yesterday's capacity prices, and a day-ahead price that follows the
forecast of residual load. Where winners are paid as bid, it asks yesterday's mean award, and loses
if the marginal award turns out lower. Intraday, it sees the prices of the next four hours, and
a reserve must pay for what it would lately have gained there.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from functools import partial
from statistics import fmean
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.arrays import Bools, Floats, Ints
from ...market.book import UP
from ...market.reserves.products import SIDE_NAMES
from .programme import BatteryPlan, Programme, Reserve
from .settings import DAY_AHEAD, INTRADAY, BatterySettings
from .strategy import BatteryGate, BatteryStrategy, own_bids, own_trades_mw

ACTIVATION, PENALTIES, COSTS = "activation", "penalties", "wear and fees"
WEEK, MONTH, WINDOW_H = 7, 28, 4
FORGONE_PART = 0.7
"""A MW of reserve costs about this part of what a free MW could gain intraday with all prices
known: the battery sees only four hours, and uses the power that is left more fully."""
LEAST_PART = 0.5
"""Where all winners get the marginal price, it asks this part of yesterday's."""


class Auctions(NamedTuple):
    """One product and side. Arrays are [interval]."""

    name: str
    reserve: Reserve
    mean_eur_mw_h: Floats
    marginal_eur_mw_h: Floats
    as_bid: Bools
    called: Floats
    """The part of the capacity that was activated. Where that is unknown, it is 0."""
    energy_eur_mwh: Floats
    """Downward, the seller pays it."""


class _Awards(NamedTuple):
    """Arrays are [auction]."""

    won_mw: Floats
    kept_mw: Floats
    eur_mw_h: Floats


class _Morning(NamedTuple):
    """What the battery brings to a day's first gate."""

    day: int
    cells_mwh: float
    expected_eur_mwh: Floats
    forgone_eur_mw_h: float
    """What intraday prices have lately been worth to a free MW, beyond the expected ones."""


class MarketPrices(NamedTuple):
    """Arrays are [interval]. A market that the battery is not in has only NaN."""

    times: pd.DatetimeIndex
    days: Sequence[range]
    step_h: float
    day_ahead_eur_mwh: Floats
    intraday_eur_mwh: Floats
    residual_mw: Floats
    auctions: Sequence[Auctions]


def replay(
    battery: BatterySettings, prices: MarketPrices, days: range, own: BatteryStrategy | None = None
) -> pd.DataFrame:
    """A row for each of these days: its EUR from each market, and its `cycles`.

    It starts new. With perfect foresight it neither ages nor fails.
    """
    rows = range(prices.days[days[0]].start, prices.days[days[-1]].stop)
    if battery.foresight == "perfect":
        earned = [_knowing_all(battery, prices, days, rows)]
    else:
        earned = list(_day_by_day(battery, prices, days, own))
    starts = [prices.days[day].start - rows.start for day in days]
    sums = {
        n: np.add.reduceat(np.concatenate([each[n] for each in earned]), starts) for n in earned[0]
    }
    return pd.DataFrame(sums, index=days) * prices.step_h


def _knowing_all(
    battery: BatterySettings, prices: MarketPrices, days: range, rows: range
) -> dict[str, Floats]:
    day = np.repeat(np.arange(len(days)), [len(prices.days[each]) for each in days])
    programme = Programme(battery, prices.step_h, day, _reserves(prices, rows))
    firsts = _firsts(prices, rows)
    paid = _by_auction([each.mean_eur_mw_h for each in prices.auctions], firsts)
    day_ahead, intraday = prices.day_ahead_eur_mwh[rows], prices.intraday_eur_mwh[rows]
    first = np.where(np.isnan(day_ahead), intraday, day_ahead)
    later = np.where(np.isnan(intraday), day_ahead, intraday)
    best = partial(programme.best, start_mwh=battery.cells_mwh / 2)

    def earned(ahead: BatteryPlan, final: BatteryPlan) -> dict[str, Floats]:
        awards = _Awards(ahead.held_mw, ahead.held_mw, np.nan_to_num(paid))
        return _earned(battery, prices, rows, ahead.sold_mw, final.sold_mw, awards)

    ahead = best(first, capacity_eur_mw_h=paid)
    if not np.isfinite(intraday + day_ahead).any():
        return earned(ahead, ahead)
    # Reserves take room from the trades of both markets, so neither's prices alone decide them.
    choices = ahead.held_mw, best(later, capacity_eur_mw_h=paid).held_mw, 0 * ahead.held_mw
    trials = [earned(best(first, held_mw=mw), best(later, held_mw=mw)) for mw in choices]
    return max(trials, key=lambda eur_h: sum(eur_h[n].sum() for n in eur_h if n != "cycles"))


def _day_by_day(
    battery: BatterySettings, prices: MarketPrices, days: range, own: BatteryStrategy | None
) -> Iterator[dict[str, Floats]]:
    programmes: dict[bytes, Programme] = {}
    gains_eur_mw_h: deque[float] = deque(maxlen=MONTH)
    cells_mwh, cycles = battery.cells_mwh / 2, 0.0
    for age, day in enumerate(days):
        rows = prices.days[day]
        reserves, one_day = _reserves(prices, rows), np.zeros(len(rows), np.int64)
        shape = np.array([one_day, *(each.block for each in reserves)]).tobytes()
        if shape not in programmes:
            programmes[shape] = Programme(battery, prices.step_h, one_day, reserves)
        full_mwh = battery.cells_mwh * battery.health(age / 365, cycles)
        aged = battery.model_copy(update={"energy_mwh": full_mwh})
        expected = _expected_eur_mwh(prices, day)
        forgone = FORGONE_PART * max(fmean(gains_eur_mw_h or [0.0]), 0.0)
        morning = _Morning(day, min(cells_mwh, full_mwh), expected, forgone)
        eur_h, cells_mwh = _one_day(aged, programmes[shape], prices, morning, own)
        cycles += eur_h["cycles"].sum() * prices.step_h
        intraday = prices.intraday_eur_mwh[rows]
        planned = np.where(np.isnan(expected), prices.day_ahead_eur_mwh[rows], expected)
        if reserves and np.isfinite(intraday + planned).all():
            trading = partial(_trading_eur_mw_h, battery, programmes[shape])
            gains_eur_mw_h.append(trading(intraday) - trading(planned))
        yield eur_h


def _trading_eur_mw_h(battery: BatterySettings, programme: Programme, price: Floats) -> float:
    """What each MW would earn at these prices if it held no reserve."""
    sold_mw = programme.best(price, battery.cells_mwh / 2).sold_mw
    cost_eur_mwh = np.where(sold_mw > 0, battery.wear_eur_mwh, -battery.fee_eur_mwh)
    return float(np.mean(sold_mw * (price - cost_eur_mwh))) / battery.usable_mw


def _one_day(
    battery: BatterySettings,
    programme: Programme,
    prices: MarketPrices,
    morning: _Morning,
    own: BatteryStrategy | None,
) -> tuple[dict[str, Floats], float]:
    day, cells_mwh, expected, _ = morning
    firsts = _firsts(prices, rows := prices.days[day])
    day_ahead, intraday = prices.day_ahead_eur_mwh[rows], prices.intraday_eur_mwh[rows]
    closing = float(np.nan_to_num(expected).mean()) * battery.efficiency**0.5
    # The same time of day, on the day before.
    before = _like(prices.days[day - 1], rows) if day else np.zeros(len(rows), np.int64)
    last = _by_auction(
        [a.mean_eur_mw_h for a in prices.auctions], [before[f - rows.start] for f in firsts]
    )
    mean = _by_auction([a.mean_eur_mw_h for a in prices.auctions], firsts)
    marginal = _by_auction([a.marginal_eur_mw_h for a in prices.auctions], firsts)
    as_bid = _by_auction([a.as_bid for a in prices.auctions], firsts)
    last[np.isnan(mean) | (day == 0)] = np.nan
    best = partial(
        programme.best, start_mwh=cells_mwh, full_mwh=battery.cells_mwh, closing_eur_mwh=closing
    )
    forgone = morning.forgone_eur_mw_h * programme.power_taken
    ahead = best(expected, capacity_eur_mw_h=last - forgone)
    offer_mw = ahead.held_mw.clip(0)
    asked = np.where(as_bid > 0, last, np.maximum(LEAST_PART * last, forgone))
    if own:
        auctions = _listed(prices, firsts).assign(
            last_eur_mw_h=last, mw=offer_mw.copy(), price_eur_mw_h=asked
        )
        past = prices.day_ahead_eur_mwh[: rows.start].copy()
        gate = BatteryGate(battery, prices.times[rows], cells_mwh, expected.copy(), past, auctions)
        offer_mw, asked = own_bids(own, gate)
    won_mw = offer_mw * (asked <= marginal)

    def replan(plan: BatteryPlan, price: Floats, done_mw: Floats | None = None) -> BatteryPlan:
        """Around negative prices the search can miss a way to keep the awards that it had."""
        new = best(price, held_mw=won_mw, done_mw=done_mw)
        return plan if new.held_mw.sum() < np.minimum(plan.held_mw, won_mw).sum() - 1e-6 else new

    if not np.array_equal(won_mw, ahead.held_mw.clip(0)):
        ahead = replan(ahead, expected)
    final, own_mw, window = ahead, None, max(round(WINDOW_H / prices.step_h), 1)
    known = np.where(np.isnan(day_ahead), expected, day_ahead)
    if own:
        auctions = auctions.assign(mw=offer_mw, price_eur_mw_h=asked, awarded_mw=won_mw)
        open_mw = battery.usable_mw * np.isfinite(np.fmax(day_ahead, intraday))
        own_mw = own_trades_mw(
            own, gate._replace(auctions=auctions), ahead.sold_mw, open_mw, prices.step_h
        )
    if own_mw is not None:
        ahead = final = best(known, held_mw=won_mw, done_mw=own_mw)
    elif np.isfinite(intraday).all():
        for start in range(0, len(rows), window):
            seen = np.r_[intraday[: start + window], known[start + window :]]
            final = replan(final, seen, final.sold_mw[:start])
    working = 1 - battery.outage_share
    paid = np.nan_to_num(np.where(as_bid > 0, asked, mean))
    awards = _Awards(won_mw, working * np.minimum(won_mw, final.held_mw), paid)
    eur_h = _earned(battery, prices, rows, working * ahead.sold_mw, working * final.sold_mw, awards)
    return eur_h, float(np.clip(final.cells_mwh[-1], 0, battery.cells_mwh))


def _listed(prices: MarketPrices, firsts: Sequence[Ints]) -> pd.DataFrame:
    rows = [
        (each.name, SIDE_NAMES[each.reserve.side], prices.times[first])
        for each, own in zip(prices.auctions, firsts, strict=True)
        for first in own
    ]
    return pd.DataFrame(rows, columns=["product", "direction", "time"])


def _expected_eur_mwh(prices: MarketPrices, day: int) -> Floats:
    """Last week's price by time of day, moved along the last month's slope on residual load."""
    rows, price = prices.days[day], prices.day_ahead_eur_mwh
    price = price if np.isfinite(price[rows]).any() else prices.intraday_eur_mwh
    past = np.array(
        [_like(prices.days[each], rows) for each in range(max(day - MONTH, 0), day)], np.int64
    )
    past = past.reshape(-1, len(rows))
    past = past[np.isfinite(price[past]).all(axis=1)]
    if not len(past):
        return np.full(len(rows), np.nan)
    load_mw, eur_mwh = prices.residual_mw[past], price[past]
    slope = np.cov(load_mw.ravel(), eur_mwh.ravel(), ddof=0)[0, 1] / (load_mw.var() + 1e-9)
    change_mw = prices.residual_mw[rows] - load_mw[-WEEK:].mean(axis=0)
    return eur_mwh[-WEEK:].mean(axis=0) + slope * change_mw + 0 * price[rows]


def _like(other: range, rows: range) -> Ints:
    """The intervals of another day that match these, also where the clocks change."""
    return other.start + np.arange(len(rows)) * len(other) // len(rows)


def _reserves(prices: MarketPrices, rows: range) -> list[Reserve]:
    reserves = (each.reserve for each in prices.auctions)
    return [each._replace(block=each.block[rows] - each.block[rows.start]) for each in reserves]


def _firsts(prices: MarketPrices, rows: range) -> list[Ints]:
    """For each reserve, the interval at which each auction begins."""
    blocks = (each.block for each in _reserves(prices, rows))
    return [rows.start + np.flatnonzero(np.diff(block, prepend=-1)) for block in blocks]


def _by_auction(series: Sequence[np.ndarray], firsts: Sequence[Ints]) -> Floats:
    return np.concatenate(
        [np.zeros(0), *(each[at] for each, at in zip(series, firsts, strict=True))]
    )


def _earned(
    battery: BatterySettings,
    prices: MarketPrices,
    rows: range,
    ahead_mw: Floats,
    sold_mw: Floats,
    awards: _Awards,
) -> dict[str, Floats]:
    """[interval], for each hour.

    Its awards are called like the mean of all, wherever that pays. It restores its charge at once,
    at the latest price.
    """
    day_ahead, intraday = prices.day_ahead_eur_mwh[rows], prices.intraday_eur_mwh[rows]
    # Where it cannot trade again, all that it sells is sold a day ahead.
    ahead_mw = np.where(np.isnan(intraday), sold_mw, ahead_mw) * np.isfinite(day_ahead)
    given_mw, taken_mw = np.maximum(sold_mw, 0.0), np.maximum(-sold_mw, 0.0)
    eur_h = {
        DAY_AHEAD: ahead_mw * np.nan_to_num(day_ahead),
        INTRADAY: (sold_mw - ahead_mw) * np.nan_to_num(intraday),
    }
    eur_h |= {name: np.zeros(len(rows)) for name in (ACTIVATION, PENALTIES)}
    latest, first = np.where(np.isnan(intraday), day_ahead, intraday), 0
    wear_eur_mwh = battery.wear_eur_mwh + battery.fee_eur_mwh / battery.efficiency
    for each in prices.auctions:
        auction = first + each.reserve.block[rows] - each.reserve.block[rows.start]
        won_mw, kept_mw, paid = (values[auction] for values in awards)
        eur_h[each.name], first = eur_h.get(each.name, 0.0) + kept_mw * paid, auction[-1] + 1
        failed_mw = np.where(won_mw - kept_mw > 1e-6, won_mw - kept_mw, 0.0)
        eur_h[PENALTIES] -= battery.penalty * failed_mw * np.fmax(paid, each.mean_eur_mw_h[rows])
        # Both count for each MWh that the battery gives out, in the call or after it.
        up, energy = each.reserve.side == UP, each.energy_eur_mwh[rows]
        margin = (
            energy - latest / battery.efficiency if up else latest - energy / battery.efficiency
        )
        out_mw = (
            kept_mw
            * each.called[rows]
            * (margin > wear_eur_mwh)
            * (1 if up else battery.efficiency)
        )
        eur_h[ACTIVATION] += out_mw * np.nan_to_num(margin)
        given_mw, taken_mw = given_mw + out_mw, taken_mw + out_mw / battery.efficiency
    eur_h[COSTS] = 0.0 - battery.wear_eur_mwh * given_mw - battery.fee_eur_mwh * taken_mw
    return eur_h | {"cycles": given_mw / battery.efficiency**0.5 / battery.cells_mwh}
