"""Each measure as terms per trial or segment, for permutation between conditions.

A measure's cells are seen as rows (pairs, channels, or kinds of activity in channels)
by flattened frequencies and times. A source yields groups of tasks with their share of
the work. Each task gives some rows, some cells, and their terms.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import mne
import numpy as np

from ..estimators.across_trials import PairBlock, each_transform
from ..estimators.wavelet_plan import WaveletPlan
from ..kernels.measures import LAG_TERMS, MEASURES, Measure
from ..kernels.permutations import Terms
from ..kernels.signals import power
from ..recording.gaps import CleanGroup, GapIndex, intersect
from ..recording.reader import Recording
from ..results.result import Result
from ..utils import BLOCK_BYTES, Workers, chunks, masked_mean
from ..utils.typing import Array

Task = Callable[[], tuple[Array, Array, Terms]]
_MOST_CELLS = 1024  # of a task, so that a batch of permutations stays in cache


@dataclass
class Source:
    """The trials or blocks that each condition has, and the tasks for some cells."""

    counts: list[int]
    tasks: Callable[[Array], Iterator[tuple[list[Task], float]]]


def rectangles(
    n_rows: int, cells: Array, n_observations: int
) -> Iterator[tuple[slice, Array]]:
    """Cut rows × cells into blocks of bounded size."""
    most = min(_MOST_CELLS, BLOCK_BYTES / 64 / n_observations)
    for rows in chunks(n_rows, most):
        for some in chunks(len(cells), most / (rows.stop - rows.start)):
            yield rows, cells[some]


def from_values(values: list[Array]) -> Source:
    """Compare the means of each condition's unit × row × cell values."""
    pooled = np.concatenate(values).astype(float, copy=False)

    def task(rows: slice, cells: Array) -> tuple[Array, Array, Terms]:
        terms = Terms({"mean": pooled[:, rows, cells]}, lambda means, n: means["mean"])
        return np.arange(rows.start, rows.stop), cells, terms

    def tasks(wanted: Array) -> Iterator[tuple[list[Task], float]]:
        blocks = rectangles(pooled.shape[1], np.flatnonzero(wanted), len(pooled))
        yield [partial(task, *block) for block in blocks], 1

    return Source([len(side) for side in values], tasks)


def at_unit_power(coefficients: Array) -> Array:
    """Scale one condition's observations (first axis) to a mean power of 1.

    This changes no pair measure or bicoherence. Without it, mixing a strong condition
    with a weak one would change the bias, and a change of power would pass as a
    finding.
    """
    return coefficients / np.sqrt(masked_mean(power(coefficients), 0))


def pair_terms(
    measure: Measure, a: Array, b: Array, unit: Array | None = None
) -> Terms:
    """Return the terms of a pair measure, from both channels' coefficients."""
    cross = a * b.conj()
    terms = {
        name: LAG_TERMS[name](cross.imag) for name in measure.terms if name in LAG_TERMS
    } or {"cross": cross}
    if "norm" in measure.terms:
        terms |= {"first": power(a), "second": power(b)}

    def value(means: dict[str, Array], n: Any) -> Array:
        if "norm" in measure.terms:
            means["norm"] = np.sqrt(means["first"] * means["second"])
        found = measure.value(means, n)
        return np.abs(found) if measure.is_complex else found

    return Terms(terms, value, unit)


def _activity_terms(values: Array) -> Terms:
    def value(means: dict[str, Array], n: Any) -> Array:
        evoked, total = power(means["mean"]), means["power"]
        return np.hstack([evoked, total, total - evoked, np.abs(means["phasor"])])

    # A flat channel has no phase, but its power can still be compared.
    phasor = np.nan_to_num(values / np.abs(values))
    return Terms({"mean": values, "power": power(values), "phasor": phasor}, value)


