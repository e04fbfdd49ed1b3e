"""Bring series of control areas, bidding zones and countries to the zones of a case.

Each quantity is settled by itself, since one file may be by country and the next by bidding zone.
A zone takes its own series; or else the sum of all its parts; or else its share of an area around
it; or else the sum of such parts as there are.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import pandas as pd

from ....core.faults import some
from ...case.record import KINDS
from ..balance import energies
from ..partial_case import Log, PartialCase
from ..timeline import ACTUALS, FORECASTS, GENERATION, PAIRS, is_price
from ..zones import country_of, missing_parts, outermost, same_zone, within
from .parts import same_parts

Inside = Callable[[str, str], bool]
Areas = dict[str, pd.DataFrame]
"""Each area's series by time, with only the columns that it has."""


def nest(
    series: pd.DataFrame,
    zones: Sequence[str],
    log: Log,
    piece: PartialCase,
    inside: Inside = within,
) -> pd.DataFrame:
    """The series by `zones`. An area that has nothing to do with any of them stays as it is."""
    if set(series["zone"]) <= set(zones) and len(outermost(zones)) == len(zones):
        return series
    nesting = _Nesting(series, _areas(series), zones, piece, inside, log)
    tables, used = {}, set[str]()
    for zone in zones:
        near = {
            a for a in nesting.areas if same_zone(a, zone) or inside(a, zone) or inside(zone, a)
        }
        if near:
            members = {area: nesting.areas[area] for area in near}
            tables[zone] = _without_partial_generation(nesting.table(zone), zone, members, log)
            used |= near
    others = {area: table for area, table in nesting.areas.items() if area not in used}
    return _stacked(others | tables, series)


def join_twins(series: pd.DataFrame, log: Log) -> pd.DataFrame:
    """Give a country what a bidding zone such as DE-LU has, where the series holds both."""
    given = set(series["zone"])
    twins = {
        zone: home for zone in given if within(home := country_of(zone), zone) and home in given
    }
    if not twins:
        return series
    homes = sorted(set(twins.values()))
    return nest(series, homes, log, PartialCase(), lambda inner, outer: twins.get(outer) == inner)


def add_up(series: pd.DataFrame, names: Mapping[str, str], log: Log) -> pd.DataFrame:
    """The series under new names. Areas that get one name are added up, and none counts twice."""
    areas, tables = _areas(series), {}
    for name in dict.fromkeys(names.get(area, area) for area in areas):
        members = {area: table for area, table in areas.items() if names.get(area, area) == name}
        sums = []
        for group in _groups(members):
            having = _having(members, group)
            # A source that names no zone is about the whole.
            total = _sum(having, name, areas, log) if "" not in having else _merged(having)
            if "" not in having and all(within(area, name) for area in having):
                warn_of_parts(name, list(having), series, log, what=_called(group[0]))
            sums.append(total)
        table = pd.concat(sums, axis="columns") if sums else next(iter(members.values()))
        tables[name] = _without_partial_generation(table, name, members, log)
    return _stacked(tables, series)


def warn_of_parts(
    whole: str,
    parts: Sequence[str],
    series: pd.DataFrame,
    log: Log,
    split: bool = False,
    what: str = "series",
) -> None:
    """Warn if `parts` stand for a `whole` that has others, or if they share all of its series."""
    if missing := missing_parts(whole, parts, series["time"].max().year):
        count = f"{len(missing)} zones are" if len(missing) > 1 else "this is"
        told = f"the {what} of {some(parts, 8)} stands for all of {whole}, but {count} missing"
        if split:
            told = f"{some(parts, 8)} takes the series of all {whole}, which also covers"
        log.warnings.append(f"{told}: {some(missing, 8)}")


def _without_partial_generation(
    table: pd.DataFrame, zone: str, members: Areas, log: Log
) -> pd.DataFrame:
    """Load less generation is net imports only if the two cover the same areas."""
    made, taken = (list(_having(members, [c])) for c in (GENERATION, "load_actual_mw"))
    if GENERATION not in table or not taken:
        return table

    def covers(areas: list[str], other: str) -> bool:
        if any("" in (a, other) or same_zone(a, other) or within(other, a) for a in areas):
            return True
        parts = [area for area in areas if within(area, other)]
        return bool(parts) and set(missing_parts(other, parts, table.index.max().year)) <= {"LU"}

    if all(covers(made, area) for area in taken) and all(covers(taken, area) for area in made):
        return table
    log.assumed.append(
        f"{zone}'s net imports are not derived: its generation covers {some(sorted(made))}, and "
        f"its actual load {some(sorted(taken))}."
    )
    log.balance.change("It covers other areas than the load", energies(table[[GENERATION]]), -1)
    return table.drop(columns=GENERATION)


