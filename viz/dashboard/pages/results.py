"""The Study page's views of results: Explore, Plants and Compare."""

from functools import partial
from typing import Any, cast

import pandas as pd
import solara

from ....batch.config.layers import flatten
from ....batch.config.sweep import label
from ....batch.statistics.comparison import compare
from ....batch.statistics.frames import ALL_ZONES
from ....batch.statistics.wording import MISSING, estimate
from ....batch.storage.results import Results, open_results
from ....batch.studies.backtest.reserves.targets import product_name
from ... import watch
from ...charts.agent import factor_chart, propensity_chart, strategy_chart
from ...charts.balancing import HOURLY, daily_histogram, hourly_chart, price_boxes, technology_bars
from ...charts.marks import bars
from ...charts.theme import DIRECTION_WORDS
from ...report import is_reserve_study, title_of
from ...report.page import View, comparison_table
from ...report.ranking import gains_view
from ...report.study import BalancingView, spread
from ..desk import StudyDesk
from ..form import time_control
from ..jobs import use_background
from ..parts import TaskStatus, box, card, choice, finder, same, text, use_choice, use_menu

_MEASURES = {"paid_eur": "Money", "energy_mwh": "Energy", "price_eur_mwh": "Price"}
_OF_TECHNOLOGY = {
    "paid_eur": {"up": "up_cost_eur", "down": "down_revenue_eur"},
    "energy_mwh": {"up": "up_mwh", "down": "down_mwh"},
}
_MOST_SCENARIOS = 4
"""With more, the legend would take the room of the chart."""
Side = tuple[Results, str]
"""A study, and one of its scenarios."""
_NO_SETTING = ("title", "question", "sweep", "scenarios", "shares")


def tabs_of(results: Results) -> dict[str, Any]:
    """Those that have something to show of such a study."""
    tabs: dict[str, Any] = {}
    if results.kind == "balancing":
        tabs = {"Explore": Explore, "Plants": Days if is_reserve_study(results) else Training}
    return tabs | ({"Compare": Compare} if results.kind in ("balancing", "day-ahead") else {})


@solara.component
def Explore(desk: StudyDesk, results: Results) -> None:
    study = solara.use_memo(lambda: BalancingView(results), [])
    with box("explore"):
        with box("finders"):
            scenario = use_choice("Scenario", same(study.rows), study.focus)
            measure = use_choice("Measure", _MEASURES)
            direction = use_choice("Direction", DIRECTION_WORDS)
            zones = [z for z in study.table("hours", [scenario])["zone"].unique() if z != ALL_ZONES]
            zone = use_choice("Zone", {ALL_ZONES: "All zones"} | same(zones))
            if is_reserve_study(results):
                text("Capacity is not counted.", "about")
        for title, view in views(study, scenario, measure, direction, zone).items():
            card(title, view, "fill")


def views(
    study: BalancingView, scenario: str, measure: str, direction: str, zone: str
) -> dict[str, View]:
    (noun, unit), is_price = HOURLY[measure], measure == "price_eur_mwh"
    label, unit = f"{DIRECTION_WORDS[direction]} {noun}", unit if is_price else f"{unit}/day"
    short = noun.capitalize()  # the cards are too low for a longer title on an axis
    hours, zones, technologies = (
        study.table(name, [scenario]) for name in ("hours", "zone_totals", "technologies")
    )
    hours = hours[(hours["direction"] == direction) & (hours["zone"] == zone)]
    zones = zones[(zones["direction"] == direction) & (zones["zone"] != ALL_ZONES)]
    # The line by hour is the mean, since only means add up to the summary's.
    means = hours.pivot(index="hour", columns="measure", values="mean")
    if is_price:
        paid_eur, energy_mwh = means["paid_eur"], means["energy_mwh"]
        line = _price(paid_eur, energy_mwh)
        whole = paid_eur.sum() / energy_mwh.sum() if energy_mwh.sum() > 0 else float("nan")
        total = f"weighted by energy; {estimate(whole, unit=unit)} over the day"
        price = _price(*(technologies[each[direction]] for each in _OF_TECHNOLOGY.values()))
        technologies, column = technologies.assign(price=price), "price"
        told = f"{DIRECTION_WORDS[direction]} payments over energy, in all zones."
    else:
        line, column = means[measure], _OF_TECHNOLOGY[measure][direction]
        total = f"which adds up to {estimate(line.sum(), unit=unit)}"
        told = f"{label} in all zones: the mean, with its 95% interval."
    by_hour = hourly_chart(hours, measure, direction, short, line)
    by_zone = bars(zones, "zone", measure, short, unit, "direction", showlegend=False)
    place = "all zones" if zone == ALL_ZONES else zone
    return {
        "By scenario": _by_scenario(study, scenario, measure, direction),
        "By hour": View(f"{label} in {place}: each hour's mean, {total}.", by_hour),
        "By zone": View(f"{label} by the seller's zone: the mean, with its 95% interval.", by_zone),
        "By technology": View(told, technology_bars(technologies, column, short, unit)),
    }


