"""Small operations on blocks of samples."""

import numpy as np

from ..utils.typing import Array


def remove_mean(signals: Array) -> Array:
    """Take the mean from the last axis in place, leaving a flat signal exactly zero."""
    mean, first = signals.mean(-1, keepdims=True), signals[..., :1]
    # The mean of equal numbers can differ from them by rounding.
    signals -= np.where(np.abs(mean - first) <= 1e-14 * np.abs(first), first, mean)
    return signals


def power(coefficients: Array) -> Array:
    """Return the squared magnitude."""
    squares = np.square(coefficients.real)
    squares += np.square(coefficients.imag)
    return squares


def summed_power(coefficients: Array) -> Array:
    """Return the squared magnitude, summed along the last axis."""
    parts = as_real(coefficients)
    return np.vecdot(parts, parts)


def as_real(values: Array) -> Array:
    """View complex values as real ones, with the last axis twice as long."""
    if values.strides[-1] != values.itemsize:
        values = np.ascontiguousarray(values)
    return values.view(values.real.dtype)
