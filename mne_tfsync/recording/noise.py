"""Seeded white noise, added to samples as they are read."""

import zlib

import numpy as np

from ..utils.typing import Array
from .gaps import GapIndex

_RUN = 4096  # samples drawn from one seed


class AddedNoise:
    """Noise ``snr_db`` below each channel's variance.

    A sample's noise depends on the seed, its trial, its channel's name and its time
    alone, so overlapping segments share it and ``picks`` does not change it.
    """

    def __init__(self, gaps: GapIndex, snr_db: float, seed: int) -> None:
        recording = gaps.recording
        squares, count = np.zeros((2, recording.n_channels))
        for channels in gaps.channel_groups():
            for group in gaps.clean_groups(channels):
                for start, stop in group.stretches:
                    variance = gaps.moments(group, (start, stop))[1]
                    squares[channels] += variance.sum(0) * (stop - start)
                    count[channels] += len(variance) * (stop - start)
        self._sd = np.sqrt(squares / np.maximum(count, 1) / 10 ** (snr_db / 10))
        self._keys = [(seed, zlib.crc32(name.encode())) for name in recording.names]
        self._run = min(_RUN, recording.n_times)

    def add(self, data: Array, trials: Array, channels: Array, start: int) -> None:
        """Add noise in place to trials × channels × samples that begin at ``start``."""
        first, skip = divmod(int(start), self._run)
        runs = range(first, -(-(start + data.shape[2]) // self._run))
        for trial, rows in zip(trials, data, strict=True):
            for channel, row in zip(channels, rows, strict=True):
                seeds = [(*self._keys[channel], trial, run) for run in runs]
                drawn = [
                    np.random.default_rng(s).standard_normal(self._run) for s in seeds
                ]
                row += self._sd[channel] * np.concatenate(drawn)[skip : skip + len(row)]
