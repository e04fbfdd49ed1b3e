"""The opening of the report: what a year costs, in which parts, and what falls short."""

from __future__ import annotations

import pandas as pd

from ....batch.statistics.wording import estimate, figure_text, number, scaled_unit
from ....batch.studies.balancing.year import behaviour_totals
from ...charts.marks import bars
from ...charts.theme import DIRECTION_WORDS
from ..balancing.phrases import counted, share_text
from ..page import Page, Point, Tile, View, figure_table, tile
from .study import TOTAL, ReserveStudy

SMALL_PRINT = (
    "Brackets hold 95% intervals over the sampled imbalances, the replications and the choice of "
    "days. They do not cover the sellers' behaviour, or errors in the case or the model. The cost "
    "is what the operator pays for capacity and upward energy, less what it is paid for downward "
    "energy, plus netted energy, and what unserved energy and missing reserve are worth."
)
_NAMES = {"afrr": "aFRR", "mfrr": "mFRR", "fcr": "FCR"}
_PARTS = ("bought_mw", "capacity_cost_eur", "energy_mwh", "energy_cost_eur")
_BY_SCENARIO = (
    (TOTAL, "In all", "EUR"),
    ("capacity_cost_eur_mean", "Capacity", "EUR"),
    ("cost_eur_mean", "Energy", "EUR"),
    ("tariff_cost_eur_mean", "Left for grid users", "EUR"),
    ("resource_cost_eur_mean", "Real cost to sellers", "EUR"),
    ("unserved_mwh_mean", "Unserved", "MWh"),
)


def product_name(name: str) -> str:
    return _NAMES.get(name, name)


def subtitle(study: ReserveStudy) -> str:
    row, results = study.rows[study.focus], study.results
    parts = [
        results.info.get("title", "") if results.settings.get("title") else "",
        counted(len(study.rows), "scenario"),
        f"{study.setting('market.clearing')} clearing",
        f"{study.setting('learning.rule')} bidding",
        f"{counted(row['simulated_days'], 'draw')} of {counted(row['calendar_days'], 'day')}",
        counted(row["replications"], "replication"),
    ]
    return " · ".join(filter(None, parts))


def tiles(study: ReserveStudy) -> list[Tile]:
    row = study.years[study.focus]
    note = f", {study.short(study.focus)}" * bool(study.rivals)
    return [
        tile(f"A year's cost{note}", row, TOTAL, "EUR"),
        *behaviour_span(study, study.focus, note),
        tile("For capacity", row, "capacity_cost_eur_mean", "EUR"),
        tile("For energy", row, "cost_eur_mean", "EUR"),
    ]


def behaviour_span(study: ReserveStudy, name: str, note: str) -> list[Tile]:
    """The year's cost from the cheapest behaviour to the dearest, if the scenario was rerun."""
    if (totals := _behaviours(study, name)).empty:
        return []
    low, high = totals["total_eur"].min(), totals["total_eur"].max()
    divisor, unit = scaled_unit(max(abs(low), abs(high)), "EUR")
    span = f"{number(low / divisor)} to {number(high / divisor)}"
    return [
        Tile(f"By sellers' behaviour{note}", span, unit, "price takers, learners, joint owners")
    ]


def findings(study: ReserveStudy) -> list[Point]:
    return [point for find in (_cost, _range, _shortfalls) if (point := find(study))]


def _cost(study: ReserveStudy) -> Point:
    parts = by_product(study, study.focus).groupby("product", sort=False).sum(numeric_only=True)
    each = [
        f"{name} costs {estimate(row['capacity_cost_eur'], unit='EUR')} for capacity"
        + f" and {estimate(row['energy_cost_eur'], unit='EUR')} for energy"
        * (row["energy_mwh"] > 0)
        + "."
        for name, row in parts.to_dict("index").items()
    ]
    users, parties = (
        estimate(study.years[study.focus][f"{name}_cost_eur_mean"], unit="EUR")
        for name in ("tariff", "parties")
    )
    total = study.text("whole_cost_eur")
    return Point(
        f"Balancing costs {total} a year{study.where(study.focus)}.",
        f"{' '.join(each)} Grid users are left with {users}. Parties pay {parties} more for their "
        "imbalances than the day-ahead price.",
    )


