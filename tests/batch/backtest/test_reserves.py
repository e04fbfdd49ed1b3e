"""The reserve market's backtest and forecast, on a history that the market itself has made."""

import tomllib
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomli_w

from balmarket.batch import (
    run_backtest,
    run_battery,
    run_forecast,
    run_outlook,
    run_sensitivity,
    run_study,
)
from balmarket.batch.calibration.calibrate import calibrate
from balmarket.batch.calibration.replay import typical_days
from balmarket.batch.studies.backtest.reserves.bands import Bands
from balmarket.batch.studies.backtest.reserves.baselines import Baselines, Facts
from balmarket.batch.studies.backtest.reserves.next_day import NextDay
from balmarket.batch.studies.backtest.reserves.targets import Target
from balmarket.batch.studies.backtest.settings import BacktestSettings
from balmarket.core.settings import parse_settings
from balmarket.grid import InputError, build_case, write_case
from balmarket.grid.case.period import without_outcomes
from balmarket.grid.importers import ImportOptions, import_case
from balmarket.model.reserves.model import ReserveMarketModel, stepped
from balmarket.model.scenario import Scenario
from balmarket.model.settings import ModelSettings
from balmarket.viz.report import build_page
from balmarket.viz.report.backtest import local_scores

DAYS, NOISE_EUR_MWH = 30, 2.0
RULES = {
    "market.design": "reserves",
    "reserves.afrr": {"up_mw": 300, "down_mw": 300, "block_hours": 12, "free_bids": False},
    "reserves.mfrr": {"up_mw": 0, "down_mw": 0, "free_bids": False},
    "imbalance": {"passed": 0, "manual_share": 0},
    "learning.rule": "competitive",
    "days": 50,
}
CALIBRATED = RULES | {"calibrated_until": "2019-03-24"}
PLANTS = (
    pd.DataFrame({"name": list("abcdefgh"), "cost_eur_mwh": np.arange(20, 100, 10)})
    .assign(
        zone="A", technology="ccgt", p_min_mw=50, p_max_mw=900, ramp_mw_per_min=30, co2_t_mwh=0.4
    )
    .assign(fuel="gas", fuel_b=7)
)


@pytest.fixture(scope="module")
def history():
    """Hourly, over a change of the clocks. Real energy prices are the market's plus noise."""
    rng = np.random.default_rng(0)
    time = pd.date_range("2019-03-10", periods=24 * DAYS - 1, freq="h", tz="Europe/Berlin")
    price = 55 + np.repeat(rng.normal(0, 15, DAYS), 24)[1:] + rng.normal(0, 3, len(time))
    series = pd.DataFrame({"time": time, "zone": "A", "load_mw": 4000, "co2_price_eur_t": 20})
    series["day_ahead_price_eur_mwh"] = price
    fuel = pd.DataFrame({"time": time[::24], "fuel": "gas", "price_eur_gj": 5.0})
    more = {"fuel_prices": fuel, "fuel_price_eur_gj": {"gas": 5}, "co2_price_eur_t": 20}
    blank = build_case("Made up", PLANTS, series, **more)
    scenario = Scenario(blank, None, parse_settings(ModelSettings, RULES))
    reserves, bids, outcomes = [], [], []
    for model in stepped(scenario, range(DAYS), 0, 1):
        day, done = model.day, model.balancing
        _, bought_mw, paid_eur_h = day.capacity("afrr")
        outcomes.append(np.c_[done.needs.imbalance_mw[0], done.prices.single[0]])
        called = done.activation
        for side, (direction, sign) in enumerate((("up", 1), ("down", -1))):
            keys = {"zone": "A", "product": "afrr", "direction": direction}
            mw, paid = called.mw[0, 0, :, side, 0], called.paid_eur_h[0, 0, :, side, 0]
            noise = rng.normal(0, NOISE_EUR_MWH, len(mw))
            columns = {
                "procured_mw": bought_mw[:, side, 0],
                "capacity_price_eur_mw_h": (paid_eur_h / bought_mw)[:, side, 0],
                "activated_mw": mw,
                "energy_price_eur_mwh": sign * paid / np.where(mw > 0, mw, np.nan) + noise,
            }
            reserves.append(pd.DataFrame({"time": day.times, **keys, **columns}))
            won = model.bids().query("awarded_mw > 0 and direction == @direction")
            won = won.sort_values("energy_price_eur_mwh", ascending=sign > 0)
            won["cumulative_mw"] = won.groupby("time")["awarded_mw"].cumsum()
            bids.append(won[["time", *keys, "cumulative_mw", "energy_price_eur_mwh"]])
    series[["imbalance_mw", "imbalance_price_eur_mwh"]] = np.concatenate(outcomes)
    tables = {"reserves": pd.concat(reserves), "merit_orders": pd.concat(bids)}
    return build_case("Made up", PLANTS, series, **tables, **more)


