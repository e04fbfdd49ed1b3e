"""Study, Explore and Plants: a balancing study's distributions, and what any seller learned."""

from __future__ import annotations

from functools import partial
from typing import Any, cast

import pandas as pd
import solara

from ....batch.statistics.frames import ALL_ZONES
from ....batch.statistics.wording import estimate
from ....batch.storage.results import Results
from ....batch.studies.backtest.reserves.targets import product_name
from ... import watch
from ...charts.agent import factor_chart, propensity_chart, strategy_chart
from ...charts.days import daily_histogram
from ...charts.hours import hourly_chart, price_boxes
from ...charts.marks import bars
from ...charts.sellers import technology_bars
from ...charts.theme import DIRECTION_WORDS
from ...report import is_reserve_study
from ...report.balancing.study import BalancingView
from ...report.page import View
from ...report.study import spread
from ..desk import StudyDesk
from ..form import time_control
from ..jobs import use_background
from ..parts import TaskStatus, box, card, choice, finder, same, text
from .agent import propensity_card

_MEASURES = {"paid_eur": "Money", "energy_mwh": "Energy", "price_eur_mwh": "Price"}
_UNITS = {"paid_eur": "EUR/day", "energy_mwh": "MWh/day", "price_eur_mwh": "EUR/MWh"}
_OF_TECHNOLOGY = {
    "paid_eur": {"up": "up_cost_eur", "down": "down_revenue_eur"},
    "energy_mwh": {"up": "up_mwh", "down": "down_mwh"},
}
_WORDS = {"paid_eur": "payments", "energy_mwh": "energy", "price_eur_mwh": "price"}
_MOST_SCENARIOS = 4
"""With more, the legend would take the room of the chart."""


@solara.component
def Explore(desk: StudyDesk, results: Results) -> None:
    if results.kind == "balancing":
        _Distributions(results)
    else:
        text(f"This is a {results.kind} study. Its charts are under Report.", "empty")


@solara.component
def _Distributions(results: Results) -> None:
    study = solara.use_memo(lambda: BalancingView(results), [])
    scenario, set_scenario = solara.use_state(study.focus)
    measure, set_measure = solara.use_state("paid_eur")
    direction, set_direction = solara.use_state("up")
    zone, set_zone = solara.use_state(ALL_ZONES)
    zones = [
        name for name in study.table("hours", [scenario])["zone"].unique() if name != ALL_ZONES
    ]
    with box("explore"):
        with box("finders"):
            choice("Scenario", same(study.rows), scenario, set_scenario)
            choice("Measure", _MEASURES, measure, set_measure)
            choice("Direction", DIRECTION_WORDS, direction, set_direction)
            choice("Zone", {ALL_ZONES: "All zones"} | same(zones), zone, set_zone)
            if is_reserve_study(results):
                text("Capacity is not counted.", "about")
        for title, view in views(study, scenario, measure, direction, zone).items():
            card(title, view, "fill")


def views(
    study: BalancingView, scenario: str, measure: str, direction: str, zone: str
) -> dict[str, View]:
    label = f"{DIRECTION_WORDS[direction]} {_WORDS[measure]}"
    hours, zones, technologies = (
        study.table(name, [scenario]) for name in ("hours", "zone_totals", "technologies")
    )
    zones = zones[(zones["direction"] == direction) & (zones["zone"] != ALL_ZONES)]
    short = _WORDS[measure].capitalize()  # the cards are too low for a longer title on an axis
    by_zone = bars(zones, "zone", measure, short, _UNITS[measure], "direction", showlegend=False)
    return {
        "By scenario": _by_scenario(study, scenario, measure, direction),
        "By hour": _by_hour(hours, measure, direction, zone),
        "By zone": View(f"{label} by the seller's zone: the mean, with its 95% interval.", by_zone),
        "By technology": _by_technology(technologies, measure, direction),
    }


def _by_hour(hours: pd.DataFrame, measure: str, direction: str, zone: str) -> View:
    """The line is the mean, since only means add up to the summary's."""
    label = f"{DIRECTION_WORDS[direction]} {_WORDS[measure]}"
    rows = hours[(hours["direction"] == direction) & (hours["zone"] == zone)]
    means = rows.pivot(index="hour", columns="measure", values="mean")
    if measure == "price_eur_mwh":
        paid_eur, energy_mwh = means["paid_eur"], means["energy_mwh"]
        line = paid_eur / energy_mwh.where(energy_mwh > 0)
        whole = paid_eur.sum() / energy_mwh.sum() if energy_mwh.sum() > 0 else float("nan")
        total = f"weighted by energy; {estimate(whole, unit='EUR/MWh')} over the day"
    else:
        line = means[measure]
        total = f"which adds up to {estimate(line.sum(), unit=_UNITS[measure])}"
    chart = hourly_chart(hours, measure, direction, zone, line)
    title = chart.layout.yaxis.title
    title.text = title.text.replace(label, _WORDS[measure].capitalize())
    place = "all zones" if zone == ALL_ZONES else zone
    return View(f"{label} in {place}: each hour's mean, {total}.", chart)