def _behaviours(study: ReserveStudy, name: str) -> pd.DataFrame:
    return behaviour_totals(study.table("behaviours", [name]), study.rows[name])


def _range(study: ReserveStudy) -> Point | None:
    if (totals := _behaviours(study, study.focus)).empty:
        return None
    each = ", ".join(
        f"{estimate(row['total_eur'], unit='EUR')} with {row['behaviour']}"
        + " (as here)" * row["own"]
        for row in totals.to_dict("records")
    )
    days = counted(int(totals["calendar_days"].iloc[0]), "day")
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
        worth = figure_text(row, "lost_load_eur_mean", "EUR")
        text.append(f"The upward part is worth {worth} as lost load.")
    return Point(
        f"{study.text('unserved_mwh', 'MWh')} a year go unserved,",
        " ".join([f"{share_text(share)} of the need.", *text]),
    )


def by_product(study: ReserveStudy, scenario: str) -> pd.DataFrame:
    """A row for each product and direction: the mean MW bought, and a year's energy and costs."""
    parts = study.daily_means("products", scenario, ("product", "direction"), _PARTS)
    yearly = {column: parts[column] * study.year for column in _PARTS[1:]}
    return parts.assign(**yearly, product=parts["product"].map(product_name))


def add_bill(page: Page, study: ReserveStudy) -> None:
    section = page.section("The bill", "All for a year. Downward, sellers pay for their energy.")
    parts = {name: rows for name in study.menu if len(rows := by_product(study, name))}
    for title, view in (("Cost by part", _chart), ("By product", _table)):
        section.add(title, {name: view(rows) for name, rows in parts.items()}, chosen=study.focus)
    table = figure_table(study.yearly, {"scenario": "Scenario"}, _BY_SCENARIO)
    section.add("By scenario", View("Each over its 95% interval.", table), wide=True)
    figures = [("imbalance_mwh", "Imbalance", "MWh"), ("cost_eur", "Cost", "EUR")]
    views = {}
    for name in study.menu:
        rows = study.daily_means("parties", name, ["party"], [each[0] for each in figures])
        rows[["imbalance_mwh", "cost_eur"]] *= study.year
        sentence = "What each party pays for its imbalance, beyond the day-ahead price."
        views[name] = View(sentence, figure_table(rows, {"party": "Party"}, figures))
    section.add("Parties", views, chosen=study.focus)
    section.add("Sellers", study.views("technologies", lambda rows: _sellers(study, rows)))


def _chart(parts: pd.DataFrame) -> View:
    rows = pd.concat(
        parts.assign(part=parts["product"] + f" {kind}", eur=parts[f"{kind}_cost_eur"])
        for kind in ("capacity", "energy")
    )
    return View("", bars(rows, "part", "eur", "Cost", "EUR", by="direction", height=260))


def _table(parts: pd.DataFrame) -> View:
    hours_mw = (parts["bought_mw"] * 8760).where(parts["bought_mw"] > 0)
    figures = (
        ("bought_mw", "Bought", "MW"),
        ("price", "Price", "EUR/MW/h"),
        ("capacity_cost_eur", "Capacity", "EUR"),
        ("energy_mwh", "Called", "MWh"),
        ("energy_cost_eur", "Energy", "EUR"),
    )
    rows = parts.assign(
        price=parts["capacity_cost_eur"] / hours_mw,
        product=parts["product"] + " " + parts["direction"],
    )
    return View("MW and prices are means.", figure_table(rows, {"product": "Product"}, figures))


def _sellers(study: ReserveStudy, rows: pd.DataFrame) -> View:
    figures = [("up_mwh", "Upward", "MWh"), ("down_mwh", "Downward", "MWh")]
    figures.append(("profit_eur", "Profit", "EUR"))
    rows = rows.set_index("technology")[[each[0] for each in figures]] * study.year
    rows = rows.sort_values("profit_eur", ascending=False).reset_index()
    table = figure_table(rows, {"technology": "Technology"}, figures)
    return View("Profit is from capacity and energy, after their costs.", table)
