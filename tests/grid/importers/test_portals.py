from functools import cache

import numpy as np
import pandas as pd
import pytest

from balmarket.core.faults import InputError
from balmarket.grid.importers import import_case, read_history

LOAD = "Time (UTC),Day-ahead Total Load Forecast [MW] - BZN|EE,Actual Total Load [MW] - BZN|EE\n"


def spans(values, start="2024-01-01", step="h", header=LOAD):
    times = pd.date_range(start, periods=len(values) + 1, freq=step).strftime("%d.%m.%Y %H:%M")
    return header + "".join(f"{times[i]} - {times[i + 1]},{v}\n" for i, v in enumerate(values))


history_of = cache(read_history)


@pytest.mark.parametrize(
    ("folder", "kind", "figures"),
    [
        ("finland-2019", "load", (50.0, 236.1, 0.947, 4.5)),
        ("estonia-2024", "load", (-5.2, 123.5, 0.927, 29.8)),
        ("estonia-2024", "wind", (27.4, 66.6, 0.952, 21.3)),
    ],
)
def test_real_errors_have_the_published_figures(real_data, folder, kind, figures):
    history = history_of(real_data / folder)
    error = history[f"{kind}_actual_mw"] - history[f"{kind}_mw"]
    found = error.mean(), error.std(), error.autocorr(), error.kurt() + 3
    assert tuple(map(round, found, (1, 1, 3, 1))) == figures


def test_real_smard_has_a_day_of_23_hours(real_data):
    history = read_history(real_data / "germany" / "smard-load-forecast-2024.csv")
    assert history["load_mw"][0] == 39523.75
    assert (history["time"].dt.strftime("%m-%d") == "03-31").sum() == 23


def test_smard_quarter_hours_of_energy_become_power(write):
    write(
        "Realisierter_Stromverbrauch.csv",
        """
        Datum von;Datum bis;Netzlast [MWh] Originalauflösungen;Netzlast inkl. Pumpspeicher [MWh]
        01.01.2024 00:00;01.01.2024 00:15;10.000;11.000
        01.01.2024 00:15;01.01.2024 00:30;-;-
        01.01.2024 00:30;01.01.2024 00:45;9.500;11.000
        """,
    )
    file = write(
        "b.csv",
        """
        Start date;Photovoltaics and wind [MWh];Wind offshore [MWh];Wind onshore [MWh]
        Jan 1, 2024 12:00 AM;9,999.00;1,000.25;2,000.00
        Jan 1, 2024 12:15 AM;9,999.00;100.00;200.00
        """,
    )
    history = read_history(file.parent)
    np.testing.assert_array_equal(history["load_actual_mw"], [40000, np.nan, 38000])
    np.testing.assert_array_equal(history["wind_mw"], [12001, 1200, np.nan])


def test_terna_stamps_in_the_repeated_hour(write):
    stamps = ["01:45:00", "02:00:00", "02:15:00", "02:30:00", "02:45:00"]
    stamps += ["02:46:01", "02:47:01", "02:48:01", "02:49:01", "03:00:00"]
    rows = [f"2023-10-29 {stamp},{20 + i},21\n" for i, stamp in enumerate(stamps)]
    for order in (rows, rows[::-1]):
        text = "Date,Total Load (GW),Forecast Total Load (GW)\n" + "".join(order)
        history = read_history(write("t.csv", text))
        assert history["load_actual_mw"].tolist() == list(range(20000, 30000, 1000))
        assert str(history["time"][5]) == "2023-10-29 02:00:00+01:00"


def test_terna_total_is_not_counted_beside_its_zones(write):
    zones = {"North": 6, "South": 4, "Italy": 10}
    rows = [f"2024-01-01 0{h}:00,{mw},{zone}\n" for h in (0, 1) for zone, mw in zones.items()]
    history = read_history(write("t.csv", "Date,Total Load [MW],Bidding Zone\n" + "".join(rows)))
    assert history.groupby("zone")["load_actual_mw"].max().to_dict() == {
        "IT-North": 6,
        "IT-South": 4,
    }


@pytest.mark.parametrize(
    "odd", [("Ｗind", "Ｐhotovoltaic", "Ｎorth"), ("Wind.", "PHOTOVOLTAIC", "North.")]
)
def test_other_spellings_name_the_same_source_and_zone(write, odd):
    spellings = [odd, ("Wind", "Photovoltaic", "North")]
    text = "Date,Actual Generation [GWh],Primary Source,Bidding Zone\n"
    for hour, (wind, solar, zone) in enumerate(spellings):
        text += f"2024-01-01 0{hour}:00,2,{wind},{zone}\n2024-01-01 0{hour}:00,3,{solar},{zone}\n"
    history = read_history(write("t.csv", text))
    columns = ["zone", "wind_actual_mw", "solar_actual_mw"]
    assert history[columns].values.tolist() == [["IT-North", 2000, 3000]] * 2


