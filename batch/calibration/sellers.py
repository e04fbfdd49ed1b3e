"""Fit what sellers' offers cost them, how much they offer, and how well they foresee prices.

The loss is a sum of squares. For each product, direction and kind of price, it takes the misses of
the mean in each season and block, and of the mean of all, over the size of the real price. A weak
pull toward the starting values holds the numbers that the history says little about.

Learners are too slow and too erratic for an optimiser's steps. So SciPy's `least_squares` first
moves price takers on a sample of days. The model itself then runs on all days, the sample is scaled
to that in each season and block, and the holding costs are fitted again. The other numbers then
stay, as a sample cannot tell what a change in scarcity would do on the other days.
"""

import re
from collections.abc import Callable, Collection
from datetime import date
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from ...core.arrays import Floats
from ...core.faults import InputError
from ...grid.case.over_time import reserve_history
from ...grid.case.period import date_of
from ...grid.case.record import Case
from ...grid.imbalance.history import real_imbalance_mw
from ...market.book import DIRECTIONS
from ...model.scenario import Scenario
from .replay import BIDS, CAPACITY, ENERGY, Replay, typical_days

FEWEST_DAYS, MOST_DAYS = 7, 1095
SEASONS, SEASON_DAYS, SAMPLED_IN_SEASON = 8, 91, 4
"""A history is cut into so many seasons, or into more where they would be longer than this."""
STEPS = (4, 3)
"""The most steps of the optimiser, in each round."""
WEIGHTS = {CAPACITY: 1.0, ENERGY: 1.0, BIDS: 0.3}
WHOLE, PULL = 2.0, 0.05
"""The weights of the mean of all, and of a number's distance from its start."""


class Range(NamedTuple):
    """What is plausible."""

    low: float
    start: float
    high: float
    step: float
    """A change that matters."""


HOLDING, ACTIVATION = Range(0.0, 3.0, 200.0, 4.0), Range(0.0, 20.0, 1000.0, 40.0)
OFFERS = {"plant_share": Range(0.02, 0.1, 1.0, 0.04), "storage_share": Range(0.05, 0.4, 1.0, 0.15)}
FORESIGHT, WATER = Range(0.1, 0.5, 1.0, 0.2), Range(0.0, 0.5, 1.0, 0.3)
DOUBT, MINIMUM = Range(0.0, 0.1, 0.5, 0.08), Range(0.0, 0.3, 1.5, 0.25)
SPREAD, NEED = Range(0.1, 0.6, 1.5, 0.3), Range(0.5, 1.25, 3.0, 0.4)
_SERIES = ["figure", "product", "direction"]
_CELL = [*_SERIES, "zone", "part", "season"]


class SellersFit(NamedTuple):
    values: dict[str, float]
    """By their dotted names."""
    means: pd.DataFrame
    """`figure, product, direction, real, simulated` on the fitted days."""


