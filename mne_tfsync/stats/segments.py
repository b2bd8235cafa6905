"""Fourier measures as terms per segment, for permutation between conditions."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ..coupling import triples as bispectra
from ..coupling.bispectra import Bispectra
from ..estimators.fourier_plan import FourierPlan
from ..kernels.measures import MEASURES
from ..kernels.permutations import Terms
from ..kernels.planes import to_complex
from ..kernels.signals import power
from ..utils import SHARED_BYTES, Workers, chunks
from ..utils.typing import Array
from .observations import (
    Source,
    Task,
    at_unit_power,
    pair_terms,
    read_both,
    rectangles,
    survey_both,
)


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
        for recording, result in zip(read_both(insts, results), results, strict=True):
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
        self._surveys = survey_both(self.plans, workers, *noise)
        self.counts: list[int] = []
        self._used, units = [], []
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
        """Return a frame's segment × channel × bin, NaN in a channel's own gaps."""
        sides = []
        for plan, survey, (used, groups) in zip(
            self.plans, self._surveys, self._used, strict=True
        ):
            trials, starts, _ = plan.listed(used, slice(frame, frame + 1))
            planes = plan.spectra(survey, trials, starts, channels, self._workers, bins)
            spectra = to_complex(*planes.transpose(1, 2, 3, 0))
            for group, clean in groups:
                spectra[
                    np.ix_(~clean[:, frame][used[:, frame]], np.isin(channels, group))
                ] = np.nan
            sides.append(at_unit_power(spectra))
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
        return np.arange(few.start, few.stop), cells, pair_terms(measure, a, b, unit)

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
                blocks = rectangles(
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
            cells for _, cells in rectangles(1, np.flatnonzero(wanted), len(unit))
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
