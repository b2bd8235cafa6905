"""The Fourier transform of windowed segments."""

import math
from typing import Any, Literal

import numpy as np
import scipy.fft
import scipy.signal

from ..utils import check_count, check_number, suggest
from ..utils.arrays import abs2, complex_type, remove_mean
from ..utils.typing import Array, Window
from .mains import MainsBridge


def nominal_scale(sfreq: float, n_fft: int) -> float:
    """Return what moves bins to the round frequencies that they stand for.

    At 499.99 Hz the bin at 7.9998 Hz is the 8 Hz one, and belongs to alpha.
    """
    if abs(sfreq - round(sfreq)) <= 2e-4 * sfreq:
        return round(sfreq) / sfreq
    seconds = round(4 * n_fft / sfreq) / 4
    return n_fft / sfreq / seconds if abs(seconds * sfreq - n_fft) <= 0.5 else 1.0


class FourierSegments:
    """A :class:`Transform` with an observation for each segment of ``length`` samples.

    Attributes
    ----------
    hop : int
        The samples from one segment to the next.
    bin_freqs : array
        The frequency of every bin of the FFT, ``resolution`` apart.
    bins : slice | array
        The bins that give ``freqs``, or those frequencies if they are chosen freely.
    """

    name = "Fourier segments"
    sampling: Literal["samples", "segments"] = "segments"

    def __init__(
        self,
        sfreq: float,
        length: int,
        overlap: float = 0.5,
        window: Window = "hann",
        n_fft: int | None = None,
        fmin: float | None = None,
        fmax: float | None = None,
        line_freq: float | None = None,
    ) -> None:
        if not 0 <= check_number("overlap", overlap) < 1:
            raise ValueError(
                "overlap is a fraction of a segment, from 0 to below 1 (0.5 for "
                f"half), not {overlap!r}."
            )
        self.sfreq, self.length, self.reach = sfreq, length, math.ceil(length / 2)
        self.hop = max(1, length - math.floor(overlap * length + 1e-9))
        self.n_fft = length if n_fft is None else check_count("n_fft", n_fft, length)
        self._window = _check_window(window, length)
        self.resolution = sfreq / self.n_fft
        self.bin_freqs = scipy.fft.rfftfreq(self.n_fft, 1 / sfreq)
        self._bridge = (
            None
            if line_freq is None
            else MainsBridge(self.bin_freqs, length / sfreq, line_freq)
        )
        self.select(self._bins_between(fmin, fmax))
        self.params: dict[str, Any] = {
            "fmin": fmin,
            "fmax": fmax,
            "segment": length / sfreq,
            "overlap": overlap,
            "window": window,
            "n_fft": self.n_fft,
        } | ({} if line_freq is None else {"line_freq": line_freq})

    @property
    def band_freqs(self) -> Array:
        """``freqs`` as they are compared with the edges of bands."""
        return self.freqs * nominal_scale(self.sfreq, self.n_fft)

    def select(self, bins: slice | Array) -> None:
        """Give only a slice of the FFT's bins, or else any frequencies in Hz."""
        self.bins: Any = bins
        self.freqs = self.bin_freqs[bins] if isinstance(bins, slice) else bins
        self.least_samples = np.full(len(self.freqs), self.length)

    @property
    def bins_alike(self) -> float:
        """How many bins of an unpadded FFT hold one independent value of power."""
        squares = self._window**2
        return float(self.length * (squares @ squares) / squares.sum() ** 2)

    def starts(self, n_samples: int) -> Array:
        """Return where the segments of a frame start."""
        return np.arange(0, n_samples - self.length + 1, self.hop)

    def coefficients(
        self, segments: Array, dtype: Any, freq_slice: slice = slice(None)
    ) -> Array:
        """Transform segments (last axis), which may be overwritten."""
        segments = remove_mean(segments)
        segments *= self._window
        segments = segments.astype(dtype, copy=False)
        if isinstance(self.bins, slice):
            # A mains line's bins get the coefficients of the nearest clean one.
            bins = (
                self.bins if self._bridge is None else self._bridge.nearest[self.bins]
            )
            return scipy.fft.rfft(segments, self.n_fft)[..., bins][..., freq_slice]
        # Frequencies between the bins take a plain product with their sinusoids.
        cycles = np.outer(np.arange(self.length), self.freqs[freq_slice] / self.sfreq)
        basis = np.exp(-2j * np.pi * cycles).astype(complex_type(dtype))
        return (segments @ basis.view(dtype)).view(basis.dtype)

    def power(self, segments: Array) -> Array:
        """Return the squared magnitudes, in a straight line across any mains."""
        if self._bridge is None:
            return abs2(self.coefficients(segments, np.float64))
        power = abs2(scipy.fft.rfft(remove_mean(segments) * self._window, self.n_fft))
        bridged = self._bridge.weights[self.bins] @ power.reshape(-1, power.shape[-1]).T
        return bridged.T.reshape(*power.shape[:-1], -1)

    def density(self) -> Array:
        """Return what turns each bin's squared magnitude into a one-sided density."""
        # 0 Hz and Nyquist have no twin at a negative frequency.
        unpaired = 2 * np.arange(len(self.bin_freqs))[self.bins] % self.n_fft == 0
        return np.where(unpaired, 1, 2) / (self.sfreq * self._window @ self._window)

    def correlation(self, freq_idx: int, lags: Array) -> Array:
        """Return how alike the coefficients of white noise are, ``lags`` samples apart.

        It is the overlap of the windows, and so the same at every frequency.
        """
        window, lags = self._window, np.minimum(np.abs(lags), self.length)
        shared = [window[lag:] @ window[: self.length - lag] for lag in lags]
        return np.abs(shared) / (window @ window)

    def _bins_between(self, fmin: float | None, fmax: float | None) -> slice:
        nyquist = self.sfreq / 2
        low = 0.0 if fmin is None else check_number("fmin", fmin)
        high = nyquist if fmax in (None, np.inf) else check_number("fmax", fmax)
        if not 0 <= low <= high <= nyquist or high == 0:
            raise ValueError(
                f"fmin and fmax must rise within 0 to {nyquist:g} Hz (Nyquist), with "
                f"fmax above 0, but they are {fmin} and {fmax}."
            )
        step = self.resolution * nominal_scale(self.sfreq, self.n_fft)
        first = math.ceil(low / step - 1e-6)
        last = min(math.floor(high / step + 1e-6), len(self.bin_freqs) - 1)
        if first > last or last == 0:
            raise ValueError(
                f"No frequency lies from {low:g} to {high:g} Hz, since they are "
                f"{self.resolution:g} Hz apart. Widen the range, or use longer "
                "segments."
            )
        return slice(first, last + 1)


def _check_window(window: Window, length: int) -> Array:
    if isinstance(window, str | tuple):
        try:
            return scipy.signal.get_window(window, length)
        except ValueError as error:
            raise ValueError(
                f"window={window!r} is not a window that scipy.signal.get_window makes "
                f"({error}).{suggest(window, scipy.signal.windows.__all__)}"
            ) from None
    values = np.asarray(window, float)
    if values.shape != (length,) or not np.isfinite(values).all() or not values.any():
        raise ValueError(
            f"window must be a name such as 'hann', or {length} finite weights, one "
            "for each sample of a segment."
        )
    return values
