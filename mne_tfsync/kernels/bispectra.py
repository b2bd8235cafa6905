"""Triple products of Fourier coefficients, and the divisors of bicoherence.

Spectra start at bin 0, and reach the highest sum that is needed or else Nyquist.
"""

from typing import Any

import numpy as np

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


def triple_sums(spectra: Array, cells: tuple[Array, Array]) -> Array:
    """Sum X₁X₂·conj(X₃) from batch × bin × segment into batch × cell.

    The cells are whole rows of :func:`triangle`, so each row is two slices.
    """
    first, second = cells
    out = np.empty((len(spectra), len(first)), spectra.dtype)
    conjugate, cuts = spectra.conj(), np.flatnonzero(np.diff(first)) + 1
    for start, stop in zip([0, *cuts], [*cuts, len(first)], strict=True):
        row, low, high = first[start], second[start], second[stop - 1] + 1
        products = spectra[:, low:high] * conjugate[:, row + low : row + high]
        out[:, start:stop] = (products @ spectra[:, row, :, None])[..., 0]
    return out


def magnitude_sums(
    size: Array, cells: tuple[Array, Array], powers: tuple[int, int, int]
) -> Array:
    """Sum one product of ``NORMS`` from magnitudes, in the layout of triple_sums."""
    first, second = cells
    if powers == (1, 1, 1):
        return triple_sums(size, cells)
    if powers == (2, 2, 0):
        squares = size[:, : first[-1] + 1] ** 2
        return (squares @ squares.swapaxes(1, 2))[:, first, second]
    which = (first, second, first + second)[int(np.argmax(powers))]
    return (size ** max(powers)).sum(-1)[:, which]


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
