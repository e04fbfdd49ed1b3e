"""Add up the parts of a quantity, so that a forecast and its outcome cover the same ones."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ....core.faults import megawatts, some
from ..balance import Amounts, energies, total
from ..partial_case import Log
from ..timeline import DAY, GENERATION, JOINT, JOINT_ACTUAL, PAIRS

Parts = dict[str, pd.Series]
"""Values by the name of a part, such as offshore wind or a zone. The whole is named ""."""
MINOR_SHARE = 0.1
"""A gap in a kind of generation that is smaller than this is 0, and not a gap in the total."""


def add_parts(columns: Mapping[str, Parts], zone: str, log: Log, stand_in: bool) -> pd.DataFrame:
    """One zone's columns. A gap in one part is a gap in the sum."""
    columns = {name: _whole_or_parts(parts, name, zone, log) for name, parts in columns.items()}
    for forecast, actual in PAIRS:
        if forecast in columns and actual in columns:
            kind = forecast.removesuffix("_mw")
            pair = same_parts(columns[forecast], columns[actual], zone, kind, log, stand_in)
            columns[forecast], columns[actual] = pair
    totals: Parts = {name: sum(parts.values()) for name, parts in columns.items()}
    if GENERATION in columns:
        totals[GENERATION] = _generation(columns[GENERATION])
    for name, parts in columns.items():
        why = "Intervals in which one of its parts is unknown"
        if name == GENERATION and totals[name].isna().all():
            why = "Too few kinds of plant to give net imports"
        log.balance.between(why, _energy(name, parts), energies({name: totals[name]}))
    return pd.DataFrame(totals)


def _energy(column: str, parts: Parts) -> Amounts:
    return total(*(energies({column: values}) for values in parts.values()))


def _whole_or_parts(parts: Parts, column: str, zone: str, log: Log) -> Parts:
    if "" in parts and len(parts) > 1:
        named = {part: values for part, values in parts.items() if part}
        what = f"Parts of {zone}'s {column}, since its total is given"
        log.leave_out(named, what, _energy(column, named))
        return {"": parts[""]}
    return parts


def same_parts(
    forecast: Parts, actual: Parts, zone: str, kind: str, log: Log, stand_in: bool = True
) -> tuple[Parts, Parts]:
    """The two sides with the same parts.

    A part that one side lacks would count as an error. With `stand_in` the other side serves for
    both, which keeps its energy. Without, it is left out.
    """
    if "" in forecast or "" in actual or not forecast or not actual:
        return forecast, actual
    what, shared = f"{zone}'s {kind}", forecast.keys() & actual.keys()
    if not shared:
        lost = _energy(f"{kind}_actual_mw", actual)
        log.balance.change("It covers other parts than the forecast", lost, sign=-1)
        log.left_out.append(
            f"The outcome of {what}: it covers {some(actual)}, and the forecast {some(forecast)}."
        )
        return forecast, {part: values * np.nan for part, values in actual.items()}
    for part, values in {**forecast, **actual}.items():
        if part not in shared and values.fillna(0.0).any():
            lacks = "outcome" if part in forecast else "forecast"
            fate = "has no error in the series" if stand_in else "is left out of both"
            size = megawatts(values.mean())
            log.assumed.append(
                f"Of {what}, {part} ({size} on average) has no {lacks}, so it {fate}."
            )
            if stand_in:
                column = f"{kind}_actual_mw" if part in forecast else f"{kind}_mw"
                why = f"For {part}, which has no {lacks}, the other stands in"
                log.balance.change(why, energies({column: values}))
    if stand_in:
        return {**actual, **forecast}, {**forecast, **actual}
    return {p: forecast[p] for p in sorted(shared)}, {p: actual[p] for p in sorted(shared)}


def _generation(parts: Parts) -> pd.Series:
    """The total; unknown if the source holds little more than wind and solar."""
    table = pd.DataFrame(parts)
    others = [part for part in parts if not re.search("(?i)wind|solar|photovolta|eolic", part)]
    if "" not in parts and len(others) < 2:
        return table.iloc[:, 0] * np.nan
    energy = table.abs().sum()
    major = energy.index[energy >= MINOR_SHARE * energy.sum()]
    return table.sum(axis="columns", min_count=1).mask(table[major].isna().any(axis="columns"))


def split_joint_outcome(table: pd.DataFrame, zone: str, log: Log) -> pd.DataFrame:
    """Where wind and solar have no outcomes of their own, share theirs as their forecasts are."""
    if JOINT_ACTUAL not in table:
        return table
    joint, table = table[JOINT_ACTUAL], table.drop(columns=JOINT_ACTUAL)
    why = "The joint outcome is split where wind and solar have forecasts, but no outcomes"
    log.balance.change(why, energies({JOINT_ACTUAL: joint}), sign=-1)
    wind, solar = (
        table.reindex(columns=list(pair)).set_axis(["ahead", "own"], axis=1) for pair in PAIRS[1:]
    )
    share = (wind["ahead"] / (wind["ahead"] + solar["ahead"])).clip(0, 1)
    joint = joint.where(wind["own"].isna() & solar["own"].isna())
    if not (count := (joint * share).count()):
        return table
    log.assumed.append(
        f"{zone}'s outcome of wind and solar together is split as their forecasts are, in "
        f"{count:,} intervals. Only the sum of their two errors is real there."
    )
    split = {"wind_actual_mw": joint * share, "solar_actual_mw": joint * (1 - share)}
    log.balance.change(why, energies(split))
    return table.combine_first(pd.DataFrame(split).round(3))


def split_joint_forecast(table: pd.DataFrame, zone: str, log: Log) -> pd.DataFrame:
    """Share one forecast of wind and solar between the two, as their outcomes are shared."""
    if JOINT not in table:
        return table
    joint, table = table[JOINT], table.drop(columns=JOINT)
    whole = energies({JOINT: joint})
    if "wind_mw" in table or "solar_mw" in table:
        log.left_out.append(f"{zone}'s forecast of wind and solar together: it has separate ones.")
        log.balance.change("Wind and solar have separate forecasts", whole, sign=-1)
        return table
    outcomes = ["wind_actual_mw", "solar_actual_mw"]
    if not set(outcomes) <= set(table):
        log.assumed.append(
            f"{zone}'s forecast of wind and solar together counts as wind, with no outcome: "
            "it takes the outcomes of both to split it."
        )
        lone = energies(table.filter(items=outcomes))
        log.balance.change("It covers only a part of the joint forecast", lone, sign=-1)
        log.balance.between(
            "The joint forecast counts as wind", whole, energies({"wind_mw": joint})
        )
        return table.drop(columns=outcomes, errors="ignore").assign(wind_mw=joint)
    wind, solar = (table[column].clip(lower=0) for column in outcomes)
    share = (wind / (wind + solar)).mask(wind + solar == 0, 1.0)
    day_before = share.groupby((table.index - table.index[0]) % DAY).ffill()
    share = day_before.where(share.bfill().notna())
    log.assumed.append(
        f"{zone}'s forecast of wind and solar together is split as their outcomes are. Only the "
        "sum of their two errors is real."
    )
    split = {"wind_mw": (joint * share).round(6), "solar_mw": (joint * (1 - share)).round(6)}
    usable = energies({JOINT: joint.where(share.notna())})
    log.balance.between("At times without the outcomes that split it", whole, usable)
    log.balance.between("The joint forecast, split into wind and solar", usable, energies(split))
    return table.assign(**split)
