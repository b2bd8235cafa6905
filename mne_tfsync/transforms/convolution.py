"""Convolution with a filter bank, by FFT.

Each signal has one FFT. A kernel's spectrum is narrow, so only its band is multiplied,
and is folded into a short inverse FFT. That gives exact samples on a coarse grid. When
the output is finer than the band needs, a short filter interpolates it, a cache-sized
block at a time.
"""

import copy
import math
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np
import scipy.fft
import scipy.special

from ..utils import chunks, sizes
from ..utils.arrays import aligned, complex_type, to_complex
from ..utils.compiled import compiled, inlined
from ..utils.typing import Array
from ..utils.vectors import separate_arrays, wide_vectors
from .filter_bank import FLOOR, FilterBank

# With these the interpolation errs by about 1e-7, which is under the kernels' floor.
_TAPS, _OVERSAMPLING = 10, 1.5
_MAX_FACTOR = 16
_THREADED_FFT = 2**13  # with a shorter one, threads only wait for each other
_FED_TIMES = 24  # enough for each coarse row to be used several times a load
_STRIP = 384  # the columns whose taps stay in the nearest cache together


@dataclass(frozen=True)
class Folding:
    """How one kernel's band is folded into a coarse grid, and interpolated from it.

    Attributes
    ----------
    gain : array
        What to multiply each bin of the band by.
    centre : int
        The bin that moves to 0 Hz, where real weights can interpolate the band.
    n_coarse : int
        The length of the inverse FFT.
    weights : array | None
        The interpolation, as output × tap. None if the coarse grid is the output.
    places : array of int, 4 × bin
        Each bin's row in the spectra, its row in the inverse FFT, whether it is at a
        negative frequency, and its signed number.
    """

    gain: Array
    centre: int
    n_coarse: int
    weights: Array | None
    places: Array


