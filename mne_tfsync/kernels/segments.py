"""The one segmenter: windowed FFTs on a fixed grid."""

from typing import Any

import numpy as np
import scipy.fft

from ..utils.typing import Array
from .signals import remove_mean


class Segmenter:
    """Segments of ``len(window)`` samples, ``hop`` apart, padded to ``n_fft``."""

    def __init__(self, sfreq: float, window: Array, hop: int, n_fft: int) -> None:
        self.sfreq, self.window, self.hop, self.n_fft = sfreq, window, hop, n_fft
        self.length = len(window)
        self.resolution = sfreq / n_fft
        self.freqs = scipy.fft.rfftfreq(n_fft, 1 / sfreq)

    def starts(self, n_samples: int) -> Array:
        """Return where the segments of a frame start."""
        return np.arange(0, n_samples - self.length + 1, self.hop)

    def spectra(self, segments: Array, bins: slice | Array, dtype: Any) -> Array:
        """Return the coefficients of segments (last axis), which may be overwritten.

        ``bins`` is a slice of the FFT's own, or else any frequencies in Hz.
        """
        segments = remove_mean(segments)
        segments *= self.window
        segments = segments.astype(dtype, copy=False)
        if isinstance(bins, slice):
            return scipy.fft.rfft(segments, self.n_fft)[..., bins]
        turns = np.outer(np.arange(self.length), bins / self.sfreq)
        basis = np.exp(-2j * np.pi * turns).astype(np.result_type(dtype, 1j))
        return (segments @ basis.view(dtype)).view(basis.dtype)

    def density(self) -> Array:
        """Return what turns each bin's squared magnitude into a one-sided density."""
        unpaired = 2 * np.arange(len(self.freqs)) % self.n_fft == 0
        return np.where(unpaired, 1, 2) / (self.sfreq * self.window @ self.window)

    def effective_count(self, used: Array, order: int) -> Array:
        """Return how many independent segments the ``used`` ones are worth.

        ``used`` is trial × frame × segment, and the result has one count a frame.
        ``order`` is the number of coefficients in the product that is averaged.
        """
        count = used.sum((0, 2))
        spread = count.astype(float)
        for apart in range(1, min(used.shape[2], -(-self.length // self.hop))):
            lag = apart * self.hop
            shared = (
                self.window[lag:] @ self.window[:-lag] / (self.window @ self.window)
            )
            n_pairs = (used[..., apart:] & used[..., :-apart]).sum((0, 2))
            spread += 2 * n_pairs * shared**order
        return count**2 / np.maximum(spread, 1)
