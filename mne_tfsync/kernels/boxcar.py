"""Moving averages along the first axis."""

import math
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ..utils.typing import Array
from .signals import as_real

#: The samples on each side from which a SparseBoxcar interpolates.
SUPPORT = 4
_BLOCK = 8


class Boxcar:
    """Means from each ``low`` to just before its ``high``, by a running sum."""

    def __init__(self, low: Array, high: Array) -> None:
        self._low, self._high, self._share = low, high, 1 / (high - low)

    def __call__(self, values: Array) -> Array:
        """Return the means, in double precision, which a running sum needs."""
        dtype = np.result_type(values, np.float64)
        running = np.empty((len(values) + 1, *values.shape[1:]), dtype)
        running[0] = 0
        np.cumsum(values, 0, dtype, running[1:])
        means = running.take(self._high, 0)
        means -= running.take(self._low, 0)
        parts = as_real(means.reshape(len(means), -1))
        parts *= self._share[:, None]
        return means


@cache
def _integrated_kernel() -> tuple[Array, Array]:
    """Tabulate the integral of the Lagrange interpolation kernel.

    Unlike a windowed sinc, it follows the Gaussian flank of a huge artefact.
    """
    at = np.linspace(-SUPPORT, SUPPORT, 400 * SUPPORT + 1)
    nodes = np.floor(at) + np.arange(1 - SUPPORT, SUPPORT + 1)[:, None]
    kernel = np.where(
        nodes == 0, 1, (nodes - at) / np.where(nodes == 0, 1, nodes)
    ).prod(0)
    integral = np.r_[0, np.cumsum(kernel[1:] + kernel[:-1])]
    return at, integral / integral[-1]


class SparseBoxcar:
    """The same means of a smooth signal that is known only at every ``step`` samples.

    Each is the integral of the interpolated signal, so a block of them is one small
    matrix product. The windows are ``apart`` samples apart, but for being cut short.

    Attributes
    ----------
    first, count : int
        The sample of the first value that is needed, and how many are.
    """

    def __init__(self, low: Array, high: Array, step: int, apart: int) -> None:
        whole = step // math.gcd(step, apart)  # outputs in which the grids meet again
        size, self._n_means = whole * -(-_BLOCK // whole), len(low)
        self._stride = size * apart // step
        moved = np.arange(len(low)) // size * size * apart
        self.first = int((low - moved).min()) - SUPPORT * step
        low, high = low - moved - self.first, high - moved - self.first
        width = int(high.max()) // step + SUPPORT + 1
        # Windows that are not cut short repeat from block to block.
        keys, which = np.unique(low * (width * step) + high, return_inverse=True)
        ends = np.array(np.divmod(keys, width * step))[..., None]
        shares = np.interp(
            (ends - 0.5) / step - np.arange(width), *_integrated_kernel()
        )
        weights = (shares[1] - shares[0]) * step / (ends[1] - ends[0])
        blocks = np.pad(which, (0, -len(which) % size)).reshape(-1, size)
        self._weights = weights[blocks]
        self.count = (len(blocks) - 1) * self._stride + width

    def __call__(self, values: Array) -> Array:
        """Return the means."""
        rows = as_real(values.reshape(self.count, -1))
        n_blocks, _, width = self._weights.shape
        strides = (self._stride * rows.strides[0], *rows.strides)
        near = as_strided(rows, (n_blocks, width, rows.shape[1]), strides)
        means = self._weights.astype(rows.dtype, copy=False) @ near
        return means.view(values.dtype).reshape(-1, *values.shape[1:])[: self._n_means]
