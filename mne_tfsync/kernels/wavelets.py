"""The Morlet transform.

Each signal has one FFT. A Morlet's spectrum is narrow, so only its band is multiplied,
and is folded into a short inverse FFT. That gives exact samples on a coarse grid. When
the output is finer than the band needs, a small matrix product interpolates it, a
cache-sized block at a time. Time is the first axis throughout, so that each time is one
contiguous matrix of signals.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import mne
import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from ..utils import CACHE_BYTES, chunks
from ..utils.typing import Array

#: The unit of a coefficient under each scaling; {} is the unit of the signal.
SCALINGS = {"amplitude": "{}", "energy": "{}·√s", "density": "{}/√Hz", "mne": "AU"}

_FLOOR = 1e-6  # of the wavelet's spectral peak, below which bins are left out
# With these the interpolation errs by about 1e-7, which is under the floor.
_TAPS, _OVERSAMPLING = 10, 1.5
_MOST_UPSAMPLING = 16


class Morlets:
    """MNE's zero-mean Morlet wavelets, with their widths in samples.

    Attributes
    ----------
    sigma : array
        Each envelope's SD.
    edge : array of int
        3 SD: the distance from an end at which cells become valid.
    reach : int
        Half the length of the longest wavelet.
    """

    def __init__(
        self, sfreq: float, freqs: Array, n_cycles: Array, scaling: str
    ) -> None:
        self.sfreq, self.freqs, self.n_cycles = sfreq, freqs, n_cycles
        self.scaling = scaling
        self.sigma = n_cycles * sfreq / (2 * np.pi * freqs)
        self.edge = edge_samples(sfreq, freqs, n_cycles)
        self.reach = math.ceil(5 * self.sigma.max())
        # Sampled too coarsely, even a zero-mean wavelet passes some of the mean.
        short = self.sigma < 3
        self.passes_mean = any(
            abs(wavelet.sum()) > _FLOOR * np.abs(wavelet).sum()
            for wavelet in map(self._wavelet, np.flatnonzero(short).tolist())
        )
        # Two FFT lengths at a time: a long recording's full tiles and its last one.
        self.band = lru_cache(2 * len(freqs))(self._band)
        self.plan = lru_cache(2 * len(freqs))(self._plan)

    def fft_length(self, n_samples: int, multiple: int) -> int:
        """Return a quick FFT length at which the convolution does not wrap round."""
        least = max(n_samples, self.reach + 1) + self.reach
        return multiple * scipy.fft.next_fast_len(-(-least // multiple), real=True)

    def _wavelet(self, index: int) -> Array:
        return mne.time_frequency.morlet(
            self.sfreq, self.freqs[index], self.n_cycles[index], zero_mean=True
        )

    def _band(self, index: int, n_fft: int) -> tuple[Array, Array]:
        """Return the signed bins at which a wavelet matters, and its gain there."""
        freq, sfreq = self.freqs[index], self.sfreq
        wavelet = self._wavelet(index)
        lags = np.arange(len(wavelet)) - len(wavelet) // 2
        if self.scaling == "amplitude":
            wavelet *= 2 / abs(wavelet @ np.exp(-2j * np.pi * freq / sfreq * lags))
        elif self.scaling != "mne":
            wavelet /= np.sqrt(sfreq * (2 if self.scaling == "energy" else 1))
        # With few cycles the band crosses 0 Hz, and near Nyquist it crosses that.
        bins = round(freq / sfreq * n_fft) + np.arange(n_fft) - n_fft // 2
        gain = _spectrum(wavelet, lags, n_fft)[bins % n_fft]
        kept = np.flatnonzero(np.abs(gain) > _FLOOR * np.abs(gain).max())
        band = slice(kept[0], kept[-1] + 1)
        return bins[band].copy(), gain[band] / n_fft

    def _plan(self, index: int, n_fft: int, step: int) -> "_Plan":
        bins, gain = self.band(index, n_fft)
        length = n_fft // step
        most = min(_MOST_UPSAMPLING, int(length / (_OVERSAMPLING * len(bins))))
        factor = next((k for k in range(most, 1, -1) if length % k == 0), 1)
        if factor == 1:
            return _Plan(bins, gain, length, None)
        # A Kaiser window at the band's centre interpolates. Dividing the gain by its
        # spectrum takes out its droop and its delay.
        lags = np.arange(factor)[:, None] - factor * np.arange(_TAPS)
        beta = np.pi * _TAPS * (1 - len(bins) * factor / length / 2)
        weights = np.kaiser(lags.size, beta)[lags - lags.min()]
        weights = weights * np.exp(2j * np.pi * bins.mean() / length * lags)
        droop = _spectrum(weights.ravel(), lags.ravel(), length)[bins % length]
        return _Plan(bins, gain * factor / droop, length // factor, weights)


def edge_samples(sfreq: float, freqs: Array, n_cycles: Array) -> Array:
    """Return how many samples at each end of a stretch lie within 3 SD of it."""
    return np.ceil(3 * n_cycles * sfreq / (2 * np.pi * freqs) - 1e-9).astype(int)


def _spectrum(values: Array, lags: Array, length: int) -> Array:
    wrapped = np.zeros(length, complex)
    np.add.at(wrapped, lags % length, values)
    return scipy.fft.fft(wrapped)


@dataclass(frozen=True)
class _Plan:
    bins: Array
    gain: Array
    n_coarse: int
    weights: Array | None


class Transform:
    """The spectra of a block of signals, from which any wavelet's output follows.

    Parameters
    ----------
    morlets : Morlets
        The wavelets.
    shape : tuple of int
        Channels, trials and samples.
    multiple : int
        Every ``step`` that will be asked for must divide this.
    dtype : dtype
        The real type to compute in.
    """

    def __init__(
        self, morlets: Morlets, shape: tuple[int, int, int], multiple: int, dtype: Any
    ) -> None:
        self.morlets, self.shape, self._dtype = morlets, shape[:2], dtype
        # A length with many divisors leaves the plan a good choice of coarse grids.
        multiple = math.lcm(multiple, 12) if multiple <= 4 else multiple
        self.n_fft = n_fft = morlets.fft_length(shape[2], multiple)
        used = [morlets.band(k, n_fft)[0] for k in range(len(morlets.freqs))]
        stored = np.abs((np.concatenate(used) + n_fft // 2) % n_fft - n_fft // 2)
        self._kept = slice(int(stored.min()), int(stored.max()) + 1)
        self.spectra = np.empty(
            (self._kept.stop - self._kept.start, *self.shape), np.result_type(dtype, 1j)
        )

    def load(self, trials: slice, signals: Array) -> None:
        """Take in some trials, as trials × channels × samples."""
        spectra = scipy.fft.rfft(signals.astype(self._dtype, copy=False), self.n_fft)
        self.spectra[..., trials] = spectra[..., self._kept].T

    def series(
        self, index: int, first: float, step: int, count: int, run: Any = map
    ) -> "Series":
        """Return a wavelet's coefficients at ``count`` samples, ``step`` apart.

        ``first`` may lie between samples. ``run`` maps a task over blocks of signals.
        """
        plan = self.morlets.plan(index, self.n_fft, step)
        gain = plan.gain
        if first:
            gain = gain * np.exp(2j * np.pi * first / self.n_fft * plan.bins)
        gain = gain.astype(self.spectra.dtype)[:, None]
        spectra = self.spectra.reshape(len(self.spectra), -1)
        coarse = np.empty((plan.n_coarse, spectra.shape[1]), spectra.dtype)
        pieces = list(self._pieces(plan))

        def fold(signals: slice) -> None:
            folded = np.zeros(coarse[:, signals].shape, coarse.dtype)
            for band, rows, source, mirrored in pieces:
                values = spectra[source, signals]
                folded[rows] += gain[band] * (
                    values[::-1].conj() if mirrored else values
                )
            coarse[:, signals] = scipy.fft.ifft(
                folded, axis=0, norm="forward", overwrite_x=True
            )

        most = max(8, CACHE_BYTES / coarse[:, 0].nbytes)
        list(run(fold, chunks(coarse.shape[1], most)))
        return Series(coarse, plan.weights, count, self.shape)

    def _pieces(self, plan: _Plan) -> Iterator[tuple[slice, slice, slice, bool]]:
        """Cut a band into runs that neither wrap in the fold nor cross a mirror."""
        bins, rows = plan.bins % self.n_fft, plan.bins % plan.n_coarse
        mirrored = bins > self.n_fft // 2
        source = np.where(mirrored, self.n_fft - bins, bins) - self._kept.start
        cuts = np.flatnonzero((np.diff(rows) != 1) | np.diff(mirrored)) + 1
        for low, high in zip([0, *cuts], [*cuts, len(bins)], strict=True):
            least = min(source[low], source[high - 1])
            yield (
                slice(low, high),
                slice(rows[low], rows[low] + high - low),
                slice(least, least + high - low),
                mirrored[low],
            )


class Series:
    """One wavelet's coefficients. A slice of times gives time × channel × trial."""

    def __init__(
        self, coarse: Array, weights: Array | None, count: int, shape: tuple[int, int]
    ) -> None:
        self._coarse, self.count, self._shape = coarse, count, shape
        self._weights = None if weights is None else weights.astype(coarse.dtype)
        self._factor = 1 if weights is None else len(weights)

    def blocks(
        self, most: float | None = None, span: slice | None = None
    ) -> list[slice]:
        """Cut times into blocks that waste no interpolation; cache-sized by default."""
        start, stop, _ = (span or slice(None)).indices(self.count)
        most = most or CACHE_BYTES / self._coarse[0].nbytes
        size = self._factor * max(1, int(most / self._factor))
        cuts = range(start - start % self._factor, stop, size)
        return [slice(max(cut, start), min(cut + size, stop)) for cut in cuts]

    def __getitem__(self, times: slice) -> Array:
        """Return the coefficients. They may be overwritten if asked for only once."""
        start, stop, _ = times.indices(self.count)
        if self._weights is None:
            return self._coarse[start:stop].reshape(-1, *self._shape)
        low, skip = divmod(start, self._factor)
        high = -(-stop // self._factor) + _TAPS - 1
        near = self._coarse[low:high]
        if high > len(self._coarse):
            near = self._coarse.take(range(low, high), 0, mode="wrap")
        fine = self._weights @ sliding_window_view(near, _TAPS, 0).swapaxes(1, 2)
        return fine.reshape(-1, *self._shape)[skip : skip + stop - start]


def to_unit_length(coefficients: Array) -> Array:
    """Keep only the phase, in place. A zero has none, and becomes NaN."""
    magnitude = np.abs(coefficients)
    coefficients *= np.reciprocal(magnitude, out=magnitude)
    return coefficients