@pytest.fixture(scope="module")
def scored(history, tmp_path_factory):
    return run_backtest(history, CALIBRATED, tmp_path_factory.mktemp("scored"), workers=1)


def spoilt(case, since, keep=()):
    """The case with other numbers in every outcome, fuel price and CO2 price from `since` on."""
    columns = {
        "series": ["imbalance_mw", "imbalance_price_eur_mwh", "co2_price_eur_t"],
        "reserves": ["capacity_price_eur_mw_h", "activated_mw", "energy_price_eur_mwh"],
        "fuel_prices": ["price_eur_gj"],
    }
    tables = {name: getattr(case, name).copy() for name in columns}
    for name, table in tables.items():
        table.loc[table["time"] >= since, [c for c in columns[name] if c not in keep]] *= 1.5
    return replace(case, **tables)


def test_the_true_market_finds_its_own_noise_and_beats_the_baselines(scored):
    rows = scored.summary.set_index(["target", "model"])
    for target in ("afrr_up_price", "afrr_down_price"):
        assert rows.loc[(target, "fitted"), "crps"] == pytest.approx(
            NOISE_EUR_MWH / np.sqrt(np.pi), rel=0.35
        )
        assert 0.8 < rows.loc[(target, "fitted"), "coverage_90"] < 0.97
        assert (rows.loc[target, "fitted_is"][["historical", "spread"]] == "better").all()
    assert rows.loc[("afrr_up_capacity_price", "fitted"), "observations"] == 2 * 15
    assert 0.8 < rows.loc[("imbalance", "fitted"), "coverage_90"] < 0.97


def test_the_true_market_pays_the_real_sums_and_has_the_real_merit_order(scored):
    ratio = scored.table("totals").set_index(["measure", "product", "direction"])["ratio"]
    assert ratio["capacity_paid"].to_numpy() == pytest.approx(1)
    assert ratio["energy_paid"].to_numpy() == pytest.approx(1, abs=0.05)
    assert ratio["activation", "(all)", "(all)"] == pytest.approx(1, abs=0.15)
    curves = scored.table("merit_orders").groupby("source")["p50"]
    # A depth that falls on the edge of a step may be read on either side.
    assert np.isclose(curves.get_group("simulated"), curves.get_group("real")).mean() > 0.98
    assert "Merit orders" in (scored.folder / "report.html").read_text(encoding="utf-8")


