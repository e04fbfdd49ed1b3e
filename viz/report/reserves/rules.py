"""Should we change a rule? Who pays for each change, who gains, and what it costs in fuel."""

from __future__ import annotations

import pandas as pd

from ....batch.statistics.wording import estimate
from ...charts import difference_chart
from ..balancing.behaviours import reruns
from ..balancing.phrases import change_text, counted
from ..balancing.study import IN_A_MENU
from ..page import Cell, Page, Point, Tile, View, figure_table, tile
from . import bill
from .study import CASE, TOTAL, Question, ReserveStudy

RULES = {
    *("capacity_pricing", "energy_pricing", "energy_weight", "down_energy_weight", "block_hours"),
    *("free_bids", "energy_cap_eur_mwh", "capacity_cap_eur_mw_h", "price_cap_eur_mwh"),
    *("activation_minutes", "sustain_hours", "clearing", "imbalance_pricing"),
    "imbalance_settlement",
}
"""The last parts of the settings that are rules of the market."""
TOLD = 6
"""So many changes, those that move the cost most, stand on the first page."""
MOST_GAINS = 12
PARTIES_ANSWER = 0.1
"""From this change in what imbalances cost them, the parties' answer would matter."""
_WHO = {
    TOTAL: "Whole cost",
    "tariff_cost_eur_mean": "Grid users pay",
    "parties_cost_eur_mean": "Parties pay",
    "reserve_profit_eur_mean": "Sellers gain",
    "resource_cost_eur_mean": "Real cost",
}
_REAL = {
    "resource_cost_eur_mean": "Real cost",
    "fuel_cost_eur_mean": "Of it, fuel for activation",
    "schedule_cost_eur_mean": "Fuel of the schedule",
    "total_co2_t_mean": "Emissions",
    "unserved_mwh_mean": "Unserved",
}


def takes(study: ReserveStudy, name: str) -> bool:
    keys = study.differences(name)
    return CASE not in keys and any(key.rpartition(".")[2] in RULES for key in keys)


def tiles(study: ReserveStudy, names: list[str]) -> list[Tile]:
    """A study of nothing but rules opens with the base, and the two that move its bill most."""
    shown = [name for name in names if study.at_focus(name)]
    if not shown or len(names) < len(study.what_ifs):
        return []
    rows = _changes(study, shown)
    rows = rows[rows["figure"] == TOTAL]
    largest = rows.sort_values("difference", key=abs, ascending=False).head(2).to_dict("records")
    changes = [tile(f"‘{row['name']}’ adds", row, "difference", "EUR", "a year") for row in largest]
    return [*bill.tiles(study)[:2], *changes]


def answer(study: ReserveStudy, names: list[str]) -> list[Point | pd.DataFrame]:
    names = [name for name in names if study.at_focus(name)]
    if not names:
        return []
    changes = _changes(study, names)
    lead = _lowest(changes, TOTAL, "the year's bill")
    text = [_lowest(changes, "resource_cost_eur_mean", "the real cost"), _signs(study, names)]
    text += [_gainers(study, names[0]), _parties(study, changes)]
    if len(names) > TOLD:
        text.append(f"The table leaves out {counted(len(names) - TOLD, 'smaller change')}.")
    text.append("Below are a year's changes; ≈ marks one within the noise.")
    table = _table(changes[changes["b"].isin(names[:TOLD])], _WHO)
    return [Point(lead, " ".join(filter(None, text))), table]


def _lowest(changes: pd.DataFrame, figure: str, subject: str) -> str:
    rows = changes[changes["figure"] == figure]
    best = rows.nsmallest(1, "difference").to_dict("records")[0]
    if len(rows) == 1:
        return change_text(f"With ‘{best['name']}’ {subject}", best)
    if best["difference"] >= 0:
        return f"None of these changes lowers {subject}."
    return change_text(f"Of these, ‘{best['name']}’ is best for {subject}, which", best)


def _changes(study: ReserveStudy, names: list[str]) -> pd.DataFrame:
    figures = study.comparison.figures
    rows = study.yearly_changes(figures[figures["b"].isin(names)])
    return rows.assign(name=rows["b"].map(study.short if len(study.bases) == 1 else str))


