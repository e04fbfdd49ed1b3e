import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter

from balmarket.batch import open_results
from balmarket.batch.studies.backtest.study import run_backtest
from balmarket.core.faults import InputError
from balmarket.grid import build_case
from balmarket.grid.case.folder import write_case

SIGMA_MW = 40.0
SLOW_MW = 30.0
PLANTS = pd.DataFrame(
    {
        "name": ["slow", "fast"],
        "zone": "A",
        "technology": "ccgt",
        "p_min_mw": 0.0,
        "p_max_mw": 5000.0,
        "ramp_mw_per_min": [SLOW_MW / 60, 1000.0],
        "cost_eur_mwh": [50.0, 80.0],
    }
)


def history(days, temporal=0.9, seed=0, zone="A", start="2023-01-01", timezone=None):
    """Hourly load whose errors are Gaussian, with a known spread and persistence."""
    time = pd.date_range(start, periods=24 * days, freq="h", tz=timezone)
    noise = np.random.default_rng(seed).normal(size=len(time))
    error_mw = SIGMA_MW * lfilter([(1 - temporal**2) ** 0.5], [1, -temporal], noise)
    load_mw = 1000 + 200 * np.sin(np.arange(len(time)) / 4)
    columns = {"load_mw": load_mw, "load_actual_mw": load_mw + error_mw}
    return pd.DataFrame({"time": time, "zone": zone, **columns})


def backtest(series, **settings):
    case = build_case("History", PLANTS, series)
    return run_backtest(case, {"days": 100, **settings}, workers=1)


def rows(results):
    return results.summary.set_index(["target", "model"])


@pytest.fixture(scope="module")
def known():
    return rows(backtest(history(700), days=200))


@pytest.mark.parametrize("target", ["hourly_need", "daily_up", "daily_down"])
@pytest.mark.parametrize("model", ["fitted", "historical"])
def test_bands_cover_their_share_of_a_known_law(known, target, model):
    row = known.loc[target, model]
    assert row["coverage_50"] == pytest.approx(0.5, abs=0.07)
    assert row["coverage_90"] == pytest.approx(0.9, abs=0.04)


def test_crps_is_that_of_the_known_law(known):
    row = known.loc["hourly_need", "fitted"]
    assert row["crps_low"] < SIGMA_MW / np.pi**0.5 < row["crps_high"] < 1.15 * row["crps_low"]


def test_independent_errors_get_the_hours_right_and_the_days_wrong(known):
    assert known.loc["hourly_need", "gaussian"]["coverage_90"] == pytest.approx(0.9, abs=0.03)
    assert known.loc["daily_up", "gaussian"]["coverage_90_high"] < 0.55
    assert known.loc["daily_up", "gaussian"]["fitted_is"] == "better"


def test_errors_that_grow_after_the_fit_fall_outside_the_bands():
    series = history(200, temporal=0)
    later = series.index >= len(series) / 2
    series.loc[later, "load_actual_mw"] += series["load_actual_mw"] - series["load_mw"]
    row = rows(backtest(series)).loc["hourly_need", "fitted"]
    assert row["coverage_90"] == pytest.approx(2 * stats.norm.cdf(1.645 / 2) - 1, abs=0.03)


def test_a_forecast_sees_no_outcome_after_the_fit_and_no_later_forecast():
    series = history(20)
    sun_mw = np.maximum(300 * np.sin((series["time"].dt.hour - 6) * np.pi / 12), 0).round()
    noise = np.random.default_rng(5).normal(0.1, 0.1, len(series))
    series = series.assign(solar_mw=sun_mw, solar_actual_mw=sun_mw * (1 + noise))
    changed = series.copy()
    changed.loc[24 * 10 :, "load_actual_mw"] += 100
    changed.loc[24 * 15 :, ["load_mw", "solar_mw"]] *= 2
    changed.loc[24 * 18 :, "solar_mw"] = 0
    before, after = (backtest(s).table("scores").query("day < 5") for s in (series, changed))
    bands = ["p5", "p25", "p50", "p75", "p95"]
    pd.testing.assert_frame_equal(before[bands], after[bands], rtol=1e-9)
    assert (after["observed"] != before["observed"]).any()


def test_prices_are_scored_against_a_known_merit_order():
    series = history(120, temporal=0)
    need_mw = series["load_actual_mw"] - series["load_mw"]
    paid = 50 * need_mw + 30 * (need_mw - SLOW_MW).clip(lower=0)
    series["up_price_actual_eur_mwh"] = (paid / need_mw).where(need_mw > 0)
    series["down_price_actual_eur_mwh"] = np.where(need_mw < 0, 43.0, np.nan)
    table = rows(
        backtest(
            series,
            train_rounds=0,
            price_days=40,
            learning={"rule": "truthful"},
            schedule={"ramps": False},
        )
    )
    up, down = (table.loc[f"hourly_{side}_price", "fitted"] for side in ("up", "down"))
    assert up["observations"] + down["observations"] == 40 * 24
    assert (up["coverage_50"], up["coverage_90"]) == pytest.approx((0.5, 0.9), abs=0.05)
    # Only the slow plant runs, so the model always says 50.
    assert (down["crps"], down["coverage_90"]) == pytest.approx((7, 0))
    assert table.loc["hourly_down_price", "historical"]["crps"] == pytest.approx(0)


