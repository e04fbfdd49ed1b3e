"""The prices that a battery meets: the case's real ones, or else those of the reserve market."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Floats
from ...core.faults import InputError
from ...core.settings import spelled
from ...grid.case.over_time import reserve_history
from ...grid.case.period import date_of
from ...grid.case.record import LOAD
from ...market.book import DIRECTIONS, SIGN
from ...market.reserves.products import BOTH
from ...market.reserves.sizing import stated_mw
from ..reserves.accounts.tables import mean_price
from ..reserves.inputs import blocks_of
from ..reserves.model import stepped
from ..reserves.runs import runs_of
from ..scenario import Scenario
from .programme import Reserve
from .replay import Auctions, MarketPrices
from .settings import DAY_AHEAD, INTRADAY, BatterySettings

COLUMNS = (
    *("capacity_price_eur_mw_h", "marginal_capacity_price_eur_mw_h"),
    *("procured_mw", "activated_mw", "energy_price_eur_mwh"),
)


def prices_for(
    scenario: Scenario, battery: BatterySettings
) -> tuple[MarketPrices, list[str], list[str]]:
    """The prices, the markets that the battery is in, and those of them that are simulated.

    Beside real prices of energy, reserves are simulated only if their market is calibrated.
    """
    case, products = scenario.case, dict(scenario.settings.reserves)
    zone = battery.zone_in(case.zones)
    energy = {
        m: case.by_zone(f"{m.replace('-', '_')}_price_eur_mwh")[:, zone]
        for m in (DAY_AHEAD, INTRADAY)
    }
    # [side, column, interval]
    capacity = {
        name: np.array(
            [[reserve_history(case, name, d, c)[:, zone] for c in COLUMNS] for d in DIRECTIONS]
        )
        for name in products
    }

    def priced() -> list[str]:
        firsts = energy | {name: each[:, 0] for name, each in capacity.items()}
        return [name for name, price in firsts.items() if np.isfinite(price).any()]

    real = priced()
    wanted = not battery.markets or any(spelled(m, real) not in real for m in battery.markets)
    calibrated = scenario.settings.calibrated_until and len(case.plants)
    if not real or (calibrated and wanted and not set(real) & set(capacity)):
        _simulate(scenario, zone, energy, capacity)
    known = priced()
    markets = list(dict.fromkeys(spelled(each, known) for each in battery.markets)) or known
    for market in (each for each in markets if each not in known):
        raise InputError(
            f"setting 'battery.markets': the case has no prices of '{market}', but of "
            f"{', '.join(known)}"
        )
    auctions = [
        each
        for name in products
        if name in markets
        for each in _auctions(scenario, name, capacity[name], battery, zone)
    ]
    traded = [price if name in markets else price + np.nan for name, price in energy.items()]
    residual_mw = case.forecast_mw[:, LOAD, zone] - case.forecast_mw[:, LOAD + 1 :, zone].sum(
        axis=1
    )
    prices = MarketPrices(
        case.times, case.days, case.step_h, traded[0], traded[1], residual_mw, auctions
    )
    markets = [name for name in known if name in markets]
    return prices, markets, [name for name in markets if name not in real]


def _auctions(
    scenario: Scenario, name: str, prices: Floats, battery: BatterySettings, zone: int
) -> list[Auctions]:
    case, product = scenario.case, getattr(scenario.settings.reserves, name)
    begins, as_bid = np.zeros((2, len(case.times)), bool)
    for day, rows in enumerate(case.days):
        rules = product.on(date_of(case, day))
        blocks = blocks_of(case.times[rows.start : rows.stop], name, rules, case.step_h)
        begins[[rows.start + block.start for block in blocks]] = True
        as_bid[rows] = rules.capacity_pricing == "pay-as-bid"
    ratio, auctions = battery.usable_mw / battery.reserve_mw(rules), []
    for side in rules.sides:
        mean, marginal, bought_mw, mw, energy = prices.sum(axis=0) if side == BOTH else prices[side]
        if (stated := stated_mw(case, name, product, side % 2, range(len(mw)))) is not None:
            bought_mw = np.where(np.isnan(bought_mw), stated[:, zone], bought_mw)
        called = np.nan_to_num(mw / np.maximum(bought_mw, 1e-9) + 0 * energy).clip(0, 1)
        reserve = Reserve(side, np.cumsum(begins), ratio, rules.sustain_hours)
        marginal = np.fmax(marginal, mean)
        auctions.append(Auctions(name, reserve, mean, marginal, as_bid, called, energy))
    return auctions


def _simulate(
    scenario: Scenario, zone: int, energy: dict[str, Floats], capacity: dict[str, Floats]
) -> None:
    case = scenario.case
    if case.plants.empty:
        raise InputError("the case has no prices, and no plants from which to simulate them")
    energy |= {name: price.copy() for name, price in energy.items()}
    for run in runs_of(range(len(case.days))):
        for model in stepped(scenario, run, 0, draws=1):
            day, balancing = model.day, model.balancing
            rows, price = np.array(day.inputs.intervals), day.inputs.planned.price_eur_mwh
            energy[DAY_AHEAD][rows] = price[:, zone]
            if (day.inputs.intraday_eur_mwh != price).any():
                energy[INTRADAY][rows] = day.inputs.intraday_eur_mwh[:, zone]
            for auction in (a for a in day.auctions if a.tender.zone == zone and a.bought_mw):
                tender, sides = (
                    auction.tender,
                    (0, 1) if auction.tender.side == BOTH else (auction.tender.side,),
                )
                paid = np.array(
                    [[auction.paid_eur_h / auction.bought_mw], [auction.marginal_eur_mw_h]]
                )
                for side in sides:
                    capacity[tender.name][side][:2, rows[tender.rows]] = paid / len(sides)
                    capacity[tender.name][side][2, rows[tender.rows]] = auction.bought_mw
            assert balancing is not None
            for place, name in enumerate(day.energy.products):
                mw = balancing.activation.mw[place, 0, :, :, zone]
                paid_eur_h = balancing.activation.paid_eur_h[place, 0, :, :, zone]
                capacity[name][:, 3, rows] = mw.T
                capacity[name][:, 4, rows] = (SIGN * mean_price(paid_eur_h, mw)).T
