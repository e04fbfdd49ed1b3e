"""`balmarket calibrate` and `fit-errors`: settings that are fitted to a history.

Each replaces only a file that it wrote itself, and keeps a copy of that.
"""

import logging
import sys
import textwrap
from pathlib import Path
from typing import Annotated, Any

import tomli_w
import typer

from ...core.faults import InputError
from ...core.writing import write_keeping
from ..console import json_text, print_table, table_text
from ..options import AsJson, Assignments, Config, Maps
from ..progress import show_progress

CALIBRATED = "# Written by balmarket calibrate. Give it to run, backtest or forecast as --config.\n"
FITTED = "# Written by balmarket fit-errors. Use it with: balmarket run CASE --config FILE\n"
DEFAULT_OUT = Path("fitted.toml")

log = logging.getLogger(__name__)


def calibrate(
    case: Annotated[str, typer.Argument(metavar="CASE", help="A case with a history of reserves.")],
    until: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="The last day to fit on. Default: the case's last."),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The settings to write.")] = DEFAULT_OUT,
    config: Config = None,
    assignments: Assignments = None,
) -> None:
    """Fit imbalances and sellers' costs to a history. --config gives the market's rules."""
    _refuse_to_overwrite(out, CALIBRATED)
    with show_progress("Calibrating") as progress:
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
            raise gaps[-1]
        for gap in gaps:
            log.warning(f"Not calibrated in full: {gap.cause}.")
    given = request.given  # the case keeps its own settings
    if "errors" in fitted:
        given.get("errors", {}).pop("fitted", None)
    given = with_files(given, lambda path: seen_from(out.parent, path))
    _write_settings(out, CALIBRATED + tomli_w.dumps(merge_settings(given, fitted)))
    for key, value in flatten({k: v for k, v in fitted.items() if k != "errors"}):
        print(f"{key} = {value}")
    if means is not None:
        print("\nMeans on the fitted days. Energy is in EUR/MWh beyond the day-ahead price.")
        rows = [[*row[:3], *(f"{x:.1f}" for x in row[3:])] for row in means.to_numpy().tolist()]
        print_table(list(means), rows, text_columns=3)
    print(f"\nWrote these, the forecast errors and the given rules to {out}")


def fit_errors(
    series: Annotated[
        list[Path],
        typer.Argument(
            metavar="SERIES...",
            help="A series.csv with outcomes, or portals' exports, or a folder of them.",
        ),
    ],
    as_json: AsJson = False,
    out: Annotated[
        Path | None, typer.Option(help="Write the settings to this TOML file, for run --config.")
    ] = None,
    every_zone: Annotated[
        bool,
        typer.Option("--every-zone", help="Let one zone's fit serve every zone of any case."),
    ] = False,
    skip_faults: Annotated[
        bool,
        typer.Option("--skip-faults/--keep-faults", help="Leave out zeros, copies and slips."),
    ] = True,
    maps: Maps = None,
) -> None:
    """Measure forecast errors in a history, and give them as settings."""
    from ...grid.forecast_errors import fit
    from ...grid.forecast_errors.settings import EVERY_ZONE
    from ...grid.importers import read_history

    if out is not None:
        _refuse_to_overwrite(out, FITTED)
    notes: list[str] = []
    history = read_history(series, notes, maps or ())
    history["zone"] = history["zone"].replace("", EVERY_ZONE)  # a series may have no such column
    result = fit.fit_errors(history, ", ".join(map(str, series)), skip_faults)
    notes += result.notes
    config = result.config(every_zone)
    table = _table(result.measured)
    # The table goes in as comments, so that what is printed is itself a file of settings.
    settings = f"{FITTED}#\n{textwrap.indent(table, '# ')}\n\n{tomli_w.dumps(config)}"
    for note in notes:
        print(f"note: {note}", file=sys.stderr)
    if out is not None:
        _write_settings(out, settings)
    if as_json:
        print(json_text({**result.measured, "settings": config, "notes": notes}))
    else:
        print(settings.rstrip() if out is None else f"{table}\n\nWrote the settings to {out}")


def _table(measured: dict[str, dict[str, dict[str, Any]]]) -> str:
    header = ["kind", "zone", "bias, MW", "std, MW", "sigma", "temporal", "step, min", "kurtosis"]
    rows = [
        [
            kind,
            zone,
            f"{figures['bias_mw']:.1f} ± {figures['bias_se_mw']:.1f}",
            f"{figures['std_mw']:.1f}",
            f"{figures['sigma']:.4f} ± {figures['sigma_se']:.4f}",
            f"{figures['temporal']:.3f}",
            f"{figures['step_minutes']:g}",
            f"{figures['kurtosis']:.1f}",
        ]
        for kind, zones in measured.items()
        for zone, figures in zones.items()
    ]
    legend = "Outcome minus forecast. Sigma is std over the mean forecast; ± is one standard error."
    return f"{table_text(header, rows, text_columns=2)}\n{legend}"


def _refuse_to_overwrite(out: Path, header: str) -> None:
    """Such a file begins with the first sentence of `header`, which ends in the command's name."""
    mark = header.partition(".")[0]
    if out.is_file():
        with out.open("rb") as file:
            opening = file.read(len(mark))
        if opening and opening != mark.encode():
            cause = f"it exists and was not written by {mark.split()[-1]}; choose another --out"
            raise InputError(cause, out)
    elif out.exists():
        raise InputError("this is no ordinary file; choose another --out", out)


def _write_settings(out: Path, text: str) -> None:
    if kept := write_keeping(out, text):
        print(f"note: {out} held other settings, which are kept as {kept}", file=sys.stderr)
