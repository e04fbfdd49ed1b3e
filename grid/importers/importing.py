"""An import from start to end: read, combine with the folder, complete, check, write."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ...core.faults import InputError, megawatts, some
from ..case.build import build_case
from ..case.checks.physics import contradictions
from ..case.manifest import FORMAT, FuelPrices, Manifest
from ..case.record import ALL_TABLES, Case
from ..case.technologies import CO2_PRICE_EUR_T, FUEL_PRICE_EUR_GJ
from ..presets import PRESETS
from . import timeline
from .balance import UNEXPLAINED
from .files import Paths, as_paths
from .fleet import fleet, pool
from .own_tables import FILES, ImportTarget, tidy
from .partial_case import ImportOptions, Log, PartialCase, measure, stack
from .report import NOT_READ, ImportReport, describe, missing_files, without_repeats
from .sources import nothing_of, read_files, read_pieces, recognised
from .steps import finishing, placing, timed, zoning
from .steps.combining import combine, lay_series_over, overlay
from .steps.filling import complete
from .steps.joining import join_signals, measure_signals
from .zones import country_of, market_clock, zone_name

_OTHER_DAYS = "Outside --from and --to"
_ONE_STEP = "Joined into one series, with one time step"


def import_case(
    sources: Paths,
    folder: str | os.PathLike[str],
    options: ImportOptions | None = None,
    warnings: Sequence[str] = (),
) -> ImportReport:
    """Make a case folder from files or folders of any known format, or add them to one.

    `warnings` about the sources are told, and kept, with the import's own.
    """
    options, log = options or ImportOptions(), Log(warnings=list(warnings))
    target = ImportTarget(Path(folder))
    held = target.piece()
    options = replace(options, timezone=options.timezone or target.manifest.timezone)
    if held.net is not None:
        placing.name_zones(held.net, log)
        placing.call_buses(held, placing.topology_of(held)[1], by_name=False)
    held_buses = None if held.net is None else held.net.bus.copy()
    fresh = _read(as_paths(sources), options, held, log)
    log.balance.expect(measure(fresh), measure(held))
    piece = combine(fresh, held, target, options, log)
    # The folder's case.toml lies over that of a case which is imported. Prices go with the plants.
    values: dict[str, Any] = {"format": FORMAT, "title": target.folder.resolve().name}
    values |= fresh.manifest | target.values
    values |= {key: fresh.manifest[key] for key in fresh.manifest.keys() & {"prices"}}
    if log.ends_stated:
        values["times_are_starts"] = True
    prices = _prices(values.get("prices", {}), piece, fresh, log)
    if fresh.net is not None:
        placing.drop_crossed_names(piece.net, log)
    network_json = _finish(piece, fresh, held, prices, log)

    # Stop at figures that no real market gives. A model's network may be as it likes.
    real = piece if piece.net is None else replace(piece, plants=pd.DataFrame())
    earlier = target.manifest.description + fresh.manifest.get("description", "")
    questions = [each for each in contradictions(real, False) if each not in earlier]
    if questions and not options.trust:
        raise InputError(f"{'; '.join(questions)} If all is as it should be, add --trust")
    log.warnings += questions
    if options.pool_below_mw and len(fresh.plants):
        if piece.net is not None or piece.series.empty:
            raise InputError("--pool-below is for a plant list with its series, and no network")
        pool(piece, options.pool_below_mw, log)
    missing = missing_files(piece)
    warnings = list(log.warnings)
    if not missing:
        case = _check(piece, network_json, prices, Manifest(**values).times_are_starts)
        warnings += case.notes
        missing = finishing.try_case(case, piece, target.manifest.description, log)

    if network_json:
        placing.call_buses(piece, network_json, by_name=True)
    parts: dict[str, pd.DataFrame | str] = {**target.changed_tables(piece)}
    if network_json and (fresh.net is not None or not piece.net.bus.equals(held_buses)):
        parts["network"] = network_json
    for entries in (log.sources, log.assumed, log.left_out, log.unread, warnings):
        entries[:] = without_repeats(entries)
    if len(fresh.series) and log.exports and piece.net is None:
        _choose_market(values, piece, log)
    if "plants" in parts and piece.plants.filter(regex="^fuel_[ab]$").notna().any(axis=None):
        values["prices"] = prices.model_dump()
    backups = target.write(parts, _manifest(values, piece, log))
    written = {FILES[name]: describe(name, piece) for name in (*parts, "case")}
    if log.unread:
        with (target.folder / NOT_READ).open("a", encoding="utf-8") as file:
            file.writelines(f"{entry}\n" for entry in log.unread)
    told = log.sources, log.assumed, [*log.left_out, *log.unread], warnings
    kept = list(map(str, backups))
    return ImportReport(str(folder), *told, written, kept, missing, log.balance.rows(), log.unread)


def _read(paths: list[Path], options: ImportOptions, held: PartialCase, log: Log) -> PartialCase:
    """All the sources as one piece. A plant list or an export outranks a network's own."""
    with recognised(paths, log, options.maps) as found:
        signals, mapped = read_files(found, options, log)
        exports = PartialCase()
        if signals:
            log.exports = True
            log.balance.expect(measure_signals(signals))
            series = join_signals(signals, log, options.step_minutes)
            exports.series = _on_market_clock(series, options.zones or zoning.all_zones(held))
            log.balance.after(_ONE_STEP, measure(exports))
            exports.series = _cut(exports.series, options)
            log.balance.after(_OTHER_DAYS, measure(exports))
        pieces = read_pieces(found, options, log)
    if len(mapped.plants):
        others = [exports, *(piece for _, piece in pieces), held]
        dated = [piece.series for piece in others if timeline.zones_with_power(piece.series)]
        days = next((timeline.span(_cut(s, options)) for s in dated if timeline.varies(s)), None)
        zones = options.zones or (timeline.zones_with_power(dated[0]) if dated else ())
        networked = any(piece.net is not None for piece in others)
        units = fleet(mapped.plants, days, [] if networked else list(zones), options, log)
        mapped.plants = units.plants
        mapped.sites = stack([mapped.sites, units.sites])
        mapped.storage = stack([mapped.storage, units.storage])
    more = {"mapped tables": mapped, "exports and mapped tables": exports}
    pieces += [(name, piece) for name, piece in more.items() if piece.tables()]
    fresh = PartialCase()
    giver: dict[str, str] = {}  # of each table, for the report
    for name, piece in pieces:
        before = measure(fresh)
        log.balance.expect(before, measure(piece))
        if len(piece.series) and piece is not exports:
            if not piece.manifest and piece.net is None:
                piece.series = _on_market_clock(piece.series, options.zones)
            if len(exports.series) and str(piece.series["time"].dt.tz) == "UTC":  # the same days
                piece.series = timeline.on_clock_of(exports.series, piece.series)
            piece.series = _cut(timeline.on_every_step(piece.series, paths[0]), options)
            log.balance.after(_OTHER_DAYS, before, measure(piece))
        zoning.apply_options(piece, options, log)
        log.balance.after("As --zone or --merge-zones asks", before, measure(piece))
        if len(piece.series) and (len(fresh.series) or options.step_minutes):
            what = f"Series of the {giver.get('series')}, replaced by the {name}"
            piece.series = lay_series_over(fresh.series, piece.series, what, options, log)
            fresh.series = pd.DataFrame()
        fresh, covered = overlay(fresh, piece)
        log.balance.after(f"Replaced by the {name}" if covered else _ONE_STEP, measure(fresh))
        for table in covered:
            log.left_out.append(f"The {table} of the {giver[table]}, replaced by the {name}.")
        giver |= dict.fromkeys(piece.tables(), name)
    if fresh.net is None and not fresh.tables():
        raise nothing_of("plants, network, load, wind, solar or prices", paths[0], log)
    return fresh


