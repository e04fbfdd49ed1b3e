"""Read a table as its map says: series become signals, and the rest parts of a case."""

import re
from collections import defaultdict
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np
import pandas as pd

from ....core.arrays import Bools
from ....core.faults import InputError, some
from ....core.tables import MISSING, Table, read_tables
from ....core.tables.units import fold
from ..files import has_cells, has_header
from ..partial_case import Format, ImportedSignal, ImportOptions, Log, PartialCase, stack
from .cells import Found, Mapped
from .rows import capacity_of, read_rows, read_series
from .spec import PLACEHOLDER, SHIPPED, TARGETS, ColumnMap, MapSection


def as_format(spec: ColumnMap, alone: bool = False) -> Format:
    """The map as a format. It takes a file that is imported `alone`, whatever that looks like."""
    return Format(
        spec.title or f"map {spec.path.name}",
        lambda path, text: alone or _recognises(spec, path, text),
        read_each=lambda files, *more: (_read(spec, file, *more) for file in files),
    )


def _recognises(spec: ColumnMap, path: Path, text: str) -> bool:
    """By the map's `files` and `recognise`; if it has neither, by the columns that it reads."""
    if spec.files and not any(fnmatchcase(path.name.lower(), name.lower()) for name in spec.files):
        return False
    opening = f"{path.stem} {text.partition(chr(10))[0]}"
    if any(has_header(opening, re.escape(fold(word))) for word in spec.without):
        return False
    if spec.recognise or spec.files:
        return not spec.recognise or any(has_cells(text, names) for names in spec.recognise)
    sets = [[PLACEHOLDER.sub("*", name) + "*"] for name in spec.columns]
    return (any if spec.optional else all)(has_cells(text, names) for names in sets)


def _read(
    spec: ColumnMap, file: Path, options: ImportOptions, log: Log
) -> tuple[list[ImportedSignal], PartialCase]:
    rates = {code.upper(): rate for code, rate in spec.rates.items()}
    options = replace(options, rates={**rates, **options.rates})
    names = [*spec.time.column] * (spec.time.start is None) + [*spec.time.clock, *spec.time.number]
    words = [PLACEHOLDER.sub("", name).strip("*_ ") for name in (*names, *spec.columns)]
    # Placeholders, numbers and blanks are no words to look for.
    expect = [w for w in words if re.search(r"[^\W\d_]{2}", w) and not re.match(r"column \d+$", w)]
    if spec.header is False or not set(expect) - {"time"}:
        expect = []
    missing = (*MISSING, *spec.missing)
    signals: list[ImportedSignal] = []
    frames: dict[str, list[pd.DataFrame]] = defaultdict(list)
    for table in read_tables(file, expect, missing=missing, decimal=spec.decimal, sheet=spec.sheet):
        mapped = Mapped(spec, table, options, log)
        if lacks_header(table) if spec.header is None else not spec.header:
            mapped = replace(mapped, table=table.without_header(), first_row=table.headers)
            log.assume(f"{file.name} has no header, so its first row is data.")
        mapped.table.need_rows()
        for word, mark in spec.usual_decimal.items():
            if mapped.headers(word):
                mapped.table.assume_decimal(mark)
        taken = np.zeros(len(mapped.table), dtype=bool)
        for block, kept, found in _blocks(mapped):
            taken |= kept
            own = mapped.where(kept)
            if block.table == "series":
                signals += read_series(own, found)
            else:
                frames[block.table] += [read_rows(own, block.table, each) for each in found]
        if taken.any():
            _tell_of_the_rest(mapped, taken)
    signals = _whole_or_parts(signals, spec.zone, log) if spec.whole_or_parts else signals
    return signals, replace(PartialCase(), **{name: stack(rows) for name, rows in frames.items()})


