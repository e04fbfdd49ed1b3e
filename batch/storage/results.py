"""The results of a study, read from its folder or held in memory."""

from __future__ import annotations

import io
import json
from collections.abc import Mapping, Sequence
from importlib.metadata import entry_points
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...core.faults import InputError, nearest
from ...core.named_files import file_name, with_files
from ...core.tables.limits import check_size
from .manifest import FORMAT, is_as_written, newest, read_manifest, read_paths, to_json
from .writer import ResultsWriter, open_writer

if TYPE_CHECKING:
    from ...model.energy_only.balancing import BalancingMarketModel


class Results:
    """A finished study. Get one from `run_study` or `open_results`.

    Attributes:
        folder: Where it is stored, or None if it is held in memory.
        kind: The kind of study, such as "balancing", "day-ahead" or "backtest".
        summary: A table with a row for each scenario.
        settings: Every setting, as nested dictionaries.
        info: The case's `title`, `hash`, `sources` and `notes`, the `versions` that ran, and
            `scenarios`, each name with its full settings.
    """

    def __init__(
        self,
        manifest: Mapping[str, Any],
        folder: Path | None,
        contents: Mapping[str, bytes] | None = None,
        paths: Mapping[str, Path] | None = None,
    ) -> None:
        self.folder = folder
        self.kind: str = manifest["kind"]
        # Earlier releases stored whole paths.
        self.settings: dict[str, Any] = with_files(manifest["settings"], file_name)
        self.info: dict[str, Any] = with_files(manifest["info"], file_name)
        self.request: Any = None
        """What its study was given, so that `model` need not ask for a case or class again."""
        self._hashes: Mapping[str, str] = manifest["files"]
        self._contents, self._paths = contents, paths or {}
        self._checked: set[tuple[str, int, int]] = set()
        stored = self._read("summary.json")
        try:
            summary = pd.DataFrame(json.loads(stored))
        except ValueError:
            raise InputError("summary.json is damaged", folder) from None
        self.summary = summary.astype(dict.fromkeys(summary.columns[summary.isna().all()], float))

    def __repr__(self) -> str:
        place = self.folder or "memory"
        return f"<Results of a {self.kind} study in {place}: {len(self.summary)} scenarios>"

    @property
    def tables(self) -> list[str]:
        """The names that `table` accepts."""
        return sorted(f.removesuffix(".parquet") for f in self._hashes if f.endswith(".parquet"))

    def has(self, name: str) -> bool:
        return name in self.tables

    def table(
        self,
        name: str,
        columns: Sequence[str] | None = None,
        scenario: str | None = None,
        where: Mapping[str, Any] | None = None,
    ) -> pd.DataFrame:
        """One table, such as "days" or "plants"; optionally only some columns, or one scenario.

        `where` reads only the rows with these values, such as `{"interval": 48}`.
        """
        if not self.has(name):
            known = nearest(name, self.tables)
            raise InputError(f"there is no table '{name}'; the nearest is '{known}'", self.folder)
        file = f"{name}.parquet"
        source = self._path(file) if self._contents is None else io.BytesIO(self._contents[file])
        wanted = {**({} if scenario is None else {"scenario": scenario}), **(where or {})}
        only = [(column, "==", value) for column, value in wanted.items()] or None
        try:
            return pd.read_parquet(source, columns=columns and list(columns), filters=only)
        except (OSError, ValueError) as error:
            cause = f"cannot read the table '{name}': {str(error).splitlines()[0]}"
            raise InputError(cause, self.folder) from None

    def model(
        self,
        scenario: str | None = None,
        interval: int | None = None,
        replication: int = 0,
        *,
        trained: bool = True,
        collect_every: int = 50,
        case: Any = None,
        agent_classes: Any = None,
        authority_class: Any = None,
    ) -> BalancingMarketModel:
        """Replay the training of one interval of a balancing study, exactly, as a Mesa model.

        Args:
            scenario: Its name; by default the first.
            interval: Its number in the case; by default the middle of the first day.
            replication: Its number, from 0.
            trained: With False, the model stands before its first round.
            collect_every: The sellers are recorded in every so many rounds.
            case: Only where the stored study cannot find its own.
            agent_classes: Those that the study ran with. Its stored copy is never run.
            authority_class: Likewise.
        """
        # Late: reading results needs neither Numba nor Mesa.
        from ...agents.classes import AgentClasses
        from ...model.energy_only.balancing import replayed_model
        from .. import replay

        if self.kind != "balancing":
            raise InputError(f"a {self.kind} study has no training to replay", self.folder)
        if replication not in range(count := self.settings["replications"]):
            raise InputError(f"replication is {replication}: the study has 0 to {count - 1}")
        if (request := self.request) is None:
            assert self.folder is not None
            request = replay.read_again(self.folder, case, self.info["hash"], self.settings)
        name = self.summary["scenario"].iloc[0] if scenario is None else scenario
        stored = self.settings | self.info["scenarios"].get(name, {})
        agents = AgentClasses(agent_classes, authority_class)
        chosen = replay.scenario_to_replay(request, name, stored, agents)
        model = replayed_model(chosen, interval, replication, collect_every)
        if trained:
            model.train(model.settings.train_rounds)
        if trained and self.has("strategies"):
            where = {"replication": replication, "interval": model.interval}
            replay.check_replay(model, self.table("strategies", scenario=name, where=where))
        return model

    def to_json(self) -> str:
        """What `--json` prints: where the results are, the notes, and the summary's rows."""
        report = self.folder / "report.html" if self.folder else None
        about = {"kind": self.kind, "folder": self.folder, "report": report}
        return to_json({**about, "notes": self.info["notes"], "summary": self.summary})

    def save(self, folder: str | Path) -> Results:
        """Store these results in a folder, with their report, under the rules of `--out`."""
        files = [file for file in self._hashes if file != "report.html"]
        with open_writer(folder, files) as store:
            for file in files:
                store.path(file).write_bytes(self._read(file))
            paths = read_paths(self.folder) if self.folder else self._paths
            about = {"kind": self.kind, "settings": self.settings, "info": self.info}
            return finish(store, about, paths)

    def _read(self, file: str) -> bytes:
        return self._path(file).read_bytes() if self._contents is None else self._contents[file]

    def _path(self, file: str) -> Path:
        """Only of a file that is still as the study wrote it. `study.toml` is there to edit."""
        assert self.folder is not None
        written_hash = self._hashes.get(file)
        # Tables are read on demand: never mix those of a later run with this summary.
        if read_manifest(self.folder)["files"].get(file) != written_hash:
            cause = "another study has taken this folder; open these results in its earlier-N"
            raise InputError(cause, self.folder)
        path = newest(self.folder, file)
        if not path.is_file():
            raise InputError("this file of the results is missing; run the study again", path)
        status = path.stat()
        if path.suffix == ".json":
            check_size(path, size=status.st_size)
        state = (file, status.st_size, status.st_mtime_ns)
        if file != "study.toml" and state not in self._checked:
            if not is_as_written(path, written_hash):
                cause = "it fails its hash, so it is damaged or was edited"
                raise InputError(f"{cause}; put it back, or run the study again", path)
            self._checked.add(state)
        return path


def open_results(folder: str | Path) -> Results:
    """Open a results folder. Tables are read, and checked against their hashes, when asked for."""
    folder = Path(folder).expanduser().absolute()
    return Results(read_manifest(folder), folder)


def finish(store: ResultsWriter, about: Mapping[str, Any], paths: Mapping[str, Path]) -> Results:
    """Add the manifest and the report to the files in `store`, and make them the results."""
    manifest = store.write_manifest({"format": FORMAT, **about})
    if store.folder is None:
        contents = {file: store.path(file).read_bytes() for file in manifest["files"]}
        return Results(manifest, None, contents, paths)
    _write_report(Results(manifest, store.staged), store.path("report.html"))
    store.write_manifest(manifest)
    store.publish(paths)
    return open_results(store.folder)


def _write_report(results: Results, path: Path) -> None:
    entry_points(group="balmarket.reports")["report"].load()(results, path)
