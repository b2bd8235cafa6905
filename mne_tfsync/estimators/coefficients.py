"""Wavelet coefficients of single channels, and their means across trials."""

import itertools
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from ..kernels.planes import inverse_size, squared_size
from ..kernels.wavelets import Series
from ..recording.survey import Part, Survey
from ..utils import Workers, chunks
from ..utils.typing import Array
from .wavelet_plan import Tile, WaveletPlan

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


def _pieces(plan: WaveletPlan, part: Part, n_samples: int) -> Iterator[tuple[list[Part], Tile]]:
    """Yield each tile for a few channels, with their trials in bounded blocks."""
    for tile in plan.tiles(part.stretches):
        most = n_samples / tile.length
        width = _TASK_CHANNELS * max(1, most // (_TASK_CHANNELS * max(1, len(part.trials))))
        for few in chunks(len(part.channels), width):
            channels = part.channels[few]
            blocks = chunks(len(part.trials), most / len(channels))
            yield [Part(part.trials[k], channels, part.stretches) for k in blocks], tile


def blank(shape: tuple[int, ...], dtype: Any, survey: Survey) -> Array:
    """Return an output array, filled with NaN only if gaps will leave cells unset."""
    if survey.has_gaps or survey.flat.any():
        return np.full(shape, np.nan, dtype)
    return np.empty(shape, dtype)


def single_trials(
    plan: WaveletPlan, survey: Survey, output: str, workers: Workers
) -> Array:
    """Return one of ``OUTPUTS`` as trial × channel × frequency × time."""
    recording = plan.recording
    shape = (recording.n_trials, recording.n_channels, len(plan.freqs), len(plan.grid))
    dtype = np.result_type(plan.dtype, 1j if output == "complex" else 1.0)
    out = blank(shape, dtype, survey)

    def fill(task: tuple[Part, Tile]) -> None:
        part, tile = task
        transform = plan.transform(survey, part, tile)
        scale = survey.scale[part.channels].astype(plan.dtype)
        transform.spectra *= scale
        for index in range(len(plan.freqs)):
            values = OUTPUTS[output](plan.series(transform, index, tile))
            out[part.trials[:, None], part.channels, index, tile.columns] = np.moveaxis(values, 0, -1)

    tasks = [
        (block, tile)
        for channels in survey.channel_groups()
        for part in survey.parts(channels)
        for blocks, tile in _pieces(plan, part, _TASK_SAMPLES // 8 * min(plan.decim, 8))
        for block in blocks
    ]
    workers.map(fill, tasks, 1.0)
    return out


def activity(
    plan: WaveletPlan, survey: Survey, parts: list[Part], output: str, workers: Workers
) -> Array:
    """Return evoked, total, induced and ITC as kind × channel × frequency × time."""
    shape = (4, plan.recording.n_channels, len(plan.freqs), len(plan.grid))
    out = blank(shape, plan.dtype, survey)

    def fill(task: tuple[list[Part], Tile]) -> None:
        blocks, tile = task
        channels, n_trials = blocks[0].channels, sum(len(b.trials) for b in blocks)
        scale = survey.scale[channels] ** (2 if output == "power" else 1)
        sums = np.zeros((len(plan.freqs), len(tile.samples), 4, len(channels)), plan.dtype)
        # The transform is linear, so the trial mean can be taken of the spectra.
        first = plan.transform(survey, blocks[0], tile, by_channel=True)
        rest = [partial(plan.transform, survey, block, tile, by_channel=True) for block in blocks[1:]]
        mean = first.summed()
        for transform in rest if output == "amplitude" else ():
            mean.spectra += transform().summed().spectra
        for transform in itertools.chain([first], (make() for make in rest)):
            if output == "power" and transform is not first:
                mean.spectra += transform.summed().spectra
            for index, total in enumerate(sums):
                series = plan.series(transform, index, tile)
                evoked = plan.series(mean, index, tile)[:] / n_trials if output == "amplitude" else None
                for times in series.blocks():
                    _add_trials(series[times], None if evoked is None else evoked[times], total[times])
        mean.spectra /= n_trials
        locked = np.array([OUTPUTS[output](plan.series(mean, index, tile))[..., 0] for index in range(len(sums))])
        real, imag, total, induced = np.moveaxis(sums / n_trials, 2, 0)
        if output == "power":
            induced = np.maximum(total - locked, 0)
        itc = np.minimum(np.sqrt(real**2 + imag**2), 1)
        for kind, values in enumerate((locked * scale, total * scale, induced * scale, itc)):
            out[kind, channels, :, tile.columns] = np.moveaxis(values, -1, 0)

    tasks = [
        task for part in parts if len(part.trials) > 1 for task in _pieces(plan, part, _TASK_SAMPLES)
    ]
    workers.map(fill, tasks, 1.0)
    return out


def _add_trials(planes: Array, evoked: Array | None, sums: Array) -> None:
    """Add to the sums of the unit phasor's two parts, of total and of induced.

    The last two are amplitudes if ``evoked`` is given. Induced power needs no sum.
    """
    squares = squared_size(planes)
    if evoked is None:
        sums[:, 2] += np.einsum("tcn->tc", squares)
    else:
        sums[:, 2] += np.sqrt(squares).sum(-1)
        sums[:, 3] += np.sqrt(squared_size(planes - evoked)).sum(-1)
    sums[:, :2] += np.vecdot(planes, inverse_size(squares)[:, None])
