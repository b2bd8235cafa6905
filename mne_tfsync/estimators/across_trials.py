"""Pair measures across trials, at each time and frequency."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..kernels.measures import Measure
from ..kernels.pairs import Pairs
from ..kernels.significance import Family, cells_per_block, tally
from ..kernels.surrogates import reordered, shuffles
from ..kernels.wavelets import Series, to_unit_length
from ..recording.survey import Part, Survey, split_pairs
from ..utils import BLOCK_BYTES, SHARED_BYTES, Workers, chunks
from ..utils.typing import Array
from .wavelet_plan import TILE, Tile, WaveletPlan


@dataclass(frozen=True)
class PairBlock:
    """Some rows of the result: their data, and their pairs as indices into those."""

    rows: Array
    part: Part
    index: Array

    @property
    def where(self) -> Any:
        """The rows as a slice if they adjoin, which is quicker to write to."""
        first, last = self.rows[0], self.rows[-1]
        return (
            slice(first, last + 1) if last - first + 1 == len(self.rows) else self.rows
        )

    def split(self, most_channels: float) -> Iterator["PairBlock"]:
        """Yield blocks of pairs that each need at most so many channels, or two."""
        n_channels = len(self.part.channels)
        label = np.zeros(n_channels, int)
        if n_channels > most_channels:
            for number, few in enumerate(chunks(n_channels, most_channels / 2)):
                label[few] = number
        for rows, channels, index in split_pairs(self.index, label):
            part = Part(
                self.part.trials, self.part.channels[channels], self.part.stretches
            )
            yield PairBlock(self.rows[rows], part, index)


def each_series(
    sources: list[tuple[WaveletPlan, Survey, Array]], whole: PairBlock, workers: Workers
) -> Iterator[tuple[PairBlock, Tile, int, list[Series], float]]:
    """Yield each block, tile and frequency, with the coefficients of all trials.

    Each source is a plan, its survey and the trials to take, and gives one series.
    The last item is that step's share of the work. Long epochs are cut in time, and
    if that is not enough the pairs are cut into blocks of channels.
    """
    plan, n_trials = sources[0][0], sum(len(trials) for *_, trials in sources)
    needed = (
        n_trials
        * len(whole.part.channels)
        * plan.bytes_per_signal(TILE + 2 * plan.margin)
    )
    for tile in plan.tiles(whole.part.stretches, TILE * min(1, SHARED_BYTES / needed)):
        per_channel = n_trials * plan.bytes_per_signal(tile.length)
        for block in whole.split(1.25 * SHARED_BYTES / per_channel):
            transforms = [
                each.transform(
                    survey, replace(block.part, trials=trials), tile, run=workers.map
                )
                for each, survey, trials in sources
            ]
            share = (
                len(block.rows) * len(tile.samples) / len(plan.grid) / len(plan.freqs)
            )
            for index in range(len(plan.freqs)):
                held = [plan.series(t, index, tile, workers.map) for t in transforms]
                yield block, tile, index, held, share
                held.clear()  # so that two frequencies are never held at once
            transforms.clear()


def prepare(measure: Measure, coefficients: Array) -> Array:
    """Scale coefficients, in place, as the measure needs them."""
    return to_unit_length(coefficients) if measure.phase_only else coefficients


def across_trials(
    plan: WaveletPlan,
    survey: Survey,
    whole: PairBlock,
    measure: Measure,
    out: Array,
    workers: Workers,
    test: tuple[Family, int] | None,
) -> None:
    """Fill a block's rows of pair × frequency × time, and test by trial shuffle."""
    n_trials = len(whole.part.trials)
    orders = shuffles(n_trials, test[0].n_draws, test[1]) if test else np.empty(0)

    def fill(task: slice) -> None:
        series, start = held[0], tile.columns.start
        values = np.empty((task.stop - task.start, len(pairs)), out.dtype)
        for times in series.blocks(span=task):
            means = pairs.means(measure, prepare(measure, series[times]))
            rows = slice(times.start - task.start, times.stop - task.start)
            values[rows] = measure.value(means, n_trials)
        out[block.where, index, start + task.start : start + task.stop] = values.T

    def shuffle(family: Family, times: slice) -> None:
        values = prepare(measure, held[0][times])
        observed = reordered(measure, pairs, values, np.arange(n_trials)[None])[0]
        found = tally(
            observed,
            lambda batch: reordered(measure, pairs, values, orders[batch]),
            family.n_draws,
        )
        start = tile.columns.start
        family.add(
            (block.where, index, slice(start + times.start, start + times.stop)),
            found.transposed(),
        )

    last, sources = None, [(plan, survey, whole.part.trials)]
    for block, tile, index, held, share in each_series(sources, whole, workers):
        if block is not last:
            pairs, last = Pairs(block.index, len(block.part.channels)), block
        # Enough times that each row is written in long runs, and enough tasks to share.
        size = min(BLOCK_BYTES / 8 / len(pairs), max(16, len(tile.samples) / 8))
        workers.map(fill, held[0].blocks(size), 0 if test else share)
        if test:
            size = min(cells_per_block(test[0].n_draws) / len(pairs), 16)
            tasks = valid_blocks(plan, tile, index, size)
            workers.map(partial(shuffle, test[0]), tasks, share)


def valid_blocks(plan: WaveletPlan, tile: Tile, index: int, most: float) -> list[slice]:
    """Cut the times of a tile that are valid at one frequency into blocks."""
    valid = plan.valid_columns(index, tile.stretch)
    low = max(valid.start, tile.columns.start) - tile.columns.start
    high = min(valid.stop, tile.columns.stop) - tile.columns.start
    return [
        slice(low + k.start, low + k.stop) for k in chunks(max(0, high - low), most)
    ]
