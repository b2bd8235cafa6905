"""Delay vectors, and counts of their pairs by distance, for many embeddings at once."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from ..utils.typing import Array

# A float's leading bits are nearly its logarithm, so they serve as the bin of a
# squared distance: four bins to its octave, which is eight to an octave of distance.
_SHIFT = 21
_N_BINS = 1 << (31 - _SHIFT)
_FIRST, _LAST = (int(np.float32(2.0**k).view(np.int32)) >> _SHIFT for k in (-24, 10))
_EDGES = (np.arange(_FIRST, _LAST + 1, dtype=np.int32) << _SHIFT).view(np.float32)

#: The radii at which pairs are counted, in standard deviations: 2⁻¹² to 32.
RADII = np.sqrt(_EDGES.astype(float))

# Pairs handled at a time, few enough to stay in the processor's cache.
_BLOCK = 2**16
_GOLDEN = (np.sqrt(5) - 1) / 2


def decay_time(stretches: Sequence[Array]) -> int:
    """Return the first lag at which the autocorrelation is under 1 − 1/e.

    The stretches have zero mean together, and no product spans two of them.
    """
    longest = max(map(len, stretches))
    products, counts = np.zeros(longest), np.zeros(longest)
    for stretch in stretches:
        size = fft.next_fast_len(2 * len(stretch), real=True)
        power = np.abs(fft.rfft(stretch, size)) ** 2
        products[: len(stretch)] += fft.irfft(power, size)[: len(stretch)]
        counts[: len(stretch)] += np.arange(len(stretch), 0, -1)
    correlation = products / counts / (products[0] / counts[0])
    below = np.flatnonzero(correlation < 1 - 1 / np.e)
    return int(below[0]) if below.size else longest


def delay_vectors(
    stretches: Sequence[Array],
    onsets: Sequence[int],
    size: int,
    lag: int,
    max_vectors: int,
) -> tuple[Array, Array]:
    """Return coordinates × vectors, each within one stretch, and their times.

    Of more than ``max_vectors``, one is kept from each of so many equal runs. Its
    place in the run follows the golden ratio, so that it locks to no rhythm.
    """
    counts = np.array([max(0, len(x) - (size - 1) * lag) for x in stretches])
    ends = np.cumsum(counts)
    chosen = np.arange(min(ends[-1], max_vectors))
    if ends[-1] > max_vectors:
        bounds = np.arange(max_vectors + 1) * ends[-1] // max_vectors
        chosen = bounds[:-1] + (chosen * _GOLDEN % 1 * np.diff(bounds)).astype(int)
    stretch = np.searchsorted(ends, chosen, side="right")
    offset = chosen - (ends - counts)[stretch]
    starts = np.cumsum([0, *map(len, stretches)])[stretch] + offset
    vectors = np.concatenate(stretches)[starts + lag * np.arange(size)[:, None]]
    return vectors.astype(np.float32), np.asarray(onsets)[stretch] + offset


def count_pairs(
    vectors: Array, partners: Array, dims: Sequence[int], rows: range
) -> Array:
    """Count pairs closer than each of ``RADII``, as embeddings × radii.

    Each vector in ``rows`` is paired with all from its entry in ``partners`` on,
    which must not fall. The distance is Euclidean, over the first coordinates.
    """
    n_vectors = vectors.shape[1]
    counts: Array = np.zeros((len(dims), _N_BINS), np.int64)
    size = max(_BLOCK, n_vectors)
    buffers = np.empty(size, np.float32), np.empty(size, np.float32)
    keys = np.empty(size, np.intp)
    start = rows.start
    while start < rows.stop and (first := partners[start]) < n_vectors:
        width = n_vectors - first
        stop = min(rows.stop, start + max(1, _BLOCK // width))
        used = (stop - start) * width
        squared, step = (buffer[:used].reshape(-1, width) for buffer in buffers)
        squared[:] = 0
        near = np.arange(first, partners[stop - 1]) < partners[start:stop, None]
        squared[:, : near.shape[1]][near] = np.inf
        for dim, values in enumerate(vectors, 1):
            np.subtract(values[start:stop, None], values[first:], out=step)
            squared += np.square(step, out=step)
            if dim in dims:
                np.right_shift(squared.ravel().view(np.int32), _SHIFT, out=keys[:used])
                counts[dims.index(dim)] += np.bincount(keys[:used], minlength=_N_BINS)
        start = stop
    return counts.cumsum(axis=1)[:, _FIRST - 1 : _LAST]
