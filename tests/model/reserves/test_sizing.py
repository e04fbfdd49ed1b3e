import numpy as np
import pandas as pd
import pytest
from scipy import stats

from balmarket.batch import run_study
from balmarket.batch.config.own_code import OwnCode
from balmarket.batch.studies.backtest.reserves.scenarios import blind_scenario
from balmarket.core.settings import parse_settings
from balmarket.grid import build_case
from balmarket.grid.imbalance.parties import pooled_load_mw
from balmarket.market.book import DOWN, UP
from balmarket.market.reserves.sizing import reference_incident_mw
from balmarket.market.reserves.zone_groups import zone_groups
from balmarket.model import ReserveMarketModel
from balmarket.model.reserves.flat import horizon_beliefs
from balmarket.model.scenario import Scenario
from balmarket.model.settings import ModelSettings
from balmarket.viz.report import build_page
from balmarket.viz.report.page import Point

SIGMA = 0.06
NORMAL = dict.fromkeys(("passed", "wind_sigma", "solar_sigma", "ramp_sigma", "volatility"), 0) | {
    "load_sigma": SIGMA,
    "all_day": 0,
}
"""Independent normal imbalances of load alone."""


def link(limit_mw, **more):
    return [{"from_zone": "A", "to_zone": "B", "limit_mw": limit_mw, **more}]


def both(**rules):
    return {"reserves": {"afrr": rules, "mfrr": rules}}


def study(case, clearing="coupled", **settings):
    usual = {"days": 200, "replications": 1, "behaviours": False}
    market = {"design": "reserves", "clearing": clearing}
    return run_study(case, usual | {"market": market} | settings, workers=1)


@pytest.fixture(scope="module")
def small_units(two_zones):
    def make(limit_mw):
        plants = two_zones().plants.assign(trip_mw=0.0)
        return two_zones(plants=plants, links=link(limit_mw), storage=[])

    return make


@pytest.fixture(scope="module")
def sized(small_units):
    grown = {"scale": {"load": 1.2}}
    scenarios = {
        "future": grown,
        "90%": grown | both(coverage=0.9),
        "flat": grown | both(sizing="flat"),
        "alone": grown | both(shared=False),
        "as bid": both(energy_pricing="pay-as-bid"),
        "zonal": {"market": {"clearing": "zonal"}},
    }
    manual_only = {"afrr": {"up_mw": 0, "down_mw": 0}}
    return study(small_units(1e4), imbalance=NORMAL, reserves=manual_only, scenarios=scenarios)


def test_volumes_are_the_quantiles_of_normal_imbalances(sized, small_units):
    load_mw = small_units(1e4).forecast_mw[:, 0].reshape(6, 4, 2)
    hourly = np.exp(-1) / (16 * (0.25 + np.expm1(-0.25)))  # variance, over a quarter-hour's
    variance = hourly * ((SIGMA * pooled_load_mw(load_mw)) ** 2).mean(axis=1)
    mw, z = sized.summary.set_index("scenario")["reserve_up_mw_mean"], stats.norm.ppf(0.995)
    assert mw["base"] == pytest.approx(z * np.sqrt(variance.sum(axis=1)).mean(), rel=0.07)
    assert mw["zonal"] == pytest.approx(z * np.sqrt(variance).sum(axis=1).mean(), rel=0.07)


def test_fresh_draws_are_covered_as_often_as_asked(sized):
    covered = sized.summary.set_index("scenario")["covered_share_mean"]
    # The operator assumes a Weibull tail, which is a little heavier than a normal one.
    assert covered[["base", "flat", "zonal"]].between(0.988, 0.998).all()
    assert covered["90%"] == pytest.approx(0.9, abs=0.02)
    assert covered["alone"] > 0.997


def test_a_flat_volume_is_the_same_in_every_block(sized):
    auctions = sized.table("capacity").query("product == 'mfrr' and direction == 'up'")
    spread_mw = auctions.groupby(["scenario", "time"])["wanted_mw"].sum().groupby("scenario").std()
    assert spread_mw["flat"] < 0.01 and spread_mw["future"] > 3


