"""The Morlet transform.

Each signal has one FFT. A Morlet's spectrum is narrow, so only its band is multiplied,
and is folded into a short inverse FFT. That gives exact samples on a coarse grid. When
the output is finer than the band needs, a small matrix product interpolates it, a
cache-sized block at a time. Time is the first axis throughout, so that each time is one
contiguous pair of planes.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import mne
import numpy as np
import scipy.fft
import scipy.special

from ..utils import CACHE_BYTES, chunks
from ..utils.typing import Array
from .planes import aligned, to_complex

#: The unit of a coefficient under each scaling; {} is the unit of the signal.
SCALINGS = {"amplitude": "{}", "energy": "{}·√s", "density": "{}/√Hz", "mne": "AU"}

_FLOOR = 1e-6  # of the wavelet's spectral peak, below which bins are left out
# With these the interpolation errs by about 1e-7, which is under the floor.
_TAPS, _OVERSAMPLING = 10, 1.5
_MOST_UPSAMPLING = 16
_STRIP = 512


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
        self._needed: dict[int, slice] = {}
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

    def needed(self, n_fft: int, run: Any = map) -> slice:
        """Return the bins of a real FFT that any of the wavelets uses."""
        if n_fft not in self._needed:
            ends = run(lambda k: self.band(k, n_fft)[0], range(len(self.freqs)))
            stored = np.abs(
                (np.concatenate(list(ends)) + n_fft // 2) % n_fft - n_fft // 2
            )
            self._needed[n_fft] = slice(int(stored.min()), int(stored.max()) + 1)
        return self._needed[n_fft]

    def _plan(self, index: int, n_fft: int, step: int) -> "_Plan":
        bins, gain = self.band(index, n_fft)
        length = n_fft // step
        most = min(_MOST_UPSAMPLING, int(length / (_OVERSAMPLING * len(bins))))
        factor = next((k for k in range(most, 1, -1) if length % k == 0), 1)
        # The band moves to 0 Hz, where real weights can interpolate it.
        centre = round(bins.mean())
        if factor == 1:
            return _Plan(n_fft, bins, gain, centre, length, None)
        # Dividing the gain by the Kaiser window's spectrum takes out droop and delay.
        lags = np.arange(factor)[:, None] - factor * np.arange(_TAPS)
        beta = np.pi * _TAPS * (1 - len(bins) * factor / length / 2)
        weights = scipy.special.i0(
            beta * np.sqrt(1 - ((lags - lags.mean()) * 2 / lags.size) ** 2)
        )
        weights /= weights.max()
        droop = _spectrum(weights.ravel(), lags.ravel(), length)[
            (bins - centre) % length
        ]
        return _Plan(
            n_fft, bins, gain * factor / droop, centre, length // factor, weights
        )


def edge_samples(sfreq: float, freqs: Array, n_cycles: Array) -> Array:
    """Return how many samples at each end of a stretch lie within 3 SD of it."""
    return np.ceil(3 * n_cycles * sfreq / (2 * np.pi * freqs) - 1e-9).astype(int)


def _spectrum(values: Array, lags: Array, length: int) -> Array:
    wrapped = np.zeros(length, complex)
    np.add.at(wrapped, lags % length, values)
    return scipy.fft.fft(wrapped)


@dataclass(frozen=True)
class _Plan:
    """How one wavelet's band is folded into a coarse grid and interpolated."""

    n_fft: int
    bins: Array
    gain: Array
    centre: int
    n_coarse: int
    weights: Array | None

    @cached_property
    def pieces(self) -> list[tuple[slice, slice, int, bool]]:
        """Runs of the band that neither wrap in the fold nor cross a mirror.

        Each has its place in the band, its rows in the fold, its lowest bin of the
        real FFT, and whether it lies at negative frequencies.
        """
        bins, rows = self.bins % self.n_fft, (self.bins - self.centre) % self.n_coarse
        mirrored = bins > self.n_fft // 2
        source = np.where(mirrored, self.n_fft - bins, bins)
        cuts = np.flatnonzero((np.diff(rows) != 1) | np.diff(mirrored)) + 1
        return [
            (
                slice(low, high),
                slice(rows[low], rows[low] + high - low),
                source[low:high].min(),
                mirrored[low],
            )
            for low, high in itertools.pairwise([0, *cuts, len(bins)])
        ]


