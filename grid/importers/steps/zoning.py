"""Make the zones of the network, the plants and the series agree.

A series may be of control areas, bidding zones or countries, which lie within each other.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import reduce

import pandas as pd

from ....core.faults import InputError, some
from ..partial_case import ImportOptions, Log, PartialCase
from ..timeline import ACTUALS, FORECASTS, GENERATION, PAIRS, is_price
from ..zones import (
    WHOLE,
    country_of,
    missing_parts,
    outermost,
    related,
    same_zone,
    wanted_zones,
    within,
)
from .joining import same_parts

RESULTS = ("reserves", "merit_orders")
"""The tables of real results, which are by zone."""

_BY_ZONE = ("plants", "sites", "storage", "flexible", "series", *RESULTS)

Inside = Callable[[str, str], bool]

Areas = dict[str, pd.DataFrame]
"""Each area's series by time, with only the columns that it has."""


def system_zones(piece: PartialCase) -> list[str]:
    """The zones of the network's working buses, or else those of the units."""
    if piece.net is not None:
        return sorted(set(piece.net.bus["zone"][piece.net.bus["in_service"]]))
    return sorted({zone for table in piece.units().values() for zone in table["zone"]})


def all_zones(piece: PartialCase) -> list[str]:
    listed = {zone for table in piece.tables(_BY_ZONE).values() for zone in table["zone"].unique()}
    return sorted(listed | set(system_zones(piece)))


def apply_options(piece: PartialCase, options: ImportOptions, log: Log) -> None:
    """--zone and --merge-zones, on what one source holds."""
    zones = all_zones(piece)
    kept = wanted_zones(zones, options.zones)
    keep_zones(piece, kept, "Zones that --zone does not name", log)
    one_name = options.zones[0] if len(options.zones) == 1 else None
    if options.merge_zones:
        countries = {country_of(zone) for zone in kept if zone}
        name = one_name or (countries.pop() if len(countries) == 1 else "") or WHOLE
        merge_zones(piece, kept, name, log)
    elif one_name and len(zones) == 1 and zones != [one_name]:
        other = country_of(zones[0]) and country_of(one_name) and not related(zones[0], one_name)
        larger = country_of(zones[0]) == country_of(one_name) and within(one_name, zones[0])
        if other or (larger and len(piece.plants) and zones[0] != WHOLE):
            log.warn(f"a source is of {zones[0]}, but counts for {one_name}, as --zone asks")
        elif zones[0]:
            log.assume(f"Zone {zones[0]} is named {one_name}, as --zone asks.")
        if within(one_name, zones[0]) and len(piece.series):
            _warn_of_split(zones[0], [one_name], piece.series, log)
        merge_zones(piece, zones, one_name, log)


def merge_zones(piece: PartialCase, zones: list[str], name: str, log: Log) -> None:
    """Make one zone of these."""
    if set(zones) <= {name}:
        return
    names = dict.fromkeys(zones, name)
    for table, rows in (piece.units() | piece.tables((*RESULTS, "links"))).items():
        if table in RESULTS:  # `area` keeps them apart until they are added up
            rows = rows.assign(area=rows.get("area", rows["zone"]))
        setattr(piece, table, rows.replace(dict.fromkeys(("zone", "from_zone", "to_zone"), names)))
    if piece.net is not None:
        piece.net.bus["zone"] = piece.net.bus["zone"].replace(names)
    if len(piece.snapshot):
        piece.snapshot = piece.snapshot.rename(index=names).groupby(level=0).sum()
    if len(piece.series):
        piece.series = _add_up(piece.series, zones, name, log)


def keep_zones(piece: PartialCase, zones: list[str], why: str, log: Log) -> None:
    if not (gone := [zone for zone in all_zones(piece) if zone not in zones]):
        return
    log.leave_out(gone, f"{why}, with all that is in them")
    for name, rows in piece.tables(_BY_ZONE).items():
        setattr(piece, name, rows[rows["zone"].isin(zones)])
    piece.snapshot = piece.snapshot[piece.snapshot.index.isin(zones)]
    if len(piece.links):
        piece.links = piece.links[piece.links[["from_zone", "to_zone"]].isin(zones).all(axis=1)]
    if piece.net is not None:
        piece.net.bus["in_service"] &= piece.net.bus["zone"].isin(zones)
        log.assume("Nothing is traded with the zones that are left out.")


def name_the_unnamed(piece: PartialCase) -> None:
    """A source with no zones takes the one zone that the rest names."""
    if "" in (zones := all_zones(piece)):
        named = [zone for zone in system_zones(piece) if zone] or outermost(zones[1:])
        merge_zones(piece, [""], named[0] if len(named) == 1 else WHOLE, Log())


