"""A PyPSA network's snapshots and components, with a record of which attributes were read."""

from __future__ import annotations

import re
from copy import copy
from math import gcd
from typing import Any

import numpy as np
import pandas as pd

from ....core.arrays import Bools, Floats
from ....core.faults import InputError, some
from ..balance import Amounts
from ..cells import flags, unread_columns
from ..partial_case import Log
from ..steps.finishing import FLAT_DAY
from ..timeline import DAY, HOUR, MINUTE, MOST_YEARS
from .pypsa_files import RESULTS, PypsaFiles

_WEIGHTINGS = ("generators", "weightings", "objective")
# Labels, reactive power, and what only an investment or a power flow depends on.
_NO_BEARING = re.compile(
    r"name|bus\d*|type|carrier|control|sub_network|q_set|g|length|terrain_factor|weight|build_year"
    r"|lifetime|(capital|overnight|fom)_cost(-pw)?|discount_rate|[pse]_nom_(max|mod)|v_nom"
    r"|[rxbg]_pu(_eff)?|v_ang_min|model|location|geometry|tags|under_construction|underground|dc"
    r"|num_parallel|tap_position"
)


class Snapshots:
    """When each snapshot starts, how long it lasts in the case, and its weight in a mean."""

    def __init__(self, files: PypsaFiles, log: Log) -> None:
        table = files.static("snapshots")
        if table.has("period"):
            cause = "it has investment periods; export one period's snapshots alone"
            raise InputError(cause, table.file)
        weights = table.numbers_or(next(filter(table.has, _WEIGHTINGS), _WEIGHTINGS[0]), 1.0)
        if not len(weights):
            weights = np.ones(max(len(files.varying("loads", "p_set")), 1))
        if not ((weights >= 0) & np.isfinite(weights)).all() or not weights.any():
            cause = "its snapshots' weightings must be 0 or more, and not all 0"
            raise InputError(cause, files.path)
        self.count, self.weights = len(weights), weights / weights.sum()
        self.weighted_h = float(weights.sum())
        minutes = np.round(60 * weights, 3)
        whole = bool(((minutes > 0) & (minutes % 5 == 0)).all())
        column = "snapshot" if table.has("snapshot") else "name"
        labels = table.text(column)
        counted = labels == labels.index.astype(str)
        if not (counted | labels.str.fullmatch(r"\d{1,4}|[A-Za-z][\w ]*")).all():
            times = table.times(column)
        else:
            minutes = minutes if whole and minutes.max() <= DAY / MINUTE else 0 * minutes + 60
            times = FLAT_DAY[0] + pd.to_timedelta(minutes.cumsum() - minutes, "min")
            if self.count > 1:
                log.assume(f"Its snapshots are not times: they start on {times[0]:%F}.")
        gaps = ((times[1:] - times[:-1]) / MINUTE).to_numpy()
        if len(gaps) and not (whole and np.array_equal(gaps, minutes[:-1])):
            if gaps.min() <= 0 or gaps.max() > DAY / MINUTE:
                cause = "its snapshots must rise, with at most a day between them"
                raise InputError(cause, files.path)
            if (weights != 1).any():
                log.left_out.append(
                    f"The weightings add up to {weights.sum():,.6g} hours, but do not match the "
                    "time between snapshots. They weigh the means, and not the intervals."
                )
            minutes = np.r_[gaps, gaps[-1]]
        if minutes.sum() > MOST_YEARS * 366 * (DAY / MINUTE):
            raise InputError(f"its snapshots span over {MOST_YEARS} years", files.path)
        self.starts = times.tz_localize("UTC") if times.tz is None else times
        self.hours = minutes / 60 if self.count > 1 else np.ones(1)

    def mean(self, values: Floats) -> Floats:
        """Of [snapshot, component]. What does not change keeps its exact value."""
        steady = (values == values[0]).all(axis=0)
        return np.where(steady, values[0], self.weights @ np.where(steady, 0.0, values))

    def intervals(self, log: Log) -> pd.DataFrame:
        """The time and the snapshot of each interval of the case."""
        step = gcd(60, *np.round(60 * self.hours).astype(int).tolist()) * MINUTE
        if self.hours.max() * HOUR > step:
            log.assume(f"Each snapshot is held, in steps of {step / MINUTE:g} min.")
        end = self.starts[-1] + self.hours[-1] * HOUR
        steps = pd.date_range(self.starts[0], end, freq=step, inclusive="left")
        snapshots = self.starts.searchsorted(steps, "right") - 1
        return pd.DataFrame({"time": steps, "snapshot": snapshots})


