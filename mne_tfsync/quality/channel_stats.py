"""One bounded pass that gathers what the recording checks need from each channel."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy import signal

from ..recording.gaps import GapIndex, find_runs
from ..recording.reader import Recording
from ..utils import Workers
from ..utils.typing import Array
from .pieces import Piece, cut_pieces
from .spikes import THRESHOLD, find_spikes, group_samples, window_length

#: Of more distinct values than this, only the lowest and highest are kept.
MOST_LEVELS = 2048
FLAT_SECONDS = 1.0


@dataclass
class ChannelStats:
    """What is known of one channel's clean samples.

    Attributes
    ----------
    levels, counts : array
        The distinct values, rising, and how often each occurs.
    flat, spikes : list of array
        Rows of start and stop, in samples, with the trials laid end to end.
    power : array
        The sum of the densities of ``n_segments`` segments.
    """

    n_samples: int = 0
    levels: Array = field(default_factory=partial(np.empty, 0, np.float32))
    counts: Array = field(default_factory=partial(np.empty, 0))
    flat: list[Array] = field(default_factory=list)
    spikes: list[Array] = field(default_factory=list)
    power: Array = field(default_factory=partial(np.zeros, 1))
    n_segments: int = 0

    def add(self, other: "ChannelStats") -> None:
        """Take in the statistics of another piece."""
        levels, which = np.unique(
            np.concatenate([self.levels, other.levels]), return_inverse=True
        )
        counts = np.bincount(which, np.concatenate([self.counts, other.counts]))
        self.levels, self.counts = _outermost(levels), _outermost(counts)
        self.n_samples += other.n_samples
        self.flat += other.flat
        self.spikes += other.spikes
        self.power = self.power + other.power
        self.n_segments += other.n_segments


def gather_stats(
    recording: Recording, workers: Workers
) -> tuple[list[ChannelStats], Array]:
    """Return each channel's statistics, and the frequencies of its spectrum."""
    window = window_length(recording)
    pieces = list(cut_pieces(GapIndex(recording, workers), 2 * window))
    if not pieces:
        raise ValueError(
            "There are no clean samples to check: all are NaN, inf or inside BAD "
            "annotations."
        )
    segment = min(2 * window, max(piece.stop - piece.start for piece in pieces))
    all_stats = [ChannelStats() for _ in recording.names]
    results = workers.imap(partial(_piece_stats, recording, segment), pieces, 1.0)
    for piece, found in zip(pieces, results, strict=True):
        for channel, stats in zip(piece.channels, found, strict=True):
            all_stats[channel].add(stats)
    return all_stats, np.fft.rfftfreq(segment, 1 / recording.sfreq)


def _piece_stats(
    recording: Recording, segment: int, piece: Piece
) -> list[ChannelStats]:
    data, hits = find_spikes(recording, piece, THRESHOLD)
    n_trials, n_channels, length = data.shape
    count = length // segment
    power = np.zeros((n_channels, 1))
    if count:
        segments = data[..., : count * segment].reshape(n_trials, -1, count, segment)
        power = signal.periodogram(segments, recording.sfreq, "hann")[1].sum((0, 2))
    same = data[..., 1:] == data[..., :-1]
    # A second between trials keeps their spans apart.
    origins = piece.trials * (recording.n_times + window_length(recording))
    origins = origins + piece.start
    all_stats = []
    for k in range(n_channels):
        # Single precision merges values that differ by rounding alone.
        levels, counts = np.unique(data[:, k].astype(np.float32), return_counts=True)
        stats = ChannelStats(n_trials * length, _outermost(levels), _outermost(counts))
        stats.power, stats.n_segments = power[k], n_trials * count
        for trial in np.flatnonzero(same[:, k].any(-1)):
            runs = find_runs(same[trial, k]) + [0, 1]
            keep = runs[:, 1] - runs[:, 0] >= FLAT_SECONDS * recording.sfreq
            # A short run at a cut may go on in the next piece.
            keep |= (runs[:, 0] == 0) | (runs[:, 1] == length)
            stats.flat.append(origins[trial] + runs[keep])
        trials, samples = np.nonzero(hits[:, k])
        if len(samples):
            stats.spikes.append(group_samples(origins[trials] + samples, 1))
        all_stats.append(stats)
    return all_stats


def _outermost(values: Array) -> Array:
    if len(values) <= MOST_LEVELS:
        return values
    return np.concatenate([values[: MOST_LEVELS // 2], values[-MOST_LEVELS // 2 :]])


def join_spans(spans: list[Array], gap: float) -> Array:
    """Merge spans that lie at most ``gap`` samples apart."""
    rows = np.concatenate([np.empty((0, 2), int), *spans])
    rows = rows[np.argsort(rows[:, 0])]
    first = rows[:, 0] - np.append(-np.inf, rows[:-1, 1])[: len(rows)] > gap
    return np.column_stack([rows[first, 0], rows[np.roll(first, -1), 1]])