def _on_market_clock(series: pd.DataFrame, zones: Sequence[str]) -> pd.DataFrame:
    """Days and the auctions' blocks go by the market's clock, whatever clock a file uses."""
    clock = market_clock(zones) or market_clock(series["zone"].unique())
    if clock is None or series["time"].dt.tz is None:
        return series
    return series.assign(time=series["time"].dt.tz_convert(clock))


def _cut(series: pd.DataFrame, options: ImportOptions) -> pd.DataFrame:
    """The rows from one local day to another, both included."""
    days = series["time"].dt.tz_localize(None).dt.normalize()
    first, last = options.first_day or days.min(), options.last_day or days.max()
    if not (kept := days.between(pd.Timestamp(first), pd.Timestamp(last))).any():
        held = f"{days.min():%Y-%m-%d} to {days.max():%Y-%m-%d}"
        raise InputError(f"--from and --to leave nothing: the series runs from {held}")
    return series[kept].reset_index(drop=True)


def _finish(
    piece: PartialCase, fresh: PartialCase, held: PartialCase, prices: FuelPrices, log: Log
) -> str | None:
    """Complete the piece. Gives the text of network.json, if there is a network."""
    _series_for_all_zones(piece, held, log)
    if log.exports and len(piece.series):
        piece.series = _on_market_clock(piece.series, ())
    if len(fresh.series) and len(piece.series):
        ends = piece.links.reindex(columns=["from_zone", "to_zone"]).to_numpy().ravel()
        linked = set(ends if piece.net is None else zoning.system_zones(piece))
        piece.series = complete(piece.series, log, linked)
        log.balance.after(UNEXPLAINED, measure(piece))
    timed.fit_times(piece, log)
    finishing.distinct_names(piece, log)
    if len(piece.plants):
        piece.plants = finishing.typical_figures(piece.plants, prices, log)
    timed.fit_prices(piece, fresh, log)
    if len(fresh.links):
        piece.links = placing.one_row_each(piece.links)
        log.balance.after("Links within one zone, or added to another", measure(piece))
    network_json = None
    if piece.net is not None:
        topology, network_json = placing.topology_of(piece)
        if piece.links.empty:
            piece.links = placing.borders(piece, topology, log)
            log.balance.after("Derived from the branches between zones", measure(piece))
        placed = topology.own_mw[0].any() or "load" in set(piece.sites.get("kind", ()))
        if not placed and len(piece.plants):
            loads = placing.spread_load(piece, topology, bool(missing_files(piece)), log)
            piece.sites = stack([piece.sites, loads])
    if len(piece.sites) and len(piece.series):
        piece.sites = finishing.roomy_sites(piece.sites, piece.series, log)
    log.balance.after("Sites scaled up to hold their series", measure(piece))
    return network_json