def fit_sellers(
    scenario: Scenario, progress: Callable[[float], None], stated: Collection[str] = ()
) -> SellersFit:
    """Fit all that is not `stated`. The case must end where the fit does."""
    case = scenario.case
    products = scenario.settings.reserves.on(date.min)
    priced = {name: _priced_days(case, name) for name in products}
    if not any(map(len, priced.values())):
        imbalance_price = np.isfinite(case.by_zone("imbalance_price_eur_mwh"))
        offered = [n for n, p in products.items() if p.free_bids and p.activation != "none"]
        priced = dict.fromkeys(offered, _days_with(case, imbalance_price))
    days = sorted(set().union(*priced.values()))[-MOST_DAYS:]
    if len(days) < FEWEST_DAYS:
        raise InputError(
            f"up to {case.times[-1].date()} the history has {len(days)} days of reserve or "
            f"imbalance prices, and a fit takes {FEWEST_DAYS}; give a later date, or more history"
        )
    seasons = max(SEASONS, len(days) // SEASON_DAYS)
    # A day with real volumes takes several times as long, and tells as much more.
    count = seasons * SAMPLED_IN_SEASON // (1 + bool(np.isfinite(real_imbalance_mw(case)).any()))
    sample = typical_days(case, days, min(count, len(days)))
    seasons = min(seasons, max(len(days) // 28, 1))
    season = dict(zip(days, np.arange(len(days)) * seasons // len(days), strict=True))
    replay, values = Replay(scenario, sample), dict[str, float]()
    ranges = {}
    for name in (name for name in products if set(priced.get(name, ())) & set(sample)):
        own = _ranges(scenario, name, sample, replay.compare(name, {}), values)
        ranges[name] = {key: each for key, each in own.items() if key not in stated}
        values |= {key: each.start for key, each in ranges[name].items()}

    def cells(rows: pd.DataFrame) -> pd.DataFrame:
        by_season = rows["figure"] == CAPACITY
        rows = rows.assign(season=rows["day"].map(season).where(by_season, rows["day"]))
        rows[["real", "simulated"]] = rows[["real", "simulated"]].mul(rows["weight"], axis=0)
        sums = rows.groupby(_CELL)[["weight", "real", "simulated"]].sum().astype(float)
        return sums.assign(**{c: sums[c] / sums["weight"] for c in ("real", "simulated")})

    @cache
    def compared(name: str, energy: bool, **trial: float) -> pd.DataFrame:
        return cells(replay.compare(name, trial, energy))

    lived, found = None, []
    for done, steps in enumerate(STEPS):
        for place, (name, own) in enumerate(ranges.items()):
            if done:
                own = {key: each for key, each in own.items() if re.search("holding|turbine", key)}
            fit = _Fit(partial(compared, name, not done), values, lived)
            values = fit.best(own, steps)
            found.append(fit.last.drop(CAPACITY, errors="ignore"))
            progress((done + (place + 1) / (len(ranges) + 1)) / len(STEPS))
        if not any("holding" in key for key in values):
            break
        lived = cells(replay.lived(values, days))
    table = pd.concat([each for each in (lived, *found) if each is not None]).reset_index()
    table = table[table["figure"] != BIDS]
    sums = table[["real", "simulated"]].mul(table["weight"], axis=0).assign(weight=table["weight"])
    sums = sums.groupby([table[key] for key in _SERIES]).sum()
    values = {key: round(value, 3) for key, value in values.items()}
    return SellersFit(values, sums[["real", "simulated"]].div(sums["weight"], axis=0).reset_index())


class _Fit:
    """Of one product's numbers."""

    def __init__(
        self,
        cells: Callable[..., pd.DataFrame],
        values: dict[str, float],
        lived: pd.DataFrame | None,
    ) -> None:
        self._cells, self._values = cells, values
        self.last = first = cells(**values)
        self._real, self._scale = first["real"].copy(), pd.Series(1.0, first.index)
        if lived is not None and len(both := first.index.intersection(lived.index)):
            self._real[both] = lived["real"][both]
            self._scale[both] = (lived["simulated"][both] + 1) / (first["simulated"][both] + 1)
        self._series = first.groupby(_SERIES).ngroup().to_numpy()
        self._share = (
            first["weight"].to_numpy() / np.bincount(self._series, first["weight"])[self._series]
        )
        size = np.bincount(self._series, self._share * abs(self._real))[self._series]
        figure = first.index.get_level_values("figure")
        self._weight = figure.map(WEIGHTS).to_numpy(float) / (
            size + np.where(figure == CAPACITY, 0.5, 5.0)
        )

    def best(self, ranges: dict[str, Range], steps: int) -> dict[str, float]:
        if not ranges:
            return self._values
        low, start, high, step = np.array(list(ranges.values())).T

        def trial(x: Floats) -> dict[str, float]:
            return self._values | dict(zip(ranges, x.tolist(), strict=True))

        def misses(x: Floats) -> Floats:
            simulated = self._cells(**trial(x))["simulated"].reindex(self._real.index)
            miss = (
                np.nan_to_num(((simulated + 1) * self._scale - 1 - self._real).to_numpy())
                * self._weight
            )
            whole = WHOLE * np.bincount(self._series, self._share * miss)
            return np.concatenate([miss * np.sqrt(self._share), whole, PULL * (x - start) / step])

        def slopes(x: Floats) -> Floats:
            """Over steps that are long enough to pass the kinks of a merit order."""
            here, moves = misses(x), np.where(x + step / 5 <= high, step, -step) / 5
            return np.column_stack(
                [(misses(x + move) - here) / move.sum() for move in np.diag(moves)]
            )

        now = np.array([self._values[key] for key in ranges])
        x = least_squares(
            misses, now, slopes, (low, high), "dogbox", ftol=0.01, x_scale=step, max_nfev=steps
        ).x
        self.last = self._cells(**trial(x))
        return trial(x)


def _ranges(
    scenario: Scenario, name: str, days: list[int], compared: pd.DataFrame, taken: Collection[str]
) -> dict[str, Range]:
    """The numbers on which this product's history has something to say."""
    case, product = scenario.case, getattr(scenario.settings.reserves, name)
    known = set(zip(compared["figure"], compared["direction"], strict=True))
    rules = [product.on(date_of(case, day)) for day in days]
    pumps = (case.storage["battery"] != 1).any()
    own: dict[str, Range] = {}
    for side, direction in (("up", "up"), ("down", "down"), ("both", "up")):
        if (CAPACITY, side) in known:
            own[f"{direction}_holding_cost_eur_mw_h"] = HOLDING
            if pumps and product.activation != "manual":
                own[f"{direction}_turbine_minimum"] = MINIMUM
        if known & {(ENERGY, side), (BIDS, side)}:
            own[f"{direction}_activation_cost_eur_mwh"] = ACTIVATION
    first = "market.price_doubt" not in taken
    if energy := any("activation" in key for key in own):
        if first:  # a later product's calls reach too few of its bids to show it
            own["cost_spread"] = SPREAD
        steep = [each for each in rules if not (each.free_bids or each.energy_weight)]
        if any(each.energy_pricing == "pay-as-bid" for each in steep):
            own["expected_need_ratio"] = NEED
    # Energy prices alone would let the offers shrink until no tender is filled.
    shown = any("holding" in key for key in own) or not any(r.up_mw or r.down_mw for r in rules)
    if own and first and shown:  # a later product gets what is left, so only its costs show
        own |= {key: each for key, each in OFFERS.items() if len(case.storage) or "plant" in key}
    dated = {key for changes in product.changes.values() for key in changes}
    ranges = {f"reserves.{name}.{key}": each for key, each in own.items() if key not in dated}
    if own and first and product.activation != "none":
        ranges["market.price_doubt"] = DOUBT
        early = energy and not all(each.free_bids for each in rules)
        if early:  # only energy bids that are made with the capacity bids show what sellers expect
            ranges["market.price_foresight"] = FORESIGHT
        if (early and pumps) or (energy and scenario.settings.market.hydro_follows_load):
            ranges["market.water_follows_price"] = WATER
    return ranges


def _priced_days(case: Case, name: str) -> list[int]:
    columns = ("energy_price_eur_mwh", "capacity_price_eur_mw_h")
    prices = [reserve_history(case, name, d, column) for d in DIRECTIONS for column in columns]
    return _days_with(case, np.isfinite(prices).sum(axis=0) > 0)


def _days_with(case: Case, known: np.ndarray) -> list[int]:
    """Those with a known price, and no gap in any observed day-ahead prices."""
    gap = np.isnan(case.by_zone("day_ahead_price_eur_mwh"))
    gap &= not gap.all()
    return [day for day, rows in enumerate(case.days) if known[rows].any() and not gap[rows].any()]
