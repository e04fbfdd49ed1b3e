"""What a year costs, in which parts, what falls short, and what to know before quoting it."""

from __future__ import annotations

import pandas as pd

from ....batch.statistics.wording import estimate, figure_text, number
from ....batch.studies.backtest.reserves.targets import product_name
from ...charts.marks import bars
from ...charts.theme import DIRECTION_WORDS
from ..balancing.behaviours import range_tiles, reruns
from ..balancing.cautions import schedule_caution, unserved_caution
from ..page import Page, Point, Tile, View, figure_table, tile
from ..phrases import counted, share_text
from .study import MOST_OF_A_YEAR, TOTAL, Question, ReserveStudy

SMALL_PRINT = (
    "Brackets hold 95% intervals over the sampled imbalances, the replications and the choice of "
    "days. They do not cover the sellers' behaviour, or errors in the case or the model. The cost "
    "is what the operator pays for capacity and upward energy, less what it is paid for downward "
    "energy, plus netted energy, and what unserved energy and missing reserve are worth."
)
_PARTS = ("bought_mw", "capacity_cost_eur", "energy_mwh", "energy_cost_eur")
_BY_SCENARIO = {
    TOTAL: "In all",
    "capacity_cost_eur_mean": "Capacity",
    "cost_eur_mean": "Energy",
    "tariff_cost_eur_mean": "Left for grid users",
    "resource_cost_eur_mean": "Real cost to sellers",
}


def tiles(study: ReserveStudy, names: object = None) -> list[Tile]:
    row = study.years[study.focus]
    label = "A year's cost" + f", {study.short(study.focus)}" * bool(study.rivals)
    return [
        tile(label, row, TOTAL, study.money, study.limits(study.focus)),
        *range_tiles(study.by_behaviour(study.focus), study.money),
        tile("For capacity", row, "capacity_cost_eur_mean", study.money),
        tile("For energy", row, "cost_eur_mean", study.money),
    ]


def answer(study: ReserveStudy, names: object) -> list[Point | pd.DataFrame]:
    return [*study.points(_cost, _range, _shortfalls)]


def _cost(study: ReserveStudy) -> Point:
    parts = by_product(study, study.focus).groupby("product", sort=False).sum(numeric_only=True)
    each = [
        f"{name} costs {estimate(row['capacity_cost_eur'], unit=study.money)} for capacity"
        + f" and {estimate(row['energy_cost_eur'], unit=study.money)} for energy"
        * (row["energy_mwh"] > 0)
        + "."
        for name, row in parts.to_dict("index").items()
        if row["bought_mw"] > 0
    ]
    users, parties = (
        estimate(study.years[study.focus][f"{name}_cost_eur_mean"], unit=study.money)
        for name in ("tariff", "parties")
    )
    total = figure_text(study.years[study.focus], TOTAL, study.money)
    return Point(
        f"Balancing costs {total} a year{study.where(study.focus)}.",
        f"{' '.join(each)} Grid users are left with {users}. Parties pay {parties} more for their "
        "imbalances than the day-ahead price.",
    )


def _range(study: ReserveStudy) -> Point | None:
    if (totals := study.by_behaviour(study.focus)).empty:
        return None
    rows = reruns(study, study.focus)
    each = ", ".join(
        f"{estimate(eur, unit=study.money)} with {name}" + " (as here)" * rows[str(name)]["own"]
        for name, eur in totals.items()
    )
    days = counted(rows[totals.index[0]]["calendar_days"], "day")
    return Point(
        "That depends on how sellers bid:",
        f"{each}. The differences are scaled up from {days}.",
    )


def _shortfalls(study: ReserveStudy) -> Point:
    row, text = study.years[study.focus], []
    unserved_mwh = row["unserved_mwh_mean"]
    for direction in DIRECTION_WORDS:
        if (missing_mw := row[f"missing_reserve_{direction}_mwh_mean"] / 8760) >= 0.01:
            text.append(
                f"On average {number(missing_mw)} MW of the {direction}ward capacity that the "
                "operator wants cannot be bought or held."
            )
    if not unserved_mwh > 0:
        return Point(
            "No simulated need goes unserved.", " ".join(text) or "All capacity is bought."
        )
    share = unserved_mwh / (unserved_mwh + row["up_mwh_mean"] + row["down_mwh_mean"])
    if "lost_load_eur_mean" in row:
        worth = figure_text(row, "lost_load_eur_mean", study.money)
        text.append(f"The upward part is worth {worth} as lost load.")
    return Point(
        f"{figure_text(row, 'unserved_mwh_mean', 'MWh/year')} go unserved,",
        " ".join([f"{share_text(share)} of the need.", *text]),
    )


