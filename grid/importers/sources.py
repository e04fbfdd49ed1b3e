"""The known formats, and reading any mix of them: for an import, or as history with no filling."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ...core.faults import InputError, some
from . import timeline
from .files import Paths, as_paths, has_header, listed, opening
from .formats.assume import ASSUME
from .formats.entsoe_xml import ENTSOE_XML
from .formats.gridkit import GRIDKIT
from .formats.matpower import MATPOWER
from .formats.pandapower_json import PANDAPOWER
from .formats.pypsa import PYPSA
from .formats.regelleistung import REGELLEISTUNG
from .maps.draft import draft_map, needs_a_map
from .maps.reading import as_format
from .maps.spec import SHIPPED, read_maps
from .own_tables import OWN_TABLES, read_own_tables, table_name
from .partial_case import Format, ImportedSignal, ImportOptions, Log, PartialCase, stack
from .report import NOT_READ
from .steps.joining import join_signals, measure_signals
from .steps.timed import lay_over
from .steps.zoning import RESULTS, join_twins
from .timeline import ACTUALS, COLUMNS, DAY_AHEAD_PRICE, FORECASTS, JOINT
from .zones import outermost, same_zone, wanted_zones, within

Found = dict[Format, list[Path]]
_SHIPPED = {spec.path.stem: as_format(spec) for spec in read_maps([SHIPPED])}
_PORTALS = [_SHIPPED[name] for name in ("entsoe", "smard", "terna")]
"""Some of their headers are those of a case's own tables."""
FORMATS: tuple[Format, ...] = (REGELLEISTUNG, ASSUME, PANDAPOWER, MATPOWER, GRIDKIT, ENTSOE_XML)
FORMATS += (*_PORTALS, PYPSA, OWN_TABLES, *_SHIPPED.values())
"""A file belongs to the first that recognises it."""


@contextmanager
def recognised(
    sources: Sequence[Path], log: Log, maps: Sequence[Path] = (), otherwise: Format | None = None
) -> Iterator[Found]:
    """Give the files by format. Zip files stay unpacked while this lasts.

    The user's `maps` come before the known formats. A file of no known format is an error if it
    was named, and is left out if its folder was.
    """
    with listed(sources) as files:
        specs = read_maps(maps)
        alone = len(specs) == 1 == sum(map(len, files.values()))
        own = [as_format(spec, alone) for spec in specs]
        found: Found = {}
        seen: set[Path] = set()
        for source in files:
            unknown = []
            for file in files[source]:
                text = opening(file)
                kinds = [kind for kind in own if kind.recognises(file, text)]
                known = (kind for kind in FORMATS if kind.recognises(file, text))
                if not kinds and (first := next(known, otherwise if file == source else None)):
                    kinds = [first]
                if not kinds:
                    unknown.append(file)
                for kind in kinds if file.resolve() not in seen else ():
                    found.setdefault(kind, []).append(file)
                seen.add(file.resolve())
            if len(unknown) == len(files[source]):
                raise _unknown(source, unknown)
            ours = ("case.toml", NOT_READ)
            names = [file.name for file in unknown if file.name not in ours and file not in maps]
            log.leave_out(names, "Files of no known format, which a --map can read")
            inner = [path for path in sorted(source.glob("[!.]*/")) if path.is_dir()]
            why = f"Folders in {source.name}, which are read only if they are named"
            log.leave_out((path.name for path in inner if path not in (*sources, *maps)), why)
        for spec, kind in zip(specs, own, strict=True):
            if kind not in found:
                log.warn(f"no file has the name or the columns that {spec.path.name} asks for")
        for kind, each in found.items():
            names = [(f.parent if f.parent.suffix.lower() == ".zip" else f).name for f in each]
            log.sources.append(f"{kind.name}: {some(dict.fromkeys(names), 8)}")
        yield found


def _unknown(source: Path, files: Sequence[Path]) -> InputError:
    if len(files) != 1 or source.is_dir():
        cause = "no file in it is of a known format; name one, to have a map drafted"
        return InputError(cause, source)
    text = opening(files[0])
    if has_header(text, "direction", "quantity", "price"):
        return InputError("it is a list of bids, which `balmarket clear` reads", source)
    if not (start := text.strip().partition("\n")[0][:80]):
        return InputError("it is empty, or is a damaged workbook", source)
    if not (draft := draft_map(files[0])):
        cause = f"it is of no known format, and no table with numbers; it begins {start!r}"
        return InputError(cause, source)
    return needs_a_map("it is of no known format", source, draft)


