"""Turn the generators and loads of a network at one moment into a case's tables."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ....core.faults import megawatts, some
from ...case.columns import COLUMNS
from ..balance import UNEXPLAINED, capacity, measure_network
from ..partial_case import Log, PartialCase, measure, stack

Curve = Callable[[float], Any]
"""The cost of an output in MW."""
LOAD_HEADROOM = 2.0
"""A load site's capacity over its highest forecast: far enough not to cut off its errors."""
NO_LIMIT_MW = 1e6


def snapshot_piece(
    net: Any, generators: pd.DataFrame, loads: pd.DataFrame, log: Log
) -> PartialCase:
    """Both tables hold only what is in service. `loads` has bus and p_mw.

    `generators` has name, bus, technology, p_mw, p_min_mw, p_max_mw (NaN if not given), curve (of
    cost, or None), fixed (its output cannot be changed), slack, and any other columns of plants.
    """
    given = capacity(generators["technology"], sizes_mw(generators))
    log.balance.expect(given, capacity("load", loads["p_mw"]), measure_network(net))
    generators = _with_limits(generators, float(loads["p_mw"].clip(lower=0).sum()), log)
    limited = capacity(generators["technology"], generators["p_max_mw"].clip(lower=0))
    log.balance.between("Generators with no upper limit, which get one", given, limited)
    weather = generators["technology"].isin(["wind", "solar"]) & (generators["p_max_mw"] > 0)
    steady = ~weather & (generators["fixed"] | (generators["p_max_mw"] <= 0))
    fixed = generators[steady]
    taken = fixed[["bus"]].assign(p_mw=-fixed["p_mw"])
    # Not netted: a load's error is relative to the whole load, whatever is fed in beside it.
    fixed_mw = pd.concat([loads, taken]).astype({"p_mw": float}).set_index("bus")["p_mw"]
    demand_mw, infeed_mw = (mw[mw > 0].groupby("bus").sum() for mw in (fixed_mw, -fixed_mw))
    why = "Fixed generators and negative loads, at their set points"
    log.balance.change(why, capacity(fixed["technology"], sizes_mw(fixed)), sign=-1)
    log.balance.change(why, capacity("other", infeed_mw))
    log.balance.change(why, capacity("load", demand_mw.sum() - loads["p_mw"].sum()))
    log.assume_of(taken["p_mw"] > 0, "generators that only consume count as load.")
    slack_buses = generators["bus"][generators["slack"]]
    if (surplus_mw := infeed_mw.sum() - demand_mw.sum()) > 0 and len(slack_buses):
        demand_mw = demand_mw.add(pd.Series({slack_buses.iloc[0]: surplus_mw}), fill_value=0.0)
        log.assume(f"The slack takes a surplus of {megawatts(surplus_mw)}, as a load.")
        log.balance.change("The surplus that the slack takes", capacity("load", surplus_mw))
    log.leave_out(fixed["name"][fixed["p_mw"] == 0], "Generators that give no active power")

    plants = stack([_plants(generators[~weather & ~steady], log), _infeeds(infeed_mw, log)])
    farms = generators[weather].rename(columns={"technology": "kind", "p_max_mw": "capacity_mw"})
    farms = farms[["name", "kind", "capacity_mw", "bus"]].assign(p_mw=farms["p_mw"].clip(lower=0))
    piece = PartialCase(net=net, plants=plants, sites=stack([load_sites(demand_mw), farms]))
    put_in_zones(piece)
    if len(piece.sites):
        by_zone = piece.sites.pivot_table("p_mw", "zone", "kind", aggfunc="sum", fill_value=0.0)
        piece.snapshot = by_zone.add_suffix("_mw").rename_axis(columns=None)
        piece.sites = piece.sites.drop(columns="p_mw")
    log.balance.after(UNEXPLAINED, measure(piece))
    return piece


def sizes_mw(generators: pd.DataFrame) -> pd.Series:
    """The upper limits, or 0 where there is none."""
    return generators["p_max_mw"].where(generators["p_max_mw"].between(0, NO_LIMIT_MW, "left"), 0.0)


def put_in_zones(piece: PartialCase) -> None:
    """Give each unit its bus's zone. Its bus number becomes text, as in a case."""
    for table in piece.units().values():
        table["zone"] = piece.net.bus["zone"].loc[table["bus"].astype(int)].to_numpy()
        table["bus"] = table["bus"].astype(int).astype(str)


