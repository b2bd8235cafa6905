"""A filter bank's coefficients of single channels, trial by trial."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..measures.pairs import coefficient_power
from ..recording.gaps import CleanGroup, GapIndex
from ..transforms.convolution import Series
from ..utils import Workers, chunks, sizes
from ..utils.arrays import complex_type, phase
from ..utils.typing import Array
from .tapers import TaperTiling
from .tiles import Tile, Tiling
from .writer import store

#: From a series to time × trial × channel.
OUTPUTS: dict[str, Callable[[Series], Array]] = {
    "power": lambda series: coefficient_power(series[:]),
    "amplitude": lambda series: np.sqrt(coefficient_power(series[:])),
    "phase": lambda series: phase(series.to_complex()),
    "complex": Series.to_complex,
}


def channel_tiles(
    tiling: Tiling, clean: CleanGroup, max_samples: int
) -> Iterator[tuple[list[CleanGroup], Tile]]:
    """Yield each tile for a few channels, with their trials in bounded blocks."""
    for tile in tiling.tiles(
        clean.stretches, sizes.TILE_SAMPLES * min(tiling.decim, 8)
    ):
        max_signals, together = max_samples / tile.length, sizes.READ_CHANNELS
        width = together * max(1, max_signals // (together * max(1, len(clean.trials))))
        for channel_slice in chunks(len(clean.channels), width):
            own = replace(clean, channels=clean.channels[channel_slice])
            blocks = chunks(len(own.trials), max_signals / len(own.channels))
            yield [replace(own, trials=own.trials[block]) for block in blocks], tile


def blank(
    shape: tuple[int, ...], dtype: Any, gaps: GapIndex, workers: Workers
) -> Array:
    """Return an output array, filled with NaN only if gaps will leave cells unset."""
    out = workers.claim(np.empty(shape, dtype))
    if gaps.leaves_holes:
        out.fill(np.nan)
    return out


def single_trials(
    tiling: Tiling, gaps: GapIndex, output: str, workers: Workers
) -> Array:
    """Return one of ``OUTPUTS`` as trial × channel × frequency × time."""
    recording = tiling.recording
    shape = (
        recording.n_trials,
        recording.n_channels,
        len(tiling.freqs),
        len(tiling.grid),
    )
    dtype = complex_type(tiling.dtype) if output == "complex" else tiling.dtype
    out = blank(shape, dtype, gaps, workers)
    max_samples = sizes.TASK // 64 * min(tiling.decim, 4)
    if isinstance(tiling, TaperTiling):
        # The coefficients of all tapers should stay in the cache.
        per_sample = 16 * (1 + tiling.transform.n_tapers / tiling.decim)
        max_samples = int(sizes.CACHE / per_sample)
    tasks = [
        (block, tile)
        for channels in gaps.channel_groups()
        for clean in gaps.clean_groups(channels)
        for blocks, tile in channel_tiles(tiling, clean, max_samples)
        for block in blocks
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
    task: tuple[CleanGroup, Tile],
) -> None:
    clean, tile = task
    spectra = tiling.spectra(gaps, clean, tile, run=workers.map)
    scale = gaps.scale[clean.channels].astype(tiling.dtype)
    spectra.values *= scale[:, None] if isinstance(tiling, TaperTiling) else scale
    write = partial(_write, tiling, output, out, clean, tile, spectra)
    workers.map(write, chunks(len(tiling.freqs), sizes.TASK_FREQS))


def _write(
    tiling: Tiling,
    output: str,
    out: Array,
    clean: CleanGroup,
    tile: Tile,
    spectra: Any,
    freqs: slice,
) -> None:
    for freq_idx in range(freqs.start, freqs.stop):
        series: Any = tiling.series(spectra, freq_idx, tile)
        if isinstance(tiling, TaperTiling):
            where = (clean.trials[:, None], clean.channels, freq_idx, tile.columns)
            power = series.power()
            out[where] = power if output == "power" else np.sqrt(power)
            continue
        by_trial = np.ascontiguousarray(OUTPUTS[output](series).swapaxes(0, 1)[:, None])
        store(by_trial, clean.trials, clean.channels, freq_idx, tile.columns.start, out)
