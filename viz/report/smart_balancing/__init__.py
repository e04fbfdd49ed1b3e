"""The report of a smart-balancing study."""

from __future__ import annotations

from ....batch.storage.results import Results
from ..about import add_about
from ..page import Page
from .findings import cautions, findings, small_print, subtitle, tiles
from .runs import Runs
from .sections import add_comparison, add_minutes, add_money, add_sensitivity


def build_page(results: Results) -> Page:
    runs = Runs(results)
    page = Page(
        title=results.settings.get("title") or "Publishing the imbalance price each minute",
        kicker="Smart balancing",
        subtitle=subtitle(runs),
        question=results.settings.get("question", ""),
        tiles=tiles(runs),
        findings=findings(runs),
        warnings=cautions(runs),
        small_print=small_print(runs),
        focus=runs.base["name"],
    )
    for add_section in (add_comparison, add_minutes, add_money, add_sensitivity):
        add_section(page, runs)
    add_about(page, results)
    return page
