"""Read pandapower's JSON as plain data.

pandapower's own loader imports the modules and builds the classes that a file names. Here no such
name is ever looked up: known tables are copied, cell by cell, into an empty network.
"""

import json
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...core.faults import InputError

Net = Any
"""A pandapower network."""

FILE = "network.json"
MAX_CHARACTERS = 200_000_000
MAX_BUSES = 100_000
MAX_ROWS = 1_000_000

_AT_ONE_BUS = ("load", "sgen", "gen", "ext_grid", "storage", "shunt", "ward", "xward", "motor")
BUS_COLUMNS = {
    **dict.fromkeys(("line", "impedance", "dcline"), ("from_bus", "to_bus")),
    "trafo": ("hv_bus", "lv_bus"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
    **dict.fromkeys(("switch", *_AT_ONE_BUS, "asymmetric_load", "asymmetric_sgen"), ("bus",)),
}
_CHARACTERISTICS = ("trafo_characteristic_table", "shunt_characteristic_table")
TABLES = ("bus", *BUS_COLUMNS, "poly_cost", "pwl_cost", "bus_geodata", *_CHARACTERISTICS)
_DAMAGE = (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError)
_PARAMETERS = ("name", "f_hz", "sn_mva", "version", "format_version")
_NAME_LENGTH = 200
_NOT_WORTH_A_NOTE = ("res_", "_", "line_geodata")
# For "no rating", pandapower's converter writes 99999 kA or MVA, and once wrote 99999 kVA.
_UNRATED_MW, _UNRATED_TRAFO_MVA = 99_999.0, 99.999
_RATINGS = {"line": "max_i_ka", "switch": "in_ka", "trafo": "sn_mva"}
_RATINGS |= {f"trafo3w_{side}": f"sn_{side}_mva" for side in ("hv", "mv", "lv")}
"""An impedance has none: its sn_mva is often only the base of its per-unit values."""


class _Pandapower:
    """Stands in for the library, which takes seconds to import, and imports it on first use."""

    def __getattr__(self, name: str) -> Any:
        return getattr(import_module("pandapower"), name)


pp = _Pandapower()


def read_network(text: str, file: str | Path = FILE) -> Net:
    """The network in a pandapower JSON text. Nothing in the text is imported, built or run.

    `net["left_out"]` names the tables that were not read, and stays with it in `network_to_json`.
    """
    with faults_of(file, "pandapower cannot bring it up to date"):
        entries = _entries(text)
        net = _assemble(entries)
        _check_references(net)
    left_out = [
        f"{name[:40]} ({rows})"
        for name, entry in entries.items()
        if name not in TABLES and not name.startswith(_NOT_WORTH_A_NOTE) and (rows := _rows(entry))
    ]
    earlier = entries.get("left_out")
    left_out += [earlier[:1000]] if earlier and isinstance(earlier, str) else []
    net["left_out"] = ", ".join(left_out[:20])
    return net


def network_to_json(net: Net) -> str:
    """The tables that `read_network` reads, in pandapower's own format."""
    plain = empty_network()
    plain.update({n: net[n] for n in (*TABLES, "name", "f_hz", "sn_mva", "left_out") if n in net})
    return str(pp.to_json(plain))


def empty_network() -> Net:
    """Copying one is ten times as fast as creating one."""
    return deepcopy(_empty_network())


@cache
def _empty_network() -> Net:
    return pp.create_empty_network()


@contextmanager
def quietly() -> Iterator[None]:
    """Hold back pandapower's advice, which speaks of calls that the user never made."""
    logger = logging.getLogger("pandapower")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.setLevel(level)


@contextmanager
def faults_of(file: str | Path, failure: str) -> Iterator[None]:
    """Blame the file for any error, since pandapower raises whatever a damaged table makes it."""
    try:
        with quietly():
            yield
    except InputError as error:
        raise InputError(error.cause, file, error.row, error.column) from None
    except Exception as error:
        raise InputError(f"{failure} ({type(error).__name__}: {error})", file) from None


def _entries(text: str) -> dict[str, Any]:
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"it is larger than {MAX_CHARACTERS // 10**6} MB")
    try:
        entries = _unwrap(json.loads(text.removeprefix("\ufeff")))
    except json.JSONDecodeError as error:
        raise InputError(f"it is not valid JSON: {error.msg}", row=error.lineno) from None
    except (RecursionError, ValueError):
        raise InputError("it is nested too deeply or holds an endless number") from None
    if not isinstance(entries, dict) or "bus" not in entries:
        raise InputError("it has no table 'bus'; save the network with pandapower.to_json")
    if "sn_kva" in entries:
        cause = "it is from pandapower 1, in kW; load it in a later pandapower and save it again"
        raise InputError(cause)
    return entries


