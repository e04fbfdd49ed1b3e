"""How much capacity the operator buys."""

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ...core.cache import kept_with_first
from ...core.faults import InputError, nearest
from ...grid.case.over_time import available_mw, reserve_history
from ...grid.case.record import LOAD, Case
from ..book import DIRECTIONS, UP
from ..equilibrium import NeedCurve
from .products import GAP_DAYS, Product
from .zone_groups import ZoneGroups

CONTAINMENT_OF_LOAD = 0.01
"""Continental Europe holds 3000 MW of FCR, which is about this part of its mean load."""


def stated_mw(case: Case, name: str, product: Product, side: int, rows: range) -> Floats | None:
    """[interval, zone]: the volume that the settings or the history give; None for `auto`.

    Where the history has a long gap it is NaN, and the operator then sizes as for `auto`.
    """
    direction = DIRECTIONS[side]
    volume, setting = getattr(product, f"{direction}_mw"), f"reserves.{name}.{direction}_mw"
    if volume == "auto":
        return None
    if volume == "history":
        if (mw := _bought_mw(case, name, direction)) is None:
            cause = f"setting '{setting}' is 'history', but reserves.csv has no procured_mw for it"
            raise InputError(cause)
        return mw[rows.start : rows.stop]
    if isinstance(volume, dict):
        for zone_name in volume.keys() - set(case.zones):
            close = nearest(zone_name, case.zones)
            raise InputError(
                f"setting '{setting}': no zone is '{zone_name}'; the nearest is '{close}'"
            )
        by_zone_mw = np.array([volume.get(zone, 0.0) for zone in case.zones])
    else:
        load_mw = _mean_load_mw(case) + 1e-9
        by_zone_mw = volume * load_mw / load_mw.sum()
    return np.tile(by_zone_mw, (len(rows), 1))


@kept_with_first
def _bought_mw(case: Case, name: str, direction: str) -> Floats | None:
    """[interval, zone]. In a short gap, the last volume of that time of day holds on."""
    mw = pd.DataFrame(reserve_history(case, name, direction, "procured_mw"))
    filled = mw.groupby(case.times.hour * 60 + case.times.minute).ffill(limit=GAP_DAYS)
    return filled.to_numpy() if mw.notna().any(axis=None) else None


def containment_mw(case: Case) -> Floats:
    """[zone]: `auto` for a product with no energy."""
    return CONTAINMENT_OF_LOAD * _mean_load_mw(case)


def covering_mw(need: NeedCurve, coverage: float) -> float:
    """The volume that covers this share of one direction's needs, as Article 157 asks."""
    return need.passed_mw((1 - coverage) * need.chance[0]) if need.chance[0] > 0 else 0.0


def reference_incident_mw(
    case: Case, groups: ZoneGroups, side: int, intervals: range | None = None
) -> Floats:
    """[group]: the largest single failure (Regulation (EU) 2017/1485, Article 157).

    Upward that is a plant, a store or a link that feeds the group. Downward it is a store that
    charges or a link that drains the group. A plant that is out in all `intervals` cannot trip.
    """
    out = () if intervals is None else np.flatnonzero(~available_mw(case, intervals).any(axis=0))
    return _incident_mw(case, groups, side, tuple(out))


@kept_with_first
def _incident_mw(case: Case, groups: ZoneGroups, side: int, out: tuple[int, ...]) -> Floats:
    stores, plants = case.storage, case.plants
    store_mw = stores["power_mw"] if side == UP else stores["charge_mw"].fillna(stores["power_mw"])
    lost_mw = np.fmin(store_mw.to_numpy(float), stores["trip_mw"].to_numpy(float))
    largest_mw = np.zeros(len(case.zones))
    np.maximum.at(largest_mw, case.zone_index(stores["zone"]), lost_mw)
    if side == UP:
        plant_mw = np.fmin(plants["p_max_mw"].to_numpy(float), plants["trip_mw"].to_numpy(float))
        plant_mw[list(out)] = 0.0
        np.maximum.at(largest_mw, case.zone_index(plants["zone"]), plant_mw)
    trip_mw = np.nan_to_num(case.links["trip_mw"].to_numpy(float))
    arc_mw = np.minimum(case.link_limits_mw, trip_mw[:, None]).ravel()
    return np.hstack([groups.members * largest_mw, groups.entering[side] * arc_mw]).max(axis=1)


@kept_with_first
def _mean_load_mw(case: Case) -> Floats:
    return case.forecast_mw[:, LOAD].mean(axis=0)
