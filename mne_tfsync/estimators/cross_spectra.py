"""Coherence across trials from cross-spectra at a low rate.

Means of products vary no faster than the wavelet allows, so they are formed at a few
times and interpolated. Measures of phase alone have no such limit.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..kernels.measures import Measure
from ..kernels.pairs import Pairs
from ..kernels.upsampling import BEFORE, LEAST_RATE, MOST_RANGE, TAPS, Upsampler
from ..kernels.wavelets import Transform
from ..utils import BLOCK_BYTES, CACHE_BYTES, Workers, chunks
from ..utils.typing import Array
from .wavelet_plan import Tile, WaveletPlan

_MOST_FACTOR = 16


def interpolated_coherence(
    plan: WaveletPlan,
    transform: Transform,
    index: int,
    tile: Tile,
    pairs: Pairs,
    measure: Measure,
    write: Callable[[int, Array], None],
    workers: Workers,
) -> bool:
    """Hand one frequency's time × pair to ``write``, with the first time of each block.

    Returns False where that would gain nothing or lose accuracy, and the caller must
    then compute every time itself.
    """
    length, n_times = transform.n_fft // plan.decim, len(tile.samples)
    width = len(plan.morlets.band(index, transform.n_fft)[0])
    most = min(_MOST_FACTOR, int(length / (LEAST_RATE * width)))
    factor = next((k for k in range(most, 1, -1) if length % k == 0), 1)
    n_groups, (n_trials, n_channels) = -(-n_times // factor), transform.shape
    if (
        not measure.is_smooth
        or n_groups + TAPS > 0.7 * n_times
        or 2 * len(pairs) < n_channels
    ):
        return False
    step, upsample = factor * plan.decim, Upsampler(factor)
    first = tile.samples[0] - tile.read[0] - BEFORE * step
    series = transform.series(index, first, step, n_groups + TAPS - 1, workers.map)

    def average(cross: Array, power: Array, origin: int, times: slice) -> None:
        sums = pairs.sums(measure, series[times], None, 1 / n_trials)
        rows = slice(times.start - origin, times.stop - origin)
        cross[rows], power[rows] = sums["cross"], sums["power"]

    def finish(cross: Array, power: Array, origin: int, groups: slice) -> None:
        start, stop = groups.start * factor, groups.stop * factor
        means = {
            "cross": upsample(cross[groups.start : groups.stop + TAPS - 1]),
            "power": power[start:stop],
        }
        values = measure.value(pairs.finish(means), n_trials)
        write(origin * factor + start, values[: n_times - origin * factor - start])

    for span in chunks(n_groups, max(4 * TAPS, BLOCK_BYTES / 16 / len(pairs))):
        rows = slice(span.start, span.stop + TAPS - 1)
        cross = np.empty((rows.stop - rows.start, len(pairs)), transform.spectra.dtype)
        power = np.empty((len(cross), n_channels), plan.dtype)
        workers.map(
            partial(average, cross, power, span.start), series.blocks(span=rows)
        )
        fine = upsample(power)
        if (
            power.max(0) > MOST_RANGE * fine[: n_times - span.start * factor].min(0)
        ).any():
            return False
        tasks = chunks(
            span.stop - span.start, max(16, CACHE_BYTES / 8 / len(pairs)) / factor
        )
        workers.map(partial(finish, cross, fine, span.start), tasks)
    return True
