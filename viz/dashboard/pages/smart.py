"""The Smart balancing page: participants answer the published price, minute by minute."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import solara

from ....batch.config.request import Request
from ....batch.statistics.wording import MISSING
from ....core.faults import InputError
from ....model.smart.model import SmartBalancingModel
from ....model.smart.settings import PAPER, SmartSettings, read_participants
from ...charts.marks import bars
from ...charts.smart import ace_chart, imbalance_price_chart
from ...charts.theme import GREEN, Style
from ...report.page import Tile, View, tile
from ..desk import PageSpec, StudyDesk
from ..form import FormInputs
from ..frame import RunButton
from ..live import Playable
from ..parts import Tiles, box, choice, live_card, warnings

_KIND, _FIRST = "smart-balancing", {"market.pricing": "marginal"}
_BIDS = {"mol1": "The paper's first", "mol2": "The paper's second"}
_FILES = {
    "merit_order": ("Merit order", "a list of bids", _BIDS),
    "participants": ("Participants", "participants", {PAPER: "The paper's three"}),
    "ace": ("Area control error (ACE)", "a measured ACE", {"": "Constant"}),
}
_STEPS = {1: "1 minute", 5: "5 minutes", 15: "15 minutes"}
_WINDOW_MIN, _STRETCH_MIN, _MOST_PARTICIPANTS = 240, 10_000, 6


class SmartRun(Playable):
    noun = "Minute"

    def __init__(self, inputs: FormInputs, options: object = None) -> None:
        if any(key.startswith(("sweep.", "scenarios.")) for key in inputs.typed):
            raise InputError("this page runs one scenario; `balmarket smart-balancing` runs sweeps")
        settings = inputs.request(_KIND, page=_FIRST).settings
        own = settings.model_dump(include=set(SmartSettings.model_fields), exclude_none=True)
        self.model = SmartBalancingModel(settings=own)
        self.end, self.notes = self.model.area.horizon, list(self.model.area.inputs.notes)
        if isinstance(file := settings.smart.participants, str) and file != PAPER:
            self.notes += read_participants(Path(file))[1]
        # The page opens on the first minute, and the kernels compile here, not under a button.
        self.step()

    def step(self) -> None:
        self.model.step()
        self.count = self.model.minute

    def hasten(self) -> None:
        self.model.run(min(self.end - self.count, _STRETCH_MIN))
        self.count = self.model.minute


def _all_rules(inputs: FormInputs, out: Path) -> Request[Any]:
    sweep = {
        "market.pricing": ["pay-as-bid", "marginal"],
        "smart.settlement": ["single", "dual", "combined"],
    }
    return inputs.without(*sweep).request(_KIND, page={"sweep": sweep})  # it copies its own files


@solara.component
def _Side(desk: StudyDesk) -> None:
    form, inputs, settings = desk.form, desk.form.inputs.value, desk.form.resolved(_KIND, _FIRST)

    def check(key: str, path: Path) -> None:
        SmartRun(form.inputs.peek().with_setting(key, str(path)))

    # They stay during a rebuild, or leaving a box would move the controls from under the mouse.
    if desk.live.runs.value and not desk.live.building.fault:
        warnings(notes := desk.live.runs.value[0][1].notes, " ".join(notes))
    for name, menu in _FILES.items():
        key = f"smart.{name}"
        form.file(key, *menu, getattr(settings.smart, name), partial(check, key))
    constant = [] if inputs.settings.get("smart.ace", settings.smart.ace) else ["smart.ace_mw"]
    form.controls(settings, *constant, "market.pricing", "smart.settlement")
    form.more()
    choice("A step holds", _STEPS, desk.view.value.get("steps", 1), lambda n: desk.look(steps=n))
    RunButton(desk, "Compare all rules", _KIND, _all_rules).key("run")


@solara.component
def SmartCharts(desk: StudyDesk, run: SmartRun) -> None:
    desk.live.frame.get()
    model, period = run.model, run.model.settings.smart.period_minutes
    totals = solara.use_memo(model.summary, [run, run.count // period, model.running])
    trace, profits = model.trace().tail(_WINDOW_MIN), model.profits()
    first, length = int(trace["minute"].iloc[0]), min(run.end, _WINDOW_MIN)
    tick = period * max(round(length / period / 8), 1)
    minutes = {"range": [first - 1, first + length], "dtick": tick}
    power, price = ace_chart(trace, period), imbalance_price_chart(trace, period)
    window = f" The last {_WINDOW_MIN} minutes." * (first > 0)
    largest = profits.nlargest(_MOST_PARTICIPANTS, "profit_eur")
    some = f" The {len(largest)} largest of {len(profits)}." * (len(largest) < len(profits))
    with box("live"):
        Tiles(tiles=_tiles(totals))
        sentence = "Reserves must cover the ACE. A response that drives it past zero overshoots."
        live_card("The area's imbalance", View(sentence + window, power), "across", xaxis=minutes)
        sentence = "What the operator publishes each minute. It starts afresh in each period."
        live_card("Imbalance price", View(sentence, price), xaxis=minutes)
        sentence = f"Settlement less own costs, in the settled periods.{some}"
        chart = bars(largest, "name", "profit_eur", "Profit", "EUR", looks=[Style(GREEN)])
        live_card("Participants' profit", View(sentence, chart))


def _tiles(totals: Mapping[str, float]) -> list[Tile]:
    periods = int(totals["periods"])
    figures = [
        tile("Reserve energy saved", totals, "reserve_saved_mwh", "MWh", "against no response"),
        tile("Reserve cost saved", totals, "reserve_cost_saved_eur", "EUR", "against no response"),
        tile("Net saving", totals, "net_saving_eur", "EUR", "after paying the participants"),
        Tile("Overshoots", f"{totals['overshoots']:,}", f"of {periods:,}", "settled periods"),
    ]
    waiting = {"value": MISSING, "unit": "", "detail": "once a period is settled"}
    return figures if periods else [figure._replace(**waiting) for figure in figures]


PAGE = PageSpec(_Side, SmartCharts, "Live", SmartRun, takes_case=False)
