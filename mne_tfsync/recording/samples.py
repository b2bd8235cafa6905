"""The samples that are clean in a set of channels, in bounded blocks."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..utils import chunks, sizes
from ..utils.typing import Array
from .gaps import GapIndex


class Piece(NamedTuple):
    """Consecutive clean samples of one trial."""

    trial: int
    start: int
    stop: int


def live_channels(gaps: GapIndex) -> Array:
    """Return the channels whose clean samples vary."""
    return np.flatnonzero([_varies(gaps, k) for k in range(gaps.recording.n_channels)])


def _varies(gaps: GapIndex, channel: int) -> bool:
    groups = gaps.clean_groups(np.array([channel]))
    return any(
        group.stretches and not gaps.flat[group.trials, channel].all()
        for group in groups
    )


class CleanSamples:
    """The stretches in which none of ``channels`` has a gap, in order of time."""

    def __init__(self, gaps: GapIndex, channels: Array) -> None:
        self.recording, self.channels = gaps.recording, channels
        self.pieces = sorted(
            Piece(trial, *stretch)
            for group in gaps.clean_groups(channels)
            for trial in group.trials.tolist()
            for stretch in group.stretches
        )

    def count(self, decim: int = 1) -> int:
        """Return the number of samples."""
        return sum(len(range(start, stop, decim)) for _, start, stop in self.pieces)

    def read(self, piece: Piece) -> Array:
        """Return channels × samples."""
        trial = np.array([piece.trial])
        return self.recording.read(trial, self.channels, piece.start, piece.stop)[0]

    def blocks(self, decim: int = 1) -> Iterator[tuple[Piece, Array]]:
        """Yield every ``decim``-th sample of each stretch, a block at a time."""
        max_samples = sizes.READ / 8 / len(self.channels) / decim
        for trial, start, stop in self.pieces:
            for span in chunks(len(range(start, stop, decim)), max_samples):
                last = start + (span.stop - 1) * decim
                piece = Piece(trial, start + span.start * decim, last + 1)
                yield piece, self.read(piece)[:, ::decim]

    def mean(self, decim: int = 1) -> Array:
        """Return each channel's mean, which is exact for a flat one."""
        trial, start, _ = self.pieces[0]
        origin = self.read(Piece(trial, start, start + 1))
        total = sum((data - origin).sum(1) for _, data in self.blocks(decim))
        return origin[:, 0] + total / self.count(decim)

    def covariance(self, mean: Array, decim: int = 1) -> Array:
        """Return the channels' covariance about ``mean``."""
        total = np.zeros((len(mean),) * 2)
        for _, data in self.blocks(decim):
            data = data - mean[:, None]
            total += data @ data.T
        return total / self.count(decim)
