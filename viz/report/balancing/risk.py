"""The worst days, and the reserve that would cover the needs."""

from __future__ import annotations

from functools import partial

import pandas as pd

from ....batch.statistics.frames import ALL_ZONES
from ....batch.statistics.tails import FEWEST_DAYS
from ....batch.statistics.wording import estimate, figure_text
from ...charts.days import exceedance_chart, return_level_chart, tail_fit_chart
from ...charts.marks import bars
from ...charts.theme import DIRECTION_COLOURS, DIRECTION_WORDS, Style, faded
from ..page import Page, View, figure_table
from ..phrases import counted
from .overview import SCENARIO
from .study import BalancingView

POOR_FIT = 0.05


def add_worst_days(page: Page, study: BalancingView) -> None:
    section, row = page.section("Worst days", _what_a_year_means(study)), study.row
    exceedance = study.table("exceedance", study.overlaid)
    sentence = (
        "The share of simulated days that reach each cost. One day in twenty passes "
        f"{figure_text(row, 'cost_eur_p95', 'EUR')}{study.where(study.focus)}."
    )
    chart = exceedance_chart(exceedance, row["threshold_eur"])
    section.add("Exceedance", View(sentence, chart))
    too_few = View(f"A tail fit needs at least {FEWEST_DAYS} simulated days whose costs differ.")
    levels = study.views("return_levels", partial(_return_levels, study))
    section.add("Return levels", levels or too_few)
    section.add("Does the tail fit?", study.views("tail_points", partial(_fit, study)))
    section.add("The fit at three thresholds", study.views("tail_fit", _thresholds))
    figures = (
        ("cost_eur_p50", "Median day", "EUR"),
        ("cost_eur_p95", "95th percentile", "EUR"),
        ("cost_eur_p99", "99th percentile", "EUR"),
        ("cost_eur_es95", "Mean of the worst 5%", "EUR"),
        ("cost_eur_10y", "Once in ten years", "EUR"),
        ("threshold_chance", f"Days over {estimate(row['threshold_eur'], unit='EUR')}", "share"),
        ("unserved_chance", "Days with unserved energy", "share"),
    )
    sentence = "The mean of the worst 5% of days is the expected shortfall."
    section.add(
        "Daily cost", View(sentence, figure_table(study.summary, SCENARIO, figures)), wide=True
    )


def _what_a_year_means(study: BalancingView) -> str:
    row = study.row
    if row["horizon_hours"] <= 25:
        return (
            "The case is a single day, drawn again and again with new errors. “Once in ten years” "
            "therefore means once in 3,653 repeats of that day. It knows nothing of other seasons, "
            "weather or fuel prices, so it is not the worst day of a real decade."
        )
    return (
        f"“Once in ten years” means once in 3,653 days like the {row['calendar_days']} that were "
        "simulated, each with new errors. Weather and prices beyond those days play no part."
    )


def _used_fit(study: BalancingView, name: str) -> pd.Series:
    fits = study.table("tail_fit", [name])
    return fits[fits["used"]].iloc[0]


def _return_levels(study: BalancingView, levels: pd.DataFrame) -> View:
    name = levels["scenario"].iloc[0]
    row = study.rows[name]
    sentence = f"Once in ten years a day costs over {figure_text(row, 'cost_eur_10y', 'EUR')}."
    if levels.loc[levels["years"] == 10, "extrapolated"].any():
        sentence += f" That reaches beyond the {counted(row['simulated_days'], 'simulated day')}."
    if _used_fit(study, name)["ks_p_value"] < POOR_FIT:
        sentence += " The tail fits poorly, so do not rely on it."
    return View(sentence, return_level_chart(levels, study.table("tail_points", [name])))


def _fit(study: BalancingView, points: pd.DataFrame) -> View:
    fit = _used_fit(study, points["scenario"].iloc[0])
    verdict = "rejects" if fit["ks_p_value"] < POOR_FIT else "does not reject"
    return View(
        f"A generalised Pareto tail, fitted to the {fit['peaks']:,} costliest days. A "
        f"Kolmogorov–Smirnov test {verdict} it (p = {fit['ks_p_value']:.2f}).",
        tail_fit_chart(points),
    )


def _thresholds(fits: pd.DataFrame) -> View:
    figures = (
        ("threshold_eur", "Above", "EUR"),
        ("shape", "Shape", ""),
        ("ks_p_value", "p", ""),
        ("cost_eur_10y", "Once in ten years", "EUR"),
    )
    return View(
        "A sound fit gives like answers at each threshold. A shape above zero is a heavy tail; "
        "one below zero, a tail with an end.",
        figure_table(fits, {"used": "Used", "peaks": "Days"}, figures),
    )


def add_reserve(page: Page, study: BalancingView) -> None:
    section = page.section(
        "Reserve",
        "The power that covers a zone's need in 99% and in 99.9% of all intervals, with no help "
        "from its neighbours.",
    )
    for direction, word in DIRECTION_WORDS.items():
        views = study.views("reserve", partial(_reserve, direction))
        section.add(f"{word} reserve", views)
    views = study.views("reserve", _reserve_table)
    section.add("Reserve in figures", views, folded=True)


def _reserve(direction: str, reserve: pd.DataFrame) -> View:
    rows = reserve[(reserve["direction"] == direction) & (reserve["cover"] == 0.99)]
    system = rows[rows["zone"] == ALL_ZONES].iloc[0]
    sentence = f"For 99%, the system as one needs {figure_text(system, 'reserve_mw', 'MW')}."
    if len(rows) > 2:
        apart = estimate(rows["reserve_mw"].sum() - system["reserve_mw"], unit="MW")
        sentence += f" The zones apart need {apart} in all."
    rows = reserve[(reserve["direction"] == direction) & (reserve["zone"] != ALL_ZONES)]
    rows = rows.assign(covers=[f"{100 * cover:g}% of intervals" for cover in rows["cover"]])
    label, colour = f"{DIRECTION_WORDS[direction]} reserve", DIRECTION_COLOURS[direction]
    looks = (Style(faded(colour, 0.5)), Style(colour))
    return View(sentence, bars(rows, "zone", "reserve_mw", label, "MW", "covers", looks))


def _reserve_table(reserve: pd.DataFrame) -> View:
    table = pd.DataFrame({"Zone": reserve["zone"].unique()})
    for (direction, cover), rows in reserve.groupby(["direction", "cover"], sort=False):
        heading = f"{DIRECTION_WORDS[direction]}, {100 * cover:g}%"
        table = table.join(figure_table(rows, {}, [("reserve_mw", heading, "MW")]))
    return View("", table)
