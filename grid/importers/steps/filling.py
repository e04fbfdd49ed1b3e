"""Make a history with gaps fit to run, without making up a forecast error."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from ....core.faults import InputError, megawatts, some
from ..partial_case import Log
from ..timeline import COLUMNS, DAY, GENERATION, HOUR, PAIRS

INTERPOLATED = 2 * HOUR
LONGEST_GAP = 7 * DAY
_UNREPORTED = "They include any generation not reported."


def complete(history: pd.DataFrame, log: Log, linked: Collection[str] = ()) -> pd.DataFrame:
    """Fill the gaps in forecasts. A filled interval gets no outcome, so no error is made up.

    `linked` are the zones that trade with each other.
    """
    history = _common_span(history.set_index("time"), log)
    zones = {str(zone): rows for zone, rows in history.groupby("zone")}
    imports_mw = _net_imports(zones, linked, log) if GENERATION in history else {}
    tables = []
    for zone, given in zones.items():
        rows = given.reindex(columns=COLUMNS[1:])
        if zone in imports_mw:
            rows["must_run_mw"] = imports_mw[zone].round(6)
        log.changed("Generation serves only to derive net imports", given, rows)
        filled = {}
        for forecast, actual in PAIRS:
            rows = _with_known_outcomes(rows, forecast, actual, zone, log)
            what = f"{zone}'s {forecast.removesuffix('_mw')} forecast"
            filled[forecast] = _filled(rows[forecast], what, log)
        filled["must_run_mw"] = _filled_must_run(rows["must_run_mw"], zone, log)
        tables.append(log.changed("Gaps filled", rows, rows.assign(**filled)))
    return pd.concat(tables).reset_index().sort_values(["time", "zone"], ignore_index=True)


def _with_known_outcomes(
    rows: pd.DataFrame, forecast: str, actual: str, zone: str, log: Log
) -> pd.DataFrame:
    """The rows with no value below 0, and with the outcome in place of a missing forecast."""
    kind, pair = forecast.removesuffix("_mw"), rows[[forecast, actual]]
    if count := (pair < 0).sum().sum():
        log.assume(f"{zone}: {count:,} values of {kind} below 0 are set to 0.")
        rows = log.changed("Values below 0", rows, rows.assign(**pair.clip(lower=0)))
    if not (alone := rows[forecast].isna() & rows[actual].notna()).any():
        return rows
    log.assume(
        f"{zone}: there is no forecast of {kind}, so its outcome stands in for it, in "
        f"{alone.sum():,} of {len(rows):,} intervals. No error is measured in those."
    )
    moved = {forecast: rows[forecast].fillna(rows[actual]), actual: rows[actual].mask(alone)}
    return log.changed("The outcome stands in for a missing forecast", rows, rows.assign(**moved))


def _filled_must_run(values: pd.Series, zone: str, log: Log) -> pd.Series:
    """A case can do without it, so a long gap is not refused."""
    if (long := _gap_lengths(values) > LONGEST_GAP).any() and values.notna().any():
        log.warn(
            f"{zone}'s must-run is unknown for {long.sum():,} intervals from "
            f"{long.idxmax():%Y-%m-%d}, and is held at its mean of {megawatts(values.mean())}"
        )
        values = values.mask(long, round(values.mean(), 6))
    return _filled(values, f"{zone}'s must-run", log)


def _gap_lengths(values: pd.Series) -> pd.Series:
    """For each missing value, how long its gap lasts."""
    missing = values.isna()
    count = missing.groupby((~missing).cumsum()).transform("sum").where(missing, 0)
    return count * (values.index[1] - values.index[0] if len(values) > 1 else HOUR)


def _common_span(history: pd.DataFrame, log: Log) -> pd.DataFrame:
    """Drop the ends where some quantity is unknown for over a day."""
    spans = []
    for _, rows in history.groupby("zone"):
        for forecast, actual in PAIRS:
            known = rows[forecast if rows[forecast].notna().any() else actual].dropna().index
            if len(known):
                spans.append((known.min(), known.max()))
    if not spans and history.drop(columns="zone").notna().any(axis=None):
        return history  # prices alone
    if not spans:
        raise InputError("the series holds no number in the days that were asked for")
    starts, ends = zip(*spans, strict=True)
    # A file on another clock overhangs by some hours, which would make a day of their own.
    whole = [time.hour == 0 for time in (max(starts), min(ends).floor("h", ambiguous=True) + HOUR)]
    first = max(starts) if whole[0] or max(starts) - min(starts) > DAY else min(starts)
    last = min(ends) if whole[1] or max(ends) - min(ends) > DAY else max(ends)
    if first >= last:
        cause = f"one ends on {last:%Y-%m-%d} and another starts on {first:%Y-%m-%d}"
        raise InputError(f"the exports share no time: {cause}")
    kept = history[(history.index >= first) & (history.index <= last)]
    if count := history.index.nunique() - kept.index.nunique():
        log.left_out.append(
            f"{count:,} intervals before {first:%Y-%m-%d %H:%M} or after {last:%Y-%m-%d %H:%M}, "
            "which not every export covers."
        )
    why = f"Outside {first:%Y-%m-%d} to {last:%Y-%m-%d}, the time that all series share"
    return log.changed(why, history, kept)


def _filled(values: pd.Series, what: str, log: Log) -> pd.Series:
    missing = values.isna()
    if missing.all() or not missing.any():
        return values.fillna(0.0)
    step = values.index[1] - values.index[0]
    length = _gap_lengths(values)
    if length.max() > LONGEST_GAP:
        raise InputError(
            f"{what} is missing for {length.max() / DAY:.1f} days from {length.idxmax():%Y-%m-%d}. "
            f"Gaps of up to {LONGEST_GAP.days} days are filled: choose days with --from and --to"
        )
    straight = values.interpolate(limit_direction="both")
    same_time = values.groupby(np.arange(len(values)) % (DAY // step))
    repeated = same_time.ffill().fillna(same_time.bfill()).fillna(straight)
    long = length > INTERPOLATED
    ways = {"by a straight line": missing & ~long, "from the same time the day before": long}
    how = " and ".join(f"{rows.sum():,} {way}" for way, rows in ways.items() if rows.any())
    outcome = " They get no outcome." * what.endswith("forecast")
    log.assume(f"Missing intervals of {what} are filled: {how}.{outcome}")
    return straight.mask(long, repeated)


def _net_imports(
    zones: Mapping[str, pd.DataFrame], linked: Collection[str], log: Log
) -> dict[str, pd.Series]:
    """Those of the zones that have generation, and no `must_run_mw`.

    `linked` zones trade in the case itself, so only what they import together is fixed.
    """
    imports_mw = {}
    for zone, rows in zones.items():
        if rows[GENERATION].isna().all() or rows["must_run_mw"].any():
            continue
        known = rows[["load_actual_mw", GENERATION]].where(lambda mw: mw > 0)  # 0 is a gap
        if len(known.dropna()) >= len(known) / 2:
            imports_mw[zone] = known["load_actual_mw"] - known[GENERATION]
        else:
            why = "that takes generation and actual load for most intervals"
            log.assume(f"{zone}'s net imports are not derived: {why}.")
    traders = [zone for zone in zones if zone in linked]
    pooled = {z: imports_mw.pop(z) for z in traders if z in imports_mw and len(traders) > 1}
    for zone, values in imports_mw.items():
        log.assume(
            f"{zone}'s net imports, its actual load less all its generation, are must_run_mw: "
            f"{megawatts(values.mean())} on average. {_UNREPORTED}"
        )
    if imports_mw and len(zones) > 1:
        log.assume(
            "A zone's net imports include its trade with the case's other zones. If you link "
            "them, import the series again."
        )
    return imports_mw | (_from_outside(pd.DataFrame(pooled), traders, log) if pooled else {})


def _from_outside(own_mw: pd.DataFrame, zones: list[str], log: Log) -> dict[str, pd.Series]:
    """The sum, in which the zones' trade with each other cancels, shared among them again."""
    if lacking := [zone for zone in zones if zone not in own_mw]:
        log.assume(
            f"The net imports of {some(own_mw)} are not derived: they include trade with "
            f"{some(lacking)}, which only the same figures from there could take out."
        )
        return {}
    total_mw = own_mw.sum(axis="columns", skipna=False)
    weights = (own_mw.mean() * (1 if total_mw.mean() >= 0 else -1)).clip(lower=0)
    shares = (weights / weights.sum()).fillna(1 / len(zones))
    told = some((f"{zone} {share:.0%}" for zone, share in shares.items() if share), 8)
    log.assume(
        "The zones' net imports from outside the case, their actual load less all their "
        f"generation, are must_run_mw: {megawatts(total_mw.mean())} on average. {_UNREPORTED} "
        f"The borders that they cross are unknown, so they are shared by each zone's mean: {told}."
    )
    return {zone: total_mw * shares[zone] + 0.0 for zone in zones}
