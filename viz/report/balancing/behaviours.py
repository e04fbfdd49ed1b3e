"""The reruns with other sellers: price takers, learners, and owners who bid jointly."""

from collections.abc import Iterator

import pandas as pd

from ....batch.statistics.intervals import WITHIN_NOISE
from ....batch.statistics.whole_cost import WHOLE_COST
from ....batch.statistics.wording import estimate, figure_text, percentage, span_text
from ....batch.studies.balancing.behaviours import BEHAVIOURS, DOUBLED_CAP
from ..page import Page, Point, Tile, View, figure_table
from ..phrases import Row, counted, listed
from ..study import BalancingView

CAP_MATTERS = 0.1
"""The cap sets the price if doubling it moves the cost by more than this share."""


def _whole_cost(rows: pd.DataFrame) -> str:
    """The figure to show of the table `behaviours`. In format 1 it may lack the whole cost."""
    return WHOLE_COST if WHOLE_COST in set(rows.get("figure", ())) else "total_cost_eur"


def _reruns(study: BalancingView, name: str, figure: str = "") -> dict[str, Row]:
    """A scenario's rows on one figure, by behaviour; none if it was not rerun."""
    rows = study.reruns(name)
    figure = figure or _whole_cost(rows)
    return {row["behaviour"]: row for row in rows.to_dict("records") if row["figure"] == figure}


def by_behaviour(study: BalancingView, name: str, figure: str = "") -> pd.Series:
    """A sum under each behaviour, by default the whole cost; none if the scenario was not rerun.

    The reruns cover few days, so only their differences from the study's own behaviour count.
    """
    rows = _reruns(study, name, figure)
    if not (own := next((row for row in rows.values() if row["own"]), None)):
        return pd.Series(dtype=float)
    shift = study.rows[name][f"{own['figure']}_mean"] - own["mean"]
    return pd.Series({each: rows[each]["mean"] + shift for each in BEHAVIOURS}) * study.period_days


def range_tiles(totals: pd.Series, unit: str, note: str = "") -> list[Tile]:
    """One from the lowest of these totals to the highest, if there are any."""
    detail = " · ".join(filter(None, (note, ", ".join(BEHAVIOURS))))
    return [Tile("By how sellers behave", *span_text(totals, unit), detail)] if len(totals) else []


def range_finding(study: BalancingView) -> Iterator[Point]:
    if rows := _reruns(study, study.focus):
        totals = by_behaviour(study, study.focus)
        each = [
            f"{estimate(totals[name], unit=study.money)} with {name}"
            + " (as here)" * rows[name]["own"]
            for name in BEHAVIOURS
        ]
        yield Point(
            f"How sellers behave moves that from {' '.join(span_text(totals, study.money))}.",
            f"It is {listed(each)}. The differences are from {_draws(rows[BEHAVIOURS[0]])}. "
            "No interval in this report covers that choice.",
        )


def sign_text(study: BalancingView, name: str) -> str:
    """Whether a what-if moves the whole cost the same way under every behaviour."""
    rows = _reruns(study, name)
    if not any(row["difference"] for row in rows.values()):
        return ""
    verdicts = {row["verdict"] for row in rows.values()}
    if verdicts in ({"higher"}, {"lower"}):
        lead = "holds under all three behaviours"
    elif verdicts >= {"higher", "lower"}:
        lead = "does not hold, but depends on how sellers behave"
    else:
        lead = "is not clear under every behaviour"
    each = (
        estimate(row["difference"] * study.period_days, unit=study.money, signed=True)
        + f" with {behaviour}"
        + f" ({WITHIN_NOISE})" * (row["verdict"] == WITHIN_NOISE)
        for behaviour, row in rows.items()
    )
    return f"For the whole cost, the sign {lead}: {', '.join(each)}."


def cap_caution(study: BalancingView) -> Iterator[Point]:
    row = _reruns(study, study.focus).get(DOUBLED_CAP)
    if row is None or row["verdict"] != "higher":
        return
    before_eur, learning = abs(row["mean"] - row["difference"]), study.setting("learning")
    by_markup = learning["bids"] == "markups" and learning["rule"] != "competitive"
    pivotal_eur = study.table("plants").get("up_pivotal_eur")
    # Where nobody can sell at the cap, it only moved the rungs.
    reached = by_markup or pivotal_eur is None or pivotal_eur.any()
    if reached and row["difference"] > CAP_MATTERS * before_eur:
        share = f", or {percentage(row['difference'] / before_eur)}" if before_eur else ""
        yield Point(
            "The cap sets the price.",
            f"If the {'highest markup' if by_markup else 'price cap'} were twice as high, a day "
            f"would cost {figure_text(row, 'difference', 'EUR')} more{share}. The cost is no "
            "surer than that setting.",
        )


def add_behaviours(page: Page, study: BalancingView) -> None:
    if (rows := study.table("behaviours", list(study.rows))).empty:
        return
    section = page.section(
        "Behaviour",
        "Price takers bid as if none of them could move the price. Learners bid for each plant's "
        "own profit, and joint owners for that of all their plants.",
    )
    rows = rows[rows["figure"] == _whole_cost(rows)].assign(
        scenario=rows["scenario"].map(study.short),
        behaviour=rows["behaviour"] + rows["own"].map({True: " (this study)", False: ""}),
    )
    names = {"scenario": "Scenario", "behaviour": "Sellers"}
    table = figure_table(rows, names, [("mean", "Cost", "EUR/day")])
    change = figure_table(rows, {}, [("difference", "Against the base", "EUR/day")], signed=True)
    sentence = f"All on {_draws(rows.iloc[0].to_dict())}, so the intervals cover no training."
    section.add("Cost by behaviour", View(sentence, table.join(change)), wide=True)


def _draws(row: Row) -> str:
    return f"the same {counted(row['samples'], 'draw')} of {counted(row['calendar_days'], 'day')}"
