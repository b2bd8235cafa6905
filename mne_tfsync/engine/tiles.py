"""A filter bank's way through a recording: in tiles, none of which crosses a gap."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..recording.gaps import CleanGroup, GapIndex, Span, Stretches
from ..recording.probe import lowest_mains, warn_of_mains
from ..recording.reader import Recording
from ..transforms.convolution import Convolver, Series, Spectra
from ..transforms.filter_bank import FilterBank
from ..utils import Workers, check_count, check_dtype, chunks, round_advice, sizes
from ..utils.arrays import remove_mean
from ..utils.typing import Array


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


class Tiling:
    """The output times of a filter bank, with their valid cells and their tiles.

    Attributes
    ----------
    grid : range
        The samples of the output, which are its columns.
    half : array of int
        Half of each frequency's boxcar of ``smoothing`` cycles, in samples.
    margin : int
        The samples on each side of an output that it depends on.
    """

    remedies = "decim, pairs, picks, tmin and tmax, fewer freqs or dtype='float32'"

    def __init__(
        self,
        recording: Recording,
        transform: FilterBank,
        decim: int,
        dtype: Any,
        smoothing: float = 0.0,
    ) -> None:
        self.recording, self.transform, self.freqs = (
            recording,
            transform,
            transform.freqs,
        )
        self.decim, self.dtype = check_count("decim", decim), check_dtype(dtype)
        self.convolver, self.smoothing = Convolver(transform), smoothing
        self.half = np.rint(smoothing * recording.sfreq / (2 * self.freqs)).astype(int)
        # A sparse boxcar interpolates from a little way past its ends.
        self._beyond = math.ceil(1.5 * transform.time_scale.max()) if smoothing else 0
        self.margin = transform.reach + int(self.half.max()) + self._beyond
        self.grid = range(recording.start, recording.stop, self.decim)
        self.sfreq = recording.sfreq / self.decim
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
        own = {"decim": self.decim, "dtype": self.dtype.name}
        return self.transform.params | own | self.recording.params

    def check_length(self, n_samples: int, holder: str) -> None:
        """Refuse frequencies that have no valid cell in so many samples."""
        needed = self.transform.least_samples + 2 * self.half
        if needed.max() <= n_samples:
            return
        worst, sfreq = int(needed.argmax()), self.recording.sfreq
        freq, own = self.freqs[worst], self.transform.least_cycles[worst]
        # What rounding to whole samples can take is set aside.
        room = max(n_samples - (4 if self.smoothing else 2), 1) / sfreq
        advice = self.transform.advise(worst, room * freq - self.smoothing)
        if self.smoothing and room * freq - own >= 1:
            fitting = round_advice(room * freq - own, math.floor)
            advice.append(f"smoothing_cycles of at most {fitting:g} or None")
        if (lowest := (own + self.smoothing) / room) < sfreq / 2:
            advice.append(f"frequencies from {round_advice(lowest, math.ceil):g} Hz")
        smoothed = f" and {self.smoothing:g} of smoothing" if self.smoothing else ""
        raise ValueError(
            f"{self.transform.describe(worst)}{smoothed} needs "
            f"{_seconds(needed[worst] / sfreq)} s of data, but {holder} "
            f"{_seconds(n_samples / sfreq)} s. Use "
            f"{', or '.join(advice or ['longer data'])}."
        )

    def find_gaps(self, workers: Workers) -> GapIndex:
        """Find the gaps that bear on the output, and check that cells are valid."""
        recording, gaps = self.recording, None
        near = (recording.start - self.margin, recording.stop + self.margin)
        # Far from any edge, a window of a long Raw needs nothing from the rest of it.
        inside = near[0] > 0 and near[1] < recording.n_times
        if recording.kind == "Raw" and inside and not self.transform.passes_mean:
            gaps = GapIndex(recording, workers, near)
        if gaps is None or gaps.has_gaps:
            gaps = GapIndex(recording, workers, (0, recording.n_times))
        gaps.check()
        self.check_length(gaps.longest, "the longest clean stretch lasts")
        self._warn_of_mains()
        return gaps

    def _warn_of_mains(self) -> None:
        if self.transform.highest >= lowest_mains(self.recording.sfreq):
            names = [f"{freq:.3g} Hz" for freq in self.freqs]
            advice = "Use notch_filter({mains}) or a wider notch, or more cycles."
            warn_of_mains(self.recording, names, self.transform.gains, advice)

    def columns(self, start: int, stop: int) -> slice:
        """Return the output's columns whose samples lie from ``start`` to ``stop``."""
        low, high = (
            min(max(0, -((self.grid.start - sample) // self.decim)), len(self.grid))
            for sample in (start, stop)
        )
        return slice(low, max(low, high))

    def valid_columns(self, freq_idx: int, stretch: Span) -> slice:
        """Return the columns of a stretch that are valid at one frequency."""
        edge = self.transform.edge[freq_idx] + self.half[freq_idx]
        return self.columns(stretch[0] + edge, stretch[1] - edge)

    def valid(self, stretches: Stretches) -> Array:
        """Return the valid cells, as frequency × time."""
        valid = np.zeros((len(self.freqs), len(self.grid)), bool)
        for freq_idx, row in enumerate(valid):
            for stretch in stretches:
                row[self.valid_columns(freq_idx, stretch)] = True
        return valid

    def tiles(
        self, stretches: Stretches, max_samples: float, within: slice | None = None
    ) -> Iterator[Tile]:
        """Cut the columns in each stretch, or those ``within`` a slice, into tiles."""
        max_columns = min(
            max(max_samples, 4 * self.margin) / self.decim, len(self.grid)
        )
        for start, stop in stretches:
            inside = self.columns(start, stop)
            if within is not None:
                inside = overlap(inside, within)
            pieces = sizes.split(inside, max_columns)
            widest = max((piece.stop - piece.start for piece in pieces), default=0)
            longest = min(stop - start, widest * self.decim + 2 * self.margin)
            for columns in pieces:
                samples = self.grid[columns]
                low = max(start, samples[0] - self.margin)
                high = min(stop, samples[-1] + 1 + self.margin)
                yield Tile((start, stop), (low, high), samples, columns, longest)

    def spectra(
        self,
        gaps: GapIndex,
        clean: CleanGroup,
        tile: Tile,
        multiple: int = 0,
        run: Any = map,
        by_channel: bool = False,
    ) -> Spectra:
        """Read a tile and take its FFT, with each channel divided by its scale.

        The signals are trials × channels, or ``by_channel`` the other way round.
        ``multiple`` and ``run`` are as for :class:`Spectra`. The former is ``decim``
        by default.
        """
        n_trials, n_channels = len(clean.trials), len(clean.channels)
        rows, columns = (n_channels, n_trials) if by_channel else (n_trials, n_channels)
        shape = (rows, columns, tile.longest + self._beyond)
        spectra = Spectra(
            self.convolver, shape, multiple or self.decim, self.dtype, run
        )
        max_signals = sizes.CACHE / (12 * tile.length)
        blocks = itertools.product(
            chunks(n_trials, max_signals / n_channels),
            chunks(n_channels, max(max_signals, 2 * sizes.READ_CHANNELS)),
        )
        list(run(partial(self._load, spectra, gaps, clean, tile, by_channel), blocks))
        return spectra

    def prepare(self, tile: Tile, run: Any, multiple: int = 0) -> None:
        """Get the kernels ready for tiles like this, which threads would each do."""
        length = tile.longest + self._beyond
        n_fft = self.convolver.fft_length(length, multiple or self.decim)
        self.convolver.needed(n_fft, run)
        if not multiple:  # otherwise each task chooses its own step
            for freq_idx in range(len(self.freqs)):
                self.convolver.folding(n_fft, freq_idx, self.decim)

    def _load(
        self,
        spectra: Spectra,
        gaps: GapIndex,
        clean: CleanGroup,
        tile: Tile,
        by_channel: bool,
        where: tuple[slice, slice],
    ) -> None:
        trials, channels = clean.trials[where[0]], clean.channels[where[1]]
        data = self.read(gaps, replace(clean, trials=trials, channels=channels), tile)
        if by_channel:
            where, data = where[::-1], data.swapaxes(0, 1)
        spectra.load(where, data)

    def series(
        self, spectra: Spectra, freq_idx: int, tile: Tile, run: Any = map
    ) -> Series:
        """Return one frequency's coefficients at a tile's output samples."""
        first = tile.samples[0] - tile.read[0]
        return spectra.series(freq_idx, first, self.decim, len(tile.samples), run)

    def read(self, gaps: GapIndex, clean: CleanGroup, tile: Tile) -> Array:
        """Return a tile's trials × channels × samples, mean-free and scaled."""
        data = self.recording.view(clean.trials, clean.channels, *tile.read)
        # To a kernel with no mean, the stretch's own mean shows only at its ends.
        inside = tile.stretch[0] < tile.read[0] and tile.read[1] < tile.stretch[1]
        gains = 1 / gaps.scale[clean.channels, None]
        if tile.read == tile.stretch or (inside and not self.transform.passes_mean):
            return remove_mean(data, gains)
        key = (clean.trials.tobytes(), clean.channels.tobytes(), tile.stretch)
        if key not in self._means:
            self._means[key] = gaps.moments(clean, tile.stretch)[0]
        data = data - self._means[key][..., None]
        data *= gains
        return data

    def footprint(self) -> dict[str, Any]:
        """Return how far a cell reaches, and how widely cells are alike on noise."""
        bank, sfreq = self.transform, self.recording.sfreq
        # The integral of the correlation of products, and its inverse in frequency.
        width = np.sqrt(2 * np.pi) * bank.time_scale
        return {
            "freqs": self.freqs.tolist(),
            "reach": ((bank.edge + self.half) / sfreq).tolist(),
            "time": (np.hypot(width, 2 * self.half) / sfreq).tolist(),
            "freq": (sfreq / width).tolist(),
        }

    def bytes_per_signal(self, n_samples: int) -> float:
        """Estimate what a tile of so many samples holds for each trial and channel."""
        return self.convolver.bytes_per_signal(n_samples, self.decim, self.dtype)


def overlap(a: slice, b: slice) -> slice:
    """Return what two slices share, which may be nothing."""
    start = max(a.start, b.start)
    return slice(start, max(start, min(a.stop, b.stop)))


def shifted(span: slice, by: int) -> slice:
    """Return a slice moved along."""
    return slice(span.start + by, span.stop + by)


def _seconds(value: float) -> str:
    return f"{value:.1f}" if value >= 1 else f"{value:.2g}"
