"""The report of `balmarket sensitivity`: the factors in order of their effect."""

import pandas as pd

from ...batch.statistics.headline import LABELS
from ...batch.statistics.wording import estimate, figure_text
from ...batch.storage.results import Results
from ...batch.studies.sensitivity.factors import CONTROL
from ...batch.studies.sensitivity.methods import MEANINGS
from ..charts.scenarios import ranking_chart, runs_chart
from .page import Page, PageSection, View, figure_table, tile

LEADERS = 3
MUCH_UNSERVED = 0.05
"""Of the upward energy."""


def build_page(results: Results) -> Page:
    settings, info, runs = results.settings, results.info, results.table("runs")
    meaning = MEANINGS[settings["method"]]
    page = Page(
        settings["title"] or info["title"],
        kicker="Sensitivity study",
        subtitle=f"{len(settings['factors'])} factors and {info['runs']:,} runs, "
        f"by {settings['method'].capitalize()}'s method",
        question=settings["question"] or "Which assumptions drive the cost of balancing?",
        small_print=f"{meaning} Brackets hold 95% intervals, over the design, days and trainings.",
    )
    text = "A factor with twice the range has about twice the effect. Set them to what you doubt."
    page.warn("The ranges decide the ranking.", text)
    if short := int((runs["unserved_mwh_mean"] > MUCH_UNSERVED * runs["up_mwh_mean"]).sum()):
        page.warn(
            "Much of the need goes unserved.",
            f"In {short} of the {len(runs):,} runs that is over {MUCH_UNSERVED:.0%} of the upward "
            "energy. The whole cost then rests on lost_load_eur_mwh, and other costs leave it out.",
        )
    for figure, ranking in results.summary.groupby("figure", sort=False):
        label, unit = LABELS[figure]
        leaders = ranking[ranking["above_noise"]].head(LEADERS).to_dict("records")
        page.tiles = page.tiles or [
            tile(f"Effect on {label.lower()}: {row['name']}", row, "effect", row["unit"])
            for row in leaders
        ]
        named = "; ".join(f"{r['name']}, {figure_text(r, 'effect', r['unit'])}" for r in leaders)
        low, high = (estimate(end, unit=unit) for end in runs[figure].agg(["min", "max"]))
        first = f"The largest effects: {named}." if leaders else "No factor is clear of the noise."
        page.find(f"{label}.", f"{first} The runs span {low} to {high}.")
        _add_figure(page.section(label), ranking, runs)
    return page


def _add_figure(section: PageSection, ranking: pd.DataFrame, runs: pd.DataFrame) -> None:
    figure, unit = ranking[["figure", "unit"]].iloc[0]
    sentence = "Where two intervals overlap, the order of those two is not settled."
    section.add("Ranking", View(sentence, ranking_chart(ranking, "Effect")))
    views = {
        row["name"]: View(
            "A dot for each run. The other factors vary too.",
            runs_chart(runs, row["factor"], figure, *LABELS[figure]),
        )
        for row in ranking[ranking["factor"] != CONTROL].to_dict("records")
    }
    section.add("The runs", views)
    names = {"name": "Factor", "factor": "Setting", "range": "Range"}
    columns = [
        ("effect", "Effect", unit),
        ("signed_effect", "With its sign", unit),
        ("spread", "Spread", unit),
        ("first_order", "By itself", unit),
    ]
    sentence = "By itself: without what the factor does together with others."
    if "spread" in ranking:
        sentence = (
            "The sign is that of going from the first value to the last. A large spread means that "
            "the effect depends on the other factors, or is not a straight line."
        )
    section.add("Figures", View(sentence, figure_table(ranking, names, columns)), wide=True)
