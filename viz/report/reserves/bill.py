"""What a year costs, in which parts, what falls short, and what to know before quoting it."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from ....batch.statistics.wording import estimate, figure_text, number
from ....batch.studies.backtest.reserves.targets import product_name
from ...charts.marks import bars
from ...charts.theme import DIRECTION_WORDS
from ..balancing import shortage_cautions
from ..balancing.behaviours import by_behaviour, range_finding, range_tiles
from ..page import SCENARIO, Page, Point, Tile, View, figure_table, point, tile
from ..phrases import counted, share_text
from ..study import TOTAL
from .study import MOST_OF_A_YEAR, ReserveStudy

SMALL_PRINT = (
    "Brackets hold 95% intervals over the sampled imbalances, the replications and the choice of "
    "days. They do not cover the sellers' behaviour, or errors in the case or the model. The cost "
    "is what the operator pays for capacity and upward energy, less what it is paid for downward "
    "energy, plus netted energy, and what unserved energy and missing reserve are worth."
)
_PARTS = ("bought_mw", "capacity_cost_eur", "energy_mwh", "energy_cost_eur")
_BY_SCENARIO = (
    *(TOTAL, "capacity_cost_eur_mean", "cost_eur_mean"),
    *("tariff_cost_eur_mean", "resource_cost_eur_mean"),
)


def tiles(study: ReserveStudy) -> list[Tile]:
    row = study.years[study.focus]
    label = "A year's cost" + f", {study.short(study.focus)}" * bool(study.rivals)
    return [
        tile(label, row, TOTAL, study.money, study.limits(study.focus)),
        *range_tiles(by_behaviour(study, study.focus), study.money),
        tile("For capacity", row, "capacity_cost_eur_mean", study.money),
        tile("For energy", row, "cost_eur_mean", study.money),
    ]


def add_answer(page: Page, study: ReserveStudy, names: list[str]) -> None:
    parts = [_cost(study), *range_finding(study), _shortfalls(study)]
    page.answer("What does the whole system pay?", parts, tiles(study))
    _add_section(page, study)


def _cost(study: ReserveStudy) -> Point:
    year, money = study.years[study.focus], partial(estimate, unit=study.money)
    parts = by_product(study, study.focus).groupby("product", sort=False).sum(numeric_only=True)
    each = [
        f"{name} costs {money(row['capacity_cost_eur'])} for capacity"
        + (f" and {money(row['energy_cost_eur'])} for energy." if row["energy_mwh"] > 0 else ".")
        for name, row in parts[parts["bought_mw"] > 0].iterrows()
    ]
    if netting_eur := year["netting_cost_eur_mean"]:
        verb = "costs" if netting_eur > 0 else "earns"
        each.append(f"Energy that is netted with neighbours {verb} {money(abs(netting_eur))}.")
    users, parties = money(year["tariff_cost_eur_mean"]), money(year["parties_cost_eur_mean"])
    total = figure_text(year, TOTAL, study.money)
    return Point(
        f"Balancing costs {total} a year{study.where(study.focus)}.",
        f"{' '.join(each)} Grid users are left with {users}. Parties pay {parties} more for their "
        "imbalances than the day-ahead price.",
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
        return point("No simulated need goes unserved.", *text or ["All capacity is bought."])
    share = unserved_mwh / (unserved_mwh + row["up_mwh_mean"] + row["down_mwh_mean"])
    worth = figure_text(row, "lost_load_eur_mean", study.money)
    lead = f"{figure_text(row, 'unserved_mwh_mean', 'MWh/year')} go unserved,"
    return point(lead, f"{share_text(share)} of the need. As lost load, that is {worth}.", *text)


def by_product(study: ReserveStudy, scenario: str) -> pd.DataFrame:
    """A row for each product and direction: the mean MW bought, and a year's energy and costs."""
    parts = study.yearly_sums(study.table("products", [scenario]), ("product", "direction"), _PARTS)
    return parts.assign(product=parts["product"].map(product_name))


def _add_section(page: Page, study: ReserveStudy) -> None:
    section = page.section("The bill", "All for a year. Downward, sellers pay for their energy.")
    parts = {name: by_product(study, name) for name in study.menu}
    for title, view in (("Cost by part", _chart), ("By product", _table)):
        section.add(title, {name: view(rows, study.money) for name, rows in parts.items()})
    figures = [(column, study.labels[column].text, study.money) for column in _BY_SCENARIO]
    figures.append(("unserved_mwh_mean", "Unserved", "MWh/year"))
    table = figure_table(study.yearly, SCENARIO, figures)
    section.add("By scenario", View("Each over its 95% interval.", table), wide=True)
    section.add("Parties", study.views("parties", partial(_parties, study)))
    section.add("Sellers", study.views("technologies", partial(_sellers, study)))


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


def _parties(study: ReserveStudy, rows: pd.DataFrame) -> View:
    rows = study.yearly_sums(rows, ["party"], ["imbalance_mwh", "cost_eur"])
    figures = [("imbalance_mwh", "Imbalance", "MWh"), ("cost_eur", "Cost", study.money)]
    table = figure_table(rows, {"party": "Party"}, figures)
    return View("What each party pays for its imbalance, beyond the day-ahead price.", table)


def _sellers(study: ReserveStudy, rows: pd.DataFrame) -> View:
    figures = [("up_mwh", "Upward", "MWh"), ("down_mwh", "Downward", "MWh")]
    figures.append(("profit_eur", "Profit", study.money))
    rows = rows.set_index("technology")[[each[0] for each in figures]] * study.period_days
    rows = rows.sort_values("profit_eur", ascending=False).reset_index()
    table = figure_table(rows, {"technology": "Technology"}, figures)
    return View("Profit is from capacity and energy, after their costs.", table)


def cautions(study: ReserveStudy) -> Iterator[Point]:
    row = study.row
    if (days := round(row["horizon_hours"] / 24)) < MOST_OF_A_YEAR:
        span = counted(days, "day") if days else f"{row['horizon_hours']:g} h"
        scaled = f"The case has {span}, so other seasons and rare scarcity are missing."
        yield Point("The year is scaled up.", scaled)
    if represented := (study.results.table("calendar")["weight"] > 1).any():
        some = f"Only {row['calendar_days']} of {days} were simulated"
        yield Point("Some days stand for others.", f"{some}; the notes say how well they match.")
    if not study.setting("calibrated_until"):
        yield Point(
            "The market is not calibrated.",
            "Unless you set them, imbalances and sellers' costs follow Germany's of early 2019. "
            "balmarket calibrate fits them to your history.",
        )
    yield from shortage_cautions(study)
    if row["replications"] == 1 and not represented:
        yield Point(
            "One replication.",
            "Capacity is auctioned once for each day, so its interval is judged from how its cost "
            "differs from one day to the next.",
        )
