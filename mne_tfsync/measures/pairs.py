"""A measure's sums for a list of channel pairs."""

import numpy as np

from ..utils import sizes
from ..utils.arrays import aligned, complex_type
from ..utils.typing import Array
from . import sums as loops
from .measure import Measure, Sums
from .sums import CROSS, NORM, Sum

#: The power of each channel, as a pair's first and as its second. These add up over
#: observations, and :meth:`Pairs.finish` turns them into each pair's ``NORM``.
POWER, SECOND_POWER = Sum("|a|²"), Sum("|b|²")


class Pairs:
    """Pairs of channels, given as two rows of indices.

    The methods take planes that the measure has prepared.
    """

    def __init__(self, index: Array, n_channels: int) -> None:
        # Unsigned indices spare the compiled loops a test for negative ones.
        self.index = np.ascontiguousarray(index, np.uint32)
        self._firsts, first = np.unique(self.index[0], return_inverse=True)
        self._seconds, second = np.unique(self.index[1], return_inverse=True)
        # A few seeds need less than the Gram matrix of all channels.
        self._is_dense = n_channels**2 <= 2 * len(self._firsts) * len(self._seconds)
        self._few_seconds = 2 * len(self._seconds) < n_channels
        second = second if self._few_seconds else self.index[1]
        self._in_gram = np.array([first, second], np.uint32)

    def __len__(self) -> int:
        return self.index.shape[1]

    def sums(self, measure: Measure, planes: Array) -> Sums:
        """Sum batch × 2 × observation × channel into batch × pair."""
        sums: Sums = {}
        if CROSS in measure.sums and self._is_dense:
            sums[CROSS], power = self._cross_within(planes)
            sums |= {POWER: power} if NORM in measure.sums else {}
        elif NORM in measure.sums:
            sums[POWER] = channel_power(planes)
        for each in measure.sums:
            if each is not NORM and each not in sums:
                sums[each] = self._sum(each, planes, None)[:, 0]
        return sums

    def sums_between(self, measure: Measure, a: Array, b: Array) -> Sums:
        """Sum into batch × draw × pair, with each second channel taken from ``b``.

        ``b`` is batch × draw × 2 × observation × channel.
        """
        sums = {
            each: self._sum(each, a, b) for each in measure.sums if each is not NORM
        }
        if NORM in measure.sums:
            power = channel_power(b.reshape(-1, *b.shape[2:]))
            sums[POWER] = channel_power(a)[:, None]
            sums[SECOND_POWER] = power.reshape(*b.shape[:2], -1)
        return sums

    def terms(self, measure: Measure, a: Array, b: Array | None = None) -> Sums:
        """Return each observation's terms, as batch × observation × pair or channel.

        The second channels come from ``b``, if it is given. It is shaped as ``a``.
        """
        return self.pair_terms(measure, a, b) | self.power_terms(measure, a, b)

    def pair_terms(self, measure: Measure, a: Array, b: Array | None = None) -> Sums:
        """Return those of the terms that belong to a pair."""
        terms: Sums = {}
        for each in measure.sums:
            if each is not NORM:
                dtype = complex_type(a.dtype) if each.is_complex else a.dtype
                terms[each] = out = np.empty((len(a), a.shape[2], len(self)), dtype)
                loops.list_terms(each.term, a, a if b is None else b, self.index, out)
        return terms

    def power_terms(self, measure: Measure, a: Array, b: Array | None = None) -> Sums:
        """Return those of the terms that belong to a channel."""
        if NORM not in measure.sums:
            return {}
        second = {} if b is None else {SECOND_POWER: coefficient_power(b)}
        return {POWER: coefficient_power(a)} | second

    def finish(self, sums: Sums) -> Sums:
        """Return complete sums as the formulas take them."""
        if POWER not in sums:
            return sums
        first = np.sqrt(sums[POWER])
        second = np.sqrt(sums[SECOND_POWER]) if SECOND_POWER in sums else first
        norm = second.take(self.index[1], -1, mode="clip")
        norm *= first.take(self.index[0], -1, mode="clip")
        return sums | {NORM: norm}

    def _cross_within(self, planes: Array) -> tuple[Array, Array]:
        n_batches, _, n, n_channels = planes.shape
        cross = np.empty((n_batches, len(self)), complex_type(planes.dtype))
        power = np.empty((n_batches, n_channels), planes.dtype)
        loops.sum_cross_within(
            planes.reshape(n_batches, 2 * n, n_channels),
            self.index,
            aligned((2 * n, n_channels), planes.dtype),
            aligned((n_channels, n_channels), planes.dtype),
            cross,
            power,
        )
        return cross, power

    def _cross_between(self, a: Array, b: Array) -> Array:
        b = b.take(self._seconds, -1) if self._few_seconds else b
        n_rows, width = 2 * a.shape[2], 2 * len(self._firsts)
        cross = np.empty((*b.shape[:2], len(self)), complex_type(a.dtype))
        loops.sum_cross_between(
            a,
            b.reshape(*b.shape[:2], n_rows, -1),
            self._firsts,
            self._in_gram,
            aligned((n_rows, width), a.dtype),
            aligned((width, b.shape[-1]), a.dtype),
            cross,
        )
        return cross

    def _sum(self, each: Sum, a: Array, b: Array | None) -> Array:
        n_sides, b = (1, a[:, None]) if b is None else (2, b)
        if each is CROSS:
            return self._cross_between(a, b)
        longest = sizes.chunks(a.shape[2], sizes.LOOP_OBSERVATIONS)[-1]
        shape = (n_sides, a.shape[3], 2, longest.stop - longest.start)
        out = np.zeros((*b.shape[:2], len(self)), a.dtype)
        loops.sum_terms(each.term, a, b, self.index, aligned(shape, a.dtype), out)
        return out


def channel_power(planes: Array) -> Array:
    """Sum squared magnitudes of batch × 2 × observation × channel over observations."""
    power = np.zeros((len(planes), planes.shape[3]), planes.dtype)
    loops.sum_power(planes, power)
    return power


def coefficient_power(planes: Array) -> Array:
    """Return the squared magnitudes of batch × 2 × row × column."""
    # Each coefficient stands as a channel with one observation.
    power = channel_power(planes.reshape(len(planes), 2, 1, -1))
    return power.reshape(len(planes), *planes.shape[2:])


def add_sums(total: Sums, sums: Sums) -> Sums:
    """Return the sums over one more block of observations. ``total`` may be empty."""
    return {each: total[each] + sums[each] for each in sums} if total else sums
