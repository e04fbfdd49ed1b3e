"""An import from start to end: read, combine with the folder, complete, check, write."""

from __future__ import annotations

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
from .fleet import fleet, pooled
from .formats.pandapower_json import name_zones
from .partial_case import ImportOptions, Log, PartialCase, measure, measure_signals, stack
from .report import ImportReport, balance_sentence, describe, missing_files, without_repeats
from .sources import NOT_READ, nothing_of, overlay, read_files, read_pieces, recognised
from .steps import finishing, market, placing, pricing, zoning
from .steps.combining import combine, lay_series_over
from .steps.filling import complete
from .steps.joining import join_signals
from .steps.load_spread import spread_load
from .target import FILES, ImportTarget, tidy
from .zones import country_of, market_clock, zone_name

_OTHER_DAYS = "Outside --from and --to"
_ONE_STEP = "Brought to one time step"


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
        name_zones(held.net, log)
        held = placing.buses_by_index(held)
    held_buses = None if held.net is None else held.net.bus.copy()
    fresh = _read(as_paths(sources), options, held, log)
    log.balance.expect(measure(fresh), measure(held))
    piece = combine(fresh, held, target, options, log)
    values = _stated(target, fresh)
    if log.ends_stated:
        values["times_are_starts"] = True
    prices = _prices(values, fresh)
    if len(fresh.plants) and len(fresh.fuel_prices) and "prices" not in fresh.manifest:
        prices = pricing.with_mean_prices(prices, piece, log)
    if fresh.net is not None:
        placing.drop_crossed_names(piece.net, log)
    piece, network_json = _finish(piece, fresh, held, prices, log)
    _question(piece, fresh, target.manifest.description, options, log)
    if options.pool_below_mw and len(fresh.plants):
        if piece.net is not None or piece.series.empty:
            raise InputError("--pool-below is for a plant list with its series, and no network")
        piece = pooled(piece, options.pool_below_mw, log)
    missing = missing_files(piece)
    warnings = list(log.warnings)
    if not missing:
        case = _check(piece, network_json, prices, Manifest(**values).times_are_starts)
        warnings += case.notes
        missing = finishing.try_case(case, piece, target.manifest.description, log)

    named = placing.buses_by_name(piece, network_json) if network_json else piece
    parts: dict[str, pd.DataFrame | str] = {**target.changed_tables(named)}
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
    return ImportReport(str(folder), *told, written, kept, missing, log.balance.rows())


def _question(
    piece: PartialCase, fresh: PartialCase, told: str, options: ImportOptions, log: Log
) -> None:
    """Stop at figures that no real market gives. A model's network may be as it likes."""
    real = piece if piece.net is None else replace(piece, plants=pd.DataFrame())
    told += fresh.manifest.get("description", "")
    questions = [each for each in contradictions(real, False) if each not in told]
    if questions and not options.trust:
        raise InputError(f"{'; '.join(questions)} If all is as it should be, add --trust")
    log.warnings += questions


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
    fresh = PartialCase()
    giver: dict[str, str] = {}  # of each table, for the report
    for name, piece in (*pieces, ("mapped tables", mapped), ("exports and mapped tables", exports)):
        before = measure(fresh)
        log.balance.expect(measure(piece))
        if len(piece.series) and piece is not exports:
            if not piece.manifest and piece.net is None:
                piece.series = _on_market_clock(piece.series, options.zones)
            if len(exports.series) and str(piece.series["time"].dt.tz) == "UTC":  # the same days
                piece.series["time"] = piece.series["time"].dt.tz_convert(
                    exports.series["time"].dt.tz
                )
            piece.series = _cut(timeline.on_every_step(piece.series, paths[0]), options)
            log.balance.after(_OTHER_DAYS, measure(piece))
        piece = zoning.apply_options(piece, options, log)
        causes = {"outside --zone": options.zones, "within merged zones": options.merge_zones}
        why = ", or ".join(cause for cause, asked in causes.items() if asked)
        log.balance.after(why.capitalize(), measure(piece))
        log.balance.expect(before, measure(piece))
        if len(piece.series) and (len(fresh.series) or options.step_minutes):
            what = f"Series of the {giver.get('series')}, replaced by the {name}"
            piece.series = lay_series_over(fresh.series, piece.series, what, options, log)
            fresh.series = pd.DataFrame()
        fresh, covered = overlay(fresh, piece)
        log.balance.after(f"Replaced by the {name}" if covered else _ONE_STEP, measure(fresh))
        log.left_out += [
            f"The {table} of the {giver[table]}, replaced by the {name}." for table in covered
        ]
        giver |= {table: name for table in ALL_TABLES if len(getattr(piece, table))}
        giver |= {"network": name} if piece.net is not None else {}
    if fresh.net is None and not any(len(getattr(fresh, name)) for name in ALL_TABLES):
        raise nothing_of("plants, network, load, wind, solar or prices", paths[0], log)
    return fresh


def _on_market_clock(series: pd.DataFrame, zones: Sequence[str]) -> pd.DataFrame:
    """Days and the auctions' blocks go by the market's clock, whatever clock a file uses."""
    clock = market_clock(zones) or market_clock(series["zone"].unique())
    if clock is None or series["time"].dt.tz is None:
        return series
    return series.assign(time=series["time"].dt.tz_convert(clock))


