import json
import threading

import numpy as np
import pytest
from scipy import stats

from balmarket.batch import Cancelled, open_results
from balmarket.batch.config.request import load_request
from balmarket.batch.studies.sensitivity.factors import Assumptions, Factor, SensitivitySettings
from balmarket.batch.studies.sensitivity.methods import INDICES, design_of
from balmarket.batch.studies.sensitivity.study import _above_noise, run_sensitivity
from balmarket.core.faults import InputError

RANGES = [Factor(name, (0, 1), is_range=True) for name in "abc"]
BRIEF = {"train_rounds": 20, "days": 10, "samples": 2, "factors": {"errors.scale": [0.5, 1]}}


def indices(method, factors, function, samples):
    design = design_of(method, factors, samples, 0)
    return INDICES[method](factors, design, function(*design.T)), design


def test_sobol_finds_the_indices_of_ishigamis_function():
    def ishigami(*positions):
        a, b, c = np.pi * (2 * np.array(positions) - 1)
        return np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)

    table, _ = indices("sobol", RANGES, ishigami, 1024)
    assert table["effect"].to_numpy() == pytest.approx([0.558, 0.442, 0.244], abs=0.02)
    assert table["first_order"].to_numpy() == pytest.approx([0.314, 0.442, 0], abs=0.03)


def test_morris_gives_the_whole_change_of_a_range_and_of_a_choice():
    factors = [*RANGES[:2], Factor("c", ("off", "on"), is_range=False)]
    table, _ = indices("morris", factors, lambda a, b, c: 5 * a - 2 * b + 3 * (c > 0.5), 6)
    assert table["effect"].to_numpy() == pytest.approx([5, 2, 3])
    assert table["signed_effect"].to_numpy() == pytest.approx([5, -2, 3])


def test_morriss_interval_is_students_over_the_trajectories():
    table, design = indices("morris", RANGES, lambda a, b, c: a * (b - 0.4), 12)
    sizes = [
        abs(runs[np.flatnonzero(np.diff(runs[:, 0]))[0], 1] - 0.4)
        for runs in design.reshape(12, 4, 3)
    ]
    ends = stats.t.interval(0.95, 11, np.mean(sizes), stats.sem(sizes))
    assert tuple(table.loc[0, ["effect_low", "effect_high"]]) == pytest.approx(ends)


def test_an_effect_of_one_sign_is_no_noise_however_uneven():
    table, _ = indices("morris", RANGES, lambda a, b, c: a * 1e4**b + 3e3 * c, 8)
    assert table.loc[0, "effect_low"] < table.loc[2, "effect_high"]
    table.loc[0, "signed_effect_low"] = -1
    assert [_above_noise(table, samples)[0] for samples in (5, 8)] == [False, True]


