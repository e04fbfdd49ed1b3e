import json
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from balmarket.core.settings import parse_settings
from balmarket.grid.forecast_errors.settings import ErrorSettings

EXAMPLE = Path(__file__).parents[2] / "examples" / "italy-fitted-errors.toml"
ERROR_MW = np.random.default_rng(0).normal(5, 30, 200).round(1)


def write_series(folder, zones=("NO",), **columns):
    time = pd.date_range("2024-01-01", periods=200, freq="h")
    columns = {"load_mw": 1000.0, "load_actual_mw": 1000 + ERROR_MW, **columns}
    rows = pd.concat(pd.DataFrame({"time": time, "zone": zone, **columns}) for zone in zones)
    rows.to_csv(folder / "series.csv", index=False)
    return folder / "series.csv"


def test_json_has_the_plain_statistics_of_every_kind(cli, tmp_path):
    status, out, err = cli("fit-errors", write_series(tmp_path), "--json")
    document = json.loads(out)
    assert status == 0
    assert document["wind"] == document["solar"] == {}
    load = document["load"]["NO"]
    assert load["sigma"] == pytest.approx(ERROR_MW.std(ddof=1) / 1000)
    assert load["temporal"] == pytest.approx(pd.Series(ERROR_MW).autocorr())
    assert "days of history say little" in err


def test_the_settings_that_it_writes_are_accepted(cli, tmp_path):
    series, out = write_series(tmp_path, ("DE.1", "NO")), tmp_path / "fit.toml"
    for _ in range(2):
        assert cli("fit-errors", series, "--out", out)[0] == 0
    load = parse_settings(ErrorSettings, tomllib.loads(out.read_text())["errors"]).fitted.load
    assert load["NO"].bias == pytest.approx(ERROR_MW.mean() / 1000, rel=1e-4)
    assert load["DE.1"].correlation == {"NO": 1.0}


def test_another_file_is_not_overwritten(cli, tmp_path):
    study = tmp_path / "study.toml"
    study.write_text("seed = 1\n")
    status, _, err = cli("fit-errors", write_series(tmp_path), "--out", study)
    assert (status, study.read_text()) == (2, "seed = 1\n")
    assert "was not written by fit-errors" in err


def test_a_series_with_no_outcomes_is_refused(cli, tmp_path):
    status, out, err = cli("fit-errors", write_series(tmp_path, load_actual_mw=np.nan), "--json")
    assert (status, out) == (2, "")
    assert "series.csv: there is nothing to fit" in err


def test_every_zone_needs_a_single_zone(cli, tmp_path):
    status, _, err = cli("fit-errors", write_series(tmp_path, ("A", "B")), "--every-zone")
    assert status == 2
    assert "load has 2: A, B" in err


def test_a_folder_of_exports_is_joined(cli, real_data):
    document = json.loads(
        cli("fit-errors", real_data / "estonia-2024", "--keep-faults", "--json")[1]
    )
    assert document["load"]["EE"]["sigma"] == pytest.approx(0.136, abs=5e-4)
    assert document["wind"]["EE"]["temporal"] == pytest.approx(0.952, abs=5e-4)


def test_the_example_holds_the_fit_to_ternas_history(cli, real_data):
    history = real_data / "italy" / "terna-load-2020-2024.xlsx"
    fitted = json.loads(cli("fit-errors", history, "--every-zone", "--json")[1])["settings"]
    example = tomllib.loads(EXAMPLE.read_text())["scenarios"]["terna"]
    assert example["errors"]["fitted"]["load"]["*"] == pytest.approx(
        fitted["errors"]["fitted"]["load"]["*"], rel=1e-3
    )


def test_what_it_prints_is_a_file_of_settings_even_with_no_zone(cli, tmp_path):
    series = write_series(tmp_path)
    pd.read_csv(series).drop(columns="zone").to_csv(series, index=False)
    load = tomllib.loads(cli("fit-errors", series)[1])["errors"]["fitted"]["load"]
    assert load["*"]["sigma"] == pytest.approx(ERROR_MW.std() / 1000, rel=1e-4)


def test_forecasts_and_outcomes_may_come_in_separate_files(cli, real_data):
    files = [real_data / "estonia-2024" / f"{n}.csv" for n in ("generation", "wind-solar-forecast")]
    document = json.loads(cli("fit-errors", *files, "--keep-faults", "--json")[1])
    assert document["wind"]["EE"]["sigma"] == pytest.approx(0.635, abs=5e-4)
