"""The band power of two conditions."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..engine.averages import AcrossEpochs
from ..engine.segments import SegmentGrid
from ..results.reductions import without_axis
from ..spectral.band_power import band_power_of, power_grid
from ..spectral.band_result import BandPower
from ..utils.typing import Array
from .design import UNTESTED, segment_units
from .pooled import Comparison, Pooled
from .pooled_values import Ratio, pool_epochs, pool_ratios, sum_by_unit

#: What each choice of ``power`` does to band power.
POWER_STEPS: dict[str, Callable[[Any], Any]] = {
    "absolute": lambda power: power,
    "relative": lambda power: power.relative(),
    "log": lambda power: power.log(),
}


def band_power(comparison: Comparison) -> Pooled:
    """Pool the power of each epoch if they are alike, or else of equal pieces."""
    arguments, design = dict(comparison.arguments), comparison.design
    del arguments["bands"]
    grids = [power_grid(inst, **arguments) for inst in comparison.insts]
    if comparison.is_raw:
        return _pool_pieces(comparison, arguments, [])
    needed = max(x.recording.stop - x.recording.start for x in grids)
    if grids[0].framed and not comparison.over_time:
        needed = grids[0].frame_length
    kept = design.separate([grid.recording for grid in grids], needed)
    step, frames = (
        POWER_STEPS[comparison.power],
        (arguments["frame"], arguments["step"]),
    )
    results = [
        step(_power(comparison, side, grid, *frames)) for side, grid in enumerate(grids)
    ]
    if grids[0].framed:
        return pool_epochs(
            results, kept, comparison, _whole_frames(results, comparison)
        )
    counts = np.concatenate([x._n_segments.ravel() for x in results])
    lengths = {grid.params["segment"] for grid in grids}
    if len(lengths) == 1 and len(np.unique(counts[counts > 0])) == 1:
        return pool_epochs(results, kept, comparison)
    means = [without_axis(result, "epoch") for result in results]
    return _pool_pieces(comparison, arguments | {"segment": min(lengths)}, means)


def _power(
    comparison: Comparison, side: int, grid: SegmentGrid, *frames: Any
) -> BandPower:
    bands, n_jobs = comparison.bands or "standard", comparison.workers.n_jobs
    return band_power_of(comparison.insts[side], grid, bands, n_jobs, *frames)


def _whole_frames(results: list[Any], comparison: Comparison) -> list[Array]:
    """Tell which frames have all their segments, or if averaged which epochs."""
    counts = [result._n_segments for result in results]
    if comparison.over_time:
        counts = [n.sum(-1) for n in counts]
    return [n == n.max(0) for n in counts]


def _pool_pieces(
    comparison: Comparison, arguments: dict[str, Any], means: list[Any]
) -> Pooled:
    """Pool pieces of segments. The ``means`` of two Raws follow from their segments."""
    # Each segment is a frame of its own, so the means of any of them follow.
    grids = [
        power_grid(x, **arguments, average=AcrossEpochs()) for x in comparison.insts
    ]
    cutting = comparison.design.of_segments(grids)
    powers = [_power(comparison, side, grid) for side, grid in enumerate(grids)]
    for power, grid in zip(powers, grids, strict=True) if comparison.is_raw else ():
        mean = power.average("time")
        mean.info, mean.params = grid.recording.info, power.params
        means.append(POWER_STEPS[comparison.power](mean))
    clean = [_by_channel(power._n_segments)[..., 0] > 0 for power in powers]
    keys = np.hstack([mask.reshape(len(mask), -1) for mask in clean])
    _, firsts, labels = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    used = [[mask[channel] for mask in clean] for channel in firsts]
    live = [all(mask.any() for mask in sides) for sides in used]
    units, lengths = segment_units(comparison.design, used, live, cutting)
    groups = []
    for label, (numbers, length) in enumerate(zip(units, lengths, strict=True)):
        rows = np.flatnonzero(labels.ravel() == label)
        sides = zip(powers, numbers, strict=True)
        groups.append(
            (rows, [_ratio(comparison, x, rows, own, length) for x, own in sides])
        )
    finish: Any = {"log": np.log10, "relative": np.asarray}.get(comparison.power)
    return pool_ratios(means, groups, finish if comparison.is_raw else None)


def _by_channel(values: Array) -> Array:
    """Return [epoch ×] channel × band × segment as channel × epoch × segment × band."""
    return values.reshape(-1, *values.shape[-3:]).transpose(1, 0, 3, 2)


def _ratio(
    comparison: Comparison, power: BandPower, rows: Array, units: Array, length: int
) -> Ratio:
    """Return the sums of some channels, from the unit of each trial × segment."""
    tested = units != UNTESTED
    above, total = (
        _by_channel(x)[rows][:, tested].swapaxes(0, 1).astype(float)
        for x in (power.data, power._total)
    )
    above, total = (x.reshape(-1, length, *x.shape[1:]).mean(1) for x in (above, total))
    below = total if comparison.power == "relative" else np.ones(1)
    if not comparison.is_raw:  # each piece stands as an epoch, with a value of its own
        above, below = above / below, np.ones(1)
        above = np.log10(above) if comparison.power == "log" else above
    finite = np.isfinite(above)
    return sum_by_unit(
        np.where(finite, above, 0), finite * below, units[tested][::length]
    )
