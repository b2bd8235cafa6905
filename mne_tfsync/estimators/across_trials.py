"""Pair measures across trials, at each time and frequency."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..kernels.measures import Measure
from ..kernels.pairs import Pairs
from ..kernels.planes import to_unit_length
from ..kernels.significance import Family, cells_per_block, tally
from ..kernels.surrogates import reordered, shuffles
from ..kernels.wavelets import Transform
from ..recording.gaps import CleanGroup, GapIndex, split_pairs
from ..utils import CACHE_BYTES, SHARED_BYTES, Workers, as_slice, chunks
from ..utils.typing import Array
from .cross_spectra import interpolated_coherence
from .wavelet_plan import TILE, Tile, WaveletPlan

_SHORT = 2**29  # products in one frequency: about a tenth of a second


@dataclass(frozen=True)
class PairBlock:
    """Some rows of the result: their data, and their pairs as indices into those."""

    rows: Array
    part: CleanGroup
    index: Array

    def split(self, most_channels: float) -> Iterator["PairBlock"]:
        """Yield blocks of pairs that each need at most so many channels, or two."""
        n_channels = len(self.part.channels)
        label = np.zeros(n_channels, int)
        if n_channels > most_channels:
            for number, few in enumerate(chunks(n_channels, most_channels / 2)):
                label[few] = number
        for rows, channels, index in split_pairs(self.index, label):
            part = CleanGroup(
                self.part.trials, self.part.channels[channels], self.part.stretches
            )
            yield PairBlock(self.rows[rows], part, index)


def each_transform(
    sources: list[tuple[WaveletPlan, GapIndex, Array]],
    whole: PairBlock,
    workers: Workers,
) -> Iterator[tuple[PairBlock, Tile, list[Transform], float]]:
    """Yield each block and tile, with the transform of all its trials.

    Each source is a plan, its survey and the trials to take, and gives one transform.
    The last item is one frequency's share of the work. Long epochs are cut in time, and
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
            yield block, tile, transforms, share
            transforms.clear()  # so that two blocks are never held at once


def prepare(measure: Measure, coefficients: Array) -> Array:
    """Scale coefficients, in place, as the measure needs them."""
    return to_unit_length(coefficients) if measure.phase_only else coefficients


def across_trials(
    plan: WaveletPlan,
    survey: GapIndex,
    whole: PairBlock,
    measure: Measure,
    out: Array,
    workers: Workers,
    test: tuple[Family, int] | None,
) -> None:
    """Fill a block's rows of pair × frequency × time, and test by trial shuffle."""
    n_trials = len(whole.part.trials)
    orders = shuffles(n_trials, test[0].n_draws, test[1]) if test else np.empty(0)

    def one_frequency(
        rows: Any,
        pairs: Pairs,
        tile: Tile,
        transform: Transform,
        share: float,
        index: int,
    ) -> None:
        origin = tile.columns.start

        def write(start: int, values: Array) -> None:
            out[rows, index, origin + start : origin + start + len(values)] = values.T

        def fill(task: slice) -> None:
            values = np.empty((task.stop - task.start, len(pairs)), out.dtype)
            for times in series.blocks(span=task):
                means = pairs.means(measure, prepare(measure, series[times]))
                values[times.start - task.start : times.stop - task.start] = (
                    measure.value(means, n_trials)
                )
            write(task.start, values)

        def shuffle(family: Family, task: slice) -> None:
            draw = partial(reordered, measure, pairs, prepare(measure, series[task]))
            found = tally(
                draw(np.arange(n_trials)[None])[0],
                lambda batch: draw(orders[batch]),
                len(orders),
            )
            family.add(
                (rows, index, slice(origin + task.start, origin + task.stop)),
                found.transposed(),
            )

        done = interpolated_coherence(
            plan, transform, index, tile, pairs, measure, write, workers
        )
        if test or not done:
            series = plan.series(transform, index, tile, workers.map)
        if not done:
            workers.map(
                fill,
                series.blocks(max(16, CACHE_BYTES / 8 / len(pairs))),
                0 if test else share,
            )
        elif not test and share:
            workers.advance(share)
        if test:
            size = min(cells_per_block(len(orders)) / len(pairs), 16)
            workers.map(
                partial(shuffle, test[0]), valid_blocks(plan, tile, index, size), share
            )

    sources = [(plan, survey, whole.part.trials)]
    for block, tile, held, share in each_transform(sources, whole, workers):
        pairs, n_freqs = Pairs(block.index, len(block.part.channels)), len(plan.freqs)
        task = partial(one_frequency, as_slice(block.rows), pairs, tile, held[0])
        # Threads wait less if each takes whole frequencies, which must then be short.
        values = len(tile.samples) * len(block.part.channels) * n_trials
        if not test and n_freqs >= 8 and values * len(block.part.channels) <= _SHORT:
            workers.map(partial(task, 0), range(n_freqs), share * n_freqs)
        else:
            for index in range(n_freqs):
                task(share, index)
        del task


def valid_blocks(plan: WaveletPlan, tile: Tile, index: int, most: float) -> list[slice]:
    """Cut the times of a tile that are valid at one frequency into blocks."""
    valid = plan.valid_columns(index, tile.stretch)
    low = max(valid.start, tile.columns.start) - tile.columns.start
    high = min(valid.stop, tile.columns.stop) - tile.columns.start
    return [
        slice(low + k.start, low + k.stop) for k in chunks(max(0, high - low), most)
    ]