def test_a_report_opens_with_the_history_and_names_what_rests_on_defaults(history, tmp_path):
    dearer = history.reserves.copy()
    dearer.loc[dearer["direction"] == "down", "capacity_price_eur_mw_h"] *= 2
    own = {"reserves.afrr.up_activation_cost_eur_mwh": 20.001, "behaviours": False}
    settings = CALIBRATED | own | {"replications": 1, "days": 20}
    results = run_study(replace(history, reserves=dearer), settings, tmp_path, workers=1)
    rows = results.table("against_history").set_index(["figure", "direction"])
    ratio = rows["simulated"] / rows["real"]
    assert ratio["capacity price"].to_dict() == pytest.approx({"up": 1, "down": 0.5}, rel=0.01)
    assert ratio["energy"].tolist() == pytest.approx([1, 1], rel=0.3)
    assert rows["on_default"]["energy price"].to_dict() == {"up": False, "down": True}
    page = (tmp_path / "report.html").read_text()
    assert "misses the real aFRR down capacity price by over 25%" in page
    assert "aFRR down energy price" in page.split("Nothing was fitted")[1].split(".")[0]


def test_every_other_report_of_this_market_opens_with_the_history_too(history, scored, tmp_path):
    (path := tmp_path / "path.csv").write_text("year,battery_mw\n2020,10\n2021,20\n")
    quick = CALIBRATED | {"workers": 1}
    model = {key: value for key, value in quick.items() if key != "days"}
    factors = {"factors": {"errors.scale": [0.5, 1.0]}, "samples": 2, "representative_days": 1}
    no_capacity_prices = history.reserves.assign(capacity_price_eur_mw_h=np.nan)
    studies = [
        scored,
        run_forecast(history, **quick, band_days=5),
        run_sensitivity(history, **quick | {"days": 4, "replications": 1}, **factors),
        run_outlook(history, **model, path=str(path), sampled_days=3, draws=1, entry=False),
        run_battery(replace(history, reserves=no_capacity_prices), **model),
    ]
    for results in studies:
        rows = results.table("against_history").set_index(["figure", "direction"])
        ratio = rows["simulated"] / rows["real"]
        assert ratio["energy"].tolist() == pytest.approx([1, 1], rel=0.4), results.kind
        if results.kind != "battery":
            assert ratio["capacity price"].tolist() == pytest.approx([1, 1], rel=0.01)
        page = build_page(results)
        assert not page.findings and page.answers[0].question.startswith("How near is the market")
        assert "aFRR up energy price" in dict(page.warnings)["Some figures rest on defaults."]


def test_a_backtest_is_shown_in_the_days_of_the_cases_own_clock(scored):
    times = local_scores(scored, model="fitted", target="imbalance")["time"]
    assert times.dt.date.value_counts().sort_index().tolist()[:7] == [24] * 6 + [23]


def test_no_forecast_depends_on_the_prices_that_it_is_scored_against(history, scored):
    known = ("imbalance_mw", "activated_mw", "co2_price_eur_t", "price_eur_gj")
    case = spoilt(history, "2019-03-25", keep=known)
    other = run_backtest(case, CALIBRATED, workers=1, last_scored_day="2019-03-27").table("scores")
    other = other[~other["model"].isin(["next_day", "yesterday"])]  # which read the day before
    same = other.merge(scored.table("scores"), on=["target", "model", "time"])
    assert len(same) == len(other) and (same["observed_x"] != same["observed_y"]).mean() > 0.5
    assert (same["p50_x"] == same["p50_y"]).all() and (same["p95_x"] == same["p95_y"]).all()


def test_tomorrows_capacity_price_reads_no_price_of_its_own_day():
    price = np.repeat(np.random.default_rng(0).lognormal(2, 0.2, 60), 24)
    times = pd.date_range("2024-01-01", periods=len(price), freq="h")
    case = build_case("Long", PLANTS, pd.DataFrame({"time": times, "zone": "A", "load_mw": 4000}))
    starts = np.arange(0, len(price), 4)
    other = np.where(np.arange(len(price)) < 24 * 59, price, 999)
    one, two = (NextDay(case, 0, each, starts).samples(starts[-6:]) for each in (price, other))
    assert (one == two).all() and np.median(one) == pytest.approx(np.exp(2), rel=0.4)