class PypsaNetwork:
    """Opens the components, and afterwards names every attribute that nothing asked for."""

    def __init__(self, files: PypsaFiles, log: Log) -> None:
        self.files, self.log = files, log
        self.snapshots = Snapshots(files, log)
        self._opened: dict[str, Components] = {}
        self.buses = pd.DataFrame()
        """By name, once `pypsa_grid` has read them."""
        about = files.static("network")
        self.before_version_1 = about.text_or_blank("pypsa_version").str.startswith("0.").any()
        sizes = {"generators": "p_nom_opt", "links": "p_nom_opt", "lines": "s_nom_opt"}
        self.solved = (
            about.text_or_blank("objective").str.contains(r"\d").any()
            or "buses-marginal_price" in files.tables
            or any(self[kind].static(column, 0.0).any() for kind, column in sizes.items())
        )

    def __getitem__(self, kind: str) -> Components:
        if kind not in self._opened:
            self._opened[kind] = Components(self, kind)
        return self._opened[kind]

    def tell_unread(self) -> None:
        self._opened.pop("buses")  # which users give any columns of their own
        for kind, rows in self._opened.items():
            tables = (name.partition("-") for name in self.files.tables)
            names = [n for of, _, n in tables if of == kind and n and n not in rows.read_in_time]
            names += unread_columns(rows.table)
            bearing = (n for n in names if not (RESULTS.fullmatch(n) or _NO_BEARING.fullmatch(n)))
            self.log.not_read(f"PyPSA's {kind}", dict.fromkeys(bearing))
        if means := [f"{k}-{n}" for k, rows in self._opened.items() for n in sorted(rows.averaged)]:
            self.log.left_out.append(f"The changes in time of {some(means, 40)}: means are used.")
        for kind in ("shunt_impedances", "global_constraints"):
            self.log.leave_out(self.files.static(kind).text("name"), f"PyPSA's {kind}")


class Components:
    """The rows of one kind of component, or some of them."""

    def __init__(self, network: PypsaNetwork, kind: str) -> None:
        self.network, self.kind, self.log = network, kind, network.log
        self.table = network.files.static(kind)
        if self.table.has("scenario"):
            raise InputError("it has scenarios; export one of them alone", self.table.file)
        self.table.refuse(self.names.duplicated(), "name", "an earlier row has this name")
        self.read_in_time: set[str] = set()
        self.averaged: set[str] = set()

    def __len__(self) -> int:
        return len(self.table)

    def where(self, kept: Bools | pd.Series) -> Components:
        rows = copy(self)
        rows.table = self.table.where(np.asarray(kept))
        return rows

    @property
    def names(self) -> pd.Series:
        return self.table.text("name")

    @property
    def active(self) -> Bools:
        return self.flag("active", default=True)

    def leave_out(self, which: Bools | pd.Series, what: str, lost: Amounts | None = None) -> None:
        self.log.leave_out(self.names[np.asarray(which)], what, lost)

    def text(self, attribute: str) -> pd.Series:
        return self.table.text_or_blank(attribute)

    def flag(self, attribute: str, default: bool = False) -> Bools:
        return flags(self.table, attribute, default)

    def static(self, attribute: str, default: float, infinite: bool = False) -> Floats:
        return self.table.numbers_or(attribute, default, infinite=infinite)

    def in_time(self, attribute: str, default: float, static: bool = True) -> Floats:
        """[snapshot, component]. A series goes before the static value."""
        self.read_in_time.add(attribute)
        files, count = self.network.files, self.network.snapshots.count
        steady = self.static(attribute, default) if static else np.full(len(self), default)
        varying = files.varying(self.kind, attribute) if len(self) else pd.DataFrame()
        if varying.shape[1] and len(varying) != count:
            cause = f"{self.kind}-{attribute} has {len(varying)} rows for {count} snapshots"
            raise InputError(cause, files.path)
        given = varying.reindex(index=range(count), columns=self.names).to_numpy(float)
        return np.where(self.names.isin(varying.columns).to_numpy(), given, steady)

    def mean(self, attribute: str, default: float) -> Floats:
        """The mean over the snapshots, for what a case cannot vary."""
        values = self.in_time(attribute, default)
        if (np.nan_to_num(values) != np.nan_to_num(values[0])).any():
            self.averaged.add(attribute)
        filled = pd.DataFrame(values).fillna(pd.DataFrame(values).mean()).to_numpy(float)
        return self.network.snapshots.mean(filled)

    def size(self, nominal: str = "p_nom") -> Floats:
        """What is extendable has its optimised size, or in an unsolved network its least."""
        given = self.static(nominal, 0.0, infinite=True)
        extendable = self.flag(f"{nominal}_extendable")
        least = np.maximum(given, self.static(f"{nominal}_min", 0.0))
        fixed = self.static(f"{nominal}_set", np.nan)
        if self.network.solved:
            return np.where(extendable, self.static(f"{nominal}_opt", 0.0), given)
        if extendable.any():
            self.log.assume(
                "The network is not solved, so nothing extendable is built beyond its given size."
            )
        return np.where(extendable, np.where(np.isnan(fixed), least, fixed), given)

    def at(self, port: str = "bus") -> pd.DataFrame:
        """The row of each one's bus."""
        names, buses = self.table.text(port) if len(self) else self.text(port), self.network.buses
        self.table.refuse(~names.isin(buses.index), port, "there is no such bus")
        return buses.loc[names].reset_index(drop=True)

    def units(self, **columns: Any) -> pd.DataFrame:
        """A table with each one's zone, bus and name, and these columns."""
        return self.at()[["zone", "bus"]].assign(name=self.names, **columns)
