"""Means of cross-products for pairs of channels, from coefficients as planes."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..utils import CACHE_BYTES, as_slice, chunks
from ..utils.typing import Array
from .measures import LAG_TERMS, Means, Measure
from .planes import aligned
from .signals import power

_STRIP = 16  # first channels whose lags are formed together


class _Rectangle(NamedTuple):
    """Some pairs, the first and second channels that span them, and their cells."""

    members: Any
    rows: Any
    columns: Any
    cells: Array
    size: int


class Pairs:
    """Pairs of channels, given as two rows of indices."""

    def __init__(self, index: Array, n_channels: int) -> None:
        self.first, self.second = index
        self._all = self._rectangle(np.arange(len(self)))
        # A few seeds need less than the square of all channels.
        self._square = n_channels**2 <= 2 * self._all.size
        below, above = (index[::k].T @ [n_channels, 1] for k in (-1, 1))
        self._both_ways = np.c_[below, above].ravel()
        self._both_planes = np.c_[
            self._all.cells, self._all.cells + self._all.size
        ].ravel()

    def __len__(self) -> int:
        return len(self.first)

    def _rectangle(self, members: Array) -> _Rectangle:
        rows, row = np.unique(self.first[members], return_inverse=True)
        columns, column = np.unique(self.second[members], return_inverse=True)
        cells, size = row * len(columns) + column, len(rows) * len(columns)
        return _Rectangle(
            as_slice(members), as_slice(rows), as_slice(columns), cells, size
        )

    def means(self, measure: Measure, a: Array, b: Array | None = None) -> Means:
        """Average ... × 2 × observation × channel into ... × pair.

        The second channel of each pair comes from ``b``, if given, which must hold
        the observations of ``a`` in another order.
        """
        return self.finish(self.sums(measure, a, b, 1 / a.shape[-2]))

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
        if "cross" not in measure.terms:
            sums = self._lags(measure, a, a if b is None else b, weight)
        elif b is None and self._square:
            sums = self._gram(a, weight, "norm" in measure.terms)
        else:
            sums = {"cross": self._cross(a, a if b is None else b, weight)}
        if "norm" in measure.terms and "power" not in sums:
            sums["power"] = _summed_power(a) * weight
        if "norm" in measure.terms and b is not None and not same_power:
            sums["other power"] = _summed_power(b) * weight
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

    def _gram(self, a: Array, weight: float, with_power: bool) -> Means:
        # Times 1 + i, one real product holds Re S + Im S above its diagonal and
        # Re S - Im S below: half the cost of the complex product.
        turned = aligned(a.shape, a.dtype)
        np.subtract(a[..., 0, :, :], a[..., 1, :, :], out=turned[..., 0, :, :])
        np.add(a[..., 0, :, :], a[..., 1, :, :], out=turned[..., 1, :, :])
        gram = _stacked(a).swapaxes(-1, -2) @ _stacked(turned)
        cross = _gather(gram, self._both_ways)
        cross *= (0.5 - 0.5j) * weight
        if not with_power:
            return {"cross": cross}
        return {"cross": cross, "power": gram.diagonal(0, -2, -1) * weight}

    def _cross(self, a: Array, b: Array, weight: float) -> Array:
        left = a[..., self._all.rows] * weight
        left = np.concatenate([left, _times_minus_i(left)], -1)
        gram = _stacked(left).swapaxes(-1, -2) @ _stacked(b)[..., self._all.columns]
        return _gather(gram, self._both_planes)

    @cached_property
    def _strips(self) -> list[_Rectangle]:
        firsts = np.unique(self.first)
        members = (
            np.isin(self.first, firsts[few]) for few in chunks(len(firsts), _STRIP)
        )
        return [self._rectangle(np.flatnonzero(mask)) for mask in members]

    def _lags(self, measure: Measure, a: Array, b: Array, weight: float) -> Means:
        """Sum terms that are not linear in Im S, so that no Gram matrix gives them."""
        left, right = np.broadcast_arrays(_times_minus_i(a), b)
        batch, (n, n_channels) = left.shape[:-3], left.shape[-2:]
        # For each observation, Im S is a product of channels × 2 and 2 × channels.
        left = left.reshape(-1, 2, n, n_channels).transpose(0, 2, 3, 1)
        right = right.reshape(-1, 2, n, n_channels).transpose(0, 2, 1, 3)
        names = [name for name in LAG_TERMS if name in measure.terms]
        sums = np.empty((len(names), len(left), len(self)), left.dtype)
        weights = np.full(n, weight, left.dtype)
        for members, rows, columns, cells, size in self._strips:
            lefts, rights = left[:, :, rows], right[..., columns]
            most = 3 * CACHE_BYTES / (size * left.itemsize)
            totals = np.zeros((len(names), len(left), size), left.dtype)
            for few in chunks(len(left), most / n):
                for some in chunks(n, most):
                    imag = lefts[few, some] @ rights[few, some]
                    imag = imag.reshape(-1, imag.shape[1], size)
                    for name, total in zip(names, totals, strict=True):
                        # "abs" comes last, so it can reuse the block.
                        last = name == "abs"
                        term = np.abs(imag, out=imag) if last else LAG_TERMS[name](imag)
                        total[few] += weights[some] @ term
            sums[..., members] = totals.take(cells, -1)
        return dict(zip(names, sums.reshape(len(names), *batch, -1), strict=True))


def add_sums(total: Means, sums: Means) -> Means:
    """Return the sums over one more block of observations. ``total`` may be empty."""
    return {name: total.get(name, 0) + value for name, value in sums.items()}


def _stacked(planes: Array) -> Array:
    """Lay the imaginary plane under the real one."""
    return planes.reshape(*planes.shape[:-3], -1, planes.shape[-1])


def _times_minus_i(planes: Array) -> Array:
    return np.stack([planes[..., 1, :, :], -planes[..., 0, :, :]], -3)


def _gather(matrices: Array, cells: Array) -> Array:
    """Read complex values from flat cells, whose parts come in turn."""
    parts = matrices.reshape(*matrices.shape[:-2], -1).take(cells, -1, mode="clip")
    return parts.view(np.result_type(parts, 1j))


def _summed_power(planes: Array) -> Array:
    return np.einsum("...pnc,...pnc->...c", planes, planes)


def moving_means(
    measure: Measure, a: Array, b: Array, average: Callable[[Array], Array]
) -> Callable[[Array], Means]:
    """Prepare means over windows of time, from complex time × batch × channel.

    ``average`` is linear along the first axis. The result maps two rows of channel
    indices, into ``a`` and into ``b``, to window × batch × pair.
    """
    conjugate, roots = b.conj(), []
    if "norm" in measure.terms:
        roots = [np.sqrt(average(power(x))) for x in ([a] if a is b else [a, b])]

    def means(index: Array) -> Means:
        cross = a.take(index[0], 2, mode="clip")
        cross *= conjugate.take(index[1], 2, mode="clip")
        found = {
            name: average(cross if name == "cross" else LAG_TERMS[name](cross.imag))
            for name in measure.terms
            if name != "norm"
        }
        if roots:
            found["norm"] = roots[0].take(index[0], 2, mode="clip")
            found["norm"] *= roots[-1].take(index[1], 2, mode="clip")
        return found

    return means
