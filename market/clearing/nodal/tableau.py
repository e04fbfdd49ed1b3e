"""A small dense simplex method for bounded variables, to which rows can be added.

The first variables are the bids, and there are as many columns. Each row adds one more variable,
a sum of the bids that must stay within its bounds. Every variable is bounded on both sides, so the
cheapest bids always give a start for the dual method.
"""

from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.compiled import kernel
from ...merit_order import rank_needed

SLACK_MW = 1e-7
"""A bound may be passed by this much."""
NO_EFFECT = 1e-9
"""A smaller entry is rounding, and never a pivot."""
ROWS, BIDS = range(2)


class Tableau(NamedTuple):
    size: Ints
    """How many ROWS and BIDS are in use."""
    matrix: Floats
    """[row, column]: how a row's variable moves with a column's."""
    basic: Ints
    """[row]: its variable."""
    nonbasic: Ints
    """[column]: its variable, which rests at a bound."""
    place: Ints
    """[variable]: its column, or ~row."""
    way: Floats
    """[column]: +1 if its variable can rise, −1 if it can fall, 0 if neither."""
    reduced: Floats
    """[column]: how the total cost moves with it."""
    value: Floats
    """[variable], as are its bounds."""
    low: Floats
    high: Floats


def new_tableau(bids: int, rows: int) -> Tableau:
    size, basic = np.zeros(2, np.int64), np.zeros(rows, np.int64)
    nonbasic, place = np.zeros((2, bids + rows), np.int64)
    matrix = np.empty((rows, bids))  # only the rows that come into use take memory
    return Tableau(size, matrix, basic, nonbasic, place, *np.zeros((5, bids + rows)))


@kernel
def add_bid(lp: Tableau, cost: float, most: float) -> None:
    """Before any row is added. It starts at its cheaper bound."""
    bid = lp.size[BIDS]
    lp.nonbasic[bid] = lp.place[bid] = bid
    lp.reduced[bid], lp.low[bid], lp.high[bid] = cost, 0.0, most
    rest(lp, bid, cost < 0)
    lp.size[BIDS] += 1


@kernel
def add_row(lp: Tableau, weight: Floats, value: float, low: float, high: float) -> None:
    """Bound a sum that moves by `weight[bid]` with each bid, and now stands at `value`."""
    row, bids = lp.size
    new, variable = lp.matrix[row], bids + row
    for column in range(bids):
        new[column] = weight[lp.nonbasic[column]] if lp.nonbasic[column] < bids else 0.0
    for other in range(row):
        if lp.basic[other] < bids:
            _add_multiple(new, weight[lp.basic[other]], lp.matrix[other], bids)
    lp.basic[row], lp.place[variable] = variable, ~row
    lp.value[variable], lp.low[variable], lp.high[variable] = value, low, high
    lp.size[ROWS] += 1


@kernel
def _add_multiple(into: Floats, factor: float, row: Floats, columns: int) -> None:
    if factor != 0:
        for column in range(columns):
            into[column] += factor * row[column]


@kernel
def move(lp: Tableau, column: int, step: float) -> None:
    lp.value[lp.nonbasic[column]] += step
    for row in range(lp.size[ROWS]):
        lp.value[lp.basic[row]] += step * lp.matrix[row, column]


@kernel
def rest(lp: Tableau, column: int, at_high: bool) -> None:
    """Put a column's variable exactly on the bound that it has reached."""
    variable = lp.nonbasic[column]
    lp.value[variable] = lp.high[variable] if at_high else lp.low[variable]
    lp.way[column] = 0.0 if lp.low[variable] == lp.high[variable] else -1.0 if at_high else 1.0


@kernel
def pivot(lp: Tableau, row: int, column: int, at_high: bool) -> None:
    """Swap a column's variable with a row's, which has reached a bound."""
    columns, own = lp.size[BIDS], lp.matrix[row]
    inverse = 1.0 / own[column]
    for other in range(columns):
        own[other] *= -inverse
    own[column] = inverse
    for other in range(lp.size[ROWS] + 1):
        if other != row:
            line = lp.matrix[other] if other < lp.size[ROWS] else lp.reduced
            factor, line[column] = line[column], 0.0
            _add_multiple(line, factor, own, columns)
    lp.basic[row], lp.nonbasic[column] = lp.nonbasic[column], lp.basic[row]
    lp.place[lp.basic[row]], lp.place[lp.nonbasic[column]] = ~row, column
    rest(lp, column, at_high)


