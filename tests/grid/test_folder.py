import json

import numpy as np
import pandas as pd
import pytest

from balmarket.core.faults import InputError
from balmarket.grid.case import folder as folder_module
from balmarket.grid.case.build import build_case
from balmarket.grid.case.folder import load_case, write_case
from balmarket.grid.case.record import TABLES

FILES = {
    "plants.csv": "name,zone,technology,p_min_mw,p_max_mw,ramp_mw_per_min,cost_eur_mwh,bus\n"
    "B,NO,Coal,10,300,5,40,7.0\n=A,NA,ccgt,20,200,8,60,\n",
    "series.csv": "time,zone,load_mw,wind_mw\n"
    + "".join(f"2024-01-15 0{h}:00,NO,10{h},2{h}\n2024-01-15 0{h}:00,NA,5{h},\n" for h in range(4)),
    "links.csv": "from_zone,to_zone,limit_mw\nNO,NA,100\n",
    "sites.csv": "name,zone,kind,capacity_mw\nW,NO,wind,30\n",
    "storage.csv": "name,zone,power_mw,energy_mwh,efficiency\nLake,NO,50,200,0.8\n",
    "flexible.csv": "name,zone,up_mw,up_cost_eur_mwh,down_mw\nMill,NA,15,250,0\n",
    "case.toml": 'format = 1\ntitle = "Two zones"\n[prices]\nco2_eur_t = 80\n'
    "fuel_eur_gj = { Gas = 9 }\n[settings]\ndays = 10\n",
}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "case").mkdir()
    for name, text in FILES.items():
        (tmp_path / "case" / name).write_text(text)
    return tmp_path / "case"


def edit(folder, name, old, new):
    assert old in FILES[name]
    (folder / name).write_text(FILES[name].replace(old, new))


def test_a_folder_is_filled_and_sorted(folder):
    case = load_case(folder)
    assert (case.title, case.zones, case.step_h, case.notes) == ("Two zones", ("NA", "NO"), 1, ())
    assert case.plants[["name", "technology", "owner", "bus"]].to_numpy().tolist() == [
        ["=A", "ccgt", "=A", ""],
        ["B", "coal", "B", "7"],
    ]
    assert case.forecast_mw[2].tolist() == [[52, 102], [0, 22], [0, 0]]
    assert case.series["load_actual_mw"].isna().all()
    assert case.links["limit_back_mw"][0] == 100
    assert case.flexible["energy_mwh"][0] == np.inf
    assert (case.fuel_price_eur_gj, case.co2_price_eur_t) == ({"gas": 9}, 80)
    assert case.defaults == {"days": 10}