def test_real_german_capacity_prices_are_met(real_data, tmp_path):
    """A short form of benchmarks/germany_2020s.py, with the numbers that it fits up to 2024."""
    example, days = (
        Path(__file__).parents[3] / "examples" / "germany-2020s",
        (date(2025, 4, 1), date(2025, 5, 31)),
    )
    options = ImportOptions(("DE",), False, *days, maps=(example / "maps",), pool_below_mw=200)
    names = ("capacity-prices.csv", "day-ahead.csv", "fuels.csv", "kraftwerksliste.xlsx")
    import_case([real_data / "germany-2020s" / name for name in names], tmp_path, options)
    fitted = {"up_holding_cost_eur_mw_h": 6.28, "up_turbine_minimum": 0.147, "plant_share": 0.079}
    fitted |= {"down_holding_cost_eur_mw_h": 4.106, "down_turbine_minimum": 0.597}
    settings = {"reserves.afrr": fitted | {"storage_share": 0.538}, "replications": 1}
    settings |= {"market.price_doubt": 0.188, "imbalance.intraday_sigma": 0.207}
    results = run_backtest(
        tmp_path, example / "volumes.toml", calibrated_until="2025-04-21", workers=1, **settings
    )
    bare = results.table("scores").query("model == 'bare' and target.str.startswith('afrr')")
    assert bare["mean"].sum() == pytest.approx(bare["observed"].sum(), rel=0.25)
    assert bare["mean"].corr(bare["observed"]) > 0.6


def test_parties_take_more_care_under_rules_that_make_imbalances_dear(history):
    dear = {"up_activation_cost_eur_mwh": 200, "down_activation_cost_eur_mwh": 200}
    changes = {"reserves.afrr.changes": {"2019-03-14": dear}, "imbalance.elasticity": 0.5}
    days = {"calibrated_until": "2019-03-12", "last_scored_day": "2019-03-14"}
    notes = run_backtest(history, RULES | changes | days, workers=1).info["notes"]
    (note,) = [note for note in notes if note.startswith("Under the rules")]
    assert "2019-03-14" in note and 0.3 < float(note.split()[-1][:-1]) < 0.7


def test_the_effect_of_new_rules_is_added_to_the_forecast_and_is_uncertain(history, scored):
    dear = {"up_activation_cost_eur_mwh": 115, "energy_pricing": "pay-as-bid"}
    changes = {"reserves.afrr.changes": {"2019-03-26": dear}, "last_scored_day": "2019-03-26"}
    changed = run_backtest(history, CALIBRATED | changes, workers=1).table("scores")
    new, old = (
        each.query("target == 'afrr_up_price' and day == 1").set_index(["model", "time"])
        for each in (changed, scored.table("scores"))
    )
    effect = new.loc["bare", "p50"] - old.loc["bare", "p50"]
    assert effect.min() > 20
    moved = new.loc["fitted", "p50"] - old.loc["fitted", "p50"]
    np.testing.assert_allclose(moved, effect, rtol=0.1)
    day_ahead = history.series.set_index("time")["day_ahead_price_eur_mwh"][effect.index]
    middle, high = (new.loc["fitted", name] - day_ahead.to_numpy() for name in ("p50", "p95"))
    np.testing.assert_allclose(high / middle, 2**1.645, rtol=0.1)


def test_a_backtest_refuses_days_that_the_calibration_has_seen(history):
    with pytest.raises(InputError, match="has seen the days up to 2019-03-24"):
        run_backtest(history, CALIBRATED, first_scored_day="2019-03-24")
    with pytest.raises(InputError, match="needs its history"):
        run_backtest(without_outcomes(history, history.times[0]), RULES)


