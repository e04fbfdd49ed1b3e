"""The reserve market's files of format 1. Never regenerate these folders: add new ones.

Only each `report.html` is left out, for its size. The case, its history and the farm are made up.
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from balmarket.batch import open_results
from balmarket.grid import load_case

STORED = Path(__file__).parent / "format-1-reserves"
KINDS = ["balancing", "backtest", "forecast"]


def test_the_case_opens_with_its_market_history():
    case = load_case(STORED / "case")
    assert [len(day) for day in case.days] == [24] * 21 + [23, 24]
    for name in ("reserves", "merit_orders", "fuel_prices"):
        assert len(getattr(case, name)) == len(pd.read_csv(STORED / "case" / f"{name}.csv")) > 0
    assert case.digest == open_results(STORED / "balancing").info["hash"]


@pytest.mark.parametrize("kind", KINDS)
def test_results_open_whole_and_give_a_report(kind, tmp_path):
    results = open_results(STORED / kind)
    stored = pd.DataFrame(json.loads((STORED / kind / "summary.json").read_bytes())).dropna(axis=1)
    pd.testing.assert_frame_equal(results.summary[stored.columns], stored)
    for file in (STORED / kind).glob("*.parquet"):
        stored = pd.read_parquet(file)
        pd.testing.assert_frame_equal(results.table(file.stem)[stored.columns], stored)
    results.save(tmp_path)
    assert "Findings" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("command", "config"),
    [
        (["run", "--set", "behaviours=false"], "balancing/study.toml"),
        (["backtest"], "backtest/study.toml"),
        (["forecast"], "forecast/study.toml"),
        (["forecast", "case", "--set", "days=20", "--set", "band_days=5"], "fitted.toml"),
    ],
)
def test_stored_settings_run_again(command, config, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "moved"))
    status, _, error = cli(*command, "--config", config, "--out", "again", "--workers", 1)
    assert status == 0 and "has changed" not in error, error
    assert len(open_results("again").summary)


@pytest.mark.parametrize("kind", ["battery", "outlook"])
def test_a_batterys_results_open_and_give_a_report(kind, tmp_path):
    results = open_results(STORED.with_name(f"format-1-{kind}") / kind)
    stored = pd.read_csv(results.folder / "summary.csv").dropna(axis=1)
    pd.testing.assert_frame_equal(results.summary[stored.columns], stored, check_dtype=False)
    for file in results.folder.glob("*.parquet"):
        stored = pd.read_parquet(file)
        pd.testing.assert_frame_equal(results.table(file.stem)[stored.columns], stored)
    results.save(tmp_path)
    assert "EUR per MW" in (tmp_path / "report.html").read_text(encoding="utf-8")
