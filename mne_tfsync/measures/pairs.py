"""A measure's sums for a list of channel pairs."""

from functools import cached_property
from typing import NamedTuple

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


class _Rectangle(NamedTuple):
    """The part of the Gram matrix that holds the pairs, and their places in it."""

    firsts: Array
    seconds: Array
    places: Array
    is_dense: bool


class Pairs:
    """Pairs of channels, given as two rows of indices.

    The methods take planes that the measure has prepared.
    """

    def __init__(self, index: Array, n_channels: int) -> None:
        # Unsigned indices spare the compiled loops a test for negative ones.
        self.index = np.ascontiguousarray(index, np.uint32)
        self._n_channels = n_channels

    @cached_property
    def _rectangle(self) -> _Rectangle:
        firsts, first = np.unique(self.index[0], return_inverse=True)
        seconds, second = np.unique(self.index[1], return_inverse=True)
        # A few seeds need less than the Gram matrix of all channels.
        is_dense = self._n_channels**2 <= 2 * len(firsts) * len(seconds)
        channels = firsts.astype(np.uint32), seconds.astype(np.uint32)
        return _Rectangle(*channels, np.array([first, second], np.uint32), is_dense)

    def __len__(self) -> int:
        return self.index.shape[1]

    def sums(self, measure: Measure, planes: Array) -> Sums:
        """Sum batch × 2 × observation × channel into batch × pair."""
        sums: Sums = {}
        if CROSS in measure.sums and self._rectangle.is_dense:
            sums[CROSS], power = self._cross_within(planes)
            sums |= {POWER: power} if NORM in measure.sums else {}
        elif NORM in measure.sums:
            sums[POWER] = channel_power(planes)
        slots = np.arange(planes.shape[2])[None]
        for each in measure.sums:
            if each is not NORM and each not in sums:
                sums[each] = self._sum(each, planes, slots, None)[:, 0, 0]
        return sums

    def sums_between(
        self, measure: Measure, planes: Array, slots: Array, partners: Array
    ) -> Sums:
        """Sum into batch × window × draw × pair, with the second channels rearranged.

        ``slots`` and ``partners`` are as :mod:`.sums` describes them.
        """
        slots, partners = (
            np.array(slots, int, order="C"),
            np.ascontiguousarray(partners, int),
        )
        own = (each for each in measure.sums if each is not NORM)
        sums = {each: self._sum(each, planes, slots, partners) for each in own}
        if NORM in measure.sums:
            power = coefficient_power(planes)
            for each, index in ((POWER, slots[None]), (SECOND_POWER, partners)):
                shape = (len(planes), len(slots), len(index), planes.shape[3])
                sums[each] = np.zeros(shape, planes.dtype)
                loops.sum_power_between(power, index, sums[each])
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
        norm = np.empty((*second.shape[:-1], len(self)), second.dtype)
        first = first.reshape(-1, first.shape[-1])
        by_draw = second.reshape(len(first), -1, second.shape[-1])
        loops.pair_norms(
            first, by_draw, self.index, norm.reshape(*by_draw.shape[:2], -1)
        )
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

    def _sum(
        self, each: Sum, planes: Array, slots: Array, partners: Array | None
    ) -> Array:
        n_sides, partners = (1, slots[None]) if partners is None else (2, partners)
        longest = sizes.chunks(slots.shape[1], sizes.LOOP_OBSERVATIONS)[-1]
        n = longest.stop - longest.start
        dtype = complex_type(planes.dtype) if each.is_complex else planes.dtype
        out = np.zeros((len(planes), len(slots), len(partners), len(self)), dtype)
        if each is CROSS:
            loops.sum_cross_between(
                planes, slots, partners, *self._rectangle[:3], n, out
            )
        else:
            scratch = aligned((n_sides, planes.shape[3], 2, n), planes.dtype)
            loops.sum_terms(
                each.term, planes, slots, partners, self.index, scratch, out
            )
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
