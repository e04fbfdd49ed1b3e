"""What-if and swept scenarios, ranked against their base."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import pandas as pd

from ....batch.statistics.headline import LABELS
from ....batch.statistics.wording import estimate, figure_text, number
from ...charts.scenarios import difference_chart
from ..page import Cell, Page, PageSection, Point, View, figure_table
from ..phrases import change_text, counted
from ..study import IN_A_MENU
from .behaviours import sign_text
from .smart import responds, response_text
from .study import BalancingView

_TOLD = 4
"""So many what-ifs, those that move the cost most, get a finding of their own."""
_SLIGHT = 0.005
"""A side effect below this share is left to the tables."""
_MINOR = 0.2
"""Beside the largest change in profit, the largest the other way is told from this share of it."""
_RANKED = ("whole_cost_eur_mean", "whole_cost_eur_es95", "unserved_mwh_mean", "total_co2_t_mean")
_SUBJECTS = {
    "whole_cost_eur_es95": "The cost of the worst 5% of days",
    "unserved_mwh_mean": "Unserved energy",
    "schedule_cost_eur_mean": "The schedule's running cost, which is no part of balancing,",
    "total_co2_t_mean": "CO₂ from the schedule and balancing",
}


def what_if_findings(study: BalancingView) -> list[Point]:
    names = [name for name in study.what_ifs if study.at_focus(name)]
    points = [_finding(study, name) for name in names[:_TOLD]]
    if len(study.rivals) > _TOLD:
        more = counted(len(study.rivals) - _TOLD, "more scenario")
        points.append(Point(f"{more} with less effect on cost:", "see the ranking below."))
    return points


def _finding(study: BalancingView, name: str) -> Point:
    changes, base = study.changes(name), study.rows[name]["base"]
    against = f" against ‘{study.short(base)}’" if study.rows[base]["base"] else ""
    share = f" at {study.share(name)}" if len(study.bases) > 1 else ""
    subject = f"‘{study.short(name)}’{against}{share}: the mean cost"
    subjects, text = dict(_SUBJECTS), [split_text(study, name), sign_text(study, name)]
    if responds(study, name):
        text.append(response_text(study, name))
    if responds(study, name) or responds(study, base):
        del subjects["total_co2_t_mean"]  # the participants' emissions are not known
    text += [
        change_text(words, changes[figure])
        for figure, words in subjects.items()
        if figure in changes
        and (
            figure == "whole_cost_eur_es95"
            or not (changes[figure]["within_noise"] or abs(changes[figure]["relative"]) < _SLIGHT)
        )
    ]
    gains = study.comparison.gains
    gains = gains[gains["b"] == name]
    added = gains[gains["group"] == "added"].head(3)
    for row in added.to_dict("records"):
        text.append(
            f"{row['name']} earns {figure_text(row, 'difference', 'EUR/day')} in balancing."
        )
    clear = gains[(gains["group"] == "technology") & ~gains["within_noise"]]
    # A technology that only an added seller has would say the same again.
    clear = clear[~clear["difference"].round(4).isin(added["difference"].round(4))]
    clear = clear.sort_values("difference", key=abs, ascending=False)
    clear = clear[abs(clear["difference"]) >= _MINOR * abs(clear["difference"]).max()]
    for row in clear.groupby(clear["difference"] > 0).head(1).to_dict("records"):
        text.append(change_text(f"The profit of {row['name']}", row, "EUR/day"))
    return Point(change_text(subject, changes["whole_cost_eur_mean"]), " ".join(filter(None, text)))


def split_text(study: BalancingView, name: str) -> str:
    """What volumes and prices each did to a scenario's mean cost; "" if that did not change."""
    parts, changes = study.comparison.parts, study.changes(name)
    rows = parts[parts["b"] == name].to_dict("records")
    if not rows or changes["whole_cost_eur_mean"]["within_noise"]:
        return ""
    volume, price = (figure_text(row, "difference", "EUR", signed=True) for row in rows)
    text = f"Volumes account for {volume} of that, and prices for {price}"
    total = changes["whole_cost_eur_mean"]["difference"]
    if abs(rows[0]["difference"]) < 1e-6 * abs(total):
        text = f"Volumes stay the same, and prices account for {price}"
    if abs(rest := total - sum(row["difference"] for row in rows)) > 0.01 * abs(total):
        text += (
            f"; unserved energy and other payments for {estimate(rest, unit='EUR', signed=True)}"
        )
    moves = [
        f"the {side}ward price goes from {number(row['a_value'])} "
        f"to {number(row['b_value'])} EUR/MWh"
        for side in ("up", "down")
        if (row := changes.get(f"{side}_price_eur_mwh_mean")) and not row["within_noise"]
    ]
    return f"{text}: {' and '.join(moves)}." if moves else f"{text}."