def test_gaps_zones_and_the_change_of_the_clocks(tmp_path):
    dates = {"start": "2023-10-21", "timezone": "Europe/Rome"}
    north, south = (history(12, seed=i, zone=zone, **dates) for i, zone in enumerate("NS"))
    north.loc[24 * 7 + 3, "load_actual_mw"] = north.loc[24 * 9 + 3, "load_mw"] = np.nan
    pd.concat([north, south]).to_csv(tmp_path / "series.csv", index=False)
    (tmp_path / "case.toml").write_text('timezone = "Europe/Rome"')
    results = run_backtest(tmp_path / "series.csv", days=20, workers=1)
    scores = results.table("scores").query("model == 'fitted'")
    real = scores.pivot(index=["target", "time"], columns="zone", values="observed")
    assert real.loc["hourly_need"].count().to_dict() == {"(all)": 142, "N": 142, "S": 144}
    assert real.loc["daily_up"].count().to_dict() == {"(all)": 4, "N": 4, "S": 6}
    assert real["(all)"].dropna().to_numpy() == pytest.approx((real["N"] + real["S"]).dropna())
    long_day = south[south["time"].dt.day == 29].eval("load_actual_mw - load_mw")
    assert len(long_day) == 25
    assert real.loc["daily_up", "S"].iloc[2] == pytest.approx(long_day.clip(lower=0).sum())


def test_copied_forecasts_and_zeros_of_load_are_left_out():
    series = history(10)
    series.loc[24 * 6 : 24 * 8 + 3, "load_actual_mw"] = series["load_mw"].round()
    series.loc[24 * 9, "load_mw"] = 0
    skipped, kept = (backtest(series, skip_faults=skip) for skip in (True, False))
    days = [rows(each).loc["daily_up", "fitted"]["observations"] for each in (skipped, kept)]
    assert days == [2, 5]
    assert any(
        "48 intervals of load in A, first on 2023-01-07" in note for note in skipped.info["notes"]
    )


def test_the_command_writes_results_that_run_again_on_any_workers(
    cli, tmp_path, assert_same_results
):
    history(50).to_csv(tmp_path / "history.csv", index=False)
    first, again = tmp_path / "first", tmp_path / "again"
    settings = ["--set", "first_scored_day=2023-01-11", "--set", "days=20"]
    status, out, _ = cli("backtest", tmp_path / "history.csv", "--out", first, *settings, "--json")
    assert status == 0
    assert json.loads(out)["summary"][0]["observations"] == 40 * 24
    assert "Independent Gaussian" in (first / "report.html").read_text("utf-8")
    assert cli("backtest", "--config", first / "study.toml", "--out", again, "--workers", 1)[0] == 0
    assert_same_results(open_results(first), open_results(again))


def test_a_case_folder_scores_as_its_series_alone(tmp_path):
    write_case(build_case("History", PLANTS, history(10)), tmp_path)
    whole, alone = (run_backtest(path, days=20) for path in (tmp_path, tmp_path / "series.csv"))
    pd.testing.assert_frame_equal(whole.summary, alone.summary)


@pytest.mark.parametrize(
    ("blank", "settings", "words"),
    [
        (slice(None), {}, "has no outcomes"),
        (slice(0, 120), {}, "up to 2023-01-05, there is nothing to fit"),
        (slice(120, None), {}, "nothing can be scored from 2023-01-06"),
        ([], {"fit_share": 0.9}, "9 of its days to fit on and 1 to score"),
        ([], {"first_scored_day": "2022-01-01"}, "'first_scored_day' leaves 0"),
        ([], {"errors": {"scale": 2}}, "fits its own errors"),
    ],
)
def test_a_history_that_cannot_be_tested_is_refused(blank, settings, words):
    series = history(10)
    series.loc[blank, "load_actual_mw"] = np.nan
    with pytest.raises(InputError, match=words):
        backtest(series, **settings)


def test_finlands_days_need_errors_that_last(real_data):
    table = rows(run_backtest(real_data / "finland-2019", days=100))
    assert table.loc["daily_up", "fitted"]["coverage_90"] == pytest.approx(0.9, abs=0.07)
    assert table.loc["daily_up", "gaussian"]["coverage_90_high"] < 0.5
    # The historical baseline again, from the file with pandas alone and by the plain definition.
    load = pd.read_csv(real_data / "finland-2019/load.csv", index_col=0).dropna()
    up_mwh = (load.iloc[:, 1] - load.iloc[:, 0]).clip(lower=0)
    days = up_mwh.groupby(load.index.str[:10], sort=False).sum().to_numpy()
    copied = (
        (abs(load.iloc[:, 1] / load.iloc[:, 0] - 1) < 0.001)
        .groupby(load.index.str[:10], sort=False)
        .all()
    )
    past, later = days[:182][~copied[:182]][:, None], days[182:][~copied[182:]]
    crps = abs(past - later).mean() - abs(past - past.T).mean() / 2
    assert table.loc["daily_up", "historical"]["crps"] == pytest.approx(crps)