class Convolver:
    """The bands and foldings of a filter bank, kept for the FFT lengths in use."""

    def __init__(self, bank: FilterBank) -> None:
        self.bank = bank
        # Two FFT lengths at a time: a long recording's full tiles and its last one.
        self.band = lru_cache(2 * len(bank.freqs))(self._band)
        self.folding = lru_cache(2 * len(bank.freqs))(self._folding)
        self._needed: dict[int, slice] = {}

    def needed(self, n_fft: int, run: Any = map) -> slice:
        """Return the bins of a real FFT that any of the kernels uses."""
        if n_fft not in self._needed:
            run = run if n_fft >= _THREADED_FFT else map
            bands = run(partial(self.band, n_fft), range(len(self.bank.freqs)))
            stored = _stored_bins(np.concatenate([bins for bins, _ in bands]), n_fft)
            self._needed[n_fft] = slice(int(stored.min()), int(stored.max()) + 1)
        return self._needed[n_fft]

    def fft_length(self, n_samples: int, multiple: int) -> int:
        """Return the FFT's length, for steps that divide ``multiple``."""
        # A length with many divisors leaves a good choice of coarse grids.
        multiple = math.lcm(multiple, 12) if multiple <= 4 else multiple
        return self.bank.fft_length(n_samples, multiple)

    def bytes_per_signal(self, n_samples: int, step: int, dtype: Any) -> float:
        """Estimate what the spectra and one series hold for each signal."""
        centre, half = self.bank.freqs / self.bank.sfreq, self.bank.half_band
        kept = min(0.5, (centre + half).max()) - max(0, (centre - half).min())
        coarse = min(1 / step, max(1 / 12, 4 * half.max()))
        n_fft = self.bank.fft_length(n_samples, step)
        return complex_type(dtype).itemsize * n_fft * (kept + coarse)

    def _band(self, n_fft: int, freq_idx: int) -> tuple[Array, Array]:
        """Return the signed bins at which a kernel matters, and its gain there."""
        kernel = self.bank.kernel(freq_idx)
        lags = np.arange(len(kernel)) - len(kernel) // 2
        # A short kernel's band crosses 0 Hz, and near Nyquist it crosses that.
        lowest = round(self.bank.freqs[freq_idx] / self.bank.sfreq * n_fft) - n_fft // 2
        gain = _spectrum(kernel, lags, n_fft)
        bins = np.arange(*_passed(gain, lowest, FLOOR))
        return bins, gain.take(bins, mode="wrap") / n_fft

    def _folding(self, n_fft: int, freq_idx: int, step: int) -> Folding:
        bins, gain = self.band(n_fft, freq_idx)
        length, centre = n_fft // step, round(bins.mean())
        factor = largest_factor(length, _OVERSAMPLING * len(bins))
        rows = _stored_bins(bins, n_fft) - self.needed(n_fft).start
        is_negative = bins % n_fft > n_fft // 2
        places = np.array(
            [rows, (bins - centre) % (length // factor), is_negative, bins]
        )
        if factor == 1:
            return Folding(gain, centre, length, None, places)
        # A Kaiser window interpolates. Dividing the gain by its spectrum takes out
        # its droop and its delay.
        lags = np.arange(factor)[:, None] - factor * np.arange(_TAPS)
        beta = np.pi * _TAPS * (1 - len(bins) * factor / length / 2)
        position = (lags - lags.mean()) * 2 / lags.size
        weights = scipy.special.i0(beta * np.sqrt(1 - position**2))
        weights /= weights.max()
        droop = _spectrum(weights.ravel(), lags.ravel(), length)
        gain = gain * factor / droop[(bins - centre) % length]
        return Folding(gain, centre, length // factor, weights, places)


def largest_factor(length: int, least_left: float) -> int:
    """Return the largest decimation factor of a length that leaves so many points."""
    highest = min(_MAX_FACTOR, int(length / least_left))
    return next((k for k in range(highest, 1, -1) if length % k == 0), 1)


def _spectrum(values: Array, lags: Array, length: int) -> Array:
    wrapped = np.zeros(length, complex)
    np.add.at(wrapped, lags % length, values)
    return scipy.fft.fft(wrapped, overwrite_x=True)


@compiled
def _passed(gain: Array, lowest: int, floor: float) -> tuple[int, int]:
    """Return the span of the bins above a floor, in the period from ``lowest`` on."""
    power = gain.real**2 + gain.imag**2
    is_passed = power > floor**2 * power.max()
    low, high = lowest % len(gain) - len(gain), lowest % len(gain) - 1
    offset = lowest - low
    while low < high and not is_passed[low]:
        low += 1
    while low < high and not is_passed[high]:
        high -= 1
    return offset + low, offset + high + 1


def _stored_bins(bins: Array, n_fft: int) -> Array:
    """Return where a real FFT has each signed bin, or else its conjugate."""
    return np.abs((bins + n_fft // 2) % n_fft - n_fft // 2)


@compiled
def _fold(
    spectra: Array, start: int, places: Array, gain: Array, delay: float, out: Array
) -> None:
    """Fold a band of bin × signal, from the signal ``start`` on, into ``out``.

    A phase ramp moves the time ``delay``, as a share of the FFT's length, to the start.
    """
    wide_vectors()
    out.fill(0)
    ramp, step = np.exp(2j * np.pi * delay * places[3, 0]), np.exp(2j * np.pi * delay)
    for k in range(len(gain)):
        source, target = spectra[places[0, k], start:], out[places[1, k]]
        own, ramp = out.dtype.type(gain[k] * ramp), ramp * step
        if places[2, k]:
            for signal in range(len(target)):
                target[signal] += own * source[signal].conjugate()
        else:
            for signal in range(len(target)):
                target[signal] += own * source[signal]


@compiled
def _to_planes(values: Array, start: int, n_signals: int, out: Array) -> None:
    """Repeat periodic time × signal down ``out``, from the signal ``start`` on."""
    wide_vectors()
    for row in range(len(out)):
        source, real, imag = (
            values[row % len(values)],
            out[row, start:],
            out[row, start + n_signals :],
        )
        for signal in range(len(source)):
            real[signal], imag[signal] = source[signal].real, source[signal].imag


@inlined
def _weigh_twice(
    rows: Array, left: int, own: Array, later: Array, first: Array, second: Array
) -> None:
    """Write two weighted sums of the first rows, from the column ``left`` on."""
    wide_vectors()
    separate_arrays()
    for column in range(len(first)):
        x = y = first.dtype.type(0)
        for tap in range(_TAPS):
            value = rows[tap, np.uint64(left) + np.uint64(column)]
            x, y = x + own[tap] * value, y + later[tap] * value
        first[column], second[column] = x, y


def _weigh_rows(coarse: Array, weights: Array, start: int, out: Array) -> None:
    """Write the times from ``start`` on, each a weighted sum of the next few rows."""
    wide_vectors()
    spare = np.empty(_STRIP, out.dtype)
    for low in range(0, out.shape[1], _STRIP):
        time, columns = 0, slice(low, low + _STRIP)
        while time < len(out):
            row, phase = divmod(start + time, len(weights))
            # Two times a pass share the loads, unless one is left over.
            more = int(phase + 1 < len(weights) and time + 1 < len(out))
            own, later = weights[phase], weights[phase + more]
            second = out[time + 1, columns] if more else spare
            _weigh_twice(coarse[row:], low, own, later, out[time, columns], second)
            time += 1 + more


_interpolate = compiled(_weigh_rows)


@compiled
def _feed(
    loop: Any, coarse: Array, weights: Array, first: int, scratch: Array, *args: Any
) -> None:
    """Interpolate as many times as ``scratch`` holds, run a loop on them, and go on."""
    for start in range(0, len(args[0]), len(scratch)):
        own = args[0][start : start + len(scratch)]
        planes = scratch[: len(own)]
        _weigh_rows(coarse, weights, first + start, planes.reshape(len(own), -1))
        loop(planes, own, *args[1:])


class Spectra:
    """The spectra of a block of signals, from which any kernel's output follows.

    Parameters
    ----------
    convolver : Convolver
        The kernels.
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
        convolver: Convolver,
        shape: tuple[int, int, int],
        multiple: int,
        dtype: Any,
        run: Any = map,
    ) -> None:
        self._convolver, self.shape, self._dtype = convolver, shape[:2], dtype
        self.n_fft = convolver.fft_length(shape[2], multiple)
        self._kept = convolver.needed(self.n_fft, run)
        n_bins = self._kept.stop - self._kept.start
        self.values = np.empty((n_bins, *self.shape), complex_type(dtype))

    def load(self, where: Any, signals: Array) -> None:
        """Take in the rows × columns × samples that belong at ``where``."""
        spectra = scipy.fft.rfft(signals.astype(self._dtype, copy=False), self.n_fft)
        np.moveaxis(self.values, 0, -1)[where] = spectra[..., self._kept]

    def of_columns(self, columns: Array) -> "Spectra":
        """Return the spectra of some columns, given in order."""
        if len(columns) == self.shape[1]:
            return self
        other = copy.copy(self)
        other.values = self.values.take(columns, 2)
        other.shape = self.shape[0], len(columns)
        return other

    def band_width(self, freq_idx: int) -> int:
        """Return the number of bins that a kernel passes."""
        return len(self._convolver.band(self.n_fft, freq_idx)[0])

    def series(
        self, freq_idx: int, first: float, step: int, count: int, run: Any = map
    ) -> "Series":
        """Return one frequency's coefficients at ``count`` samples, ``step`` apart.

        ``first`` may lie between samples. ``run`` maps a task over blocks of signals.
        """
        n_fft, folding = self.n_fft, self._convolver.folding(self.n_fft, freq_idx, step)
        carrier = folding.centre * step / n_fft
        series = Series(folding, count, self.shape, carrier, self._dtype)
        width = sizes.CACHE / (folding.n_coarse * self.values.itemsize)
        blocks = chunks(self.shape[0] * self.shape[1], max(8, width))
        list(run(partial(self._fill, series, folding, first / n_fft), blocks))
        return series

    def _fill(
        self, series: "Series", folding: Folding, delay: float, signals: slice
    ) -> None:
        spectra = self.values.reshape(len(self.values), -1)
        shape = (folding.n_coarse, signals.stop - signals.start)
        folded = np.empty(shape, spectra.dtype)
        _fold(spectra, signals.start, folding.places, folding.gain, delay, folded)
        coarse = scipy.fft.ifft(folded, axis=0, norm="forward", overwrite_x=True)
        series.fill(signals, coarse)


class Series:
    """One frequency's coefficients. A slice of times gives time × 2 × row × column.

    The planes lack the carrier: a phase rotation that is the same for all signals at
    one time, and so cancels in magnitudes and between signals. ``to_complex`` puts it
    back.
    """

    def __init__(
        self,
        folding: Folding,
        count: int,
        shape: tuple[int, int],
        carrier: float,
        dtype: Any,
    ) -> None:
        self.count = count
        self._shape, self._carrier = (2, *shape), carrier
        self._size, weights = math.prod(self._shape), folding.weights
        self._weights = None if weights is None else weights.astype(dtype)
        self._factor = 1 if weights is None else len(weights)
        n_rows, width = math.ceil(count / self._factor), self._size
        if weights is not None:
            # Rows of an odd number of cache lines do not compete for the same sets.
            per_line = 64 // np.dtype(dtype).itemsize
            n_rows += _TAPS - 1
            width = per_line * (math.ceil(width / per_line) | 1)
        self._coarse = aligned((n_rows, width), dtype)
        #: The number of times whose planes fit in the cache.
        self.cached_times = sizes.CACHE / (self._size * self._coarse.itemsize)

    def fill(self, signals: slice, values: Array) -> None:
        """Keep the periodic, complex, coarse coefficients of some signals."""
        _to_planes(values, signals.start, self._size // 2, self._coarse)

    def blocks(
        self, max_size: float | None = None, span: slice | None = None
    ) -> list[slice]:
        """Cut times into blocks that waste no interpolation; cache-sized by default."""
        start, stop, _ = (span or slice(None)).indices(self.count)
        size = self._factor * max(
            1, int((max_size or self.cached_times) / self._factor)
        )
        cuts = range(start - start % self._factor, stop, size)
        return [slice(max(cut, start), min(cut + size, stop)) for cut in cuts]

    def __getitem__(self, times: slice) -> Array:
        """Return the planes. They may be overwritten if asked for only once."""
        start, stop, _ = times.indices(self.count)
        if self._weights is None:
            return self._coarse[start:stop].reshape(-1, *self._shape)
        fine = aligned((stop - start, self._size), self._coarse.dtype)
        _interpolate(self._coarse, self._weights, start, fine)
        return fine.reshape(-1, *self._shape)

    def feed(self, loop: compiled, out: Array, *args: Any, start: int = 0) -> None:
        """Call ``loop(planes, rows, *args)`` for blocks of the rows of ``out``.

        Those are the times from ``start`` on. With no Python between the blocks, they
        can be small enough to stay in the cache.
        """
        if self._weights is None:
            loop(self[start : start + len(out)], out, *args)
            return
        n_times = 2 * max(1, int(min(_FED_TIMES, self.cached_times / 2) / 2))
        scratch = aligned((n_times, *self._shape), self._coarse.dtype)
        _feed(loop.plain, self._coarse, self._weights, start, scratch, out, *args)

    def to_complex(self, times: slice = slice(None)) -> Array:
        """Return the coefficients themselves, as time × row × column."""
        values = to_complex(self[times])
        cycles = self._carrier * np.arange(*times.indices(self.count))
        values *= np.exp(2j * np.pi * cycles).astype(values.dtype)[:, None, None]
        return values
