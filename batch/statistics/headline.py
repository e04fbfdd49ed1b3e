"""The headline figures of a scenario: what each is called, and how it is estimated."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ...model.designs import all_measures
from .draws import Draws
from .intervals import Figure
from .whole_cost import WHOLE_COST

DAY_KEYS = (
    *("scenario", "share", "replication", "day", "sample", "calendar_day", "date"),
    *("hours", "weight", "daily_weight", "daily_scale"),
)
"""The columns of `days` that say which day a row is."""

UNSERVED_MWH = 1e-6
"""Less than this in a day is rounding."""

MEASURES = all_measures()
_SHORTAGES = ("lost_load_eur", "missing_reserve_eur")


class Label(NamedTuple):
    text: str
    unit: str


_MEANS = {
    f"{name}_mean": Label(each.label, each.unit + "/day" * (each.unit != "share"))
    for name, each in MEASURES.items()
}
LABELS = {
    "whole_cost_eur_mean": Label("Whole cost", "EUR/day"),
    "whole_cost_eur_p95": Label("Whole cost of the 95th-percentile day", "EUR/day"),
    "whole_cost_eur_p99": Label("Whole cost of the 99th-percentile day", "EUR/day"),
    "whole_cost_eur_es95": Label("Whole cost of the worst 5% of days", "EUR/day"),
    "system_cost_eur_mean": Label("Whole cost with the schedule's", "EUR/day"),
    "lost_load_eur_mean": Label("Worth of unserved energy", "EUR/day"),
    "missing_reserve_eur_mean": Label("Worth of missing reserve", "EUR/day"),
    "cost_eur_mean": Label("Paid for balancing energy", "EUR/day"),
    "cost_eur_p95": Label("Paid for energy on the 95th-percentile day", "EUR/day"),
    "cost_eur_p99": Label("Paid for energy on the 99th-percentile day", "EUR/day"),
    "cost_eur_es95": Label("Paid for energy on the worst 5% of days", "EUR/day"),
    "threshold_chance": Label("Chance of paying over the threshold", "share"),
    "up_price_eur_mwh_mean": Label("Upward price", "EUR/MWh"),
    "down_price_eur_mwh_mean": Label("Downward price", "EUR/MWh"),
    **{f"{name}_mean": _MEANS[f"{name}_mean"] for name, each in MEASURES.items() if each.compared},
    "cost_with_lost_load_eur_mean": Label("Energy with lost load", "EUR/day"),
    "whole_coupling_saving_eur_mean": Label("Whole saving over zonal clearing", "EUR/day"),
}
"""The figures that comparisons show, in their order."""
ALL_LABELS = {
    **_MEANS,
    **LABELS,
    "cost_eur_p50": Label("Paid for energy on the median day", "EUR/day"),
    "cost_eur_10y": Label("Paid for energy once in ten years", "EUR/day"),
    "cost_eur_training_spread": Label("Spread of cost over trainings", "share"),
    "unserved_chance": Label("Days with unserved energy", "share"),
    "energy_share": Label("Wind and solar, of the energy", "share"),
    "best_reply_share": Label("Share of the best reply", "share"),
    "wide_best_reply_share": Label("On the wider ladder", "share"),
    "up_best_reply_share": Label("Upward", "share"),
    "down_best_reply_share": Label("Downward", "share"),
}
"""With the other columns of the summary that a report shows."""


def headline_figures(
    draws: Draws, threshold_eur: float | None, to_compare: bool = False
) -> dict[str, Figure]:
    """By their names in the summary. With `to_compare`, those of `LABELS`, ready to subtract."""
    numbers = draws.days.select_dtypes(["number", "bool"]).columns
    means = {f"{n}_mean": partial(_bounded, draws.mean, n) for n in numbers if n not in DAY_KEYS}
    totalled = [WHOLE_COST, *(n for n in numbers if n in MEASURES and MEASURES[n].totalled)]
    quantile = partial(draws.quantile, resample=to_compare)
    estimators: dict[str, Callable[[], Figure]] = {}
    for cost in (WHOLE_COST, "cost_eur"):
        estimators[f"{cost}_mean"] = means.pop(f"{cost}_mean")
        estimators |= {f"{cost}_p{p}": partial(quantile, cost, p / 100) for p in (50, 95, 99)}
        estimators[f"{cost}_es95"] = partial(draws.shortfall, cost, 0.95)
    if threshold_eur is not None:
        estimators["threshold_chance"] = partial(draws.chance, "cost_eur", threshold_eur)
    estimators |= {
        "up_price_eur_mwh_mean": partial(_price, draws, "up", "cost_eur"),
        "down_price_eur_mwh_mean": partial(_price, draws, "down", "revenue_eur"),
        **means,
        **{f"up_mwh_p{p}": partial(_bounded, quantile, "up_mwh", p / 100) for p in (50, 95, 99)},
        "unserved_chance": partial(draws.chance, "unserved_mwh", UNSERVED_MWH),
        **{f"horizon_{name}": partial(_bounded, draws.total, name) for name in totalled},
    }
    names = LABELS if to_compare else estimators
    return {name: estimators[name]() for name in names if name in estimators}


def _price(draws: Draws, side: str, money: str) -> Figure:
    """Of the reserves alone: with smart balancing, the totals hold the participants' pay too."""
    reserves = f"{side}_reserve_{money}"
    apart = reserves in draws.days and draws.days[reserves].notna().all()
    return draws.price(reserves if apart else f"{side}_{money}", f"{side}_mwh")


def _bounded(estimate: Callable[..., Figure], column: str, *more: float) -> Figure:
    figure = estimate(column, *more)
    if column.endswith("_share") and 0 <= figure.value <= 1:
        return figure.within(0, 1)
    signed = MEASURES[column].signed if column in MEASURES else column not in _SHORTAGES
    return figure if signed else figure.within(0)


def training_spread(mean: Figure) -> float:
    """The standard deviation of a mean over trainings, less the days' noise, over the mean."""
    (between, degrees), (within, _), _ = mean.variances()
    if not mean.value or math.isnan(between - within):
        return math.nan
    return math.sqrt(max(between - within, 0) * (degrees + 1)) / abs(mean.value)