def _cut(series: pd.DataFrame, options: ImportOptions) -> pd.DataFrame:
    return timeline.cut(series, options.first_day, options.last_day)


def _finish(
    piece: PartialCase, fresh: PartialCase, held: PartialCase, prices: FuelPrices, log: Log
) -> tuple[PartialCase, str | None]:
    piece = _series_for_all_zones(piece, held, log)
    if log.exports and len(piece.series):
        piece.series = _on_market_clock(piece.series, ())
    if len(fresh.series) and len(piece.series):
        ends = piece.links.reindex(columns=["from_zone", "to_zone"]).to_numpy().ravel()
        linked = set(ends if piece.net is None else zoning.system_zones(piece))
        piece.series = complete(piece.series, log, linked)
        log.balance.after(UNEXPLAINED, measure(piece))
    piece = market.fit_times(piece, log)
    piece = finishing.distinct_names(piece, log)
    if len(piece.plants):
        piece.plants = finishing.typical_figures(piece.plants, prices, log)
    piece = pricing.fit_to_case(piece, fresh, log)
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
            piece.sites = stack(
                [piece.sites, spread_load(piece, topology, bool(missing_files(piece)), log)]
            )
    if len(piece.sites) and len(piece.series):
        piece.sites = finishing.roomy_sites(piece.sites, piece.series, log)
    log.balance.after("Sites scaled up to hold their series", measure(piece))
    return piece, network_json


def _series_for_all_zones(piece: PartialCase, held: PartialCase, log: Log) -> PartialCase:
    """Hold a snapshot flat where there is no series. New zones with only one side are left out."""
    zones = zoning.system_zones(piece)
    given = set(piece.series["zone"]) if len(piece.series) else set()
    powered = timeline.zones_with_power(piece.series)
    if len(piece.snapshot) and (bare := [z for z in zones if z not in (given if powered else ())]):
        times = pd.DatetimeIndex(piece.series["time"].unique()) if given else finishing.FLAT_DAY
        flat = finishing.flat_series(piece.snapshot.reindex(bare, fill_value=0.0), times)
        if given:  # a zone may have prices already
            keys = ["time", "zone"]
            piece.series = (
                flat.set_index(keys).combine_first(piece.series.set_index(keys)).reset_index()
            )
        else:
            piece.series = flat
        when = f"in {some(bare)}" if given else f"for 24 hours of {times[0]:%Y-%m-%d}"
        load = megawatts(flat["load_mw"].sum() / len(times))
        log.assumed.append(f"The network is a snapshot: its load of {load} is held flat {when}.")
        log.balance.after("The snapshot, held flat", measure(piece))
    elif zones:
        served = given & set(zones) if powered else set(zones)
        served |= set(zoning.all_zones(held)) - (given - powered - set(zones))
        kept = sorted(served)
        piece = zoning.keep_zones(piece, kept, "Zones that lack either plants or a series", log)
        log.balance.after("In zones that lack either plants or a series", measure(piece))
    return piece


def _check(
    piece: PartialCase, network_json: str | None, prices: FuelPrices, times_are_starts: bool
) -> Case:
    tables = {name: tidy(name, getattr(piece, name)) for name in ALL_TABLES}
    try:
        case = build_case(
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
    return case


def _stated(target: ImportTarget, fresh: PartialCase) -> dict[str, Any]:
    """The folder's case.toml over that of a case which is imported. Prices go with the plants."""
    values = {"format": FORMAT, "title": target.folder.resolve().name}
    values |= fresh.manifest | target.values
    return values | {key: fresh.manifest[key] for key in fresh.manifest.keys() & {"prices"}}


def _prices(values: dict[str, Any], fresh: PartialCase) -> FuelPrices:
    """The prices behind the plants' costs. Typical ones serve if costs are yet to be figured."""
    own = values.get("prices", {})
    if (
        fresh.manifest
        and own
        and fresh.plants.reindex(columns=["cost_eur_mwh"]).notna().all(axis=None)
    ):
        return FuelPrices(**own)
    return FuelPrices(
        fuel_eur_gj={**FUEL_PRICE_EUR_GJ, **own.get("fuel_eur_gj", {})},
        co2_eur_t=own.get("co2_eur_t", CO2_PRICE_EUR_T),
    )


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
        log.assumed.append("The series are a real system's, so case.toml names the reserve market.")
    countries = {country_of(zone) for zone in zoning.all_zones(piece)}
    preset = next((name for name in PRESETS if {zone_name(name)} == countries), None)
    if preset and design in (None, "reserves") and "preset" not in settings:
        values["settings"] = {"preset": preset} | settings
        log.assumed.append(
            f"case.toml names the preset {preset}, which holds that country's rules."
        )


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
    told += [balance_sentence(row) for row in log.balance.rows() if row.changes]
    earlier = stated.description.splitlines()
    values["description"] = "\n".join([*earlier, *(line for line in told if line not in earlier)])
    values["sources"] = list(dict.fromkeys([*stated.sources, *log.sources]))
    return values