def test_bands_widen_as_the_misses_do_and_the_regression_finds_its_line():
    rng, count = np.random.default_rng(0), 3000
    size = rng.uniform(0, 50, count)
    facts = Facts(*np.full((3, count), 40.0), 1000 * size, np.arange(count) % 24)
    real, target = 43 + size + 0.2 * size * rng.normal(size=count), Target("price", "afrr", "up")
    bands = Bands(target, real, 40 + size, facts)
    far = facts.take([0])._replace(volume_mw=np.array([200_000.0]))
    samples = bands.samples(np.array([[240.0]]), far, np.zeros((1, 1)))
    assert (samples.mean(), samples.std()) == pytest.approx((243, 40), rel=0.08)
    assert np.median(Baselines(target, real, facts).samples("regression", far)) == pytest.approx(
        243, rel=0.02
    )


def test_each_block_of_a_capacity_price_has_a_band_of_its_own():
    hour = np.arange(400) % 2 * 12
    facts = Facts(*np.zeros((4, 400)), hour)
    modelled = np.random.default_rng(0).uniform(5, 50, 400)
    real = (modelled + 1) * np.where(hour, 3.0, 0.5) - 1
    bands = Bands(Target("capacity_price", "afrr", "up"), real, modelled, facts)
    samples = bands.samples(np.full((2, 1), 19.0), facts.take([0, 1]), np.zeros((2, 1)))
    assert np.median(samples, axis=1) == pytest.approx([9, 59], rel=0.03)


def test_a_forecast_reads_nothing_after_the_gate(history):
    def forecast(case):
        return run_forecast(case, CALIBRATED, workers=1, day="2019-03-31", band_days=5).table(
            "forecast"
        )

    table = forecast(history)
    later = spoilt(history, "2019-03-30 13:00")
    plans = ["load_mw", "day_ahead_price_eur_mwh"]
    later.series.loc[later.series["time"] >= "2019-04-01", plans] *= 2
    pd.testing.assert_frame_equal(forecast(later), table)
    assert not forecast(spoilt(history, "2019-03-30 12:00")).equals(table)
    price = table[table["target"] == "imbalance_price"]
    assert len(price) == 23 and price["own_error"].all()
    assert (np.diff(table[["p5", "p25", "p50", "p75", "p95"]]) >= 0).all()


def test_the_forecast_command_writes_its_table_and_refuses_an_unknown_day(history, cli, tmp_path):
    write_case(history, tmp_path / "case")
    command = ["forecast", tmp_path / "case", "--out", tmp_path / "out", "--workers", 1]
    status, out, _ = cli(*command, "--day", "2019-03-10", "--set", "days=20")
    assert status == 0 and "leave out the model's own error" in " ".join(out.split())
    assert "afrr_up_price" in set(pd.read_csv(tmp_path / "out" / "forecast.csv")["target"])
    status, _, error = cli(*command, "--day", "2019-05-01")
    assert status == 2 and "no forecasts for 2019-05-01" in error
    status, _, error = cli(*command, "--day", "2019-03-25", "--set", "calibrated_until=2019-03-24")
    assert status == 2 and "calibrate until 2019-03-23" in error


def test_calibrate_finds_the_costs_that_made_the_history_and_reads_no_later_day(
    history, cli, tmp_path
):
    wrong = {"up_activation_cost_eur_mwh": 5, "down_holding_cost_eur_mw_h": 9}
    (tmp_path / "rules.toml").write_text(
        tomli_w.dumps(RULES | {"reserves.afrr": RULES["reserves.afrr"] | wrong})
    )
    write_case(spoilt(history, "2019-03-18"), tmp_path / "case")
    command = ["calibrate", tmp_path / "case", "--config", tmp_path / "rules.toml"]
    assert cli(*command, "--until", "2019-03-17", "--out", tmp_path / "fitted.toml")[0] == 0
    fitted = tomllib.loads((tmp_path / "fitted.toml").read_text())
    afrr = fitted["reserves"]["afrr"]
    assert afrr["up_activation_cost_eur_mwh"] == pytest.approx(20, abs=2)
    assert afrr["down_holding_cost_eur_mw_h"] == pytest.approx(2, abs=0.5)
    assert afrr["block_hours"] == 12
    assert fitted["market"]["price_foresight"] == pytest.approx(0.4, abs=0.15)

    status, _, error = cli(*command, "--until", "2019-03-12", "--out", tmp_path / "fitted.toml")
    assert status == 2 and "a fit takes 7" in error
    status, _, error = cli(*command, "--out", tmp_path / "rules.toml")
    assert status == 2 and "was not written by calibrate" in error