def nothing_of(what: str, source: Path, log: Log) -> InputError:
    """The error for sources that gave nothing, with what was left out of them."""
    reasons = "".join(f". Left out: {entry.rstrip('.')}" for entry in log.left_out[:3])
    return InputError(f"it holds no {what}{reasons}", source)


def read_files(
    found: Found, options: ImportOptions, log: Log
) -> tuple[list[ImportedSignal], PartialCase]:
    """What exports and mapped tables hold: the series of the wanted zones, and the other tables."""
    signals: list[ImportedSignal] = []
    tables = PartialCase()
    for kind, files in found.items():
        for more, piece in kind.read_each(files, options, log) if kind.read_each else ():
            signals += more
            for name, rows in piece.tables().items():
                held = getattr(tables, name)
                if len(held) and name in RESULTS:
                    rows, twice = lay_over(name, rows, held)
                    log.left_out += [f"Values of {name} that an earlier file gives too."] * twice
                elif len(held):
                    rows = timeline.on_clock_of(held, rows) if "time" in rows else rows
                    rows = stack([held, rows])
                setattr(tables, name, rows)
    kept = wanted_zones((signal.zone for signal in signals), options.zones)
    others = [signal for signal in signals if signal.zone not in kept]
    names = dict.fromkeys(signal.zone for signal in others)
    log.leave_out(names, "Series of zones that --zone does not name", measure_signals(others))
    named = set(kept) - {""}
    only_zone = named.pop() if len(named) == 1 else ""  # which is also that of the unnamed
    signals = [replace(s, zone=s.zone or only_zone) for s in signals if s.zone in kept]
    firm = {(signal.zone, signal.column) for signal in signals if not signal.spare}
    return [s for s in signals if not (s.spare and (s.zone, s.column) in firm)], tables


def read_pieces(found: Found, options: ImportOptions, log: Log) -> list[tuple[str, PartialCase]]:
    """The other formats' names, and what they hold: a network first."""
    pieces = [(kind.name, kind.read(found[kind], options, log)) for kind in found if kind.read]
    if sum(piece.net is not None for _, piece in pieces) > 1:
        raise InputError("the sources hold two networks; import one of them")
    return sorted(pieces, key=lambda named: named[1].net is None)


def read_history(path: Paths, notes: list[str] | None = None, maps: Paths = ()) -> pd.DataFrame:
    """Forecasts and outcomes from a case's series, or from portals' exports or folders of them.

    The result has the columns of series.csv, and a row for every interval and zone, sorted by both.
    What is missing is NaN: nothing is filled. What was assumed is appended to `notes`.
    `maps` are column maps, for tables of no known format.
    """
    paths, log = as_paths(path), Log()
    with recognised(paths, log, as_paths(maps)) as found:
        if own := _own_series(found):
            series = read_own_tables(own, ImportOptions(), log).series
            history = timeline.on_every_step(series, own[0])
            exports = [file.name for kind in found if not kind.read for file in found[kind]]
            log.leave_out(exports, f"Exports, since there is {own[0].name}")
        else:
            signals = read_files(found, ImportOptions(), log)[0]
            if not any(signal.column in (*FORECASTS, *ACTUALS, JOINT) for signal in signals):
                raise nothing_of("series of load, wind or solar", paths[0], log)
            history = join_twins(join_signals(signals, log, stand_in=False), log)
            # Zones and ends that have only prices are left out.
            rows = history.dropna(subset=[*FORECASTS, *ACTUALS], how="all")
            during = history["time"].between(rows["time"].min(), rows["time"].max())
            history = history[during & history["zone"].isin(rows["zone"].unique())]
            history = history.reindex(columns=COLUMNS).reset_index(drop=True)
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
    paths, log = as_paths(path), Log(tells_clock=timezone is not None)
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
        log.assume(f"Of the {len(areas)} areas in {paths[0].name}, {chosen[0]} is read.")
    log.unread.clear()
    return prices.first().dropna(), log.notes()


def _own_series(found: Found) -> list[Path]:
    return [file for file in found.get(OWN_TABLES, ()) if table_name(file) == "series"]
