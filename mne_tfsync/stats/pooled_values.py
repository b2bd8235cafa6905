"""Two conditions of a measure whose value is a mean: over epochs, or over time."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..engine.averages import AcrossEpochs
from ..results.bands import band_members
from ..results.reductions import without_axis
from ..results.result import Result
from ..spectral.band_power import band_power_of, power_grid
from ..utils.typing import Array
from .averages import check_same_axes
from .blocks import block_of_segments, block_windows, segment_block
from .pooled import UNTESTED, Comparison, Entries, Pooled, Terms, as_rows, rectangles

#: What each choice of ``power`` does to band power.
POWER_STEPS: dict[str, Callable[[Any], Any]] = {
    "absolute": lambda power: power,
    "relative": lambda power: power.relative(),
    "log": lambda power: power.log(),
}


def _pool_ratios(
    results: list[Result],
    sides: list[tuple[Array, Array]],
    block: float | None = None,
    finish: Callable[[Array], Array] = np.asarray,
) -> Pooled:
    """Pool a ratio of two sums, from each condition's unit × row × cell of both."""
    check_same_axes(results, "ab")
    # A unit with nothing in it would only dilute the permutations.
    kept = [below.any((1, 2)) for _, below in sides]
    above, below = (
        np.concatenate([x[own] for x, own in zip(both, kept, strict=True)], dtype=float)
        for both in zip(*sides, strict=True)
    )
    n_first, n_units = int(kept[0].sum()), len(above)
    entries = Entries(np.arange(n_units), np.ones(n_units), n_first)
    task = partial(_ratio_terms, above, below, entries, partial(_ratio, finish))
    tasks = [
        partial(task, *each)
        for each in rectangles(above.shape[1], above.shape[2], n_units)
    ]
    return Pooled(results, (n_first, n_units - n_first), [(tasks, 1.0)], True, block)


def _ratio_terms(
    above: Array,
    below: Array,
    entries: Entries,
    formula: Any,
    rows: slice,
    cells: slice,
) -> Terms:
    terms = {
        name: np.ascontiguousarray(x[:, rows, cells].swapaxes(1, 2))
        for name, x in (("above", above), ("below", below))
    }
    return Terms(np.r_[rows], np.r_[cells], entries, terms, formula)


def _ratio(finish: Callable[[Array], Array], sums: dict[Any, Array], n: Any) -> Array:
    return finish(sums["above"] / sums["below"])


def pool_epochs(results: list[Result], comparison: Comparison) -> Pooled:
    """Pool results that have a value for each epoch."""
    means, sides = [], []
    for result in map(comparison.reduced, results):
        used = as_rows(result, result.valid & np.isfinite(result.data))
        sides.append((np.where(used, as_rows(result, result.data), 0), used))
        means.append(without_axis(result, "epoch"))
    return _pool_ratios(means, sides)


def pool_blocks(
    results: list[Result], tilings: list[Any], block: float, comparison: Comparison
) -> Pooled:
    """Pool the means over time of two Raws' pair × frequency × time."""
    sides = []
    for result, tiling in zip(results, tilings, strict=True):
        used, windows = (
            result.valid & np.isfinite(result.data),
            block_windows(tiling, block),
        )
        sums = np.zeros((2, windows.shape[1], *result.shape[:2]))
        for freq_idx, block_idx in np.ndindex(windows.shape[:2]):
            cells = (
                slice(None),
                freq_idx,
                tiling.columns(*windows[freq_idx, block_idx]),
            )
            total = result.data[cells].sum(-1, where=used[cells])
            sums[:, block_idx, :, freq_idx] = total, used[cells].sum(-1)
        if comparison.bands is not None:
            sums = sums @ band_members(result.freqs, comparison.bands)[1].T
        sides.append((sums[0], sums[1]))
    return _pool_ratios(list(map(comparison.reduced, results)), sides, block)


def band_power(comparison: Comparison) -> Pooled:
    """Pool band power: that of each epoch, or the segments of each block of a Raw."""
    arguments: dict[str, Any] = comparison.arguments | {
        "bands": comparison.bands or "standard"
    }
    step, n_jobs = POWER_STEPS[comparison.power], comparison.workers.n_jobs
    if not comparison.is_raw:
        function = comparison.analysis.function
        results = [
            step(function(x, **arguments, n_jobs=n_jobs)) for x in comparison.insts
        ]
        return pool_epochs(results, comparison)
    bands = arguments.pop("bands")
    grids = [
        power_grid(inst, **arguments, average=AcrossEpochs())
        for inst in comparison.insts
    ]
    block, results, sides = segment_block(comparison.block, grids), [], []
    for inst, grid in zip(comparison.insts, grids, strict=True):
        # Each segment is a frame of its own, so the means of any of them follow.
        power = band_power_of(inst, grid, bands, n_jobs)
        mean = power.average("time")
        mean.info, mean.params = grid.recording.info, power.params
        results.append(step(mean))
        used = np.isfinite(power.data)
        below = power._total if comparison.power == "relative" else 1.0
        blocks = block_of_segments(grid, block)[:, 0]
        sums = [_by_block(np.where(used, x, 0), blocks) for x in (power.data, below)]
        sides.append((sums[0], sums[1]))
    finish: Any = np.log10 if comparison.power == "log" else np.asarray
    return _pool_ratios(results, sides, block, finish)


def _by_block(values: Array, blocks: Array) -> Array:
    """Sum channel × band × segment into block × channel × band."""
    sums, tested = np.zeros((blocks.max() + 1, *values.shape[:2])), blocks != UNTESTED
    np.add.at(sums, blocks[tested], np.moveaxis(values, 2, 0)[tested])
    return sums
