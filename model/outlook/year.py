"""One year of a path: the day-ahead prices of all its hours, and the reserve market on some days.

A battery's day-ahead trading comes from all days. From reserves it gains what the mean MW of its
zone's batteries gains on the sampled days, as far as its power and energy let it offer as much. One
small seller's own awards would tell less, as it wins or loses every tie with its equals.
"""

from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...core.settings import merge_settings, parse_settings
from ...grid.case.growth import appended
from ...grid.case.over_time import reserve_history
from ...grid.case.record import DIRECTIONS, LOAD, WIND, Case
from ...grid.imbalance.parties import exposure_mw, late_sigma_mw
from ...grid.schedule.terms import SHORTEST_DAY_H
from ...market.day_ahead.price_curve import Store
from ...market.day_ahead.supply import market_hours
from ...market.reserves.products import SIDE_NAMES
from ..battery.replay import ACTIVATION
from ..battery.settings import DAY_AHEAD as DAY_AHEAD_MARKET
from ..battery.settings import INTRADAY as INTRADAY_MARKET
from ..battery.settings import BatteryAsset
from ..measures import TOTAL_COST
from ..reserves.model import ReserveMarketModel, stepped
from ..scenario import Scenario
from ..settings import ModelSettings, given_for_model
from .path import PathYear
from .settings import OutlookSettings
from .today import BATTERIES, DAY_AHEAD, INTRADAY, YEAR_H, Today

TOTAL, ALONE = "total", "alone_eur_per_mw"
OWNERS, SITE_MW = 6, 100.0
"""New batteries belong to so many rivals, and one failure takes no more than this of them."""
RUN_DAYS = 3
"""On single days, learners bid like price takers, and prices come out up to a quarter too low."""
Tables = dict[str, pd.DataFrame]


def run_year(
    today: Today,
    settings: OutlookSettings,
    point: PathYear,
    market: Scenario,
    battery_mw: float,
    curve: Floats | None,
) -> Tables:
    """Under the rules of `market`, with so many MW of batteries, and any `curve[interval]` of a
    user's own day-ahead prices.

    `days`, `auctions` and `revenue` have rows for each sampled day, scaled to a whole year.
    `weather` has them for each weather year. `revenue` and `weather` tell of the user's battery,
    and the one row of `fleet` of an investor's.
    """
    usual, zone = entrant(settings), settings.battery.zone_in(today.case.zones)
    grown = today.grown(point.levels | {BATTERIES: battery_mw})
    fleet = Store(battery_mw, settings.fleet_hours * battery_mw, usual.efficiency)
    price = today.prices(grown, fleet) if curve is None else np.tile(curve, (len(grown.zones), 1)).T
    new_mw = max(battery_mw - today.levels[BATTERIES], 0.0) * today.zone_share
    new_mw[zone] += settings.battery.usable_mw
    intraday = today.case.by_zone(INTRADAY) - today.price_eur_mwh + price
    series = grown.series.assign(**{DAY_AHEAD: price.ravel(), INTRADAY: intraday.ravel()})
    case = replace(grown, series=series, storage=_with_batteries(grown, new_mw, usual))
    rules, days = market.settings, sampled_days(case, settings.sampled_days)
    models = stepped(replace(market, case=case), days, 0, settings.draws)
    found = [_accounts(model, zone) for model in models]
    tables = {key: pd.DataFrame([row for day in found for row in day[key]]) for key in found[0]}

    trading = {each: _trading(today, each, price[:, zone]) for each in {settings.battery, usual}}
    fleets, capture = tables["revenue"], settings.investment.capture
    products = [product for product, _ in rules.reserves if product in fleets]

    def revenue(battery: BatteryAsset) -> pd.DataFrame:
        eur = capture * fleets
        fleets_eur = eur[products].to_numpy().sum()
        for name in products:
            eur[name] *= _reserve_share(battery, rules, name) / _reserve_share(usual, rules, name)
        # What reserves cost in trades, and bring in energy, goes with them. But a battery that
        # trades worse than the fleet has less to give up, and gains less from a call.
        offered = eur[products].to_numpy().sum() / fleets_eur if fleets_eur > 0 else 1.0
        alone_eur, usual_eur = trading[battery][ALONE], trading[usual][ALONE].mean()
        trades = alone_eur.mean() / usual_eur if usual_eur > 0 else 1.0
        eur[[DAY_AHEAD_MARKET, INTRADAY_MARKET, ACTIVATION]] *= min(offered, trades)
        eur[DAY_AHEAD_MARKET] += (capture * alone_eur).mean()
        if not fleets[INTRADAY_MARKET].any():
            del eur[INTRADAY_MARKET]
        return eur.assign(**{TOTAL: eur.sum(axis=1)})

    weather = trading[settings.battery]
    investors = {BATTERIES: [battery_mw], "entrant_eur_per_mw": revenue(usual)[TOTAL].mean()}
    return tables | {
        "revenue": revenue(settings.battery),
        "weather": weather.assign(**{ALONE: capture * weather[ALONE]}),
        "fleet": pd.DataFrame(investors).assign(cycles=trading[usual]["cycles"].mean()),
    }