def test_calibration_samples_days_whose_energy_prices_are_typical(history):
    dear = np.isin(history.day_of, [2, 7, 12, 17, 22, 27])  # the middle of each run of five
    series = history.series.copy()
    series["imbalance_price_eur_mwh"] = series["day_ahead_price_eur_mwh"] + 50 * dear
    unpriced = replace(history, series=series, reserves=history.reserves[:0])
    days = typical_days(unpriced, range(DAYS), 6)
    assert [day // 5 for day in days] == list(range(6))
    assert sum(day % 5 == 2 for day in days) == 1


def test_energy_prices_alone_do_not_shrink_the_offers_for_a_tender(history):
    reserves = history.reserves.assign(capacity_price_eur_mw_h=np.nan)
    case = build_case("No capacity prices", history.plants, history.series, reserves=reserves)
    fit = calibrate(case, date(2019, 3, 17), parse_settings(ModelSettings, RULES))
    afrr = fit.fitted["reserves"]["afrr"]
    assert "up_activation_cost_eur_mwh" in afrr and "plant_share" not in afrr


def test_a_backtest_fits_no_given_number_and_stores_its_fit(history, tmp_path):
    given = {"reserves.afrr.down_holding_cost_eur_mw_h": 9, "last_scored_day": "2019-03-19"}
    settings = RULES | given | {"first_scored_day": "2019-03-18"}
    fit = run_backtest(history, settings, out=tmp_path, workers=1).info["fit"]["reserves"]["afrr"]
    stored = tomllib.loads((tmp_path / "study.toml").read_text())
    assert str(stored["calibrated_until"]) == "2019-03-17"
    afrr = stored["reserves"]["afrr"]
    assert afrr["down_holding_cost_eur_mw_h"] == 9 and fit and fit.items() <= afrr.items()


def test_the_stored_settings_are_those_of_the_learners_that_ran():
    settings = BacktestSettings(market={"design": "reserves"})
    stored = BacktestSettings.model_validate(settings.model_dump())
    assert stored.model_settings().learning.markups == 13
    assert dict(stored.model_settings().learning) == dict(settings.model_settings().learning)


def test_capacity_prices_alone_by_block_and_with_gaps_are_scored_and_forecast(history, caplog):
    rows = history.reserves
    rows = rows[(rows["time"].dt.hour % 12 == 0) & ~rows["time"].dt.day.isin([27, 28])]
    rows = rows.assign(activated_mw=np.nan, energy_price_eur_mwh=np.nan)
    series = history.series.assign(imbalance_mw=np.nan, imbalance_price_eur_mwh=np.nan)
    case = replace(history, series=series, reserves=rows, merit_orders=history.merit_orders[:0])
    settings = CALIBRATED | {"reserves.afrr": {"block_hours": 12, "free_bids": False}}
    with caplog.at_level("INFO", "balmarket"):
        summary = run_backtest(case, settings, workers=1).summary
    assert "On 2 of the case's days the history has no volume" in caplog.text
    own = summary.query("target == 'afrr_up_capacity_price'").set_index("model")
    assert own["observations"]["bare"] == 2 * 13
    assert own["coverage_90"]["yesterday"] < 0.1  # a single value has no band
    page = build_page(run_forecast(case, settings, day="2019-04-07", workers=1))
    assert "aFRR up capacity price" in [tile.label for tile in page.tiles]
    in_gap = ReserveMarketModel(case, day=17, last_day=17, settings=settings)
    in_gap.run_model()
    assert {round(each.tender.wanted_mw) for each in in_gap.day.auctions} - {0} == {300}