def _called(column: str) -> str:
    return "series" if column in (*FORECASTS, *ACTUALS) else column


def _areas(series: pd.DataFrame) -> Areas:
    areas = {}
    for zone, rows in series.set_index("time").groupby("zone"):
        rows = rows.drop(columns="zone")
        # A case writes 0 for the forecasts that it lacks.
        zeros = rows.eq(0) & rows.columns.isin([*FORECASTS, "must_run_mw"])
        areas[str(zone)] = rows.loc[:, ~(rows.isna() | zeros).all()]
    return areas


def _stacked(tables: Areas, series: pd.DataFrame) -> pd.DataFrame:
    rows = pd.concat([table.assign(zone=zone) for zone, table in tables.items()])
    rows = rows.rename_axis("time").reset_index().reindex(columns=series.columns)
    return rows.sort_values(["time", "zone"], ignore_index=True)


def _groups(areas: Areas) -> Iterator[list[str]]:
    """The columns that go together: a forecast with its outcome, and any other alone."""
    columns = dict.fromkeys(column for table in areas.values() for column in table)
    paired = {column for pair in PAIRS for column in pair}
    for group in (*PAIRS, *((column,) for column in columns if column not in paired)):
        if present := [column for column in group if column in columns]:
            yield present


def _having(areas: Areas, group: Sequence[str]) -> Areas:
    tables = {area: table[[c for c in group if c in table]] for area, table in areas.items()}
    return {area: table for area, table in tables.items() if table.shape[1]}


def _merged(areas: Areas) -> pd.DataFrame:
    """Several series of one place. Where two have a value, the first holds."""
    return reduce(pd.DataFrame.combine_first, areas.values())


def _sum(parts: Areas, zone: str, areas: Areas, log: Log) -> pd.DataFrame:
    """Powers are added up, and prices are averaged by load. A gap in a part is one in the sum."""
    columns = list(dict.fromkeys(column for table in parts.values() for column in table))
    sides = {}
    for column in columns:
        having = outermost(area for area, table in parts.items() if column in table)
        sides[column] = {area: parts[area][column] for area in having}
    if is_price(columns[0]):
        prices = pd.DataFrame(sides[columns[0]])
        loads = [areas[area].filter(like="load").mean().max() for area in prices]
        weights = pd.Series(loads if all(load > 0 for load in loads) else 1.0, prices.columns)
        mean = (prices * weights).sum(axis=1, min_count=1) / (prices.notna() * weights).sum(axis=1)
        return mean.round(6).to_frame(columns[0])
    if len(columns) == 2:
        forecast, actual = sorted(columns, key=len)
        # A country on one side and its zones on the other cover the same.
        if not any(within(a, b) or within(b, a) for a in sides[forecast] for b in sides[actual]):
            pair = sides[forecast], sides[actual]
            kind = forecast.removesuffix("_mw")
            sides[forecast], sides[actual] = same_parts(*pair, zone, kind, log)
    return pd.DataFrame({column: sum(side.values()) for column, side in sides.items()})