def entrant(settings: OutlookSettings) -> BatteryAsset:
    """A MW of the batteries that others build."""
    return BatteryAsset(power_mw=1.0, energy_mwh=settings.fleet_hours)


def _reserve_share(battery: BatteryAsset, rules: ModelSettings, name: str) -> float:
    """The part of its power that it can offer both ways at once."""
    product = getattr(rules.reserves, name)
    lasting_mw = battery.cells_mwh * battery.efficiency**0.5 / 2 / product.sustain_hours
    return min(battery.reserve_mw(product), lasting_mw) / battery.power_mw


def _trading(today: Today, battery: BatteryAsset, price: Floats) -> pd.DataFrame:
    """Each weather year's prices, and what day-ahead trading alone earns after wear and fees.

    A further cost of wear, which it does not pay, keeps it within its cycles over the year.
    """
    case, wear_eur_mwh = today.case, battery.wear_eur_mwh + battery.fee_eur_mwh / battery.efficiency
    cycle_mwh = battery.cells_mwh * battery.efficiency**0.5

    def trades_mw(further_eur_mwh: float) -> Floats:
        limits = battery.usable_mw, battery.cells_mwh, battery.efficiency
        return Store(*limits, wear_eur_mwh + further_eur_mwh).trades_mw(price, case.step_h)

    def too_many(sold_mw: Floats) -> bool:
        return bool(24 * sold_mw.clip(0).mean() > battery.cycles_per_day * cycle_mwh)

    if too_many(sold_mw := trades_mw(low := 0.0)):
        high = 2 * abs(price).max()
        for _ in range(16):
            low, high = (mid, high) if too_many(trades_mw(mid := (low + high) / 2)) else (low, mid)
        sold_mw = trades_mw(high)
    eur_h = sold_mw * price - wear_eur_mwh * sold_mw.clip(0)
    hourly = pd.Series(price).groupby(market_hours(case)[0]).transform("mean").to_numpy()
    spread = np.concatenate([np.full(len(rows), np.ptp(hourly[rows])) for rows in case.days])
    by_interval = {
        DAY_AHEAD: price,
        "daily_spread_eur_mwh": spread,
        "negative_hours": YEAR_H * (hourly < 0),
        ALONE: YEAR_H * eur_h / battery.power_mw,
        "cycles": YEAR_H * sold_mw.clip(0) / cycle_mwh,
    }
    means = {name: [x[rows].mean() for rows in today.weather] for name, x in by_interval.items()}
    return pd.DataFrame(means)


