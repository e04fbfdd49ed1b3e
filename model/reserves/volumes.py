"""What the operator asks for in each capacity auction of a day, and the need that it expects."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...core.arrays import Floats
from ...market.book import DOWN, UP
from ...market.clearing.coupled.links import UNLIMITED_MW
from ...market.equilibrium import NeedCurve
from ...market.reserves import sizing
from ...market.reserves.capacity import Tender, exchange_mw
from ...market.reserves.products import BOTH, Product
from ...market.reserves.zone_groups import ZoneGroups, link_arcs, place_mw, zone_groups
from .beliefs import Expectation
from .flat import horizon_beliefs
from .inputs import DayInputs

NO_NEED = NeedCurve.weibull(0.0, 1.0)


class Volumes:
    """A later product covers only what the earlier ones leave, so this keeps count of them."""

    def __init__(self, inputs: DayInputs) -> None:
        self._scenario, self._case, self._inputs = inputs.scenario, inputs.scenario.case, inputs
        self._beliefs, self._intervals = inputs.beliefs, (intervals := inputs.intervals)
        shape = (len(intervals), 2, len(self._case.zones))
        self._wanted_mw = {kind: np.zeros(shape) for kind in ("automatic", "manual", "none")}

    def of_block(
        self,
        name: str,
        product: Product,
        side: int,
        rows: slice,
        offered_mw: Floats,
        free_mw: Floats,
    ) -> list[tuple[float, NeedCurve]]:
        """For each zone, the MW to buy and the distribution of the energy that it will deliver.

        `free_mw` is the part of each zone's `offered_mw` that bids energy even without an award.
        """
        sides = (UP, DOWN) if side == BOTH else (side,)
        volume_mw = np.max([self._volume_mw(name, product, s, rows, offered_mw) for s in sides], 0)
        bid_mw = np.minimum(volume_mw + free_mw, offered_mw)
        return list(zip(volume_mw.tolist(), self._needs(product, side, rows, bid_mw), strict=True))

    def across_zones(self, tenders: list[Tender]) -> list[Tender]:
        """One block's tenders, with each zone's volume bought where the links let it cost least."""
        product, side, rows = tenders[0].product, tenders[0].side, tenders[0].rows
        coupled = self._scenario.settings.market.clearing == "coupled"
        if not (coupled and product.cross_zonal_share and len(self._case.links)):
            return tenders
        left_mw = self._left_mw[rows, slice(None) if side == BOTH else slice(side, side + 1)]
        before_mw = np.minimum(left_mw.min(axis=(0, 1)), product.cross_zonal_share * self._limit_mw)
        arcs, after_mw = link_arcs(self._case), before_mw.copy()
        volume_mw = exchange_mw(tenders, arcs, after_mw)
        left_mw -= np.maximum(before_mw - after_mw, 0.0)
        return [replace(t, wanted_mw=mw) for t, mw in zip(tenders, volume_mw.tolist(), strict=True)]

    def enter(self, tender: Tender) -> None:
        wanted_mw = self._wanted_mw[tender.product.activation]
        wanted_mw[tender.rows, tender.side % 2, tender.zone] += tender.wanted_mw

    def groups(self, product: Product) -> ZoneGroups:
        """Only coupled zones can call each other's reserves, and so count on them."""
        coupled = self._scenario.settings.market.clearing == "coupled"
        return zone_groups(self._case, coupled and product.shared)

    def _needs(self, product: Product, side: int, rows: slice, bid_mw: Floats) -> list[NeedCurve]:
        """Coupled zones share their joint need by the MW that they bid, within the links."""
        zones = range(len(bid_mw))
        if product.activation == "none":
            return [NO_NEED for _ in zones]
        expected: Expectation = getattr(self._beliefs, product.activation)
        after_mw = self._wanted_mw[product.activation][rows, side].mean(axis=0)
        needs = [expected.curve(side, zone, rows, after_mw[zone]) for zone in zones]
        groups = zone_groups(self._case, self._scenario.settings.market.clearing == "coupled")
        for group in (np.flatnonzero(groups.whole[len(zones) :]) + len(zones)).tolist():
            members = groups.members[group]
            joint = expected.of_groups(groups).curve(side, group, rows, after_mw @ members)
            room_mw = groups.entering @ self._room_mw[rows].mean(axis=0)
            for zone in np.flatnonzero(members & (bid_mw > 0)):
                part = bid_mw[zone] / (bid_mw @ members)
                needs[zone] = _within_links(
                    joint, part, needs[zone], *room_mw[[side, 1 - side], zone]
                )
        return needs

    @cached_property
    def _limit_mw(self) -> Floats:
        return np.minimum(self._case.link_limits_mw.ravel(), UNLIMITED_MW)

    @cached_property
    def _for_trade_mw(self) -> Floats:
        """[interval, arc]: the free room that is set aside for capacity from other zones."""
        share = max(product.cross_zonal_share for product in self._inputs.products.values())
        return np.minimum(self._inputs.room_mw(), share * self._limit_mw)

    @cached_property
    def _left_mw(self) -> Floats:
        """[interval, side, arc] of that. A downward call flows the other way."""
        room_mw = self._for_trade_mw
        return np.stack([room_mw, room_mw[:, np.arange(room_mw.shape[1]) ^ 1]], axis=1)

    @cached_property
    def _room_mw(self) -> Floats:
        return self._inputs.room_mw() - self._for_trade_mw

    def _volume_mw(
        self, name: str, product: Product, side: int, rows: slice, offered_mw: Floats
    ) -> Floats:
        stated_mw = sizing.stated_mw(self._case, name, product, side, self._intervals[rows])
        if stated_mw is None:
            return self._sized_mw(product, side, rows, offered_mw)
        volume_mw = np.fmax.reduce(stated_mw)
        if (gap := np.isnan(volume_mw)).any():
            volume_mw[gap] = self._sized_mw(product, side, rows, offered_mw)[gap]
        return volume_mw

    def _sized_mw(self, product: Product, side: int, rows: slice, offered_mw: Floats) -> Floats:
        """[zone]. Automatic reserves cover their own need; manual ones the rest of any."""
        case, groups = self._case, self.groups(product)
        if product.activation == "none":
            return sizing.containment_mw(case)
        beliefs, seen = self._beliefs, rows
        intervals: range | None = self._intervals[rows]
        if product.sizing == "flat":
            beliefs = horizon_beliefs(self._scenario, beliefs.kinds)
            seen, intervals = slice(None), None
        automatic = product.activation == "automatic"
        expected = (beliefs.automatic if automatic else beliefs.imbalance).of_groups(groups)
        curves = (expected.curve(side, group, seen) for group in range(len(groups.members)))
        needed_mw = np.array([sizing.covering_mw(curve, product.coverage) for curve in curves])
        held_mw = self._wanted_mw["automatic"][rows, side]
        if not automatic:
            incident_mw = sizing.reference_incident_mw(case, groups, side, intervals)
            needed_mw = np.maximum(needed_mw, incident_mw)
            held_mw = held_mw + self._wanted_mw["manual"][rows, side]
        helping_mw = held_mw @ groups.members.T
        if len(groups.members) > len(case.zones):
            helping_mw += self._room_mw[rows] @ groups.entering[side].T
        weight = np.minimum(needed_mw[: len(case.zones)], offered_mw)
        return place_mw(groups.members, needed_mw - helping_mw.min(axis=0), weight)


def _within_links(
    joint: NeedCurve, part: float, own: NeedCurve, import_mw: float, export_mw: float
) -> NeedCurve:
    """A zone's part of the joint need, as far as it can import or export the rest."""
    mw = np.union1d(part * joint.mw[::2], own.mw[::2] - import_mw)
    mw = mw[mw >= 0]
    most = np.interp(mw - export_mw, own.mw, own.chance, left=1.0)
    return NeedCurve(mw, np.clip(joint.at(mw / part), own.at(mw + import_mw), most))
