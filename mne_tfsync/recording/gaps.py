"""One pass over a recording that finds its clean stretches, flat channels and scale.

A gap is a BAD span, a join, or a run of NaN or inf. Each belongs to its own trial and
channel, so the result for a channel or pair never depends on what else was picked.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..utils import Workers, chunks, name_list, sizes, warn
from ..utils.compiled import compiled
from ..utils.typing import Array
from ..utils.vectors import wide_vectors
from .reader import Recording

Span = tuple[int, int]
Stretches = tuple[Span, ...]


@dataclass(frozen=True)
class CleanGroup:
    """Trials and channels that share their clean stretches."""

    trials: Array
    channels: Array
    stretches: Stretches


def clean_stretches(gaps: Iterable[Span], start: int, stop: int) -> Stretches:
    """Return what is left of a span without the gaps. An empty gap splits it."""
    left = []
    for low, high in sorted(gaps):
        if start < min(low, stop):
            left.append((start, min(low, stop)))
        start = max(start, high)
    return (*left, (start, stop)) if start < stop else tuple(left)


def intersect(each: Iterable[Stretches], start: int, stop: int) -> Stretches:
    """Return the stretches of a span that are clean in all of ``each``."""
    gaps: list[Span] = []
    for stretches in each:
        bounds = [start, *itertools.chain(*stretches), stop]
        gaps += zip(bounds[::2], bounds[1::2], strict=True)
    return clean_stretches(gaps, start, stop)


def find_runs(mask: Array) -> Array:
    """Return the start and stop of each run of True, as rows."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def constant_runs(row: Array, least: int) -> Array:
    """Return the start and stop of each run of one finite value that is long enough."""
    runs = find_runs((row[1:] == row[:-1]) & np.isfinite(row[1:])) + [0, 1]
    return np.asarray(runs[runs[:, 1] - runs[:, 0] >= least])


def warn_flat(names: Iterable[str]) -> None:
    """Name the flat channels, if there are any."""
    if flat := list(names):
        warn(
            f"Flat channels: {name_list(flat)}. They have no power and no phase, so "
            "measures that need one are NaN. Add them to info['bads'] to leave them "
            "out."
        )


