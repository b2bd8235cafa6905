"""The permutations of PLV, in one pass."""

import numpy as np

from ..measures.sums import CROSS
from ..utils.arrays import aligned
from ..utils.compiled import compiled
from ..utils.threads import task_property
from ..utils.typing import Array
from ..utils.vectors import root, wide_vectors
from .pooled import Terms

_STRIP = 32  # the cells whose terms and sums stay in the nearest caches


class PhasorTerms(Terms):
    """The terms of PLV, which are all of one size.

    Rounding then cannot swamp one group's sum if it is taken as the total less the
    other's, which halves the work.
    """

    @task_property
    def _strips(self) -> tuple[Array, Array]:
        """Return strip × entry × (part · cell), and its sum over the entries."""
        terms = self.terms[CROSS].reshape(len(self.entries.counts), -1)
        shape = -(-terms.shape[1] // _STRIP), len(terms), 2 * _STRIP
        strips = aligned(shape, terms.real.dtype)
        _to_strips(terms, strips)
        return strips, strips.sum(1)

    def differences(self, first: Array) -> Array:
        """Return each draw's ``first`` group less the rest, as draw × row × cell."""
        (strips, totals), counts = self._strips, self.entries.counts
        weights = np.ascontiguousarray(first, strips.dtype)
        n = np.abs(weights @ counts - [[0], [counts.sum()]])
        gains = np.where(n > 1, 1 / n, np.nan)
        out = np.empty((len(first), *self.terms[CROSS].shape[1:]), strips.dtype)
        sums = aligned((len(first), 2 * _STRIP), strips.dtype)
        _differences(weights, strips, totals, gains, sums, out.reshape(len(out), -1))
        return out.swapaxes(1, 2)


@compiled
def _to_strips(terms: Array, out: Array) -> None:
    out[-1] = 0
    for entry, cell in np.ndindex(terms.shape):
        strip, k = divmod(cell, _STRIP)
        out[strip, entry, k] = terms[entry, cell].real
        out[strip, entry, _STRIP + k] = terms[entry, cell].imag


@compiled
def _differences(
    weights: Array, strips: Array, totals: Array, gains: Array, sums: Array, out: Array
) -> None:
    """Write draw × cell, with ``gains`` as one over the two groups' counts."""
    wide_vectors()
    for strip in range(len(strips)):
        np.dot(weights, strips[strip], sums)
        total, low = totals[strip], strip * _STRIP
        for draw in range(len(out)):
            own, other = gains[0, draw], gains[1, draw]
            for k in range(min(_STRIP, out.shape[1] - low)):
                x, y = sums[draw, k], sums[draw, _STRIP + k]
                u, v = total[k] - x, total[_STRIP + k] - y
                first, second = root(x * x + y * y), root(u * u + v * v)
                out[draw, np.uint64(low + k)] = first * own - second * other
