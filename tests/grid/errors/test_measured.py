"""The errors of a run with few settings or none, and the faults that no fit may see."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from balmarket.batch import run_study
from balmarket.grid import build_case, fit_errors, write_case
from balmarket.grid.case.over_time import reserve_history
from balmarket.grid.case.record import LOAD, WIND
from balmarket.grid.forecast_errors.draw import draw_errors
from balmarket.grid.forecast_errors.request import ErrorRequest
from balmarket.grid.imbalance.fit import fit_imbalance
from balmarket.model.keywords import make_scenario

HOURS = 28 * 24
ERROR_MW = 20 * lfilter([0.6], [1, -0.8], np.random.default_rng(1).normal(size=HOURS))
A_DAY = slice(10 * 24 + 2, 11 * 24 + 2)
"""A portal's day need not begin at the case's midnight."""


def errors_mw(case, samples=4000, **settings):
    """[interval, sample, kind] of the first day and zone, as a run with these settings has them."""
    errors = make_scenario(case, None, {"errors": settings}).settings.errors
    drawn = draw_errors(ErrorRequest(case, errors, (1, "test", 0), case.days[0], samples))
    return np.stack(list(drawn))[..., 0]


def lag_one(errors):
    return np.corrcoef(errors[1:].ravel(), errors[:-1].ravel())[0, 1]


@pytest.fixture
def with_history(make_case):
    return make_case(periods=HOURS, load_actual_mw=1000 + ERROR_MW, wind_mw=100.0)


STATED = [{}, {"load_sigma": 0.03}, {"memory_hours": 3}, {"model": "student"}]


@pytest.mark.parametrize("settings", STATED)
def test_the_number_of_sites_changes_nothing(make_case, settings):
    one, hundred = (make_case(sites=[("A", "load", n, 2000 / n)]) for n in (1, 100))
    assert errors_mw(hundred, 200, **settings) == pytest.approx(errors_mw(one, 200, **settings))


@pytest.mark.parametrize("settings", STATED)
def test_the_step_does_not_change_the_bad_day(make_case, settings):
    def bad_day_mwh(case):
        load_mw = errors_mw(case, 20_000, **settings)[..., LOAD]
        return np.quantile(load_mw.clip(min=0).sum(axis=0) * case.step_h, 0.99)

    quarters = make_case(periods=96, step="15min")
    assert bad_day_mwh(quarters) == pytest.approx(bad_day_mwh(make_case()), rel=0.07)


def test_a_history_gives_its_size_and_persistence_and_the_rest_is_usual(with_history):
    errors = errors_mw(with_history)
    assert errors[..., LOAD].std() == pytest.approx(ERROR_MW.std(), rel=0.03)
    assert lag_one(errors[..., LOAD]) == pytest.approx(0.8, abs=0.05)
    assert errors[..., WIND].std() == pytest.approx(21, rel=0.05)
    assert lag_one(errors[..., WIND]) == pytest.approx(0.93, abs=0.01)


@pytest.mark.parametrize(
    ("settings", "std_mw", "temporal"),
    [
        ({"load_sigma": 0.05}, 50, 0.8),
        ({"memory_hours": 2}, ERROR_MW.std(), np.exp(-1 / 2)),
        ({"temporal": 0}, ERROR_MW.std(), 0),
        ({"model": "gaussian"}, ERROR_MW.std(), 0.8),
        ({"fitted": {"load": {"*": {"sigma": 0.01}}}}, 10, 0),
    ],
)
def test_a_setting_wins_and_the_history_gives_the_rest(with_history, settings, std_mw, temporal):
    load_mw = errors_mw(with_history, **settings)[..., LOAD]
    assert load_mw.std() == pytest.approx(std_mw, rel=0.03)
    assert lag_one(load_mw) == pytest.approx(temporal, abs=0.05)


def test_a_study_stores_the_fit_and_a_what_if_lies_over_it(make_case, tmp_path):
    error_mw = ERROR_MW[: 3 * 24]
    write_case(make_case(periods=len(error_mw), load_actual_mw=1000 + error_mw), tmp_path / "case")
    settings = {"days": 500, "train_rounds": 0, "replications": 1, "learning.rule": "truthful"}
    settings |= {"behaviours": False, "scenarios": {"worse": {"errors.load_sigma": 0.1}}}
    first = run_study(tmp_path / "case", settings, out=tmp_path / "out", workers=1)
    real_mwh = 24 * error_mw.clip(min=0).mean()
    assert list(first.summary["up_mwh_mean"]) == pytest.approx([real_mwh, 957], rel=0.1)

    series = pd.read_csv(tmp_path / "case" / "series.csv")
    series.drop(columns="load_actual_mw").to_csv(tmp_path / "case" / "series.csv", index=False)
    again = run_study(settings=tmp_path / "out" / "study.toml", workers=1)
    assert list(again.summary["up_mwh_mean"]) == list(first.summary["up_mwh_mean"])


def test_a_calibration_up_to_a_day_hides_later_outcomes(make_case):
    case = make_case(periods=HOURS, load_actual_mw=1000 + ERROR_MW * np.repeat([1, 5], HOURS // 2))
    errors = make_scenario(case, None, {"calibrated_until": "2024-01-14"}).settings.errors
    assert errors.measured.load["A"].sigma == pytest.approx(
        ERROR_MW[: HOURS // 2].std() / 1000, rel=0.05
    )


@pytest.mark.parametrize(
    ("kind", "columns", "rows", "value"),
    [
        ("load", ["load_mw"], A_DAY, 0),
        ("load", ["load_actual_mw"], slice(5, 9), 0),
        ("load", ["load_mw", "load_actual_mw"], A_DAY, 0),
        ("load", ["load_actual_mw"], slice(5, 6), 99_999),
        ("load", ["load_actual_mw"], A_DAY, 700),
        ("wind", ["wind_mw"], A_DAY, 0),
        ("wind", ["wind_mw"], slice(29, 33), 0),
        ("wind", ["wind_actual_mw"], A_DAY, 0),
        ("wind", ["wind_actual_mw"], slice(5, 6), -999),
    ],
)
def test_no_fit_and_no_bootstrap_sees_a_fault(make_case, kind, columns, rows, value):
    series = {f"{kind}_mw": np.full(HOURS, 1000.0), f"{kind}_actual_mw": 1000 + ERROR_MW}
    for column in columns:
        series[column][rows] = value
    case = make_case(periods=HOURS, imbalance_mw=ERROR_MW, **series)
    assert sum(len(fault.rows) for fault in case.faults) == rows.stop - rows.start
    assert any("left out of every fit" in note for note in case.notes)
    measured = make_scenario(case, None).settings.errors.measured
    for fit in (fit_errors(case.series).fitted, fit_imbalance(case).errors, measured):
        assert getattr(fit, kind)["A"].sigma == pytest.approx(ERROR_MW.std() / 1000, rel=0.05)
    replayed = errors_mw(case, 500, model="bootstrap")[..., LOAD if kind == "load" else WIND]
    assert np.isin(replayed.round(6), ERROR_MW.round(6)).all()


def test_a_dead_day_of_the_market_is_a_gap_unless_such_days_are_usual(make_case):
    dead_mw = ERROR_MW.copy()
    dead_mw[A_DAY] = 0
    plain = make_case(periods=HOURS, imbalance_mw=dead_mw)
    assert np.isnan(plain.by_zone("imbalance_mw")).sum() == 24

    def gaps(activated_mw):
        rows = {"time": plain.times, "zone": "A", "product": "mfrr", "direction": "up"}
        reserves = pd.DataFrame(rows | {"activated_mw": activated_mw})
        case = build_case("test", plain.plants, plain.series, reserves=reserves)
        return np.isnan(reserve_history(case, "mfrr", "up", "activated_mw")).sum()

    assert gaps(abs(dead_mw)) == 24
    assert gaps((dead_mw - 20).clip(min=0)) == 0