def _series_for_all_zones(piece: PartialCase, held: PartialCase, log: Log) -> None:
    """Hold a snapshot flat where there is no series. New zones with only one side are left out."""
    zones = zoning.system_zones(piece)
    given = set(piece.series["zone"]) if len(piece.series) else set()
    powered = timeline.zones_with_power(piece.series)
    if len(piece.snapshot) and (bare := [z for z in zones if z not in (given if powered else ())]):
        times = pd.DatetimeIndex(piece.series["time"].unique()) if given else finishing.FLAT_DAY
        snapshot = piece.snapshot.reindex(bare, fill_value=0.0).round(6).rename_axis("zone")
        flat = pd.DataFrame({"time": times}).merge(snapshot.reset_index(), "cross")
        series = flat = flat.reindex(columns=timeline.COLUMNS)
        if given:  # a zone may have prices already
            new, old = (rows.set_index(["time", "zone"]) for rows in (flat, piece.series))
            series = new.combine_first(old).reset_index()
        piece.series = series
        when = f"in {some(bare)}" if given else f"for 24 hours of {times[0]:%Y-%m-%d}"
        load = megawatts(flat["load_mw"].sum() / len(times))
        log.assume(f"The network is a snapshot: its load of {load} is held flat {when}.")
        log.balance.after("The snapshot, held flat", measure(piece))
    elif zones:
        served = given & set(zones) if powered else set(zones)
        served |= set(zoning.all_zones(held)) - (given - powered - set(zones))
        zoning.keep_zones(piece, sorted(served), "Zones that lack either plants or a series", log)
        log.balance.after("In zones that lack either plants or a series", measure(piece))


