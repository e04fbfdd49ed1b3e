import json

import numpy as np
import pandas as pd
import pytest

from balmarket.batch.statistics.comparison import compare
from balmarket.batch.studies.balancing.study import run_study
from balmarket.core.faults import InputError
from balmarket.grid.case.build import build_case


def run(cost=50.0, out=None, **settings):
    """One plant bids its cost, so the bill is in proportion to that cost."""
    plant = {"name": "[red]gas", "zone": "Z", "technology": "ccgt", "p_min_mw": 0, "p_max_mw": 5000}
    plants = pd.DataFrame([plant | {"ramp_mw_per_min": 100, "cost_eur_mwh": cost}])
    times = pd.date_range("2024-01-01", periods=24, freq="h")
    series = pd.DataFrame({"time": times, "zone": "Z", "load_mw": 1000.0, "wind_mw": 100.0})
    usual = {"days": 200, "train_rounds": 0, "replications": 3, "learning": {"rule": "truthful"}}
    usual["behaviours"] = False
    return run_study(build_case("one", plants, series), usual | settings, out, workers=1)


def figure(comparison, name):
    return comparison.figures.set_index("figure").loc[name]


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    return run(out=tmp_path_factory.mktemp("base"))


def test_a_study_does_not_differ_from_itself(base):
    figures = compare(base, base).figures
    assert (figures[["difference", "difference_low", "difference_high"]] == 0).all(axis=None)
    assert set(figures["verdict"]) == {"within the noise"}


def test_pairing_finds_a_change_that_other_seeds_drown(base):
    paired = figure(compare(base, run(errors={"scale": 1.005})), "up_mwh_mean")
    assert (paired["paired"], paired["verdict"]) == (True, "higher")
    assert paired["relative"] == pytest.approx(0.005, rel=0.02)
    comparison = compare(base, run(errors={"scale": 1.005}, seed=1))
    unpaired = figure(comparison, "up_mwh_mean")
    assert (unpaired["paired"], unpaired["verdict"]) == (False, "within the noise")
    assert "Unpaired" in comparison.notes[0]


def test_a_dearer_plant_raises_the_worst_days_by_as_much(base):
    comparison = compare(base, run(cost=56.0))
    for name in ("cost_eur_p95", "cost_eur_es95", "up_price_eur_mwh_mean"):
        row = figure(comparison, name)
        assert row[["relative", "relative_low", "relative_high"]].tolist() == pytest.approx(
            [0.12] * 3
        )
    assert figure(comparison, "cost_eur_p99")["a_value"] == base.summary["cost_eur_p99"][0]
    assert "different cases" in comparison.notes[-1]


def test_unequal_runs_pair_on_what_they_share_and_one_replication_is_said(base):
    comparison = compare(base, run(days=50, replications=1))
    assert (comparison.figures["difference"] == 0).all()
    assert not comparison.figures["covers_training"].any()
    assert "sampled days only" in " ".join(comparison.notes)


def test_scenarios_match_by_name_then_by_share():
    brief = {"days": 5, "replications": 1}
    a = run(shares=[0.1, 0.2], **brief)
    b = run(shares=[0.2, 0.3], sweep={"errors.scale": [1, 2]}, **brief)
    comparison = compare(a, b)
    pairs = comparison.figures[["a", "b"]].drop_duplicates().to_numpy().tolist()
    assert pairs == [["20%", "errors.scale=1, 20%"], ["20%", "errors.scale=2, 20%"]]
    assert "'10%'" in comparison.notes[0]
    with pytest.raises(InputError, match="no scenarios match"):
        compare(a, run(shares=[0.4, 0.5], **brief))


def test_a_what_if_meets_its_base_and_an_added_seller_shows_its_profit():
    peaker = {"name": "new", "technology": "oil", "p_max_mw": 50, "schedule_mw": 0}
    peaker |= {"p_min_mw": 0, "cost_eur_mwh": 10}
    results = run(scenarios={"more": {"add_plants": [peaker]}}, market={"pricing": "marginal"})
    gains = compare(results).gains.set_index(["group", "name"])
    profit_eur = results.table("plants").query("name == 'new'")["profit_eur"].mean()
    assert profit_eur > 0
    for key in (("added", "new"), ("technology", "oil"), ("owner", "new")):
        assert gains.loc[key, "difference"] == pytest.approx(profit_eur)
        assert gains.loc[key, "verdict"] == "higher"


def test_the_command(base, cli, tmp_path):
    other = run(cost=56.0, out=tmp_path / "other", days=20, replications=1).folder
    status, out, _ = cli("compare", base.folder, other, "--json")
    document = json.loads(out, parse_constant=lambda word: pytest.fail(word))
    price = next(row for row in document["figures"] if row["figure"] == "up_price_eur_mwh_mean")
    assert status == 0
    assert np.isclose(price["difference"], 6)
    status, out, _ = cli("compare", base.folder, other)
    assert "higher, +12%" in out
    assert "the same" in out and "no change" not in out


def test_the_command_names_what_is_wrong(base, cli, tmp_path):
    status, _, error = cli("compare", base.folder, tmp_path)
    assert (status, "not a results folder" in error) == (2, True)
    status, _, error = cli("compare", base.folder)
    assert (status, "one scenario" in error) == (2, True)
