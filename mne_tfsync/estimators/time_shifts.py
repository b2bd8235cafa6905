"""The surrogate test over time: one channel is shifted round its valid samples."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..kernels.boxcar import Boxcar
from ..kernels.measures import Measure
from ..kernels.pairs import Pairs, weighted_means
from ..kernels.significance import Family, cells_per_block, tally
from ..kernels.surrogates import circular_shifts
from ..kernels.wavelets import Transform
from ..recording.survey import Span, Survey
from ..utils import SHARED_BYTES, Workers, chunks
from ..utils.typing import Array
from .across_trials import PairBlock, prepare
from .over_time import STEPS, largest_step, valid_spans
from .wavelet_plan import Tile, WaveletPlan

_TASK_TIMES = 1024


def shift_test(
    plan: WaveletPlan,
    survey: Survey,
    whole: PairBlock,
    measure: Measure,
    workers: Workers,
    test: tuple[Family, int],
) -> None:
    """Test a block's rows of trial × pair × frequency [× time].

    The data and the surrogates are both sampled every quarter of the wavelet's SD,
    which loses nothing that a test could use.
    """
    family, seed = test
    # A shift reaches across the whole span, so each stretch is one tile.
    tiles = list(plan.tiles(whole.part.stretches, plan.recording.n_times))
    length = sum(tile.length for tile in tiles)
    per_channel = 24 * len(whole.part.trials) * max(1, length)
    for block in whole.split(SHARED_BYTES / per_channel):
        transforms = [plan.transform(survey, block.part, tile, STEPS) for tile in tiles]
        share = len(block.rows) * len(block.part.trials) / len(plan.freqs)
        for index, sigma in enumerate(plan.morlets.sigma):
            step = largest_step(min(sigma / 4, plan.half[index] / 12 or np.inf))
            spans, series = _join(plan, index, step, tiles, transforms)
            if not spans:
                continue
            values = prepare(measure, np.concatenate(series))
            shifts = circular_shifts(
                len(values), 10 * sigma / step, family.n_draws, seed
            )
            common = (measure, values, shifts, family, block, index)
            if plan.smoothing:
                tasks = _moving_tasks(plan, index, step, spans, block, family)
                workers.map(partial(_test_moving, *common), tasks, share)
            else:
                most = min(cells_per_block(family.n_draws) / len(block.rows), 8)
                few = chunks(len(block.part.trials), most)
                workers.map(partial(_test_whole, *common), few, share)


def _join(
    plan: WaveletPlan,
    index: int,
    step: int,
    tiles: list[Tile],
    transforms: list[Transform],
) -> tuple[list[Span], list[Array]]:
    spans, series = [], []
    for tile, transform in zip(tiles, transforms, strict=True):
        for start, stop in valid_spans(plan, index, (tile.stretch,)):
            start, stop = max(start, tile.read[0]), min(stop, tile.read[1])
            first, count = (
                start + (step - 1) / 2 - tile.read[0],
                -((start - stop) // step),
            )
            spans.append((start, stop))
            series.append(transform.series(index, first, step, count)[:])
    return spans, series


def _test_whole(
    measure: Measure,
    values: Array,
    shifts: Array,
    family: Family,
    block: PairBlock,
    index: int,
    trials: slice,
) -> None:
    n, pairs = len(values), Pairs(block.index, values.shape[1])
    # Every shift is a view of the series laid twice end to end.
    twice = np.concatenate([values[..., trials].T] * 2, -1)

    def draw(some: Array) -> Array:
        means = (
            pairs.means(measure, twice[..., :n], twice[..., k : k + n]) for k in some
        )
        return np.array([measure.statistic(found, n) for found in means])

    found = tally(
        draw(np.zeros(1, int))[0], lambda batch: draw(shifts[batch]), len(shifts)
    )
    family.add((block.part.trials[trials, None], block.rows, index), found)


Task = tuple[slice, slice, slice, Array, Array]


def _moving_tasks(
    plan: WaveletPlan,
    index: int,
    step: int,
    spans: list[Span],
    block: PairBlock,
    family: Family,
) -> Iterator[Task]:
    """Yield trials, pairs and columns, and where their boxcars lie in the series."""
    half, offset, most = plan.half[index], 0, cells_per_block(family.n_draws)
    for start, stop in spans:
        valid = plan.columns(start + half, stop - half)
        for piece in chunks(valid.stop - valid.start, _TASK_TIMES):
            columns = slice(valid.start + piece.start, valid.start + piece.stop)
            low = offset + (np.array(plan.grid[columns]) - half - start) / step
            high = low + (2 * half + 1) / step
            for pairs in chunks(len(block.rows), most / len(low)):
                cells = len(low) * (pairs.stop - pairs.start)
                for trials in chunks(len(block.part.trials), most / cells):
                    yield trials, pairs, columns, low, high
        offset -= (start - stop) // step


def _test_moving(
    measure: Measure,
    values: Array,
    shifts: Array,
    family: Family,
    block: PairBlock,
    index: int,
    task: Task,
) -> None:
    trials, pairs, columns, low, high = task
    rows = np.arange(int(low[0]), min(len(values), int(np.ceil(high[-1]))))
    boxcar = Boxcar(low - rows[0], high - rows[0], len(rows))
    (firsts, first), (seconds, second) = (
        np.unique(side, return_inverse=True) for side in block.index[:, pairs]
    )
    fixed, local = values[rows[:, None], firsts, trials], np.array([first, second])

    def draw(some: Array) -> Array:
        found = np.empty((len(some), len(low), len(first), fixed.shape[2]))
        for statistic, shift in zip(found, some, strict=True):
            moved = values[(rows[:, None] + shift) % len(values), seconds, trials]
            means = weighted_means(measure, fixed, moved, local, boxcar)(slice(None))
            statistic[:] = measure.statistic(means, high[0] - low[0])
        return found

    found = tally(
        draw(np.zeros(1, int))[0], lambda batch: draw(shifts[batch]), len(shifts)
    )
    where = (block.part.trials[trials, None], block.rows[pairs], index, columns)
    family.add(where, found.transposed())
