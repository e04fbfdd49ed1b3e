"""Derive net imports: what the load took beyond all generation."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import pandas as pd

from ....core.faults import megawatts, some
from ..balance import energies
from ..partial_case import Log
from ..timeline import GENERATION

_UNREPORTED = "They include any generation not reported."


def add_net_imports(zones: Mapping[str, pd.DataFrame], linked: Collection[str], log: Log) -> None:
    """Set `must_run_mw` in each zone's rows, unless it is given.

    `linked` zones trade in the case itself, so only what they import together is fixed.
    """
    made = [zone for zone, rows in zones.items() if rows[GENERATION].notna().any()]
    wanted = [zone for zone in made if not zones[zone]["must_run_mw"].fillna(0.0).any()]
    imports_mw = {zone: own for zone in wanted if (own := _own(zones[zone], zone, log)) is not None}
    traders = [zone for zone in zones if zone in linked]
    pooled = {z: imports_mw.pop(z) for z in traders if z in imports_mw and len(traders) > 1}
    for zone, values in imports_mw.items():
        log.assumed.append(
            f"{zone}'s net imports, its actual load less all its generation, are must_run_mw: "
            f"{megawatts(values.mean())} on average. {_UNREPORTED}"
        )
    if imports_mw and len(zones) > 1:
        log.assumed.append(
            "A zone's net imports include its trade with the case's other zones. If you link "
            "them, import the series again."
        )
    if pooled:
        imports_mw |= _from_outside(pd.DataFrame(pooled), traders, log)
    for zone in made:
        why = "A case holds no generation, and no net imports are derived from it"
        if zone in imports_mw:
            why = "Net imports are derived: actual load less generation"
            zones[zone]["must_run_mw"] = imports_mw[zone].round(6)
            log.balance.change(why, energies(zones[zone][["must_run_mw"]]))
        log.balance.change(why, energies(zones[zone][[GENERATION]]), sign=-1)


def _own(rows: pd.DataFrame, zone: str, log: Log) -> pd.Series | None:
    known = rows[["load_actual_mw", GENERATION]].where(lambda values: values > 0)  # 0 is a gap
    imports_mw = known["load_actual_mw"] - known[GENERATION]
    if imports_mw.count() >= len(rows) / 2:
        return imports_mw
    log.assumed.append(
        f"{zone}'s net imports are not derived: that takes generation and actual load for most "
        "intervals."
    )
    return None


def _from_outside(own_mw: pd.DataFrame, zones: list[str], log: Log) -> dict[str, pd.Series]:
    """The sum, in which the zones' trade with each other cancels, shared among them again."""
    if lacking := [zone for zone in zones if zone not in own_mw]:
        log.assumed.append(
            f"The net imports of {some(own_mw)} are not derived: they include trade with "
            f"{some(lacking)}, which only the same figures from there could take out."
        )
        return {}
    total_mw = own_mw.sum(axis="columns", skipna=False)
    weights = (own_mw.mean() * (1 if total_mw.mean() >= 0 else -1)).clip(lower=0)
    shares = (weights / weights.sum()).fillna(1 / len(zones))
    told = some((f"{zone} {share:.0%}" for zone, share in shares.items() if share), 8)
    log.assumed.append(
        "The zones' net imports from outside the case, their actual load less all their "
        f"generation, are must_run_mw: {megawatts(total_mw.mean())} on average. {_UNREPORTED} "
        f"The borders that they cross are unknown, so they are shared by each zone's mean: {told}."
    )
    return {zone: total_mw * shares[zone] + 0.0 for zone in zones}
