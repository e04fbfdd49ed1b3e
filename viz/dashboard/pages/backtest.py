"""The Backtest page: what the model forecast, beside the prices and volumes that came."""

from datetime import timedelta
from typing import Any

import pandas as pd
import solara

from ....batch.storage.results import Results
from ....batch.studies.backtest.error_models import FITTED
from ....batch.studies.backtest.reserves.targets import PRICE, Target
from ....batch.studies.backtest.targets import TARGETS, label_of
from ...charts.backtest import depth_chart, fan_chart
from ...report import title_of
from ...report.backtest import NAMES, PERIODS, local_scores, ranks_view, scores_view
from ...report.page import View
from ..desk import PageSpec, StudyDesk
from ..form import time_control
from ..frame import RunButton
from ..parts import box, card, choice, same, text, use_choice, use_menu

_REAL = "Beside the real"
_SPANS = {1: "A day", 7: "A week", 28: "Four weeks"}


@solara.component
def _About(desk: StudyDesk) -> None:
    what = "A backtest fits the model on the first part of a history, and forecasts the rest."
    how = "Choose a case with outcomes, or upload a history: a series or a portal's exports."
    text(f"{what} {how}", "empty")


@solara.component
def _Side(desk: StudyDesk) -> None:
    def open_the_newest() -> None:
        if desk.opened.peek() is None and (stored := desk.workspace.results("backtest")):
            desk.open(next(iter(stored)))

    solara.use_effect(open_the_newest, [])
    form, settings = desk.form, desk.form.resolved("backtest")
    form.settings_file()
    form.controls(settings, "market.design")
    form.more()
    about = "Without a calibration, the reserve market is first fitted, which takes minutes."
    about *= settings.market.design == "reserves" and not settings.calibrated_until
    RunButton(desk, "Run a backtest", "backtest", lambda i, out: i.request("backtest", out), about)


@solara.component
def _Real(desk: StudyDesk, results: Results) -> None:
    summary = results.summary
    targets = {name: label_of(name).text for name in summary["target"].unique()}
    with box("backtest"):
        with box("finders"):
            target = use_choice("Figure", targets, next((t for t in targets if "price" in t), None))
            rows = summary[summary["target"] == target]
            zones = use_menu(same(rows["zone"]))
            if len(zones.options) > 1:
                choice("Zone", *zones)
            rows = rows[rows["zone"] == (zone := zones.chosen)]
            model = use_choice("Model", {name: NAMES[name] for name in rows["model"]}, FITTED)
            span = use_choice("Span", _SPANS, 7)
            where = {"target": target, "zone": zone, "model": model}
            scores = solara.use_memo(lambda: local_scores(results, **where), [where])
            dates, (day, set_day) = sorted(set(scores["time"].dt.date)), solara.use_state(0)
            day = min(day, len(dates) - 1)
            if len(dates) > 1:
                time_control("Day", pd.DatetimeIndex(dates), 0).draw(day, set_day)
        # The chosen case is that of the next backtest, and need not be this one's.
        view = _over_time(title_of(results), scores, dates[day], span)
        card(targets[target], view, "fill across", key="over time")
        card("Scores over all days", scores_view(rows, by_zone=False), "fill scores")
        _beside(results, target, zone)


def _over_time(title: str, scores: pd.DataFrame, first: Any, days: int) -> View:
    """One model's bands under the outcomes, from the date `first` on."""
    dates = scores["time"].dt.date
    rows = scores[(dates >= first) & (dates < first + timedelta(days))].sort_values("time")
    inside = rows["observed"].between(rows["p5"], rows["p95"]).sum()
    sentence = f"{title}. The 90% band holds {inside:,} of these {len(rows):,} real outcomes."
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
            card("Merit order", View(sentence, depth_chart(curves)), "fill", key="beside")
            return
    ranks = results.table("ranks", where={"target": target, "zone": zone})
    card("Where the outcomes fell", ranks_view(ranks), "fill", key="beside")


PAGE = PageSpec(_Side, _About, kind="backtest", tabs=lambda _: {_REAL: _Real}, results_tab=_REAL)
