"""How far the answer moves between price takers, learners and owners who bid jointly."""

from __future__ import annotations

import pandas as pd

from ....batch.statistics.intervals import WITHIN_NOISE
from ....batch.statistics.wording import estimate, figure_text, percentage, scaled_unit, span_text
from ....batch.studies.balancing.behaviours import BEHAVIOURS, DOUBLED_CAP, whole_figure
from ..page import Page, Point, Tile, View, figure_table
from ..phrases import Row, counted
from .study import BalancingView

CAP_MATTERS = 0.1
"""The cap sets the price if doubling it moves the cost by more than this share."""


def reruns(study: BalancingView, name: str, figure: str = "") -> dict[str, Row]:
    """A scenario's rows of the table `behaviours`, by behaviour; none if it was not rerun."""
    rows = study.table("behaviours", [name]).to_dict("records")
    figure = figure or whole_figure(study.table("behaviours", [name]))
    return {row["behaviour"]: row for row in rows if row["figure"] == figure}


def by_behaviour(study: BalancingView, name: str, figure: str = "") -> pd.Series:
    """A daily mean under each behaviour; none if the scenario was not rerun.

    The reruns cover few days, so only their differences from the study's own behaviour count.
    """
    rows = reruns(study, name, figure)
    if not (own := next((row for row in rows.values() if row["own"]), None)):
        return pd.Series(dtype=float)
    shift = study.rows[name][f"{own['figure']}_mean"] - own["mean"]
    return pd.Series({each: rows[each]["mean"] + shift for each in BEHAVIOURS if each in rows})


def range_tiles(totals: pd.Series, unit: str, note: str = "") -> list[Tile]:
    """One from the lowest of these totals to the highest, if there are any."""
    low, high = totals.min(), totals.max()
    shown = scaled_unit(max(abs(low), abs(high)), unit)[1]
    span = span_text(low, high, unit).removesuffix(f" {shown}")
    detail = " · ".join(filter(None, (note, "price takers, learners, joint owners")))
    return [Tile("By how sellers behave", span, shown, detail)] * bool(span)


def range_finding(study: BalancingView) -> Point | None:
    if not (rows := reruns(study, study.focus)):
        return None
    costs_eur = by_behaviour(study, study.focus)
    low, high = costs_eur.min(), costs_eur.max()
    each = [
        f"{estimate(costs_eur[name], unit='EUR')} with {name}"
        + " (as in this study)" * rows[name]["own"]
        for name in BEHAVIOURS
    ]
    return Point(
        f"How sellers behave moves that from {estimate(low, unit='EUR')} to "
        f"{estimate(high, unit='EUR')}.",
        f"A day costs {each[0]}, {each[1]} and {each[2]}. The differences are from "
        f"{_draws(rows[BEHAVIOURS[0]])}. No interval in this report covers that choice.",
    )


def sign_text(study: BalancingView, name: str) -> str:
    """Whether a what-if moves the cost the same way under every behaviour."""
    if not (rows := reruns(study, name)):
        return ""
    verdicts = {row["verdict"] for row in rows.values()}
    if verdicts in ({"higher"}, {"lower"}):
        lead = "The sign holds under all three behaviours"
    elif verdicts >= {"higher", "lower"}:
        lead = "The sign does not hold, but depends on how sellers behave"
    elif verdicts & {"higher", "lower"}:
        lead = "The sign is not clear under every behaviour"
    else:
        lead = "The reruns cannot tell the sign under any behaviour"
    each = (
        f"{estimate(row['difference'], unit='EUR', signed=True)} with {behaviour}"
        + f" ({WITHIN_NOISE})" * (row["verdict"] == WITHIN_NOISE)
        for behaviour, row in rows.items()
    )
    return f"{lead}: {', '.join(each)}."


def cap_caution(study: BalancingView) -> Point | None:
    row = reruns(study, study.focus).get(DOUBLED_CAP)
    if row is None or row["verdict"] != "higher":
        return None
    before_eur = abs(row["mean"] - row["difference"])
    if row["difference"] <= CAP_MATTERS * before_eur:
        return None
    learning = study.setting("learning")
    by_markup = learning["bids"] == "markups" and learning["rule"] != "competitive"
    pivotal_eur = study.table("plants").get("up_pivotal_eur")
    if not by_markup and pivotal_eur is not None and not pivotal_eur.any():
        return None  # nobody can sell at the cap, so it only moved the rungs
    cap = "highest markup" if by_markup else "price cap"
    share = f", or {percentage(row['difference'] / before_eur)}" if before_eur else ""
    return Point(
        "The cap sets the price.",
        f"If the {cap} were twice as high, a day would cost "
        f"{figure_text(row, 'difference', 'EUR')} more{share}. The cost is no surer than that "
        "setting.",
    )


def add_behaviours(page: Page, study: BalancingView) -> None:
    rows = study.table("behaviours", list(study.rows))
    if rows.empty:
        return
    rows = rows[rows["figure"] == whole_figure(rows)]
    section = page.section(
        "Behaviour",
        "Price takers bid as if none of them could move the price. Learners bid for each plant's "
        "own profit, and joint owners for that of all their plants. The last row of the base lets "
        "this study's sellers ask twice as much.",
    )
    named = rows.assign(
        scenario=rows["scenario"].map(study.short),
        behaviour=rows["behaviour"] + rows["own"].map({True: " (this study)", False: ""}),
    )
    names = {"scenario": "Scenario", "behaviour": "Sellers"}
    table = figure_table(named, names, [("mean", "Cost", "EUR/day")])
    change = figure_table(named, {}, [("difference", "Against the base", "EUR/day")], signed=True)
    sentence = f"All on {_draws(rows.iloc[0].to_dict())}, so the intervals cover no training."
    section.add("Cost by behaviour", View(sentence, table.join(change)), wide=True)


def _draws(row: Row) -> str:
    return f"the same {counted(row['samples'], 'draw')} of {counted(row['calendar_days'], 'day')}"
