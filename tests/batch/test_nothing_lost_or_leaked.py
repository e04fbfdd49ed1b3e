"""No study or edited file is erased, no path is stored, and a case reads only its own folder."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from balmarket.batch import open_results, run_day_ahead, run_smart_balancing
from balmarket.batch.storage import checkpoints
from balmarket.batch.storage.manifest import PATHS
from balmarket.core import writing
from balmarket.core.faults import InputError
from balmarket.grid import load_case, write_case
from balmarket.viz import write_report

STORED = Path(__file__).parents[1] / "stored"
AT_COST = {"replications": 1, "day_ahead": {"runs": 0}}
SHORT = {"smart": {"minutes": 15}}


def contents(folder):
    return {p.name: p.read_bytes() for p in folder.iterdir() if p.is_file() and p.name != PATHS}


def test_a_study_into_the_folder_of_another_keeps_both(case_folder, cli, no_report, monkeypatch):
    monkeypatch.chdir(case_folder.parent)
    first = ("day-ahead", "case", "--set", "replications=1", "--set", "day_ahead.runs=0")
    assert cli(*first)[0] == 0 and cli(*first)[0] == 0
    assert not list(Path("results").glob("earlier*"))
    Path("results/summary.csv").write_text("with my remarks")
    before = contents(Path("results"))
    status, _, told = cli("smart-balancing", "--set", "smart.minutes=15")
    assert status == 0 and f"kept whole in {Path('results/earlier-1')}" in told
    assert contents(Path("results/earlier-1")) == before
    assert open_results("results").kind == "smart-balancing"
    again = run_day_ahead(settings="results/earlier-1/study.toml", out="results")
    pd.testing.assert_frame_equal(again.summary, open_results("results/earlier-1").summary)
    assert open_results("results/earlier-2").kind == "smart-balancing"


@pytest.mark.parametrize("renames", [1, 3, 9])
def test_a_kill_while_a_study_is_put_aside_loses_nothing(tmp_path, no_report, renames):
    shutil.copytree(STORED / "format-1-reserves", tmp_path, dirs_exist_ok=True)
    folder, rename, calls = tmp_path / "balancing", Path.rename, iter(range(99))
    before, new = contents(folder), open_results(STORED / "format-1" / "backtest")

    def killed(path, target):
        if next(calls) == renames:
            raise KeyboardInterrupt
        return rename(path, target)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "rename", killed)
        new.save(folder)
    new.save(folder)
    assert contents(folder / "earlier-1") == before and not (folder / "earlier-2").exists()
    paths = json.loads((folder / "earlier-1" / PATHS).read_text())
    assert (paths["../case"], paths["../farm.csv"]) == ("../../case", "../../farm.csv")


def test_the_work_of_an_interrupted_study_outlasts_another(tmp_path, no_report, caplog):
    sweep = {"smart.ace_mw": [100, 200]}
    with pytest.MonkeyPatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(checkpoints.Checkpoints, "get", lambda *_: 1 / 0)
        run_smart_balancing(SHORT, tmp_path, sweep=sweep, workers=1)
    run_smart_balancing(SHORT, tmp_path)
    assert "which was interrupted" in caplog.text
    with caplog.at_level("INFO", "balmarket"):
        run_smart_balancing(SHORT, tmp_path, sweep=sweep)
    assert "2 of 2 parts are done" in caplog.text and not (tmp_path / ".balmarket").exists()


def test_a_file_is_written_whole_and_the_one_before_is_kept(tmp_path, monkeypatch):
    path = tmp_path / "fitted.toml"
    assert writing.write_keeping(path, "one") is writing.write_keeping(path, "one") is None
    assert writing.write_keeping(path, "two") == tmp_path / "fitted.earlier-1.toml"
    monkeypatch.setattr(writing, "flush", lambda draft: 1 / (draft.name != path.name))
    with pytest.raises(ZeroDivisionError):
        writing.write_keeping(path, "three")
    assert path.read_text() == "two" and (tmp_path / "fitted.earlier-1.toml").read_text() == "one"


def test_fitting_again_keeps_an_edited_file(cli, tmp_path):
    out = tmp_path / "fitted.toml"
    command = ("fit-errors", STORED / "format-1" / "history.csv", "--out", out)
    assert cli(*command)[0] == 0
    out.write_text(edited := out.read_text("utf-8") + "# my remark\n", "utf-8")
    status, _, told = cli(*command)
    assert status == 0 and "fitted.earlier-1.toml" in told
    assert (tmp_path / "fitted.earlier-1.toml").read_text("utf-8") == edited


def test_a_report_keeps_the_file_in_its_way(tmp_path):
    (tmp_path / "report.html").write_text("mine")
    write_report(open_results(STORED / "format-1" / "backtest"), tmp_path / "report.html")
    assert (tmp_path / "report.earlier-1.html").read_text() == "mine"


def assert_no_folder_is_named(results, word="acme"):
    for name, data in contents(results.folder).items():
        assert word.encode() not in data, name
    for name in results.tables:
        assert word not in results.table(name).to_csv()


def test_results_name_the_case_and_files_alone_and_run_again(two_zones, tmp_path):
    client = tmp_path / "acme"
    write_case(two_zones(), client / "case")
    rows = "".join(f"2024-01-01 0{hour}:00,{30 + hour}\n" for hour in range(4))
    (client / "prices.csv").write_text(f"time,price_eur_mwh\n{rows}")
    first = run_day_ahead(client / "case", AT_COST, observed=client / "prices.csv")
    first = first.save(tmp_path / "out")
    assert first.settings["observed"] == "prices.csv"
    plants = client / "case" / "plants.csv"
    plants.write_text(plants.read_text().replace("90.0", "91.0"))
    copy = first.save(client / "copy")
    again = run_day_ahead(settings=copy.folder / "study.toml", out=tmp_path / "a" / "b")
    assert "case has changed" in " ".join(again.info["notes"])
    assert again.settings == first.settings
    assert_no_folder_is_named(first)
    assert_no_folder_is_named(again)


def test_swept_files_of_one_name_stay_apart_and_are_copied(tmp_path, no_report):
    files = [tmp_path / "acme" / year / "ace.csv" for year in ("2019", "2020")]
    for mw, file in zip((100, 300), files, strict=True):
        file.parent.mkdir(parents=True)
        file.write_text("minute,ace_mw\n" + "".join(f"{n},{mw}\n" for n in range(30)))
    first = run_smart_balancing(out=tmp_path / "out", sweep={"smart.ace": files}, workers=1)
    assert list(first.summary["scenario"]) == ["smart.ace=ace.csv", "smart.ace=ace (2).csv"]
    assert_no_folder_is_named(first)
    shutil.rmtree(tmp_path / "acme")
    again = run_smart_balancing(tmp_path / "out" / "study.toml", workers=1)
    pd.testing.assert_frame_equal(first.summary, again.summary)


@pytest.mark.parametrize(
    "setting",
    [
        'wind_farm.file = "../secret.csv"',
        'wind_farm = { file = "link.csv" }',
        "\"smart.participants\" = 'SECRET'",
        'observed = "~/secret.csv"',
        'sweep."smart.participants" = ["paper", "inner/../../secret.csv"]',
        'sweep.smart = [{ participants = "../secret.csv" }]',
        'scenarios.mine.smart.participants = "../secret.csv"',
    ],
)
def test_a_cases_settings_name_no_file_outside_it(case_folder, setting):
    (secret := case_folder.parent / "secret.csv").write_text("private")
    (case_folder / "link.csv").symlink_to(secret)
    (case_folder / "case.toml").write_text(f"[settings]\n{setting.replace('SECRET', str(secret))}")
    with pytest.raises(InputError, match=r"case\.toml: .* outside the case's folder"):
        load_case(case_folder)


@pytest.mark.parametrize("name", ["plants.csv", "case.toml"])
def test_a_case_follows_no_link_out_of_it(case_folder, tmp_path, name):
    (tmp_path / "alias").symlink_to(case_folder)
    assert load_case(tmp_path / "alias").title == "Two zones"
    (case_folder / name).symlink_to((case_folder / name).rename(tmp_path / name))
    with pytest.raises(InputError, match="leads out of the case's folder"):
        load_case(case_folder)


def test_a_cases_own_file_is_found_and_goes_with_its_copy(case_folder, tmp_path):
    (case_folder / "farm.csv").write_text("mine")
    (case_folder / "case.toml").write_text('[settings]\nwind_farm.file = "farm.csv"')
    write_case(load_case(case_folder), tmp_path / "copy")
    copy = load_case(tmp_path / "copy")
    assert copy.defaults["wind_farm"]["file"] == str((tmp_path / "copy" / "farm.csv").resolve())
    assert (tmp_path / "copy" / "farm.csv").read_text() == "mine"
    assert "farm.csv" not in " ".join(copy.notes)


def test_a_table_that_fails_its_hash_is_refused(tmp_path, cli):
    folder = shutil.copytree(STORED / "format-1" / "balancing", tmp_path / "study")
    summary = folder / "summary.json"
    summary.write_bytes(summary.read_bytes().replace(b"\n", b"\r\n"))  # as git does on Windows
    days = open_results(folder).table("days")
    days.assign(cost_eur=0.0).to_parquet(folder / "days.parquet")
    status, _, told = cli("compare", folder)
    assert status == 2 and "days.parquet: it fails its hash" in told
    with pytest.raises(InputError, match="fails its hash"):
        open_results(folder).save(tmp_path / "laundered")
    summary.write_text(summary.read_text().replace("1", "2"))
    with pytest.raises(InputError, match=r"summary\.json: it fails its hash"):
        open_results(folder)
