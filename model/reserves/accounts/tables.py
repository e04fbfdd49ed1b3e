"""A day as tables: by interval, by capacity auction, by product, by bid and by propensity."""

import numpy as np
import pandas as pd

from ....core.arrays import Floats, row_quantiles
from ....market.book import DIRECTIONS, SIGN, TINY_MW
from ....market.reserves.bids import ReserveBids
from ....market.reserves.products import SIDE_NAMES
from ...outcome import DayOutcome
from ..day import Balancing, ReserveDay

PERCENTILES = (5, 25, 50, 75, 95)
TURNED_DOWN = "wind and solar"
LEAST_CHANCE = 0.005
"""Smaller probabilities are not kept."""


def add_tables(outcome: DayOutcome, day: ReserveDay, balancing: Balancing) -> None:
    outcome.tables |= {
        "intervals": _intervals(day, balancing),
        "capacity": capacity_of(day),
        "products": _products(day, balancing),
    }
    if day.state.learners and day.inputs.replication < day.inputs.scenario.kept.replications:
        outcome.tables["propensities"] = propensities_of(day).drop(columns="date")


def bids_of(day: ReserveDay) -> pd.DataFrame:
    names = day.inputs.fleet.sellers.table[["name", "technology", "owner", "zone"]]
    names = names.rename(columns={"name": "plant"})
    if not (auctions := day.auctions):
        return names[:0]
    bids, sizes = (
        ReserveBids.joined([each.bids for each in auctions]),
        [len(a.bids) for a in auctions],
    )
    side = np.repeat([each.tender.side for each in auctions], sizes)
    return (
        names.iloc[bids.seller]
        .reset_index(drop=True)
        .assign(
            product=np.repeat([each.tender.name for each in auctions], sizes),
            direction=np.array(SIDE_NAMES)[side],
            time=day.times[np.repeat([each.tender.rows.start for each in auctions], sizes)],
            offer_mw=bids.mw,
            holding_cost_eur_mw_h=bids.holding_eur_mw_h,
            capacity_price_eur_mw_h=bids.capacity_eur_mw_h,
            cost_eur_mwh=SIGN[side % 2] * bids.cost_eur_mwh,
            energy_price_eur_mwh=SIGN[side % 2] * bids.ask_eur_mwh,
            awarded_mw=np.concatenate([each.awards.mw for each in auctions]),
            paid_eur_mw_h=np.concatenate([each.awards.paid_eur_mw_h for each in auctions]),
        )
    )


def propensities_of(day: ReserveDay, raw: bool = False) -> pd.DataFrame:
    """After the day's lessons, for the sellers who made an offer; `raw` adds `propensity`."""
    names, parts = day.inputs.fleet.sellers.table["name"], []
    for name, learners in day.state.learners.items():
        chances = learners.probabilities()
        weights = learners.probabilities(raw=True) if raw else chances
        for side in day.inputs.products[name].sides if name in day.inputs.products else ():
            offered = np.zeros((len(names), 1), dtype=bool)
            for auction in day.auctions:
                if (auction.tender.name, auction.tender.side) == (name, side):
                    offered[auction.bids.seller] = True
            seller, rung = np.nonzero(offered & (chances[side % 2] >= LEAST_CHANCE))
            labels = (np.full(len(seller), label) for label in (name, SIDE_NAMES[side]))
            own = (each[side % 2, seller, rung] for each in (chances, weights))
            parts.append((*labels, seller, learners.factors[rung], *own))
    nothing = tuple(np.zeros(0, kind) for kind in (str, str, int, float, float, float))
    product, direction, seller, factor, chance, weight = map(
        np.concatenate, zip(nothing, *parts, strict=True)
    )
    return pd.DataFrame(
        {
            "date": day.times[0].date().isoformat(),
            "product": product,
            "direction": direction,
            "plant": names.to_numpy()[seller],
            "factor": factor.round(4),
            "probability": chance.astype(np.float32),
        }
        | ({"propensity": weight} if raw else {})
    )


