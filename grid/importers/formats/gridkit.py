"""GridKit's tables of ENTSO-E's grid map: buses, lines, transformers, links and converters.

The map has no impedances or ratings, so branches get PyPSA-Eur's standard types.
"""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ....core.faults import InputError, megawatts, some
from ....core.tables import Table, read_table
from ..balance import AC_BRANCHES, DC_LINKS, Amounts, total, transfer
from ..cells import OddCells
from ..files import has_header, list_files, only, opening
from ..partial_case import Format, ImportOptions, Log, PartialCase
from ..steps import wiring
from ..zones import distance_km, nearest_place, wanted_zones

TRANSFORMER_MVA, TRANSFORMER_X_PU = 2000.0, 0.1
LINK_MW = 1000.0
_TYPES_UP_TO_KV = {
    260: "Al/St 240/40 2-bundle 220.0",
    340: "Al/St 240/40 3-bundle 300.0",
    np.inf: "Al/St 240/40 4-bundle 380.0",
}
_HEADERS = {
    "bus": ("bus_id", "voltage"),
    **{kind: (f"{kind}_id", "bus_?0") for kind in ("line", "transformer", "link", "converter")},
}


def _kind(text: str) -> str | None:
    return next((kind for kind, words in _HEADERS.items() if has_header(text, *words)), None)


def _read(files: Sequence[Path], options: ImportOptions, log: Log) -> PartialCase:
    tables, told = _open(files, log), len(log.left_out)
    buses = _buses(tables["bus"], log)
    parts = [_branches(kind, table, buses, log) for kind, table in tables.items() if kind != "bus"]
    branches = pd.concat(parts, ignore_index=True)
    unbuilt = branches["building"] | (branches["from_bus"] == branches["to_bus"])
    why = "Branches under construction, or from a bus to itself"
    branches = _without(branches, unbuilt, why, log)
    building = buses["building"]
    log.leave_out(buses.index[building], "Buses under construction")
    buses = buses[~building & buses["zone"].isin(wanted_zones(buses["zone"], options.zones))]
    why = "Branches to buses that are absent or left out"
    branches = _without(branches, ~_joins(branches, buses), why, log)
    if options.bridge_km:
        branches = _bridged(buses, branches, options.bridge_km, log)
    kept = _without_loose_ends(buses, branches)
    log.leave_out(buses.index.difference(kept.index), "Buses that no line joins to another station")
    branches = _without(branches, ~_joins(branches, kept), "Branches that lead only to those", log)
    if kept.empty:
        reasons = "".join(f". Left out: {entry.rstrip('.')}" for entry in log.left_out[told:][:3])
        raise InputError(f"no line joins two of its buses{reasons}", tables["bus"].file)
    for table in tables.values():
        log.take_notes(table)
    return PartialCase(net=_network(kept, branches, log))


def _open(files: Sequence[Path], log: Log) -> dict[str, Table]:
    beside = []
    if len(files) == 1:  # one table is no grid, so it stands for all those in its folder
        log.sources.append(f"GridKit tables beside {files[0].name}")
        beside = list_files(files[0].parent)
    tables = {}
    for kind in _HEADERS:
        named, others = ([f for f in each if _kind(opening(f)) == kind] for each in (files, beside))
        if mine := named or others:
            file = only(mine, f"GridKit table of each kind ({kind})")
            # GridKit encloses fields in single quotes; a spreadsheet saves them in double ones.
            quote = "'" if re.search(r"[,;\t|] ?'", opening(file)) else '"'
            tables[kind] = read_table(file, (f"{kind}_id", "bus0", "voltage"), quote=quote)
        elif kind in ("bus", "line"):
            cause = f"a grid needs GridKit's table with {kind}_id too"
            raise InputError(f"{cause}; import the folder of them all", files[0])
    return tables


