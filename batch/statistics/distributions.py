"""The distributions of daily totals, as tables that are small enough to draw."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd

from ...core.arrays import Floats
from .digest import QUANTILES
from .draws import Draws, Ranking

MEASURES = ("cost_eur", "up_mwh", "down_mwh", "unserved_mwh")
_POINTS, _MOST_BINS = 80, 300


def distribution_tables(draws: Draws) -> dict[str, pd.DataFrame]:
    rankings = {measure: draws.ranking(measure) for measure in MEASURES}
    tables = {
        "distributions": _stack("measure", {k: _quantiles(v) for k, v in rankings.items()}),
        "histograms": _stack("measure", {k: _histogram(v, _bins(v)) for k, v in rankings.items()}),
        "exceedance": _stack("measure", {k: _exceedance(v) for k, v in rankings.items()}),
    }
    if repeats := _two_samples(rankings["up_mwh"]):
        edges = _bins(rankings["up_mwh"], len(repeats["first"].values))
        tables["repeat_distributions"] = _stack(
            "repeat", {name: _quantiles(part) for name, part in repeats.items()}
        )
        tables["repeat_histograms"] = _stack(
            "repeat", {name: _histogram(part, edges) for name, part in repeats.items()}
        )
    return tables


def weibull_tables(days: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """From one replication's daily upward need, had wind Weibull errors."""
    labels = {"sample": np.arange(len(days)), "daily_weight": 1.0, "daily_scale": 1.0}
    ranking = Draws(days.assign(**labels)).ranking("up_mwh")
    return {
        "weibull_distributions": _quantiles(ranking),
        "weibull_histograms": _histogram(ranking, _bins(ranking)),
    }


def _stack(key: str, tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=[key]).reset_index(key).reset_index(drop=True)


def _two_samples(ranking: Ranking) -> dict[str, Ranking]:
    """Two independent sets of days: two replications, or else the halves of one."""
    replications, samples = ranking.shape
    if replications > 1:
        return dict(zip(("first", "second"), ranking.by_replication, strict=False))
    early = ranking.unit < samples // 2
    return {"first": ranking.select(early), "second": ranking.select(~early)} if samples > 1 else {}


def _quantiles(ranking: Ranking) -> pd.DataFrame:
    row = {
        "days": len(ranking.values),
        "mean": np.average(ranking.values, weights=ranking.weight),
        "min": ranking.values[0],
        **{name: float(ranking.quantile(level)) for name, level in QUANTILES.items()},
        "max": ranking.values[-1],
    }
    return pd.DataFrame([row])


def _bandwidth(ranking: Ranking, count: int | None = None) -> float:
    """Silverman's rule, by the interquartile range, which a long tail does not move."""
    low, high = ranking.quantile(np.array([0.25, 0.75]))
    return float(0.79 * (high - low) * (count or len(ranking.values)) ** -0.2)


def _bins(ranking: Ranking, count: int | None = None) -> Floats:
    """Edges at round numbers, so that like scenarios share them."""
    low, high = ranking.values[0], ranking.values[-1]
    span = max(high - low, 1e-6 * abs(high)) or 1.0
    rough = min(max(_bandwidth(ranking, count) / 2, span / _MOST_BINS), span / 4)
    power = 10.0 ** math.floor(math.log10(rough))
    width = power * min((1, 2, 2.5, 5, 10), key=lambda step: abs(math.log(step * power / rough)))
    return width * np.arange(math.floor(low / width), math.floor(high / width) + 2)


def _histogram(ranking: Ranking, edges: Floats) -> pd.DataFrame:
    inside = np.clip(ranking.values, edges[0], edges[-1])  # the edges are rounded
    share = np.histogram(inside, edges, weights=ranking.weight)[0] / ranking.weight.sum()
    # A normal kernel, mirrored at zero for an amount that starts there.
    width = edges[1] - edges[0]
    sigma = max(_bandwidth(ranking) / width, 0.5)
    reach = math.ceil(4 * sigma)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    padded = np.pad(share, (reach, 0), "symmetric") if edges[0] == 0 else np.pad(share, (reach, 0))
    smooth = np.convolve(np.pad(padded, (0, reach)), kernel / kernel.sum(), "valid")
    return pd.DataFrame(
        {
            "left": edges[:-1],
            "right": edges[1:],
            "days_share": share,
            "density": share / np.diff(edges),
            "smooth_density": smooth / width,
        }
    )


def _exceedance(ranking: Ranking) -> pd.DataFrame:
    count = len(ranking.values)
    ranks = np.r_[np.geomspace(1, count, _POINTS), np.linspace(1, count, _POINTS // 4)]
    values = np.unique(ranking.values[count - ranks.round().astype(int)])
    at_least = np.cumsum(ranking.weight[::-1])[::-1] / ranking.weight.sum()
    return pd.DataFrame({"value": values, "chance": at_least[ranking.values.searchsorted(values)]})
