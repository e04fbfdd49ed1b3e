"""The capacity auction of one product, direction, block and zone, and trade between zones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.compiled import kernel
from ..book import TINY_MW
from ..equilibrium import NeedCurve
from ..merit_order import accept
from ..transport import Arcs, send
from .bids import Awards, ReserveBids
from .products import Product


@dataclass(frozen=True, eq=False)
class Tender:
    """The operator's call for the capacity of one product, direction, block and zone."""

    name: str
    product: Product
    side: int
    rows: slice
    """The day's intervals that the block spans."""
    zone: int
    wanted_mw: float
    need: NeedCurve
    """What sellers expect the energy need to be."""
    offers: ReserveBids
    hours: float
    block: int = 0
    """Its number by the clock."""

    @property
    def place(self) -> tuple[int, int, float, int]:
        """What tells it from its product's other auctions, and is the same tomorrow."""
        return self.side, self.zone, self.product.block_hours, self.block


@dataclass(frozen=True, eq=False)
class CapacityAuction:
    tender: Tender
    bids: ReserveBids
    awards: Awards
    own: tuple[int, ...] = ()
    """The sellers who have set their prices themselves."""

    @property
    def marginal_eur_mw_h(self) -> float:
        """The highest capacity price that was paid; NaN if nothing was bought."""
        paid = self.awards.paid_eur_mw_h[self.awards.mw > 0]
        return float(paid.max()) if len(paid) else math.nan

    @cached_property
    def bought_mw(self) -> float:
        return float(self.awards.mw.sum())

    @cached_property
    def paid_eur_h(self) -> float:
        return float(self.awards.mw @ self.awards.paid_eur_mw_h)

    def by_seller(self, rate: Floats | float, sellers: int) -> Floats:
        """[seller]: the sum of its awards' MW, each times its bid's `rate`."""
        return np.bincount(self.bids.seller, self.awards.mw * rate, sellers).astype(float)

    def winning_asks(self) -> tuple[Floats, Floats]:
        """The winners' merit order: the MW up to and with each bid, and its energy ask."""
        won = np.flatnonzero(self.awards.mw > 0)
        won = won[np.argsort(self.bids.ask_eur_mwh[won])]
        return np.cumsum(self.awards.mw[won]), self.bids.ask_eur_mwh[won]


def clear_capacity(bids: ReserveBids, wanted_mw: float, product: Product) -> Awards:
    """Buy from the lowest scores: the capacity price plus the weight times the energy ask.

    Pay-as-bid pays each winner its capacity price. Marginal pricing raises each winner's capacity
    price until its score is the last winner's.
    """
    weighted = product.energy_weight * bids.ask_eur_mwh
    score = bids.capacity_eur_mw_h + weighted
    valid = np.flatnonzero(
        (bids.mw > 0) & (bids.capacity_eur_mw_h <= product.capacity_cap_eur_mw_h)
    )
    order = valid[np.argsort(score[valid])]
    won_mw, paid = np.zeros((2, len(bids)))
    marginal = product.capacity_pricing == "marginal"
    accept(order, len(order), float(wanted_mw), score, bids.mw, marginal, won_mw, paid)
    paid = np.clip(paid - weighted, 0.0, product.capacity_cap_eur_mw_h)
    return Awards(won_mw, np.where(won_mw > 0, paid, 0.0))


def exchange_mw(tenders: Sequence[Tender], arcs: Arcs, room_mw: Floats) -> Floats:
    """[zone]: what to buy in each, so that all get their volume from the cheapest offers in reach.

    `room_mw[arc]` keeps what is left. What no bid can cover stays with the zone that wants it.
    """
    bids = [tender.offers for tender in tenders]
    product, joined = tenders[0].product, ReserveBids.joined(bids)
    zone = np.repeat(np.arange(len(bids)), [len(each) for each in bids])
    score = joined.capacity_eur_mw_h + product.energy_weight * joined.ask_eur_mwh
    order = np.argsort(score, kind="stable")
    order = order[joined.capacity_eur_mw_h[order] <= product.capacity_cap_eur_mw_h]
    excess_mw, bought_mw = -np.array([each.wanted_mw for each in tenders]), np.zeros(len(bids))
    _exchange(
        arcs,
        room_mw,
        np.zeros(len(bids), np.int64),
        zone[order],
        joined.mw[order],
        excess_mw,
        bought_mw,
    )
    return (bought_mw - excess_mw).round(6)


@kernel
def _exchange(
    arcs: Arcs,
    room_mw: Floats,
    area: Ints,
    zone: Ints,
    mw: Floats,
    excess_mw: Floats,
    bought_mw: Floats,
) -> None:
    wanted_mw = -excess_mw.sum()
    for bid in range(len(mw)):
        if wanted_mw > TINY_MW:
            sent_mw = mw[bid] - send(arcs, room_mw, area, zone[bid], mw[bid], excess_mw)
            bought_mw[zone[bid]] += sent_mw
            wanted_mw -= sent_mw
