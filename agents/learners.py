"""The prices that sellers choose among, what they have learned, and how one bids and learns.

The Mesa agents and the compiled loop call the same kernels, and so give the same numbers.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple, cast

import numpy as np

from ..core.arrays import Floats, Ints, Keys
from ..core.compiled import inline_kernel, specialised, unsigned, vector_kernel
from ..core.random_keys import uniform
from ..market.book import UP, Book, OfferIndex
from ..market.settings import MarketSettings
from .rules.rule import LearningRule, Lesson
from .settings import LearningSettings


class Learners(NamedTuple):
    """Arrays are [side, seller], unless they say otherwise."""

    propensity: Floats
    """[side, seller, markup]"""
    cumulative: bool
    """Whether `propensity` holds running sums."""
    memory: Floats
    """[side, seller, row, markup]: the rule's own."""
    key: Keys
    played: Ints
    lessons: Ints
    stake_eur_h: Floats
    profit_eur_h: Floats
    """In the last auction."""
    reward_eur_h: Floats
    """What it learns from: that profit, or where the book is joint its team's."""
    team_eur_h: Floats
    """[team]: room to sum in."""
    markups: Floats
    """[side, markup]"""
    parameters: Floats
    step_h: float


def markup_table(settings: LearningSettings) -> Floats:
    """[side, markup]: bid over cost, starting at cost and moving away from it."""
    return np.linspace([1.0, 1.0], [settings.max_markup, 0.0], settings.markups).T.copy()


def new_learners(
    rule: LearningRule, settings: LearningSettings, stake_eur_h: Floats, key: Keys, step_h: float
) -> Learners:
    shape = stake_eur_h.shape
    propensity = np.empty((*shape, settings.markups))
    rule.start(propensity, stake_eur_h, settings)
    return Learners(
        propensity=propensity,
        cumulative=rule.cumulative,
        memory=np.zeros((*shape, rule.memory_rows, settings.markups)),
        key=key,
        played=np.zeros(shape, dtype=np.int64),
        lessons=np.zeros(shape, dtype=np.int64),
        stake_eur_h=stake_eur_h,
        profit_eur_h=np.zeros(shape),
        reward_eur_h=np.zeros(shape),
        team_eur_h=np.zeros(shape[1]),
        markups=markup_table(settings),
        parameters=np.array(rule.parameters(settings), dtype=float),
        step_h=step_h,
    )


def strategy(rule: LearningRule, learners: Learners, sellers: slice) -> Floats:
    """[side, seller, markup]: the probabilities that they play if training ends now."""
    weights = rule.strategy(learners.propensity[:, sellers], learners.memory[:, sellers])
    total = weights.sum(axis=-1, keepdims=True)
    if not (np.isfinite(total).all() and (total > 0).all() and (weights >= 0).all()):
        raise ValueError(f"the rule '{rule.name}' gave propensities that are no probabilities")
    return np.ascontiguousarray(weights / total)


@vector_kernel
def _total(weights: Floats) -> float:
    total = 0.0
    for i in range(len(weights)):
        total += weights[i]
    return total


@inline_kernel
def _four(weights: Floats, first: int) -> float:
    i = unsigned(first)
    return (weights[i] + weights[i + unsigned(1)]) + (
        weights[i + unsigned(2)] + weights[i + unsigned(3)]
    )


@inline_kernel
def choose(weights: Floats, draw: float) -> int:
    """The entry on which `draw`, in [0, 1), falls when the weights are laid end to end."""
    target = draw * _total(weights)
    # First by blocks of eight, whose sums do not wait for each other. No early exit: a branch that
    # cannot be foreseen costs more than the rest of the walk.
    first, below, running = 0, 0.0, 0.0
    for block in range((len(weights) - 1) >> 3):
        mass = _four(weights, 8 * block) + _four(weights, 8 * block + 4)
        running += mass
        first += 8 * (running <= target)
        below += mass * (running <= target)
    chosen, last = first, len(weights) - 1
    for i in range(7):
        below += weights[unsigned(min(first + i, last))]
        chosen += below <= target
    return min(chosen, last)


@inline_kernel
def choose_by_sums(sums: Floats, draw: float) -> int:
    """As `choose`, given the weights' running sums: a few vector instructions."""
    last = unsigned(len(sums) - 1)
    target, chosen = draw * sums[last], 0
    for i in range(len(sums)):
        chosen += sums[i] <= target
    return min(chosen, len(sums) - 1)


@inline_kernel
def draw_markup(learners: Learners, side: int, seller: int, round_: int) -> None:
    weights, draw = learners.propensity[side, seller], uniform(learners.key[side, seller], round_)
    markup = choose_by_sums(weights, draw) if learners.cumulative else choose(weights, draw)
    learners.played[side, seller] = markup


@inline_kernel
def played_ask(book: Book, learners: Learners, side: int, seller: int) -> float:
    return book.ladder_eur_mwh[side, seller, unsigned(learners.played[side, seller])]


@inline_kernel
def draw_ask(book: Book, learners: Learners, side: int, seller: int, round_: int) -> float:
    """Draw a markup, remember it, and return its ask."""
    draw_markup(learners, side, seller, round_)
    return played_ask(book, learners, side, seller)


