import numpy as np
import pandas as pd
import pytest

from balmarket.core.faults import InputError
from balmarket.model import SmartBalancingModel
from balmarket.model.smart.inputs import read_ace
from balmarket.model.smart.settings import read_participants


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "file.csv").write_text(text, encoding="utf-8")
        return tmp_path / "file.csv"

    return save


def series(start, step, values):
    times = pd.date_range(start, periods=len(values), freq=step)
    return pd.DataFrame({"time": times, "ace_mw": values}).to_csv(index=False)


def test_seconds_are_averaged_and_quarter_hours_held(saved):
    fine = read_ace(saved(series("2024-01-01", "4s", np.arange(45.0))))
    assert fine.ace_mw.tolist() == [7, 22, 37]
    coarse = read_ace(saved(series("2024-01-01", "15min", [100, 0])))
    assert coarse.ace_mw.tolist() == [100] * 15 + [0] * 15
    assert "held for 15 minutes" in coarse.notes[0]


def test_periods_follow_the_clock(saved):
    measured = read_ace(saved(series("2024-01-01 10:12", "min", np.arange(6.0))))
    assert measured.ace_mw.tolist() == [3, 4, 5]
    assert measured.start == pd.Timestamp("2024-01-01 10:15")
    assert "3 minutes before a period starts are left out" in measured.notes[0]


def test_a_series_as_a_spreadsheet_saves_it(saved):
    text = "Date;Time;ACE [GW]\n31.01.2024;00:01;-0,25\n31.01.2024;00:00;1,5\n"
    assert read_ace(saved(text)).ace_mw.tolist() == [1500, -250]


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("minute,ace_mw\n0,1\n1,1\n2,1\n5,1\n", "row 5, column minute: it comes 3 minutes after"),
        ("minute,ace_mw\n0,1\n1,1\n1,2\n", "row 4, column minute: this time comes twice"),
        ("minute,ace_mw\n0,1\n1,\n", "row 3, column ace_mw"),
        ("minute,power\n0,1\n1,2\n", "column ace_mw"),
        ("minute,ace_mw\n0,1\n", "at least two rows"),
    ],
)
def test_a_fault_in_a_series_is_placed(saved, text, told):
    with pytest.raises(InputError, match=told):
        read_ace(saved(text))


@pytest.mark.parametrize(
    ("rows", "told"),
    [
        ("A,10,50\nA,10,60", "row 3, column name: it is 'A', but that name comes twice"),
        ("A,-10,50", "row 2, column up_mw: it is -10"),
        ("A,10,", "row 2, column up_cost_eur_mwh: the cell is empty, but a number is needed"),
        ("A,10,1e20", "row 2, column up_cost_eur_mwh: .*should be at most"),
        ("A,,50", "row 2, column up_mw: the cell is empty, but a number is needed"),
    ],
)
def test_a_fault_among_participants_is_placed(saved, rows, told):
    with pytest.raises(InputError, match=told):
        read_participants(saved(f"name,up_mw,up_cost_eur_mwh\n{rows}\n"))


def test_a_file_of_the_papers_three_gives_their_result(saved):
    rows = "C;1000;110;80;x\nA;1000;70;20;y\nB;1000;90;40;z\n"
    path = saved(f"Name;Up (MW);Up cost (EUR/MWh);ramp_mw_per_min;remark\n{rows}")
    models = [
        SmartBalancingModel(pricing="marginal", settlement="combined", participants=each)
        for each in (None, path)
    ]
    for model in models:
        model.run()
    assert models[0].trace().equals(models[1].trace())
    assert models[1].area.inputs.notes == ("file.csv: not read: remark",)


def test_the_german_operators_files(real_data):
    activated = real_data / "germany" / "mfrr-activated-2019-11.csv"
    raw = pd.read_csv(activated, sep=";", skiprows=4, decimal=",", thousands=".", index_col=False)
    model = SmartBalancingModel(
        real_data / "germany" / "afrr-merit-order-2019-01-01.csv",
        participants=[{"name": "Boiler", "down_mw": 200, "down_value_eur_mwh": 25}],
        settings={"smart.ace": str(activated), "smart.bids_time": "09:00"},
    )
    model.run()
    summary = model.summary()
    assert summary["minutes"] == 7 * 1440
    assert summary["base_reserve_mwh"] == abs(raw["BETR. POS"] - raw["BETR. NEG"]).sum() / 4
    assert 0 < summary["reserve_saved_mwh"] <= summary["response_mwh"]
