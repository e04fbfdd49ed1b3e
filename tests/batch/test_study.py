import json
import math
import tempfile
import threading

import pandas as pd
import pytest

from balmarket.batch.execution.options import Cancelled
from balmarket.batch.storage.results import open_results
from balmarket.batch.studies.balancing import simulation
from balmarket.batch.studies.balancing.simulation import Task, balance
from balmarket.batch.studies.balancing.study import run_study
from balmarket.core.faults import InputError

pytestmark = pytest.mark.usefixtures("no_report")
QUICK = {"days": 10, "train_rounds": 10, "replications": 2, "behaviours": False}


def test_the_mean_need_of_two_loads_is_the_closed_form(two_zones):
    errors = {"wind_sigma": 0, "load_sigma": 0.1, "temporal": 0}
    row = run_study(
        two_zones(), {"market.clearing": "zonal"}, errors=errors, days=2000, train_rounds=0
    ).summary.iloc[0]
    expected_mwh = 2 * 4 * 50 / math.sqrt(2 * math.pi)
    assert row["up_mwh_mean"] == pytest.approx(expected_mwh, rel=0.02)
    assert (row["scenario"], row["base"], row["replications"]) == ("base", "", 4)
    assert math.isnan(row["share"])


def test_scenarios_share_their_draws_and_keep_their_own_columns(two_zones):
    scenarios = {"=shut": {"close": "oil"}, "coupled": {"market.clearing": "coupled"}}
    results = run_study(
        two_zones(), QUICK | {"market.clearing": "zonal"}, scenarios=scenarios, shares=[0.2]
    )
    assert results.summary["base"].tolist() == ["", "base, 20%", "base, 20%"]
    assert results.info["scenarios"]["coupled, 20%"]["market"]["clearing"] == "coupled"
    assert results.info["changes"] == {"=shut, 20%": ["Closes oil S: 1,000 MW."]}
    base, shut, coupled = (
        results.table("days", scenario=name) for name in results.summary.scenario
    )
    assert shut["up_mwh"].tolist() == pytest.approx(base["up_mwh"].tolist())
    assert base["zonal_cost_eur"].isna().all() and coupled["zonal_cost_eur"].notna().all()
    assert list(base.columns[:3]) == ["scenario", "share", "replication"]
    assert results.table("zones")["zone"].tolist() == ["N", "S"]


def test_a_scenario_gives_the_same_alone_as_in_a_sweep(two_zones):
    sweep = {"learning.max_markup": [2, 5]}
    swept = run_study(two_zones(), QUICK, sweep=sweep, workers=3).summary
    alone = run_study(two_zones(), QUICK, learning={"max_markup": 5}, workers=1).summary
    assert swept["learning.max_markup"].tolist() == [2, 5]
    assert swept["cost_eur_mean"][0] < swept["cost_eur_mean"][1] == alone["cost_eur_mean"][0]


def test_each_schedule_is_made_once(two_zones, monkeypatch):
    made, plan_day = [], simulation.plan_day
    monkeypatch.setattr(
        simulation, "plan_day", lambda s, d, *_: made.append((s.share, d)) or plan_day(s, d)
    )
    run_study(two_zones(hours=26), QUICK, shares=[0.1, 0.2], sweep={"seed": [0, 1]})
    assert sorted(made) == [(0.1, 0), (0.1, 1), (0.2, 0), (0.2, 1)]


def test_a_load_that_cannot_be_served_stops_the_study_before_its_work(
    two_zones, tmp_path, monkeypatch
):
    monkeypatch.setattr(simulation, "simulate", None)
    scenarios = {"dark": {"close": {"zone": "S"}}}
    with pytest.raises(InputError, match=r"scenario 'dark': .*zone 'S' is short"):
        run_study(two_zones(), QUICK, tmp_path / "new" / "out", scenarios=scenarios)
    with pytest.raises(InputError, match="network"):
        run_study(two_zones(), QUICK, sweep={"market.clearing": ["zonal", "nodal"]})
    assert not (tmp_path / "new").exists()


