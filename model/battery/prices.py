"""The prices that a battery meets: the case's real ones, or else those of the reserve market."""

from __future__ import annotations

import numpy as np

from ...core.arrays import Floats
from ...core.faults import InputError
from ...core.settings import spelled
from ...grid.case.over_time import reserve_history
from ...grid.case.period import date_of
from ...grid.case.record import LOAD
from ...market.book import DIRECTIONS
from ...market.reserves.products import BOTH
from ..reserves.inputs import blocks_of
from ..reserves.model import stepped
from ..reserves.runs import runs_of
from ..scenario import Scenario
from .programme import Reserve
from .replay import Auctions, MarketPrices
from .settings import DAY_AHEAD, INTRADAY, BatterySettings

CALLED_POWER_RATIO = 2.0
"""For a product with energy it keeps as much power again, to restore its charge during a call."""
COLUMNS = ("capacity_price_eur_mw_h", "marginal_capacity_price_eur_mw_h")


def prices_for(
    scenario: Scenario, battery: BatterySettings
) -> tuple[MarketPrices, list[str], bool]:
    """The prices, the markets that the battery is in, and whether they are simulated."""
    case, products = scenario.case, dict(scenario.settings.reserves)
    zone = battery.zone_in(case.zones)
    energy = {
        m: case.by_zone(f"{m.replace('-', '_')}_price_eur_mwh")[:, zone]
        for m in (DAY_AHEAD, INTRADAY)
    }
    # [side, mean and marginal, interval]
    capacity = {
        name: np.array(
            [[reserve_history(case, name, d, c)[:, zone] for c in COLUMNS] for d in DIRECTIONS]
        )
        for name in products
    }
    if simulated := all(np.isnan(each).all() for each in (*energy.values(), *capacity.values())):
        _simulate(scenario, zone, energy, capacity)
    known = [name for name, each in (energy | capacity).items() if np.isfinite(each).any()]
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
        for each in _auctions(scenario, name, capacity[name])
    ]
    traded = [price if name in markets else price + np.nan for name, price in energy.items()]
    residual_mw = case.forecast_mw[:, LOAD, zone] - case.forecast_mw[:, LOAD + 1 :, zone].sum(
        axis=1
    )
    prices = MarketPrices(case.days, case.step_h, traded[0], traded[1], residual_mw, auctions)
    return prices, [name for name in known if name in markets], simulated


def _auctions(scenario: Scenario, name: str, prices: Floats) -> list[Auctions]:
    case, product = scenario.case, getattr(scenario.settings.reserves, name)
    begins, as_bid = np.zeros((2, len(case.times)), bool)
    for day, rows in enumerate(case.days):
        rules = product.on(date_of(case, day))
        blocks = blocks_of(case.times[rows.start : rows.stop], name, rules, case.step_h)
        begins[[rows.start + block.start for block in blocks]] = True
        as_bid[rows] = rules.capacity_pricing == "pay-as-bid"
    ratio = rules.store_power_ratio if rules.activation == "none" else CALLED_POWER_RATIO
    auctions = []
    for side in rules.sides:
        mean, marginal = prices.sum(axis=0) if side == BOTH else prices[side]
        reserve = Reserve(side, np.cumsum(begins), ratio, rules.sustain_hours)
        auctions.append(Auctions(name, reserve, mean, np.fmax(marginal, mean), as_bid))
    return auctions


def _simulate(
    scenario: Scenario, zone: int, energy: dict[str, Floats], capacity: dict[str, Floats]
) -> None:
    case = scenario.case
    if case.plants.empty:
        raise InputError("the case has no prices, and no plants from which to simulate them")
    energy |= {name: price.copy() for name, price in energy.items()}
    for run in runs_of(range(len(case.days))):
        for day in (model.day for model in stepped(scenario, run, 0, draws=0)):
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
                    capacity[tender.name][side][:, rows[tender.rows]] = paid / len(sides)
