"""Bispectra over a recording's segments, and their surrogate test."""

from functools import cached_property, partial
from typing import Any

import numpy as np

from ..engine.segments import SegmentGrid, Segments
from ..inference.surrogates import RandomPhases
from ..inference.test import Test
from ..recording.gaps import GapIndex
from ..utils import Workers, abs2, chunks, sizes
from ..utils.arrays import complex_type
from ..utils.typing import Array
from . import triples
from .rotations import rotated_length
from .triple_map import TripleMap


class Bispectra:
    """The distinct cells of a bispectrum, and their sums over a grid's segments.

    The grid's transform comes with the bins of f₁ and f₂, and is widened to their sums.
    """

    def __init__(self, grid: SegmentGrid, norm: str, mirrored: bool = True) -> None:
        self.mirrored = mirrored
        self.grid, self.norm, transform = grid, norm, grid.transform
        # With its mean removed, a segment has nothing at 0 Hz to couple.
        self.bins = slice(max(1, transform.bins.start), transform.bins.stop)
        self.freqs = transform.bin_freqs[self.bins]
        self.n_bins = min(2 * self.bins.stop - 1, len(transform.bin_freqs))
        if 2 * self.bins.start >= self.n_bins:
            raise ValueError(
                "Bicoherence needs f₁ + f₂ to be at most Nyquist, so fmin must be at "
                f"most {grid.recording.sfreq / 4:g} Hz, not {self.freqs[0]:g} Hz."
            )
        transform.select(slice(0, self.n_bins))

    @cached_property
    def map(self) -> TripleMap:
        """The cells."""
        return TripleMap.of_bins(self.bins, self.n_bins, self.mirrored)

    def fill(
        self,
        gaps: GapIndex,
        channels: Array,
        segments: Segments,
        out: dict[str, Array],
        workers: Workers,
    ) -> None:
        """Fill some channels of the channel × f₁ × f₂ arrays in ``out``.

        They are "data", "bispectrum", "biphase_variance" and, if present, "ratio": that
        of the Kim–Powers divisor to the norm's own.
        """
        width = min(sizes.TASK_CHANNELS, sizes.TASK / 16 / len(self.freqs) ** 2)
        groups = [channels[each] for each in chunks(len(channels), width)]
        blocks = [segments.take(k) for k in chunks(len(segments), sizes.TASK_SEGMENTS)]
        task = partial(self._fill_channels, gaps, blocks, out, workers)
        # The threads share whichever there are more of.
        if len(groups) >= len(blocks):
            workers.map(task, groups, len(channels))
            return
        for group in groups:
            task(group, len(group))

    def _fill_channels(
        self,
        gaps: GapIndex,
        blocks: list[Segments],
        out: dict[str, Array],
        workers: Workers,
        channels: Array,
        work: float = 0,
    ) -> None:
        sums: dict[Any, Any] = {}
        for own in workers.imap(
            partial(self._sums, gaps, channels, workers), blocks, work
        ):
            sums = {name: sums.get(name, 0) + x for name, x in own.items()}
        n, norm = sum(map(len, blocks)), self.norm
        cells = {
            "data": triples.bicoherence(norm, sums, n),
            "bispectrum": sums["triple"] * (gaps.scale[channels, None] ** 3 / n),
            # A flat segment has no biphase, and is left out of its spread.
            "biphase_variance": np.maximum(
                1 - np.abs(sums["phasor"]) / sums["live"], 0
            ),
        }
        if "ratio" in out:
            below = triples.divisor(norm, sums, n)
            cells["ratio"] = triples.divisor("kim-powers", sums, n) / below
        for name, array in out.items():
            array[channels] = self.map.to_square(cells[name])

    def _sums(
        self, gaps: GapIndex, channels: Array, workers: Workers, segments: Segments
    ) -> triples.Sums:
        """Return the sums over some segments, as channel × cell."""
        planes = self.grid.planes(gaps, segments, channels, workers)
        return triples.sum_channels(planes, self.map.cells, self.norm, "kim-powers")

    def test(
        self,
        gaps: GapIndex,
        channels: Array,
        segments: Segments,
        n_effective: float,
        test: Test[RandomPhases],
        workers: Workers,
    ) -> None:
        """Test channel × cell, by rotating each segment's biphase at random.

        No divisor depends on the phases, so the test is the same for every norm.
        """
        n = len(segments)
        max_cells = min(test.max_cells / 2, sizes.TASK / (96 * n))
        for channel_slice in chunks(
            len(channels), sizes.SHARED / (64 * self.n_bins * n)
        ):
            planes = self.grid.planes(gaps, segments, channels[channel_slice], workers)
            for k, channel in enumerate(channels[channel_slice]):
                x = triples.by_bin(planes, k)
                task = partial(self._test_cells, test, channel, x, n / n_effective)
                workers.map(task, chunks(len(self.map), max_cells), 1)

    def _test_cells(
        self,
        test: Test[RandomPhases],
        channel: int,
        x: Array,
        inflation: float,
        cells: slice,
    ) -> None:
        each = np.arange(x.shape[2] + 1)
        terms = triples.sum_triples(x, self.map.cells[:, cells], each)["triple"]
        terms /= np.sqrt(abs2(terms).sum(0))
        terms = terms.astype(complex_type(self.grid.dtype), copy=False)
        test.add(
            (channel, cells),
            partial(rotated_length, terms, test.null, inflation, False),
        )
