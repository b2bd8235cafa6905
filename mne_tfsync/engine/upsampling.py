"""Sums across epochs that are formed at a low rate and interpolated.

Sums of plain products vary no faster than the band of their factors allows, so most of
the Gram matrices can be saved. Other terms have no such limit.
"""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy.special import i0

from ..measures.measure import Measure, Sums
from ..measures.pairs import POWER, ROOT_POWER, Pairs
from ..measures.sums import CROSS
from ..transforms.convolution import Series, Spectra, largest_factor
from ..utils import chunks, sizes
from ..utils.arrays import aligned, as_real
from ..utils.compiled import compiled
from ..utils.typing import Array
from .plan import Job, PairGroup
from .tiles import Tile

# The coarse samples that each output needs, and how many of them lie before it.
_TAPS, _BEFORE = 24, 11
_KAISER_BETA = 14.5
# The least coarse rate, in widths of the band.
_LEAST_RATE = 2.3
#: Values err by about 1e-7 of the largest nearby, so they may be this much smaller.
MAX_RANGE = 100

Write = Callable[[PairGroup, slice, Sums], None]


@lru_cache(64)
def _weights(factor: int, count: int, dtype: Any) -> Array:
    """Return the Kaiser sinc that makes a few of ``count`` coarse rows fine."""
    lags = np.arange(factor)[:, None] / factor + _BEFORE - np.arange(_TAPS)
    taper = i0(_KAISER_BETA * np.sqrt(1 - (2 * lags / _TAPS) ** 2)) / i0(_KAISER_BETA)
    # A product of a few rows at a time is far quicker than of one or two.
    size = largest_factor(count, count * factor / 16)
    weights = np.zeros((size, factor, size + _TAPS - 1), dtype)
    for row, own in enumerate(weights):
        own[:, row : row + _TAPS] = np.sinc(lags) * taper
    return weights.reshape(size * factor, -1)


@compiled
def _weigh(weights: Array, rows: Array, first: int, out: Array) -> None:
    """Write block × fine row × column, from the columns ``first`` on."""
    near = np.ascontiguousarray(rows[:, first : first + out.shape[2]])
    size = weights.shape[1] - _TAPS + 1
    for block in range(len(out)):
        np.dot(weights, near[block * size : (block + 1) * size + _TAPS - 1], out[block])


def upsample(coarse: Array, factor: int, columns: slice = slice(None)) -> Array:
    """Return ``factor`` rows for each coarse row that has all its neighbours."""
    rows, count = as_real(coarse), len(coarse) - _TAPS + 1
    weights = _weights(factor, count, rows.dtype)
    per_column = coarse.itemsize // rows.itemsize
    start, stop, _ = columns.indices(coarse.shape[1])
    shape = (count * factor // len(weights), len(weights), per_column * (stop - start))
    _weigh(weights, rows, per_column * start, fine := aligned(shape, rows.dtype))
    return fine.reshape(count * factor, -1).view(coarse.dtype)


def sum_at_low_rate(
    job: Job,
    group: PairGroup,
    spectra: Spectra,
    freq_idx: int,
    tile: Tile,
    write: Write,
) -> int:
    """Hand one frequency's sums to ``write``, with their times in the tile.

    It stops where that would gain nothing or lose accuracy, and returns the number of
    times that it wrote. The caller must sum at each of the others itself.
    """
    pairs, decim, n_times = group.pairs, tile.samples.step, len(tile.samples)
    least = _LEAST_RATE * spectra.band_width(freq_idx)
    factor = largest_factor(spectra.n_fft // decim, least)
    n_coarse = math.ceil(n_times / factor)
    gains = n_coarse + _TAPS <= 0.7 * n_times and 2 * len(pairs) >= spectra.shape[1]
    if job.others or not (job.measure.is_smooth and gains):
        return 0
    step = factor * decim
    first = tile.samples[0] - tile.read[0] - _BEFORE * step
    series = spectra.series(
        freq_idx, first, step, n_coarse + _TAPS - 1, job.workers.map
    )
    for span in chunks(n_coarse, max(4 * _TAPS, sizes.TASK / 16 / len(pairs))):
        blocks = series.blocks(span=slice(span.start, span.stop + _TAPS - 1))
        parts = job.workers.map(partial(_sums, job.measure, pairs, series), blocks)
        sums = {each: np.concatenate([p[each] for p in parts]) for each in parts[0]}
        # Beside a huge artefact, the error would swamp the ordinary values.
        power = upsample(sums[POWER], factor)[: n_times - span.start * factor]
        if (sums[POWER].max(0) > MAX_RANGE * power.min(0)).any():
            return span.start * factor
        times = slice(span.start * factor, span.start * factor + len(power))
        shared = {POWER: power, ROOT_POWER: np.sqrt(power)}
        task = partial(_write_finely, factor, sums[CROSS], shared, times, write)
        # A few pairs at many times fill long runs of the result, which is quicker.
        job.workers.map(task, group.strips(sizes.CACHE / 16 / len(power)))
    return n_times


def _sums(measure: Measure, pairs: Pairs, series: Series, times: slice) -> Sums:
    return pairs.sums(measure, measure.prepare(series[times]))


def _write_finely(
    factor: int,
    cross: Array,
    power: Sums,
    times: slice,
    write: Write,
    strip: tuple[slice, PairGroup],
) -> None:
    """Write some pairs, from the coarse sums of all and the fine power."""
    fine = upsample(cross, factor, strip[0])[: times.stop - times.start]
    write(strip[1], times, power | {CROSS: fine})
