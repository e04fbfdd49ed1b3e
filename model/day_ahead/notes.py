"""What the day-ahead market leaves out of a case, or reads in a way that may surprise."""

from __future__ import annotations

import numpy as np

from ...agents.company.settings import MOST_GENETIC_DAYS
from ...core.faults import some
from .market import DayAheadMarket


def case_notes(market: DayAheadMarket) -> list[str]:
    case, costs = market.case, market.supply.costs
    plants, notes = case.plants, []
    stated = plants["cost_eur_mwh"].to_numpy(float)
    about_plants = {
        "The fuel curve and cost_eur_mwh differ by over 1%, and the day-ahead market follows "
        "the curve": ~np.isclose(costs.marginal_eur_mwh, stated, rtol=0.01, atol=0.01),
        "The fuel has no price in case.toml, so the flat cost_eur_mwh stands in for the fuel "
        "curve": plants["fuel_b"].notna() & ~costs.curved,
        "No emissions are given, so none are counted": plants["co2_t_mwh"].isna()
        & (plants["co2_t_gj"].isna() | plants["fuel_b"].isna()),
        "The day-ahead market offers the whole capacity, whatever schedule_mw says": plants[
            "schedule_mw"
        ].notna(),
        "The start cost plays no part, for lack of a minimum output or because energy is limited": (
            plants["start_cost_eur"] > 0
        )
        & ~plants.index.isin(market.supply.restarting),
        "The cost is above the price cap, so nothing is sold": costs.marginal_eur_mwh
        > market.settings.price_cap_eur_mwh,
    }
    for text, concerned in about_plants.items():
        if concerned.any():
            notes.append(f"{text}: {some(plants['name'][concerned], 2)}.")
    if len(case.flexible):
        notes.append("Flexible demand takes no part in the day-ahead market.")
    if len(case.storage) and not market.settings.storage:
        notes.append("Storage takes no part in the day-ahead market, as day_ahead.storage is off.")
    if len(market.supply.restarting):
        notes.append("Start costs shape the bids, but profits and running costs leave them out.")
    if market.settings.rule == "auto" and market.rule != "genetic":
        notes.append(
            f"The case has over {MOST_GENETIC_DAYS} days, so companies learn by best replies. "
            "For the paper's slower algorithm, set day_ahead.rule to 'genetic'."
        )
    if len(case.zones) > 1 and not len(case.links):
        notes.append("The case has no links.csv, so each zone's day-ahead market stands alone.")
    return notes
