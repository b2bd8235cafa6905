"""The settings of a Fourier analysis, and the reading of its segments."""

import itertools
import math
from typing import Any

import numpy as np
import scipy.signal
from numpy.lib.stride_tricks import sliding_window_view

from ..kernels.planes import aligned
from ..kernels.segments import Segmenter
from ..recording.gaps import GapIndex
from ..recording.noise import AddedNoise
from ..recording.reader import Recording
from ..utils import (
    BLOCK_BYTES,
    Workers,
    check_count,
    check_dtype,
    check_number,
    chunks,
    suggest,
)
from ..utils.typing import Array, Window

_RAW_SEGMENT = 2.0  # seconds


class FourierPlan:
    """Checked Fourier settings, with the grid of frames and segments.

    Attributes
    ----------
    starts : array of int, frame × segment
        The first sample of each segment. Without frames there is one row.
    times : array
        The centre of each frame.
    bins : slice | array
        The FFT bins from ``fmin`` to ``fmax``, or frequencies chosen freely.
    """

    def __init__(
        self,
        recording: Recording,
        fmin: float | None,
        fmax: float | None,
        segment: float | None,
        overlap: float,
        window: Window,
        n_fft: int | None,
        dtype: Any,
        frame: float | None = None,
        step: float | None = None,
    ) -> None:
        self.recording, sfreq = recording, recording.sfreq
        self.dtype, self.framed = check_dtype(dtype), frame is not None
        span = recording.stop - recording.start
        if span < 2:
            raise ValueError("tmin and tmax leave one sample, which has no spectrum.")
        width = _samples("frame", frame, sfreq, span, "the data last")
        holder = "a frame lasts" if self.framed else "the data last"
        length = _samples("segment", segment, sfreq, width, holder)
        if segment is None and recording.kind == "Raw":
            length = min(width, max(2, round(_RAW_SEGMENT * sfreq)))
        if not 0 <= check_number("overlap", overlap) < 1:
            raise ValueError(
                "overlap is a fraction of a segment, from 0 to below 1 (0.5 for "
                f"half), not {overlap!r}."
            )
        hop = max(1, length - math.floor(overlap * length + 1e-9))
        n_fft = length if n_fft is None else check_count("n_fft", n_fft, length)
        self.segmenter = Segmenter(sfreq, _window(window, length), hop, n_fft)
        self.bins: Any = self._bins(fmin, fmax)
        self.freqs = self.segmenter.freqs[self.bins]
        if step is not None and not self.framed:
            raise ValueError("step is the time between frames. Pass frame as well.")
        apart = (
            width if step is None else sfreq * check_number("step", step, 0.999 / sfreq)
        )
        # A step that is no whole number of samples is rounded frame by frame, so that
        # the frames do not drift from their times.
        ideal = recording.start + apart * np.arange(
            int((span - width) / apart + 1e-9) + 1
        )
        self.starts = np.rint(ideal).astype(int)[:, None] + self.segmenter.starts(width)
        self.times = recording.time_of(ideal + width / 2)
        self.sfreq = sfreq / apart
        self.noise: AddedNoise | None = None
        self.params: dict[str, Any] = {
            "fmin": fmin,
            "fmax": fmax,
            "segment": length / sfreq,
            "overlap": overlap,
            "window": window,
            "n_fft": n_fft,
            "dtype": self.dtype.name,
        } | recording.params

    def _bins(self, fmin: float | None, fmax: float | None) -> slice:
        nyquist, resolution = self.recording.sfreq / 2, self.segmenter.resolution
        low = 0.0 if fmin is None else check_number("fmin", fmin)
        high = nyquist if fmax in (None, np.inf) else check_number("fmax", fmax)
        if not 0 <= low <= high <= nyquist or high == 0:
            raise ValueError(
                f"fmin and fmax must rise within 0 to {nyquist:g} Hz (Nyquist), with "
                f"fmax above 0, but they are {fmin} and {fmax}."
            )
        first = math.ceil(low / resolution - 1e-6)
        last = min(math.floor(high / resolution + 1e-6), len(self.segmenter.freqs) - 1)
        if first > last or last == 0:
            raise ValueError(
                f"No frequency lies from {low:g} to {high:g} Hz, since they are "
                f"{resolution:g} Hz apart. Widen the range, or use longer segments."
            )
        return slice(first, last + 1)

    def used(self, survey: GapIndex, channels: Array) -> Array:
        """Tell which of trial × frame × segment are clean in all these channels."""
        used = np.zeros((self.recording.n_trials, *self.starts.shape), bool)
        for part in survey.clean_groups(channels):
            if part.stretches:
                first, last = np.array(part.stretches).T
                which = np.searchsorted(first, self.starts, "right") - 1
                fits = self.starts + self.segmenter.length <= last[which]
                used[part.trials] = (which >= 0) & fits
        return used

    def check_count(self, most: int, least: int) -> None:
        """Refuse an analysis whose best average has fewer than ``least`` segments."""
        if most >= least:
            return
        seconds = self.params["segment"]
        where = "a frame" if self.framed else "the data"
        gaps = self.recording.n_trials * self.starts.shape[1] >= least
        reason = " One segment alone would give 1 everywhere." if least > 1 else ""
        more = "a longer frame" if self.framed else "more data"
        raise ValueError(
            f"There are too few {'clean ' * gaps}segments of {seconds:g} s: {most} in "
            f"{where}, and at least {least} needed.{reason} Use a shorter segment, "
            f"such as segment={seconds / 4:.2g}, or "
            f"{'fewer BAD spans' if gaps else more}."
        )

    def find_gaps(
        self, workers: Workers, snr_db: float | None = None, seed: int = 0
    ) -> GapIndex:
        """GapIndex the span, and set the level of any added noise."""
        level = None if snr_db is None else check_number("snr_db", snr_db, -300, 300)
        survey = GapIndex(self.recording, workers)
        survey.check()
        if level is not None:
            self.noise = AddedNoise(survey, level, seed)
        return survey

    def blocks(self, trials: Array, starts: Array, n_channels: int) -> list[slice]:
        """Cut sorted segments into blocks that are small to read and to transform."""
        most = max(1, BLOCK_BYTES // 2 // (8 * n_channels * self.segmenter.n_fft))
        reach = most * self.segmenter.length
        if np.ptp(starts) < reach:
            # Whole trials are read, however few of their segments are asked for.
            rank = np.cumsum(np.diff(trials, prepend=trials[0]) > 0)
            key = rank // max(1, reach // (np.ptp(starts) + self.segmenter.length))
        else:
            key = trials * self.recording.n_times + (starts - starts.min()) // reach
        cuts = [0, *np.flatnonzero(np.diff(key)) + 1, len(starts)]
        return [
            slice(low + few.start, low + few.stop)
            for low, high in itertools.pairwise(cuts)
            for few in chunks(high - low, most)
        ]

    def segments(self, trials: Array, starts: Array, channels: Array) -> Array:
        """Read a block of segments, as segment × channel × sample."""
        which, row = np.unique(trials, return_inverse=True)
        low, length = starts.min(), self.segmenter.length
        read = self.recording.read if self.noise else self.recording.view
        data = read(which, channels, low, starts.max() + length)
        if self.noise:
            self.noise.add(data, which, channels, low)
        if data.shape[2] == length and len(which) == len(trials):
            return data
        return sliding_window_view(data, length, 2)[row, :, starts - low]

    def spectra(
        self,
        survey: GapIndex,
        trials: Array,
        starts: Array,
        channels: Array,
        workers: Workers,
        bins: Any = None,
    ) -> Array:
        """Return frequency × 2 × segment × channel, each channel over its scale."""
        bins = self.bins if bins is None else bins
        n_freqs = bins.stop - bins.start if isinstance(bins, slice) else len(bins)
        out = aligned((n_freqs, 2, len(starts), len(channels)), self.dtype)
        gain = (1 / survey.scale[channels]).astype(self.dtype)

        def fill(block: slice) -> None:
            segments = self.segments(trials[block], starts[block], channels)
            values = self.segmenter.spectra(segments, bins, self.dtype).transpose(
                2, 0, 1
            )
            np.multiply(values.real, gain, out=out[:, 0, block])
            np.multiply(values.imag, gain, out=out[:, 1, block])

        if len(starts):
            workers.map(fill, self.blocks(trials, starts, len(channels)))
        return out

    def listed(
        self, used: Array, frames: slice = slice(None)
    ) -> tuple[Array, Array, Array]:
        """List the distinct used segments of some frames, in order.

        Returns their trials, their starts, and frame × slot indices into that list.
        Slots with no used segment point just past its end.
        """
        n_times, used = self.recording.n_times, used[:, frames]
        keys = np.arange(len(used))[:, None, None] * n_times + self.starts[frames]
        distinct = np.unique(keys[used])
        index = np.where(used, np.searchsorted(distinct, keys), len(distinct))
        return *np.divmod(distinct, n_times), index.swapaxes(0, 1).reshape(
            used.shape[1], -1
        )


def _samples(
    name: str, seconds: float | None, sfreq: float, most: int, holder: str
) -> int:
    length = most if seconds is None else round(check_number(name, seconds, 0) * sfreq)
    if not 2 <= length <= most:
        raise ValueError(
            f"{name} is in seconds, and must be from {2 / sfreq:g} (two samples) to "
            f"{most / sfreq:g}, which is what {holder}, not {length / sfreq:g}."
        )
    return length


def _window(window: Window, length: int) -> Array:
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
