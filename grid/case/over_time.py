"""What a case says about costs, availability and reserves over time, as arrays by interval."""

import numpy as np
import pandas as pd

from ...core.arrays import Bools, Floats, Ints
from ...core.cache import kept_with_first
from .record import BOTH, DIRECTIONS, Case

Rows = range | slice | list[int] | Ints
"""Some of the case's intervals."""
ALL = slice(None)


def heat_gj_mwh(plants: pd.DataFrame) -> pd.Series:
    """The fuel for one more MWh at full load, as the table of technologies figures a cost."""
    return 2 * plants["fuel_a"].fillna(0.0) * plants["p_max_mw"] + plants["fuel_b"]


def emissions_t_mwh(plants: pd.DataFrame) -> pd.Series:
    """Each plant's CO2 for one more MWh: as given, or else from its fuel curve."""
    return plants["co2_t_mwh"].fillna(heat_gj_mwh(plants) * plants["co2_t_gj"])


def marginal_cost_eur_mwh(case: Case, intervals: Rows = ALL) -> Floats:
    """Return the plants' marginal costs as [interval, plant], for all intervals or for some.

    A plant's `cost_eur_mwh` holds at the case's own fuel and CO2 prices. The cost moves from there
    with the table `fuel_prices` and the series `co2_price_eur_t`. Before a first price, and without
    any, it does not move.
    """
    change, effect = _price_changes(case)
    return case.plants["cost_eur_mwh"].to_numpy(float) + change[intervals] @ effect


@kept_with_first
def _price_changes(case: Case) -> tuple[Floats, Floats]:
    """The change of each fuel's and zone's CO2 price [interval, price], and its effect on costs."""
    plants, zones = case.plants, np.arange(len(case.zones))
    co2_eur_t = pd.DataFrame(case.by_zone("co2_price_eur_t")).ffill().to_numpy()
    changes = list(co2_eur_t.T - case.co2_price_eur_t)
    in_zone = case.zone_index(plants["zone"]) == zones[:, None]
    effects = list(in_zone * emissions_t_mwh(plants).to_numpy(float))
    for fuel, prices in case.fuel_prices.groupby("fuel"):
        if (burns := (plants["fuel"] == fuel).to_numpy()).any():
            after = pd.DatetimeIndex(prices["time"]).searchsorted(case.times, side="right")
            held = np.r_[np.nan, prices["price_eur_gj"]][after]
            changes.append(held - case.fuel_price_eur_gj[str(fuel)])
            effects.append(burns * heat_gj_mwh(plants).to_numpy(float))
    return np.nan_to_num(np.column_stack(changes)), np.nan_to_num(np.array(effects))


def available_mw(case: Case, intervals: Rows = ALL) -> Floats:
    """Return the most that each plant can give as [interval, plant], for all intervals or for some.

    A plant's own share and its technology's share multiply. Each is 1 before its first row.
    """
    rows = np.arange(len(case.times))[intervals]
    most_mw = case.plants["p_max_mw"].to_numpy(float) * in_service(case, "plants", intervals)
    for plants, starts, shares in _shares(case):
        most_mw[:, plants] *= shares[np.searchsorted(starts, rows, side="right"), None]
    return most_mw


@kept_with_first
def _shares(case: Case) -> list[tuple[Ints, Ints, Floats]]:
    """For each name: its plants, the intervals at which their share changes, and the shares."""
    found = []
    for name, rows in case.availability.groupby("name"):
        own = case.plants["name"] == name
        plants = own if own.any() else case.plants["technology"] == str(name).lower()
        starts = case.times.searchsorted(pd.DatetimeIndex(rows["time"]))
        found.append((np.flatnonzero(plants), starts, np.r_[1.0, rows["share"].fillna(1.0)]))
    return found


def in_service(case: Case, table: str, intervals: Rows = ALL) -> Bools:
    """[interval, row] of plants, storage or flexible: whether the day is within its dates."""
    days, first, last = _service(case, table)
    days = days[intervals, None]
    return ~((days < first) | (days > last))


@kept_with_first
def _service(case: Case, table: str) -> tuple[np.ndarray, ...]:
    dates = (getattr(case, table)[f"{end}_date"] for end in ("start", "end"))
    return tuple(each.to_numpy("datetime64[D]") for each in (case.times.tz_localize(None), *dates))


def prequalified_mw(case: Case, sellers: pd.DataFrame, product: str) -> Floats:
    """Return what `sellers` (plants, storage or flexible) may offer, as [up and down, seller].

    It is NaN where the table `prequalified` does not say.
    """
    rows = case.prequalified[case.prequalified["product"] == product.lower()].set_index("name")
    return rows[["up_mw", "down_mw"]].reindex(sellers["name"]).to_numpy(float).T


@kept_with_first
def reserve_history(case: Case, product: str, direction: str, column: str) -> Floats:
    """Return a column of the table `reserves` as [interval, zone], with NaN where it is unknown.

    A row tells of the interval that starts at its time, and of no other. A symmetric reserve
    holds its MW up and down, and each direction gets half of its price, so that a bill counts the
    price once. The direction "both" gives such rows as they are.
    """
    table = case.sound["reserves"]
    rows = table[(table["product"] == product.lower()) & table["direction"].isin([direction, BOTH])]
    values = np.full((len(case.times), len(case.zones)), np.nan)
    if len(rows):
        interval = case.times.get_indexer(pd.DatetimeIndex(rows["time"]))
        inside = interval >= 0
        zone = case.zone_index(rows["zone"])
        halved = (rows["direction"] != direction) & ("price" in column)
        given = rows[column].mask(halved, rows[column] / 2).to_numpy(float)
        values[interval[inside], zone[inside]] = given[inside]
    values.flags.writeable = False
    return values


def capacity_prices(case: Case, product: str, direction: str) -> Floats:
    """[interval, zone]: the real ones. For "both", that of the two directions together."""
    directions = DIRECTIONS if direction == BOTH else [direction]
    prices = [reserve_history(case, product, d, "capacity_price_eur_mw_h") for d in directions]
    return np.sum(prices, axis=0)
