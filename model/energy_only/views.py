"""An interval market's arrays as tables for users."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ...agents.sellers import Sellers
from ...core.arrays import Floats
from ...market.book import DIRECTIONS, SIGN
from .interval_market import IntervalMarket


def by_markup(sellers: Sellers, market: IntervalMarket, **columns: Floats) -> pd.DataFrame:
    """A row for each plant, direction and rising markup, from arrays [side, seller, markup]."""
    side, seller, markup = np.indices(market.learners.propensity.shape).reshape(3, -1)
    markups = market.markups()[side, seller, markup]
    table = pd.DataFrame(
        {
            "plant": sellers.table["name"].to_numpy()[seller],
            "direction": np.array(DIRECTIONS)[side],
            "markup": markups,
        }
    )
    # Rungs that bid the same count as one. Running sums would lose a tiny propensity.
    last = market.distinct(market.strategy())[1].ravel()
    for name, values in columns.items():
        table[name] = np.bincount(last.cumsum() - last, values.ravel())[last.cumsum() - last]
    shown = (sellers.first[seller] == seller) & last
    order = np.lexsort((markups, side, seller))
    return table.iloc[order[shown[order]]].reset_index(drop=True)


def last_bids(sellers: Sellers, market: IntervalMarket) -> pd.DataFrame:
    book = market.book
    side, seller = np.nonzero(book.called[:, sellers.zone] & (book.offer_mw > 0))
    order = np.lexsort((book.ask_eur_mwh[side, seller], side))
    side, seller = side[order], seller[order]
    accepted_mw = book.accepted_mw[side, seller]
    names = sellers.table[["name", "technology", "owner", "zone"]].rename(columns={"name": "plant"})
    return (
        names.iloc[seller]
        .reset_index(drop=True)
        .assign(
            direction=np.array(DIRECTIONS)[side],
            offer_mw=book.offer_mw[side, seller],
            cost_eur_mwh=SIGN[side] * book.cost_eur_mwh[side, seller],
            bid_eur_mwh=SIGN[side] * book.ask_eur_mwh[side, seller],
            accepted_mw=accepted_mw,
            price_eur_mwh=np.where(
                accepted_mw > 0, SIGN[side] * book.paid_eur_mwh[side, seller], np.nan
            ),
            profit_eur=market.learners.profit_eur_h[side, seller] * market.learners.step_h,
        )
    )
