"""The terms of a pair measure in two conditions."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ..connectivity.fourier import fourier_analysis
from ..connectivity.wavelet import wavelet_analysis
from ..engine.plan import PairGroup
from ..measures.measure import Measure
from ..utils import Workers, chunks, sizes
from ..utils.typing import Array
from .pair_terms import pair_terms, start_pairs
from .pooled import Batch, Comparison, Entries, Pooled, Terms, rectangles
from .pooled_over_time import over_time
from .pooled_segments import PooledSegments
from .pooled_trials import pool_trials


def wavelets(comparison: Comparison) -> Pooled:
    """Pool a pair measure on wavelets, in the way that its average calls for."""
    name, design = comparison.analysis.name, comparison.design
    both = [wavelet_analysis(name, x, **comparison.arguments) for x in comparison.insts]
    driver, plans = both[0].driver, [each.driver.plan for each in both]
    if driver.plan.per_epoch:
        return over_time(both, comparison)
    results, make = start_pairs(both, comparison), partial(pair_terms, driver.measure)
    gaps = [each.driver.gaps for each in both]
    return Pooled(
        results,
        *pool_trials(plans, gaps, driver.index, make, design, comparison.workers),
    )


def fourier(comparison: Comparison) -> Pooled:
    """Pool a pair measure on Fourier segments."""
    both = [
        fourier_analysis(inst, **comparison.arguments, rng=comparison.seed + side)
        for side, inst in enumerate(comparison.insts)
    ]
    results, drivers = start_pairs(both, comparison), [each.driver for each in both]
    grids, gaps = [each.plan for each in drivers], [each.gaps for each in drivers]
    segments = PooledSegments(grids, gaps, drivers[0].index, comparison.design)
    batches = _segment_batches(segments, drivers[0], comparison.workers)
    return Pooled(results, segments.n_units, batches)


def _segment_batches(
    segments: PooledSegments, driver: Any, workers: Workers
) -> Iterator[Batch]:
    """Yield the tasks of one frame, for as many frequencies at a time as fit."""
    _, n_rows, n_freqs, n_frames = driver.shape
    for group_idx, group in enumerate(segments.groups):
        for frame in range(n_frames):
            entries = segments.entries(group_idx, frame)
            if not (n := len(entries.units)):
                continue
            for freqs in chunks(n_freqs, sizes.SHARED / (32 * len(group.channels) * n)):
                planes = segments.planes(
                    group_idx, frame, group.channels, freqs, workers
                )
                cells = np.arange(freqs.start, freqs.stop) * n_frames + frame
                task = partial(
                    _segment_terms, driver.measure, group, cells, entries, planes
                )
                blocks = rectangles(len(group.rows), len(cells), n)
                share = len(group.rows) / n_rows * len(cells) / (n_freqs * n_frames)
                yield [partial(task, *block) for block in blocks], share
                del planes, task


def _segment_terms(
    measure: Measure,
    group: PairGroup,
    cells: Array,
    entries: Entries,
    planes: Array,
    pairs: slice,
    freqs: slice,
) -> Terms:
    subgroup = group.take(pairs)
    by_segment = group.planes_of(subgroup, planes[freqs]).swapaxes(0, 2).copy()
    return pair_terms(measure, subgroup, cells[freqs], entries, by_segment)
