"""The report of a day-ahead study."""

from __future__ import annotations

from ....batch.storage.results import Results
from ..about import add_about
from ..page import Page
from .findings import SMALL_PRINT, cautions, findings, subtitle, tiles
from .sections import SECTIONS
from .study import DayAheadView


def build_page(results: Results) -> Page:
    study = DayAheadView(results)
    page = Page(
        title=results.settings.get("title") or results.info.get("title") or "Day-ahead study",
        kicker="Day-ahead study",
        subtitle=subtitle(study),
        question=results.settings.get("question", ""),
        tiles=tiles(study),
        findings=findings(study),
        warnings=cautions(study),
        small_print=SMALL_PRINT,
    )
    for add_section in SECTIONS:
        add_section(page, study)
    add_about(page, results)
    return page
