"""Triple products of Fourier coefficients, and the divisors of bicoherence.

Spectra start at bin 0, and reach the highest sum that is needed or else Nyquist.
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..utils import CACHE_BYTES
from ..utils.typing import Array
from .planes import aligned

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
    """Sum X₁X₂·conj(X₃) of one channel's bin × segment, as f₁ × f₂ where f₁ ≥ f₂."""
    size, n_segments = bins.stop - bins.start, spectra.shape[1]
    third = np.zeros((2 * bins.stop, n_segments), spectra.dtype)
    np.conjugate(spectra, out=third[: len(spectra)])
    # X₃ depends on f₁ + f₂ alone, so all cells are a view of one array.
    third = sliding_window_view(third[2 * bins.start :], size, 0).swapaxes(1, 2)
    own, out = spectra[bins], np.empty((size, size, 1), spectra.dtype)
    n_rows = max(1, 4 * CACHE_BYTES // own.nbytes)
    scratch = aligned((n_rows * own.size,), spectra.dtype)
    for start in range(0, size, n_rows):
        stop = min(size, start + n_rows)
        width = min(stop, len(spectra) - 2 * bins.start - start)  # up to Nyquist
        if width > 0:
            products = scratch[: (stop - start) * width * n_segments].reshape(-1, width, n_segments)
            np.multiply(own[:width], third[start:stop, :width], out=products)
            np.matmul(products, own[start:stop, :, None], out=out[start:stop, :width])
    return out[..., 0]


def magnitude_sums(size: Array, bins: slice, powers: tuple[int, int, int]) -> Array:
    """Sum one product of ``NORMS`` from magnitudes, in the layout of triple_sums."""
    if powers == (1, 1, 1):
        return triple_sums(size, bins)
    if powers == (2, 2, 0):
        squares = size[bins] ** 2
        return squares @ squares.T
    first, second = np.ogrid[bins, bins]
    which = np.broadcast_arrays(first, second, first + second)[int(np.argmax(powers))]
    return (size ** max(powers)).sum(1).take(which, mode="clip")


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


def to_square(values: Array, cells: tuple[Array, Array], bins: slice) -> Array:
    """Spread ... × cell over a symmetric ... × f₁ × f₂, with NaN past Nyquist."""
    size = bins.stop - bins.start
    first, second = (side - bins.start for side in cells)
    source = np.full((size, size), -1)
    source[first, second] = source[second, first] = np.arange(len(first))
    square = values.take(source, -1)
    square[..., source < 0] = np.nan
    return square
