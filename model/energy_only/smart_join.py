"""Smart balancing within a balancing study: participants answer a need before the auction does.

A zone that clears alone is a control area; zones that clear together are one. In each, the minutes
of an interval run as in `SmartBalancingModel`, with the need as the ACE and the sellers' bids as
the merit order list. The auction then clears the mean ACE that is left.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...agents.learners import Learners
from ...agents.responder.response import responders_of
from ...agents.sellers import network_of
from ...core.arrays import Floats
from ...core.compiled import call
from ...core.faults import InputError, nearest
from ...grid.case.record import LOAD, Case
from ...market.book import Book
from ...market.imbalance.settlement import Account, Signal
from ..smart.area import controller_of, rules_of
from ..smart.participants import participant_table
from ..smart.settings import PAPER, JoinSettings
from .block import Block
from .interval_market import DaySetup, IntervalMarket
from .smart_join_loop import Areas, Clock, Memory, Response, answer_rounds

_SIZES = ["up_mw", "down_mw", "ramp_mw_per_min"]


class Listing(NamedTuple):
    """The sellers as they were when their bids were published."""

    book: Book
    learners: Learners


def listing_of(market: IntervalMarket) -> Listing:
    book, learners = market.book, market.learners
    written = ("need_mw", "offer_mw", "ask_eur_mwh", "order")
    return Listing(
        book._replace(**{name: getattr(book, name).copy() for name in written}),
        learners._replace(propensity=learners.propensity.copy(), played=learners.played.copy()),
    )


class ResponderGroup:
    """The participants of one scenario."""

    def __init__(self, setup: DaySetup) -> None:
        case, settings = setup.scenario.case, setup.scenario.settings
        self._setup, self.minutes = setup, round(60 * case.step_h)
        if abs(self.minutes - 60 * case.step_h) > 1e-6:
            raise InputError("setting 'smart.respond' needs a case whose step is whole minutes")
        load_mw = np.maximum(case.forecast_mw[:, LOAD].mean(axis=0), 1e-6)
        self.table = _in_zones(settings.smart, case, load_mw)
        self._responders = responders_of(self.table)
        self._rules = rules_of(settings.smart, settings.market.pricing)
        self._zone = case.zone_index(self.table["zone"])
        self._to_nodes = load_buses(case) if setup.by_bus else None

        self._alone = settings.market.clearing == "zonal"
        edges = np.arange(len(case.zones) + 1) if self._alone else np.array([0, len(case.zones)])
        scale = np.add.reduceat(load_mw, edges[:-1]) / settings.smart.reference_load_mw
        self._areas = Areas(
            first_seller=np.searchsorted(setup.sellers.zone, edges),
            first_participant=np.searchsorted(self._zone, edges),
            sets=np.array([controller_of(settings.smart, each) for each in scale]),
            overshoot_mw=settings.smart.overshoot_mw * scale,
        )
        self._room = np.zeros((3, 2, len(setup.sellers) + 1))

    def at_rest(self, count: int) -> Memory:
        areas = len(self._areas.sets)
        records = (np.zeros((count, areas, len(record._fields))) for record in (Signal, Account))
        return Memory(*np.zeros((2, count, len(self.table))), *records)

    def answer(
        self, block: Block, listing: Listing, memory: Memory, clock: Clock
    ) -> tuple[Floats, Response]:
        """The mean response at each node, [round, node], and what it did."""
        market, count, members = block.market, len(block), len(self.table)
        need_mw = self._setup.by_zone(block.rounds.need_mw)
        need_mw = np.ascontiguousarray(need_mw if self._alone else need_mw.sum(1, keepdims=True))
        by_round = (*np.zeros((4, count, 2)), *np.zeros((3, count)))
        answers = Response._make((np.zeros((count, members)), *by_round, np.zeros((members, 4))))
        listing.book.offer_mw[...] = market.offer_mw
        # A price of the user's own making is known only once it is bid, so its last one is listed.
        fixed_eur_mwh = np.where(market.own_price, market.book.ask_eur_mwh, np.nan)
        bids = (*listing, fixed_eur_mwh, block.rounds, block.first)
        areas = (self._areas, need_mw, self._rules, self._responders)
        call(answer_rounds, *bids, *areas, clock, memory, answers, self._room)

        response_mw = self.by_zone(answers)
        if self._to_nodes is not None:  # not a matrix product, whose rounding depends on `count`
            pairs = zip(response_mw.T, self._to_nodes, strict=True)
            response_mw = np.sum([np.outer(*pair) for pair in pairs], axis=0)
        return response_mw, answers

    def by_zone(self, answers: Response) -> Floats:
        """[round, zone]: the mean response."""
        response_mw = np.zeros((len(answers.mean_mw), len(self._setup.scenario.case.zones)))
        for zone, own_mw in zip(self._zone, answers.mean_mw.T, strict=True):
            response_mw[:, zone] += own_mw
        return response_mw


def load_buses(case: Case) -> Floats:
    """[zone, bus]: a zone's participants stand where its load does."""
    sites = case.all_sites
    weight = sites["weight"].to_numpy() * (sites["kind_index"].to_numpy() == LOAD)
    of_zone = sites["zone_index"].to_numpy() == np.arange(len(case.zones))[:, None]
    return np.asarray((of_zone * weight) @ network_of(case).site_to_bus)


def _in_zones(settings: JoinSettings, case: Case, load_mw: Floats) -> pd.DataFrame:
    """A row for each participant and zone, sorted by zone. One with no zone is split by load."""
    table = participant_table(settings.participants, settings.ramp_per_min)
    for name, zone in zip(table["name"], table["zone"], strict=True):
        if zone and zone not in case.zones:
            raise InputError(
                f"setting 'smart.participants': '{name}' is in the zone '{zone}', which the case "
                f"lacks; the nearest is '{nearest(zone, case.zones)}'"
            )
    whole_mw = settings.reference_load_mw if settings.participants == PAPER else load_mw.sum()
    parts = []
    for zone, zone_mw in zip(case.zones, load_mw, strict=True):
        rows = table[table["zone"].isin([zone, ""])]
        scale = np.where(rows["zone"] == "", zone_mw / whole_mw, 1.0)
        parts.append(rows.assign(zone=zone, **{name: rows[name] * scale for name in _SIZES}))
    return pd.concat(parts, ignore_index=True)
