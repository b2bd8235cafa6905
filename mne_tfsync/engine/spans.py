"""A filter bank's sums over the whole span, or over each of some frames."""

import copy
import itertools
from collections.abc import Iterator
from functools import partial
from typing import Any, Self

import numpy as np

from ..inference.surrogates import CircularShift, PhaseRotation, Surrogates
from ..measures.measure import Measure, Sums
from ..measures.running_sums import RunningSums
from ..recording.gaps import CleanGroup, GapIndex, Span, Stretches
from ..recording.overlap import RHYTHM_SECONDS
from ..recording.reader import Recording
from ..transforms.convolution import Series, Spectra
from ..transforms.filter_bank import FilterBank
from ..utils import chunks
from ..utils.typing import Array
from .averages import Frames, WholeSpan
from .circle import CircleCoefficients
from .over_time import OverTimePlan
from .plan import Block, Cells, Job, PairGroup, one
from .tiles import Tile

#: The sums so far of each frequency and window that is not complete yet.
Totals = dict[tuple[int, int], list[RunningSums]]


class SpansPlan(OverTimePlan):
    """The :class:`Plan` of a filter bank, averaged over the valid samples of windows.

    Attributes
    ----------
    windows : array of int, frequency × window × 2
        The first sample of each window, and the one after its last.
    """

    nulls: tuple[type[Surrogates], ...] = (CircularShift, PhaseRotation)
    _tile_factor = 4  # since a tile leaves nothing but sums

    def __init__(
        self,
        recording: Recording,
        transform: FilterBank,
        average: WholeSpan | Frames,
        dtype: Any,
    ) -> None:
        super().__init__(recording, transform, 1, dtype)
        self._frames = frames = average.frames(recording)
        bounds = np.c_[frames.starts, frames.starts + frames.width]
        self.windows = np.broadcast_to(bounds, (len(self.freqs), *bounds.shape))
        self.sfreq, framed = frames.sfreq, isinstance(average, Frames)
        self.dims = self._dims("freq", "time") if framed else self._dims("freq")

    @property
    def times(self) -> Array:
        """The centre of each frame."""
        return self._frames.times

    def with_windows(self, windows: Array) -> Self:
        """Return a plan that sums other windows."""
        other = copy.copy(self)
        other.windows = windows
        return other

    def spans(self, freq_idx: int, window_idx: int, stretches: Stretches) -> list[Span]:
        """Return the samples that one cell averages."""
        low, high = self.windows[freq_idx, window_idx].tolist()
        return self.valid_spans(freq_idx, stretches, (low, high))

    def count(
        self, measure: Measure, gaps: GapIndex, groups: list[PairGroup]
    ) -> list[dict[str, Array]]:
        """Return each group's counts, if every frequency has something to average."""
        counts = super().count(measure, gaps, groups)
        has_valid = np.any([each["valid"].any((0, 2)) for each in counts], 0)
        if not has_valid.all():
            worst, recording = int(has_valid.argmin()), self.recording
            first, last = recording.time_of(np.array([self.grid[0], self.grid[-1]]))
            raise ValueError(
                f"At {self.freqs[worst]:g} Hz there are no valid samples to average "
                f"from {first:g} to {last:g} s: they must lie "
                f"{self.transform.edge[worst] / recording.sfreq:.2g} s from any edge "
                "or gap. Widen tmin and tmax, or use fewer cycles or higher "
                "frequencies."
            )
        return counts

    def _count(self, measure: Measure, stretches: Stretches) -> dict[str, Array]:
        shape = self.windows.shape[:2]
        n, levels = np.zeros(shape, int), np.empty((2, *shape))
        for freq_idx, window_idx in np.ndindex(shape):
            lengths = [b - a for a, b in self.spans(freq_idx, window_idx, stretches)]
            n[freq_idx, window_idx] = sum(lengths)
            levels[:, freq_idx, window_idx] = self._chance(measure, freq_idx, lengths)
        return {
            "valid": n > 1,
            "chance": levels[0],
            "n_observations": n,
            "n_effective": levels[1],
        }

    def _sum(self, job: Job, group: PairGroup, clean: CleanGroup) -> None:
        task = partial(self._sum_tile, job, group, clean, {})
        self._each_tile(job, group, clean, task, list(range(len(self.freqs))))

    def _sum_tile(
        self,
        job: Job,
        group: PairGroup,
        clean: CleanGroup,
        totals: Totals,
        tile: Tile,
        spectra: Spectra,
        freq_idx: int,
    ) -> None:
        """Add a tile to the windows that it touches, and write those that it ends."""
        inside = (tile.samples.start, tile.samples.stop)
        for start, stop in self.valid_spans(freq_idx, (tile.stretch,), inside):
            series = spectra.series(
                freq_idx, start - tile.read[0], 1, stop - start, job.workers.map
            )
            low, high = self.windows[freq_idx].T
            touched = np.maximum(low, start) < np.minimum(high, stop)
            for window_idx in np.flatnonzero(touched).tolist():
                spans = self.spans(freq_idx, window_idx, clean.stretches)
                n = sum(b - a for a, b in spans)
                running = totals.pop((freq_idx, window_idx), None) or [
                    RunningSums(each.measure, n, self._dependence(freq_idx))
                    for each in job.all
                ]
                own_times = self.windows[freq_idx, window_idx].clip(start, stop) - start
                cutting = max(running, key=lambda each: each.scatters)
                parts = cutting.parts(*own_times.tolist())
                # With one frequency, the threads share its times.
                task = partial(_sums, job, group, series)
                for each, count in job.workers.imap(task, _runs(series, parts)):
                    for total, sums in zip(running, each, strict=True):
                        total.add(sums, count)
                if spans[-1][1] > stop:
                    totals[freq_idx, window_idx] = running
                    continue
                cells = Cells(clean.trials, one(freq_idx), one(window_idx))
                for total, own in zip(running, job.all, strict=True):
                    own.write(group, cells, total.finish(), n)

    def _dependence(self, freq_idx: int) -> float:
        """Return the lag beyond which even a rhythm's coefficients are unrelated."""
        return max(
            self.transform.least_samples[freq_idx],
            RHYTHM_SECONDS * self.recording.sfreq,
        )

    def _layout(self, circle: CircleCoefficients, null: Surrogates) -> Any:
        if not isinstance(null, PhaseRotation):
            return circle.layout
        # Blocks are rotated one by one, so the samples that tie two together are left
        # out.
        # All frequencies share them, so that a band's mean can be tested.
        period = 2 * max(map(self._dependence, range(len(self.freqs))))
        units, offsets = np.divmod(
            np.arange(circle.planes.shape[2]) * circle.layout.step, period
        )
        return np.where(offsets < 0.75 * period, units, -1).astype(int)

    def _blocks(
        self, circle: CircleCoefficients, layout: Any, max_cells: int
    ) -> Iterator[Block]:
        group, freq_idx, step = circle.group, circle.freq_idx, circle.layout.step
        for window_idx in range(self.windows.shape[1]):
            runs = [
                np.arange((start + offset) // step, -(-(stop + offset) // step))
                for stretch, offset in circle.offsets.items()
                for start, stop in self.spans(freq_idx, window_idx, (stretch,))
            ]
            slots = np.concatenate([np.empty(0, int), *runs])
            slots = slots if layout is circle.layout else slots[layout[slots] >= 0]
            max_trials = min(max_cells / len(group.rows), 8)
            for trials in chunks(len(circle.trials), max_trials) if len(slots) else ():
                yield Block(
                    group,
                    Cells(circle.trials[trials], one(freq_idx), one(window_idx)),
                    partial(circle.take, group, trials),
                    slots[None],
                )


def _runs(series: Series, blocks: list[slice]) -> list[list[slice]]:
    """Join blocks of times into cache-sized runs of one length."""
    alike = itertools.groupby(blocks, lambda block: block.stop - block.start)
    return [
        own[run]
        for size, each in alike
        for own in [list(each)]
        for run in chunks(len(own), series.cached_times / size)
    ]


def _sums(
    job: Job, group: PairGroup, series: Series, blocks: list[slice]
) -> tuple[list[Sums], int]:
    """Return each measure's sums as block × trial × column, and a block's length."""
    planes = series[blocks[0].start : blocks[-1].stop]
    # The blocks of each trial are the batches here, and the times the observations.
    planes = planes.reshape(len(blocks), -1, *planes.shape[1:]).swapaxes(1, 3).copy()
    by_block = []
    for own, prepared in job.prepared(planes.reshape(-1, *planes.shape[2:])):
        sums = group.pairs.sums(own.measure, prepared)
        by_block.append(
            {k: x.reshape(len(blocks), -1, *x.shape[1:]) for k, x in sums.items()}
        )
    return by_block, planes.shape[3]
