from dataclasses import replace

import numpy as np
import pytest

from balmarket.core.faults import InputError
from balmarket.grid.case.record import LOAD, WIND
from balmarket.grid.forecast_errors.draw import draw_errors
from balmarket.grid.forecast_errors.request import ErrorRequest
from balmarket.grid.forecast_errors.settings import ErrorSettings


@pytest.fixture
def make_case(make_case):
    """The labels are so small that the first days would pass for copies of their forecasts."""
    return lambda *given, **columns: replace(make_case(*given, **columns), skip_faults=False)


def labelled(days):
    """Errors that tell their origin: day + hour / 100."""
    return (np.arange(days)[:, None] + np.arange(24) / 100).ravel()


def test_a_day_is_replayed_whole_in_every_zone_and_kind(make_case, draw):
    label = labelled(10)
    case = make_case(
        "AB", 240, load_actual_mw=1000 + label, wind_mw=100.0, wind_actual_mw=100 - label
    )
    errors = draw(case, 5000, range(48, 72), model="bootstrap")
    day = errors[0, :, LOAD, 0].round().astype(int)
    np.testing.assert_allclose(errors[:, :, LOAD, 1], label.reshape(10, 24)[day].T, atol=1e-12)
    np.testing.assert_allclose(errors[:, :, WIND], -errors[:, :, LOAD], atol=1e-12)
    assert np.bincount(day) == pytest.approx(500, abs=80)


def test_blocks_come_from_different_days_and_avoid_gaps(make_case, draw):
    actual = 1000 + labelled(10)
    actual[3 * 24 + 2] = np.nan
    case = make_case(periods=240, load_actual_mw=actual)
    days = draw(case, 500, range(24), model="bootstrap", block_hours=12)[:, :, LOAD, 0].round()
    assert (days[:12] == days[0]).all()
    assert (days[0] != days[12]).mean() > 0.8
    assert set(days[0]) == set(range(10)) - {3}
    assert set(days[12]) == set(range(10))


def test_days_come_from_the_same_season_round_the_year(make_case, draw):
    case = make_case(periods=365 * 24, load_actual_mw=1000 + labelled(365))
    days = draw(case, 500, model="bootstrap", bootstrap_days=5)[0, :, LOAD, 0]
    assert set(days) == {363, 364, 0, 1, 2}


def test_the_wall_clock_is_kept_across_a_clock_change(make_case, draw):
    hours = make_case(periods=120 * 24, tz="Europe/Rome").times.hour.to_numpy()
    case = make_case(periods=120 * 24, tz="Europe/Rome", load_actual_mw=1000.0 + hours)
    short_day = next(day for day in case.days if len(day) == 23)
    errors = draw(case, 200, short_day, model="bootstrap")[:, :, LOAD, 0]
    assert (errors == hours[short_day][:, None]).all()


def test_a_series_with_no_history_stays_gaussian(make_case, draw):
    case = make_case(periods=72, load_actual_mw=1000 + labelled(3), wind_mw=100.0)
    assert np.array_equal(draw(case, 50, model="bootstrap")[0, :, WIND], draw(case, 50)[0, :, WIND])


@pytest.mark.parametrize(
    ("columns", "cause"),
    [({}, "has none: add load_actual_mw"), ({"load_actual_mw": 990.0}, "has 1")],
)
def test_too_little_history_is_refused(make_case, columns, cause):
    with pytest.raises(InputError, match=cause):
        settings = ErrorSettings(model="bootstrap")
        next(draw_errors(ErrorRequest(make_case(**columns), settings, (0, "test", 0), [0], 1)))
