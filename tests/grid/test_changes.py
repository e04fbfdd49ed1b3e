from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from balmarket.core.faults import InputError
from balmarket.core.settings import parse_settings
from balmarket.grid.case.build import build_case
from balmarket.grid.case.changes import Changes, apply_changes
from balmarket.grid.case.folder import load_case


@pytest.fixture(scope="module")
def case():
    plants = pd.DataFrame(
        {
            "name": ["A", "B", "C", "D"],
            "zone": ["N", "N", "S", "S"],
            "technology": ["coal", "ccgt", "coal", "hydro"],
            "owner": ["X", "Y", "Y", "A"],
            "p_min_mw": 0.0,
            "p_max_mw": 100.0,
            "ramp_mw_per_min": 5.0,
            "cost_eur_mwh": [30.0, 50.0, 35.0, 10.0],
            "co2_t_mwh": [0.9, 0.4, 1.0, 0.0],
            "fuel": ["coal", "gas", "coal", ""],
            "fuel_a": [np.nan, 0.005, np.nan, np.nan],
            "fuel_b": [np.nan, 6.0, np.nan, np.nan],
            "fuel_c": [np.nan, 50.0, np.nan, np.nan],
        }
    )
    times = pd.date_range("2024-01-01", periods=2, freq="h").repeat(2)
    series = pd.DataFrame({"time": times, "zone": ["N", "S"] * 2, "load_mw": 50.0})
    links = pd.DataFrame({"from_zone": ["N"], "to_zone": ["S"], "limit_mw": [10.0]})
    prices = {"fuel_price_eur_gj": {"gas": 5.0, "coal": 2.0}, "co2_price_eur_t": 10.0}
    return build_case("Small", plants, series, links, **prices)


def changed(case, **changes):
    return apply_changes(case, parse_settings(Changes, changes))[0]


@pytest.mark.parametrize(
    ("close", "left"),
    [
        ("Coal", "BD"),
        (["B", "hydro"], "AC"),
        ("Y", "AD"),
        ({"technology": "coal", "zone": "S"}, "ABD"),
        ([{"owner": "A"}, "coal", "C"], "B"),
    ],
)
def test_plants_close_by_name_technology_or_owner(case, close, left):
    assert "".join(changed(case, close=close).plants["name"]) == left
    assert len(case.plants) == 4


def test_no_change_gives_the_same_case_also_with_a_network():
    italy = load_case("italy")
    assert changed(italy, co2_price_eur_t=italy.co2_price_eur_t).digest == italy.digest


def test_costs_follow_the_fuel_curve_and_emissions(case):
    dearer = changed(case, fuel_price_eur_gj={"Gas": 8}, co2_price_eur_t=110)
    assert dearer.plants["cost_eur_mwh"].tolist() == pytest.approx([120, 50 + 7 * 3 + 40, 135, 10])
    assert (dearer.fuel_price_eur_gj, dearer.co2_price_eur_t) == ({"gas": 8, "coal": 2}, 110)
    assert case.plants["cost_eur_mwh"].tolist() == [30, 50, 35, 10]


def test_a_new_plant_is_priced_as_the_case_is_and_moves_with_it(case):
    new = {"name": "E", "zone": "s", "technology": "CCGT", "p_max_mw": 200, "efficiency": 0.5}
    plant = changed(case, add_plants=new).plants.iloc[-1]
    assert (plant["zone"], plant["owner"]) == ("S", "E")
    assert plant["cost_eur_mwh"] == pytest.approx(7.2 * (5 + 0.0561 * 10))
    plant = changed(case, add_plants=new, fuel_price_eur_gj={"gas": 9}).plants.iloc[-1]
    assert plant["cost_eur_mwh"] == pytest.approx(7.2 * (9 + 0.0561 * 10))


def test_storage_flexible_demand_and_owners(case):
    new = changed(
        case,
        add_storage={"name": "Battery", "zone": "N", "power_mw": 5, "energy_mwh": 10},
        add_flexible=[{"name": "Mill", "zone": "S", "up_mw": 3, "up_cost_eur_mwh": 200}],
        owners={"X": "Y", "Y": "Z", "Battery": "z"},
    )
    assert new.plants["owner"].tolist() == ["Y", "Z", "Z", "A"]
    assert new.storage.loc[0, ["energy_mwh", "efficiency", "owner"]].tolist() == [10, 0.9, "Z"]
    assert new.flexible.loc[0, ["up_mw", "down_mw", "energy_mwh"]].tolist() == [3, 0, np.inf]


def test_a_link_keeps_its_direction(case):
    limit = {"from_zone": "S", "to_zone": "N", "limit_mw": 70, "limit_back_mw": 20}
    assert changed(case, links=limit).links.iloc[0, :4].tolist() == ["N", "S", 20, 70]


PLANT = {"name": "E", "zone": "N", "technology": "oil", "p_max_mw": 10}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"close": "cole"}, "nearest is 'coal'"),
        ({"close": "A"}, "both name and owner"),
        ({"close": {"owner": "X", "zone": "S"}}, "no plant has owner 'X' and zone 'S'"),
        ({"close": ["coal", "ccgt", "hydro"]}, "every plant"),
        ({"add_plants": PLANT | {"name": "B"}}, "'B' is taken"),
        ({"add_plants": PLANT | {"zone": "Nn"}}, "nearest is 'N'"),
        ({"add_plants": PLANT | {"technology": "ccgtt"}}, "nearest: 'ccgt'"),
        ({"add_plants": PLANT | {"p_min_mw": 11}}, "p_m"),
        ({"add_plants": PLANT | {"pmin_mw": 1}}, "nearest known one is 'p_min_mw'"),
        ({"add_storage": {"name": "S", "power_mw": 1}}, "'energy_mwh' is missing"),
        ({"add_storage": {"name": "S", "power_mw": 1, "energy_mwh": 1}}, "'zone' is missing"),
        ({"add_storage": {"name": "S", "power_mw": 1e12, "energy_mwh": 1}}, "power_mw.*10000000"),
        ({"links": {"from_zone": "N", "to_zone": "N", "limit_mw": 1}}, "itself"),
        ({"fuel_price_eur_gj": {"gaz": 1}}, "nearest is 'gas'"),
        ({"fuel_price_eur_gj": {"coal": 1}}, "no fuel curve .* for A, C"),
    ],
)
def test_a_change_that_cannot_be_made_says_why(case, changes, message):
    with pytest.raises(InputError, match=message):
        changed(case, **changes)


def test_prices_cannot_move_where_the_case_lacks_their_basis(case):
    with pytest.raises(InputError, match=r"\[prices\] in case\.toml"):
        changed(replace(case, fuel_price_eur_gj={}), fuel_price_eur_gj={"gas": 1})
    with pytest.raises(InputError, match="no co2_t_mwh"):
        changed(replace(case, plants=case.plants.assign(co2_t_mwh=np.nan)), co2_price_eur_t=1)
