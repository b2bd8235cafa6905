"""Sums in a moving window. Terms come as batch × observation × column."""

import math
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ..utils.arrays import as_real
from ..utils.compiled import compiled
from ..utils.typing import Array

#: The samples on each side from which a SparseBoxcar interpolates.
SUPPORT = 4
_LEAST_WINDOWS = 8  # of one matrix product


@compiled
def _running_sums(terms: Array, low: Array, high: Array, out: Array) -> None:
    for batch in range(len(terms)):
        # The sums up to each end of the window, in double precision since they cancel.
        behind, ahead = np.zeros(terms.shape[2]), np.zeros(terms.shape[2])
        start = stop = 0
        for window in range(len(low)):
            for row in range(start, low[window]):
                for column in range(len(behind)):
                    behind[column] += terms[batch, row, column]
            for row in range(stop, high[window]):
                for column in range(len(ahead)):
                    ahead[column] += terms[batch, row, column]
            start, stop = low[window], high[window]
            for column in range(len(ahead)):
                out[batch, window, column] = ahead[column] - behind[column]


class Boxcar:
    """Sums from each ``low`` to just before its ``high``. Neither may fall."""

    def __init__(self, low: Array, high: Array) -> None:
        self.low, self.high = low, high

    def __call__(self, terms: Array) -> Array:
        """Return batch × window × column."""
        sums = np.empty((len(terms), len(self.low), terms.shape[2]), terms.dtype)
        _running_sums(as_real(terms), self.low, self.high, as_real(sums))
        return sums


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
    """The same sums of a smooth signal that is known only at every ``step`` samples.

    Each is the integral of the interpolated signal, so a block of them is one small
    matrix product. The windows are ``apart`` samples apart, but for being cut short.

    Attributes
    ----------
    first, count : int
        The sample of the first value that is needed, and how many are.
    """

    def __init__(self, low: Array, high: Array, step: int, apart: int) -> None:
        whole = step // math.gcd(step, apart)  # outputs in which the grids meet again
        size, self._n_windows = whole * -(-_LEAST_WINDOWS // whole), len(low)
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
        weights = (shares[1] - shares[0]) * step
        blocks = np.pad(which, (0, -len(which) % size)).reshape(-1, size)
        self._weights = weights[blocks]
        self.count = (len(blocks) - 1) * self._stride + width

    def __call__(self, terms: Array) -> Array:
        """Return batch × window × column."""
        rows = as_real(terms)
        n_blocks, _, width = self._weights.shape
        batch, row, column = rows.strides
        near = as_strided(
            rows,
            (len(rows), n_blocks, width, rows.shape[2]),
            (batch, self._stride * row, row, column),
        )
        sums = self._weights.astype(rows.dtype, copy=False) @ near
        sums = sums.view(terms.dtype).reshape(len(rows), -1, terms.shape[2])
        return sums[:, : self._n_windows]
