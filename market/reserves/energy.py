"""The energy auctions of a day: every product's merit orders meet every draw's needs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ..book import DOWN, SIGN, TINY_MW, UP
from ..transport import Arcs
from .products import Product
from .sharing import net, share
from .stack import Stack

LAST_RESORT = ""
"""No product can have this name."""


class ZoneBids(NamedTuple):
    """The energy bids of one zone, direction and block."""

    stack: Stack
    seller: Ints
    """[bid]"""
    rates: Floats
    """[rate, bid]: what to add up over the called MW, beside their pay."""
    followed: Floats | None = None
    """[2, seller, bid], for sellers who are followed by draw: 1 for their bids, and the ask."""


class EnergyBlock(NamedTuple):
    rows: slice
    """The day's intervals that it spans."""
    bids: tuple[list[ZoneBids], list[ZoneBids]]
    """[side][zone]"""


class EnergyOffers(NamedTuple):
    product: Product
    blocks: Sequence[EnergyBlock]

    def available_mw(self) -> Floats:
        """[side, interval, zone]"""
        by_block = [
            [[zone.stack.available_mw for zone in side] for side in block.bids]
            for block in self.blocks
        ]
        return np.concatenate(by_block, axis=2).swapaxes(1, 2)


class Interconnection(NamedTuple):
    arcs: Arcs
    room_mw: Floats
    """[interval, arc]: what the schedule leaves."""


@dataclass(frozen=True, eq=False)
class Activation:
    """What one product delivered, as means over each interval. Money is signed as an ask."""

    mw: Floats
    """[draw, interval, side, zone], by the seller's zone, as are the next two."""
    paid_eur_h: Floats
    marginal_eur_mwh: Floats
    """The interval's dearest called ask, which coupled zones share; −inf if there was none."""
    totals: Floats
    """[rate, draw, interval]"""
    seller_mw: Floats
    """[side, seller]: a mean over the draws, summed over the intervals, as are the next two."""
    seller_eur_h: Floats
    seller_cost_eur_h: Floats
    """By the first of the rates."""
    followed: Floats
    """[2, draw, interval, side, seller]: the MW and EUR/h of the sellers who are followed."""

    @property
    def price_eur_mwh(self) -> Floats:
        """[draw, interval, side, zone]: the mean price as users see it; NaN where nothing ran."""
        return SIGN[:, None] * self.paid_eur_h / np.where(self.mw > 0, self.mw, np.nan)


def manual_call_mw(manual_mw: Floats, automatic_mw: Floats, available_mw: Floats) -> Floats:
    """The manual need, and as much more as keeps every swing within the automatic reserves.

    `available_mw` is theirs, as [side, interval, zone].
    """
    over_mw = np.maximum(automatic_mw.max(axis=2) - available_mw[UP], 0.0)
    under_mw = np.minimum(automatic_mw.min(axis=2) + available_mw[DOWN], 0.0)
    return manual_mw + over_mw + under_mw


def clear_energy(
    offers: dict[str, EnergyOffers],
    manual_mw: Floats,
    automatic_mw: Floats,
    sellers: int,
    links: Interconnection | None = None,
    as_given: bool = False,
    last_resort: Callable[[], EnergyOffers] | None = None,
) -> tuple[dict[str, Activation], Floats]:
    """Each product's activation, and the unserved MW as [draw, interval, side, zone].

    A surplus that no product takes goes to the `last_resort`, which is then named `LAST_RESORT`.

    Manual products go first, and automatic ones follow what they leave. The needs are
    [draw, interval, zone] and [draw, interval, moment, zone]. With `as_given`, as for volumes from
    history, the manual products take on nothing for the automatic ones.
    """
    manual = {name: each for name, each in offers.items() if each.product.activation == "manual"}
    automatic = {name: each for name, each in offers.items() if name not in manual}
    available_mw = np.zeros((2, *manual_mw.shape[1:]))
    for each in automatic.values():
        available_mw += each.available_mw()
    if not available_mw.any():  # nothing is there to follow the swings
        automatic_mw = automatic_mw.mean(axis=2, keepdims=True)
    room_mw = None
    if links is not None:
        room_mw = np.tile(links.room_mw[:, None], (len(manual_mw), 1, 1, 1))
        manual_mw, automatic_mw = _net_means(links.arcs, room_mw, manual_mw, automatic_mw)
        available_mw = np.repeat(available_mw.sum(2, keepdims=True), available_mw.shape[2], 2)

    call_mw = manual_mw if as_given else manual_call_mw(manual_mw, automatic_mw, available_mw)
    left_mw, arcs = call_mw[:, :, None].copy(), links and links.arcs
    done = {name: _activate(each, left_mw, sellers, arcs, room_mw) for name, each in manual.items()}
    left_mw = automatic_mw + left_mw + (manual_mw - call_mw)[:, :, None]
    if room_mw is not None:
        room_mw = np.repeat(room_mw, left_mw.shape[2], axis=2)
    for name, each in automatic.items():
        done[name] = _activate(each, left_mw, sellers, arcs, room_mw)
    done = {name: done[name] for name in offers}
    if last_resort and (left_mw < -1e-6).any():
        done[LAST_RESORT] = _activate(last_resort(), left_mw, sellers, arcs, room_mw)
    unserved_mw = [
        np.where(sign * left_mw > 1e-6, sign * left_mw, 0.0).mean(axis=2) for sign in SIGN
    ]
    return done, np.stack(unserved_mw, axis=2)


