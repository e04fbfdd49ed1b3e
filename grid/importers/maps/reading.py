"""Read a table as its map says: series become signals, and the rest parts of a case."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from ....core.faults import InputError, some
from ....core.tables import MISSING, Table, read_tables
from ....core.tables.units import fold
from ..balance import Amounts, measure
from ..files import has_cells, has_header
from ..partial_case import (
    FileContent,
    Format,
    ImportedSignal,
    ImportOptions,
    Log,
    PartialCase,
    stack,
)
from ..readings import Reading, read_signals
from ..timeline import GENERATION, HOUR
from ..zones import zone_names
from .cells import Found, Mapped, Terms, joined, text_of
from .rows import read_rows
from .spec import PLACEHOLDER, SHIPPED, TARGETS, ColumnMap, MapSection, Term
from .times import times_of


def as_format(spec: ColumnMap, alone: bool = False) -> Format:
    """The map as a format. It takes a file that is imported `alone`, whatever that looks like."""
    return Format(
        spec.top.title or f"map {spec.path.name}",
        (lambda path, text: True) if alone else partial(_recognises, spec),
        read_file=partial(_read, spec),
    )


def _recognises(spec: ColumnMap, path: Path, text: str) -> bool:
    """By the map's `files` and `recognise`; if it has neither, by the columns that it reads."""
    top = spec.top
    if top.files and not any(fnmatchcase(path.name.lower(), name.lower()) for name in top.files):
        return False
    opening = f"{path.stem} {text.partition(chr(10))[0]}"
    if any(has_header(opening, re.escape(fold(word))) for word in top.without):
        return False
    if top.recognise or top.files:
        return not top.recognise or any(has_cells(text, names) for names in top.recognise)
    sets = [[PLACEHOLDER.sub("*", name) + "*"] for name in _names(spec)]
    return (any if top.optional else all)(has_cells(text, names) for names in sets)


def _names(spec: ColumnMap) -> list[str]:
    return [c for b in spec.blocks for terms in b.terms.values() for t in terms for c in t.column]


def _read(spec: ColumnMap, file: Path, options: ImportOptions, log: Log) -> FileContent:
    top = spec.top
    options = replace(
        options, rates={k.upper(): v for k, v in top.rates.items()} | {**options.rates}
    )
    names = [*top.time.column] * (top.time.start is None) + [*top.time.clock, *top.time.number]
    words = [PLACEHOLDER.sub("", name).strip("*_ ") for name in (*names, *_names(spec))]
    # Placeholders, numbers and blanks are no words to look for.
    expect = [w for w in words if re.search(r"[^\W\d_]{2}", w) and not re.match(r"column \d+$", w)]
    if top.header is False or not set(expect) - {"time"}:
        expect = []
    missing = (*MISSING, *top.missing)
    signals: list[ImportedSignal] = []
    frames: dict[str, list[pd.DataFrame]] = defaultdict(list)
    for table in read_tables(file, expect, missing=missing, decimal=top.decimal, sheet=top.sheet):
        mapped = Mapped(spec, table)
        if lacks_header(table) if top.header is None else not top.header:
            mapped = Mapped(spec, table := table.without_header(), first_row=mapped.table.headers)
            log.assumed.append(f"{file.name} has no header, so its first row is data.")
        if not len(table):
            raise table.fault(None, None, "the table has a header but no rows")
        taken = np.zeros(len(table), dtype=bool)
        for block, kept, found in _blocks(mapped, log):
            taken |= kept
            if block.table == "series":
                signals += _signals(mapped, table.where(kept), found, options, log)
            else:
                frames[block.table] += [
                    read_rows(mapped, block.table, table.where(kept), each, options, log)
                    for each in found
                ]
        if taken.any():
            _tell_of_the_rest(mapped, taken, log)
    return signals, replace(PartialCase(), **{name: stack(rows) for name, rows in frames.items()})


def lacks_header(table: Table) -> bool:
    """Whether the first row is data: numbers alone, or a number beside a time."""
    numbers = [bool(re.fullmatch(r"[-+]?[\d.,]+", cell)) for cell in table.headers]
    times = [cell for cell in table.headers if re.match(r"\d{1,4}([-./]\d{1,4}){2}", cell)]
    return all(numbers) or (any(numbers) and 0 < len(times) < 3)


def _blocks(mapped: Mapped, log: Log) -> list[tuple[MapSection, np.ndarray, list[Found]]]:
    """The blocks that apply to this table, each with its rows and columns."""
    spec, table, blocks = mapped.spec, mapped.table, []
    unmentioned: list[str] = []
    for block in spec.blocks:
        if mapped.mentions(block.scope.without):
            continue
        meant = not block.scope.mentions or mapped.mentions(block.scope.mentions)
        reader = mapped if meant else replace(mapped, used=set())
        found = [each for each in reader.expand(block) if _reads_something(block, each)]
        if found and not meant:
            unmentioned += block.scope.mentions[:1]
        elif found:
            blocks.append((block, mapped.rows(table, spec.top, block.scope), found))
    if not blocks and unmentioned:
        words = " or ".join(dict.fromkeys(unmentioned))
        raise InputError(f"put {words} in its name: its columns do not tell which", table.file)
    named = [word for b in spec.blocks for word in b.scope.without if mapped.mentions([word])]
    if not blocks and named:
        log.left_out.append(f"{Path(table.file).name}, as a case has no place for {named[0]}.")
        return []
    if not blocks:
        raise mapped.missing(_names(spec)[0])
    if not (blocks := [block for block in blocks if block[1].any()]):
        filters = [spec.top, *(block.scope for block in spec.blocks)]
        rules = [
            f"{k} should be {some(filter(None, v))}"
            for each in filters
            for k, v in each.where.items()
        ]
        cause = f"no row passes the map's filters: {'; '.join(dict.fromkeys(rules)) or 'unless'}"
        if spec.path.parent != SHIPPED:
            raise mapped.fault(None, cause)
        log.left_out.append(f"{Path(table.file).name}, as {cause}.")
        return []
    notes = filter(None, (spec.top.note, *(block.scope.note for block, _, _ in blocks)))
    log.assumed += [f"{Path(table.file).name}: {' '.join(note.split())}" for note in notes]
    return blocks


