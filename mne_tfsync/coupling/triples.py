"""Triple products of Fourier coefficients, and the divisors of bicoherence.

Spectra start at bin 0, and reach the highest sum that is needed or else Nyquist.
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..kernels.planes import aligned
from ..utils import CACHE_BYTES
from ..utils.typing import Array

#: Each norm's divisor, from the mean of each product of magnitudes that it names by
#: the powers of |X₁|, |X₂| and |X₃|, and the power to raise their product to.
NORMS: dict[str, tuple[tuple[tuple[int, int, int], ...], float]] = {
    "kim-powers": (((2, 2, 0), (0, 0, 2)), 1),
    "power": (((2, 0, 0), (0, 2, 0), (0, 0, 2)), 1),
    "threenorm": (((3, 0, 0), (0, 3, 0), (0, 0, 3)), 2 / 3),
    "magnitude": (((1, 1, 1),), 2),
}


def triangle(bins: slice, n_bins: int) -> tuple[Array, Array]:
    """Return the bins f₁ ≥ f₂ of each distinct cell whose sum exists, row by row."""
    first, second = np.array(np.tril_indices(bins.stop - bins.start)) + bins.start
    exists = first + second < n_bins
    return first[exists], second[exists]


def triple_sums(spectra: Array, bins: slice) -> Array:
    """Sum X₁X₂·conj(X₃) of channel × bin × segment into channel × f₁ × f₂ (f₁ ≥ f₂)."""
    size, (n_channels, n_bins, n_segments) = bins.stop - bins.start, spectra.shape
    conjugate = aligned((2 * bins.stop, n_segments), spectra.dtype)
    conjugate[n_bins:] = 0
    # X₃ depends on f₁ + f₂ alone, so all cells are a view of one array.
    third = sliding_window_view(conjugate[2 * bins.start :], size, 0).swapaxes(1, 2)
    most = max(1, 3 * CACHE_BYTES // conjugate[0].nbytes)  # cells at a time
    scratch = aligned((max(most, size), n_segments), spectra.dtype)
    tiles, start = [], 0
    while (room := n_bins - 2 * bins.start - start) > 0 and start < size:
        n_rows = int(np.sqrt(start**2 / 4 + most) - start / 2)
        rows = slice(start, min(size, start + max(1, min(n_rows, 20))))
        width, start = min(rows.stop, room), rows.stop  # up to the diagonal or Nyquist
        products = scratch[: (rows.stop - rows.start) * width].reshape(
            -1, width, n_segments
        )
        tiles.append((rows, width, third[rows, :width], products))
    out = np.empty((n_channels, size, size, 1), spectra.dtype)
    for channel, sums in zip(spectra, out, strict=True):
        own = channel[bins]
        np.conjugate(channel, out=conjugate[:n_bins])
        for rows, width, sums_of_freqs, products in tiles:
            np.multiply(own[:width], sums_of_freqs, out=products)
            np.matmul(products, own[rows, :, None], out=sums[rows, :width])
    return out[..., 0]


def magnitude_sums(size: Array, bins: slice, powers: tuple[int, int, int]) -> Array:
    """Sum one product of ``NORMS`` from magnitudes, in the layout of triple_sums."""
    if powers == (1, 1, 1):
        return triple_sums(size, bins)
    if powers == (2, 2, 0):
        squares = size[:, bins] ** 2
        return squares @ squares.swapaxes(1, 2)
    first, second = np.ogrid[bins, bins]
    which = np.broadcast_arrays(first, second, first + second)[int(np.argmax(powers))]
    return (size ** max(powers)).sum(2).take(which, 1, mode="clip")


def segment_terms(
    spectra: Array, cells: tuple[Array, Array]
) -> tuple[Array, Array, Array]:
    """Return X₁, X₂ and conj(X₃) of one channel's bin × segment, as cell × segment."""
    first, second = cells
    return spectra[first], spectra[second], spectra[first + second].conj()


def divisor(norm: str, means: dict[Any, Array]) -> Array:
    """Return a norm's divisor, from the means of its products."""
    products, exponent = NORMS[norm]
    return np.prod([means[powers] for powers in products], 0) ** exponent