def _price(paid_eur: pd.Series, energy_mwh: pd.Series) -> pd.Series:
    return paid_eur / energy_mwh.where(energy_mwh > 0)


def _by_scenario(study: BalancingView, scenario: str, measure: str, direction: str) -> View:
    others = spread([name for name in study.rows if name != scenario], _MOST_SCENARIOS - 1)
    names = [name for name in study.rows if name == scenario or name in others]
    some = f" {len(names)} of {len(study.rows)} scenarios." * (len(names) < len(study.rows))
    if measure == "price_eur_mwh":
        sentence = f"Hourly prices in all zones: quartiles, 1st and 99th percentiles.{some}"
        return View(sentence, price_boxes(study.table("prices", names), direction))
    daily = "cost_eur" if measure == "paid_eur" else f"{direction}_mwh"
    what = "net cost of both directions" if measure == "paid_eur" else "energy"
    histograms, quantiles = (study.table(table, names) for table in ("histograms", "distributions"))
    sentence = f"How a day's {what} is spread, in all zones.{some}"
    chart = daily_histogram(histograms, quantiles, daily)
    chart.layout.yaxis.update(title_text="Density", showticklabels=False)
    return View(sentence, chart)


@solara.component
def Days(desk: StudyDesk, results: Results) -> None:
    """What a seller of the reserve market has learned, in each product."""
    with box("stack"):
        with box("finders"):
            scenario, plant = _use_plant(results)
        if not results.has("propensities"):
            text("The sellers of this study do not learn.", "empty")
            return
        rows = watch.stored_propensities(results, scenario, plant=plant)
        sentence = "The chance of each factor on a block's last price, in the first replication."
        for product, own in rows.groupby("product"):
            view = View(sentence, factor_chart(own, highest=rows["probability"].max()))
            card(f"{plant} in {product_name(product)}, over the days", view)
        if rows.empty:
            text("It has learned nothing: it made no offer, or bids its cost.", "empty")


def _use_plant(results: Results) -> tuple[str, str]:
    """Draw both menus, and give the scenario and the plant: by default the one that earns most."""
    study = solara.use_memo(lambda: BalancingView(results), [])
    scenario = use_choice("Scenario", same(study.rows), study.focus)
    profit_eur = study.table("plants", [scenario]).groupby("name")["profit_eur"].mean()
    plants = use_menu(sorted(profit_eur.index, key=str.casefold), profit_eur.idxmax())
    finder("Plant", *plants)
    return scenario, plants.chosen


@solara.component
def Training(desk: StudyDesk, results: Results) -> None:
    interval, set_interval = solara.use_state(cast(int | None, None))
    with box("stack"):
        with box("finders"):
            scenario, plant = _use_plant(results)
            replay = partial(results.model, scenario, interval)
            model, task = use_background(replay, [scenario, interval], "Replaying the training")
            if model is not None:
                time_control("Time", model.case.times, model.interval).draw(interval, set_interval)
            TaskStatus(task, stop="", dismiss=False).key("replaying")
        if model is not None and plant in model.sellers and not task.fault:
            sentence = "The chance of each markup at this time, in the first replication."
            view = View(sentence, propensity_chart(watch.propensity_history(model, plant)))
            card(f"{plant} over the rounds", view, "stale" * task.busy, key="rounds")
        card(f"{plant} at the end of training", learned(results, scenario, plant), key="end")


