"""MATPOWER case files, versions 1 and 2, read as text. Nothing in them is ever run.

The columns follow MATPOWER's `help caseformat`.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ....core.arrays import Floats
from ....core.faults import InputError
from ...network.reader import Net, pp
from ..balance import AC_BRANCHES, capacity, transfer
from ..files import only, read_text
from ..fleet import technology_by_fuel
from ..partial_case import Format, ImportOptions, Log, PartialCase
from ..steps import wiring
from ..steps.snapshot import Curve, piecewise, sizes_mw, snapshot_piece

_STRING = r"'(?:[^'\n]|'')*'|\"[^\"\n]*\""
_BLOCK_COMMENT = re.compile(r"^[ \t]*%\{[ \t]*$.*?^[ \t]*%\}[ \t]*$", re.M | re.S)
_COMMENT = re.compile(rf"({_STRING})|(\.\.\.).*\n?|[%#].*")
_ASSIGNMENT = re.compile(
    r"(?:\w+\.)?(?P<name>[\w.]+)[ \t]*=[ \t]*"
    rf"(?P<value>\[[^\[\]]*\]|\{{(?:{_STRING}|[^{{}}'\"])*+\}}|{_STRING}|[-+]?[\d.]+(?:[eE][-+]?\d+)?)"
    r"[ \t]*(?:[;,]|$)",
    re.M,
)
_HARMLESS = re.compile(r"function\b.*|(?:return|end|endfunction|define_constants)\b[ \t]*;?")

_STATEMENT = re.compile(r"[^\s;]")
_JOINED = "\f"  # stands for a continued line's break, so that rows can still be counted

# The leading columns of each matrix, and how many of them a file must have.
_COLUMNS = {
    "bus": ("bus type pd qd gs bs area vm va base_kv", 10),
    "gen": ("bus pg qg qmax qmin vg mbase status pmax pmin 11 12 13 14 15 16 agc r10 r30", 10),
    "branch": ("from_bus to_bus r x b rate_a rate_b rate_c tap shift_degree status low high", 11),
    "dcline": ("from_bus to_bus status flow_mw pt qf qt vf vt min_mw max_mw", 11),
}
_MAY_BE_INFINITE = re.compile(r"[pq](max|min)|(max|min)_mw|rate_.|agc|r?\d+|low|high")
_USED = {*_COLUMNS, "version", "baseMVA", "gencost", "bus_name", "gen_name", "genfuel", "gentype"}
_TYPES = {"HY": "hydro", "PS": "hydro", "NB": "nuclear", "NP": "nuclear", "CP": "solar"}
_REFERENCE, _ISOLATED = 3, 4
_LARGEST = 1e12
_PIECEWISE, _POLYNOMIAL = 1, 2


@dataclass(frozen=True)
class Value:
    """The text on the right of an assignment, and the row of the file where it starts."""

    name: str
    text: str
    file: Path
    row: int

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        row = self.row
        for line in self.text.strip("[]").split("\n"):
            for part in line.split(";"):
                if cells := part.replace(",", " ").split():
                    yield row, cells
            row += 1 + line.count(_JOINED)

    def matrix(self, least_columns: int, ragged: bool = False) -> Floats:
        """The numbers. With `ragged`, short rows are padded with NaN."""
        rows = list(self.rows())
        width = max((len(cells) for _, cells in rows), default=least_columns)
        matrix = np.full((len(rows), width), np.nan)
        for position, (row, cells) in enumerate(rows):
            needed = least_columns if ragged else max(width, least_columns)
            if len(cells) < needed:
                cause = f"this row of {self.name} has {len(cells)} numbers, and needs {needed}"
                raise InputError(cause, self.file, row)
            try:
                matrix[position, : len(cells)] = [float(cell) for cell in cells]
            except ValueError as error:
                cell = str(error).partition(": ")[2]
                cause = f"{cell} in {self.name} is not a plain number; formulas are not worked out"
                raise InputError(cause, self.file, row) from None
        return matrix

    def strings(self, count: int) -> list[list[str]]:
        """The texts of each row of a cell array. A single row of `count` texts is turned."""
        lines = re.findall(rf"(?:{_STRING})(?:{_STRING}|[^;\n'\"])*+", self.text)
        rows = [
            [text[1:-1].replace("''", "'").strip() for text in re.findall(_STRING, line)]
            for line in lines
        ]
        return [[text] for text in rows[0]] if len(rows) == 1 and len(rows[0]) == count else rows

    def fault(self, position: int, cause: str) -> InputError:
        return InputError(cause, self.file, list(self.rows())[position][0])

    def refuse(self, wrong: pd.Series, cause: str, cells: pd.Series | None = None) -> None:
        """Raise at the first row that is wrong. `cause` may have a place for its cell."""
        for position in wrong.index[wrong]:
            raise self.fault(position, cause if cells is None else cause.format(cells[position]))


def read_assignments(text: str, file: Path) -> dict[str, Value]:
    """Every `name = literal`, without the struct's name. Any other statement is refused."""
    text = re.sub(r"\r\n?", "\n", text).replace(_JOINED, " ")
    text = _BLOCK_COMMENT.sub(lambda block: "\n" * block[0].count("\n"), text)
    text = _COMMENT.sub(lambda found: found[1] or (_JOINED if found[2] else ""), text)
    values: dict[str, Value] = {}
    position, counted, row = 0, 0, 1
    while start := _STATEMENT.search(text, position):
        position = start.start()
        row += text.count("\n", counted, position) + text.count(_JOINED, counted, position)
        counted = position
        if found := _ASSIGNMENT.match(text, position):
            values[found["name"]] = Value(found["name"], found["value"], file, row)
        elif not (found := _HARMLESS.match(text, position)):
            statement = text[position : position + 60].split("\n")[0].strip()
            cause = (
                "is code, which may change the data and is never run here. In MATPOWER, "
                "savecase('plain.m', loadcase('this file')) writes the case as plain numbers"
            )
            if statement.endswith(("= [", "= {")):
                cause = "is not a plain, closed table"
            raise InputError(f"`{statement}` {cause}", file, row)
        elif found[0].startswith("return"):
            break
        position = found.end()
    return values


