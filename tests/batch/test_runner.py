"""A new kind of study takes one class and one line."""

import json

import pandas as pd
import pytest

from balmarket.batch import open_results, run_study
from balmarket.batch.runner import Study
from balmarket.batch.storage.checkpoints import encode, part_key
from balmarket.batch.studies import KINDS, Flag, Kind
from balmarket.core.settings import Section


class PowerSettings(Section):
    power: int = 2


class Powers(Study):
    kind = "powers"
    settings_class = PowerSettings
    without_case = "it takes no case"

    def prepare(self):
        self.shared = self.settings.power

    def tasks(self):
        return {part_key(self.kind, self.settings, base): base for base in (2, 3)}

    @staticmethod
    def work(shared, task, report):
        return encode({"row": pd.DataFrame({"scenario": [f"of {task}"], "value": task**shared})})

    def summary(self, store, options):
        return pd.concat(store.parts.get(key)["row"] for key in self.tasks()), {}


def test_a_new_kind_gets_its_command_its_store_and_a_report(cli, monkeypatch, tmp_path):
    monkeypatch.setattr("balmarket.batch.studies.smart.study.Powers", Powers, raising=False)
    flags = (Flag("power", "To this power.", "N"),)
    kind = Kind("powers", "smart.study:Powers", "Powers", "Raise numbers.", "", flags)
    monkeypatch.setitem(KINDS, "powers", kind)
    status, out, _ = cli("powers", "--power", 3, "--out", tmp_path / "a", "--workers", 1)
    assert status == 0 and "of 3 27" in " ".join(out.split())
    assert open_results(tmp_path / "a").summary["value"].tolist() == [8, 27]
    assert "of 3" in (tmp_path / "a" / "report.html").read_text("utf-8")
    _, out, _ = cli("powers", "--config", tmp_path / "a/study.toml", "--out", tmp_path, "--json")
    assert [row["value"] for row in json.loads(out)["summary"]] == [8, 27]


def test_a_zone_may_be_named_as_the_whole_system_is(small_case):
    case = small_case([("a", 2000, 30, "(all)"), ("b", 2000, 50, "B")], hours=2)
    results = run_study(case, days=3, train_rounds=1, replications=1, workers=1)
    energy = results.table("zone_totals").query("direction == 'up'").set_index("zone")["energy_mwh"]
    assert energy.index.tolist() == ["zone (all)", "B", "(all)"]
    assert energy["(all)"] == pytest.approx(energy["zone (all)"] + energy["B"])
