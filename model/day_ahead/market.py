"""A case in the day-ahead market: its companies, and what is on offer in each hour."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from pydantic import Field

from ...agents.company.profit import Companies
from ...core.arrays import Floats
from ...core.faults import some
from ...core.settings import Section
from ...grid.case.record import Case
from ...grid.schedule.settings import ShareSettings
from ...grid.schedule.shares import share_scale
from ...market.day_ahead.auction import Cleared, prices_at_cost
from ...market.day_ahead.plan import BLOCK_DAYS, plan_block
from ...market.day_ahead.settings import MOST_GENETIC_DAYS, DayAheadSettings
from ...market.day_ahead.supply import Hours, Supply, on_curves
from ...market.settings import LOST_LOAD_EUR_MWH, LostLoad
from ..settings import ModelSettings


class DayAheadModelSettings(Section):
    """Everything that decides one scenario of the day-ahead market, but its case and share."""

    seed: int = Field(default=0, ge=0, description="The same seed gives the same results.")
    lost_load_eur_mwh: LostLoad = LOST_LOAD_EUR_MWH
    day_ahead: DayAheadSettings = DayAheadSettings()
    schedule: ShareSettings = ShareSettings()


HOUR_S, STRATEGY_S = 0.01, 100e-9


class DayAheadMarket(Supply):
    """What all hours and replications of one scenario share."""

    def __init__(
        self, case: Case, share: float | None, settings: DayAheadModelSettings | ModelSettings
    ) -> None:
        super().__init__(
            case, share_scale(case, share, settings.schedule.share_of), settings.day_ahead
        )
        self.seed, self.rule = settings.seed, self.settings.rule_for(len(case.days))
        self.technologies = pd.Categorical(case.plants["technology"])
        self._last_planned: tuple[int, Hours] | None = None

    @cached_property
    def companies(self) -> Companies:
        return Companies(self)

    def hour(self, number: int) -> Hours:
        plan = self._plan(int(self.day[number]) // BLOCK_DAYS)
        return plan.at(number - plan.number[0])

    def prices_at_cost(self, hours: Sequence[int] | np.ndarray) -> Floats:
        """[hour, zone], if nobody adds a markup. No price depends on which others are asked for."""
        prices = np.empty(self.load_mw.shape)
        for block in np.unique(self.day[hours] // BLOCK_DAYS).tolist():
            plan = self._plan(block)
            prices[plan.number] = prices_at_cost(self, plan)
        return prices[hours]

    def _plan(self, block: int) -> Hours:
        last = self._last_planned
        if last is None or last[0] != block:
            last = self._last_planned = block, plan_block(self, block)
        return last[1]


def hour_s(case: Case, settings: DayAheadSettings) -> float:
    """The rough CPU time of one hour's learning."""
    if settings.rule_for(len(case.days)) != "genetic":
        return HOUR_S
    generations = (settings.first_generations + settings.last_generations) / 2
    strategies = case.plants["owner"].nunique() * settings.population * generations
    return HOUR_S + settings.runs * strategies * STRATEGY_S


class Accounts:
    """Who pays and earns what in one hour's auction. Arrays are by plant, but for the last."""

    def __init__(self, supply: Supply, hour: Hours, cleared: Cleared) -> None:
        price, duration_h, costs = cleared.price_eur_mwh, hour.duration_h, supply.costs
        self.price_eur_mwh, self.curve_eur = price, costs.curve_eur(hour.cost_change_eur_mwh)
        self.output_mw = np.bincount(supply.offer_plant, cleared.accepted_mw).astype(float)
        self.output_mwh = self.output_mw * duration_h
        self.revenue_eur = price[supply.plant_zone] * self.output_mwh
        self.running_cost_eur = on_curves(self.curve_eur, self.output_mw) * duration_h
        self.profit_eur = self.revenue_eur - self.running_cost_eur
        self.co2_t = on_curves(costs.co2_curve_t, self.output_mw) * duration_h
        # Exports are cut before the zone's own load is.
        served_mw = np.minimum(hour.load_mw, hour.demand_mw - cleared.unserved_mw)
        self.day_ahead_cost_eur = price @ served_mw * duration_h
        """For the load that is served, at its zone's price."""
        start, end = price[supply.case.link_ends.T]
        self.congestion_rent_eur = (end - start) * cleared.flow_mw * duration_h + 0.0
        """[link]"""


def case_notes(market: DayAheadMarket) -> list[str]:
    """What the day-ahead market leaves out of a case, or reads in a way that may surprise."""
    case, plants, cost = market.case, market.case.plants, market.costs.marginal_eur_mwh
    differs = ~np.isclose(cost, plants["cost_eur_mwh"], rtol=0.01, atol=0.01)
    burns, pinned = plants["fuel_b"].notna(), plants["schedule_mw"].notna()
    clean = plants["co2_t_mwh"].isna() & (plants["co2_t_gj"].isna() | ~burns)
    starts_free = (plants["start_cost_eur"] > 0) & ~plants.index.isin(market.restarting)
    too_dear = cost > market.settings.price_cap_eur_mwh
    about_plants = {
        "The fuel curve and cost_eur_mwh differ by over 1%, and the day-ahead market follows "
        "the curve": differs,
        "The fuel has no price in case.toml, so the flat cost_eur_mwh stands in for the fuel "
        "curve": burns & ~market.costs.curved,
        "No emissions are given, so none are counted": clean,
        "The day-ahead market offers the whole capacity, whatever schedule_mw says": pinned,
        "The start cost plays no part, for lack of a minimum output or because energy is "
        "limited": starts_free,
        "The cost is above the price cap, so nothing is sold": too_dear,
    }
    notes = [
        f"{text}: {some(plants['name'][concerned], 2)}."
        for text, concerned in about_plants.items()
        if concerned.any()
    ]
    if len(case.flexible):
        notes.append("Flexible demand takes no part in the day-ahead market.")
    if len(case.storage) and not market.settings.storage:
        notes.append("Storage takes no part in the day-ahead market, as day_ahead.storage is off.")
    if len(market.restarting):
        notes.append("Start costs shape the bids, but profits and running costs leave them out.")
    if market.settings.rule == "auto" and market.rule != "genetic":
        notes.append(
            f"The case has over {MOST_GENETIC_DAYS} days, so companies learn by best replies. "
            "For the paper's slower algorithm, set day_ahead.rule to 'genetic'."
        )
    if len(case.zones) > 1 and not len(case.links):
        notes.append("The case has no links.csv, so each zone's day-ahead market stands alone.")
    return notes
