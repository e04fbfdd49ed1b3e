"""Run the reserve market on some days, and read off every quantity that is scored or forecast."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby, repeat
from typing import NamedTuple

import numpy as np

from .....core.arrays import Floats, Ints
from .....grid.case.record import DIRECTIONS, Case
from .....grid.imbalance.history import real_imbalance_mw, real_needs
from .....market.book import SIGN
from .....model.reserves.accounts.tables import mean_price
from .....model.reserves.day import Balancing, ReserveDay
from .....model.reserves.model import ReserveMarketModel, stepped
from .....model.reserves.runs import runs_of
from .....model.scenario import Scenario
from ....execution.options import Progress
from ....storage.checkpoints import encode
from .targets import ACTIVATION, CAPACITY_PRICE, DAILY, IMBALANCE, IMBALANCE_PRICE, PRICE, Target

DAY_AHEAD = "day_ahead_price"
ENERGY_PAID, DRAWN_PAID, CAPACITY_PAID = "energy_paid", "energy_paid_simulated", "capacity_paid"
"""Quantities in EUR/h that the operator pays. They add up to totals, and are not scored."""
MERIT_ORDER = "merit_order"
ONE_RUN = "one_run."
"""It begins the name of a capacity price in the first replication alone."""
BEFORE = "before."
"""It begins the name of a price as it would have been under the earlier rules."""

Values = dict[str, Floats]
"""By name, [interval, zone, sample]. What is known once has one sample. NaN is no value."""


class ReserveRunTask(NamedTuple):
    days: tuple[int, ...]
    draws: int
    """With none, only the real volumes are cleared."""
    scored: bool = False


@dataclass(frozen=True)
class BacktestMarket:
    """What every task needs."""

    scenarios: Mapping[int, Scenario]
    """By day. Their case holds no outcome."""
    history: Case
    """Only its volumes are read, once the sellers have bid."""
    depths_mw: Mapping[tuple[str, str], Floats] = field(default_factory=dict)
    """By product and direction, where to read the merit order."""
    before: Mapping[int, Scenario] = field(default_factory=dict)
    """For a day under rules that the fitted days do not show, the scenario with their rules."""
    replications: int = 1
    """Capacity prices are means over so many."""

    def runs(self, days: Sequence[int]) -> list[tuple[int, ...]]:
        """Of days that have the same scenarios."""
        alike = groupby(days, lambda day: (self.scenarios[day], self.before.get(day)))
        return [run for _, own in alike for run in runs_of(list(own))]


def run_task(market: BacktestMarket, task: ReserveRunTask, report: Progress) -> bytes:
    """The days' `Values`, encoded. A day's intervals are NaN in a quantity that it lacks."""
    scenario, days = market.scenarios[task.days[0]], []
    learns = scenario.settings.learning.rule not in ("competitive", "truthful")
    chains = [stepped(scenario, task.days, 0, task.draws)]
    chains += [stepped(scenario, task.days, n, 0) for n in range(1, market.replications * learns)]
    earlier = market.before.get(task.days[0])
    befores = stepped(earlier, task.days, 0, 0) if earlier else repeat(None)
    for models, before in zip(zip(*chains, strict=True), befores, strict=False):
        days.append(_values(market, models, before))
        report(len(days) / len(task.days))
    tables = {}
    for name, sample in {name: each for day in days for name, each in day.items()}.items():
        parts = [day.get(name, day[DAY_AHEAD] + np.nan * sample[:1]) for day in days]
        kind = np.float32 if sample.shape[2] > 1 else float
        tables[name] = np.concatenate(parts, dtype=kind)
    return encode(tables)


def decode(case: Case, task: ReserveRunTask, part: Values) -> tuple[Ints, Values]:
    """A task's intervals, and its values."""
    rows = np.concatenate([case.days[day] for day in task.days])
    return rows, {name: values.astype(float) for name, values in part.items()}