@pytest.mark.parametrize(
    ("name", "old", "new", "row", "column", "cause"),
    [
        ("plants.csv", "p_max_mw", "size", 1, "p_max_mw", "missing"),
        ("plants.csv", "cost_eur_mwh", "cost (USD/MWh)", 1, "cost_eur_mwh", "missing"),
        ("plants.csv", ",bus", ",onwer", 1, "onwer", "rename it 'owner'"),
        ("plants.csv", ",300,", ",big,", 2, "p_max_mw", "not a number"),
        ("plants.csv", ",20,200", ",220,200", 3, "p_min_mw", "220 is over p_max_mw, 200"),
        ("plants.csv", ",8,", ",-8,", 3, "ramp_mw_per_min", "negative"),
        ("plants.csv", "A,NA", "A,NAA", 3, "zone", "unknown zone 'NAA'.*'NA'"),
        ("plants.csv", "=A,", "B,", 3, "name", "already in plants.csv, row 2"),
        ("plants.csv", "=A,", ",", 3, "name", "empty"),
        (
            "plants.csv",
            "bus\nB,NO,Coal,10,300",
            "schedule_mw\nB,NO,Coal,1,3",
            2,
            "schedule_mw",
            "over",
        ),
        ("series.csv", "wind_mw", "wnid_mw", 1, "wnid_mw", "rename it 'wind_mw'"),
        ("series.csv", "wind_mw", "wind", 1, "wind", "rename it 'wind_mw'"),
        ("series.csv", "wind_mw", "PV forecast", 1, "PV forecast", "rename it 'solar_mw'"),
        ("series.csv", "03:00", "04:00", 8, "time", "a gap in time"),
        ("series.csv", "03:00", "02:30", 8, "time", "uneven step"),
        ("series.csv", "02:00,NO", "01:00,NO", 6, "time", "repeated.*row 4"),
        ("series.csv", "2024-01-15 01:00,NA,51,\n", "", 6, "time", "'NA' has no row for.*01:00"),
        ("series.csv", "15 0", "15 00:00 - 0", 4, "time", "repeated"),
        ("series.csv", "-15 0", "-1", 2, "time", "not a date"),
        ("series.csv", "101,21", "101,", 4, "wind_mw", "missing"),
        ("series.csv", ",101,", ",,", 4, "load_mw", "empty"),
        ("links.csv", "NO,NA", "NO,NO", 2, "to_zone", "itself"),
        ("links.csv", "100\n", "100\nNA,NO,80\n", 3, "to_zone", "already linked"),
        ("sites.csv", "wind", "tide", 2, "kind", "not load, wind or solar"),
        ("sites.csv", "30", "0", 2, "capacity_mw", "no capacity"),
        ("storage.csv", "0.8", "80", 2, "efficiency", "write 0.8"),
        ("storage.csv", "0.8", "0", 2, "efficiency", "above 0"),
        ("storage.csv", "Lake", "B", 2, "name", "already in plants.csv"),
        ("flexible.csv", "250,0", "250,5", 2, "down_value_eur_mwh", "needed"),
        ("case.toml", "format = 1", "format = 2\nnew = 1", None, None, "upgrade"),
        ("case.toml", "title", "titel", None, None, "'title'"),
        ("case.toml", "format = 1", 'timezone = "Rome"', None, None, "not a time zone"),
        ("case.toml", "format = 1", "shares = [0.3]", None, None, r"under \[settings\]"),
    ],
)
def test_bad_input_names_file_row_column_and_cause(folder, name, old, new, row, column, cause):
    edit(folder, name, old, new)
    with pytest.raises(InputError, match=cause) as fault:
        load_case(folder)
    assert (fault.value.file, fault.value.row, fault.value.column) == (
        str(folder / name),
        row,
        column,
    )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("links.csv", "link.csv", "save it as links.csv"),
        ("links.csv", "links.csv.txt", "save it as links.csv"),
        ("storage.csv", "storage.xls", "save it as storage.csv"),
        ("links.csv", "Plants.xlsx", "both there"),
        ("series.csv", "load.csv", "missing"),
    ],
)
def test_a_misnamed_file_is_not_passed_over(folder, old, new, cause):
    (folder / old).rename(folder / new)
    with pytest.raises(InputError, match=cause):
        load_case(folder)


@pytest.mark.parametrize(
    ("name", "old", "new", "note"),
    [
        ("plants.csv", ",bus", ",power", "ignored the columns 'power'"),
        ("plants.csv", "B,NO", "B,no", "zone 'no' was read as 'NO'"),
        ("plants.csv", "B,NO", "B,NA", "without plants"),
        ("plants.csv", "B,NO", "#B,NO", "begins with #"),
        ("plants.csv", ",5,40", ",0,40", "cannot bid: B"),
        ("plants.csv", ",300,", ",300000,", "is it in GW?"),
        ("series.csv", ",103,", ",1030,", "reaches 1,060 MW"),
        ("sites.csv", "30", "15", "its sites have 15 MW"),
        ("links.csv", "NO,NA,100\n", "", "no rows"),
    ],
)
def test_what_looks_wrong_gets_a_note(folder, name, old, new, note):
    edit(folder, name, old, new)
    assert note in "\n".join(load_case(folder).notes)


@pytest.mark.parametrize("suffix", ["xlsx", "parquet"])
def test_any_kind_of_file_gives_the_same_case(folder, suffix):
    edit(folder, "plants.csv", "=A", "A")  # pandas would save it as a formula
    case = load_case(folder)
    for name in TABLES:
        (folder / f"{name}.csv").unlink()
        frame = getattr(case, name).iloc[::-1]
        save = frame.to_excel if suffix == "xlsx" else frame.to_parquet
        save(folder / f"{name}.{suffix}")
    assert load_case(folder).digest == case.digest


def test_a_named_zone_gives_days_of_23_hours_and_drops_the_empty_hour(folder):
    clock = pd.date_range("2024-03-10", periods=48, freq="h")
    series = pd.DataFrame({"time": clock, "load_mw": np.where(np.arange(48) == 2, np.nan, 90)})
    pd.concat([series.assign(zone=zone) for zone in ("NO", "NA")]).to_csv(folder / "series.csv")
    edit(folder, "case.toml", "format = 1", 'timezone = "America/New_York"')
    assert [len(day) for day in load_case(folder).days] == [23, 24]


