"""Market power by owner: Herfindahl–Hirschman, pivotal-supplier and residual-supply indices.

Each zone is taken by itself, as under zonal clearing; the system, as if no link ever bound.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .....core.arrays import Floats
from .....market.book import DIRECTIONS, SIGN, TINY_MW
from .....model.outcome import DayOutcome
from ....statistics.frames import RunningSum, divide, zone_labels

RSI_SCREEN = 1.1
"""A residual supply index below this is commonly read as room for market power."""
_MARKET = ["zone", "direction"]


def reduce_concentration(
    outcome: DayOutcome, need_mw: Floats, zones: Sequence[str], step_h: float, at_cost: bool
) -> dict[str, pd.DataFrame]:
    """Sums over the day's auctions, as means over samples, for each market and each owner in it.

    `need_mw` is [sample, interval, zone and system]. Wind and solar that go down `at_cost` add to
    the supply, but are nobody's market power.
    """
    ranked = np.array(need_mw.transpose(2, 1, 0), dtype=np.float32, order="C")
    ranked.sort(axis=2)
    samples, sellers = len(need_mw), outcome.sellers
    owner, seller_zone = sellers["owner"].to_numpy(), sellers["zone"].to_numpy()
    sold = sellers[["up_mwh", "down_mwh"]].to_numpy(float).T
    fringe = (sellers["role"].to_numpy() == "renewable") & at_cost
    markets, owners = [], []
    for z, zone in enumerate(zone_labels(zones)):
        here = (seller_zone == zone) | (z == len(zones))
        inside = np.flatnonzero(here & ~fringe)
        code, names = pd.factorize(owner[inside])
        offered = np.zeros((len(names), *outcome.offered_mw.shape[:2]))
        np.add.at(offered, code, outcome.offered_mw[:, :, inside].transpose(2, 0, 1))
        for side, direction in enumerate(DIRECTIONS):
            needs = ranked[z] if SIGN[side] > 0 else -ranked[z, :, ::-1]
            own = offered[:, :, side].T
            total = own.sum(axis=1) + outcome.offered_mw[:, side, here & fringe].sum(axis=1)
            residual = total - own.max(axis=1, initial=0)
            levels = [0 * total, residual, residual / RSI_SCREEN, total[:, None] - own]
            above = _count_above(needs, np.column_stack(levels) + TINY_MW) / samples
            needed_mw = float(np.maximum(needs, 0).sum(dtype=float)) / samples
            sums = (*above[:, :3].sum(axis=0), needed_mw, above[:, 0] @ residual)
            markets.append((zone, direction, *sums))
            offered_mwh = own.sum(axis=0) * step_h
            energy_mwh = np.bincount(code, sold[side, inside], len(names))
            pivotal = (above[:, 3:] * (own > TINY_MW)).sum(axis=0)
            rows = zip(names, offered_mwh, energy_mwh, pivotal, strict=True)
            owners += [(zone, direction, *row) for row in rows]
    return {
        "markets": pd.DataFrame(
            markets, columns=[*_MARKET, "auctions", "pivotal", "tight", "need_mw", "residual_mw"]
        ),
        "market_owners": pd.DataFrame(
            owners, columns=[*_MARKET, "owner", "offered_mwh", "energy_mwh", "pivotal"]
        ),
    }


def _count_above(ranked: np.ndarray, levels: Floats) -> Floats:
    """How many of each sorted row of `ranked` pass each of that row's `levels`."""
    rows = zip(ranked, levels.astype(ranked.dtype), strict=True)
    return ranked.shape[1] - np.array([row.searchsorted(at, "right") for row, at in rows], float)


class Concentration:
    def __init__(self) -> None:
        self._markets = RunningSum(*_MARKET)
        self._owners = RunningSum(*_MARKET, "owner")

    def add(self, tables: dict[str, pd.DataFrame], weight: float) -> None:
        self._markets.add(tables["markets"], weight)
        self._owners.add(tables["market_owners"], weight)

    def tables(self) -> dict[str, pd.DataFrame]:
        markets, owners = self._markets.result().set_index(_MARKET), self._owners.result()
        totals = owners.groupby(_MARKET)[["offered_mwh", "energy_mwh"]].transform("sum")
        shares = owners[[*_MARKET, "owner"]].assign(
            offered_share=divide(owners["offered_mwh"], totals["offered_mwh"]),
            energy_share=divide(owners["energy_mwh"], totals["energy_mwh"]),
            pivotal_share=divide(
                owners["pivotal"], owners.join(markets["auctions"], on=_MARKET)["auctions"]
            ),
        )
        squares = (100 * shares.set_index(_MARKET)[["offered_share", "energy_share"]]) ** 2
        hhi = squares.groupby(_MARKET).sum(min_count=1)
        largest = (
            shares.dropna(subset="offered_share")
            .sort_values("offered_share", ascending=False, kind="stable")
            .drop_duplicates(_MARKET)
            .set_index(_MARKET)
        )
        table = markets[[]].assign(
            hhi_offered=hhi["offered_share"],
            hhi_energy=hhi["energy_share"],
            largest_owner=largest["owner"].reindex(markets.index, fill_value=""),
            largest_share=largest["offered_share"],
            pivotal_share=divide(markets["pivotal"], markets["auctions"]),
            tight_share=divide(markets["tight"], markets["auctions"]),
            rsi=divide(markets["residual_mw"], markets["need_mw"]),
        )
        return {"concentration": table.reset_index(), "market_shares": shares}
