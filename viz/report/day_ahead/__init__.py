"""The report of a day-ahead study."""

from __future__ import annotations

from ....batch.storage.results import Results
from ..about import add_about
from ..page import Page
from ..phrases import counted
from ..study import StudyView
from .findings import SMALL_PRINT, cautions, findings, tiles
from .sections import SECTIONS


def build_page(results: Results) -> Page:
    study = StudyView(results)
    row = study.row
    page = study.page(
        "Day-ahead study",
        f"{row['horizon_hours']:,g} h",
        "1 company" if row["companies"] == 1 else f"{row['companies']:,} companies",
        counted(study.setting("day_ahead.runs"), "run"),
        counted(row["replications"], "replication"),
        tiles=tiles(study),
        findings=findings(study),
        warnings=cautions(study),
        small_print=SMALL_PRINT,
    )
    for add_section in SECTIONS:
        add_section(page, study)
    add_about(page, results)
    return page
