"""Complex values as two real planes, on the third axis from the end.

NumPy's real loops are vectorised, and BLAS has quick kernels for small real matrices,
so the inner loops keep their coefficients as ... × 2 × rows × columns.
"""

import math
from typing import Any

import numpy as np

from ..utils.typing import Array

_LINE = 64  # bytes in a cache line


def aligned(shape: tuple[int, ...], dtype: Any) -> Array:
    """Return an empty array that starts on a cache line, which vector loads need."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    buffer = np.empty(size + _LINE, np.uint8)
    return np.ndarray(
        shape, dtype, buffer, -buffer.__array_interface__["data"][0] % _LINE
    )


def to_planes(values: Array) -> Array:
    """Return the planes of complex values."""
    return np.stack([values.real, values.imag], -3)


def to_complex(real: Array, imag: Array) -> Array:
    """Return complex values from their two parts."""
    values = np.empty(real.shape, np.result_type(real, 1j))
    values.real, values.imag = real, imag
    return values


def squared_size(planes: Array) -> Array:
    """Return the squared magnitude."""
    return np.einsum("...pij,...pij->...ij", planes, planes)


def inverse_size(squares: Array) -> Array:
    """Turn squared magnitudes into 1 / magnitude, in place."""
    return np.reciprocal(np.sqrt(squares, out=squares), out=squares)


def to_unit_length(planes: Array) -> Array:
    """Keep only the phase, in place. A zero has none, and becomes NaN."""
    size = squared_size(planes)
    planes /= np.sqrt(size, out=size)[..., None, :, :]
    return planes
