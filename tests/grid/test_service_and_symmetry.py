import pandas as pd
import pytest

from balmarket.core.faults import InputError
from balmarket.grid import build_case, load_case, write_case
from balmarket.grid.case.over_time import reserve_history

TIMES = pd.date_range("2024-01-01", periods=2, freq="h")
SERIES = pd.DataFrame({"time": TIMES, "zone": "A", "load_mw": 50.0})
PLANTS = pd.DataFrame({"name": ["old", "new"], "zone": "A", "technology": "ccgt"}).assign(
    p_min_mw=0, p_max_mw=100, ramp_mw_per_min=5, cost_eur_mwh=60
)
FCR = pd.DataFrame({"time": TIMES, "zone": "A", "product": "FCR", "direction": "both"}).assign(
    procured_mw=30.0, capacity_price_eur_mw_h=12.0
)


def test_dates_of_service_are_days_or_whole_years_and_survive_a_copy(tmp_path):
    plants = PLANTS.assign(start_date=["1990", "15.06.2024"], end_date=["2024", ""])
    case = build_case("dated", plants, SERIES)
    dates = case.plants.set_index("name")[["start_date", "end_date"]].astype(str).fillna("NaT")
    assert dates.to_numpy().tolist() == [["2024-06-15", "NaT"], ["1990-01-01", "2024-12-31"]]
    write_case(case, tmp_path / "copy")
    assert load_case(tmp_path / "copy").digest == case.digest
    with pytest.raises(InputError, match="before start_date"):
        build_case("wrong", PLANTS.assign(start_date="2024", end_date="2023"), SERIES)


def test_a_symmetric_reserve_is_held_both_ways_and_paid_once():
    case = build_case("fcr", PLANTS, SERIES, reserves=FCR)
    held, price = (
        [reserve_history(case, "fcr", way, column)[0, 0] for way in ("up", "down", "both")]
        for column in ("procured_mw", "capacity_price_eur_mw_h")
    )
    assert (held, price) == ([30, 30, 30], [6, 6, 12])
    with pytest.raises(InputError, match="as both, or as up and down"):
        build_case("twice", PLANTS, SERIES, reserves=pd.concat([FCR, FCR.assign(direction="up")]))
