"""Synchrony of each electrode with its neighbours."""

import numpy as np

from ..utils.compiled import compiled
from ..utils.typing import Array


def distance_weights(positions: Array, r0: float) -> Array:
    """Return exp(−r/r₀) between electrodes, and 0 for each with itself."""
    distance = np.linalg.norm(positions[:, None] - positions, axis=-1)
    np.fill_diagonal(distance, np.inf)
    if np.isinf(r0):
        return 1 - np.eye(len(positions))
    # Only ratios within a row matter, and this keeps a small r0 from underflowing.
    return np.exp((distance.min(1, keepdims=True) - distance) / r0)


def local_mean(values: Array, weights: Array) -> Array:
    """Return each row's weighted mean of ... × channel × channel, leaving out NaN."""
    local = np.vecdot(values, weights) / weights.sum(1)
    if np.isnan(local).any():
        known = np.isfinite(values)
        local = np.vecdot(np.where(known, values, 0), weights) / np.vecdot(
            known, weights
        )
    return local


@compiled
def _local_phase_synchrony(half_turns: Array, weights: Array, out: Array) -> None:
    for cell in range(len(half_turns)):
        angles = half_turns[cell]
        for channel in range(len(angles)):
            total = weight = 0.0
            for other in range(len(angles)):
                # Within ±2 half-turns, 1 − the wrapped distance is ||difference| − 1|.
                alike = abs(abs(angles[channel] - angles[other]) - 1)
                known = not np.isnan(alike)
                total += weights[channel, other] * alike if known else 0.0
                weight += weights[channel, other] if known else 0.0
            out[cell, channel] = total / weight


def local_phase_synchrony(phases: Array, weights: Array) -> Array:
    """Return 1 − the weighted mean circular distance / π, for cell × channel."""
    out = np.empty_like(phases)
    _local_phase_synchrony(phases / np.pi, weights, out)
    return out


def order_parameter(phases: Array) -> Array:
    """Return the length of the mean unit phasor along the last axis, without NaN."""
    count = np.isfinite(phases).sum(-1)
    length = np.hypot(np.nansum(np.cos(phases), -1), np.nansum(np.sin(phases), -1))
    return np.where(count > 1, np.minimum(length / count, 1), np.nan)
