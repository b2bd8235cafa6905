"""Synchrony of each electrode with its neighbours."""

import numpy as np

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


def local_phase_synchrony(phases: Array, weights: Array) -> Array:
    """Return 1 − the weighted mean circular distance / π, for ... × channel."""
    turns = phases / np.pi
    # For a difference within ±2 half-turns, 1 − its wrapped size is ||difference| − 1|.
    alike = np.abs(turns[..., None] - turns[..., None, :])
    alike -= 1
    return local_mean(np.abs(alike, out=alike), weights)


def order_parameter(phases: Array) -> Array:
    """Return the length of the mean unit phasor along the last axis, without NaN."""
    count = np.isfinite(phases).sum(-1)
    length = np.hypot(np.nansum(np.cos(phases), -1), np.nansum(np.sin(phases), -1))
    return np.where(count > 1, np.minimum(length / count, 1), np.nan)
