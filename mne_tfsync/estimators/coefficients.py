"""Wavelet coefficients of single channels, and their means across trials."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from ..kernels.planes import inverse_size, squared_size
from ..kernels.wavelets import Series
from ..recording.gaps import CleanGroup, GapIndex
from ..utils import Workers, chunks
from ..utils.typing import Array
from .wavelet_plan import TILE, Tile, WaveletPlan

_TASK_SAMPLES = 2**20
# Channels that are read together, since a file gives all of them at the cost of one.
_TASK_CHANNELS = 8


def phase(coefficients: Array) -> Array:
    """Return the angle, or NaN where there is no amplitude to have one."""
    return np.where(coefficients == 0, np.nan, np.angle(coefficients))


OUTPUTS: dict[str, Callable[[Series], Array]] = {
    "power": lambda series: squared_size(series[:]),
    "amplitude": lambda series: np.sqrt(squared_size(series[:])),
    "phase": lambda series: phase(series.to_complex()),
    "complex": Series.to_complex,
}


def _pieces(
    plan: WaveletPlan, part: CleanGroup, n_samples: int
) -> Iterator[tuple[list[CleanGroup], Tile]]:
    """Yield each tile for a few channels, with their trials in bounded blocks."""
    for tile in plan.tiles(part.stretches, TILE * min(plan.decim, 8)):
        most = n_samples / tile.length
        width = _TASK_CHANNELS * max(
            1, most // (_TASK_CHANNELS * max(1, len(part.trials)))
        )
        for few in chunks(len(part.channels), width):
            channels = part.channels[few]
            blocks = chunks(len(part.trials), most / len(channels))
            yield (
                [CleanGroup(part.trials[k], channels, part.stretches) for k in blocks],
                tile,
            )


def blank(shape: tuple[int, ...], dtype: Any, survey: GapIndex) -> Array:
    """Return an output array, filled with NaN only if gaps will leave cells unset."""
    if survey.leaves_holes:
        return np.full(shape, np.nan, dtype)
    return np.empty(shape, dtype)


def single_trials(
    plan: WaveletPlan, survey: GapIndex, output: str, workers: Workers
) -> Array:
    """Return one of ``OUTPUTS`` as trial × channel × frequency × time."""
    recording = plan.recording
    shape = (recording.n_trials, recording.n_channels, len(plan.freqs), len(plan.grid))
    dtype = np.result_type(plan.dtype, 1j if output == "complex" else 1.0)
    out = blank(shape, dtype, survey)

    def fill(task: tuple[CleanGroup, Tile]) -> None:
        part, tile = task
        transform = plan.transform(survey, part, tile)
        scale = survey.scale[part.channels].astype(plan.dtype)
        transform.spectra *= scale
        for index in range(len(plan.freqs)):
            values = OUTPUTS[output](plan.series(transform, index, tile))
            out[part.trials[:, None], part.channels, index, tile.columns] = np.moveaxis(
                values, 0, -1
            )

    tasks = [
        (block, tile)
        for channels in survey.channel_groups()
        for part in survey.clean_groups(channels)
        for blocks, tile in _pieces(plan, part, _TASK_SAMPLES // 4 * min(plan.decim, 4))
        for block in blocks
    ]
    workers.map(fill, tasks, 1.0)
    return out


def activity(
    plan: WaveletPlan,
    survey: GapIndex,
    parts: list[CleanGroup],
    output: str,
    workers: Workers,
) -> Array:
    """Return evoked, total, induced and ITC as kind × channel × frequency × time."""
    shape = (4, plan.recording.n_channels, len(plan.freqs), len(plan.grid))
    out = blank(shape, plan.dtype, survey)

    def trial_means(
        blocks: list[CleanGroup], tile: Tile, n_terms: int, add: Callable[..., None]
    ) -> Array:
        """Return the term × frequency × time × channel means that ``add`` sums."""
        shape = (len(plan.freqs), len(tile.samples), n_terms, len(blocks[0].channels))
        sums = np.zeros(shape, plan.dtype)
        transform_of = partial(plan.transform, survey, tile=tile, by_channel=True)
        for transform in workers.imap(transform_of, blocks):
            for index, total in enumerate(sums):
                series = plan.series(transform, index, tile)
                for times in series.blocks(series.most_times * 2):
                    add(series[times], total[times], (index, times))
        sums *= 1 / sum(len(block.trials) for block in blocks)
        return sums.transpose(2, 0, 1, 3)

    def add_main(planes: Array, sums: Array, where: Any) -> None:
        squares, found = squared_size(planes), np.empty_like(sums)
        np.einsum("tpcn->tpc", planes, out=found[:, :2])
        np.einsum(
            "tcn->tc",
            squares if output == "power" else np.sqrt(squares),
            out=found[:, 2],
        )
        np.vecdot(planes, inverse_size(squares)[:, None], out=found[:, 3:])
        sums += found

    def fill(task: tuple[list[CleanGroup], Tile]) -> None:
        (blocks, tile), channels = task, task[0][0].channels
        means = trial_means(blocks, tile, 5, add_main)
        evoked, total = means[0] ** 2 + means[1] ** 2, means[2]

        def add_induced(planes: Array, sums: Array, where: Any) -> None:
            planes -= means[:2, *where].swapaxes(0, 1)[..., None]
            sums[:, 0] += np.sqrt(squared_size(planes)).sum(-1)

        if output == "power":
            induced, scale = np.maximum(total - evoked, 0), survey.scale[channels] ** 2
        else:  # an amplitude does not split, so induced takes a second pass
            induced, scale = (
                trial_means(blocks, tile, 1, add_induced)[0],
                survey.scale[channels],
            )
            evoked = np.sqrt(evoked)
        itc = np.minimum(np.sqrt(means[3] ** 2 + means[4] ** 2), 1)
        for kind, values in enumerate(
            (evoked * scale, total * scale, induced * scale, itc)
        ):
            out[kind, channels, :, tile.columns] = values.transpose(2, 0, 1)

    tasks = [
        task
        for part in parts
        if len(part.trials) > 1
        for task in _pieces(plan, part, _TASK_SAMPLES)
    ]
    workers.map(fill, tasks, 1.0)
    return out
