"""What an import tells: what it wrote, and what the case still lacks."""

import re
import textwrap
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from ...core.faults import megawatts, some
from .balance import UNEXPLAINED, BalanceRow
from .own_tables import FILES
from .partial_case import PartialCase
from .steps import zoning
from .zones import outermost

_SERIES_HELP = "import an export of ENTSO-E, Terna or SMARD, or write time, zone, load_mw"
_PLANTS_HELP = (
    "import a list of plants or a network with generators, or write name, zone, "
    "technology, p_min_mw, p_max_mw, ramp_mw_per_min, cost_eur_mwh"
)

NOT_READ = "not-read.txt"

_MOST_NOTES = 5


@dataclass(frozen=True)
class ImportReport:
    folder: str
    sources: list[str]
    assumed: list[str]
    left_out: list[str]
    warnings: list[str]
    """What `case check` would say of the result."""
    written: dict[str, str]
    """File → what it holds."""
    backups: list[str]
    missing: dict[str, str]
    """File → how to get it. The case runs when there is none."""
    balance: list[BalanceRow] = field(default_factory=list)
    """What the sources and the case hold: MW by kind, energy by series, and transfer capacity."""
    unread: list[str] = field(default_factory=list)
    """Those of `left_out` that name columns which were not read."""

    def as_dict(self) -> dict[str, Any]:
        values = {key: value for key, value in asdict(self).items() if key != "unread"}
        return {"complete": not self.missing, **values}

    def text(self, verbose: bool, width: int) -> str:
        """What asks for the user's attention comes last, where the eye is."""

        def section(heading: str, entries: list[str], brief: bool = False) -> str:
            if brief and len(entries) > _MOST_NOTES + 1:  # first those of MW, or of made-up costs
                shown = sorted(entries, key=lambda entry: not re.search(r"\d MW|^Typical", entry))
                entries = [*shown[:_MOST_NOTES], f"and {len(entries) - _MOST_NOTES} more"]
            wrap = textwrap.TextWrapper(width, initial_indent="  - ", subsequent_indent="    ")
            return "\n".join([heading, *map(wrap.fill, entries)]) if entries else ""

        left_out = [entry for entry in self.left_out if entry not in self.unread]
        if self.unread:
            left_out.append(f"Columns that were not read: see {Path(self.folder, NOT_READ)}.")
        kept = f"{Path(self.folder, 'case.toml')} keeps every note; --verbose prints all."
        balanced = any(verbose or UNEXPLAINED in row.changes for row in self.balance)
        parts = [
            section("Read", self.sources),
            section("Assumed", self.assumed, brief=not verbose),
            section("Left out", left_out, brief=not verbose),
            "" if verbose else kept,
            section("Balance", list(map(str, self.balance))) if balanced else "",
            section(f"Wrote to {self.folder}", list(map(": ".join, self.written.items()))),
            section("Kept the earlier files as", self.backups),
            section("Worth a look", self.warnings),
            section("Still missing", list(map(": ".join, self.missing.items())))
            or f"The case is complete. Next: balmarket run {self.folder} --out results",
        ]
        return "\n\n".join(filter(None, parts))


def without_repeats(entries: list[str]) -> list[str]:
    """What is said of several files is said once, of them all."""
    files: dict[tuple[str, str], dict[str, None]] = {}
    for entry in entries:
        found = re.fullmatch(r"(?s)([^:]+?\.(?:csv|xlsx|xml|json|parquet|txt))(:? .*)", entry)
        name, said = found.groups() if found else ("", entry)
        files.setdefault((said, "" if found else entry), {})[name] = None
    return [f"{some(names, 2)}{said}" for (said, _), names in files.items()]


def missing_files(piece: PartialCase) -> dict[str, str]:
    missing, zones = {}, zoning.system_zones(piece)
    if piece.plants.empty:
        missing[FILES["plants"]] = _PLANTS_HELP
    if piece.series.empty:
        missing[FILES["series"]] = _SERIES_HELP + (f" for {some(zones, 8)}" if zones else "")
    elif not piece.series["load_mw"].any():
        missing[FILES["series"]] = "it has no load; import an export of load into the same folder"
    elif bare := sorted(set(zones) - set(piece.series["zone"])):
        missing[FILES["series"]] = f"it has no rows for {some(bare, 8)}; {_SERIES_HELP}"
    return missing


def describe(name: str, piece: PartialCase) -> str:
    if name == "case":
        return "the sources, and what was assumed and left out"
    if name == "network":
        net = piece.net
        return f"{len(net.bus):,} buses, {len(net.line):,} lines, {len(net.trafo):,} transformers"
    table = getattr(piece, name)
    if table.empty:
        return "removed"
    if name == "series":
        loaded = table[table["load_mw"] != 0]
        counted = table[table["zone"].isin(outermost(loaded["zone"].unique()))]
        times, peak_mw = table["time"], counted.groupby("time")["load_mw"].sum().max()
        peak = f"peak load {megawatts(peak_mw)}" if len(counted) else "no load"
        return (
            f"{times.nunique():,} intervals from {times.min():%Y-%m-%d} to {times.max():%Y-%m-%d} "
            f"in {some(sorted(table['zone'].unique()))}; {peak}"
        )
    if name == "sites":
        counts = table.groupby("kind").size()
        return ", ".join(f"{count:,} {kind}" for kind, count in counts.items())
    size = {"plants": "p_max_mw", "storage": "power_mw", "flexible": "up_mw"}.get(name)
    rows = f"{len(table):,} row{'s' * (len(table) != 1)}"
    return rows + (f", {megawatts(table[size].sum())}" if size else "")
