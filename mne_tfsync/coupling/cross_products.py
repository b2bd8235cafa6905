"""The plain cross-bispectra of many channels with one, as matrix products.

At each f₁, the sum of X₁·Z over segments, with Z = Y₂·conj(Y₃), is a product of
(first channel × segment) with (segment × f₂). So Z is formed once for all the pairs
that end in y.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..utils.arrays import aligned
from ..utils.compiled import compiled, inlined
from ..utils.typing import Array
from .triples import NORMS, Sums

#: Three real products give the complex one, as Gauss found. Two more give the term's
#: squared magnitude, and the norm's product of magnitudes.
_N_PRODUCTS = 5
#: The most f₂ of one product, so that its factors stay in the cache, and the multiple
#: that they are padded to, so that its rows fill whole vector registers.
_WIDTH, _VECTOR = 128, 8


@inlined
def _left(x: Array, firsts: Array, row: int, squared: bool, out: Array) -> None:
    """Write the factors from x at one f₁, as product × first channel × segment."""
    for place in range(len(firsts)):
        own = x[firsts[place], row]
        real, imag, size = own[0], own[1], own[2]
        for k in range(len(real)):
            out[0, place, k] = real[k] + imag[k]
            out[1, place, k] = real[k]
            out[2, place, k] = imag[k]
        for k in range(len(real)):
            out[3, place, k] = size[k] * size[k]
            out[4, place, k] = size[k] * size[k] if squared else size[k]


@inlined
def _right(y: Array, f2: int, f3: int, squared: bool, out: Array) -> None:
    """Write y's factors from the bins f2 and f3 on, as product × segment × f₂."""
    for k in range(out.shape[1]):
        for j in range(np.uint64(out.shape[2])):
            two, three = np.uint64(f2) + j, np.uint64(f3) + j
            real = y[0, k, two] * y[0, k, three] + y[1, k, two] * y[1, k, three]
            imag = y[1, k, two] * y[0, k, three] - y[0, k, two] * y[1, k, three]
            size = y[2, k, two] * y[2, k, three]
            out[0, k, j], out[1, k, j], out[2, k, j] = real, imag - real, real + imag
            out[3, k, j] = size * size
            out[4, k, j] = y[2, k, two] * y[2, k, two] if squared else size


@compiled
def _add_products(
    x: Array,
    firsts: Array,
    y: Array,
    low: int,
    squared: bool,
    scratch: Array,
    triple: Array,
    sizes: Array,
) -> None:
    """Add to first channel × f₁ × f₂ of the terms, and of their two real sums."""
    n_freqs, n = triple.shape[1], x.shape[3]
    left = np.empty((_N_PRODUCTS, len(firsts), n))
    outs = np.empty(_N_PRODUCTS * len(firsts) * _WIDTH)
    for row in range(n_freqs):
        _left(x, firsts, low + row, squared, left)
        stop = min(n_freqs, x.shape[1] - 2 * low - row)  # up to Nyquist
        for start in range(0, stop, _WIDTH):
            count = min(_WIDTH, stop - start)
            width = -(-count // _VECTOR) * _VECTOR
            right = scratch[: _N_PRODUCTS * n * width].reshape(-1, n, width)
            out = outs[: _N_PRODUCTS * len(firsts) * width].reshape(
                -1, len(firsts), width
            )
            _right(y, low + start, 2 * low + row + start, squared, right)
            for product in range(_N_PRODUCTS):
                np.dot(left[product], right[product], out[product])
            for k in range(len(firsts)):
                terms = triple[k, row, start:]
                square, joint = sizes[0, k, row, start:], sizes[1, k, row, start:]
                for j in range(count):
                    terms[j] += complex(
                        out[0, k, j] - out[2, k, j], out[0, k, j] + out[1, k, j]
                    )
                    square[j] += out[3, k, j]
                    joint[j] += out[4, k, j]


class CrossProducts:
    """The running sums from some channels to one, over the ``bins`` of f₁ and f₂."""

    def __init__(self, firsts: Array, second: int, bins: slice, norm: str) -> None:
        self._firsts, self._second, self._bins, self._norm = firsts, second, bins, norm
        shape = (len(firsts), *[bins.stop - bins.start] * 2)
        self._triple, self._sizes = np.zeros(shape, complex), np.zeros((2, *shape))
        #: The sums that depend on one coefficient alone, by their powers.
        self._alone: Sums = {}

    def add(self, spectra: Array) -> None:
        """Add the segments of all channels, each as :func:`by_bin` lays it out."""
        second = spectra[self._second, :, :3].transpose(1, 2, 0)
        y = np.zeros((*second.shape[:2], second.shape[2] + _VECTOR))
        y[..., :-_VECTOR] = second
        scratch = aligned((_N_PRODUCTS * spectra.shape[3] * _WIDTH,), float)
        settings = self._bins.start, self._norm != "magnitude", scratch
        _add_products(spectra, self._firsts, y, *settings, self._triple, self._sizes)
        for powers in NORMS[self._norm][0]:
            if powers[0] == sum(powers):
                own = (spectra[self._firsts, self._bins, 2] ** powers[0]).sum(2)[
                    ..., None
                ]
            elif not powers[0]:
                own = (second[2] ** max(powers)).sum(0)
            else:
                continue
            self._alone[powers] = self._alone.get(powers, 0) + own

    def sums(self, rows: slice) -> Sums:
        """Return some first channels' sums, which broadcast to channel × f₁ × f₂."""
        (square, joint), n_freqs = self._sizes[:, rows], self._triple.shape[1]
        sums: Sums = {"triple": self._triple[rows], "square": square}
        for powers in NORMS[self._norm][0]:
            if (own := self._alone.get(powers)) is None:
                sums[powers] = joint
            elif powers[0]:
                sums[powers] = own[rows]
            elif powers[1]:
                sums[powers] = own[self._bins]
            else:
                padded = np.append(
                    own[2 * self._bins.start :], np.full(2 * n_freqs, np.nan)
                )
                sums[powers] = sliding_window_view(padded, n_freqs)[:n_freqs]
        return sums