def by_product(study: ReserveStudy, scenario: str) -> pd.DataFrame:
    """A row for each product and direction: the mean MW bought, and a year's energy and costs."""
    parts = study.daily_means("products", scenario, ("product", "direction"), _PARTS)
    yearly = {column: parts[column] * study.year for column in _PARTS[1:]}
    return parts.assign(**yearly, product=parts["product"].map(product_name))


def add_section(page: Page, study: ReserveStudy, names: object) -> None:
    section = page.section("The bill", "All for a year. Downward, sellers pay for their energy.")
    parts = {name: rows for name in study.menu if len(rows := by_product(study, name))}
    for title, view in (("Cost by part", _chart), ("By product", _table)):
        views = {name: view(rows, study.money) for name, rows in parts.items()}
        section.add(title, views)
    figures = [(*figure, study.money) for figure in _BY_SCENARIO.items()]
    figures.append(("unserved_mwh_mean", "Unserved", "MWh/year"))
    table = figure_table(study.yearly, {"scenario": "Scenario"}, figures)
    section.add("By scenario", View("Each over its 95% interval.", table), wide=True)
    figures = [("imbalance_mwh", "Imbalance", "MWh"), ("cost_eur", "Cost", study.money)]
    views = {}
    for name in study.menu:
        rows = study.daily_means("parties", name, ["party"], [each[0] for each in figures])
        rows[["imbalance_mwh", "cost_eur"]] *= study.year
        sentence = "What each party pays for its imbalance, beyond the day-ahead price."
        views[name] = View(sentence, figure_table(rows, {"party": "Party"}, figures))
    section.add("Parties", views)
    section.add("Sellers", study.views("technologies", lambda rows: _sellers(study, rows)))


def _chart(parts: pd.DataFrame, money: str) -> View:
    rows = pd.concat(
        parts.assign(part=parts["product"] + f" {kind}", eur=parts[f"{kind}_cost_eur"])
        for kind in ("capacity", "energy")
    )
    return View("", bars(rows, "part", "eur", "Cost", money, by="direction", height=260))


def _table(parts: pd.DataFrame, money: str) -> View:
    hours_mw = (parts["bought_mw"] * 8760).where(parts["bought_mw"] > 0)
    figures = (
        ("bought_mw", "Bought", "MW"),
        ("price", "Price", "EUR/MW/h"),
        ("capacity_cost_eur", "Capacity", money),
        ("energy_mwh", "Called", "MWh"),
        ("energy_cost_eur", "Energy", money),
    )
    rows = parts.assign(
        price=parts["capacity_cost_eur"] / hours_mw,
        product=parts["product"] + " " + parts["direction"],
    )
    return View("MW and prices are means.", figure_table(rows, {"product": "Product"}, figures))


def _sellers(study: ReserveStudy, rows: pd.DataFrame) -> View:
    figures = [("up_mwh", "Upward", "MWh"), ("down_mwh", "Downward", "MWh")]
    figures.append(("profit_eur", "Profit", study.money))
    rows = rows.set_index("technology")[[each[0] for each in figures]] * study.year
    rows = rows.sort_values("profit_eur", ascending=False).reset_index()
    table = figure_table(rows, {"technology": "Technology"}, figures)
    return View("Profit is from capacity and energy, after their costs.", table)


def cautions(study: ReserveStudy) -> list[Point]:
    return study.points(_days, _uncalibrated, unserved_caution, schedule_caution, _one_replication)


def _days(study: ReserveStudy) -> Point | None:
    row = study.row
    days = round(row["horizon_hours"] / 24)
    notes = [n for n in study.results.info.get("notes", ()) if "representative days stand" in n]
    if days < MOST_OF_A_YEAR:
        span = counted(days, "day") if days else f"{row['horizon_hours']:g} h"
        scaled = f"The case has {span}, so other seasons and rare scarcity are missing."
        return Point("The year is scaled up.", " ".join([scaled, *notes]))
    return Point("Some days stand for the year.", notes[0]) if notes else None


def _uncalibrated(study: ReserveStudy) -> Point | None:
    if study.setting("calibrated_until"):
        return None
    return Point(
        "The market is not calibrated.",
        "Unless you set them, imbalances and sellers' costs follow Germany's of early 2019. "
        "balmarket calibrate fits them to your history.",
    )


def _one_replication(study: ReserveStudy) -> Point | None:
    row = study.row
    if row["replications"] > 1 or "representative" in row["interval_covers"]:
        return None
    return Point(
        "One replication.",
        "Capacity is auctioned once for each day, so its interval is judged from how its cost "
        "differs from one day to the next.",
    )


QUESTION = Question(
    "What does the whole system pay?", lambda study, name: False, answer, tiles, add_section
)
