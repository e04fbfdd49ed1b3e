"""The zonal auction against HiGHS, on random trees and meshes."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import linprog

from balmarket.market.day_ahead.auction import DayAheadAuction, national_price
from balmarket.market.day_ahead.settings import DayAheadSettings
from balmarket.market.day_ahead.supply import Costs, Hours, bid_price, on_curves

CAP = 500.0


class RandomMarket:
    """With `round_numbers`, offers tie and demand ends exactly on the edges of offers and links."""

    def __init__(self, seed, meshed, round_numbers):
        rng = np.random.default_rng(seed)

        def draw(high, count):
            return (
                high / 5 * (rng.integers(6, size=count) if round_numbers else 5 * rng.random(count))
            )

        zones, plants = rng.integers(1, 9), rng.integers(1, 30)
        pairs = [(rng.integers(zone), zone) for zone in range(1, zones) if rng.random() < 0.95]
        if meshed:
            others = [(a, b) for b in range(zones) for a in range(b) if (a, b) not in pairs]
            pairs += [pair for pair in others if rng.random() < 0.4]
        self.start, self.end = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        self.along, self.back = draw(100, len(pairs)), draw(100, len(pairs))
        self.along[rng.random(len(pairs)) < 0.1] = np.inf
        self.demand, self.must_run = draw(200, zones), draw(100, zones) * (rng.random(zones) < 0.4)
        self.zone, self.mw = rng.integers(zones, size=plants), draw(100, plants)
        self.price = draw(100, plants) - 20 * (seed % 4 == 0)
        case = SimpleNamespace(
            link_ends=np.c_[self.start, self.end], link_limits_mw=np.c_[self.along, self.back]
        )
        settings = DayAheadSettings(price_cap_eur_mwh=CAP)
        supply = SimpleNamespace(case=case, settings=settings, offer_zone=self.zone)
        hour = Hours(0, 1.0, self.demand, self.demand, self.must_run, self.mw, self.price, 0, 0)
        auction = DayAheadAuction(supply, hour, rng.permutation(plants))
        self.cleared = auction.clear(self.price)
        each = np.eye(zones)
        self.balance = np.hstack(
            [each[:, self.zone], each, each, each[:, self.end] - each[:, self.start]]
        )
        self.cost = np.concatenate(
            [self.price, np.zeros(zones), np.full(zones, CAP), 0 * self.back]
        )
        self.high = np.concatenate([self.mw, self.must_run, self.demand, self.along])
        self.low = np.concatenate([np.zeros(plants + 2 * zones), -self.back])
        self.ours = np.concatenate(self.cleared[3:])

    def highs(self, less=0.0):
        bounds = np.column_stack([self.low, self.high])
        return linprog(self.cost, A_eq=self.balance, b_eq=self.demand - less, bounds=bounds)

    def check_optimal(self):
        assert self.balance @ self.ours == pytest.approx(self.demand, abs=1e-6)
        assert (self.low - 1e-6 <= self.ours).all() and (self.ours <= self.high + 1e-6).all()
        best = self.highs()
        assert self.cost @ self.ours == pytest.approx(best.fun, abs=1e-5)
        reduced = self.cost - self.cleared.price_eur_mwh @ self.balance
        assert (reduced[self.ours > self.low + 1e-6] <= 1e-9).all()
        assert (reduced[self.ours < self.high - 1e-6] >= -1e-9).all()
        return best


@pytest.mark.parametrize("meshed", [False, True])
def test_quantities_and_prices_are_those_of_highs(meshed):
    splits = shortages = 0
    for seed in range(200):
        market = RandomMarket(seed, meshed, round_numbers=False)
        best, cleared = market.check_optimal(), market.cleared
        assert cleared.accepted_mw == pytest.approx(best.x[: len(market.mw)], abs=1e-6)
        # Where all of a zone's demand is shed, any price from the cap up is a dual.
        assert cleared.price_eur_mwh == pytest.approx(np.minimum(best.eqlin.marginals, CAP))
        splits += np.ptp(cleared.price_eur_mwh) > 0
        shortages += cleared.unserved_mw.any()
    assert splits > 50 and shortages > 20


@pytest.mark.parametrize("meshed", [False, True])
def test_a_price_that_is_not_unique_is_what_one_mw_less_would_save(meshed):
    for seed in range(60):
        market = RandomMarket(seed, meshed, round_numbers=True)
        best = market.check_optimal()
        for zone in np.flatnonzero(market.demand):
            less = market.highs(np.eye(len(market.demand))[zone])
            assert market.cleared.price_eur_mwh[zone] == pytest.approx(
                best.fun - less.fun, abs=1e-6
            )


def test_no_zone_sheds_load_in_order_to_export():
    for seed in range(200):
        market = RandomMarket(seed, meshed=seed % 2, round_numbers=False)
        flow_mw, short = market.cleared.flow_mw, market.cleared.unserved_mw > 1e-6
        assert not short[market.start[flow_mw > 1e-6]].any()
        assert not short[market.end[flow_mw < -1e-6]].any()


def test_the_national_price_is_weighted_by_load():
    assert national_price(np.array([10.0, 50.0]), np.array([300.0, 100.0])) == 20
    assert national_price(np.array([10.0, 50.0]), np.zeros(2)) == 30


def test_a_fuel_curve_gives_its_derivative_and_costs_nothing_when_off(small_case):
    curve = {"fuel": "gas", "fuel_a": 0.01, "fuel_b": [5.0, np.nan], "fuel_c": 100.0}
    case = small_case([("a", 100, 1), ("b", 100, 40)], columns=curve | {"co2_t_gj": 0.05})
    costs = Costs(replace(case, fuel_price_eur_gj={"gas": 9.0}, co2_price_eur_t=20.0))
    assert costs.marginal_eur_mwh == pytest.approx([10 * (2 * 0.01 * 100 + 5), 40])
    curve_eur, half_mw = costs.curve_eur(np.zeros(2)), np.array([50.0, 50.0])
    assert on_curves(curve_eur, half_mw) == pytest.approx([10 * 375, 2000])
    assert on_curves(costs.co2_curve_t, half_mw) == pytest.approx([0.05 * 375, 0])
    assert not on_curves(curve_eur, np.zeros(2)).any()


def test_a_markup_raises_any_cost_up_to_the_cap():
    bids = bid_price(np.array([-10.0, 50.0, 400.0, 600.0]), np.array(1.5), CAP)
    assert bids.tolist() == [-5, 75, CAP, 600]