def load_sites(load_mw: pd.Series) -> pd.DataFrame:
    """A site for each bus in the index."""
    buses = load_mw.index.astype(str)
    sites = pd.DataFrame({"name": "load " + buses, "bus": buses, "p_mw": load_mw.to_numpy()})
    return sites.assign(kind="load", capacity_mw=LOAD_HEADROOM * sites["p_mw"])


def _with_limits(generators: pd.DataFrame, load_mw: float, log: Log) -> pd.DataFrame:
    unbounded = ~(generators["p_max_mw"] < NO_LIMIT_MW)
    if not unbounded.any() and generators["p_max_mw"].sum() < load_mw:
        # A case made for power flow may give its slack no size at all.
        unbounded = generators["slack"] & (generators["p_max_mw"] == 0)
    slack, slack_mw = unbounded & generators["slack"], LOAD_HEADROOM * load_mw
    if slack.any():
        log.assume(
            "A slack with no upper limit is a plant twice as large as the whole load, "
            f"{megawatts(slack_mw)}: {some(generators['name'][slack])}."
        )
    loose = unbounded & ~slack & ~generators["fixed"]
    log.assume_of(loose, "generators have no upper limit: their set point is taken.")
    p_max_mw = generators["p_max_mw"].mask(unbounded, generators["p_mw"]).mask(slack, slack_mw)
    return generators.assign(p_max_mw=p_max_mw, p_min_mw=generators["p_min_mw"].fillna(0.0))


def _plants(generators: pd.DataFrame, log: Log) -> pd.DataFrame:
    negative = generators["p_min_mw"] < 0
    log.assume_of(negative, "generators could also consume: their minimum is set to 0.")
    plants = generators.assign(p_min_mw=generators["p_min_mw"].clip(lower=0))
    costs = list(map(mean_slope, plants["curve"], plants["p_min_mw"], plants["p_max_mw"]))
    plants["cost_eur_mwh"] = np.round(np.array(costs, dtype=float), 6)
    if plants["cost_eur_mwh"].notna().any():
        log.assume(
            "A plant's cost is the mean slope of its cost curve from minimum to maximum output, "
            "taken as euros. Fixed costs are not used."
        )
    log.assume_of(
        plants["p_min_mw"] > 0,
        "plants with a minimum output may be switched off, unlike in an optimal power flow. To "
        "keep one running, set always_on to 1 in plants.csv.",
    )
    if len(plants) > 1 and plants["cost_eur_mwh"].nunique() == 1:
        log.assume(
            "Every cost that is given is the same, as in test networks with no real costs. Put "
            "real ones in plants.csv before you quote a price."
        )
    return plants.filter(COLUMNS["plants"]).assign(fill_gaps=True)


def _infeeds(infeed_mw: pd.Series, log: Log) -> pd.DataFrame:
    """Pinned plants, since a zone's must-run series could not say at which bus the power enters."""
    if len(infeed_mw):
        log.assume(
            f"Fixed generators and negative loads feed in {megawatts(infeed_mw.sum())} at "
            f"{len(infeed_mw):,} buses: each bus gets a plant named `infeed`, pinned to that "
            "output, which cannot balance."
        )
    pinned = dict.fromkeys(["p_min_mw", "p_max_mw", "schedule_mw"], infeed_mw.to_numpy())
    names = [f"infeed {bus}" for bus in infeed_mw.index]
    free = {"cost_eur_mwh": 0.0, "co2_t_mwh": 0.0, "outage_rate": 0.0}
    plants = pd.DataFrame({"name": names, "technology": "other", "bus": infeed_mw.index})
    return plants.assign(**pinned, **free)


def piecewise(outputs_mw: Any, costs: Any) -> Curve:
    """Straight between the points, and along the outer pieces beyond them."""
    from scipy.interpolate import make_interp_spline

    return make_interp_spline(outputs_mw, costs, k=1)


def mean_slope(curve: Curve | None, p_min_mw: float, p_max_mw: float) -> float:
    """One cost for a plant, from its curve."""
    if curve is None:
        return np.nan
    low, high = max(p_min_mw, 0.0), p_max_mw
    if high - low < 1e-3:
        low, high = high - 1e-3, high + 1e-3
    return (curve(high) - curve(low)) / (high - low)
