"""The fit recovers parameters from histories that are made here, without the product."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from balmarket.core.faults import InputError
from balmarket.grid.forecast_errors.fit import fit_errors

HOURS = 24 * 2000
TIMES = pd.date_range("2020-01-01", periods=HOURS, freq="h")


def autoregressive(seed, memory):
    noise = np.random.default_rng(seed).normal(size=HOURS)
    return signal.lfilter([(1 - memory**2) ** 0.5], [1, -memory], noise)


def history(error_mw, forecast_mw=1000.0, kind="load", zone="A"):
    columns = {f"{kind}_mw": forecast_mw, f"{kind}_actual_mw": forecast_mw + error_mw}
    return pd.DataFrame({"time": TIMES, "zone": zone, **columns})


def test_bias_spread_and_correlations_are_recovered():
    one = autoregressive(0, 0.9)
    other = 0.6 * one + 0.8 * autoregressive(1, 0.9)
    fit = fit_errors(pd.concat([history(20 + 50 * one), history(30 * other, zone="B")]))
    a, b = fit.settings().fitted.load.values()
    assert (a.sigma, b.sigma) == pytest.approx((0.05, 0.03), rel=0.03)
    assert a.bias == pytest.approx(0.02, abs=0.003)
    assert a.temporal == pytest.approx(0.9, abs=0.005)
    assert a.kurtosis == pytest.approx(3, abs=0.15)
    assert a.all_day < 0.05
    assert a.correlation["B"] == pytest.approx(0.6, abs=0.03)
    # The standard error of the mean of an AR(1) process.
    exact = 50 * (1.9 / 0.1 / HOURS) ** 0.5
    assert fit.measured["load"]["A"]["bias_se_mw"] == pytest.approx(exact, rel=0.4)


def test_tails_and_skew_are_recovered():
    law = stats.johnsonsu(-1, 2, scale=40)
    fit = fit_errors(history(law.rvs(HOURS, random_state=0))).fitted.load["A"]
    skewness, excess = law.stats("sk")
    assert (fit.skewness, fit.kurtosis) == pytest.approx((skewness, excess + 3), rel=0.1)


def test_an_error_that_lasts_all_day_is_recovered():
    of_day = np.repeat(np.random.default_rng(5).normal(size=HOURS // 24), 24)
    fit = fit_errors(history(30 * (0.4**0.5 * of_day + 0.6**0.5 * autoregressive(0, 0.7))))
    assert fit.fitted.load["A"].all_day == pytest.approx(0.4, abs=0.04)


@pytest.mark.parametrize("proportional", [0.0, 0.7, 1.0])
def test_solar_is_fitted_by_day_with_its_own_growth_of_spread(proportional):
    forecast = np.maximum(500 * np.sin((TIMES.hour.to_numpy() - 6.5) * np.pi / 12), 0)
    by_day = (1 - proportional) * 2 * (forecast > 0)
    spread = 10 * np.sqrt(by_day + proportional * forecast**2 / np.mean(forecast**2))
    rows = history(spread * autoregressive(2, 0.8), forecast, "solar")
    fit = fit_errors(rows)
    solar = fit.fitted.solar["A"]
    assert solar.proportional == pytest.approx(proportional, abs=0.03)
    assert solar.sigma == pytest.approx(10 / forecast.mean(), rel=0.03)
    assert solar.temporal == pytest.approx(0.8, abs=0.01)
    assert solar.kurtosis == pytest.approx(3, abs=0.15)
    assert fit.measured["solar"]["A"]["kurtosis"] > 5  # the nights alone do that
    rows.loc[forecast == 0, "solar_actual_mw"] = np.nan
    assert fit_errors(rows).fitted == fit.fitted


def test_no_pair_spans_a_gap_and_order_does_not_matter():
    rows = history(50 * autoregressive(3, 0.7))
    rows.loc[np.random.default_rng(0).random(HOURS) < 0.4, "load_actual_mw"] = np.nan
    fit = fit_errors(rows)
    assert fit.measured["load"]["A"]["temporal"] == pytest.approx(0.7, abs=0.015)
    assert "are left out" in fit.notes[0]
    assert fit_errors(rows.dropna().sample(frac=1, random_state=0)).fitted == fit.fitted


def test_a_perfect_forecast_has_no_error():
    fit = fit_errors(history(0.0)[:100], skip_faults=False)
    assert fit.fitted.load["A"].sigma == 0
    assert np.isfinite(pd.Series(fit.measured["load"]["A"]).drop("correlation").astype(float)).all()


def test_a_wild_value_is_pointed_out():
    rows = history(10 * autoregressive(0, 0.5))
    rows.loc[30, "load_actual_mw"] = 500.0
    assert "2020-01-02 06:00" in fit_errors(rows).notes[0]


def test_histories_that_cannot_be_fitted_are_refused():
    rows = history(autoregressive(0, 0.5))[:100]
    with pytest.raises(InputError, match="nothing to fit"):
        fit_errors(rows.drop(columns="load_actual_mw"))
    with pytest.raises(InputError, match="2020-01-01 00:00:00 twice"):
        fit_errors(pd.concat([rows, rows[:1]]))


def test_a_bias_that_grows_with_the_forecast_is_not_taken_for_spread():
    forecast = np.random.default_rng(0).uniform(100, 900, HOURS)
    rows = history(0.2 * forecast - 50 + 10 * autoregressive(1, 0.5), forecast, "wind")
    wind = fit_errors(rows).fitted.wind["A"]
    assert (wind.bias, wind.bias_slope, wind.sigma) == pytest.approx((0.1, 0.2, 0.02), rel=0.02)
    assert wind.proportional < 0.03


def test_a_zero_that_stands_for_a_missing_forecast_is_left_out():
    rows = history(100 * autoregressive(0, 0.5))
    rows.loc[[5, 6], "load_mw"] = 0.0
    assert "Left out: 2 intervals of load in A" in fit_errors(rows).notes[0]
