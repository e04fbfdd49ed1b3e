"""Run a smart-balancing study, from settings to stored results."""

import codecs
import hashlib
import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
from pyarrow import csv
from pydantic import Field

from ....core.named_files import files_in
from ....core.tables.write import guard
from ....model.smart.inputs import Inputs, read_inputs
from ....model.smart.settings import SmartSettings
from ...config.request import SettingsSource
from ...config.settings import Variations
from ...config.sweep import describe, expand, front_columns, labelled
from ...execution.options import RunOptions
from ...runner import Study, Summary
from ...storage.checkpoints import part_key
from ...storage.results import Results
from ...storage.writer import ResultsWriter
from .scenario import TABLES, run_scenario

SCENARIO_S, MINUTE_S = 0.1, 2e-6
"""Rough: they only decide whether processes are worth starting."""
TRACED = ("minute", "ace_mw", "price_eur_mwh", "response_mw", "base_ace_mw", "dual", "unserved_mw")
Task = tuple[SmartSettings, Inputs]


class SmartStudySettings(Variations, SmartSettings):
    """Everything that decides the results of a smart-balancing study, besides its files."""

    input_copies: dict[str, str] = Field(
        default={}, description="Written by a run: its copy of each file that the settings name."
    )


def run_smart_balancing(
    settings: SettingsSource | None = None, out: str | Path | None = None, **keywords: Any
) -> Results:
    """Run every scenario of a smart-balancing study. The arguments are those of `run_study`.

    For example, `run_smart_balancing(sweep={"smart.settlement": ["single", "combined"]})`.
    """
    return SmartStudy.call(None, settings, out, keywords)


class SmartStudy(Study[SmartStudySettings, Task]):
    kind = "smart-balancing"
    settings_class = SmartStudySettings
    files = ("trace.csv", *(f"{name}.parquet" for name in TABLES))
    without_case = (
        "a smart-balancing study takes no case; to let participants respond within one, "
        "use `balmarket run` with smart.respond=true"
    )
    work = staticmethod(run_scenario)

    def prepare(self) -> None:
        self.variants = expand(self.request, SmartSettings)
        read = read_inputs(variant.settings.smart for variant in self.variants)
        self._tasks = [(v.settings, inputs) for v, inputs in zip(self.variants, read, strict=True)]
        self._keys = [_key(*task) for task in self._tasks]
        self.notes += dict.fromkeys(note for _, inputs in self._tasks for note in inputs.notes)

    def tasks(self) -> dict[str, Task]:
        return dict(zip(self._keys, self._tasks, strict=True))

    def cpu_s(self, task: Task) -> float:
        return SCENARIO_S + MINUTE_S * len(task[1].ace_mw)

    def summary(self, store: ResultsWriter, options: RunOptions) -> Summary:
        self._keep_inputs(store)
        timed = any(inputs.start is not None for _, inputs in self._tasks)
        names, trace, rows = [v.name for v in self.variants], store.path("trace.csv"), []
        columns = [*TRACED, *["time"] * timed, *["scenario"] * (len(names) > 1)]
        mark = codecs.BOM_UTF8 * (not "".join(names).isascii())  # Excel needs it for other letters
        trace.write_bytes(mark + ",".join(columns).encode() + b"\n")
        for index, front in options.each(front_columns(self.variants)):
            tables = store.parts.get(self._keys[index])
            rows.append(front | tables.pop("row").to_dict("records")[0])
            _append(trace, columns, names[index], tables["trace"])
            for name, table in tables.items():
                # Times stay in trace.csv: one scenario's may have a zone, and another's none.
                store.add(name, labelled(table.drop(columns="time", errors="ignore"), front))
        return pd.DataFrame(rows), describe(self.variants)

    def _keep_inputs(self, store: ResultsWriter) -> None:
        """Copy the files that the scenarios read into the results, for a rerun to use."""
        used = {path for v in self.variants for path in files_in(v.settings.model_dump())}
        names = {path: name for path, name in self.request.file_names.items() if path in used}
        copies = {name: f"input-{n}-{name}" for n, name in enumerate(names.values(), 1)}
        for path, name in names.items():
            shutil.copyfile(path, store.path(copies[name]))
        settings = self.settings.model_copy(update={"input_copies": copies})
        self.request = replace(self.request, settings=settings)


def _append(path: Path, columns: list[str], scenario: str, trace: pd.DataFrame) -> None:
    """A year has half a million rows, so Arrow formats them. Times with a zone are put in UTC."""
    cells = {name: pa.array(trace[name] + 0) for name in TRACED}  # −0.0 + 0 is 0.0
    cells |= {"scenario": pa.repeat(guard(scenario), len(trace)), "time": pa.nulls(len(trace))}
    if "time" in trace:
        zone = None if trace["time"].dt.tz is None else "UTC"
        cells["time"] = pa.array(trace["time"]).cast(pa.timestamp("s", zone), safe=False)
    with path.open("ab") as file:
        csv.write_csv(pa.table(cells).select(columns), file, csv.WriteOptions(include_header=False))


def _key(settings: SmartSettings, inputs: Inputs) -> str:
    """Names a scenario's part by what its files hold, so that an edited file is never missed."""
    digest = hashlib.sha256(inputs.ace_mw.tobytes())
    for table in (inputs.bids, inputs.participants):
        digest.update(pd.util.hash_pandas_object(table, index=False).to_numpy().tobytes())
    return part_key(settings, digest.hexdigest(), str(inputs.start))
