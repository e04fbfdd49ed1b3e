"""Small made-up cases that once gave a wrong figure silently, each with its right value."""

from pathlib import Path

import numpy as np
import pytest

from balmarket.batch import compare, run_study
from balmarket.grid import InputError, load_case

HERE = Path(__file__).parent
BRIEF = {"behaviours": False, "replications": 1, "days": 50, "train_rounds": 20}
RESERVES = {"market.design": "reserves"}


def run(name, case="case", **settings):
    folder = next(HERE.glob(f"*/{name}"))
    config = folder / "study.toml" if (folder / "study.toml").exists() else None
    return run_study(folder / case, config, workers=1, **BRIEF | settings)


def first(results, figure):
    return results.summary[figure].iloc[0]


def plant(results, name):
    return results.table("plants").set_index("name").loc[name]


def test_a_case_runs_on_its_own_outcomes():
    assert first(run("own-history-ignored"), "up_mwh_mean") == pytest.approx(139, rel=0.15)


def test_a_day_of_zeros_is_not_fitted():
    assert first(run("calibrate-counts-zeros", **RESERVES), "up_mwh_mean") < 150


def test_closing_most_plants_costs_more():
    figures = compare(run("unserved-is-free", replications=3)).figures
    assert figures.loc[0, ["figure", "verdict"]].tolist() == ["whole_cost_eur_mean", "higher"]


def test_the_number_of_sites_changes_nothing():
    one, many = (run("sites-change-volume", case, days=3000) for case in ("one", "hundred"))
    assert first(one, "up_mwh_mean") == pytest.approx(first(many, "up_mwh_mean"), rel=0.05)


def test_the_step_does_not_change_the_worst_day():
    steps = ("hourly", "quarter-hourly")
    hourly, finer = (run("step-changes-worst-day", case, days=4000) for case in steps)
    assert first(hourly, "up_mwh_p99") == pytest.approx(first(finer, "up_mwh_p99"), rel=0.1)


def test_bids_follow_dated_fuel_prices():
    results = run("fuel-prices-ignored", **{"learning.rule": "truthful"})
    cheapest = load_case(HERE / "defaults/fuel-prices-ignored/case").plants["cost_eur_mwh"].min()
    assert first(results, "up_price_eur_mwh_mean") >= cheapest + 7.2 * 24


def test_a_fuel_price_that_equals_the_cases_changes_nothing():
    one, other = (run("fuel-row-switches-cost-model", c, **RESERVES) for c in ("with", "without"))
    assert first(one, "whole_cost_eur_mean") == pytest.approx(first(other, "whole_cost_eur_mean"))


@pytest.mark.parametrize(
    ("name", "words"),
    [("fuel-price-unchecked", "9,?250"), ("prequalified-unknown-product", "afrr")],
)
def test_a_slip_in_a_table_is_refused(name, words):
    with pytest.raises(InputError, match=words):
        run(name, **RESERVES)


def test_reserve_is_not_sold_twice():
    rows = run("reserve-sold-twice", **RESERVES).table("intervals")
    evening = rows[rows["time"].dt.hour == 18]
    assert evening.filter(like="_up_mw_mean").sum(axis=None).sum() <= 9 + 1e-3


def test_zones_without_links_are_the_same_coupled_or_not():
    summary = run("coupled-leaves-own-mfrr-idle").summary
    for figure in ("unserved_mwh_mean", "cost_eur_mean", "capacity_cost_eur_mean"):
        assert summary[figure].iloc[-1] == pytest.approx(summary[figure].iloc[-2])


def test_an_island_has_its_own_imbalance_price():
    zonal, coupled = (
        run("island-gets-mainland-imbalance-price", **RESERVES | {"market.clearing": clearing})
        .table("intervals")["imbalance_price_eur_mwh_mean"]
        .to_numpy()
        for clearing in ("zonal", "coupled")
    )
    assert coupled == pytest.approx(zonal)


def test_a_weight_does_not_pay_price_takers_the_cap():
    rules = {"energy_pricing": "pay-as-bid", "energy_weight": 0.03}
    settings = RESERVES | {"reserves.afrr": rules, "learning.rule": "competitive"}
    prices = run("weight-pays-price-takers-the-cap", **settings).table("capacity")
    assert prices["price_eur_mw_h"].max() < 100


def test_representative_days_see_the_prices():
    every, some = (
        run("representative-days-miss-prices", days=20, representative_days=n, **RESERVES)
        for n in (0, 12)
    )
    low, high = (first(some, f"whole_cost_eur_mean_{end}") for end in ("low", "high"))
    assert low <= first(every, "whole_cost_eur_mean") <= high


def test_a_store_one_mwh_larger_saves_about_the_same():
    volumes = {"afrr": {"up_mw": 100, "down_mw": 100}, "mfrr": {"up_mw": 300, "down_mw": 20}}
    settings = RESERVES | {"reserves": volumes, "learning.rule": "competitive"}
    costs = [run("store-cliff-at-3-hours", case, **settings) for case in ("case150", "case151")]
    assert np.ptp([first(each, "total_cost_eur_mean") for each in costs]) < 500


def test_a_lake_keeps_to_its_water():
    lake = plant(run("hydro-overdraws-daily-energy"), "Lake")
    assert 100 < lake["scheduled_mwh"] + lake["up_mwh"] <= 240 + 1e-3


def test_a_plant_in_an_outage_does_not_run():
    assert plant(run("pinned-plant-runs-in-outage"), "Old")["scheduled_mwh"] == 0


def test_a_flexible_load_keeps_to_its_daily_limit():
    assert 0 < plant(run("flexible-load-passes-daily-limit"), "Mill")["up_mwh"] <= 20 + 1e-6


def test_a_slow_plant_keeps_to_its_ramp():
    assert 0 < plant(run("schedule-ignores-ramp"), "Slow")["scheduled_mwh"] <= 4605 + 1


def test_a_battery_cycles_at_negative_prices():
    batteries = run("battery-idle-at-negative-prices").table("batteries")
    assert batteries["arbitrage_alone_eur"].mean() == pytest.approx(6400)
