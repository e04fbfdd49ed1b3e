"""What holds for every model."""

import numpy as np
import pytest

from balmarket.core.faults import InputError
from balmarket.core.settings import parse_settings
from balmarket.grid.case.record import LOAD, SOLAR, WIND
from balmarket.grid.forecast_errors.settings import ErrorSettings

FIT = {"sigma": 0.4, "kurtosis": 6, "temporal": 0.9, "all_day": 0.3, "correlation": {"*": 0.5}}
MODELS = {
    "gaussian": {"temporal": 0.8, "spatial": 0.2},
    "weibull": {"wind": "weibull"},
    "student": {"model": "student", "temporal": 0.5},
    "bootstrap": {"model": "bootstrap", "block_hours": 2},
    "fitted": {"fitted": {"load": {"*": FIT}, "wind": {"B": {"sigma": 0.5}}}},
}
every_model = pytest.mark.parametrize("settings", MODELS.values(), ids=MODELS)


@pytest.fixture(scope="module")
def case(make_case):
    random = np.random.default_rng(0)
    return make_case(
        "AB",
        periods=240,
        wind_mw=random.uniform(0, 200, 240),
        solar_mw=np.tile([0.0, 50.0], 120),
        load_actual_mw=random.normal(1000, 50, 240),
        wind_actual_mw=random.uniform(0, 200, 240),
        sites=[("A", "load", 3, 600.0), ("A", "wind", 5, 40.0), ("B", "wind", 2, 100.0)],
    )


@every_model
def test_a_sample_does_not_depend_on_how_many_are_drawn(case, draw, settings):
    whole = draw(case, 2500, range(4), **settings)
    assert np.array_equal(whole[:, 1000:2103], draw(case, 1103, range(4), first=1000, **settings))
    assert np.array_equal(whole[:, 7:8], draw(case, 1, range(4), first=7, **settings))


@every_model
def test_training_draws_do_not_depend_on_the_other_intervals(case, draw, settings):
    together = draw(case, 50, [2, 3, 31], persistent=False, **settings)
    for row, interval in [(1, 3), (2, 31)]:
        alone = draw(case, 50, [interval], persistent=False, **settings)
        assert np.array_equal(together[row], alone[0])


@every_model
def test_sites_add_up_to_zones_and_keep_their_bounds(case, draw, settings):
    sites = case.all_sites
    by_site = draw(case, 300, range(4), by_site=True, scale=3, **settings)
    by_zone = np.zeros((4, 300, 3, 2))
    np.add.at(by_zone, (..., sites["kind_index"], sites["zone_index"]), by_site)
    assert by_zone == pytest.approx(draw(case, 300, range(4), scale=3, **settings), abs=1e-9)
    forecast = case.forecast_mw[:4, sites["kind_index"], sites["zone_index"]]
    actual = (forecast * sites["weight"].to_numpy())[:, None] + by_site
    assert (actual >= -1e-9).all()
    unbounded = (sites["kind"] == "wind") & (settings.get("wind") == "weibull")
    assert (actual <= sites["capacity_mw"].mask(unbounded, np.inf).to_numpy() + 1e-9).all()


@pytest.mark.parametrize("name", ["gaussian", "weibull", "student"])
def test_scales_multiply_the_same_errors(case, draw, name):
    base = draw(case, 100, range(2), **MODELS[name])
    better = draw(case, 100, range(2), scale=0.8, wind_scale=0.5, solar_scale=0, **MODELS[name])
    for kind, factor in [(LOAD, 0.8), (WIND, 0.4), (SOLAR, 0.0)]:
        assert better[:, :, kind] == pytest.approx(factor * base[:, :, kind])


@pytest.mark.parametrize("name", ["bootstrap", "fitted"])
def test_scales_multiply_the_errors_of_zones(case, draw, name):
    half, quarter = (draw(case, 20, load_scale=s, **MODELS[name])[0, :, LOAD] for s in (0.2, 0.1))
    assert half.any()
    assert half == pytest.approx(2 * quarter)


def test_models_share_their_draws(make_case, draw, correlation):
    case = make_case()
    base = draw(case, 2000, spatial=1)[0, :, LOAD]
    for other in ({"model": "student"}, {"fitted": {"load": {"A": {"sigma": 0.02}}}}):
        assert correlation(base, draw(case, 2000, spatial=1, **other)[0, :, LOAD]) > 0.88


def test_a_zone_keeps_its_draws_when_others_are_added(make_case, draw):
    alone, among = (draw(make_case(zones), 50) for zones in ("B", "ABC"))
    assert np.array_equal(alone[..., 0], among[..., 1])


@pytest.mark.parametrize("model", ["gaussian", "student"])
def test_no_spread_gives_no_error(case, draw, model):
    assert not draw(case, 10, [1], model=model, load_sigma=0, wind_sigma=0, solar_sigma=0).any()


def test_settings_say_whether_errors_last():
    assert ErrorSettings().persistent and not ErrorSettings(memory_hours=0).persistent
    assert "independent in time" in ErrorSettings(temporal=0).describe(0.25)
    assert "left after 0.5 h" in ErrorSettings(temporal=0.5**0.5).describe(0.25)
    for name in ("gaussian", "bootstrap", "fitted"):
        settings = ErrorSettings(**MODELS[name])
        assert settings.persistent
        assert " last " in settings.describe(1.0)
        assert {settings: 1}[ErrorSettings(**settings.model_dump())]


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"load_sigma": 10}, "load_sigma"),
        ({"spatial": 1.2}, "spatial"),
        ({"model": "cauchy"}, "'measured', 'gaussian', 'student' or 'bootstrap'"),
        ({"fitted.load.A": {"sigma": 0.1, "correlation": {"B": 0.5}}}, "'B' names a zone"),
        ({"fitted.load.A": {"sigma": 0.1, "all_day": 0.5}}, "cannot exceed temporal"),
    ],
)
def test_bad_settings_are_named(values, cause):
    with pytest.raises(InputError, match=cause):
        parse_settings(ErrorSettings, values)