def _unwrap(entry: Any) -> Any:
    """The data inside pandapower's wrapper, which may itself be JSON text."""
    if isinstance(entry, dict) and "_object" in entry:
        entry = entry["_object"]
    return json.loads(entry) if isinstance(entry, str) and entry.startswith("{") else entry


def _rows(entry: Any) -> int:
    try:
        return len(_unwrap(entry)["data"])
    except _DAMAGE:
        return 0


def _table(name: str, entry: Any) -> pd.DataFrame:
    try:
        content = _unwrap(entry)
        columns, index, rows = content["columns"], content["index"], content["data"]
        if len(rows) > MAX_ROWS:
            raise ValueError(f"it has more than {MAX_ROWS} rows")
        if any(len(row) != len(columns) for row in rows):
            raise ValueError("a row has too few or too many cells")
        frame = pd.DataFrame(
            [[_plain(cell) for cell in row] for row in rows],
            index=pd.Index([int(label) for label in index], dtype="int64"),
            columns=[str(column) for column in columns],
            dtype=object,
        )
    except _DAMAGE as error:
        raise InputError(f"table '{name}' cannot be read: {error}") from None
    if frame.index.has_duplicates or frame.columns.has_duplicates or (frame.index < 0).any():
        raise InputError(f"table '{name}' has a repeated column, or a repeated or negative index")
    saved = entry.get("dtype") if isinstance(entry, dict) else None
    for column, cells in frame.items() if rows else ():
        kind = str(saved.get(column) if isinstance(saved, dict) else "").lower()
        if kind.startswith(("float", "int")) and cells.isna().all():
            frame[column] = cells.astype(float)
        elif kind not in ("object", "string"):
            frame[column] = cells.infer_objects()
    return frame


def _plain(cell: Any) -> Any:
    if isinstance(cell, list):
        return [_plain(item) for item in cell]
    if isinstance(cell, dict):
        return json.dumps(cell) if "coordinates" in cell else None
    return cell


def _assemble(entries: dict[str, Any]) -> Net:
    from pandapower.convert_format import convert_format

    tables = {name: _table(name, entries[name]) for name in TABLES if name in entries}
    if not 0 < len(tables["bus"]) <= MAX_BUSES:
        raise InputError(f"it has {len(tables['bus'])} buses; 1 to {MAX_BUSES} can be read")
    net = empty_network()
    for name, table in tables.items():
        if len(table):
            _cast(name, table, net.get(name, pd.DataFrame()))
            net[name] = table
    given = {key: _unwrap(entries[key]) for key in _PARAMETERS if key in entries}
    net.update({key: v for key, v in given.items() if isinstance(v, str | int | float)})
    if "format_version" not in given and "version" in given:
        net.format_version = net.version
    convert_format(net, drop_invalid_geodata=True, donot_open_newer=False)
    net.sn_mva, net.f_hz = float(net.sn_mva), float(net.f_hz)
    if not (net.sn_mva > 0 and net.f_hz > 0):
        raise InputError("sn_mva and f_hz must be above 0")
    return net


def _cast(name: str, table: pd.DataFrame, model: pd.DataFrame) -> None:
    """Give the standard columns their types, so that text never passes for a number or a switch."""
    for column in table.columns.intersection(model.columns):
        kind, cells = model[column].dtype.kind, table[column]
        if kind not in "fiub":
            continue
        numbers = pd.to_numeric(cells, errors="coerce").astype(float)
        bad = numbers.isna() & (cells.notna() | (column in ("in_service", "closed")))
        if bad.any():
            at, wanted = bad.idxmax(), "true or false" if kind == "b" else "a number"
            raise InputError(f"{name} {at} has {cells[at]!r}, not {wanted}", column=column)
        if kind == "b":
            table[column] = numbers.fillna(0).astype(bool)
        else:
            whole = kind != "f" and (numbers % 1 == 0).all()
            table[column] = numbers.astype("int64") if whole else numbers


