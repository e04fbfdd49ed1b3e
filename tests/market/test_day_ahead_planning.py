"""Offers that look beyond their hour, against HiGHS and against trying everything."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog, milp

from balmarket.market.day_ahead.energy_limits import best_releases_mw, best_trades_within_mw
from balmarket.market.day_ahead.plan import worth_of_running


def traded_mwh(price, duration_h, power, full, efficiency, wear, charge):
    """Of one store that begins empty."""
    prices = np.c_[price - wear, price / efficiency][..., None]
    most_mw, band_mwh = np.resize([power, charge], prices.shape), np.zeros((len(price) + 1, 2, 1))
    band_mwh[1:, 1] = full
    sold_mw = best_trades_within_mw(prices, duration_h, most_mw, band_mwh, np.array([efficiency]))
    return sold_mw[:, 0] * duration_h


@pytest.mark.parametrize("seed", range(20))
def test_hourly_offers_are_accepted_where_the_best_commitment_runs(seed):
    rng = np.random.default_rng(seed)
    gain, start = rng.normal(0, 10, 9), rng.uniform(1, 40)
    every = np.array(list(itertools.product((0, 1), repeat=len(gain))))
    # A start and a stop share the cost, as nothing is known of the hours before and after.
    best = every[(every @ gain - start / 2 * np.abs(np.diff(every)).sum(axis=1)).argmax()]
    worth = worth_of_running(gain[:, None], np.array([start]))[:, 0]
    assert (gain + worth > 0).tolist() == best.astype(bool).tolist()


def test_a_start_cost_is_spread_over_the_valley():
    gain = np.array([90.0] * 9 + [-20.0] * 4 + [90.0] * 9)[:, None]
    assert worth_of_running(gain, np.array([40.0]))[9:13, 0] == pytest.approx([10] * 4)


@pytest.mark.parametrize("seed", range(20))
def test_a_store_earns_what_highs_finds(seed):
    rng = np.random.default_rng(seed)
    hours, power, full = 30, rng.uniform(1, 10), rng.uniform(0.5, 60)
    efficiency, wear = rng.choice([1.0, 0.75]), rng.choice([0.0, 4.0])
    price, duration_h = rng.integers(1, 80, hours) + 0.0, rng.choice([1.0, 0.5], hours)
    charge = rng.uniform(1, 10)
    mwh = traded_mwh(price, duration_h, power, full, efficiency, wear, charge)
    held = np.cumsum(np.where(mwh > 0, -mwh, -efficiency * mwh))
    assert held.min() > -1e-9
    assert held.max() < full + 1e-9
    so_far = np.tril(np.ones((hours, hours)))
    holds = np.hstack([efficiency * so_far, -so_far])
    best = linprog(
        np.r_[price, wear - price],
        np.vstack([holds, -holds]),
        np.repeat([full, 0], hours),
        bounds=[(0, mw * h) for mw in (charge, power) for h in duration_h],
    )
    assert price @ mwh - wear * mwh.clip(0).sum() == pytest.approx(-best.fun)


def test_at_negative_prices_a_store_never_buys_and_sells_at_once():
    """Against a mixed-integer programme. Our choice of each hour's direction is not exact."""
    ours, best, hours = [], [], 16
    so_far, one = np.tril(np.ones((hours, hours))), np.eye(hours)
    for rng in map(np.random.default_rng, range(8)):
        price, full = rng.normal(-30, 60, hours), rng.uniform(5, 40)
        mwh = traded_mwh(price, np.ones(hours), 10.0, full, 0.8, 0.0, 10.0)
        held = np.cumsum(np.where(mwh > 0, -mwh, -0.8 * mwh))
        assert held.min() > -1e-9 and held.max() < full + 1e-9
        rows = np.block(
            [[0.8 * so_far, -so_far, 0 * one], [one, 0 * one, -10 * one], [0 * one, one, 10 * one]]
        )
        within = rows, np.repeat([0, -np.inf, -np.inf], hours), np.repeat([full, 0, 10], hours)
        kinds = np.repeat([0, 0, 1], hours)
        found = milp(np.r_[price, -price, 0 * price], constraints=within, integrality=kinds)
        ours.append(price @ mwh)
        best.append(-found.fun)
    assert ours == pytest.approx(best, rel=0.01)


def test_water_goes_to_each_days_best_hours_that_pay():
    margin = np.r_[np.arange(24.0), -1, 5, -3, -2, -2, -2][:, None]
    day = np.repeat([3, 4], [24, 6])
    release = best_releases_mw(margin, np.full((30, 1), 100.0), np.ones(30), day, np.array([250.0]))
    assert release[:, 0].tolist() == [0] * 21 + [50, 100, 100] + [0, 62.5, 0, 0, 0, 0]
