"""`balmarket case import` and `case fetch`: make a case folder from other tools' files."""

import re
import shlex
import textwrap
from datetime import datetime
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from ...core.faults import InputError
from ..console import WIDTH, json_text
from ..options import AsJson, Maps
from ..progress import show_progress

Verbose = Annotated[
    bool, typer.Option("--verbose", help="Print every note, and the balance of MW and MWh.")
]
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


def _parse_rates(entries: list[str] | None) -> dict[str, float | Path]:
    rates: dict[str, float | Path] = {}
    for entry in entries or ():
        code, _, rate = entry.partition("=")
        number = re.fullmatch(r"\d*\.?\d+", rate) and float(rate)
        if not (number or Path(rate).is_file()):
            advice = "write it like NOK=11.6, or name a file: NOK=FILE"
            raise InputError(f"--rate is {entry!r}; {advice}")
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
    maps: Maps = None,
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
    verbose: Verbose = False,
    as_json: AsJson = False,
) -> None:
    """Make a case from networks, plant lists, operators' exports and any table with a column map,
    and tell what was assumed and left out."""
    from ...grid.importers import ImportOptions, import_case
    from ...grid.importers.maps.draft import UnknownTableError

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
        rates=_parse_rates(rate),
        pool_below_mw=pool_below,
        trust=trust,
    )
    try:
        report = import_case(sources, folder, options)
    except UnknownTableError as error:
        error.cause += _offer(error.draft, Path(error.file or ""), folder)
        raise
    print(json_text(report.as_dict()) if as_json else report.text(verbose, WIDTH))


def fetch(
    zone: Annotated[str, typer.Argument(metavar="ZONE", help="A bidding zone: NO2, DE-LU, NL.")],
    first: Annotated[datetime, typer.Option("--from", formats=["%Y-%m-%d"], help="First day.")],
    last: Annotated[datetime, typer.Option("--to", formats=["%Y-%m-%d"], help="Last day.")],
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="The case folder (default: ZONE).")
    ] = None,
    step: Annotated[int | None, typer.Option(help="As for case import.")] = None,
    replace: Annotated[bool, typer.Option("--replace", help="As for case import.")] = False,
    rate: Rates = None,
    trust: Trust = False,
    verbose: Verbose = False,
) -> None:
    """Make a case from ENTSO-E's Transparency Platform, with your token in ENTSOE_API_KEY."""
    if not find_spec("entsoe"):
        raise InputError("fetching needs an extra: pip install 'balmarket[entsoe]'")
    from ...grid.importers import ImportOptions, import_case
    from ...grid.importers.fetching import bidding_zone, download

    name, timezone = bidding_zone(zone)
    folder, days = folder or Path(zone), (first.date(), last.date())
    rates = _parse_rates(rate)
    with show_progress(f"Fetching {name}") as progress:
        files, warnings = download(name, *days, folder / "downloads", progress)
    options = ImportOptions(
        first_day=days[0],
        last_day=days[1],
        step_minutes=step,
        replace=replace,
        timezone=timezone,
        rates=rates,
        trust=trust,
    )
    print(import_case(files, folder, options, warnings).text(verbose, WIDTH))


def _offer(draft: str, table: Path, folder: Path) -> str:
    """Save a drafted map beside the case folder, and say how to use it. No file is replaced."""
    path = folder.absolute().parent / f"{table.stem}.map.toml"
    path = path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
    command = "balmarket case import " + shlex.join([str(table), str(folder), "--map", str(path)])
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(draft)
        saved = f"This draft is saved as {path}. Check it"
    except FileExistsError:
        saved = f"{path} is there already, and is left as it is. Check it against this draft"
    except OSError:
        saved = f"Save this draft as {path}, check it"
    return f".\n\n{textwrap.indent(draft, '    ')}\n{saved}, then run:\n    {command}"
