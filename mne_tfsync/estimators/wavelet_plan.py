"""The settings of a wavelet analysis, and its way through a recording in tiles."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..kernels.signals import remove_mean
from ..kernels.wavelets import SCALINGS, Morlets, Series, Transform
from ..recording.gaps import CleanGroup, GapIndex, Span, Stretches
from ..recording.reader import Recording
from ..utils import (
    CACHE_BYTES,
    Workers,
    check_count,
    check_dtype,
    check_freqs,
    check_number,
    check_option,
    chunks,
)
from ..utils.typing import Array, Numbers

#: The output samples of a tile, unless the wavelets need more.
TILE = 2**13
_LEAST_CHANNELS = 16  # to read together, since a file gives all at the cost of one


@dataclass(frozen=True)
class Tile:
    """A run of output samples, and the samples of its stretch that it depends on."""

    stretch: Span
    read: Span
    samples: range
    columns: slice
    longest: int  # of the stretch's tiles, so that all share one FFT length

    @property
    def length(self) -> int:
        """The number of samples to read."""
        return self.read[1] - self.read[0]


class WaveletPlan:
    """Checked wavelet settings, with the output's times and valid cells.

    Attributes
    ----------
    grid : range
        The samples of the output.
    half : array of int
        Half of each frequency's boxcar, in samples: 0 without smoothing.
    """

    def __init__(
        self,
        recording: Recording,
        freqs: Numbers,
        n_cycles: Numbers,
        decim: int,
        dtype: Any,
        scaling: str = "amplitude",
        smoothing: float | None = None,
    ) -> None:
        self.recording, sfreq = recording, recording.sfreq
        self.freqs = check_freqs(freqs, sfreq)
        self.n_cycles = _check_cycles(n_cycles, self.freqs)
        self.decim, self.dtype = check_count("decim", decim), check_dtype(dtype)
        check_option("scaling", scaling, SCALINGS)
        self.morlets = Morlets(sfreq, self.freqs, self.n_cycles, scaling)
        self.smoothing = 0.0
        if smoothing is not None:
            self.smoothing = check_number("smoothing_cycles", smoothing, 0)
        self.half = np.rint(self.smoothing * sfreq / (2 * self.freqs)).astype(int)
        # A sparse boxcar interpolates from a little way past its ends.
        self._beyond = (
            math.ceil(1.5 * self.morlets.sigma.max()) if self.smoothing else 0
        )
        self.margin = self.morlets.reach + int(self.half.max()) + self._beyond
        self.grid = range(recording.start, recording.stop, self.decim)
        self.sfreq = sfreq / self.decim
        holder = "the epochs last" if recording.kind == "Epochs" else "the data last"
        self.check_length(recording.n_times, holder)
        self._means: dict[Any, Array] = {}

    @property
    def times(self) -> Array:
        """The times of the output."""
        grid = self.grid
        return self.recording.time_of(np.arange(grid.start, grid.stop, grid.step))

    @property
    def params(self) -> dict[str, Any]:
        """The settings, as the arguments that would repeat them."""
        return {
            "freqs": self.freqs.tolist(),
            "n_cycles": self.n_cycles.tolist(),
            "decim": self.decim,
            "dtype": self.dtype.name,
        } | self.recording.params

    def check_length(self, n_samples: int, holder: str) -> None:
        """Refuse frequencies that have no valid cell in so many samples."""
        needed = 2 * (self.morlets.edge + self.half) + 1
        if needed.max() <= n_samples:
            return
        worst, sfreq = needed.argmax(), self.recording.sfreq
        freq, cycles = self.freqs[worst], self.n_cycles[worst]
        # What rounding to whole samples can take is set aside.
        room = max(n_samples - (4 if self.smoothing else 2), 1) / sfreq
        span = 3 / np.pi * cycles + self.smoothing
        fewer = np.pi / 3 * (room * freq - self.smoothing)
        advice = (
            [f"at most {_round(fewer, math.floor):g} cycles at {freq:g} Hz"]
            if fewer >= 1
            else []
        )
        if self.smoothing and (less := room * freq - 3 / np.pi * cycles) >= 1:
            advice.append(
                f"smoothing_cycles of at most {_round(less, math.floor):g} or None"
            )
        if span / room < sfreq / 2:
            advice.append(f"frequencies from {_round(span / room, math.ceil):g} Hz")
        smoothed = f" and {self.smoothing:g} of smoothing" if self.smoothing else ""
        raise ValueError(
            f"{freq:g} Hz with {cycles:g} cycles{smoothed} needs "
            f"{_seconds(needed[worst] / sfreq)} s of data, but {holder} "
            f"{_seconds(n_samples / sfreq)} s. Use "
            f"{', or '.join(advice or ['longer data'])}."
        )

    def find_gaps(self, workers: Workers) -> GapIndex:
        """GapIndex what the output depends on, and check that it has valid cells."""
        recording, survey = self.recording, None
        near = (recording.start - self.margin, recording.stop + self.margin)
        # Far from any edge, a window of a long Raw needs nothing from the rest of it.
        inside = near[0] > 0 and near[1] < recording.n_times
        if recording.kind == "Raw" and inside and not self.morlets.passes_mean:
            survey = GapIndex(recording, workers, near)
        if survey is None or survey.has_gaps:
            survey = GapIndex(recording, workers, (0, recording.n_times))
        survey.check()
        self.check_length(survey.longest, "the longest clean stretch lasts")
        return survey

    def columns(self, start: int, stop: int) -> slice:
        """Return the output's columns whose samples lie from ``start`` to ``stop``."""
        low, high = (
            min(max(0, -((self.grid.start - sample) // self.decim)), len(self.grid))
            for sample in (start, stop)
        )
        return slice(low, max(low, high))

    def valid_columns(self, index: int, stretch: Span) -> slice:
        """Return the columns of a stretch that are valid at one frequency."""
        edge = self.morlets.edge[index] + self.half[index]
        return self.columns(stretch[0] + edge, stretch[1] - edge)

    def valid(self, stretches: Stretches) -> Array:
        """Return the valid cells, as frequency × time."""
        valid = np.zeros((len(self.freqs), len(self.grid)), bool)
        for index, row in enumerate(valid):
            for stretch in stretches:
                row[self.valid_columns(index, stretch)] = True
        return valid

    def tiles(self, stretches: Stretches, most: float = TILE) -> Iterator[Tile]:
        """Cut the output into tiles of about ``most`` samples, within the stretches."""
        for start, stop in stretches:
            inside = self.columns(start, stop)
            size = max(most, 4 * self.margin) / self.decim
            pieces = chunks(inside.stop - inside.start, size)
            widest = max((piece.stop - piece.start for piece in pieces), default=0)
            longest = min(stop - start, widest * self.decim + 2 * self.margin)
            for piece in pieces:
                columns = slice(inside.start + piece.start, inside.start + piece.stop)
                samples = self.grid[columns]
                low = max(start, samples[0] - self.margin)
                high = min(stop, samples[-1] + 1 + self.margin)
                yield Tile((start, stop), (low, high), samples, columns, longest)

    def transform(
        self,
        survey: GapIndex,
        part: CleanGroup,
        tile: Tile,
        multiple: int = 0,
        run: Any = map,
        by_channel: bool = False,
    ) -> Transform:
        """Read and transform a tile, with each channel divided by its scale.

        The signals are trials × channels, or ``by_channel`` the other way round.
        ``multiple`` and ``run`` are as for :class:`Transform`. The former is ``decim``
        by default.
        """
        shape = (len(part.trials), len(part.channels))
        rows, columns = shape[::-1] if by_channel else shape
        size = (rows, columns, tile.longest + self._beyond)
        transform = Transform(
            self.morlets, size, multiple or self.decim, self.dtype, run
        )

        def load(where: tuple[slice, slice]) -> None:
            few = replace(
                part, trials=part.trials[where[0]], channels=part.channels[where[1]]
            )
            data = self.read(survey, few, tile)
            if by_channel:
                where, data = where[::-1], data.swapaxes(0, 1)
            transform.load(where, data)

        most = 2 * CACHE_BYTES / (8 * tile.length)
        blocks = (
            chunks(shape[0], most / shape[1]),
            chunks(shape[1], max(most, _LEAST_CHANNELS)),
        )
        list(run(load, itertools.product(*blocks)))
        return transform

    def series(
        self, transform: Transform, index: int, tile: Tile, run: Any = map
    ) -> Series:
        """Return one frequency's coefficients at a tile's output samples."""
        first = tile.samples[0] - tile.read[0]
        return transform.series(index, first, self.decim, len(tile.samples), run)

    def read(self, survey: GapIndex, part: CleanGroup, tile: Tile) -> Array:
        """Return a tile's trials × channels × samples, mean-free and scaled."""
        data = self.recording.view(part.trials, part.channels, *tile.read)
        # To a wavelet with no mean, the stretch's own mean shows only at its ends.
        inside = tile.stretch[0] < tile.read[0] and tile.read[1] < tile.stretch[1]
        if tile.read == tile.stretch or (inside and not self.morlets.passes_mean):
            data = remove_mean(data)
        else:
            key = (part.trials.tobytes(), part.channels.tobytes(), tile.stretch)
            if key not in self._means:
                self._means[key] = survey.moments(part, tile.stretch)[0]
            data = data - self._means[key][..., None]
        data *= 1 / survey.scale[part.channels, None]
        return data

    def bytes_per_signal(self, n_samples: int) -> float:
        """Estimate what a transform and one series hold for each signal."""
        n_fft = self.morlets.fft_length(n_samples, self.decim)
        half_band = 5.3 / (2 * np.pi * self.morlets.sigma)  # in cycles a sample
        centre = self.freqs / self.recording.sfreq
        kept = min(0.5, (centre + half_band).max()) - max(0, (centre - half_band).min())
        coarse = min(1 / self.decim, max(1 / 12, 4 * half_band.max()))
        return 2 * self.dtype.itemsize * n_fft * (kept + coarse)


def _check_cycles(n_cycles: Numbers, freqs: Array) -> Array:
    try:
        cycles = np.broadcast_to(np.asarray(n_cycles, float), freqs.shape).copy()
    except (TypeError, ValueError):
        raise ValueError(
            f"n_cycles must be one number, or one for each of the {len(freqs)} "
            f"frequencies, not {n_cycles!r}."
        ) from None
    if not (np.isfinite(cycles) & (cycles > 0)).all():
        raise ValueError(f"n_cycles must be finite and above 0, not {n_cycles!r}.")
    return cycles


def _round(value: float, direction: Any) -> float:
    """Round to two significant digits, in the direction that keeps advice true."""
    scale = 10 ** (1 - math.floor(math.log10(value)))
    return direction(value * scale) / scale


def _seconds(value: float) -> str:
    return f"{value:.1f}" if value >= 1 else f"{value:.2g}"