def fit_series(piece: PartialCase, log: Log) -> None:
    """Bring the series to the system's zones, by adding up or splitting. Other zones stay."""
    if piece.series.empty:
        return
    zones, given = system_zones(piece), sorted(piece.series["zone"].unique())
    if not zones:
        piece.series = join_twins(piece.series, log)
        return
    nested = any(related(old, new) for old in given for new in zones)
    if not nested and (len(given) > 1 or (country_of(given[0]) and any(map(country_of, zones)))):
        raise InputError(
            f"the series is for {some(given)}, but the plants or the network are in {some(zones)}. "
            "If they are the same place, name it with --zone, or add --merge-zones"
        )
    inside = within if nested else lambda inner, outer: inner in zones and outer in given
    piece.series = _Nesting(piece, zones, inside, log).nested()


def join_twins(series: pd.DataFrame, log: Log) -> pd.DataFrame:
    """Give a country what a bidding zone such as DE-LU has, where the series holds both."""
    given = set(series["zone"])
    twins = {
        zone: home for zone in given if within(home := country_of(zone), zone) and home in given
    }
    if not twins:
        return series
    homes = sorted(set(twins.values()))
    piece = PartialCase(series=series)
    return _Nesting(piece, homes, lambda inner, outer: twins.get(outer) == inner, log).nested()


def _add_up(series: pd.DataFrame, zones: list[str], name: str, log: Log) -> pd.DataFrame:
    """The series with these zones as one, in which no area counts twice."""
    areas, sums = _areas(series), []
    members = {area: areas.pop(area) for area in list(areas) if area in (*zones, name)}
    for having in _quantities(members):
        # A source that names no zone is about the whole.
        sums.append(_merged(having) if "" in having else _sum(having, name, members, log))
        if "" not in having and all(within(area, name) for area in having):
            _warn_of_parts(name, list(having), series, _called(having), log)
    if members:
        areas[name] = _as_zone(sums or list(members.values()), name, members, log)
    return _stacked(areas, series)


def _warn_of_parts(whole: str, parts: list[str], series: pd.DataFrame, what: str, log: Log) -> None:
    if missing := missing_parts(whole, parts, series["time"].max().year):
        count = f"{len(missing)} zones are" if len(missing) > 1 else "this is"
        told = f"the {what} of {some(parts, 8)} stands for all of {whole}, but {count} missing"
        log.warn(f"{told}: {some(missing, 8)}")


def _warn_of_split(whole: str, parts: list[str], series: pd.DataFrame, log: Log) -> None:
    if missing := missing_parts(whole, parts, series["time"].max().year):
        told = f"{some(parts, 8)} takes the series of all {whole}"
        log.warn(f"{told}, which also covers: {some(missing, 8)}")


def _called(quantity: Areas) -> str:
    column = next(iter(quantity.values())).columns[0]
    return "series" if column in (*FORECASTS, *ACTUALS) else column


def _as_zone(quantities: list[pd.DataFrame], zone: str, members: Areas, log: Log) -> pd.DataFrame:
    """One table of them. Load less generation is net imports only if both cover the same areas."""
    table = pd.concat(quantities, axis="columns")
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
    log.assume(
        f"{zone}'s net imports are not derived: its generation covers {some(sorted(made))}, and "
        f"its actual load {some(sorted(taken))}."
    )
    return log.changed("It covers other areas than the load", table, table.drop(columns=GENERATION))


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


def _quantities(areas: Areas) -> Iterator[Areas]:
    """The areas that have each: a forecast with its outcome, and any other column alone."""
    others = (c for table in areas.values() for c in table if c not in (*FORECASTS, *ACTUALS))
    groups = [*PAIRS, *([column] for column in dict.fromkeys(others))]
    return filter(None, (_having(areas, group) for group in groups))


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
            what = f"{zone}'s {forecast.removesuffix('_mw')}"
            sides[forecast], sides[actual] = same_parts(sides[forecast], sides[actual], what, log)
    return pd.DataFrame({column: sum(side.values()) for column, side in sides.items()})


