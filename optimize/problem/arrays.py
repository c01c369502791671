"""Names for the array types used throughout."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Sparse = Any  # a scipy.sparse array; SciPy ships no types


def sum_by(group: Ints, values: Floats, count: int) -> Floats:
    """The total of `values` in each of `count` groups."""
    return np.bincount(group, values, count).astype(np.float64, copy=False)


def least_by(group: Ints, values: Floats, count: int) -> Floats:
    """The least of `values` in each of `count` groups; infinite for an empty group."""
    least = np.full(count, np.inf)
    np.minimum.at(least, group, values)
    return least
