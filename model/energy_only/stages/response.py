"""Smart balancing in a balancing study: participants answer a need before the auction does.

A zone that clears alone is a control area; zones that clear together are one. In each, the minutes
of an interval run as in `SmartBalancingModel`, with the need as the ACE and the sellers' bids as
the merit order list. The auction then clears the mean ACE that is left.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ....agents.learners import Learners, draw_ask
from ....agents.responder.response import (
    Controller,
    Responders,
    minute_cost_eur,
    respond,
    responders_of,
)
from ....agents.sellers import network_of
from ....core.arrays import Floats, Ints
from ....core.compiled import call, inline_kernel, kernel
from ....core.faults import InputError, nearest
from ....grid.case.record import LOAD, Case
from ....market.book import DIRECTIONS, DOWN, UP, Book
from ....market.imbalance.settlement import (
    MINUTE_H,
    Account,
    MeritOrder,
    SettlementRules,
    Signal,
    add_up,
    call_reserves,
    cover,
    merit_order_in,
    open_account,
    payment_eur,
    publish,
)
from ....market.merit_order import rank
from ...measures import Measure
from ...outcome import DayOutcome
from ...smart.area import controller_of, past_zero_mw, rules_of
from ...smart.settings import PAPER, JoinSettings, participant_table
from ..day import Batch, Day
from ..imbalances import Imbalances, announce
from ..interval_market import apart
from .stage import Block, Stage

_SIZES = ["up_mw", "down_mw", "ramp_mw_per_min"]
REFRESH_ROUNDS = 100
"""In training, the published bids follow what the sellers have learned in every so many rounds."""


class Areas(NamedTuple):
    """The control areas. Sellers and participants are sorted by area."""

    first_seller: Ints
    """[area + 1], as is the next."""
    first_participant: Ints
    sets: Floats
    """[area, field of `Controller`]"""
    overshoot_mw: Floats
    """[area]"""
    rules: SettlementRules
    responders: Responders
    minutes: int
    """In an interval."""


class Memory(NamedTuple):
    """What each round carries from one interval to the next."""

    response_mw: Floats
    """[round, participant], as is the next."""
    open_mw_min: Floats
    signal: Floats
    """[round, area, field of `Signal`]"""
    account: Floats
    """[round, area, field of `Account`]"""


class Response(NamedTuple):
    """Money is signed as an ask: what the operator pays.

    The auction clears an interval's mean ACE. A *swing* figure is what reserves add to that by
    following the ACE minute by minute.
    """

    mean_mw: Floats
    """[round, participant]: its mean response."""
    swing_mwh: Floats
    """[round, side], as are the next three."""
    swing_eur: Floats
    swing_unserved_mwh: Floats
    paid_eur: Floats
    response_mwh: Floats
    """[round], as are the next two. Both ways."""
    cost_eur: Floats
    overshoot_share: Floats
    """Of the areas."""
    own: Floats
    """[participant, (up_mwh, down_mwh, paid_eur, cost_eur)], summed over the rounds."""


@kernel
def _list_bids(
    book: Book, learners: Learners, low: int, high: int, round_: int, steps: Floats
) -> None:
    """Add up the bids of sellers low..high−1 in `steps`."""
    for side in (UP, DOWN):
        asks, offers, order = book.ask_eur_mwh[side], book.offer_mw[side], book.order[side]
        for seller in range(low, high):
            if offers[seller] > 0:
                asks[seller] = draw_ask(book, learners, side, seller, round_)
        count = rank(order, 0, asks, offers, low, high)
        add_up(steps, side, order, count, asks, offers, high - low)


@kernel
def _play(
    areas: Areas,
    area: int,
    need_mw: float,
    order: MeritOrder,
    closing: bool,
    memory: Memory,
    answers: Response,
    row: int,
) -> None:
    """The minutes of one area in one round. With `closing`, the last settles an open period."""
    s, a, c = memory.signal[row, area], memory.account[row, area], areas.sets[area]
    signal = Signal(s[0], s[1], s[2], s[3], s[4])
    account = Account(a[0], a[1], a[2], a[3], a[4], a[5])
    controller = Controller(c[0], c[1], c[2], c[3])
    members = (areas.first_participant[area], areas.first_participant[area + 1])
    now_mw, open_mw_min = memory.response_mw[row], memory.open_mw_min[row]
    rules, responders, minutes, worst_mw = areas.rules, areas.responders, areas.minutes, 0.0
    for minute in range(minutes):
        ace_mw = need_mw
        for member in range(*members):
            response_mw = respond(responders, member, controller, signal, now_mw[member])
            now_mw[member] = response_mw
            if response_mw:
                ace_mw -= response_mw
                open_mw_min[member] += response_mw
                answers.mean_mw[row, member] += response_mw / minutes
                cost_eur = minute_cost_eur(responders, member, response_mw)
                answers.cost_eur[row] += cost_eur
                answers.response_mwh[row] += abs(response_mw) * MINUTE_H
                answers.own[member, UP if response_mw > 0 else DOWN] += abs(response_mw) * MINUTE_H
                answers.own[member, 3] += cost_eur
        worst_mw = max(worst_mw, past_zero_mw(need_mw, ace_mw))
        side = UP if ace_mw > 0 else DOWN
        unserved_mw = max(abs(ace_mw) - order.total_mw[side, -1], 0.0)
        answers.swing_unserved_mwh[row, side] += unserved_mw * MINUTE_H
        account = call_reserves(account, order, rules, ace_mw)
        signal = publish(account, order, rules, ace_mw)
        if account.minutes == rules.period_minutes or (closing and minute + 1 == minutes):
            _add_reserves(answers, row, UP, account.up_mw_min, account.up_ask_eur_mwh)
            _add_reserves(answers, row, DOWN, account.down_mw_min, account.down_ask_eur_mwh)
            for member in range(*members):
                paid_eur = payment_eur(account, order, signal, open_mw_min[member])
                answers.paid_eur[row, UP if open_mw_min[member] > 0 else DOWN] += paid_eur
                answers.own[member, 2] += paid_eur
                open_mw_min[member] = 0.0
            account = open_account()
    answers.overshoot_share[row] += (worst_mw > areas.overshoot_mw[area]) / len(areas.sets)
    s[0], s[1], s[2], s[3], s[4] = signal
    a[0], a[1], a[2], a[3], a[4], a[5] = account

    # The auction will clear the mean ACE, which is therefore no part of the swing.
    ace_mw, hours = need_mw, minutes * MINUTE_H
    for member in range(*members):
        ace_mw -= answers.mean_mw[row, member]
    side = UP if ace_mw > 0 else DOWN
    served_mw, cost_eur_h, dearest = cover(order, side, abs(ace_mw))
    answers.swing_mwh[row, side] -= served_mw * hours
    answers.swing_eur[row, side] -= (dearest * served_mw if rules.marginal else cost_eur_h) * hours
    answers.swing_unserved_mwh[row, side] -= (abs(ace_mw) - served_mw) * hours


@inline_kernel
def _add_reserves(answers: Response, row: int, side: int, mw_min: float, ask: float) -> None:
    answers.swing_mwh[row, side] += mw_min * MINUTE_H
    answers.swing_eur[row, side] += mw_min * MINUTE_H * ask


@kernel
def _answer_rounds(
    book: Book,
    learners: Learners,
    rounds: Imbalances,
    first_round: int,
    areas: Areas,
    need_mw: Floats,
    closing: bool,
    memory: Memory,
    answers: Response,
    room: Floats,
) -> None:
    """`need_mw` is [round, area]."""
    for row in range(len(need_mw)):
        announce(book, rounds, row)
        for area in range(need_mw.shape[1]):
            low, high = areas.first_seller[area], areas.first_seller[area + 1]
            _list_bids(book, learners, low, high, first_round + row, room)
            order = merit_order_in(room, high - low)
            _play(areas, area, need_mw[row, area], order, closing, memory, answers, row)


class SmartResponse(Stage):
    carries = True
    tables = ("participants",)
    measures = (
        Measure("smart_response_mwh", "MWh", "Response of the participants", signed=False),
        Measure("smart_up_paid_eur", "EUR", "Paid to participants for upward energy"),
        Measure("smart_down_revenue_eur", "EUR", "Received from participants for downward energy"),
        Measure(
            "smart_participants_paid_eur",
            "EUR",
            "Paid to participants",
            {"smart_up_paid_eur": 1, "smart_down_revenue_eur": -1},
        ),
        Measure("smart_participants_profit_eur", "EUR", "Profit of the participants"),
        Measure("smart_swing_cost_eur", "EUR", "Cost of swings within the intervals"),
        Measure("smart_overshoot_share", "share", "Overshoots of smart balancing", compared=True),
        Measure(
            "up_reserve_cost_eur",
            "EUR",
            "Paid to the reserves for upward energy",
            {"up_cost_eur": 1, "smart_up_paid_eur": -1},
        ),
        Measure(
            "down_reserve_revenue_eur",
            "EUR",
            "Received from the reserves for downward energy",
            {"down_revenue_eur": 1, "smart_down_revenue_eur": -1},
        ),
    )

    def __init__(self, day: Day) -> None:
        super().__init__(day)
        case, settings = day.case, day.settings
        minutes = round(60 * case.step_h)
        if abs(minutes - 60 * case.step_h) > 1e-6:
            raise InputError("setting 'smart.respond' needs a case whose step is whole minutes")
        load_mw = np.maximum(case.forecast_mw[:, LOAD].mean(axis=0), 1e-6)
        self._table = _in_zones(settings.smart, case, load_mw)
        self._zone = case.zone_index(self._table["zone"])
        self._to_nodes = load_buses(case) if day.by_bus else None

        self._alone = settings.market.clearing == "zonal"
        edges = np.arange(len(case.zones) + 1) if self._alone else np.array([0, len(case.zones)])
        scale = np.add.reduceat(load_mw, edges[:-1]) / settings.smart.reference_load_mw
        self._areas = Areas(
            first_seller=np.searchsorted(day.sellers.zone, edges),
            first_participant=np.searchsorted(self._zone, edges),
            sets=np.array([controller_of(settings.smart, each) for each in scale]),
            overshoot_mw=settings.smart.overshoot_mw * scale,
            rules=rules_of(settings.smart, settings.market.pricing),
            responders=responders_of(self._table),
            minutes=minutes,
        )
        self._room = np.zeros((3, 2, len(day.sellers) + 1))
        self._memory: dict[bool, Memory] = {}
        self._listed: dict[int, Learners] = {}
        """By row: the sellers as they were when their bids were published."""
        self._own = np.zeros((len(self._table), 4))

    def start(self, batch: Batch) -> None:
        shape = (batch.size, len(self._areas.sets))
        records = (np.zeros((*shape, len(record._fields))) for record in (Signal, Account))
        at_rest = np.zeros((2, batch.size, len(self._table)))
        self._memory[batch.learning] = Memory(*at_rest, *records)

    def pauses(self, block: Block) -> range:
        first = block.first - block.first % REFRESH_ROUNDS
        return range(first, block.draws.stop, REFRESH_ROUNDS) if block.batch.learning else range(0)

    def before(self, block: Block) -> None:
        answers = self._answer(block)
        zone_mw = np.zeros((len(block), len(self.day.case.zones)))
        for zone, own_mw in zip(self._zone, answers.mean_mw.T, strict=True):
            zone_mw[:, zone] += own_mw
        if self._to_nodes is None:
            block.rounds.need_mw[...] -= zone_mw
        else:  # not a matrix product, whose rounding depends on the number of rounds
            block.rounds.need_mw[...] -= sum(map(np.outer, zone_mw.T, self._to_nodes))
        if not block.batch.learning:
            self._own += answers.own
        if block.measured:
            for name, amount in self._figures(block.row, answers, zone_mw).items():
                block.add(name, amount)

    def _answer(self, block: Block) -> Response:
        day, market, row, learning = self.day, block.market, block.row, block.batch.learning
        if not learning or block.first % REFRESH_ROUNDS == 0 or row not in self._listed:
            self._listed[row] = apart(market.learners, "propensity", "played")
        learners = self._listed[row] if learning else self._listed.pop(row)
        book = apart(market.book, "need_mw", "ask_eur_mwh", "order")._replace(
            offer_mw=market.offer_mw.copy(), ladder_eur_mwh=market.standing_ladders()
        )
        need_mw = day.by_zone(block.rounds.need_mw)
        need_mw = np.ascontiguousarray(need_mw if self._alone else need_mw.sum(1, keepdims=True))
        closing = day.alone or row + 1 == len(day.schedule.intervals)
        memory = Memory(*(part[block.in_batch] for part in self._memory[learning]))
        count, members = len(block), len(self._table)
        by_round = (*np.zeros((4, count, 2)), *np.zeros((3, count)))
        answers = Response._make((np.zeros((count, members)), *by_round, np.zeros((members, 4))))
        bids = (book, learners, block.rounds, block.first)
        call(_answer_rounds, *bids, self._areas, need_mw, closing, memory, answers, self._room)
        return answers

    def finish(self, outcome: DayOutcome) -> None:
        columns = ["up_mwh", "down_mwh", "paid_eur", "cost_eur"]
        means = pd.DataFrame(self._own / self.day.settings.days, columns=columns)
        means = means.groupby(self._table["name"], sort=False).sum().reset_index()
        means["profit_eur"] = means["paid_eur"] - means["cost_eur"]
        outcome.tables["participants"] = means

    def _figures(self, row: int, answers: Response, zone_mw: Floats) -> dict[str, Floats]:
        """The totals count the swing and the participants' pay, so that no saving leaves them out.

        Energy stays that of the reserves.
        """
        paid_eur, step_h = answers.swing_eur + answers.paid_eur, self.day.case.step_h
        price_eur_mwh = self.day.schedule.price_eur_mwh[row]
        worth_eur = (zone_mw * price_eur_mwh).sum(axis=1) * step_h
        figures = {
            "up_cost_eur": paid_eur[:, UP],
            "down_revenue_eur": -paid_eur[:, DOWN],
            "premium_eur": paid_eur.sum(axis=1) - worth_eur,
            "smart_response_mwh": answers.response_mwh,
            "smart_up_paid_eur": answers.paid_eur[:, UP],
            "smart_down_revenue_eur": -answers.paid_eur[:, DOWN],
            "smart_participants_profit_eur": answers.paid_eur.sum(axis=1) - answers.cost_eur,
            "smart_swing_cost_eur": answers.swing_eur.sum(axis=1),
            "smart_overshoot_share": answers.overshoot_share,
        }
        for side, direction in enumerate(DIRECTIONS):
            # Rounded, or sums that cancel would leave days with a trace of energy.
            figures[f"{direction}_mwh"] = answers.swing_mwh[:, side].round(10)
            figures[f"unserved_{direction}_mwh"] = answers.swing_unserved_mwh[:, side].round(10)
        return figures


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
