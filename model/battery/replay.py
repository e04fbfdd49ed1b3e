"""Take a battery through the gates of some days: capacity, day-ahead, and intraday.

With real foresight it expects yesterday's capacity prices, and a day-ahead price that follows the
forecast of residual load. Where winners are paid as bid, it asks yesterday's mean award, and loses
if the marginal award turns out lower. Intraday, it sees the prices of the next four hours, and
a reserve must pay for what it would lately have gained there.
"""

from collections import deque
from collections.abc import Iterator, Sequence, Sized
from functools import cached_property, partial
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


class MarketPrices(NamedTuple):
    """Arrays are [interval]. A market that the battery is not in has only NaN."""

    times: pd.DatetimeIndex
    days: Sequence[range]
    step_h: float
    day_ahead_eur_mwh: Floats
    intraday_eur_mwh: Floats
    residual_mw: Floats
    auctions: Sequence[Auctions]


class _Stretch:
    """The markets of some whole days. Arrays by auction have those of each reserve in turn."""

    def __init__(self, prices: MarketPrices, days: range) -> None:
        self.prices, self.first_day = prices, days[0]
        self.rows = rows = np.arange(prices.days[days[0]].start, prices.days[days[-1]].stop)
        self.day = np.repeat(np.arange(len(days)), [len(prices.days[day]) for day in days])
        self.day_ahead = prices.day_ahead_eur_mwh[rows]
        self.intraday = prices.intraday_eur_mwh[rows]
        self.latest = np.where(np.isnan(self.intraday), self.day_ahead, self.intraday)
        whole = (each.reserve for each in prices.auctions)
        self.reserves = [r._replace(block=r.block[rows] - r.block[rows[0]]) for r in whole]
        self._firsts = [np.flatnonzero(np.diff(r.block, prepend=-1)) for r in self.reserves]

    @cached_property
    def expected(self) -> Floats:
        """Its first day's price: last week's by time of day, moved along the last month's slope on
        residual load."""
        prices, day = self.prices, self.first_day
        rows, price = prices.days[day], prices.day_ahead_eur_mwh
        price = price if np.isfinite(price[rows]).any() else prices.intraday_eur_mwh
        month = [_like(other, rows) for other in prices.days[max(day - MONTH, 0) : day]]
        past = np.array([each for each in month if np.isfinite(price[each]).all()])
        if not len(past):
            return np.full(len(rows), np.nan)
        load_mw, eur_mwh = prices.residual_mw[past], price[past]
        slope = np.cov(load_mw.ravel(), eur_mwh.ravel(), ddof=0)[0, 1] / (load_mw.var() + 1e-9)
        change_mw = prices.residual_mw[rows] - load_mw[-WEEK:].mean(axis=0)
        return eur_mwh[-WEEK:].mean(axis=0) + slope * change_mw + 0 * price[rows]

    def by_auction(self, field: str, rows: Ints | None = None) -> Floats:
        """A field of `Auctions` as each begins, or at the same place among other `rows`."""
        rows = self.rows if rows is None else rows
        pairs = zip(self.prices.auctions, self._firsts, strict=True)
        return np.concatenate([[], *(getattr(each, field)[rows[at]] for each, at in pairs)])

    def auctions(self) -> pd.DataFrame:
        listed = [
            (each.name, SIDE_NAMES[each.reserve.side], time)
            for each, firsts in zip(self.prices.auctions, self._firsts, strict=True)
            for time in self.prices.times[self.rows[firsts]]
        ]
        return pd.DataFrame(listed, columns=["product", "direction", "time"])

    def earned(
        self, battery: BatterySettings, ahead_mw: Floats, sold_mw: Floats, awards: Sequence[Floats]
    ) -> dict[str, Floats]:
        """[interval], for each hour. `awards` are each auction's MW won, MW kept and price.

        Its awards are called like the mean of all, wherever that pays. It restores its charge at
        once, at the latest price.
        """
        rows, latest, efficiency = self.rows, self.latest, battery.efficiency
        # Where it cannot trade again, all that it sells is sold a day ahead.
        ahead_mw = np.where(np.isnan(self.intraday), sold_mw, ahead_mw)
        ahead_mw = ahead_mw * np.isfinite(self.day_ahead)
        given_mw, taken_mw = np.maximum(sold_mw, 0.0), np.maximum(-sold_mw, 0.0)
        eur_h = {
            DAY_AHEAD: ahead_mw * np.nan_to_num(self.day_ahead),
            INTRADAY: (sold_mw - ahead_mw) * np.nan_to_num(self.intraday),
            ACTIVATION: np.zeros(len(rows)),
            PENALTIES: np.zeros(len(rows)),
        }
        first, wear_eur_mwh = 0, battery.wear_eur_mwh + battery.fee_eur_mwh / efficiency
        for each, reserve in zip(self.prices.auctions, self.reserves, strict=True):
            won_mw, kept_mw, paid = (values[first + reserve.block] for values in awards)
            first += reserve.block[-1] + 1
            eur_h[each.name] = eur_h.get(each.name, 0.0) + kept_mw * paid
            failed_mw = np.where(won_mw - kept_mw > 1e-6, won_mw - kept_mw, 0.0)
            owed = np.fmax(paid, each.mean_eur_mw_h[rows])
            eur_h[PENALTIES] -= battery.penalty * failed_mw * owed
            # Both count for each MWh that the battery gives out, in the call or after it.
            up, energy = reserve.side == UP, each.energy_eur_mwh[rows]
            margin = energy - latest / efficiency if up else latest - energy / efficiency
            called_mw = kept_mw * each.called[rows] * (margin > wear_eur_mwh)
            out_mw = called_mw if up else called_mw * efficiency
            eur_h[ACTIVATION] += out_mw * np.nan_to_num(margin)
            given_mw, taken_mw = given_mw + out_mw, taken_mw + out_mw / efficiency
        eur_h[COSTS] = 0.0 - battery.wear_eur_mwh * given_mw - battery.fee_eur_mwh * taken_mw
        return eur_h | {"cycles": given_mw / efficiency**0.5 / battery.cells_mwh}


