"""Spikes: a few samples that stand far out of the signal round them."""

from functools import partial
from typing import Any

import mne
import numpy as np
from scipy import ndimage

from ..recording.gaps import GapIndex
from ..recording.reader import Recording
from ..utils import Workers, check_number, verbose
from ..utils.typing import Array, Picks, Verbose
from .pieces import Piece, cut_pieces, open_brain_channels

THRESHOLD = 12.0


@verbose
def annotate_spikes(
    raw: Any,
    *,
    threshold: float = THRESHOLD,
    padding: float = 0.1,
    picks: Picks = None,
    n_jobs: int | None = None,
    verbose: Verbose = None,
) -> mne.Annotations:
    """Mark spikes and sudden steps, which lift the whole of the high spectrum.

    A sample is a spike if ``|x[t] − (x[t − k] + x[t + k]) / 2|`` exceeds ``threshold``
    robust standard deviations of that quantity, for k of one sample or of 10 ms. The
    deviation is the largest in that second and the two beside it, so that bursts of
    muscle activity do not count. This finds artefacts, as in Lim and others (2000),
    "Basic requirements for spectrum analysis of electroencephalographic effects of
    central acting drugs". It is not a detector of epileptic discharges.

    Parameters
    ----------
    raw : mne.io.Raw
        The recording, which need not be preloaded. Its BAD spans are left out.
    threshold : float
        The least size of a spike, in robust standard deviations.
    padding : float
        The seconds to mark on each side of a spike.
    picks : str | list | slice | None
        The channels to search. None is the good data channels, without those whose
        labels say that they are not EEG.
    n_jobs : int | None
        The number of threads. None uses all cores.
    verbose : bool | str | int | None
        MNE's log level for this call.

    Returns
    -------
    mne.Annotations
        ``"BAD_spike"`` spans for all channels, to add with
        ``raw.set_annotations(raw.annotations + spikes)``.

    Notes
    -----
    On a cropped Raw with no measurement date, that call puts the spikes in the right
    place, but MNE moves the annotations that were already there by ``raw.first_time``.
    Giving the Raw a date first, with ``raw.set_meas_date(0)``, avoids this.

    Examples
    --------
    >>> import mne_tfsync as tfs
    >>> raw = tfs.simulation.simulate_recording(duration=10, rng=0)
    >>> raw["Cz", 1000] = 500e-6
    >>> spikes = tfs.annotate_spikes(raw)
    >>> spikes.onset.round(1).tolist()
    [3.9]
    >>> raw = raw.set_annotations(raw.annotations + spikes)
    """
    threshold = check_number("threshold", threshold, 0)
    if check_number("padding", padding) < 0:
        raise ValueError(f"padding must be 0 or more seconds, not {padding!r}.")
    recording = open_brain_channels(raw, picks, ("Raw",))
    with Workers(n_jobs, "Spikes") as workers:
        pieces = cut_pieces(GapIndex(recording, workers), window_length(recording))
        hits = workers.map(partial(_spike_samples, recording, threshold), pieces, 1.0)
    margin = round(padding * recording.sfreq)
    spans = group_samples(np.concatenate([np.empty(0, int), *hits]), 2 * margin + 1)
    spans = np.clip(spans + [-margin, margin], 0, recording.n_times) / recording.sfreq
    # MNE counts dated onsets from the date, and others from the first sample.
    date = raw.annotations.orig_time
    onset = spans[:, 0] + (0 if date is None else raw.first_time)
    return mne.Annotations(onset, spans[:, 1] - spans[:, 0], "BAD_spike", date)


def window_length(recording: Recording) -> int:
    """Return the samples over which the usual size of the signal is measured."""
    return max(32, round(recording.sfreq))


def group_samples(samples: Array, gap: float) -> Array:
    """Return the start and stop of each group of samples at most ``gap`` apart."""
    samples = np.unique(samples)
    first = np.diff(samples, prepend=-np.inf) > gap
    return np.column_stack([samples[first], samples[np.roll(first, -1)] + 1])


def find_spikes(
    recording: Recording, piece: Piece, threshold: float
) -> tuple[Array, Array]:
    """Return a piece's samples, and which of them belong to spikes."""
    window = window_length(recording)
    # With two windows to spare, the result does not depend on where pieces are cut.
    first = max(piece.stretch[0], piece.start - 2 * window)
    last = min(piece.stretch[1], piece.stop + 2 * window)
    data = recording.read(piece.trials, piece.channels, first, last)
    length, hits = last - first, np.zeros(data.shape, bool)
    window = min(window, length)
    # The last window reaches back, so that it is as long as the others.
    starts = np.minimum(np.arange(0, length, window), length - window)
    for lag in {1, max(1, round(0.01 * recording.sfreq))}:
        if length < max(32, 8 * lag):
            continue
        # Mirrored, a spike on the first or last sample still stands out.
        padded = np.pad(data, [(0, 0), (0, 0), (lag, lag)], "reflect")
        size = np.abs(data - (padded[..., : -2 * lag] + padded[..., 2 * lag :]) / 2)
        windows = np.lib.stride_tricks.sliding_window_view(size, window, -1)
        rank = int(0.9 * window)
        # Nine tenths of a normal variable lie within 1.645 standard deviations.
        usual = np.partition(windows[..., starts, :], rank)[..., rank] / 1.645
        usual = ndimage.maximum_filter1d(usual, 3, mode="nearest")
        limit = np.where(usual > 0, threshold * usual, np.inf)
        over = size > np.repeat(limit, window, -1)[..., :length]
        # A mirror turns a slope into a corner, which must not count.
        slope = np.abs(data[..., lag:] - data[..., :-lag])
        for end, side in ((slice(None, lag), 0), (slice(-lag, None), -1)):
            near = slope[..., -window:] if side else slope[..., :window]
            steep = np.quantile(near, 0.9, axis=-1, keepdims=True) / 1.645
            over[..., end] &= size[..., end] > threshold * steep
        hits |= over
    inner = slice(piece.start - first, piece.stop - first)
    return data[..., inner], hits[..., inner]


def _spike_samples(recording: Recording, threshold: float, piece: Piece) -> Array:
    """Return the samples of a piece at which any channel has a spike."""
    hits = find_spikes(recording, piece, threshold)[1]
    return piece.start + np.flatnonzero(hits.any((0, 1)))
