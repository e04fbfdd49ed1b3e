"""A study file can name a user's code only where the user gives it as --plugin."""

import hashlib
import pickle
import sys
import zipfile
from pathlib import Path

import cloudpickle
import pytest

from balmarket.agents import GeneratorAgent
from balmarket.batch import open_results, run_study
from balmarket.batch.config.own_code import load_plugin
from balmarket.batch.storage.checkpoints import Checkpoints
from balmarket.core.faults import InputError

pytestmark = pytest.mark.usefixtures("no_report")
STUDY = """case = "case"
days = 4
train_rounds = 2
replications = 2
agent_classes = "Fixed"
"""
PLUGIN = """from balmarket.agents import GeneratorAgent
from plugin_prices import price

class Fixed(GeneratorAgent):
    def bid(self, direction):
        return price()
"""
RUN = ("run", "--config", "study.toml", "--plugin", "mine.py", "--out", "out")


@pytest.fixture(autouse=True)
def _files(case_folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Path("study.toml").write_text(STUDY)
    Path("mine.py").write_text(PLUGIN)
    set_price(123.0)


def set_price(price):
    Path("plugin_prices.py").write_text(f"def price():\n    return {price}\n")
    sys.modules.pop("plugin_prices", None)  # as in a new process


def up_price():
    return open_results("out").summary["up_price_eur_mwh_mean"].item()


def test_a_plugin_reaches_worker_processes(cli, monkeypatch):
    monkeypatch.setattr("balmarket.batch.execution.executor.WORTH_PROCESSES_S", 0)
    assert cli(*RUN, "--workers", 2)[0] == 0
    assert up_price() == pytest.approx(123)
    with pytest.raises(InputError, match=r"study\.toml, line \d+: .* give the file .* --plugin"):
        run_study(settings="out/study.toml")


def test_a_plugins_kernel_travels_without_its_file():
    Path("mine.py").write_text("import numba\n@numba.njit\ndef learn():\n    return 7\n")
    plugin = load_plugin(Path("mine.py"))
    packed = cloudpickle.dumps(plugin.learn)
    del sys.modules[plugin.__name__]
    assert pickle.loads(packed).py_func() == 7


@pytest.mark.parametrize(("price", "resumed"), [(123.0, True), (150.0, False)])
def test_parts_are_reused_only_for_the_same_plugin(cli, monkeypatch, price, resumed):
    real = Checkpoints.put

    def put_one(*arguments):
        real(*arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Checkpoints, "put", put_one)
        assert cli(*RUN, "--workers", 1)[0] == 130
    set_price(price)
    assert ("1 of 2 parts are done" in cli(*RUN, "--workers", 1)[2]) == resumed
    assert up_price() == pytest.approx(price)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("class Fixed", "class Fixd", "has no class 'Fixed'; the nearest is 'Fixd'"),
        ("Agent):", "Agent)", "mine.py, line 4: this is not Python"),
        ("import price", "import cost", "mine.py, line 2: ImportError"),
        ("price()", "1 / 0", "mine.py, line 6: ZeroDivisionError"),
    ],
)
def test_a_fault_in_a_plugin_gets_one_line(cli, old, new, message):
    Path("mine.py").write_text(PLUGIN.replace(old, new))
    status, _, error = cli(*RUN, "--workers", 1)
    assert status == 2 and message in error


RULES = """from pathlib import Path
from balmarket.agents import MarketAuthority
Path("ran").touch()

class Flat(MarketAuthority):
    def clear(self):
        super().clear()
        for bid in self.bids("up"):
            self.award(bid, bid.accepted_mw, 77.0)
"""


def test_scenarios_have_their_own_classes_and_a_study_keeps_their_code(cli):
    Path("mine.py").write_text(PLUGIN + RULES)
    scenarios = '[scenarios.flat]\nauthority_class = "Flat"\n[scenarios.ours]\nagent_classes = ""\n'
    Path("study.toml").write_text(f"behaviours = false\n{STUDY}{scenarios}")
    assert cli(*RUN, "--workers", 1)[0] == 0
    Path("ran").unlink()
    results = open_results("out")
    fixed, flat, ours = results.summary["up_price_eur_mwh_mean"]
    assert (fixed, flat) == pytest.approx((123, 77)) and ours not in (fixed, flat)
    with zipfile.ZipFile("out/plugins.zip") as copy:
        assert copy.read("mine.py").decode() == PLUGIN + RULES
        hashes = {name: hashlib.sha256(copy.read(name)).hexdigest() for name in copy.namelist()}
    assert results.info["code"] == hashes and len(hashes) == 2
    assert results.model("ours").rounds == 2
    with pytest.raises(InputError, match="agent_classes = Fixed"):
        results.model("flat")
    assert not Path("ran").exists()

    again = ("run", "--config", "out/study.toml", "--plugin", "mine.py", "--out", "again")
    assert "code has changed" not in cli(*again, "--workers", 1)[2]
    set_price(150.0)
    assert "code has changed" in cli(*again, "--workers", 1)[2]
    assert "plugin_prices.py" in " ".join(open_results("again").info["notes"])


def test_classes_given_in_python_can_be_swept():
    class Dear(GeneratorAgent):
        def bid(self, direction):
            return 200.0

    brief = {"days": 4, "train_rounds": 2, "replications": 1, "behaviours": False}
    results = run_study("case", brief, "out", sweep={"agent_classes": ["", Dear]}, workers=1)
    assert results.summary["base"].tolist() == ["", "agent_classes=none"]
    assert results.summary["up_price_eur_mwh_mean"][1] == pytest.approx(200)
    with zipfile.ZipFile("out/plugins.zip") as copy:
        assert b"return 200.0" in copy.read("Dear.py")