def _recognises(path: Path, opening: str) -> bool:
    return path.suffix.lower() == ".m" or bool(re.search(r"^\s*(\w+\.)?basemva\s*=", opening, re.M))


def _read(files: Sequence[Path], options: ImportOptions, log: Log) -> PartialCase:
    file = only(files, "MATPOWER case")
    values = read_assignments(read_text(file), file)
    for name in ("baseMVA", "bus", "gen", "branch"):
        if name not in values or not any(values[name].rows()):
            raise InputError(f"a MATPOWER case needs mpc.{name}, and this file has none", file)
    log.not_read(file.name, sorted(set(values) - _USED))
    buses = _table(values["bus"])
    numbers = buses["bus"]
    values["bus"].refuse(numbers.duplicated(), "bus number {:g} appears twice", numbers)
    cause = "bus number {:g} must be a whole number from 0 to 2 billion"
    values["bus"].refuse((numbers % 1 != 0) | ~numbers.between(0, 2e9), cause, numbers)
    buses = buses.set_index(numbers.astype(int).rename(None))
    # A shunt's conductance is a load in MATPOWER's DC model, and a load here in the AC check too.
    buses["pd"] += buses["gs"]
    net = _network(values, buses, log)

    generators = _generators(values, buses.index, log)
    generators["slack"] = generators["bus"].map(buses["type"]) == _REFERENCE
    live = (generators["status"] > 0) & generators["bus"].map(net.bus["in_service"])
    off, generators = generators[~live], generators[live]
    lost = capacity(off["technology"], sizes_mw(off))
    log.leave_out(off["name"], "Generators out of service", lost)
    curved = generators["11"] != generators["12"]
    log.leave_out(generators["name"][curved], "Capability curves, which tie P to Q")
    _add_injections(net, buses, generators)
    loads = buses.loc[net.bus["in_service"], ["pd"]].rename(columns={"pd": "p_mw"})
    return snapshot_piece(net, generators, loads.reset_index(names="bus"), log)


