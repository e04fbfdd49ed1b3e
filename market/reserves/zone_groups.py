"""Zones that size their reserves together.

Reserves cover every need if each group of zones holds what it may lack, less what the links can
bring in from outside the group.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import nnls
from scipy.sparse.csgraph import connected_components

from ...core.arrays import Bools, Floats, Ints
from ...core.cache import kept_with_first
from ...grid.case.record import Case
from ..transport import Arcs, new_arcs

MOST_GROUPS = 100
"""Past this many, the only larger groups are those of all the zones that links join."""
LEAST_FIRST = 100.0
"""How much more a MW of the total counts than a MW out of proportion."""


@dataclass(frozen=True, eq=False)
class ZoneGroups:
    members: Bools
    """[group, zone]. The single zones come first, in their order."""
    entering: Bools
    """[side, group, arc]: the arcs that help the group. Link l is arc 2l, and 2l + 1 backward."""

    @cached_property
    def whole(self) -> Bools:
        """[group]: those that no other group contains."""
        within = (self.members[:, None] <= self.members).all(axis=2)
        return np.asarray(within.sum(axis=1) == 1)


@kept_with_first
def link_arcs(case: Case, coupled: bool = True) -> Arcs:
    start, end = case.link_ends[: None if coupled else 0].T.copy()
    return new_arcs(start, end, len(case.zones))


@kept_with_first
def pools_of(case: Case, coupled: bool) -> Ints:
    """[zone]: a number that it shares with the zones whose reserves it may call."""
    joined = np.zeros((len(case.zones),) * 2, bool)
    joined[*case.link_ends.T] = coupled
    return connected_components(joined, directed=False)[1].astype(np.int64)


@kept_with_first
def zone_groups(case: Case, shared: bool) -> ZoneGroups:
    """Each zone and, if they share, each connected set of zones."""
    tail, head = (ends := case.link_ends).ravel(), ends[:, ::-1].ravel()
    zones = range(len(case.zones))
    neighbours = [set(head[tail == zone].tolist()) for zone in zones]
    newest = [frozenset([zone]) for zone in zones]
    groups = dict.fromkeys(newest)
    while shared and newest:
        around = {group: set().union(*(neighbours[z] for z in group)) for group in newest}
        grown = [group | {zone} for group in newest for zone in sorted(around[group] - group)]
        newest = [group for group in dict.fromkeys(grown) if group not in groups]
        if len(groups) + len(newest) > MOST_GROUPS:
            pool = pools_of(case, True)
            groups |= dict.fromkeys(frozenset(np.flatnonzero(pool == p).tolist()) for p in pool)
            break
        groups |= dict.fromkeys(newest)
    members = np.array([[zone in group for zone in zones] for group in groups])
    inward, outward = members[:, head] & ~members[:, tail], members[:, tail] & ~members[:, head]
    return ZoneGroups(members, np.array([inward, outward]))


def place_mw(members: Bools, lacking_mw: Floats, weight: Floats) -> Floats:
    """[zone]: the fewest MW that give every group what it lacks, spread by `weight` where they can.

    Minimising Σ (r + M w)² / w does both for a large M. That is a least-distance programme, which
    Lawson and Hanson solve by non-negative least squares.
    """
    zones, size_mw = members.shape[1], float(lacking_mw.max())
    if len(members) == zones or size_mw <= 0:
        return np.maximum(lacking_mw[:zones], 0.0)
    weight = np.maximum(weight / (weight.max() or 1.0), 1e-2)
    least = np.concatenate([np.maximum(lacking_mw[:zones], 0.0), lacking_mw[zones:]]) / size_mw
    # With x = (r / M + w) / √w, which is of order one, the constraints read rows @ x ≥ bounds.
    rows, bounds = members * np.sqrt(weight), least / LEAST_FIRST + members @ weight
    system, target = np.vstack([rows.T, bounds]), np.append(np.zeros(zones), 1.0)
    residual = system @ nnls(system, target, maxiter=100 * len(members))[0] - target
    placed = LEAST_FIRST * (-residual[:-1] / residual[-1] * np.sqrt(weight) - weight)
    return np.where(placed > 1e-7, placed * size_mw, 0.0).round(4)
