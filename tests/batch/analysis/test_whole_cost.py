"""No scenario looks cheap because it serves less, and no verdict says more than the data do."""

import numpy as np
import pytest

from balmarket.batch import compare, open_results, run_study
from balmarket.batch.statistics.comparison import summary_with_whole_cost
from balmarket.batch.statistics.intervals import (
    change_and_verdict,
    difference,
    ratio,
    relative_difference,
)
from balmarket.batch.statistics.wording import verdict_text

SMALL = {"days": 30, "train_rounds": 20, "replications": 3, "behaviours": False}
CLOSURE = {"scenarios": {"closure": {"close": [f"P{n}" for n in range(5, 12)]}}}


@pytest.fixture(scope="module")
def case(small_case):
    """Five of the twelve plants serve the load, and leave no room upward."""
    return small_case([(f"P{n}", 200, 50 + 2 * n) for n in range(12)], hours=4)


@pytest.mark.parametrize("design", ["energy-only", "reserves"])
def test_closing_the_spare_plants_costs_more(case, design):
    results = run_study(case, SMALL | CLOSURE | {"market.design": design}, workers=1)
    first = compare(results).figures.iloc[0]
    assert (first["figure"], first["verdict"]) == ("whole_cost_eur_mean", "higher")
    row = results.summary.iloc[1]
    assert row.filter(like="_eur").index[0] == "whole_cost_eur_mean"
    expected = row["total_cost_eur_mean"] + 15_000 * row["unserved_mwh_mean"]
    if design == "reserves":
        missing_mwh = row["missing_reserve_up_mwh_mean"] + row["missing_reserve_down_mwh_mean"]
        assert missing_mwh > 0
        expected += row["netting_cost_eur_mean"] + 500 * missing_mwh
    assert row["whole_cost_eur_mean"] == pytest.approx(expected)


def test_a_lower_price_on_lost_load_is_no_saving(case):
    short = SMALL | {"learning.rule": "truthful", "errors.load_sigma": 1.0, "errors.temporal": 0.0}
    a, b = (run_study(case, short, lost_load_eur_mwh=x, workers=1) for x in (9000, 1))
    assert a.summary["whole_cost_eur_mean"][0] > 2 * b.summary["whole_cost_eur_mean"][0]
    assert compare(a, b).figures["difference"][0] == 0


@pytest.mark.parametrize("folder", ["format-1", "format-1-reserves"])
def test_stored_results_get_their_whole_cost(request, folder):
    results = open_results(request.config.rootpath / "tests" / "stored" / folder / "balancing")
    summary = summary_with_whole_cost(results)
    change = compare(results).figures.iloc[0]
    assert change["a_value"] == pytest.approx(summary["whole_cost_eur_mean"][0])
    assert summary["lost_load_eur_mean"][0] == pytest.approx(15e3 * summary["unserved_mwh_mean"][0])


def test_a_huge_rise_from_three_trainings_is_not_called_noise():
    days = np.random.default_rng(0).normal(1, 0.05, (3, 200))
    base, dear = ratio(650 * days), ratio(np.array([[3e5], [1e6], [4e6]]) * days)
    names = ("difference", "difference_low", "difference_high", "verdict")
    change = dict(zip(names, change_and_verdict(base, dear, True), strict=True))
    assert verdict_text(change) == "higher in every replication, but too few to tell"


@pytest.mark.parametrize("paired", [True, False])
def test_a_difference_and_its_percentage_agree_on_zero(paired):
    rng, seen = np.random.default_rng(1), set()
    for _ in range(300):
        a = rng.choice([-1, 1]) * rng.normal(100, 15, (3, 1)) + rng.normal(0, 20, (3, 20))
        b = a * rng.uniform(0.3, 2) + rng.normal(0, 10, (3, 1))
        _, low, high = difference(ratio(a), ratio(b), paired)
        _, least, most = relative_difference(ratio(a), ratio(b), paired)
        if np.isfinite(least):
            assert (np.sign(least), np.sign(most)) == (np.sign(low), np.sign(high))
            seen.add(low < 0 < high)
    assert seen == {True, False}
