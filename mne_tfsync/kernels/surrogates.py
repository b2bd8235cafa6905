"""The reorderings that make surrogates."""

import numpy as np

from ..utils import CACHE_BYTES, chunks
from ..utils.typing import Array
from .measures import Measure
from .pairs import Pairs

# The share of a circle, on each side of no shift, that shifts may keep away from.
# The test is exact only if every shift can occur: leaving out 0.5 % of a short epoch
# already turns 5 % of false findings into 9 %.
_MOST_EXCLUDED = 0.001


def shuffles(n_items: int, n_draws: int, seed: int) -> Array:
    """Return ``n_draws`` random orders of ``n_items``, as rows."""
    items = np.arange(n_items, dtype=np.min_scalar_type(n_items))
    return np.random.default_rng(seed).permuted(np.tile(items, (n_draws, 1)), axis=1)


def circular_shifts(length: int, clear: float, n_draws: int, seed: int) -> Array:
    """Return random shifts round a circle, ``clear`` of zero if it is long enough."""
    least = min(clear, _MOST_EXCLUDED * length)
    share = np.random.default_rng(seed).random(n_draws)
    return np.rint(least + share * (length - 2 * least)).astype(int)


def reordered(measure: Measure, pairs: Pairs, values: Array, orders: Array) -> Array:
    """Return the statistic with the second channel's observations in each order.

    ``values`` is batch × 2 × observation × channel; the result is order × batch × pair.
    """
    found = np.empty((len(orders), len(values), len(pairs)), values.dtype)
    n, n_channels = values.shape[2:]
    rows = values.reshape(len(values), 2 * n, n_channels)
    both = orders[:, None] + np.array([[0], [n]])
    most = 2 * CACHE_BYTES / values[0].nbytes
    for few in chunks(len(orders), most):
        for some in chunks(len(values), most / (few.stop - few.start)):
            means = pairs.means(
                measure, values[some, None], rows[some].take(both[few], 1)
            )
            found[few, some] = measure.statistic(means, n).swapaxes(0, 1)
    return found