class _Nesting:
    """Brings a piece's series to `zones`. Each quantity is settled by itself, since one file may be
    by country and the next by bidding zone.

    A zone takes its own series; or else the sum of all its parts; or else its share of an area
    around it; or else the sum of such parts as there are.
    """

    def __init__(self, piece: PartialCase, zones: list[str], inside: Inside, log: Log) -> None:
        self.piece, self.zones, self.inside, self.log = piece, zones, inside, log
        self.series, self.year = piece.series, piece.series["time"].max().year

    def nested(self) -> pd.DataFrame:
        """An area that has nothing to do with any of the zones stays as it is."""
        series, zones, inside = self.series, self.zones, self.inside
        if set(series["zone"]) <= set(zones) and len(outermost(zones)) == len(zones):
            return series
        areas = self.areas = _areas(series)
        times = pd.DataFrame(index=pd.DatetimeIndex(series["time"].unique()))
        others, tables = dict(areas), {}
        for zone in zones:
            near = [a for a in areas if same_zone(a, zone) or inside(a, zone) or inside(zone, a)]
            if members := {area: areas[area] for area in near}:
                quantities = [self._quantity(zone, having) for having in _quantities(areas)]
                tables[zone] = _as_zone([times, *quantities], zone, members, self.log)
                others = {area: rows for area, rows in others.items() if area not in near}
        return _stacked(others | tables, series)

    def _quantity(self, zone: str, having: Areas) -> pd.DataFrame | None:
        """One price, or a forecast with its outcome, from the best source that has all of it."""
        own = {area: table for area, table in having.items() if same_zone(area, zone)}
        parts = {area: table for area, table in having.items() if self.inside(area, zone)}
        around = {area: table for area, table in having.items() if self.inside(zone, area)}
        partial = bool(missing_parts(zone, list(parts), self.year))
        sources = list(filter(None, (own, around, parts) if partial else (own, parts, around)))
        if not sources:
            return None

        def columns(*sources: Areas) -> set[str]:
            return {column for areas in sources for table in areas.values() for column in table}

        def make(areas: Areas) -> pd.DataFrame:
            if areas is around:
                return self._share(zone, around, having)
            return _merged(own) if areas is own else self._of_parts(zone, parts)

        for areas in sources:
            if columns(areas) == columns(*sources) and not (partial and areas is parts):
                return make(areas)
        table = make(best := sources[0])
        for areas in sources[1:]:
            if lacking := sorted(columns(areas) - set(table)):
                covers = f"{zone}'s {lacking[0]} covers {some(areas)}, and its {table.columns[0]}"
                if partial and areas is parts:
                    self.log.left_out.append(f"{covers} all of {zone}: the first is not used.")
                    continue
                if around is areas or around is best:
                    self.log.warn(f"{covers} {some(best)}; any difference counts as error")
                table = table.join(make(areas)[lacking])
        return table

    def _of_parts(self, zone: str, parts: Areas) -> pd.DataFrame:
        names, what = outermost(parts), _called(parts)
        how = "mean" if is_price(what) else "sum"
        self.log.assume(f"The {what} of {zone} is the {how} of {some(names, 12)}.")
        _warn_of_parts(zone, names, self.series, what, self.log)
        return _sum(parts, zone, self.areas, self.log)

    def _share(self, zone: str, around: Areas, having: Areas) -> pd.DataFrame:
        """The zone's part of what the area around it has, beyond its zones with their own."""
        nearest_first = sorted(around, key=len)  # DE, DE-LU, DE-AT-LU
        whole = _merged({area: around[area] for area in nearest_first})
        name, column = nearest_first[0], whole.columns[0]
        if is_price(column):
            self.log.assume(f"The prices of {name} serve the zones within it.")
            return whole
        members = [other for other in self.zones if self.inside(other, name)]
        known = {
            other: table
            for other in members
            for area, table in having.items()
            if same_zone(area, other) and other != zone and set(whole) <= set(table)
        }
        free = [other for other in members if other not in known]
        whole = whole - sum(table[whole.columns] for table in known.values())
        if set(missing_parts(name, members, self.year)) - {"LU"}:
            _warn_of_split(name, members, self.series, self.log)
        share, rule = _shares(self.piece, free, column.partition("_")[0])
        rest = f", less that of {some(known)}," if known else ""
        if len(free) == 1:
            self.log.assume(f"The series of {name}{rest} serves zone {zone}.")
        else:
            self.log.assume(
                f"The series of {name}{rest} is split over {len(free)} zones in fixed parts: load "
                f"by {rule}, wind and solar by their sites' capacity, or else as load."
            )
        return (whole * share[zone]).round(6)


def _shares(piece: PartialCase, zones: list[str], kind: str) -> tuple[pd.Series, str]:
    """Each zone's share of a kind of series, and the rule by which load is shared."""

    def by_zone(table: pd.DataFrame, column: str) -> pd.Series:
        size = table.groupby("zone")[column].sum() if len(table) else pd.Series(dtype=float)
        size = size.reindex(zones, fill_value=0.0).clip(upper=1e12)
        return size / size.sum()

    sites = piece.sites.reindex(columns=["zone", "kind", "capacity_mw"])
    rules = {
        "each zone's own load": by_zone(sites[sites["kind"] == "load"], "capacity_mw"),
        "each zone's plant capacity": by_zone(piece.plants, "p_max_mw"),
        "equal parts": pd.Series(1 / len(zones), zones),
    }
    rule = next(rule for rule, share in rules.items() if share.notna().all())
    return by_zone(sites[sites["kind"] == kind], "capacity_mw").fillna(rules[rule]), rule
