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

from ..estimators.across_trials import PairBlock, each_series, prepare
from ..estimators.bicoherence import Bispectra
from ..estimators.fourier_plan import FourierPlan
from ..estimators.wavelet_plan import WaveletPlan
from ..kernels import bispectra
from ..kernels.measures import LAG_TERMS, MEASURES, Measure
from ..kernels.permutations import Terms
from ..kernels.signals import power
from ..recording.source import Recording
from ..recording.survey import Part, Survey, intersect
from ..results.plots import finite_mean
from ..results.result import Result
from ..utils import BLOCK_BYTES, SHARED_BYTES, Workers, chunks
from ..utils.typing import Array

Task = Callable[[], tuple[Array, Array, Terms]]
_MOST_CELLS = 1024  # of a task, so that a batch of permutations stays in cache


@dataclass
class Source:
    """The number of trials or blocks in each condition, and the tasks for some cells."""

    counts: list[int]
    tasks: Callable[[Array], Iterator[tuple[list[Task], float]]]


def _rectangles(
    n_rows: int, cells: Array, n_observations: int
) -> Iterator[tuple[slice, Array]]:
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
        blocks = _rectangles(pooled.shape[1], np.flatnonzero(wanted), len(pooled))
        yield [partial(task, *block) for block in blocks], 1

    return Source([len(side) for side in values], tasks)


def _at_unit_power(coefficients: Array) -> Array:
    """Scale one condition's observations (first axis) to a mean power of 1.

    This changes no pair measure or bicoherence. Without it, mixing a strong condition
    with a weak one would change the bias, and a change of power would pass as a finding.
    """
    return coefficients / np.sqrt(finite_mean(power(coefficients), 0))


def _pair_terms(
    measure: Measure, a: Array, b: Array, unit: Array | None = None
) -> Terms:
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


def _surveys(plans: list[Any], workers: Workers, *options: list[Any]) -> list[Survey]:
    """Survey both conditions, with one scale for both since their terms are pooled."""
    with mne.use_log_level("error"):  # the measure itself has given the warnings
        surveys = [
            plan.survey(workers, *own)
            for plan, *own in zip(plans, *options, strict=True)
        ]
    surveys[0].scale = surveys[1].scale = np.maximum(surveys[0].scale, surveys[1].scale)
    return surveys


def _recordings(insts: list[Any], results: list[Result]) -> list[Recording]:
    names, params = results[0].ch_names, results[0].params
    return [Recording(inst, names, params["tmin"], params["tmax"]) for inst in insts]


def across_trials(insts: list[Any], results: list[Any], workers: Workers) -> Source:
    """Compare wavelet measures across trials, or activity."""
    like, params = results[0], results[0].params
    settings = [params[key] for key in ("freqs", "n_cycles", "decim", "dtype")]
    plans = [
        WaveletPlan(r, *settings, params.get("scaling", "amplitude"))
        for r in _recordings(insts, results)
    ]
    if len({(plan.recording.n_times, plan.grid) for plan in plans}) > 1:
        raise ValueError(
            "The epochs of a and b must cover the same times, so that their edges "
            "agree. Crop both to the times that they share."
        )
    surveys, n_channels = _surveys(plans, workers), len(like.ch_names)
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
        Part(parts[0].trials, channels, stretches),
        np.searchsorted(channels, index[:, rows]),
    )
    counts, n_times = [len(part.trials) for part in parts], len(like.times)

    def task(
        block: PairBlock, held: list[Any], origin: int, few: slice, cells: Array
    ) -> tuple[Array, Array, Terms]:
        times = cells - origin
        span = slice(times[0], times[-1] + 1)
        sides = [series[span][times - times[0]].T for series in held]  # trial × channel × time
        first, second = block.index[:, few]
        if "pair" not in like.dims:
            kinds = block.rows[few] + n_channels * np.arange(4)[:, None]
            return kinds.ravel(), cells, _activity_terms(np.concatenate(sides)[:, first])
        measure = MEASURES[params["method"]]
        values = prepare(measure, np.concatenate([_at_unit_power(side) for side in sides]))
        return block.rows[few], cells, _pair_terms(measure, values[:, first], values[:, second])

    def tasks(wanted: Array) -> Iterator[tuple[list[Task], float]]:
        sources = [
            (p, s, part.trials)
            for p, s, part in zip(plans, surveys, parts, strict=True)
        ]
        for block, tile, freq, held, share in (
            each_series(sources, whole, workers) if len(rows) else ()
        ):
            origin = freq * n_times + tile.columns.start
            cells = origin + np.flatnonzero(wanted[origin : origin + len(tile.samples)])
            blocks = _rectangles(len(block.rows), cells, sum(counts))
            yield (
                [partial(task, block, held, origin, *each) for each in blocks],
                share / len(rows),
            )

    return Source(counts, tasks)


