"""The sums over observations that pair measures are made of, and their loops.

An observation of a pair gives the cross-product S = a·conj(b) of its two channels'
coefficients. A :class:`Sum` adds up one function of S, its term. The loops take
coefficients as planes: batch × 2 × observation × channel, real parts first.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..utils.compiled import compiled, inlined
from ..utils.typing import Array


@dataclass(frozen=True)
class Sum:
    """A sum of ``term(S)``. The term of 0, which stands for a gap, must be 0.

    ``degree`` is the power of a gain on one channel by which the term grows.
    """

    name: str
    term: Callable[[Any], Any] | None = None
    degree: int = 1
    is_complex: bool = False


@inlined
def _cross(cross: Any) -> Any:
    return cross


@inlined
def _abs_lag(cross: Any) -> Any:
    return abs(cross.imag)


@inlined
def _squared_lag(cross: Any) -> Any:
    return cross.imag * cross.imag


@inlined
def _lag_sign(cross: Any) -> Any:
    return np.float32(cross.imag > 0) - np.float32(cross.imag < 0)


#: S itself. It alone is linear, so BLAS sums it for all pairs at once.
CROSS = Sum("S", _cross, is_complex=True)
ABS_LAG = Sum("|Im S|", _abs_lag)
SQUARED_LAG = Sum("(Im S)²", _squared_lag, degree=2)
LAG_SIGN = Sum("sign Im S", _lag_sign, degree=0)
#: √(Σ|a|² · Σ|b|²), which is summed for each channel and not for each pair.
NORM = Sum("norm")


@inlined
def _product(a_real: Any, a_imag: Any, b_real: Any, b_imag: Any) -> Any:
    """Return a·conj(b)."""
    return complex(a_real * b_real + a_imag * b_imag, a_imag * b_real - a_real * b_imag)


@compiled
def to_unit_phasors(planes: Array, out: Array) -> None:
    """Scale batch × 2 × coefficient to magnitude 1. A zero has no phase, and is NaN."""
    for batch in range(len(planes)):
        real, imag = planes[batch, 0], planes[batch, 1]
        for k in range(len(real)):
            gain = np.float32(1) / np.sqrt(real[k] * real[k] + imag[k] * imag[k])
            out[batch, 0, k], out[batch, 1, k] = real[k] * gain, imag[k] * gain


@compiled
def sum_power(planes: Array, out: Array) -> None:
    """Add each channel's squared magnitudes to batch × channel."""
    for batch in range(len(planes)):
        for k in range(planes.shape[2]):
            real, imag = planes[batch, 0, k], planes[batch, 1, k]
            for channel in range(len(real)):
                out[batch, channel] += real[channel] ** 2 + imag[channel] ** 2


@compiled
def list_terms(term: Any, a: Array, b: Array, pairs: Array, out: Array) -> None:
    """Write each observation's term to batch × observation × pair."""
    for batch in range(len(a)):
        for k in range(a.shape[2]):
            a_real, a_imag = a[batch, 0, k], a[batch, 1, k]
            b_real, b_imag = b[batch, 0, k], b[batch, 1, k]
            for pair in range(pairs.shape[1]):
                i, j = pairs[0, pair], pairs[1, pair]
                cross = _product(a_real[i], a_imag[i], b_real[j], b_imag[j])
                out[batch, k, pair] = term(cross)


@inlined
def _by_channel(planes: Array, start: int, out: Array) -> None:
    """Copy observations from ``start`` to channel × 2 × observation, padding with 0."""
    count = min(out.shape[2], planes.shape[1] - start)
    for part in range(2):
        for channel in range(len(out)):
            for k in range(count):
                out[channel, part, k] = planes[part, start + k, channel]
            for k in range(count, out.shape[2]):
                out[channel, part, k] = 0


@inlined
def _pair_term(term: Any, a: Array, b: Array, i: int, j: int, k: int) -> Any:
    return term(_product(a[i, 0, k], a[i, 1, k], b[j, 0, k], b[j, 1, k]))


