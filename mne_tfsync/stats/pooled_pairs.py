"""The terms of a pair measure in two conditions."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..connectivity.analysis import PairAnalysis
from ..connectivity.fourier import fourier_analysis
from ..connectivity.wavelet import wavelet_analysis
from ..engine.plan import Cells, Job, PairGroup
from ..measures.measure import Measure, Sums
from ..measures.pairs import POWER, Pairs
from ..results.plots import real_valued
from ..results.result import Result
from ..utils import Workers, check_fits, chunks, sizes
from ..utils.typing import Array
from .averages import check_same_axes
from .blocks import block_windows, sample_block
from .pooled import (
    UNTESTED,
    Batch,
    Comparison,
    Entries,
    Pooled,
    Terms,
    joint_groups,
    number_units,
    rectangles,
)
from .pooled_segments import PooledSegments
from .pooled_trials import pool_trials
from .pooled_values import pool_blocks, pool_epochs


def wavelets(comparison: Comparison) -> Pooled:
    """Pool a pair measure on wavelets, in the way that its average calls for."""
    name, workers = comparison.analysis.name, comparison.workers
    both = [wavelet_analysis(name, x, **comparison.arguments) for x in comparison.insts]
    driver, plans = both[0].driver, [each.driver.plan for each in both]
    if not driver.plan.per_epoch:
        results = _start(both, comparison)
        gaps, make = (
            [each.driver.gaps for each in both],
            partial(_terms, driver.measure),
        )
        return Pooled(results, *pool_trials(plans, gaps, driver.index, make, workers))
    block = sample_block(comparison.block, plans) if comparison.is_raw else None
    if block is not None and "time" not in driver.plan.dims:
        return _pool_spans(both, block, comparison)
    results = [real_valued(each.run(0, 0, workers.n_jobs)) for each in both]
    if block is None:
        return pool_epochs(results, comparison)
    return pool_blocks(results, plans, block, comparison)


def fourier(comparison: Comparison) -> Pooled:
    """Pool a pair measure on Fourier segments."""
    both = [
        fourier_analysis(inst, **comparison.arguments, rng=comparison.seed + side)
        for side, inst in enumerate(comparison.insts)
    ]
    results, drivers = _start(both, comparison), [each.driver for each in both]
    grids, gaps = [each.plan for each in drivers], [each.gaps for each in drivers]
    segments = PooledSegments(grids, gaps, drivers[0].index, comparison.block)
    batches = _segment_batches(segments, drivers[0], comparison.workers)
    return Pooled(results, segments.n_units, batches, block=segments.block)


def _start(both: list[PairAnalysis], comparison: Comparison) -> list[Result]:
    """Find both conditions' gaps, and return their results with no values yet."""
    results = []
    for analysis in both:
        driver = analysis.driver
        driver.check_fits(tested=True)
        driver.start(comparison.workers)
        empty = np.full(driver.shape, np.nan, driver.dtype)
        results.append(real_valued(analysis.result(empty)))
    check_same_axes(results, "ab")
    return results


def _value(measure: Measure, pairs: Pairs, sums: Sums, n: Any) -> Array:
    """Return the measure as a contrast compares it: a complex one by its magnitude."""
    values = measure.value(pairs.finish(sums), n)
    return np.abs(values) if measure.is_complex else values


def _at_unit_power(terms: Sums, pairs: Pairs, entries: Entries) -> Sums:
    """Scale each condition's terms, in place, as if each channel's mean power were 1.

    This changes neither condition's value. Without it, mixing a strong condition with a
    weak one would change the bias, and a change of power would pass as a finding.
    """
    for side in entries.sides if POWER in terms else ():
        power = terms[POWER][side].sum(0) / entries.counts[side].sum().item()
        norm = np.sqrt(power.take(pairs.index[0], -1) * power.take(pairs.index[1], -1))
        for each, values in terms.items():
            values[side] *= 1 / power if each is POWER else norm**-each.degree
    return terms


def _terms(
    measure: Measure, group: PairGroup, cells: Array, entries: Entries, planes: Array
) -> Terms:
    terms = group.pairs.terms(measure, measure.prepare(planes))
    return _scaled_terms(measure, group, cells, entries, terms)