@dataclass
class _Nesting:
    series: pd.DataFrame
    areas: Areas
    zones: Sequence[str]
    piece: PartialCase
    inside: Inside
    log: Log

    def table(self, zone: str) -> pd.DataFrame:
        tables = [self._quantity(zone, _having(self.areas, g)) for g in _groups(self.areas)]
        times = pd.DataFrame(index=pd.DatetimeIndex(self.series["time"].unique()))
        return pd.concat([times, *(table for table in tables if table is not None)], axis="columns")

    def _quantity(self, zone: str, having: Areas) -> pd.DataFrame | None:
        """One price, or a forecast with its outcome, from the best source that has all of it."""
        own = {area: table for area, table in having.items() if same_zone(area, zone)}
        parts = {area: table for area, table in having.items() if self.inside(area, zone)}
        around = {area: table for area, table in having.items() if self.inside(zone, area)}
        partial = bool(missing_parts(zone, list(parts), self.series["time"].max().year))
        sources = [
            (own, lambda: _merged(own)),
            (parts, lambda: self._of_parts(zone, parts)),
            (around, lambda: self._share(zone, around, having)),
        ]
        if partial:
            sources.append(sources.pop(1))
        offers = [({c for t in areas.values() for c in t}, areas, make) for areas, make in sources]
        offers = [offer for offer in offers if offer[0]]
        wanted = {column for columns, _, _ in offers for column in columns}
        for columns, areas, make in offers:
            if columns == wanted and not (partial and areas is parts and len(offers) > 1):
                return make()
        if not offers:
            return None
        table = offers[0][2]()
        for columns, areas, make in offers[1:]:
            if lacking := sorted(columns - set(table)):
                covers = f"{zone}'s {lacking[0]} covers {some(areas)}, and its {table.columns[0]}"
                if partial and areas is parts:
                    self.log.left_out.append(f"{covers} all of {zone}: the first is not used.")
                    continue
                if around is areas or around is offers[0][1]:
                    other = some(offers[0][1])
                    self.log.warnings.append(f"{covers} {other}; any difference counts as error")
                table = table.join(make()[lacking])
        return table

    def _of_parts(self, zone: str, parts: Areas) -> pd.DataFrame:
        names = outermost(parts)
        column = next(iter(parts.values())).columns[0]
        how = "mean" if is_price(column) else "sum"
        self.log.assumed.append(
            f"The {_called(column)} of {zone} is the {how} of {some(names, 12)}."
        )
        warn_of_parts(zone, names, self.series, self.log, what=_called(column))
        return _sum(parts, zone, self.areas, self.log)

    def _share(self, zone: str, around: Areas, having: Areas) -> pd.DataFrame:
        """The zone's part of what the area around it has, beyond its zones with their own."""
        nearest_first = sorted(around, key=len)  # DE, DE-LU, DE-AT-LU
        whole = _merged({area: around[area] for area in nearest_first})
        name, column = nearest_first[0], whole.columns[0]
        if is_price(column):
            self.log.assumed.append(f"The prices of {name} serve the zones within it.")
            return whole
        members = [other for other in self.zones if self.inside(other, name)]
        known = {
            other: table
            for other in members
            for area, table in having.items()
            if same_zone(area, other) and other != zone and set(whole) <= set(table)
        }
        free = [other for other in members if other not in known]
        if known:
            whole = whole - sum(table[whole.columns] for table in known.values())
        if set(missing_parts(name, members, self.series["time"].max().year)) - {"LU"}:
            warn_of_parts(name, members, self.series, self.log, split=True)
        shares, rule = _shares(self.piece, free)
        rest = f", less that of {some(known)}," if known else ""
        if len(free) == 1:
            self.log.assumed.append(f"The series of {name}{rest} serves zone {zone}.")
        else:
            self.log.assumed.append(
                f"The series of {name}{rest} is split over {len(free)} zones in fixed parts: load "
                f"by {rule}, wind and solar by their sites' capacity, or else as load."
            )
        return (whole * shares.get(column.partition("_")[0], shares["load"])[zone]).round(6)


def _shares(piece: PartialCase, zones: list[str]) -> tuple[dict[str, pd.Series], str]:
    def by_zone(table: pd.DataFrame, column: str) -> pd.Series:
        size = table.groupby("zone")[column].sum() if len(table) else pd.Series(dtype=float)
        size = size.reindex(zones, fill_value=0.0).clip(upper=1e12)
        return size / size.sum()

    sites = piece.sites
    found = {
        kind: by_zone(sites[sites["kind"] == kind] if len(sites) else sites, "capacity_mw")
        for kind in KINDS
    }
    rules = {
        "each zone's own load": found["load"],
        "each zone's plant capacity": by_zone(piece.plants, "p_max_mw"),
        "equal parts": pd.Series(1 / len(zones), zones),
    }
    rule = next(rule for rule, share in rules.items() if share.notna().all())
    return {kind: share.fillna(rules[rule]) for kind, share in found.items()}, rule