class _Segments:
    """The segments of both conditions, each within one trial or block."""

    def __init__(
        self,
        insts: list[Any],
        results: list[Any],
        block: float | None,
        workers: Workers,
    ) -> None:
        self._workers, self.plans = workers, []
        for recording, result in zip(_recordings(insts, results), results, strict=True):
            keys = (
                "fmin",
                "fmax",
                "segment",
                "overlap",
                "window",
                "n_fft",
                "dtype",
                "frame",
                "step",
            )
            self.plans.append(FourierPlan(recording, *map(result.params.get, keys)))
        noise = [
            [result.params[key] for result in results] for key in ("snr_db", "rng")
        ]
        self._surveys = _surveys(self.plans, workers, *noise)
        self._used, units, self.counts = [], [], []
        for plan, survey in zip(self.plans, self._surveys, strict=True):
            groups = [
                (group, plan.used(survey, group)) for group in survey.channel_groups()
            ]
            used = np.logical_or.reduce([clean for _, clean in groups])
            unit = np.broadcast_to(np.arange(len(used))[:, None, None], used.shape)
            if block is not None:
                # A segment that lies in two blocks would tie them together.
                offsets, size = (
                    plan.starts - plan.recording.start,
                    round(block * plan.recording.sfreq),
                )
                unit = (offsets // size)[None]
                used &= unit == (offsets + plan.segmenter.length - 1) // size
            distinct = np.unique(unit[used])
            units.append(np.searchsorted(distinct, unit) + sum(self.counts))
            self.counts.append(len(distinct))
            self._used.append((used, groups))
        self._units = units

    def units(self, frame: int) -> Array:
        """Return the trial or block of each segment in a frame."""
        sides = zip(self._units, self._used, strict=True)
        return np.concatenate(
            [unit[:, frame][used[:, frame]] for unit, (used, _) in sides]
        )

    def spectra(self, frame: int, channels: Array, bins: slice) -> Array:
        """Return a frame's segment × channel × bin, with NaN in a channel's own gaps."""
        sides = []
        for plan, survey, (used, groups) in zip(
            self.plans, self._surveys, self._used, strict=True
        ):
            trials, starts, _ = plan.listed(used, slice(frame, frame + 1))
            spectra = plan.spectra(
                survey, trials, starts, channels, self._workers, bins
            ).T
            for group, clean in groups:
                spectra[
                    np.ix_(~clean[:, frame][used[:, frame]], np.isin(channels, group))
                ] = np.nan
            sides.append(_at_unit_power(spectra))
        return np.concatenate(sides)


def coherence(
    insts: list[Any], results: list[Any], block: float | None, workers: Workers
) -> Source:
    """Compare Fourier coherence."""
    segments, index = _Segments(insts, results, block, workers), results[0]._index()
    plan, measure = segments.plans[0], MEASURES[results[0].params["method"]]
    channels, n_frames = np.arange(plan.recording.n_channels), len(plan.times)

    def task(
        spectra: Array, unit: Array, origin: int, few: slice, cells: Array
    ) -> tuple[Array, Array, Terms]:
        a, b = (
            spectra[:, side[:, None], cells // n_frames - origin]
            for side in index[:, few]
        )
        return np.arange(few.start, few.stop), cells, _pair_terms(measure, a, b, unit)

    def tasks(wanted: Array) -> Iterator[tuple[list[Task], float]]:
        for frame, freqs in enumerate(wanted.reshape(-1, n_frames).T):
            unit, freqs = segments.units(frame), np.flatnonzero(freqs)
            for held in chunks(
                len(freqs), SHARED_BYTES / (32 * len(channels) * max(1, len(unit)))
            ):
                low, high = freqs[held][[0, -1]]
                spectra = segments.spectra(
                    frame,
                    channels,
                    slice(plan.bins.start + low, plan.bins.start + high + 1),
                )
                blocks = _rectangles(
                    index.shape[1], freqs[held] * n_frames + frame, len(unit)
                )
                yield (
                    [partial(task, spectra, unit, low, *each) for each in blocks],
                    len(freqs[held]) / wanted.sum(),
                )

    return Source(segments.counts, tasks)


def bicoherence(
    insts: list[Any], results: list[Any], block: float | None, workers: Workers
) -> Source:
    """Compare bicoherence."""
    segments, norm = (
        _Segments(insts, results, block, workers),
        results[0].params["norm"],
    )
    layout, unit = Bispectra(segments.plans[0]), segments.units(0)
    n_channels = len(results[0].ch_names)

    def value(means: dict[Any, Array], n: Any) -> Array:
        return power(means["triple"]) / bispectra.divisor(norm, means)

    def task(spectra: Array, channel: int, cells: Array) -> tuple[Array, Array, Terms]:
        bins = np.array(np.divmod(cells, len(layout.freqs))) + layout.bins.start
        x = [
            side.T[:, None] for side in bispectra.segment_terms(spectra.T, tuple(bins))
        ]
        terms: dict[Any, Array] = {"triple": x[0] * x[1] * x[2]}
        for powers in bispectra.NORMS[norm][0]:
            terms[powers] = np.prod(
                [np.abs(s) ** p for s, p in zip(x, powers, strict=True)], 0
            )
        return np.array([channel]), cells, Terms(terms, value, unit)

    def tasks(wanted: Array) -> Iterator[tuple[list[Task], float]]:
        blocks = [
            cells for _, cells in _rectangles(1, np.flatnonzero(wanted), len(unit))
        ]
        for few in chunks(
            n_channels, SHARED_BYTES / (32 * layout.needed.stop * len(unit))
        ):
            channels = np.arange(few.start, few.stop)
            spectra = segments.spectra(0, channels, layout.needed)
            listed = [
                partial(task, spectra[:, k], channel, cells)
                for k, channel in enumerate(channels)
                for cells in blocks
            ]
            yield list(listed), len(channels) / n_channels

    return Source(segments.counts, tasks)
