"""What a reader must know before quoting a figure of the reserve market."""

from __future__ import annotations

from ..balancing.behaviours import cap_caution
from ..balancing.cautions import schedule_caution, unserved_caution
from ..balancing.phrases import counted
from ..page import Point
from .study import ReserveStudy

MOST_OF_A_YEAR = 330
"""In days."""


def cautions(study: ReserveStudy) -> list[Point]:
    checks = (
        _days,
        _uncalibrated,
        unserved_caution,
        schedule_caution,
        cap_caution,
        _one_replication,
    )
    return [point for check in checks if (point := check(study)) is not None]


def _days(study: ReserveStudy) -> Point | None:
    row = study.rows[study.focus]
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
    row = study.rows[study.focus]
    if row["replications"] > 1 or "representative" in row["interval_covers"]:
        return None
    return Point(
        "One replication.",
        "Capacity is auctioned once for each day, so its interval is judged from how its cost "
        "differs from one day to the next.",
    )