def test_a_flat_volume_rests_on_all_days_but_in_a_backtest_on_the_past(two_zones):
    past = two_zones()
    day = past.series
    later = day.assign(time=day["time"] + pd.Timedelta(days=1), load_mw=3 * day["load_mw"])
    case = build_case("Two days", past.plants, pd.concat([day, later]))
    settings = parse_settings(
        ModelSettings, {"imbalance": NORMAL, "calibrated_until": "2000-01-01"}
    )
    backtest = blind_scenario(case, settings, 1, OwnCode())
    run_mw, backtest_mw, past_mw = (
        horizon_beliefs(scenario, frozenset()).imbalance.curve(UP, 0, slice(4)).mw.max()
        for scenario in (Scenario(case, None, settings), backtest, Scenario(past, None, settings))
    )
    assert run_mw > 1.2 * backtest_mw and backtest_mw == pytest.approx(past_mw)


@pytest.mark.parametrize("limit_mw", [0, 1e4])
def test_sellers_expect_the_energy_that_coupled_zones_really_call(small_units, limit_mw):
    market = {"design": "reserves", "clearing": "coupled"}
    settings = {"market": market, "days": 200, "imbalance": {"manual_share": 0}}
    model = ReserveMarketModel(small_units(limit_mw), seed=1, settings=settings)
    model.run_model()
    tenders = [each.tender for each in model.day.auctions if each.tender.name == "afrr"]
    expected_mwh = sum(each.need.served_mw(1e9) * len(range(24)[each.rows]) for each in tenders)
    called_mwh = model.balancing.activation.mw[0].sum() / 200
    assert expected_mwh == pytest.approx(called_mwh, rel=0.07)


def test_a_link_without_room_shares_nothing(small_units):
    summary = study(small_units(0), days=2, scenarios={"alone": both(shared=False)}).summary
    assert summary["reserve_up_mw_mean"][0] == pytest.approx(summary["reserve_up_mw_mean"][1], 0.02)


def test_the_reference_incident_is_the_largest_plant_store_or_link(two_zones):
    case = two_zones(links=link(900, limit_back_mw=200, trip_mw=700))
    groups = zone_groups(case, True)  # A, B, and both
    assert reference_incident_mw(case, groups, UP).tolist() == [600, 700, 600]
    assert reference_incident_mw(case, groups, DOWN).tolist() == [700, 200, 50]


def test_shared_zones_cover_one_incident_between_them(two_zones):
    case = two_zones(links=link(1e4))
    summary = study(case, days=2, scenarios={"alone": both(shared=False)}).summary
    assert summary["reserve_up_mw_mean"].tolist() == pytest.approx([600, 600 + 500], abs=0.01)


def said(parts):
    return " ".join(" ".join(part) for part in parts if isinstance(part, Point))


def test_the_first_page_gives_a_year_of_capacity_and_energy(sized):
    page, row = build_page(sized), sized.summary.set_index("scenario").loc["future"]
    year_eur = 365 * (row["capacity_cost_eur_mean"] + row["cost_eur_mean"])
    assert (page.tiles[0].label, page.tiles[1].unit) == ("To buy in ‘future’", "MEUR")
    assert float(page.tiles[1].value) == pytest.approx(year_eur / 1e6, rel=0.02)
    assert "With sharing between zones, the cost falls" in said(page.answers[0].parts)
    assert "With sizing by block" in said(page.answers[0].parts)
    assert "The year is scaled up." in said(page.warnings)
    assert page.answers[1].parts[-1]["Change"].sort_values().tolist() == ["as bid", "zonal"]
    assert "Cost against reliability" in page.render()


def test_what_payers_pay_more_sellers_gain_or_spend(sized):
    means = sized.summary.set_index("scenario").filter(like="_eur_mean")
    change = (means.loc["as bid"] - means.loc["base"]).rename(lambda name: name[:-9])
    paid_eur = change["tariff_cost"] + change["parties_cost"]
    assert abs(paid_eur) > 1
    assert paid_eur == pytest.approx(change["reserve_profit"] + change["resource_cost"])


@pytest.mark.parametrize(
    ("design", "plant"), [("energy-only", "Lignite"), ("reserves", "Combined")]
)
def test_a_cost_typed_100_times_too_high_is_named_on_the_first_page(two_zones, design, plant):
    plants = two_zones().plants
    assert not two_zones().notes
    typed = plants["cost_eur_mwh"].mask(plants["name"] == plant, 100 * plants["cost_eur_mwh"])
    case = two_zones(hours=2, plants=plants.assign(cost_eur_mwh=typed))
    results = study(case, market={"design": design}, days=2, train_rounds=2)
    assert plant in build_page(results).warnings[0].text
