"""`balmarket case import`: make a case folder from other tools' files."""

from __future__ import annotations

import json
import re
import shlex
import textwrap
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from ..grid.importers import ImportReport

Rates = Annotated[
    list[str] | None,
    typer.Option(
        metavar="CODE=RATE",
        help="What a euro buys of another currency: NOK=11.6, or NOK=FILE with rates by day.",
    ),
]
Trust = Annotated[
    bool, typer.Option("--trust", help="Go on despite figures that no real market gives.")
]


def parse_rates(entries: list[str] | None) -> dict[str, float | Path]:
    from ..core.faults import InputError

    rates: dict[str, float | Path] = {}
    for entry in entries or ():
        code, _, rate = entry.partition("=")
        number = re.fullmatch(r"\d*\.?\d+", rate) and float(rate)
        if not (number or Path(rate).is_file()):
            raise InputError(
                f"--rate is {entry!r}; write it like NOK=11.6, or name a file: NOK=FILE"
            )
        rates[code.strip().upper()] = number or Path(rate)
    return rates


def import_(
    sources: Annotated[
        list[Path], typer.Argument(metavar="SOURCE...", help="Files, or folders of them.")
    ],
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The case folder to make, or to add to.")
    ],
    zone: Annotated[
        list[str] | None,
        typer.Option(help="Keep only this zone (repeat for more). Names a source's only zone."),
    ] = None,
    merge_zones: Annotated[
        bool, typer.Option("--merge-zones", help="Make one zone of the whole system.")
    ] = False,
    first_day: Annotated[
        datetime | None, typer.Option("--from", formats=["%Y-%m-%d"], help="First day to keep.")
    ] = None,
    last_day: Annotated[
        datetime | None, typer.Option("--to", formats=["%Y-%m-%d"], help="Last day to keep.")
    ] = None,
    year: Annotated[
        int | None,
        typer.Option(
            min=1900,
            max=2200,
            help="Keep only the plants open in this year, without their dates.",
        ),
    ] = None,
    bridge_km: Annotated[
        float,
        typer.Option(min=0, help="GridKit: join islands this close by an assumed line."),
    ] = 0.0,
    maps: Annotated[
        list[Path] | None,
        typer.Option("--map", help="A column map, or a folder of them (repeat for more)."),
    ] = None,
    step: Annotated[
        int | None,
        typer.Option(
            help="The series' step in minutes (default: the longest of load, wind, solar)."
        ),
    ] = None,
    replace: Annotated[
        bool,
        typer.Option("--replace", help="Replace tables that DIR has. The old files are kept."),
    ] = False,
    pool_below: Annotated[
        float,
        typer.Option(
            min=0, metavar="MW", help="Join smaller plants and stores into pools, for speed."
        ),
    ] = 0.0,
    rate: Rates = None,
    trust: Trust = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the report as JSON.")] = False,
) -> None:
    """Make a case from networks, plant lists, operators' exports and any table with a column map,
    and tell what was assumed and left out."""
    from ..grid.importers import ImportOptions, import_case
    from ..grid.importers.maps import UnknownTableError

    options = ImportOptions(
        zones=tuple(zone or ()),
        merge_zones=merge_zones,
        first_day=first_day.date() if first_day else None,
        last_day=last_day.date() if last_day else None,
        year=year,
        bridge_km=bridge_km,
        replace=replace,
        maps=tuple(maps or ()),
        step_minutes=step,
        rates=parse_rates(rate),
        pool_below_mw=pool_below,
        trust=trust,
    )
    try:
        report = import_case(sources, folder, options)
    except UnknownTableError as error:
        error.cause += _offer(error.draft, Path(error.file or ""), folder)
        raise
    print(
        json.dumps(report.as_dict(), indent=2, allow_nan=False) if as_json else report_text(report)
    )


def _offer(draft: str, table: Path, folder: Path) -> str:
    """Save a drafted map beside the case folder, and say how to use it. No file is replaced."""
    path = folder.absolute().parent / f"{table.stem}.map.toml"
    path = path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
    command = shlex.join(
        ["balmarket", "case", "import", str(table), str(folder), "--map", str(path)]
    )
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(draft)
        saved = f"This draft is saved as {path}. Check it"
    except FileExistsError:
        saved = f"{path} is there already, and is left as it is. Check it against this draft"
    except OSError:
        saved = f"Save this draft as {path}, check it"
    return f".\n\n{textwrap.indent(draft, '    ')}\n{saved}, then run:\n    {command}"


def report_text(report: ImportReport) -> str:
    from ..grid.importers.report import balance_lines
    from ..grid.importers.sources import NOT_READ

    unread = [entry for entry in report.left_out if entry.startswith("Not read from")]
    pointer = f"Columns that were not read: see {Path(report.folder, NOT_READ)}."
    sections = {
        "Worth a look": report.warnings,
        "Read": report.sources,
        "Assumed": report.assumed,
        "Left out": [e for e in report.left_out if e not in unread] + [pointer] * bool(unread),
        f"Wrote to {report.folder}": [f"{name}: {what}" for name, what in report.written.items()],
        "Kept the earlier files as": report.backups,
        "Still missing": [f"{name}: {how}" for name, how in report.missing.items()],
    }
    lines = []
    for heading, entries in sections.items():
        if heading.startswith("Wrote") and report.balance:
            lines += ["Balance", *(f"  {line}" for line in balance_lines(report.balance))]
        if entries:
            lines.append(heading)
            lines += [
                textwrap.fill(entry, 100, initial_indent="  - ", subsequent_indent="    ")
                for entry in entries
            ]
    if not report.missing:
        lines.append(f"The case is complete. Next: balmarket run {report.folder} --out results")
    return "\n".join(lines)
