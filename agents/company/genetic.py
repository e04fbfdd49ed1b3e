"""A company's reply to its rivals, by the genetic algorithm of Guerci and Fontini (section 3.2).

The population lives on from run to run, and fitness is profit. The operators are ours: the fittest
strategy survives; each other one comes from a tournament of two, may cross uniformly with the
winner of a second, and may have one markup changed. The company then plays a strategy that occurs
n times with a chance in proportion to exp(n / λ).

A population soon repeats itself, so each distinct strategy of a run is cleared only once.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.compiled import inline_kernel, kernel
from ...core.random_keys import random_bits, uniform
from ...market.day_ahead.settings import DayAheadSettings
from .profit import Game, face_rivals, profit

NUDGE = 3
"""Half of all mutations move a markup by up to this many steps; the others draw it afresh."""
_DRAWS = 8
"""Counters set aside for each new strategy."""


class Pool(NamedTuple):
    """The companies' populations, and room for the strategies that one meets in one run."""

    crossover: float
    mutation: float
    logit: float
    prefers_low: bool
    population: Ints
    """[member, group]"""
    fitness: Floats
    strategy: Ints
    """[strategy, gene]: each distinct one."""
    occurs: Ints
    slots: Ints
    """A hash table of rows of `strategy`; -1 is empty."""
    members: Ints
    """[2, member]: this generation and the next, as rows of `strategy`."""


def new_pool(game: Game, settings: DayAheadSettings) -> Pool:
    """Populations of random strategies, whose first bids cost."""
    size, genes = settings.population, np.diff(game.first_group)
    drawn = [
        np.random.default_rng(int(key)).integers(len(game.place), size=(count, size))
        for key, count in zip(game.key, genes, strict=True)
    ]
    population = np.vstack(drawn).T.copy()
    population[0] = 0
    rows = size * (1 + max(settings.first_generations, settings.last_generations))
    shapes = (rows, genes.max()), rows, 2 << rows.bit_length(), (2, size)
    rules = settings.crossover, settings.mutation, settings.logit, settings.indifference == "lowest"
    return Pool(*rules, population, np.zeros(rows), *(np.zeros(each, np.int64) for each in shapes))


@kernel
def reply(game: Game, pool: Pool, first: int, end: int, run: int, generations: int) -> None:
    """The companies from `first` up to `end` each evolve their population, and choose from it."""
    for company in range(first, end):
        groups = range(game.first_group[company], game.first_group[company + 1])
        if len(groups) == 0:
            continue
        face_rivals(game, company)
        key = random_bits(game.key[company], run)
        known = _evolve(game, pool, company, key, generations)
        members = pool.members[generations & 1]
        chosen = choose(members, pool.occurs[:known], pool.logit, uniform(key, 0))
        for gene, group in enumerate(groups):
            game.choice[group] = pool.strategy[chosen, gene]
            for member, row in enumerate(members):
                pool.population[member, group] = pool.strategy[row, gene]


@inline_kernel
def _evolve(game: Game, pool: Pool, company: int, key: np.uint64, generations: int) -> int:
    """Leaves the last generation in `pool.members`, and gives the number of distinct strategies."""
    start, markups = game.first_group[company], len(game.place)
    genes, size = game.first_group[company + 1] - start, len(pool.population)
    most_distinct, slots = min(size * (generations + 1.0), float(markups) ** genes), 2
    while slots < 2 * most_distinct:
        slots *= 2
    pool.slots[:slots].fill(-1)
    known = best = 0
    for generation in range(generations + 1):
        parents, children = pool.members[1 - (generation & 1)], pool.members[generation & 1]
        elite = best
        for member in range(size):
            child = pool.strategy[known, :genes]
            if generation == 0:
                row = -1
                for gene in range(genes):
                    child[gene] = pool.population[member, start + gene]
            elif member == 0:
                row = elite
            else:
                counter = _DRAWS * (generation * size + member)
                row = _breed(pool, parents, child, markups, key, counter)
            if row < 0:
                row = _find(pool, child, slots - 1, known)
            if row == known:
                known += 1
                # Profit counts in whole cents, and the markups weigh less than one.
                height = pool.prefers_low * sum(child) / (markups * genes)
                pool.fitness[row] = np.rint(100 * profit(game, company, child)) - height
                best = row if pool.fitness[row] > pool.fitness[best] else best
            children[member] = row
    return known


@inline_kernel
def _breed(
    pool: Pool, parents: Ints, child: Ints, markups: int, key: np.uint64, counter: int
) -> int:
    """The row of a parent that is passed on unchanged; or -1, with the new strategy in `child`."""
    mother = father = _tournament(pool.fitness, parents, random_bits(key, counter))
    if len(child) > 1 and uniform(key, counter + 1) < pool.crossover:
        father = _tournament(pool.fitness, parents, random_bits(key, counter + 2))
    mutates = uniform(key, counter + 3) < pool.mutation
    if mother == father and not mutates:
        return mother
    coins = random_bits(key, counter + 4)
    for gene in range(len(child)):
        if gene & 63 == 63:
            coins = random_bits(coins, gene)
        from_father = (coins >> np.uint64(gene & 63)) & np.uint64(1)
        child[gene] = pool.strategy[father if from_father else mother, gene]
    if mutates:
        gene, draw = int(uniform(key, counter + 5) * len(child)), uniform(key, counter + 6)
        if uniform(key, counter + 7) < 0.5:
            child[gene] = int(draw * markups)
        else:
            step = int(draw * 2 * NUDGE) - NUDGE
            child[gene] = min(max(child[gene] + step + (step >= 0), 0), markups - 1)
    return -1


@inline_kernel
def _tournament(fitness: Floats, members: Ints, bits: np.uint64) -> int:
    size, half = np.uint64(len(members)), np.uint64(32)
    one = members[((bits >> half) * size) >> half]
    other = members[((bits & np.uint64(0xFFFFFFFF)) * size) >> half]
    return one + (other - one) * (fitness[np.uint64(other)] > fitness[np.uint64(one)])


@inline_kernel
def _find(pool: Pool, strategy: Ints, mask: int, new_row: int) -> int:
    """The strategy's row; an unknown one is entered as `new_row`."""
    code = np.uint64(0)
    for markup in strategy:
        code = (code + np.uint64(markup)) * np.uint64(0x9E3779B97F4A7C15)
    slot = np.int64(code >> np.uint64(38)) & mask
    while pool.slots[slot] >= 0:
        row, differences = pool.slots[slot], 0
        for gene in range(len(strategy)):
            differences |= pool.strategy[row, gene] ^ strategy[gene]
        if differences == 0:
            return row
        slot = (slot + 1) & mask
    pool.slots[slot] = new_row
    return new_row


@kernel
def choose(members: Ints, occurs: Ints, logit: float, draw: float) -> int:
    """One of the rows in `members`, by the logit on how often each occurs. `draw` is in [0, 1)."""
    occurs.fill(0)
    most, total = 0, 0.0
    for row in members:
        occurs[row] += 1
        most = max(most, occurs[row])
    for count in occurs:
        total += math.exp((count - most) / logit) if count else 0.0
    left, chosen = draw * total, 0
    for row, count in enumerate(occurs):
        if count and left >= 0:
            left, chosen = left - math.exp((count - most) / logit), row
    return chosen