class Transform:
    """The spectra of a block of signals, from which any wavelet's output follows.

    Parameters
    ----------
    morlets : Morlets
        The wavelets.
    shape : tuple of int
        The rows and columns of signals (such as trials and channels), and samples.
    multiple : int
        Every ``step`` that will be asked for must divide this.
    dtype : dtype
        The real type to compute in.
    run : callable
        Maps a task over items, such as on threads.
    """

    def __init__(
        self,
        morlets: Morlets,
        shape: tuple[int, int, int],
        multiple: int,
        dtype: Any,
        run: Any = map,
    ) -> None:
        self.morlets, self.shape, self._dtype = morlets, shape[:2], dtype
        # A length with many divisors leaves the plan a good choice of coarse grids.
        multiple = math.lcm(multiple, 12) if multiple <= 4 else multiple
        self.n_fft = n_fft = morlets.fft_length(shape[2], multiple)
        self._kept = morlets.needed(n_fft, run)
        self.spectra = np.empty(
            (self._kept.stop - self._kept.start, *self.shape), np.result_type(dtype, 1j)
        )

    def load(self, where: Any, signals: Array) -> None:
        """Take in the rows × columns × samples that belong at ``where``."""
        spectra = scipy.fft.rfft(signals.astype(self._dtype, copy=False), self.n_fft)
        np.moveaxis(self.spectra, 0, -1)[where] = spectra[..., self._kept]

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
        turn = plan.centre * step / self.n_fft
        series = Series(plan, count, self.shape, turn, self._dtype)

        def fold(signals: slice) -> None:
            folded = np.zeros((plan.n_coarse, signals.stop - signals.start), gain.dtype)
            for band, rows, source, mirrored in plan.pieces:
                values = spectra[source - self._kept.start :, signals][
                    : rows.stop - rows.start
                ]
                values = values[::-1].conj() if mirrored else values
                if len(plan.bins) <= plan.n_coarse:
                    np.multiply(gain[band], values, out=folded[rows])
                else:
                    folded[rows] += gain[band] * values
            folded = scipy.fft.ifft(folded, axis=0, norm="forward", overwrite_x=True)
            series.fill(signals, folded)

        most = max(8, 2 * CACHE_BYTES / (plan.n_coarse * gain.itemsize))
        list(run(fold, chunks(spectra.shape[1], most)))
        return series


class Series:
    """One wavelet's coefficients. A slice of times gives time × 2 × row × column.

    The planes lack the carrier: a turn that is the same for all signals at one time,
    and so cancels in magnitudes and between signals. ``to_complex`` puts it back.
    """

    def __init__(
        self, plan: _Plan, count: int, shape: tuple[int, int], turn: float, dtype: Any
    ) -> None:
        self.count, self._shape, self._turn = count, (2, *shape), turn
        self._weights = None if plan.weights is None else plan.weights.astype(dtype)
        self._factor = 1 if plan.weights is None else len(plan.weights)
        self._n_coarse, self._size = plan.n_coarse, math.prod(self._shape)
        # Interpolation is quickest in strips of whole cache lines.
        n_strips = -(-self._size // _STRIP)
        self._width = (
            self._size if n_strips == 1 else 16 * -(-self._size // (16 * n_strips))
        )
        needed = -(-count // self._factor) + (0 if plan.weights is None else _TAPS - 1)
        self._coarse = aligned((needed, n_strips * self._width), dtype)
        self._coarse[:, self._size :] = 0
        self.most_times = 3 * CACHE_BYTES / (self._size * self._coarse.itemsize)

    def fill(self, signals: slice, values: Array) -> None:
        """Keep the periodic, complex, coarse coefficients of some signals."""
        planes = self._coarse[:, : self._size].reshape(
            len(self._coarse), 2, self._size // 2
        )
        for start in range(0, len(planes), self._n_coarse):
            rows = planes[start : start + self._n_coarse, :, signals]
            rows[:, 0], rows[:, 1] = values[: len(rows)].real, values[: len(rows)].imag

    def blocks(
        self, most: float | None = None, span: slice | None = None
    ) -> list[slice]:
        """Cut times into blocks that waste no interpolation; cache-sized by default."""
        start, stop, _ = (span or slice(None)).indices(self.count)
        size = self._factor * max(1, int((most or self.most_times) / self._factor))
        cuts = range(start - start % self._factor, stop, size)
        return [slice(max(cut, start), min(cut + size, stop)) for cut in cuts]

    def __getitem__(self, times: slice) -> Array:
        """Return the planes. They may be overwritten if asked for only once."""
        start, stop, _ = times.indices(self.count)
        if self._weights is None:
            return self._coarse[start:stop, : self._size].reshape(-1, *self._shape)
        low, skip = divmod(start, self._factor)
        groups, length = -(-stop // self._factor) - low, self._coarse.shape[1]
        row, item = self._coarse.strides
        shape = (groups, length // self._width, _TAPS, self._width)
        near = np.ndarray(
            shape,
            self._coarse.dtype,
            self._coarse,
            low * row,
            (row, self._width * item, row, item),
        )
        fine = aligned((groups, self._factor, shape[1], self._width), near.dtype)
        np.matmul(self._weights, near, out=fine.swapaxes(1, 2))
        wanted = fine.reshape(-1, length)[skip : skip + stop - start, : self._size]
        return wanted.reshape(-1, *self._shape)

    def to_complex(self, times: slice = slice(None)) -> Array:
        """Return the coefficients themselves, as time × row × column."""
        values = to_complex(*self[times].swapaxes(0, 1))
        turns = self._turn * np.arange(*times.indices(self.count))
        values *= np.exp(2j * np.pi * turns).astype(values.dtype)[:, None, None]
        return values
