"""The means across trials that make evoked, total and induced activity and ITC."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..engine.single_trials import blank, channel_tiles
from ..engine.tiles import Tile, Tiling
from ..measures import activity
from ..recording.gaps import CleanGroup, GapIndex
from ..utils import Workers, sizes
from ..utils.typing import Array


def trial_means(
    tiling: Tiling,
    gaps: GapIndex,
    cleans: list[CleanGroup],
    output: str,
    workers: Workers,
) -> Array:
    """Return evoked, total, induced and ITC as kind × channel × frequency × time."""
    shape = (4, tiling.recording.n_channels, len(tiling.freqs), len(tiling.grid))
    out = blank(shape, tiling.dtype, gaps)
    tasks = [
        task
        for clean in cleans
        if len(clean.trials) > 1
        for task in channel_tiles(tiling, clean, sizes.TASK // 16)
    ]
    workers.map(partial(_fill, tiling, gaps, output, out, workers), tasks, 1.0)
    return out


def _fill(
    tiling: Tiling,
    gaps: GapIndex,
    output: str,
    out: Array,
    workers: Workers,
    task: tuple[list[CleanGroup], Tile],
) -> None:
    blocks, tile = task
    channels, n = blocks[0].channels, sum(len(block.trials) for block in blocks)
    shape = (len(tiling.freqs), len(tile.samples), activity.N_SUMS, len(channels))
    sums = np.zeros(shape, tiling.dtype)
    for where, planes in _planes(tiling, gaps, blocks, tile, workers):
        activity.sum_activity(planes, sums[where])
    evoked, total, induced, itc = activity.activity_values(np.moveaxis(sums, 2, 0), n)
    scale = gaps.scale[channels] ** 2
    if output == "amplitude":
        # An amplitude does not split into two, so induced takes a second pass.
        mean, about_mean = sums[:, :, :2, :, None] / n, np.zeros_like(sums)
        for where, planes in _planes(tiling, gaps, blocks, tile, workers):
            activity.sum_activity(planes - mean[where], about_mean[where])
        total, induced = (x[:, :, activity.AMPLITUDE] / n for x in (sums, about_mean))
        evoked, scale = np.sqrt(evoked), gaps.scale[channels]
    for kind, values in enumerate(
        (evoked * scale, total * scale, induced * scale, itc)
    ):
        out[kind, channels, :, tile.columns] = values.transpose(2, 0, 1)


def _planes(
    tiling: Tiling,
    gaps: GapIndex,
    blocks: list[CleanGroup],
    tile: Tile,
    workers: Workers,
) -> Iterator[tuple[tuple[int, slice], Array]]:
    """Yield a frequency and some times, with their time × 2 × channel × trial."""
    load = partial(tiling.spectra, gaps, tile=tile, by_channel=True)
    for spectra in workers.imap(load, blocks):
        for freq_idx in range(len(tiling.freqs)):
            series = tiling.series(spectra, freq_idx, tile)
            for times in series.blocks():
                yield (freq_idx, times), series[times]