def test_study_toml_runs_again_and_warns_of_a_changed_case(
    case_folder, tmp_path, assert_same_results, caplog
):
    battery = {"add_storage": {"name": "B", "zone": "N", "power_mw": 9, "energy_mwh": 9}}
    first = run_study(
        case_folder, QUICK, tmp_path / "a", scenarios={"b": battery}, sweep={"errors.scale": [1, 2]}
    )
    moved = first.save(tmp_path / "deeper" / "b")
    assert_same_results(first, run_study(settings=moved.folder / "study.toml"))
    assert not caplog.records
    plants = case_folder / "plants.csv"
    plants.write_text(plants.read_text().replace("90.0", "91.0"))
    again = run_study(settings=tmp_path / "a" / "study.toml", sweep={}, scenarios={})
    assert "case has changed" in caplog.text and "case has changed" in again.info["notes"][-1]


def test_study_toml_of_a_case_from_python_does_not_fall_back_on_italy(two_zones, tmp_path):
    run_study(two_zones(), QUICK, tmp_path)
    with pytest.raises(InputError, match="give that case too"):
        run_study(settings=tmp_path / "study.toml")


def test_without_a_folder_nothing_is_left(two_zones, tmp_path, monkeypatch, assert_same_results):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    seen = []
    results = run_study(two_zones(), QUICK, progress=seen.append)
    assert results.folder is None and not list(tmp_path.iterdir())
    assert seen == sorted(seen) and (seen[0], seen[-1]) == (0, 1) and len(seen) > 4
    results.save("out")
    assert_same_results(results, open_results("out"))
    strict = json.loads((tmp_path / "out/summary.json").read_text(), parse_constant=pytest.fail)
    assert strict[0]["share"] is None
    assert pd.read_csv("out/summary.csv")["cost_eur_mean"][0] == pytest.approx(
        strict[0]["cost_eur_mean"]
    )


def test_cancel_stops_within_a_day(two_zones):
    cancel = threading.Event()

    def progress(fraction):
        assert fraction < 0.5
        if fraction > 0.07:
            cancel.set()

    long = {"train_rounds": 300_000, "days": 10, "replications": 1}
    with pytest.raises(Cancelled):
        run_study(two_zones(hours=24), long, progress=progress, cancel=cancel)


@pytest.mark.parametrize(
    ("settings", "what"),
    [
        ({"days": 10**8}, "memory"),
        ({"train_rounds": 10**8}, "memory"),
        ({"replications": 100_000, "days": 1, "sweep": {"seed": list(range(20))}}, "disk"),
    ],
)
def test_a_study_too_large_is_refused_with_its_estimate(
    two_zones, tmp_path, monkeypatch, settings, what
):
    monkeypatch.setattr("balmarket.batch.studies.balancing.size.disk_bytes", lambda out: 1e10)
    monkeypatch.setattr("balmarket.batch.studies.balancing.size.memory_bytes", lambda: 1e10)
    with pytest.raises(InputError, match=rf"about [\d,.]+ GB of {what}, and there is"):
        run_study(two_zones(), settings, tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("replications", "scenarios", "workers", "sizes"),
    [
        (4, 5, 2, [5, 5, 5, 5]),
        (5, 5, 2, [5, 5, 5, 5, 3, 2]),
        (1, 5, 8, [1] * 5),
        (1, 14, 1, [5, 5, 4]),
    ],
)
def test_groups_are_split_only_to_keep_workers_busy(replications, scenarios, workers, sizes):
    groups = [Task(tuple(range(scenarios)), r, 0) for r in range(replications)]
    work = balance(groups, workers, most_together=6)
    assert [len(task.entries) for task in work] == sizes
    done = sorted((task.replication, index) for task in work for index in task.entries)
    assert done == [(r, index) for r in range(replications) for index in range(scenarios)]


def test_the_weibull_figure_is_the_need_of_a_study_with_weibull_wind(two_zones):
    settings = {
        "replications": 1,
        "market.clearing": "zonal",
        "sweep": {"errors.wind": ["gaussian", "weibull"]},
    }
    results = run_study(two_zones(), QUICK, **settings)
    (twin,) = results.table("weibull_distributions").to_dict("records")
    needs = results.table("days").eval("need_mwh = up_mwh + unserved_up_mwh")
    gaussian, weibull = (rows["need_mwh"] for _, rows in needs.groupby("errors.wind"))
    assert [twin["mean"], twin["max"]] == pytest.approx([weibull.mean(), weibull.max()])
    assert twin["mean"] > 1.05 * gaussian.mean()
