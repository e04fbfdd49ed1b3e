"""Every example runs. A study's first lines give its command, to which a smaller size is added."""

import html
import re
import runpy
import tomllib
from pathlib import Path
from unittest.mock import patch

import pytest

from balmarket.agents.rules import RULE_SETTINGS, RULES
from balmarket.grid import load_case
from balmarket.grid.built_in import BUILT_IN

EXAMPLES = Path(__file__).parents[2] / "examples"
SMALLER = {
    "run": (
        "days=10",
        "train_rounds=10",
        "replications=2",
        "learning.markups=8",
        "learning.warm_up_days=1",
        "behaviours=false",
        "representative_days=1",
    ),
    "forecast": ("days=20",),
    "day-ahead": ("replications=1", "day_ahead.runs=2", "day_ahead.population=6"),
}
ANSWERS = {
    "battery-earnings": ["The added 100 MW earn"],
    "rules": ["With ‘blocks of a day’", "Should we change a rule?"],
    "wind-farm": ["imbalance costs", "better forecast saves"],
    "pricing": ["‘marginal’: the mean cost"],
    "battery": ["‘battery in Sicily’: the mean cost", "Battery earns"],
    "coal-exit": ["‘no coal’: the mean cost", "CO₂ from the schedule and balancing falls"],
    "settlement": ["With single settlement, 3 of 4", "With combined settlement, 1 of 4"],
    "real-time-prices": ["‘published, single settlement’: the mean cost", "They overshoot in"],
}


@pytest.fixture(scope="module", autouse=True)
def _quick_cases(hourly_italy):
    germany = load_case("germany-2025")
    with patch.dict(BUILT_IN, {"germany-2025": lambda: germany}):
        yield


@pytest.mark.parametrize("study", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_a_study_answers_its_question(study, cli, tmp_path):
    text = study.read_text(encoding="utf-8")
    command = re.search(rf"balmarket (.+) --config examples/{study.name}", text)[1].split()
    smaller = [word for each in SMALLER.get(command[0], ()) for word in ("--set", each)]
    status, _, told = cli(*command, "--config", study, "--out", tmp_path, "--workers", 1, *smaller)
    assert status == 0, told
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    opening = html.unescape(report.split('<section id="section-1">')[0])
    settings = tomllib.loads(text)
    for words in (settings.get("question") or settings["title"], *ANSWERS.get(study.stem, ())):
        assert words in opening


@pytest.mark.parametrize("script", sorted(EXAMPLES.glob("*.py")), ids=lambda path: path.stem)
def test_a_script_runs(script, capsys):
    with patch.dict(RULES), patch.dict(RULE_SETTINGS):  # a script may register a rule
        runpy.run_path(str(script), run_name="__main__")
    assert re.search(r"\d", capsys.readouterr().out)
