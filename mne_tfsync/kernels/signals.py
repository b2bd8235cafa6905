"""Small operations on blocks of samples."""

import numpy as np

from ..utils.typing import Array


def remove_mean(signals: Array) -> Array:
    """Return signals without their mean (last axis). A flat one is exactly zero.

    They are changed in place, unless they are read-only.
    """
    mean, first = (
        np.einsum("...i->...", signals)[..., None] / signals.shape[-1],
        signals[..., :1],
    )
    # The mean of equal numbers can differ from them by rounding. For any other
    # signal, a change this small is only a constant.
    mean = np.where(np.abs(mean - first) <= 1e-11 * np.abs(first), first, mean)
    return np.subtract(signals, mean, out=signals if signals.flags.writeable else None)


def power(coefficients: Array) -> Array:
    """Return the squared magnitude."""
    squares = np.square(coefficients.real)
    squares += np.square(coefficients.imag)
    return squares


def as_real(values: Array) -> Array:
    """View complex values as real ones, with the last axis twice as long."""
    if values.strides[-1] != values.itemsize:
        values = np.ascontiguousarray(values)
    return values.view(values.real.dtype)
