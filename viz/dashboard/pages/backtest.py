"""The Backtest page: what the model forecast, beside the prices and volumes that came."""

from __future__ import annotations

from datetime import timedelta
from typing import Any

import pandas as pd
import solara

from ....batch.storage.results import Results
from ....batch.studies.backtest.laws import FITTED
from ....batch.studies.backtest.reserves.targets import PRICE, Target
from ....batch.studies.backtest.targets import TARGETS, label_of
from ...charts.backtest import fan_chart, merit_order_chart
from ...report.backtest import NAMES, PERIODS, local_scores, ranks_view, scores_view
from ...report.page import View
from ..desk import PageSpec, StudyDesk
from ..form import time_control
from ..frame import RunButton
from ..parts import box, card, choice, same, steady, text
from .compare import title_of

_REAL = "Beside the real"
_SPANS = {1: "A day", 7: "A week", 28: "Four weeks"}
_ABOUT = (
    "A backtest fits the model on the first part of a history, and forecasts the rest. "
    "Choose a case with outcomes, or upload a history: a series or a portal's exports."
)


@solara.component
def _About(desk: StudyDesk) -> None:
    text(_ABOUT, "empty")


@solara.component
def _Side(desk: StudyDesk) -> None:
    def open_the_newest() -> None:
        if desk.folder.peek() is None and (stored := desk.workspace.results("backtest")):
            desk.open(stored[0])

    solara.use_effect(open_the_newest, [])
    form, settings = desk.form, desk.form.resolved("backtest")
    form.settings_file()
    form.controls(settings, "market.design")
    form.more()
    about = "Without a calibration, the reserve market is first fitted, which takes minutes."
    about *= settings.market.design == "reserves" and not settings.calibrated_until
    RunButton(desk, "Run a backtest", "backtest", lambda i, out: i.request("backtest", out), about)


@solara.component
def BesideTheReal(desk: StudyDesk, results: Results) -> None:
    summary = results.summary
    targets = {name: label_of(name).text for name in summary["target"].unique()}
    prices = [name for name in targets if "price" in name]
    first = {"target": (prices or [*targets])[0], "zone": "", "model": FITTED, "span": 7, "day": 0}
    chosen, set_chosen = solara.use_state(first)

    def change(**values: Any) -> None:
        set_chosen(lambda before: before | values)

    target = chosen["target"]
    rows = summary[summary["target"] == target]
    zones = list(rows["zone"].unique())
    zone = chosen["zone"] if chosen["zone"] in zones else zones[0]
    rows = rows[rows["zone"] == zone]
    models = {name: NAMES[name] for name in rows["model"]}
    model = chosen["model"] if chosen["model"] in models else FITTED
    where = {"target": target, "zone": zone, "model": model}
    scores = solara.use_memo(lambda: local_scores(results, **where), [target, zone, model])
    dates = sorted(set(scores["time"].dt.date))
    day = min(chosen["day"], len(dates) - 1)
    with box("backtest"):
        with box("finders"):
            choice("Figure", targets, target, lambda new: change(target=new))
            if len(zones) > 1:
                choice("Zone", same(zones), zone, lambda new: change(zone=new))
            choice("Model", models, model, lambda new: change(model=new))
            choice("Span", _SPANS, chosen["span"], lambda new: change(span=new))
            if len(dates) > 1:
                time_control("Day", pd.DatetimeIndex(dates), 0).draw(day, lambda n: change(day=n))
        layout = steady(66, legend=True)
        view = over_time(scores, dates[day], chosen["span"])
        # The chosen case is that of the next backtest, and need not be this one's.
        view = view._replace(sentence=f"{title_of(results)}. {view.sentence}")
        card(targets[target], view, "fill across", key="over time", layout=layout)
        card("Scores over all days", scores_view(rows, by_zone=False), "fill scores")
        _beside(results, target, zone)


def over_time(scores: pd.DataFrame, first: Any, days: int) -> View:
    """One model's bands under the outcomes, from the date `first` on."""
    dates = scores["time"].dt.date
    rows = scores[(dates >= first) & (dates < first + timedelta(days))].sort_values("time")
    inside = rows["observed"].between(rows["p5"], rows["p95"]).sum()
    sentence = f"The 90% band holds {inside:,} of these {len(rows):,} real outcomes."
    sentence += f" Times are {tz}." if (tz := rows["time"].dt.tz) else ""
    unit = label_of(scores["target"].iloc[0]).unit
    return View(sentence, fan_chart(rows, "Price" if unit.startswith("EUR") else "Volume", unit))


def _beside(results: Results, target: str, zone: str) -> None:
    """For a product's energy price, the merit orders behind it; else where the outcomes fell."""
    named = None if target in TARGETS else Target.named(target)
    if named and named.quantity == PRICE and results.has("merit_orders"):
        where = {"period": "scored", "zone": zone, "product": named.product}
        curves = results.table("merit_orders", where=where | {"direction": named.direction})
        if len(curves):
            sentence = f"{PERIODS['scored']}: the median energy bid, within its quartiles."
            view = View(sentence, merit_order_chart(curves))
            card("Merit order", view, "fill", key="beside")
            return
    ranks = results.table("ranks", where={"target": target, "zone": zone})
    card("Where the outcomes fell", ranks_view(ranks), "fill", key="beside")


PAGE = PageSpec(_Side, _About, kind="backtest", tabs={_REAL: BesideTheReal}, results_tab=_REAL)
