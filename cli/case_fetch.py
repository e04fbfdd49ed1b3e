"""`balmarket case fetch`: download a bidding zone from ENTSO-E, and import it."""

from __future__ import annotations

from datetime import datetime
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from .case_import import Rates, Trust, parse_rates, report_text
from .progress import show_progress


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
) -> None:
    """Make a case from ENTSO-E's Transparency Platform, with your token in ENTSOE_API_KEY."""
    from ..core.faults import InputError

    if not find_spec("entsoe"):
        raise InputError("fetching needs an extra: pip install 'balmarket[entsoe]'")
    from ..grid.importers import ImportOptions, import_case
    from ..grid.importers.fetching import bidding_zone, download

    name, timezone = bidding_zone(zone)
    folder, days = folder or Path(zone), (first.date(), last.date())
    rates = parse_rates(rate)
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
    print(report_text(import_case(files, folder, options, warnings)))
