"""Each party's imbalance: what intraday trading leaves of its error, and what comes later."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.random_keys import stream_key
from ..case.record import KINDS, LOAD, SOLAR, WIND, Case
from ..forecast_errors.draw import draw_errors, draw_outages
from ..forecast_errors.normals import normals
from ..forecast_errors.request import ErrorRequest
from ..forecast_errors.settings import ErrorSettings
from .settings import ImbalanceSettings

PARTIES = (*KINDS, "other")
"""The last is the plants, which miss their ramps and trip."""
OTHER = len(KINDS)
SIZES = ("load_sigma", "wind_sigma", "solar_sigma", "ramp_sigma")
"""By party, the setting that multiplies its exposure."""
POOL_MW = 1000.0
QUARTER_H = 0.25


@dataclass(frozen=True)
class ImbalanceDraws:
    """Which days are drawn, and their random numbers. Draw i is the same whatever `count` is."""

    case: Case
    intervals: Ints
    stream: tuple[int, str, int]
    count: int

    def normals(self, purpose: str, rows: int) -> Floats:
        """[draw, row, zone]: independent standard normal numbers."""
        zones = self.case.zones
        keys = (stream_key(*self.stream, purpose, zone, self.intervals[0]) for zone in zones)
        flat = np.stack([normals(key, 0, self.count * rows) for key in keys], axis=1)
        return flat.reshape(self.count, rows, len(zones))

    def lasting(self, purpose: str, settings: ImbalanceSettings) -> Floats:
        """[draw, interval, zone]: standard normal numbers that partly fade and partly last."""
        numbers = self.normals(purpose, len(self.intervals) + 1)
        fading = np.ascontiguousarray(numbers[:, 1:].swapaxes(0, 1))
        kept = step_correlation(self.case.step_h, settings.memory_hours)
        fading[1:] *= math.sqrt(1 - kept**2)
        for before, now in pairwise(fading):
            now += kept * before
        day, rest = math.sqrt(settings.all_day), math.sqrt(1 - settings.all_day)
        return day * numbers[:, :1] + rest * fading.swapaxes(0, 1)


def pooled_load_mw(load_mw: Floats) -> Floats:
    """The yardstick of a zone. It grows like a small load, and like the root of a large one."""
    return load_mw / np.sqrt(1 + load_mw / POOL_MW)


def exposure_mw(case: Case, intervals: Ints, scale: Floats) -> Floats:
    """[interval, party, zone]: what each party's late errors grow with."""
    hour_before = np.maximum(intervals - round(1 / case.step_h), 0)
    now_mw, before_mw = case.forecast_mw[intervals], case.forecast_mw[hour_before]
    for forecast_mw in (now_mw, before_mw):
        forecast_mw[:, [WIND, SOLAR]] *= scale[:, None, None]
    change_mw = now_mw - before_mw
    ramp_mw = abs(change_mw[:, LOAD] - change_mw[:, WIND] - change_mw[:, SOLAR])
    return np.stack(
        [pooled_load_mw(now_mw[:, LOAD]), now_mw[:, WIND], now_mw[:, SOLAR], ramp_mw], 1
    )


def step_variance(step_h: float, settings: ImbalanceSettings) -> float:
    """The variance of a late error's mean in a step, over that of its mean in a quarter-hour."""
    step, quarter = (_averaged(hours / settings.memory_hours) for hours in (step_h, QUARTER_H))
    return settings.all_day + (1 - settings.all_day) * step / quarter


def step_correlation(step_h: float, memory_hours: float) -> float:
    return math.exp(-step_h / memory_hours)


def _averaged(length: float) -> float:
    """The variance that averaging over `length` times its memory leaves to a fading error."""
    return 2 * (length + math.expm1(-length)) / length**2


def late_sigma_mw(exposure: Floats, settings: ImbalanceSettings, errors: ErrorSettings) -> Floats:
    """[interval, party, zone]: the spread of each party's late errors, over a quarter-hour."""
    scales = [*map(errors.scale_of, range(len(KINDS))), errors.scale]
    sizes = np.array([getattr(settings, name) for name in SIZES]) * scales
    return settings.size_factor * sizes[:, None] * exposure


def draw_parties(
    draws: ImbalanceDraws,
    settings: ImbalanceSettings,
    errors: ErrorSettings,
    scale: Floats,
    output_mw: Floats | None,
) -> tuple[Floats, Floats, Bools]:
    """Each party's imbalance [draw, interval, party, zone], positive where it is short; the error
    that was traded away [draw, interval, zone]; and the plants that tripped."""
    case, intervals = draws.case, draws.intervals
    exposure = exposure_mw(case, intervals, scale)
    sigma_mw = late_sigma_mw(exposure, settings, errors)
    sigma_mw *= math.sqrt(step_variance(case.step_h, settings))
    size = np.exp(settings.volatility * (draws.normals("size", 1) - settings.volatility))
    # Parties come first in memory, as they are filled and summed one by one.
    party_mw = np.zeros((len(PARTIES), draws.count, len(intervals), len(case.zones)))
    for p, party in enumerate(PARTIES):
        if sigma_mw[:, p].any():
            party_mw[p] = draws.lasting(party, settings) * size * sigma_mw[:, p]
    party_mw[LOAD] += settings.size_factor * settings.bias * exposure[:, LOAD]
    request = ErrorRequest(case, errors, draws.stream, intervals.tolist(), draws.count)
    traded_mw, tripped = np.zeros(party_mw.shape[1:]), np.zeros((*party_mw.shape[1:3], 0), bool)
    if settings.passed or settings.intraday_slope:
        error_mw = np.stack(list(draw_errors(request))).transpose(2, 1, 0, 3)
        error_mw[WIND:] *= -scale[:, None]
        party_mw[:OTHER] += settings.size_factor * settings.passed * error_mw
        traded_mw = (1 - settings.passed) * error_mw.sum(axis=0)
    if output_mw is not None and (outages := draw_outages(request)) is not None:
        in_zone = np.eye(len(case.zones))[case.zone_index(case.plants["zone"])]
        tripped = np.stack([each > 0 for each in outages], axis=1)
        party_mw[OTHER] += (tripped * output_mw) @ in_zone
    return party_mw.transpose(1, 2, 0, 3), traded_mw, tripped
