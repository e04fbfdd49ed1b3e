"""Every question is asked of examples/small-case, and every section of every report is opened."""

import json
import re
import shutil
import zipfile
from pathlib import Path

import pytest
from markupsafe import escape

from balmarket.batch import open_results
from balmarket.batch.config.scenarios import scenarios_of
from balmarket.batch.execution.options import RunOptions
from balmarket.batch.studies import KINDS
from balmarket.core.faults import InputError
from balmarket.viz.dashboard.cases import UploadedFile
from balmarket.viz.dashboard.frame import as_zip
from balmarket.viz.dashboard.pages.questions import QUESTIONS, question_request
from balmarket.viz.dashboard.shell import Dashboard
from balmarket.viz.report import build_page

ROOT = Path(__file__).parents[3]
STORED = sorted(path.parent for path in (ROOT / "tests/stored").glob("format-*/*/balmarket.json"))
SIZING, BATTERY, REPLAY, OUTLOOK, FARM, RULE, TOMORROW = QUESTIONS


def open_every_section(report):
    """Gives the number of charts in each, as the page that the Report tab shows has them."""
    sections = re.split(r'<section id="section-\d+">', report.render().partition("</main>")[0])[1:]
    counts = {}
    for section, own in zip(sections, (s for s in report.sections if s.cards), strict=True):
        assert all(escape(card.title) in section for card in own.cards)
        charts = re.findall(r'"application/json">(.*?)</script>', section)
        counts[own.title] = sum(bool(json.loads(chart)["layout"]) for chart in charts)
    assert counts
    return counts


@pytest.mark.parametrize("folder", STORED, ids=lambda folder: f"{folder.parent.name}/{folder.name}")
def test_every_section_of_a_stored_report_opens(folder):
    open_every_section(build_page(open_results(folder)))


def test_the_stored_reports_are_of_every_kind():
    assert {open_results(folder).kind for folder in STORED} == set(KINDS)


@pytest.mark.parametrize(
    ("question", "answers", "title", "word"),
    [
        (SIZING, {"year": "2035", "wind": "1,5"}, "Reserves for 2035", "reserve"),
        (BATTERY, {"fleet_mw": "20"}, "A battery of 10 MW and 20 MWh in Island", "battery"),
        (FARM, {}, "The wind farm of mine.csv", "wind farm"),
        (RULE, {"rule": "Change a reserve's blocks"}, "Change a reserve's blocks", "rule"),
        (TOMORROW, {}, "small-case", ""),
        (REPLAY, {}, "A battery in Island, small-case", ""),
    ],
)
def test_each_question_is_answered_for_the_small_case(
    question, answers, title, word, inputs_of, island, tmp_path
):
    farm = Path(shutil.copy(ROOT / "examples/made-up-wind-farm.csv", tmp_path / "mine.csv"))
    file = {"wind_farm.file": UploadedFile(farm.name, farm, None)} if question == FARM else {}
    file |= {"battery.power_mw": "7,5"} if question == REPLAY else {}
    more = "days=20; learning.warm_up_days=2" + "; replications=1; behaviours=false" * bool(word)
    request = question_request(
        question, inputs_of(island, settings=file, answers=answers, more=more)
    )
    results = KINDS[QUESTIONS[question].kind].load().run(request, None, RunOptions(workers=1))
    report = build_page(results)
    charts = open_every_section(report)
    assert report.title == title and report.tiles
    if question == TOMORROW:
        assert charts["Imbalance"] == 2
    elif question == REPLAY:
        assert report.subtitle.startswith("7.5 MW")
    else:
        assert word in report.answers[0].question


def test_the_outlook_takes_its_form_and_an_uploaded_path(inputs_of, island, tmp_path):
    (path := tmp_path / "mine.csv").write_text("year,battery_mw\n2025,10\n2026,20\n")
    given = {"path": UploadedFile(path.name, path, None), "battery.power_mw": "5", "entry": False}
    inputs = inputs_of(island, settings=given, more="draws=2; learning.rule=competitive")
    results = KINDS["outlook"].load().run(question_request(OUTLOOK, inputs), None, RunOptions(1))
    assert results.summary["year"].tolist() == [2025, 2026]
    assert results.settings["battery"]["power_mw"] == 5
    open_every_section(build_page(results))


def test_every_rule_on_offer_differs_from_the_cases_own(inputs_of, island):
    for rule in QUESTIONS[RULE].controls(inputs_of(island))["rule"].options:
        request = question_request(RULE, inputs_of(island, answers={"rule": rule}))
        (_, base), (_, changed) = scenarios_of(request)
        assert base.settings != changed.settings, rule


def test_the_made_up_farm_is_never_taken_for_the_users(inputs_of, island):
    with pytest.raises(InputError, match="upload your farm's file"):
        question_request(FARM, inputs_of(island))
    example = {"wind_farm.file": str(ROOT / "examples/made-up-wind-farm.csv")}
    assert "made-up" in question_request(FARM, inputs_of(island, settings=example)).settings.title


def test_an_answer_runs_again_from_its_zip_and_goes_with_its_question(
    open_tab, upload, draw, until, cli, tmp_path, monkeypatch
):
    visit = open_tab()
    visit.cases.adopt(upload(*(tmp_path / "case").iterdir()))
    visit.show("Questions")
    page, desk = draw(Dashboard(visit)), visit.desks["Questions"]

    def ask(question):
        next(
            w for w in page.widgets("items") if getattr(w, "label", "") == "Question"
        ).v_model = question

    ask(FARM)
    farm = upload(ROOT / "examples/made-up-wind-farm.csv")
    desk.form.set("wind_farm.file", UploadedFile("farm", next(farm.folder.iterdir()), farm))
    desk.form.type_more("days=5; replications=1; behaviours=false; learning.warm_up_days=2")
    desk.run("balancing", lambda inputs, out: question_request(FARM, inputs, out))
    until(lambda: not desk.running.busy)
    (tmp_path / "answer.zip").write_bytes(as_zip(folder := desk.opened.value.results.folder))
    zipfile.ZipFile(tmp_path / "answer.zip").extractall(tmp_path / "elsewhere")
    monkeypatch.chdir(tmp_path / "elsewhere" / folder.name)
    assert cli("run", "--config", "study.toml", "--out", "again", "--workers", 1)[0] == 0
    assert Path("again/summary.csv").read_bytes() == (folder / "summary.csv").read_bytes()
    assert open_results("again").table("wind_farm").equals(open_results(folder).table("wind_farm"))

    ask(BATTERY)
    assert desk.opened.value is None and desk.form.inputs.value.more == ""
    desk.open(folder)
    desk.form.type_more("days=30")
    until(lambda: "settings have changed" in page.words)
    visit.cases.choose("case/")
    until(lambda: not visit.cases.loading.busy)
    assert desk.opened.value is None and desk.form.inputs.value.more == ""
