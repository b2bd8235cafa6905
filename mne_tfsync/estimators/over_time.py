"""Pair measures over time: in a moving boxcar, or over all valid samples."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ..kernels.boxcar import Boxcar, SparseBoxcar
from ..kernels.measures import Means, Measure
from ..kernels.pairs import Pairs, add_sums, moving_means
from ..kernels.planes import to_complex
from ..kernels.wavelets import Transform
from ..recording.gaps import GapIndex, Span, Stretches
from ..utils import BLOCK_BYTES, CACHE_BYTES, Workers, as_slice, chunks
from ..utils.typing import Array
from .across_trials import PairBlock, prepare
from .wavelet_plan import TILE, Tile, WaveletPlan

_STEPS = 120  # every working step divides this
_TASK_PAIRS = 512
_MOST_TAPS = 1000  # beyond which a running sum is cheaper


def valid_spans(plan: WaveletPlan, index: int, stretches: Stretches) -> list[Span]:
    """Return the samples that a frequency's valid cells average, in each stretch."""
    edge, half = int(plan.morlets.edge[index]), int(plan.half[index])
    low, high = plan.grid.start - half, plan.grid.stop + half
    spans = [
        (max(low, start + edge), min(high, stop - edge)) for start, stop in stretches
    ]
    return [(start, stop) for start, stop in spans if stop - start > 2 * half]


def _tiles(plan: WaveletPlan, block: PairBlock) -> Iterator[Tile]:
    return plan.tiles(block.part.stretches, TILE * min(plan.decim, 2))


def trial_blocks(plan: WaveletPlan, block: PairBlock) -> Iterator[PairBlock]:
    """Cut a block's trials into as many as can be transformed together."""
    part = block.part
    length = max((tile.length for tile in _tiles(plan, block)), default=1)
    for few in chunks(
        len(part.trials), BLOCK_BYTES / (32 * len(part.channels) * length)
    ):
        yield replace(block, part=replace(part, trials=part.trials[few]))


def _transforms(
    plan: WaveletPlan, survey: GapIndex, block: PairBlock, workers: Workers
) -> Iterator[tuple[Tile, Transform, float]]:
    """Yield each tile, its transform, and its share of the work."""
    for tile in _tiles(plan, block):
        share = len(block.rows) * len(block.part.trials) * len(tile.samples)
        yield (
            tile,
            plan.transform(survey, block.part, tile, _STEPS, workers.map),
            share / len(plan.grid),
        )


def smoothed(
    plan: WaveletPlan,
    survey: GapIndex,
    block: PairBlock,
    measure: Measure,
    out: Array,
    workers: Workers,
) -> None:
    """Fill a block's rows of trial × pair × frequency × time."""
    trials = block.part.trials

    def fill(tile: Tile, transform: Transform, task: tuple[int, slice]) -> None:
        index, some = task
        half = plan.half[index]
        centres = np.arange(tile.samples.start, tile.samples.stop, plan.decim)
        low = np.maximum(centres - half, tile.stretch[0])
        high = np.minimum(centres + half + 1, tile.stretch[1])
        boxcar, first, step, count = _boxcar(plan, index, measure, low, high)
        series = transform.series(index, first - tile.read[0], step, count)
        values = to_complex(*prepare(measure, series[:]).swapaxes(0, 1))
        means = moving_means(measure, values, values, boxcar)
        rows, pairs, n = (
            block.rows[some],
            block.index[:, some],
            (high - low)[:, None, None],
        )
        for few in chunks(
            len(rows), max(24 / len(trials), 6 * CACHE_BYTES / values[..., 0].nbytes)
        ):
            found = measure.value(means(pairs[:, few]), n).transpose(1, 2, 0)
            target = (as_slice(trials), as_slice(rows[few]))
            if not all(isinstance(side, slice) for side in target):
                target = (trials[:, None], rows[few])
            out[*target, index, tile.columns] = found

    tasks = list(
        itertools.product(range(len(plan.freqs)), chunks(len(block.rows), _TASK_PAIRS))
    )
    for tile, transform, share in _transforms(plan, survey, block, workers):
        workers.map(partial(fill, tile, transform), tasks, share)


def _boxcar(
    plan: WaveletPlan, index: int, measure: Measure, low: Array, high: Array
) -> tuple[Callable[[Array], Array], int, int, int]:
    """Return the mean over some windows, and the first, step and count it reads."""
    # Every third of an SD keeps within 0.01 beside a spike of 300 times the signal.
    most = min(plan.morlets.sigma[index] / 3, plan.half[index])
    step = max(k for k in range(1, _STEPS + 1) if _STEPS % k == 0 and k <= max(1, most))
    taps = 2 * plan.half[index] / step
    if measure.is_smooth and min(step, plan.decim) > 1 and taps < _MOST_TAPS:
        sparse = SparseBoxcar(low, high, step, plan.decim)
        return sparse, sparse.first, step, sparse.count
    return Boxcar(low - low[0], high - low[0]), low[0], 1, high[-1] - low[0]


def whole(
    plan: WaveletPlan,
    survey: GapIndex,
    block: PairBlock,
    measure: Measure,
    out: Array,
    workers: Workers,
) -> None:
    """Fill a block's rows of trial × pair × frequency. The plan's ``decim`` is 1."""
    pairs, stretches = (
        Pairs(block.index, len(block.part.channels)),
        block.part.stretches,
    )
    counts = [
        sum(stop - start for start, stop in valid_spans(plan, index, stretches))
        for index in range(len(plan.freqs))
    ]
    totals: list[Means] = [{} for _ in counts]

    def add(tile: Tile, transform: Transform, index: int) -> None:
        for start, stop in valid_spans(plan, index, (tile.stretch,)):
            start, stop = max(start, tile.samples.start), min(stop, tile.samples.stop)
            if start >= stop:
                continue
            series = transform.series(index, start - tile.read[0], 1, stop - start)
            for times in series.blocks(512):
                values = np.ascontiguousarray(
                    prepare(measure, series[times]).swapaxes(0, 2)
                )
                sums = pairs.sums(measure, values, None, 1 / counts[index])
                totals[index] = add_sums(totals[index], sums)

    for tile, transform, share in _transforms(plan, survey, block, workers):
        workers.map(partial(add, tile, transform), range(len(counts)), share)
    for index, (total, count) in enumerate(zip(totals, counts, strict=True)):
        value = measure.value(pairs.finish(total), count) if count > 1 else np.nan
        out[block.part.trials[:, None], block.rows, index] = value
