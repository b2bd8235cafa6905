"""The terms of a pair measure over time in two conditions, piece by piece."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..connectivity.analysis import PairAnalysis
from ..engine.plan import Cells, Job, PairGroup
from ..measures.measure import Measure, Sums
from ..measures.pairs import POWER
from ..results.bands import band_members
from ..results.plots import real_valued
from ..results.reductions import without_axis
from ..results.result import Result
from ..utils import check_fits
from ..utils.typing import Array
from .design import UNTESTED, joint_groups, number_units, sample_pieces
from .pair_terms import is_filled, pair_value, scaled_terms, start_pairs
from .pieces import Pieces
from .pooled import Comparison, Entries, Pooled, Terms, group_rectangles
from .pooled_values import Ratio, pool_epochs, pool_ratios, sum_by_unit


def over_time(both: list[PairAnalysis], comparison: Comparison) -> Pooled:
    """Pool a measure that each Raw or epoch has of its own."""
    drivers, design = [each.driver for each in both], comparison.design
    plans: list[Any] = [driver.plan for driver in drivers]
    cutting = design.of_samples(plans)
    is_moving = "time" in plans[0].dims
    is_pooled = "epoch" not in plans[0].dims and not is_moving
    if is_pooled:
        results = start_pairs(both, comparison)
    else:
        n_jobs = comparison.workers.n_jobs
        results = [real_valued(each.run(0, 0, n_jobs)) for each in both]
        for driver in drivers:
            driver.workers = comparison.workers  # since their own have ended
    gaps = [driver.gaps for driver in drivers]
    if not comparison.is_raw:
        recordings = [plan.recording for plan in plans]
        is_resolved = is_moving and not comparison.over_time
        if is_resolved and not np.array_equal(plans[0].times, plans[1].times):
            raise ValueError(
                "The epochs of a and b cover different times. Pass tmin and tmax "
                "that both have, or compare their means with average_time=True."
            )
        span = 0 if is_resolved else max(x.stop - x.start for x in recordings)
        kept = design.separate(recordings, span + cutting.skip)
        is_alike = len({(x.n_times, x.start, x.stop) for x in recordings}) == 1
        if is_resolved or (
            is_alike and not is_pooled and not any(x.has_gaps for x in gaps)
        ):
            return pool_epochs(results, kept, comparison)
    groups = joint_groups(gaps, drivers[0].rows)
    pieces = sample_pieces(design, plans, gaps, groups, cutting)
    if is_moving:
        take = partial(_moving_sums, comparison.bands, cutting.skip)
        results_of = list(zip(plans, results, strict=True))
    elif is_pooled:
        return _pool_sums(results, drivers, groups, pieces, cutting.skip)
    else:
        take = partial(_whole_values, comparison.bands, cutting.skip)
        results_of = list(zip(drivers, results, strict=True))
    ratios = [
        (
            group.rows,
            [take(*x, group, side) for x, side in zip(results_of, sides, strict=True)],
        )
        for group, sides in zip(groups, pieces, strict=True)
    ]
    means = [comparison.reduced(result) for result in results]
    if not comparison.is_raw:
        means = [without_axis(result, "epoch") for result in means]
    return pool_ratios(means, ratios)


def _windows(plan: Any, starts: Array, length: int) -> Array:
    """Return the samples that rest on one piece alone, as frequency × piece × 2."""
    margin = (plan.transform.edge + plan.half)[:, None]
    return np.stack([starts + margin, starts + length - margin], -1)


def _in_bands(
    values: Array, pieces: Pieces, freqs: Array, bands: Any, counts: Array
) -> Ratio:
    """Return the ratio of some piece × pair × frequency sums and their counts."""
    if bands is not None:
        members = band_members(freqs, bands)[1].T
        values, counts = values @ members, counts @ members
    return sum_by_unit(values, counts, pieces.units)


def _moving_sums(
    bands: Any, skip: int, plan: Any, result: Result, group: PairGroup, pieces: Pieces
) -> Ratio:
    """Return the sums of a moving window's values in each unit."""
    data = result.data.reshape(-1, *result.shape[-3:])
    windows = _windows(plan, pieces.starts, pieces.length + skip)
    sums, counts = np.zeros((2, len(pieces.starts), len(group.rows), len(windows)))
    for freq_idx, k in np.ndindex(windows.shape[:2]):
        columns = plan.columns(*windows[freq_idx, k])
        values = data[pieces.trials[k], group.rows, freq_idx, columns]
        finite = np.isfinite(values)
        sums[k, :, freq_idx] = values.sum(-1, where=finite)
        counts[k, :, freq_idx] = finite.sum(-1)
    return _in_bands(sums, pieces, result.freqs, bands, counts)