def test_a_case_with_a_known_ranking(small_case):
    """A lone seller at cost: upward energy is hours × σ × load / √(2π), at an unchanging price."""
    case = small_case([("only", 5000, 50)], hours=4)
    factors = {
        "learning.recency": [0.001, 0.1],
        "errors.load_scale": [0.9, 1.1],
        "errors.load_sigma": [0.05, 0.15],
    }
    settings = {"factors": factors, "figures": "up_mwh_mean", "learning.rule": "truthful"}
    results = run_sensitivity(case, settings, train_rounds=0, days=500, samples=6, workers=1)
    table = results.summary.set_index("factor")
    assert list(table.index) == [
        "errors.load_sigma",
        "errors.load_scale",
        "seed",
        "learning.recency",
    ]
    assert table["above_noise"].tolist() == [True, True, False, False]
    mwh_a_sigma = 4 * 1000 / np.sqrt(2 * np.pi)
    for factor, effect in (("errors.load_sigma", 0.1), ("errors.load_scale", 0.02)):
        low, high = table.loc[factor, ["effect_low", "effect_high"]]
        assert low < effect * mwh_a_sigma < high < 4 * low
    assert table.loc["learning.recency", "effect"] == 0
    runs = results.table("runs")
    expected = runs["errors.load_sigma"] * runs["errors.load_scale"] * mwh_a_sigma
    assert runs["up_mwh_mean"].to_numpy() == pytest.approx(expected, rel=0.1)
    assert runs.groupby(runs["seed"] // 2).size().tolist() == [5] * 6


def test_a_factor_that_only_reshuffles_the_days_is_noise(small_case):
    """Persistence changes which days are drawn, and not their mean."""
    case, factors = small_case([("only", 5000, 50)], hours=4), {"errors.temporal": [0, 0.99]}
    settings = {"factors": factors, "figures": "up_mwh_mean", "train_rounds": 0, "days": 20}
    row = run_sensitivity(case, settings, samples=14).summary.query("factor != 'seed'").iloc[0]
    assert row["effect_low"] > 0
    assert not row["above_noise"]


def test_the_command_writes_results_that_run_again(cli, case_folder, tmp_path, assert_same_results):
    brief = ["--set", "train_rounds=20", "--set", "days=10", "--set", "samples=2"]
    own = ["--set", "factors.market.pricing=[pay-as-bid,marginal]"]
    own += ["--set", "factors.learning.max_markup=[5,10]", "--set", "learning.bids=markups"]
    own += ["--set", "factors.co2_price_eur_t=[0,50]"]
    first, again = tmp_path / "first", tmp_path / "again"
    status, out, _ = cli("sensitivity", case_folder, "--out", first, *brief, *own, "--json")
    assert status == 0
    effects = {row["factor"]: row["effect"] for row in json.loads(out)["summary"][:4]}
    assert effects.pop("market.pricing") == 0  # one plant covers each need
    assert len(effects) == 3
    assert min(effects.values()) > 0  # also of another seed
    assert "pay-as-bid or marginal" in (first / "report.html").read_text("utf-8")
    assert cli("sensitivity", "--config", first / "study.toml", "--out", again)[0] == 0
    assert_same_results(open_results(first), open_results(again))


def test_sobol_runs_on_three_choices(two_zones, tmp_path):
    factors = {"learning.max_markup": [2, 4, 10]}
    results = run_sensitivity(two_zones(), BRIEF, tmp_path, method="sobol", factors=factors)
    assert set(results.table("runs")["learning.max_markup"]) <= {"2", "4", "10"}
    assert results.info["runs"] == 2 * (3 + 2)
    assert "By itself" in (tmp_path / "report.html").read_text("utf-8")


def test_an_interrupted_study_goes_on(two_zones, tmp_path, no_report, assert_same_results, caplog):
    cancel = threading.Event()

    def stop_near_the_end(fraction):
        if fraction > 0.92:
            cancel.set()

    with pytest.raises(Cancelled):
        run_sensitivity(two_zones(), BRIEF, tmp_path, progress=stop_near_the_end, cancel=cancel)
    caplog.set_level("INFO", "balmarket")
    resumed = run_sensitivity(two_zones(), BRIEF, tmp_path, workers=2)
    assert "Going on from an earlier run" in caplog.text
    assert_same_results(resumed, run_sensitivity(two_zones(), BRIEF, workers=1))


def test_default_factors_suit_the_case_and_centre_on_its_settings(small_case):
    def defaults(case, **settings):
        request = load_request(SensitivitySettings, case, settings, kind="sensitivity")
        return Assumptions(request).default_factors()

    italy = defaults("italy", errors={"load_scale": 2})
    assert len(italy) == 9
    assert (italy["share"], italy["errors.load_scale"]) == ([0.24, 0.6], [1.4, 2.6])
    assert list(defaults(small_case([("only", 5000, 50)]))) == [
        *("errors.load_scale", "errors.temporal", "market.price_cap_eur_mwh", "learning.rule")
    ]


def test_a_factor_acts_as_it_would_in_a_what_if(two_zones):
    request = load_request(SensitivitySettings, two_zones(), {"shares": 0.2}, kind="sensitivity")
    assumptions = Assumptions(request)
    windy = assumptions.scenario({"scale.wind": 2})
    assert windy.share is None and windy.case.series["wind_mw"].max() == pytest.approx(200)
    paper = assumptions.scenario({"preset": "paper-2016"})
    assert paper.settings.learning.rule == "roth-erev-paper"


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"factors": {"errors.lod_sigma": [0, 1]}}, "nearest known one is 'errors.load_sigma'"),
        ({"factors": {"errors.spatial": [0, 2]}}, "'factors.errors.spatial'.*less than or equal"),
        ({"factors": {"errors.spatial": [0.5, 0.1]}}, "low end first"),
        ({"factors": {"errors.spatial": [0.5]}}, r"give \[low, high\]"),
        ({"factors": {"errors.spatial": [0, 0.1, 0.2]}}, "sobol takes more"),
        ({"factors": {"share": [24, 60]}}, "write 0.24"),
        ({"factors": {"shares": [0.2, 0.6]}}, "name this factor 'share'"),
        ({"factors": {"seed": [0, 9]}}, "by itself"),
        ({"factors": {"replications": [1, 9]}}, "cannot differ"),
        ({"sweep": {"days": [1, 2]}}, "no place here"),
        ({"method": "sobol", "samples": 10}, "power of two"),
        ({"figures": ["cost"]}, "nearest is 'cost_eur"),
        ({"figures": ["coupling_saving_eur_mean"], "market.clearing": "zonal"}, "no such figure"),
    ],
)
def test_a_bad_design_is_refused(two_zones, settings, words):
    with pytest.raises(InputError, match=words):
        run_sensitivity(two_zones(), BRIEF, **settings)