def _with_batteries(case: Case, new_mw: Floats, usual: BatteryAsset) -> pd.DataFrame:
    """Its storage, and `new_mw[zone]`. They are prequalified as far as `battery_share` says."""
    owners = -(-OWNERS // len(case.zones))
    site_mw = min(SITE_MW, case.forecast_mw[:, LOAD].sum(axis=1).mean() / 100)
    rows = [
        {"name": f"New batteries {zone} {owner}", "owner": f"Investor {zone} {owner}", "zone": zone}
        | {"battery": 1.0, "trip_mw": site_mw}
        | Store(mw, usual.cells_mwh * mw, usual.efficiency)._asdict()
        for zone, mw in zip(case.zones, new_mw / owners, strict=True)
        for owner in range(owners if mw > 0 else 0)
    ]
    return appended(case.storage, rows).sort_values(["zone", "name"], ignore_index=True)


def _accounts(model: ReserveMarketModel, zone: int) -> dict[str, list[dict[str, Any]]]:
    """`revenue` is that of a MW of the zone's batteries, beyond day-ahead trading alone."""
    day, outcome, fleet = model.day, model.outcome(), model.day.inputs.fleet
    step_h, number = day.case.step_h, day.inputs.day
    yearly = YEAR_H / (len(day.times) * step_h)
    battery = np.isin(np.arange(len(fleet)), fleet.stores[fleet.batteries])
    stores = outcome.tables["batteries"]
    own = stores[stores["zone"] == day.case.zones[zone]].sum(numeric_only=True)
    traded_mw = (day.sold_mw - day.day_ahead_mw) @ (fleet.batteries & (day.stores.zone == zone))
    intraday_eur = traded_mw @ day.inputs.intraday_eur_mwh[:, zone] * step_h
    trading_eur = own["arbitrage_eur"] - own["wear_eur"] - own["arbitrage_alone_eur"]
    eur = {DAY_AHEAD_MARKET: trading_eur - intraday_eur, INTRADAY_MARKET: intraday_eur}
    eur |= dict.fromkeys(day.inputs.products, 0.0) | {ACTIVATION: own["activation_eur"]}
    auctions = []
    for each in day.auctions:
        tender, won_mw = each.tender, each.awards.mw * battery[each.bids.seller]
        part = (tender.rows.stop - tender.rows.start) / len(day.times)
        if tender.zone == zone:
            eur[tender.name] += won_mw @ each.awards.paid_eur_mw_h * part * YEAR_H / yearly
        rates: dict[str, Any] = {"wanted_mw": tender.wanted_mw, "bought_mw": each.bought_mw}
        rates |= {"offer_mw": each.bids.mw @ battery[each.bids.seller], "won_mw": won_mw.sum()}
        rates["eur_h"] = each.paid_eur_h
        labels = {"day": number, "product": tender.name, "direction": SIDE_NAMES[tender.side]}
        auctions.append(labels | {name: part * rate for name, rate in rates.items()})
    parties = outcome.tables["parties"]
    sums = {
        **outcome.samples[[TOTAL_COST, "capacity_cost_eur", "unserved_mwh"]].mean(),
        "wind_cost_eur": parties["cost_eur"][parties["party"] == "wind"].sum(),
        "wind_mwh": day.inputs.planned.forecast_mw[:, WIND].sum() * step_h,
    }
    return {
        "days": [{name: yearly * x for name, x in sums.items()}],
        "revenue": [{market: yearly * x / own["power_mw"] for market, x in eur.items()}],
        "auctions": auctions,
    }


def market_of(today: Today, settings: OutlookSettings, point: PathYear) -> Scenario:
    """Today's case under the rules of the middle of that year, with the path's on top.

    A volume that is stated, or the history's last, grows with the spread of the imbalances.
    """
    middle = date(point.year, 7, 1)
    now_mw, then_mw = (_spread_mw(today.scaled(x), settings) for x in (today.levels, point.levels))
    products = {}
    for name, product in settings.reserves.on(middle).items():
        products[name] = own = product.model_dump(exclude={"changes"})
        factor = 1.0 if product.activation == "none" else then_mw / now_mw
        for direction in DIRECTIONS:
            if (mw := own[f"{direction}_mw"]) == "history":
                past = reserve_history(today.case, name, direction, "procured_mw")
                known = pd.DataFrame(past, columns=today.case.zones)[today.weather[-1]].mean()
                mw = known.dropna().to_dict() or "auto"
            if isinstance(mw, dict):
                mw = {zone: factor * each for zone, each in mw.items()}
            own[f"{direction}_mw"] = factor * mw if isinstance(mw, int | float) else mw
    pricing = settings.imbalance_price.on(middle).model_dump(exclude={"changes"})
    given = given_for_model(settings) | {"reserves": products, "imbalance_price": pricing}
    rules = merge_settings(given, point.rules, {"market.design": "reserves"})
    return Scenario(today.case, None, parse_settings(ModelSettings, rules))


def sampled_days(case: Case, count: int) -> list[int]:
    """Runs of whole days, spread evenly over the seasons and the days of the week."""
    days = [d for d, rows in enumerate(case.days) if len(rows) * case.step_h >= SHORTEST_DAY_H]
    if len(days) <= count:
        return days or [0]
    runs = np.arange(max(count // RUN_DAYS, 1))
    starts = (2 * runs + 1) * len(days) // (2 * len(runs)) - RUN_DAYS // 2
    if len(days) >= 12 * len(runs):  # each moves by three days at most, to its turn in the week
        starts += (RUN_DAYS * runs - starts + 3) % 7 - 3
    return [days[place] for place in np.unique(starts[:, None] + np.arange(RUN_DAYS))]


def _spread_mw(case: Case, settings: ModelSettings) -> float:
    exposure = exposure_mw(case, np.arange(len(case.times)), np.ones(len(case.times)))
    sigma_mw = late_sigma_mw(exposure, settings.imbalance, settings.errors)
    return float(np.linalg.norm(sigma_mw)) + 1e-9
