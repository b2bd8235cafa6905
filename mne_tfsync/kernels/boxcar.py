"""Moving averages over time."""

import numpy as np
import scipy.sparse

from ..utils.typing import Array
from .signals import as_real


class Boxcar:
    """Means along the first axis, each between its own two positions.

    Row j fills the span from j to j + 1, and a position inside it takes its share.
    """

    def __init__(self, low: Array, high: Array, n_rows: int) -> None:
        # Each mean is a difference of the running sum, interpolated at both ends.
        ends = np.c_[low, high]
        row = np.minimum(ends.astype(int), n_rows - 1)
        weights = np.stack([1 - (ends - row), ends - row], -1)
        weights *= np.array([[-1], [1]]) / (high - low)[:, None, None]
        columns = np.stack([row, row + 1], -1)
        self._differences = scipy.sparse.csr_array(
            (weights.ravel(), columns.ravel(), 4 * np.arange(len(low) + 1)),
            shape=(len(low), n_rows + 1),
        )
        self._differences.eliminate_zeros()

    def __call__(self, values: Array) -> Array:
        """Return the means, in double precision, which a running sum needs."""
        dtype = np.result_type(values, np.float64)
        running = np.empty((len(values) + 1, values[0].size), dtype)
        running[0] = 0
        np.cumsum(values.reshape(len(values), -1), 0, dtype, out=running[1:])
        means = self._differences @ as_real(running)
        return means.view(dtype).reshape(-1, *values.shape[1:])
