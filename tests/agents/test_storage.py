import numpy as np
import pytest

from balmarket.core.settings import parse_settings
from balmarket.grid import load_case
from balmarket.grid.case.changes import Changes, apply_changes
from balmarket.model.energy_only.driver import DayDriver
from balmarket.model.keywords import make_scenario
from balmarket.model.planning import plan_day

BATTERY = {"name": "Battery", "zone": "A", "power_mw": 80, "energy_mwh": 200, "efficiency": 0.81}


@pytest.mark.parametrize("temporal", [0.0, 0.95])
def test_a_store_follows_a_ledger_kept_apart(small_case, simulate, temporal):
    case = small_case([("Stiff", 1001, 40)], columns={"ramp_mw_per_min": 1e-9}, storage=[BATTERY])
    day = simulate(case, train_rounds=50, days=60, errors__temporal=temporal)
    restoring_mwh, emptied = [], 0
    for needs_mw, activated_mwh in zip(day.need_mw[..., 0], day.activated_mwh[..., 0], strict=True):
        charge_mwh = 100.0
        for need_mw, (up_mwh, down_mwh) in zip(needs_mw, activated_mwh, strict=True):
            assert up_mwh * down_mwh == 0
            assert up_mwh == pytest.approx(np.clip(need_mw, 0, min(80, charge_mwh * 0.9)), abs=1e-5)
            room_mwh = (200 - charge_mwh) / 0.9
            assert down_mwh == pytest.approx(np.clip(-need_mw, 0, min(80, room_mwh)), abs=1e-5)
            charge_mwh += down_mwh * 0.9 - up_mwh / 0.9
            assert -1e-9 <= charge_mwh <= 200 + 1e-9
            emptied += charge_mwh < 1e-6
        lack_mwh = 100 - charge_mwh
        restoring_mwh.append(lack_mwh / 0.9 if lack_mwh > 0 else lack_mwh * 0.9)
    assert emptied > (400 if temporal else 50)

    battery = day.sellers.set_index("name").loc["Battery"]
    income_eur = battery["up_cost_eur"] - battery["down_revenue_eur"]
    assert battery["profit_eur"] == pytest.approx(income_eur - 40 * np.mean(restoring_mwh))


def test_a_store_bids_the_cost_of_its_losses(small_case, simulate):
    case = small_case([("Stiff", 1001, 40)], columns={"ramp_mw_per_min": 0.1}, storage=[BATTERY])
    battery = simulate(case, days=20, learning__rule="truthful").sellers.iloc[0]
    assert battery["up_cost_eur"] / battery["up_mwh"] == pytest.approx(40 / 0.81)
    assert battery["down_revenue_eur"] / battery["down_mwh"] == pytest.approx(40 * 0.81)


def test_flexible_demand_keeps_to_its_daily_energy(small_case, simulate):
    smelter = {
        "name": "Smelter",
        "zone": "A",
        "up_mw": 50,
        "up_cost_eur_mwh": 200,
        "energy_mwh": 120,
    }
    day = simulate(small_case([("Full", 1000, 40)], flexible=[smelter]), train_rounds=0, days=50)
    up_mwh = day.activated_mwh[:, :, 0, 0]
    assert up_mwh.max() == pytest.approx(50)
    assert up_mwh.sum(axis=1) == pytest.approx(120)


def test_plants_learn_to_ask_less_against_a_battery(small_case, simulate):
    large = BATTERY | {"power_mw": 400, "energy_mwh": 8000}
    prices = []
    for tables in ({}, {"storage": [large]}):
        day = simulate(small_case([("Plant", 2000, 40)], hours=4, **tables), days=300)
        plant = day.sellers.set_index("name").loc["Plant"]
        prices.append(plant["up_cost_eur"] / plant["up_mwh"])
    assert prices[1] < 0.6 * prices[0]


@pytest.mark.parametrize("clearing", ["coupled", "nodal"])
def test_a_store_never_runs_both_ways_where_zones_clear_together(clearing):
    italy = load_case("italy")
    # With no losses both its sides cost the same, so nothing but the rule keeps them apart.
    rows = [BATTERY | {"name": zone, "zone": zone, "efficiency": 1.0} for zone in italy.zones]
    case, _ = apply_changes(italy, parse_settings(Changes, {"add_storage": rows}))
    settings = {"market.clearing": clearing, "learning.rule": "truthful", "errors.scale": 4}
    scenario = make_scenario(case, 0.6, settings)
    day = DayDriver(scenario, plan_day(scenario, 0), rows=[10, 50], counts=(0, 200))
    accepted_mw = day.run(200).results.varying_mw
    assert (accepted_mw.max(axis=(0, 2)) > 0).all()
    assert accepted_mw.min(axis=1).max() < 1e-6