def _buses(table: Table, log: Log) -> pd.DataFrame:
    names = _ids(table, "bus_id")
    cells = OddCells(table, log)
    nameless = names.duplicated() | (names == "")
    cells.tell(nameless, "bus_id", "each bus needs an id of its own")
    for column in ("voltage", "x", "y"):
        table.header(column)  # refuses a table that lacks it
    tags = table.text_or_blank("tags")
    country = table.text_or_blank("country").where(lambda given: given != "", _tag(tags, "country"))
    stations = table.text_or_blank("station_id")
    buses = pd.DataFrame({"name": names, "zone": country}).assign(
        station=stations.where(stations != "", "bus " + names),
        vn_kv=cells.numbers("voltage", low=0.1, high=2000),
        dc=cells.flags("dc"),
        joint=table.text_or_blank("symbol").str.lower() == "joint",
        building=cells.flags("under_construction"),
        **cells.places("y", "x"),
    )
    lost = buses[["lat", "lon"]].isna().any(axis="columns") & ~nameless
    log.leave_out(names[lost], "Buses with no coordinates")
    buses = buses[~lost & ~nameless]
    unrated = buses["vn_kv"].isna() & ~buses["dc"]
    log.assume_of(unrated, "AC buses state no voltage: each has 380 kV.")
    buses["vn_kv"] = buses["vn_kv"].fillna(380.0)
    unknown = buses["zone"] == ""
    if unknown.any() and not unknown.all():
        position, _ = nearest_place(buses[unknown], buses[~unknown])
        buses.loc[unknown, "zone"] = buses["zone"][~unknown].to_numpy()[position]
        log.assume_of(unknown, "buses name no country: each takes the nearest one's.")
    return buses.set_axis(buses["name"].to_numpy()).sort_index()


def _ids(table: Table, column: str) -> pd.Series:
    """A spreadsheet may have formatted them as numbers: 1275.0, or 1,275."""
    ids = table.text(column).str.removesuffix(".0")
    grouped = ids.str.fullmatch(r"\d{1,3}(\W\d{3})+")
    return ids.mask(grouped, ids.str.replace(r"\W", "", regex=True))


def _tag(tags: pd.Series, key: str) -> pd.Series:
    found = tags.str.extract(rf'"{key}"\s*=>\s*"([^"]*)"', expand=False)
    return found.fillna("").str.strip().replace("None", "")


def _branches(kind: str, table: Table, buses: pd.DataFrame, log: Log) -> pd.DataFrame:
    """With the columns of `wiring.new_network`, and `ac`."""
    ids, start, end = (_ids(table, column) for column in (f"{kind}_id", "bus0", "bus1"))
    cells = OddCells(table, log)
    rows = pd.DataFrame({"name": f"{kind} " + ids, "from_bus": start, "to_bus": end})
    if kind == "line":
        circuits = np.nan_to_num(cells.numbers("circuits", low=0.1, high=100), nan=1.0)
        rows = _lines(rows.assign(length_km=_lengths_km(cells, rows, buses, log)), circuits, buses)
    elif kind == "transformer":
        reactance = TRANSFORMER_X_PU * wiring.BASE_MVA / TRANSFORMER_MVA
        rows = rows.assign(ac=True, r=0.0, x=reactance, b=0.0, rating_mva=TRANSFORMER_MVA)
    else:
        tagged = pd.to_numeric(_tag(table.text_or_blank("tags"), "MW"), errors="coerce")
        stated_mw = pd.Series(cells.numbers("p_nom", low=0)).fillna(tagged)
        rows = rows.assign(ac=False, stated_mw=stated_mw, rating_mva=stated_mw.fillna(LINK_MW))
    rows["building"] = cells.flags("under_construction")
    copies = rows.duplicated()
    log.leave_out(rows["name"][copies], "Rows that repeat an earlier one")
    rows = rows[~copies].sort_values(["name", "from_bus", "to_bus"])
    if len(shared := rows["name"][rows["name"].duplicated()].unique()):
        log.assume(f"Branches that share an id are all kept: {some(shared)}.")
    return rows


def _lines(rows: pd.DataFrame, circuits: Any, buses: pd.DataFrame) -> pd.DataFrame:
    """Each is of the standard type for the lower voltage of its ends."""
    ends_kv = (rows[end].map(buses["vn_kv"]) for end in ("from_bus", "to_bus"))
    voltage_kv = np.fmin(*ends_kv).fillna(380.0)
    types = pd.cut(voltage_kv, [0, *_TYPES_UP_TO_KV], labels=list(_TYPES_UP_TO_KV.values()))
    standard = wiring.standard_lines(types, rows["length_km"], circuits, voltage_kv)
    return rows.join(standard).assign(ac=True)


def _transfer(branches: pd.DataFrame) -> Amounts:
    ac, rating_mw = branches["ac"], branches["rating_mva"]
    return total(transfer(AC_BRANCHES, rating_mw[ac]), transfer(DC_LINKS, rating_mw[~ac]))


def _without(branches: pd.DataFrame, gone: pd.Series, why: str, log: Log) -> pd.DataFrame:
    log.leave_out(branches["name"][gone], why, _transfer(branches[gone]))
    return branches[~gone]


def _joins(branches: pd.DataFrame, buses: pd.DataFrame) -> pd.Series:
    return branches["from_bus"].isin(buses.index) & branches["to_bus"].isin(buses.index)