def survey_both(
    plans: list[Any], workers: Workers, *options: list[Any]
) -> list[GapIndex]:
    """GapIndex both conditions, with one scale for both since their terms are pooled."""
    with mne.use_log_level("error"):  # the measure itself has given the warnings
        surveys = [
            plan.find_gaps(workers, *own)
            for plan, *own in zip(plans, *options, strict=True)
        ]
    surveys[0].scale = surveys[1].scale = np.maximum(surveys[0].scale, surveys[1].scale)
    return surveys


def read_both(insts: list[Any], results: list[Result]) -> list[Recording]:
    """Return the channels and the span that the results were computed from."""
    names, params = results[0].ch_names, results[0].params
    return [Recording(inst, names, params["tmin"], params["tmax"]) for inst in insts]


def across_trials(insts: list[Any], results: list[Any], workers: Workers) -> Source:
    """Compare wavelet measures across trials, or activity."""
    like, params = results[0], results[0].params
    settings = {key: params[key] for key in ("freqs", "n_cycles", "decim", "dtype")}
    plans = [
        WaveletPlan(r, **settings, scaling=params.get("scaling", "amplitude"))
        for r in read_both(insts, results)
    ]
    if len({(plan.recording.n_times, plan.grid) for plan in plans}) > 1:
        raise ValueError(
            "The epochs of a and b must cover the same times, so that their edges "
            "agree. Crop both to the times that they share."
        )
    surveys, n_channels = survey_both(plans, workers), len(like.ch_names)
    channels = np.flatnonzero(~(surveys[0].dead | surveys[1].dead))
    parts = [survey.aligned(channels) for survey in surveys]
    for survey, part in zip(surveys, parts, strict=True):
        survey.recording.check_trials(
            len(part.trials),
            "The test needs epochs that are clean in all picked channels.",
        )
    stretches = intersect(
        [part.stretches for part in parts], 0, plans[0].recording.n_times
    )
    index = (
        like._index() if "pair" in like.dims else np.tile(np.arange(n_channels), (2, 1))
    )
    rows = np.flatnonzero(np.isin(index, channels).all(0))
    whole = PairBlock(
        rows,
        CleanGroup(parts[0].trials, channels, stretches),
        np.searchsorted(channels, index[:, rows]),
    )
    counts, n_times = [len(part.trials) for part in parts], len(like.times)

    def task(
        block: PairBlock, held: list[Any], origin: int, few: slice, cells: Array
    ) -> tuple[Array, Array, Terms]:
        times = cells - origin
        span = slice(times[0], times[-1] + 1)
        # Each side is trial × channel × time.
        sides = [
            np.moveaxis(series.to_complex(span)[times - times[0]], 0, -1)
            for series in held
        ]
        first, second = block.index[:, few]
        if "pair" not in like.dims:
            kinds = block.rows[few] + n_channels * np.arange(4)[:, None]
            return (
                kinds.ravel(),
                cells,
                _activity_terms(np.concatenate(sides)[:, first]),
            )
        measure = MEASURES[params["method"]]
        values = np.concatenate([at_unit_power(side) for side in sides])
        values = values / np.abs(values) if measure.phase_only else values
        return (
            block.rows[few],
            cells,
            pair_terms(measure, values[:, first], values[:, second]),
        )

    def tasks(wanted: Array) -> Iterator[tuple[list[Task], float]]:
        sources = [
            (p, s, part.trials)
            for p, s, part in zip(plans, surveys, parts, strict=True)
        ]
        for block, tile, transforms, share in (
            each_transform(sources, whole, workers) if len(rows) else ()
        ):
            for freq in range(len(like.freqs)):
                origin = freq * n_times + tile.columns.start
                cells = origin + np.flatnonzero(
                    wanted[origin : origin + len(tile.samples)]
                )
                held = [
                    plans[0].series(t, freq, tile, workers.map)
                    for t in transforms
                    if len(cells)
                ]
                blocks = rectangles(len(block.rows), cells, sum(counts))
                yield (
                    [partial(task, block, held, origin, *each) for each in blocks],
                    share / len(rows),
                )
                held.clear()  # so that two frequencies are never held at once

    return Source(counts, tasks)
