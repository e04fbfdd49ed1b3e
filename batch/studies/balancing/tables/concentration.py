"""Market power by owner: Herfindahl–Hirschman, pivotal-supplier and residual-supply indices.

The indices take each zone by itself, and the system as if no link ever bound. Who is pivotal also
depends on the links and lines. Under coupled and nodal clearing that comes from a sample of
auctions, which the stage `Pivotal` clears again without each owner.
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
ANYONE = "(anyone)"
_SAMPLES = ("", "extreme_")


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


def reduce_pivots(outcome: DayOutcome, zones: Sequence[str]) -> dict[str, pd.DataFrame]:
    """A row for `ANYONE` in each market, and one for each owner who was ever pivotal there."""
    if outcome.pivots is None:
        return {}
    owners, auctions, pivotal = outcome.pivots
    side, zone, owner = np.nonzero(
        pivotal.any(axis=0) | (np.arange(len(owners) + 1) == len(owners))
    )
    names = zip(
        [*_MARKET, "owner"], (zone_labels(zones), DIRECTIONS, [*owners, ANYONE]), strict=True
    )
    columns = {k: np.array(v)[at] for (k, v), at in zip(names, (zone, side, owner), strict=True)}
    for sample, prefix in enumerate(_SAMPLES):
        columns[f"{prefix}auctions"] = auctions[sample, side, zone] * (owner == len(owners))
        columns[f"{prefix}pivotal"] = pivotal[sample, side, zone, owner]
    return {"pivots": pd.DataFrame(columns)}


def _count_above(ranked: np.ndarray, levels: Floats) -> Floats:
    """How many of each sorted row of `ranked` pass each of that row's `levels`."""
    rows = zip(ranked, levels.astype(ranked.dtype), strict=True)
    return ranked.shape[1] - np.array([row.searchsorted(at, "right") for row, at in rows], float)


class Concentration:
    def __init__(self, within_grid: bool) -> None:
        self._within_grid = within_grid
        self._pivots = RunningSum(*_MARKET, "owner")
        self._markets = RunningSum(*_MARKET)
        self._owners = RunningSum(*_MARKET, "owner")

    def add(self, tables: dict[str, pd.DataFrame], weight: float) -> None:
        self._markets.add(tables["markets"], weight)
        self._owners.add(tables["market_owners"], weight)
        self._pivots.add(tables.get("pivots", pd.DataFrame()), weight)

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
        table, pivots = table.assign(pivotal_alone_share=table["pivotal_share"]), self._pivotal()
        if self._within_grid and len(pivots):
            found = pivots.set_index([*_MARKET, "owner"])["pivotal_share"]
            table["pivotal_share"] = found.xs(ANYONE, level="owner")
            shares["pivotal_share"] = shares.join(found.rename("found"), on=found.index.names)[
                "found"
            ].fillna(0.0)
        return {"concentration": table.reset_index(), "market_shares": shares, "pivotal": pivots}

    def _pivotal(self) -> pd.DataFrame:
        sums = self._pivots.result()
        table = sums[[*_MARKET, "owner"]].copy()
        for prefix in _SAMPLES if len(sums) else ():
            auctions = sums.groupby(_MARKET)[f"{prefix}auctions"].transform("sum")
            table[f"{prefix}pivotal_share"] = divide(sums[f"{prefix}pivotal"], auctions)
        return table.sort_values([*_MARKET, "owner"], ignore_index=True)
