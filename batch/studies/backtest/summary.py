"""Pool the scores of single observations into the summary."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from ...statistics.headline import Label
from .error_models import FITTED
from .scores import BANDS, blocks_of, coverage, pooled, within

RANK_BINS = 10
FEW_DAYS = 70
BETTER, WORSE, UNCLEAR = "better", "worse", "within the noise"


def few_days_note(scores: pd.DataFrame) -> list[str]:
    if (days := scores["day"].nunique()) >= FEW_DAYS:
        return []
    return [f"Only {days} days are scored. If errors last for days, the intervals are too narrow."]


def summarise(
    scores: pd.DataFrame, targets: Mapping[str, Label]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each zone, target and model; and the histogram of each one's ranks."""
    rows, ranks = [], []
    edges = np.linspace(0, 1, RANK_BINS + 1)
    for labels, own, fitted in _groups(scores, targets):
        block, crps = blocks_of(own["day"].to_numpy()), own["crps"].to_numpy()
        row = labels | {"unit": targets[labels["target"]].unit, "observations": len(own)}
        for name, band in BANDS.items():
            row |= coverage(own, band, block).columns(name)
        row |= pooled(crps, np.ones(len(own)), block).within(0).columns("crps")
        skill, low, high = (math.nan,) * 3
        if labels["model"] != FITTED:
            figure = pooled(crps - fitted["crps"].to_numpy(), crps, block).within(-math.inf, 1)
            skill, (low, high) = figure.value, figure.interval()
        verdict = BETTER if low > 0 else WORSE if high < 0 else "" if math.isnan(low) else UNCLEAR
        rows.append(
            row | {"skill": skill, "skill_low": low, "skill_high": high, "fitted_is": verdict}
        )
        ranks += [
            labels | {"left": left, "right": right, "share": within(own, left, right).mean()}
            for left, right in pairwise(edges)
        ]
    return pd.DataFrame(rows), pd.DataFrame(ranks)


def _groups(
    scores: pd.DataFrame, targets: Mapping[str, Label]
) -> Iterator[tuple[dict[str, Any], pd.DataFrame, pd.DataFrame]]:
    """Each one's labels and scores, with the fitted model's scores of the same observations."""
    groups = dict(iter(scores.groupby(["zone", "target", "model"])))
    models = scores["model"].unique()
    for zone in sorted(scores["zone"].unique()):
        for target in targets:
            for model in (each for each in models if (zone, target, each) in groups):
                labels = {"zone": zone, "target": target, "model": model}
                yield labels, groups[zone, target, model], groups[zone, target, FITTED]
