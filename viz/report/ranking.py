"""The what-ifs of any study against their base: in one ranking, and who gains by each."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from ...batch.statistics.wording import figure_text, percentage
from ..charts.scenarios import difference_chart
from .page import Cell, Page, PageSection, View, figure_table
from .phrases import change_text, counted
from .study import IN_A_MENU, TOTAL, StudyView


def add_ranking(
    page: Page, study: StudyView, headings: Mapping[str, str], intro: str
) -> PageSection:
    """`headings` name the figures to show, the whole cost first."""
    names = study.what_ifs
    if rest := [name for name, row in study.rows.items() if row["base"] and name not in names]:
        intro += f" This leaves out {counted(len(rest), 'scenario')}; balmarket compare lists all."
    section = page.section("Ranking", " ".join([intro, *study.comparison.notes]))
    table, total = change_table(study, names, headings), _changes(study, names, TOTAL)
    shares = total["relative"].mask(total["within_noise"])  # only a clear change gets one
    table.insert(2, "Of the base", [Cell(percentage(share, signed=True)) for share in shares])
    table.insert(1, "What it does", total["b"].map(study.does))
    if total["a"].map(study.short).nunique() > 1:
        table.insert(1, "Against", total["a"].map(study.short))
    sentence = (
        "The cheapest first. ≈ marks a change that is within the noise. Neighbours whose intervals "
        "overlap may swap places."
    )
    section.add("Ranking by whole cost", View(sentence, table), wide=True)
    views = {
        heading: View("", difference_chart(rows, heading, rows["unit"].iloc[0], "name"))
        for figure, heading in headings.items()
        if len(rows := _changes(study, names, figure).dropna(subset="difference"))
    }
    section.add("What changes", views, wide=True)
    sentence = "Profit before investment and fixed costs."
    for group in ("technology", "owner"):
        gains = {name: study.gains(name, group) for name in names[:IN_A_MENU]}
        views = {name: gains_view(rows, sentence, study.money) for name, rows in gains.items()}
        section.add(f"Who gains, by {group}", views)
    return section


def change_table(
    study: StudyView, names: Sequence[str], headings: Mapping[str, str]
) -> pd.DataFrame:
    """A row for each of these what-ifs, and a column for each figure that any of them has."""
    table = pd.DataFrame({"Change": _changes(study, names, TOTAL)["name"]})
    for figure, heading in headings.items():
        rows = _changes(study, names, figure)
        for unit in rows["unit"].dropna().unique():
            shown = figure_table(rows, {}, [("difference", heading, unit)], signed=True)
            unclear = rows["within_noise"].eq(True) & (rows["difference"] != 0)
            cells = zip(shown.iloc[:, 0], unclear, strict=True)
            table[shown.columns[0]] = [Cell("≈ " * mark + c.text, c.detail) for c, mark in cells]
    return table


def _changes(study: StudyView, names: Sequence[str], figure: str) -> pd.DataFrame:
    """One figure's row for each what-if, by the rank of its whole cost; blank where it has none."""
    ranked = sorted(names, key=lambda name: study.changes[name][TOTAL]["difference"])
    rows = [study.changes[name].get(figure, {}) for name in ranked]
    table = pd.DataFrame(rows, columns=study.comparison.figures.columns)
    return table.assign(name=list(map(study.label, ranked)))


def gains_view(gains: pd.DataFrame, sentence: str, unit: str = "EUR/day", most: int = 12) -> View:
    """The largest of some rows of a comparison's gains."""
    largest = gains.sort_values("difference", key=abs, kind="stable").tail(most)
    largest = largest.sort_values("difference", ascending=False, kind="stable")
    sentence += f" The {most} largest changes of {len(gains)}." * (len(gains) > most)
    return View(sentence, difference_chart(largest, "Change in profit", unit, "name"))


def gains_text(study: StudyView, name: str) -> Iterator[str]:
    """What a what-if's added sellers earn, and the largest clear change among the others."""
    added, gains = study.gains(name, "added"), study.gains(name, "technology")
    for row in added[added["difference"] != 0].head(3).to_dict("records"):
        yield f"{row['name']} earns {figure_text(row, 'difference', study.money)} in balancing."
    # A technology that only an added seller has would say the same again.
    others = gains[~gains["difference"].round(4).isin(added["difference"].round(4))]
    clear = others[~others["within_noise"]].sort_values("difference", key=abs, kind="stable")
    for row in clear.tail(1).to_dict("records"):
        yield change_text(f"The profit of {row['name']}", row)
