"""Means of cross-products for pairs of channels."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..utils import CACHE_BYTES, chunks
from ..utils.typing import Array
from .measures import LAG_TERMS, Means, Measure
from .signals import as_real, power, summed_power

# A product costs about this many times more when gathered than inside a Gram matrix.
_GATHER_COST = 30
_STRIP = 16  # first channels whose lags are formed together


class Pairs:
    """Pairs of channels, given as two rows of indices."""

    def __init__(self, index: Array, n_channels: int) -> None:
        self.first, self.second = index
        self.n_channels = n_channels
        self._dense = n_channels**2 <= _GATHER_COST * len(self.first)
        self._cells = self.first * n_channels + self.second
        self._both_ways = np.c_[
            self.second * n_channels + self.first, self._cells
        ].ravel()

    def __len__(self) -> int:
        return len(self.first)

    def means(self, measure: Measure, a: Array, b: Array | None = None) -> Means:
        """Average ``... × channel × observation`` into ``... × pair``.

        The second channel of each pair comes from ``b``, if given, which must hold
        the observations of ``a`` in another order.
        """
        return self.finish(self.sums(measure, a, b, 1 / a.shape[-1]))

    def sums(
        self,
        measure: Measure,
        a: Array,
        b: Array | None = None,
        weight: float = 1.0,
        same_power: bool = True,
    ) -> Means:
        """Return weighted sums, which add up over blocks of observations.

        ``same_power`` is whether ``b`` holds just the observations that ``a`` does.
        """
        if "cross" in measure.terms:
            sums = {"cross": self._cross(a, b, weight)}
        else:
            sums = self._lags(measure, a, a if b is None else b, weight)
        if "norm" in measure.terms:
            sums["power"] = summed_power(a) * weight
            if b is not None and not same_power:
                sums["other power"] = summed_power(b) * weight
        return sums

    def finish(self, means: Means) -> Means:
        """Turn each channel's mean power into each pair's norm."""
        if "power" in means:
            root = np.sqrt(means.pop("power"))
            other = (
                np.sqrt(means.pop("other power")) if "other power" in means else root
            )
            means["norm"] = root.take(self.first, -1) * other.take(self.second, -1)
        return means

    def _cross(self, a: Array, b: Array | None, weight: float) -> Array:
        if not self._dense:
            second = (a if b is None else b).take(self.second, -2)
            return np.vecdot(second, a.take(self.first, -2)) * weight
        if b is not None:
            gram = (a.conj() * weight) @ b.swapaxes(-1, -2)
            return gram.reshape(*gram.shape[:-2], -1).take(self._cells, -1).conj()
        # One real product, at half the cost of a complex one, holds Re S + Im S above
        # its diagonal and Re S - Im S below.
        gram = as_real(a) @ as_real(a * (1 + 1j)).swapaxes(-1, -2)
        mixed = (
            gram.reshape(*gram.shape[:-2], -1).take(self._both_ways, -1).view(a.dtype)
        )
        mixed *= (0.5 - 0.5j) * weight
        return mixed

    @cached_property
    def _strips(self) -> list[tuple[Array, Array, Array, Array]]:
        """Cover the pairs with rectangles: their pairs, rows, columns and cells."""
        strips, firsts = [], np.unique(self.first)
        for strip in chunks(len(firsts), _STRIP):
            rows = firsts[strip]
            members = np.flatnonzero(np.isin(self.first, rows))
            columns, column = np.unique(self.second[members], return_inverse=True)
            row = np.searchsorted(rows, self.first[members])
            strips.append((members, rows, columns, row * len(columns) + column))
        return strips

    def _lags(self, measure: Measure, a: Array, b: Array, weight: float) -> Means:
        """Sum terms that are not linear in Im S, so that no Gram matrix gives them."""
        a, b = np.broadcast_arrays(a, b)
        batch, n = a.shape[:-2], a.shape[-1]
        # Im S is a product of (Im a, -Re a) and (Re b, Im b), for each observation.
        left = np.stack([a.imag.swapaxes(-1, -2), -a.real.swapaxes(-1, -2)], -2)
        right = np.stack([b.real.swapaxes(-1, -2), b.imag.swapaxes(-1, -2)], -2)
        left, right = (x.reshape(-1, n, 2, self.n_channels) for x in (left, right))
        names = [name for name in LAG_TERMS if name in measure.terms]
        sums = {name: np.zeros((len(left), len(self)), left.dtype) for name in names}
        weights = np.full(n, weight, left.dtype)
        for members, rows, columns, cells in self._strips:
            lefts = left.take(rows, -1).swapaxes(-1, -2)
            rights = right.take(columns, -1)
            most = 2 * CACHE_BYTES / (len(rows) * len(columns) * left.itemsize)
            totals = np.zeros(
                (len(names), len(left), len(rows) * len(columns)), left.dtype
            )
            for few in chunks(len(left), most / n):
                for some in chunks(n, most):
                    imag = lefts[few, some] @ rights[few, some]
                    imag = imag.reshape(*imag.shape[:2], -1)
                    for name, total in zip(names, totals, strict=True):
                        # "abs" comes last, so it can reuse the block.
                        term = (
                            np.abs(imag, out=imag)
                            if name == "abs"
                            else LAG_TERMS[name](imag)
                        )
                        total[few] += weights[some] @ term
            for name, total in zip(names, totals, strict=True):
                sums[name][:, members] = total.take(cells, -1)
        return {name: total.reshape(*batch, -1) for name, total in sums.items()}


def weighted_means(
    measure: Measure,
    a: Array,
    b: Array,
    index: Array,
    average: Callable[[Array], Array],
) -> Callable[[slice], Means]:
    """Prepare means whose weights differ from one output to the next.

    ``a`` and ``b`` are observation × channel × batch, and ``average`` is linear along
    the first axis. The result maps a block of pairs to output × pair × batch.
    """
    conjugate, roots = b.conj(), []
    if "norm" in measure.terms:
        roots = [np.sqrt(average(power(x))) for x in ([a] if a is b else [a, b])]

    def means(block: slice) -> Means:
        first, second = index[:, block]
        cross = a.take(first, 1)
        cross *= conjugate.take(second, 1)
        found = {
            name: average(cross if name == "cross" else LAG_TERMS[name](cross.imag))
            for name in measure.terms
            if name != "norm"
        }
        if roots:
            found["norm"] = roots[0].take(first, 1) * roots[-1].take(second, 1)
        return found

    return means
