"""Sums of triple products of Fourier coefficients, and the divisors of bicoherence.

Spectra start at bin 0, and reach the highest sum that is needed or else Nyquist.
"""

from functools import reduce
from typing import Any, Literal

import numpy as np

from ..utils import abs2
from ..utils.compiled import compiled
from ..utils.typing import Array
from ..utils.vectors import inverse_root, wide_vectors

#: Sums by name. "triple" is of X₁X₂·conj(X₃), and "phasor" of the same at magnitude 1.
#: A tuple names a product of magnitudes, by the powers of |X₁|, |X₂| and |X₃|.
Sums = dict[Any, Array]

Norm = Literal["kim-powers", "power", "threenorm", "magnitude"]

#: Each norm's divisor: the means that it multiplies, and the power of their product.
NORMS: dict[str, tuple[tuple[tuple[int, int, int], ...], float]] = {
    "kim-powers": (((2, 2, 0), (0, 0, 2)), 1),
    "power": (((2, 0, 0), (0, 2, 0), (0, 0, 2)), 1),
    "threenorm": (((3, 0, 0), (0, 3, 0), (0, 0, 3)), 2 / 3),
    "magnitude": (((1, 1, 1),), 2),
}


def _lay_out(planes: Array, channel: int, out: Array) -> None:
    """Write a channel's bin × (real, imaginary, magnitude, its inverse) × segment."""
    wide_vectors()
    for row in range(len(planes)):
        for k in range(planes.shape[2]):
            out[row, 0, k] = planes[row, 0, k, channel]
            out[row, 1, k] = planes[row, 1, k, channel]
        for k in range(planes.shape[2]):
            square = out[row, 0, k] ** 2 + out[row, 1, k] ** 2
            # A flat segment has no phase, and adds nothing to a sum of phasors.
            gain = inverse_root(square) if square > 0 else 0.0
            out[row, 2, k], out[row, 3, k] = square * gain, gain


def _sum_runs(x: Array, cells: Array, bounds: Array, out: Array) -> None:
    """Write six sums of each cell over each run of segments, as sum × run × cell."""
    wide_vectors()
    for cell in range(cells.shape[1]):
        i, j = cells[0, cell], cells[1, cell]
        a, b, c = x[i], x[j], x[i + j]
        for run in range(len(bounds) - 1):
            real = imag = cosine = sine = magnitude = square = 0.0
            for k in range(bounds[run], bounds[run + 1]):
                ab = complex(a[0, k], a[1, k]) * complex(b[0, k], b[1, k])
                triple = ab * complex(c[0, k], -c[1, k])
                gain, size = a[3, k] * b[3, k] * c[3, k], a[2, k] * b[2, k]
                real, imag = real + triple.real, imag + triple.imag
                cosine, sine = cosine + triple.real * gain, sine + triple.imag * gain
                magnitude, square = magnitude + size * c[2, k], square + size * size
            for row, total in enumerate((real, imag, cosine, sine, magnitude, square)):
                out[row, run, cell] = total


_by_bin, _sum_triples = compiled(_lay_out), compiled(_sum_runs)


@compiled
def _sum_channels(planes: Array, cells: Array, out: Array, magnitudes: Array) -> None:
    """Write sum × channel × cell, and bin × channel × segment of the magnitudes."""
    x = np.empty((len(planes), 4, planes.shape[2]))
    bounds = np.array([0, planes.shape[2]], np.uint32)
    for channel in range(planes.shape[3]):
        _lay_out(planes, channel, x)
        _sum_runs(x, cells, bounds, out[:, channel:])
        for row in range(len(x)):
            for k in range(x.shape[2]):
                magnitudes[row, channel, k] = x[row, 2, k]


def by_bin(planes: Array, channel: int, out: Array | None = None) -> Array:
    """Return one channel of bin × 2 × segment × channel, for :func:`sum_triples`.

    It is in double precision, which a product of three weak bins needs.
    """
    out = np.empty((len(planes), 4, planes.shape[2])) if out is None else out
    _by_bin(planes, channel, out)
    return out


def sum_triples(x: Array, cells: Array, bounds: Array, *norms: str) -> Sums:
    """Return run × cell sums over the runs of segments between ``bounds``.

    They include what the ``norms`` need.
    """
    out = np.empty((6, len(bounds) - 1, cells.shape[1]))
    _sum_triples(x, np.ascontiguousarray(cells), bounds.astype(np.uint32), out)
    return _named(out, x[:, 2], cells, bounds, norms)


def sum_channels(planes: Array, cells: Array, *norms: str) -> Sums:
    """Return the same over all segments of bin × 2 × segment × channel.

    They are channel × cell, and "live" counts the segments that are not flat.
    """
    n_bins, _, n, n_channels = planes.shape
    out = np.empty((6, n_channels, cells.shape[1]))
    magnitudes = np.empty((n_bins, n_channels, n))
    _sum_channels(planes, cells, out, magnitudes)
    bounds = n * np.arange(n_channels + 1)
    sums = _named(out, magnitudes.reshape(n_bins, -1), cells, bounds, norms)
    return sums | {"live": magnitudes.any(0).sum(1, keepdims=True)}


def _named(
    out: Array, magnitudes: Array, cells: Array, bounds: Array, norms: tuple[str, ...]
) -> Sums:
    sums: Sums = {"triple": out[0] + 1j * out[1], "phasor": out[2] + 1j * out[3]}
    joint = {(1, 1, 1): out[4], (2, 2, 0): out[5]}
    for powers in {powers for norm in norms for powers in NORMS[norm][0]}:
        if powers in joint:
            sums[powers] = joint[powers]
        else:  # of one bin alone, so summed once for all its cells
            of_bins = np.add.reduceat(magnitudes ** max(powers), bounds[:-1], 1)
            sums[powers] = of_bins.T.take(cells[int(np.argmax(powers))], 1)
    return sums


def divisor(norm: str, sums: Sums, n: Any) -> Array:
    """Return a norm's divisor, from sums over ``n`` segments."""
    products, exponent = NORMS[norm]
    return reduce(np.multiply, (sums[powers] / n for powers in products)) ** exponent


def bicoherence(norm: str, sums: Sums, n: Any) -> Array:
    """Return the squared bicoherence, from sums over ``n`` segments."""
    values = abs2(sums["triple"]) / n**2 / divisor(norm, sums, n)
    return values if norm == "power" else np.minimum(values, 1)