def _check_references(net: Net) -> None:
    needed = {name: (*ends, "in_service") for name, ends in BUS_COLUMNS.items()}
    needed |= {"bus": ("vn_kv", "in_service"), "switch": ("bus", "element", "et", "closed")}
    for name, columns in needed.items():
        for column in sorted(set(columns) - set(net[name])):
            raise InputError(f"table '{name}' lacks this column", column=column)
    ends = [(name, net[name][c]) for name, columns in BUS_COLUMNS.items() for c in columns]
    for name, buses in [*ends, ("switch", net.switch["element"][net.switch["et"] == "b"])]:
        for index, bus in buses[~buses.isin(net.bus.index)].items():
            cause = f"{name} {index} is at bus {bus}, which does not exist"
            raise InputError(cause, column=str(buses.name))


def opened(net: Net, kind: str) -> pd.DataFrame:
    """The open switches at one kind of element."""
    return net.switch[(net.switch["et"] == kind) & ~net.switch["closed"]]


def working(net: Net, name: str) -> pd.DataFrame:
    """The elements of a table that are in service, on live buses, and behind no open switch."""
    table, live = net[name].sort_index(), net.bus.index[net.bus["in_service"]]
    ends = ["hv_bus"] if name == "trafo3w" else list(BUS_COLUMNS[name])  # a winding may be dead
    works = table["in_service"].to_numpy(bool) & np.isin(table[ends], live).all(axis=1)
    if name in ("line", "trafo") and len(net.switch):
        works &= ~table.index.isin(opened(net, name[0])["element"])
    return table[works]


def limits_mw(net: Net, kind: str, table: pd.DataFrame) -> Floats:
    """Of branches of a kind in `Topology.line_table`; inf where one has no rating."""
    rating = number_column(table, _RATINGS.get(kind, "")).to_numpy()
    if kind in ("line", "switch"):
        rating = np.sqrt(3) * net.bus["vn_kv"].loc[table[BUS_COLUMNS[kind][0]]].to_numpy() * rating
    elif kind == "trafo":
        rating = np.where(np.isclose(rating, _UNRATED_TRAFO_MVA, rtol=1e-7), np.nan, rating)
    for column, usual in (("df", 1.0), ("parallel", 1.0), ("max_loading_percent", 100.0)):
        rating = rating * number_column(table, column, usual).to_numpy()
    limit_mw = rating / 100
    return np.where((limit_mw > 0) & (limit_mw < _UNRATED_MW), limit_mw, np.inf)


def dc_limits_mw(links: pd.DataFrame) -> tuple[Floats, Floats]:
    """From `from_bus` to `to_bus`, and back."""
    forth_mw = number_column(links, "max_p_mw").fillna(links["p_mw"]).abs().fillna(0.0)
    back_mw = number_column(links, "max_back_mw").abs().fillna(forth_mw)
    return forth_mw.to_numpy(), back_mw.to_numpy()


def number_column(table: pd.DataFrame, name: str, default: float = np.nan) -> pd.Series:
    if name not in table:
        return pd.Series(default, index=table.index, dtype=float)
    return pd.to_numeric(table[name]).astype(float).fillna(default)


def labels(table: pd.DataFrame, name: str) -> pd.Series:
    """A column as text, with 1.0 as "1" and nothing as ""."""

    def label(cell: Any) -> str:
        if cell is None or cell is pd.NA or cell != cell:
            return ""
        whole = isinstance(cell, float) and cell.is_integer()
        return str(int(cell) if whole else cell).strip()[:_NAME_LENGTH]

    cells = table[name] if name in table else [None] * len(table)
    return pd.Series([label(cell) for cell in cells], index=table.index, dtype=object)