def _by_scenario(study: BalancingView, scenario: str, measure: str, direction: str) -> View:
    others = spread([name for name in study.rows if name != scenario], _MOST_SCENARIOS - 1)
    names = [name for name in study.rows if name == scenario or name in others]
    some = f" {len(names)} of {len(study.rows)} scenarios." * (len(names) < len(study.rows))
    if measure == "price_eur_mwh":
        chart = price_boxes(study.table("prices", names), direction)
        return View(
            f"Hourly prices in all zones: quartiles, 1st and 99th percentiles.{some}", chart
        )
    daily = "cost_eur" if measure == "paid_eur" else f"{direction}_mwh"
    what = "net cost of both directions" if measure == "paid_eur" else "energy"
    histograms, quantiles = (study.table(table, names) for table in ("histograms", "distributions"))
    sentence = f"How a day's {what} is spread, in all zones.{some}"
    chart = daily_histogram(histograms, quantiles, daily)
    chart.layout.yaxis.update(title_text="Density", showticklabels=False)
    return View(sentence, chart)


def _by_technology(rows: pd.DataFrame, measure: str, direction: str) -> View:
    side, label = DIRECTION_WORDS[direction], _WORDS[measure].capitalize()
    sentence = f"{side} {_WORDS[measure]} in all zones: the mean, with its 95% interval."
    if measure == "price_eur_mwh":
        money, energy = (
            rows[_OF_TECHNOLOGY[name][direction]] for name in ("paid_eur", "energy_mwh")
        )
        rows, column = rows.assign(price=money / energy.where(energy > 0)), "price"
        sentence = f"{side} payments over energy, in all zones."
    else:
        column = _OF_TECHNOLOGY[measure][direction]
    return View(sentence, technology_bars(rows, column, label, _UNITS[measure]))


@solara.component
def Plants(desk: StudyDesk, results: Results) -> None:
    if results.kind != "balancing":
        text(f"A {results.kind} study keeps no propensities.", "empty")
    elif not is_reserve_study(results):
        _Training(results)
    elif results.has("propensities"):
        _Days(results)
    else:
        text("The sellers of this study do not learn.", "empty")


@solara.component
def _Days(results: Results) -> None:
    """What a seller of the reserve market has learned, in each product."""
    study = solara.use_memo(lambda: BalancingView(results), [])
    scenario, set_scenario = solara.use_state(study.focus)
    plant, set_plant = solara.use_state("")
    with box("stack"):
        with box("finders"):
            plant = _pick_a_plant(study, scenario, set_scenario, plant, set_plant)
        rows = results.table("propensities", None, scenario, {"plant": plant, "replication": 0})
        dates = study.table("days", [scenario]).groupby("calendar_day")["date"].first().astype(str)
        rows = rows.assign(date=rows["calendar_day"].map(dates))
        sentence = "The chance of each factor on a block's last price, in the first replication."
        scale = {"coloraxis": {"cmax": 100 * rows["probability"].max()}}
        for product, own in rows.groupby("product"):
            title = f"{plant} in {product_name(product)}, over the days"
            propensity_card(title, View(sentence, factor_chart(own)), own, "", product, scale)
        if rows.empty:
            text("It has learned nothing: it made no offer, or bids its cost.", "empty")


def _pick_a_plant(
    study: BalancingView, scenario: str, set_scenario: Any, plant: str, set_plant: Any
) -> str:
    """Draw both menus, and give the plant: by default the one that earns most."""
    profit_eur = study.table("plants", [scenario]).groupby("name")["profit_eur"].mean()
    plant = plant if plant in profit_eur.index else profit_eur.idxmax()
    choice("Scenario", same(study.rows), scenario, set_scenario)
    finder("Plant", sorted(profit_eur.index, key=str.casefold), plant, set_plant)
    return plant


@solara.component
def _Training(results: Results) -> None:
    study = solara.use_memo(lambda: BalancingView(results), [])
    scenario, set_scenario = solara.use_state(study.focus)
    plant, set_plant = solara.use_state("")
    interval, set_interval = solara.use_state(cast(int | None, None))
    replay = partial(results.model, scenario, interval)
    model, task = use_background(replay, [scenario, interval], "Replaying the training")
    with box("stack"):
        with box("finders"):
            plant = _pick_a_plant(study, scenario, set_scenario, plant, set_plant)
            if model is not None:
                time_control("Time", model.case.times, model.interval).draw(interval, set_interval)
            TaskStatus(task, stop="", dismiss=False).key("replaying")
        if model is not None and plant in model.sellers and not task.fault:
            sentence = "The chance of each markup at this time, in the first replication."
            history, title = watch.propensity_history(model, plant), f"{plant} over the rounds"
            view = View(sentence, propensity_chart(history))
            propensity_card(title, view, history, "stale" * task.busy, "rounds")
        card(f"{plant} at the end of training", learned(results, scenario, plant), key="end")


def learned(results: Results, scenario: str, plant: str) -> View:
    where = {"plant": plant, "replication": 0}
    rows = results.table("strategies", None, scenario, where) if results.has("strategies") else None
    if rows is None or rows.empty:
        return View("The study stored no strategy of it.")
    sentence = "An interval is blank if the plant offered nothing then, or if it was not stored."
    return View(sentence, strategy_chart(rows))
