"""Interpolation of means of products, which are band-limited like their factors."""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ..utils.typing import Array
from .signals import as_real

#: Coarse samples that each output needs, and how many of them lie before it.
TAPS, BEFORE = 24, 11
#: The least coarse rate, in widths of the wavelet's band.
LEAST_RATE = 2.3
#: Values err by about 1e-7 of the largest nearby, so they may be this much smaller.
MOST_RANGE = 100
_BETA = 14.5


class Upsampler:
    """Interpolates along the first axis by a whole factor, with a Kaiser sinc."""

    def __init__(self, factor: int) -> None:
        self.factor = factor
        lags = np.arange(factor)[:, None] / factor + BEFORE - np.arange(TAPS)
        taper = np.i0(_BETA * np.sqrt(1 - (2 * lags / TAPS) ** 2)) / np.i0(_BETA)
        self._weights = np.sinc(lags) * taper

    def __call__(self, coarse: Array) -> Array:
        """Return ``factor`` rows for each coarse row that has all its neighbours."""
        rows = as_real(coarse)
        shape = (len(rows) - TAPS + 1, TAPS, rows.shape[1])
        near = as_strided(rows, shape, (rows.strides[0], *rows.strides))
        fine = self._weights.astype(rows.dtype) @ near
        return fine.reshape(-1, rows.shape[1]).view(coarse.dtype)
