from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from balmarket.core.faults import InputError
from balmarket.grid import load_case, read_history
from balmarket.grid.importers import ImportOptions, import_case, read_prices
from balmarket.grid.importers.maps.spec import read_maps

UTC = '[time]\ncolumn = "t"\ntimezone = "UTC"\n'


@pytest.fixture
def history(write):
    return lambda table, text: read_history(write("x.csv", table), maps=write("m.toml", text))


@pytest.fixture
def imported(write, out):
    def run(table, text, **options):
        maps = (write("m.toml", text),)
        return import_case(write("x.csv", table), out, ImportOptions(maps=maps, **options))

    return run


def test_units_signs_and_sums(history):
    found = history(
        "t,Last [GW],In,Out,Sun\n2024-01-01 00:00,1.5,10,4,2\n2024-01-01 00:15,2,0,5,\n",
        UTC + '[series]\nload_mw = "Last"\nmust_run_mw = ["In", { column = "Out", factor = -1 }]\n'
        'solar_mw = { column = "Sun", unit = "MWh", blank = 0 }',
    )
    assert found[["load_mw", "must_run_mw", "solar_mw"]].values.tolist() == [
        [1500, 6, 8],
        [2000, -5, 0],
    ]


def test_a_wide_table_names_its_zones(history):
    table = "t,Load North-East,Load B,Wind B\n2024-01-01 00:00,1,2,3\n2024-01-01 01:00,4,5,6\n"
    found = history(table, UTC + '[series]\nload_mw = "Load {zone}"\nwind_mw = "Wind {zone}"')
    assert found["zone"].tolist() == ["B", "North-East"] * 2
    np.testing.assert_array_equal(found[["load_mw", "wind_mw"]][:2], [[2, 3], [1, np.nan]])


def test_a_long_table_over_the_hour_that_comes_twice(history):
    kinds = {"load,ok": 100, "wind on,ok": 10, "wind off,ok": 1, "load,draft": 999}
    rows = [
        f"2024-10-27 0{hour}:00,A,{kind},{size * turn}\n"
        for turn, hour in enumerate((1, 2, 2, 3), 1)
        for kind, size in kinds.items()
    ]
    found = history(
        "t,area,what,state,mw\n" + "".join(rows),
        'unless = { state = "Draft" }\n[time]\ncolumn = "t"\ntimezone = "Europe/Rome"\n'
        '[series]\nzone = "area"\nload_mw = { column = "mw", where = { what = "load" } }\n'
        'wind_mw = { column = "mw", where = { what = ["wind on", "wind off"] } }',
    )
    assert found["load_mw"].tolist() == [100, 200, 300, 400]
    assert found["wind_mw"].tolist() == [11, 22, 33, 44]


@pytest.mark.parametrize(
    ("time", "cells", "utc_hours"),
    [
        ('column = "a"\nnumber = "b"', ["20241027,3", "20241027,4", "20241027,5"], [0, 1, 2]),
        ('column = "a"\nnumber = "b"\nfirst_number = 0', ["20240331,2", "20240331,3"], [1, 2]),
        ('column = "a"\nclock = "b"\nstamps = "end"', ["1.2.2024,03:00", "1.2.2024,04:00"], [1, 2]),
        ("start = 2024-03-31T01:00:00", ["x,y", "x,y"], [0, 1]),
        (
            'column = "a"\ntimezone_column = "b"',
            ["1.2.2024 03:00,UTC", "1.2.2024 04:00,UTC"],
            [3, 4],
        ),
    ],
)
def test_ways_to_give_times(history, time, cells, utc_hours):
    text = f'[time]\n{time}\ntimezone = "Europe/Rome"\n[series]\nload_mw = "mw"'
    found = history("a,b,mw\n" + "".join(f"{row},5\n" for row in cells), text)
    assert found["time"].dt.tz_convert("UTC").dt.hour.tolist() == utc_hours


@pytest.mark.parametrize(("day", "values"), [("03-31", [1, 3]), ("10-27", [1, 2, 2, 3])])
def test_days_forced_to_24_hours(history, day, values):
    table = "t,mw\n" + "".join(f"2024-{day} 0{hour}:00,{hour}\n" for hour in (1, 2, 3))
    text = (
        '[time]\ncolumn = "t"\ntimezone = "CET"\nforced_24_hours = true\n[series]\nload_mw = "mw"'
    )
    assert history(table, text)["load_mw"].tolist() == values


