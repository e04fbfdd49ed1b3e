"""With `record = "auctions"`: the need, the price and the awards of every evaluated auction."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ....core.arrays import Floats
from ....market.book import DIRECTIONS, SIGN, Book
from ...outcome import DayOutcome
from ..block import Block
from ..loop import Imbalances
from .stage import Day, Stage

RECORDS = ("auctions", "awards")


class AuctionLog(Stage):
    checks = True

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        shape = (day.settings.days, len(day.rows), len(day.case.zones))
        self._need_mw = np.zeros(shape)
        self._sides = np.zeros((3, 2, *shape))
        self._awards: list[tuple[np.ndarray, ...]] = []

    @classmethod
    def applies(cls, day: Day) -> bool:
        return day.accounts and day.settings.record == "auctions"

    def after(self, block: Block) -> None:
        if block.batch.learning:
            return
        market, results, setup = block.market, block.results, self.day.setup
        self._need_mw[block.draws, block.row] = setup.by_zone(block.rounds.need_mw)
        rates = np.array([results.activated_mw, results.paid_eur_h, results.unserved_mw])
        self._sides[:, :, block.draws, block.row] = rates.swapaxes(1, 2)
        accepted_mw, paid = np.zeros((2, len(block), *market.book.accepted_mw.shape))

        def read(book: Book, at: int) -> None:
            accepted_mw[at], paid[at] = book.accepted_mw, book.paid_eur_mwh

        if market.round is not None:
            read(market.book, 0)
        else:  # the compiled loop keeps only sums, so its auctions are held again, bid for bid
            twin = setup.on_ladders(market, market.book.ladder_eur_mwh, market.learners.propensity)
            need_mw, varying, offer_mw = block.rounds
            for at in range(len(block)):
                one = Imbalances(need_mw[at : at + 1], varying, offer_mw[at : at + 1])
                twin.announce(one, block.first + at)
                twin.call_for_bids()
                twin.draw_bids(setup.every_offer)
                twin.clear(counterfactual=False)
                read(twin.book, at)
        draw, side, seller = won = np.nonzero(accepted_mw)
        place = ((block.first + draw) * len(self.day.rows) + block.row, side, seller)
        self._awards.append(
            (*(each.astype(np.int32) for each in place), accepted_mw[won], paid[won])
        )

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
            "plant": pd.Categorical(day.setup.sellers.table["name"])[seller],
            "direction": pd.Categorical.from_codes(sides, pd.Index(DIRECTIONS)),
            "accepted_mw": accepted_mw,
            "price_eur_mwh": SIGN[sides] * paid,
        }
        outcome.records = dict(zip(RECORDS, map(pd.DataFrame, (auctions, awards)), strict=True))