def _whole_values(
    bands: Any, skip: int, driver: Any, result: Result, group: PairGroup, pieces: Pieces
) -> Ratio:
    """Return the sums of the values of each unit's pieces."""
    sums = _PieceSums(driver, group, pieces, skip)
    values = np.zeros((*sums.counts.shape, len(group.rows)))
    if len(values):
        values = pair_value(
            driver.measure, group.pairs, sums.sums, sums.counts[..., None]
        )
    finite = np.isfinite(values := values.swapaxes(1, 2))
    return _in_bands(
        np.where(finite, values, 0), pieces, result.freqs, bands, 1.0 * finite
    )


class _PieceSums:
    """A group's sums over each piece. A Raw's whole span goes to ``result`` on the way.

    Attributes
    ----------
    sums : dict of array
        Each is piece × frequency × pair, or × channel for the power.
    counts : array
        The samples of each piece × frequency.
    """

    def __init__(
        self,
        driver: Any,
        group: PairGroup,
        pieces: Pieces,
        skip: int,
        result: Any = None,
    ) -> None:
        self._measure, self._result, plan = driver.measure, result, driver.plan
        shape = (len(pieces.starts), len(plan.freqs))
        size = 16 * len(self._measure.sums)
        check_fits((*shape, group.pairs.width), size, "a longer block, pairs or picks")
        # The terms of no observation show which sums there are, and their types.
        nothing = np.zeros((1, 2, 1, len(group.channels)), plan.dtype)
        self.sums = {
            each: np.zeros((*shape, terms.shape[-1]), terms.dtype)
            for each, terms in group.pairs.terms(self._measure, nothing).items()
        }
        self.counts = np.zeros(shape)
        job = Job(self._measure, driver.gaps, driver.workers.unseen(), self._write)
        for clean in driver.gaps.clean_groups(group.channels):
            own = np.flatnonzero(np.isin(pieces.trials, clean.trials))
            starts, window = np.unique(pieces.starts[own], return_inverse=True)
            self._piece_at = np.full((plan.recording.n_trials, len(starts)), -1)
            self._piece_at[pieces.trials[own], window] = own
            windows = _windows(plan, starts, pieces.length + skip)
            if result is not None:
                windows = np.hstack([windows, plan.windows])
            plan.with_windows(windows).sum_trials(job, group, clean)

    def _write(self, group: PairGroup, cells: Cells, sums: Sums, n: Any) -> None:
        if cells.times.start == self._piece_at.shape[1]:
            values = pair_value(self._measure, group.pairs, sums, n)
            self._result.data[group.rows, cells.freqs.start] = values[0]
            return
        pieces = self._piece_at[cells.epochs, cells.times.start]
        where = pieces[pieces >= 0], cells.freqs.start
        self.counts[where] = n
        for each, values in self.sums.items():
            values[where] = sums[each][pieces >= 0]

    def by_unit(self, units: Array) -> "_PieceSums":
        """Add up the pieces of each unit, in place."""
        if len(units):
            first = np.unique(units, return_index=True)[1]
            self.sums = {k: np.add.reduceat(x, first) for k, x in self.sums.items()}
            self.counts = np.add.reduceat(self.counts, first)
        return self


def _pool_sums(
    results: list[Result],
    drivers: list[Any],
    groups: list[PairGroup],
    pieces: list[list[Pieces]],
    skip: int,
) -> Pooled:
    """Pool the sums over each unit of two Raws, or of epochs that are pooled."""
    n_units, units = number_units(
        [[np.unique(x.units) for x in each] for each in pieces]
    )
    tasks = []
    for group, sides, numbers in zip(groups, pieces, units, strict=True):
        sums = [
            _PieceSums(
                driver, group, side, skip, None if is_filled(driver) else result
            ).by_unit(side.units)
            for driver, side, result in zip(drivers, sides, results, strict=True)
        ]
        if min(map(len, numbers)) < 2:
            continue
        blocks = list(group_rectangles(group, 1, sum(map(len, numbers))))
        # Each frequency has edges of its own, and so its own counts.
        for freq_idx in range(drivers[0].shape[2]):
            task = partial(
                _unit_terms, drivers[0].measure, group, sums, numbers, freq_idx
            )
            tasks += [partial(task, pairs) for pairs, _ in blocks]
    return Pooled(results, n_units, [(tasks, 1.0)], is_filled=True)


def _unit_terms(
    measure: Measure,
    group: PairGroup,
    sides: list[_PieceSums],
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
    subgroup = replace(group, rows=group.rows[pairs], index=group.index[:, pairs])
    return scaled_terms(measure, subgroup, np.array([freq_idx]), entries, terms)
