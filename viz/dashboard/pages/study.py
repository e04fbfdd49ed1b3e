"""The Study page: set up scenarios, run them, and look at results."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import solara

from ....batch.config.request import Request
from ....batch.config.scenarios import scenarios_of
from ....batch.studies.balancing.horizon import choose_days
from ....batch.studies.balancing.simulation import check_designs
from ....core.faults import InputError
from ..cases import unused
from ..controls import control_of, draw_all
from ..desk import PageSpec, StudyDesk
from ..form import FormInputs, assignment
from ..frame import RunButton
from ..jobs import describe
from ..parts import box, button, choice, entry, fault, reading, same, text
from ..what_ifs import case_what_ifs, rule_what_ifs
from .results import tabs_of

_EXAMPLE = 'errors.temporal=0.95\nsweep.errors.wind=["gaussian", "weibull"]'


class PlannedChange(NamedTuple):
    scenario: str
    wording: str
    settings: dict[str, Any]
    design: str = ""
    """The only market design on which it has an effect, if there is one."""


def study_request(
    inputs: FormInputs, out: Path | None = None, changes: Sequence[PlannedChange] | None = None
) -> Request[Any]:
    """With these changes, or else with the form's. Those of one scenario add up."""
    changes = inputs.answers.get("changes", ()) if changes is None else changes
    scenarios: dict[str, Any] = {}
    for change in changes:
        _add_to(scenarios.setdefault(change.scenario, {}), change.settings, change.scenario)
    request = inputs.request("balancing", out, {"scenarios": scenarios} if changes else {})
    designs = request.settings.sweep.get("market.design", [request.settings.market.design])
    for change in changes:
        if change.design not in ("", *designs):
            raise InputError(f"‘{change.scenario}’ has no effect in the chosen Market")
    return request


def _add_to(table: dict[str, Any], more: Mapping[str, Any], scenario: str, group: str = "") -> None:
    for key, value in more.items():
        if isinstance(value, dict) and isinstance(table.setdefault(key, {}), dict):
            _add_to(table[key], value, scenario, f"{group}{key}.")
        elif isinstance(value, list):
            table[key] = table.get(key, []) + value
        elif key in table:
            raise InputError(f"‘{scenario}’ already sets {group}{key}; remove that change first")
        else:
            table[key] = value


def faults_of(inputs: FormInputs, changes: Sequence[PlannedChange]) -> list[str]:
    """For each change, why the study cannot take it after the sound ones of its scenario."""
    faults: list[str] = []
    for change in changes:
        sound = [c for c, why in zip(changes, faults, strict=False) if not why]
        try:
            own = [each for each in sound if each.scenario == change.scenario]
            request = study_request(inputs, None, [*own, change])
            scenarios = [each for variant, each in scenarios_of(request) if variant.what_if]
            check_designs(scenarios, choose_days(inputs.case, request.settings).days)
            faults.append("")
        except InputError as error:
            faults.append(describe(error).replace("error:", "This study cannot take it:", 1))
    return faults


@solara.component
def _Side(desk: StudyDesk) -> None:
    form, settings = desk.form, desk.form.resolved("balancing")
    inputs = form.inputs.value

    def understood() -> str:
        shares = inputs.given("balancing").get("shares")  # it reads every box
        told = control_of(type(settings), "shares").text(shares)
        plain = told == inputs.settings.get("shares", "").strip()
        return "" if plain else f"Wind and solar: read as {told}"

    form.controls(settings, "shares")
    with box("pairs").key("counts"):
        form.controls(settings, "days", "train_rounds", "replications", "seed")
    reading("numbers", understood)
    # In the reserve market, each product has its own pricing.
    pricing = ["market.pricing"] * (settings.market.design != "reserves")
    form.controls(settings, "market.design", *pricing, "market.clearing", "learning.rule")
    RunButton(desk, "Run the study", "balancing", study_request).key("run")


@solara.component
def _Scenarios(desk: StudyDesk) -> None:
    form, inputs = desk.form, desk.form.inputs.value
    usable, settings = solara.use_memo(lambda: inputs.usable("balancing"), [inputs])
    changes = inputs.answers.get("changes", ())
    faults = solara.use_memo(lambda: faults_of(usable, changes), [usable])

    def understood() -> str:
        if not inputs.lines:
            return ""
        replace(usable, more=inputs.more).request("balancing")
        return f"Read as {'; '.join(assignment(*each) for each in inputs.typed.items())}"

    def remove(change: PlannedChange) -> None:
        form.answer("changes", tuple(each for each in changes if each is not change))

    with box("scenarios"):
        with box("card"):
            _Draft(desk, settings)
        with box("card listed"):
            text("Scenarios", tag="h3")
            hint = "Each runs at every share, on the same draws, and is set against the base."
            text(hint, "hint")
            with box("scenario"):
                text("base", tag="b")
                text("The case as it is, with the study's settings.")
            for name in dict.fromkeys(change.scenario for change in changes):
                with box("scenario"):
                    text(name, tag="b")
                    for change, why in zip(changes, faults, strict=True):
                        if change.scenario == name:
                            with box("change"):
                                text(change.wording)
                                button("Remove", partial(remove, change))
                                fault(why)
        with box("card further"):
            text("Title and further settings", tag="h3")
            text("One KEY=VALUE a line. A sweep runs each of its values.", "hint")
            with box("pairs"):
                form.controls(settings, "title", "question")
            form.more("Further settings", _EXAMPLE)
            reading("more", understood)


@solara.component
def _Draft(desk: StudyDesk, settings: Any) -> None:
    """The what-if that is being filled in."""
    inputs, view = desk.form.inputs.value, desk.view.value
    offered = solara.use_memo(lambda: case_what_ifs(inputs.case), [inputs.chosen])
    offered = offered | rule_what_ifs(settings, inputs.case)
    title = view["change"] if view.get("change") in offered else next(iter(offered))
    what_if, changes = offered[title], inputs.answers.get("changes", ())

    def answer(name: str, value: Any) -> None:
        desk.look(**{title: desk.view.peek().get(title, {}) | {name: value}})

    def add() -> None:
        with suppress(InputError):  # the reading above the button tells of it
            told, own = what_if.read(view.get(title, {}))
            taken = {each.scenario for each in changes}
            name = view.get("name", "").strip() or unused(what_if.named(title, told), taken)
            change = PlannedChange(name, f"{title}: {told}.", own, what_if.design)
            desk.form.answer("changes", (*changes, change))

    text("What if…", tag="h3")
    text("Changes under one scenario's name add up. The case's files stay as they are.", "hint")
    choice("Change", same(offered), title, lambda new: desk.look(change=new, name=""))
    with box("pairs").key(f"answers {title}"):
        draw_all(what_if.controls, view.get(title, {}), answer)
    reading("what-if", lambda: f"{title}: {what_if.read(view.get(title, {}))[0]}.")
    with box("pairs").key("add"):
        entry("Scenario (optional name)", view.get("name", ""), lambda new: desk.look(name=new))
        button("Add to the study", add, main=True)


PAGE = PageSpec(_Side, _Scenarios, "Scenarios", tabs=tabs_of, keeps_settings=True)
