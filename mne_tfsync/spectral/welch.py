"""Power spectra in frames, in one pass over the recording."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..estimators.fourier_plan import FourierPlan
from ..kernels.signals import power
from ..recording.bad_spans import touches
from ..recording.gaps import warn_flat
from ..utils import Workers, chunks, name_list, warn
from ..utils.typing import Array

_LISTED = 2**18  # segments whose places are worked out at a time


def frame_spectra(
    plan: FourierPlan, reduce: Callable[[Array], Array], n_values: int, workers: Workers
) -> tuple[Array, Array]:
    """Return each frame's mean density, and the number of segments in it.

    ``reduce`` is linear, and maps densities at the plan's bins (last axis) to
    ``n_values``. The results are trial × channel × value × frame, and trial × channel
    × frame. Gaps are found segment by segment, so a file is read only once.
    """
    recording, segmenter = plan.recording, plan.segmenter
    n_trials, n_frames, channels = (
        recording.n_trials,
        len(plan.starts),
        np.arange(recording.n_channels),
    )
    out = np.zeros((n_trials, len(channels), n_values, n_frames), plan.dtype)
    count = np.zeros((n_trials, len(channels), n_frames), int)
    density = segmenter.density()[plan.bins]
    live = np.zeros(len(channels), bool)

    def run(task: tuple[Array, Array, Array, Array, Array]) -> tuple[Any, ...]:
        trials, starts, clean, owners, owned = task
        segments = plan.segments(trials, starts, channels)
        # The transform is quick beside the read, so it stays in double precision.
        squares = power(segmenter.spectra(segments, plan.bins, np.float64))
        clean = clean & np.isfinite(squares[..., 0])
        squares[~clean] = 0
        values = reduce(squares * density).reshape(len(starts), -1, n_values)
        targets, first = np.unique(owners, return_index=True)
        sums = np.add.reduceat(values[owned], first)
        return (
            targets,
            sums,
            np.add.reduceat(clean[owned], first, 0, int),
            squares.any((0, 2)),
        )

    for frames in chunks(n_frames, _LISTED / (n_trials * plan.starts.shape[1])):
        everything = np.ones((n_trials, *plan.starts.shape), bool)
        trials, starts, slots = plan.listed(everything, frames)
        clean = np.ones((len(starts), len(channels)), bool)
        for bad in recording.bad_spans:
            hit = np.flatnonzero(
                (trials == bad.trial) & touches(starts, segmenter.length, bad)
            )
            clean[np.ix_(hit, channels[bad.channels])] = False
        # Each slot belongs to one frame and trial, and a segment may fill several.
        order, tasks = np.argsort(slots.ravel()), []
        filled = slots.ravel()[order]
        for block in plan.blocks(trials, starts, len(channels)):
            low, high = np.searchsorted(filled, [block.start, block.stop])
            own = np.sort(order[low:high])
            owners, owned = own // plan.starts.shape[1], slots.flat[own] - block.start
            tasks.append((trials[block], starts[block], clean[block], owners, owned))
        for targets, sums, counts, seen in workers.imap(
            run, tasks, len(slots) / n_frames
        ):
            frame, trial = np.divmod(targets, n_trials)
            out[trial, :, :, frames.start + frame] += sums
            count[trial, :, frames.start + frame] += counts
            live |= seen
    plan.check_count(count.max(), 1)
    out /= count[:, :, None]
    names, used = np.array(recording.names), count.any((0, 2))
    if not used.all():
        warn(f"No clean segment in {name_list(names[~used])}: the result is NaN.")
    warn_flat(names[used & ~live])
    return out, count