@compiled
def sum_terms(
    term: Any, a: Array, b: Array, pairs: Array, scratch: Array, out: Array
) -> None:
    """Add the terms of ``a`` with each draw of ``b`` to batch × draw × pair.

    ``scratch`` is side × channel × 2 × observation, with one side if ``b`` is ``a``.
    """
    left, right, last = scratch[0], scratch[-1], pairs.shape[1] - 1
    first, second, sums = pairs[0], pairs[1], np.zeros(last + 4, out.dtype)
    for batch in range(len(a)):
        for start in range(0, a.shape[2], left.shape[2]):
            # With the observations innermost, the sums stay in vector registers.
            _by_channel(a[batch], start, left)
            for draw in range(b.shape[1]):
                if len(scratch) > 1:
                    _by_channel(b[batch, draw], start, right)
                # Four pairs a pass share the cost of starting and ending a loop.
                for p in range(0, last + 1, 4):
                    q, r, s = min(p + 1, last), min(p + 2, last), min(p + 3, last)
                    w = x = y = z = out.dtype.type(0)
                    for k in range(left.shape[2]):
                        w += _pair_term(term, left, right, first[p], second[p], k)
                        x += _pair_term(term, left, right, first[q], second[q], k)
                        y += _pair_term(term, left, right, first[r], second[r], k)
                        z += _pair_term(term, left, right, first[s], second[s], k)
                    sums[p], sums[p + 1], sums[p + 2], sums[p + 3] = w, x, y, z
                for p in range(last + 1):
                    out[batch, draw, p] += sums[p]


@compiled
def sum_cross_within(
    rows: Array, pairs: Array, scratch: Array, gram: Array, cross: Array, power: Array
) -> None:
    """Write the sums of S and of power, from batch × (2 · observation) × channel.

    With the coefficients times 1 + i on its right, one real Gram matrix has
    Re S + Im S on one side of its diagonal and Re S − Im S on the other. That is half
    the work of the complex product.
    """
    half, size = np.float32(0.5), scratch.size // 2
    rotated = scratch.reshape(-1)
    for batch in range(len(rows)):
        flat = rows[batch].reshape(-1)
        real, imag = flat[:size], flat[size:]
        for k in range(size):
            rotated[k], rotated[size + k] = real[k] - imag[k], real[k] + imag[k]
        np.dot(rows[batch].T, scratch, gram)
        for pair in range(pairs.shape[1]):
            i, j = pairs[0, pair], pairs[1, pair]
            plus, minus = gram[i, j], gram[j, i]
            cross[batch, pair] = complex(half * (plus + minus), half * (plus - minus))
        for channel in range(len(gram)):
            power[batch, channel] = gram[channel, channel]


@compiled
def sum_cross_between(
    a: Array,
    b: Array,
    firsts: Array,
    pairs: Array,
    left: Array,
    gram: Array,
    out: Array,
) -> None:
    """Write the sums of S of ``a`` with each draw of ``b`` to batch × draw × pair.

    ``b`` is batch × draw × (2 · observation) × channel. Only the channels ``firsts`` of
    ``a`` are used, and the first row of ``pairs`` counts among those.
    """
    n, width = a.shape[2], len(firsts)
    for batch in range(len(a)):
        # The left half of the columns gives Re S, and the right half Im S.
        for k in range(n):
            for i in range(width):
                real, imag = a[batch, 0, k, firsts[i]], a[batch, 1, k, firsts[i]]
                left[k, i], left[n + k, i] = real, imag
                left[k, width + i], left[n + k, width + i] = imag, -real
        for draw in range(b.shape[1]):
            np.dot(left.T, b[batch, draw], gram)
            for pair in range(pairs.shape[1]):
                i, j = pairs[0, pair], pairs[1, pair]
                out[batch, draw, pair] = complex(gram[i, j], gram[width + i, j])
