"""`balmarket fit-errors`: forecast errors from a history of forecasts and outcomes."""

from __future__ import annotations

import sys
import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

from ..console import json_text, table_text
from ..options import AsJson, Maps
from ..own_files import refuse_to_overwrite, write_settings

_HEADER = "# Written by balmarket fit-errors. Use it with: balmarket run CASE --config FILE\n"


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
    import tomli_w

    from ...grid.forecast_errors import fit
    from ...grid.forecast_errors.fitted_settings import EVERY_ZONE
    from ...grid.importers import read_history

    if out is not None:
        refuse_to_overwrite(out, _HEADER)
    notes: list[str] = []
    history = read_history(series, notes, maps or ())
    history["zone"] = history["zone"].replace("", EVERY_ZONE)  # a series may have no such column
    result = fit.fit_errors(history, ", ".join(map(str, series)), skip_faults)
    notes += result.notes
    config = result.config(every_zone)
    table = _table(result.measured)
    # The table goes in as comments, so that what is printed is itself a file of settings.
    settings = f"{_HEADER}#\n{textwrap.indent(table, '# ')}\n\n{tomli_w.dumps(config)}"
    for note in notes:
        print(f"note: {note}", file=sys.stderr)
    if out is not None:
        write_settings(out, settings)
    if as_json:
        document = {**result.measured, "settings": config, "notes": notes}
        print(json_text(document))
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
