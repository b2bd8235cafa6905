"""Epochs that share samples, from their events.

Events alone can mislead: ``mne.EpochsArray`` makes them up, and two recordings both
count from zero. So an overlap counts only if the samples bear it out.
"""

import copy
from typing import Any

import mne
import numpy as np

from ..utils import logger, masked_mean, warn
from ..utils.typing import Array

#: EEG rhythms stay alike for about this many seconds, however short the transform.
RHYTHM_SECONDS = 1.0
# An overlap of up to this share is none, such as the one sample that tmax adds.
_SLACK, _LEAST_SHARED = 0.02, 8
_PROBED_PAIRS, _PROBED_CHANNELS = 12, 8
#: A test that uses less than this share of the clean data warns of it.
_LEAST_SILENT = 0.8


def event_onsets(epochs: Any) -> Array | None:
    """Return each epoch's first sample in its recording, or None if that is unknown."""
    samples, sfreq = epochs.events[:, 0], epochs.info["sfreq"]
    if np.array_equal(samples, epochs.selection):  # EpochsArray's own 0, 1, 2, ...
        return None
    # Events keep their first rate through decimate and resample. MNE shows that rate
    # only in how it times an annotation.
    probe = copy.copy(epochs)
    probe.set_annotations(mne.Annotations(-1e6, 1e9, "probe"), verbose="error")
    seconds = np.array(
        [-1e6 - notes[0][0] for notes in probe.get_annotations_per_epoch()]
    )
    return np.round((seconds + epochs.times[0]) * sfreq, 3)


def shares_samples(first: Any, second: Any) -> bool:
    """Tell whether epochs of one Recording overlap those of another, or each other."""
    a, b = first.event_onsets, second.event_onsets
    if a is None or b is None or first.sfreq != second.sfreq:
        return False
    # Each epoch is matched with the next one that starts in it.
    order = np.argsort(b, kind="stable")
    if first is second:
        earlier, later = order[:-1], order[1:]
    else:
        place = np.searchsorted(b[order], a)
        earlier, later = np.flatnonzero(place < len(b)), order[place[place < len(b)]]
    lags = b[later] - a[earlier]
    shared = np.minimum(first.n_times - lags, second.n_times)
    candidates = np.flatnonzero(shared > max(_LEAST_SHARED, _SLACK * first.n_times))
    if not len(candidates):
        return False
    probed = candidates[
        np.unique(np.linspace(0, len(candidates) - 1, _PROBED_PAIRS, dtype=int))
    ]
    agreed = [_agree(first, earlier[k], second, later[k], lags[k]) for k in probed]
    return bool(np.mean(agreed) >= 1 / 3)


def _agree(first: Any, earlier: int, second: Any, later: int, lag: float) -> bool:
    """Tell whether one epoch, from ``lag`` on, is the start of another."""
    whole, part = int(lag), lag % 1
    length = min(first.n_times - whole - 1, second.n_times)
    channels = slice(None, None, -(-first.n_channels // _PROBED_CHANNELS))
    tail = first.read(np.array([earlier]), channels, whole, whole + length + 1)[0]
    tail = (1 - part) * tail[:, :-1] + part * tail[:, 1:]
    # An evoked response makes any two epochs alike, so another epoch is the control.
    control = (later + second.n_trials // 2) % second.n_trials
    heads = [
        second.read(np.array([k]), channels, 0, length)[0] for k in (later, control)
    ]
    matched, other = (_correlation(tail, head) for head in heads)
    other = 0 if control == later or (first is second and control == earlier) else other
    return bool(matched - other > 0.5 * (1 - other) + 1e-9)


def _correlation(a: Array, b: Array) -> float:
    """Return the mean correlation of the slopes, which a baseline does not change."""
    with np.errstate(all="ignore"):
        a, b = np.diff(a), np.diff(b)
        product, first, second = (masked_mean(x, 1) for x in (a * b, a * a, b * b))
        return float(np.nan_to_num(masked_mean(product / np.sqrt(first * second), 0)))


def separation(recording: Any, needed: float) -> float:
    """Return the least lag between two epochs, if a cell uses ``needed`` samples."""
    wanted = min(recording.n_times, max(needed, RHYTHM_SECONDS * recording.sfreq))
    return wanted * (1 - _SLACK)


def spaced(onsets: Array, apart: float) -> Array:
    """Return the indices of as many onsets as lie at least so far apart, in order."""
    kept, free = [], -np.inf
    for index in np.argsort(onsets, kind="stable").tolist():
        if onsets[index] >= free:
            kept.append(index)
            free = onsets[index] + apart
    return np.sort(np.array(kept, int))


def close_pairs(positions: Array, reach: float) -> tuple[Array, Array]:
    """Return each two positions under ``reach`` apart, as two rows, and their lag."""
    order = np.argsort(positions, kind="stable")
    counts = np.searchsorted(positions[order], positions[order] + reach)
    counts = np.maximum(counts - np.arange(len(order)) - 1, 0)
    first = np.repeat(np.arange(len(order)), counts)
    second = (
        first + 1 + np.arange(len(first)) - np.repeat(counts.cumsum() - counts, counts)
    )
    pairs = order[np.array([first, second])]
    return pairs, positions[pairs[1]] - positions[pairs[0]]


def tell_left_out(share: float, message: str) -> None:
    """Say that a test uses only a share of the data: by a warning, if it is small."""
    if share < _LEAST_SILENT:
        warn(message)
    elif share < 1:
        logger.info(message)