def add_what_if(page: Page, study: BalancingView) -> None:
    if not study.what_ifs:
        return
    figures = study.comparison.figures
    figures = figures[figures["b"].isin(study.what_ifs)]
    figures = figures.assign(name=figures["b"].map(study.short))
    intro = "Each scenario less its base. " + " ".join(study.comparison.notes)
    if left_out := (study.summary["base"] != "").sum() - len(study.what_ifs):
        intro += f" This leaves out {counted(left_out, 'scenario')}; balmarket compare lists all."
    if any(responds(study, name) for name in study.rows):
        intro += " Emissions and gains leave out the participants of smart balancing."
    section = page.section("What if", intro)
    shares = figures["b"].map({name: row["share"] for name, row in study.rows.items()}).fillna(-1)
    by_share = {
        f"At {study.share(rows['b'].iloc[0])}" if share >= 0 else "": rows
        for share, rows in list(figures.groupby(shares))[::-1]
    }

    def add(title: str, view: Callable[[pd.DataFrame], View], wide: bool = False) -> None:
        section.add(title, {label: view(rows) for label, rows in by_share.items()}, wide)

    add("Ranking by whole cost", lambda rows: _ranking(study, rows), wide=True)
    for figure in _RANKED:
        if figures.loc[figures["figure"] == figure, ["a_value", "b_value"]].any(axis=None):
            add(LABELS[figure].text, partial(_chart, figure=figure))
    _add_gains(section, study)
    told = study.results.info.get("changes", {})
    names = [name for name in study.what_ifs if name in told and study.at_focus(name)]
    if changed := [f"{study.short(name)}: {' '.join(told[name])}" for name in names]:
        section.add("What was changed in the case", View("", changed), wide=True)


def _ranking(study: BalancingView, figures: pd.DataFrame) -> View:
    cost = figures[figures["figure"] == "whole_cost_eur_mean"].sort_values(
        "difference", kind="stable"
    )
    table = pd.DataFrame({"Scenario": cost["name"].tolist()})
    if cost["a"].nunique() > 1:
        table["Against"] = cost["a"].map(study.short).tolist()
    for figure in (*_RANKED[:2], "whole_cost_eur_p99", *_RANKED[2:]):
        rows = figures[figures["figure"] == figure].set_index("b").reindex(cost["b"])
        if rows["difference"].isna().all():
            continue
        table = table.assign(**change_column(rows, *LABELS[figure]))
    sentence = (
        "Changes against the base, cheapest first. ≈ marks one that is within the noise. "
        "Neighbours whose intervals overlap may swap places."
    )
    return View(sentence, table)


def change_column(rows: pd.DataFrame, heading: str, unit: str) -> dict[str, list[Cell]]:
    """Rows of a comparison, under their heading. ≈ marks a change that is within the noise."""
    shown = figure_table(rows, {}, [("difference", heading, unit)], signed=True)
    unclear = rows["within_noise"].eq(True) & (rows["difference"] != 0)
    cells = zip(shown.iloc[:, 0], unclear, strict=True)
    return {shown.columns[0]: [Cell("≈ " * mark + cell.text, cell.detail) for cell, mark in cells]}


def gains_view(gains: pd.DataFrame, sentence: str, unit: str = "EUR/day", most: int = 12) -> View:
    """The largest of some rows of a comparison's gains."""
    largest = gains.sort_values("difference", key=abs, kind="stable").tail(most)
    largest = largest.sort_values("difference", ascending=False, kind="stable")
    sentence += f" The {most} largest changes of {len(gains)}." * (len(gains) > most)
    return View(sentence, difference_chart(largest, "Change in profit", unit, "name"))


def _chart(figures: pd.DataFrame, figure: str) -> View:
    rows = figures[figures["figure"] == figure].sort_values("difference", kind="stable")
    counts = rows["verdict"].value_counts()
    sentence = ", ".join(f"{count} {verdict}" for verdict, count in counts.items())
    chart = difference_chart(rows, "Change against the base", LABELS[figure].unit, "name")
    return View(f"Of {counted(len(rows), 'scenario')}: {sentence}.", chart)


def _add_gains(section: PageSection, study: BalancingView) -> None:
    gains = study.comparison.gains
    names = study.what_ifs[:IN_A_MENU]
    for group in ("technology", "owner"):
        own, sentence = gains[gains["group"] == group], "Daily profit from balancing."
        views = {name: gains_view(own[own["b"] == name], sentence) for name in names}
        section.add(f"Who gains, by {group}", views)
    added = gains[gains["group"] == "added"]
    if len(added):
        table = figure_table(
            added, {"b": "Scenario", "name": "Seller"}, [("difference", "Profit", "EUR/day")]
        )
        sentence = "From balancing alone, before investment and fixed costs."
        section.add("What the added sellers earn", View(sentence, table), wide=True)
