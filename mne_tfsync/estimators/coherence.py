"""Pair measures over Fourier segments, whole or in frames."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..kernels.measures import Means, Measure
from ..kernels.pairs import Pairs, add_sums
from ..kernels.significance import Family, cells_per_block, tally
from ..recording.gaps import GapIndex
from ..utils import CACHE_BYTES, SHARED_BYTES, Workers, chunks
from ..utils.typing import Array
from .fourier_plan import FourierPlan

#: Maps a batch of draws to one order of the listed segments for each.
Orders = Callable[[slice], Iterator[Array]]


@dataclass(frozen=True)
class SegmentBlock:
    """Rows of the result: their channels, their pairs among those, and segments."""

    rows: Array
    channels: Array
    index: Array
    used: Array

    @property
    def counts(self) -> Array:
        """The number of segments in each frame."""
        return self.used.sum((0, 2))


def _by_frame(spectra: Array, index: Array) -> Array:
    """Lay segments out as frequency × frame × 2 × slot × channel, 0 for gaps."""
    if index.shape == (1, spectra.shape[2]) and (index == np.arange(index.size)).all():
        return spectra[:, None]
    taken = spectra.take(index, 2, mode="clip")
    taken[:, :, index == spectra.shape[2]] = 0
    return taken.swapaxes(1, 2)


def frame_values(
    plan: FourierPlan,
    survey: GapIndex,
    block: SegmentBlock,
    measure: Measure,
    workers: Workers,
) -> Iterator[tuple[slice, Array]]:
    """Yield runs of frames and their values, as frequency × frame × pair."""
    channels, used, work = block.channels, block.used, len(block.rows)
    pairs, n_freqs = Pairs(block.index, len(channels)), len(plan.freqs)
    n_trials, n_frames, n_segments = used.shape
    most = SHARED_BYTES / 2 / (16 * n_freqs * len(channels))  # segments held at once
    per_frame = n_trials * n_segments + 4 * len(pairs) / len(channels)

    def add(spectra: Array, slots: Array, totals: list[Means], task: int) -> None:
        sums = pairs.sums(measure, _by_frame(spectra[bands[task]], slots))
        totals[task] = add_sums(totals[task], sums)

    def finish(totals: list[Means], count: Array, values: Array, task: int) -> None:
        found = measure.value(pairs.finish(totals[task]), count)
        values[bands[task]] = np.where(count > 1, found, np.nan)

    for frames in chunks(n_frames, most / 4 / per_frame):
        trials, starts, slots = plan.listed(used, frames)
        size = 16 * len(channels) * (min(slots.size, most) + len(slots) * len(channels))
        bands = chunks(n_freqs, 8 * CACHE_BYTES / size)
        dtype = np.result_type(plan.dtype, 1j if measure.is_complex else 1.0)
        values = np.empty((n_freqs, len(slots), len(pairs)), dtype)
        totals: list[Means] = [{} for _ in bands]
        # Only a single frame can have more segments than fit.
        for held in chunks(len(starts), most):
            spectra = plan.spectra(
                survey, trials[held], starts[held], channels, workers
            )
            where = slots if len(slots) > 1 else np.arange(spectra.shape[2])[None]
            share = work * len(slots) / n_frames * spectra.shape[2] / len(starts)
            workers.map(partial(add, spectra, where, totals), range(len(bands)), share)
            del spectra
        if len(starts):
            count = (slots < len(starts)).sum(1)[:, None]
            workers.map(partial(finish, totals, count, values), range(len(bands)))
        else:
            values.fill(np.nan)
        yield frames, values


def count_shifts(plan: FourierPlan, used: Array) -> float:
    """Return how many different surrogates there are, if they are shifts."""
    return np.inf if len(used) > 1 else len(plan.listed(used)[0]) - 1


def _orders(
    trials: Array, starts: Array, shuffle: bool, n_draws: int, seed: int
) -> Orders:
    """Shuffle whole trials among those with the same segments, or shift the list."""
    plain = np.arange(len(starts))
    if not shuffle:
        # Each shift is used at most once, so that few segments cannot give a small p.
        shifts = 1 + np.random.default_rng(seed).permutation(len(plain) - 1)[:n_draws]
        return lambda batch: (np.roll(plain, shift) for shift in shifts[batch])
    alike: dict[bytes, list[Array]] = {}
    for rows in np.split(plain, np.flatnonzero(np.diff(trials)) + 1):
        alike.setdefault(starts[rows].tobytes(), []).append(rows)
    groups = [np.array(group) for group in alike.values()]

    def order(draw: int) -> Array:
        rng, shuffled = np.random.default_rng([seed, draw]), plain.copy()
        for rows in groups:
            shuffled[rows] = rng.permutation(rows)
        return shuffled

    return lambda batch: map(order, range(batch.start, batch.stop))


def reorder_test(
    plan: FourierPlan,
    survey: GapIndex,
    block: SegmentBlock,
    measure: Measure,
    workers: Workers,
    test: tuple[Family, int],
) -> None:
    """Test rows of pair × frequency × frame, by trial shuffle or circular shift."""
    (family, seed), rows = test, block.rows
    channels, used, work = block.channels, block.used, len(rows)
    pairs, (trials, starts, slots) = (
        Pairs(block.index, len(channels)),
        plan.listed(used),
    )
    orders = _orders(trials, starts, len(used) > 1, family.n_draws, seed)
    count = (slots < len(starts)).sum(1)[:, None]

    def run(spectra: Array, offset: int, task: tuple[slice, slice]) -> None:
        band, frames = task
        fixed = _by_frame(spectra[band], slots[frames])

        def statistic(order: Array) -> Array:
            moved = _by_frame(
                spectra[band], np.append(order, len(order))[slots[frames]]
            )
            sums = pairs.sums(measure, fixed, moved, same_power=False)
            found = measure.statistic(pairs.finish(sums), count[frames])
            return np.where(count[frames] > 1, found, np.nan).transpose(2, 0, 1)

        found = tally(
            statistic(np.arange(len(starts))),
            lambda batch: np.array([statistic(order) for order in orders(batch)]),
            family.n_draws,
        )
        family.add(
            (rows, slice(offset + band.start, offset + band.stop), frames), found
        )

    most = min(
        cells_per_block(family.n_draws) / len(pairs),
        4 * CACHE_BYTES / (16 * len(channels) * slots.shape[1]),
    )
    for held in chunks(
        len(plan.freqs), SHARED_BYTES / (16 * len(channels) * len(starts))
    ):
        bins = slice(plan.bins.start + held.start, plan.bins.start + held.stop)
        spectra = plan.spectra(survey, trials, starts, channels, workers, bins)
        tasks = [
            (band, frames)
            for frames in chunks(len(slots), most)
            for band in chunks(len(spectra), most / (frames.stop - frames.start))
        ]
        share = work * len(spectra) / len(plan.freqs)
        workers.map(partial(run, spectra, held.start), tasks, share)
        del spectra
