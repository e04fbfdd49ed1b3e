import json
import subprocess
import sys
from pathlib import Path

import pytest

from balmarket.cli.tables import with_interval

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


def test_run_prints_a_table_and_the_path_of_the_report(cli, case):
    status, out, err = cli("run", case, *QUICK, "--set", "shares=[0.2,0.4]")
    assert status == 0 and "100%" in err
    assert [line.split()[0] for line in out.splitlines()[3:5]] == ["20%", "40%"]
    assert "whole cost" in out and out.endswith(f"Report: {Path('results/report.html')}\n")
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


@pytest.mark.parametrize(
    ("figure", "text"),
    [
        ((9753.2, 9510.1, 9996.3), "9,750 ± 240"),
        ((1.4012, 1.3891, 1.4133), "1.401 ± 0.012"),
        ((0.6, 0.0, 3.8), "0.6 (0.0 to 3.8)"),
        ((6.1, 0.0, 13.4), "6.1 (0.0 to 13.4)"),
        ((0.0, 0.0, 0.0), "0"),
        ((1234.5,), "1,230"),
        ((float("nan"),), "-"),
    ],
)
def test_a_figure_shows_the_digits_that_its_interval_bears(figure, text):
    assert with_interval(*figure) == text
