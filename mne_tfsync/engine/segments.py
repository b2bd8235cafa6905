"""The segments of a recording: where they lie, which are clean, and reading them."""

import itertools
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..recording.gaps import GapIndex
from ..recording.noise import AddedNoise
from ..recording.overlap import close_pairs
from ..recording.probe import lowest_mains, warn_of_mains
from ..recording.reader import Recording
from ..transforms.fourier import FourierSegments
from ..utils import Workers, check_dtype, check_number, sizes
from ..utils.arrays import aligned
from ..utils.compiled import compiled
from ..utils.typing import Array
from ..utils.vectors import prefetch
from .averages import AcrossEpochs, Frames, WholeSpan, frame_grid, to_samples

_RAW_SEGMENT = 2.0  # seconds


@dataclass(frozen=True)
class Segments:
    """A list of segments in order: the trial and the first sample of each."""

    trials: Array
    starts: Array

    def __len__(self) -> int:
        return len(self.starts)

    def take(self, index: Any) -> "Segments":
        """Return some of them."""
        return Segments(self.trials[index], self.starts[index])


def segment_length(
    recording: Recording, average: WholeSpan | Frames, segment: float | None
) -> int:
    """Return the samples in a segment of so many seconds, or in the default one."""
    if recording.stop - recording.start < 2:
        raise ValueError("tmin and tmax leave one sample, which has no spectrum.")
    width = average.frames(recording).width
    if segment is not None:
        holder = "a frame lasts" if isinstance(average, Frames) else "the data last"
        return to_samples("segment", segment, recording.sfreq, width, holder)
    if recording.kind == "Raw":
        return min(width, max(2, round(_RAW_SEGMENT * recording.sfreq)))
    return width


