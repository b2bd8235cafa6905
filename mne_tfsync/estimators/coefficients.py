"""Wavelet coefficients of single channels, and their means across trials."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..kernels.signals import as_real, power
from ..recording.survey import Part, Survey
from ..utils import Workers, chunks
from ..utils.typing import Array
from .wavelet_plan import Tile, WaveletPlan

_TASK_SAMPLES = 2**18
# Channels that are read together, since a file gives all of them at the cost of one.
_TASK_CHANNELS = 8


def phase(coefficients: Array) -> Array:
    """Return the angle, or NaN where there is no amplitude to have one."""
    return np.where(coefficients == 0, np.nan, np.angle(coefficients))


OUTPUTS: dict[str, Callable[[Array], Array]] = {
    "power": power,
    "amplitude": np.abs,
    "phase": phase,
    "complex": lambda coefficients: coefficients,
}


def _pieces(plan: WaveletPlan, part: Part) -> Iterator[tuple[list[Part], Tile]]:
    """Yield each tile for a few channels, with their trials in bounded blocks."""
    for tile in plan.tiles(part.stretches):
        most = _TASK_SAMPLES / tile.length
        width = max(_TASK_CHANNELS, most / max(1, len(part.trials)))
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
        transform.spectra *= survey.scale[part.channels, None].astype(plan.dtype)
        for index in range(len(plan.freqs)):
            values = OUTPUTS[output](plan.series(transform, index, tile)[:])
            out[part.trials[:, None], part.channels, index, tile.columns] = values.T

    tasks = [
        (block, tile)
        for channels in survey.channel_groups()
        for part in survey.parts(channels)
        for blocks, tile in _pieces(plan, part)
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
        mean = plan.transform_mean(survey, blocks, tile)
        indices = range(len(plan.freqs))
        evoked = np.array([plan.series(mean, index, tile)[:] for index in indices])
        sums = np.zeros((*evoked.shape[:3], 4), plan.dtype)
        for block in blocks:
            transform = plan.transform(survey, block, tile)
            for index in indices:
                series = plan.series(transform, index, tile)
                for times in series.blocks():
                    _add_trials(
                        series[times], evoked[index, times], output, sums[index, times]
                    )
        for index in indices:
            locked = OUTPUTS[output](evoked[index, ..., 0])
            real, imag, total, induced = np.moveaxis(sums[index] / n_trials, -1, 0)
            if output == "power":
                induced = np.maximum(total - locked, 0)
            itc = np.minimum(np.sqrt(real**2 + imag**2), 1)
            for kind, values in enumerate(
                (locked * scale, total * scale, induced * scale, itc)
            ):
                out[kind, channels, index, tile.columns] = values.T

    tasks = [
        task for part in parts if len(part.trials) > 1 for task in _pieces(plan, part)
    ]
    workers.map(fill, tasks, 1.0)
    return out


def _add_trials(values: Array, evoked: Array, output: str, sums: Array) -> None:
    """Add to the sums of the unit phasor's two parts, of total and of induced."""
    size = np.abs(values)
    if output == "power":
        sums[..., 2] += np.vecdot(size, size)
    else:
        sums[..., 2] += size.sum(-1)
        sums[..., 3] += np.abs(values - evoked).sum(-1)
    weights = np.reciprocal(size, out=size)[..., None, :]
    sums[..., :2] += (weights @ as_real(values).reshape(*values.shape, 2))[..., 0, :]