def test_full_width_letters_pass_a_filter_and_name_the_same_zone(history):
    table = "t,area,kind,mw\n2024-01-01 00:00,AT,load,1\n2024-01-01 01:00,ＡT,ｌoad,2\n"
    text = '[series]\nzone = "area"\nload_mw = "mw"\nwhere = { kind = "load" }'
    assert history(table, UTC + text)[["zone", "load_mw"]].values.tolist() == [["AT", 1], ["AT", 2]]


def test_gme_counts_hours_to_25(write):
    rows = "".join(f"20241027;{hour};{hour},5;7;8\n" for hour in range(1, 26))
    file = write("gme.csv", "Data;Ora;PUN;NORD;FRAN\n" + rows)
    prices = read_prices(file)[0]
    assert (str(prices.index[-1]), prices.iloc[-1]) == ("2024-10-27 23:00:00+01:00", 25.5)
    assert set(read_prices(file, zones=["IT-North"])[0]) == {7}
    with pytest.raises(InputError, match=r"row 26, column Ora.*no such interval"):
        read_prices(write("gme.csv", "Data;Ora;PUN;NORD;FRAN\n" + rows.replace("1027", "1026")))


def test_a_shorter_step_holds_prices_and_keeps_energy(imported, out):
    table = "t,mw,eur\n2024-01-01 00:00,100,1\n2024-01-01 01:00,180,2\n"
    text = UTC + '[series]\nload_mw = "mw"\nday_ahead_price_eur_mwh = "eur"'
    imported(table, text, step_minutes=30)
    series = pd.read_csv(out / "series.csv")
    assert series["load_mw"].tolist() == [100, 120, 160, 180]
    assert series["day_ahead_price_eur_mwh"].tolist() == [1, 1, 2, 2]


def test_one_forecast_for_wind_and_solar_keeps_its_total(history):
    table = "t,both,w,s\n2024-01-01 00:00,80,75,25\n2024-01-01 01:00,10,0,0\n"
    text = '[series]\nwind_and_solar_mw = "both"\nwind_actual_mw = "w"\nsolar_actual_mw = "s"'
    assert history(table, UTC + text)[["wind_mw", "solar_mw"]].values.tolist() == [
        [60, 20],
        [10, 0],
    ]


def test_a_plant_list_says_what_it_left_out(imported, out):
    table = "Unit;Fuel;kW;State;Built\nA;Lignite;5000;on;1\nB;Wind;2000;on;2\nC;Gas;7000;off;3\n"
    text = 'zone = "Z"\nwhere = { State = "on" }\n[plants]\nname = "Unit"\ntechnology = "Fuel"\n'
    report = imported(table, text + 'p_max_mw = { column = "kW", unit = "kW" }')
    plants, sites = (pd.read_csv(out / f"{name}.csv") for name in ("plants", "sites"))
    assert plants[["name", "zone", "technology", "p_max_mw"]].values.tolist() == [
        ["A", "Z", "lignite", 5]
    ]
    assert sites[["kind", "capacity_mw"]].values.tolist() == [["wind", 2]]
    assert "Not read from x.csv: Built." in report.left_out
    assert {row.what: (row.source, row.case) for row in report.balance}["ccgt plants"] == (7, 0)


