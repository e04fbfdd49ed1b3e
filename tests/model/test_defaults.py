"""What a case decides when the user sets nothing."""

import pytest

from balmarket.batch.config.request import load_request
from balmarket.batch.config.settings import StudySettings
from balmarket.grid import InputError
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


def test_a_preset_lies_over_the_case_and_beneath_the_user():
    settings = settings_of("italy", preset="Paper 2016", errors__spatial=0.5)
    assert (settings.market.clearing, settings.learning.rule) == ("zonal", "roth-erev-paper")
    assert (settings.errors.spatial, settings.errors.temporal) == (0.5, 0.0)
    assert settings.shares == (0.24, 0.3, 0.4, 0.5, 0.6)
    with pytest.raises(InputError, match=r"'preset' is 'mars': it should be one of .*paper-2016"):
        settings_of("italy", preset="mars")
