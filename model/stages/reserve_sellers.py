"""What each seller held, delivered and earned in the reserve market."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...market.book import DIRECTIONS, DOWN, UP
from ..outcome import DayOutcome
from .reserve_auctions import AfterReserveAuctions


class ReserveSellerAccounts(AfterReserveAuctions):
    def finish(self, outcome: DayOutcome) -> None:
        market, step_h = self.auctions.market, self.day.case.step_h
        sellers, activations = market.sellers, self.auctions.balancing.delivered
        mwh, paid_eur, cost_eur = (
            sum(
                (np.array([a.seller_mw, a.seller_eur_h, a.seller_cost_eur_h]) for a in activations),
                np.zeros((3, 2, len(sellers))),
            )
            * step_h
        )
        capacity_eur, holding_eur, regret_eur = np.zeros((3, 2, len(sellers)))
        for auction in market.auctions:
            bids, awards, tender = auction.bids, auction.awards, auction.tender
            mw_h = awards.mw * (tender.rows.stop - tender.rows.start) * step_h
            for sums, rate in (
                (capacity_eur, awards.paid_eur_mw_h),
                (holding_eur, bids.holding_eur_mw_h),
            ):
                sums[tender.side] += np.bincount(bids.seller, mw_h * rate, len(sellers))
        profit_eur = paid_eur - cost_eur + capacity_eur - holding_eur

        columns = {
            "scheduled_mwh": sellers.scheduled_mw(market.schedule).sum(axis=0) * step_h,
            "up_cost_eur": paid_eur[UP],
            "down_revenue_eur": 0.0 - paid_eur[DOWN],
            "capacity_revenue_eur": capacity_eur.sum(axis=0),
            "holding_cost_eur": holding_eur.sum(axis=0),
            "profit_eur": profit_eur.sum(axis=0),
        }
        for side, direction in enumerate(DIRECTIONS):
            columns[f"{direction}_mwh"] = mwh[side]
            columns[f"{direction}_held_mw"] = market.positions.held_mw[:, side].mean(axis=0)
            columns[f"{direction}_profit_eur"] = profit_eur[side]
            # Best replies are measured by auction here, not by seller.
            columns[f"{direction}_earned_eur"] = columns[f"{direction}_regret_eur"] = regret_eur[
                side
            ]
        names = sellers.table[["name", "technology", "owner", "zone", "role"]]
        outcome.sellers = pd.concat([names, pd.DataFrame(columns)], axis=1)
        outcome.offered_mw = market.positions.held_mw + market.free_mw
        outcome.figures["holding_cost_eur"] = holding_eur.sum()