@kernel
def solve(lp: Tableau, order: Ints, price: Floats, relief: Floats) -> bool:
    """Bring every row within its bounds at the least cost. False if that cannot be done.

    Each step is a merit order of its own: the columns that relieve the worst row, by their cost
    for each MW of relief. The arguments after `lp` are working room, by column.
    """
    for _ in range(100 + 50 * lp.size[ROWS]):
        row, excess = _worst_row(lp)
        if row < 0:
            return True
        columns, entries = lp.size[BIDS], lp.matrix[row]
        toward, left = -np.sign(excess), abs(excess)
        for column in range(columns):
            effect, variable = toward * lp.way[column] * entries[column], lp.nonbasic[column]
            useful, gap = effect > NO_EFFECT, max(0.0, lp.way[column] * lp.reduced[column])
            price[column] = gap / effect if useful else np.inf
            relief[column] = effect * (lp.high[variable] - lp.low[variable]) if useful else 0.0
        for column in order[: rank_needed(order, left, price, relief, 0, columns)]:
            if left - relief[column] <= SLACK_MW:
                move(lp, column, toward * left / entries[column])
                pivot(lp, row, column, excess > 0)
                break
            variable = lp.nonbasic[column]
            move(lp, column, lp.way[column] * (lp.high[variable] - lp.low[variable]))
            rest(lp, column, lp.way[column] > 0)
            left -= relief[column]
        else:
            return False
    return False


@kernel
def _worst_row(lp: Tableau) -> tuple[int, float]:
    worst, most = -1, SLACK_MW
    for row in range(lp.size[ROWS]):
        variable = lp.basic[row]
        value = lp.value[variable]
        excess = value - min(max(value, lp.low[variable]), lp.high[variable])
        if abs(excess) > abs(most):
            worst, most = row, excess
    return worst, most


@kernel
def next_change(lp: Tableau, bid: int, direction: float) -> tuple[float, int]:
    """How far a bid's cost can rise (+1) or fall (−1) before a column pays to move, and which."""
    place = lp.place[bid]
    if place >= 0:
        turns = lp.way[place] * direction < 0
        return (max(0.0, lp.way[place] * lp.reduced[place]) if turns else np.inf), place
    entries = lp.matrix[~place]
    nearest, found = 1e300, -1
    for column in range(lp.size[BIDS]):
        effect = -direction * lp.way[column] * entries[column]
        gap = max(0.0, lp.way[column] * lp.reduced[column])
        if (gap < nearest * effect) & (effect > NO_EFFECT):
            nearest, found = gap / effect, column
    return nearest, found


@kernel
def shift_cost(lp: Tableau, bid: int, change: float) -> None:
    if lp.place[bid] >= 0:
        lp.reduced[lp.place[bid]] += change
    else:
        _add_multiple(lp.reduced, change, lp.matrix[~lp.place[bid]], lp.size[BIDS])


@kernel
def longest_move(lp: Tableau, column: int) -> tuple[float, int]:
    """How far a column can move, and the row that stops it (−1: its own other bound)."""
    variable = lp.nonbasic[column]
    longest, stop = lp.high[variable] - lp.low[variable], -1
    for row in range(lp.size[ROWS]):
        rate, variable = lp.way[column] * lp.matrix[row, column], lp.basic[row]
        if abs(rate) > NO_EFFECT:
            bound = lp.high[variable] if rate > 0 else lp.low[variable]
            reach = max(0.0, (bound - lp.value[variable]) / rate)
            if reach < longest:
                longest, stop = reach, row
    return longest, stop


@kernel
def copy(lp: Tableau, into: Tableau) -> None:
    rows, bids = lp.size
    into.size[ROWS], into.size[BIDS] = rows, bids
    for row in range(rows):
        into.basic[row] = lp.basic[row]
        _copy(lp.matrix[row], into.matrix[row], bids)
    _copy(lp.nonbasic, into.nonbasic, bids)
    _copy(lp.way, into.way, bids)
    _copy(lp.reduced, into.reduced, bids)
    _copy(lp.place, into.place, bids + rows)
    _copy(lp.value, into.value, bids + rows)
    _copy(lp.low, into.low, bids + rows)
    _copy(lp.high, into.high, bids + rows)


@kernel
def _copy(source: Floats | Ints, into: Floats | Ints, count: int) -> None:
    for i in range(count):
        into[i] = source[i]
