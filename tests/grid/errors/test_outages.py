import numpy as np
import pytest

from balmarket.grid.case.technologies import technology_table
from balmarket.grid.forecast_errors.draw import draw_outages
from balmarket.grid.forecast_errors.request import ErrorRequest
from balmarket.grid.forecast_errors.settings import ErrorSettings


def outages(case, samples, first=0, **settings):
    settings = ErrorSettings(outages=True, **settings)
    request = ErrorRequest(case, settings, (1, "t", 0), range(24), samples, first_sample=first)
    return np.stack(list(draw_outages(request)))


@pytest.fixture(scope="module")
def case(make_case):
    return make_case(plants={"name": list("abc"), "zone": "A", "outage_rate": [0.2, 0.0, np.nan]})


def test_outages_are_off_unless_asked_for(case):
    assert draw_outages(ErrorRequest(case, ErrorSettings(), (1, "t", 0), [0], 5)) is None


@pytest.mark.parametrize("hours", [0.5, 3.0])
def test_time_out_is_the_rate_times_the_duration_at_every_hour(case, hours):
    out = outages(case, 100_000, outage_hours=hours)
    assert out[:, :, 0].mean(axis=1) == pytest.approx(0.2 * hours / 24, rel=0.2)
    rates = [0.2, 0.0, technology_table()["outage_rate"]["ccgt"]]
    assert out.mean(axis=(0, 1)) * 24 / hours == pytest.approx(rates, rel=0.08)


def test_a_tripped_plant_stays_out_for_the_stated_time(case):
    out = outages(case, 2000, outage_hours=3)[:, :, 0]
    within_the_day = out.any(axis=0) & ~out[0] & ~out[-1]
    assert within_the_day.sum() > 200
    assert (out[:, within_the_day].sum(axis=0) == 3).all()


def test_a_plant_keeps_its_outages_whatever_else_changes(case, make_case):
    other = make_case(plants={"name": ["0", "a"], "zone": "A", "outage_rate": 0.2})
    base = outages(case, 500)[:, :, 0]
    assert np.array_equal(base[:, 100:], outages(other, 400, first=100)[:, :, 1])
    doubled = outages(case, 500, outage_scale=2)[:, :, 0]
    assert doubled[base].all()
    assert doubled.sum() > 1.5 * base.sum()
