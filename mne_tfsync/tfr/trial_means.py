"""The means across trials that make evoked, total and induced activity and ITC."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ..engine.single_trials import blank, channel_tiles
from ..engine.tapers import n_tapers
from ..engine.tiles import Tile, Tiling
from ..measures import activity
from ..recording.gaps import CleanGroup, GapIndex
from ..transforms.convolution import Spectra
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
    out = blank(shape, tiling.dtype, gaps, workers)
    tasks = [
        task
        for clean in cleans
        if len(clean.trials) > 1
        for task in channel_tiles(tiling, clean, sizes.TASK // 16 // n_tapers(tiling))
    ]
    if tasks:
        tiling.prepare(tasks[0][1], workers.map)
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
    # Each taper of a channel is summed as a channel of its own.
    count, cells = n_tapers(tiling), (len(tiling.freqs), len(tile.samples))
    sums = np.zeros((*cells, activity.N_SUMS, count * len(channels)), tiling.dtype)
    load = partial(tiling.spectra, gaps, tile=tile, run=workers.map, by_channel=True)
    freqs = range(len(tiling.freqs))
    for spectra in workers.imap(load, blocks):
        workers.map(partial(_add, tiling, spectra, tile, sums), freqs)
    scale = gaps.scale[channels]
    gains = np.ones_like(scale) if output == "amplitude" else scale**2
    activity.write_activity(sums, n, gains, channels, tile.columns.start, out)
    if output == "amplitude":
        where = channels, slice(None), tile.columns
        out[0][where] = np.sqrt(out[0][where]) * scale[:, None, None]
        planes = (
            ((freq_idx, times), series[times])
            for spectra in workers.imap(load, blocks)
            for freq_idx in freqs
            for series in [tiling.series(spectra, freq_idx, tile)]
            for times in series.blocks()
        )
        for kind, values in enumerate(_amplitudes(planes, sums, n, count), 1):
            out[kind][where] = (values * scale).transpose(2, 0, 1)


def _add(
    tiling: Tiling, spectra: Spectra, tile: Tile, sums: Array, freq_idx: int
) -> None:
    """Add a block of trials, whose planes are time × 2 × channel × trial."""
    tiling.series(spectra, freq_idx, tile).feed(activity.sum_activity, sums[freq_idx])


def _amplitudes(
    blocks: Iterator[tuple[tuple[int, slice], Array]], sums: Array, n: int, count: int
) -> list[Array]:
    """Return total and induced amplitude, which takes a second pass over the trials."""
    mean = sums[:, :, :2, :, None] / n
    if count == 1:
        about_mean = np.zeros_like(sums)
        for where, planes in blocks:
            activity.sum_activity(planes - mean[where], about_mean[where])
        return [x[:, :, activity.AMPLITUDE] / n for x in (sums, about_mean)]
    total, induced = np.zeros((2, *sums.shape[:2], sums.shape[3] // count), sums.dtype)
    for where, planes in blocks:
        total[where] += activity.sum_amplitudes(planes, count)
        induced[where] += activity.sum_amplitudes(planes - mean[where], count)
    return [total / n, induced / n]