def _table(value: Value, buses: pd.Index | None = None) -> pd.DataFrame:
    words, least = _COLUMNS[value.name]
    names = words.split()
    table = pd.DataFrame(dict(zip(names, value.matrix(least).T, strict=False)))
    for number, (name, cells) in enumerate(table.items(), 1):
        most = np.inf if _MAY_BE_INFINITE.fullmatch(name) else _LARGEST
        cause = f"number {number} of this row is not finite, or is over {_LARGEST:g}"
        value.refuse(~(cells.abs() <= most), cause)
        if buses is not None and name.endswith("bus"):
            value.refuse(~cells.isin(buses), "bus {:g} is not in the table of buses", cells)
            table[name] = cells.astype(int)
    numbered = [f"{value.name} {number}" for number in range(1, len(table) + 1)]
    return table.reindex(columns=names, fill_value=0.0).assign(name=numbered)


def _network(values: dict[str, Value], buses: pd.DataFrame, log: Log) -> Net:
    base_mva = float(values["baseMVA"].matrix(1)[0, 0])
    if not 0 < base_mva < np.inf:
        raise values["baseMVA"].fault(0, "baseMVA must be above 0")
    unrated = buses["base_kv"] <= 0
    log.assume_of(unrated, "buses have no base voltage: 100 kV, which changes no flow.")
    log.assume("MATPOWER's areas are the zones; its loss zones are not used.")
    names = _texts(values, "bus_name", len(buses))
    buses = buses.assign(
        name=[name or str(bus) for name, bus in zip(names, buses.index, strict=True)],
        vn_kv=buses["base_kv"].mask(unrated, 100.0),
        zone=[f"{area:.15g}" for area in buses["area"]],
    )
    isolated = buses[buses["type"] == _ISOLATED]
    why = "Isolated buses, and what is at them"
    log.leave_out(isolated.index, why, capacity("load", isolated["pd"]))

    branches = _table(values["branch"], buses.index)
    branches["rating_mva"] = branches["rate_a"].where(lambda mva: mva.between(0, np.inf, "neither"))
    branches["tap"] = branches["tap"].replace(0.0, 1.0)
    branches["in_service"] = on = branches["status"] > 0
    values["branch"].refuse(on & (branches["x"] == 0), "a branch in service needs a reactance")
    net = wiring.new_network(values["bus"].file.stem, buses, branches, base_mva)
    net.bus["in_service"] = buses["type"] != _ISOLATED
    off = branches[~on | branches[["from_bus", "to_bus"]].isin(isolated.index).any(axis="columns")]
    log.leave_out(off["name"], "Branches out of service", transfer(AC_BRANCHES, off["rating_mva"]))
    angles = branches[["low", "high"]].abs()  # 0 is no limit, and one of 90° never binds
    limited = on & ((angles > 0) & (angles < 90)).any(axis="columns")
    log.leave_out(branches["name"][limited], "The limits ANGMIN and ANGMAX")
    if "dcline" in values:
        links = _table(values["dcline"], buses.index)
        forced = (links["min_mw"] > 0) | (links["max_mw"] < 0)
        log.leave_out(links["name"][forced], "The least flow of DC lines")
        wiring.add_dc_links(net, links.assign(on=links["status"] > 0), log)
    return net


def _texts(values: dict[str, Value], name: str, count: int, column: int = 0) -> list[str]:
    if name not in values:
        return [""] * count
    texts = [[*row, "", ""][column] for row in values[name].strings(count)]
    if len(texts) != count:
        cause = f"{name} has {len(texts)} rows, and needs {count}"
        raise InputError(cause, values[name].file, values[name].row)
    return texts


