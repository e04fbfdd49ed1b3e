"""The Questions page: what people ask of their own system, each with a small form."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import solara

from ....batch.config.request import Request
from ....core.faults import InputError
from ....core.tables import read_table
from ....grid.case.changes import NewStorage
from ....grid.case.period import date_of
from ....grid.imbalance.wind_farm import WindFarmSettings, read_wind_farm
from ...report.page import View
from ..controls import Control, control_of, read_all
from ..desk import PageSpec, StudyDesk
from ..form import FormInputs, time_control
from ..frame import RunButton
from ..parts import box, card, choice, same, text
from ..what_ifs import rule_what_ifs

_MADE_UP_FARM = Path(__file__).parents[3] / "examples" / "made-up-wind-farm.csv"
"""Beside the layers, in a checkout as in the installed package."""
_RESERVES = {"market.design": "reserves"}
Values = dict[str, Any]


class QuestionForm(NamedTuple):
    about: str
    controls: Callable[[FormInputs], dict[str, Control]]
    settings: Callable[[FormInputs, Values], Values]
    """From the answers to the controls, the settings of the study."""
    kind: str = "balancing"
    keys: tuple[str, ...] = ()
    """Settings of that kind of study, which get the controls that their models give."""


def _zone(inputs: FormInputs, series: str) -> Control:
    case = inputs.case
    largest = case.zones[case.by_zone(f"{series}_mw").sum(axis=0).argmax()]
    return Control("Zone", largest, same(case.zones))


def _sizing_controls(inputs: FormInputs) -> dict[str, Control]:
    usual = {"wind": 2, "solar": 2, "load": 1.1}
    present = {kind: f for kind, f in usual.items() if inputs.case.by_zone(f"{kind}_mw").any()}
    factors = {kind: Control(f"Multiply {kind} by", factor) for kind, factor in present.items()}
    return {"year": Control("Name of the year", "2030", kind=str), **factors}


def _sizing(inputs: FormInputs, given: Values) -> Values:
    year, then = given.pop("year").strip() or "The future", {"scale": given}
    variants: dict[str, Values] = {f" at {100 * c:g}%": {"coverage": c} for c in (0.95, 0.999)}
    variants[", flat"] = {"sizing": "flat"}
    if len(inputs.case.links):
        variants[", not shared"] = {"shared": False}
    own = {year + n: then | {"reserves": {"afrr": v, "mfrr": v}} for n, v in variants.items()}
    growth = ", ".join(f"{kind} × {factor:g}" for kind, factor in given.items())
    asked = f"With {growth}, how much reserve must we buy, and what will it cost?"
    return {"title": f"Reserves for {year}", "question": asked, "scenarios": {year: then, **own}}


def _battery_controls(inputs: FormInputs) -> dict[str, Control]:
    peak_mw = inputs.case.by_zone("load_mw").sum(axis=1).max()
    power_mw = min(float(f"{peak_mw / 100:.1g}") or 1, 50)
    size = {"power_mw": power_mw, "energy_mwh": 2 * power_mw}
    first = size | {"efficiency": 0.88, "wear_eur_mwh": 10}
    own = {name: control_of(NewStorage, name, value) for name, value in first.items()}
    fleet = Control("As more are built, up to (MW)", max(float(f"{peak_mw / 10:.1g}"), power_mw))
    return {"zone": _zone(inputs, "load"), **own, "fleet_mw": fleet}


def _battery(inputs: FormInputs, given: Values) -> Values:
    fleet_mw, power_mw, energy_mwh = given.pop("fleet_mw"), given["power_mw"], given["energy_mwh"]
    if not min(power_mw, energy_mwh) > 0:
        raise InputError("a battery needs a power and an energy above 0")
    scenarios = {}
    for sites in np.unique(np.geomspace(1, max(fleet_mw / power_mw, 1), 4).round()).tolist():
        # One failure takes one site, or the operator would buy reserve against losing them all.
        size = {"power_mw": sites * power_mw, "energy_mwh": sites * energy_mwh, "trip_mw": power_mw}
        battery = {"name": "Your battery", **given, **size}
        scenarios[f"{sites * power_mw:g} MW"] = {"add_storage": [battery]}
    title = f"A battery of {power_mw:g} MW and {energy_mwh:g} MWh in {given['zone']}"
    return {"title": title, "scenarios": scenarios}


def _in_zone(inputs: FormInputs, given: Values) -> Values:
    return given | {"title": f"A battery in {given['battery.zone']}, {inputs.case.title}"}


def _farm(inputs: FormInputs, given: Values) -> Values:
    if not (file := inputs.settings.get("wind_farm.file")):
        raise InputError("upload your farm's file, or choose the made-up one")
    title = "A made-up wind farm" if isinstance(file, str) else f"The wind farm of {file.name}"
    return {"title": title, "wind_farm.zone": given["zone"]}


def _rules(inputs: FormInputs) -> tuple[Control, Any]:
    offered = rule_what_ifs(inputs.usable("balancing", _RESERVES)[1], inputs.case)
    menu = Control("Rule", options=same(offered))
    return menu, offered[menu.read(inputs.answers.get("rule"))]


def _rule_controls(inputs: FormInputs) -> dict[str, Control]:
    menu, what_if = _rules(inputs)
    return {"rule": menu, **what_if.controls}


def _rule(inputs: FormInputs, given: Values) -> Values:
    what_if = _rules(inputs)[1]
    told, settings = what_if.read(given)
    return {"title": given["rule"], "scenarios": {what_if.named(given["rule"], told): settings}}


def _forecast_controls(inputs: FormInputs) -> dict[str, Control]:
    starts = inputs.case.times[[rows[len(rows) // 2] for rows in inputs.case.days]]
    return {"day": time_control("Day", starts, len(starts) - 1)} if len(starts) > 1 else {}


_ASSET = ("power_mw", "energy_mwh", "efficiency", "cycles_per_day", "wear_eur_mwh", "foresight")
_OUTLOOK = "What will a battery be worth, over ten years?"
_FARM = "What does imbalance cost my wind farm?"
QUESTIONS = {
    "How much reserve must we buy, and at what cost?": QuestionForm(
        "It runs today and that year, and the year again with reserves sized in other ways.",
        _sizing_controls,
        _sizing,
    ),
    "What does a battery earn, as more are built?": QuestionForm(
        "It adds your battery to the case, and then ever more like it.", _battery_controls, _battery
    ),
    "What would one battery have earned?": QuestionForm(
        "It replays your battery on the case's real prices, or on simulated ones where it has "
        "none.",
        lambda inputs: {"battery.zone": _zone(inputs, "load")},
        _in_zone,
        "battery",
        tuple(f"battery.{name}" for name in _ASSET),
    ),
    _OUTLOOK: QuestionForm(
        "It follows a path of load, wind, solar, fuels and batteries for ten years, and values "
        "your battery on it. For a path of your own, download path.csv from a first answer, edit "
        "it, and upload it.",
        lambda inputs: {"battery.zone": _zone(inputs, "load")},
        _in_zone,
        "outlook",
        (
            *("battery.power_mw", "battery.energy_mwh", "investment.capex_eur_kw"),
            *("investment.capex_eur_kwh", "investment.discount_rate", "entry"),
        ),
    ),
    _FARM: QuestionForm(
        "Your file needs the columns time, forecast_mw and actual_mw, for two days or more. It may "
        "add better_forecast_mw, and the zone's imbalance_mw (positive if short).",
        lambda inputs: {"zone": _zone(inputs, "wind")},
        _farm,
    ),
    "Should we change a rule?": QuestionForm(
        "It runs the market with and without the change, on the same draws, and tells who pays and "
        "who gains. The Study page sets several changes side by side.",
        _rule_controls,
        _rule,
    ),
    "What will tomorrow bring?": QuestionForm(
        "It forecasts a day's imbalances, activations and prices, as known the day before.",
        _forecast_controls,
        lambda inputs, given: {"day": date_of(inputs.case, given.get("day", 0)).isoformat()},
        "forecast",
    ),
}


def question_request(question: str, inputs: FormInputs, out: Path | None = None) -> Request[Any]:
    form, page = QUESTIONS[question], dict[str, Any](_RESERVES)
    if form.kind == "balancing":
        shares = inputs.usable(form.kind, page)[1].shares
        page |= {"question": question, "days": 100, "shares": sorted(shares)[:1]}
        if len(inputs.case.days) > 1:  # their many draws give the intervals
            page["replications"] = 1
    page |= form.settings(inputs, read_all(form.controls(inputs), inputs.answers))
    return inputs.request(form.kind, out, page)


def _asked(desk: StudyDesk) -> str:
    return desk.view.value.get("question", next(iter(QUESTIONS)))


@solara.component
def _About(desk: StudyDesk) -> None:
    question, title = _asked(desk), desk.form.inputs.value.case.title
    case = f"Fill in the form, and it is asked of “{title}”. An answer can take some minutes."
    card(question, View(f"{QUESTIONS[question].about} {case}"), "question")


@solara.component
def _Side(desk: StudyDesk) -> None:
    form, inputs, question = desk.form, desk.form.inputs.value, _asked(desk)
    asked = QUESTIONS[question]
    settings = form.resolved(asked.kind, _RESERVES)

    def ask(other: str) -> None:
        desk.put_away()
        form.put(FormInputs(inputs.chosen, file=inputs.file))
        desk.look(question=other)

    def check_farm(path: Path) -> None:
        # Whatever its zone, and however it is linked to that zone's imbalance.
        settings = WindFarmSettings(file=str(path), zone=inputs.case.zones[0], correlation=0)
        read_wind_farm(settings, inputs.case)

    form.settings_file()
    with box("questions").key("questions"):
        choice("Question", same(QUESTIONS), question, ask)
    with box("questions").key(f"form {question}"):
        if question == _FARM:
            farms = {str(_MADE_UP_FARM): "A made-up one"}
            form.file("wind_farm.file", "Wind farm", "your farm's file", farms, None, check_farm)
            text("Columns: time, forecast_mw, actual_mw.", "hint")
        if question == _OUTLOOK:
            check = partial(read_table, expect=["year"])
            form.file("path", "Path", "a path", {"": "A made-up one"}, "", check)
        form.ask(asked.controls(inputs))
        form.controls(settings, *asked.keys, "title")
        form.more()
    RunButton(desk, "Answer it", asked.kind, partial(question_request, question)).key("run")


PAGE = PageSpec(_Side, _About)