def _scaled_terms(
    measure: Measure, group: PairGroup, cells: Array, entries: Entries, terms: Sums
) -> Terms:
    terms = _at_unit_power(terms, group.pairs, entries)
    return Terms(
        group.rows, cells, entries, terms, partial(_value, measure, group.pairs)
    )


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
    return _terms(measure, subgroup, cells[freqs], entries, by_segment)


def _pool_spans(
    both: list[PairAnalysis], block: float, comparison: Comparison
) -> Pooled:
    """Pool the sums over each block of two Raws, beside those over all of each."""
    results, drivers = _start(both, comparison), [each.driver for each in both]
    gaps = [driver.gaps for driver in drivers]
    groups = joint_groups(gaps, drivers[0].index)
    sums = [
        [
            _BlockSums(driver, group, block, result)
            for driver, result in zip(drivers, results, strict=True)
        ]
        for group in groups
    ]
    own = [[side.blocks for side in sides] for sides in sums]
    n_units, units = number_units(groups, gaps, own)
    n_freqs, tasks = drivers[0].shape[2], []
    for group, sides, numbers in zip(groups, sums, units, strict=True):
        n = sum(map(len, numbers))
        # Each frequency has edges of its own, and so its own counts.
        for freq_idx in range(n_freqs):
            task = partial(
                _block_terms, drivers[0].measure, group, sides, numbers, freq_idx
            )
            tasks += [
                partial(task, pairs) for pairs, _ in rectangles(len(group.rows), 1, n)
            ]
    return Pooled(results, n_units, [(tasks, 1.0)], is_filled=True, block=block)


class _BlockSums:
    """A group's sums over each block of a Raw. Its whole span goes to ``result``.

    Attributes
    ----------
    sums : dict of array
        Each is block × frequency × pair, or × channel for the power.
    counts : array
        The samples of each block × frequency.
    blocks : array of int
        Each block's number, or ``UNTESTED`` if it has no valid samples.
    """

    def __init__(
        self, driver: Any, group: PairGroup, block: float, result: Result
    ) -> None:
        self._measure, self._result = driver.measure, result
        windows = block_windows(driver.plan, block)
        shape = (windows.shape[1], len(windows))
        size = 16 * len(self._measure.sums)
        check_fits((*shape, len(group.rows)), size, "a longer block, pairs or picks")
        # The terms of no observation show which sums there are, and their types.
        nothing = np.zeros((1, 2, 1, len(group.channels)), driver.plan.dtype)
        self.sums = {
            each: np.zeros((*shape, terms.shape[-1]), terms.dtype)
            for each, terms in group.pairs.terms(self._measure, nothing).items()
        }
        self.counts = np.zeros(shape)
        plan = driver.plan.with_windows(np.hstack([driver.plan.windows, windows]))
        plan.sum(
            Job(self._measure, driver.gaps, driver.workers.unseen(), self._write), group
        )
        self.blocks = np.where(self.counts.any(1), np.arange(shape[0]), UNTESTED)

    def _write(self, group: PairGroup, cells: Cells, sums: Sums, n: Any) -> None:
        freq_idx, block_idx = cells.freqs.start, cells.times.start - 1
        if block_idx < 0:
            values = _value(self._measure, group.pairs, sums, n)
            self._result.data[group.rows, freq_idx] = values[0]
            return
        self.counts[block_idx, freq_idx] = n
        for each, values in sums.items():
            self.sums[each][block_idx, freq_idx] = values[0]


def _block_terms(
    measure: Measure,
    group: PairGroup,
    sides: list[_BlockSums],
    units: list[Array],
    freq_idx: int,
    pairs: slice,
) -> Terms:
    counts = [side.counts[:, freq_idx] for side in sides]
    units = [
        np.where(n > 0, own, UNTESTED) for n, own in zip(counts, units, strict=True)
    ]
    entries = replace(Entries.single(units), counts=np.concatenate(counts))
    terms = {
        each: np.concatenate(
            [
                x.sums[each][:, [freq_idx], slice(None) if each is POWER else pairs]
                for x in sides
            ]
        )
        for each in sides[0].sums
    }
    subgroup = PairGroup(group.rows[pairs], group.channels, group.index[:, pairs])
    return _scaled_terms(measure, subgroup, np.array([freq_idx]), entries, terms)