@pytest.mark.parametrize("zone", [None, "UTC", "Europe/Rome", "+05:30", "CET"])
def test_export_then_load_is_exact(folder, tmp_path, zone):
    small = load_case(folder)
    times = pd.date_range("2024-10-26", periods=200, freq="15min", tz=zone, unit="s")
    series = pd.MultiIndex.from_product([times, small.zones], names=["time", "zone"]).to_frame()
    series["load_mw"] = np.random.default_rng(0).lognormal(3, 3, len(series))
    series["must_run_mw"] = -0.0
    tables = {name: getattr(small, name) for name in TABLES} | {"series": series}
    about = {"description": 'A "b"\nc', "sources": ("d",), "defaults": {"shares": [0.3]}}
    case = build_case("Città", **tables, **about, fuel_price_eur_gj={"gas": 1 / 3})
    write_case(case, tmp_path / "new" / "copy")
    copy = load_case(tmp_path / "new" / "copy")
    assert copy.digest == case.digest
    assert (copy.times == times).all()
    assert {key: getattr(copy, key) for key in about} == about


def test_writing_replaces_nothing(folder, tmp_path):
    case = load_case(folder)
    with pytest.raises(InputError, match="already holds"):
        write_case(case, folder)
    assert {path.name: path.read_text() for path in folder.iterdir()} == FILES
    (tmp_path / "notes.txt").write_text("mine")
    write_case(case, tmp_path)
    assert (tmp_path / "notes.txt").read_text() == "mine"
    assert load_case(tmp_path).digest == case.digest


@pytest.mark.parametrize("target", [".", "new"])
def test_an_interrupted_write_leaves_nothing(folder, tmp_path, monkeypatch, target):
    def interrupt(case):
        raise KeyboardInterrupt

    monkeypatch.setattr(folder_module, "manifest_text", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_case(load_case(folder), tmp_path / target)
    assert list(tmp_path.iterdir()) == [folder]


def test_check_reports_what_was_read(cli, folder):
    status, out, _ = cli("case", "check", folder, "--json")
    assert status == 0
    assert json.loads(out)["zones"]["NO"]["load_mwh"] == 100 + 101 + 102 + 103
    assert "4 intervals of 60 minutes" in cli("case", "check", folder)[1]


@pytest.mark.parametrize(("setting", "cause"), [("shares = [24]", "0.24"), ("dayz = 1", "'days'")])
def test_check_refuses_bad_settings(cli, folder, setting, cause):
    edit(folder, "case.toml", "days = 10", setting)
    status, out, error = cli("case", "check", folder)
    assert (status, out) == (2, "")
    assert "case.toml" in error
    assert cause in error


def test_a_bad_network_is_refused(folder):
    (folder / "network.json").write_text("{}")
    with pytest.raises(InputError) as fault:
        load_case(folder)
    assert fault.value.file == str(folder / "network.json")


def test_the_exported_built_in_case_is_the_same(cli, tmp_path):
    assert cli("case", "export", "italy", tmp_path / "mine")[0] == 0
    assert load_case(tmp_path / "mine").digest == load_case("italy").digest
    assert "italy, italy-year, germany" in cli("case", "export", "itlay", tmp_path / "other")[2]


def test_a_mark_for_a_missing_value_is_not_a_number(folder):
    edit(folder, "plants.csv", "10,300", "10,9.97e36")
    with pytest.raises(InputError, match="row 2, column p_max_mw: its size is over the limit"):
        load_case(folder)


def test_date_and_time_may_have_a_column_each(folder):
    whole = load_case(folder)
    text = FILES["series.csv"].replace("time", "date,time").replace("-15 ", "-15,")
    (folder / "series.csv").write_text(text)
    edit(folder, "case.toml", "format = 1", "format\xa0= 1")
    assert (load_case(folder).digest, load_case(folder).notes) == (whole.digest, ())


def test_a_fault_in_the_toml_names_its_line(folder):
    edit(folder, "case.toml", "= 1\n", "=\n")
    with pytest.raises(InputError, match=r"case\.toml, line 1: `format =` is not TOML"):
        load_case(folder)
