"""Sellers who learn from yesterday, and the model that carries them from day to day."""

import mesa
import numpy as np
import pandas as pd
import pytest

from balmarket.agents import GeneratorAgent
from balmarket.batch import run_study
from balmarket.grid import InputError
from balmarket.model import ReserveMarketModel
from balmarket.viz import plot_propensities

DAYS = 21


@pytest.fixture(scope="module")
def case(two_zones):
    rng = np.random.default_rng(0)
    swing = np.repeat(rng.uniform(5, 30, DAYS), 24) * np.sin(np.arange(24 * DAYS) * np.pi / 12)
    return two_zones(hours=24 * DAYS, price=np.repeat(45 + swing, 2))


def bill_eur(case, **settings):
    settings = {"reserves.mfrr": {"up_mw": 0, "down_mw": 0}, "market.clearing": "zonal"} | settings
    model, paid_eur = ReserveMarketModel(case, seed=1, draws=0, settings=settings), 0.0
    while model.running:
        model.step()
        paid_eur += model.day.capacity()[2].sum()
    return paid_eur


def test_the_bill_stands_under_settings_that_should_not_matter(case):
    usual = bill_eur(case)
    for change in ({"learning.markups": 52}, {"learning.recency": 0.05}, {"learning.recency": 0.2}):
        assert bill_eur(case, **change) == pytest.approx(usual, rel=0.15)
    assert 0.8 < usual / bill_eur(case, **{"learning.rule": "competitive"}) < 2
    assert bill_eur(case, **{"reserves.afrr.plant_share": 0.1}) > usual


def test_each_rule_bids_in_its_own_way(case):
    groups = {"learning.groups.old": {"owner": "Old", "rule": "hedge"}}
    short = {"learning.warm_up_days": 2}
    bills = [bill_eur(case, **short | each) for each in ({}, {"learning.rule": "hedge"}, groups)]
    assert len(set(bills)) == 3


def test_a_study_is_the_mesa_model_and_stores_its_propensities(case):
    settings = {"days": 5, "seed": 1, "market.design": "reserves"}
    results = run_study(case, settings, replications=1, behaviours=False, workers=1)
    model = ReserveMarketModel(case, settings=settings)
    model.run_model()
    daily = model.datacollector.get_model_vars_dataframe()["total_cost_eur"][1:]
    assert daily.tolist() == pytest.approx(
        results.table("days").groupby("date")["total_cost_eur"].mean().tolist()
    )
    assert (
        results.summary["capacity_cost_eur_mean_high"][0]
        > results.summary["capacity_cost_eur_mean"][0]
    )
    stored = results.table("propensities")
    assert stored["probability"].tolist() == pytest.approx(
        model.propensities()["probability"].tolist()
    )
    for source in (model, results):
        assert len(plot_propensities(source, "Coal").data[0].x) == DAYS


def test_batch_run_sweeps_a_setting_and_takes_reporters(two_zones):
    own = {"stores_mwh": lambda model: model.steps and model.state.charge_mwh.sum()}
    given = {"case": [two_zones(hours=48)], "draws": 3, "seed": 1, "model_reporters": [own]}
    given |= {
        "reserves.afrr.up_mw": [10, 100],
        "reserves.mfrr.up_mw": 0,
        "learning.warm_up_days": 1,
    }
    rows = pd.DataFrame(
        mesa.batch_run(ReserveMarketModel, given, data_collection_period=1, display_progress=False)
    )
    bought_mw = rows.groupby("reserves.afrr.up_mw")["bought_mw"].mean()
    assert bought_mw.is_unique and rows["stores_mwh"].max() > 0
    assert rows["Step"].max() == 2


class NightOwl(GeneratorAgent):
    """Buys at night and sells in the evening, with more power than it has."""

    def bid_reserve(self, call):
        self.seen = call.past_prices_eur_mw_h, self.view.prices_eur_mwh("up")
        return []

    def trade(self, call):
        return [-99.0 if t.hour < 4 else 99.0 * (t.hour == 18) for t in call.times]


def test_a_users_battery_sees_the_past_and_trades_within_its_limits(case):
    settings = {"days": 3, "learning.rule": "competitive"}
    model = ReserveMarketModel(
        case, seed=1, last_day=3, settings=settings, agent_classes={"Battery": NightOwl}
    )
    model.run_model()
    capacity_prices, energy_prices = model.sellers["Battery"].seen
    assert (len(capacity_prices), len(energy_prices)) == (3, 48)
    sold_mw = model.day.sold_mw[:, 0]
    assert sold_mw[18] == pytest.approx(50)
    assert sold_mw[:4].sum() == pytest.approx(-50 / 0.81)
    with pytest.raises(InputError, match="belongs to the papers"):
        model.authority.bids("up")


def test_a_bid_that_is_no_number_gets_one_message(two_zones):
    class Broken(GeneratorAgent):
        def bid_reserve(self, call):
            return [(1.0, float("nan"), 0.0)]

    with pytest.raises(InputError, match="gives nan as its capacity price"):
        ReserveMarketModel(two_zones(), agent_classes=Broken).step()


def test_the_environment_takes_the_reserve_market(two_zones):
    pytest.importorskip("pettingzoo")
    from balmarket.model.environment import BalancingEnv

    settings = {"market.design": "reserves", "learning.warm_up_days": 1}
    env = BalancingEnv(["Lignite"], two_zones(hours=48), settings=settings)
    earned = []
    for action in ([0.6, 1, 0.6, 1], [0.5, 0, 0.5, 0], [0.2, 1, 0.2, 1]):
        env.reset(seed=1)
        earned.append([env.step({"Lignite": action})[1]["Lignite"] for _ in range(2)])
        assert not env.agents
    assert min(earned[0]) > 0 and earned[1] == [0, 0] and max(earned[2]) < 0
