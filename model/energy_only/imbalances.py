"""From forecast errors and outages to the needs and offers of one interval's rounds."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...agents.sellers import LEAST_OFFER_MW, Sellers, network_of
from ...core.arrays import Bools, Floats, Ints
from ...core.compiled import inline_kernel
from ...grid.case.record import KINDS
from ...grid.schedule import Schedule
from ...market.book import DOWN, UP, Book

NEED_SIGN = np.array([1.0, -1.0, -1.0])
"""By kind: more load is a need, more wind or sun a surplus."""


class Imbalances(NamedTuple):
    """The needs and offers of some rounds."""

    need_mw: Floats
    """[round, node]"""
    varying: Ints
    """The sellers whose offers differ between rounds."""
    offer_mw: Floats
    """[round, side, varying]"""


@inline_kernel
def announce(book: Book, rounds: Imbalances, row: int) -> None:
    """Put one round's need and offers into the book."""
    for node in range(len(book.need_mw)):
        book.need_mw[node] = rounds.need_mw[row, node]
    for side in (UP, DOWN):
        for i in range(len(rounds.varying)):
            book.offer_mw[side, rounds.varying[i]] = rounds.offer_mw[row, side, i]


class ImbalanceSource:
    """Makes the rounds of each row of a schedule.

    Errors are drawn for the case as given: by site if `by_bus`, else by kind and zone.
    """

    def __init__(self, sellers: Sellers, schedule: Schedule, by_bus: bool) -> None:
        case = sellers.case
        self.sellers, self.by_bus = sellers, by_bus
        self.offer_mw = sellers.offer_mw(schedule)
        self._output_mw = sellers.scheduled_mw(schedule)

        # A column of errors is a site, or a kind in a zone.
        if by_bus:
            self._kind, self._zone = case.all_sites[["kind_index", "zone_index"]].to_numpy().T
            self._to_node = sparse.csr_array(network_of(case).site_to_bus)
        else:
            self._kind, self._zone = np.indices((len(KINDS), len(case.zones))).reshape(2, -1)
            self._to_node = np.eye(len(case.zones))[self._zone]
        given_mw = case.forecast_mw[np.asarray(schedule.intervals)]
        factor = np.divide(
            schedule.forecast_mw, given_mw, out=np.zeros_like(given_mw), where=given_mw != 0
        )
        self._factor = factor[:, self._kind, self._zone]

    def rounds(self, row: int, errors_mw: Floats, failed: Bools | None) -> Imbalances:
        sellers = self.sellers
        errors_mw = errors_mw.reshape(len(errors_mw), -1)
        need_mw = self._by_node(errors_mw, self._factor[row] * NEED_SIGN[self._kind])
        varying, offer_mw = sellers.of("renewable")[0], self._renewable_offers(row, errors_mw)
        if failed is not None:
            plants, rows = sellers.of("plant")
            tripped = failed[:, rows].any(axis=0)
            plants, out = plants[tripped], failed[:, rows[tripped]]
            sample, plant = np.nonzero(out)
            lost_mw = self._output_mw[row, plants[plant]]
            np.add.at(need_mw, (sample, sellers.node[plants[plant]]), lost_mw)
            left_mw = self.offer_mw[row][:, plants] * ~out[:, None, :]
            varying, offer_mw = np.append(varying, plants), np.dstack([offer_mw, left_mw])
        offer_mw *= offer_mw >= LEAST_OFFER_MW
        return Imbalances(need_mw, varying, np.ascontiguousarray(offer_mw))

    def _by_node(self, errors_mw: Floats, weight: Floats) -> Floats:
        if self.by_bus:
            return np.ascontiguousarray(errors_mw @ (sparse.diags_array(weight) @ self._to_node))
        # Not a matrix product, whose rounding would depend on the number of samples.
        weighted_mw = (errors_mw * weight).reshape(len(errors_mw), len(KINDS), -1)
        return np.einsum("skz->sz", weighted_mw)  # thrice as fast as `sum`

    def _renewable_offers(self, row: int, errors_mw: Floats) -> Floats:
        """Wind and solar can give up what they really produce."""
        renewables, kinds = self.sellers.of("renewable")
        offer_mw = np.zeros((len(errors_mw), 2, len(renewables)))
        for kind in np.unique(kinds):
            own, weight = renewables[kinds == kind], self._factor[row] * (self._kind == kind)
            if self.by_bus:
                surplus_mw = self._by_node(errors_mw, weight)[:, self.sellers.node[own]]
            else:
                columns = np.flatnonzero(self._kind == kind)[self.sellers.node[own]]
                surplus_mw = errors_mw[:, columns] * weight[columns]
            offer_mw[:, DOWN, kinds == kind] = self._output_mw[row, own] + surplus_mw
        return offer_mw


@dataclass(eq=False)
class DrawnSeries:
    """Errors or outages. It draws intervals as they are asked for, and holds only the latest."""

    begin: partial[Any]
    """Gives an iterator over the intervals, or None. Its argument is an `ErrorRequest`."""
    values: Iterator[Any] | None = None
    place: int = -1
    latest: Any = None

    def at(self, place: int) -> Any:
        if self.values is None or place < self.place:
            self.values, self.place = self.begin(), -1
        while self.values is not None and self.place < place:
            self.latest, self.place = next(self.values), self.place + 1
        return self.latest

    def shared(self, drawn: list[DrawnSeries], *tables: str) -> DrawnSeries:
        """Its equal among `drawn`, on a case with the same `tables`. Without one, it joins them."""
        case, *recipe = self.begin.args[0]
        for known in drawn:
            other, *theirs = known.begin.args[0]
            if (known.begin.func, theirs) == (self.begin.func, recipe) and (
                other is case or all(getattr(other, t).equals(getattr(case, t)) for t in tables)
            ):
                return known
        drawn.append(self)
        return self

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"values": None, "latest": None}


class Draws(NamedTuple):
    """Some draws of a day's errors and outages, in these rows of the schedule."""

    source: ImbalanceSource
    rows: Sequence[int]
    errors: DrawnSeries
    outages: DrawnSeries

    def at(self, row: int) -> Imbalances:
        place = self.rows.index(row)
        return self.source.rounds(row, self.errors.at(place), self.outages.at(place))
