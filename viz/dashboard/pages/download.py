"""Study, Download: the tables, and the file that runs the study again."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import solara

from ....batch.storage.manifest import read_manifest
from ....batch.storage.results import Results
from ....batch.studies import KINDS
from ...report.page import View
from ..parts import box, button, card, choice, same, text
from ..study_desk import as_zip, table_as_csv
from .plants import STRATEGIES

_FILES = {
    "study.toml": "Every setting, the versions and the case's hash.",
    "summary.csv": "A row for each scenario, with intervals.",
    "prices.csv": "Prices by time and zone.",
    "forecast.csv": "The quantiles of each interval.",
    "trace.csv": "The ACE, price and response in each minute.",
    "report.html": "The findings and charts, as one file that works offline.",
}


@solara.component
def Download(results: Results) -> None:
    folder = results.folder
    assert folder is not None
    # The strategies can be millions of rows: too many for a CSV file, but they are in the zip.
    tables = [name for name in results.tables if name != STRATEGIES]
    table, set_table = solara.use_state("days" if "days" in tables else next(iter(tables), ""))
    files = solara.use_memo(lambda: read_manifest(folder)["files"], [])
    with box("download"):
        with box("card"):
            text("Files", tag="h3")
            text(f"They are stored in {folder}.", "hint")
            for name, about in _FILES.items():
                if name in files:
                    with box("file"):
                        _File(name, (folder / name).read_bytes)
                        text(about)
            with box("file"):
                _File(f"{folder.name}.zip", partial(as_zip, results), "Everything (zip)")
                text("The whole results folder, with any uploaded case.")
            if table:
                with box("file"):
                    _File(f"{table}.csv", partial(table_as_csv, results, table)).key(table)
                    choice("Table", same(tables), table, set_table)
        if "study.toml" in files:
            sentence = "To run it again, within the results folder or the unpacked zip: "
            command = KINDS[results.kind].command
            sentence += f"balmarket {command} --config study.toml --out again"
            settings = (folder / "study.toml").read_text("utf-8")
            card("study.toml", View(sentence, command=settings), "listing")


@solara.component
def _File(name: str, read: Callable[[], bytes], label: str = "") -> None:
    # Solara starts afresh whenever it is handed another function.
    with solara.FileDownload(solara.use_memo(lambda: read, []), filename=name):
        button(label or name, None, icon_name="mdi-download")