def replay(
    battery: BatterySettings, prices: MarketPrices, days: range, own: BatteryStrategy | None = None
) -> pd.DataFrame:
    """A row for each of these days: its EUR from each market, and its `cycles`.

    It starts new. With perfect foresight it neither ages nor fails.
    """
    if battery.foresight == "perfect":
        earned = [_knowing_all(battery, _Stretch(prices, days))]
    else:
        earned = list(_day_by_day(battery, prices, days, own))
    starts = [prices.days[day].start - prices.days[days[0]].start for day in days]
    eur_h = {name: np.concatenate([each[name] for each in earned]) for name in earned[0]}
    sums = {name: np.add.reduceat(values, starts) for name, values in eur_h.items()}
    return pd.DataFrame(sums, index=days) * prices.step_h


def _knowing_all(battery: BatterySettings, year: _Stretch) -> dict[str, Floats]:
    programme = Programme(battery, year.prices.step_h, year.day, year.reserves)
    best = partial(programme.best, start_mwh=battery.cells_mwh / 2)
    paid, later = year.by_auction("mean_eur_mw_h"), year.latest
    first = np.where(np.isnan(year.day_ahead), year.intraday, year.day_ahead)

    def earned(ahead: BatteryPlan, final: BatteryPlan) -> dict[str, Floats]:
        awards = ahead.held_mw, ahead.held_mw, np.nan_to_num(paid)
        return year.earned(battery, ahead.sold_mw, final.sold_mw, awards)

    ahead = best(first, capacity_eur_mw_h=paid)
    if not np.isfinite(year.intraday + year.day_ahead).any():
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
        today = _Stretch(prices, range(day, day + 1))
        shape = np.array([today.day, *(each.block for each in today.reserves)]).tobytes()
        if shape not in programmes:
            programmes[shape] = Programme(battery, prices.step_h, today.day, today.reserves)
        programme = programmes[shape]
        full_mwh = battery.cells_mwh * battery.health(age / 365, cycles)
        aged = battery.model_copy(update={"energy_mwh": full_mwh})
        # What intraday prices have lately been worth to a free MW, beyond the expected ones.
        forgone = FORGONE_PART * max(fmean(gains_eur_mw_h or [0.0]), 0.0) * programme.power_taken
        eur_h, cells_mwh = _one_day(aged, programme, today, min(cells_mwh, full_mwh), forgone, own)
        cycles += eur_h["cycles"].sum() * prices.step_h
        planned = np.where(np.isnan(today.expected), today.day_ahead, today.expected)
        if today.reserves and np.isfinite(today.intraday + planned).all():
            trading = partial(_trading_eur_mw_h, battery, programme)
            gains_eur_mw_h.append(trading(today.intraday) - trading(planned))
        yield eur_h


