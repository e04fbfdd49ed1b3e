"""`balmarket case export` and `case check`."""

from __future__ import annotations

import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

from ..console import json_text
from ..options import AsJson

CaseArgument = Annotated[
    str, typer.Argument(metavar="CASE", help="A folder, italy, germany or germany:2016-07-15.")
]


def export(
    source: CaseArgument,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder with no case in it.")],
) -> None:
    """Write a case as files to edit."""
    from ...grid.case.folder import check_room_for_case, load_case, write_case

    check_room_for_case(folder)
    case = load_case(source)
    write_case(case, folder)
    print(f"Wrote {case.title} to {folder}. Next: balmarket case check {folder}")


def check(
    source: CaseArgument,
    as_json: AsJson = False,
) -> None:
    """Show what was read from a case, and what looks wrong."""
    from ...grid.case.folder import load_case
    from ...grid.case.overview import overview

    case = load_case(source)
    if case.defaults:
        from ...batch.config.settings import StudySettings
        from ...core.settings import parse_settings

        parse_settings(StudySettings, case.defaults, str(Path(source) / "case.toml"))
    facts = overview(case)
    print(json_text(facts) if as_json else _text(facts))


def _text(facts: dict[str, Any]) -> str:
    import pandas as pd

    start, end = (facts[key][:16].replace("T", " ") for key in ("start", "end"))
    clock = f" ({facts['timezone']})" if facts["timezone"] else ""
    rows = [f"{name} {count:,}" for name, count in facts["rows"].items() if count]
    sizes = [f"{name} {mw:,.0f}" for name, mw in facts["capacity_mw_by_technology"].items()]
    zones = pd.DataFrame.from_dict(facts["zones"], orient="index").rename_axis(columns="zone")
    notes = [textwrap.fill(f"- {note}", 100, subsequent_indent="  ") for note in facts["notes"]]
    return "\n".join(
        [
            facts["title"],
            f"Time      {start} to {end}{clock}: {facts['intervals']:,} intervals "
            f"of {facts['step_minutes']:g} minutes",
            f"Rows      {', '.join(rows)}" + "; with a network" * facts["network"],
            f"Plants    {', '.join(sizes)} MW",
            "",
            zones.to_string(float_format="{:,.0f}".format),
            "",
            *(["Notes", *notes] if notes else ["Nothing looks wrong."]),
        ]
    )
