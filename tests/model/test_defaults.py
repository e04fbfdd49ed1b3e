"""What a case decides when the user sets nothing."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from balmarket.batch import run_study
from balmarket.batch.config.choices import ignored_settings
from balmarket.batch.config.request import load_request
from balmarket.batch.config.settings import StudySettings
from balmarket.batch.studies.forecast.settings import ForecastSettings
from balmarket.grid import InputError, load_case
from balmarket.model import BalancingMarketModel

PLANTS = [("a", 2000, 50, "A"), ("b", 2000, 60, "B")]
LINKS = [{"from_zone": "A", "to_zone": "B", "limit_mw": 100}]


def settings_of(case, **given):
    dotted = {key.replace("__", "."): value for key, value in given.items()}
    return load_request(StudySettings, case, dotted).settings


def test_links_couple_zones_unless_the_user_says_otherwise(small_case):
    linked = small_case(PLANTS, links=LINKS)
    assert settings_of(small_case(PLANTS)).market.clearing == "zonal"
    assert settings_of(linked).market.clearing == "coupled"
    assert BalancingMarketModel(linked).settings.market.clearing == "coupled"
    assert settings_of(linked, market__clearing="zonal").market.clearing == "zonal"


def test_a_history_chooses_the_reserve_market_unless_a_setting_needs_the_other(small_case):
    case = small_case(PLANTS, series={"imbalance_mw": 10.0})
    assert settings_of(small_case(PLANTS)).market.design == "energy-only"
    assert settings_of(case).market.design == "reserves"
    assert settings_of(case, ac_check=2).market.design == "energy-only"
    assert settings_of(case, sweep={"ac_check": [0, 2]}).market.design == "energy-only"
    assert BalancingMarketModel(case).settings.market.design == "energy-only"


def test_a_history_of_mfrr_alone_gets_no_afrr_unless_a_setting_names_it(small_case):
    blank = small_case(PLANTS)
    calls = {"time": blank.times[:1], "zone": blank.zones[0], "product": "mfrr", "direction": "up"}
    reserves = pd.DataFrame(calls | {"activated_mw": 5.0}).reindex(columns=blank.reserves.columns)
    case = replace(blank, reserves=reserves)
    afrr = settings_of(case).reserves.afrr
    assert (afrr.up_mw, afrr.down_mw, afrr.free_bids) == (0, 0, False)
    what_if = {"hourly": {"reserves.aFRR.block_hours": 1}}
    assert settings_of(case, scenarios=what_if).reserves.afrr.up_mw == "auto"
    measured = replace(case, series=case.series.assign(imbalance_mw=5.0))
    assert settings_of(measured).reserves.afrr.up_mw == "auto"


def test_a_preset_lies_over_the_case_and_beneath_the_user():
    settings = settings_of("italy", preset="Paper 2016", errors__spatial=0.5)
    assert (settings.market.clearing, settings.learning.rule) == ("zonal", "roth-erev-paper")
    assert (settings.errors.spatial, settings.errors.temporal) == (0.5, 0.0)
    assert settings.shares == (0.24, 0.3, 0.4, 0.5, 0.6)
    with pytest.raises(InputError, match=r"'preset' is 'mars': it should be one of .*paper-2016"):
        settings_of("italy", preset="mars")


def test_a_product_is_the_same_however_it_is_spelled():
    reserves = settings_of("italy-year", reserves={"aFRR": {"up_mw": 7}, "FCR": {}}).reserves
    assert [name for name, _ in reserves] == ["afrr", "mfrr", "fcr"]
    assert reserves.afrr.up_mw == 7


def test_a_run_names_what_it_uses_and_what_it_ignores(small_case):
    given = {"reserves.afrr.up_mw": 5, "days": 2, "train_rounds": 2, "behaviours": False}
    info = run_study(small_case(PLANTS, hours=2, links=LINKS), given, workers=1).info
    assert "coupled clearing" in info["used"][0]
    assert any(note.startswith("This run ignores reserves.afrr.up_mw:") for note in info["notes"])


@pytest.mark.parametrize(
    "key", ["learning.q_rate", "learning.experimentation", "errors.outage_scale"]
)
def test_a_setting_of_an_unused_rule_or_error_model_is_named(small_case, key):
    request = load_request(StudySettings, small_case(PLANTS), {key: 0.5})
    assert key in ignored_settings(request, [request.settings])[0]


def test_few_sellers_get_a_finer_ladder_in_the_papers_market_alone(small_case):
    case = small_case(PLANTS)
    assert settings_of(case).learning.markups == 96
    assert settings_of("italy").learning.markups == 32
    assert settings_of(case, learning__rule="roth-erev").learning.markups == 50
    assert settings_of(case, market__design="reserves").learning.markups == 13
    forecast = load_request(ForecastSettings, case, kind="forecast").settings
    assert forecast.model_settings("reserves").learning.markups == 13


def test_no_nodal_ladder_goes_beyond_the_worth_of_lost_load():
    model = BalancingMarketModel("italy", clearing="nodal", lost_load_eur_mwh=500)
    assert model.driver.market(model.driver.rows[0]).book.ladder_eur_mwh.max() == 500


def test_a_history_is_fitted_by_default_and_a_rerun_reuses_the_fit(tmp_path, monkeypatch):
    case = load_case(Path(__file__).parents[1] / "stored" / "format-1-reserves" / "case")
    given = {"days": 20, "replications": 1, "behaviours": False, "imbalance.all_day": 0.5}
    results = run_study(case, given, tmp_path / "first", workers=1)
    real_mwh = case.reserves.query("direction == 'up'")["activated_mw"].sum() / len(case.days)
    assert results.summary["up_mwh_mean"][0] == pytest.approx(real_mwh, rel=0.25)
    assert results.settings["calibrated_until"] == "2019-04-01"
    assert results.settings["imbalance"]["all_day"] == 0.5
    monkeypatch.setattr("balmarket.batch.calibration.calibrate.calibrate", None)
    again = run_study(case, tmp_path / "first" / "study.toml", workers=1)
    assert again.summary["total_cost_eur_mean"][0] == results.summary["total_cost_eur_mean"][0]
