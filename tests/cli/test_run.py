import json
import subprocess
import sys
from pathlib import Path

import pytest

from balmarket.batch import open_results
from balmarket.viz.report import build_page

QUICK = ["--set", "days=10", "--set", "train_rounds=10", "--set", "replications=2"]


@pytest.fixture
def case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("case").mkdir()
    Path("case/plants.csv").write_text(
        "name,zone,technology,p_min_mw,p_max_mw,ramp_mw_per_min,cost_eur_mwh\n"
        "A,Z,coal,0,900,50,30\nB,Z,ccgt,0,900,50,60\n"
    )
    Path("case/series.csv").write_text(
        "time,zone,load_mw,wind_mw\n2024-01-01 00:00,Z,900,90\n2024-01-01 01:00,Z,950,70\n"
    )
    return "case"


def test_run_prints_the_top_of_the_report_and_its_path(cli, case):
    status, out, err = cli("run", case, *QUICK, "--set", "shares=[0.2,0.4]")
    assert status == 0 and "100%" in err
    page, printed = build_page(open_results("results")), " ".join(out.split())
    for part in (*page.tiles, page.findings[0], *page.warnings):
        assert " ".join(filter(None, part)) in printed
    assert out.endswith(f"Report: {Path('results/report.html')}\n")
    assert Path("results/days.parquet").exists()


def test_the_launcher_takes_the_same_arguments_and_prints_strict_json(cli, case):
    launcher = Path(__file__).parents[2] / "batch" / "run_sweep.py"
    done = subprocess.run([sys.executable, launcher, case, *QUICK, "--json"], capture_output=True)
    assert done.returncode == 0, done.stderr
    document = json.loads(done.stdout, parse_constant=pytest.fail)
    assert Path(document["folder"]).samefile("results")
    status, out, _ = cli("run", "--config", "results/study.toml", "--out", "again", "--json")
    assert status == 0 and json.loads(out)["summary"] == document["summary"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "shares=[24]"], "write 0.24"),
        (["--set", "day=1"], "'days'"),
        (["--config", "absent.toml"], "absent.toml: cannot read"),
        (["--workers", "0"], "--workers"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(cli, case, arguments, message):
    status, out, err = cli("run", case, *arguments)
    assert (status, out) == (2, "") and message in err
    assert not Path("results").exists()


def test_help_groups_the_commands_by_what_they_are_for(cli):
    _, out, _ = cli("--help")
    words = ("Ask a question", "│ run", "own system", "│ calibrate", "papers' models", "│ clear")
    places = [out.index(word) for word in words]
    assert places == sorted(places)
