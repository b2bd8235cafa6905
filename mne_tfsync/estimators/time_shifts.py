"""The surrogate test over time: one channel is shifted round a circle.

The clean stretches are laid end to end and transformed as one periodic signal. The
circle then has no seam that the surrogates would have and the data would not, which
would make the test liberal. Only samples that are valid in the recording are averaged.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..kernels.boxcar import Boxcar
from ..kernels.measures import Means, Measure
from ..kernels.pairs import Pairs, add_sums, moving_means
from ..kernels.planes import to_planes
from ..kernels.significance import Family, Tally, cells_per_block, tally
from ..kernels.surrogates import circular_shifts
from ..kernels.wavelets import Transform
from ..recording.gaps import GapIndex
from ..utils import SHARED_BYTES, Workers, chunks
from ..utils.typing import Array
from .across_trials import PairBlock
from .over_time import valid_spans
from .wavelet_plan import Tile, WaveletPlan

_TASK_TIMES = 1024
_LARGEST_STEP = 16

#: Trials, pairs and columns, and where each column's boxcar starts in the circle.
Task = tuple[slice, slice, slice, Array]


def shift_test(
    plan: WaveletPlan,
    survey: GapIndex,
    whole: PairBlock,
    measure: Measure,
    workers: Workers,
    test: tuple[Family, int],
) -> None:
    """Test a block's rows of trial × pair × frequency [× time].

    The data and the surrogates are both sampled about every quarter of the wavelet's
    SD, which loses nothing that a test could use.
    """
    family, seed = test
    # A shift reaches across the whole span, so each stretch is one tile.
    tiles = list(plan.tiles(whole.part.stretches, plan.recording.n_times))
    if not tiles:
        return
    most = np.minimum(
        plan.morlets.sigma / 4, plan.half / 12 if plan.smoothing else np.inf
    )
    steps = 2 ** np.log2(np.clip(most, 1, _LARGEST_STEP)).astype(int)
    length = sum(tile.length for tile in tiles)
    length += -length % steps.max()
    shifts = circular_shifts(length, 2 * plan.morlets.reach, family.n_draws, seed)
    for block in whole.split(SHARED_BYTES / (32 * len(whole.part.trials) * length)):
        transform = _periodic_transform(plan, survey, block, tiles, length)
        share = len(block.rows) * len(block.part.trials) / len(plan.freqs)
        for index, step in enumerate(steps.tolist()):
            first = plan.morlets.reach + (step - 1) / 2
            series = transform.series(index, first, step, length // step)
            values = series.to_complex()
            values = values / np.abs(values) if measure.phase_only else values
            spans = list(_valid_spans(plan, index, tiles))
            moves = np.rint(shifts / step).astype(int) % len(values)
            circle = _Circle(
                plan, index, step, spans, block, measure, values, moves, family
            )
            if plan.smoothing:
                workers.map(circle.test_moving, circle.moving_tasks(), share)
            elif spans:
                at_once = min(cells_per_block(family.n_draws) / len(block.rows), 8)
                workers.map(circle.test_whole, chunks(values.shape[1], at_once), share)


def _periodic_transform(
    plan: WaveletPlan,
    survey: GapIndex,
    block: PairBlock,
    tiles: list[Tile],
    length: int,
) -> Transform:
    """Transform the joined tiles, wrapped round by the wavelets' reach at each end."""
    pieces = [plan.read(survey, block.part, tile) for tile in tiles]
    padding = length - sum(tile.length for tile in tiles)
    joined = np.concatenate([*pieces, np.zeros((*pieces[0].shape[:2], padding))], 2)
    reach = plan.morlets.reach
    wrapped = np.pad(joined, ((0, 0), (0, 0), (reach, reach)), "wrap")
    transform = Transform(plan.morlets, wrapped.shape, _LARGEST_STEP, plan.dtype)
    transform.load(slice(None), wrapped)
    return transform


def _valid_spans(
    plan: WaveletPlan, index: int, tiles: list[Tile]
) -> Iterator[tuple[int, int, int]]:
    """Yield each span of valid samples, and what to add to find it in the circle."""
    origins = itertools.accumulate((tile.length for tile in tiles), initial=0)
    for tile, origin in zip(tiles, origins, strict=False):
        for start, stop in valid_spans(plan, index, (tile.stretch,)):
            yield (
                max(start, tile.read[0]),
                min(stop, tile.read[1]),
                origin - tile.read[0],
            )


@dataclass
class _Circle:
    """One frequency's coefficients, as time × trial × channel, with their test."""

    plan: WaveletPlan
    index: int
    step: int
    spans: list[tuple[int, int, int]]
    block: PairBlock
    measure: Measure
    values: Array
    moves: Array
    family: Family

    def test_whole(self, trials: slice) -> None:
        pairs = Pairs(self.block.index, self.values.shape[2])
        # Every shift is a view of the circle laid twice end to end.
        twice = np.concatenate(
            [to_planes(self.values[:, trials].swapaxes(0, 1))] * 2, 2
        )
        rows = [
            ((a + offset) // self.step, -(-(b + offset) // self.step))
            for a, b, offset in self.spans
        ]
        n = sum(high - low for low, high in rows)

        def statistic(move: int) -> Array:
            total: Means = {}
            for low, high in rows:
                moved = twice[:, :, low + move : high + move]
                sums = pairs.sums(
                    self.measure, twice[:, :, low:high], moved, 1 / n, False
                )
                total = add_sums(total, sums)
            return self.measure.statistic(pairs.finish(total), n)

        found = self._tally(statistic)
        self.family.add(
            (self.block.part.trials[trials, None], self.block.rows, self.index), found
        )

    def moving_tasks(self) -> Iterator[Task]:
        half, most = self.plan.half[self.index], cells_per_block(len(self.moves))
        for start, stop, offset in self.spans:
            valid = self.plan.columns(start + half, stop - half)
            for piece in chunks(valid.stop - valid.start, _TASK_TIMES):
                columns = slice(valid.start + piece.start, valid.start + piece.stop)
                low = (np.array(self.plan.grid[columns]) - half + offset) // self.step
                for pairs in chunks(len(self.block.rows), most / len(low)):
                    cells = len(low) * (pairs.stop - pairs.start)
                    for trials in chunks(self.values.shape[1], most / cells):
                        yield trials, pairs, columns, low

    def test_moving(self, task: Task) -> None:
        trials, pairs, columns, low = task
        width = round((2 * self.plan.half[self.index] + 1) / self.step)
        rows, boxcar = (
            np.arange(low[0], low[-1] + width),
            Boxcar(low - low[0], low - low[0] + width),
        )
        (firsts, first), (seconds, second) = (
            np.unique(side, return_inverse=True) for side in self.block.index[:, pairs]
        )
        local = np.array([first, second])
        fixed = self.values[:, trials].take(rows, 0, mode="wrap").take(firsts, 2)
        circle = self.values[:, trials].take(seconds, 2)

        def statistic(move: int) -> Array:
            moved = circle.take(rows + move, 0, mode="wrap")
            means = moving_means(self.measure, fixed, moved, boxcar)(local)
            return self.measure.statistic(means, width)

        found = self._tally(statistic)
        chosen = (self.block.part.trials[trials], self.block.rows[pairs, None])
        self.family.add((*chosen, self.index, columns), found.transposed())

    def _tally(self, statistic: Callable[[int], Array]) -> Tally:
        def draw(batch: slice) -> Array:
            return np.array([statistic(move) for move in self.moves[batch]])

        return tally(statistic(0), draw, len(self.moves))