def _reads_something(block: MapSection, found: Found) -> bool:
    """Whether the file has a column for the block. A column of zones alone is no series."""
    keys = [key for key, terms in found.items() if any(h is not None for _, h in terms)]
    timed = block.table in ("series", "reserves")
    return any(TARGETS[block.table][key].kind == "number" or not timed for key in keys)


def _tell_of_the_rest(mapped: Mapped, taken: np.ndarray, log: Log) -> None:
    table, name = mapped.table, Path(mapped.table.file).name
    log.not_read(name, (" ".join(h.split()) for h in table.headers if h and h not in mapped.used))
    if not taken.all():
        rest = table.where(~taken)
        what, lost = f"Rows of {name} that the map's filters leave out", None
        if plants := [block for block in mapped.spec.blocks if block.table == "plants"]:
            lost = _capacity_of(mapped, rest, plants[0])
        log.leave_out((f"row {row}" for row in rest.rows), what, lost)
    log.take_notes(table)


def _capacity_of(mapped: Mapped, table: Table, block: MapSection) -> Amounts | None:
    try:
        found = next(mapped.expand(block))
        return measure(
            PartialCase(read_rows(mapped, "plants", table, found, ImportOptions(), Log()))
        )
    except InputError:  # rows may be filtered out just because they cannot be read
        return None


def _signals(
    mapped: Mapped, table: Table, sets: Sequence[Found], options: ImportOptions, log: Log
) -> Iterator[ImportedSignal]:
    labels = pd.Series([""] * len(table), dtype=object)
    readings = []
    for found in sets:
        named = found.get("zone", [(Term(value=mapped.spec.top.zone), None)])
        zones = zone_names(joined(text_of(mapped, table, named)))
        if (zones == "").any() and not (zones == "").all():
            raise table.fault((zones == "").argmax(), found["zone"][0][1], "other rows name a zone")
        for key, terms in found.items():
            if key != "zone":
                readings += _readings(mapped, table, key, terms, zones)
    # The columns that tell rows of one time apart.
    filters = [term for found in sets for terms in found.values() for term, _ in terms]
    names = {name for term in filters for name in (*term.where, *term.unless)}
    headers = {mapped.first([name], needed=False) for name in names}
    for header in headers | {header for found in sets for _, header in found.get("zone", ())}:
        labels += "" if header is None else "|" + table.text(header).str.lower()
    times, minutes = times_of(mapped, table, labels, options.timezone, log)
    forced = mapped.spec.top.time.forced_24_hours
    if forced:  # the hour that spring skips was made up
        readings = [each._replace(zones=each.zones.where(times.notna())) for each in readings]
    sums: dict[tuple[str, str, str], ImportedSignal] = {}
    for signal in read_signals(table, times, readings, options, log, minutes):
        values = _with_repeated_hour(signal.values_mw) if forced else signal.values_mw
        place = signal.zone, signal.column, signal.part
        if values.isna().all() and not mapped.spec.top.optional:
            where = f" of {signal.zone}" * bool(signal.zone)
            log.warnings.append(
                f"{signal.file.name} has no number in a column for {signal.column}{where}, which "
                "is therefore unknown; if empty cells mean 0, give the column `blank = 0`"
            )
        sums[place] = replace(
            signal, values_mw=values + sums[place].values_mw if place in sums else values
        )
    return iter(sums.values())


def _readings(
    mapped: Mapped,
    table: Table,
    key: str,
    terms: Terms,
    zones: pd.Series,
) -> list[Reading]:
    """One for each term; in a long table, one for each kind of row that the term takes."""
    readings, names = [], []
    for term, header in terms:
        kept = mapped.rows(table, term)
        headers = [mapped.first([name], needed=False) for name in (*term.where, *term.unless)]
        texts = [table.text(each) for each in headers if each is not None]
        kinds = joined(texts).str.casefold() if texts else pd.Series([""] * len(table))
        if not kept.any() and not mapped.spec.top.optional:
            seen = some(map(repr, joined(texts).unique()), 8)
            raise mapped.fault(headers[0], f"no row passes the filter of {key}; it holds {seen}")
        for kind in kinds[kept].unique():
            rows = zones.where(kept & (kinds == kind))
            how = term.unit, term.factor, term.blank, term.value
            readings.append(Reading(header, key, term.part, rows, *how, False, term.spare))
            names.append(f"{header} {kind}".strip())
    seas = [re.search("(?i)o(ff|n)shore", name) for name in names]
    if key == GENERATION and "part" in terms[0][0].model_fields_set:
        return readings
    if key == GENERATION and (len(readings) > 1 or mapped.spec.top.optional):
        parts = names
    elif key.startswith("wind") and all(seas):
        parts = [sea[0].lower() for sea in seas if sea]
    else:
        return readings
    return [
        each._replace(part=each.part or part) for each, part in zip(readings, parts, strict=True)
    ]


def _with_repeated_hour(values: pd.Series) -> pd.Series:
    """Let the hour that autumn repeats have its one value twice."""
    later = values.index + HOUR
    again = (later.hour == values.index.hour) & ~later.isin(values.index)
    return pd.concat([values, values[again].set_axis(later[again])]).sort_index()
