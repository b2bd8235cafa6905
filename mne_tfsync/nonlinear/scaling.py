"""The scaling region of a correlation sum, and whether its slope saturates."""

from typing import NamedTuple

import numpy as np

from ..utils.typing import Array

#: A scaling region spans at least this factor in the radius,
LEAST_SPAN = 2.0
#: holds at least this many pairs at its low end and at most this share at its top,
LEAST_PAIRS, MOST_SHARE = 1000, 0.6
#: and is as straight as a curve whose slope changes by this share from end to end.
DRIFT = 0.12
#: The slopes of three embeddings in a row saturate if they agree to this share,
AGREEMENT = 0.05
#: and no later one is higher by this share.
LATER_RISE = 0.2


class Region(NamedTuple):
    """The slope of log C over log r, from one radius to another."""

    slope: float = np.nan
    low: float = np.nan
    high: float = np.nan


def fit_region(radii: Array, counts: Array, low: float, high: float) -> Region:
    """Return the least-squares slope over the radii from ``low`` to ``high``."""
    inside = (radii >= low) & (radii <= high)
    if not counts[inside].all() or counts[inside][0] == counts[inside][-1]:
        return Region()
    slope = np.polyfit(np.log(radii[inside]), np.log(counts[inside]), 1)[0]
    return Region(slope, *radii[inside][[0, -1]])


def find_region(radii: Array, counts: Array, n_pairs: int) -> Region:
    """Return the widest range of radii over which log C is straight in log r."""
    # A signal that repeats exactly has C in steps, the first of them at zero distance.
    repeats = counts[0] if counts[0] == counts[8] else 0
    usable = (counts >= max(LEAST_PAIRS, 2.5 * repeats)) & (
        counts <= MOST_SHARE * n_pairs
    )
    radii, counts = radii[usable], counts[usable]
    curve = np.array([np.log(radii), np.log(counts), repeats / counts])
    for size in range(len(radii), 2, -1):
        x, y, step = np.lib.stride_tricks.sliding_window_view(curve, size, axis=1)
        width = x[:, -1] - x[:, 0]
        wide = (width > np.log(LEAST_SPAN) - 1e-9) & (y[:, -1] - y[:, 0] > 1)
        x, y = x - x.mean(1, keepdims=True), y - y.mean(1, keepdims=True)
        slope = (x * y).sum(1) / (x * x).sum(1)
        misfit = np.maximum(np.abs(y - slope[:, None] * x) - step, 0)
        # A slope that changes evenly by d over a width w leaves d·w / √720.
        drift = np.sqrt(720 * (misfit**2).mean(1))[wide] / (width * slope)[wide]
        if (drift <= DRIFT).any():
            best = np.flatnonzero(wide)[drift.argmin()]
            return Region(slope[best], radii[best], radii[best + size - 1])
    return Region()


def find_plateau(dims: Array, slopes: Array, n_vectors: int) -> int | None:
    """Return the index from which the slope has stopped rising, if there is one."""
    for first in range(len(dims) - 2):
        three = slopes[first : first + 3]
        level = three.mean()
        flat = np.ptp(three) <= AGREEMENT * level
        # Eckmann and Ruelle: n points cannot show a dimension above 2·log10(n).
        possible = level < min(dims[first] - 0.5, 2 * np.log10(n_vectors))
        if flat and possible and not (slopes[first:] > (1 + LATER_RISE) * level).any():
            return first
    return None
