"""Add up a balanced day: the operator's bill, and what each seller and party earns or pays."""

import numpy as np
import pandas as pd

from ....core.arrays import Floats
from ....grid.imbalance.needs import PARTIES
from ....market.book import DIRECTIONS, DOWN, SIGN, UP
from ....market.reserves.activation import CO2, COST, VALUE
from ...measures import AUCTIONS
from ...outcome import DayOutcome
from ...scheduled import SCHEDULED, add_schedule
from ..day import Balancing, ReserveDay
from ..measures import MEASURES
from .batteries import add_batteries
from .coverage import add_coverage
from .tables import add_tables
from .wind_farm import add_wind_farm


def outcome_of(day: ReserveDay, balancing: Balancing) -> DayOutcome:
    outcome = DayOutcome(schedule=day.schedule)
    for add in (
        _add_bill,
        _add_sellers,
        add_batteries,
        _add_parties,
        add_wind_farm,
        add_tables,
        add_coverage,
    ):
        add(outcome, day, balancing)
    add_schedule(outcome, day.case, day.schedule)
    outcome.add_up([*AUCTIONS, *MEASURES, *SCHEDULED])
    return outcome


def _add_bill(outcome: DayOutcome, day: ReserveDay, balancing: Balancing) -> None:
    needs, activation, step_h = balancing.needs, balancing.activation, day.case.step_h
    mw, paid_eur_h = activation.mw.sum(axis=0), activation.paid_eur_h.sum(axis=0)
    outcome.hours, hour = np.unique(day.times.hour.to_numpy(np.int64), return_inverse=True)
    in_hour = (hour == np.arange(len(outcome.hours))[:, None]) * step_h

    def by_hour(rate: Floats) -> Floats:
        return (in_hour @ rate.reshape(*rate.shape[:2], -1)).reshape(len(rate), -1, *rate.shape[2:])

    outcome.need_mw = needs.manual_mw + needs.automatic_mw.mean(axis=2)
    outcome.activated_mwh = by_hour(mw)
    outcome.paid_eur = by_hour(paid_eur_h) * SIGN[:, None] + 0.0
    outcome.unserved_mwh = by_hour(activation.unserved_mw)
    worth_eur_mwh = day.inputs.planned.price_eur_mwh[:, None] * SIGN[:, None]
    totals = activation.totals.T * step_h
    outcome.figures |= {
        "capacity_cost_eur": day.capacity()[2].sum() * step_h,
        "premium_eur": (paid_eur_h - mw * worth_eur_mwh).sum(axis=(1, 2, 3)) * step_h,
        "co2_t": totals[CO2],
        "fuel_cost_eur": totals[VALUE],
        "wear_cost_eur": totals[COST] - totals[VALUE],
    }


def _add_sellers(outcome: DayOutcome, day: ReserveDay, balancing: Balancing) -> None:
    sellers, step_h, activation = day.inputs.fleet.sellers, day.case.step_h, balancing.activation
    mwh, paid_eur, cost_eur = (
        np.moveaxis(activation.by_seller, -1, 0) * step_h / len(activation.totals)
    )
    capacity_eur, holding_eur = day.capacity_accounts_eur
    profit_eur = paid_eur - cost_eur + capacity_eur - holding_eur
    columns = {
        "scheduled_mwh": sellers.scheduled_mw(day.schedule).sum(axis=0) * step_h,
        "up_cost_eur": paid_eur[UP],
        "down_revenue_eur": 0.0 - paid_eur[DOWN],
        "capacity_revenue_eur": capacity_eur.sum(axis=0),
        "holding_cost_eur": holding_eur.sum(axis=0),
        "profit_eur": profit_eur.sum(axis=0),
    }
    for side, direction in enumerate(DIRECTIONS):
        columns[f"{direction}_mwh"] = mwh[side]
        columns[f"{direction}_held_mw"] = day.positions.held_mw[:, side].mean(axis=0)
        columns[f"{direction}_profit_eur"] = profit_eur[side]
        # No day comes twice here, so there is no fixed best reply to measure against.
        columns[f"{direction}_earned_eur"] = columns[f"{direction}_regret_eur"] = 0 * mwh[side]
    names = sellers.table[["name", "technology", "owner", "zone", "role"]]
    outcome.sellers = pd.concat([names, pd.DataFrame(columns)], axis=1)
    outcome.offered_mw = day.positions.held_mw + day.energy.free_mw
    outcome.figures["holding_cost_eur"] = holding_eur.sum()


def _add_parties(outcome: DayOutcome, day: ReserveDay, balancing: Balancing) -> None:
    """Each party pays for its own imbalance. Grid users pay what that leaves of the bill."""
    case, needs, price = day.case, balancing.needs, day.inputs.planned.price_eur_mwh
    paid_eur = balancing.prices.charge_eur_h(needs.party_mw).sum(axis=1) * case.step_h
    cost_eur = paid_eur - np.einsum("dipz,iz->dpz", needs.party_mw, price) * case.step_h
    netted_mw = needs.imbalance_mw - outcome.need_mw
    outcome.figures |= {
        "imbalance_charges_eur": paid_eur.sum(axis=(1, 2)),
        "parties_cost_eur": cost_eur.sum(axis=(1, 2)),
        "netting_cost_eur": np.einsum("diz,iz->d", netted_mw, price) * case.step_h,
    }
    outcome.tables["parties"] = pd.DataFrame(
        {
            "party": np.repeat(PARTIES, len(case.zones)),
            "zone": np.tile(case.zones, len(PARTIES)),
            "imbalance_mwh": abs(needs.party_mw).sum(axis=1).mean(axis=0).ravel() * case.step_h,
            "paid_eur": paid_eur.mean(axis=0).ravel(),
            "cost_eur": cost_eur.mean(axis=0).ravel(),
        }
    )
