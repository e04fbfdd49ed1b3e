import errno
import json
from pathlib import Path

import pytest

from balmarket.batch.storage import checkpoints as parts
from balmarket.batch.storage import results as store
from balmarket.batch.storage import writer
from balmarket.batch.storage.results import open_results
from balmarket.batch.studies.balancing import simulation
from balmarket.batch.studies.balancing.study import run_study
from balmarket.core.faults import InputError

pytestmark = pytest.mark.usefixtures("no_report")
QUICK = {"days": 5, "train_rounds": 5, "replications": 4, "behaviours": False}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def fail_at(patch, owner, name, call, error):
    """Make the given call of a function, counted from 0, raise."""
    real, calls = getattr(owner, name), iter(range(10**6))

    def failing(*arguments):
        if next(calls) == call:
            raise error
        return real(*arguments)

    patch.setattr(owner, name, failing)


@pytest.fixture
def simulated(monkeypatch):
    """The tasks that were simulated."""
    seen, real = [], simulation.simulate
    monkeypatch.setattr(simulation, "simulate", lambda *args: seen.append(args[1]) or real(*args))
    return seen


@pytest.fixture
def interrupted(two_zones, tmp_path):
    """A folder with three of four parts done."""
    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        fail_at(patch, parts.Checkpoints, "put", 3, KeyboardInterrupt)
        run_study(two_zones(), QUICK, tmp_path / "out", workers=1)
    return tmp_path / "out"


def test_an_interrupted_study_goes_on_to_the_same_files(
    two_zones, interrupted, simulated, tmp_path
):
    with pytest.raises(InputError, match="has not finished"):
        open_results(interrupted)
    damaged, half_written, _ = interrupted.rglob("*.zip")
    half_written.write_bytes(half_written.read_bytes()[:1000])
    data = bytearray(damaged.read_bytes())
    data[200:210] = bytes(range(10))
    damaged.write_bytes(data)
    run_study(two_zones(), QUICK, interrupted)
    assert len(simulated) == 3
    run_study(two_zones(), QUICK, tmp_path / "fresh")
    assert contents(interrupted) == contents(tmp_path / "fresh")
    assert not (interrupted / ".balmarket").exists()


@pytest.mark.parametrize("change", ["setting", "case", "source"])
def test_stale_parts_are_not_reused(two_zones, interrupted, simulated, monkeypatch, change):
    if change == "source":
        monkeypatch.setattr(parts, "versions", lambda: {"source": "edited"})
    case = two_zones(load_mw=501.0 if change == "case" else 500.0)
    run_study(case, QUICK, interrupted, learning={"recency": 0.02} if change == "setting" else {})
    assert len(simulated) == 4


@pytest.mark.parametrize("step", [(parts.Checkpoints, "put", 2), (store, "_write_report", 0)])
def test_a_full_disk_leaves_earlier_results_whole(two_zones, tmp_path, step):
    run_study(two_zones(), QUICK, tmp_path)
    before = contents(tmp_path)
    with pytest.MonkeyPatch.context() as patch, pytest.raises(OSError, match="make room"):
        fail_at(patch, *step, OSError(errno.ENOSPC, "No space left on device"))
        run_study(two_zones(), QUICK, tmp_path, seed=1)
    assert contents(tmp_path) == before
    assert run_study(two_zones(), QUICK, tmp_path, seed=1).settings["seed"] == 1


def test_a_kill_while_files_move_leaves_the_new_results_whole(
    two_zones, tmp_path, assert_same_results
):
    old = run_study(two_zones(), QUICK, tmp_path, market={"clearing": "coupled"})
    before = contents(tmp_path)
    assert "flows.parquet" in before
    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        fail_at(patch, writer, "_keep_if_edited", 10, KeyboardInterrupt)
        run_study(two_zones(), QUICK, tmp_path, seed=1)
    assert_same_results(open_results(tmp_path), run_study(two_zones(), QUICK, seed=1))
    with writer.open_writer(tmp_path):
        pass
    files = json.loads((tmp_path / "balmarket.json").read_text())["files"]
    assert set(contents(tmp_path)) == {*files, "balmarket.json"}
    assert contents(tmp_path / "earlier-1") == before
    with pytest.raises(InputError, match="another study has taken"):
        old.table("days")


@pytest.mark.parametrize("name", ["study.toml", "summary.csv", "days.parquet", "balmarket.json"])
def test_a_users_file_in_the_way_is_refused_before_the_work(two_zones, tmp_path, simulated, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=rf"{name}: .*balmarket did not write"):
        run_study(two_zones(), QUICK, tmp_path)
    assert not simulated
    assert [path.name for path in tmp_path.iterdir()] == [name]
    assert (tmp_path / name).read_text() == "mine"


def test_other_files_and_edits_survive_a_second_run(two_zones, tmp_path):
    (tmp_path / "mine.parquet").write_text("mine")
    run_study(two_zones(), QUICK, tmp_path)
    (tmp_path / "summary.csv").write_text("with my remarks")
    run_study(two_zones(), QUICK, tmp_path)
    assert (tmp_path / "mine.parquet").read_text() == "mine"
    assert (tmp_path / "summary.edited-1.csv").read_text() == "with my remarks"
    assert (tmp_path / "summary.csv").read_text().startswith("scenario,share")


def test_a_what_if_keeps_its_own_defaults_of_learning_in_a_rerun_and_a_replay(
    case_folder, tmp_path, assert_same_results
):
    what_ifs = {"hedge": {"learning.rule": "hedge"}}
    first = run_study(case_folder, QUICK, tmp_path / "out", scenarios=what_ifs, replications=1)
    assert_same_results(first, run_study(settings=tmp_path / "out" / "study.toml"))
    assert open_results(tmp_path / "out").model("hedge").settings.learning.bids == "markups"


def test_a_case_folder_or_a_file_is_no_results_folder(case_folder):
    with pytest.raises(InputError, match="holds a case"):
        run_study(case_folder, QUICK, case_folder)
    with pytest.raises(InputError, match="this is a file"):
        run_study(case_folder, QUICK, case_folder / "plants.csv")


def test_a_second_run_on_a_folder_is_refused_and_harms_nothing(two_zones, tmp_path):
    with writer.open_writer(tmp_path) as first:
        first.path("mine").write_text("")
        with pytest.raises(InputError, match="another study is writing"):
            run_study(two_zones(), QUICK, tmp_path)
        assert first.path("mine").exists()


def test_what_is_not_a_results_folder_of_this_format_is_refused(two_zones, tmp_path):
    with pytest.raises(InputError, match="not a results folder"):
        open_results(tmp_path)
    results = run_study(two_zones(), QUICK, tmp_path)
    with pytest.raises(InputError, match="nearest is 'days'"):
        results.table("day")
    (tmp_path / "days.parquet").write_text("cut")
    with pytest.raises(InputError, match=r"days\.parquet: it fails its hash"):
        results.table("days")
    manifest = Path(tmp_path, "balmarket.json")
    manifest.write_text(json.dumps({"format": 2}))
    with pytest.raises(InputError, match=r"format 2.*upgrade"):
        open_results(tmp_path)