def test_maps_fill_the_tables_of_a_market(write, out):
    write("plants.csv", "name,zone,technology,p_max_mw\nA,Z,ccgt,900\n")
    write("series.csv", "time,zone,load_mw\n2024-01-01 00:00Z,Z,500\n2024-01-01 01:00Z,Z,600\n")
    rows = zip(("00:00", "00:30", "01:00", "01:30"), (10, 30, 0, 0), (50, 90, 0, 0), strict=True)
    write(
        "ran.csv", "t,side,mw,eur\n" + "".join(f"2024-01-01 {t},POS,{a},{b}\n" for t, a, b in rows)
    )
    folder = write("days.csv", "t,gas,A\n2023-12-31,36,50\n2024-01-02,72,100\n").parent
    ran = '[reserves]\nproduct = { value = "aFRR" }\nactivated_mw = "mw"\n'
    ran += 'direction = { column = "side", rename = { POS = "up" } }\nenergy_price_eur_mwh = "eur"'
    days = '[fuel_prices]\nprice_eur_gj = { column = "{fuel}", unit = "EUR/MWh" }\n'
    days += 'only = { gas = "gas" }\n[availability]\nname = { value = "A" }\n'
    days += 'share = { column = "A", unit = "%" }'
    write("maps/ran.toml", UTC + ran)
    write("maps/days.toml", 'files = "d*.csv"\n' + UTC + days)
    import_case(folder, out, ImportOptions(maps=(folder / "maps",)))
    case = load_case(out)
    ran = case.reserves[["activated_mw", "energy_price_eur_mwh"]]
    np.testing.assert_array_equal(ran, [[20, 80], [0, np.nan]])
    assert case.fuel_prices["price_eur_gj"].tolist() == [10]
    assert case.availability["share"].tolist() == [0.5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[series]\nload_mv = "a"', "unknown key 'series.load_mv'; the nearest is 'load_mw'"),
        ('[serie]\nload_mw = "a"', "the nearest is 'series'"),
        ('[series]\nload_mw = "lod"', "it should name lod, and the file begins"),
        ('[series]\nload_mw = { column = "load", unit = "hp" }', "'hp' is no known unit"),
        ('[series]\nload_mw = { column = "load", unit = "EUR/MWh" }', "does not convert to MW"),
        ('[series]\nload_mw = { column = "load", factor = "2*x" }', "load_mw.factor is '2.x'"),
        ('[series]\nload_mw = "{__class__}"', "a header may hold one of {zone}"),
        ('[series]\nload_mw = "load"\nco2_price_eur_t = "p (USD)"', "it is in USD"),
        ('[series]\nload_mw = "load"\nwhere = { load = 7 }', "no row passes"),
        ('[plants]\nname = "load"', "also needs technology, p_max_mw"),
        ("[series", "is not TOML"),
        ("", "it fills no table"),
    ],
)
def test_a_bad_map_gets_one_message(imported, out, text, message):
    with pytest.raises(InputError, match=message):
        imported("t,load,p (USD)\n2024-01-01 00:00,1,2\n2024-01-01 01:00,1,2\n", UTC + text)
    assert not out.exists()


@pytest.mark.parametrize(
    ("table", "file", "row"),
    [
        (
            "Tag;Stunde;Verbrauch [GW];Verbrauch Prognose [GW]\n"
            "1.2.2024;1;1,5;1,25\n1.2.2024;2;2;2\n",
            "series.csv",
            {"time": "2024-02-01 00:00:00+00:00", "load_mw": 1250, "load_actual_mw": 1500},
        ),
        (
            "Plant,Fuel,Capacity (MW),Operator\nA,Hard coal,300,X\n",
            "plants.csv",
            {"name": "A", "technology": "coal", "p_max_mw": 300, "owner": "X"},
        ),
    ],
)
def test_an_unknown_table_gets_a_draft_that_works(cli, write, out, table, file, row):
    source, draft = write("odd.csv", table), out.with_name("odd.map.toml")
    status, _, message = cli("case", "import", source, out)
    assert (status, out.exists()) == (2, False)
    assert f"--map {draft}" in message
    draft.write_text(mine := draft.read_text() + "# mine\n")
    cli("case", "import", source, out)
    assert draft.read_text() == mine
    assert cli("case", "import", source, out, "--map", draft)[0] == 0
    assert pd.read_csv(out / file).loc[0, list(row)].to_dict() == row


def test_the_german_maps_on_the_real_files(real_data, tmp_path, out):
    """Two days of each file, from its first row, so that the rows without times fit."""
    lines = {"activation.csv": 193, "renewables.csv": 193, "day-ahead-prices.csv": 49}
    for name in (*lines, "forecasts-and-fuels.csv", "smard-load.csv"):
        header, *rows = (real_data / "germany-2019" / name).read_text("utf-8").splitlines(True)
        days = [row for row in rows if "2019" in row[:10]][:48]
        (tmp_path / name).write_text(
            header + "".join(rows[: lines[name] - 1] if name in lines else days), "utf-8"
        )
    maps = Path(__file__).parents[3] / "examples" / "germany-2019" / "maps"
    assert len(read_maps([maps])) == 3
    import_case(tmp_path, out, ImportOptions(zones=("DE",), step_minutes=15, maps=(maps,)))
    series, reserves = (pd.read_csv(out / f"{name}.csv") for name in ("series", "reserves"))
    assert len(series) == 192
    columns = ["wind_actual_mw", "day_ahead_price_eur_mwh", "imbalance_mw"]
    assert series.loc[0, columns].tolist() == [19004 + 3179, 28.32, -477.181]
    np.testing.assert_array_equal(
        reserves["energy_price_eur_mwh"][:4], [1.29, 61.51, np.nan, np.nan]
    )
