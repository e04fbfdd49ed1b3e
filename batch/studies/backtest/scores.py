"""Score samples of a forecast against what happened, and pool the scores with intervals."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ....core.arrays import Floats, Ints, row_quantiles
from ...statistics.intervals import Figure, chance_interval, ratio

BANDS = {"coverage_50": 0.5, "coverage_90": 0.9}
QUANTILES = {"p5": 0.05, "p25": 0.25, "p50": 0.5, "p75": 0.75, "p95": 0.95}
BLOCK_DAYS = 14
FEWEST_BLOCKS, MOST_BLOCKS = 5, 20


def score(samples: Floats, observed: Floats, drawn: bool) -> dict[str, Floats]:
    """For each observation: its CRPS, its rank as a range of chance, and the forecast's quantiles.

    `samples` is [observation, sample]; NaN is no sample, and a row needs two.
    If they are `drawn` from a model, the CRPS is the model's own and not that of so few draws
    (Ferro's fair score). Otherwise they are the forecast itself.
    """
    ordered = np.sort(samples, axis=1)
    count = np.isfinite(ordered).sum(axis=1)
    gaps = ordered - observed[:, None]
    # Half the sum of |x − x'| over all ordered pairs, from the ranks.
    spread = np.nansum(ordered * (2 * np.arange(ordered.shape[1]) + 1 - count[:, None]), axis=1)
    scores = {
        "observed": observed,
        "mean": np.nansum(ordered, axis=1) / count,
        "crps": np.nansum(abs(gaps), axis=1) / count - spread / (count * (count - drawn)),
    }
    # An outcome that equals some samples, such as a day with no upward need, has all their ranks.
    tie = 1e-9 * np.maximum(abs(observed), 1.0)[:, None]
    scores["rank_from"] = (gaps < -tie).sum(axis=1) / (count + 1)
    scores["rank_to"] = ((gaps <= tie).sum(axis=1) + 1) / (count + 1)
    return scores | dict(zip(QUANTILES, row_quantiles(ordered, [*QUANTILES.values()]), strict=True))


def within(scores: pd.DataFrame, low: float, high: float) -> Floats:
    """For each observation, the part of its ranks that lies between two chances."""
    start, end = scores["rank_from"].to_numpy(), scores["rank_to"].to_numpy()
    return (end.clip(low, high) - start.clip(low, high)) / (end - start)


def blocks_of(days: Ints) -> Ints:
    """Runs of days that are long enough to count as independent, as errors last."""
    position, distinct = pd.factorize(days, sort=True)
    count = min(max(len(distinct) // BLOCK_DAYS, FEWEST_BLOCKS), MOST_BLOCKS, len(distinct))
    return position * count // len(distinct)


def pooled(top: Floats, bottom: Floats, block: Ints) -> Figure:
    """The ratio of two sums, with Student's interval over the blocks."""
    return ratio(*(np.bincount(block, part).astype(float)[:, None] for part in (top, bottom)))


def coverage(scores: pd.DataFrame, band: float, block: Ints) -> Figure:
    inside = within(scores, (1 - band) / 2, (1 + band) / 2)
    figure = pooled(inside, np.ones(len(inside)), block)
    # Blocks can agree by luck: never claim more than independent observations would show.
    reach = chance_interval(min(figure.value, 1.0), len(inside))
    return replace(figure, reach=reach).within(0, 1)