def _lengths_km(cells: OddCells, lines: pd.DataFrame, buses: pd.DataFrame, log: Log) -> pd.Series:
    """GridKit's notes say kilometres, and its files hold metres: the map decides."""
    ends = (buses.reindex(lines[end]) for end in ("from_bus", "to_bus"))
    straight_km = pd.Series(distance_km(*ends)).clip(lower=0.1)
    lengths = pd.Series(cells.numbers("length", low=0))
    log.assume_of(~(lengths > 0), "lines have no length: each is as long as a straight one.")
    ratios = (lengths / straight_km).dropna()
    in_metres = len(ratios) > 0 and ratios.median() > 30
    return (lengths / (1000 if in_metres else 1)).where(lengths > 0, straight_km)


def _bridged(buses: pd.DataFrame, branches: pd.DataFrame, most_km: float, log: Log) -> pd.DataFrame:
    """Join islands of two stations or more, the closest first, at the highest voltage they have."""
    added = []
    while True:
        nodes = buses.assign(island=wiring.islands(buses.index, branches[branches["ac"]]))
        by_island = nodes.groupby("island")
        highest = nodes["vn_kv"] >= by_island["vn_kv"].transform("max").clip(upper=380)
        nodes = nodes[highest & (by_island["station"].transform("nunique") > 1) & ~nodes["dc"]]
        gaps = []
        for island, inside in nodes.groupby("island"):
            if len(outside := nodes[nodes["island"] != island]):
                position, km = nearest_place(inside, outside)
                best = km.argmin()
                gaps.append((km[best], inside.index[best], outside.index[position[best]]))
        if not gaps or min(gaps)[0] > most_km:
            break
        length_km, start, end = min(gaps)
        ends = {"name": [f"assumed {start}-{end}"], "from_bus": start, "to_bus": end}
        line = _lines(pd.DataFrame(ends).assign(length_km=max(length_km, 0.1)), 1.0, buses)
        log.balance.change("Lines assumed by --bridge-km", _transfer(line))
        branches = pd.concat([branches, line], ignore_index=True)
        added.append(f"{start}-{end} ({length_km:.0f} km)")
    if added:
        log.assume(f"Lines that are not on the map join islands (--bridge-km): {', '.join(added)}.")
    return branches


def _without_loose_ends(buses: pd.DataFrame, branches: pd.DataFrame) -> pd.DataFrame:
    """The buses, but for DC ones that lead nowhere, and stations that nothing joins to another."""
    while True:
        ends = pd.concat([branches["from_bus"], branches["to_bus"]]).value_counts()
        stations = buses["station"].groupby(wiring.islands(buses.index, branches))
        dead_end = buses["dc"] & (ends.reindex(buses.index, fill_value=0) < 2)
        if not (loose := dead_end | (stations.transform("nunique") < 2)).any():
            return buses
        buses = buses[~loose]
        branches = branches[_joins(branches, buses)]


def _network(buses: pd.DataFrame, branches: pd.DataFrame, log: Log) -> Any:
    whole = buses.index.str.fullmatch(r"0|[1-9]\d{0,6}").all()
    number = pd.Series(buses.index.astype(int) if whole else np.arange(len(buses)), buses.index)
    buses = buses.set_axis(number.to_numpy()).sort_index()
    branches = branches.assign(**{end: branches[end].map(number) for end in ("from_bus", "to_bus")})
    ac, links = branches[branches["ac"]], branches[~branches["ac"]]
    net = wiring.new_network("GridKit", buses, ac)
    net.bus["type"] = np.where(buses["dc"] | buses["joint"], "n", "b")
    wiring.add_slacks(net, ac)
    log.assume(
        "The map has no impedances or ratings. A circuit is a standard overhead line at its full "
        "thermal rating (492 MVA at 220 kV, 1,698 at 380 kV), and a transformer has "
        f"{TRANSFORMER_MVA:,.0f} MVA."
    )
    if len(links):
        unrated = links["stated_mw"].isna()
        log.assume_of(unrated, f"DC links state no rating: each has {megawatts(LINK_MW)}.")
        limits = {"min_mw": -links["rating_mva"], "max_mw": links["rating_mva"]}
        wiring.add_dc_links(net, links.assign(**limits, flow_mw=0.0, on=True), log)
    sizes = wiring.islands(buses.index, branches).value_counts()
    if len(sizes) > 1:
        log.assume(
            f"The grid is in {len(sizes)} pieces, the largest of "
            f"{', '.join(map(str, sizes.iloc[:6]))} buses, and no power flows between them. If the "
            "map lacks lines that exist, --bridge-km joins pieces that lie close."
        )
    return net


GRIDKIT = Format("GridKit table", lambda path, text: _kind(text) is not None, read=_read)
