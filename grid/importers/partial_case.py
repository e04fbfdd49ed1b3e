"""What every importer is given, and what it gives back."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import pandas as pd

from ...core.faults import megawatts, some
from ...core.tables import Table
from ..case.record import ALL_TABLES
from .balance import BORDERS, Amounts, Balance, capacity, energies, measure_network, total, transfer
from .currency import Rate
from .timeline import interval_lengths

# What the technology table, the network or a later import can supply.
CAN_WAIT = {"zone", "p_min_mw", "ramp_mw_per_min", "cost_eur_mwh", "load_mw"}


@dataclass(frozen=True)
class ImportOptions:
    """The options of `balmarket case import`."""

    zones: tuple[str, ...] = ()
    merge_zones: bool = False
    first_day: date | None = None
    last_day: date | None = None
    year: int | None = None
    bridge_km: float = 0.0
    replace: bool = False
    maps: tuple[Path, ...] = ()
    step_minutes: int | None = None
    timezone: str | None = None
    """For mapped tables whose times state none. By default, that of the case folder."""
    rates: Mapping[str, Rate] = field(default_factory=dict)
    pool_below_mw: float = 0.0
    trust: bool = False
    """Whether figures that no real market gives are only warned of."""


@dataclass
class Log:
    """What the user must be told. Each entry is a sentence."""

    sources: list[str] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)
    balance: Balance = field(default_factory=Balance)
    exports: bool = False
    """Whether some series came from an export or a mapped table."""
    ends_stated: bool = False
    """Whether some series came with both ends of its intervals, so that the starts are certain."""
    tells_clock: bool = True
    """Whether to tell in which time zone the times that state none were read."""

    def assume(self, sentence: str) -> None:
        self.assumed.append(sentence)

    def assume_of(self, rows: Any, predicate: str) -> None:
        """Tell how many of the rows are true, if any are: "3 " before "buses have no zone."."""
        if count := rows.sum():
            self.assume(f"{count:,} {predicate}")

    def warn(self, clause: str) -> None:
        self.warnings.append(clause)

    def notes(self) -> list[str]:
        """All but the sources as one list, without repeats."""
        left_out = (f"Left out: {entry}" for entry in (*self.left_out, *self.unread))
        return list(dict.fromkeys([*self.warnings, *self.assumed, *left_out]))

    def take_notes(self, table: Table) -> None:
        """Tell what its reader assumed. Call it once the columns are parsed."""
        self.assumed += [f"{note}." for note in table.notes]

    def leave_out(self, names: Iterable[object], what: str, lost: Amounts | None = None) -> None:
        """Tell of the things named, if there are any, and enter what is `lost` in the balance."""
        listed = [str(name) for name in names]
        if listed:
            self.balance.change(what, lost or {}, sign=-1)
            sizes_mw = [size for (_, unit), size in (lost or {}).items() if unit == "MW"]
            size = f", {megawatts(sum(sizes_mw))}" if any(sizes_mw) else ""
            self.left_out.append(f"{what} ({len(listed):,}{size}): {some(listed)}.")

    def changed(self, why: str, before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
        """Enter in the balance how the energy of a series by time has changed. Gives `after`."""
        self.balance.between(why, energies(before), energies(after))
        return after

    def not_read(self, source: str, names: Iterable[str]) -> None:
        """Name every one of a source's columns or tables that could bear on the result."""
        if listed := list(names):
            self.unread.append(f"Not read from {source}: {some(listed, 40)}.")


