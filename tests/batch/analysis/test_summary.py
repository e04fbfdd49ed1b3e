"""Reduce and summarise made-up outcomes, whose figures can be worked out on paper."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from balmarket.batch.studies.balancing.summary import DayTables, reduce_day, summarise
from balmarket.grid.case.build import build_case
from balmarket.model.designs import all_measures
from balmarket.model.outcome import DayOutcome
from balmarket.model.planning import plan_day
from balmarket.model.scenario import Scenario
from balmarket.model.scheduled import add_schedule
from balmarket.model.settings import ModelSettings

OFFERS_MW = np.array([200.0, 100.0, 100.0])
OWNERS = ["Big", "Big", "Small"]


def scenario_of(hours, start="2024-01-01", zone=None):
    plants = pd.DataFrame({"name": ["a", "b", "c"], "owner": OWNERS, "cost_eur_mwh": [10, 20, 30]})
    plants = plants.assign(
        zone="Z", technology="ccgt", p_min_mw=0, p_max_mw=2000, ramp_mw_per_min=50, co2_t_mwh=0.5
    )
    times = pd.date_range(start, periods=hours, freq="h", tz=zone)
    series = pd.DataFrame({"time": times, "zone": "Z", "load_mw": 1000.0})
    return Scenario(build_case("test", plants, series), None, ModelSettings())


def outcome_of(case, day, need_mw):
    """Every need [sample, interval] is met, at 100 EUR/MWh upward and 20 downward."""
    hours, hour = np.unique(case.times[case.days[day]].hour, return_inverse=True)
    sides = np.stack([need_mw.clip(0), (-need_mw).clip(0)], axis=2)
    energy = np.stack([sides[:, hour == h].sum(axis=1) for h in range(len(hours))], 1)[..., None]
    up, down = sides.sum(axis=1).mean(axis=0)
    part = np.array([0.5, 0.0, 0.5])
    sellers = case.plants[["name", "technology", "owner", "zone"]].assign(
        role="plant",
        up_mwh=up * part,
        down_mwh=down * part,
        up_cost_eur=100 * up * part,
        down_revenue_eur=20 * down * part,
        profit_eur=up * part,
        up_earned_eur=[90.0, 0.0, 10.0],
        up_regret_eur=[10.0, 0.0, 90.0],
        down_earned_eur=[50.0, 0.0, 50.0],
        down_regret_eur=0.0,
    )
    return DayOutcome(
        hours=hours,
        need_mw=need_mw[..., None],
        activated_mwh=energy,
        paid_eur=energy * np.array([100.0, 20.0])[:, None],
        unserved_mwh=0 * energy,
        figures={"co2_t": 1.0},
        sellers=sellers,
        offered_mw=np.tile(OFFERS_MW, (need_mw.shape[1], 2, 1)),
        curve=pd.DataFrame(columns=["round", "direction", "energy_mwh", "paid_eur", "profit_eur"]),
        flows=pd.DataFrame(),
    )


def study(scenario, need, replications=1, weights=None, change=lambda outcome: outcome):
    """`need(day, intervals)` gives [sample, interval]."""
    case = scenario.case
    weights = weights or dict.fromkeys(range(len(case.days)), 1.0)
    schedules = {day: plan_day(scenario, day) for day in weights}

    def reduced(outcome, day):
        add_schedule(outcome, scenario.case, schedules[day])
        outcome.add_up(all_measures().values())
        return reduce_day(outcome, scenario, schedules[day], day)

    parts = (
        DayTables(replication, day, weight, reduced(change(outcome), day))
        for replication in range(replications)
        for day, weight in weights.items()
        for outcome in [outcome_of(case, day, need(day, len(case.days[day])))]
    )
    return summarise(scenario, parts, 80_000)


@pytest.fixture(scope="module")
def gaussian():
    random = np.random.default_rng(0)
    return study(scenario_of(24), lambda day, count: random.normal(0, 100, (1000, count)), 5)


def test_energy_of_gaussian_needs(gaussian):
    row, tables = gaussian
    expected_mwh = 24 * 100 / np.sqrt(2 * np.pi)
    assert row["up_mwh_mean_low"] < expected_mwh < row["up_mwh_mean_high"] < 1.03 * expected_mwh
    assert row["cost_eur_mean_low"] < 80 * expected_mwh < row["cost_eur_mean_high"]
    assert (row["up_price_eur_mwh_mean"], row["down_price_eur_mwh_mean"]) == pytest.approx(
        (100, 20)
    )
    assert row["threshold_chance"] == pytest.approx((tables["days"]["cost_eur"] > 80_000).mean())
    assert row["total_co2_t_mean"] == pytest.approx(24 * 1000 * 0.5 + 1)
    assert row["interval_covers"] == "days and training"


def test_all_tables_agree_on_the_total(gaussian):
    row, tables = gaussian
    upward = "direction == 'up' and zone == '(all)'"
    totals = (
        tables["days"]["up_mwh"].mean(),
        tables["plants"]["up_mwh"].sum() / 5,
        tables["owners"]["up_mwh"].sum(),
        tables["zone_totals"].query(upward)["energy_mwh"].item(),
        tables["hours"].query(f"{upward} and measure == 'energy_mwh'")["mean"].sum(),
    )
    assert totals == pytest.approx([row["up_mwh_mean"]] * 5, rel=1e-6)
    assert tables["histograms"].groupby("measure")["days_share"].sum().tolist() == pytest.approx(
        [1] * 4
    )


def test_reserve_is_the_normal_quantile(gaussian):
    reserve = gaussian[1]["reserve"]
    expected_mw = 100 * stats.norm.ppf(reserve["cover"])
    np.testing.assert_allclose(reserve["reserve_mw"], expected_mw, rtol=0.02)
    assert (reserve["reserve_mw_low"] < expected_mw).all()
    assert (expected_mw < reserve["reserve_mw_high"]).all()


def test_concentration_counts_owners_and_not_plants(gaussian):
    markets = gaussian[1]["concentration"]
    assert set(markets["largest_owner"]) == {"Big"}
    np.testing.assert_allclose(markets["hhi_offered"], 75**2 + 25**2)
    np.testing.assert_allclose(markets["hhi_energy"], 5000)
    # Without Big, 100 MW are left: one standard deviation.
    np.testing.assert_allclose(markets["pivotal_share"], 2 * stats.norm.sf(1), atol=0.006)
    np.testing.assert_allclose(markets["tight_share"], 2 * stats.norm.sf(1 / 1.1), atol=0.006)
    np.testing.assert_allclose(markets["rsi"], np.sqrt(np.pi / 2), rtol=0.01)
    small = gaussian[1]["market_shares"].query("owner == 'Small'")
    np.testing.assert_allclose(small["pivotal_share"], 2 * stats.norm.sf(3), atol=0.001)


def test_best_reply_share(gaussian):
    row, tables = gaussian
    first = tables["plants"].head(3)
    np.testing.assert_allclose(first["up_best_reply_share"], [0.9, np.nan, 0.1])
    np.testing.assert_allclose(first["best_reply_share"], [140 / 150, np.nan, 60 / 150])
    assert (row["best_reply_share"], row["up_best_reply_share"]) == pytest.approx((2 / 3, 0.5))


def steady(day, count):
    return np.full((2, count), 10.0)


@pytest.mark.parametrize(
    ("hours", "start", "daily_mwh"),
    [(66, "2024-01-01 12:00", 240), (30, "2024-01-01 12:00", 240), (4, "2024-01-01", 40)],
)
def test_part_days_count_in_totals_and_leave_daily_figures_alone(hours, start, daily_mwh):
    row, tables = study(scenario_of(hours, start), steady)
    daily = (row["up_mwh_mean"], row["up_mwh_p50"], tables["plants"]["up_mwh"].sum())
    assert daily == pytest.approx([daily_mwh] * 3)
    assert tables["zone_totals"]["energy_mwh"].max() == pytest.approx(daily_mwh)
    assert row["horizon_up_mwh"] == pytest.approx(10 * hours)
    assert tables["days"]["day"].is_unique
    assert row["interval_covers"] == "sampled days only"


def test_the_repeated_hour_of_a_clock_change_is_not_twice_as_large():
    row, tables = study(scenario_of(49, "2024-10-26", "Europe/Rome"), steady)
    assert tables["days"]["hours"].tolist() == [24, 25, 24, 25]
    energy = tables["hours"].query("measure == 'energy_mwh' and direction == 'up'")
    np.testing.assert_allclose(energy["mean"], 10)
    assert row["horizon_up_mwh"] == pytest.approx(490)


def test_representative_days_count_by_their_weights():
    def need(day, count):
        return np.full((2, count), 10.0 * (day + 1))

    row, tables = study(scenario_of(96), need, 20, weights={0: 3.0, 3: 1.0})
    assert row["horizon_up_mwh"] == pytest.approx(3 * 240 + 960)
    assert (row["up_mwh_mean"], tables["owners"]["up_mwh"].sum()) == pytest.approx((420, 420))
    assert row["threshold_chance"] == pytest.approx(0.25)


def test_further_columns_and_tables_are_passed_on():
    def extend(outcome):
        figures = outcome.figures | {"smart_overshoot_share": np.array([0.1, 0.3])}
        figures |= {"coupling_saving_eur": 6000.0, "zonal_activated_mwh": 250.0}
        return replace(outcome, figures=figures, tables={"ac_check": pd.DataFrame({"x": [1]})})

    row, tables = study(scenario_of(24), steady, 2, change=extend)
    assert tables["days"]["smart_overshoot_share"].tolist() == [0.1, 0.3, 0.1, 0.3]
    assert row["smart_overshoot_share_mean"] == pytest.approx(0.2)
    assert row["smart_overshoot_share_mean_low"] == 0
    assert row["coupling_saving_eur_mean"] == pytest.approx(6000)
    assert tables["ac_check"]["replication"].tolist() == [0, 1]
    assert np.isnan(row["down_price_eur_mwh_mean"])
