"""Power spectra in frames, in one pass over the recording."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..engine.segments import SegmentGrid, Segments
from ..recording.bad_spans import touches
from ..recording.gaps import warn_flat
from ..recording.probe import warn_of_wrong_unit
from ..utils import Workers, chunks, name_list, sizes, warn
from ..utils.typing import Array


class SegmentTask(NamedTuple):
    """A block of segments, and the sums that they go into.

    A sum is that of one trial in one frame, and is numbered frame by frame. The
    segment ``members[k]`` goes into the sum ``targets[k]``, and ``targets`` is sorted.
    """

    segments: Segments
    unmarked: Array  # segment × channel: clear of BAD spans and joins
    targets: Array
    members: Array


def frame_spectra(
    grid: SegmentGrid, reduce: Callable[[Array], Array], n_values: int, workers: Workers
) -> tuple[Array, Array]:
    """Return each frame's mean density, and the number of segments in it.

    ``reduce`` is linear, and maps densities at the transform's bins (last axis) to
    ``n_values``. The results are trial × channel × value × frame, and trial × channel
    × frame. Gaps are found segment by segment, so a file is read only once.
    """
    recording, (n_frames, n_segments) = grid.recording, grid.starts.shape
    n_trials, n_channels = recording.n_trials, recording.n_channels
    out = np.zeros((n_trials, n_channels, n_values, n_frames), grid.dtype)
    count = np.zeros((n_trials, n_channels, n_frames), int)
    varies = np.zeros(n_channels, bool)
    run = partial(sum_block, grid, reduce, n_values)
    for frames in chunks(n_frames, sizes.LISTED_SEGMENTS / (n_trials * n_segments)):
        share = (frames.stop - frames.start) / n_frames
        for targets, sums, counts, seen in workers.imap(
            run, segment_tasks(grid, frames), share
        ):
            frame, trial = np.divmod(targets, n_trials)
            out[trial, :, :, frames.start + frame] += sums
            count[trial, :, frames.start + frame] += counts
            varies |= seen
    grid.check_count(count.max(), 1)
    warn_of_wrong_unit(recording)
    out /= count[:, :, None]
    names, used = np.array(recording.names), count.any((0, 2))
    if not used.all():
        warn(f"No clean segment in {name_list(names[~used])}: the result is NaN.")
    warn_flat(names[used & ~varies])
    return out, count


def segment_tasks(grid: SegmentGrid, frames: slice) -> Iterator[SegmentTask]:
    """Yield the segments of some frames, in blocks."""
    recording, channels = grid.recording, np.arange(grid.recording.n_channels)
    everything = np.ones((recording.n_trials, *grid.starts.shape), bool)
    segments, slots = grid.listed(everything, frames)
    unmarked = np.ones((len(segments), len(channels)), bool)
    for bad in recording.bad_spans:
        hit = touches(segments.starts, grid.transform.length, bad)
        unmarked[
            np.ix_(hit & (segments.trials == bad.trial), channels[bad.channels])
        ] = False
    # Each slot belongs to one frame and trial, and a segment may fill several.
    order = np.argsort(slots.ravel())
    filled = slots.ravel()[order]
    for block in grid.blocks(segments, len(channels)):
        low, high = np.searchsorted(filled, [block.start, block.stop])
        own = np.sort(order[low:high])
        targets, members = own // grid.starts.shape[1], slots.flat[own] - block.start
        yield SegmentTask(segments.take(block), unmarked[block], targets, members)


def sum_block(
    grid: SegmentGrid,
    reduce: Callable[[Array], Array],
    n_values: int,
    task: SegmentTask,
) -> tuple[Any, ...]:
    """Return a block's targets, their sums and counts, and which channels vary."""
    samples = grid.read(task.segments, np.arange(grid.recording.n_channels))
    # The transform is quick beside the read, so it stays in double precision.
    parts = chunks(len(samples), sizes.CACHE / 12 / samples[0].size)
    power = np.concatenate([grid.transform.power(samples[own]) for own in parts])
    clean = task.unmarked & np.isfinite(power[..., 0])
    power[~clean] = 0
    values = reduce(power * grid.transform.density()).reshape(len(power), -1, n_values)
    targets, first = np.unique(task.targets, return_index=True)
    sums = np.add.reduceat(values[task.members], first)
    counts = np.add.reduceat(clean[task.members], first, 0, int)
    return targets, sums, counts, power.any((0, 2))