def _net_means(
    arcs: Arcs, room_mw: Floats, manual_mw: Floats, automatic_mw: Floats
) -> tuple[Floats, Floats]:
    """Net each interval's mean need. The manual need shrinks in proportion."""
    need_mw = manual_mw + automatic_mw.mean(axis=2)
    left_mw = np.array(need_mw, order="C")
    net(arcs, _by_call(room_mw), _by_call(left_mw))
    kept_mw = manual_mw * np.divide(
        left_mw, need_mw, out=np.ones(need_mw.shape), where=need_mw != 0
    )
    return kept_mw, automatic_mw + (left_mw - need_mw + manual_mw - kept_mw)[:, :, None]


def _by_call(values: Floats) -> Floats:
    return values.reshape(int(np.prod(values.shape[:-1])), values.shape[-1])


def _activate(
    offers: EnergyOffers, need_mw: Floats, sellers: int, arcs: Arcs | None, room_mw: Floats | None
) -> Activation:
    """Serve `need_mw`, which is [draw, interval, moment, zone] and keeps what is left."""
    draws, intervals, _, zones = need_mw.shape
    shape = (draws, intervals, 2, zones)
    first = offers.blocks[0].bids[UP][0]
    rates, followed = len(first.rates), 0 if first.followed is None else first.followed.shape[1]
    seller_mw, seller_eur_h, seller_cost_eur_h = np.zeros((3, 2, sellers))
    result = Activation(
        np.zeros(shape),
        np.zeros(shape),
        np.full(shape, -np.inf),
        np.zeros((rates, draws, intervals)),
        seller_mw,
        seller_eur_h,
        seller_cost_eur_h,
        np.zeros((2, draws, intervals, 2, followed)),
    )
    marginal = offers.product.energy_pricing == "marginal"
    for block in offers.blocks:
        # Moments come first, so that means and maxima over them are quick.
        left_mw = np.array(need_mw[:, block.rows].transpose(2, 0, 1, 3), order="C")
        for side, called_mw, floor in _dispatch(block, left_mw, arcs, room_mw):
            for zone, bids in enumerate(block.bids[side]):
                own_floor = None if floor is None else floor[..., zone]
                _pay(
                    result,
                    (block.rows, side, zone),
                    bids,
                    called_mw[..., zone],
                    own_floor,
                    marginal,
                )
        need_mw[:, block.rows] = left_mw.transpose(1, 2, 0, 3)
    return result


def _dispatch(
    block: EnergyBlock, need_mw: Floats, arcs: Arcs | None, room_mw: Floats | None
) -> list[tuple[int, Floats, Floats | None]]:
    """For each side, what each zone's own bids deliver, and any price that other zones set.

    All are [moment, draw, interval, zone], as is `need_mw`, which keeps what is left.
    """
    sides: list[tuple[int, Floats, Floats | None]] = []
    if arcs is None or room_mw is None:
        for side, sign in enumerate(SIGN):
            most_mw = np.column_stack([zone.stack.available_mw for zone in block.bids[side]])
            called_mw = np.minimum(np.maximum(sign * need_mw, 0.0), most_mw)
            need_mw -= sign * called_mw
            sides.append((side, called_mw, None))
        return sides
    left_mw = np.array(room_mw[:, block.rows].transpose(2, 0, 1, 3), order="C")
    calls = _by_call(left_mw), _by_call(need_mw)
    interval = np.arange(len(calls[1])) % need_mw.shape[2]
    net(arcs, *calls)
    for side in (UP, DOWN):
        stacks = [zone.stack for zone in block.bids[side]]
        called_mw, price = share(arcs, *calls, interval, side, stacks)
        sides.append((side, called_mw.reshape(need_mw.shape), price.reshape(need_mw.shape)))
    room_mw[:, block.rows] = left_mw.transpose(1, 2, 0, 3)
    return sides


def _pay(
    result: Activation,
    place: tuple[slice, int, int],
    bids: ZoneBids,
    called_mw: Floats,
    floor_eur_mwh: Floats | None,
    marginal: bool,
) -> None:
    """Enter one stack's calls, which are [moment, draw, interval], into the result."""
    rows, side, zone = place
    moments, draws, intervals = called_mw.shape
    price = np.full(called_mw.size, -np.inf) if floor_eur_mwh is None else floor_eur_mwh.flatten()
    flat_mw = called_mw.ravel()
    if (at := np.flatnonzero(flat_mw > TINY_MW)).size:
        rates, own = bids.rates, np.zeros(0, np.int64)
        if bids.followed is not None:
            own = np.flatnonzero(bids.followed[0].any(axis=1))
            rates = np.vstack([rates, *bids.followed[:, own]])
        called = bids.stack.call(at % intervals, flat_mw[at], marginal, rates, price[at])
        cell = at % (draws * intervals)

        def mean(values: Floats) -> Floats:
            return np.bincount(cell, values, draws * intervals).reshape(draws, intervals) / moments

        price[at] = called.marginal_eur_mwh
        result.mw[:, rows, side, zone] = mean(flat_mw[at])
        result.paid_eur_h[:, rows, side, zone] = mean(called.paid_eur_h)
        totals, own_mw, asked = np.split(called.totals, len(bids.rates) + np.array([0, len(own)]))
        for total, values in zip(result.totals, totals, strict=True):
            total[:, rows] += mean(values)
        own_eur_h = own_mw * called.marginal_eur_mwh if marginal else asked
        for seller, mw, eur_h in zip(own, own_mw, own_eur_h, strict=True):
            result.followed[:, :, rows, side, seller] = mean(mw), mean(eur_h)
        for sums, by_bid in (
            (result.seller_mw, called.bid_mw),
            (result.seller_eur_h, called.bid_eur_h),
            (result.seller_cost_eur_h, called.bid_mw * bids.rates[0]),
        ):
            sums[side] += np.bincount(bids.seller, by_bid, sums.shape[1]) / (moments * draws)
    result.marginal_eur_mwh[:, rows, side, zone] = price.reshape(called_mw.shape).max(axis=0)
