"""What an import leaves for a run with no settings."""

import pandas as pd
import pytest

from balmarket.grid import load_case
from balmarket.grid.importers import import_case

PLANTS = """
    name,zone,technology,p_min_mw,p_max_mw,ramp_mw_per_min,cost_eur_mwh,fuel,fuel_b,co2_t_mwh
    River,EE,ccgt,0,1500,20,61.5,gas,7,0.4
"""


def export(write, name, headers, rows):
    times = pd.date_range("2024-03-01", periods=len(rows), freq="h").strftime("%d.%m.%Y %H:%M")
    return write(
        name, "\n".join([f"MTU (UTC),{headers}", *map(",".join, zip(times, rows, strict=True))])
    )


def load(write, days):
    headers = "Day-ahead Total Load Forecast [MW] - BZN|EE,Actual Total Load [MW] - BZN|EE"
    return export(write, "load.csv", headers, ["1000,1010"] * 24 * days)


def test_exports_get_the_reserve_market_on_all_their_days(write, out):
    import_case([load(write, 40), write("plants.csv", PLANTS)], out)
    assert load_case(out).defaults == {"market": {"design": "reserves"}}


@pytest.mark.parametrize("days", [6, 9])
def test_the_outcome_stands_in_for_a_missing_forecast_and_shows_no_error(write, out, days):
    headers = "Generation - Wind Onshore [MW] Day Ahead/ BZN|EE,"
    headers += "Wind Onshore - Actual Aggregated [MW] - BZN|EE"
    export(write, "wind.csv", headers, ["900,880"] * 24 + [",100"] * 24 * days + ["900,880"] * 24)
    write("plants.csv", PLANTS)
    import_case(load(write, days + 2).parent, out)
    series = load_case(out).series
    assert series["wind_mw"].tolist() == [900] * 24 + [100] * 24 * days + [900] * 24
    assert series["wind_actual_mw"].dropna().tolist() == [880] * 48


def test_a_case_that_is_imported_is_a_copy(write, out):
    write("series.csv", "time,zone,load_mw\n2024-03-14 00:00,EE,820\n2024-03-14 01:00,EE,780")
    write("fuel_prices.csv", "time,fuel,price_eur_gj\n2024-03-14,gas,11")
    write("case.toml", 'title = "Mine"\n[prices]\nfuel_eur_gj = { gas = 9 }\n[settings]\nseed = 7')
    source = write("plants.csv", PLANTS).parent
    import_case(source, out)
    old, new = load_case(source), load_case(out)
    assert (new.title, new.defaults, new.digest) == ("Mine", {"seed": 7}, old.digest)
