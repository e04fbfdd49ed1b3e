"""Add what was read to what the case folder already holds."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from ....core.faults import InputError
from ...case.record import ALL_TABLES
from .. import timeline
from ..own_tables import ImportTarget
from ..partial_case import ImportedSignal, ImportOptions, Log, PartialCase, measure, stack
from ..zones import related
from . import placing, timed, zoning
from .joining import join_signals, measure_signals, signals_of


def combine(
    fresh: PartialCase, held: PartialCase, target: ImportTarget, options: ImportOptions, log: Log
) -> PartialCase:
    """The folder's tables with the new ones, in zones that agree."""
    if len(held.sites) and (len(fresh.series) or "load" in set(fresh.sites.get("kind", ()))):
        provisional = held.sites["name"].str.startswith(placing.PROVISIONAL)
        held = replace(held, sites=held.sites[~provisional])
    piece, covered = overlay(held, fresh)
    # Two series may hold different quantities, which only their zones can tell.
    if not options.replace and (taken := [name for name in covered if name != "series"]):
        raise _taken(taken, target)
    if "network" in covered:  # what was placed on the old buses, or derived from them, is void
        piece.links = fresh.links
        for name, table in piece.units().items():
            table = table.assign(bus=table.get("bus", ""))
            table.loc[~table["name"].isin(getattr(fresh, name).get("name", ())), "bus"] = ""
            if name == "sites":
                table = table[(table["kind"] != "load") | (table["bus"] != "")]
            setattr(piece, name, table)
        if len(fresh.snapshot) and fresh.series.empty and not timeline.varies(held.series):
            piece.series = pd.DataFrame()  # the old snapshot
    both = len(fresh.series) and len(held.series)
    old = measure(PartialCase(series=held.series)) if both else {}
    log.balance.after("Replaced in the folder", measure(piece), old)
    if len(piece.snapshot) and len(piece.series):
        log.assume("The series sets the load; the network's own loads only say where it is.")
    if piece.net is not None:
        placing.zones_from_units(piece, log)
    zoning.name_the_unnamed(piece)
    if piece.net is not None:
        placing.place_units(piece, log)
        placing.follow_buses(piece)
        log.balance.after("Too far from any bus of its zone", measure(piece), old)
    zoning.fit_series(piece, log)
    log.balance.after("Areas added up or split into the case's zones", measure(piece), old)
    if both:
        piece.series = _with_held_series(piece.series, held.series, target, options, log)
        zoning.fit_series(piece, log)  # the folder's may be older than its plants
        log.balance.after("Replaced in the folder", measure(piece))
    timed.fit_zones(piece, log)
    return piece


def _taken(tables: list[str], target: ImportTarget) -> InputError:
    files = ", ".join(target.files[name].name for name in tables)
    way = "Choose another folder, or add --replace, which keeps the old files in a folder inside it"
    return InputError(f"it already has {files}. {way}", target.folder)


def _with_held_series(
    new: pd.DataFrame, old: pd.DataFrame, target: ImportTarget, options: ImportOptions, log: Log
) -> pd.DataFrame:
    file = target.files["series"]
    new_signals, old_signals = signals_of(new, file), signals_of(old, file)
    given = {(signal.zone, signal.column) for signal in new_signals}
    others = [signal for signal in old_signals if (signal.zone, signal.column) not in given]
    one_clock = bool(new["time"].dt.tz and old["time"].dt.tz) or not timeline.zones_with_power(new)
    if len(others) < len(old_signals) or not one_clock:
        if not options.replace:
            raise _taken(["series"], target)
        if not one_clock or any(column.startswith("load") for _, column in given):
            return new
    for zone, column in sorted(given):
        kind = column.removesuffix("_actual_mw")
        told = (f"{zone}'s {kind} forecast are filled", f"{zone}: there is no forecast of {kind},")
        if any(words in target.manifest.description for words in told):
            log.warn(
                f"an earlier import filled in some or all of {zone}'s {kind} forecast, and the "
                "errors there are not real; import forecasts and outcomes in one command"
            )
    return _joined(others, new_signals, options, log)


def lay_series_over(
    base: pd.DataFrame, top: pd.DataFrame, what: str, options: ImportOptions, log: Log
) -> pd.DataFrame:
    """Two sources' series as one. Where both have a quantity, `top` has it alone.

    A forecast and its outcome count as one quantity, so that no error lies between two sources.
    `what` is how the report calls the series that are dropped.
    """
    file = Path("A series")  # in messages
    below, above = signals_of(base, file) if len(base) else [], signals_of(top, file)
    zones = {signal.zone for signal in below}

    def covers(upper: ImportedSignal, lower: ImportedSignal) -> bool:
        near = [zone for zone in zones if related(zone, upper.zone)]
        alike = upper.column.replace("_actual", "") == lower.column.replace("_actual", "")
        return alike and (lower.zone in near or not near)

    kept = [lower for lower in below if not any(covers(upper, lower) for upper in above)]
    if kept and timeline.zones_with_power(top):
        times = timeline.on_clock(base["time"], None), timeline.on_clock(top["time"], None)
        if times[0].min() > times[1].max() or times[0].max() < times[1].min():
            kept = []  # of other days
    gone = [signal for signal in below if not any(signal is other for other in kept)]
    log.leave_out(sorted({signal.column for signal in gone}), what, measure_signals(gone))
    if not above or (not kept and not options.step_minutes):
        return top if above or not kept else base
    return _joined(kept, above, options, log)


def _joined(
    old: list[ImportedSignal], new: list[ImportedSignal], options: ImportOptions, log: Log
) -> pd.DataFrame:
    """If some times have no zone, all are matched by the clock, and the result has none."""
    signals = [*old, *new]
    if not signals:
        raise InputError("the series holds no number other than 0")
    zoned = [signal.values_mw.index.tz is not None for signal in signals]
    if all(zoned):
        return join_signals(signals, log, options.step_minutes)
    if any(zoned):
        log.assume("Some times have no zone, so the series are matched by the clock.")
    for position, signal in enumerate(signals):
        values = signal.values_mw.tz_localize(None).groupby(level=0).mean()
        signals[position] = replace(signal, values_mw=values.tz_localize("UTC"))
    series = join_signals(signals, log, options.step_minutes)
    return series.assign(time=timeline.on_clock(series["time"], None))


def overlay(base: PartialCase, top: PartialCase) -> tuple[PartialCase, list[str]]:
    """`top` over `base`, and the names of what it covers. Sites go by kind, and results by row."""
    piece, covered = replace(base, manifest=base.manifest | top.manifest), []
    for name, rows in top.tables((*ALL_TABLES, "snapshot")).items():
        below = getattr(base, name)
        twice = len(below) > 0 and name != "snapshot"
        if twice and name in zoning.RESULTS:
            rows, twice = timed.lay_over(name, below, rows)
        elif twice and name == "sites":
            alike = below["kind"].isin(rows["kind"])
            rows, twice = stack([below[~alike], rows]), bool(alike.any())
        setattr(piece, name, rows)
        covered += [name] * twice
    if top.net is not None:
        covered += ["network"] * (base.net is not None)
        piece.net = top.net
    return piece, covered
