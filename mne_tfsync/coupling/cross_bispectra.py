"""Bispectra between channels over a recording's segments, and their surrogate test."""

from functools import partial
from typing import Any

import numpy as np

from ..engine.plan import PairGroup
from ..engine.segments import SegmentGrid, Segments
from ..inference.surrogates import RandomPhases
from ..inference.test import Test
from ..recording.gaps import GapIndex
from ..utils import Workers, chunks, sizes
from ..utils.typing import Array
from .bispectra import Bispectra
from .cross_products import CrossProducts
from .cross_sums import CELL_BYTES, CrossForm, bispectrum_unit
from .rotations import Units, add_sums
from .triples import Sums, by_bin


class _Differences:
    """The running antisymmetric sums from some channels to one."""

    def __init__(self, firsts: Array, second: int, owner: "CrossBispectra") -> None:
        self._firsts, self._second, self._owner = firsts, second, owner
        self._sums: list[Sums] = [{} for _ in firsts]

    def add(self, spectra: Array) -> None:
        y, bounds = spectra[self._second], np.array([0, spectra.shape[3]])
        form, cells = self._owner.form, self._owner.map.cells
        for first, sums in zip(self._firsts, self._sums, strict=True):
            own = form.sum_runs(spectra[first], y, cells, bounds)
            sums |= {name: sums.get(name, 0) + x[0] for name, x in own.items()}

    def sums(self, rows: slice) -> Sums:
        own = self._sums[rows]
        return {name: np.array([each[name] for each in own]) for name in own[0]}


