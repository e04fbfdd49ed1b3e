"""`case check` names what no real market gives."""

import pandas as pd
import pytest

from balmarket.grid import build_case

TIMES = pd.date_range("2024-01-01", periods=6, freq="h")
SHORT_MW = pd.Series([300, -250, 120, -90, 40, -180])


def notes(size_mw=9000, reserves=None, **series):
    plants = pd.DataFrame({"name": ["Dam"], "zone": "A", "technology": "ccgt"}).assign(
        p_min_mw=0, p_max_mw=size_mw, ramp_mw_per_min=50, cost_eur_mwh=60
    )
    series = pd.DataFrame({"time": TIMES, "zone": "A", "load_mw": 6000.0, **series})
    return " ".join(build_case("x", plants, series, reserves=reserves).notes)


def reserves(column, up, down):
    rows = pd.DataFrame({"time": TIMES, "zone": "A", "product": "afrr", "up": up, "down": down})
    return rows.melt(["time", "zone", "product"], var_name="direction", value_name=column)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_sign_of_an_imbalance(sign):
    told = notes(imbalance_mw=sign * SHORT_MW, imbalance_price_eur_mwh=80 + SHORT_MW / 5)
    assert ("price is high while the system is long" in told) == (sign < 0)
    ran = reserves("activated_mw", SHORT_MW.clip(lower=0), (-SHORT_MW).clip(lower=0))
    told = notes(imbalance_mw=sign * SHORT_MW, reserves=ran)
    assert ("upward reserve runs while the system is long" in told) == (sign < 0)


@pytest.mark.parametrize(("up", "down"), [(90, 20), (20, 90)])
def test_upward_prices_below_downward_ones(up, down):
    for told in (
        notes(reserves=reserves("energy_price_eur_mwh", up, down)),
        notes(up_price_actual_eur_mwh=up, down_price_actual_eur_mwh=down),
    ):
        assert ("swapped" in told) == (up < down)


def test_a_fleet_far_beyond_its_load_unless_it_exports():
    assert "the plants of A have 33,000 MW" in notes(33_000)
    assert notes(33_000, must_run_mw=-9000.0) == notes(15_000) == ""
