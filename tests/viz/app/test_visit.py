"""What outlasts a reload, and what must not outlast its cause."""

import gc
import threading

import ipyvuetify
import numpy as np
import pandas as pd
import pytest

from balmarket.batch.execution.options import Cancelled
from balmarket.batch.studies import KINDS
from balmarket.batch.studies.balancing.study import BalancingStudy
from balmarket.core.faults import InputError
from balmarket.viz.dashboard.shell import Address, Dashboard


def plain(inputs, out):
    return inputs.request("balancing", out)


@pytest.fixture
def held(monkeypatch):
    """Studies wait at 25% until they are cancelled, or this event is set."""
    go_on, run = threading.Event(), BalancingStudy.run

    def wait(request, out, options):
        options.progress(0.25)
        while not go_on.wait(0.01):
            if options.cancel.is_set():
                raise Cancelled
        return run(request, out, options)

    monkeypatch.setattr(BalancingStudy, "run", wait)
    return go_on


def test_a_reload_keeps_the_settings_and_another_tab_does_not_get_them(open_tab):
    def days(visit):
        return visit.desks["Study"].form.inputs.value.settings.get("days")

    first = open_tab()
    first.desks["Study"].form.set("days", "7")
    first.desks["Market"].form.set("market.pricing", "marginal")
    first.close()
    again, other = open_tab(first), open_tab()
    assert (days(again), days(other)) == ("7", None)
    assert again.desks["Market"].form.inputs.value.settings == {"market.pricing": "marginal"}


def test_a_reload_reads_a_case_whose_files_have_changed(open_tab, tmp_path):
    first, plants = open_tab(), tmp_path / "case" / "plants.csv"
    plants.write_text(plants.read_text().replace("Quay", "Pier"))
    assert "Pier" in set(open_tab(first).desks["Market"].form.inputs.value.case.plants["name"])


def test_a_new_tab_takes_over_a_study_with_its_case_and_settings(
    open_tab, held, upload, until, tmp_path
):
    first = open_tab()
    first.cases.adopt(upload(*(tmp_path / "case").iterdir()))
    desk = first.desks["Study"]
    desk.form.type_more("days=5\ntrain_rounds=5\nreplications=1\nbehaviours=false")
    desk.run("balancing", plain)
    desk.run("balancing", plain)  # a double click
    until(lambda: desk.running.state.value.fraction)
    assert not open_tab().desks["Study"].running.busy
    first.close()
    second = open_tab()
    taken = second.desks["Study"]
    assert taken.form.inputs.value == desk.form.inputs.value
    assert second.desks["Market"].form.inputs.value.chosen.name == "Your case (uploaded)"
    held.set()
    until(lambda: not taken.running.busy)
    assert taken.opened.value.results.settings["days"] == 5 and taken.notice() == ""
    assert len(list(tmp_path.glob("results-*"))) == 1
    taken.form.set("days", "6")
    assert "settings have changed" in taken.notice()
    second.cases.choose("case/")
    until(lambda: "not of the chosen one" in taken.notice())


def test_a_cancelled_study_leaves_no_folder(open_tab, held, until, tmp_path):
    desk = open_tab().desks["Study"]
    desk.run("balancing", plain)
    until(lambda: desk.running.state.value.fraction)
    desk.running.cancel()
    until(lambda: not desk.running.busy)
    assert not list(tmp_path.glob("results-*")) and not desk.running.fault


@pytest.mark.parametrize("typed", ["dais=3", "nonsense", "days=[1", "errors.scale=1,5"])
def test_a_fault_names_no_flag_and_goes_with_its_cause(open_tab, until, typed):
    desk = open_tab().desks["Study"]
    desk.form.type_more(typed)
    desk.run("balancing", plain)
    assert "--" not in until(lambda: desk.running.fault)
    desk.form.type_more("")
    assert desk.running.fault == ""


def test_a_study_that_fails_after_its_form_was_edited_tells_why(open_tab, until):
    desk, edited = open_tab().desks["Study"], threading.Event()

    def plan(inputs, out):
        edited.wait()
        raise InputError("it went wrong")

    desk.run("balancing", plan)
    desk.form.set("days", "7")
    edited.set()
    until(lambda: not desk.running.busy)
    assert desk.running.fault == "error: it went wrong"


def test_a_second_upload_stands_beside_the_first(open_tab, upload, tmp_path):
    cases = open_tab().cases
    for _ in range(2):
        cases.adopt(upload(*(tmp_path / "case").iterdir()))
    gc.collect()
    assert list(cases.uploaded.value) == ["Your case (uploaded)", "Your case 2 (uploaded)"]
    assert all((each.source / "plants.csv").exists() for each in cases.uploaded.value.values())


@pytest.mark.parametrize("name", ["history.csv", "series.csv", "estonia-2024"])
def test_a_backtest_takes_a_history_without_plants(
    name, open_tab, upload, until, tmp_path, request
):
    if name.endswith(".csv"):
        time = pd.date_range("2023-01-01", periods=24 * 30, freq="h")
        actual_mw = np.random.default_rng(0).normal(1000, 30, len(time)).round(1)
        rows = {"time": time, "zone": "A", "load_mw": 1000, "load_actual_mw": actual_mw}
        pd.DataFrame(rows).to_csv(source := tmp_path / name, index=False)
    else:
        source = request.getfixturevalue("real_data") / name
    files, visit = [source] if source.is_file() else list(source.iterdir()), open_tab()
    desk = visit.desks["Backtest"]
    visit.cases.adopt(upload(*files), history=True)
    assert visit.desks["Market"].form.inputs.value.chosen.name == "case/"
    own = desk.form.inputs.value.request("backtest", tmp_path / "out")
    command_line = KINDS["backtest"].load().read(source, None)
    assert (
        own.case.series.equals(command_line.case.series) and own.settings == command_line.settings
    )
    if name == "history.csv":
        desk.form.type_more("days=20")
        desk.run("backtest", lambda inputs, out: inputs.request("backtest", out))
        until(lambda: not desk.running.busy)
        assert "hourly_need" in set(desk.opened.value.results.summary["target"])
        with pytest.raises(InputError, match="plants"):
            visit.cases.adopt(upload(*files))


def test_any_name_survives_the_address_bar():
    address = Address("Agent", plant="Süd & Co. #1 = 100%?")
    assert Address.of(address.query) == address and Address.of("kernelid=1") == Address()


def test_typing_a_setting_keeps_the_controls_that_a_click_may_be_on_its_way_to(open_tab, draw):
    visit = open_tab()
    visit.show("Study")
    page = draw(Dashboard(visit)).page

    def controls():
        run = page.find(ipyvuetify.Btn, children=["Run the study"]).widget
        return run, page.find(ipyvuetify.Select, label="Clearing").widget

    before = controls()
    visit.desks["Study"].form.type_more("replications=2\nmarket.design=reserves")
    assert controls() == before
    assert page.find(ipyvuetify.Select, label="Market").widget.v_model == "Reserves and energy"
