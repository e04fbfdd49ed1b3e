"""The prices that a battery meets: the case's real ones, or else those of the reserve market."""

from collections.abc import Callable, Sequence

import numpy as np

from ...core.arrays import Floats
from ...core.faults import InputError
from ...core.settings import spelled
from ...grid.case.over_time import reserve_history
from ...grid.case.period import date_of
from ...grid.case.record import LOAD
from ...market.book import DIRECTIONS, DOWN, SIGN, UP
from ...market.reserves.products import BOTH
from ...market.reserves.sizing import stated_mw
from ..reserves.accounts.tables import mean_price
from ..reserves.inputs import blocks_of
from ..reserves.model import ReserveMarketModel, stepped
from ..reserves.runs import runs_of
from ..scenario import Scenario
from .programme import Reserve
from .replay import Auctions, MarketPrices
from .settings import DAY_AHEAD, INTRADAY, BatterySettings

COLUMNS = (
    *("capacity_price_eur_mw_h", "marginal_capacity_price_eur_mw_h"),
    *("procured_mw", "activated_mw", "energy_price_eur_mwh"),
)
ByMarket = dict[str, Floats]
"""[interval] for energy, and [side, of `COLUMNS`, interval] for a product."""


class PriceSource:
    """Beside real prices of energy, reserves are simulated only if their market is calibrated.

    Attributes:
        real: The markets of which the case has prices.
        runs: The runs of days to `simulate`, if any.
    """

    def __init__(self, scenario: Scenario, battery: BatterySettings) -> None:
        self._scenario, self._battery, case = scenario, battery, scenario.case
        self._zone, self._products = battery.zone_in(case.zones), dict(scenario.settings.reserves)
        self.real, self.runs = _priced(self._of_case()), []
        wanted = not battery.markets or any(
            spelled(market, self.real) not in self.real for market in battery.markets
        )
        calibrated = scenario.settings.calibrated_until and len(case.plants)
        if not self.real or (calibrated and wanted and not set(self.real) & set(self._products)):
            if case.plants.empty:
                raise InputError("the case has no prices, and no plants to simulate them with")
            self.runs = runs_of(range(len(case.days)))
        self.chosen([DAY_AHEAD, INTRADAY, *self._products] if self.runs else self.real)

    def chosen(self, known: list[str]) -> list[str]:
        """Those of these markets that the battery is in."""
        markets = [spelled(each, known) for each in self._battery.markets] or known
        for market in (each for each in markets if each not in known):
            raise InputError(
                f"setting 'battery.markets': the case has no prices of '{market}', but of "
                f"{', '.join(known)}"
            )
        return [name for name in known if name in markets]

    def simulate(self, run: Sequence[int], report: Callable[[float], None]) -> ByMarket:
        """The prices of these days alone."""
        prices, days = self._of_case(), self._scenario.case.days
        for done, model in enumerate(stepped(self._scenario, run, 0, draws=1)):
            _enter_day(prices, model, self._zone)
            report(done / len(run))
        rows = slice(days[run[0]].start, days[run[-1]].stop)
        return {name: each[..., rows] for name, each in prices.items()}

    def prices(self, simulated: Sequence[ByMarket]) -> tuple[MarketPrices, list[str]]:
        """From those of all `runs`; and the markets that the battery is in."""
        case, prices = self._scenario.case, self._of_case()
        if simulated:
            prices = {name: np.concatenate([run[name] for run in simulated], -1) for name in prices}
        markets = self.chosen(_priced(prices))
        auctions = [
            each
            for name in self._products
            if name in markets
            for each in _auctions(self._scenario, name, prices[name], self._battery, self._zone)
        ]
        for name in prices.keys() - markets:
            prices[name][:] = np.nan
        forecast_mw = case.forecast_mw[:, :, self._zone]
        residual_mw = forecast_mw[:, LOAD] - forecast_mw[:, LOAD + 1 :].sum(axis=1)
        energy = prices[DAY_AHEAD], prices[INTRADAY], residual_mw
        return MarketPrices(case.times, case.days, case.step_h, *energy, auctions), markets

    def _of_case(self) -> ByMarket:
        case, zone = self._scenario.case, self._zone
        energy = {
            name: case.by_zone(f"{name.replace('-', '_')}_price_eur_mwh")[:, zone].copy()
            for name in (DAY_AHEAD, INTRADAY)
        }
        return energy | {
            name: np.array(
                [[reserve_history(case, name, d, c)[:, zone] for c in COLUMNS] for d in DIRECTIONS]
            )
            for name in self._products
        }


def _priced(prices: ByMarket) -> list[str]:
    firsts = {name: each if each.ndim == 1 else each[:, 0] for name, each in prices.items()}
    return [name for name, price in firsts.items() if np.isfinite(price).any()]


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


def _enter_day(prices: ByMarket, model: ReserveMarketModel, zone: int) -> None:
    day, balancing = model.day, model.balancing
    rows, price = np.array(day.inputs.intervals), day.inputs.planned.price_eur_mwh
    prices[DAY_AHEAD][rows] = price[:, zone]
    if (day.inputs.intraday_eur_mwh != price).any():
        prices[INTRADAY][rows] = day.inputs.intraday_eur_mwh[:, zone]
    for auction in (each for each in day.auctions if each.tender.zone == zone and each.bought_mw):
        tender = auction.tender
        sides = (UP, DOWN) if tender.side == BOTH else (tender.side,)
        paid = np.array([[auction.paid_eur_h / auction.bought_mw], [auction.marginal_eur_mw_h]])
        for side in sides:
            prices[tender.name][side][:2, rows[tender.rows]] = paid / len(sides)
            prices[tender.name][side][2, rows[tender.rows]] = auction.bought_mw
    assert balancing is not None
    for place, name in enumerate(day.energy.products):
        mw = balancing.activation.mw[place, 0, :, :, zone]
        paid_eur_h = balancing.activation.paid_eur_h[place, 0, :, :, zone]
        prices[name][:, 3, rows] = mw.T
        prices[name][:, 4, rows] = (SIGN * mean_price(paid_eur_h, mw)).T
