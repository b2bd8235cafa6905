"""Sums in a moving window. Terms come as batch × observation × column."""

from functools import cache
from typing import Any

import numpy as np

from ..utils.arrays import aligned, as_real, complex_type
from ..utils.compiled import compiled, inlined
from ..utils.typing import Array
from ..utils.vectors import wide_vectors

#: The samples on each side from which a sparse boxcar interpolates.
SUPPORT = 4
_TAPS = 2 * SUPPORT
_STRIP = 64  # the columns whose last rows stay in the nearest cache together
_Index = np.uint64  # which spares a loop the test for negative ones


@inlined
def _listed(terms: Array, row: Any, _: Array, strip: Any, ring: Array, at: int) -> None:
    """Copy a strip of one observation's terms to the ring."""
    wide_vectors()
    first, width = strip
    for column in range(width):
        ring[_Index(at + column)] = terms[0, row, _Index(first + column)]


@inlined
def _products(
    planes: Array, row: Any, pairs: Array, strip: Any, ring: Array, at: int
) -> None:
    """Do so for the terms S of pairs, as real and imaginary parts in turn."""
    wide_vectors()
    first, width = strip
    for k in range(width // 2):
        i, j = pairs[0, _Index(first // 2 + k)], pairs[1, _Index(first // 2 + k)]
        a_real, a_imag = planes[0, row, i], planes[1, row, i]
        b_real, b_imag = planes[0, row, j], planes[1, row, j]
        ring[_Index(at + 2 * k)] = a_real * b_real + a_imag * b_imag
        ring[_Index(at + 2 * k + 1)] = a_imag * b_real - a_real * b_imag


@compiled
def _window_sums(
    read: Any,
    source: Array,
    pairs: Array,
    ends: Array,
    edges: Array,
    recent: Array,
    running: Array,
    out: Array,
) -> None:
    """Write batch × window × column, a strip of columns at a time.

    ``recent`` is a ring of the last rows of terms, whose start is repeated past its
    end. ``running`` has the sums up to each, in double precision since they cancel.
    Both are flat, since only a fixed distance between rows lets these loops vectorise.
    """
    wide_vectors()
    step, mask = len(edges), len(running) - 1
    n_ahead = _TAPS if step > 1 else 0
    for batch, number in np.ndindex(len(out), -(-out.shape[2] // _STRIP)):
        own, first = source[batch], number * _STRIP
        width, n_read = min(_STRIP, out.shape[2] - first), 0
        running[:_STRIP] = 0
        for window in range(ends.shape[2]):
            for row in range(n_read, ends[0, 1, window] + n_ahead):
                at, then = row * _STRIP & mask, (row + 1) * _STRIP & mask
                read(own, _Index(row), pairs, (first, width), recent, at)
                for k in range(width):
                    term = recent[_Index(at + k)]
                    running[_Index(then + k)] = running[_Index(at + k)] + term
                for k in range(width if at < n_ahead * _STRIP else 0):
                    recent[_Index(len(running) + at + k)] = recent[_Index(at + k)]
            n_read = ends[0, 1, window] + n_ahead
            low, high = (
                ends[0, 0, window] * _STRIP & mask,
                ends[0, 1, window] * _STRIP & mask,
            )
            early, late = _Index(ends[1, 0, window]), _Index(ends[1, 1, window])
            for k in range(width):
                total = step * (running[_Index(high + k)] - running[_Index(low + k)])
                if n_ahead:
                    for tap in range(_TAPS):
                        total += (
                            edges[late, tap] * recent[_Index(high + tap * _STRIP + k)]
                        )
                        total -= (
                            edges[early, tap] * recent[_Index(low + tap * _STRIP + k)]
                        )
                out[batch, window, _Index(first + k)] = total


@compiled
def _exceeds(terms: Array, ends: Array, sums: Array, ratio: float) -> int:
    count = 0
    for batch, window in np.ndindex(sums.shape[:2]):
        first, last = ends[0, window], ends[1, window] + _TAPS - 1
        for k in range(sums.shape[2]):
            outer = max(terms[batch, first, k], terms[batch, last, k])
            count += outer > ratio * sums[batch, window, k]
    return count


@cache
def _edge_weights(step: int) -> Array:
    """Return the samples that each of the terms round a sum's end stands for.

    The rows are the places of the end between two terms. The weights integrate the
    Lagrange interpolation kernel, which unlike a windowed sinc follows the Gaussian
    flank of a huge artefact.
    """
    at = np.linspace(-SUPPORT, SUPPORT, 400 * SUPPORT + 1)
    nodes = np.floor(at) + np.arange(1 - SUPPORT, SUPPORT + 1)[:, None]
    kernel = np.where(
        nodes == 0, 1, (nodes - at) / np.where(nodes == 0, 1, nodes)
    ).prod(0)
    integral = np.r_[0, np.cumsum(kernel[1:] + kernel[:-1])]
    lags = (np.arange(step)[:, None] + 0.5) / step + SUPPORT - 1 - np.arange(_TAPS)
    return step * np.interp(lags, at, integral / integral[-1])


class Boxcar:
    """Sums from each ``low`` to just before its ``high``. Neither may fall.

    With a ``step`` the terms are those of a smooth signal at every so many samples, and
    each sum is the integral of its interpolation.

    Attributes
    ----------
    first, count : int
        The sample of the first term, and how many terms are needed.
    """

    def __init__(self, low: Array, high: Array, step: int = 1) -> None:
        self.low, self.high, self.step = low, high, step
        self._ends = np.array(np.divmod(np.array([low, high]) - low[0], step))
        self.first = int(low[0]) - (1 + (SUPPORT - 1) * step if step > 1 else 0)
        ahead = _TAPS if step > 1 else 0
        self.count = int(self._ends[0, 1, -1]) + ahead
        self._n_recent = 1 << (int((high - low).max()) // step + ahead + 1).bit_length()

    def __call__(self, terms: Array) -> Array:
        """Return batch × window × column."""
        rows = as_real(np.ascontiguousarray(terms))[:, None]
        no_pairs = np.empty((2, 0), np.uint32)
        return self._sums(_listed, rows, no_pairs, rows.shape[3]).view(terms.dtype)

    def is_steep(self, terms: Array, sums: Array, ratio: float) -> bool:
        """Tell whether the first or last term that a sum reads is a ratio above it."""
        return bool(_exceeds(terms, self._ends[0], sums, ratio / self.step))

    def of_products(self, planes: Array, pairs: Array) -> Array:
        """Return the same for the terms S of some pairs, without listing them."""
        sums = self._sums(_products, planes, pairs, 2 * pairs.shape[1])
        return sums.view(complex_type(planes.dtype))

    def _sums(self, read: Any, source: Array, pairs: Array, n_columns: int) -> Array:
        recent = aligned(((self._n_recent + _TAPS) * _STRIP,), source.dtype)
        running = aligned((self._n_recent * _STRIP,), float)
        out = np.empty((len(source), len(self.low), n_columns), source.dtype)
        edges = _edge_weights(self.step)
        _window_sums(read, source, pairs, self._ends, edges, recent, running, out)
        return out