@dataclass
class PartialCase:
    """Part of a case. Tables have the case's columns, or some of them; a zone may be ""."""

    plants: pd.DataFrame = field(default_factory=pd.DataFrame)
    sites: pd.DataFrame = field(default_factory=pd.DataFrame)
    storage: pd.DataFrame = field(default_factory=pd.DataFrame)
    flexible: pd.DataFrame = field(default_factory=pd.DataFrame)
    links: pd.DataFrame = field(default_factory=pd.DataFrame)
    series: pd.DataFrame = field(default_factory=pd.DataFrame)
    fuel_prices: pd.DataFrame = field(default_factory=pd.DataFrame)
    availability: pd.DataFrame = field(default_factory=pd.DataFrame)
    prequalified: pd.DataFrame = field(default_factory=pd.DataFrame)
    reserves: pd.DataFrame = field(default_factory=pd.DataFrame)
    """A further column `minutes` says how long each row lasts, until the series' step is known."""
    merit_orders: pd.DataFrame = field(default_factory=pd.DataFrame)
    snapshot: pd.DataFrame = field(default_factory=pd.DataFrame)
    """One moment's load_mw, wind_mw and solar_mw by zone, which serves if no series comes."""
    net: Any = None
    """A pandapower network, with a zone for each bus."""
    manifest: dict[str, Any] = field(default_factory=dict)
    """What it says for case.toml, if it is a case that is imported."""

    def tables(self, names: Iterable[str] = ALL_TABLES) -> dict[str, pd.DataFrame]:
        """Those of these tables that have rows."""
        return {name: getattr(self, name) for name in names if len(getattr(self, name))}

    def units(self) -> dict[str, pd.DataFrame]:
        """The tables of things that stand in a zone and at a bus."""
        return self.tables(("plants", "sites", "storage", "flexible"))


@dataclass(frozen=True)
class Format:
    """A kind of source. `recognises` sees a file's path and its opening text in lower case.

    An export or a column map has `read_each`, which yields series as signals, beside other tables.
    Any other format has `read`. Both get all the files that the format recognised.
    """

    name: str
    recognises: Callable[[Path, str], bool]
    read: Callable[[Sequence[Path], ImportOptions, Log], PartialCase] | None = None
    read_each: Callable[[Sequence[Path], ImportOptions, Log], Iterable[FileContent]] | None = None


@dataclass(frozen=True)
class ImportedSignal:
    """One quantity of one zone from one file, in its column's unit, by interval start."""

    file: Path
    zone: str
    column: str
    """The column of series.csv that it belongs to."""
    part: str
    """Parts of one column are added up: onshore and offshore wind."""
    values_mw: pd.Series
    not_expected: pd.DatetimeIndex | None = None
    """When the source says that there is no such plant."""
    stated: pd.Series | None = None
    """How long its rows say that they last."""
    spare: bool = False
    """Whether it serves only if no other file gives this quantity."""

    def lengths(self) -> pd.Series:
        """How long each of its intervals lasts."""
        times = self.values_mw.index
        if self.stated is None:
            return interval_lengths(times).set_axis(times)
        gaps = times.to_series().diff().shift(-1)
        return pd.concat([self.stated.reindex(times), gaps], axis="columns").min(axis="columns")


def stack(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
    filled = [table.dropna(axis="columns", how="all") for table in tables if len(table)]
    return pd.concat(filled, ignore_index=True) if filled else pd.DataFrame()


def measure(piece: PartialCase) -> Amounts:
    """All that a piece holds."""
    parts = [energies(piece.series.set_index("time"))] if len(piece.series) else []
    if len(plants := piece.plants):
        parts.append(capacity(plants["technology"].str.strip().str.lower(), plants["p_max_mw"]))
    if len(piece.sites):
        farms = piece.sites[piece.sites["kind"] != "load"]  # a load's capacity is only a bound
        parts.append(capacity(farms["kind"], farms["capacity_mw"]))
    for kind, column in (("storage", "power_mw"), ("flexible", "up_mw")):
        if len(table := getattr(piece, kind)):
            parts.append(capacity(kind, table[column]))
    if "load_mw" in piece.snapshot:
        parts.append(capacity("load", piece.snapshot["load_mw"]))
    if len(piece.links):
        limits_mw = piece.links.reindex(columns=["limit_mw", "limit_back_mw"]).astype(float)
        parts.append(transfer(BORDERS, limits_mw.mean(axis="columns")))
    if piece.net is not None:
        parts.append(measure_network(piece.net))
    return total(*parts)


FileContent = tuple[list[ImportedSignal], PartialCase]
