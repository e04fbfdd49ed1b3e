"""From forecast errors to needs: the draws, the real needs, and a fit that finds a known answer."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

from balmarket.grid import InputError, build_case
from balmarket.grid.forecast_errors.settings import ErrorSettings
from balmarket.grid.imbalance.fit import fit_imbalance, fit_intraday
from balmarket.grid.imbalance.history import real_needs
from balmarket.grid.imbalance.needs import draw_needs
from balmarket.grid.imbalance.operator import after_netting, lasting_need_mw
from balmarket.grid.imbalance.settings import ImbalanceSettings

PLANT = {"name": ["a"], "zone": "A", "technology": "ccgt", "p_min_mw": 0, "p_max_mw": 9000}
PLANT |= {"ramp_mw_per_min": 90, "cost_eur_mwh": 50, "outage_rate": 1}
TRUE = ImbalanceSettings(passed=0, bias=0.02, wind_sigma=0.04, neighbour_bias=-0.03)


def make_case(days=2, step="15min", reserves=None, **columns):
    start = pd.Timestamp("2019-03-30", tz="Europe/Berlin")
    time = pd.date_range(start, start + pd.DateOffset(days=days), freq=step, inclusive="left")
    wind_mw = 2500 + 2500 * np.sin((time - start) / pd.Timedelta(hours=20))
    series = pd.DataFrame(
        {"time": time, "zone": "A", "load_mw": 8000, "wind_mw": wind_mw, **columns}
    )
    return build_case("Test", pd.DataFrame(PLANT), series, reserves=reserves)


def draw(case, settings=TRUE, day=0, draws=2000, scale=1.0, errors=None, **more):
    rows, errors = case.days[day], errors or ErrorSettings()
    return draw_needs(case, settings, errors, rows, np.full(len(rows), scale), 0, 0, draws, **more)


def energy_mw(needs):
    return abs(needs.automatic_mw).mean() + abs(needs.manual_mw).mean()


@pytest.fixture(scope="module")
def history():
    """120 days of what the true settings give."""
    blank = make_case(120)
    days = [draw(blank, day=day, draws=1) for day in range(120)]
    automatic = np.concatenate([day.automatic_mw[0, ..., 0] for day in days])
    manual = np.concatenate([day.manual_mw[0] for day in days])
    rows = [
        pd.DataFrame({"time": blank.times, "zone": "A", "product": name, "direction": direction})
        .assign(activated_mw=np.maximum(sign * need, 0).mean(axis=1))
        for name, need in (("afrr", automatic), ("mfrr", manual))
        for direction, sign in (("up", 1), ("down", -1))
    ]  # fmt: skip
    imbalance_mw = np.concatenate([day.imbalance_mw[0, :, 0] for day in days])
    return make_case(120, reserves=pd.concat(rows), imbalance_mw=imbalance_mw)


def test_netting_cancels_only_what_is_opposite_and_manual_calls_come_late():
    left = after_netting(np.array([100, 100, 100, -100]), np.array([-30, -300, 50, 40]))
    assert left.tolist() == [70, 0, 100, -60]
    need_mw = np.array([[0.0], [8], [8], [0], [0]])
    assert lasting_need_mw(need_mw, 0.25)[:, 0].tolist() == [0, 0, 4, 8, 4]


def test_a_draw_does_not_depend_on_the_count_and_a_short_day_works():
    case, settings = make_case(), ImbalanceSettings()
    few, many = (draw(case, settings, day=1, draws=count) for count in (3, 10))
    assert few.automatic_mw.shape == (3, 92, 5, 1)
    assert (few.automatic_mw == many.automatic_mw[:3]).all()
    np.testing.assert_allclose(few.party_mw.sum(axis=2), few.imbalance_mw)


def test_each_party_has_its_stated_spread_and_what_ifs_move_it():
    case, pooled_mw = make_case(), 8000 / 3
    load_mw, wind_mw = draw(case, scale=2.0).party_mw[:, :, :2, 0].transpose(2, 0, 1)
    assert load_mw.mean() == pytest.approx(0.02 * pooled_mw, rel=0.1)
    assert load_mw.std() == pytest.approx(0.06 * pooled_mw, rel=0.02)
    assert (wind_mw / case.forecast_mw[:96, 1, 0]).std() == pytest.approx(2 * 0.04, rel=0.02)
    dear = TRUE.model_copy(update={"elasticity": 0.5, "penalty_ratio": 4.0})
    np.testing.assert_allclose(
        draw(case, dear).imbalance_mw, draw(case).imbalance_mw / 2, atol=1e-9
    )


def test_a_plant_that_trips_leaves_the_system_short():
    case, errors = make_case(), ErrorSettings(outages=True, outage_hours=6)
    tripping = draw(case, errors=errors, output_mw=np.full((96, 1), 400.0))
    assert (tripping.imbalance_mw - draw(case).imbalance_mw).mean() == pytest.approx(100, rel=0.1)


@pytest.mark.parametrize("step", ["5min", "h"])
def test_the_step_hardly_changes_the_energy(step):
    assert energy_mw(draw(make_case(step=step))) == pytest.approx(
        energy_mw(draw(make_case())), rel=0.1
    )


def test_the_fit_finds_the_settings_that_made_the_history(history):
    fitted = fit_imbalance(history).imbalance
    names = "load_sigma wind_sigma memory_hours neighbour_sigma swing_sigma manual_threshold"
    for name in [*names.split(), "manual_share"]:
        assert getattr(fitted, name) == pytest.approx(getattr(TRUE, name), rel=0.15), name
    assert energy_mw(draw(history, fitted)) == pytest.approx(energy_mw(draw(history)), rel=0.06)


@pytest.mark.parametrize("neighbour_sigma", [0.05, 0.3])
def test_a_history_of_calls_alone_keeps_its_idle_intervals_and_its_energy(neighbour_sigma):
    true = ImbalanceSettings(passed=0, neighbour_sigma=neighbour_sigma, control_sigma=0)
    blank = make_case(120, "h")

    def calls_mw(settings, day, draws):
        needs = draw(blank, settings, day, draws=draws)
        return (needs.manual_mw + needs.automatic_mw.mean(axis=2))[..., 0].round(6)

    real_mw = np.concatenate([calls_mw(true, day, 1)[0] for day in range(120)])
    rows = pd.DataFrame({"time": blank.times, "zone": "A", "product": "mfrr"})
    reserves = pd.concat(
        rows.assign(direction=direction, activated_mw=np.maximum(sign * real_mw, 0))
        for direction, sign in (("up", 1), ("down", -1))
    )
    fitted = fit_imbalance(make_case(120, "h", reserves=reserves)).imbalance
    drawn_mw = np.array([calls_mw(fitted, day, 100) for day in range(2, 30)])
    assert np.mean(drawn_mw == 0) == pytest.approx(np.mean(real_mw == 0), abs=0.03)
    assert abs(drawn_mw).mean() == pytest.approx(abs(real_mw).mean(), rel=0.1)


def test_the_intraday_fit_finds_the_moves_that_made_the_history():
    true = {"intraday_slope": 3.0, "intraday_sigma": 0.2, "intraday_memory_hours": 2.0}
    blank, settings = make_case(120, "h"), ImbalanceSettings(**true | {"intraday_slope": 0})
    moves = [draw(blank, settings, day, draws=1).intraday_move[0, :, 0] for day in range(120)]
    error_mw = np.random.default_rng(0).normal(0, 400, len(blank.times))
    move = np.concatenate(moves) + 3.0 * (1 - settings.passed) * error_mw / 8000
    prices = {"day_ahead_price_eur_mwh": 80, "intraday_price_eur_mwh": 80 * (1 + move)}
    case = make_case(120, "h", load_actual_mw=8000 + error_mw, **prices)
    assert fit_intraday(case, settings) == pytest.approx(true, rel=0.15)
    assert fit_intraday(make_case(6, "h", **dict.fromkeys(prices, 80)), settings) == {}


def test_the_fit_reads_nothing_after_its_last_day_and_refuses_a_short_history(history):
    later = history.series["time"] >= "2019-05-01"
    spoilt = replace(
        history, series=history.series.assign(imbalance_mw=lambda s: s.imbalance_mw * (1 + later))
    )
    assert fit_imbalance(spoilt, date(2019, 4, 30)) == fit_imbalance(history, date(2019, 4, 30))
    assert fit_imbalance(spoilt, date(2019, 5, 1)) != fit_imbalance(history, date(2019, 5, 1))
    with pytest.raises(InputError, match=r"3\.96 days of imbalances"):
        fit_imbalance(history, date(2019, 4, 2))


def test_real_needs_activate_the_real_volumes(history):
    moments_mw = real_needs(history, TRUE, history.days[0]).automatic_mw[0, ..., 0]
    for direction, sign in (("up", 1), ("down", -1)):
        real = history.reserves.groupby(["product", "direction"]).get_group(("afrr", direction))
        served_mw = np.maximum(sign * moments_mw, 0).mean(axis=1)
        np.testing.assert_allclose(served_mw, real["activated_mw"][:96], atol=1e-9)