def mean_price(paid_eur_h: Floats, mw: Floats) -> Floats:
    return paid_eur_h / np.where(mw > TINY_MW, mw, np.nan)


def _intervals(day: ReserveDay, balancing: Balancing) -> pd.DataFrame:
    """A price counts in the draws in which its reserve ran."""
    zones, activation = day.case.zones, balancing.activation
    figures = {
        "imbalance_mw": balancing.needs.imbalance_mw,
        "imbalance_price_eur_mwh": balancing.prices.single,
    }
    for name, mw, paid_eur_h in zip(
        day.energy.products, activation.mw, activation.paid_eur_h, strict=False
    ):
        price = SIGN[:, None] * mean_price(paid_eur_h, mw)
        for side, direction in enumerate(DIRECTIONS):
            figures[f"{name}_{direction}_mw"] = mw[:, :, side]
            figures[f"{name}_{direction}_price_eur_mwh"] = price[:, :, side]
    columns = {
        "time": day.times.repeat(len(zones)),
        "zone": np.tile(zones, len(day.times)),
        "day_ahead_price_eur_mwh": day.inputs.planned.price_eur_mwh.ravel(),
    }
    for name, values in figures.items():
        by_row = values.reshape(len(values), -1).T
        count = np.isfinite(by_row).sum(axis=1)
        columns[f"{name}_mean"] = np.nansum(by_row, axis=1) / np.where(count > 0, count, np.nan)
        percentiles = row_quantiles(by_row, [p / 100 for p in PERCENTILES])
        columns |= {f"{name}_p{p}": x for p, x in zip(PERCENTILES, percentiles, strict=True)}
    return pd.DataFrame(columns)


def capacity_of(day: ReserveDay) -> pd.DataFrame:
    case, auctions = day.case, day.auctions
    tenders = [auction.tender for auction in auctions]
    hours = np.array([each.hours for each in tenders])
    bought_mw = np.array([auction.bought_mw for auction in auctions])
    paid_eur_h = np.array([auction.paid_eur_h for auction in auctions])
    return pd.DataFrame(
        {
            "time": day.times[[each.rows.start for each in tenders]],
            "hours": hours,
            "zone": [case.zones[each.zone] for each in tenders],
            "product": [each.name for each in tenders],
            "direction": [SIDE_NAMES[each.side] for each in tenders],
            "offered_mw": [auction.bids.mw.sum() for auction in auctions],
            "wanted_mw": [each.wanted_mw for each in tenders],
            "bought_mw": bought_mw,
            "price_eur_mw_h": mean_price(paid_eur_h, bought_mw),
            "marginal_price_eur_mw_h": [auction.marginal_eur_mw_h for auction in auctions],
            "cost_eur": paid_eur_h * hours,
        }
    )


def _products(day: ReserveDay, balancing: Balancing) -> pd.DataFrame:
    """Means over the draws. Downward, a negative cost is what the sellers pay."""
    step_h, activation, rows = day.case.step_h, balancing.activation, []
    sums = np.array([each.mean(axis=1) for each in activation[:2]]).sum(axis=(2, 4)) * step_h
    energy = dict(zip([*day.energy.products, TURNED_DOWN], sums.swapaxes(0, 1), strict=True))
    for name in [*day.inputs.products, *[TURNED_DOWN] * bool(energy[TURNED_DOWN].any())]:
        _, bought_mw, paid_eur_h = day.capacity(name)
        mwh, eur = energy.get(name, np.zeros((2, 2)))
        rows += [
            {
                "product": name,
                "direction": direction,
                "bought_mw": bought_mw[:, side].sum(axis=1).mean(),
                "capacity_cost_eur": paid_eur_h[:, side].sum() * step_h,
                "energy_mwh": mwh[side],
                "energy_cost_eur": eur[side],
            }
            for side, direction in enumerate(DIRECTIONS)
        ]
    return pd.DataFrame(rows)
