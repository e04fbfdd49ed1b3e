"""The known formats, and reading any mix of them into one piece of a case."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ...core.faults import InputError, some
from ..case.record import ALL_TABLES, MARKET_TABLES
from .files import has_header, listed, opening
from .formats.assume import ASSUME
from .formats.entsoe_xml import ENTSOE_XML
from .formats.gridkit import GRIDKIT
from .formats.matpower import MATPOWER
from .formats.own_tables import OWN_TABLES
from .formats.pandapower_json import PANDAPOWER
from .formats.pypsa import PYPSA
from .formats.regelleistung import REGELLEISTUNG
from .maps import SHIPPED, as_format, read_maps
from .maps.draft import draft_map, needs_a_map
from .partial_case import (
    Format,
    ImportedSignal,
    ImportOptions,
    Log,
    PartialCase,
    measure_signals,
    stack,
)
from .steps.joining import name_signals
from .steps.market import lay_over
from .steps.zoning import RESULTS
from .timeline import on_clock
from .zones import wanted_zones

NOT_READ = "not-read.txt"
Found = dict[Format, list[Path]]
_SHIPPED = {spec.path.stem: as_format(spec) for spec in read_maps([SHIPPED])}
_PORTALS = [_SHIPPED[name] for name in ("entsoe", "smard", "terna")]
"""Some of their headers are those of a case's own tables."""
FORMATS: tuple[Format, ...] = (REGELLEISTUNG, ASSUME, PANDAPOWER, MATPOWER, GRIDKIT, ENTSOE_XML)
FORMATS += (*_PORTALS, OWN_TABLES, PYPSA, *_SHIPPED.values())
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
                kinds = kinds or [
                    *filter(None, [next(known, otherwise if file == source else None)])
                ]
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
            folders = [path.name for path in inner if path not in (*sources, *maps)]
            log.leave_out(
                folders, f"Folders in {source.name}, which are read only if they are named"
            )
        idle = [spec.path.name for spec, kind in zip(specs, own, strict=True) if kind not in found]
        log.warnings += [
            f"no file has the name or the columns that {name} asks for" for name in idle
        ]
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
            for name in ALL_TABLES:
                if len(rows := getattr(piece, name)):
                    setattr(tables, name, _added(name, getattr(tables, name), rows, log))
    kept = wanted_zones((signal.zone for signal in signals), options.zones)
    others = [signal for signal in signals if signal.zone not in kept]
    names = dict.fromkeys(signal.zone for signal in others)
    log.leave_out(names, "Series of zones that --zone does not name", measure_signals(others))
    signals = name_signals([signal for signal in signals if signal.zone in kept])
    firm = {(signal.zone, signal.column) for signal in signals if not signal.spare}
    return [s for s in signals if not (s.spare and (s.zone, s.column) in firm)], tables


def _added(name: str, held: pd.DataFrame, rows: pd.DataFrame, log: Log) -> pd.DataFrame:
    if held.empty:
        return rows
    if name in RESULTS:
        rows, twice = lay_over(name, rows, held)
        log.left_out += [f"Values of {name} that an earlier file gives too."] * twice
        return rows
    if "time" in rows:
        rows = rows.assign(time=on_clock(rows["time"], held["time"].dt.tz))
    return stack([held, rows])


def read_pieces(found: Found, options: ImportOptions, log: Log) -> list[tuple[str, PartialCase]]:
    """The other formats' names, and what they hold: a network first."""
    pieces = [(kind.name, kind.read(found[kind], options, log)) for kind in found if kind.read]
    if sum(piece.net is not None for _, piece in pieces) > 1:
        raise InputError("the sources hold two networks; import one of them")
    return sorted(pieces, key=lambda named: named[1].net is None)


def overlay(base: PartialCase, top: PartialCase) -> tuple[PartialCase, list[str]]:
    """`top` over `base`, and the names of what it covers. Sites go by kind, and results by row."""
    piece, covered = replace(base, manifest=base.manifest | top.manifest), []
    for name in ("plants", "storage", "flexible", "links", "series", "snapshot", *MARKET_TABLES):
        if name in RESULTS and len(getattr(top, name)) and len(getattr(base, name)):
            rows, twice = lay_over(name, getattr(base, name), getattr(top, name))
            setattr(piece, name, rows)
            covered += [name] * twice
        elif len(getattr(top, name)):
            covered += [name] * (len(getattr(base, name)) > 0 and name != "snapshot")
            setattr(piece, name, getattr(top, name))
    if len(top.sites) and len(base.sites):
        twice = base.sites["kind"].isin(top.sites["kind"])
        covered += ["sites"] * bool(twice.any())
        piece.sites = stack([base.sites[~twice], top.sites])
    elif len(top.sites):
        piece.sites = top.sites
    if top.net is not None:
        covered += ["network"] * (base.net is not None)
        piece.net = top.net
    return piece, covered