class SegmentGrid:
    """The frames of a recording, and the segments on a fixed grid in each.

    Attributes
    ----------
    starts : array of int, frame × segment
        The first sample of each segment. The whole span is one frame, and across epochs
        each segment is one.
    times : array
        The centre of each frame.
    """

    def __init__(
        self,
        recording: Recording,
        transform: FourierSegments,
        average: AcrossEpochs | WholeSpan | Frames,
        dtype: Any,
    ) -> None:
        self.recording, self.transform = recording, transform
        self.dtype, self.framed = check_dtype(dtype), not isinstance(average, WholeSpan)
        if isinstance(average, AcrossEpochs):
            frames = frame_grid(
                recording, transform.length, transform.hop * average.decim
            )
        else:
            frames = average.frames(recording)
        self.starts = frames.starts[:, None] + transform.starts(frames.width)
        self.times, self.sfreq = frames.times, frames.sfreq
        self._wanted_noise: tuple[float, int] | None = None
        self._noise: AddedNoise | None = None

    @property
    def freqs(self) -> Array:
        """The frequencies of the transform."""
        return self.transform.freqs

    @property
    def params(self) -> dict[str, Any]:
        """The settings, as the arguments that would repeat them."""
        return (
            self.transform.params | {"dtype": self.dtype.name} | self.recording.params
        )

    def add_noise(self, snr_db: float | None, seed: int) -> None:
        """Have white noise added to the samples as they are read, unless None."""
        if snr_db is not None:
            self._wanted_noise = check_number("snr_db", snr_db, -300, 300), seed

    def find_gaps(self, workers: Workers) -> GapIndex:
        """Find the gaps in the span, and with them the level of any added noise."""
        gaps = GapIndex(self.recording, workers)
        gaps.check()
        if self._wanted_noise:
            self._noise = AddedNoise(gaps, *self._wanted_noise)
        return gaps

    def warn_of_mains(self, names: list[str], members: Array) -> None:
        """Warn if some bands, given as a band × frequency mask, take in mains."""
        # Tapers leak a strong line across the whole spectrum.
        highest = self.freqs[members.any(0)].max() + 6
        if self.transform.bandwidth or highest > lowest_mains(self.recording.sfreq):
            warn_of_mains(
                self.recording,
                names,
                partial(self.transform.gains, members),
                "Pass line_freq={mains} to bridge it"
                + (
                    "."
                    if self.transform.bandwidth
                    else ", or keep the bands 2 Hz from it."
                ),
                self.transform.length,
                self.params.get("line_freq"),
            )

    def used(self, gaps: GapIndex, channels: Array) -> Array:
        """Tell which of trial × frame × segment are clean in all these channels."""
        used = np.zeros((self.recording.n_trials, *self.starts.shape), bool)
        for clean in gaps.clean_groups(channels):
            if clean.stretches:
                first, last = np.array(clean.stretches).T
                stretch = np.searchsorted(first, self.starts, "right") - 1
                fits = self.starts + self.transform.length <= last[stretch]
                used[clean.trials] = (stretch >= 0) & fits
        return used

    def check_count(self, count: int, least: int) -> None:
        """Refuse an analysis whose best average has fewer than ``least`` segments."""
        if count >= least:
            return
        seconds = self.transform.length / self.recording.sfreq
        where = "a frame" if self.framed else "the data"
        has_gaps = self.recording.n_trials * self.starts.shape[1] >= least
        reason = " One segment alone would give 1 everywhere." if least > 1 else ""
        more = "a longer frame" if self.framed else "more data"
        shorter = f"segment={seconds / 4:.2g}"
        if (bandwidth := self.transform.bandwidth) and bandwidth * seconds < 6:
            shorter += f" with bandwidth={bandwidth * 4:g}"
        raise ValueError(
            f"There are too few {'clean ' * has_gaps}segments of {seconds:g} s: "
            f"{count} in {where}, and at least {least} needed.{reason} Use a shorter "
            f"segment, such as {shorter}, or "
            f"{'fewer BAD spans' if has_gaps else more}."
        )

    def effective_count(self, used: Array, of_terms: Any) -> Array:
        """Return how many independent segments each frame's ``used`` ones are worth.

        ``of_terms`` maps the correlation of coefficients to that of what is averaged.
        """
        count, hop, onsets = used.sum((0, 2)), self.transform.hop, self.recording.onsets
        spread = count.astype(float)
        if onsets is not None:  # segments of different epochs overlap too
            for frame, starts in enumerate(self.starts):
                positions = np.rint(onsets[:, None] + starts)[used[:, frame]]
                lags = close_pairs(positions, self.transform.length)[1].astype(int)
                lags, n_pairs = np.unique(lags, return_counts=True)
                spread[frame] += (
                    2 * n_pairs @ of_terms(self.transform.correlation(0, lags))
                )
            return count**2 / np.maximum(spread, 1)
        apart = np.arange(1, min(used.shape[2], -(-self.transform.length // hop)))
        shared = of_terms(self.transform.correlation(0, apart * hop))
        for k, correlation in zip(apart, shared, strict=True):
            spread += 2 * correlation * (used[..., k:] & used[..., :-k]).sum((0, 2))
        return count**2 / np.maximum(spread, 1)

    @property
    def frame_length(self) -> int:
        """The samples from a frame's first segment to the end of its last."""
        return int(np.ptp(self.starts[0])) + self.transform.length

    def footprint(self) -> dict[str, Any]:
        """Return how far a cell reaches, and how widely cells are alike on noise."""
        transform, seconds = self.transform, self.frame_length / self.recording.sfreq
        width = self.recording.sfreq / transform.length * transform.bins_alike
        overlap = (
            transform.length / self.recording.sfreq * (1 - 1 / transform.bins_alike)
        )
        return {
            "freqs": [0.0],
            "reach": [seconds / 2],
            "time": [seconds - overlap],
            "freq": [width],
        }

    def listed(
        self, used: Array, frames: slice = slice(None)
    ) -> tuple[Segments, Array]:
        """List the distinct used segments of some frames.

        Also returns their slots: frame × slot indices into the list, or -1 for none.
        """
        n_times, used = self.recording.n_times, used[:, frames]
        keys = np.arange(len(used))[:, None, None] * n_times + self.starts[frames]
        distinct = np.unique(keys[used])
        slots = np.where(used, np.searchsorted(distinct, keys), -1).swapaxes(0, 1)
        return Segments(*np.divmod(distinct, n_times)), slots.reshape(len(slots), -1)

    def blocks(self, segments: Segments, n_channels: int) -> list[slice]:
        """Cut segments into blocks that are small to read and to transform."""
        trials, starts, length = segments.trials, segments.starts, self.transform.length
        max_size = max(1, sizes.READ // (8 * n_channels * self.transform.n_fft))
        reach = max_size * length
        if np.ptp(starts) < reach:
            # Whole trials are read, however few of their segments are asked for.
            rank = np.cumsum(np.diff(trials, prepend=trials[0]) > 0)
            key = rank // max(1, reach // (np.ptp(starts) + length))
        else:
            key = trials * self.recording.n_times + (starts - starts.min()) // reach
        cuts = [0, *np.flatnonzero(np.diff(key)) + 1, len(starts)]
        return [
            block
            for low, high in itertools.pairwise(cuts)
            for block in sizes.split(slice(low, high), max_size)
        ]

    def read(self, segments: Segments, channels: Array) -> Array:
        """Read a block of segments, as segment × channel × sample."""
        trials, row = np.unique(segments.trials, return_inverse=True)
        low, length = segments.starts.min(), self.transform.length
        read = self.recording.read if self._noise else self.recording.view
        data = read(trials, channels, low, segments.starts.max() + length)
        if self._noise:
            self._noise.add(data, trials, channels, low)
        if data.shape[2] == length and len(trials) == len(segments):
            return data
        windows, hops = sliding_window_view(data, length, 2), np.diff(segments.starts)
        if len(trials) == 1 and (hops == self.transform.hop).all():
            return windows[0, :, :: self.transform.hop].swapaxes(0, 1)  # with no copy
        return windows[row, :, segments.starts - low]

    def planes(
        self,
        gaps: GapIndex,
        segments: Segments,
        channels: Array,
        workers: Workers,
        freq_slice: slice = slice(None),
    ) -> Array:
        """Return the planes of each frequency, with each channel over its scale."""
        n_freqs = len(self.freqs[freq_slice])
        shape = (n_freqs, 2 * self.transform.n_tapers, len(segments), len(channels))
        out = workers.claim(aligned(shape, self.dtype))
        gain = (1 / gaps.scale[channels]).astype(self.dtype)
        if len(segments):
            fill = partial(self._fill, out, segments, channels, freq_slice, gain)
            workers.map(fill, self.blocks(segments, len(channels)))
        return out

    def _fill(
        self,
        out: Array,
        segments: Segments,
        channels: Array,
        freq_slice: slice,
        gain: Array,
        block: slice,
    ) -> None:
        # With thousands of sources, even one segment is too large a block.
        n_fft = self.transform.n_fft
        for part in sizes.chunks(len(channels), sizes.READ / 4 / n_fft):
            samples = self.read(segments.take(block), channels[part])
            max_size = sizes.CACHE / (12 * n_fft * samples.shape[1])
            for own in sizes.chunks(len(samples), max_size):
                tapered = self.transform.coefficients(
                    samples[own], self.dtype, freq_slice
                )
                for taper, values in enumerate(tapered):
                    place = np.array([taper, block.start + own.start, part.start])
                    _to_planes(values, gain[part], place, out)


@compiled
def _to_planes(values: Array, gain: Array, place: Array, out: Array) -> None:
    """Write segment × channel × frequency at a taper, segment and channel of planes."""
    taper, start, low = place
    n_freqs, size = values.shape[2], out[0].size
    # Four frequencies share a cache line. Their rows lie too far apart for the
    # processor to foresee the next.
    for segment, first in np.ndindex(len(values), -(-n_freqs // 4)):
        for freq in range(4 * first, min(4 * first + 4, n_freqs)):
            real = out[freq, taper, start + segment, low:]
            imag = out[freq, taper + out.shape[1] // 2, start + segment, low:]
            for channel in range(0, len(gain) * (freq + 2 < n_freqs), 8):
                prefetch(real, 2 * size + channel)
                prefetch(imag, 2 * size + channel)
            for channel in range(len(gain)):
                value = values[segment, channel, freq]
                real[channel] = value.real * gain[channel]
                imag[channel] = value.imag * gain[channel]