def _gains(study: ReserveStudy, name: str, group: str) -> pd.DataFrame:
    gains = study.comparison.gains
    return study.yearly_changes(gains[(gains["b"] == name) & (gains["group"] == group)])


def _gainers(study: ReserveStudy, name: str) -> str:
    moved = []
    for group in ("owner", "technology"):
        rows = _gains(study, name, group).sort_values("difference", key=abs).query("name != ''")
        moved += [
            f"{row['name']} ({estimate(row['difference'], unit='EUR', signed=True)})"
            for row in rows[~rows["within_noise"]].tail(1).to_dict("records")
        ]
    lead = f"‘{study.short(name)}’ moves profits most for "
    return f"{lead}{' and for '.join(moved)}." if moved else ""


def _signs(study: ReserveStudy, names: list[str]) -> str:
    """Which changes move the bill the same way however the sellers behave."""
    holding: dict[bool, list[str]] = {True: [], False: []}
    for name in names:
        if verdicts := {row["verdict"] for row in reruns(study, name).values()}:
            holding[len(verdicts) == 1].append(f"‘{study.short(name)}’")
    words = {True: "is the same under all behaviours", False: "depends on the sellers' behaviour"}
    return " ".join(
        f"The direction {words[holds]} for {', '.join(some)}."
        for holds, some in holding.items()
        if some
    )


def _parties(study: ReserveStudy, changes: pd.DataFrame) -> str:
    rows = changes[changes["figure"] == "parties_cost_eur_mean"]
    moved = rows["b"][rows["relative"].abs() > PARTIES_ANSWER]
    if all("imbalance.penalty_ratio" in study.differences(name) for name in moved):
        return ""
    return "Parties are taken to keep their imbalances, whatever these then cost."


def _table(changes: pd.DataFrame, headings: dict[str, str]) -> pd.DataFrame:
    order = changes[changes["figure"] == TOTAL].sort_values("difference", kind="stable")
    table = pd.DataFrame({"Change": order["name"].tolist()})
    for figure, heading in headings.items():
        rows = changes[changes["figure"] == figure].set_index("b").reindex(order["b"])
        if rows["difference"].notna().any():
            column = ("difference", heading, rows["unit"].dropna().iloc[0])
            shown = figure_table(rows, {}, [column], signed=True)
            unclear = rows["within_noise"].eq(True) & (rows["difference"] != 0)
            table[shown.columns[0]] = [
                Cell("≈ " * mark + cell.text, cell.detail)
                for cell, mark in zip(shown.iloc[:, 0], unclear, strict=True)
            ]
    return table


def add_section(page: Page, study: ReserveStudy, names: list[str]) -> None:
    if not names:
        return
    intro = (
        "Each change less its base, for a year. What grid users and parties pay more, sellers gain "
        "or spend. Parties answer dearer imbalances only through imbalance.penalty_ratio. "
    )
    section = page.section("Rules", intro + " ".join(study.comparison.notes))
    changes = _changes(study, names)
    sentence = "≈ marks a change that is within the noise."
    section.add("Who pays and who gains", View(sentence, _table(changes, _WHO)), wide=True)
    for figure in (TOTAL, "resource_cost_eur_mean"):
        rows = changes[changes["figure"] == figure].sort_values("difference", kind="stable")
        section.add(
            _WHO[figure], View("", difference_chart(rows, "A year's change", "EUR", "name"))
        )
    sentence = (
        "The real cost is the sellers' fuel, wear and trades given up. The last of these stand for "
        "the fuel of the schedule, so do not add the two."
    )
    section.add("Fuel and emissions", View(sentence, _table(changes, _REAL)), wide=True)
    for group in ("technology", "owner"):
        views = {name: _gain_chart(_gains(study, name, group)) for name in names[:IN_A_MENU]}
        section.add(f"Who gains, by {group}", views)


def _gain_chart(gains: pd.DataFrame) -> View:
    largest = gains.sort_values("difference", key=abs, kind="stable").tail(MOST_GAINS)
    largest = largest.sort_values("difference", ascending=False, kind="stable")
    sentence = f"The {MOST_GAINS} largest changes of {len(gains)}." * (len(gains) > MOST_GAINS)
    return View(sentence, difference_chart(largest, "A year's change in profit", "EUR", "name"))


QUESTION = Question("Should we change a rule?", takes, answer, add_section, tiles)
