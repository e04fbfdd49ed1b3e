"""`balmarket calibrate`: fit the reserve market to a case's history."""

from __future__ import annotations

import logging
from pathlib import Path
from typing import Annotated

import typer

from ..console import print_table
from ..options import Assignments, Config
from ..own_files import refuse_to_overwrite, write_settings
from ..progress import show_progress

HEADER = "# Written by balmarket calibrate. Give it to run, backtest or forecast as --config.\n"

log = logging.getLogger(__name__)


def calibrate(
    case: Annotated[str, typer.Argument(metavar="CASE", help="A case with a history of reserves.")],
    until: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="The last day to fit on. Default: the case's last."),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The settings to write.")] = Path(
        "fitted.toml"
    ),
    config: Config = None,
    assignments: Assignments = None,
) -> None:
    """Fit imbalances and sellers' costs to a history. --config gives the market's rules."""
    refuse_to_overwrite(out, HEADER)
    with show_progress("Calibrating") as progress:
        import tomli_w

        from ...batch.calibration.calibrate import calibrate
        from ...batch.config.layers import flatten
        from ...batch.config.request import load_request
        from ...batch.config.settings import StudySettings
        from ...batch.storage.manifest import seen_from
        from ...core.named_files import with_files
        from ...core.settings import merge_settings

        overrides = {"market.design": "reserves"} | ({"calibrated_until": until} if until else {})
        request = load_request(StudySettings, case, config, overrides, assignments or ())
        assert request.case is not None
        last_day = request.settings.calibrated_until if until else None
        last_day = last_day or request.case.times[-1].date()
        fitted, gaps, means = calibrate(request.case, last_day, request.settings, progress)
        if not fitted:
            raise gaps[0]
        for gap in gaps:
            log.warning(f"Not calibrated in full: {gap.cause}.")
    given = request.given  # the case keeps its own settings
    if "errors" in fitted:
        given.get("errors", {}).pop("fitted", None)
    given = with_files(given, lambda path: seen_from(out.parent, path))
    write_settings(out, HEADER + tomli_w.dumps(merge_settings(given, fitted)))
    for key, value in flatten({k: v for k, v in fitted.items() if k != "errors"}):
        print(f"{key} = {value}")
    if means is not None:
        print("\nMeans on the fitted days. Energy is in EUR/MWh beyond the day-ahead price.")
        rows = [[*row[:3], *(f"{x:.1f}" for x in row[3:])] for row in means.to_numpy().tolist()]
        print_table(list(means), rows, text_columns=3)
    print(f"\nWrote these, the forecast errors and the given rules to {out}")
