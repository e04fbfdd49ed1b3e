"""What a study keeps of its training, groups of rules, and the schedule's shortfalls."""

import numpy as np
import pandas as pd
import pytest

from balmarket.agents import GeneratorAgent, LearningRule, register_rule
from balmarket.batch import open_results, run_study
from balmarket.grid import InputError, build_case
from balmarket.model import BalancingMarketModel

BRIEF = {"train_rounds": 120, "days": 5, "replications": 2, "behaviours": False}
KEYS = ["plant", "direction", "markup"]
STORE = {"name": "Store", "zone": "N", "power_mw": 40, "energy_mwh": 40}


class Restless(GeneratorAgent):
    sales = 0

    def after_auction(self):
        self.sales += self.accepted_mw("up") > 0

    def bid(self, direction):
        return self.cost_eur_mwh(direction) + self.sales % 50 + self.random.random()


def assert_replayed(results, model, scenario, replication):
    where = {"replication": replication, "interval": model.interval}
    stored = results.table("strategies", scenario=scenario, where=where)
    both = stored.merge(model.propensities(), on=KEYS)
    assert len(both) == len(stored) > 40
    assert both["probability_x"].tolist() == pytest.approx(both["probability_y"], abs=6e-5)
    sums = stored.groupby(["plant", "direction"], observed=True)["probability"].sum()
    assert sums.tolist() == pytest.approx([1] * len(sums), abs=2e-3)


def test_a_stored_study_replays_its_training(case_folder, tmp_path, no_report, caplog):
    what_ifs = {"store": {"add_storage": STORE}, "smart": {"smart": {"respond": True}}}
    settings = BRIEF | {"scenarios": what_ifs, "errors.temporal": 0.7}
    run_study(case_folder, settings, tmp_path / "out", workers=1)
    results = open_results(tmp_path / "out")
    assert list(results.table("strategies")) == [
        *("scenario", "replication", "interval", *KEYS, "probability")
    ]
    for scenario in results.summary["scenario"]:
        assert_replayed(results, results.model(scenario, 3, replication=1), scenario, 1)
    assert "differs" not in caplog.text

    path = results.table("strategy_paths", scenario="store").query("round == 60")
    model = results.model("store", path["interval"].iloc[0], trained=False)
    model.train(60)
    both = path.merge(model.propensities(), on=KEYS)
    assert len(both) == 3 * 2 * 96
    assert both["probability_x"].tolist() == pytest.approx(both["probability_y"], rel=1e-6)

    with pytest.raises(InputError, match="nearest is 'store'"):
        results.model("stor")
    plants = case_folder / "plants.csv"
    plants.write_text(plants.read_text().replace("90", "91"))
    with pytest.raises(InputError, match="out: the case has changed"):
        results.model()
    (tmp_path / "out" / "study.toml").write_text("[")
    with pytest.raises(InputError, match=r"out.study\.toml, line 1: .* is not TOML"):
        results.model()


def test_a_replay_needs_the_agents_that_ran(two_zones, tmp_path, no_report, caplog):
    case, own = two_zones(), {"gas N": Restless}
    fresh = run_study(case, BRIEF, tmp_path, agent_classes=own, workers=1)
    assert_replayed(fresh, fresh.model(interval=1), None, 0)
    stored = open_results(tmp_path)
    with pytest.raises(InputError, match="give it as case="):
        stored.model()
    with pytest.raises(InputError, match="give those classes"):
        stored.model(case=case)
    assert "differs" not in caplog.text
    stored.model(case=case, agent_classes={"gas N": GeneratorAgent})
    assert "The replay differs" in caplog.text


def test_a_large_table_is_thinned_and_says_so(two_zones, monkeypatch):
    monkeypatch.setattr("balmarket.batch.studies.balancing.size.MOST_ROWS", 3000)
    results = run_study(two_zones(), BRIEF, workers=1)
    table = results.table("strategies")
    assert (set(table["replication"]), set(table["interval"])) == ({0}, {0, 3})
    assert "1 of 2 replications and one interval in 3" in results.info["notes"][-1]


def test_each_group_learns_as_if_all_followed_its_rule(two_zones):
    """Zones clear apart, so each must match a model with its rule alone."""

    def learned(settings, zone):
        model = BalancingMarketModel(two_zones(), seed=1, clearing="zonal", settings=settings)
        model.train(200)
        table = model.propensities()
        return table[table["plant"].str.endswith(zone)]["probability"].to_numpy()

    usual = {"learning.rule": "roth-erev"}
    mixed = usual | {"learning.groups.south": {"zone": "S", "rule": "regret-matching"}}
    assert np.array_equal(learned(mixed, "N"), learned(usual, "N"))
    assert learned(mixed, "S") == pytest.approx(learned({"learning.rule": "regret-matching"}, "S"))
    for groups, message in (
        ({"a": {"technology": "cgt", "rule": "hedge"}}, "nearest is 'ccgt'"),
        ({"a": {"rule": "hedge"}}, "holds no seller"),
        ({g: {"zone": "S", "rule": "truthful"} for g in "ab"}, "both in 'a' and in 'b'"),
    ):
        with pytest.raises(InputError, match=message):
            learned({"learning.groups": groups}, "S")


def test_a_rules_own_setting_can_be_swept_in_a_group(two_zones):
    def fixed(propensity, memory, lesson):
        for markup in range(len(propensity)):
            propensity[markup] = markup == lesson.parameters[0]

    register_rule(LearningRule("fixed", fixed), rung=3)
    settings = BRIEF | {"replications": 1, "sweep": {"learning.parameters.rung": [0, 49]}}
    settings["learning"] = {
        "bids": "markups",
        "groups": {"coal": {"technology": "coal", "rule": "fixed"}},
    }
    table = run_study(two_zones(), settings, workers=1).table("strategies")
    coal = table.query("plant == 'coal N' and direction == 'up'")
    assert coal["markup"].tolist() == [1] * 4 + [10] * 4
    with pytest.raises(InputError, match="no rule of your own has the setting 'rang'"):
        run_study(two_zones(), {"learning.parameters.rang": 1})


def test_a_rule_that_numba_cannot_compile_gets_a_plain_message(two_zones):
    def with_pandas(propensity, memory, lesson):
        propensity[0] = pd.Series(propensity).mean()

    register_rule(LearningRule("with-pandas", with_pandas))
    with pytest.raises(InputError, match=r"cannot compile the rule 'with-pandas'.*Series") as fault:
        run_study(two_zones(), {"learning.rule": "with-pandas"})
    assert "test_strategies.py, line" in str(fault.value)
    assert "\n" not in str(fault.value)


def test_spilled_energy_and_missing_reserve_are_told(two_zones, tmp_path):
    plants = two_zones().plants[:1].assign(p_max_mw=510.0)
    times = pd.date_range("2024-01-01", periods=2, freq="h")
    series = pd.DataFrame({"time": times, "zone": "N", "load_mw": 500.0, "must_run_mw": [620.0, 0]})
    settings = BRIEF | {"schedule.reserve_up": 0.1}
    results = run_study(build_case("Tight", plants, series), settings, tmp_path, workers=1)
    for table in (results.table("zone_schedule"), results.table("days")):
        assert table["spilled_mwh"].tolist() == pytest.approx([120] * len(table))
        assert table["missing_reserve_up_mwh"].tolist() == pytest.approx([40] * len(table))
    assert "spills 120 MWh" in " ".join(results.info["notes"])
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "The schedule falls short" in report
    assert "How the largest earners learned to bid" in report
