"""Short names for the array types in signatures, and quantiles of arrays with gaps."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Keys = NDArray[np.uint64]


def row_quantiles(values: Floats, chances: Sequence[float]) -> Floats:
    """[chance, row], without the NaNs. NumPy's `nanquantile` takes a hundred times as long."""
    ranked = np.sort(values, axis=1)
    place = np.maximum(np.isfinite(ranked).sum(axis=1) - 1, 0)[:, None] * np.array(chances)
    low, high = (np.take_along_axis(ranked, f(place).astype(int), 1) for f in (np.floor, np.ceil))
    return (low + place % 1 * (high - low)).T
