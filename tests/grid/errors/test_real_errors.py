"""Fitted and replayed errors against real years, read with pandas alone."""

import numpy as np
import pandas as pd
import pytest

from balmarket.grid.case.record import KINDS
from balmarket.grid.forecast_errors.fit import fit_errors

# The forecast's file and column, then the outcome's.
SERIES = {
    "Finland load": ("finland-2019/load.csv", "Forecast", "finland-2019/load.csv", "Actual"),
    "Estonia load": ("estonia-2024/load.csv", "Forecast", "estonia-2024/load.csv", "Actual"),
    "Estonia wind": (
        "estonia-2024/wind-solar-forecast.csv",
        "Onshore [MW] Day Ahead",
        "estonia-2024/generation.csv",
        "Wind Onshore",
    ),
}


@pytest.fixture(scope="module")
def year(real_data, make_case):
    def column(file, words):
        values = pd.read_csv(real_data / file).filter(like=words).iloc[:, 0]
        return pd.to_numeric(values, errors="coerce")

    def read(name):
        kind = name.split()[1]
        forecast, actual = column(*SERIES[name][:2]), column(*SERIES[name][2:])
        columns = {
            f"{kind}_mw": forecast.interpolate().to_numpy(),
            f"{kind}_actual_mw": actual.where(forecast.notna()).to_numpy(),
        }
        return make_case(periods=len(forecast), **columns), kind

    return read


def bad_day_mwh(errors_by_day, kind):
    """The 99th-percentile day of upward energy. Each day is [hour, sample]."""
    sign = 1 if kind == "load" else -1
    return np.quantile(
        [np.nansum(np.maximum(sign * day, 0), axis=0) for day in errors_by_day], 0.99
    )


def bad_days_mwh(case, kind, draw, samples):
    """By the real year, and by each model."""
    real = (case.by_zone(f"{kind}_actual_mw") - case.by_zone(f"{kind}_mw"))[:, 0]
    fit = fit_errors(case.series)
    plain = fit.measured[kind]["A"]
    papers = {"sigma": plain["sigma"], "bias": plain["bias_mw"] / plain["mean_forecast_mw"]}
    models = {
        "fitted": {"fitted": fit.fitted},
        "bootstrap": {"model": "bootstrap"},
        "independent": {"fitted": {kind: {"A": papers}}},
    }
    k = KINDS.index(kind)
    return {"real": bad_day_mwh([real[day] for day in case.days], kind)} | {
        name: bad_day_mwh([draw(case, samples, day, **model)[..., k, 0] for day in case.days], kind)
        for name, model in models.items()
    }


@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("Finland load", (50.0, 236.1, 0.025, 0.947, 4.5)),
        ("Estonia load", (-5.2, 123.5, 0.136, 0.927, 29.8)),
        ("Estonia wind", (27.4, 66.6, 0.635, 0.952, 21.3)),
    ],
)
def test_the_fit_gives_the_known_figures(year, name, figures):
    case, kind = year(name)
    measured = fit_errors(case.series, skip_faults=False).measured[kind]["A"]
    digits = {"bias_mw": 1, "std_mw": 1, "sigma": 3, "temporal": 3, "kurtosis": 1}
    assert tuple(round(measured[key], places) for key, places in digits.items()) == figures


def test_finlands_bad_day_needs_errors_that_last(year, draw):
    days = bad_days_mwh(*year("Finland load"), draw, 50)
    assert days["real"] == pytest.approx(13_000, rel=0.03)
    assert days["fitted"] == pytest.approx(days["real"], rel=0.25)
    assert days["bootstrap"] == pytest.approx(days["real"], rel=0.1)
    assert days["real"] / days["independent"] == pytest.approx(2.7, abs=0.15)