def _whole_or_parts(signals: list[ImportedSignal], zone: str, log: Log) -> list[ImportedSignal]:
    """Of a zone and its parts, the parts if they add up to it, or else the zone."""
    whole, parts = ([s for s in signals if (s.zone == zone) == own] for own in (True, False))
    if not whole or not parts:
        return signals
    totals = [sum(signal.values_mw.sum() for signal in group) for group in (parts, whole)]
    if np.isclose(totals[0], totals[1], rtol=0.02):
        log.left_out.append(f"The rows for all of {zone}, which are the sum of its parts.")
        return parts
    log.left_out.append(f"The rows for parts of {zone}, which do not add up to the whole.")
    return whole


def lacks_header(table: Table) -> bool:
    """Whether the first row is data: numbers alone, or a number beside a time."""
    numbers = [bool(re.fullmatch(r"[-+]?[\d.,]+", cell)) for cell in table.headers]
    times = [cell for cell in table.headers if re.match(r"\d{1,4}([-./]\d{1,4}){2}", cell)]
    return all(numbers) or (any(numbers) and 0 < len(times) < 3)


def _blocks(mapped: Mapped) -> list[tuple[MapSection, Bools, list[Found]]]:
    """The blocks that apply to this table, each with its rows and columns."""
    spec, blocks, unmentioned = mapped.spec, [], list[str]()
    for block in spec.blocks:
        if mapped.mentions(block.without) or not all(map(mapped.headers, block.needs)):
            continue
        sets = mapped.expand(block)
        # In a table by time, a column of zones alone is nothing to read.
        timed = block.table in ("series", "reserves")
        keys = {key for key, of in TARGETS[block.table].items() if of.kind == "number" or not timed}
        found = [s for s in sets if any(term.column for key in keys & set(s) for term in s[key])]
        if found and not mapped.is_meant(block):
            unmentioned += block.mentions[:1]
        elif found:
            blocks.append((block, mapped.rows(spec) & mapped.rows(block), found))
    if not blocks and unmentioned:
        words = " or ".join(dict.fromkeys(unmentioned)).replace("*", "")
        raise InputError(f"put {words} in its name: its columns do not tell which", mapped.file)
    if not (passed := [block for block in blocks if block[1].any()]):
        mapped.log.left_out.append(f"{_no_rows(mapped) if blocks else _no_columns(mapped)}.")
        return []
    for note in filter(None, (spec.note, *(block.note for block, _, _ in passed))):
        mapped.assume(" ".join(note.split()))
    return passed


def _no_columns(mapped: Mapped) -> str:
    """Why the file is left out. A user's own map must fit, unless it rules the file out itself."""
    spec, name = mapped.spec, mapped.file.name
    for word in (word for block in spec.blocks for word in block.without):
        if mapped.mentions([word]):
            return [*_warnings(mapped), f"{name}, as a case has no place for {word}"][0]
    if spec.path.parent != SHIPPED:
        raise mapped.missing(spec.columns[0])
    return f"{name}, which has no column that a case holds"


def _no_rows(mapped: Mapped) -> str:
    rules = [
        f"{name} should {verb} {some(filter(None, values))}"
        for each in (mapped.spec, *mapped.spec.blocks)
        for verb, rules in (("be", each.where), ("not be", each.unless))
        for name, values in rules.items()
    ]
    cause = f"no row passes the map's filters: {'; '.join(dict.fromkeys(rules))}"
    if mapped.spec.path.parent != SHIPPED:
        raise mapped.fault(None, cause)
    return f"{mapped.file.name}, as {cause}"


def _warnings(mapped: Mapped) -> list[str]:
    meant = filter(mapped.is_meant, mapped.spec.warnings)
    return [f"{mapped.file.name}: {each.note}" for each in meant]


def _tell_of_the_rest(mapped: Mapped, taken: Bools) -> None:
    table, name, log = mapped.table, mapped.file.name, mapped.log
    log.warnings += _warnings(mapped)
    log.not_read(name, (" ".join(h.split()) for h in table.headers if h and h not in table.read))
    if not taken.all():
        plants = [block for block in mapped.spec.blocks if block.table == "plants"]
        lost = capacity_of(mapped.where(~taken), mapped.expand(plants[0])[0]) if plants else None
        mapped.leave_out(~taken, "that the map's filters leave out", lost)
    log.take_notes(table)