def _generators(values: dict[str, Value], buses: pd.Index | None, log: Log) -> pd.DataFrame:
    """With the columns that `snapshot_piece` takes, beside MATPOWER's own."""
    table = _table(values["gen"], buses)
    count = len(table)
    fuels, types = _texts(values, "genfuel", count), _texts(values, "gentype", count)
    # RTS-GMLC and others give a type and a fuel beside each name. There, CT is an open cycle.
    names, other_types, other_fuels = (_texts(values, "gen_name", count, n) for n in range(3))
    other_types = ["GT" if kind.upper() == "CT" else kind for kind in other_types]
    kinds = [_TYPES.get(a.upper(), a) or b for a, b in zip(types, other_types, strict=True)]
    fuels = [fuel or other for fuel, other in zip(fuels, other_fuels, strict=True)]
    ramps = pd.concat([table["agc"], table["r10"] / 10, table["r30"] / 30], axis="columns")
    # A dispatchable load is a generator of PMAX 0, whose full demand is its PMIN.
    takes = (table["pmax"] == 0) & table["pmin"].between(-np.inf, 0, "neither")
    return table.rename(columns={"pmin": "p_min_mw", "pmax": "p_max_mw"}).assign(
        name=[name or own for name, own in zip(names, table["name"], strict=True)],
        technology=list(map(technology_by_fuel, fuels, kinds)),
        p_mw=table["pg"].mask(takes, table["pmin"]),
        ramp_mw_per_min=ramps.where((ramps > 0) & np.isfinite(ramps)).bfill(axis=1).iloc[:, 0],
        fixed=False,
        **_costs(values.get("gencost"), count, log),
    )


def _costs(value: Value | None, count: int, log: Log) -> dict[str, Any]:
    """The generators' columns `curve` and `start_cost_eur`."""
    if value is None or not len(matrix := value.matrix(4, ragged=True)):
        return {"curve": None}
    if len(matrix) not in (count, 2 * count):  # the second half prices reactive power
        cause = f"gencost has {len(matrix)} rows for {count} generators"
        raise InputError(cause, value.file, value.row)
    log.not_read("gencost", ["SHUTDOWN"] if matrix[:, 2].any() else [])
    curves: list[Curve] = []
    for position, (model, _, _, size, *numbers) in enumerate(matrix[:count]):
        needed = size * (2 if model == _PIECEWISE else 1)
        if model not in (_PIECEWISE, _POLYNOMIAL):
            raise value.fault(position, "a cost's model is 1 (piecewise) or 2 (polynomial)")
        if not 0 <= needed <= len(numbers) or not np.isfinite(numbers[: int(needed)]).all():
            raise value.fault(position, f"this cost needs {needed:g} numbers after the fourth")
        numbers = numbers[: int(needed)]
        if size % 1:
            raise value.fault(position, "a cost's fourth number, its length, must be whole")
        if model == _POLYNOMIAL:
            curves.append(partial(np.polyval, numbers))
        elif size >= 2 and (np.diff(numbers[::2]) > 0).all():
            curves.append(piecewise(numbers[::2], numbers[1::2]))
        else:
            raise value.fault(position, "a piecewise cost needs two or more rising outputs")
    start_eur = pd.Series(matrix[:count, 1]).where(lambda eur: eur.between(0, np.inf, "neither"))
    return {"curve": curves, "start_cost_eur": start_eur}


def _add_injections(net: Net, buses: pd.DataFrame, generators: pd.DataFrame) -> None:
    """The file's own operating point: an AC check takes voltages and reactive loads from it."""
    loaded = buses[(buses["pd"] != 0) | (buses["qd"] != 0)]
    pp.create_loads(net, loaded.index, loaded["pd"].to_numpy(), loaded["qd"].to_numpy())
    shunt_mvar = -buses["bs"][buses["bs"] != 0]
    wiring.add_shunts(net, shunt_mvar.index, shunt_mvar.to_numpy())
    leading = ~generators["bus"].duplicated()
    for slack in generators[leading & generators["slack"]].itertuples():
        angle = buses.at[slack.bus, "va"]
        pp.create_ext_grid(net, slack.bus, vm_pu=slack.vg, va_degree=angle, name=slack.name)
    holds_voltage = leading & generators["bus"].map(buses["type"]).eq(2)
    if len(held := generators[holds_voltage].reset_index()):
        pp.create_gens(net, held["bus"], held["pg"], held["vg"], name=held["name"])
    if len(rest := generators[~holds_voltage & ~(leading & generators["slack"])].reset_index()):
        pp.create_sgens(net, rest["bus"], rest["pg"], rest["qg"], name=rest["name"])


MATPOWER = Format("MATPOWER case", _recognises, read=_read)
