"""Forecasts, outcomes and prices as they were, with nothing filled."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ...core.faults import InputError, some
from .files import Paths, as_paths
from .formats.own_tables import OWN_TABLES, read_own_tables, table_name
from .maps import SHIPPED, as_format, read_maps
from .partial_case import ImportOptions, Log
from .sources import Found, nothing_of, read_files, recognised
from .steps.joining import join_signals
from .steps.nesting import join_twins
from .timeline import ACTUALS, COLUMNS, DAY_AHEAD_PRICE, FORECASTS, JOINT, on_every_step
from .zones import outermost, same_zone, within


def read_history(path: Paths, notes: list[str] | None = None, maps: Paths = ()) -> pd.DataFrame:
    """Forecasts and outcomes from a case's series, or from portals' exports or folders of them.

    The result has the columns of series.csv, and a row for every interval and zone, sorted by both.
    What is missing is NaN: nothing is filled. What was assumed is appended to `notes`.
    `maps` are column maps, for tables of no known format.
    """
    paths, log = as_paths(path), Log()
    with recognised(paths, log, as_paths(maps)) as found:
        if own := _own_series(found):
            history = on_every_step(read_own_tables(own, ImportOptions(), log).series, own[0])
            exports = [file.name for kind in found if not kind.read for file in found[kind]]
            log.leave_out(exports, f"Exports, since there is {own[0].name}")
        else:
            signals = read_files(found, ImportOptions(), log)[0]
            if not any(signal.column in (*FORECASTS, *ACTUALS, JOINT) for signal in signals):
                raise nothing_of("series of load, wind or solar", paths[0], log)
            history = join_twins(join_signals(signals, log, stand_in=False), log)
            history = _with_power(history.reindex(columns=COLUMNS))
    if notes is not None:
        notes += log.notes()
    return history


def read_prices(
    path: Paths, timezone: str | None = None, zones: Sequence[str] = ()
) -> tuple[pd.Series, list[str]]:
    """The day-ahead prices of one area by time, from any file that an import reads; and notes.

    `timezone` serves for times that state none. Of several areas, the one that holds all the
    others or all of `zones` is taken.
    """
    paths, log = as_paths(path), Log()
    plain = as_format(read_maps([SHIPPED / "named-prices.toml"])[0])
    with recognised(paths, log, otherwise=plain) as found:
        found = {plain: own} if (own := _own_series(found)) else found
        signals = read_files(found, ImportOptions(timezone=timezone or "UTC"), log)[0]
        signals = [s for s in signals if s.column == DAY_AHEAD_PRICE and s.values_mw.notna().any()]
        if not signals:
            raise nothing_of("price of the day-ahead market", paths[0], log)
        areas = sorted({signal.zone for signal in signals})
        around = [a for a in areas if zones and all(same_zone(z, a) or within(z, a) for z in zones)]
        nearest = [area for area in around if not any(within(other, area) for other in around)]
        chosen = nearest[:1] or outermost(areas)
        series = join_signals([signal for signal in signals if signal.zone in chosen], log)
    prices = series.groupby("time")[DAY_AHEAD_PRICE]
    if (prices.nunique() > 1).any():
        cause = f"it has prices of {some(chosen)}; give one national price for each time"
        raise InputError(cause, paths[0])
    if len(areas) > len(chosen):
        log.assumed.append(f"Of the {len(areas)} areas in {paths[0].name}, {chosen[0]} is read.")
    log.unread.clear()
    if timezone is None:  # times without a zone then stay as they are
        log.assumed = [entry for entry in log.assumed if "states no time zone" not in entry]
    return prices.first().dropna(), log.notes()


def _own_series(found: Found) -> list[Path]:
    return [file for file in found.get(OWN_TABLES, ()) if table_name(file) == "series"]


def _with_power(history: pd.DataFrame) -> pd.DataFrame:
    """Without the zones and the ends that have only prices."""
    rows = history[history[[*FORECASTS, *ACTUALS]].notna().any(axis="columns")]
    during = history["time"].between(rows["time"].min(), rows["time"].max())
    return history[during & history["zone"].isin(rows["zone"].unique())].reset_index(drop=True)