class CrossBispectra(Bispectra):
    """The cells of the bispectrum from one channel to another, and their sums."""

    def __init__(self, grid: SegmentGrid, norm: str, antisymmetric: bool) -> None:
        # The difference only changes its sign when f₁ and f₂ change places.
        super().__init__(grid, norm, mirrored=antisymmetric)
        self.form = CrossForm(norm, antisymmetric)

    def fill_pairs(
        self,
        gaps: GapIndex,
        group: PairGroup,
        segments: Segments,
        effective: float,
        out: dict[str, Array],
        workers: Workers,
    ) -> None:
        """Fill a group's rows of "data", "chance" and "bispectrum" in ``out``."""
        blocks = [segments.take(k) for k in chunks(len(segments), sizes.TASK_SEGMENTS)]
        n_freqs, n = len(self.freqs), len(blocks[0])
        max_pairs = sizes.SHARED / 2 / (48 * n_freqs**2)
        max_firsts = min(32, 4 * sizes.TASK / (32 * n_freqs**2))
        write = partial(self._write, gaps, len(segments), effective, out)
        for subgroup in group.split(sizes.SHARED / 2 / (48 * self.n_bins * n)):
            order = subgroup.index[1].argsort(kind="stable")
            for some in chunks(len(order), max_pairs):
                rows, index = subgroup.rows[order[some]], subgroup.index[:, order[some]]
                part = PairGroup(rows, subgroup.channels, index).take(slice(None))
                self._sum_fans(gaps, _fans(part, max_firsts), blocks, write, workers)

    def _sum_fans(
        self,
        gaps: GapIndex,
        fans: list[PairGroup],
        blocks: list[Segments],
        write: Any,
        workers: Workers,
    ) -> None:
        """Sum as many blocks at a time as fit. If all do, no sums need be kept."""
        channels, n_rows = fans[0].channels, sum(len(fan.rows) for fan in fans)
        size = 32 * self.n_bins * len(blocks[0]) * len(channels)
        running: dict[int, Any] = {}
        for some in chunks(len(blocks), sizes.SHARED / 8 / size):
            spectra = [
                _by_channel(self.grid.planes(gaps, block, channels, workers), workers)
                for block in blocks[some]
            ]
            end = write if some.stop == len(blocks) else None
            work = n_rows * len(spectra) / len(blocks)
            workers.map(partial(self._add, spectra, running, end), fans, work)
            spectra.clear()

    def _add(
        self, blocks: list[Array], running: dict[int, Any], write: Any, fan: PairGroup
    ) -> None:
        """Add segments to the sums of pairs that end in one channel, or end them."""
        firsts, second = np.ascontiguousarray(fan.index[0]), int(fan.index[1, 0])
        sums = running.pop(fan.rows[0], None) or (
            _Differences(firsts, second, self)
            if self.form.antisymmetric
            else CrossProducts(firsts, second, self.bins, self.norm)
        )
        for spectra in blocks:
            sums.add(spectra)
        if write is None:
            running[fan.rows[0]] = sums
            return
        for own in chunks(len(fan.rows), sizes.CACHE / 32 / len(self.freqs) ** 2):
            write(fan.rows[own], fan.channels[fan.index[:, own]], sums.sums(own))

    def _write(
        self,
        gaps: GapIndex,
        n: int,
        effective: float,
        out: dict[str, Array],
        rows: Array,
        pairs: Array,
        sums: Sums,
    ) -> None:
        unit = bispectrum_unit(gaps.scale, pairs)[:, None]
        unit = unit if self.mirrored else unit[..., None]
        for name, values in self.form.fields(sums, n, effective, unit).items():
            if self.mirrored:
                values = self.map.to_square(values)
                values *= self.map.signs if name == "bispectrum" else 1
            elif 2 * self.bins.stop - 1 > self.n_bins:
                values[:, self.map.cell_at < 0] = np.nan
            out[name][rows] = values

    def test_pairs(
        self,
        gaps: GapIndex,
        group: PairGroup,
        units: Units,
        test: Test[RandomPhases],
        workers: Workers,
    ) -> None:
        """Test pair × cell, by rotating the sum over each block of segments."""
        max_cells = min(test.max_cells / 2, sizes.TASK / (CELL_BYTES * len(units)))
        blocks = chunks(len(self.map), max_cells)
        per_channel = 32 * self.n_bins * len(units.segments)
        for subgroup in group.split(sizes.SHARED / 2 / per_channel):
            planes = units.planes(gaps, subgroup.channels, workers)
            task = partial(self._test_pair, test, planes, units.bounds, blocks, workers)
            pairs = zip(subgroup.rows, *subgroup.index, strict=True)
            workers.map(task, pairs, len(subgroup.rows))

    def _test_pair(
        self,
        test: Test[RandomPhases],
        planes: Array,
        bounds: Array,
        blocks: list[slice],
        workers: Workers,
        pair: tuple[int, int, int],
    ) -> None:
        x, y = (by_bin(planes, channel) for channel in pair[1:])
        x = self.form.without_rounding(x, y)
        workers.map(partial(self._test_block, test, pair[0], x, y, bounds), blocks)

    def _test_block(
        self,
        test: Test[RandomPhases],
        row: int,
        x: Array,
        y: Array,
        bounds: Array,
        block: slice,
    ) -> None:
        form, cells = self.form, self.map.cells[:, block]
        tested = (cells[0] != cells[1]) | (not form.antisymmetric)
        sums = form.sum_runs(x, y, cells, bounds)
        add_sums(test, (row, block), form, sums, tested, self.grid.dtype)


def _by_channel(planes: Array, workers: Workers) -> Array:
    """Return every channel as :func:`by_bin` lays it out."""
    out = np.empty((planes.shape[3], len(planes), 4, planes.shape[2]))
    workers.map(lambda k: by_bin(planes, k, out[k]), range(len(out)))
    return out


def _fans(group: PairGroup, max_size: float) -> list[PairGroup]:
    """Cut pairs, in order of their second channel, into runs that share it."""
    bounds = [0, *np.flatnonzero(np.diff(group.index[1])) + 1, len(group.rows)]
    return [
        PairGroup(group.rows[each], group.channels, group.index[:, each])
        for start, stop in zip(bounds[:-1], bounds[1:], strict=True)
        for each in sizes.split(slice(start, stop), max_size)
    ]