def _values(
    market: BacktestMarket, models: Sequence[ReserveMarketModel], before: ReserveMarketModel | None
) -> Values:
    day, drawn = models[0].day, models[0].balancing
    values = {DAY_AHEAD: day.inputs.planned.price_eur_mwh[..., None]}
    each = [dict(_capacity(model.day)) for model in models]
    values |= {name: np.mean([own[name] for own in each], axis=0) for name in each[0]}
    values |= {ONE_RUN + name: price for name, price in each[0].items() if CAPACITY_PRICE in name}
    if drawn is not None:
        values |= _energy(day, drawn, drawn=True)
    real, earlier = None, dict(_capacity(before.day)) if before else {}
    if np.isfinite(real_imbalance_mw(market.history)[day.inputs.intervals]).any():
        real = real_needs(market.history, day.settings.imbalance, day.inputs.intervals)
        if drawn is None:
            day.bid_energy()
        values |= _energy(day, day.balance(real, as_given=True), drawn=False)
    if before is not None and (real or drawn):
        before.day.bid_energy()
        earlier |= _energy(before.day, before.day.balance(real, True), False) if real else {}
        earlier |= _energy(before.day, before.day.balance(drawn.needs), True) if drawn else {}
    values |= {BEFORE + name: value for name, value in earlier.items() if PRICE in name}
    return values | dict(_merit_orders(day, market.depths_mw))


def _capacity(day: ReserveDay) -> Iterator[tuple[str, Floats]]:
    """The mean price of the awards stands at each block's first interval."""
    for name, product in day.inputs.products.items():
        _, bought_mw, paid_eur_h = day.capacity(name)
        starts = [each.tender.rows.start for each in day.auctions if each.tender.name == name]
        price = np.full(bought_mw.shape, np.nan)
        price[starts] = mean_price(paid_eur_h, bought_mw)[starts]
        if product.symmetric:
            yield Target(CAPACITY_PRICE, name).name, price.sum(axis=1)[..., None]
        for side, direction in enumerate(DIRECTIONS):
            if not product.symmetric:
                yield Target(CAPACITY_PRICE, name, direction).name, price[:, side, :, None]
            yield Target(CAPACITY_PAID, name, direction).name, paid_eur_h[:, side, :, None]


def _merit_orders(
    day: ReserveDay, depths_mw: Mapping[tuple[str, str], Floats]
) -> Iterator[tuple[str, Floats]]:
    """The winners' price at each depth, in each block's first interval; NaN beyond the last."""
    for (name, direction), depths in depths_mw.items():
        side = DIRECTIONS.index(direction)
        prices = np.full((*day.inputs.planned.price_eur_mwh.shape, len(depths)), np.nan)
        for auction in day.auctions:
            if ((tender := auction.tender).name, tender.side) == (name, side):
                cumulative_mw, asks = auction.winning_asks()
                prices[tender.rows.start, tender.zone] = price_at(depths, cumulative_mw, asks)
        yield Target(MERIT_ORDER, name, direction).name, SIGN[side] * prices


def price_at(depths_mw: Floats, cumulative_mw: Sequence[float] | Floats, price: Floats) -> Floats:
    """The price of the bid that reaches each depth, or NaN if none does."""
    return np.append(price, np.nan)[np.searchsorted(cumulative_mw, depths_mw - 1e-6)]


def _energy(day: ReserveDay, balancing: Balancing, drawn: bool) -> Values:
    values = {Target(IMBALANCE_PRICE, simulated=drawn).name: balancing.prices.single}
    daily_mwh = np.full(balancing.needs.imbalance_mw.shape, np.nan)
    daily_mwh[:, 0] = 0.0
    called = day.energy.products, balancing.activation.mw, balancing.activation.paid_eur_h
    for name, all_mw, all_eur_h in zip(*called, strict=False):
        daily_mwh[:, 0] += all_mw.sum(axis=(1, 2)) * day.case.step_h
        for side, direction in enumerate(DIRECTIONS):
            mw, paid_eur_h = all_mw[:, :, side], all_eur_h[:, :, side]
            price = SIGN[side] * mean_price(paid_eur_h, mw)
            paid = Target(DRAWN_PAID if drawn else ENERGY_PAID, name, direction)
            values[paid.name] = paid_eur_h.mean(axis=0, keepdims=True)
            if drawn:
                price[mw <= all_mw[:, :, 1 - side]] = np.nan
                values[Target(ACTIVATION, name, direction).name] = mw
            values[Target(PRICE, name, direction, drawn).name] = price
    if drawn:
        values |= {DAILY: daily_mwh, IMBALANCE: balancing.needs.imbalance_mw}
    return {name: by_draw.transpose(1, 2, 0) for name, by_draw in values.items()}