def learned(results: Results, scenario: str, plant: str) -> View:
    where = {"plant": plant, "replication": 0}
    rows = results.table("strategies", None, scenario, where) if results.has("strategies") else None
    if rows is None or rows.empty:
        return View("The study stored no strategy of it.")
    sentence = "An interval is blank if the plant offered nothing then, or if it was not stored."
    return View(sentence, strategy_chart(rows))


@solara.component
def Compare(desk: StudyDesk, results: Results) -> None:
    others = {f: name for f, name in desk.stored.value.items() if f != results.folder}
    own_base: dict[Any, str] = {"": "Its own base"} if len(results.summary) > 1 else {}
    folder, set_folder = solara.use_state(cast(Any, next(iter(own_base), None)))
    group = use_menu(["technology", "owner"])

    def work() -> Any:
        if folder is not None:
            against = open_results(folder) if folder else results
            return against, compare(against, results if folder else None)

    found, task = use_background(work, [folder], "Comparing")
    found = None if task.busy or task.fault else found
    ends = found[1].figures[["a", "b"]].to_numpy() if found else ()
    pairs, pair, set_pair = use_menu({(a, b): b if a == b else f"{b} less {a}" for a, b in ends})
    with box("compare"):
        with box("finders"):
            choice("Compare with (A)", own_base | others, folder, set_folder)
            if pairs:
                choice("Scenarios", pairs, pair, set_pair)
            if folder is None:
                step = "Choose other results" if others else "Add a what-if, or run another study,"
                text(f"This study has one scenario. {step} to compare it with.", "about")
            TaskStatus(task, stop="", dismiss=False)
        if found:
            against, comparison = found
            a, b = (against, pair[0]), (results, pair[1])
            first, second = (f"‘{name}’ of “{title_of(study)}”" for study, name in (a, b))
            sentence = f"A is {first}. B is {second}. {' '.join(comparison.notes)}"
            card("What differs", View(sentence, comparison_table(comparison.shown(*pair))))
            with box("stack"):
                settings = differing_settings(a, b)
                view = View("", settings) if len(settings) else View("None: A and B are the same.")
                card("Settings that differ", view, "settings")
                gains = comparison.gains
                gains = gains[(gains[["a", "b", "group"]] == (*pair, group.chosen)).all(axis=1)]
                view = gains_view(gains, "B less A. Hollow: within the noise.", most=8)
                card("Who gains", view, "", group, showlegend=False)


def differing_settings(a: Side, b: Side) -> pd.DataFrame:
    """`Setting, A, B`: the case, the share, the what-if, and each setting that is not the same."""
    first, second = _described(*a), _described(*b)
    rows = [
        (key, *(_shown(side.get(key)) for side in (first, second)))
        for key in first | second
        if first.get(key) != second.get(key)
    ]
    return pd.DataFrame(rows, columns=["Setting", "A", "B"])


def _described(results: Results, scenario: str) -> dict[str, Any]:
    info, share = results.info, results.summary.set_index("scenario").loc[scenario].get("share")
    study = {key: value for key, value in results.settings.items() if key not in _NO_SETTING}
    return {
        "Case": f"{info.get('title')} ({str(info.get('hash'))[:6]})",
        "Wind and solar": "as in the series" if pd.isna(share) else f"{100 * share:.10g}%",
        "Changes to the case": " ".join(info.get("changes", {}).get(scenario, ())),
        **dict(flatten(study)),
        **dict(flatten(info.get("scenarios", {}).get(scenario, {}))),
    }


def _shown(value: Any) -> str:
    return MISSING if value in (None, "") else label(value)