def _trading_eur_mw_h(battery: BatterySettings, programme: Programme, price: Floats) -> float:
    """What each MW would earn at these prices if it held no reserve."""
    sold_mw = programme.best(price, battery.cells_mwh / 2).sold_mw
    cost_eur_mwh = np.where(sold_mw > 0, battery.wear_eur_mwh, -battery.fee_eur_mwh)
    return float(np.mean(sold_mw * (price - cost_eur_mwh))) / battery.usable_mw


def _one_day(
    battery: BatterySettings,
    programme: Programme,
    today: _Stretch,
    cells_mwh: float,
    forgone: Floats,
    own: BatteryStrategy | None,
) -> tuple[dict[str, Floats], float]:
    """What it earns, and its closing charge. `forgone[auction]` is what a MW gives up intraday."""
    prices, rows, day_ahead, intraday = today.prices, today.rows, today.day_ahead, today.intraday
    expected, mean = today.expected, today.by_auction("mean_eur_mw_h")
    # Yesterday's prices at the same time of day; none where today has no auction.
    last = today.by_auction("mean_eur_mw_h", _like(prices.days[max(today.first_day - 1, 0)], rows))
    last[np.isnan(mean) | (today.first_day == 0)] = np.nan
    closing = float(np.nan_to_num(expected).mean()) * battery.efficiency**0.5
    best = partial(
        programme.best, start_mwh=cells_mwh, full_mwh=battery.cells_mwh, closing_eur_mwh=closing
    )
    ahead, as_bid = best(expected, capacity_eur_mw_h=last - forgone), today.by_auction("as_bid")
    offer_mw = ahead.held_mw.clip(0)
    asked = np.where(as_bid > 0, last, np.maximum(LEAST_PART * last, forgone))
    if own:
        ours = today.auctions().assign(last_eur_mw_h=last, mw=offer_mw.copy(), price_eur_mw_h=asked)
        past = prices.day_ahead_eur_mwh[: rows[0]].copy()
        gate = BatteryGate(battery, prices.times[rows], cells_mwh, expected.copy(), past, ours)
        offer_mw, asked = own_bids(own, gate)
    won_mw = offer_mw * (asked <= today.by_auction("marginal_eur_mw_h"))

    def replan(plan: BatteryPlan, price: Floats, done_mw: Floats | None = None) -> BatteryPlan:
        """Around negative prices the search can miss a way to keep the awards that it had."""
        new = best(price, held_mw=won_mw, done_mw=done_mw)
        return plan if new.held_mw.sum() < np.minimum(plan.held_mw, won_mw).sum() - 1e-6 else new

    if not np.array_equal(won_mw, ahead.held_mw.clip(0)):
        ahead = replan(ahead, expected)
    final, own_mw, window = ahead, None, max(round(WINDOW_H / prices.step_h), 1)
    known = np.where(np.isnan(day_ahead), expected, day_ahead)
    if own:
        bids = ours.assign(mw=offer_mw, price_eur_mw_h=asked, awarded_mw=won_mw)
        open_mw = battery.usable_mw * np.isfinite(today.latest)
        gate = gate._replace(auctions=bids)
        own_mw = own_trades_mw(own, gate, ahead.sold_mw, open_mw, prices.step_h)
    if own_mw is not None:
        ahead = final = best(known, held_mw=won_mw, done_mw=own_mw)
    elif np.isfinite(intraday).all():
        for start in range(0, len(rows), window):
            seen = np.r_[intraday[: start + window], known[start + window :]]
            final = replan(final, seen, final.sold_mw[:start])
    working = 1 - battery.outage_share
    paid = np.nan_to_num(np.where(as_bid > 0, asked, mean))
    awards = won_mw, working * np.minimum(won_mw, final.held_mw), paid
    eur_h = today.earned(battery, working * ahead.sold_mw, working * final.sold_mw, awards)
    return eur_h, float(np.clip(final.cells_mwh[-1], 0, battery.cells_mwh))


def _like(other: range, rows: Sized) -> Ints:
    """The intervals of another day that match these, also where the clocks change."""
    return other.start + np.arange(len(rows)) * len(other) // len(rows)
