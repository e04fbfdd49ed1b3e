"""The day's large tables: every auction, and every seller's strategy."""

import numpy as np
import pandas as pd

from ....core.arrays import Floats
from ....market.book import DIRECTIONS, SIGN
from ...outcome import DayOutcome
from ..day import Day
from .stage import Block, Stage

RECORDS = ("auctions", "awards")


class AuctionLog(Stage):
    """With `record = "auctions"`: the need, the price and the awards of every evaluated auction."""

    sees_training = False

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        shape = (day.settings.days, len(day.rows), len(day.case.zones))
        self._need_mw = np.zeros(shape)
        self._sides = np.zeros((3, 2, *shape))
        self._awards: list[tuple[np.ndarray, ...]] = []

    def after(self, block: Block) -> None:
        day, market, results = self.day, block.market, block.results
        self._need_mw[block.draws, block.row] = day.by_zone(block.rounds.need_mw)
        rates = np.array([results.activated_mw, results.paid_eur_h, results.unserved_mw])
        self._sides[:, :, block.draws, block.row] = rates.swapaxes(1, 2)
        accepted_mw, paid = np.zeros((2, len(block), *market.book.accepted_mw.shape))
        # The compiled loop keeps only sums, so its auctions are held again, bid for bid.
        held = market.twin() if market.round is None else market
        for at, draw in enumerate(range(block.first, block.draws.stop)):
            if held is not market:
                held.announce(block.part(draw, 1).rounds, draw)
                held.bid_and_clear()
            accepted_mw[at], paid[at] = held.book.accepted_mw, held.book.paid_eur_mwh
        sample, side, seller = won = np.nonzero(accepted_mw)
        auction = (block.first + sample) * len(day.rows) + block.row
        place = np.array([auction, side, seller], dtype=np.int32)
        self._awards.append((*place, accepted_mw[won], paid[won]))

    def finish(self, outcome: DayOutcome) -> None:
        day, zones = self.day, self.day.case.zones

        def labels(auction: Floats) -> dict[str, Floats]:
            sample, row = np.divmod(auction.astype(np.int32), len(day.rows))
            return {"sample": sample, "interval": day.schedule.intervals.astype(np.int32)[row]}

        auction, zone = np.divmod(np.arange(self._need_mw.size), len(zones))
        auctions = labels(auction) | {"zone": pd.Categorical.from_codes(zone, pd.Index(zones))}
        auctions["need_mw"] = self._need_mw.ravel()
        for side, direction in enumerate(DIRECTIONS):
            mw, paid_eur_h, unserved_mw = self._sides[:, side].reshape(3, -1)
            price = SIGN[side] * paid_eur_h / np.where(mw > 0, mw, np.nan)
            auctions |= {f"{direction}_mw": mw, f"{direction}_price_eur_mwh": price}
            auctions[f"unserved_{direction}_mw"] = unserved_mw
        columns = [np.concatenate(each) for each in zip(*self._awards, strict=True)]
        order = np.argsort(columns[0], kind="stable")
        auction, sides, seller, accepted_mw, paid = (each[order] for each in columns)
        awards = labels(auction) | {
            "plant": pd.Categorical(day.sellers.table["name"])[seller],
            "direction": pd.Categorical.from_codes(sides, pd.Index(DIRECTIONS)),
            "accepted_mw": accepted_mw,
            "price_eur_mwh": SIGN[sides] * paid,
        }
        outcome.records = dict(zip(RECORDS, map(pd.DataFrame, (auctions, awards)), strict=True))


LEVELS = 10_000
"""Probabilities are kept in whole steps of one in so many, and zeros are dropped."""
SNAPSHOTS, FOLLOWED = 30, 3
"""`strategy_paths` looks so many times at so many sellers: those who earn most in its interval."""


class Strategies(Stage):
    """Keep what the sellers learned, and for one interval how they came to it."""

    tables = ("strategies", "strategy_paths")

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        followed = (day.schedule.intervals == day.scenario.kept.followed) & (day.replication == 0)
        self._followed = np.flatnonzero(followed).tolist()
        points = np.linspace(0, day.settings.train_rounds, SNAPSHOTS + 1)
        self._rounds = np.unique(points.round().astype(int)).tolist()
        self._path: list[Floats] = []
        self._found: list[tuple[np.ndarray, ...]] = []
        self._tables: dict[str, pd.DataFrame] = {}

    def pauses(self, block: Block) -> list[int]:
        return self._rounds if block.batch.learning and block.row in self._followed else []

    def before(self, block: Block) -> None:
        if block.first in self.pauses(block):
            self._path.append(block.market.strategy())

    def record(self, block: Block) -> None:
        if block.batch.learning or block.draws.stop < self.day.counts[1]:
            return
        market, interval = block.market, self.day.schedule.intervals[block.row]
        played = (market.offer_mw > 0) & ~market.own_price
        if interval % self.day.scenario.kept.every == 0:
            levels = np.rint(market.merged(market.strategy()) * LEVELS) * played[..., None]
            seller, side, rung = np.nonzero(levels.swapaxes(0, 1) > 0)
            labels = np.array([np.full(len(side), interval), seller, side], dtype=np.int32)
            at = side, seller, rung
            self._found.append((*labels, market.markups()[at], levels[at] / LEVELS))
        if block.row in self._followed and self._path and not self.day.solved:
            profit_eur_h = (market.sums.seller_profit_eur_h * played).sum(axis=0)
            best = np.argsort(-profit_eur_h, kind="stable")[:FOLLOWED]
            best = best[profit_eur_h[best] > 0]
            path = np.array([market.merged(s)[:, best] for s in (*self._path, market.strategy())])
            snapshot, side, place, rung = shown = np.nonzero(~np.isnan(path))
            seller = best[place]
            markup = market.markups()[side, seller, rung]
            table = self._table(np.full(len(side), interval), seller, side, markup, path[shown])
            self._tables["strategy_paths"] = table.assign(round=np.array(self._rounds)[snapshot])

    def finish(self, outcome: DayOutcome) -> None:
        if self._found:
            columns = map(np.concatenate, zip(*self._found, strict=True))
            outcome.tables["strategies"] = self._table(*columns)
        outcome.tables |= self._tables

    def _table(self, *columns: np.ndarray) -> pd.DataFrame:
        interval, seller, side, markup, probability = columns
        code, names = pd.factorize(self.day.sellers.table["name"])
        table = {
            "interval": interval,
            "plant": pd.Categorical.from_codes(code[seller], names, validate=False),
            "direction": pd.Categorical.from_codes(side, pd.Index(DIRECTIONS), validate=False),
            "markup": markup,
            "probability": probability.astype(np.float32),
        }
        return pd.DataFrame(table, copy=False)
