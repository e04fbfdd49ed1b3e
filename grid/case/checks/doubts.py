"""What looks wrong in a case but can run. Each function yields its notes."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ....core.faults import megawatts, some
from ..over_time import emissions_t_mwh, heat_gj_mwh
from ..record import KINDS, LOAD, SOLAR, WIND, Case
from .physics import contradictions

SLIP, CHEAP_EUR_MWH = 10, 30.0
"""A cost is doubted from this factor over its like, which count as costing at least that much."""


def zone_without_plants(case: Case) -> Iterator[str]:
    if bare := sorted(set(case.zones) - set(case.plants["zone"])):
        yield f"zones without plants, which cannot balance themselves: {some(bare)}"


def zone_without_links(case: Case) -> Iterator[str]:
    alone = sorted(set(case.zones) - {*case.links["from_zone"], *case.links["to_zone"]})
    if alone and len(case.zones) > 1 and case.network_json is None:
        yield f"zones without links, which trade with no other: {some(alone)}"


def load_beyond_supply(case: Case) -> Iterator[str]:
    forecast = case.forecast_mw.sum(axis=2)
    rest = forecast[:, LOAD] - forecast[:, WIND] - forecast[:, SOLAR]
    rest = rest - case.by_zone("must_run_mw").sum(axis=1)
    capacity = case.plants["p_max_mw"].sum()
    if rest.max() > capacity:
        yield (
            f"load less wind, solar and must-run reaches {megawatts(rest.max())} at "
            f"{case.times[rest.argmax()]:%Y-%m-%d %H:%M}, but the plants have {megawatts(capacity)}"
        )


def load_far_below_capacity(case: Case) -> Iterator[str]:
    peak, capacity = case.forecast_mw[:, LOAD].sum(axis=1).max(), case.plants["p_max_mw"].sum()
    if peak < capacity / 50:
        yield (
            f"load peaks at {megawatts(peak)}, but the plants have {megawatts(capacity)}; "
            "is it in GW?"
        )


def forecast_beyond_sites(case: Case) -> Iterator[str]:
    for (kind, zone), capacity in case.sites.groupby(["kind", "zone"])["capacity_mw"].sum().items():
        peak = case.forecast_mw[:, KINDS.index(kind), case.zones.index(zone)].max()
        if kind != "load" and peak > 1.001 * capacity:
            sizes = f"{megawatts(peak)}, but its sites have {megawatts(capacity)}"
            yield f"{kind} in {zone} reaches {sizes}"


def plant_that_cannot_move(case: Case) -> Iterator[str]:
    plants = case.plants
    stuck = (plants["ramp_mw_per_min"] == 0) | (plants["p_min_mw"] == plants["p_max_mw"])
    if stuck.any():
        yield f"plants with no ramp or no range, which cannot bid: {some(plants['name'][stuck])}"


def schedule_below_minimum(case: Case) -> Iterator[str]:
    plants = case.plants
    low = (plants["schedule_mw"] > 0) & (plants["schedule_mw"] < plants["p_min_mw"])
    if low.any():
        yield f"plants whose schedule_mw is below their p_min_mw: {some(plants['name'][low])}"


def unusual_cost(case: Case) -> Iterator[str]:
    cost = case.plants["cost_eur_mwh"]
    if (odd := (cost < 0) | (cost > 3000)).any():
        yield f"plants that cost below 0 or over 3000 EUR/MWh: {some(case.plants['name'][odd])}"
    if 0 < cost.max() < 1:
        yield "every plant costs less than 1 EUR/MWh; are the costs for a kWh?"


def cost_unlike_its_fuel_curve(case: Case) -> Iterator[str]:
    plants = case.plants
    fuel_eur_gj = plants["fuel"].map(dict(case.fuel_price_eur_gj)).astype(float)
    curve = (
        heat_gj_mwh(plants) * fuel_eur_gj + emissions_t_mwh(plants).fillna(0) * case.co2_price_eur_t
    )
    if (odd := abs(plants["cost_eur_mwh"] - curve) > 0.25 * curve + 10).any():
        yield (
            "plants whose fuel curve, at the prices in case.toml, contradicts their cost_eur_mwh: "
            f"{some(plants['name'][odd])}"
        )


def cost_unlike_the_others(case: Case) -> Iterator[str]:
    """A slipped decimal point can leave a cost below the limit of `unusual_cost`."""
    plants = case.plants
    cost, technology = plants["cost_eur_mwh"], plants["technology"]
    odd = []
    for row in plants.index[(cost > SLIP * CHEAP_EUR_MWH) & (cost <= 3000)]:
        alike = cost[technology == technology[row]].drop(row)
        cheaper = cost[cost < cost[row]]
        # With none of its kind to go by, it must stand far above all cheaper plants.
        usual = alike.quantile(0.5, "lower") if len(alike) else cheaper.max() / 4
        if cost[row] > SLIP * usual:
            odd.append(f"{plants['name'][row]} ({cost[row]:,.0f} EUR/MWh)")
    if odd:
        yield f"plants that cost many times as much as the others: {some(odd)}"


def fuel_without_a_price(case: Case) -> Iterator[str]:
    curved = case.plants[["fuel_a", "fuel_b", "fuel_c"]].notna().any(axis=1)
    if fuels := sorted(set(case.plants["fuel"][curved]) - {"", *case.fuel_price_eur_gj}):
        yield f"fuels with a curve but no price under [prices] in case.toml: {some(fuels)}"


def owner_spelt_two_ways(case: Case) -> Iterator[str]:
    owners = case.plants["owner"].drop_duplicates()
    if (alike := owners.str.casefold().duplicated(keep=False)).any():
        yield f"owners that differ only in letter case count as different: {some(owners[alike])}"


def outcome_unlike_its_forecast(case: Case) -> Iterator[str]:
    for k, kind in enumerate(KINDS):
        actual = case.series[f"{kind}_actual_mw"].to_numpy(float).reshape(-1, len(case.zones))
        outcome = np.nansum(actual, axis=0)
        forecast = np.where(np.isnan(actual), 0, case.forecast_mw[:, k]).sum(axis=0)
        if (odd := (outcome > 3 * forecast) | (3 * outcome < forecast)).any():
            zones = some(np.array(case.zones)[odd])
            yield f"{kind}_actual_mw and {kind}_mw differ more than threefold in total in {zones}"


def fault_in_the_history(case: Case) -> Iterator[str]:
    for fault in case.faults:
        yield f"left out of every fit, as not real: {fault.words}"


def water_without_limit(case: Case) -> Iterator[str]:
    plants = case.plants
    free = (plants["technology"] == "hydro") & (plants["cost_eur_mwh"] <= 0)
    limited = np.isfinite(plants["energy_mwh_per_day"]) | plants["schedule_mw"].notna()
    shared = set(case.availability["name"])
    limited |= plants["name"].isin(shared) | ("hydro" in {name.lower() for name in shared})
    if len(rows := plants[free & ~limited]):
        yield (
            "hydro plants that cost nothing and have no energy_mwh_per_day, so they run flat out "
            f"({megawatts(rows['p_max_mw'].sum())}): {some(rows['name'])}"
        )


def times_that_look_like_ends(case: Case) -> Iterator[str]:
    first, second, last = case.times[[0, 1, -1]].tz_localize(None)
    ends = first - first.normalize() == second - first and last == last.normalize()
    if ends and not case.times_are_starts:
        yield (
            f"the times run from {first:%H:%M} to midnight, as the ends of intervals do; "
            "they were read as starts. If they are, write times_are_starts = true in case.toml"
        )


def against_physics(case: Case) -> Iterator[str]:
    return contradictions(case, case.network_json is not None)


DOUBTS = (
    against_physics,
    unusual_cost,
    cost_unlike_its_fuel_curve,
    cost_unlike_the_others,
    times_that_look_like_ends,
    zone_without_plants,
    zone_without_links,
    load_beyond_supply,
    load_far_below_capacity,
    forecast_beyond_sites,
    plant_that_cannot_move,
    schedule_below_minimum,
    fuel_without_a_price,
    owner_spelt_two_ways,
    outcome_unlike_its_forecast,
    fault_in_the_history,
    water_without_limit,
)


def doubts(case: Case) -> list[str]:
    return [note for doubt in DOUBTS for note in doubt(case)]