@inline_kernel
def settle(book: Book, learners: Learners, bids: OfferIndex) -> None:
    """Work out each seller's and team's profit. `bids` holds at least the accepted ones."""
    for side in range(2):
        learners.profit_eur_h[side].fill(0.0)
        learners.reward_eur_h[side].fill(0.0)
    for i in range(len(bids)):
        at = bids[i, 0], bids[i, 1]
        if book.accepted_mw[at] > 0:
            profit_eur_h = (book.paid_eur_mwh[at] - book.cost_eur_mwh[at]) * book.accepted_mw[at]
            learners.profit_eur_h[at] = learners.reward_eur_h[at] = profit_eur_h
    for side in range(2 if book.joint else 0):
        learners.team_eur_h.fill(0.0)
        for seller, team in enumerate(book.portfolio):
            learners.team_eur_h[team] += learners.profit_eur_h[side, seller]
        for seller, team in enumerate(book.portfolio):
            learners.reward_eur_h[side, seller] = learners.team_eur_h[team]


Update = Callable[[Learners, Floats, Floats, OfferIndex], None]
"""Takes no whole book: each array is some ten words to pass through a pointer."""
# `specialised` fills these in.
_learn = cast(Callable[[Floats, Floats, Lesson], None], None)
_markups = 0


def _teach(
    learners: Learners, accepted_mw: Floats, forgone_eur_h: Floats, bids: OfferIndex
) -> None:
    if not learners.propensity.shape[2] == learners.memory.shape[3] == _markups:
        raise AssertionError  # from here the compiler knows the length, and unrolls the rule
    for i in range(len(bids)):
        side, seller = bids[i, 0], bids[i, 1]
        learners.lessons[side, seller] += 1
        lesson = Lesson(
            learners.played[side, seller],
            accepted_mw[side, seller] > 0,
            learners.reward_eur_h[side, seller],
            forgone_eur_h[side, seller],
            learners.stake_eur_h[side, seller],
            learners.lessons[side, seller],
            learners.step_h,
            learners.markups[side],
            learners.parameters,
        )
        _learn(learners.propensity[side, seller], learners.memory[side, seller], lesson)


@cache
def updater(learn: Callable[[Floats, Floats, Lesson], None], markups: int) -> Update:
    """A kernel that gives each bidder its lesson. A call for each would cost more than the rule."""
    return specialised(_teach, _learn=learn, _markups=markups)


FINE_EUR_MWH = 1.0
"""Premiums below this rise in equal steps, and those above it in equal ratios."""
GOLDEN_RATIO = (5**0.5 - 1) / 2


def ask_ladders(settings: LearningSettings, cost_eur_mwh: Floats, market: MarketSettings) -> Floats:
    """[side, seller, rung]: the asks of the bid space that the settings name."""
    if settings.bids == "premiums":
        cap_eur_mwh, rungs = market.cap_eur_mwh, settings.markups
        return np.array([premium_ladders(cost, cap_eur_mwh, rungs) for cost in cost_eur_mwh])
    # Cost × markup, mirrored where a cost is negative.
    cost = cost_eur_mwh[..., None]
    ladder = cost + abs(cost) * abs(markup_table(settings) - 1)[:, None, :]
    if market.price_cap_eur_mwh is not None:
        ladder[UP] = np.minimum(ladder[UP], np.maximum(market.price_cap_eur_mwh, cost[UP]))
    return ladder


def finer_ladders(
    ladder_eur_mwh: Floats, strategy: Floats, cost_eur_mwh: Floats, cap_eur_mwh: float
) -> tuple[Floats, Floats]:
    """The same strategies [..., rung] on ladders with four times the rungs, which reach the cap.

    The new rungs are those halfway between the old ones, and premiums.
    """
    halfway = (ladder_eur_mwh[..., 1:] + ladder_eur_mwh[..., :-1]) / 2
    premiums = premium_ladders(cost_eur_mwh.ravel(), cap_eur_mwh, 2 * strategy.shape[-1] + 1)
    asks = np.concatenate([ladder_eur_mwh, halfway, premiums.reshape(*cost_eur_mwh.shape, -1)], -1)
    chances = np.zeros(asks.shape)
    chances[..., : strategy.shape[-1]] = strategy
    order = np.argsort(asks, axis=-1, kind="stable")
    return np.take_along_axis(asks, order, -1), np.take_along_axis(chances, order, -1)


def premium_ladders(cost_eur_mwh: Floats, cap_eur_mwh: float, rungs: int) -> Floats:
    """[offer, rung]: asks from each cost to the cap, in steps that are small near both ends.

    The offers' rungs interleave. On one shared ladder, sellers would tie on a rung that nobody can
    undercut by a little, and its coarseness would hold the price up.
    """
    rank = np.argsort(np.argsort(cost_eur_mwh, kind="stable"))
    shift = (rank * GOLDEN_RATIO % 1)[:, None]
    place = np.clip((np.arange(rungs) - shift) / max(rungs - 2, 1), 0, 1)
    room = np.maximum(cap_eur_mwh - cost_eur_mwh, 0.0)[:, None]
    # Equal steps in log((premium + near) / (room − premium + far)).
    near, far = FINE_EUR_MWH, FINE_EUR_MWH + room / 10
    odds = (near / (room + far)) ** (1 - place) * ((room + near) / far) ** place
    premium = np.clip((odds * (room + far) - near) / (1 + odds), 0, room)
    premium[:, 0], premium[:, -1] = 0.0, room[:, 0]
    return cost_eur_mwh[:, None] + premium * (1 - 1e-6 * shift)  # no tie at the cap either
