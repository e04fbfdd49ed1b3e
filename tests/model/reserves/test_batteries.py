"""Batteries: their trades against a linear programme, their limits, and what they can know."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from balmarket.batch import run_study
from balmarket.market.day_ahead.energy_limits import best_trades_within_mw
from balmarket.model import ReserveMarketModel

BATTERY = {"name": "Battery", "zone": "A", "power_mw": 50, "energy_mwh": 100, "efficiency": 0.81}
WORN = BATTERY | {"wear_eur_mwh": 4.0}
NO_RESERVES = {
    f"reserves.{name}": {"up_mw": 0, "down_mw": 0, "free_bids": False} for name in ("afrr", "mfrr")
}


def run(case, day=0, **settings):
    settings = {"days": 30, "learning.rule": "competitive", "market.clearing": "zonal"} | settings
    model = ReserveMarketModel(case, day=day, last_day=day, seed=1, settings=settings)
    model.run_model()
    return model


def prices(seed, hours=24, mean=50):
    return np.repeat(np.random.default_rng(seed).normal(mean, 25, hours), 2)


def programme_eur(price, wear, efficiency, most_mw, low_mwh, high_mwh):
    """Hourly sales and purchases, with the charge as it lies in the cells. It starts at `low`."""
    one_way, before = efficiency**0.5, np.tril(np.ones((len(price),) * 2))
    stored = np.hstack([-before / one_way, before * one_way])
    limits = np.concatenate([high_mwh[1:] - low_mwh[0], low_mwh[0] - low_mwh[1:]])
    bounds = [(0, mw) for mw in most_mw.T.ravel()]
    cost = np.concatenate([wear - price, price])
    return -linprog(cost, np.vstack([stored, -stored]), limits, bounds=bounds).fun


@pytest.mark.parametrize("seed", range(20))
def test_trades_within_moving_limits_equal_a_linear_programme(seed):
    rng = np.random.default_rng(seed)
    price, efficiency, wear = rng.uniform(0, 100, 24), rng.uniform(0.6, 1), rng.uniform(0, 10)
    most_mw = rng.uniform(0, 10, (24, 2)) * (rng.random((24, 2)) > 0.2)
    band_mwh = np.column_stack([rng.uniform(0, 8, 25), rng.uniform(8, 20, 25)])
    band_mwh[[0, -1]] = 8
    both = np.column_stack([price - wear, price / efficiency])[..., None]
    limits = most_mw[..., None], band_mwh[..., None], np.array([efficiency])
    sold = best_trades_within_mw(both, np.ones(24), *limits)[:, 0]
    best_eur = programme_eur(price, wear, efficiency, most_mw, *band_mwh.T / efficiency**0.5)
    assert price @ sold - wear * sold[sold > 0].sum() == pytest.approx(best_eur)


def test_without_reserves_it_earns_what_a_linear_programme_does(two_zones):
    price = abs(prices(0))
    model = run(two_zones(price=price, storage=[WORN]), **NO_RESERVES)
    earned = model.outcome().tables["batteries"].iloc[0]
    low_mwh, high_mwh = np.r_[50, [0] * 23, 50], np.r_[50, [100] * 23, 50]
    best_eur = programme_eur(price[::2], 4, 0.81, np.full((24, 2), 50), low_mwh, high_mwh)
    assert best_eur > 1000
    assert earned["arbitrage_eur"] - earned["wear_eur"] == pytest.approx(best_eur)
    assert earned["arbitrage_alone_eur"] == pytest.approx(best_eur)
    assert earned["activation_eur"] == pytest.approx(0, abs=1e-6)


def test_it_buys_back_a_call_and_its_losses_an_hour_later(two_zones):
    only = {"reserves.afrr": {"up_mw": {"A": 20}, "down_mw": {"A": 20}, "plant_share": 0}}
    model = run(two_zones(price=40.0, storage=[BATTERY]), **NO_RESERVES | only)
    automatic_mw = 0 * model.balancing.needs.automatic_mw
    automatic_mw[:, 3, :, 0], automatic_mw[:, 10, :, 0] = 8.1, -10
    needs = replace(
        model.balancing.needs, automatic_mw=automatic_mw, manual_mw=0 * automatic_mw[:, :, 0]
    )
    traded_mw, charge_mwh = np.zeros(24), np.full(24, 45.0)
    traded_mw[[4, 11]], charge_mwh[[3, 10]] = (-10, 8.1), (45 - 8.1, 45 + 8.1)
    done = model.day.balance(needs).activation
    assert pytest.approx(np.array([traded_mw, charge_mwh])) == done.followed_stores[0, :, 0].T
    assert done.by_store[0, 0, 2] == pytest.approx(2 * 8.1)


def test_it_knows_no_later_day_and_carries_its_charge(two_zones):
    price, other = prices(1, 72), prices(1, 72)
    other[96:] = 500
    cases = (two_zones(hours=72, price=p, storage=[WORN]) for p in (price, other))
    models = [ReserveMarketModel(case, seed=1, draws=3, rule="competitive") for case in cases]
    for model in models:
        model.step()
        closing_mwh = model.balancing.activation.followed_stores[0, -1, 0, 1]
        model.step()
        assert closing_mwh == pytest.approx(model.day.stores.start_mwh[0]) and closing_mwh != 45
    assert models[0].outcome().tables["batteries"].equals(models[1].outcome().tables["batteries"])


def test_without_foresight_its_bids_ignore_the_days_prices(two_zones):
    price, other = prices(1, 48), prices(1, 48)
    other[48:] = prices(2)
    cases = (two_zones(hours=48, price=p, storage=[WORN]) for p in (price, other))
    first, second = (run(c, day=1, **{"market.price_foresight": 0}).bids() for c in cases)
    assert first.query("plant == 'Battery'").equals(second.query("plant == 'Battery'"))


def test_its_holding_costs_add_up_to_the_arbitrage_that_it_gives_up(two_zones):
    free = {f"{side}_holding_cost_eur_mw_h": 0 for side in ("up", "down")}
    rules = {"up_mw": 5000, "down_mw": 5000, "storage_share": 0.3, "plant_share": 0} | free
    settings = NO_RESERVES | {"reserves.afrr": rules}
    model = run(two_zones(price=abs(prices(3)), storage=[WORN]), **settings)
    bids, day = model.bids().query("plant == 'Battery'"), model.day
    batteries, price = day.stores, day.inputs.planned.price_eur_mwh
    alone, beside = (
        batteries.profit_eur(price[:, :1], batteries.trades_mw(price, awards))[0]
        for awards in (False, True)
    )
    assert 0 < beside < alone
    assert 4 * bids["awarded_mw"] @ bids["holding_cost_eur_mw_h"] == pytest.approx(alone - beside)


@pytest.mark.parametrize("pricing", ["marginal", "pay-as-bid"])
def test_its_draws_add_up_to_what_the_operator_paid_it(two_zones, pricing):
    stores = [WORN, WORN | {"name": "Other", "zone": "B"}]
    model = run(two_zones(storage=stores), **{"reserves.afrr.energy_pricing": pricing})
    own, done = model.day.inputs.fleet.stores, model.balancing.activation
    assert done.by_store[..., 0].sum(axis=0) == pytest.approx(done.by_seller[:, own, 1].sum(axis=0))
    assert done.by_seller[:, own, 0].sum(axis=0).min() > 0


def test_a_study_follows_added_and_short_stores_but_not_long_ones(two_zones):
    long = BATTERY | {"name": "Lake", "energy_mwh": 400}
    added = {"more": {"add_storage": [long | {"name": "New"}]}}
    settings = {"days": 5, "replications": 1, "behaviours": False, "scenarios": added}
    case = two_zones(storage=[WORN, long])
    results = run_study(case, settings, market={"design": "reserves"}, workers=1)
    table, plants = (results.table(n).query("scenario == 'more'") for n in ("batteries", "plants"))
    assert table["name"].tolist() == ["Battery", "New"]
    assert table["profit_eur"].sum() == pytest.approx(results.summary["battery_profit_eur_mean"][1])
    paid_eur = plants.set_index("name")["capacity_revenue_eur"][["Battery", "New"]]
    assert table["capacity_eur"].tolist() == pytest.approx(paid_eur.tolist())


def test_a_fleet_of_small_sites_is_no_reference_incident(two_zones):
    def wanted_mw(**store):
        day = run(two_zones(storage=[BATTERY | store])).day
        return day.capacity()[0]

    assert wanted_mw(power_mw=2000, trip_mw=50) == pytest.approx(wanted_mw())
    assert wanted_mw(power_mw=2000)[..., 0].min() >= 2000 - 1e-6