@compiled
def _probe(data: Array, low: Array, high: Array) -> Any:
    """Write the range of a few samples of each row, and list the rows in doubt."""
    wide_vectors()
    doubtful, count = np.empty((low.size, 2), np.int64), 0
    for trial, channel in np.ndindex(low.shape):
        row, total = np.ascontiguousarray(data[trial, channel]), 0.0
        for k in range(len(row)):
            total += row[k]
        least = most = row[0]
        for k in range(0, len(row), -(-len(row) // 16)):
            least, most = min(least, row[k]), max(most, row[k])
        low[trial, channel], high[trial, channel] = least, most
        doubtful[count, 0], doubtful[count, 1] = trial, channel
        count += least == most or not np.isfinite(total)
    return doubtful[:count]


class GapIndex:
    """The clean stretches of every trial and channel, from ``start`` to ``stop``.

    Attributes
    ----------
    flat : array of bool, trials × channels
        Whether all clean samples are equal.
    dead : array of bool, one per channel
        Whether the channel is flat or has no clean sample, in every trial.
    scale : array, one per channel
        A power of two of the size of the channel's range. Dividing by it is exact, and
        keeps high powers of tesla within single precision.
    """

    def __init__(
        self, recording: Recording, workers: Workers, span: Span | None = None
    ) -> None:
        self.recording = recording
        self.start, self.stop = span or (recording.start, recording.stop)
        shape = (recording.n_trials, recording.n_channels)
        low, high = np.full(shape, np.inf), np.full(shape, -np.inf)
        gaps: dict[tuple[int, int], list[Span]] = defaultdict(list)
        for bad in recording.bad_spans:
            for channel in np.arange(shape[1])[bad.channels].tolist():
                gaps[bad.trial, channel].append((bad.start, bad.stop))
        blocks = recording.blocks(self.start, self.stop)
        for trials, lowest, highest, runs in workers.imap(self._scan, blocks):
            low[trials] = np.minimum(low[trials], lowest)
            high[trials] = np.maximum(high[trials], highest)
            for row, spans in runs.items():
                gaps[row] += spans
        numbers = {clean_stretches([], self.start, self.stop): 0}
        self._number = np.zeros(shape, int)
        for row, spans in gaps.items():
            stretches = clean_stretches(spans, self.start, self.stop)
            self._number[row] = numbers.setdefault(stretches, len(numbers))
        self._stretches = list(numbers)
        self.flat = low == high
        self.dead = ~(high > low).any(0)
        self.scale = np.ldexp(1.0, np.frexp(np.maximum(high - low, 0).max(0))[1])

    def _scan(
        self, block: tuple[slice, int, int]
    ) -> tuple[slice, Array, Array, dict[tuple[int, int], list[Span]]]:
        trials, start, stop = block
        read = self.recording.read if self.recording.bad_spans else self.recording.view
        data = read(trials, slice(None), start, stop)
        for trial, first, last, channels in self.recording.bad_spans:
            if trials.start <= trial < trials.stop and first < stop and last > start:
                span = slice(max(0, first - start), last - start)
                data[trial - trials.start, channels, span] = np.nan
        # One full pass finds NaN and inf. A few samples give the scale, and show that
        # most rows are not flat, so that only the others need a closer look.
        low, high = np.empty((2, *data.shape[:2]))
        runs = {}
        for trial, channel in _probe(data, low, high).tolist():
            finite = np.isfinite(row := data[trial, channel])
            low[trial, channel] = row.min(where=finite, initial=np.inf)
            high[trial, channel] = row.max(where=finite, initial=-np.inf)
            spans = (find_runs(~finite) + start).tolist()
            runs[trials.start + trial, channel] = list(map(tuple, spans))
        return trials, low, high, runs

    @property
    def has_gaps(self) -> bool:
        """Whether any trial of any channel has a gap."""
        return bool(self._number.any())

    @property
    def leaves_holes(self) -> bool:
        """Whether gaps or flat trials can leave cells of an output unset."""
        return self.has_gaps or bool(self.flat.any())

    @property
    def longest(self) -> int:
        """The number of samples in the longest clean stretch."""
        used = [self._stretches[number] for number in np.unique(self._number)]
        return max((stop - start for each in used for start, stop in each), default=0)

    def check(self) -> None:
        """Refuse a recording with nothing clean, and name its useless channels."""
        used = np.array([bool(each) for each in self._stretches])[self._number].any(0)
        if not used.any():
            raise ValueError(
                "There are no clean samples: all are NaN, inf or inside BAD "
                "annotations. Check the annotations, tmin and tmax."
            )
        names = np.array(self.recording.names)
        if not used.all():
            warn(f"No clean samples in {name_list(names[~used])}: the result is NaN.")
        warn_flat(names[self.dead & used])

    def stretches(self, trial: int, channels: Array) -> Stretches:
        """Return the stretches of a trial that are clean in all these channels."""
        return self._intersect(set(self._number[trial, channels].tolist()))

    def _intersect(self, numbers: Iterable[int]) -> Stretches:
        return intersect([self._stretches[k] for k in numbers], self.start, self.stop)

    def channel_labels(self) -> Array:
        """Give one number to the channels with the same gaps and flat trials."""
        keys = np.vstack([self._number, self.flat & ~self.dead]).T
        numbers: dict[bytes, int] = {}
        return np.array(
            [numbers.setdefault(key.tobytes(), len(numbers)) for key in keys]
        )

    def channel_groups(self) -> list[Array]:
        """Group the channels that have the same gaps and the same flat trials."""
        labels = self.channel_labels()
        return [np.flatnonzero(labels == label) for label in range(labels.max() + 1)]

    def pair_groups(self, pairs: Array) -> Iterator[tuple[Array, Array, Array]]:
        """Group pairs with the same gaps, as for :func:`split_pairs`."""
        return split_pairs(pairs, self.channel_labels())

    def clean_groups(self, channels: Array) -> list[CleanGroup]:
        """Group the trials by the stretches that are clean in all these channels."""
        if not self.has_gaps:
            return [
                CleanGroup(np.arange(len(self._number)), channels, self._stretches[0])
            ]
        groups: dict[Stretches, list[int]] = defaultdict(list)
        patterns, which = np.unique(
            self._number[:, channels], axis=0, return_inverse=True
        )
        for number, pattern in enumerate(patterns):
            trials = np.flatnonzero(which.ravel() == number).tolist()
            groups[self._intersect(set(pattern.tolist()))] += trials
        return [
            CleanGroup(np.sort(trials), channels, key) for key, trials in groups.items()
        ]

    def aligned(self, channels: Array) -> CleanGroup:
        """Return the trials to average at each time, leaving out those with a gap.

        A gap that every trial has, such as a blanked stimulus artefact, stays a gap.
        """
        flat = (self.flat & ~self.dead)[:, channels].any(1)
        best = max(self.clean_groups(channels), key=_merit)
        return CleanGroup(best.trials[~flat[best.trials]], channels, best.stretches)

    def check_aligned(self, groups: list[CleanGroup], advice: str) -> None:
        """Say how many trials the aligned groups leave out, and refuse too few."""
        self.recording.check_trials(max(len(group.trials) for group in groups), advice)
        total = self.recording.n_trials
        if short := [group for group in groups if len(group.trials) < total]:
            used = np.unique(np.concatenate([group.channels for group in short]))
            odd = (self._number != 0) | (self.flat & ~self.dead)
            names = [self.recording.names[k] for k in used if odd[:, k].any()]
            warn(
                f"Left out up to {total - min(len(p.trials) for p in short)} of "
                f"{total} epochs, which are flat or have NaN, inf, a BAD span or a "
                f"join, in {name_list(names)}."
            )

    def moments(self, group: CleanGroup, stretch: Span) -> tuple[Array, Array]:
        """Return a stretch's mean and variance, as trials × channels."""
        start, stop = stretch
        read = self.recording.read
        # Counting from the first sample keeps a flat stretch exactly flat.
        origin = read(group.trials, group.channels, start, start + 1)
        sums = np.zeros((2, *origin.shape[:2]))
        for span in chunks(stop - start, sizes.TASK / 8 / origin.size):
            data = read(
                group.trials, group.channels, start + span.start, start + span.stop
            )
            data -= origin
            sums += data.sum(-1), np.einsum("ijk,ijk->ij", data, data)
        mean, square = sums / (stop - start)
        return origin[..., 0] + mean, np.maximum(square - mean**2, 0)


def _merit(group: CleanGroup) -> tuple[bool, int]:
    """Rank trials by whether they can be averaged, and then by their clean samples."""
    clean = sum(stop - start - 1 for start, stop in group.stretches)
    return len(group.trials) > 1 and clean > 0, clean


def split_pairs(pairs: Array, label: Array) -> Iterator[tuple[Array, Array, Array]]:
    """Group pairs by the labels of their two channels.

    Yields each group's rows, its channels, and its pairs as indices into those.
    """
    low, high = np.sort(label[pairs], axis=0)
    key = low * (label.max() + 1) + high
    order = np.argsort(key, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(key[order])) + 1):
        own = pairs.take(rows, 1)
        is_used = np.bincount(own.ravel()) > 0
        yield rows, np.flatnonzero(is_used), (is_used.cumsum() - 1)[own]
