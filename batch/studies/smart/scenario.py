"""Run one scenario of smart balancing, and boil it down to a row of the summary and tables."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ....model.smart import figures
from ....model.smart.area import Area, controller_of
from ....model.smart.inputs import Inputs
from ....model.smart.settings import SmartSettings
from ...execution.options import Progress
from ...statistics.intervals import ratio
from ...storage.checkpoints import encode

TABLES = ("trace", "periods", "participants", "excerpt", "step", "duration", "sensitivity")
VARIED = {
    "ramps halved": (0.5, 1.0),
    "ramps doubled": (2.0, 1.0),
    "ACE sets halved": (1.0, 0.5),
    "ACE sets doubled": (1.0, 2.0),
}
"""Factors on the participants' ramps and on `ace_sets_mw`, which nobody has measured."""
SENSITIVE = ("reserve_saved_share", "net_saving_eur", "whole_saving_eur", "overshoot_share")
FEWEST_DAYS = 3
WEEKS_FROM_DAYS = 70
EXCERPT_MINUTES = 240
_TOTALS = (
    *("reserve_saved_mwh", "reserve_cost_saved_eur", "participants_paid_eur"),
    *("net_saving_eur", "whole_saving_eur", "operator_balance_eur"),
)


def run_scenario(shared: None, task: tuple[SmartSettings, Inputs], report: Progress) -> bytes:
    """The encoded `TABLES`, and `row`."""
    area = Area(*task).run()
    base = figures.without_response(area)
    periods, step = figures.settled_periods(area, base), figures.step_test(area)
    row: dict[str, Any] = figures.totals(area, periods)
    varied = {"as set": row}
    for name, (ramp_factor, sets_factor) in VARIED.items():
        report(len(varied) / (len(VARIED) + 2))
        other = Area(*task)
        other.responders.ramp_mw_per_min[:] *= ramp_factor
        other.controller = controller_of(area.settings.smart, sets_factor)
        other.run()
        varied[name] = figures.totals(other, figures.settled_periods(other, base))
    sensitivity = pd.DataFrame(varied.values())[list(SENSITIVE)]
    row |= _intervals(row, periods) | figures.step_figures(step) | {"constant_ace": step is area}
    for name in SENSITIVE:
        row |= {f"{name}_least": sensitivity[name].min(), f"{name}_most": sensitivity[name].max()}

    trace = area.trace()
    if (start := area.inputs.start) is not None:
        row["start"] = start.isoformat()
        trace["time"] = start + pd.to_timedelta(trace["minute"], unit="min")
    tables = {
        "row": pd.DataFrame([row]),
        "trace": trace,
        "periods": periods,
        "participants": area.participant_table(),
        "excerpt": _busiest(trace),
        "step": step.trace().head(100 * area.rules.period_minutes),
        "duration": _duration(trace),
        "sensitivity": sensitivity.assign(varied=list(varied)),
    }
    return encode(tables)


def _intervals(row: dict[str, float], periods: pd.DataFrame) -> dict[str, float]:
    """For another stretch of such days, from the spread between days, or in a long series weeks."""
    days = row["minutes"] / 1440
    block = periods["minute"] // (1440 * (7 if days >= WEEKS_FROM_DAYS else 1))
    sums = periods.assign(periods=1, part=1 / len(periods)).groupby(block).sum()
    bottoms = {name: (name, "part") for name in _TOTALS} | {
        "reserve_saved_share": ("reserve_saved_mwh", "base_reserve_mwh"),
        "overshoot_share": ("overshoots", "periods"),
    }
    # A constant ACE repeats itself, and is a sample of nothing.
    sampled = days >= FEWEST_DAYS and np.ptp(periods["base_ace_mw"]) > 0
    columns = {}
    for name, parts in bottoms.items():
        figure = ratio(*(sums[part].to_numpy(float)[None] for part in parts))
        if name.endswith("_share"):
            figure = figure.within(0 if name == "overshoot_share" else -math.inf, 1)
        ends = np.round(figure.interval(), 6) + 0.0 if sampled else (math.nan, math.nan)
        columns[f"{name}_low"], columns[f"{name}_high"] = ends
    return columns


def _busiest(trace: pd.DataFrame) -> pd.DataFrame:
    """The stretch with the largest ACE before any response: the same in every scenario."""
    stretch = trace["minute"] // EXCERPT_MINUTES
    return trace[stretch == trace["base_ace_mw"].abs().groupby(stretch).sum().idxmax()]


def _duration(trace: pd.DataFrame) -> pd.DataFrame:
    """The ACE that is passed in each share of the minutes, with and without the response."""
    share = (1 - np.cos(np.linspace(0, np.pi, 101))) / 2
    curves = {name: np.quantile(trace[name], 1 - share) for name in ("base_ace_mw", "ace_mw")}
    return pd.DataFrame({"minutes_share": share, **curves})