def test_parts_that_share_no_time_are_warned_of(write, out):
    rows = "2024-01-01 00:00,2,Wind\n2024-01-01 01:00,2,Windd\n"
    rows += "2024-01-01 00:00,3,Solar\n2024-01-01 01:00,3,Solar\n"
    report = import_case(write("t.csv", "Date,Generation [GW],Energy Source\n" + rows), out)
    assert "add up to wind_actual_mw of IT share no time" in report.warnings[0]


def test_entsoe_since_2025_marks_only_the_rows_round_a_clock_change(write):
    file = write(
        "GUI_WIND_SOLAR_GENERATION_FORECAST_ONSHORE.csv",
        """
        MTU (CET/CEST),Area,Day-ahead (MW),Intraday (MW),Actual (MW)
        26/10/2025 01:00:00 - 26/10/2025 02:00:00 (CEST),BZN|DK1,1,9,5
        26/10/2025 02:00:00 (CEST) - 26/10/2025 02:00:00 (CET),BZN|DK1,2,9,6
        26/10/2025 02:00:00 (CET) - 26/10/2025 03:00:00,BZN|DK1,3,9,7
        26/10/2025 03:00:00 - 26/10/2025 04:00:00,BZN|DK1,4,9,8
        """,
    )
    history = read_history(file)
    assert history["wind_mw"].tolist() == [1, 2, 3, 4]
    assert history["wind_actual_mw"].tolist() == [5, 6, 7, 8]
    assert set(history["zone"]) == {"DK1"}


def test_a_change_of_step_gives_hourly_means(write):
    hours = spans(["100,100"] * 24)
    quarters = spans(["10,1", "20,1", "30,1", "40,1"] * 3, "2024-01-02", "15min", header="")
    assert read_history(write("a.csv", hours + quarters))["load_mw"].tolist() == (
        [100] * 24 + [25] * 3
    )


def test_files_that_disagree_are_refused(write):
    write("a.csv", spans(["1,1", "2,2"]))
    with pytest.raises(InputError, match=r"a\.csv gives 2"):
        read_history(write("b.csv", spans(["1,1", "3,2"])).parent)


def test_gaps_in_forecasts_are_filled_and_told_but_give_no_error(write, out):
    values = [f"{100 + hour % 24},50" for hour in range(48)]
    values[3] = "N/A,N/A"
    values[30:36] = ["-,-"] * 6
    values[36] = "900,50"
    report = import_case(write("a.csv", spans(values)), out)
    series = pd.read_csv(out / "series.csv")
    assert series["load_mw"][:36].tolist() == [100 + hour % 24 for hour in range(36)]
    assert series["load_actual_mw"].isna().tolist() == [h == 3 or 30 <= h < 36 for h in range(48)]
    assert any("1 by a straight line and 6 from the same time" in note for note in report.assumed)
    assert list(report.missing) == ["plants.csv"]


def test_a_long_gap_is_refused_before_anything_is_written(write, out):
    with pytest.raises(InputError, match="--from and --to"):
        import_case(write("a.csv", spans(["1,1", *["-,-"] * 200, "1,1"])), out)
    assert not out.exists()


def test_a_plain_series_keeps_its_holes(write):
    rows = "".join(f"2024-01-01 0{hour}:00,NA,10,11\n" for hour in (0, 1, 2, 4))
    history = read_history(write("series.csv", "time,zone,load_mw,load_actual_mw\n" + rows))
    np.testing.assert_array_equal(history["load_actual_mw"], [11, 11, 11, np.nan, 11])
    assert set(history["zone"]) == {"NA"}


def test_smard_until_2022_calls_the_load_total(write):
    text = "Datum;Uhrzeit;Gesamt[MWh]\n01.01.2019;00:00;10.750\n01.01.2019;00:15;10.500\n"
    history = read_history(write("Prognostizierter_Stromverbrauch.csv", text))
    assert history["load_mw"].tolist() == [43000, 42000]
    with pytest.raises(InputError, match="no series of load"):
        read_history(write("Prognostizierte_Erzeugung.csv", text))


@pytest.mark.parametrize("area", ["- BZN|FI", "Bzn|Fi", "- Finland (FI)", "- finland (fi)"])
def test_spellings_of_an_entsoe_area(write, area):
    text = f"Time (UTC),Actual Total Load [MW] {area}\n01.01.2024 00:00,5\n01.01.2024 01:00,6\n"
    assert read_history(write("a.csv", text))["zone"].tolist() == ["FI", "FI"]


def test_a_history_tells_what_was_assumed_and_spells_its_zones_alike(write):
    rows = (
        "time,zone,load_mw\n01/02/2024 22:00,NO,1\n01/02/2024 23:00,NO,2\n02/02/2024 00:00,no,3\n"
    )
    notes = []
    assert read_history(write("a.csv", rows), notes)["zone"].tolist() == ["NO"] * 3
    assert any("day first" in note for note in notes)
    with pytest.raises(InputError, match="row 4, column zone"):
        read_history(write("a.csv", rows.replace(",no,", ",,")))