def _check(
    piece: PartialCase, network_json: str | None, prices: FuelPrices, times_are_starts: bool
) -> Case:
    tables = {name: tidy(name, getattr(piece, name)) for name in ALL_TABLES}
    try:
        return build_case(
            "import",
            **tables,
            network_json=network_json,
            fuel_price_eur_gj=prices.fuel_eur_gj,
            co2_price_eur_t=prices.co2_eur_t,
            times_are_starts=times_are_starts,
        )
    except InputError as error:
        if error.file not in tables or error.row is None or error.row < 2:
            raise
        row = tables[error.file].iloc[error.row - 2]
        cause = f"{error.column} of {row.get('name', row.iloc[0])} in {error.file}: {error.cause}"
        raise InputError(f"the sources do not make a valid case: {cause}") from None


def _prices(own: dict[str, Any], piece: PartialCase, fresh: PartialCase, log: Log) -> FuelPrices:
    """The prices behind the plants' costs. Typical ones serve if costs are yet to be figured."""
    costed = fresh.plants.reindex(columns=["cost_eur_mwh"]).notna().all(axis=None)
    if not (fresh.manifest and own and costed):
        fuels = {**FUEL_PRICE_EUR_GJ, **own.get("fuel_eur_gj", {})}
        own = {"fuel_eur_gj": fuels, "co2_eur_t": own.get("co2_eur_t", CO2_PRICE_EUR_T)}
    if len(fresh.plants) and len(fresh.fuel_prices) and "prices" not in fresh.manifest:
        return timed.with_mean_prices(FuelPrices(**own), piece, log)
    return FuelPrices(**own)


def _choose_market(values: dict[str, Any], piece: PartialCase, log: Log) -> None:
    """Operators' exports are of today's market. A case with a market history gets it anyway."""
    settings = values.get("settings", {})
    market = settings.get("market", {})
    if not isinstance(market, dict):
        return
    design = market.get("design", settings.get("market.design"))
    history = len(piece.reserves) or piece.series.filter(like="imbalance").notna().any(axis=None)
    if not history and design is None:
        values["settings"] = settings = settings | {"market": market | {"design": "reserves"}}
        log.assume("The series are a real system's, so case.toml names the reserve market.")
    countries = {country_of(zone) for zone in zoning.all_zones(piece)}
    preset = next((name for name in PRESETS if {zone_name(name)} == countries), None)
    if preset and design in (None, "reserves") and "preset" not in settings:
        values["settings"] = {"preset": preset} | settings
        log.assume(f"case.toml names the preset {preset}, which holds that country's rules.")


def _manifest(values: dict[str, Any], piece: PartialCase, log: Log) -> dict[str, Any]:
    stated = Manifest(**values)
    if len(piece.series):
        times = piece.series["time"]
        values.pop("timezone", None)
        if times.dt.tz is not None:
            values["timezone"] = str(times.dt.tz)
    told = [f"Assumed: {entry}" for entry in log.assumed]
    told += [f"Left out: {entry}" for entry in log.left_out]
    told += [f"Worth a look: {entry}" for entry in dict.fromkeys(log.warnings)]
    told += [f"Balance of {row}." for row in log.balance.rows() if row.changes]
    earlier = stated.description.splitlines() or ["Made by `balmarket case import`."]
    values["description"] = "\n".join([*earlier, *(line for line in told if line not in earlier)])
    values["sources"] = list(dict.fromkeys([*stated.sources, *log.sources]))
    return values
