"""SALib's designs and indices, on factors whose positions run from 0 to 1.

Each design is a number of independent *samples*, within which factors change one at a time. No
two samples share a seed, so their spread covers days and training.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ....core.arrays import Floats
from ...statistics.intervals import half_width, with_ends
from .factors import Factor

LEVELS = 4
STEP = LEVELS / (2 * (LEVELS - 1))
"""How much of its range a factor moves in one step of Morris's design."""
MEANINGS = {
    "morris": "An effect is how far the figure moves, on average, when the factor crosses its "
    "range.",
    "sobol": "An effect is the part of the figure's variance in which the factor has a hand.",
}


def design_of(method: str, factors: Sequence[Factor], samples: int, seed: int) -> Floats:
    """[run, factor], with a sample's runs side by side."""
    from SALib.sample import morris, sobol  # late: it takes a second

    rng = np.random.default_rng(seed)
    if method == "morris":
        return morris.sample(_problem(factors), samples, LEVELS, seed=rng)
    return sobol.sample(_problem(factors), samples, calc_second_order=False, seed=rng)


def _problem(factors: Sequence[Factor]) -> dict[str, Any]:
    names = [factor.key for factor in factors]
    return {"num_vars": len(names), "names": names, "bounds": [[0.0, 1.0]] * len(names)}


def _with_ends(name: str, value: Floats, half: Floats, least: float = -np.inf) -> dict[str, Floats]:
    return with_ends(name, value, np.maximum(value - half, np.minimum(least, value)), value + half)


def _morris_indices(factors: Sequence[Factor], design: Floats, results: Floats) -> pd.DataFrame:
    from SALib.analyze import morris

    indices = morris.analyze(_problem(factors), design, results, num_levels=LEVELS, seed=1)
    # SALib scales a step up to the whole range, but one step makes the whole change of a choice.
    whole = np.array([1.0 if factor.is_range else STEP for factor in factors])
    size, mean, spread = (whole * np.asarray(indices[key]) for key in ("mu_star", "mu", "sigma"))
    # SALib's bootstrap is too narrow for a few samples. Effects and their sizes have one mean
    # square, which gives the variance of the sizes, and so Student's interval.
    count = len(results) // (len(factors) + 1)
    size_variance = np.maximum(spread**2 + (mean**2 - size**2) * count / (count - 1), 0)
    reach = half_width(1 / count, count - 1)
    return pd.DataFrame(
        _with_ends("effect", size, reach * np.sqrt(size_variance), least=0)
        | _with_ends("signed_effect", mean, reach * spread)
        | {"spread": spread}
    )


def _sobol_indices(factors: Sequence[Factor], design: Floats, results: Floats) -> pd.DataFrame:
    from SALib.analyze import sobol

    indices = dict.fromkeys(("ST", "ST_conf", "S1", "S1_conf"), np.zeros(len(factors)))
    if np.ptp(results) > 0:
        options = {"calc_second_order": False, "num_resamples": 1000, "seed": 1}
        indices = sobol.analyze(_problem(factors), results, **options)
    return pd.DataFrame(
        _with_ends("effect", indices["ST"], indices["ST_conf"], least=0)
        | _with_ends("first_order", indices["S1"], indices["S1_conf"])
    )


INDICES = {"morris": _morris_indices, "sobol": _sobol_indices}
"""From the factors, the design and each run's result: a row for each factor, with its `effect`."""
