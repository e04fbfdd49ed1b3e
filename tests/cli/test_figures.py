import re
import shutil
import sys
from pathlib import Path

import pytest

from balmarket.batch import run_study


@pytest.fixture(scope="module")
def results(small_case, tmp_path_factory):
    settings = {"days": 30, "train_rounds": 10, "replications": 1, "behaviours": False}
    out = tmp_path_factory.mktemp("results")
    return run_study(
        small_case([("a", 2000, 30.0), ("b", 900, 40.0)], hours=2), settings, out
    ).folder


def test_figures_have_the_width_of_a_column_and_replace_nothing(cli, results, tmp_path):
    pytest.importorskip("kaleido")
    if not (shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("needs Chromium")
    mine = tmp_path / "figure-5-daily-cost.pdf"
    mine.write_text("mine")
    status, _, told = cli("figures", results, "--out", tmp_path, "--only", "figure 5")
    assert status == 0, told
    width_pt = float(re.search(rb"/MediaBox \[0 0 ([\d.]+)", mine.read_bytes())[1])
    assert width_pt / 72 * 25.4 == pytest.approx(89, abs=1)
    assert mine.with_suffix(".earlier-1.pdf").read_text() == "mine"
    assert "The median is" in (tmp_path / "captions.txt").read_text("utf-8")


@pytest.mark.parametrize(
    ("lacking", "message"),
    [("kaleido", "pip install 'balmarket[figures]'"), ("browser", "needs Chrome or Chromium")],
)
def test_what_is_missing_gets_one_line(cli, results, tmp_path, monkeypatch, lacking, message):
    if lacking == "kaleido":
        monkeypatch.setitem(sys.modules, "kaleido", None)
    else:
        pytest.importorskip("kaleido")
        monkeypatch.setenv("BROWSER_PATH", str(tmp_path / "none"))
    status, _, told = cli("figures", results, "--out", tmp_path / "out")
    assert status == 2 and message in told and len(told.splitlines()) == 1
    assert not Path(tmp_path, "out").exists()
