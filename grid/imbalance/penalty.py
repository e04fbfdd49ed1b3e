"""What an imbalance costs a party, and how much more care parties take when it costs more."""

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from ..case.record import Case
from .history import real_imbalance_mw

MEMORY_DAYS = 28
"""Parties expect the mean penalty of this many days before."""
FEWEST_WEEKS = 8
PRIOR_SIGMA = 0.5
"""An elasticity is drawn toward 0 as if it were believed to lie within this of 0."""


def penalty_eur_mwh(
    imbalance_mw: Floats, price_eur_mwh: Floats, day_ahead_eur_mwh: Floats
) -> Floats:
    """What a MWh on the system's side of the imbalance loses against the day-ahead price."""
    return np.sign(imbalance_mw) * (price_eur_mwh - day_ahead_eur_mwh)


def daily_penalty_eur_mwh(case: Case) -> pd.DataFrame:
    """The real penalty's mean, with a row for each day and a column for each zone."""
    prices = (case.by_zone(f"{name}_price_eur_mwh") for name in ("imbalance", "day_ahead"))
    return _by_day(case, penalty_eur_mwh(real_imbalance_mw(case), *prices))


def recent_penalty_ratio(case: Case, fitted_days: int) -> float:
    """The real penalty of the last days over that of the first ones; 1 if either is unknown."""
    by_day = daily_penalty_eur_mwh(case).mean(axis=1)
    recent, usual = by_day.tail(MEMORY_DAYS).dropna(), by_day.head(fitted_days).dropna()
    if min(len(recent), len(usual)) < 7 or min(recent.mean(), usual.mean()) <= 0:
        return 1.0
    return round(float(np.clip(recent.mean() / usual.mean(), 0.01, 100)), 2)


def fit_elasticity(case: Case, standard: Floats) -> float:
    """Regress the size of the errors `standard[interval, zone]` on the penalty of earlier days.

    It takes weeks as its observations, since days are not independent.
    """
    expected = daily_penalty_eur_mwh(case).rolling(MEMORY_DAYS, min_periods=7).mean().shift()
    size = _by_day(case, abs(standard))
    known = (expected > 0) & (size > 0)
    weekly = [np.log(days[known]).groupby(days.index // 7).mean() for days in (expected, size)]
    x, y = ((weeks - weeks.mean()).stack().dropna().to_numpy() for weeks in weekly)
    if len(x) < FEWEST_WEEKS or not x @ x > 1e-9:
        return 0.0
    noise = np.sum((y - x * (x @ y) / (x @ x)) ** 2) / (len(x) - 2)
    return float(np.clip(-(x @ y) / (x @ x + noise / PRIOR_SIGMA**2), 0, 2))


def _by_day(case: Case, values: Floats) -> pd.DataFrame:
    return pd.DataFrame(values).groupby(case.day_of).mean()
